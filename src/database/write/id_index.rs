//! Tells which finished segments may hold an id, in bounded memory however many there are.
//!
//! The hashes of their ids are in a few scratch files, each several times as large as the next.
//! A file is a hash table in the order of its keys, so a look-up reads one place in it, and two
//! files merge in one pass.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use memmap2::Mmap;

use crate::segment::map;

/// An entry has a hash in its high bits, and in these low ones its segment's index plus one.
const SEGMENT_BITS: u32 = 24;
/// A table is merged with the next unless it has more than this many times its entries.
const GROWTH: usize = 4;

#[derive(Default)]
pub(super) struct IdIndex {
    tables: Vec<Table>,
    /// The number of segments, from the first on, that the tables cover.
    pub(super) segments: usize,
    /// The searches that the other segments have cost since then.
    pub(super) searches: u64,
}

/// Rising entries, each at its home or at the first free slot after it. A free slot is zero.
struct Table {
    slots: Mmap,
    len: usize,
}

pub(super) fn entry(hash: u64, segment: usize) -> u64 {
    hash >> SEGMENT_BITS << SEGMENT_BITS | (segment as u64 + 1)
}

/// The first slot that `hash` can have in a table of `len` entries.
fn home(hash: u64, len: usize) -> usize {
    ((u128::from(hash >> SEGMENT_BITS) * (len + len / 2) as u128) >> (64 - SEGMENT_BITS)) as usize
}

impl Table {
    fn write(dir: &Path, len: usize, entries: impl Iterator<Item = u64>) -> io::Result<Table> {
        let (mut out, mut next) =
            (BufWriter::with_capacity(1 << 16, tempfile::tempfile_in(dir)?), 0);
        for entry in entries {
            let slot = home(entry, len).max(next);
            (next..slot).try_for_each(|_| out.write_all(&[0; 8]))?;
            out.write_all(&entry.to_le_bytes())?;
            next = slot + 1;
        }
        Ok(Table { slots: map(&out.into_inner()?)?, len })
    }

    fn slots_from(&self, first: usize) -> impl Iterator<Item = u64> {
        let slots = self.slots.as_chunks().0.get(first..).unwrap_or_default();
        slots.iter().map(|slot| u64::from_le_bytes(*slot))
    }
}

impl IdIndex {
    /// Takes all of `entries`. Its files are in `dir`, and have no names.
    pub(super) fn add(&mut self, dir: &Path, entries: &mut Vec<u64>) -> io::Result<()> {
        if entries.is_empty() {
            return Ok(());
        }
        entries.sort_unstable();
        let (mut len, mut older) = (entries.len(), Vec::new());
        while let Some(table) = self.tables.pop_if(|table| table.len <= GROWTH * len) {
            len += table.len;
            older.push(table);
        }
        let mut merged: Box<dyn Iterator<Item = u64>> = Box::new(entries.drain(..));
        for table in &older {
            let (mut new, mut old) =
                (merged.peekable(), table.slots_from(0).filter(|&slot| slot != 0).peekable());
            merged = Box::new(std::iter::from_fn(move || {
                old.next_if(|old| new.peek().is_none_or(|new| old < new)).or_else(|| new.next())
            }));
        }
        self.tables.push(Table::write(dir, len, merged)?);
        Ok(())
    }

    /// The indexes of the segments that have an id with this hash, and seldom any other.
    pub(super) fn candidates(&self, hash: u64) -> impl Iterator<Item = usize> {
        let key = hash >> SEGMENT_BITS;
        self.tables.iter().rev().flat_map(move |table| {
            let slots = table.slots_from(home(hash, table.len));
            slots
                .take_while(move |&slot| slot != 0 && slot >> SEGMENT_BITS <= key)
                .filter(move |slot| slot >> SEGMENT_BITS == key)
                .map(|slot| (slot & ((1 << SEGMENT_BITS) - 1)) as usize - 1)
        })
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;

    #[test]
    fn the_tables_give_what_a_map_does_and_stay_few() {
        let (dir, mut random) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(3));
        let mut hashes: Vec<u64> = (0..5000).map(|_| random.u64(..)).collect();
        hashes.extend([0, u64::MAX]);
        let (mut index, mut expected) = (IdIndex::default(), HashMap::<u64, Vec<usize>>::new());
        for segment in 0..100 {
            random.shuffle(&mut hashes);
            let held = &hashes[..random.usize(..200)];
            held.iter().for_each(|&hash| expected.entry(hash).or_default().push(segment));
            let mut entries = held.iter().map(|&hash| entry(hash, segment)).collect();
            index.add(dir.path(), &mut entries).unwrap();
            assert!(index.tables.len() <= 6);
        }
        for hash in hashes {
            let mut found = Vec::from_iter(index.candidates(hash));
            found.sort_unstable();
            assert_eq!(found, expected.remove(&hash).unwrap_or_default());
        }
    }
}
