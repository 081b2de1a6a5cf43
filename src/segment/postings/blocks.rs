//! The second level of a list: the blocks of a document that hold the term.
//!
//! A posting has either one block number for each occurrence or a bitmap of the document's
//! blocks, whichever is shorter. Its size follows from its count and the document's length, so
//! no offsets are stored.

use super::List;
use super::probe::Decoded;
use crate::packed::elias_fano::{CHUNK, Numbers};
use crate::packed::{BitWriter, MAX_WIDTH, read_bits, width_of};
use crate::segment::{Doc, Lengths};

/// The width of a block number, and the bits of a posting.
#[inline(always)]
fn size(count: u32, blocks: u32) -> (u32, u64) {
    let width = width_of((blocks - 1).into());
    (width, (u64::from(count) * u64::from(width)).min(blocks.into()))
}

/// Appends the blocks of one posting: `occurrences` has a rising number for each, from `first`.
#[inline(always)]
pub(super) fn write(occurrences: &[u32], first: u32, blocks: u32, out: &mut BitWriter) {
    let (width, bits) = size(occurrences.len() as u32, blocks);
    if bits < blocks.into() {
        occurrences.iter().for_each(|block| out.push((block - first).into(), width));
        return;
    }
    let (mut start, mut piece) = (first, 0);
    for &block in occurrences {
        while block - start >= 56 {
            out.push(std::mem::take(&mut piece), 56);
            start += 56;
        }
        piece |= 1 << (block - start);
    }
    while start < first + blocks {
        out.push(std::mem::take(&mut piece), (first + blocks - start).min(56));
        start += 56;
    }
}

/// Gives the blocks of rising documents.
pub(crate) struct BlockCursor<'a> {
    list: List<'a>,
    next_chunk: usize,
    /// The first document past the decoded chunk.
    end: u64,
    decoded: Decoded,
    counts: Numbers,
    bits: &'a [u8],
    /// A posting of the chunk, and where its bits start.
    place: usize,
    bit: usize,
}

impl<'a> BlockCursor<'a> {
    #[inline(always)]
    pub(crate) fn new(list: List<'a>) -> BlockCursor<'a> {
        let (decoded, counts) = (Decoded::new(), [0; CHUNK]);
        BlockCursor { list, next_chunk: 0, end: 0, decoded, counts, bits: &[], place: 0, bit: 0 }
    }

    /// Asks for the postings of the rising `docs`.
    #[inline(always)]
    pub(crate) fn prefetch(&self, docs: &[Doc]) {
        self.list.prefetch(docs, 7);
    }

    /// Sets the bits of `mask` for the blocks of `doc`, which has `blocks`, that hold the term.
    #[inline(always)]
    pub(crate) fn mark(&mut self, doc: Doc, blocks: u32, lengths: &Lengths<'_>, mask: &mut [u64]) {
        if u64::from(doc) >= self.end {
            let Some(index) = self.list.seek(self.next_chunk, doc) else { return };
            let chunk = self.list.chunk(index);
            self.decoded.load(&chunk);
            self.bits = chunk.counts(&mut self.counts);
            (self.next_chunk, self.end) = (index + 1, u64::from(chunk.last) + 1);
            (self.place, self.bit) = (0, 0);
        }
        let place = self.decoded.place(doc);
        if self.decoded.docs[place] != doc {
            return;
        }
        for passed in self.place..place {
            self.bit +=
                size(self.counts[passed], lengths.blocks(self.decoded.docs[passed])).1 as usize;
        }
        self.place = place;

        let (width, bits) = size(self.counts[place], blocks);
        if let ([word], count @ ..=4, ..=MAX_WIDTH) = (&mut *mask, self.counts[place], blocks) {
            // The usual posting is read both ways, which is cheaper than a branch that misleads.
            let bitmap = read_bits(self.bits, self.bit, blocks);
            let number = |occurrence: u32| {
                bitmap >> (width * occurrence.min(count.wrapping_sub(1))) & ((1 << width) - 1)
            };
            let listed = (0..4).fold(0, |listed, occurrence| listed | 1 << number(occurrence));
            *word |= std::hint::select_unpredictable(bits < blocks.into(), listed, bitmap);
            return;
        }
        if bits < blocks.into() {
            for occurrence in 0..self.counts[place].min(blocks) as usize {
                let block =
                    read_bits(self.bits, self.bit + occurrence * width as usize, width) as usize;
                if let Some(word) = mask.get_mut(block / 64) {
                    *word |= 1 << (block % 64);
                }
            }
            return;
        }
        for (word, first) in mask.iter_mut().zip((0..blocks).step_by(64)) {
            let at = self.bit + first as usize;
            let all = read_bits(self.bits, at, 32) | read_bits(self.bits, at + 32, 32) << 32;
            *word |= all & u64::MAX >> 64u32.saturating_sub(blocks - first);
        }
    }
}
