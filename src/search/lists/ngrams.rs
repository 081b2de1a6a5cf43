//! Counts runs of words.
//!
//! Nearly all n-grams are too rare to be listed. A first pass therefore counts their hashes in a sketch,
//! which gives each a limit, and a second counts exactly those whose limit reaches a threshold. If too
//! few of them really reach it, that pass runs again with a lower one.

use std::ops::RangeInclusive;

use serde::Serialize;

use super::tally::{Piece, Tally, for_each_sum};
use crate::error::{Error, Result};
use crate::packed::varint;
use crate::query::Query;
use crate::search::corpus::{Chunk, Corpus, Reader, STOP_BIT, mix};
use crate::search::rows::{Rows, put_key};
use crate::search::words::{Apostrophes, Speller};
use crate::segment::{LiveSegment, Sketch, Sorter};

const MAX_WORDS: usize = 64;

type Limits = Sketch<16, 1>;

/// A run of words, from [`Database::ngrams`](crate::Database::ngrams).
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Ngram {
    /// Its commonest spelling. Between two words it has a space, or a single character such as a hyphen.
    pub ngram: String,
    /// How often it occurs.
    pub occurrences: u64,
    /// The documents that hold it.
    pub documents: u64,
}

/// Which runs of words [`Database::ngrams`](crate::Database::ngrams) lists.
#[derive(Clone, Debug)]
pub struct NgramOptions {
    words: RangeInclusive<usize>,
    min_count: u64,
    min_documents: u64,
    k: usize,
}

impl NgramOptions {
    /// All the runs of so many words, from 1 to 64.
    pub fn new(words: RangeInclusive<usize>) -> NgramOptions {
        NgramOptions { words, min_count: 1, min_documents: 1, k: usize::MAX }
    }

    /// Only those with at least this many occurrences.
    #[must_use]
    pub fn min_count(self, min_count: u64) -> NgramOptions {
        NgramOptions { min_count, ..self }
    }

    /// Only those in at least this many documents.
    #[must_use]
    pub fn min_documents(self, min_documents: u64) -> NgramOptions {
        NgramOptions { min_documents, ..self }
    }

    /// Only the commonest `k`, which is much quicker than all.
    #[must_use]
    pub fn k(self, k: usize) -> NgramOptions {
        NgramOptions { k, ..self }
    }
}

/// The n-grams that end at the new words of a chunk.
#[derive(Default)]
struct Runs {
    /// For each word, a sum over those before it, from which the hash of any run follows.
    sums: Vec<u64>,
    /// The hash of each, its first word and its last.
    all: Vec<(u64, u32, u32)>,
}

impl Runs {
    #[inline]
    fn list(&mut self, chunk: &Chunk<'_>, lengths: &RangeInclusive<usize>) {
        chunk.sum_hashes(&mut self.sums);
        self.all.clear();
        for len in lengths.clone() {
            let power = Chunk::BASE.wrapping_pow(len as u32);
            for last in chunk.carried.max(len - 1)..chunk.hashes.len() {
                let first = last + 1 - len;
                if (chunk.hashes[first] | chunk.hashes[last]) & STOP_BIT == 0 {
                    let hash =
                        self.sums[last + 1].wrapping_sub(self.sums[first].wrapping_mul(power));
                    self.all.push((mix(hash), first as u32, last as u32));
                }
            }
        }
    }
}

