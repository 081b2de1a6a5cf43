//! Unpacks numbers of one bit width, eight at a time.

use super::bits::read_bits;
use super::path::{Path, path};

/// In a vector, a number and its offset within a byte must fit a lane of 32 bits.
const MAX_WIDTH: u32 = 25;

/// Fills `out` with the numbers of `width` bits (at most 32) that start at `bytes[0]`.
/// Bits past the end of `bytes` read as zero.
#[inline(always)]
pub(crate) fn unpack(bytes: &[u8], width: u32, out: &mut [[u32; 8]]) {
    let suits_vectors = width <= MAX_WIDTH && bytes.len() >= out.len() * width as usize + 32;
    match if suits_vectors { path() } else { Path::Portable } {
        Path::Portable => portable(bytes, width, out),
        #[cfg(target_arch = "aarch64")]
        // SAFETY: `path` found the instructions, and `bytes` is as long as the function requires.
        Path::Neon => unsafe { neon::unpack(bytes, width, out) },
        #[cfg(target_arch = "x86_64")]
        // SAFETY: as above.
        Path::Avx2 | Path::Avx512 => unsafe { avx2::unpack(bytes, width, out) },
    }
}

fn portable(bytes: &[u8], width: u32, out: &mut [[u32; 8]]) {
    for (index, value) in out.as_flattened_mut().iter_mut().enumerate() {
        *value = read_bits(bytes, index * width as usize, width) as u32;
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    /// # Safety
    ///
    /// `bytes` must hold at least `out.len() * width + 32` bytes, and `width` must not exceed
    /// [`MAX_WIDTH`](super::MAX_WIDTH).
    #[target_feature(enable = "avx2")]
    #[inline]
    pub(super) unsafe fn unpack(bytes: &[u8], width: u32, out: &mut [[u32; 8]]) {
        // Eight numbers fill `width` bytes. Each half of the register is loaded from the byte
        // where its four numbers start, and a shuffle gives each lane the bytes of its number.
        let w = width as i32;
        let half = w / 2;
        let bits =
            _mm256_mullo_epi32(_mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7), _mm256_set1_epi32(w));
        let first_bytes = _mm256_sub_epi32(
            _mm256_srli_epi32::<3>(bits),
            _mm256_setr_epi32(0, 0, 0, 0, half, half, half, half),
        );
        let shuffle = _mm256_add_epi32(
            _mm256_mullo_epi32(first_bytes, _mm256_set1_epi32(0x0101_0101)),
            _mm256_set1_epi32(0x0302_0100),
        );
        let shifts = _mm256_and_si256(bits, _mm256_set1_epi32(7));
        let keep = _mm256_set1_epi32((1 << w) - 1);
        for (index, group) in out.iter_mut().enumerate() {
            // SAFETY: the second load ends at most 12 + 16 bytes past the group's start, which
            // is within the 32 spare bytes. `group` is the 32 bytes that are stored.
            unsafe {
                let start = bytes.as_ptr().add(index * width as usize);
                let packed = _mm256_loadu2_m128i(start.add(half as usize).cast(), start.cast());
                let lanes = _mm256_srlv_epi32(_mm256_shuffle_epi8(packed, shuffle), shifts);
                _mm256_storeu_si256(group.as_mut_ptr().cast(), _mm256_and_si256(lanes, keep));
            }
        }
    }
}

#[cfg(target_arch = "aarch64")]
mod neon {
    use std::arch::aarch64::*;

    /// It works as the kernel for AVX2 does, with a register for each half of that one's.
    ///
    /// # Safety
    ///
    /// `bytes` must hold at least `out.len() * width + 32` bytes, and `width` must not exceed
    /// [`MAX_WIDTH`](super::MAX_WIDTH).
    #[target_feature(enable = "neon")]
    #[inline]
    pub(super) unsafe fn unpack(bytes: &[u8], width: u32, out: &mut [[u32; 8]]) {
        let lanes = vcombine_u32(vcreate_u32(1 << 32), vcreate_u32(3 << 32 | 2));
        let half = |first_bit: u32| {
            let bits = vmlaq_n_u32(vdupq_n_u32(first_bit), lanes, width);
            let shuffle =
                vmlaq_n_u32(vdupq_n_u32(0x0302_0100), vshrq_n_u32::<3>(bits), 0x0101_0101);
            (
                vreinterpretq_u8_u32(shuffle),
                vnegq_s32(vreinterpretq_s32_u32(vandq_u32(bits, vdupq_n_u32(7)))),
            )
        };
        let (halves, keep) =
            ([(0, half(0)), (width / 2, half(4 * width % 8))], vdupq_n_u32((1 << width) - 1));
        for (group, start) in out.iter_mut().zip((0..).map(|index| index * width as usize)) {
            for (four, &(offset, (shuffle, shifts))) in
                group.as_chunks_mut::<4>().0.iter_mut().zip(&halves)
            {
                // SAFETY: the load ends at most 12 + 16 bytes past the group's start, which is
                // within the 32 spare bytes. `four` is the 16 bytes that are stored.
                unsafe {
                    let packed = vld1q_u8(bytes.as_ptr().add(start + offset as usize));
                    let numbers =
                        vshlq_u32(vreinterpretq_u32_u8(vqtbl1q_u8(packed, shuffle)), shifts);
                    vst1q_u32(four.as_mut_ptr(), vandq_u32(numbers, keep));
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_width_unpacks_like_a_bit_by_bit_reader() {
        let mut random = fastrand::Rng::with_seed(2);
        let bytes: Vec<u8> = (0..600).map(|_| random.u8(..)).collect();
        let bit = |at: usize| u32::from(bytes[at / 8] >> (at % 8) & 1);
        for width in 0..=32 {
            let expected: Vec<u32> = (0..128)
                .map(|i| (0..width).fold(0, |value, b| value | bit(i * width + b) << b))
                .collect();
            for kernel in [unpack, portable] {
                let mut out = [[0; 8]; 16];
                kernel(&bytes, width as u32, &mut out);
                assert_eq!(out.as_flattened(), expected, "width {width}");
            }
        }
    }
}
