//! Adds to each of many bytes the entry of a small table that another byte picks.

/// Adds to each of `sums` the entry of `table` that the index in the same place picks, or the
/// last entry. A sum stops at 255.
#[inline(always)]
pub(crate) fn add_looked_up(table: &[u8; 16], indexes: &[[u8; 64]], sums: &mut [[u8; 64]]) {
    #[cfg(target_arch = "x86_64")]
    if super::has_avx2() {
        // SAFETY: the processor has AVX2.
        return unsafe { avx2(table, indexes, sums) };
    }
    portable(table, indexes, sums);
}

fn portable(table: &[u8; 16], indexes: &[[u8; 64]], sums: &mut [[u8; 64]]) {
    for (sum, &index) in sums.as_flattened_mut().iter_mut().zip(indexes.as_flattened()) {
        *sum = sum.saturating_add(table[usize::from(index.min(15))]);
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
#[inline]
fn avx2(table: &[u8; 16], indexes: &[[u8; 64]], sums: &mut [[u8; 64]]) {
    use std::arch::x86_64::*;

    let table = _mm256_broadcastsi128_si256(bytemuck::cast(*table));
    for (sums, indexes) in sums.iter_mut().zip(indexes) {
        for (sums, &indexes) in
            sums.as_chunks_mut::<32>().0.iter_mut().zip(indexes.as_chunks::<32>().0)
        {
            let indexes = _mm256_min_epu8(bytemuck::cast(indexes), _mm256_set1_epi8(15));
            let entries = _mm256_shuffle_epi8(table, indexes);
            *sums = bytemuck::cast(_mm256_adds_epu8(bytemuck::cast(*sums), entries));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_vector_kernel_equals_the_loop() {
        let mut random = fastrand::Rng::with_seed(34);
        for _ in 0..200 {
            let table = std::array::from_fn(|_| random.u8(..));
            let mut bytes = || [std::array::from_fn(|_| random.u8(..) >> random.u8(..8)); 3];
            let (indexes, mut sums) = (bytes(), bytes());
            let mut expected = sums;
            add_looked_up(&table, &indexes, &mut sums);
            portable(&table, &indexes, &mut expected);
            assert_eq!(sums, expected);
        }
    }
}
