//! Keeps s at its best as the text goes by, in the two ways of Fariña's thesis, chapter 11.
//!
//! Both keep the bytes that s - 1 and s + 1 would have cost beyond s, and step to whichever
//! comes out cheaper.

use super::coder::code_with;
use crate::compress::Tuning;
use crate::dense::{Code, MAX_LEN};

/// Fewer stoppers than this pay only for vocabularies far past the limit.
pub(super) const MIN_STOPPERS: u8 = 128;

pub(super) struct Tuner {
    tuning: Tuning,
    code: Code,
    max_stoppers: u8,
    /// For s - 1, s and s + 1: how many ranks have codewords of up to 0, 1, 2... bytes.
    capacities: [[u32; MAX_LEN + 1]; 3],
    /// The ranks in the middle of each length, which cost the same under all three.
    neutral: [(u32, u32); MAX_LEN + 1],
    /// What s - 1 and s + 1 would have cost beyond s.
    fewer: i64,
    more: i64,
}

impl Tuner {
    /// A tuner that starts at its greatest s, which is the best for a small vocabulary.
    pub(super) fn new(tuning: Tuning, max_stoppers: u8) -> Tuner {
        let (code, capacities, neutral) =
            (code_with(max_stoppers), Default::default(), Default::default());
        let mut tuner =
            Tuner { tuning, code, max_stoppers, capacities, neutral, fewer: 0, more: 0 };
        tuner.set(max_stoppers);
        tuner
    }

    pub(super) fn code(&self) -> Code {
        self.code
    }

    fn set(&mut self, stoppers: u8) {
        self.code = code_with(stoppers);
        self.capacities = [stoppers - 1, stoppers, stoppers.saturating_add(1)].map(|stoppers| {
            std::array::from_fn(|len| code_with(stoppers).capacity(len).min(u32::MAX.into()) as u32)
        });
        let [fewer, _, more] = &self.capacities;
        for len in 1..=MAX_LEN {
            let start = if len == 2 { more[1] } else { fewer[len - 1] };
            let end = if len == 1 { fewer[1] } else { more[len] };
            self.neutral[len] = (start, end.saturating_sub(start));
        }
    }

    #[inline(always)]
    fn codeword_len(&self, which: usize, rank: u32) -> usize {
        self.capacities[which].iter().map(|&capacity| usize::from(capacity <= rank)).sum()
    }

    /// Takes a codeword for `rank` into account. Returns whether s has changed.
    #[inline(always)]
    pub(super) fn count(&mut self, rank: u32) -> bool {
        let len = self.codeword_len(1, rank).min(MAX_LEN);
        match self.tuning {
            Tuning::CountingBytes => {
                self.fewer += self.codeword_len(0, rank).min(MAX_LEN) as i64 - len as i64;
                self.more += self.codeword_len(2, rank).min(MAX_LEN) as i64 - len as i64;
            }
            Tuning::Ranges => {
                let (start, width) = self.neutral[len];
                if rank.wrapping_sub(start) < width {
                    return false;
                }
                let is_past = rank >= self.capacities[if len == 1 { 0 } else { 2 }][len];
                *(if len == 2 { &mut self.more } else { &mut self.fewer }) -=
                    i64::from(rank < start);
                *(if len == 1 { &mut self.fewer } else { &mut self.more }) += i64::from(is_past);
            }
        }
        (self.fewer | self.more) < 0 && self.step()
    }

    #[cold]
    fn step(&mut self) -> bool {
        let stoppers = self.code.stoppers() as u8;
        if self.fewer < 0 && stoppers > MIN_STOPPERS {
            (self.fewer, self.more) = (0, -self.fewer);
            self.set(stoppers - 1);
        } else if self.more < 0 && stoppers < self.max_stoppers {
            (self.fewer, self.more) = (-self.more, 0);
            self.set(stoppers + 1);
        } else {
            (self.fewer, self.more) = (self.fewer.max(0), self.more.max(0));
        }
        self.code.stoppers() != u32::from(stoppers)
    }

    /// Lowers s, whatever its history, until `rank` has a codeword.
    pub(super) fn make_room(&mut self, rank: u32) {
        while rank >= self.capacities[1][MAX_LEN] {
            (self.fewer, self.more) = (0, 0);
            self.set(self.code.stoppers() as u8 - 1);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dense::best_code;

    #[test]
    fn both_ways_come_close_to_the_best_s() {
        for vocabulary in [300.0, 5000.0, 100_000.0f64] {
            let mut random = fastrand::Rng::with_seed(43);
            let ranks: Vec<u32> =
                (0..300_000).map(|_| vocabulary.powf(random.f64()) as u32 - 1).collect();
            let mut frequencies = vec![0; vocabulary as usize];
            ranks.iter().for_each(|&rank| frequencies[rank as usize] += 1);
            let best = best_code(frequencies).1;
            for tuning in [Tuning::CountingBytes, Tuning::Ranges] {
                let (mut tuner, mut size) = (Tuner::new(tuning, 255), 0);
                for &rank in &ranks {
                    tuner.make_room(rank);
                    size += tuner.code().encode(crate::dense::Rank(rank)).len() as u64;
                    tuner.count(rank);
                }
                assert!(size < best + best / 100, "{tuning:?}: {size} against {best}");
            }
        }
    }
}
