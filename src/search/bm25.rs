//! The BM25 formula, and bounds on it.

use crate::segment::Bound;

/// A score in units of 2⁻⁴⁴. Sums of integers do not depend on their order, so every way of
/// ranking gives the same scores and the same ties.
pub(super) type Score = i64;

const UNIT: f64 = (1u64 << 44) as f64;

pub(super) fn to_float(score: Score) -> f64 {
    score as f64 / UNIT
}

pub(super) fn idf(documents: u64, frequency: u64) -> f64 {
    ((documents.saturating_sub(frequency) as f64 + 0.5) / (frequency as f64 + 0.5)).ln_1p()
}

/// Scores the postings of one clause.
#[derive(Clone, Copy)]
pub(super) struct Scorer {
    weight: f64,
    /// The length norm is `base + per_word * length`.
    base: f64,
    per_word: f64,
}

impl Scorer {
    pub(super) fn new(weight: f64, k1: f64, b: f64, mean_length: f64) -> Scorer {
        let per_word = if mean_length > 0.0 { k1 * b / mean_length } else { 0.0 };
        Scorer { weight: weight * UNIT, base: k1 * (1.0 - b), per_word }
    }

    /// The score of `count` matches, at least one, in a document of `words` words.
    #[inline(always)]
    pub(super) fn score(&self, count: u32, words: u32) -> Score {
        (self.weight * (f64::from(count) / self.divisor(count, words))) as Score
    }

    #[inline(always)]
    fn divisor(&self, count: u32, words: u32) -> f64 {
        f64::from(count) + self.base + self.per_word * f64::from(words)
    }

    /// At least the score of any posting under `bound`.
    #[inline(always)]
    pub(super) fn limit(&self, bound: Bound) -> Score {
        let per_count =
            if bound.count == u16::MAX { 0.0 } else { self.base / f64::from(bound.count.max(1)) };
        let limit = self.weight / (1.0 + per_count + self.per_word * f64::from(bound.spacing));
        // The margin covers the rounding of this other way of working out the formula.
        (limit * (1.0 + 1e-12)) as Score + 1
    }
}
