//! A register of bytes, so that one kernel serves AVX2 and NEON.
//!
//! Making a vector is unsafe, since the processor must have its instructions. One that exists proves that
//! it has, so all else is safe. Every method is inlined into a function that enables them.

pub(super) trait Vector: Copy {
    /// It divides 64.
    const BYTES: usize;

    /// `table` in every 16 bytes.
    ///
    /// # Safety
    ///
    /// The processor must have this type's instructions.
    unsafe fn spread(table: &[u8; 16]) -> Self;

    /// Another vector, of the first of `bytes`.
    fn load(self, bytes: &[u8]) -> Self;
    fn store(self, bytes: &mut [u8]);
    fn and(self, other: Self) -> Self;
    fn or(self, other: Self) -> Self;
    fn xor(self, other: Self) -> Self;
    fn min(self, other: Self) -> Self;
    fn saturating_add(self, other: Self) -> Self;
    /// All the bits of each byte that equals the other's.
    fn equals(self, other: Self) -> Self;
    fn high_nibbles(self) -> Self;
    /// For a spread table, the entries that `indexes` pick. Each must be below 16.
    fn look_up(self, indexes: Self) -> Self;
    /// The same by the low nibble of each, with zero for one that has its top bit.
    fn look_up_below_128(self, indexes: Self) -> Self;
    /// A bit for each of 64 bytes that have all their bits or none. `from` gives them from a place on.
    fn bits(from: impl Fn(usize) -> Self) -> u64;
}

#[cfg(target_arch = "x86_64")]
pub(super) use avx2::Avx2;
#[cfg(target_arch = "aarch64")]
pub(super) use neon::Neon;

/// Methods that are one instruction on two vectors.
macro_rules! binary {
    ($($name:ident => $instruction:ident),*) => {$(
        #[inline(always)]
        fn $name(self, other: Self) -> Self {
            // SAFETY: `self` proves that the processor has the instruction.
            Self(unsafe { $instruction(self.0, other.0) })
        }
    )*};
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    #[derive(Clone, Copy)]
    pub(in crate::simd) struct Avx2(__m256i);

    impl super::Vector for Avx2 {
        const BYTES: usize = 32;

        binary!(
            and => _mm256_and_si256, or => _mm256_or_si256, xor => _mm256_xor_si256,
            min => _mm256_min_epu8, saturating_add => _mm256_adds_epu8, equals => _mm256_cmpeq_epi8,
            look_up => _mm256_shuffle_epi8, look_up_below_128 => _mm256_shuffle_epi8
        );

        #[inline(always)]
        unsafe fn spread(table: &[u8; 16]) -> Avx2 {
            Avx2(bytemuck::cast([*table; 2]))
        }

        #[inline(always)]
        fn load(self, bytes: &[u8]) -> Avx2 {
            Avx2(bytemuck::pod_read_unaligned(&bytes[..32]))
        }

        #[inline(always)]
        fn store(self, bytes: &mut [u8]) {
            bytes[..32].copy_from_slice(bytemuck::bytes_of(&self.0));
        }

        #[inline(always)]
        fn high_nibbles(self) -> Avx2 {
            // SAFETY: `self` proves that the processor has AVX2.
            Avx2(unsafe { _mm256_and_si256(_mm256_srli_epi16::<4>(self.0), _mm256_set1_epi8(15)) })
        }

        #[inline(always)]
        fn bits(from: impl Fn(usize) -> Avx2) -> u64 {
            let (low, high) = (from(0), from(32));
            // SAFETY: `low` proves that the processor has AVX2.
            let (low, high) =
                unsafe { (_mm256_movemask_epi8(low.0), _mm256_movemask_epi8(high.0)) };
            u64::from(low as u32) | u64::from(high as u32) << 32
        }
    }
}

#[cfg(target_arch = "aarch64")]
mod neon {
    use std::arch::aarch64::*;

    #[derive(Clone, Copy)]
    pub(in crate::simd) struct Neon(uint8x16_t);

    impl super::Vector for Neon {
        const BYTES: usize = 16;

        binary!(
            and => vandq_u8, or => vorrq_u8, xor => veorq_u8, min => vminq_u8,
            saturating_add => vqaddq_u8, equals => vceqq_u8, look_up => vqtbl1q_u8
        );

        #[inline(always)]
        unsafe fn spread(table: &[u8; 16]) -> Neon {
            // SAFETY: the caller has found NEON, and the load reads the 16 bytes of `table`.
            Neon(unsafe { vld1q_u8(table.as_ptr()) })
        }

        #[inline(always)]
        fn load(self, bytes: &[u8]) -> Neon {
            // SAFETY: `self` proves that the processor has NEON, and the slice holds 16 bytes.
            Neon(unsafe { vld1q_u8(bytes[..16].as_ptr()) })
        }

        #[inline(always)]
        fn store(self, bytes: &mut [u8]) {
            // SAFETY: as for `load`.
            unsafe { vst1q_u8(bytes[..16].as_mut_ptr(), self.0) }
        }

        #[inline(always)]
        fn high_nibbles(self) -> Neon {
            // SAFETY: `self` proves that the processor has NEON.
            Neon(unsafe { vshrq_n_u8::<4>(self.0) })
        }

        #[inline(always)]
        fn look_up_below_128(self, indexes: Neon) -> Neon {
            // An index of 16 or more gives zero.
            self.look_up(indexes.and(self.load(&[0x8F; 16])))
        }

        #[inline(always)]
        fn bits(from: impl Fn(usize) -> Neon) -> u64 {
            const OWN_BITS: [u8; 16] = [1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128];
            let own = |at: usize| {
                let bytes = from(at);
                bytes.and(bytes.load(&OWN_BITS)).0
            };
            let (a, b, c, d) = (own(0), own(16), own(32), own(48));
            // Each byte keeps a bit of its own, and three rounds of adding neighbours join eight of them.
            // SAFETY: `a` proves that the processor has NEON.
            unsafe {
                let quarters = vpaddq_u8(vpaddq_u8(a, b), vpaddq_u8(c, d));
                vgetq_lane_u64::<0>(vreinterpretq_u64_u8(vpaddq_u8(quarters, quarters)))
            }
        }
    }
}
