//! Cuts the search for repeated ids into ranges of ids, one for each task.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::database::repeated_ids::{self, Address};
use crate::error::Result;
use crate::segment::{Doc, Segment};

/// The ids from `start` up to, but not including, `end`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct IdRange {
    start: String,
    end: Option<String>,
}

impl IdRange {
    /// For each of its ids that several documents have, deleted or not: those documents, in order.
    pub(super) fn repeats(&self, segments: &[Arc<Segment>]) -> Result<Vec<Vec<Address>>> {
        let (bounds, mut groups) = ((self.start.as_str(), self.end.as_deref()), Vec::new());
        repeated_ids::for_each(segments.iter().map(Arc::as_ref), bounds, |group| {
            groups.push(group.to_vec());
            Ok(())
        })?;
        Ok(groups)
    }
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
