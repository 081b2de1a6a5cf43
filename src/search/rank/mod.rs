//! Scores the selected documents. A model gives scores and bounds (`model.rs`), and a collector
//! decides what is kept (`collector.rs`). The algorithms between them know only those traits.

mod best_first;
mod bm25;
mod by_fields;
mod candidates;
mod collector;
mod likelihood;
mod max_score;
mod model;
mod narrow;
mod ranking;
mod statistics;
mod top_k;
mod windows;

pub(super) use bm25::Bm25;
pub(crate) use by_fields::SortKeys;
pub(super) use by_fields::{ByFields, sort_keys};
pub(super) use collector::Address;
pub(super) use likelihood::Likelihood;
pub(super) use model::{Collection, Model, Scorer, to_float};
pub(super) use narrow::first_by_column;
pub(super) use ranking::{everywhere, rank};
pub use statistics::Statistics;
pub(super) use statistics::weights;
pub(super) use top_k::TopK;
