//! Counts the words that stand next to a query's occurrences.

use std::cmp::Reverse;

use foldhash::HashMap;
use serde::Serialize;

use super::terms::label;
use crate::dense::Rank;
use crate::error::Result;
use crate::query::Query;
use crate::search::plan::Plan;
use crate::search::select::Selector;
use crate::segment::LiveSegment;

/// A word that stands next to a query's occurrences, from
/// [`Database::neighbours`](crate::Database::neighbours).
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Neighbour {
    /// The folded word; under case-sensitive or exact matching, the word as it is spelled.
    pub word: String,
    /// How often it stands there.
    pub count: u64,
}

/// The side of an occurrence on which a [`Neighbour`] stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    /// The word before it.
    Before,
    /// The word after it.
    After,
}

pub(crate) fn neighbours(
    segments: &[LiveSegment],
    query: &Query,
    side: Side,
) -> Result<Vec<Neighbour>> {
    let plan = Plan::new(segments, query)?;
    let (mut counts, mut found) = (HashMap::<String, u64>::default(), Vec::new());
    for live in segments {
        let (mut selector, documents) = (Selector::new(&plan, live)?, live.segment.documents()?);
        let (mut batches, mut ranks) = (selector.batches()?, HashMap::<Rank, u64>::default());
        while batches.next(&mut selector, &mut found)? {
            for own in found.chunk_by(|a, b| a.doc == b.doc) {
                let coded = documents.coded(own[0].doc)?;
                let words = own.iter().filter_map(|found| match side {
                    Side::Before => coded.previous_word(found.span.start),
                    Side::After => coded.next_word(found.span.end),
                });
                words.for_each(|word| *ranks.entry(word.rank).or_default() += 1);
            }
        }
        for (rank, count) in ranks {
            *counts.entry(label(&live.segment, rank, query.matching.mode)?).or_default() += count;
        }
    }
    let mut words: Vec<Neighbour> =
        counts.into_iter().map(|(word, count)| Neighbour { word, count }).collect();
    words.sort_unstable_by(|a, b| (Reverse(a.count), &a.word).cmp(&(Reverse(b.count), &b.word)));
    Ok(words)
}
