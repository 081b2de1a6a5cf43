//! Finds the place of a number among eight sorted ones.

/// How many of `numbers` are below `number` before the first that is not, and whether that one
/// equals it.
#[inline(always)]
pub(crate) fn compare(numbers: &[u32; 8], number: u32) -> (usize, bool) {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::*;
        // SAFETY: SSE2 is part of x86-64, and `numbers` holds the 32 bytes that are loaded.
        let (below, equal) = unsafe {
            let [low, high] = [0, 4].map(|at| _mm_loadu_si128(numbers[at..].as_ptr().cast()));
            let (sign, own) = (_mm_set1_epi32(i32::MIN), _mm_set1_epi32(number as i32));
            let is_below = |it| _mm_cmplt_epi32(_mm_xor_si128(it, sign), _mm_xor_si128(own, sign));
            let below = _mm_packs_epi32(is_below(low), is_below(high));
            let equal = _mm_packs_epi32(_mm_cmpeq_epi32(low, own), _mm_cmpeq_epi32(high, own));
            let both = _mm_movemask_epi8(_mm_packs_epi16(below, equal)) as u32;
            (both & 0xFF, both >> 8)
        };
        (below.trailing_ones() as usize, equal & (below + 1) & !below != 0)
    }
    #[cfg(target_arch = "aarch64")]
    {
        use std::arch::aarch64::*;
        // SAFETY: this is compiled only with NEON, and `numbers` holds the 32 bytes that are loaded.
        let (below, equal) = unsafe {
            let (uint32x4x2_t(low, high), own) =
                (vld1q_u32_x2(numbers.as_ptr()), vdupq_n_u32(number));
            // Each number gives a byte.
            let narrow = |low, high| {
                vget_lane_u64::<0>(vreinterpret_u64_u8(vmovn_u16(vmovn_high_u32(
                    vmovn_u32(low),
                    high,
                ))))
            };
            (
                narrow(vcltq_u32(low, own), vcltq_u32(high, own)),
                narrow(vceqq_u32(low, own), vceqq_u32(high, own)),
            )
        };
        (below.trailing_ones() as usize / 8, equal & below.wrapping_add(1) & !below != 0)
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    portable(numbers, number)
}

#[cfg(any(test, not(any(target_arch = "x86_64", target_arch = "aarch64"))))]
#[inline(always)]
fn portable(numbers: &[u32; 8], number: u32) -> (usize, bool) {
    let below = numbers.iter().take_while(|&&other| other < number).count();
    (below, numbers.get(below) == Some(&number))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_place_is_the_one_that_a_walk_finds() {
        let mut random = fastrand::Rng::with_seed(35);
        for round in 0..2000 {
            let mut draw = || random.u32(..16) << (round % 2 * 28);
            let (mut numbers, number) = (std::array::from_fn(|_| draw()), draw());
            numbers[..round % 16 / 2 + 1].sort_unstable();
            assert_eq!(compare(&numbers, number), portable(&numbers, number));
        }
    }
}
