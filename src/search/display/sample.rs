//! Draws occurrences at random.
//!
//! The occurrences of each document are counted, for words from the postings alone. Then some of
//! their numbers are drawn, and only the documents that hold those are scanned for places.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::concordance::{Occurrence, show};
use crate::error::Result;
use crate::query::Query;
use crate::search::plan::Plan;
use crate::search::select::{Batches, Match, Selector};
use crate::search::words::{Passage, Reader};
use crate::segment::{Doc, LiveSegment};

/// `size` of the numbers below `total`, or all of them. Floyd's algorithm makes every such set as
/// likely as any other.
fn draw(size: u64, total: u64, seed: u64) -> BTreeSet<u64> {
    let (mut random, mut drawn) = (fastrand::Rng::with_seed(seed), BTreeSet::new());
    for last in total.saturating_sub(size)..total {
        if !drawn.insert(random.u64(..=last)) {
            drawn.insert(last);
        }
    }
    drawn
}

pub(crate) fn sample(
    segments: &[LiveSegment],
    query: &Query,
    drawn: (usize, u64),
    width: usize,
) -> Result<Vec<Occurrence>> {
    let (mut sample, mut passage) = (Vec::new(), Passage::default());
    for_each_drawn(segments, &Plan::new(segments, query)?, drawn, |_, selector, drawn| {
        let (mut reader, ids) =
            (Reader::new(&selector.live.segment)?, selector.live.segment.ids()?);
        for &found in drawn {
            query.context.check_deadline()?;
            sample.push(show(
                found,
                ids.get(found.doc)?,
                selector,
                &mut reader,
                &mut passage,
                width,
            )?);
        }
        Ok(())
    })?;
    Ok(sample)
}

/// Gives `visit` the number of each segment, and the occurrences in it that are drawn.
pub(super) fn for_each_drawn<'a>(
    segments: &'a [LiveSegment],
    plan: &Arc<Plan<'a>>,
    (size, seed): (usize, u64),
    mut visit: impl FnMut(usize, &Selector<'a>, &[Match]) -> Result<()>,
) -> Result<()> {
    let counts: Vec<_> = segments
        .iter()
        .map(|live| Selector::new(plan, live)?.count_each())
        .collect::<Result<_>>()?;
    let total = counts.iter().flatten().map(|count| u64::from(count.1)).sum();
    let (mut drawn, mut passed) = (draw(size as u64, total, seed).into_iter().peekable(), 0);
    let mut found = Vec::new();
    for (segment, (live, counts)) in segments.iter().zip(counts).enumerate() {
        // Each is a document, and a place among its occurrences.
        let mut chosen: Vec<(Doc, usize)> = Vec::new();
        for (doc, count) in counts {
            while let Some(number) = drawn.next_if(|&number| number < passed + u64::from(count)) {
                chosen.push((doc, (number - passed) as usize));
            }
            passed += u64::from(count);
        }
        let docs = chosen.chunk_by(|a, b| a.0 == b.0).map(|own| own[0].0).collect();
        let (mut selector, mut batches) = (Selector::new(plan, live)?, Batches::over(docs));
        let mut sample = Vec::new();
        while batches.next(&mut selector, &mut found)? {
            for own in found.chunk_by(|a, b| a.doc == b.doc) {
                let doc = own[0].doc;
                let places = &chosen[chosen.partition_point(|chosen| chosen.0 < doc)..];
                let places = places.iter().take_while(|chosen| chosen.0 == doc);
                sample.extend(places.filter_map(|chosen| own.get(chosen.1)));
            }
        }
        visit(segment, &selector, &sample)?;
    }
    Ok(())
}
