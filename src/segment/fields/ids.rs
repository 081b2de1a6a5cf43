//! The documents' ids, in the documents' order, with a sorted view for look-ups.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::quality::RandomState;
use rayon::prelude::*;

use crate::error::Result;
use crate::packed::sort_prefix;
use crate::segment::file::{Section, SegmentFile};
use crate::segment::strings::{self, Strings};
use crate::segment::text::documents::Doc;

/// The indexes of `ids`, in the order of their bytes.
pub(in crate::segment) fn sort(ids: &[&[u8]]) -> impl Iterator<Item = Doc> + use<> {
    // Ids often differ only after a long common start, which would leave the keys all equal.
    let shared = ids.iter().fold(ids.first().map_or(0, |id| id.len()), |shared, id| {
        ids[0][..shared].iter().zip(*id).take_while(|(a, b)| a == b).count()
    });
    let mut order: Vec<(u64, Doc)> =
        ids.iter().map(|id| sort_prefix(&id[shared..])).zip(0..).collect();
    order.par_sort_unstable_by(|a, b| {
        a.0.cmp(&b.0).then_with(|| ids[a.1 as usize].cmp(ids[b.1 as usize]))
    });
    order.into_iter().map(|entry| entry.1)
}

/// Merges the sorted ids of several segments, each within a range of places in its order. `visit`
/// is given each id with the index of its segment and its document.
pub(crate) fn merge_sorted(
    mut cursors: Vec<(Ids<'_>, Range<usize>)>,
    mut visit: impl FnMut(&[u8], usize, Doc) -> Result<()>,
) -> Result<()> {
    let count = cursors.len();
    // Replaces `id` with the next of a segment, and gives its document.
    let mut next = |segment: usize, id: &mut Vec<u8>| -> Result<Option<Doc>> {
        let (ids, places) = &mut cursors[segment];
        let Some(place) = places.next() else { return Ok(None) };
        let doc = ids.in_order(place)?;
        id.clear();
        ids.append(doc, id).map(|()| Some(doc))
    };
    let mut heap = BinaryHeap::with_capacity(count);
    for segment in 0..count {
        let mut id = Vec::new();
        heap.extend(next(segment, &mut id)?.map(|doc| Reverse((id, segment, doc))));
    }
    while let Some(mut least) = heap.peek_mut() {
        let Reverse((id, segment, doc)) = &mut *least;
        visit(id, *segment, *doc)?;
        match next(*segment, id)? {
            Some(next) => *doc = next,
            None => _ = PeekMut::pop(least),
        }
    }
    Ok(())
}

#[derive(Clone, Copy)]
pub(crate) struct Ids<'a> {
    file: &'a SegmentFile,
    strings: Strings<'a>,
    len: usize,
}

