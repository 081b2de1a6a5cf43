//! Posting lists, in two levels.
//!
//! The first level gives documents and counts, which is all that Boolean queries and BM25 read.
//! The second says where in each document to look, for phrases and snippets.
//! A list is cut into chunks of 128 postings under a table of skips and score bounds.

mod blocks;
mod bound;
mod plain;
mod probe;
mod sum;
mod tables;
mod write;

pub(crate) use blocks::{Parts, part_of};
pub(crate) use bound::Bound;
pub(crate) use plain::Plain;
pub(crate) use sum::{Buffers, Postings, SumCursor};
pub(crate) use tables::{Places, Spread};
pub(crate) use write::ListWriter;
pub(in crate::segment) use write::mean_length;

use std::ops::{Range, RangeInclusive};

use crate::packed::elias_fano::{CHUNK, Numbers, Shape};
use crate::packed::{read_bits, varint};
use crate::segment::text::documents::Doc;
use crate::simd;

/// How many chunks ahead of a reader their bytes are asked for.
const AHEAD: usize = 8;

/// Is set in the first word of a narrow table, and in no document's number.
const NARROW: u32 = 1 << 31;
/// The bits that a narrow table takes from each of its numbers, for the bounds.
const CODE_BITS: u32 = 8;

/// A posting list on disk or in memory.
#[derive(Clone, Copy, Default)]
pub(crate) struct List<'a> {
    len: u32,
    /// The sum of its counts, each less one.
    repeats: u32,
    /// For a list of one chunk, which has no table: its last document, and its size.
    only_last: Doc,
    only_size: u32,
    /// [`CODE_BITS`] if the table is narrow, and the mean length that its bounds are for.
    shift: u32,
    mean: u32,
    /// The last document of each chunk, then where each ends, then its bound unless the table is
    /// narrow, then the list's.
    table: &'a [[u8; 4]],
    chunks: &'a [u8],
}

