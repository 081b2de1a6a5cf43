//! Finds the windows of some number of words that occur more than once.
//!
//! Sorting a fingerprint of every window would take too long. Each window therefore has a *minimizer*:
//! the least hash among its shorter runs of words, which it shares with many of its neighbours. A first
//! pass counts those in a sketch. A window can only repeat if its minimizer does, and a second pass
//! sorts the few that are left.

use crate::error::{Error, Result};
use crate::search::corpus::{Chunk, Corpus, Reader, mix};
use crate::search::rows::{Record, put_key};
use crate::segment::Sketch;

const MAX_WORDS: usize = 10_000;
/// Shorter runs than this repeat too often by chance.
const MIN_RUN: usize = 10;
/// The bytes of a fingerprint, which start a record.
const FINGERPRINT: usize = 16;

const PRIME: u64 = (1 << 61) - 1;
const BASES: [u64; 2] = [Chunk::BASE, 0x0B5A_D4EC_EDA1_CE2B];

type Repeated = Sketch<2, 4>;

/// Where a window is.
#[derive(Clone, Copy)]
pub(super) struct Place {
    /// Its number in the database.
    pub doc: u64,
    /// The words of the document before it.
    pub word: u32,
    /// In the document's coded text.
    pub start: u32,
    pub end: u32,
}

/// `a * b + c` modulo [`PRIME`], for numbers below it.
#[inline(always)]
fn multiply_add(a: u64, b: u64, c: u64) -> u64 {
    let whole = u128::from(a) * u128::from(b) + u128::from(c);
    let sum = (whole as u64 & PRIME) + (whole >> 61) as u64;
    if sum >= PRIME { sum - PRIME } else { sum }
}

/// The windows of one chunk after another.
struct Windows {
    words: usize,
    run: usize,
    /// The bases to the power of a window's words, and the first to that of a run's.
    powers: [u64; 2],
    run_power: u64,
    /// For each word, sums over those before it, from which the hash of any stretch follows. The
    /// second is modulo [`PRIME`], and is only made if a fingerprint is asked for.
    sums: [Vec<u64>; 2],
    runs: Vec<u64>,
    /// For each stretch of windows with one minimizer: that, and the first window.
    minimizers: Vec<(u64, usize)>,
    /// Where the last minimizer is, and the words of the chunk that it was in.
    last: (usize, usize),
}

impl Windows {
    fn new(words: usize) -> Windows {
        let run = words.min(MIN_RUN.max(words / 2));
        let power = (0..words).fold(1, |power, _| multiply_add(power, BASES[1], 0));
        let (powers, run_power) =
            ([BASES[0].wrapping_pow(words as u32), power], BASES[0].wrapping_pow(run as u32));
        let (sums, runs, minimizers, last) = Default::default();
        Windows { words, run, powers, run_power, sums, runs, minimizers, last }
    }

    /// Lists the minimizers of the windows that end in a chunk. Tells whether the first was that of
    /// the window before too.
    fn read(&mut self, chunk: &Chunk<'_>) -> bool {
        let (len, choices) = (chunk.hashes.len(), self.words - self.run + 1);
        let earlier =
            (self.last.0 + chunk.carried).checked_sub(self.last.1).filter(|_| chunk.carried > 0);
        self.minimizers.clear();
        if len < self.words {
            return false;
        }
        let [sums, others] = &mut self.sums;
        others.clear();
        chunk.sum_hashes(sums);
        self.runs.clear();
        let ends = sums.iter().zip(&sums[self.run..]);
        self.runs.extend(
            ends.map(|(start, end)| mix(end.wrapping_sub(start.wrapping_mul(self.run_power)))),
        );
        // Of equal hashes the first counts, so that equal windows have theirs at the same place.
        let least = |first: usize| {
            (first..first + choices).min_by_key(|&at| self.runs[at]).unwrap_or(first)
        };
        let mut best = least(0);
        let goes_on = earlier == Some(best);
        self.minimizers.push((self.runs[best], 0));
        for window in 1..=len - self.words {
            let newest = window + choices - 1;
            if best < window || self.runs[newest] < self.runs[best] {
                // In a row of one word the next is as low, and a search from each would be slow.
                best = if self.runs[newest] < self.runs[best] {
                    newest
                } else if self.runs[window] == self.runs[best] {
                    window
                } else {
                    least(window)
                };
                self.minimizers.push((self.runs[best], window));
            }
        }
        // The least of many hashes is low, and a sketch needs them spread.
        self.minimizers.iter_mut().for_each(|it| it.0 = mix(it.0));
        self.last = (best, len);
        goes_on
    }

