//! Answers queries over the segments of one snapshot.
//!
//! A [`plan::Plan`] holds a query's clauses and its Boolean shape. In each segment, every clause
//! becomes a [`leaf::Leaf`], which asks the index for candidates and the text for proof. The
//! other files are what is done with leaves: counting, ranking and showing. Filters come last
//! (`sieve.rs`), on the documents that match.

mod best;
mod best_first;
mod bm25;
mod boolean;
mod candidates;
mod concordance;
mod count;
mod exact;
mod excerpt;
mod explain;
mod footprint;
mod groups;
mod leaf;
mod matches;
mod neighbours;
mod options;
mod overlap;
mod passage;
mod phrase;
mod plan;
mod rank;
mod sample;
mod scan;
mod share;
mod sieve;
mod snippet;
mod statistics;
mod stems;
mod suggest;
mod terms;
mod top_k;
mod values;
mod word_set;

pub use concordance::{Occurrence, Occurrences};
pub use count::Count;
pub(crate) use count::{count, count_documents};
pub(crate) use excerpt::excerpt;
pub use excerpt::{Excerpt, ExcerptMark};
pub(crate) use explain::explain;
pub use explain::{ClauseExplanation, Explanation};
pub use footprint::Footprint;
pub(crate) use footprint::footprint;
pub(crate) use groups::count_by;
pub use groups::{Group, Grouping, Period};
pub(crate) use neighbours::neighbours;
pub use neighbours::{Neighbour, Side};
pub use options::SearchOptions;
pub(crate) use overlap::overlaps;
pub use overlap::{Overlap, OverlapOptions, OverlapSpan};
pub use rank::Hit;
pub(crate) use rank::search;
pub(crate) use sample::sample;
pub use snippet::Snippet;
pub use statistics::Statistics;
pub use suggest::Suggestion;
pub(crate) use suggest::suggest;
pub use terms::TermCount;
pub(crate) use terms::terms;
pub(crate) use values::{Projection, check_field, field_names};
