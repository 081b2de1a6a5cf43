//! An array of numbers, each as wide as the largest.

use std::ops::Range;

use super::{BitWriter, MAX_WIDTH, read_bits, width_of};
use crate::simd;

/// The bytes of a column: the width, then the numbers.
pub(crate) fn write_column(values: impl Iterator<Item = u64> + Clone) -> Vec<u8> {
    let width = width_of(values.clone().fold(0, |all, value| all | value));
    assert!(width <= MAX_WIDTH, "columns hold offsets and counts");
    let mut writer = BitWriter::after(vec![width as u8]);
    values.for_each(|value| writer.push(value, width));
    let mut bytes = writer.finish();
    // Lets readers take eight bytes at any number without their slow path.
    bytes.extend_from_slice(&[0; 8]);
    bytes
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Column<'a> {
    bits: &'a [u8],
    width: u32,
}

impl<'a> Column<'a> {
    #[inline]
    pub(crate) fn new(bytes: &'a [u8]) -> Column<'a> {
        let (&width, bits) = bytes.split_first().unwrap_or((&0, &[]));
        Column { bits, width: u32::from(width).min(MAX_WIDTH) }
    }

    #[inline(always)]
    pub(crate) fn get(&self, index: usize) -> u64 {
        read_bits(self.bits, index.wrapping_mul(self.width as usize), self.width)
    }

    /// From one number to the next, in a column of offsets.
    #[inline(always)]
    pub(crate) fn range(&self, index: usize) -> Range<usize> {
        self.get(index) as usize..self.get(index + 1) as usize
    }

    /// The bytes of the column that hold the number at `index`.
    pub(crate) fn bytes_of(&self, index: usize) -> Range<usize> {
        let bit = index.saturating_mul(self.width as usize);
        1 + bit / 8..1 + bit.saturating_add(self.width as usize).div_ceil(8)
    }

    #[inline(always)]
    pub(crate) fn prefetch(&self, index: usize) {
        simd::prefetch(self.bits, index.wrapping_mul(self.width as usize) / 8);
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
        let bytes = write_column(values.into_iter());
        assert_eq!([0, 1, 2, 3].map(|index| Column::new(&bytes).get(index)), values);
    }
}
