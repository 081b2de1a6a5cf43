//! Short rising sequences in Elias-Fano form.
//!
//! A sequence has 1 to 128 strictly rising numbers, and its reader is told the last. Number `i`
//! is stored less `i`, so the stored values never fall. Their low bits are packed, and their
//! high bits are written in unary. A dense sequence needs no low bits, and its unary part is
//! then simply a bitmap of the numbers.

use super::{BitWriter, read_u64, width_of};
use crate::simd;

/// The longest sequence.
pub(crate) const CHUNK: usize = 128;

/// A decoded sequence.
pub(crate) type Numbers = [u32; CHUNK];

/// The layout of a sequence, which follows from its length and its last number.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    len: usize,
    /// The last stored value.
    slack: u32,
    low_width: u32,
}

impl Shape {
    #[inline(always)]
    pub(crate) fn new(len: usize, last: u32) -> Shape {
        let len = len.clamp(1, CHUNK);
        let slack = last.saturating_sub(len as u32 - 1);
        // The fewest low bits that leave a high part below 2 * len, which thus fits a byte.
        let limit = 2 * len as u32;
        let guess = width_of(slack.into()).saturating_sub(width_of(limit.into()));
        let low_width = guess + u32::from(slack >> guess >= limit);
        Shape { len, slack, low_width }
    }

    /// Whether the length and the last number leave nothing to store.
    #[inline(always)]
    fn is_implied(self) -> bool {
        self.len == 1 || self.slack == 0
    }

    /// Whether the bytes are a bitmap of the numbers.
    #[inline(always)]
    pub(crate) fn is_bitmap(self) -> bool {
        self.low_width == 0 && !self.is_implied()
    }

    #[inline(always)]
    fn high_bytes(self) -> usize {
        (self.len + (self.slack >> self.low_width) as usize).div_ceil(8)
    }

    #[inline(always)]
    pub(crate) fn bytes(self) -> usize {
        if self.is_implied() {
            return 0;
        }
        self.high_bytes() + (self.len * self.low_width as usize).div_ceil(8)
    }

    /// Fills the start of `out` with the sequence in `bytes`, adding `base` to each number.
    /// The rest of `out` is left undefined. Bytes after the sequence make this faster.
    #[inline(always)]
    pub(crate) fn decode(self, bytes: &[u8], base: u32, out: &mut Numbers) {
        let groups = &mut out.as_chunks_mut::<8>().0[..self.len.div_ceil(8)];
        if self.is_implied() {
            let first = base.wrapping_add(self.slack);
            for (number, index) in groups.as_flattened_mut().iter_mut().zip(0..) {
                *number = first.wrapping_add(index);
            }
            return;
        }
        // Each byte of the unary part gives up to eight high parts in one store.
        let mut highs = [0u8; 256 + 8];
        let (mut found, mut zeros) = (0u8, 0u64);
        let (unary, lows) = bytes.split_at(self.high_bytes().min(bytes.len()));
        for &byte in unary {
            let (within, ones, byte_zeros) = UNARY[usize::from(byte)];
            let place = usize::from(found);
            highs[place..place + 8].copy_from_slice(&within.wrapping_add(zeros).to_le_bytes());
            found = found.wrapping_add(ones);
            zeros = zeros.wrapping_add(byte_zeros);
        }
        simd::unpack(lows, self.low_width, groups);
        for ((number, &high), index) in groups.as_flattened_mut().iter_mut().zip(&highs).zip(0..) {
            let value = u32::from(high) << self.low_width | *number;
            *number = value.wrapping_add(base).wrapping_add(index);
        }
    }

    /// For a bitmap: whether it holds `number`.
    #[inline(always)]
    pub(crate) fn bitmap_holds(bytes: &[u8], number: u32) -> bool {
        bytes.get(number as usize / 8).is_some_and(|byte| byte >> (number % 8) & 1 != 0)
    }

    /// For a bitmap: its 56-bit pieces, each with the number of its lowest bit.
    #[inline(always)]
    pub(crate) fn bitmap_pieces(self, bytes: &[u8]) -> impl Iterator<Item = (u32, u64)> {
        let end = self.len as u32 + self.slack;
        (0..end).step_by(56).map(move |first| {
            (first, read_u64(bytes, first as usize / 8) & ((1 << (end - first).min(56)) - 1))
        })
    }
}

/// For each byte of a unary part: the zeros before each of its ones, a byte each; the number of
/// ones; and the number of zeros, repeated in eight bytes.
static UNARY: [(u64, u8, u64); 256] = {
    let mut table = [(0, 0, 0); 256];
    let mut byte = 0;
    while byte < 256 {
        let (mut within, mut ones, mut bit) = (0u64, 0, 0);
        while bit < 8 {
            if byte >> bit & 1 != 0 {
                within |= (bit - ones) << (8 * ones);
                ones += 1;
            }
            bit += 1;
        }
        table[byte] = (within, ones as u8, (8 - ones) * 0x0101_0101_0101_0101);
        byte += 1;
    }
    table
};

/// Appends the sequence `numbers`, each less `base`.
#[inline(always)]
pub(crate) fn encode(numbers: &[u32], base: u32, out: &mut Vec<u8>) {
    let Some(&last) = numbers.last() else { return };
    let shape = Shape::new(numbers.len(), last - base);
    if shape.is_implied() {
        return;
    }
    let values = || numbers.iter().zip(0..).map(|(number, index)| (number - base - index, index));
    let mut unary = [0u8; 3 * CHUNK / 8];
    for (value, index) in values() {
        let bit = (value >> shape.low_width) + index;
        unary[bit as usize / 8] |= 1 << (bit % 8);
    }
    out.extend_from_slice(&unary[..shape.high_bytes()]);
    if shape.low_width > 0 {
        let mut lows = BitWriter::after(std::mem::take(out));
        let mask = (1 << shape.low_width) - 1;
        values().for_each(|(value, _)| lows.push(u64::from(value) & mask, shape.low_width));
        *out = lows.finish();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::packed::ones;

    #[test]
    fn sequences_of_every_density_come_back() {
        let mut random = fastrand::Rng::with_seed(11);
        for _ in 0..5000 {
            let (base, spread) = (random.u32(..1000), 1 << random.u32(..25));
            let mut next = base;
            let numbers: Vec<u32> = (0..random.usize(1..=CHUNK))
                .map(|_| {
                    next += random.u32(..spread) + 1;
                    next - 1
                })
                .collect();
            let mut bytes = Vec::new();
            encode(&numbers, base, &mut bytes);
            let shape = Shape::new(numbers.len(), next - 1 - base);
            assert_eq!(bytes.len(), shape.bytes());
            // What follows a sequence must not matter, nor whether anything does.
            bytes.extend((0..random.usize(..2) * 200).map(|_| random.u8(..)));
            let mut decoded = [0; CHUNK];
            shape.decode(&bytes, base, &mut decoded);
            assert_eq!(decoded[..numbers.len()], numbers);
            if shape.is_bitmap() {
                let pieces = shape.bitmap_pieces(&bytes);
                let set =
                    pieces.flat_map(|(first, bits)| ones(bits).map(move |bit| base + first + bit));
                assert_eq!(set.collect::<Vec<_>>(), numbers);
            }
        }
    }
}
