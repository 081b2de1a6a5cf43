//! The coded text as words: where sentences end, what a segmented word is, and how words are spelled.

mod apostrophes;
mod sentences;
mod speller;
mod walker;

pub(super) use apostrophes::{Apostrophes, Edges};
pub(super) use speller::Speller;
pub(super) use walker::{Walker, Word};
