//! Finds the passages that some texts share with the collection.
//!
//! Every window of `min_words` words of a text is given a *seed*: a shorter run of words within it,
//! which several windows share. Each occurrence of a seed in the collection is then grown in both
//! directions, on the coded text, as far as the two agree. A few texts look their seeds up in the
//! index (`lookup.rs`). For many, one pass over the whole coded text is cheaper (`sweep.rs`), and
//! there the texts that repeat themselves are matched by an automaton (`repeats.rs`).

mod grow;
mod lookup;
mod repeats;
mod sweep;
mod words;

use std::cmp::Reverse;
use std::ops::Range;
use std::time::Instant;

use foldhash::HashMap;
use serde::Serialize;

use super::plan::{Plan, rules_of};
use crate::error::{Error, Result};
use crate::query::{Filter, Mode, Query, Warnings};
use crate::search::words::{Passage, Reader};
use crate::segment::LiveSegment;
use crate::value::DateOrder;
use grow::{Finds, Search, Tally};
use words::Words;

/// How long a shared passage must be for [`Database::overlap`](crate::Database::overlap), and how
/// its words match.
///
/// That fails with [`Error::Invalid`] if `min_words` is 0 or the mode is [`Mode::Exact`].
///
/// ```
#[doc = example!("d1": "The river otter hunts at dusk.")]
/// let options = OverlapOptions::new().min_words(2).mode(Mode::CaseSensitive);
/// assert_eq!(db.overlap("a River otter hunts", &options)?.spans[0].text, "otter hunts");
/// # Ok::<(), densetext::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct OverlapOptions {
    min_words: usize,
    /// Has no words, and only carries settings.
    query: Query,
}

impl Default for OverlapOptions {
    fn default() -> OverlapOptions {
        OverlapOptions { min_words: 8, query: Query::empty() }
    }
}

impl OverlapOptions {
    /// Passages of at least 8 words, whatever their case, accents and punctuation.
    pub fn new() -> OverlapOptions {
        OverlapOptions::default()
    }

    /// The fewest words in a passage, from 1 up.
    #[must_use]
    pub fn min_words(self, min_words: usize) -> OverlapOptions {
        OverlapOptions { min_words, ..self }
    }

    /// How words match. Punctuation never counts, so [`Mode::Exact`] is refused.
    #[must_use]
    pub fn mode(self, mode: Mode) -> OverlapOptions {
        OverlapOptions { query: self.query.mode(mode), ..self }
    }

    /// Looks only in the documents that pass this filter too.
    #[must_use]
    pub fn filter(self, filter: Filter) -> OverlapOptions {
        OverlapOptions { query: self.query.filter(filter), ..self }
    }

    /// As [`Query::date_order`].
    #[must_use]
    pub fn date_order(self, order: DateOrder) -> OverlapOptions {
        OverlapOptions { query: self.query.date_order(order), ..self }
    }

    /// As [`Query::instants`].
    #[must_use]
    pub fn instants(self, instants: bool) -> OverlapOptions {
        OverlapOptions { query: self.query.instants(instants), ..self }
    }

    /// Whether the current rayon thread pool may be used. It may by default.
    #[must_use]
    pub fn parallel(self, parallel: bool) -> OverlapOptions {
        OverlapOptions { query: self.query.parallel(parallel), ..self }
    }

    /// As [`Query::warn_to`].
    #[must_use]
    pub fn warn_to(self, warnings: &Warnings) -> OverlapOptions {
        OverlapOptions { query: self.query.warn_to(warnings), ..self }
    }

    /// As [`Query::deadline`].
    #[must_use]
    pub fn deadline(self, deadline: Instant) -> OverlapOptions {
        OverlapOptions { query: self.query.deadline(deadline), ..self }
    }

    /// As [`Query::stop_when`].
    #[must_use]
    pub fn stop_when(self, stop: impl Fn() -> bool + Send + Sync + 'static) -> OverlapOptions {
        OverlapOptions { query: self.query.stop_when(stop), ..self }
    }
}

/// What a text shares with the collection, from [`Database::overlap`](crate::Database::overlap).
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Overlap {
    /// The words in the text.
    pub words: usize,
    /// Those of them that lie in some span.
    pub covered: usize,
    /// `covered` as a share of `words`, from 0 to 1.
    pub share: f64,
    /// The shared passages, in the order of the text. Two can overlap, but none holds another.
    /// Where a passage of more than 64 words overlaps itself, it is listed only as often as it takes
    /// to cover the same words.
    pub spans: Vec<OverlapSpan>,
}

