//! Ranks by what postings do not know. It reads the best documents' coded text, as ranks.

mod feedback;
mod field_weights;
mod lexicon;
mod passages;
mod proximity;
mod ranker;
mod recipe;
mod smoothing;
mod stage;
mod words;

pub(super) use passages::{Window, best_windows};
pub(super) use ranker::{Ranker, adapted};
pub use stage::ScorePart;
pub(crate) use words::{analyze, expand, for_each_list, like, vector};
