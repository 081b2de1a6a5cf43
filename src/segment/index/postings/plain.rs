//! Postings in plain arrays, for those that a query works out.

use super::List;
use crate::packed::elias_fano::CHUNK;
use crate::packed::ones;
use crate::segment::Doc;
use crate::simd;

/// The postings of the longer side that a merge passes in one step.
const STRIDE: usize = 8;

/// Rising documents, each with its count. Counts add up with wrapping, so one that is to be taken
/// away is its negative.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Plain {
    pub(crate) docs: Vec<Doc>,
    pub(crate) counts: Vec<u32>,
}

impl FromIterator<(Doc, u32)> for Plain {
    fn from_iter<I: IntoIterator<Item = (Doc, u32)>>(postings: I) -> Plain {
        let (docs, counts) = postings.into_iter().unzip();
        Plain { docs, counts }
    }
}

impl Plain {
    /// The sum of some lists, less the one that is `removed`, by a sort. It suits few postings.
    pub(crate) fn sorted<'a>(added: impl Iterator<Item = List<'a>>, removed: List<'a>) -> Plain {
        let (mut all, mut buffers) = (Vec::with_capacity(CHUNK), [[0; CHUNK]; 2]);
        for (list, sign) in added.map(|list| (list, 1)).chain([(removed, u32::MAX)]) {
            list.for_each(
                &mut buffers,
                #[inline(always)]
                |docs, counts| {
                    all.extend(docs.iter().zip(counts).map(|(&doc, &count)| {
                        u64::from(doc) << 32 | u64::from(count.wrapping_mul(sign))
                    }));
                },
            );
        }
        all.sort_unstable();
        let mut sum = Plain { docs: vec![0; all.len()], counts: vec![0; all.len()] };
        let (mut len, mut last, mut total) = (0, None, 0u32);
        for posting in all {
            let doc = (posting >> 32) as Doc;
            let is_new = last.replace(doc) != Some(doc);
            len += usize::from(is_new);
            total = (total * u32::from(!is_new)).wrapping_add(posting as u32);
            (sum.docs[len - 1], sum.counts[len - 1]) = (doc, total);
        }
        sum.truncate(len);
        sum
    }

    /// The sum of some lists, whose documents have their `bits` set. It suits many postings.
    pub(crate) fn marked<'a>(lists: impl Iterator<Item = List<'a>>, bits: &[u8]) -> Plain {
        // A document's place among those of the union is where its counts are summed.
        let (mut docs, mut places) = (Vec::new(), Vec::with_capacity(bits.len() / 8));
        for (word, first) in bits.as_chunks().0.iter().zip((0..).step_by(64)) {
            let word = u64::from_le_bytes(*word);
            places.push((word, docs.len() as u32));
            docs.extend(ones(word).map(|bit| first + bit));
        }
        let (mut sums, mut buffers) = (vec![0u32; docs.len()], [[0; CHUNK]; 2]);
        for list in lists {
            list.for_each(
                &mut buffers,
                #[inline(always)]
                |docs, counts| {
                    let mut own = [0; CHUNK];
                    for (place, &doc) in own.iter_mut().zip(docs) {
                        let (word, before) =
                            places.get(doc as usize / 64).copied().unwrap_or((0, u32::MAX));
                        *place = before + (word & ((1 << (doc % 64)) - 1)).count_ones();
                    }
                    for (&place, &count) in own.iter().zip(counts) {
                        if let Some(sum) = sums.get_mut(place as usize) {
                            *sum = sum.wrapping_add(count);
                        }
                    }
                },
            );
        }
        Plain { docs, counts: sums }
    }

    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.docs.len()
    }

    #[inline(always)]
    pub(super) fn truncate(&mut self, len: usize) {
        self.docs.truncate(len);
        self.counts.truncate(len);
    }

    #[inline(always)]
    pub(super) fn extend(&mut self, docs: &[Doc], counts: &[u32]) {
        self.docs.extend_from_slice(docs);
        self.counts.extend_from_slice(counts);
    }

    #[inline(always)]
    pub(super) fn resize(&mut self, len: usize) {
        self.docs.resize(len, Doc::MAX);
        self.counts.resize(len, 0);
    }

    /// Adds the postings of `other`, which is left with any. `spare` is room to work in.
    #[inline(always)]
    pub(super) fn add(&mut self, other: &mut Plain, spare: &mut Plain) {
        if self.len() < other.len() {
            std::mem::swap(self, other);
        }
        if other.len() == 0 {
            return;
        }
        let len = self.len();
        self.resize(len + STRIDE);
        spare.resize(len + other.len() + STRIDE + 1);
        let (docs, counts) = (&self.docs[..], &self.counts[..]);
        let (out_docs, out_counts) = (&mut spare.docs[..], &mut spare.counts[..]);
        let (mut next, mut read, mut written) = (0, 0, 0);
        // Each step copies a stride, and puts the next of the few after those that are below it.
        while let Some(&doc) = other.docs.get(next)
            && let Some(group) = docs.get(read..).and_then(<[Doc]>::first_chunk::<STRIDE>)
        {
            let (below, equal) = simd::compare(group, doc);
            out_docs[written..][..STRIDE].copy_from_slice(group);
            out_counts[written..][..STRIDE].copy_from_slice(&counts[read..][..STRIDE]);
            let own = counts[read + below % STRIDE] * u32::from(equal);
            written += below;
            (out_docs[written], out_counts[written]) = (doc, other.counts[next].wrapping_add(own));
            let is_placed = usize::from(below < STRIDE);
            (next, read, written) =
                (next + is_placed, read + below + usize::from(equal), written + is_placed);
        }
        spare.truncate(written);
        spare.extend(&docs[read.min(len)..len], &counts[read.min(len)..len]);
        std::mem::swap(self, spare);
    }

    /// Takes out the documents whose counts have come to nothing.
    pub(super) fn drop_empty(&mut self) {
        if self.counts.contains(&0) {
            let mut counts = self.counts.iter();
            self.docs.retain(|_| counts.next() != Some(&0));
            self.counts.retain(|&count| count > 0);
        }
    }
}
