//! Encodes posting lists.

use super::blocks::{self, Placed};
use super::{CODE_BITS, NARROW, bound};
use crate::packed::elias_fano::{self, CHUNK, Numbers};
use crate::packed::{ones, varint};
use crate::segment::Doc;
use crate::segment::text::documents::block_count;
use crate::simd;

/// The highest count of some postings, their least spacing with no padding, and the codes of
/// their least spacings under the two [`bound::paddings`].
#[derive(Clone, Copy, Default)]
struct Extremes {
    count: u16,
    spacing: u16,
    codes: [u8; 2],
}

/// The mean of these numbers of words, for [`ListWriter::new`].
pub(in crate::segment) fn mean_length(lengths: &[[u8; 4]]) -> u32 {
    let words: u64 = lengths.iter().map(|&words| u64::from(u32::from_le_bytes(words))).sum();
    ((2 * words / lengths.len().max(1) as u64).div_ceil(2) as u32).min(NARROW - 1)
}

/// Encodes one list after another, reusing its buffers.
pub(crate) struct ListWriter {
    docs: Numbers,
    /// The running sum of the chunk's counts.
    sums: Numbers,
    /// The number of words in each of the chunk's documents, and the number of its first block.
    words: Numbers,
    first_blocks: Numbers,
    /// The number of postings so far, and of those in the chunk that has not ended.
    len: usize,
    open: usize,
    /// Each chunk's last document, where it ends, and its bound.
    table: Vec<(Doc, u32, Extremes)>,
    /// The chunks, without any that the caller has taken away.
    pub(crate) chunks: Vec<u8>,
    /// The mean length of all documents, unless the lists have no counts.
    mean: Option<u32>,
}

