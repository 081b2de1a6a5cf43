//! Moves the numbers that a mask picks to the front, eight at a time.

use super::bits::ones;
use super::path::{Path, path};

/// Fills the start of `out` with those of `numbers` whose bits are set in `mask`. What comes
/// after them in `out` means nothing.
#[inline(always)]
pub(crate) fn keep(numbers: &[u32; 64], mask: u64, out: &mut [u32; 64]) {
    match path() {
        Path::Portable => portable(numbers, mask, out),
        #[cfg(target_arch = "aarch64")]
        // SAFETY: `path` found every feature that the function enables.
        Path::Neon => unsafe { neon::keep(numbers, mask, out) },
        #[cfg(target_arch = "x86_64")]
        // SAFETY: as above.
        Path::Avx2 | Path::Avx512 => unsafe { avx2::keep(numbers, mask, out) },
    }
}

/// Keeps those of `numbers` that pass `test`. No test waits for the store of the number before, as
/// it would in a loop over single numbers.
#[inline(always)]
pub(crate) fn retain(numbers: &mut Vec<u32>, test: impl Fn(u32) -> bool) {
    let (len, mut kept, mut flags) = (numbers.len(), 0, [0; 64]);
    numbers.resize(len.next_multiple_of(64), 0);
    for index in 0..numbers.len() / 64 {
        let (group, own) = (numbers.as_chunks::<64>().0[index], (len - 64 * index).min(64));
        for (flag, &number) in flags.iter_mut().zip(&group[..own]) {
            *flag = test(number).into();
        }
        let mask = super::mask(&flags, |flag| flag != 0) & u64::MAX >> (64 - own);
        if let Some(out) = numbers[kept..].first_chunk_mut() {
            keep(&group, mask, out);
        }
        kept += mask.count_ones() as usize;
    }
    numbers.truncate(kept);
}

fn portable(numbers: &[u32; 64], mask: u64, out: &mut [u32; 64]) {
    ones(mask).zip(out).for_each(|(place, out)| *out = numbers[place as usize]);
}

/// For each byte, the places of its set bits, in a byte each.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
static PLACES: [u64; 256] = {
    let (mut table, mut byte) = ([0; 256], 1usize);
    while byte < 256 {
        table[byte] = table[byte & (byte - 1)] << 8 | byte.trailing_zeros() as u64;
        byte += 1;
    }
    table
};

#[cfg(target_arch = "aarch64")]
mod neon {
    use std::arch::aarch64::*;

    use super::PLACES;

    #[target_feature(enable = "neon")]
    #[inline]
    pub(super) fn keep(numbers: &[u32; 64], mask: u64, out: &mut [u32; 64]) {
        let mut kept = 0;
        for (group, picked) in numbers.as_chunks::<8>().0.iter().zip(mask.to_le_bytes()) {
            // The place of a number becomes those of its four bytes.
            let places = vmovl_u8(vcreate_u8(PLACES[usize::from(picked)]));
            let bytes = |places| {
                vreinterpretq_u8_u32(vmlaq_n_u32(vdupq_n_u32(0x0302_0100), places, 0x0404_0404))
            };
            let (low, high) =
                (bytes(vmovl_u16(vget_low_u16(places))), bytes(vmovl_high_u16(places)));
            // SAFETY: `group` holds the eight numbers that are loaded. No more have been kept
            // than came before it, so `out` has room for eight from `kept` on.
            unsafe {
                let group = vld1q_u8_x2(group.as_ptr().cast());
                let moved = uint8x16x2_t(vqtbl2q_u8(group, low), vqtbl2q_u8(group, high));
                vst1q_u8_x2(out.as_mut_ptr().add(kept).cast(), moved);
            }
            kept += picked.count_ones() as usize;
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    use super::PLACES;

    #[target_feature(enable = "avx2,popcnt")]
    #[inline]
    pub(super) fn keep(numbers: &[u32; 64], mask: u64, out: &mut [u32; 64]) {
        let mut kept = 0;
        for (group, picked) in numbers.as_chunks::<8>().0.iter().zip(mask.to_le_bytes()) {
            let places =
                _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(PLACES[usize::from(picked)] as i64));
            // SAFETY: `group` holds the eight numbers that are loaded. No more have been kept
            // than came before it, so `out` has room for eight from `kept` on.
            unsafe {
                let moved =
                    _mm256_permutevar8x32_epi32(_mm256_loadu_si256(group.as_ptr().cast()), places);
                _mm256_storeu_si256(out.as_mut_ptr().add(kept).cast(), moved);
            }
            kept += picked.count_ones() as usize;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_picked_numbers_come_first_and_in_order() {
        let mut random = fastrand::Rng::with_seed(33);
        for _ in 0..2000 {
            let numbers: [u32; 64] = std::array::from_fn(|_| random.u32(..));
            let mask = (0..random.u32(..4)).fold(u64::MAX, |mask, _| mask & random.u64(..));
            let expected: Vec<u32> = (0..64)
                .filter(|place| mask >> place & 1 != 0)
                .map(|place| numbers[place])
                .collect();
            for kernel in [keep, portable] {
                let mut out = [0; 64];
                kernel(&numbers, mask, &mut out);
                assert_eq!(out[..expected.len()], expected);
            }
        }
    }
}
