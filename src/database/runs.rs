//! Cuts a segment's documents into runs, each a job for one thread.

use std::ops::Range;

use crate::segment::{Doc, Segment};

/// Runs of documents with about this many coded bytes each.
pub(super) fn runs(segment: &Segment, bytes: usize) -> impl Iterator<Item = Range<Doc>> + Send {
    let (documents, offsets) = (segment.header().documents, segment.documents().ok());
    let mut first = 0;
    std::iter::from_fn(move || {
        let (start, mut size) = (first, 0);
        while first < documents && size <= bytes {
            // With damaged offsets any split will do.
            size += 16 + offsets.map_or(4096, |offsets| offsets.range(first).len());
            first += 1;
        }
        (start < first).then_some(start..first)
    })
}