impl ListWriter {
    pub(crate) fn new(mean: Option<u32>) -> ListWriter {
        let ([docs, sums, words, first_blocks], (table, chunks)) =
            ([[0; CHUNK]; 4], Default::default());
        ListWriter { docs, sums, words, first_blocks, len: 0, open: 0, table, chunks, mean }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// Adds a posting with no blocks, for a document of `words` words.
    #[inline(always)]
    pub(crate) fn push(&mut self, doc: Doc, count: u32, words: u32) {
        if self.open == CHUNK {
            self.end_chunk(true, &[], 0);
        }
        let place = self.open % CHUNK;
        let before = if place == 0 { 0 } else { self.sums[(place - 1) % CHUNK] };
        (self.docs[place], self.sums[place], self.words[place]) =
            (doc, before.wrapping_add(count), words);
        (self.len, self.open) = (self.len + 1, self.open + 1);
    }

    /// Adds the postings of occurrences in these rising `blocks`. Unless they are the list's last,
    /// it takes only whole chunks, and tells how many blocks that was.
    ///
    /// Blocks are numbered through the whole segment. `owner` gives the document of one and that
    /// document's first block, and `lengths` has the number of words in each document.
    #[inline(always)]
    pub(crate) fn push_blocks(
        &mut self,
        blocks: &[u32],
        are_last: bool,
        block_shift: u32,
        owner: impl Fn(u32) -> (Doc, u32),
        lengths: &[[u8; 4]],
    ) -> usize {
        let (mut taken, mut last) = (0, Doc::MAX);
        for (group, offset) in blocks.chunks(64).zip((0..).step_by(64)) {
            // A loop with no branch finds where each posting starts.
            let mut firsts = 0;
            for (place, &block) in group.iter().enumerate() {
                let doc = owner(block).0;
                simd::prefetch(lengths, doc as usize);
                firsts |= u64::from(std::mem::replace(&mut last, doc) != doc) << place;
            }
            for at in ones(firsts).map(|place| offset + place as usize) {
                // The sum of the posting before is now known. The first posting sets a spare one.
                self.sums[self.open.wrapping_sub(1) % CHUNK] = (at - taken) as u32;
                if self.open == CHUNK {
                    self.end_chunk(
                        true,
                        &blocks[std::mem::replace(&mut taken, at)..at],
                        block_shift,
                    );
                }
                let ((doc, first_block), place) = (owner(blocks[at]), self.open % CHUNK);
                let words = u32::from_le_bytes(lengths[doc as usize]);
                (self.docs[place], self.first_blocks[place], self.words[place]) =
                    (doc, first_block, words);
                (self.len, self.open) = (self.len + 1, self.open + 1);
            }
        }
        self.sums[self.open.wrapping_sub(1) % CHUNK] = (blocks.len() - taken) as u32;
        if are_last {
            self.end_chunk(self.len > CHUNK, &blocks[taken..], block_shift);
            return blocks.len();
        }
        self.len -= std::mem::take(&mut self.open);
        taken
    }

    /// `blocks` has those of the chunk's occurrences, unless it gets no second level.
    #[inline(never)]
    fn end_chunk(&mut self, has_table: bool, blocks: &[u32], block_shift: u32) {
        simd::dispatch(
            #[inline(always)]
            || {
                let (len, start) = (std::mem::take(&mut self.open), self.chunks.len());
                let (first, before) = self.table.last().map_or((0, 0), |last| (last.0 + 1, last.1));
                let mut bound = Extremes::default();
                elias_fano::encode(&self.docs[..len], first, &mut self.chunks);
                if let Some(mean) = self.mean {
                    if has_table {
                        varint::write(&mut self.chunks, (self.sums[len - 1] - len as u32).into());
                        bound = self.extremes(len, mean);
                    }
                    elias_fano::encode(&self.sums[..len], 1, &mut self.chunks);
                }
                if !blocks.is_empty() {
                    let placed = (0..len.min(CHUNK)).map(|place| Placed {
                        count: self.sums[place]
                            - place.checked_sub(1).map_or(0, |it| self.sums[it]),
                        first: self.first_blocks[place],
                        blocks: block_count(self.words[place], block_shift),
                    });
                    blocks::write(placed, blocks, &mut self.chunks);
                }
                let end = before.wrapping_add((self.chunks.len() - start) as u32);
                self.table.push((self.docs[len - 1], end, bound));
            },
        );
    }

    #[inline(always)]
    fn extremes(&self, len: usize, mean: u32) -> Extremes {
        let (mut counts, [low, high]) = (self.sums, bound::paddings(mean));
        counts[1..]
            .iter_mut()
            .zip(&self.sums)
            .for_each(|(it, before)| *it = it.wrapping_sub(*before));
        let (counts, words) = (&counts[..len], &self.words[..len]);
        // Floats that are not negative have the order of their bits, whose least is found on vectors.
        let least = |padding: u32| {
            let spacings = words.iter().zip(counts).map(|(&words, &count)| {
                ((f64::from(words) + f64::from(padding)) / f64::from(count)).to_bits().cast_signed()
            });
            f64::from_bits(spacings.fold(i64::MAX, i64::min).cast_unsigned())
        };
        Extremes {
            count: counts.iter().copied().fold(0, u32::max).try_into().unwrap_or(u16::MAX),
            spacing: least(0) as u16,
            codes: [least(low), least(high)]
                .map(|it| bound::code_of((it * bound::UNITS as f64) as u64)),
        }
    }

    /// Appends to `out` a list with no blocks that tells its own size, and starts the next one.
    /// `docs` rise, and have the document of each occurrence.
    pub(in crate::segment) fn embed(
        &mut self,
        docs: impl IntoIterator<Item = Doc>,
        lengths: &[[u8; 4]],
        out: &mut Vec<u8>,
    ) {
        let (mut docs, mut repeats) = (docs.into_iter().peekable(), 0);
        while let Some(doc) = docs.next() {
            let more = std::iter::from_fn(|| docs.next_if_eq(&doc)).count() as u32;
            self.push(doc, 1 + more, u32::from_le_bytes(lengths[doc as usize]));
            repeats += more;
        }
        varint::write(out, (self.len as u64) << 1 | u64::from(repeats > 0));
        if repeats > 0 {
            varint::write(out, repeats.into());
        }
        if self.len > 0 {
            let mut bytes = Vec::new();
            self.finish(&mut bytes);
            varint::write_bytes(out, &bytes);
        }
    }

    /// Appends the list, which must not be empty, to `out`, and starts the next one.
    pub(crate) fn finish(&mut self, out: &mut Vec<u8>) {
        self.finish_table(out);
        out.append(&mut self.chunks);
    }

    /// The same, but the chunks, which come last, are left for the caller to take.
    pub(crate) fn finish_table(&mut self, out: &mut Vec<u8>) {
        if self.open > 0 {
            self.end_chunk(self.len > CHUNK, &[], 0);
        }
        if self.len > CHUNK {
            self.write_table(out);
        } else {
            varint::write(out, self.table[0].0.into());
        }
        self.table.clear();
        self.len = 0;
    }

    /// The table is narrow if its numbers leave room for the codes of the bounds.
    fn write_table(&self, out: &mut Vec<u8>) {
        let bounds = self.table.iter().map(|chunk| chunk.2);
        let whole = bounds.clone().fold(self.table[0].2, |a, b| Extremes {
            count: a.count.max(b.count),
            spacing: a.spacing.min(b.spacing),
            codes: [0, 1].map(|at| a.codes[at].min(b.codes[at])),
        });
        let (last, end, _) = self.table[self.table.len() - 1];
        let narrow = self.mean.filter(|_| (last | end).leading_zeros() >= CODE_BITS);
        let word = |number: u32, code: u8| match narrow {
            Some(_) => (number << CODE_BITS | u32::from(code)).to_le_bytes(),
            None => number.to_le_bytes(),
        };
        out.extend(narrow.iter().flat_map(|mean| (NARROW | mean).to_le_bytes()));
        out.extend(self.table.iter().flat_map(|chunk| word(chunk.0, chunk.2.codes[0])));
        out.extend(self.table.iter().flat_map(|chunk| word(chunk.1, chunk.2.codes[1])));
        if narrow.is_some() {
            out.extend(whole.count.to_le_bytes().into_iter().chain(whole.codes));
        } else if self.mean.is_some() {
            let numbers = bounds.chain([whole]).flat_map(|bound| [bound.count, bound.spacing]);
            out.extend(numbers.flat_map(u16::to_le_bytes));
        }
    }
}
