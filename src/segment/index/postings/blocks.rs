//! The second level of a list: where in a document each occurrence is.
//!
//! All occurrences of a chunk have the same number of bits, `width`. These name one of
//! `1 << width` equal *parts* of the document's blocks. A posting's bits are therefore found from
//! the running counts alone, with no look at the postings before it or at their documents.

use std::ops::Range;

use super::Chunk;
use crate::packed::{BitWriter, read_bits};
use crate::segment::Doc;
use crate::simd;

const MAX_WIDTH: usize = 24;

/// The width that `bytes` bytes give `occurrences` occurrences. It is not stored.
#[inline(always)]
fn width(bytes: usize, occurrences: usize) -> u32 {
    (8 * bytes / occurrences.max(1)).min(MAX_WIDTH) as u32
}

/// The part that holds `block`, in a document of `blocks` blocks.
#[inline(always)]
pub(crate) fn part_of(block: u32, blocks: u32, width: u32) -> u64 {
    (u64::from(block) << width) / u64::from(blocks)
}

/// A posting of a chunk that is being written.
pub(super) struct Placed {
    pub(super) count: u32,
    /// The number of its document's first block, and how many blocks that has.
    pub(super) first: u32,
    pub(super) blocks: u32,
}

/// Appends the second level of a chunk, given the block of each of its occurrences.
#[inline(always)]
pub(super) fn write(
    postings: impl Iterator<Item = Placed> + Clone,
    mut numbers: &[u32],
    out: &mut Vec<u8>,
) {
    let (occurrences, mut blocks, mut weighted) = (numbers.len(), 0, 0u64);
    for posting in postings.clone() {
        blocks += posting.blocks as usize;
        weighted += u64::from(posting.count) * u64::from(posting.blocks);
    }
    // Parts are two to four blocks. The bytes of finer ones save more time when spent on pairs.
    let wanted = (weighted / (2 * occurrences.max(1) as u64)).max(1).ilog2() as usize;
    // A term this dense is in most parts, and its documents may as well be scanned whole.
    if wanted == 0 || 2 * occurrences >= blocks {
        return;
    }
    let bytes = (wanted.min(MAX_WIDTH) * occurrences).div_ceil(8);
    let (width, mut bits) = (width(bytes, occurrences), BitWriter::after(std::mem::take(out)));
    for Placed { count, first, blocks } in postings {
        for block in numbers.split_off(..count as usize).unwrap_or_default() {
            bits.push(part_of(block - first, blocks, width), width);
        }
    }
    *out = bits.finish();
}

/// The parts of one posting.
#[derive(Clone, Copy, Default)]
pub(crate) struct Parts<'a> {
    bits: &'a [u8],
    /// The numbers of the posting's occurrences in its chunk.
    first: u32,
    count: u32,
    width: u32,
}

impl<'a> Chunk<'a> {
    /// The parts of `doc` that hold the term. Their bits are asked for, and not yet read.
    #[inline(always)]
    pub(crate) fn parts(&self, doc: Doc) -> Parts<'a> {
        let Some(place) = self.place(doc) else { return Parts::default() };
        let (sums, bytes) = self.sums();
        let (occurrences, bits) =
            (sums.last() as usize + 1, bytes.get(sums.bytes()..).unwrap_or_default());
        let width = width(self.size.saturating_sub(self.bytes.len() - bits.len()), occurrences);
        let Range { start: first, end } = sums.step(bytes, place);
        simd::prefetch(bits, first as usize * width as usize / 8);
        // With no bits, one occurrence says all that there is to say.
        let count = if width == 0 { 1 } else { end.wrapping_sub(first) };
        Parts { bits, first, count: count.min(occurrences as u32), width }
    }
}

impl<'a> Parts<'a> {
    pub(crate) fn width(&self) -> u32 {
        self.width
    }

    /// The part of each occurrence. With a width of 0, only one is given.
    #[inline(always)]
    pub(crate) fn numbers(&self) -> impl Iterator<Item = u64> + use<'a> {
        let Parts { bits, first, count, width } = *self;
        let occurrences = first as usize..first as usize + count as usize;
        occurrences.map(move |occurrence| read_bits(bits, occurrence * width as usize, width))
    }

    /// The blocks of those parts, in a document of `blocks` blocks.
    #[inline(always)]
    pub(super) fn ranges(&self, blocks: u32) -> impl Iterator<Item = Range<u32>> + use<'a> {
        let width = self.width;
        let start =
            move |part: u64| ((part * u64::from(blocks) + (1 << width) - 1) >> width) as u32;
        self.numbers().map(move |part| start(part)..start(part + 1))
    }

    /// Sets the bits of those blocks in `mask`, which has a bit for each of `blocks`.
    #[inline(always)]
    pub(crate) fn mark(&self, blocks: u32, mask: &mut [u64]) {
        let below = |block: u32| u64::MAX.checked_shl(block).map_or(u64::MAX, |above| !above);
        if let [word] = mask {
            *word = self
                .ranges(blocks)
                .fold(*word, |word, run| word | below(run.end) ^ below(run.start));
            return;
        }
        let mut marked = 0;
        for run in self.ranges(blocks) {
            let start = run.start.max(std::mem::replace(&mut marked, run.end));
            for index in start / 64..run.end.div_ceil(64) {
                if let Some(word) = mask.get_mut(index as usize) {
                    *word |= below(run.end - 64 * index) & !below(start.saturating_sub(64 * index));
                }
            }
        }
    }
}
