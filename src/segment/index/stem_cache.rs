//! What searches have learnt of the stems of a segment's words. It is kept in memory only.

use std::sync::{Arc, OnceLock};

use crate::dense::Rank;

/// The state of stem look-ups in one language.
#[derive(Clone, Default)]
pub(crate) struct Stems {
    /// How many words have been stemmed one look-up at a time.
    pub(crate) stemmed: usize,
    /// The table's pieces while it is being made. They outlast a query that is stopped, or one
    /// with a short deadline would start afresh each time and never be answered.
    pub(crate) pieces: Option<Arc<[OnceLock<Vec<StemEntry>>]>>,
    /// All the words, sorted.
    pub(crate) table: Option<Arc<[StemEntry]>>,
}

/// A word, after a hash of its stem.
pub(crate) type StemEntry = (u32, Rank);