    /// 125 bits for the window that starts at a word of the last chunk.
    fn fingerprint(&mut self, chunk: &Chunk<'_>, first: usize) -> [u64; 2] {
        let [sums, others] = &mut self.sums;
        if others.is_empty() {
            others.push(0);
            others.extend(chunk.hashes.iter().scan(0, |sum, hash| {
                *sum = multiply_add(*sum, BASES[1], (hash >> 1) % PRIME);
                Some(*sum)
            }));
        }
        let end = first + self.words;
        [
            multiply_add(others[first], PRIME - self.powers[1], others[end]),
            sums[end].wrapping_sub(sums[first].wrapping_mul(self.powers[0])),
        ]
    }
}

pub(super) fn check_words(words: usize) -> Result<()> {
    let error = || {
        Error::Invalid(format!(
            "the fewest words of a repeated passage must be from 1 to {MAX_WORDS}"
        ))
    };
    if (1..=MAX_WORDS).contains(&words) { Ok(()) } else { Err(error()) }
}

/// Gives `visit` each later place of each window of so many `words`, with its first place. The places
/// of one window come together and in order, and the first of those is marked.
pub(super) fn for_each_copy(
    corpus: &Corpus<'_>,
    words: usize,
    mut visit: impl FnMut(Place, Place, bool) -> Result<()>,
) -> Result<()> {
    let context = &corpus.query.context;
    let minimizers = 2 * corpus.most_words()? / (words - Windows::new(words).run + 2);
    let repeated = Repeated::build((4 * minimizers).min(context.memory()? / 2), |shards| {
        let read = corpus.read("estimating", |part, docs| {
            let (mut reader, mut windows, mut writer) =
                (Reader::new(part)?, Windows::new(words), shards.writer());
            while let Some(doc) = docs()? {
                reader.open(doc)?;
                while let Some(chunk) = reader.next(words - 1)? {
                    let counted = usize::from(windows.read(&chunk));
                    windows.minimizers[counted..].iter().for_each(|it| writer.add(it.0));
                }
            }
            Ok(())
        });
        read.map(drop)
    })?;
    let sorter = context.sorter(usize::MAX)?;
    corpus.read("finding candidates", |part, docs| {
        let (mut reader, mut windows, mut out) =
            (Reader::new(part)?, Windows::new(words), sorter.buffer());
        while let Some(doc) = docs()? {
            reader.open(doc)?;
            let mut passed = 0;
            while let Some(chunk) = reader.next(words - 1)? {
                windows.read(&chunk);
                windows.minimizers.iter().for_each(|it| repeated.prefetch(it.0));
                for index in 0..windows.minimizers.len() {
                    let (hash, first) = windows.minimizers[index];
                    let end = windows
                        .minimizers
                        .get(index + 1)
                        .map_or(chunk.words.len() + 1 - words, |it| it.1);
                    for first in first..if repeated.get(hash) > 1 { end } else { first } {
                        let ends =
                            [chunk.words[first].first.start, chunk.words[first + words - 1].end];
                        let numbers = [
                            passed + first - chunk.carried,
                            ends[0] - chunk.coded.start,
                            ends[1] - chunk.coded.start,
                        ];
                        out.push(|out| {
                            windows
                                .fingerprint(&chunk, first)
                                .into_iter()
                                .for_each(|it| put_key(out, it));
                            put_key(out, part.first + u64::from(doc));
                            numbers
                                .into_iter()
                                .for_each(|it| out.extend((it as u32).to_be_bytes()));
                        })?;
                    }
                }
                passed += chunk.words.len() - chunk.carried;
            }
        }
        out.finish()
    })?;
    drop(repeated);
    let mut sorted = sorter.finish();
    let (meter, mut first, mut is_second) = (context.meter("comparing", sorted.len()), None, false);
    for step in 0.. {
        meter.tick(step)?;
        let Some((&fingerprint, rest)) =
            sorted.take().and_then(<[u8]>::split_first_chunk::<FINGERPRINT>)
        else {
            break;
        };
        let number =
            |at: usize| rest[at..].first_chunk().map_or(0, |bytes| u32::from_be_bytes(*bytes));
        let place =
            Place { doc: Record(rest).key(), word: number(8), start: number(12), end: number(16) };
        match first {
            Some((own, first)) if own == fingerprint => {
                visit(first, place, std::mem::take(&mut is_second))?
            }
            _ => (first, is_second) = (Some((fingerprint, place)), true),
        }
    }
    Ok(())
}
