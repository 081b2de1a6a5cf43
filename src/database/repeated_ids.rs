//! Finds the ids that several segments have, by merging their sorted ids. The work can be cut
//! into ranges of ids, each of which reads only its own.

use crate::error::Result;
use crate::segment::{Doc, Segment, merge_sorted};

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
    let (mut last, mut group) = (Vec::new(), Vec::new());
    let mut end_group = |group: &mut Vec<Address>| {
        if group.len() > 1 { visit(group) } else { Ok(()) }.map(|()| group.clear())
    };
    merge_sorted(cursors, |id, segment, doc| {
        if id != last {
            end_group(&mut group)?;
            id.clone_into(&mut last);
        }
        group.push((segment, doc));
        Ok(())
    })?;
    end_group(&mut group)
}
