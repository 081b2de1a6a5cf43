//! Finds the ids that several segments have, by merging their sorted ids. The work can be cut
//! into ranges of ids, each of which reads only its own.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::error::Result;
use crate::segment::{Doc, Segment};

/// A segment's index, and a document in it.
pub(super) type Address = (usize, Doc);

/// Gives `visit` the documents, deleted or not and in order, of each id that several have. Only
/// the ids from `start` up to, but not including, `end` are read.
pub(super) fn for_each<'a>(
    segments: impl IntoIterator<Item = &'a Segment>,
    (start, end): (&str, Option<&str>),
    mut visit: impl FnMut(&[Address]) -> Result<()>,
) -> Result<()> {
    let mut cursors = Vec::new();
    for segment in segments {
        let (ids, len) = (segment.ids()?, segment.header().documents as usize);
        let place = |id| ids.search(id).map(|found| found.unwrap_or_else(|place| place));
        let end = end.map_or(Ok(len), place)?;
        cursors.push((ids, place(start)?..end));
    }
    let count = cursors.len();
    // Reads a segment's next id into a buffer that is no longer needed.
    let mut next = |segment: usize, mut id: Vec<u8>| -> Result<_> {
        let (ids, places) = &mut cursors[segment];
        let Some(place) = places.next() else { return Ok(None) };
        let doc = ids.in_order(place)?;
        id.clear();
        ids.append(doc, &mut id)?;
        Ok(Some(Reverse((id, (segment, doc)))))
    };
    let mut heap = BinaryHeap::with_capacity(count);
    for segment in 0..count {
        heap.extend(next(segment, Vec::new())?);
    }
    let mut group = Vec::new();
    while let Some(Reverse((id, address))) = heap.pop() {
        if heap.peek().is_some_and(|other| other.0.0 == id) {
            group.push(address);
        } else if !group.is_empty() {
            group.push(address);
            visit(&group)?;
            group.clear();
        }
        heap.extend(next(address.0, id)?);
    }
    Ok(())
}
