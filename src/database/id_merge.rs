//! Finds the ids that several segments have, by merging their sorted ids. The work can be cut
//! into ranges of ids, each of which reads only its own.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::segment::{Doc, Ids, Segment};

/// A segment's index, and a document in it.
pub(super) type Address = (usize, Doc);

/// The ids from `start` up to, but not including, `end`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct IdRange {
    start: String,
    end: Option<String>,
}

/// Each range has to open every segment, and should have this many ids in each to make up for it.
const MIN_IDS_PER_SEGMENT: usize = 1024;
const SAMPLES_PER_RANGE: usize = 64;

fn len(segment: &Segment) -> usize {
    segment.header().documents as usize
}

/// Up to `count` ranges that hold all ids between them, and about as many each. A lone segment
/// has no repeats, and needs none.
pub(super) fn ranges(segments: &[Arc<Segment>], count: usize) -> Result<Vec<IdRange>> {
    if segments.len() < 2 {
        return Ok(Vec::new());
    }
    let total: usize = segments.iter().map(|segment| len(segment)).sum();
    let count = count.min(total / (MIN_IDS_PER_SEGMENT * segments.len())).max(1);
    let step = (total / (count * SAMPLES_PER_RANGE)).max(1);
    let (mut samples, mut doc) = (Vec::new(), 0);
    for segment in segments {
        while doc < len(segment) {
            samples.push(segment.ids()?.get(doc as Doc)?);
            doc += step;
        }
        doc -= len(segment);
    }
    samples.sort_unstable();
    let cuts = (1..count).map(|range| samples[range * samples.len() / count].clone());
    let starts = [String::new()].into_iter().chain(cuts.clone());
    let ends = cuts.map(Some).chain([None]);
    Ok(starts.zip(ends).map(|(start, end)| IdRange { start, end }).collect())
}

/// The number of a segment's ids that sort before `bound`.
fn rank(ids: &Ids<'_>, len: usize, bound: &str) -> Result<usize> {
    let (mut low, mut high) = (0, len);
    while low < high {
        let middle = low + (high - low) / 2;
        match ids.get(ids.in_order(middle)?)?.as_str() < bound {
            true => low = middle + 1,
            false => high = middle,
        }
    }
    Ok(low)
}

/// For each id in `range` that several documents have, deleted or not: those documents, in order.
pub(super) fn repeats(segments: &[Arc<Segment>], range: &IdRange) -> Result<Vec<Vec<Address>>> {
    let mut cursors = Vec::with_capacity(segments.len());
    for segment in segments {
        let (ids, len) = (segment.ids()?, len(segment));
        let end = range.end.as_ref().map_or(Ok(len), |end| rank(&ids, len, end))?;
        cursors.push((ids, rank(&ids, len, &range.start)?..end));
    }
    // Reads a segment's next id into a buffer that is no longer needed.
    let mut next = |segment: usize, mut id: Vec<u8>| -> Result<_> {
        let (ids, places) = &mut cursors[segment];
        let Some(place) = places.next() else { return Ok(None) };
        let doc = ids.in_order(place)?;
        id.clear();
        ids.append(doc, &mut id)?;
        Ok(Some(Reverse((id, (segment, doc)))))
    };
    let mut heap = BinaryHeap::with_capacity(segments.len());
    for segment in 0..segments.len() {
        heap.extend(next(segment, Vec::new())?);
    }
    let (mut groups, mut group) = (Vec::new(), Vec::new());
    while let Some(Reverse((id, address))) = heap.pop() {
        if heap.peek().is_some_and(|other| other.0.0 == id) {
            group.push(address);
        } else if !group.is_empty() {
            group.push(address);
            groups.push(std::mem::take(&mut group));
        }
        heap.extend(next(address.0, id)?);
    }
    Ok(groups)
}
