//! The index: terms, their postings, their stems, and pairs of neighbouring words.

pub(super) mod common_terms;
pub(super) mod field_lists;
pub(super) mod pairs;
pub(super) mod postings;
pub(super) mod stem_cache;
pub(super) mod stem_table;
pub(super) mod term_cache;
pub(super) mod terms;
