//! The index: terms, their postings, and pairs of neighbouring words.

pub(super) mod common_terms;
pub(super) mod pairs;
pub(super) mod postings;
pub(super) mod stems;
pub(super) mod terms;
