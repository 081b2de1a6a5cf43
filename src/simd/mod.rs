//! The processor-specific primitives. Each has a portable twin that gives the same result.

#![allow(unsafe_code)]

#[cfg(all(target_arch = "aarch64", not(all(target_feature = "neon", target_endian = "little"))))]
compile_error!("on 64-bit ARM, densetext needs NEON and the little-endian byte order");

pub(crate) mod bits;
mod compare;
mod filter;
mod keep;
mod look_up;
mod path;
mod select;
mod sequence;
mod unpack;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod vector;

pub(crate) use compare::compare;
pub(crate) use filter::{ByteClass, Filter, prefetch_window};
pub(crate) use keep::{keep, retain};
pub(crate) use look_up::add_looked_up;
pub(crate) use path::has_vectors;
pub use path::vector_path;
pub(crate) use select::select;
pub(crate) use sequence::Sequence;
pub(crate) use unpack::unpack;

#[cfg(target_arch = "x86_64")]
use path::{Path, path};

/// Runs `kernel` compiled for AVX2 where the processor has it. Only code that is inlined into
/// the closure is compiled twice, so mark the closure and its hot callees `#[inline(always)]`.
#[inline(always)]
pub(crate) fn dispatch<R>(kernel: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if path() >= Path::Avx2 {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        fn with_avx2<R>(kernel: impl FnOnce() -> R) -> R {
            kernel()
        }
        // SAFETY: `path` found every feature that `with_avx2` enables.
        return unsafe { with_avx2(kernel) };
    }
    kernel()
}

/// Asks for the cache line of `items[index]`. An index out of range does no harm.
#[inline(always)]
pub(crate) fn prefetch<T>(items: &[T], index: usize) {
    let address = items.as_ptr().wrapping_add(index);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE is part of x86-64, and a prefetch never faults, whatever the address.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: every ARM processor of 64 bits has the instruction, which never faults either.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    let _ = address;
}

/// Calls `visit` with each of `items`, having loaded a few at a time.
///
/// Virtual machines often forbid a load to pass an earlier store whose address is not yet known. A
/// loop that stores where its items say would then work on one item at a time.
#[inline(always)]
pub(crate) fn for_each_loaded<T: Copy>(items: &[T], mut visit: impl FnMut(T)) {
    let (groups, rest) = items.as_chunks();
    for &[a, b, c, d] in groups {
        visit(a);
        visit(b);
        visit(c);
        visit(d);
    }
    rest.iter().for_each(|&item| visit(item));
}

/// One bit for each of the first `len` of `numbers`, set where `test` holds.
#[inline(always)]
pub(crate) fn mask_of(numbers: &[u32; 64], len: usize, test: impl Fn(u32) -> bool) -> u64 {
    let mut flags = [0u8; 64];
    for (flag, &number) in flags.iter_mut().zip(numbers) {
        *flag = if test(number) { 0xFF } else { 0 };
    }
    top_bits(&flags) & u64::MAX.unbounded_shr(64 - len as u32)
}

/// One bit for each byte of `window`, set where `test` holds.
#[inline(always)]
pub(crate) fn mask(window: &[u8; 64], test: impl Fn(u8) -> bool) -> u64 {
    let mut flags = [0u8; 64];
    for (flag, &byte) in flags.iter_mut().zip(window) {
        *flag = if test(byte) { 0xFF } else { 0 };
    }
    top_bits(&flags)
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn top_bits(bytes: &[u8; 64]) -> u64 {
    use std::arch::x86_64::{_mm_loadu_si128, _mm_movemask_epi8};
    let mut bits = 0;
    for (index, lane) in bytes.as_chunks::<16>().0.iter().enumerate() {
        // SAFETY: SSE2 is part of x86-64, and `lane` holds the 16 bytes that are loaded.
        let lane = unsafe { _mm_movemask_epi8(_mm_loadu_si128(lane.as_ptr().cast())) };
        bits |= u64::from(lane as u16) << (16 * index);
    }
    bits
}

/// Each byte must have all its bits or none.
#[cfg(target_arch = "aarch64")]
#[inline(always)]
fn top_bits(bytes: &[u8; 64]) -> u64 {
    use vector::{Neon, Vector};
    // SAFETY: every ARM target that this is compiled for has NEON.
    Neon::bits(|at| unsafe { Neon::spread(&bytes.as_chunks().0[at / 16]) })
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
use portable_top_bits as top_bits;

#[cfg(any(test, not(any(target_arch = "x86_64", target_arch = "aarch64"))))]
#[inline(always)]
fn portable_top_bits(bytes: &[u8; 64]) -> u64 {
    let mut bits = 0;
    for (index, lane) in bytes.as_chunks::<8>().0.iter().enumerate() {
        // The product gathers the eight top bits in the highest byte.
        let tops = u64::from_le_bytes(*lane) & 0x8080_8080_8080_8080;
        bits |= (tops.wrapping_mul(0x0002_0408_1020_4081) >> 56) << (8 * index);
    }
    bits
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn masks_equal_a_loop_over_the_bytes() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let window: [u8; 64] = std::array::from_fn(|_| random.u8(..));
            let expected = (0..64).fold(0, |bits, i| bits | u64::from(window[i] >= 128) << i);
            assert_eq!(mask(&window, |byte| byte >= 128), expected);
            assert_eq!(portable_top_bits(&window), expected);
        }
    }
}
