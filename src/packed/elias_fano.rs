//! Short sorted sequences in Elias-Fano form.
//!
//! A sequence has 1 to 128 strictly increasing numbers, and its reader is told the last. Their low
//! bits are packed, and their high bits are written in unary. A dense sequence is a plain bitmap
//! instead. Either can be decoded whole, or searched where it lies.

use std::ops::Range;

use super::{BitWriter, MAX_WIDTH, read_bits, read_u64, width_of};
use crate::simd::{self, Sequence};

/// The longest sequence.
pub(crate) const CHUNK: usize = 128;

/// A decoded sequence.
pub(crate) type Numbers = [u32; CHUNK];

/// The layout of a sequence, which follows from its length and its last number.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    len: usize,
    last: u32,
    /// 0 for a bitmap.
    low_width: u32,
}

impl Shape {
    #[inline(always)]
    pub(crate) fn new(len: usize, last: u32) -> Shape {
        let len = len.clamp(1, CHUNK);
        let last = last.max(len as u32 - 1);
        // The fewest low bits that leave a high part below 2 * len, which thus fits a byte.
        let limit = 2 * len as u32;
        let guess = width_of(last.into()).saturating_sub(width_of(limit.into()));
        let low_width = guess + u32::from(last >> guess >= limit);
        Shape { len, last, low_width: if last < 3 * len as u32 - 1 { 0 } else { low_width } }
    }

    #[inline(always)]
    pub(crate) fn last(self) -> u32 {
        self.last
    }

    /// How many numbers up to the last are missing.
    #[inline(always)]
    fn slack(self) -> u32 {
        self.last - (self.len as u32 - 1)
    }

    /// Whether the length and the last number leave nothing to store.
    #[inline(always)]
    fn is_implied(self) -> bool {
        self.len == 1 || self.slack() == 0
    }

    /// What each step along the sequence adds that is not stored. A bitmap is the unary part of
    /// the numbers less their indexes.
    #[inline(always)]
    fn index_mask(self) -> u32 {
        if self.low_width == 0 { u32::MAX } else { 0 }
    }

    /// Whether the bytes are a bitmap of the numbers.
    #[inline(always)]
    pub(crate) fn is_bitmap(self) -> bool {
        self.low_width == 0 && !self.is_implied()
    }

    #[inline(always)]
    fn high_bytes(self) -> usize {
        let top = if self.low_width == 0 { self.slack() } else { self.last >> self.low_width };
        (self.len + top as usize).div_ceil(8)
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
        if !self.is_implied() {
            return self.sequence(bytes).numbers(base, out);
        }
        let first = base.wrapping_add(self.slack());
        for (number, index) in out[..self.len.next_multiple_of(8)].iter_mut().zip(0..) {
            *number = first.wrapping_add(index);
        }
    }

    /// The same with each number's step from the one before, or from -1.
    #[inline(always)]
    pub(crate) fn steps(self, bytes: &[u8], out: &mut Numbers) {
        if !self.is_implied() {
            return self.sequence(bytes).steps(out);
        }
        out.fill(1);
        out[0] = self.slack().wrapping_add(1);
    }

    #[inline(always)]
    fn sequence(self, bytes: &[u8]) -> Sequence<'_> {
        Sequence { bytes, len: self.len, high_bytes: self.high_bytes(), low_width: self.low_width }
    }

    /// The index of `number`, if the sequence in `bytes` holds it.
    #[inline(always)]
    pub(crate) fn position(self, bytes: &[u8], number: u32) -> Option<usize> {
        if number > self.last {
            return None;
        } else if self.is_implied() {
            return number.checked_sub(self.slack()).map(|index| index as usize);
        }
        let unary = Unary::new(bytes);
        if self.low_width == 0 {
            return Shape::bitmap_holds(bytes, number).then_some(unary.ones_before(number));
        }
        // The numbers with this high part are the run of ones after as many zeros.
        let (width, high) = (self.low_width, number >> self.low_width);
        let after_zeros = unary.inverted().select(high.saturating_sub(1)) + 1;
        let start = std::hint::select_unpredictable(high == 0, 0, after_zeros);
        let (fields, lowest) = FIELDS[width as usize % FIELDS.len()];
        let (tops, wanted) =
            (lowest << (width - 1), lowest * u64::from(number & ((1 << width) - 1)));
        let mut index = start.wrapping_sub(high) as usize;
        // Their low parts are compared a word at a time, and one word is nearly always enough.
        loop {
            let run = read_bits(bytes, index.wrapping_add(high as usize), fields).trailing_ones();
            let at = (8 * self.high_bytes()).wrapping_add(index.wrapping_mul(width as usize));
            let differences = read_bits(bytes, at, MAX_WIDTH) ^ wanted;
            let equal =
                differences.wrapping_sub(lowest) & !differences & tops & ((1 << (run * width)) - 1);
            if (run < fields) | (equal != 0) | (index >= self.len) {
                let index = index + (tops & !equal & equal.wrapping_sub(1)).count_ones() as usize;
                return ((equal != 0) & (index < self.len)).then_some(index);
            }
            index += fields as usize;
        }
    }

    /// From one more than the number before `index`, or from 0, to one more than that at `index`.
    #[inline(always)]
    pub(crate) fn step(self, bytes: &[u8], index: usize) -> Range<u32> {
        let index = index as u32;
        let (before, own) = match self.is_implied() {
            true => (index.wrapping_sub(1), self.slack() + index),
            false => {
                let unary = Unary::new(bytes);
                (self.get(&unary, bytes, index.saturating_sub(1)), self.get(&unary, bytes, index))
            }
        };
        std::hint::select_unpredictable(index == 0, 0, before.wrapping_add(1))..own.wrapping_add(1)
    }

    #[inline(always)]
    fn get(self, unary: &Unary, bytes: &[u8], index: u32) -> u32 {
        let high = unary.select(index).wrapping_sub(index & !self.index_mask());
        let at = 8 * self.high_bytes() + (index * self.low_width) as usize;
        high << self.low_width | read_bits(bytes, at, self.low_width) as u32
    }

    /// For a bitmap: whether it holds `number`.
    #[inline(always)]
    pub(crate) fn bitmap_holds(bytes: &[u8], number: u32) -> bool {
        bytes.get(number as usize / 8).is_some_and(|byte| byte >> (number % 8) & 1 != 0)
    }

    /// For a bitmap: its 56-bit pieces, each with the number of its lowest bit.
    #[inline(always)]
    pub(crate) fn bitmap_pieces(self, bytes: &[u8]) -> impl Iterator<Item = (u32, u64)> {
        let end = self.last + 1;
        (0..end).step_by(56).map(move |first| {
            (first, read_u64(bytes, first as usize / 8) & ((1 << (end - first).min(56)) - 1))
        })
    }
}

