//! Ranks by what postings do not know. It reads the best documents' coded text, as ranks.

mod expansion;
mod feedback;
mod field_weights;
mod lexicon;
mod passages;
mod proximity;
mod ranker;
mod recipe;
mod smoothing;
mod stage;
mod term_lists;
mod words;

pub(crate) use expansion::{expand, like};
pub(super) use passages::{Window, best_windows};
pub(super) use ranker::{Ranker, adapted};
pub use stage::ScorePart;
pub(crate) use term_lists::for_each_list;
pub(crate) use words::{analyze, vector};
