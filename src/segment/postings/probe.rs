//! Looks up many documents in a list at once.

use super::{AHEAD, Chunk, List};
use crate::packed::elias_fano::{CHUNK, Numbers, Shape};
use crate::segment::Doc;
use crate::simd;

/// The documents of one chunk, ready to be searched without a branch.
pub(super) struct Decoded {
    pub(super) docs: Numbers,
    /// The last of every 16 documents.
    samples: [Doc; 8],
}

impl Decoded {
    #[inline(always)]
    pub(super) fn new() -> Decoded {
        Decoded { docs: [0; CHUNK], samples: [0; 8] }
    }

    #[inline(always)]
    pub(super) fn load(&mut self, chunk: &Chunk<'_>) {
        chunk.documents(&mut self.docs);
        if chunk.len < CHUNK {
            self.docs[chunk.len..].fill(Doc::MAX);
        }
        self.samples = std::array::from_fn(|group| self.docs[16 * group + 15]);
    }

    #[inline(always)]
    fn group(&self, doc: Doc) -> (usize, &[Doc; 16]) {
        let group =
            self.samples.iter().map(|&sample| u32::from(sample < doc)).sum::<u32>() as usize % 8;
        (16 * group, &self.docs.as_chunks().0[group])
    }

    #[inline(always)]
    fn holds(&self, doc: Doc) -> bool {
        self.group(doc).1.iter().fold(false, |found, &other| found | (other == doc))
    }

    /// The place of the first document that is not below `doc`.
    #[inline(always)]
    pub(super) fn place(&self, doc: Doc) -> usize {
        let (first, group) = self.group(doc);
        (first + group.iter().map(|&other| u32::from(other < doc)).sum::<u32>() as usize) % CHUNK
    }
}

impl List<'_> {
    /// Asks for the first `lines` cache lines of the chunks that can hold the rising `docs`.
    /// Finding them takes a fraction of the time that waiting for each in turn would.
    #[inline(always)]
    pub(crate) fn prefetch(&self, mut docs: &[Doc], lines: usize) {
        let mut from = 0;
        while let Some(index) = docs.first().and_then(|&doc| self.seek(from, doc)) {
            self.prefetch_chunk(index, lines);
            let last = self.last(index);
            docs = &docs[docs.iter().position(|&doc| doc > last).unwrap_or(docs.len())..];
            from = index + 1;
        }
    }

    /// Keeps those of the rising `docs` that are in the list, or, if not `present`, the others.
    pub(crate) fn retain(&self, docs: &mut Vec<Doc>, present: bool) {
        let kept = simd::dispatch(
            #[inline(always)]
            || self.compact(docs, present),
        );
        docs.truncate(kept);
    }

    #[inline(always)]
    fn compact(&self, docs: &mut [Doc], present: bool) -> usize {
        let mut decoded = Decoded::new();
        let (mut read, mut kept, mut from) = (0, 0, 0);
        // Many documents touch every chunk in turn. Few are looked for a group at a time.
        let (is_sparse, mut fetched) = (docs.len() < 2 * self.chunk_count(), 0);
        (0..self.chunk_count().min(AHEAD))
            .filter(|_| !is_sparse)
            .for_each(|index| self.prefetch_chunk(index, 3));
        while let Some(index) = docs.get(read).and_then(|&doc| self.seek(from, doc)) {
            if !is_sparse {
                self.prefetch_chunk(index + AHEAD, 3);
            } else if read + AHEAD >= fetched {
                let group = fetched.max(read)..docs.len().min(read + 4 * AHEAD);
                fetched = group.end;
                self.prefetch(&docs[group], 3);
            }
            let chunk = self.chunk(index);
            (read, kept) = if chunk.shape.is_bitmap() {
                let holds =
                    |doc: Doc| Shape::bitmap_holds(chunk.bytes, doc.wrapping_sub(chunk.first));
                sift(docs, (read, kept), chunk.last, |doc| holds(doc) == present)
            } else {
                decoded.load(&chunk);
                sift(
                    docs,
                    (read, kept),
                    chunk.last,
                    #[inline(always)]
                    |doc| decoded.holds(doc) == present,
                )
            };
            from = index + 1;
        }
        if present {
            return kept;
        }
        docs.copy_within(read.., kept);
        kept + docs.len() - read
    }
}

/// Moves the documents from `read` up to `last` that pass `test` down to `kept`.
#[inline(always)]
fn sift(
    docs: &mut [Doc],
    (mut read, mut kept): (usize, usize),
    last: Doc,
    test: impl Fn(Doc) -> bool,
) -> (usize, usize) {
    while let Some(&doc) = docs.get(read).filter(|&&doc| doc <= last) {
        docs[kept] = doc;
        kept += usize::from(test(doc));
        read += 1;
    }
    (read, kept)
}

/// Gives the counts of rising documents, remembering its chunk from one call to the next.
pub(crate) struct CountCursor<'a> {
    list: List<'a>,
    /// The chunk after the decoded one, and the first document past the decoded one.
    next_chunk: usize,
    end: u64,
    decoded: Decoded,
    counts: Numbers,
}

impl<'a> CountCursor<'a> {
    pub(crate) fn new(list: List<'a>) -> CountCursor<'a> {
        CountCursor { list, next_chunk: 0, end: 0, decoded: Decoded::new(), counts: [0; CHUNK] }
    }

    /// Allows the documents to start from the lowest again.
    pub(crate) fn rewind(&mut self) {
        (self.next_chunk, self.end) = (0, 0);
    }

    /// Sets each of `counts` to the count of the document in the same place, or to 0.
    #[inline(always)]
    pub(crate) fn get(&mut self, docs: &[Doc], counts: &mut [u32]) {
        for (&doc, count) in docs.iter().zip(counts) {
            if u64::from(doc) >= self.end {
                self.advance(doc);
            }
            let place = self.decoded.place(doc);
            *count = self.counts[place] * u32::from(self.decoded.docs[place] == doc);
        }
    }

    #[inline(always)]
    fn advance(&mut self, doc: Doc) {
        let Some(index) = self.list.seek(self.next_chunk, doc) else {
            (self.end, self.counts) = (u64::MAX, [0; CHUNK]);
            return;
        };
        let chunk = self.list.chunk(index);
        self.decoded.load(&chunk);
        chunk.counts(&mut self.counts);
        (self.next_chunk, self.end) = (index + 1, u64::from(chunk.last) + 1);
    }
}
