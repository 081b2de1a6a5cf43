//! A stretch of one document as readable text, with a query's occurrences marked.

use std::ops::Range;

use serde::Serialize;

use crate::error::Result;
use crate::query::Query;
use crate::search::plan::Plan;
use crate::search::select::{Match, Selector};
use crate::search::words::{Passage, Reader, with_gaps};
use crate::segment::{Doc, LiveSegment};

/// A part of a document as readable text, from [`Database::excerpt`](crate::Database::excerpt):
/// no markup, and entities decoded. It is whole blocks, so it can be longer than was asked.
///
/// Offsets are into [`Document::raw`](crate::Document::raw), but for [`ExcerptMark::highlight`].
///
/// ```
#[doc = example!("d1": "river otter ".repeat(1000))]
/// let (query, mut text, mut next) = (Query::parse("otter")?, String::new(), Some(0));
/// while let Some(start) = next {
///     let part = db.excerpt("d1", &query, start..start + 1000)?.unwrap();
///     assert!(part.marks.iter().all(|mark| &part.text[mark.highlight.clone()] == "otter"));
///     text += &part.text;
///     next = part.end;
/// }
/// assert_eq!(text, "river otter ".repeat(1000));
/// # Ok::<(), densetext::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Excerpt {
    /// The text. That of adjoining excerpts can be put end to end.
    pub text: String,
    /// Where it starts.
    pub start: usize,
    /// Where it ends, or `None` if that is the end of the document.
    pub end: Option<usize>,
    /// The occurrences that start in it, in order. They can overlap.
    pub marks: Vec<ExcerptMark>,
    /// The occurrences in the whole document.
    pub occurrences: u64,
    /// How many of those come before the excerpt.
    pub earlier: u64,
    /// Where the last occurrence before the excerpt starts.
    pub previous: Option<usize>,
    /// Where the first occurrence after it starts.
    pub next: Option<usize>,
}

/// An occurrence in an [`Excerpt`].
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ExcerptMark {
    /// Where it starts in the document.
    pub start: usize,
    /// Its bytes in the excerpt's text, as far as they are in it.
    #[serde(serialize_with = "as_pair")]
    pub highlight: Range<usize>,
}

fn as_pair<S: serde::Serializer>(range: &Range<usize>, serializer: S) -> Result<S::Ok, S::Error> {
    [range.start, range.end].serialize(serializer)
}

/// The blocks of `doc`, which is in `live`, that hold `range`.
pub(crate) fn excerpt(
    segments: &[LiveSegment],
    (live, doc): (&LiveSegment, Doc),
    query: &Query,
    range: Range<usize>,
) -> Result<Excerpt> {
    let selector = Selector::new(&Plan::new(segments, query)?, live)?;
    let (clauses, mut found) = (&selector.clauses, Vec::new());
    selector.matches(&[doc], &mut found)?;
    found.dedup_by_key(|found| found.span.position());

    let (mut reader, entries) = (Reader::new(&live.segment)?, live.segment.block_starts()?);
    let coded = reader.documents.coded(doc)?;
    let first = entries.before_raw(doc, range.start);
    let after = entries.after_raw(doc, range.end.saturating_sub(1).max(range.start));
    let start = coded.start + first.coded as usize;
    let end = after.map_or(coded.end, |entry| coded.start + entry.coded as usize);
    if start > end || end > coded.end {
        return Err(reader.documents.malformed());
    }
    let [from, to] = [start, end].map(|at| found.partition_point(|found| found.span.start < at));

    let mut passage = Passage::default();
    let mut place_of = |found: Option<&Match>| -> Result<Option<usize>> {
        let Some(found) = found else { return Ok(None) };
        let around = with_gaps(&coded, found.span.start..found.span.end);
        reader.read(doc, &coded, around, &mut passage)?;
        Ok(Some(
            passage.raw_range(passage.match_range(found.span, clauses[found.clause].shape())).start,
        ))
    };
    let (previous, next) = (place_of(found[..from].last())?, place_of(found.get(to))?);

    // With the next block's first word comes the space that is implied before it.
    let beyond = coded.token_at(end).map_or(end, |word| word.end);
    reader.read(doc, &coded, start..beyond, &mut passage)?;
    let len = passage.text_range(end..beyond).start;
    let mut marks = Vec::with_capacity(to - from);
    for found in &found[from..to] {
        query.context.check_deadline()?;
        let whole = passage.match_range(found.span, clauses[found.clause].shape());
        let highlight = whole.start.min(len)..whole.end.min(len);
        marks.push(ExcerptMark { start: passage.raw_range(whole).start, highlight });
    }
    passage.text.truncate(len);
    Ok(Excerpt {
        text: passage.text,
        start: first.raw as usize,
        end: after.map(|entry| entry.raw as usize),
        marks,
        occurrences: found.len() as u64,
        earlier: from as u64,
        previous,
        next,
    })
}
