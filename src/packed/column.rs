//! An array of numbers of one width.
//!
//! Offsets grow large while their neighbours stay close. A column of those is cut into groups,
//! each with its least number first, and only the distances from that have the common width.

use std::ops::Range;

use super::{BitWriter, MAX_WIDTH, read_bits, width_of};
use crate::simd;

/// The numbers that share a base.
const GROUP: usize = 16;

/// The numbers that are coded at a time. They take whole bytes, whatever the widths.
const PIECE: usize = 256 * GROUP;

/// The bytes of a column with no bases, which is the quickest to read, piece by piece.
pub(crate) fn write_column(
    values: impl Iterator<Item = u64> + Clone,
) -> impl Iterator<Item = Vec<u8>> {
    write(width_of(values.clone().fold(0, |all, value| all | value)), 0, values)
}

/// The same for a column that has bases if they make it much smaller.
pub(crate) fn write_offsets(
    values: impl Iterator<Item = u64> + Clone,
) -> impl Iterator<Item = Vec<u8>> {
    let (mut all, mut distances) = (0, 0);
    for piece in pieces(values.clone()) {
        for group in piece.chunks(GROUP) {
            let base = base_of(group);
            group
                .iter()
                .for_each(|value| (all, distances) = (all | value, distances | (value - base)));
        }
    }
    let (base_width, width) = (width_of(all), width_of(distances));
    match 4 * (base_width as usize + GROUP * width as usize) >= 3 * GROUP * base_width as usize {
        true => write(base_width, 0, values),
        false => write(width, base_width, values),
    }
}

fn pieces(mut values: impl Iterator<Item = u64>) -> impl Iterator<Item = Vec<u64>> {
    std::iter::repeat_with(move || Vec::from_iter(values.by_ref().take(PIECE)))
        .take_while(|piece| !piece.is_empty())
}

fn base_of(group: &[u64]) -> u64 {
    group.iter().copied().min().unwrap_or(0)
}

fn write(
    width: u32,
    base_width: u32,
    values: impl Iterator<Item = u64>,
) -> impl Iterator<Item = Vec<u8>> {
    assert!(width.max(base_width) <= MAX_WIDTH, "columns hold offsets and counts");
    let pieces = pieces(values).map(move |piece| {
        let mut writer = BitWriter::default();
        for group in piece.chunks(GROUP) {
            let base = if base_width > 0 { base_of(group) } else { 0 };
            writer.push(base, base_width);
            group.iter().for_each(|value| writer.push(value - base, width));
        }
        writer.finish()
    });
    // The zeros let readers take eight bytes at any number without their slow path.
    [vec![width as u8, base_width as u8]].into_iter().chain(pieces).chain([vec![0; 8]])
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Column<'a> {
    bits: &'a [u8],
    width: u32,
    base_width: u32,
}

impl<'a> Column<'a> {
    /// The bytes before the numbers.
    pub(crate) const HEAD: usize = 2;

