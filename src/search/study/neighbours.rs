//! Counts the words that stand next to a query's occurrences.

use std::cmp::Reverse;

use foldhash::HashMap;
use serde::Serialize;

use crate::error::Result;
use crate::query::Query;
use crate::search::plan::Plan;
use crate::search::select::Selector;
use crate::search::words::{Speller, Walker};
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
    let (plan, matching) = (Plan::new(segments, query)?, &query.matching);
    let (mut counts, mut found) = (HashMap::<String, u64>::default(), Vec::new());
    for live in segments {
        let (mut selector, documents) = (Selector::new(&plan, live)?, live.segment.documents()?);
        let (mut batches, mut coded_words) =
            (selector.batches()?, HashMap::<&[u8], u64>::default());
        let mut walker = Walker::new(&live.segment, matching)?;
        while batches.next(&mut selector, &mut found)? {
            for own in found.chunk_by(|a, b| a.doc == b.doc) {
                let coded = documents.coded(own[0].doc)?;
                for found in own {
                    let word = match side {
                        Side::Before => walker.before(&coded, found.span.start)?,
                        Side::After => walker.after(&coded, found.span.end)?,
                    };
                    word.iter().for_each(|it| {
                        *coded_words.entry(&coded.text[it.range()]).or_default() += 1
                    });
                }
            }
        }
        let mut speller =
            Speller::new(&live.segment, matching.mode.unstemmed(), matching.is_segmented)?;
        for (codes, count) in coded_words {
            let mut term = Vec::new();
            speller.push_terms(codes, &mut term)?;
            *counts.entry(String::from_utf8_lossy(&term).into_owned()).or_default() += count;
        }
    }
    let mut words: Vec<Neighbour> =
        counts.into_iter().map(|(word, count)| Neighbour { word, count }).collect();
    words.sort_unstable_by(|a, b| (Reverse(a.count), &a.word).cmp(&(Reverse(b.count), &b.word)));
    Ok(words)
}
