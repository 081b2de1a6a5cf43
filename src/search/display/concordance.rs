//! Every occurrence of a query, in context.

use std::fmt;
use std::iter::FusedIterator;
use std::sync::Arc;

use serde::Serialize;

use crate::error::Result;
use crate::query::Query;
use crate::search::plan::Plan;
use crate::search::select::{Batches, Match, Selector};
use crate::search::words::{Passage, Reader, with_gaps};
use crate::segment::{Coded, Doc, LiveSegment, Token};
use crate::text::Kind;

/// A match with the text around it. The texts have no markup, and their entities are decoded.
///
/// It serializes with `text` under the key `match`.
///
/// ```
#[doc = example!("d1": "The Otter runs to the sea.")]
/// let query = Query::parse("otter")?;
/// let found = db.occurrences(&query, 4)?.next().unwrap()?;
/// assert_eq!([&found.left, &found.text, &found.right], ["The ", "Otter", " run"]);
/// assert_eq!(found.start..found.end, 4..9);
/// # Ok::<(), densetext::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Occurrence {
    /// The document's id.
    pub id: String,
    /// Where the match starts in [`Document::raw`](crate::Document::raw).
    pub start: usize,
    /// Where it ends there.
    pub end: usize,
    /// The text before the match.
    pub left: String,
    /// The text of the match.
    #[serde(rename = "match")]
    pub text: String,
    /// The text after it.
    pub right: String,
}

/// The iterator of [`Database::occurrences`](crate::Database::occurrences). It finds them as they
/// are asked for, in the order of the collection, and ends after an error.
///
/// [`Iterator::nth`] and [`Iterator::skip`] decode nothing of what they pass over.
///
/// ```
#[doc = example!("d1": "otter, Otters, Ottawa")]
/// let query = Query::parse("ott*")?;
/// let page = db.occurrences(&query, 40)?.skip(1).take(10).collect::<Result<Vec<_>, _>>()?;
/// assert_eq!([&page[0].text, &page[1].text], ["Otters", "Ottawa"]);
/// # Ok::<(), densetext::Error>(())
/// ```
pub struct Occurrences<'a> {
    plan: Arc<Plan<'a>>,
    segments: std::slice::Iter<'a, LiveSegment>,
    width: usize,
    current: Option<(Selector<'a>, Batches, Reader<'a>)>,
    /// The rest of the current batch, the next one last.
    pending: Vec<Match>,
    /// The id of the last document that was shown in the current segment.
    id: Option<(Doc, String)>,
    passage: Passage,
}

impl<'a> Occurrences<'a> {
    pub(crate) fn new(
        segments: &'a [LiveSegment],
        query: &'a Query,
        width: usize,
    ) -> Result<Occurrences<'a>> {
        let (plan, segments) = (Plan::new(segments, query)?, segments.iter());
        let (current, pending, id, passage) = Default::default();
        Ok(Occurrences { plan, segments, width, current, pending, id, passage })
    }

    /// The next occurrence after `skipped` others, which are found but not decoded.
    fn advance(&mut self, mut skipped: usize) -> Result<Option<Occurrence>> {
        loop {
            if let Some((selector, batches, reader)) = &mut self.current {
                let passed = skipped.min(self.pending.len());
                self.pending.truncate(self.pending.len() - passed);
                skipped -= passed;
                if let Some(found) = self.pending.pop() {
                    self.plan.query.context.check_deadline()?;
                    let id = match self.id.take() {
                        Some((doc, id)) if doc == found.doc => id,
                        _ => selector.live.segment.ids()?.get(found.doc)?,
                    };
                    let (id, passage) =
                        (self.id.insert((found.doc, id)).1.clone(), &mut self.passage);
                    return show(found, id, selector, reader, passage, self.width).map(Some);
                }
                if batches.next(selector, &mut self.pending)? {
                    self.pending.reverse();
                    continue;
                }
            }
            let Some(live) = self.segments.next() else { return Ok(None) };
            let mut selector = Selector::new(&self.plan, live)?;
            let (batches, reader) = (selector.batches()?, Reader::new(&live.segment)?);
            (self.current, self.id) = (Some((selector, batches, reader)), None);
        }
    }
}

impl Iterator for Occurrences<'_> {
    type Item = Result<Occurrence>;

    fn next(&mut self) -> Option<Result<Occurrence>> {
        self.nth(0)
    }

    fn nth(&mut self, skipped: usize) -> Option<Result<Occurrence>> {
        let next = self.advance(skipped);
        if next.is_err() {
            (self.current, self.segments) = (None, [].iter());
        }
        next.transpose()
    }
}

impl FusedIterator for Occurrences<'_> {}

impl fmt::Debug for Occurrences<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Occurrences")
            .field("query", &self.plan.query.as_str())
            .field("width", &self.width)
            .finish_non_exhaustive()
    }
}

pub(super) fn show(
    found: Match,
    id: String,
    selector: &Selector<'_>,
    reader: &mut Reader<'_>,
    passage: &mut Passage,
    width: usize,
) -> Result<Occurrence> {
    let coded = reader.documents.coded(found.doc)?;
    let core = with_gaps(&coded, found.span.start..found.span.end);
    let start = reach(reader, &coded, coded.tokens_back(core.start), width)?
        .map_or(core.start, |token| token.start);
    let end =
        reach(reader, &coded, coded.tokens(core.end), width)?.map_or(core.end, |token| token.end);
    reader.read(found.doc, &coded, start..end, passage)?;
    let range = passage.match_range(found.span, selector.clauses[found.clause].shape());
    let (mut before, mut after) = (&passage.text[..range.start], &passage.text[range.end..]);
    // A record's own tags would otherwise show as blank lines around its text.
    if start == coded.start {
        before = before.trim_start();
    }
    if end == coded.end {
        after = after.trim_end();
    }
    let left =
        &before[before.char_indices().rev().take(width).last().map_or(before.len(), |c| c.0)..];
    let right = &after[..after.char_indices().nth(width).map_or(after.len(), |c| c.0)];
    let raw = passage.raw_range(range.clone());
    let [left, text, right] = [left, &passage.text[range], right].map(str::to_owned);
    Ok(Occurrence { id, start: raw.start, end: raw.end, left, text, right })
}

/// The last of `tokens` that is needed to give at least `width` characters.
fn reach(
    reader: &mut Reader<'_>,
    coded: &Coded<'_>,
    tokens: impl Iterator<Item = Token>,
    width: usize,
) -> Result<Option<Token>> {
    let (mut last, mut chars) = (None, 0);
    for token in tokens {
        if chars >= width {
            break;
        }
        let kind = coded.codebook.kind_of(token);
        if kind.is_word() || kind == Kind::Separator {
            chars += reader.width(token, kind)?;
        }
        last = Some(token);
    }
    Ok(last)
}
