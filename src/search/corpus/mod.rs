//! Reads all the words of some documents, on every thread.

mod reader;

use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::Mutex;

use smallvec::SmallVec;

pub(super) use reader::{Chunk, Reader};

use super::fields::chosen_fields;
use super::plan::Plan;
use super::select::{Selector, batches_of};
use crate::error::{Error, Result};
use crate::query::{Mode, Query, Stopwords};
use crate::segment::{Doc, FieldId, HugeVec, LiveSegment};
use crate::text::{self, Kind};

/// The bit of a word's hash that marks a stop word. Words with one term can differ in it.
pub(super) const STOP_BIT: u64 = 1;

/// The documents that a query selects, and its settings for reading them.
pub(super) struct Corpus<'a> {
    pub parts: Vec<Part<'a>>,
    pub query: &'a Query,
}

/// Those of one segment.
pub(super) struct Part<'a> {
    pub live: &'a LiveSegment,
    pub query: &'a Query,
    pub docs: Vec<Doc>,
    /// The documents of the earlier segments. With it, a document has one number in the database.
    pub first: u64,
    fields: Option<SmallVec<[FieldId; 4]>>,
    /// The hash of the term of each word token, once [`Corpus::hash_words`] has made them.
    hashes: HugeVec<u64>,
    /// Stretches of the coded text whose words readers pass over, in order and apart.
    pub cuts: Vec<Range<usize>>,
}

/// Gives a thread its next document.
pub(super) type Docs<'d> = dyn FnMut() -> Result<Option<Doc>> + 'd;

/// A well-mixed hash of a number.
#[inline(always)]
pub(super) fn mix(number: u64) -> u64 {
    let product = u128::from(number ^ 0x2545_F491_4F6C_DD1D) * 0x9E37_79B9_7F4A_7C15;
    (product as u64 ^ (product >> 64) as u64).wrapping_mul(0xD6E8_FEB8_6659_FD93).rotate_left(32)
}

impl<'a> Corpus<'a> {
    pub fn of(segments: &'a [LiveSegment], query: &'a Query) -> Result<Corpus<'a>> {
        let (plan, mut parts, mut first) = (Plan::new(segments, query)?, Vec::new(), 0);
        for live in segments {
            let docs = Selector::new(&plan, live)?.documents()?;
            let fields = chosen_fields(&live.segment, &query.matching.fields)?;
            parts.push(Part {
                live,
                query,
                docs,
                first,
                fields,
                hashes: HugeVec::zeroed(0),
                cuts: Vec::new(),
            });
            first += u64::from(live.segment.header().documents);
        }
        Ok(Corpus { parts, query })
    }

    /// Its documents that `other`, which is of the same segments, lacks.
    pub fn without(mut self, other: &Corpus<'_>) -> Corpus<'a> {
        for (part, other) in self.parts.iter_mut().zip(&other.parts) {
            let mut others = other.docs.iter().peekable();
            part.docs.retain(|doc| {
                while others.next_if(|&other| other < doc).is_some() {}
                others.peek() != Some(&doc)
            });
        }
        self
    }

    pub fn documents(&self) -> usize {
        self.parts.iter().map(|part| part.docs.len()).sum()
    }

    /// The part and the document that have this number in the database.
    pub fn locate(&self, number: u64) -> (usize, Doc) {
        let index = self.parts.partition_point(|part| part.first <= number) - 1;
        (index, (number - self.parts[index].first) as Doc)
    }

    /// At least the number of its words.
    pub fn most_words(&self) -> Result<usize> {
        let words = |part: &Part<'_>| {
            let lengths = part.live.segment.lengths()?;
            Ok(part.docs.iter().map(|&doc| lengths.words(doc) as usize).sum::<usize>())
        };
        self.parts.iter().map(words).sum()
    }

    /// Has readers give a hash with each word. It is the same for the same term in all segments.
    pub fn hash_words(&mut self, stopwords: &Stopwords) -> Result<()> {
        let (mode, state) = (self.query.matching.mode, foldhash::quality::FixedState::default());
        if mode == Mode::Exact {
            return Err(Error::Invalid(
                "runs of words are compared without their punctuation, so they cannot be exact: ask for \
                 case-sensitive matching, and put = before a clause that must be exact"
                    .to_owned(),
            ));
        }
        for part in self.parts.iter_mut().filter(|part| !part.docs.is_empty()) {
            let segment = &part.live.segment;
            let (vocabulary, rules) = (segment.vocabulary()?, segment.rules());
            part.hashes = HugeVec::zeroed(segment.codebook().len());
            let (mut rest, mut done, mut jobs) = (&mut part.hashes[..], 0, Vec::new());
            for ranks in segment.codebook().pieces(Kind::is_word) {
                let own = rest.split_off_mut(..ranks.end - done).unwrap_or_default();
                jobs.push((ranks.clone(), Mutex::new(&mut own[ranks.start - done..])));
                done = ranks.end;
            }
            self.query.context.share(&jobs, |(ranks, hashes)| {
                let mut hashes = hashes.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
                vocabulary.for_each(ranks.clone(), |rank, token| {
                    let word = text::readable(token);
                    hashes[rank - ranks.start] = state.hash_one(mode.term(&word, rules))
                        & !STOP_BIT
                        | u64::from(stopwords.contains(&word, rules));
                })
            })?;
        }
        Ok(())
    }

    /// Runs `work` on each thread, for one segment after another. It is given its share of the documents.
    pub fn read<R: Send>(
        &self,
        step: &'static str,
        work: impl Fn(&Part<'a>, &mut Docs<'_>) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let (context, mut results) = (&self.query.context, Vec::new());
        let meter = context.meter(step, self.documents());
        for part in &self.parts {
            let batches = batches_of(&part.live.segment.documents()?, &part.docs);
            results.extend(context.workers(&batches, |jobs| {
                let mut batch: &[Doc] = &[];
                work(part, &mut || {
                    if batch.is_empty() {
                        batch = jobs.take()?.copied().unwrap_or_default();
                        meter.add(batch.len());
                    }
                    Ok(batch.split_off_first().copied())
                })
            })?);
        }
        Ok(results)
    }
}
