//! One clause in one segment: the index nominates documents and blocks, and the text confirms.

mod blocks;
mod field_index;
mod index;
mod phrase;
mod postings;
mod punctuation;
mod regex;
mod required;
mod scan;
mod segment_clause;
mod stems;
mod word_set;

pub(crate) use phrase::Work;
pub(crate) use scan::Want;
pub(crate) use segment_clause::SegmentClause;
pub(crate) use word_set::{WordSet, empty_bits};
