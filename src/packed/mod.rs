//! Compact encodings of numbers and strings. Readers take any bytes without panicking.

mod column;
pub(crate) mod elias_fano;
mod front_coded;
pub(crate) mod varint;

pub(crate) use column::{Column, write_column, write_offsets};
pub(crate) use front_coded::{BUCKET, Bucket, FrontCoder};

pub(crate) use crate::simd::bits::{MAX_WIDTH, ones, read_bits, read_u64};

/// The first eight bytes of a string as a number. Where two such numbers differ, they are in
/// the order of their strings.
#[inline]
pub(crate) fn sort_prefix(bytes: &[u8]) -> u64 {
    let mut prefix = [0; 8];
    prefix.iter_mut().zip(bytes).for_each(|(to, from)| *to = *from);
    u64::from_be_bytes(prefix)
}

/// The number of bits that `value` needs.
#[inline(always)]
pub(crate) fn width_of(value: u64) -> u32 {
    u64::BITS - value.leading_zeros()
}

/// Appends bits to a byte vector, lowest first.
#[derive(Default)]
pub(crate) struct BitWriter {
    out: Vec<u8>,
    pending: u64,
    pending_bits: u32,
}

impl BitWriter {
    #[inline(always)]
    pub(crate) fn after(out: Vec<u8>) -> BitWriter {
        BitWriter { out, pending: 0, pending_bits: 0 }
    }

    /// Appends `value`, which must fit `width` bits, at most [`MAX_WIDTH`].
    #[inline(always)]
    pub(crate) fn push(&mut self, value: u64, width: u32) {
        self.pending |= value << self.pending_bits;
        self.pending_bits += width;
        if self.pending_bits >= 64 {
            self.out.extend_from_slice(&self.pending.to_le_bytes());
            self.pending_bits -= 64;
            self.pending = value >> (width - self.pending_bits);
        }
    }

    /// Pads the last byte with zeros.
    #[inline(always)]
    pub(crate) fn finish(mut self) -> Vec<u8> {
        let len = self.out.len() + self.pending_bits.div_ceil(8) as usize;
        self.out.extend_from_slice(&self.pending.to_le_bytes());
        self.out.truncate(len);
        self.out
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bits_of_mixed_widths_come_back() {
        let mut random = fastrand::Rng::with_seed(9);
        let values: Vec<(u64, u32)> = (0..2000)
            .map(|_| random.u32(..=MAX_WIDTH))
            .collect::<Vec<_>>()
            .into_iter()
            .map(|width| (random.u64(..1 << width), width))
            .collect();
        let mut writer = BitWriter::default();
        values.iter().for_each(|&(value, width)| writer.push(value, width));
        let bytes = writer.finish();
        let mut at = 0;
        for (value, width) in values {
            assert_eq!(read_bits(&bytes, at, width), value);
            at += width as usize;
        }
        assert_eq!(bytes.len(), at.div_ceil(8));
    }
}
