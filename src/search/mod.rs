//! Answers queries over the segments of one snapshot.
//!
//! A [`plan::Plan`] holds a query's clauses and its Boolean shape. In each segment, every clause
//! becomes a [`leaf::Leaf`], which asks the index for candidates and the text for proof. The
//! other files are what is done with leaves: counting, ranking and showing.

mod best;
mod best_first;
mod bm25;
mod boolean;
mod candidates;
mod concordance;
mod count;
mod exact;
mod leaf;
mod matches;
mod passage;
mod phrase;
mod plan;
mod rank;
mod scan;
mod snippet;
mod statistics;
mod stems;
mod top_k;
mod word_set;
mod words;

pub use concordance::{Occurrence, Occurrences};
pub use count::{ClauseWork, Count, Explanation};
pub(crate) use count::{count, count_documents, explain};
pub(crate) use rank::search;
pub use rank::{Hit, SearchOptions};
pub use snippet::Snippet;
pub use statistics::Statistics;
pub use words::{Side, Suggestion, TermCount, WordCount};
pub(crate) use words::{neighbours, suggest, terms};
