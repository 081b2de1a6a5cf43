//! A hash table of the common terms, in front of the FSTs.
//!
//! A walk through an FST waits for memory at nearly every byte of a key. This table waits once,
//! and holds the terms of some 19 in 20 words of a large collection.

use crate::error::Result;
use crate::packed::{Column, write_column};
use crate::segment::file::{Lazy, Section, SectionWriter, SegmentFile};

/// The bits of a term's hash that its slot repeats.
const TAG_BITS: u32 = 8;
/// How far from its own slot a term can be. One that finds no room is left to the FSTs.
const REACH: usize = 16;

pub(crate) const MIN_COMMON: u32 = 64;

/// Whether a term with this many occurrences is in the table, and its pairs in their filter.
#[inline(always)]
pub(crate) fn is_common(occurrences: u32) -> bool {
    occurrences >= MIN_COMMON
}

/// FNV-1a, and then a product that spreads its last bytes.
#[inline]
pub(crate) fn hash(key: &[u8]) -> u64 {
    let step = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01B3);
    key.iter().fold(0xCBF2_9CE4_8422_2325, step).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

#[inline(always)]
fn home(hash: u64, slots: u32) -> usize {
    (((hash >> 32) * u64::from(slots)) >> 32) as usize
}

#[inline(always)]
fn tag(hash: u64) -> u64 {
    hash >> 32 & ((1 << TAG_BITS) - 1)
}

/// Writes the table of `terms`, each a hash and an address, and gives its number of slots.
pub(crate) fn write(terms: &[(u64, usize)], out: &mut SectionWriter<'_>) -> Result<u32> {
    if terms.is_empty() {
        return Ok(0);
    }
    let slots = (2 * terms.len()) as u32;
    let mut table = vec![0; slots as usize + REACH - 1];
    for &(hash, address) in terms {
        let near = &mut table[home(hash, slots)..][..REACH];
        if let Some(free) = near.iter_mut().find(|slot| **slot == 0) {
            *free = (address as u64 + 1) << TAG_BITS | tag(hash);
        }
    }
    out.append_all(Section::CommonTerms, write_column(table.iter().copied()))?;
    Ok(slots)
}

#[derive(Clone, Copy)]
pub(crate) struct CommonTerms<'a> {
    section: Lazy<'a>,
    table: Column<'a>,
    slots: u32,
}

impl<'a> CommonTerms<'a> {
    #[inline]
    pub(crate) fn open(file: &'a SegmentFile, slots: u32) -> Result<CommonTerms<'a>> {
        let section = file.lazy(Section::CommonTerms);
        let bytes = if slots == 0 { &[] } else { section.get_padded(0..Column::HEAD)? };
        Ok(CommonTerms { section, table: Column::new(bytes), slots })
    }

    #[inline]
    pub(crate) fn prefetch(&self, hash: u64) {
        self.table.prefetch(home(hash, self.slots));
    }

    /// The address of a term that may have this hash. Its entry has its key, which settles that.
    #[inline]
    pub(crate) fn guess(&self, hash: u64) -> Result<Option<usize>> {
        if self.slots == 0 {
            return Ok(None);
        }
        let first = home(hash, self.slots);
        self.section.get(self.table.bytes_of(first..first + REACH))?;
        let mut near =
            (first..first + REACH).map(|slot| self.table.get(slot)).take_while(|&slot| slot != 0);
        let found = near.find(|slot| slot & ((1 << TAG_BITS) - 1) == tag(hash));
        Ok(found.map(|slot| ((slot >> TAG_BITS) as usize).wrapping_sub(1)))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use tantivy_fst::automaton::AlwaysMatch;

    use super::*;
    use crate::segment::index::terms::ALL_KEYS;
    use crate::segment::tests::segment_of;

    #[test]
    fn a_look_up_finds_what_a_listing_of_the_fsts_does() {
        let word = |number: usize| format!("w{number} ").repeat([1, 63, 64, 65][number % 4]);
        let (_dir, segment) = segment_of(&[(0..6000).map(word).collect::<String>().into_bytes()]);
        let (terms, mut listed) = (segment.terms().unwrap(), BTreeMap::new());
        let list = |key: &[u8], term: crate::segment::Term<'_>| {
            listed.insert(key.to_vec(), term.address);
            Ok(())
        };
        terms.search(&AlwaysMatch, ALL_KEYS, list).unwrap();

        let table = CommonTerms::open(&segment.file, segment.header().common_slots).unwrap();
        let keys: Vec<String> = (0..9000).map(|number| format!("w{number}")).collect();
        let (mut right, mut wrong) = (0, 0);
        let check = |key: &[u8], term: Option<crate::segment::Term<'_>>| {
            assert_eq!(term.map(|term| term.address), listed.get(key).copied());
            if let Some(guess) = table.guess(hash(key))? {
                *(if listed.get(key) == Some(&guess) { &mut right } else { &mut wrong }) += 1;
            }
            Ok(())
        };
        terms.find_all(&keys, check).unwrap();
        assert!(right > 2950 && (1..200).contains(&wrong), "{right} right, {wrong} wrong");
    }
}