/// The unary part of a sequence, with whatever follows it.
#[derive(Clone, Copy)]
struct Unary([u64; 3 * CHUNK / 64]);

impl Unary {
    #[inline(always)]
    fn new(bytes: &[u8]) -> Unary {
        match bytes.first_chunk::<{ 3 * CHUNK / 8 }>() {
            Some(all) => {
                Unary(std::array::from_fn(|word| u64::from_le_bytes(all.as_chunks().0[word])))
            }
            None => Unary(std::array::from_fn(|word| read_u64(bytes, 8 * word))),
        }
    }

    #[inline(always)]
    fn inverted(self) -> Unary {
        Unary(self.0.map(|word| !word))
    }

    /// The place of set bit number `index`, found with no branch.
    #[inline(always)]
    fn select(&self, index: u32) -> u32 {
        let (mut total, mut passed, mut before) = (0, 0, 0);
        for word in &self.0[..self.0.len() - 1] {
            total += word.count_ones();
            passed += usize::from(total <= index);
            before = std::hint::select_unpredictable(total <= index, total, before);
        }
        64 * passed as u32 + simd::select(self.0[passed], (index - before) % 64)
    }

    #[inline(always)]
    fn ones_before(&self, place: u32) -> usize {
        let mut ones = 0;
        for (word, first) in self.0.iter().zip([0, 64, 128, 192, 256, 320]) {
            let above = word.checked_shr(place.saturating_sub(first)).unwrap_or(0);
            ones += word.count_ones() - above.count_ones();
        }
        ones as usize
    }
}

/// For each width: how many low parts one read gives, and a word with the lowest bit of each.
static FIELDS: [(u32, u64); 32] = {
    let mut table = [(0, 0); 32];
    let mut width = 1;
    while width < 32 {
        let (mut fields, mut lowest) = (0, 0);
        while (fields + 1) * width <= MAX_WIDTH {
            lowest |= 1 << (fields * width);
            fields += 1;
        }
        table[width as usize] = (fields, lowest);
        width += 1;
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
    let values = || {
        numbers
            .iter()
            .zip(0..)
            .map(|(number, index)| (number - base - (index & shape.index_mask()), index))
    };
    let (end, mut word, mut word_start) = (out.len() + shape.high_bytes(), 0u64, 0);
    for (value, index) in values() {
        let bit = (value >> shape.low_width) + index;
        while bit >= word_start + 64 {
            out.extend_from_slice(&std::mem::take(&mut word).to_le_bytes());
            word_start += 64;
        }
        word |= 1 << (bit % 64);
    }
    out.extend_from_slice(&word.to_le_bytes());
    out.truncate(end);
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
            let (mut next, burst) = (base, [1, 1, 4, 50][random.usize(..4)]);
            let numbers: Vec<u32> = (0..random.usize(1..=CHUNK))
                .map(|_| {
                    // Bursts make long runs with one high part.
                    next += if random.u32(..burst) > 0 { 1 } else { random.u32(..spread) + 1 };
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
            shape.steps(&bytes, &mut decoded);
            for (index, &number) in numbers.iter().enumerate() {
                for near in [number - base, number - base + 1, random.u32(..=next - base)] {
                    let expected = numbers.binary_search(&(near + base)).ok();
                    assert_eq!(shape.position(&bytes, near), expected);
                }
                let start = index.checked_sub(1).map_or(0, |before| numbers[before] - base + 1);
                assert_eq!(shape.step(&bytes, index), start..number - base + 1);
                assert_eq!(decoded[index], number - base + 1 - start);
            }
            if shape.is_bitmap() {
                let pieces = shape.bitmap_pieces(&bytes);
                let set =
                    pieces.flat_map(|(first, bits)| ones(bits).map(move |bit| base + first + bit));
                assert_eq!(set.collect::<Vec<_>>(), numbers);
            }
        }
    }
}
