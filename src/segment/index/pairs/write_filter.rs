//! Builds the filter of pairs, one zone after another, and then turns the zones into rows.

use std::hint::select_unpredictable;

use super::filter::Entry;
use super::source::{Census, RARE, Words};
use crate::dense::Rank;
use crate::error::Result;
use crate::packed::write_column;
use crate::segment::file::{Section, SectionWriter};
use crate::segment::header::Header;
use crate::segment::index::common_terms::MIN_COMMON;
use crate::segment::scratch::{Scratch, Spool};
use crate::simd;

/// The blocks in a zone. In smaller zones fewer pairs repeat, which fills the filter; in larger
/// ones, more pairs truly occur somewhere.
const ZONE_BLOCKS: u64 = 128;
/// The size of the filter, in bits for each pair of the text: for short documents, and for long
/// ones, in which a false candidate costs more.
const BITS_PER_PAIR: [f64; 2] = [1.33, 1.56];
/// The same in the fast layout, whose triples are of terms that are one word in 2¹⁴.
const FAST_BITS_PER_PAIR: f64 = 5.4;
const FREQUENT_SHIFT: u32 = 14;

/// A zone, and its bit of each row, or those that some of its documents set.
pub(super) type ZoneBits = (u32, Vec<u64>);

pub(super) struct FilterPlan {
    zones: u32,
    zone_shift: u32,
    rows: u32,
    /// The zone of each run of documents.
    runs: Vec<u32>,
    /// See [`Header::frequent`]; and by their ids, which terms are. The last is not.
    frequent: u32,
    is_frequent: Vec<bool>,
}

impl FilterPlan {
    /// Too little text gets no filter.
    pub(super) fn new(
        census: &Census<'_>,
        mut lengths: impl Iterator<Item = u64>,
        block_shift: u32,
        is_fast: bool,
    ) -> Option<FilterPlan> {
        let &Census { documents, words, usual_length, common } = census;
        // A zone holds whole documents, and one that is overfull lets every pair through.
        let zone_words = (ZONE_BLOCKS << block_shift).max(4 * usual_length);
        let zones = Some((words / zone_words / 8 * 8) as u32).filter(|&zones| zones > 0)?;
        let named: u64 = common.iter().map(|term| u64::from(term.1)).sum();
        let pairs = named as f64 * named as f64 / words as f64;
        let bits = BITS_PER_PAIR[usize::from(usual_length > 4 << block_shift)];
        let bits = if is_fast { FAST_BITS_PER_PAIR } else { bits };
        let rows = Some((bits * pairs / f64::from(zones)) as u32).filter(|&rows| rows > 0)?;

        // A run goes to the zone that its middle word falls in.
        let (zone_shift, mut before) = ((documents / (8 * zones as usize)).max(1).ilog2(), 0);
        let runs = (0..documents.div_ceil(1 << zone_shift)).map(|_| {
            let own: u64 = lengths.by_ref().take(1 << zone_shift).sum();
            before += own;
            ((before - own.div_ceil(2)) * u64::from(zones) / (words + 1)) as u32
        });
        let frequent = if is_fast { ((words >> FREQUENT_SHIFT) as u32).max(MIN_COMMON) } else { 0 };
        let ids =
            common.iter().filter(|term| is_fast && term.1 >= frequent).map(|it| it.0 as usize);
        let mut is_frequent = vec![false; ids.clone().max().unwrap_or(0) + 2];
        ids.for_each(|id| is_frequent[id] = true);
        Some(FilterPlan { zones, zone_shift, rows, runs: runs.collect(), frequent, is_frequent })
    }

    fn empty_zone(&self) -> Vec<u64> {
        vec![0; self.rows.div_ceil(64) as usize]
    }

    #[inline(always)]
    fn mark_document(&self, terms: &[u32], marks: &mut [u8]) {
        let pair = |a: u32, b: u32| (Entry::pair(Rank(a), Rank(b)), (a | b) & RARE == 0);
        self.mark(
            terms,
            marks,
            #[inline(always)]
            |&[a, b]| pair(a, b),
        );
        if self.frequent > 0 {
            self.mark(
                terms,
                marks,
                #[inline(always)]
                |&[a, b]| (pair(a, b).0.again(), pair(a, b).1),
            );
            let is_frequent =
                |id: u32| self.is_frequent[(id as usize).min(self.is_frequent.len() - 1)];
            self.mark(
                terms,
                marks,
                #[inline(always)]
                |&[a, b, c]| {
                    (pair(a, b).0.then(Rank(c)), is_frequent(a) & is_frequent(b) & is_frequent(c))
                },
            );
        }
    }

    /// Marks the rows of what `entry` gives for each `N` words in a row, if it says to. The last of
    /// `marks` takes the others.
    #[inline(always)]
    fn mark<const N: usize>(
        &self,
        terms: &[u32],
        marks: &mut [u8],
        entry: impl Fn(&[u32; N]) -> (Entry, bool),
    ) {
        let (nowhere, mut group) = ((marks.len() as u64 - 1) * (1 << 32 | 1), [0; 64]);
        for start in (0..terms.len().saturating_sub(N - 1)).step_by(64) {
            let terms = &terms[start..terms.len().min(start + 63 + N)];
            for (own, words) in group.iter_mut().zip(terms.array_windows()) {
                let (entry, is_wanted) = entry(words);
                let [one, other] = entry.rows(self.rows);
                *own = select_unpredictable(is_wanted, (one as u64) << 32 | other as u64, nowhere);
            }
            simd::for_each_loaded(&group[..terms.len() + 1 - N], |both| {
                (marks[both as u32 as usize], marks[(both >> 32) as usize]) = (1, 1);
            });
        }
    }

