//! Ranks the words that stand near a query's matches.

use serde::Serialize;

use super::counter::{Counter, count_words};
use super::measures::{Measure, Rate};
use super::tally::for_each_sum;
use crate::error::{Error, Result};
use crate::packed::varint;
use crate::query::{Clause, Mode, Query};
use crate::search::clause::SegmentClause;
use crate::search::corpus::Corpus;
use crate::search::fields::chosen_fields;
use crate::search::plan::{Plan, rules_of};
use crate::search::rows::{Rows, falling, put_key};
use crate::search::select::{Match, Selector};
use crate::search::words::Walker;
use crate::segment::{Coded, LiveSegment};

const MAX_WINDOW: usize = 1000;

/// A word near a query's matches, from [`Database::collocates`](crate::Database::collocates).
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Collocate {
    /// Its commonest spelling there.
    pub word: String,
    /// Its occurrences in the windows. A position counts once, and not if it is part of a match.
    pub count: u64,
    /// Its occurrences in the documents that pass the query's filters.
    pub frequency: u64,
    /// The value of the [`Measure`].
    pub score: f64,
}

/// Where [`Database::collocates`](crate::Database::collocates) looks, and how it ranks.
#[derive(Clone, Debug)]
pub struct CollocateOptions {
    window: (usize, usize),
    measure: Measure,
    min_count: u64,
    k: usize,
}

impl Default for CollocateOptions {
    fn default() -> CollocateOptions {
        CollocateOptions { window: (5, 5), measure: Measure::LogDice, min_count: 3, k: usize::MAX }
    }
}

impl CollocateOptions {
    /// All the words that occur three times within five words of a match, by logDice.
    pub fn new() -> CollocateOptions {
        CollocateOptions::default()
    }

    /// The words before a match and after it: up to 1,000 on each side, and at least one in all.
    #[must_use]
    pub fn window(self, left: usize, right: usize) -> CollocateOptions {
        CollocateOptions { window: (left, right), ..self }
    }

    /// What they are ranked by.
    #[must_use]
    pub fn measure(self, measure: Measure) -> CollocateOptions {
        CollocateOptions { measure, ..self }
    }

    /// Only the words that occur this often in the windows.
    #[must_use]
    pub fn min_count(self, min_count: u64) -> CollocateOptions {
        CollocateOptions { min_count, ..self }
    }

    /// Only the best `k`.
    #[must_use]
    pub fn k(self, k: usize) -> CollocateOptions {
        CollocateOptions { k, ..self }
    }
}

pub(crate) fn collocates(
    segments: &[LiveSegment],
    query: &Query,
    &CollocateOptions { window, measure, min_count, k }: &CollocateOptions,
) -> Result<Rows<'static, Collocate>> {
    if window == (0, 0) || window.0.max(window.1) > MAX_WINDOW {
        let message =
            format!("a window has up to {MAX_WINDOW} words on each side, and at least one in all");
        return Err(Error::Invalid(message));
    }
    let (context, plan) = (&query.context, Plan::new(segments, query)?);
    let (counted, mut matches, mut positions) = (context.sorter(usize::MAX)?, 0, 0);
    for live in segments {
        let shares = Selector::new(&plan, live)?.share_matches(|share| {
            let (documents, mut matches) = (live.segment.documents()?, 0);
            let mut counter = Counter::new(&counted, (&live.segment, query), 0)?;
            let mut walker = Walker::new(&live.segment, &query.matching)?;
            share.for_each(|found| {
                matches += found.len() as u64;
                count_windows(
                    &documents.coded(found[0].doc)?,
                    found,
                    window,
                    &mut walker,
                    &mut counter,
                )
            })?;
            Ok((matches, counter.finish()?))
        })?;
        shares
            .iter()
            .for_each(|share| (matches, positions) = (matches + share.0, positions + share.1));
    }
    let everything = query.for_everything();
    let is_listed = has_listed_frequencies(segments, query)?;
    let words = match is_listed || positions == 0 {
        true => segments.iter().map(LiveSegment::words).sum(),
        false => count_words(&Corpus::of(segments, &everything)?, &counted, 1)?,
    };
    let ranked = context.sorter(k)?;
    let mut rows = ranked.buffer();
    for_each_sum(counted, context, |sum| {
        let [count, frequency] = sum.counts;
        if count < min_count.max(1)
            || query.matching.stopwords.contains(sum.spelling, rules_of(segments))
        {
            return Ok(());
        }
        let frequency =
            if is_listed { look_up(segments, &everything, sum.spelling)? } else { frequency };
        let (near, all) = (Rate { count, of: positions }, Rate { count: frequency, of: words });
        let score = measure.score(near, all, matches);
        rows.push(|out| {
            put_key(out, falling(score));
            out.extend_from_slice(sum.key);
            [count, frequency, score.to_bits()].into_iter().for_each(|it| varint::write(out, it));
            varint::write_bytes(out, sum.shown().as_bytes());
        })
    })?;
    rows.finish()?;
    Ok(Rows::of(ranked.finish(), |mut record| {
        _ = (record.key(), record.text_key());
        let [count, frequency, score] = std::array::from_fn(|_| record.number());
        Ok(Collocate { word: record.string(), count, frequency, score: f64::from_bits(score) })
    }))
}

/// Counts the words around the matches of one document.
fn count_windows(
    coded: &Coded<'_>,
    mut found: &[Match],
    (left, right): (usize, usize),
    walker: &mut Walker<'_>,
    counter: &mut Counter<'_, '_>,
) -> Result<()> {
    // All before this has been counted, or is part of a match.
    let mut done = coded.start;
    while let Some(first) = found.split_off_first() {
        let (mut start, mut end) = (first.span.start, first.span.end);
        while let Some(overlapping) = found.first().filter(|next| next.span.start < end) {
            (end, found) = (end.max(overlapping.span.end), &found[1..]);
        }
        for _ in 0..left {
            let Some(word) = walker.before(coded, start)?.filter(|it| it.first.start >= done)
            else {
                break;
            };
            counter.add(coded, &word)?;
            start = word.first.start;
        }
        let next = found.first().map_or(coded.end, |next| next.span.start);
        for _ in 0..right {
            let Some(word) = walker.after(coded, end)?.filter(|it| it.end <= next) else { break };
            counter.add(coded, &word)?;
            end = word.end;
        }
        done = end;
    }
    Ok(())
}

/// Whether the dictionaries have the frequencies of nearly all words, so that the text need not be read.
fn has_listed_frequencies(segments: &[LiveSegment], query: &Query) -> Result<bool> {
    let matching = &query.matching;
    let mut is_listed = matches!(matching.mode, Mode::Folded | Mode::Stem(_))
        && matching.filters.is_empty()
        && !matching.is_segmented;
    for live in segments {
        is_listed &=
            live.deleted.is_empty() && chosen_fields(&live.segment, &matching.fields)?.is_none();
    }
    Ok(is_listed)
}

fn look_up(segments: &[LiveSegment], settings: &Query, word: &str) -> Result<u64> {
    let word = Clause::word(word);
    let occurrences = |live| {
        let clause = SegmentClause::new(live, settings, &word)?;
        match clause.whole_terms() {
            Some(slot) => Ok(slot.occurrences()),
            None => Ok(clause.totals(&clause.nominate()?)?.1),
        }
    };
    segments.iter().map(occurrences).sum()
}
