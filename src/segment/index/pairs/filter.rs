//! A filter of the pairs of neighbouring words, which rules out most of a phrase's candidates
//! before any list is probed or any text is read.
//!
//! The documents are cut into *zones* of equal size, each with a Bloom filter of its pairs of
//! common terms. The filters lie side by side, so that one *row* has the same bit of them all,
//! and two rows say in which zones a pair can be.

use smallvec::SmallVec;

use super::term_id_of;
use crate::dense::Rank;
use crate::error::Result;
use crate::packed::Column;
use crate::segment::file::{Lazy, Section, SegmentFile};
use crate::segment::index::common_terms::is_common;
use crate::segment::{Doc, Header, Term};
use crate::simd;

/// The most pairs of terms that a phrase asks about. Few zones pass that many by chance.
const MAX_PAIRS: usize = 12;

/// The two rows of a pair, among `rows`.
#[inline(always)]
pub(super) fn rows_of(first: Rank, second: Rank, rows: u32) -> [usize; 2] {
    let mix = |bits: u64| {
        let product = bits.wrapping_mul(0x9E37_79B9_7F4A_7C15);
        product ^ product >> 32
    };
    let hash = mix(mix(u64::from(first.0) << 32 | u64::from(second.0)));
    [hash >> 32, hash & 0xFFFF_FFFF].map(|half| ((half * u64::from(rows)) >> 32) as usize)
}

/// The bits of a pair's two rows.
type Rows<'a> = [&'a [u8]; 2];

#[derive(Clone, Copy)]
pub(crate) struct Pairs<'a> {
    bits: Lazy<'a>,
    rows: u32,
    row_len: usize,
    /// The zone of each run of `1 << zone_shift` documents.
    zones: Column<'a>,
    zone_shift: u32,
}

impl<'a> Pairs<'a> {
    #[inline]
    pub(in crate::segment) fn open(
        file: &'a SegmentFile,
        header: &Header,
    ) -> Result<Option<Pairs<'a>>> {
        let (bits, row_len) = (file.lazy(Section::Pairs), header.zones as usize / 8);
        let Some(rows) = bits.unchecked().len().checked_div(row_len) else { return Ok(None) };
        let zones = file.column(Section::PairZones)?;
        Ok(Some(Pairs { bits, rows: rows as u32, row_len, zones, zone_shift: header.zone_shift }))
    }

    #[inline(always)]
    fn zone(&self, doc: Doc) -> usize {
        self.zones.get((doc >> self.zone_shift) as usize) as usize
    }

    #[inline]
    fn rows(&self, first: Rank, second: Rank) -> Result<Rows<'a>> {
        let row = |row: usize| self.bits.get(row * self.row_len..(row + 1) * self.row_len);
        let [one, other] = rows_of(first, second, self.rows);
        Ok([row(one)?, row(other)?])
    }

    /// Whether the terms with these ids can be neighbours in `doc`.
    pub(in crate::segment) fn allow(&self, doc: Doc, first: Rank, second: Rank) -> Result<bool> {
        Ok(self.rows(first, second)?.iter().all(|row| has_zone(row, self.zone(doc))))
    }

    /// The filter for a phrase, given the terms of each two neighbouring words. Its rows are
    /// asked for now, and read when it is used.
    #[inline]
    pub(crate) fn filter<'t>(
        self,
        neighbours: impl Iterator<Item = [&'t [Term<'t>]; 2]>,
    ) -> Result<PairFilter<'a>> {
        let mut filter = PairFilter { pairs: self, choices: SmallVec::new() };
        for [firsts, seconds] in neighbours {
            let mut left = firsts.len().saturating_mul(seconds.len());
            if left > MAX_PAIRS - filter.choices.len()
                || firsts.iter().chain(seconds).any(|term| !is_common(term.occurrences))
            {
                continue;
            }
            for first in firsts.iter().filter_map(term_id_of) {
                for second in seconds.iter().filter_map(term_id_of) {
                    let rows = self.rows(first, second)?;
                    for row in rows {
                        (0..row.len().min(512) + 63)
                            .step_by(64)
                            .for_each(|at| simd::prefetch(row, at));
                    }
                    left -= 1;
                    filter.choices.push((rows, left == 0));
                }
            }
        }
        Ok(filter)
    }
}

#[inline(always)]
fn has_zone(row: &[u8], zone: usize) -> bool {
    row.get(zone / 8).is_some_and(|byte| byte >> (zone % 8) & 1 != 0)
}

pub(crate) struct PairFilter<'a> {
    pairs: Pairs<'a>,
    /// The rows of each pair of terms, and whether it is the last choice for its two words.
    choices: SmallVec<[(Rows<'a>, bool); MAX_PAIRS]>,
}

impl PairFilter<'_> {
    /// Takes out of `docs` those in whose zones some two neighbours never meet.
    #[inline]
    pub(crate) fn retain(&self, docs: &mut Vec<Doc>) {
        if self.choices.is_empty() {
            return;
        }
        let len = self.pairs.row_len;
        let (mut allowed, mut any) =
            (SmallVec::<[u8; 256]>::from_elem(0xFF, len), SmallVec::<[u8; 256]>::from_elem(0, len));
        simd::dispatch(
            #[inline(always)]
            || {
                let (allowed, any) = (&mut allowed[..], &mut any[..]);
                for &([one, other], is_last) in &self.choices {
                    any.iter_mut()
                        .zip(one)
                        .zip(other)
                        .for_each(|((any, one), other)| *any |= one & other);
                    if is_last {
                        allowed
                            .iter_mut()
                            .zip(&mut *any)
                            .for_each(|(allowed, any)| *allowed &= std::mem::take(any));
                    }
                }
                simd::retain(
                    docs,
                    #[inline(always)]
                    |doc| has_zone(allowed, self.pairs.zone(doc)),
                );
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use crate::segment::tests::segment_of;

    #[test]
    fn the_filter_keeps_every_document_with_a_pair_and_drops_many_others() {
        let mut random = fastrand::Rng::with_seed(34);
        let documents: Vec<Vec<u32>> = (0..3000)
            .map(|_| (0..random.usize(..60)).map(|_| random.u32(..400)).collect())
            .collect();
        let text = |words: &Vec<u32>| {
            words.iter().flat_map(|word| format!("w{word}, ").into_bytes()).collect()
        };
        let (_dir, segment) = segment_of(&documents.iter().map(text).collect::<Vec<_>>());
        let (terms, pairs) = (segment.terms().unwrap(), segment.pairs().unwrap().unwrap());
        let mut kept = 0;
        for round in 0..300 {
            // In every other round, the second word is either of two.
            let words: Vec<u32> = (0..2 + round % 2).map(|_| random.u32(..400)).collect();
            let (keys, mut found) = (words.iter().map(|word| format!("w{word}")), Vec::new());
            let keep = |_: &[u8], term| {
                found.extend(term);
                Ok(())
            };
            terms.find_all(&keys.collect::<Vec<_>>(), keep).unwrap();
            let mut docs: Vec<u32> = (0..3000).collect();
            pairs.filter([[&found[..1], &found[1..]]].into_iter()).unwrap().retain(&mut docs);
            for (doc, text) in (0..).zip(&documents) {
                let has_pair = text
                    .windows(2)
                    .any(|pair| pair[0] == words[0] && words[1..].contains(&pair[1]));
                assert!(!has_pair || docs.binary_search(&doc).is_ok());
            }
            kept += if round % 2 == 0 { docs.len() } else { 0 };
        }
        assert!(kept < 150 * 3000 * 2 / 3, "{kept}");
    }
}
