//! Looks up many documents in a list at once.

use std::ops::Range;

use super::{AHEAD, Chunk, List};
use crate::packed::elias_fano::{CHUNK, Numbers, Shape};
use crate::segment::Doc;
use crate::simd;

/// With fewer documents to look up than this for each chunk, no chunk is decoded.
const PROBES_PER_DECODING: usize = 6;
/// The postings that go through a table in the time that a search of a decoded chunk takes.
const READS_PER_SEARCH: u64 = 4;
/// The documents whose chunks are found and fetched together.
const GROUP: usize = 64;

/// The documents of one chunk, ready to be searched without a branch.
struct Decoded {
    docs: Numbers,
    /// The last of every 16 documents.
    samples: [Doc; 8],
}

impl Decoded {
    #[inline(always)]
    fn new() -> Decoded {
        Decoded { docs: [0; CHUNK], samples: [0; 8] }
    }

    #[inline(always)]
    fn load(&mut self, chunk: &Chunk<'_>) {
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
    fn place(&self, doc: Doc) -> usize {
        let (first, group) = self.group(doc);
        (first + group.iter().map(|&other| u32::from(other < doc)).sum::<u32>() as usize) % CHUNK
    }
}

impl<'a> List<'a> {
    /// Asks for the table of skips, if it is small beside the `probes` that will search it.
    #[inline(always)]
    pub(crate) fn prefetch_skips(&self, probes: usize) {
        let lines = self.chunk_count().div_ceil(8);
        if lines <= (4 * probes).min(64) {
            (0..lines).for_each(|line| simd::prefetch(self.table, 16 * line));
        }
    }

