//! Lists the passages that occur more than once.
//!
//! A passage is the longest text that all the places of a repeated window share. The windows of one
//! passage have their places at the same distances from each other, so only the first is grown.

use std::ops::Range;

use serde::Serialize;

use super::windows::{Place, check_words, for_each_copy};
use crate::error::Result;
use crate::packed::varint;
use crate::query::{Query, Stopwords};
use crate::search::corpus::{Corpus, mix};
use crate::search::rows::{Record, Rows, put_key};
use crate::search::words::{Passage, Reader, Walker};
use crate::segment::{Coded, LiveSegment, Scratch, SortBuffer, Sorted, Spooled};

/// A passage that occurs more than once, from [`Database::repeats`](crate::Database::repeats). With one
/// more word on either side, it would occur less often.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Repeat {
    /// The passage as its first place has it, from its first word to its last.
    pub text: String,
    /// The words in it.
    pub words: usize,
    /// How often it occurs. Places that overlap all count.
    pub occurrences: u64,
    /// The documents that hold it.
    pub documents: u64,
    /// The first of them.
    pub id: String,
    /// Where it first starts in that document's [`raw`](crate::Document::raw) bytes.
    pub start: usize,
    /// Where it ends there.
    pub end: usize,
}

/// A repeated window.
struct Window {
    first: Place,
    last_doc: u64,
    occurrences: u64,
    documents: u64,
    /// A hash of how far its places are from the first.
    layout: u64,
    /// Where its later places start in the spool.
    offset: usize,
}

impl Window {
    fn write(self, out: &mut SortBuffer<'_>) -> Result<()> {
        let Window { first, occurrences, documents, layout, offset, .. } = self;
        out.push(|out| {
            [!occurrences, layout, first.doc, first.start.into()]
                .into_iter()
                .for_each(|it| put_key(out, it));
            [first.end.into(), documents, offset as u64]
                .into_iter()
                .for_each(|it| varint::write(out, it));
        })
    }
}

/// The repeated windows, the commonest first and those of a passage together, and their later places.
fn windows(corpus: &Corpus<'_>, words: usize) -> Result<(Sorted, Spooled)> {
    let context = &corpus.query.context;
    let (sorter, mut places) =
        (context.sorter(usize::MAX)?, Scratch::temporary(context.memory()?).spool());
    let (mut out, mut open) = (sorter.buffer(), None::<Window>);
    for_each_copy(corpus, words, |first, place, is_second| {
        open.take_if(|_| is_second).map_or(Ok(()), |done| done.write(&mut out))?;
        let (last_doc, layout, offset) = (first.doc, mix(first.doc), places.len());
        let window = open.get_or_insert(Window {
            first,
            last_doc,
            occurrences: 1,
            documents: 1,
            layout,
            offset,
        });
        window.occurrences += 1;
        window.documents +=
            u64::from(std::mem::replace(&mut window.last_doc, place.doc) != place.doc);
        window.layout =
            mix(mix(window.layout ^ place.doc) ^ u64::from(place.word.wrapping_sub(first.word)));
        [place.doc, place.start.into(), place.end.into()]
            .into_iter()
            .for_each(|it| places.push(it));
        Ok(())
    })?;
    open.map_or(Ok(()), |last| last.write(&mut out))?;
    out.finish()?;
    Ok((sorter.finish(), places.finish()?))
}

/// Compares the words around the places of a window.
struct Grower<'c, 'a> {
    corpus: &'c Corpus<'a>,
    /// One for each part.
    walkers: Vec<Walker<'a>>,
    steps: usize,
}

/// A place of a window: its part, its document, and its range in the segment's text.
type Site<'a> = (usize, Coded<'a>, Range<usize>);

