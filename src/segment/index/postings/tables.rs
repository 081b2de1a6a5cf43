//! Tables with an entry for each document of a stretch. Where postings are dense, going through one
//! is quicker than merging or searching, whose steps each wait for the one before.

use super::Plain;
use crate::packed::elias_fano::CHUNK;
use crate::packed::ones;
use crate::segment::Doc;
use crate::simd;

/// Sums the counts of several lists.
#[derive(Default)]
pub(super) struct Tally(Option<Box<[u32; Tally::SPAN]>>);

impl Tally {
    /// The documents that it covers at a time.
    pub(super) const SPAN: usize = 4096;

    #[inline(always)]
    fn sums(&mut self) -> &mut [u32; Tally::SPAN] {
        self.0.get_or_insert_with(|| Box::new([0; Tally::SPAN]))
    }

    /// Adds distinct documents, which lie within a span from `first`.
    #[inline(always)]
    pub(super) fn add(&mut self, first: Doc, docs: &[Doc], counts: &[u32]) {
        let (sums, place) =
            (self.sums(), |doc: Doc| doc.wrapping_sub(first) as usize % Tally::SPAN);
        let ((groups, rest), (their_counts, rest_counts)) =
            (docs.as_chunks::<4>(), counts.as_chunks::<4>());
        // A group is loaded before any of it is stored, so that no load waits for a store.
        for (docs, counts) in groups.iter().zip(their_counts) {
            let places = docs.map(place);
            let added: [u32; 4] =
                std::array::from_fn(|at| sums[places[at]].wrapping_add(counts[at]));
            (0..4).for_each(|at| sums[places[at]] = added[at]);
        }
        for (&doc, &count) in rest.iter().zip(rest_counts) {
            sums[place(doc)] = sums[place(doc)].wrapping_add(count);
        }
    }

    /// Moves to `out` the sums of `len` documents from `first` on, but for those that are 0.
    #[inline(always)]
    pub(super) fn drain(&mut self, first: Doc, len: usize, out: &mut Plain) {
        let (groups, mut kept) = (len.div_ceil(64), out.len());
        out.resize(kept + 64 * groups);
        for (sums, start) in
            self.sums().as_chunks_mut().0[..groups].iter_mut().zip((0..).step_by(64))
        {
            let mask = simd::mask_of(sums, 64, |sum| sum != 0);
            let docs = std::array::from_fn(|at| first.wrapping_add(start + at as Doc));
            for (from, to) in [(&docs, &mut out.docs), (&*sums, &mut out.counts)] {
                if let Some(to) = to[kept..].first_chunk_mut() {
                    simd::keep(from, mask, to);
                }
            }
            kept += mask.count_ones() as usize;
            *sums = [0; 64];
        }
        out.truncate(kept);
    }
}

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
