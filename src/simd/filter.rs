//! Finds the places where three neighbouring bytes fit a pattern, 64 places at a time.

use std::ops::{ControlFlow, Range};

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

    /// Calls `visit` with each accepted place of `range`, in order, until it breaks.
    /// `text` must hold one byte before the range and 64 after it; places without are skipped.
    #[inline(always)]
    pub(crate) fn scan(
        &self,
        text: &[u8],
        range: Range<usize>,
        visit: impl FnMut(usize) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        #[cfg(target_arch = "x86_64")]
        if super::has_avx2() {
            // SAFETY: `has_avx2` found every feature that `avx2::scan` enables.
            return unsafe { avx2::scan(self, text, range, visit) };
        }
        scan_windows(text, range, |window| self.portable(window), visit)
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
fn scan_windows(
    text: &[u8],
    range: Range<usize>,
    accepted: impl Fn(&[u8; 66]) -> u64,
    mut visit: impl FnMut(usize) -> ControlFlow<()>,
) -> ControlFlow<()> {
    let mut at = range.start.max(1);
    while at < range.end {
        let Some(window) = text.get(at - 1..).and_then(<[u8]>::first_chunk) else {
            break;
        };
        let mut places = accepted(window) & u64::MAX >> 64usize.saturating_sub(range.end - at);
        while places != 0 {
            visit(at + places.trailing_zeros() as usize)?;
            places &= places - 1;
        }
        at += 64;
    }
    ControlFlow::Continue(())
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use super::{ControlFlow, Filter, Range, scan_windows};
    use std::arch::x86_64::*;

    #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
    #[inline]
    pub(super) fn scan(
        filter: &Filter,
        text: &[u8],
        range: Range<usize>,
        visit: impl FnMut(usize) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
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
        scan_windows(text, range, |window| !(half(window) | half(&window[32..]) << 32), visit)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_kernels_accept_exactly_the_pairs_of_a_small_set() {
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

            let range = random.usize(1..100)..random.usize(100..336);
            let expected: Vec<usize> = (range.clone())
                .filter(|&i| pairs.contains(&[text[i - 1], text[i]]) && next.contains(&text[i + 1]))
                .collect();
            let (mut fast, mut portable) = (Vec::new(), Vec::new());
            let _ = filter.scan(&text, range.clone(), |place| {
                fast.push(place);
                ControlFlow::Continue(())
            });
            let _ = scan_windows(
                &text,
                range,
                |window| filter.portable(window),
                |place| {
                    portable.push(place);
                    ControlFlow::Continue(())
                },
            );
            assert_eq!((&fast, &portable), (&expected, &expected));
        }
    }
}
