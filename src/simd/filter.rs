//! Finds the places where three neighbouring bytes fit a pattern, 64 places at a time.

use super::path::{Path, path};

/// A set of byte values, laid out for nibble shuffles.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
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
    /// The same pairs, for a test of half the cost, unless two of them end in one nibble.
    direct: Option<Direct>,
}

/// For each low nibble of a byte, the one pair that can end in it.
#[derive(Clone, Debug)]
#[cfg_attr(not(any(target_arch = "x86_64", target_arch = "aarch64")), allow(dead_code))]
struct Direct {
    bytes: [u8; 16],
    befores: [u8; 16],
    /// A byte before that is higher counts as this one.
    ceiling: u8,
}

impl Filter {
    pub(crate) fn new(after: ByteClass) -> Filter {
        // No byte with a nibble equals the complement of that nibble.
        let bytes = std::array::from_fn(|nibble| !(nibble as u8));
        let direct = Some(Direct { bytes, befores: [0; 16], ceiling: u8::MAX });
        Filter { nibbles: [[0; 16]; 4], after, pairs: 0, direct }
    }

    /// Accepts `byte` after `before`.
    pub(crate) fn allow_pair(&mut self, before: u8, byte: u8) {
        let bucket = self.allow(before, byte);
        self.nibbles[0][usize::from(before & 15)] |= bucket;
        self.nibbles[1][usize::from(before >> 4)] |= bucket;
    }

    /// Accepts `byte` after any byte from `lowest` up, and perhaps after a few below it. All calls
    /// must have the same `lowest`, and every pair must start with a lower byte.
    pub(crate) fn allow_after_range(&mut self, lowest: u8, byte: u8) {
        let bucket = self.allow(lowest, byte);
        self.direct.iter_mut().for_each(|direct| direct.ceiling = lowest);
        self.nibbles[0].iter_mut().for_each(|buckets| *buckets |= bucket);
        let high_nibbles = &mut self.nibbles[1][usize::from(lowest >> 4)..];
        high_nibbles.iter_mut().for_each(|buckets| *buckets |= bucket);
    }

    fn allow(&mut self, before: u8, byte: u8) -> u8 {
        let nibble = usize::from(byte & 15);
        match &mut self.direct {
            Some(direct) if direct.bytes[nibble] & 15 != byte & 15 => {
                (direct.bytes[nibble], direct.befores[nibble]) = (byte, before)
            }
            direct => *direct = None,
        }
        let bucket = 1 << (self.pairs % 8);
        self.pairs += 1;
        self.nibbles[2][usize::from(byte & 15)] |= bucket;
        self.nibbles[3][usize::from(byte >> 4)] |= bucket;
        bucket
    }