impl<'a> List<'a> {
    /// A list of documents with counts, and perhaps with parts, in the first `size` of `bytes`.
    #[inline]
    pub(crate) fn counted(
        len: u32,
        repeats: u32,
        bytes: &'a [u8],
        size: usize,
    ) -> Option<List<'a>> {
        let chunks = (len as usize).div_ceil(CHUNK);
        let head =
            bytes.first_chunk().filter(|_| chunks > 1).map_or(0, |it| u32::from_le_bytes(*it));
        let list = match head.checked_sub(NARROW) {
            Some(mean) => {
                List { shift: CODE_BITS, mean, ..List::read(len, 2 * chunks + 1, &bytes[4..])? }
            }
            None => List::read(len, 3 * chunks + 1, bytes)?,
        };
        let only_size = size.checked_sub(bytes.len() - list.chunks.len())? as u32;
        Some(List { repeats, only_size, ..list })
    }

    /// Takes from `bytes` what [`ListWriter::embed`] wrote.
    #[inline]
    pub(in crate::segment) fn embedded(bytes: &mut &'a [u8]) -> Option<List<'a>> {
        let head = varint::read(bytes)?;
        let len @ 1.. = u32::try_from(head >> 1).ok()? else { return Some(List::default()) };
        let repeats = if head & 1 != 0 { varint::read_u32(bytes)? } else { 0 };
        let size = varint::read_usize(bytes)?;
        List::counted(len, repeats, std::mem::replace(bytes, bytes.get(size..)?), size)
    }

    /// A list of bare numbers.
    #[inline]
    pub(crate) fn uncounted(len: u32, bytes: &'a [u8]) -> Option<List<'a>> {
        List::read(len, 2 * (len as usize).div_ceil(CHUNK), bytes)
    }

    #[inline]
    fn read(len: u32, table_len: usize, mut bytes: &'a [u8]) -> Option<List<'a>> {
        let mut list = List { len, ..List::default() };
        if len as usize > CHUNK {
            list.table = bytes.split_off(..4 * table_len)?.as_chunks().0;
        } else {
            list.only_last = varint::read_u32(&mut bytes)?;
        }
        Some(List { chunks: bytes, ..list })
    }

    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.len as usize
    }

    /// The sum of its counts.
    pub(crate) fn occurrences(&self) -> u64 {
        u64::from(self.len) + u64::from(self.repeats)
    }

    #[inline(always)]
    pub(crate) fn chunk_count(&self) -> usize {
        self.len().div_ceil(CHUNK)
    }

    #[inline(always)]
    fn last(&self, chunk: usize) -> Doc {
        self.number(chunk).unwrap_or(self.only_last)
    }

    /// One more than its last document.
    #[inline(always)]
    fn end(&self) -> u64 {
        u64::from(self.last(self.chunk_count().saturating_sub(1))) + 1
    }

    #[inline(always)]
    fn number(&self, index: usize) -> Option<u32> {
        self.table.get(index).map(|word| u32::from_le_bytes(*word) >> self.shift)
    }

    /// The bound of a chunk. That of the chunk after the last is the whole list's.
    #[inline(always)]
    pub(crate) fn bound(&self, chunk: usize) -> Bound {
        let (chunks, pair) = (self.chunk_count(), |low, high| u16::from_le_bytes([low, high]));
        match self.table.get(2 * chunks + if self.shift == 0 { chunk } else { 0 }) {
            Some(&[a, b, c, d]) if self.shift == 0 => Bound::unpadded(pair(a, b), pair(c, d)),
            Some(&[a, b, c, d]) if chunk >= chunks => Bound::padded(pair(a, b), self.mean, [c, d]),
            Some(&[a, b, ..]) => {
                let codes = [chunk, chunks + chunk].map(|index| self.table[index][0]);
                Bound::padded(pair(a, b), self.mean, codes)
            }
            None => {
                Bound::unpadded(self.repeats.saturating_add(1).try_into().unwrap_or(u16::MAX), 0)
            }
        }
    }

    #[inline(always)]
    pub(crate) fn chunk(&self, index: usize) -> Chunk<'a> {
        let before = |column: usize| self.number((column + index).saturating_sub(1)).unwrap_or(0);
        let (first, offset) = (before(0).wrapping_add(1), before(self.chunk_count()));
        let (first, offset) = if index == 0 { (0, 0) } else { (first, offset) };
        let end = self.number(self.chunk_count() + index).unwrap_or(self.only_size);
        let (last, len) = (self.last(index), (self.len() - index * CHUNK).min(CHUNK));
        Chunk {
            first,
            last,
            len,
            shape: Shape::new(len, last.wrapping_sub(first)),
            bytes: self.chunks.get(offset as usize..).unwrap_or_default(),
            size: end.wrapping_sub(offset) as usize,
            repeats: self.table.is_empty().then_some(self.repeats),
        }
    }

    /// Asks for the start of a chunk, which has its documents and counts.
    #[inline(always)]
    pub(crate) fn prefetch_chunk(&self, index: usize, lines: usize) {
        let offset =
            if index == 0 { 0 } else { self.last(self.chunk_count() + index - 1) as usize };
        (0..lines).for_each(|line| simd::prefetch(self.chunks, offset + 64 * line));
    }

    /// The first chunk from `from` on that can hold `doc`.
    #[inline(always)]
    pub(crate) fn seek(&self, from: usize, doc: Doc) -> Option<usize> {
        let count = self.chunk_count();
        let (mut low, mut step) = (from, 1);
        while low + step <= count && self.last(low + step - 1) < doc {
            low += step;
            step *= 2;
        }
        while step > 1 {
            step /= 2;
            let passed = low + step <= count && self.last(low + step - 1) < doc;
            low += if passed { step } else { 0 };
        }
        (low < count).then_some(low)
    }

    /// The documents that a chunk can hold.
    #[inline(always)]
    pub(crate) fn span(&self, chunk: usize) -> RangeInclusive<Doc> {
        chunk.checked_sub(1).map_or(0, |before| self.last(before).wrapping_add(1))
            ..=self.last(chunk)
    }

    /// The chunks from `from` on that can hold some of `docs`.
    #[inline(always)]
    pub(crate) fn chunks_over(&self, from: usize, docs: &RangeInclusive<Doc>) -> Range<usize> {
        let count = self.chunk_count();
        let first = self.seek(from, *docs.start()).unwrap_or(count);
        first..self.seek(first, *docs.end()).map_or(count, |last| last + 1)
    }

    /// All the documents.
    pub(crate) fn documents(&self) -> Vec<Doc> {
        let mut docs = vec![[0; CHUNK]; self.chunk_count()];
        simd::dispatch(
            #[inline(always)]
            || {
                (0..self.chunk_count().min(AHEAD)).for_each(|index| self.prefetch_chunk(index, 3));
                for (index, numbers) in docs.iter_mut().enumerate() {
                    self.prefetch_chunk(index + AHEAD, 3);
                    self.chunk(index).documents(numbers);
                }
            },
        );
        let mut docs = docs.into_flattened();
        docs.truncate(self.len());
        docs
    }

    /// Calls `visit` with the documents and the counts of each chunk.
    #[inline(always)]
    pub(crate) fn for_each(
        &self,
        buffers: &mut [Numbers; 2],
        mut visit: impl FnMut(&[Doc], &[u32]),
    ) {
        let [docs, counts] = buffers;
        simd::dispatch(
            #[inline(always)]
            || {
                for index in 0..self.chunk_count() {
                    let chunk = self.chunk(index);
                    chunk.documents(docs);
                    chunk.counts(counts);
                    visit(&docs[..chunk.len], &counts[..chunk.len]);
                }
            },
        );
    }

    /// The number of documents whose bits are not set in `bits`.
    pub(crate) fn count_unmarked(&self, bits: &[u8]) -> u64 {
        let (mut docs, mut marked, words) = ([0; CHUNK], 0, bits.as_chunks::<4>().0);
        let Some(last) = words.len().checked_sub(1) else { return self.len.into() };
        simd::dispatch(
            #[inline(always)]
            || {
                for index in 0..self.chunk_count() {
                    self.prefetch_chunk(index + AHEAD, 3);
                    let (chunk, mut own) = (self.chunk(index), 0);
                    if chunk.shape.is_bitmap() {
                        for (offset, piece) in chunk.shape.bitmap_pieces(chunk.bytes) {
                            own += (piece
                                & read_bits(bits, chunk.first as usize + offset as usize, 56))
                            .count_ones();
                        }
                    } else {
                        chunk.documents(&mut docs);
                        for &doc in &docs[..chunk.len] {
                            own += u32::from_le_bytes(words[(doc as usize / 32).min(last)])
                                >> (doc % 32)
                                & 1;
                        }
                    }
                    marked += u64::from(own);
                }
            },
        );
        u64::from(self.len).saturating_sub(marked)
    }

    /// Sets the bit of each document in `bits`.
    pub(crate) fn mark(&self, bits: &mut [u8]) {
        let mut docs = [0; CHUNK];
        simd::dispatch(
            #[inline(always)]
            || {
                for index in 0..self.chunk_count() {
                    self.prefetch_chunk(index + AHEAD, 3);
                    let chunk = self.chunk(index);
                    if chunk.shape.is_bitmap() && chunk.last as usize / 8 + 8 < bits.len() {
                        for (offset, piece) in chunk.shape.bitmap_pieces(chunk.bytes) {
                            let first = chunk.first as usize + offset as usize;
                            if let Some(word) =
                                bits.get_mut(first / 8..).and_then(<[u8]>::first_chunk_mut)
                            {
                                *word = (u64::from_le_bytes(*word) | piece << (first % 8))
                                    .to_le_bytes();
                            }
                        }
                        continue;
                    }
                    chunk.documents(&mut docs);
                    simd::for_each_loaded(&docs[..chunk.len], |doc| {
                        if let Some(byte) = bits.get_mut(doc as usize / 8) {
                            *byte |= 1 << (doc % 8);
                        }
                    });
                }
            },
        );
    }
}

