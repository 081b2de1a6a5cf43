//! Finds the places where three neighbouring bytes fit a pattern, 64 places at a time.

/// A set of byte values, laid out for nibble shuffles.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ByteClass([[u8; 16]; 2]);

impl ByteClass {
    pub(crate) const ALL: ByteClass = ByteClass([[0xFF; 16]; 2]);

    #[inline]
    pub(crate) fn insert(&mut self, byte: u8) {
        self.0[usize::from(byte >> 7)][usize::from(byte & 15)] |= 1 << (byte >> 4 & 7);
    }

    #[inline]
    pub(crate) fn contains(&self, byte: u8) -> bool {
        self.0[usize::from(byte >> 7)][usize::from(byte & 15)] >> (byte >> 4 & 7) & 1 != 0
    }
}

/// Accepts a place if its byte and the one before may be one of a set of pairs, and the byte
/// after is in a class. Pairs are dealt to eight buckets and compared by nibbles, so the filter
/// is exact for up to eight pairs and lets more through beyond that.
#[derive(Clone, Debug)]
pub(crate) struct Filter {
    /// The buckets that allow each low and high nibble of the byte before, then of the byte.
    nibbles: [[u8; 16]; 4],
    after: ByteClass,
    pairs: u32,
}

impl Filter {
    pub(crate) fn new(after: ByteClass) -> Filter {
        Filter { nibbles: [[0; 16]; 4], after, pairs: 0 }
    }

    /// Accepts `byte` after `before`.
    pub(crate) fn allow_pair(&mut self, before: u8, byte: u8) {
        let bucket = self.allow(byte);
        self.nibbles[0][usize::from(before & 15)] |= bucket;
        self.nibbles[1][usize::from(before >> 4)] |= bucket;
    }

    /// Accepts `byte` after any byte from `lowest` up, and after a few below it.
    pub(crate) fn allow_after_range(&mut self, lowest: u8, byte: u8) {
        let bucket = self.allow(byte);
        self.nibbles[0].iter_mut().for_each(|buckets| *buckets |= bucket);
        let high_nibbles = &mut self.nibbles[1][usize::from(lowest >> 4)..];
        high_nibbles.iter_mut().for_each(|buckets| *buckets |= bucket);
    }

    fn allow(&mut self, byte: u8) -> u8 {
        let bucket = 1 << (self.pairs % 8);
        self.pairs += 1;
        self.nibbles[2][usize::from(byte & 15)] |= bucket;
        self.nibbles[3][usize::from(byte >> 4)] |= bucket;
        bucket
    }

    /// Sets each of `accepted` to the accepted ones of the 64 places from the same one of
    /// `starts`. `text` must hold one byte before those places and one after, or none is accepted.
    #[inline]
    pub(crate) fn apply(&self, text: &[u8], starts: &[usize], accepted: &mut [u64]) {
        #[cfg(target_arch = "x86_64")]
        if super::has_avx512() {
            // SAFETY: `has_avx512` found every feature that `avx512::apply` enables.
            return unsafe { avx512::apply(self, text, starts, accepted) };
        } else if super::has_avx2() {
            // SAFETY: `has_avx2` found every feature that `avx2::apply` enables.
            return unsafe { avx2::apply(self, text, starts, accepted) };
        }
        for_each_window(text, starts, accepted, |window| self.portable(window));
    }

    fn portable(&self, window: &[u8; 66]) -> u64 {
        let buckets = |table: usize, byte: u8| {
            self.nibbles[table][usize::from(byte & 15)]
                & self.nibbles[table + 1][usize::from(byte >> 4)]
        };
        (0..64).fold(0, |bits, i| {
            let pair = buckets(0, window[i]) & buckets(2, window[i + 1]) != 0;
            bits | u64::from(pair && self.after.contains(window[i + 2])) << i
        })
    }
}