impl<'a> Grower<'_, 'a> {
    fn site(&self, [doc, start, end]: [u64; 3]) -> Result<Site<'a>> {
        let (part, doc) = self.corpus.locate(doc);
        let coded = self.corpus.parts[part].live.segment.documents()?.coded(doc)?;
        Ok((part, coded, coded.start + start as usize..coded.start + end as usize))
    }

    /// Adds the next word on one side to `site`, and gives its hash.
    fn grow(&mut self, (part, coded, range): &mut Site<'a>, is_left: bool) -> Result<Option<u64>> {
        self.steps += 1;
        self.corpus.query.context.check_deadline_at(self.steps)?;
        let walker = &mut self.walkers[*part];
        let word = if is_left {
            walker.before(coded, range.start)?
        } else {
            walker.after(coded, range.end)?
        };
        Ok(word.map(|word| {
            *range = range.start.min(word.first.start)..range.end.max(word.end);
            self.corpus.parts[*part].hash(coded, &word)
        }))
    }

    /// Grows `first` as far as its `later` places agree with it, and gives the number of new words.
    fn passage(
        &mut self,
        first: &mut Site<'a>,
        (mut later, count): (Record<'_>, u64),
    ) -> Result<usize> {
        let mut reach = [usize::MAX; 2];
        for _ in 0..count {
            let place = self.site(std::array::from_fn(|_| later.number()))?;
            for (is_left, reach) in [true, false].into_iter().zip(&mut reach) {
                let (mut own, mut other, mut agreed) = (first.clone(), place.clone(), 0);
                while agreed < *reach
                    && let Some(hash) = self.grow(&mut own, is_left)?
                    && self.grow(&mut other, is_left)? == Some(hash)
                {
                    agreed += 1;
                }
                *reach = agreed;
            }
        }
        for (is_left, reach) in [true, false].into_iter().zip(reach) {
            (0..reach).try_for_each(|_| self.grow(first, is_left).map(drop))?;
        }
        Ok(reach.iter().sum())
    }
}

/// Which passages [`Database::repeats`](crate::Database::repeats) lists.
#[derive(Clone, Debug)]
pub struct RepeatOptions {
    min_words: usize,
    k: usize,
}

impl Default for RepeatOptions {
    fn default() -> RepeatOptions {
        RepeatOptions { min_words: 50, k: usize::MAX }
    }
}

impl RepeatOptions {
    /// All the passages of at least 50 words.
    pub fn new() -> RepeatOptions {
        RepeatOptions::default()
    }

    /// The fewest words in a passage, from 1 to 10,000.
    #[must_use]
    pub fn min_words(self, min_words: usize) -> RepeatOptions {
        RepeatOptions { min_words, ..self }
    }

    /// Only the first `k`.
    #[must_use]
    pub fn k(self, k: usize) -> RepeatOptions {
        RepeatOptions { k, ..self }
    }
}

pub(crate) fn repeats<'a>(
    segments: &'a [LiveSegment],
    query: &Query,
    &RepeatOptions { min_words, k }: &RepeatOptions,
) -> Result<Rows<'a, Repeat>> {
    check_words(min_words)?;
    let (context, mut corpus) = (&query.context, Corpus::of(segments, query)?);
    corpus.hash_words(&Stopwords::default())?;
    let ((mut windows, places), ranked) = (windows(&corpus, min_words)?, context.sorter(k)?);
    let walkers = segments.iter().map(|live| Walker::new(&live.segment, &query.matching));
    let mut grower = Grower { corpus: &corpus, walkers: walkers.collect::<Result<_>>()?, steps: 0 };
    let (meter, mut rows) = (context.meter("growing passages", windows.len()), ranked.buffer());
    // The last passage: its occurrences, its layout and its first document, and where it ends there.
    let (mut last, mut last_end, mut listed) = ([0; 3], 0, 0);
    for step in 0.. {
        meter.tick(step)?;
        let Some(mut record) = windows.take().map(Record) else { break };
        let (key @ [order, _, doc], start) = (std::array::from_fn(|_| record.key()), record.key());
        let [end, documents, offset] = std::array::from_fn(|_| record.number());
        if listed >= k && order != last[0] {
            break;
        } else if key == last && end <= last_end {
            continue;
        }
        let mut first = grower.site([doc, start, end])?;
        let words = min_words
            + grower.passage(&mut first, (Record(&places[offset as usize..]), !order - 1))?;
        let (part, coded, range) = first;
        (last, last_end, listed) = (key, (range.end - coded.start) as u64, listed + 1);
        rows.push(|out| {
            [order, !words as u64, doc, range.start as u64]
                .into_iter()
                .for_each(|it| put_key(out, it));
            let own = doc - corpus.parts[part].first;
            [range.end as u64, documents, part as u64, own]
                .into_iter()
                .for_each(|it| varint::write(out, it));
        })?;
    }
    rows.finish()?;
    let mut passage = Passage::default();
    Ok(Rows::of(ranked.finish(), move |mut record| {
        let [order, words, _, start] = std::array::from_fn(|_| record.key());
        let [end, documents, part, doc] = std::array::from_fn(|_| record.number());
        let (segment, doc, range) =
            (&segments[part as usize].segment, doc as u32, start as usize..end as usize);
        Reader::new(segment)?.read(doc, &segment.documents()?.coded(doc)?, range, &mut passage)?;
        let (Range { start, end }, id) =
            (passage.raw_range(0..passage.text.len()), segment.ids()?.get(doc)?);
        Ok(Repeat {
            text: passage.text.clone(),
            words: !words as usize,
            occurrences: !order,
            documents,
            id,
            start,
            end,
        })
    }))
}
