//! Finds a set bit of a word by its number.

/// The place of set bit number `index`, counted from 0, or 64 if `word` has too few.
/// `index` must be below 64.
#[inline(always)]
pub(crate) fn select(word: u64, index: u32) -> u32 {
    #[cfg(target_arch = "x86_64")]
    if super::path() >= super::Path::Avx2 {
        // SAFETY: `path` found BMI2.
        return unsafe { std::arch::x86_64::_pdep_u64(1 << index, word) }.trailing_zeros();
    }
    portable(word, index)
}

#[inline(always)]
fn portable(mut word: u64, mut index: u32) -> u32 {
    let mut place = 0;
    for half in [32, 16, 8, 4, 2, 1] {
        let below = (word & ((1 << half) - 1)).count_ones();
        let step = if index >= below { half } else { 0 };
        index -= if index >= below { below } else { 0 };
        (word, place) = (word >> step, place + step);
    }
    if word & 1 == 1 && index == 0 { place } else { 64 }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::bits::ones;

    #[test]
    fn every_bit_is_found_where_a_walk_finds_it() {
        let mut random = fastrand::Rng::with_seed(31);
        for _ in 0..1000 {
            let word = (0..random.u32(..5)).fold(u64::MAX, |word, _| word & random.u64(..));
            for index in 0..64 {
                let expected = ones(word).nth(index as usize).unwrap_or(64);
                assert_eq!([select(word, index), portable(word, index)], [expected; 2]);
            }
        }
    }
}