    /// The bits that `words` set in their zones.
    pub(super) fn find(&self, words: &Words) -> Vec<ZoneBits> {
        // A byte for each row is set with a store alone, and those of a zone stay in the cache.
        let mut marks = vec![0u8; self.rows.next_multiple_of(64) as usize + 1];
        let zone_of = |doc: u32| self.runs[(doc >> self.zone_shift) as usize];
        let (mut documents, mut found) = (words.documents().peekable(), Vec::new());
        simd::dispatch(
            #[inline(always)]
            || {
                let marks = marks.as_mut_slice();
                while let Some((doc, terms)) = documents.next() {
                    self.mark_document(terms, marks);
                    if documents.peek().is_none_or(|next| zone_of(next.0) != zone_of(doc)) {
                        let bits =
                            marks.as_chunks().0.iter().map(|it| simd::mask(it, |mark| mark != 0));
                        found.push((zone_of(doc), bits.collect()));
                        marks.fill(0);
                    }
                }
            },
        );
        found
    }
}

pub(super) struct FilterWriter<'a> {
    plan: &'a FilterPlan,
    memory: usize,
    /// The bits of the zones before the one that is being filled.
    done: Spool,
    open: ZoneBits,
}

impl<'a> FilterWriter<'a> {
    pub(super) fn new(plan: &'a FilterPlan, memory: usize, scratch: &Scratch) -> Self {
        FilterWriter { plan, memory, done: scratch.spool(), open: (0, plan.empty_zone()) }
    }

    fn end_zones_before(&mut self, zone: u32) {
        while self.open.0 < zone {
            self.done
                .append(|out| out.extend(self.open.1.iter().flat_map(|word| word.to_le_bytes())));
            self.open.1.fill(0);
            self.open.0 += 1;
        }
    }

    pub(super) fn add(&mut self, zones: &[ZoneBits]) {
        for (zone, bits) in zones {
            self.end_zones_before(*zone);
            self.open.1.iter_mut().zip(bits).for_each(|(word, more)| *word |= more);
        }
    }

    pub(super) fn write(mut self, header: &mut Header, out: &mut SectionWriter<'_>) -> Result<()> {
        let &FilterPlan { zones, zone_shift, rows, ref runs, frequent, .. } = self.plan;
        (header.zones, header.zone_shift, header.frequent) = (zones, zone_shift, frequent);
        self.end_zones_before(zones);
        let (done, width) = (self.done.finish()?, self.open.1.len());
        let (words, row_len) = (done.as_chunks().0, zones as usize / 8);
        // A band of rows is made at a time, from a few words of each zone.
        let band_width = (self.memory / (64 * row_len)).clamp(1, 32);
        let mut band = vec![0; 64 * band_width.min(width) * row_len];
        for first in (0..width).step_by(band_width) {
            for (stripe, zones) in words.chunks(64 * width).enumerate() {
                let len = zones.len() / width / 8;
                for (column, rows) in (first..width).zip(band.chunks_mut(64 * row_len)) {
                    let word = |zone| zones.get(zone * width + column).copied().unwrap_or_default();
                    let square = transposed(std::array::from_fn(|it| u64::from_le_bytes(word(it))));
                    for (row, bits) in rows.chunks_mut(row_len).zip(square) {
                        row[8 * stripe..][..len].copy_from_slice(&bits.to_le_bytes()[..len]);
                    }
                }
            }
            let left = (rows as usize - 64 * first) * row_len;
            out.append(Section::Pairs, &band[..left.min(band.len())])?;
        }
        out.append_all(Section::PairZones, write_column(runs.iter().map(|&zone| zone.into())))
    }
}

/// Moves bit `j` of word `i` to bit `i` of word `j`, by swapping ever smaller blocks.
fn transposed(mut square: [u64; 64]) -> [u64; 64] {
    for size in [32, 16, 8, 4, 2, 1] {
        let low = u64::MAX / ((1 << size) + 1);
        for pair in square.chunks_exact_mut(2 * size) {
            let (upper, lower) = pair.split_at_mut(size);
            for (upper, lower) in upper.iter_mut().zip(lower) {
                let differences = (*upper >> size ^ *lower) & low;
                *upper ^= differences << size;
                *lower ^= differences;
            }
        }
    }
    square
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_square_is_transposed_as_it_would_be_bit_by_bit() {
        let mut random = fastrand::Rng::with_seed(43);
        let square: [u64; 64] = std::array::from_fn(|_| random.u64(..));
        let column =
            |bit: usize| (0..64).map(|word| (square[word] >> bit & 1) << word).sum::<u64>();
        assert_eq!(transposed(square), std::array::from_fn(column));
    }
}