    #[inline]
    pub(crate) fn new(bytes: &'a [u8]) -> Column<'a> {
        let (&widths, bits) = bytes.split_first_chunk().unwrap_or((&[0; Column::HEAD], &[]));
        let [width, base_width] = widths.map(|width| u32::from(width).min(MAX_WIDTH));
        Column { bits, width, base_width }
    }

    /// The bit at which the base of the number at `index` starts.
    #[inline(always)]
    fn base_bit(&self, index: usize) -> usize {
        (index / GROUP).wrapping_mul(self.base_width as usize + GROUP * self.width as usize)
    }

    /// The bit at which the number at `index` starts.
    #[inline(always)]
    fn bit(&self, index: usize) -> usize {
        let bases = (index / GROUP + 1).wrapping_mul(self.base_width as usize);
        index.wrapping_mul(self.width as usize).wrapping_add(bases)
    }

    #[inline(always)]
    pub(crate) fn get(&self, index: usize) -> u64 {
        if self.base_width == 0 {
            return read_bits(self.bits, index.wrapping_mul(self.width as usize), self.width);
        }
        read_bits(self.bits, self.base_bit(index), self.base_width)
            + read_bits(self.bits, self.bit(index), self.width)
    }

    /// Fills `out` with the low 32 bits of the numbers from `first` on, which is a multiple of 8.
    #[inline(always)]
    pub(crate) fn unpack(&self, first: usize, out: &mut [[u32; 8]]) {
        if self.base_width == 0 && self.width <= 32 {
            let bytes = self.bits.get(first / 8 * self.width as usize..).unwrap_or_default();
            return simd::unpack(bytes, self.width, out);
        }
        for (number, index) in out.as_flattened_mut().iter_mut().zip(first..) {
            *number = self.get(index) as u32;
        }
    }

    /// From one number to the next, in a column of offsets.
    #[inline(always)]
    pub(crate) fn range(&self, index: usize) -> Range<usize> {
        self.get(index) as usize..self.get(index + 1) as usize
    }

    /// The bytes of the column that decide the numbers at `indexes`, of which there are some.
    #[inline]
    pub(crate) fn bytes_of(&self, indexes: Range<usize>) -> Range<usize> {
        let first = if self.base_width == 0 {
            self.bit(indexes.start)
        } else {
            self.base_bit(indexes.start)
        };
        let end = self.bit(indexes.end - 1).saturating_add(self.width as usize);
        Column::HEAD + first / 8..Column::HEAD + end.div_ceil(8)
    }

    /// Asks for the memory that `range` will read.
    #[inline(always)]
    pub(crate) fn prefetch(&self, index: usize) {
        simd::prefetch(self.bits, self.bit(index) / 8 + 8);
        let first = if self.base_width == 0 { self.bit(index) } else { self.base_bit(index) };
        simd::prefetch(self.bits, first / 8);
    }

    /// The first index of `range` whose number fails `test`, if all that pass come first.
    pub(crate) fn partition_point(
        &self,
        mut range: Range<usize>,
        test: impl Fn(u64) -> bool,
    ) -> usize {
        while !range.is_empty() {
            let middle = range.start + range.len() / 2;
            range =
                if test(self.get(middle)) { middle + 1..range.end } else { range.start..middle };
        }
        range.start
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn offsets_do_not_stop_at_4_gib() {
        let values = [0, 1 << 32, (1 << 40) + 5, (1 << 57) - 1];
        let bytes = Vec::from_iter(write_column(values.into_iter()).flatten());
        assert_eq!([0, 1, 2, 3].map(|index| Column::new(&bytes).get(index)), values);
    }

    #[test]
    fn the_pieces_of_a_long_column_join_up() {
        let values = (0..3 * PIECE as u64 + 5).map(|index| index * 1001);
        let plain = Vec::from_iter(write_column(values.clone()).flatten());
        for bytes in [plain, write_offsets(values.clone()).flatten().collect()] {
            assert!((0..).zip(values.clone()).all(|(at, it)| Column::new(&bytes).get(at) == it));
        }
    }

    #[test]
    fn close_numbers_come_back_from_their_own_bytes_and_take_less_room() {
        let mut random = fastrand::Rng::with_seed(32);
        for _ in 0..200 {
            let (first, step) = (random.u64(1 << 40..1 << 56), 1 << random.u32(..12));
            let values: Vec<u64> = (0..random.u64(20..200))
                .map(|index| first + index * step + random.u64(..step))
                .collect();
            let bytes = Vec::from_iter(write_offsets(values.iter().copied()).flatten());
            assert!(bytes.len() < write_column(values.iter().copied()).flatten().count());
            for (index, &value) in values.iter().enumerate() {
                let (own, mut spoilt) =
                    (Column::new(&bytes).bytes_of(index..index + 1), bytes.clone());
                spoilt[Column::HEAD..own.start].fill(0xFF);
                spoilt[own.end..].fill(0xFF);
                assert_eq!(Column::new(&spoilt).get(index), value);
            }
        }
    }
}
