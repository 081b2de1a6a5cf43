//! Decodes up to 128 numbers whose high parts are in unary and whose low parts are packed.

use super::unpack::unpack;

/// Where the parts of a sequence lie, and what is added to them.
#[derive(Clone, Copy)]
pub(crate) struct Sequence<'a> {
    /// The unary part, then the low parts, then anything. Bytes after them make decoding faster.
    pub(crate) bytes: &'a [u8],
    /// From 1 to 128.
    pub(crate) len: usize,
    /// The size of the unary part: at most 48.
    pub(crate) high_bytes: usize,
    /// If it is 0, each number is stored less its index.
    pub(crate) low_width: u32,
}

impl Sequence<'_> {
    /// Fills the start of `out` with the numbers, each plus `base`. The rest means nothing.
    #[inline(always)]
    pub(crate) fn numbers(self, base: u32, out: &mut [u32; 128]) {
        #[cfg(target_arch = "x86_64")]
        if self.suits_avx512() {
            // SAFETY: `suits_avx512` found the features, and checked the size of the bytes.
            return unsafe { avx512::decode::<false>(self, base, out) };
        }
        self.numbers_by_table(base, out);
    }

    /// The same with each number's step from the one before, or from -1.
    #[inline(always)]
    pub(crate) fn steps(self, out: &mut [u32; 128]) {
        #[cfg(target_arch = "x86_64")]
        if self.suits_avx512() {
            // SAFETY: as above.
            return unsafe { avx512::decode::<true>(self, 1, out) };
        }
        self.steps_by_table(out);
    }

    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn suits_avx512(self) -> bool {
        self.low_width <= avx512::MAX_WIDTH
            && self.bytes.len() >= self.high_bytes + 16 * self.low_width as usize + 64
            && super::path() == super::Path::Avx512
    }

    #[inline(always)]
    fn numbers_by_table(self, base: u32, out: &mut [u32; 128]) {
        // Each byte of the unary part gives up to eight high parts in one store.
        let mut highs = [0u8; 256 + 8];
        let (mut found, mut zeros) = (0u8, 0u64);
        let (unary, lows) = self.bytes.split_at(self.high_bytes.min(self.bytes.len()));
        for &byte in unary {
            let (within, ones, byte_zeros) = UNARY[usize::from(byte)];
            let place = usize::from(found);
            highs[place..place + 8].copy_from_slice(&within.wrapping_add(zeros).to_le_bytes());
            found = found.wrapping_add(ones);
            zeros = zeros.wrapping_add(byte_zeros);
        }
        let groups = &mut out.as_chunks_mut::<8>().0[..self.len.div_ceil(8)];
        unpack(lows, self.low_width, groups);
        let index_mask = if self.low_width == 0 { u32::MAX } else { 0 };
        for ((number, &high), index) in groups.as_flattened_mut().iter_mut().zip(&highs).zip(0..) {
            let value = u32::from(high) << self.low_width | *number;
            *number = value.wrapping_add(base).wrapping_add(index & index_mask);
        }
    }

    #[inline(always)]
    fn steps_by_table(self, out: &mut [u32; 128]) {
        let mut sums = [0; 128 + 1];
        if let Some(numbers) = sums.last_chunk_mut() {
            self.numbers_by_table(1, numbers);
        }
        for ((step, sum), before) in out.iter_mut().zip(&sums[1..]).zip(&sums) {
            *step = sum.wrapping_sub(*before);
        }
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

#[cfg(target_arch = "x86_64")]
mod avx512 {
    use std::arch::x86_64::*;

    use super::Sequence;

    /// A low part and its offset within a byte must fit a 32-bit lane.
    pub(super) const MAX_WIDTH: u32 = 25;

    /// # Safety
    ///
    /// The sequence must have `high_bytes + 16 * low_width + 64` bytes.
    #[target_feature(enable = "avx512bw,avx512vbmi,avx512vbmi2,bmi2,popcnt")]
    pub(super) unsafe fn decode<const STEPS: bool>(
        Sequence { bytes, len, high_bytes, low_width }: Sequence<'_>,
        base: u32,
        out: &mut [u32; 128],
    ) {
        let bytes_of = |value: u32| _mm512_set1_epi8(value as i8);
        let lanes_of = |value: u32| _mm512_set1_epi32(value as i32);
        let places: __m512i = bytemuck::cast(std::array::from_fn::<u8, 64, _>(|at| at as u8));
        let lanes: __m512i = bytemuck::cast(std::array::from_fn::<u32, 16, _>(|at| at as u32));

        // The places of the ones of each word are moved up behind those of the words before. The
        // ones of whatever follows the unary part thus come after the last number.
        let (mut ones, mut found) = ([_mm512_setzero_si512(); 2], 0u32);
        let words = &bytes.as_chunks().0[..if high_bytes <= 8 { 1 } else { 6 }];
        for (word, first) in words.iter().zip((0..).step_by(64)) {
            let word = u64::from_le_bytes(*word);
            let own = _mm512_maskz_compress_epi8(word, _mm512_add_epi8(places, bytes_of(first)));
            let moved = _mm512_permutexvar_epi8(_mm512_sub_epi8(places, bytes_of(found)), own);
            let passed = [found.min(64), found.saturating_sub(64).min(64)];
            for (ones, passed) in ones.iter_mut().zip(passed) {
                *ones = _mm512_mask_mov_epi8(moved, _bzhi_u64(u64::MAX, passed), *ones);
            }
            found += word.count_ones();
        }
        let lower = _mm512_sub_epi8(ones[0], places);
        let upper = _mm512_sub_epi8(ones[1], _mm512_add_epi8(places, bytes_of(64)));

        // Sixteen low parts fill twice `low_width` bytes. A permute gives each lane those of its own.
        let (width, bits) = (lanes_of(low_width), _mm512_mullo_epi32(lanes, lanes_of(low_width)));
        let firsts = _mm512_mullo_epi32(_mm512_srli_epi32::<3>(bits), lanes_of(0x0101_0101));
        let spread = _mm512_add_epi32(firsts, lanes_of(0x0302_0100));
        let (shifts, keep) = (_mm512_and_si512(bits, lanes_of(7)), lanes_of((1 << low_width) - 1));
        let index_mask = lanes_of(if low_width == 0 { u32::MAX } else { 0 });
        let (mut indexes, mut before) = (lanes, _mm512_setzero_si512());
        let groups = out.as_chunks_mut::<16>().0.iter_mut().take(len.div_ceil(16));
        for (number, group) in groups.enumerate() {
            let start = high_bytes + 2 * number * low_width as usize;
            // SAFETY: `number` is below 8, so the caller has promised 64 bytes from `start` on.
            let packed = unsafe { _mm512_loadu_si512(bytes.as_ptr().add(start).cast()) };
            let lows = _mm512_srlv_epi32(_mm512_permutexvar_epi8(spread, packed), shifts);
            let highs = _mm512_maskz_permutex2var_epi8(u64::MAX / 15, lower, indexes, upper);
            let own =
                _mm512_or_si512(_mm512_sllv_epi32(highs, width), _mm512_and_si512(lows, keep));
            let added = _mm512_add_epi32(_mm512_and_si512(indexes, index_mask), lanes_of(base));
            let numbers = _mm512_add_epi32(own, added);
            *group = bytemuck::cast(match STEPS {
                true => _mm512_sub_epi32(numbers, _mm512_alignr_epi32::<15>(numbers, before)),
                false => numbers,
            });
            (indexes, before) = (_mm512_add_epi32(indexes, lanes_of(16)), numbers);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_kernels_equal_a_reader_of_single_bits() {
        let mut random = fastrand::Rng::with_seed(12);
        for _ in 0..5000 {
            let (len, low_width) = (random.usize(1..=128), random.u32(..25));
            let top = random.usize(1..2 * len);
            let mut highs = Vec::from_iter((0..len).map(|_| random.usize(..=top)));
            highs.sort_unstable();
            let high_bytes = (len + highs[len - 1]).div_ceil(8);
            let mut bytes = vec![0; high_bytes];
            for (index, high) in highs.iter().enumerate() {
                bytes[(high + index) / 8] |= 1 << ((high + index) % 8);
            }
            bytes.extend((0..500).map(|_| random.u8(..)));
            let bit = |at: usize| u32::from(bytes[high_bytes + at / 8] >> (at % 8) & 1);
            let number = |index: usize| {
                let low =
                    (0..low_width).map(|it| bit(index * low_width as usize + it as usize) << it);
                let own = (highs[index] as u32) << low_width | low.sum::<u32>();
                own.wrapping_add(if low_width == 0 { index as u32 + 1 } else { 1 })
            };
            let step =
                |index: usize| number(index).wrapping_sub(index.checked_sub(1).map_or(0, number));

            let (sequence, mut out) =
                (Sequence { bytes: &bytes, len, high_bytes, low_width }, [0; 128]);
            for kernel in [Sequence::numbers, Sequence::numbers_by_table] {
                kernel(sequence, 1, &mut out);
                assert_eq!(out[..len], Vec::from_iter((0..len).map(number)));
            }
            for kernel in [Sequence::steps, Sequence::steps_by_table] {
                kernel(sequence, &mut out);
                assert_eq!(out[..len], Vec::from_iter((0..len).map(step)));
            }
        }
    }
}