#[inline(always)]
fn for_each_window(
    text: &[u8],
    starts: &[usize],
    accepted: &mut [u64],
    kernel: impl Fn(&[u8; 66]) -> u64,
) {
    for (&start, accepted) in starts.iter().zip(accepted) {
        *accepted =
            text.get(start.wrapping_sub(1)..).and_then(<[u8]>::first_chunk).map_or(0, &kernel);
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use super::{Filter, for_each_window};
    use std::arch::x86_64::*;

    #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
    pub(super) fn apply(filter: &Filter, text: &[u8], starts: &[usize], accepted: &mut [u64]) {
        // SAFETY: the load reads the 16 bytes of `table`.
        let spread = |table: &[u8; 16]| unsafe {
            _mm256_broadcastsi128_si256(_mm_loadu_si128(table.as_ptr().cast()))
        };
        let [before_low, before_high, byte_low, byte_high] = &filter.nibbles;
        let before = (spread(before_low), spread(before_high));
        let byte = (spread(byte_low), spread(byte_high));
        let after = (spread(&filter.after.0[0]), spread(&filter.after.0[1]));
        let bit_of_nibble = _mm256_set1_epi64x(0x8040_2010_0804_0201_u64 as i64);
        let (nibble, top, zero) =
            (_mm256_set1_epi8(15), _mm256_set1_epi8(-128), _mm256_setzero_si256());

        let high = |bytes: __m256i| _mm256_and_si256(_mm256_srli_epi16::<4>(bytes), nibble);
        let buckets = |tables: (__m256i, __m256i), bytes: __m256i| {
            _mm256_and_si256(
                _mm256_shuffle_epi8(tables.0, _mm256_and_si256(bytes, nibble)),
                _mm256_shuffle_epi8(tables.1, high(bytes)),
            )
        };
        let half = |bytes: &[u8]| {
            // SAFETY: the slice that is loaded from holds 32 bytes.
            let load =
                |at: usize| unsafe { _mm256_loadu_si256(bytes[at..at + 32].as_ptr().cast()) };
            let pair = _mm256_and_si256(buckets(before, load(0)), buckets(byte, load(1)));
            // A shuffle gives zero where the index has its top bit, which picks the table.
            let next = load(2);
            let row = _mm256_or_si256(
                _mm256_shuffle_epi8(after.0, next),
                _mm256_shuffle_epi8(after.1, _mm256_xor_si256(next, top)),
            );
            let in_class = _mm256_and_si256(row, _mm256_shuffle_epi8(bit_of_nibble, high(next)));
            let rejected = _mm256_cmpeq_epi8(_mm256_min_epu8(pair, in_class), zero);
            u64::from(_mm256_movemask_epi8(rejected) as u32)
        };
        for_each_window(text, starts, accepted, |window| {
            !(half(window) | half(&window[32..]) << 32)
        });
    }
}

#[cfg(target_arch = "x86_64")]
mod avx512 {
    use super::{Filter, for_each_window};
    use std::arch::x86_64::*;

    #[target_feature(enable = "avx512bw,avx512vbmi,avx2,bmi1,bmi2,lzcnt,popcnt")]
    pub(super) fn apply(filter: &Filter, text: &[u8], starts: &[usize], accepted: &mut [u64]) {
        // SAFETY: the load reads the 16 bytes of `table`.
        let spread = |table: &[u8; 16]| unsafe {
            _mm512_broadcast_i32x4(_mm_loadu_si128(table.as_ptr().cast()))
        };
        let [before_low, before_high, byte_low, byte_high] = &filter.nibbles;
        let before = (spread(before_low), spread(before_high));
        let byte = (spread(byte_low), spread(byte_high));
        let after = (spread(&filter.after.0[0]), spread(&filter.after.0[1]));
        let bit_of_nibble = _mm512_set1_epi64(0x8040_2010_0804_0201_u64 as i64);

        // A permute takes six bits of the index. The tables repeat, so no nibble needs masking.
        let by_high = |table: __m512i, bytes: __m512i| {
            _mm512_permutexvar_epi8(_mm512_srli_epi16::<4>(bytes), table)
        };
        let buckets = |tables: (__m512i, __m512i), bytes: __m512i| {
            _mm512_and_si512(_mm512_permutexvar_epi8(bytes, tables.0), by_high(tables.1, bytes))
        };
        let kernel = |window: &[u8; 66]| {
            // SAFETY: the slice that is loaded from holds 64 bytes.
            let load =
                |at: usize| unsafe { _mm512_loadu_si512(window[at..at + 64].as_ptr().cast()) };
            let pairs = _mm512_test_epi8_mask(buckets(before, load(0)), buckets(byte, load(1)));
            let next = load(2);
            let row = _mm512_mask_permutexvar_epi8(
                _mm512_permutexvar_epi8(next, after.0),
                _mm512_movepi8_mask(next),
                next,
                after.1,
            );
            _mm512_mask_test_epi8_mask(pairs, row, by_high(bit_of_nibble, next))
        };
        for_each_window(text, starts, accepted, kernel);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn all_kernels_accept_exactly_the_pairs_of_a_small_set() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..200 {
            let alphabet: Vec<u8> = (0..6).map(|_| random.u8(..)).collect();
            let mut pick = || alphabet[random.usize(..6)];
            let text: Vec<u8> = (0..400).map(|_| pick()).collect();
            let pairs: Vec<[u8; 2]> = (0..8).map(|_| [pick(), pick()]).collect();
            let next = [pick(), pick(), pick()];
            let mut after = ByteClass::default();
            next.iter().for_each(|&byte| after.insert(byte));
            let mut filter = Filter::new(after);
            pairs.iter().for_each(|pair| filter.allow_pair(pair[0], pair[1]));

            let starts = [1, random.usize(1..335), 335];
            let fits = |at: usize| {
                pairs.contains(&[text[at - 1], text[at]]) && next.contains(&text[at + 1])
            };
            let expected = starts
                .map(|start| (0..64).fold(0, |bits, i| bits | u64::from(fits(start + i)) << i));
            let check = |kernel: &dyn Fn(&mut [u64])| {
                let mut accepted = [0; 3];
                kernel(&mut accepted);
                assert_eq!(accepted, expected);
            };
            check(&|out| filter.apply(&text, &starts, out));
            check(&|out| for_each_window(&text, &starts, out, |window| filter.portable(window)));
            #[cfg(target_arch = "x86_64")]
            if crate::simd::has_avx2() {
                // SAFETY: `has_avx2` found every feature that `avx2::apply` enables.
                check(&|out| unsafe { avx2::apply(&filter, &text, &starts, out) });
            }
        }
    }
}
