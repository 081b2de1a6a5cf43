//! A map of the coded text, which shows where a query scans and where it matches.

use std::mem;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use serde::Serialize;

use super::explanation::{Explanation, explain_with};
use crate::error::{Error, Result};
use crate::query::Query;
use crate::search::clause::Work;
use crate::search::plan::Plan;
use crate::search::select::Selector;
use crate::segment::LiveSegment;

/// The most cells in a map.
const MAX_CELLS: usize = 1 << 20;

/// A map of where a query scans and matches, from
/// [`Database::footprint`](crate::Database::footprint). It is a part of the coded text, cut into
/// equal cells, with the segments' texts end to end.
///
/// As with an [`Explanation`], what is scanned may change from one release to the next. It
/// serializes with `explanation` under the key `explain`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Footprint {
    /// The work of counting the query, in the whole text.
    #[serde(rename = "explain")]
    pub explanation: Explanation,
    /// Where the first cell starts.
    pub start: u64,
    /// Where the last one ends.
    pub end: u64,
    /// The size of a cell. The last can be smaller.
    pub cell_bytes: u64,
    /// For each cell, the bytes of the blocks that the index nominates for a scan. A block that
    /// is nominated twice counts twice.
    pub scanned: Vec<u64>,
    /// For each cell, the occurrences that start in it.
    pub occurrences: Vec<u64>,
    /// For each cell, the id of the document that has the first of those.
    pub ids: Vec<Option<String>>,
}

impl Footprint {
    fn blank(Range { start, end }: Range<u64>, cells: usize) -> Footprint {
        let cell_bytes = (end - start).div_ceil(cells as u64).max(1);
        let zeros = vec![0; (end - start).div_ceil(cell_bytes) as usize];
        let (ids, scanned, occurrences) = (vec![None; zeros.len()], zeros.clone(), zeros);
        Footprint { start, end, cell_bytes, scanned, occurrences, ids, ..Footprint::default() }
    }

    fn cell(&self, at: u64) -> usize {
        ((at - self.start) / self.cell_bytes) as usize
    }

    fn add_scan(&mut self, stretch: Range<u64>) {
        let (mut at, end) = (stretch.start.max(self.start), stretch.end.min(self.end));
        while at < end {
            let cell = self.cell(at);
            let next = end.min(self.start + (cell as u64 + 1) * self.cell_bytes);
            self.scanned[cell] += next - at;
            at = next;
        }
    }

    fn add_occurrence(&mut self, at: u64, id: impl FnOnce() -> Result<String>) -> Result<()> {
        if (self.start..self.end).contains(&at) {
            let cell = self.cell(at);
            self.occurrences[cell] += 1;
            if self.ids[cell].is_none() {
                self.ids[cell] = Some(id()?);
            }
        }
        Ok(())
    }
}

pub(crate) fn footprint(
    segments: &[LiveSegment],
    query: &Query,
    range: Range<u64>,
    cells: usize,
) -> Result<Footprint> {
    if !(1..=MAX_CELLS).contains(&cells) {
        return Err(Error::Invalid(format!("a map can have from 1 to {MAX_CELLS} cells")));
    }
    let mut bases = vec![0];
    for (index, live) in segments.iter().enumerate() {
        bases.push(bases[index] + live.segment.text_len() as u64);
    }
    let end = range.end.min(bases[segments.len()]);
    let shared = Arc::new(Mutex::new(Footprint::blank(range.start.min(end)..end, cells)));
    let explanation = explain_with(segments, query, &|segment| {
        let (map, base) = (shared.clone(), bases[segment]);
        let trace = move |run: Range<usize>| {
            let mut map = map.lock().unwrap_or_else(PoisonError::into_inner);
            map.add_scan(base + run.start as u64..base + run.end as u64);
        };
        Work { trace: Some(Box::new(trace)), ..Work::default() }
    })?;
    let drawn = mem::take(&mut *shared.lock().unwrap_or_else(PoisonError::into_inner));
    let mut map = Footprint { explanation, ..drawn };

    let (plan, mut found) = (Plan::new(segments, query)?, Vec::new());
    for (live, bounds) in segments.iter().zip(bases.windows(2)) {
        if bounds[0] < map.end && map.start < bounds[1] {
            let mut selector = Selector::new(&plan, live)?;
            let mut batches = selector.batches()?;
            while batches.next(&mut selector, &mut found)? {
                for found in &found {
                    let at = bounds[0] + found.span.start as u64;
                    map.add_occurrence(at, || live.segment.ids()?.get(found.doc))?;
                }
            }
        }
    }
    Ok(map)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stretches_are_shared_among_cells_as_their_bytes_are() {
        let mut rng = fastrand::Rng::with_seed(9);
        for _ in 0..500 {
            let (start, cells) = (rng.u64(..100), rng.usize(1..40));
            let mut map = Footprint::blank(start..start + rng.u64(..300), cells);
            let mut expected = map.clone();
            for _ in 0..5 {
                let from = rng.u64(..400);
                let stretch = from..from + rng.u64(..100);
                stretch
                    .clone()
                    .for_each(|byte| expected.add_occurrence(byte, || Ok(String::new())).unwrap());
                map.add_scan(stretch);
            }
            assert!(map.scanned.len() <= cells);
            assert_eq!(map.scanned, expected.occurrences);
        }
    }
}
