//! A filter of the pairs of neighbouring words, which rules out most of a phrase's candidates
//! before any list is probed or any text is read.
//!
//! The documents are cut into *zones* of equal size, each with a Bloom filter of its pairs of
//! common terms. The filters lie side by side, so that one *row* has the same bit of them all,
//! and two rows say in which zones a pair can be.
//!
//! In the fast layout the filter is nearly four times as large. A pair has four rows there, and each
//! triple of frequent terms has two: its pairs are in most zones, and rule out little.

use smallvec::SmallVec;

use super::term_id_of;
use crate::dense::Rank;
use crate::error::Result;
use crate::packed::Column;
use crate::segment::file::{Lazy, Section, SegmentFile};
use crate::segment::index::common_terms::is_common;
use crate::segment::{Doc, Header, Term};
use crate::simd;

/// The most pairs of rows that a phrase asks about. Few zones pass that many by chance.
const MAX_PAIRS: usize = 12;

/// What has two rows in the filter.
#[derive(Clone, Copy)]
pub(in crate::segment) struct Entry(u64);

#[inline(always)]
fn mix(bits: u64) -> u64 {
    let product = bits.wrapping_mul(0x9E37_79B9_7F4A_7C15);
    product ^ product >> 32
}

impl Entry {
    #[inline(always)]
    pub(in crate::segment) fn pair(first: Rank, second: Rank) -> Entry {
        Entry(mix(mix(u64::from(first.0) << 32 | u64::from(second.0))))
    }

    /// A pair's second entry, in the fast layout.
    #[inline(always)]
    pub(super) fn again(self) -> Entry {
        Entry(mix(self.0))
    }

    /// The triple that a pair starts.
    #[inline(always)]
    pub(in crate::segment) fn then(self, third: Rank) -> Entry {
        Entry(mix(mix(self.0 ^ (u64::from(third.0) + 1))))
    }

    /// Its two rows, among `rows`.
    #[inline(always)]
    pub(super) fn rows(self, rows: u32) -> [usize; 2] {
        [self.0 >> 32, self.0 & 0xFFFF_FFFF].map(|half| ((half * u64::from(rows)) >> 32) as usize)
    }
}

/// The bits of an entry's two rows.
type Rows<'a> = [&'a [u8]; 2];

#[derive(Clone, Copy)]
pub(crate) struct Pairs<'a> {
    bits: Lazy<'a>,
    rows: u32,
    row_len: usize,
    /// The zone of each run of `1 << zone_shift` documents.
    zones: Column<'a>,
    zone_shift: u32,
    /// See [`Header::frequent`].
    frequent: u32,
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
        let &Header { zone_shift, frequent, .. } = header;
        Ok(Some(Pairs { bits, rows: rows as u32, row_len, zones, zone_shift, frequent }))
    }

    #[inline(always)]
    fn zone(&self, doc: Doc) -> usize {
        self.zones.get((doc >> self.zone_shift) as usize) as usize
    }

    #[inline]
    fn rows(&self, entry: Entry) -> Result<Rows<'a>> {
        let row = |row: usize| self.bits.get(row * self.row_len..(row + 1) * self.row_len);
        let [one, other] = entry.rows(self.rows);
        Ok([row(one)?, row(other)?])
    }

    /// Whether `doc` can have an entry, which `is_pair` or else a triple.
    pub(in crate::segment) fn allow(&self, doc: Doc, entry: Entry, is_pair: bool) -> Result<bool> {
        let has = |entry| Ok(self.rows(entry)?.iter().all(|row| has_zone(row, self.zone(doc))));
        Ok(has(entry)? && (!is_pair || self.frequent == 0 || has(entry.again())?))
    }

    /// The filter for a phrase, given the terms of each of its words. Its rows are asked for now,
    /// and read when it is used.
    #[inline]
    pub(crate) fn filter(self, words: &[&[Term<'_>]]) -> Result<PairFilter<'a>> {
        let mut filter = PairFilter { pairs: self, choices: SmallVec::new() };
        let pairs = || {
            let is_known = |pair: &&[&[Term<'_>]]| {
                pair.iter().copied().flatten().all(|it| is_common(it.occurrences))
            };
            words
                .windows(2)
                .filter(is_known)
                .map(|pair| (pair[0].len().saturating_mul(pair[1].len()), entries(pair)))
        };
        pairs().try_for_each(|(len, entries)| filter.require(len, entries))?;
        if self.frequent == 0 {
            return Ok(filter);
        }
        for triple in words.windows(3) {
            if triple.iter().copied().flatten().all(|term| term.occurrences >= self.frequent) {
                let thirds = || triple[2].iter().filter_map(term_id_of);
                let all = entries(triple).flat_map(|pair| thirds().map(move |it| pair.then(it)));
                filter
                    .require(triple.iter().fold(1, |len, it| it.len().saturating_mul(len)), all)?;
            }
        }
        pairs().try_for_each(|(len, entries)| filter.require(len, entries.map(Entry::again)))?;
        Ok(filter)
    }
}

/// The entries of the first two of some words, whose terms are common.
#[inline(always)]
fn entries<'t>(words: &'t [&[Term<'_>]]) -> impl Iterator<Item = Entry> + 't {
    let ids = move |word: usize| words[word].iter().filter_map(term_id_of);
    ids(0).flat_map(move |first| ids(1).map(move |second| Entry::pair(first, second)))
}

#[inline(always)]
fn has_zone(row: &[u8], zone: usize) -> bool {
    row.get(zone / 8).is_some_and(|byte| byte >> (zone % 8) & 1 != 0)
}

pub(crate) struct PairFilter<'a> {
    pairs: Pairs<'a>,
    /// The rows of each entry, and whether it is the last choice for its words.
    choices: SmallVec<[(Rows<'a>, bool); MAX_PAIRS]>,
}

impl PairFilter<'_> {
    /// Asks for any of these `len` entries, if there is room for them.
    #[inline(always)]
    fn require(&mut self, len: usize, entries: impl Iterator<Item = Entry>) -> Result<()> {
        if len > MAX_PAIRS - self.choices.len() {
            return Ok(());
        }
        for (entry, left) in entries.zip((0..len).rev()) {
            let rows = self.pairs.rows(entry)?;
            for row in rows {
                (0..row.len().min(512) + 63).step_by(64).for_each(|at| simd::prefetch(row, at));
            }
            self.choices.push((rows, left == 0));
        }
        Ok(())
    }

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
            pairs.filter(&[&found[..1], &found[1..]]).unwrap().retain(&mut docs);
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
