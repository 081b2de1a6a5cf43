//! Answers queries over the segments of one snapshot.
//!
//! A [`plan::Plan`] holds a query's clauses and its Boolean shape. In each segment, a
//! [`select::Selector`] says which documents match them. The folders after `select/` are what is
//! done with those documents. ARCHITECTURE.md has their order.

mod clause;
mod display;
mod explain;
mod fields;
mod hits;
mod options;
mod overlap;
mod plan;
mod rank;
mod select;
mod study;

pub use display::{Excerpt, ExcerptMark, Occurrence, Occurrences, Snippet};
pub(crate) use display::{excerpt, sample};
pub use explain::{ClauseExplanation, Explanation, Footprint};
pub(crate) use explain::{explain, footprint};
pub(crate) use fields::{Projection, check_field, field_names};
pub use hits::Hit;
pub(crate) use hits::search;
pub use options::SearchOptions;
pub(crate) use overlap::overlaps;
pub use overlap::{Overlap, OverlapOptions, OverlapSpan};
pub use rank::Statistics;
pub use select::Count;
pub use study::{Group, Grouping, Neighbour, Period, Side, Suggestion, TermCount};
pub(crate) use study::{count, count_by, count_documents, neighbours, suggest, terms};