/// A passage of a text that occurs in the collection, and would not with one more word. It is a
/// part of an [`Overlap`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct OverlapSpan {
    /// The passage as the text has it, from its first word to its last.
    pub text: String,
    /// The words in it.
    pub words: usize,
    /// The documents that hold all of it.
    pub documents: u64,
    /// The first of them.
    pub id: String,
    /// Where it first starts in that document's [`raw`](crate::Document::raw) bytes.
    pub start: usize,
    /// Where it ends there.
    pub end: usize,
    /// Where it starts in the text, in bytes.
    pub text_start: usize,
    /// Where it ends there.
    pub text_end: usize,
}

/// `holders` is given the id of each document that shares a passage with some text.
pub(crate) fn overlaps(
    segments: &[LiveSegment],
    texts: &[&str],
    options: &OverlapOptions,
    holders: Option<&mut Vec<String>>,
) -> Result<Vec<Overlap>> {
    overlaps_by(segments, texts, options, holders, |search| {
        match lookup::plan(search, sweep::cost(search)) {
            Some(seeds) => lookup::run(search, &seeds),
            None => sweep::run(search, sweep::MAX_REPEATS),
        }
    })
}

/// `find` gives the finds of one segment, in parts. No two parts count one document for one
/// passage, and of those that have a passage, the first has its first place.
fn overlaps_by(
    segments: &[LiveSegment],
    texts: &[&str],
    &OverlapOptions { min_words, ref query }: &OverlapOptions,
    mut ids: Option<&mut Vec<String>>,
    find: impl Fn(&Search<'_>) -> Result<Vec<Finds>>,
) -> Result<Vec<Overlap>> {
    if min_words == 0 {
        return Err(Error::Invalid("a passage must have at least one word".to_owned()));
    }
    if query.matching.mode == Mode::Exact {
        let message = "overlap ignores punctuation, so it can be case-sensitive but not exact";
        return Err(Error::Invalid(message.to_owned()));
    }
    let (plan, words) = (Plan::new(segments, query)?, Words::new(texts, rules_of(segments))?);
    let mut all: HashMap<Range<usize>, (usize, Tally)> = HashMap::default();
    for (segment, live) in segments.iter().enumerate() {
        let sets = words.resolve(&live.segment, query)?;
        let documents = if ids.is_some() { live.segment.header().documents } else { 0 };
        let holders = Vec::from_iter((0..documents).map(|_| false.into()));
        let search =
            Search { live, plan: plan.clone(), words: &words.numbers, sets, min_words, holders };
        for (passage, tally) in find(&search)?.into_iter().flatten() {
            let none_yet = || (segment, Tally { documents: 0, ..tally.clone() });
            all.entry(passage).or_insert_with(none_yet).1.documents += tally.documents;
        }
        if let Some(ids) = &mut ids {
            let (own, holders) =
                (live.segment.ids()?, search.holders.into_iter().map(|it| it.into_inner()));
            (0..)
                .zip(holders)
                .filter(|it| it.1)
                .try_for_each(|it| own.get(it.0).map(|id| ids.push(id)))?;
        }
    }
    let mut passages = Vec::from_iter(all);
    passages.sort_unstable_by_key(|(passage, _)| (passage.start, Reverse(passage.end)));
    passages.dedup_by(|later, kept| later.0.end <= kept.0.end);
    drop_shifted_copies(&mut passages);

    let of_length = |words| Overlap { words, ..Overlap::default() };
    let mut overlaps: Vec<Overlap> = words.lengths().map(of_length).collect();
    let (mut decoded, mut covered_to) = (Passage::default(), 0);
    for (passage, (segment, Tally { documents, doc, coded, .. })) in passages {
        query.context.check_deadline()?;
        let segment = &segments[segment].segment;
        let mut reader = Reader::new(segment)?;
        reader.read(doc, &segment.documents()?.coded(doc)?, coded.clone(), &mut decoded)?;
        let (raw, (text, bytes)) =
            (decoded.raw_range(decoded.text_range(coded)), words.place(&passage));
        let overlap = &mut overlaps[text];
        overlap.covered += passage.end - passage.start.max(covered_to);
        overlap.share = overlap.covered as f64 / overlap.words as f64;
        covered_to = passage.end;
        overlap.spans.push(OverlapSpan {
            text: texts[text][bytes.clone()].to_owned(),
            words: passage.len(),
            documents,
            id: segment.ids()?.get(doc)?,
            start: raw.start,
            end: raw.end,
            text_start: bytes.start,
            text_end: bytes.end,
        });
    }
    Ok(overlaps)
}

/// Drops each long passage that lies within two copies of itself. A long row of zeros holds a
/// shorter one at every word, and listing them all would take the square of its length.
fn drop_shifted_copies(passages: &mut Vec<(Range<usize>, (usize, Tally))>) {
    const MAX_ALWAYS_LISTED: usize = 64;
    // Copies have the same first place. For each: where the last that is kept ends, and the index
    // of the one after that, which is kept unless the next can take its place.
    let mut copies = HashMap::<_, (usize, Option<usize>)>::default();
    let mut is_dropped = vec![false; passages.len()];
    for (index, (words, (segment, tally))) in passages.iter().enumerate() {
        if words.len() <= MAX_ALWAYS_LISTED {
            continue;
        }
        let Some((end, last)) = copies.get_mut(&(segment, &tally.coded)) else {
            copies.insert((segment, &tally.coded), (words.end, None));
            continue;
        };
        match last.replace(index) {
            Some(last) if words.start <= *end => is_dropped[last] = true,
            Some(last) => *end = passages[last].0.end,
            None => {}
        }
    }
    let mut is_dropped = is_dropped.into_iter();
    passages.retain(|_| is_dropped.next() == Some(false));
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::segment::tests::segment_of;

    /// For each maximal passage: its text, and the documents that hold it.
    fn naive(docs: &[String], text: &str, min_words: usize) -> Vec<(String, u64)> {
        let (words, mut found, mut reach) = (Vec::from_iter(text.split(' ')), Vec::new(), 0);
        for start in 0..words.len() {
            let holders = |end: usize| {
                let passage = format!(" {} ", words[start..end].join(" "));
                docs.iter().filter(|doc| doc.contains(&passage)).count() as u64
            };
            let ends = start + min_words..=words.len();
            if let Some(end) =
                ends.take_while(|&end| holders(end) > 0).last().filter(|&e| e > reach)
            {
                found.push((words[start..end].join(" "), holders(end)));
                reach = end;
            }
        }
        found
    }

    #[test]
    fn looking_up_growing_and_the_automaton_all_find_what_a_naive_search_does() {
        let mut random = fastrand::Rng::with_seed(7);
        let mut text = |len: usize| {
            let word = |_| format!("w{}", random.u32(..3) * random.u32(..4) * random.u32(..3));
            Vec::from_iter((0..len).map(word)).join(" ")
        };
        let docs: Vec<String> =
            (0..40).map(|doc| format!(" {} ", text(1 + doc * doc / 2))).collect();
        let copied = |doc: usize| &docs[doc][1..docs[doc].len().min(91) - 1];
        let texts: Vec<String> = (1..30)
            .map(|n| format!("{} {} absent {}", text(n), copied(n).trim(), text(9)))
            .collect();
        let texts: Vec<&str> = texts.iter().map(String::as_str).collect();
        let (_dir, segment) =
            segment_of(&Vec::from_iter(docs.iter().map(|d| d.clone().into_bytes())));
        let segments = [LiveSegment::new(segment.into(), Default::default(), 0)];
        for min_words in [1, 2, 5, 8, 13, 25] {
            let options = OverlapOptions::new().min_words(min_words);
            let shares = |doc: &str| {
                let windows = texts.iter().map(|text| Vec::from_iter(text.split(' ')));
                windows.into_iter().any(|it| {
                    it.windows(min_words).any(|it| doc.contains(&format!(" {} ", it.join(" "))))
                })
            };
            let ids = segments[0].segment.ids().unwrap();
            let holders = Vec::from_iter(
                (0..).zip(&docs).filter(|it| shares(it.1)).map(|it| ids.get(it.0).unwrap()),
            );
            let by = |find: &dyn Fn(&Search<'_>) -> Result<Vec<Finds>>| {
                let mut listed = Vec::new();
                let found = overlaps_by(&segments, &texts, &options, Some(&mut listed), find);
                assert_eq!(listed, holders, "{min_words} words");
                found
            };
            let looked_up =
                by(&|search| lookup::run(search, &lookup::plan(search, f32::INFINITY).unwrap()));
            let sweep = |most| by(&|it| sweep::run(it, most));
            let swept = sweep(usize::MAX).unwrap();
            for max_repeats in [0, 2, sweep::MAX_REPEATS] {
                assert_eq!(sweep(max_repeats).unwrap(), swept, "{min_words}, {max_repeats}");
            }
            assert_eq!(looked_up.unwrap(), swept, "{min_words} words");
            assert!(swept.iter().any(|overlap| overlap.covered > 0));
            for (text, overlap) in texts.iter().zip(swept) {
                let spans = overlap.spans.into_iter().map(|span| (span.text, span.documents));
                assert_eq!(
                    Vec::from_iter(spans),
                    naive(&docs, text, min_words),
                    "{min_words} words"
                );
            }
        }
    }
}
