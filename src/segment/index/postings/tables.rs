//! Tables with an entry for each document of a stretch. Where postings are dense, going through one
//! is quicker than merging or searching, whose steps each wait for the one before.

use crate::packed::elias_fano::CHUNK;
use crate::packed::ones;
use crate::segment::Doc;
use crate::simd;

/// For each document of a stretch, one more than its place among those that are looked up, or 0.
#[derive(Default)]
pub(crate) struct Places(Option<Box<[u8; Places::SPAN]>>);

impl Places {
    pub(super) const SPAN: usize = 1 << 15;

    /// Enters at most a chunk of documents within a span, or takes them out again.
    #[inline(always)]
    pub(super) fn set(&mut self, docs: &[Doc], are_in: bool) {
        let table = self.0.get_or_insert_with(|| Box::new([0; Places::SPAN]));
        for (&doc, place) in docs.iter().zip(1..=CHUNK as u8) {
            table[doc as usize % Places::SPAN] = place * u8::from(are_in);
        }
    }

    /// Adds each of `own_counts` whose document has a place to the one of `counts` there.
    #[inline(always)]
    pub(super) fn add_found(&self, own_docs: &[Doc], own_counts: &[u32], counts: &mut [u32]) {
        let Some(table) = &self.0 else { return };
        for (docs, own_counts) in own_docs.chunks(64).zip(own_counts.chunks(64)) {
            let mut places = [0; 64];
            for (place, &doc) in places.iter_mut().zip(docs) {
                *place = table[doc as usize % Places::SPAN];
            }
            for at in ones(simd::mask(&places, |place| place != 0)).map(|it| it as usize) {
                let count = &mut counts[usize::from(places[at % 64]) - 1];
                *count = count.wrapping_add(own_counts[at]);
            }
        }
    }
}

/// The count of each document of a stretch, in a byte. 255 stands for any count from there up.
#[repr(align(64))]
pub(crate) struct Spread([u8; Spread::SPAN]);

impl Spread {
    pub(crate) const SPAN: usize = 8192;

    pub(crate) fn new() -> Box<Spread> {
        Box::new(Spread([0; Spread::SPAN]))
    }

    /// The bytes of the first `len` documents.
    #[inline(always)]
    pub(crate) fn groups(&mut self, len: usize) -> &mut [[u8; 64]] {
        &mut self.0.as_chunks_mut().0[..len.div_ceil(64)]
    }

    /// Enters at most a chunk of documents, which lie within a span from `first`. `join` makes a
    /// count from the one so far and the document's own.
    #[inline(always)]
    pub(super) fn enter(
        &mut self,
        first: Doc,
        docs: &[Doc],
        counts: &[u32],
        join: impl Fn(u8, u8) -> u8,
    ) {
        let mut entries = [0; CHUNK];
        for ((entry, doc), &count) in entries.iter_mut().zip(docs).zip(counts) {
            *entry = (doc.wrapping_sub(first) % Spread::SPAN as u32) << 8 | count.min(255);
        }
        let place = |entry: u32| (entry >> 8) as usize % Spread::SPAN;
        let (groups, rest) = entries[..docs.len()].as_chunks();
        // A group is loaded before any of it is stored, so that no load waits for a store.
        for &[a, b, c, d] in groups {
            let joined = |entry| join(self.0[place(entry)], entry as u8);
            (self.0[place(a)], self.0[place(b)], self.0[place(c)], self.0[place(d)]) =
                (joined(a), joined(b), joined(c), joined(d));
        }
        for &entry in rest {
            self.0[place(entry)] = join(self.0[place(entry)], entry as u8);
        }
    }

    /// Adds counts that may be negative. Nothing can be taken from one that is not exact.
    #[inline(always)]
    pub(super) fn adjust(&mut self, first: Doc, docs: &[Doc], counts: &[u32]) {
        for (doc, count) in docs.iter().zip(counts) {
            let sum = &mut self.0[doc.wrapping_sub(first) as usize % Spread::SPAN];
            if *sum < 255 {
                *sum = count.wrapping_add(u32::from(*sum)).min(255) as u8;
            }
        }
    }

    /// Sets each of `counts` to that of the document in the same place. Tells whether all are exact.
    #[inline(always)]
    pub(crate) fn get(&self, first: Doc, docs: &[Doc], counts: &mut [u32]) -> bool {
        let mut most = 0;
        for (count, doc) in counts.iter_mut().zip(docs) {
            *count = self.0[doc.wrapping_sub(first) as usize % Spread::SPAN].into();
            most = most.max(*count);
        }
        most < 255
    }
}
