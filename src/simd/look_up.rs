//! Adds to each of many bytes the entry of a small table that another byte picks.

use super::path::{Path, path};

/// Adds to each of `sums` the entry of `table` that the index in the same place picks, or the
/// last entry. A sum stops at 255.
#[inline(always)]
pub(crate) fn add_looked_up(table: &[u8; 16], indexes: &[[u8; 64]], sums: &mut [[u8; 64]]) {
    match path() {
        Path::Portable => portable(table, indexes, sums),
        #[cfg(target_arch = "aarch64")]
        // SAFETY: `path` found the instructions.
        Path::Neon => unsafe { by_vectors::<super::vector::Neon>(table, indexes, sums) },
        #[cfg(target_arch = "x86_64")]
        // SAFETY: as above.
        Path::Avx2 | Path::Avx512 => unsafe { with_avx2(table, indexes, sums) },
    }
}

fn portable(table: &[u8; 16], indexes: &[[u8; 64]], sums: &mut [[u8; 64]]) {
    for (sum, &index) in sums.as_flattened_mut().iter_mut().zip(indexes.as_flattened()) {
        *sum = sum.saturating_add(table[usize::from(index.min(15))]);
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
#[inline]
fn with_avx2(table: &[u8; 16], indexes: &[[u8; 64]], sums: &mut [[u8; 64]]) {
    // SAFETY: this function runs only with AVX2.
    unsafe { by_vectors::<super::vector::Avx2>(table, indexes, sums) }
}

/// # Safety
///
/// The processor must have the instructions of `V`.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
#[inline(always)]
unsafe fn by_vectors<V: super::vector::Vector>(
    table: &[u8; 16],
    indexes: &[[u8; 64]],
    sums: &mut [[u8; 64]],
) {
    // SAFETY: the caller has promised the instructions.
    let (table, last) = unsafe { (V::spread(table), V::spread(&[15; 16])) };
    for (sums, indexes) in sums.iter_mut().zip(indexes) {
        for (sums, indexes) in sums.chunks_exact_mut(V::BYTES).zip(indexes.chunks_exact(V::BYTES)) {
            let entries = table.look_up(table.load(indexes).min(last));
            table.load(sums).saturating_add(entries).store(sums);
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
