//! Chooses the stretches of text that leave no passage repeated once they are cut out.

use std::ops::Range;

use super::windows::{check_words, for_each_copy};
use crate::error::{Error, Result};
use crate::query::{Query, Stopwords};
use crate::search::corpus::Corpus;
use crate::search::rows::{Record, put_key};
use crate::segment::LiveSegment;

/// A cut brings words together, which can make a new repeat. Real text needs a few rounds.
const MAX_ROUNDS: usize = 100;

/// For each segment, the ranges of its coded text whose words go. They are in order and apart.
pub(crate) fn cuts(
    segments: &[LiveSegment],
    query: &Query,
    words: usize,
) -> Result<Vec<Vec<Range<usize>>>> {
    check_words(words)?;
    let (context, mut corpus) = (&query.context, Corpus::of(segments, query)?);
    corpus.hash_words(&Stopwords::default())?;
    for _ in 0..MAX_ROUNDS {
        let sorter = context.sorter(usize::MAX)?;
        let mut out = sorter.buffer();
        for_each_copy(&corpus, words, |first, later, _| {
            // Where a passage overlaps itself, its first copy stays whole.
            let start =
                if later.doc == first.doc { later.start.max(first.end) } else { later.start };
            out.push(|out| {
                [later.doc, u64::from(start) << 32 | u64::from(later.end)]
                    .into_iter()
                    .for_each(|it| put_key(out, it))
            })
        })?;
        out.finish()?;
        let mut sorted = sorter.finish();
        if sorted.len() == 0 {
            return Ok(corpus.parts.into_iter().map(|part| part.cuts).collect());
        }
        let mut new = vec![Vec::<Range<usize>>::new(); segments.len()];
        while let Some(mut record) = sorted.take().map(Record) {
            let ((part, doc), ends) = (corpus.locate(record.key()), record.key());
            let start = segments[part].segment.documents()?.range(doc).start;
            let cut = start + (ends >> 32) as usize..start + ends as u32 as usize;
            match new[part].last_mut().filter(|last| cut.start < last.end) {
                Some(last) => last.end = last.end.max(cut.end),
                None => new[part].push(cut),
            }
            context.check_deadline_at(sorted.len())?;
        }
        for (part, new) in corpus.parts.iter_mut().zip(new) {
            part.cuts.extend(new);
            part.cuts.sort_by_key(|cut| cut.start);
            part.cuts.dedup_by(|next, kept| {
                let overlaps = next.start < kept.end;
                kept.end = if overlaps { kept.end.max(next.end) } else { kept.end };
                overlaps
            });
        }
    }
    Err(Error::Invalid(format!(
        "after {MAX_ROUNDS} rounds, cutting repeats still makes new ones: ask for more words"
    )))
}