impl<'a> Ids<'a> {
    pub(crate) fn open(file: &'a SegmentFile, documents: u32) -> Result<Ids<'a>> {
        Ok(Ids { file, strings: Strings::open(file, strings::IDS)?, len: documents as usize })
    }

    /// Appends a document's id to `out`.
    #[inline]
    pub(crate) fn append(&self, doc: Doc, out: &mut Vec<u8>) -> Result<()> {
        self.strings.append(doc as usize, out)
    }

    pub(crate) fn get(&self, doc: Doc) -> Result<String> {
        let mut id = Vec::new();
        self.append(doc, &mut id)?;
        String::from_utf8(id).map_err(|_| self.file.malformed(Section::Ids))
    }

    /// The same, in place of what `buffer` holds.
    #[inline]
    pub(crate) fn read<'b>(&self, doc: Doc, buffer: &'b mut Vec<u8>) -> Result<&'b str> {
        buffer.clear();
        self.append(doc, buffer)?;
        str::from_utf8(buffer).map_err(|_| self.file.malformed(Section::Ids))
    }

    /// Asks for the memory that reading a document's id will need.
    #[inline]
    pub(crate) fn prefetch(&self, doc: Doc) {
        self.strings.prefetch(doc as usize);
    }

    /// Calls `visit` with the number and the id of each of `docs`.
    pub(crate) fn for_each(&self, docs: Range<Doc>, visit: impl FnMut(usize, &[u8])) -> Result<()> {
        self.strings.for_each(docs.start as usize..self.len.min(docs.end as usize), visit)
    }

    /// The document whose id has this place in their sorted order.
    pub(crate) fn in_order(&self, place: usize) -> Result<Doc> {
        let doc = self.file.column(Section::IdOrder)?.get(place);
        let malformed = || self.file.malformed(Section::IdOrder);
        (doc < self.len as u64).then_some(doc as Doc).ok_or_else(malformed)
    }

    /// The document with this id, deleted or not.
    pub(crate) fn find(&self, id: &str) -> Result<Option<Doc>> {
        self.search(id)?.ok().map(|place| self.in_order(place)).transpose()
    }

    /// The place that an id has in the sorted order, or else the one that it would have.
    pub(crate) fn search(&self, id: &str) -> Result<Result<usize, usize>> {
        let order = self.file.column(Section::IdOrder)?;
        let (mut low, mut high) = (0, self.len);
        let mut other = Vec::with_capacity(64);
        while low < high {
            let middle = low + (high - low) / 2;
            // Both ways are fetched while this id is compared.
            self.strings.prefetch(order.get(low + (middle - low) / 2) as usize);
            self.strings.prefetch(order.get((middle + 1 + high) / 2) as usize);
            let doc = order.get(middle) as Doc;
            other.clear();
            self.append(doc, &mut other)?;
            match other.as_slice().cmp(id.as_bytes()) {
                std::cmp::Ordering::Less => low = middle + 1,
                std::cmp::Ordering::Greater => high = middle,
                std::cmp::Ordering::Equal => return Ok(Ok(middle)),
            }
        }
        Ok(Err(low))
    }
}

/// A hash table of a segment's ids, in memory. A search of the sorted ids waits for memory some
/// forty times, and this three times.
pub(crate) struct IdTable {
    hasher: RandomState,
    /// One more than a document's number, under some bits of its id's hash; or zero.
    slots: Vec<u32>,
    doc_mask: u32,
}

impl IdTable {
    pub(crate) fn build(ids: &Ids<'_>) -> Result<IdTable> {
        let (hasher, mut hashes) = (RandomState::default(), Vec::new());
        ids.for_each(0..Doc::MAX, |_, id| hashes.push(hasher.hash_one(id)))?;
        let doc_mask = u32::MAX >> (hashes.len() as u32 | 1).leading_zeros();
        let mut table = IdTable { hasher, slots: vec![0; hashes.len() * 3 / 2 + 1], doc_mask };
        for (&hash, number) in hashes.iter().zip(1..) {
            if let Some(free) = table.places(hash).find(|&place| table.slots[place] == 0) {
                table.slots[free] = hash as u32 & !doc_mask | number;
            }
        }
        Ok(table)
    }

    fn places(&self, hash: u64) -> impl Iterator<Item = usize> + use<> {
        let home = ((u128::from(hash) * self.slots.len() as u128) >> 64) as usize;
        (home..self.slots.len()).chain(0..home)
    }

    /// The documents that may have this id. It is seldom more than the one that has.
    pub(crate) fn candidates(&self, id: &str) -> impl Iterator<Item = Doc> {
        let hash = self.hasher.hash_one(id.as_bytes());
        let slots = self.places(hash).map(|place| self.slots[place]).take_while(|&slot| slot != 0);
        slots
            .filter(move |slot| (slot ^ hash as u32) & !self.doc_mask == 0)
            .map(|slot| (slot & self.doc_mask) - 1)
    }
}

#[cfg(test)]
mod tests {
    use crate::segment::tests::segment_of;

    #[test]
    fn the_table_finds_what_the_sorted_ids_do() {
        let (_dir, segment) = segment_of(&vec![b"otter".to_vec(); 3000]);
        for number in 0..4000 {
            let expected = (number < 3000).then_some(number);
            assert_eq!(segment.ids().unwrap().find(&number.to_string()).unwrap(), expected);
            assert_eq!(segment.find(&number.to_string()).unwrap(), expected);
        }
        assert!(segment.cache.id_table.get().is_some());
    }
}