    /// Calls `visit` with each of the sorted `docs`, and with the only chunk that can hold it.
    ///
    /// A search and a fetch for one document after another would each wait for memory and
    /// mislead the branch predictor. So a group takes every step together, with no branch.
    #[inline(always)]
    pub(crate) fn probe(&self, docs: &[Doc], mut visit: impl FnMut(Doc, Chunk<'a>)) {
        let count = self.chunk_count();
        if count == 0 {
            return;
        }
        let mut from = 0;
        for group in docs.chunks(GROUP) {
            let mut indexes = [from; GROUP];
            let mut span = count - from;
            while span > 1 {
                let half = span / 2;
                for (index, &doc) in indexes.iter_mut().zip(group) {
                    let is_past = self.last(*index + half - 1) < doc;
                    *index = std::hint::select_unpredictable(is_past, *index + half, *index);
                }
                span -= half;
            }
            indexes[..group.len()].iter().for_each(|&index| self.prefetch_chunk(index, 4));
            for (&index, &doc) in indexes.iter().zip(group) {
                visit(doc, self.chunk(index));
                from = index;
            }
        }
    }

    /// Keeps those of the sorted `docs` that are in the list, or, if not `present`, the others.
    pub(crate) fn retain(&self, docs: &mut Vec<Doc>, present: bool) {
        let (Some(&first), Some(&last)) = (docs.first(), docs.last()) else { return };
        let (count, span) = (self.chunk_count(), u64::from(last.saturating_sub(first)));
        // Many documents may all lie in one stretch of the list.
        let met = match docs.len() > GROUP {
            true => {
                count as u64 * span / span.max(self.last(count.saturating_sub(1)).into()).max(1)
            }
            false => count as u64,
        };
        let kept = simd::dispatch(
            #[inline(always)]
            || match docs.len() < PROBES_PER_DECODING * met as usize {
                true => self.compact_few(docs, present),
                false => self.compact_many(docs, present),
            },
        );
        docs.truncate(kept);
    }

    #[inline(always)]
    fn compact_few(&self, docs: &mut [Doc], present: bool) -> usize {
        let (mut kept, mut group) = (0, [0; GROUP]);
        for start in (0..docs.len()).step_by(GROUP) {
            let group = &mut group[..GROUP.min(docs.len() - start)];
            group.copy_from_slice(&docs[start..][..group.len()]);
            self.probe(
                group,
                #[inline(always)]
                |doc, chunk| {
                    docs[kept] = doc;
                    kept += usize::from(chunk.place(doc).is_some() == present);
                },
            );
        }
        kept
    }

    #[inline(always)]
    fn compact_many(&self, docs: &mut [Doc], present: bool) -> usize {
        let mut decoded = Decoded::new();
        let (mut read, mut kept, mut from) = (0, 0, self.seek(0, docs[0]).unwrap_or(0));
        (from..self.chunk_count().min(from + AHEAD)).for_each(|it| self.prefetch_chunk(it, 3));
        while let Some(index) = docs.get(read).and_then(|&doc| self.seek(from, doc)) {
            self.prefetch_chunk(index + AHEAD, 3);
            let chunk = self.chunk(index);
            (read, kept) = if chunk.shape.is_bitmap() {
                let holds =
                    |doc: Doc| Shape::bitmap_holds(chunk.bytes, doc.wrapping_sub(chunk.first));
                retain_in_chunk(docs, (read, kept), chunk.last, |doc| holds(doc) == present)
            } else {
                decoded.load(&chunk);
                retain_in_chunk(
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
fn retain_in_chunk(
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

/// Adds each of `own_counts` to the one of `counts` whose document in `docs` is the same.
#[inline(always)]
pub(super) fn add_found(own_docs: &[Doc], own_counts: &[u32], docs: &[Doc], counts: &mut [u32]) {
    for (doc, &count) in own_docs.iter().zip(own_counts) {
        if let Ok(place) = docs.binary_search(doc) {
            counts[place] = counts[place].wrapping_add(count);
        }
    }
}

/// Gives the counts of sorted documents, remembering its chunk from one call to the next.
pub(super) struct CountCursor<'a> {
    list: List<'a>,
    /// The chunk after the decoded one, and the first document past the decoded one.
    next_chunk: usize,
    end: u64,
    len: usize,
    decoded: Decoded,
    counts: Numbers,
}

impl<'a> CountCursor<'a> {
    #[inline(always)]
    pub(super) fn new(list: List<'a>) -> CountCursor<'a> {
        let (decoded, counts) = (Decoded::new(), [0; CHUNK]);
        CountCursor { list, next_chunk: 0, end: 0, len: 0, decoded, counts }
    }

    /// Allows the documents to start from the lowest again.
    pub(super) fn rewind(&mut self) {
        (self.next_chunk, self.end) = (0, 0);
    }

    #[inline(always)]
    fn add(&mut self, docs: &[Doc], counts: &mut [u32]) {
        for (&doc, count) in docs.iter().zip(counts) {
            if u64::from(doc) >= self.end {
                self.advance(doc);
            }
            let place = self.decoded.place(doc);
            let own = self.counts[place] * u32::from(self.decoded.docs[place] == doc);
            *count = count.wrapping_add(own);
        }
    }

    /// Adds the count of each of `docs`, of which there are some, to its place in `counts`. The
    /// way depends on how many postings the list has among `span` documents.
    #[inline(always)]
    pub(super) fn add_quickest(&mut self, docs: &[Doc], span: u32, counts: &mut [u32]) {
        let list = self.list;
        let (postings, asked) =
            (list.len() as u64 * u64::from(span), docs.len() as u64 * list.end());
        if postings < asked / 2 {
            self.walk(
                docs[0]..docs[docs.len() - 1].saturating_add(1),
                #[inline(always)]
                |own_docs, own_counts| add_found(own_docs, own_counts, docs, counts),
            );
        } else if postings / (CHUNK / PROBES_PER_DECODING) as u64 > asked {
            let mut counts = counts.iter_mut();
            list.probe(
                docs,
                #[inline(always)]
                |doc, chunk| {
                    if let (Some(count), Some(place)) = (counts.next(), chunk.place(doc)) {
                        *count = count.wrapping_add(chunk.count(place));
                    }
                },
            );
        } else {
            self.add(docs, counts);
        }
    }

    /// Whether it has so few postings among `span` documents that reading them all is quicker than
    /// searching for `asked` of those.
    #[inline(always)]
    pub(super) fn is_quicker_read(&self, span: u32, asked: usize) -> bool {
        self.list.len() as u64 * u64::from(span) < READS_PER_SEARCH * asked as u64 * self.list.end()
    }

    /// Calls `visit` with the documents in `range` and their counts, a chunk at a time.
    #[inline(always)]
    pub(super) fn walk(&mut self, range: Range<Doc>, mut visit: impl FnMut(&[Doc], &[u32])) {
        let mut first = range.start;
        while first < range.end {
            if u64::from(first) >= self.end {
                self.advance(first);
            }
            if self.len == 0 {
                return;
            }
            let is_passed = self.end <= range.end.into();
            let to = if is_passed { self.len } else { self.decoded.place(range.end) };
            let from = if first <= self.decoded.docs[0] { 0 } else { self.decoded.place(first) };
            let own = from.min(to)..to;
            visit(&self.decoded.docs[own.clone()], &self.counts[own]);
            first = if is_passed { self.end as Doc } else { range.end };
        }
    }

    #[inline(never)]
    fn advance(&mut self, doc: Doc) {
        let Some(index) = self.list.seek(self.next_chunk, doc) else {
            (self.end, self.len, self.counts) = (u64::MAX, 0, [0; CHUNK]);
            return;
        };
        simd::dispatch(
            #[inline(always)]
            || {
                self.list.prefetch_chunk(index + 2, 4);
                let chunk = self.list.chunk(index);
                self.decoded.load(&chunk);
                chunk.counts(&mut self.counts);
                (self.next_chunk, self.end, self.len) =
                    (index + 1, u64::from(chunk.last) + 1, chunk.len);
            },
        );
    }
}