/// Up to 128 postings.
#[derive(Clone, Copy)]
pub(crate) struct Chunk<'a> {
    /// The least and the greatest document that the chunk can hold.
    first: Doc,
    pub(crate) last: Doc,
    pub(crate) len: usize,
    shape: Shape,
    /// The chunk, which has `size` bytes, and what follows it.
    bytes: &'a [u8],
    size: usize,
    /// The sum of the counts less one, where it is not among the bytes.
    repeats: Option<u32>,
}

impl<'a> Chunk<'a> {
    #[inline(always)]
    pub(crate) fn documents(&self, out: &mut Numbers) {
        self.shape.decode(self.bytes, self.first, out);
    }

    /// The place of `doc` among the postings, found without decoding them.
    #[inline(always)]
    fn place(&self, doc: Doc) -> Option<usize> {
        self.shape.position(self.bytes, doc.wrapping_sub(self.first))
    }

    /// The running sums of the counts, each less one. They rise, as Elias-Fano needs.
    #[inline(always)]
    fn sums(&self) -> (Shape, &'a [u8]) {
        let mut bytes = self.bytes.get(self.shape.bytes()..).unwrap_or_default();
        let repeats = self.repeats.or_else(|| varint::read_u32(&mut bytes)).unwrap_or(0);
        (Shape::new(self.len, repeats.saturating_add(self.len as u32 - 1)), bytes)
    }

    /// The count of the posting at `place`, found without decoding the others.
    #[inline(always)]
    fn count(&self, place: usize) -> u32 {
        let (shape, bytes) = self.sums();
        shape.step(bytes, place).len() as u32
    }

    #[inline(always)]
    pub(crate) fn counts(&self, out: &mut Numbers) {
        let (shape, bytes) = self.sums();
        shape.steps(bytes, out);
    }
}

#[cfg(test)]
mod tests;
