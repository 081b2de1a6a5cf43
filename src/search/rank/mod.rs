//! Scores the selected documents. A model gives scores and bounds (`model.rs`), and a collector
//! decides what is kept (`collector.rs`). The algorithms between them know only those traits.

mod best_first;
mod bm25;
mod candidates;
mod collector;
mod max_score;
mod model;
mod ranking;
mod statistics;
mod top_k;
mod windows;

pub(super) use bm25::Bm25;
pub(super) use model::to_float;
pub(super) use ranking::rank;
pub use statistics::Statistics;
pub(super) use top_k::TopK;