    /// Sets each of `accepted` to the accepted ones of the 64 places from the same one of
    /// `starts`, and gives a bit for each window that has any. `text` must hold one byte before
    /// those places and one after, or none is accepted. The windows `ahead` are fetched meanwhile.
    #[inline]
    pub(crate) fn apply(
        &self,
        text: &[u8],
        starts: &[usize],
        ahead: &[usize],
        accepted: &mut [u64; 64],
    ) -> u64 {
        let windows = Windows { text, starts, ahead, accepted };
        match path() {
            Path::Portable => windows.filter(|window| self.portable(window)),
            #[cfg(target_arch = "aarch64")]
            // SAFETY: `path` found every feature that the function needs.
            Path::Neon => unsafe { vectors::apply::<super::vector::Neon>(self, windows) },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: as above.
            Path::Avx2 => unsafe { vectors::with_avx2(self, windows) },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: as above.
            Path::Avx512 => unsafe { avx512::apply(self, windows) },
        }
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

/// Asks for the bytes that the window at `start` reads.
#[inline(always)]
pub(crate) fn prefetch_window(text: &[u8], start: usize) {
    super::prefetch(text, start.wrapping_sub(1));
    super::prefetch(text, start.wrapping_add(63));
}

/// The arguments of [`Filter::apply`].
struct Windows<'a> {
    text: &'a [u8],
    starts: &'a [usize],
    ahead: &'a [usize],
    accepted: &'a mut [u64; 64],
}

impl Windows<'_> {
    #[inline(always)]
    fn filter(self, kernel: impl Fn(&[u8; 66]) -> u64) -> u64 {
        let Windows { text, starts, ahead, accepted } = self;
        // One request a step, as a burst of them stalls the processor. Only the last few go at once.
        let ahead = if ahead.len() < starts.len() {
            ahead.iter().for_each(|&start| prefetch_window(text, start));
            starts
        } else {
            ahead
        };
        for ((&start, &ahead), accepted) in starts.iter().zip(ahead).zip(&mut *accepted) {
            prefetch_window(text, ahead);
            // A combinator would not be inlined with the kernel's instructions.
            *accepted = match text.get(start.wrapping_sub(1)..).and_then(<[u8]>::first_chunk) {
                Some(window) => kernel(window),
                None => 0,
            };
        }
        let occupied = accepted
            .iter()
            .zip(0..)
            .fold(0, |bits, (&places, bit)| bits | u64::from(places != 0) << bit);
        occupied & u64::MAX.checked_shl(starts.len() as u32).map_or(u64::MAX, |above| !above)
    }
}

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod vectors {
    use super::{ByteClass, Filter, Windows};
    use crate::simd::vector::Vector;

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
    pub(super) fn with_avx2(filter: &Filter, windows: Windows<'_>) -> u64 {
        // SAFETY: this function runs only with AVX2.
        unsafe { apply::<crate::simd::vector::Avx2>(filter, windows) }
    }

    /// # Safety
    ///
    /// The processor must have the instructions of `V`.
    #[inline(always)]
    pub(super) unsafe fn apply<V: Vector>(filter: &Filter, windows: Windows<'_>) -> u64 {
        // SAFETY: the caller has promised the instructions.
        let spread = |table: &[u8; 16]| unsafe { V::spread(table) };
        let (nibble, zero) = (spread(&[15; 16]), spread(&[0; 16]));
        let after = (filter.after != ByteClass::ALL).then(|| Class {
            halves: (spread(&filter.after.0[0]), spread(&filter.after.0[1])),
            bit_of_nibble: spread(&std::array::from_fn(|nibble| 1 << (nibble % 8))),
            top: spread(&[128; 16]),
        });
        if let Some(direct) = &filter.direct {
            let (bytes, befores) = (spread(&direct.bytes), spread(&direct.befores));
            let ceiling = spread(&[direct.ceiling; 16]);
            return with_pairs(
                (zero, after),
                windows,
                #[inline(always)]
                |before: V, byte: V| {
                    let index = byte.and(nibble);
                    bytes
                        .look_up(index)
                        .equals(byte)
                        .and(befores.look_up(index).equals(before.min(ceiling)))
                },
            );
        }
        let [before_low, before_high, byte_low, byte_high] = filter.nibbles.each_ref().map(spread);
        with_pairs(
            (zero, after),
            windows,
            #[inline(always)]
            |before: V, byte: V| {
                let first = before_low
                    .look_up(before.and(nibble))
                    .and(before_high.look_up(before.high_nibbles()));
                let second =
                    byte_low.look_up(byte.and(nibble)).and(byte_high.look_up(byte.high_nibbles()));
                first.and(second).equals(zero).equals(zero)
            },
        )
    }

    /// A [`ByteClass`] in registers.
    struct Class<V> {
        halves: (V, V),
        bit_of_nibble: V,
        top: V,
    }

    impl<V: Vector> Class<V> {
        #[inline(always)]
        fn members(&self, bytes: V) -> V {
            let (low, high) = self.halves;
            let row = low.look_up_below_128(bytes).or(high.look_up_below_128(bytes.xor(self.top)));
            let bit = self.bit_of_nibble.look_up(bytes.high_nibbles());
            row.and(bit).equals(bit)
        }
    }

    /// `pairs` sets all the bits of each place whose byte and the one before are accepted.
    #[inline(always)]
    fn with_pairs<V: Vector>(
        (any, after): (V, Option<Class<V>>),
        windows: Windows<'_>,
        pairs: impl Fn(V, V) -> V,
    ) -> u64 {
        // Each case has a loop of its own, with no test in it.
        match after {
            None => windows.filter(
                #[inline(always)]
                |window| {
                    V::bits(
                        #[inline(always)]
                        |at| pairs(any.load(&window[at..]), any.load(&window[at + 1..])),
                    )
                },
            ),
            Some(after) => windows.filter(
                #[inline(always)]
                |window| {
                    V::bits(
                        #[inline(always)]
                        |at| {
                            let own = pairs(any.load(&window[at..]), any.load(&window[at + 1..]));
                            own.and(after.members(any.load(&window[at + 2..])))
                        },
                    )
                },
            ),
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod avx512 {
    use super::{Filter, Windows};
    use std::arch::x86_64::*;

    #[target_feature(enable = "avx512bw,avx512vbmi,avx2,bmi1,bmi2,lzcnt,popcnt")]
    pub(super) fn apply(filter: &Filter, windows: Windows<'_>) -> u64 {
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
        windows.filter(kernel)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn all_kernels_accept_exactly_the_pairs_of_a_small_set() {
        let mut random = fastrand::Rng::with_seed(3);
        for round in 0..400 {
            let alphabet: Vec<u8> = (0..6).map(|_| random.u8(..)).collect();
            let mut pick = || alphabet[random.usize(..6)];
            let text: Vec<u8> = (0..400).map(|_| pick()).collect();
            let pairs: Vec<[u8; 2]> = (0..1 + round % 8).map(|_| [pick(), pick()]).collect();
            let next = [pick(), pick(), pick()];
            let mut after = ByteClass::default();
            next.iter().for_each(|&byte| after.insert(byte));
            let is_any = random.bool();
            let mut filter = Filter::new(if is_any { ByteClass::ALL } else { after });
            pairs.iter().for_each(|pair| filter.allow_pair(pair[0], pair[1]));

            let (text, starts, ahead) = (&text[..], &[1, random.usize(1..335), 335], &[0, 9999]);
            let fits = |at: usize| {
                pairs.contains(&[text[at - 1], text[at]])
                    && (is_any || next.contains(&text[at + 1]))
            };
            let expected = starts
                .map(|start| (0..64).fold(0, |bits, i| bits | u64::from(fits(start + i)) << i));
            let check = |kernel: &dyn Fn(Windows<'_>) -> u64| {
                let mut accepted = [1; 64];
                let occupied = kernel(Windows { text, starts, ahead, accepted: &mut accepted });
                assert_eq!(accepted[..3], expected);
                assert_eq!(occupied, (0..3).map(|i| u64::from(expected[i] != 0) << i).sum::<u64>());
            };
            check(&|windows| filter.apply(text, starts, ahead, windows.accepted));
            check(&|windows| windows.filter(|window| filter.portable(window)));
            #[cfg(target_arch = "x86_64")]
            if path() >= Path::Avx2 {
                // SAFETY: `path` found every feature that `with_avx2` enables.
                check(&|windows| unsafe { vectors::with_avx2(&filter, windows) });
            }
        }
    }
}
