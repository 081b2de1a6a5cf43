//! The documents of one segment that match a query, are live and pass its filters.
//!
//! A [`Selector`] is the one way to them. It gives them as a list (`selector.rs`), as numbers
//! (`counts.rs`), as places in the text (`matches.rs`) and as postings to rank (`postings.rs`).

mod boolean;
mod column_test;
mod counts;
mod filters;
mod matches;
mod postings;
mod selector;

pub use counts::Count;
pub(super) use matches::{Batches, Match, batches_of};
pub(super) use selector::Selector;