pub(crate) fn ngrams(
    segments: &[LiveSegment],
    query: &Query,
    options: &NgramOptions,
) -> Result<Rows<'static, Ngram>> {
    let (NgramOptions { words: lengths, min_count, min_documents, k }, context) =
        (options, &query.context);
    if *lengths.start() == 0 || *lengths.end() > MAX_WORDS || lengths.is_empty() {
        let message =
            format!("an n-gram has from 1 to {MAX_WORDS} words, and a range starts with the fewer");
        return Err(Error::Invalid(message));
    }
    let (memory, mut corpus) = (context.memory()?, Corpus::of(segments, query)?);
    corpus.hash_words(&query.matching.stopwords)?;
    let most = corpus.most_words()?.saturating_mul(lengths.clone().count());
    let floor = (*min_count.max(min_documents)).clamp(1, Limits::MOST) as usize;
    let pays = floor > 1 || *k < most / 16;
    let limits = pays.then(|| sketch(&corpus, lengths, most.min(memory / 4))).transpose()?;
    let counters = limits.as_ref().map_or(Vec::new(), Limits::histogram);
    let mut wanted = k.saturating_mul(2).saturating_add(16);
    let mut threshold = reached_by(&counters, wanted).max(floor);
    loop {
        let counted = context.sorter(usize::MAX)?;
        count(&corpus, lengths, limits.as_ref().map(|it| (it, threshold as u64)), &counted)?;
        let (ranked, mut found) = (context.sorter(*k)?, vec![0; counters.len()]);
        let mut rows = ranked.buffer();
        for_each_sum(counted, context, |sum| {
            let occurrences = sum.counts[0];
            if occurrences < *min_count || sum.documents < *min_documents {
                return Ok(());
            }
            found
                .get_mut(occurrences.min(Limits::MOST) as usize)
                .into_iter()
                .for_each(|it| *it += 1);
            if !rows.may_keep(&(!occurrences).to_be_bytes()) {
                return Ok(());
            }
            rows.push(|out| {
                put_key(out, !occurrences);
                out.extend_from_slice(sum.key);
                varint::write(out, sum.documents);
                varint::write_bytes(out, sum.shown().as_bytes());
            })
        })?;
        rows.finish()?;
        // An n-gram that was not counted has fewer occurrences than the threshold.
        let kth = reached_by(&found, *k);
        if kth >= threshold || threshold == floor {
            return Ok(Rows::of(ranked.finish(), |mut record| {
                let (occurrences, _, documents) =
                    (!record.key(), record.text_key(), record.number());
                Ok(Ngram { ngram: record.string(), occurrences, documents })
            }));
        }
        wanted = wanted.saturating_mul(32);
        threshold = reached_by(&counters, wanted).max(kth).clamp(floor, threshold - 1);
    }
}

/// The highest value that `wanted` items of a histogram reach, or 0.
fn reached_by(histogram: &[usize], wanted: usize) -> usize {
    let mut items = 0;
    let is_enough = |more: &usize| {
        items += more;
        items >= wanted
    };
    histogram.iter().rposition(is_enough).unwrap_or(0)
}

fn sketch(corpus: &Corpus<'_>, lengths: &RangeInclusive<usize>, bytes: usize) -> Result<Limits> {
    Limits::build(bytes, |shards| {
        let read = corpus.read("estimating", |part, docs| {
            let (mut reader, mut runs, mut writer) =
                (Reader::new(part)?, Runs::default(), shards.writer());
            while let Some(doc) = docs()? {
                reader.open(doc)?;
                while let Some(chunk) = reader.next(lengths.end() - 1)? {
                    runs.list(&chunk, lengths);
                    runs.all.iter().for_each(|run| writer.add(run.0));
                }
            }
            Ok(())
        });
        read.map(drop)
    })
}

/// Counts those whose limits reach a threshold, or all.
fn count(
    corpus: &Corpus<'_>,
    lengths: &RangeInclusive<usize>,
    limits: Option<(&Limits, u64)>,
    sorter: &Sorter,
) -> Result<()> {
    let Query { matching, context, .. } = corpus.query;
    let read = corpus.read("counting", |part, docs| {
        let (segment, mut runs) = (&part.live.segment, Runs::default());
        let (mut reader, mut tally) = (Reader::new(part)?, Tally::new(sorter, context, 0)?);
        let mut speller = Speller::new(segment, matching.mode, matching.is_segmented)?;
        let mut apostrophes = Apostrophes::new(segment)?;
        while let Some(doc) = docs()? {
            reader.open(doc)?;
            while let Some(chunk) = reader.next(lengths.end() - 1)? {
                runs.list(&chunk, lengths);
                if let Some((limits, threshold)) = limits {
                    runs.all.iter().for_each(|run| limits.prefetch(run.0));
                    runs.all.retain(|run| limits.get(run.0) >= threshold);
                }
                for &(_, first, last) in &runs.all {
                    let ends = [first, last].map(|index| chunk.words[index as usize]);
                    let (range, text) = (ends[0].first.start..ends[1].end, chunk.coded.text);
                    let (codes, edges) =
                        (&text[range.clone()], apostrophes.edges(&chunk.coded, range)?);
                    let place = (1, part.first + u64::from(doc));
                    tally.add(Piece { codes, edges, variant: 0 }, place, |key, spelling| {
                        // A segmented word is several tokens, so its hash cannot tell a stop word.
                        for word in ends
                            .iter()
                            .filter(|it| !it.is_one_token() && !matching.stopwords.is_empty())
                        {
                            let mut own = Vec::new();
                            speller.push_spelling(&text[word.range()], &mut own)?;
                            if matching
                                .stopwords
                                .contains(&String::from_utf8_lossy(&own), segment.rules())
                            {
                                return Ok(false);
                            }
                        }
                        speller.push_terms(codes, key)?;
                        speller.push_spelling(codes, spelling).map(|()| true)
                    })?;
                }
            }
        }
        tally.finish()
    });
    read.map(drop)
}
