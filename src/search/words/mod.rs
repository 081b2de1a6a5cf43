//! The coded text as a person reads it: passages, sentences, segmented words and spellings.

mod apostrophes;
mod passage;
mod sentences;
mod speller;
mod walker;

pub(super) use apostrophes::{Apostrophes, Edges};
pub(super) use passage::{Passage, Reader, Shape, with_gaps};
pub(super) use speller::Speller;
pub(super) use walker::{Walker, Word};
