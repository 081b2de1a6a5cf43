//! The BM25 formula, and bounds on it.

use super::model::{Collection, Model, Score, Scorer, UNIT, add_each};
use crate::segment::Bound;

#[derive(Clone, Copy)]
pub(crate) struct Bm25 {
    pub(crate) k1: f64,
    pub(crate) b: f64,
}

impl Bm25 {
    /// What a count is worth under a weight of 1, in a text of `length` times the mean.
    pub(crate) fn saturation(&self, count: f64, length: f64) -> f64 {
        if count > 0.0 { count / (count + self.k1 * (1.0 - self.b + self.b * length)) } else { 0.0 }
    }
}

impl Model for Bm25 {
    type Scorer = Bm25Scorer;

    fn weight(&self, collection: Collection, frequency: u64) -> f64 {
        collection.idf(frequency)
    }

    fn scorer(&self, collection: Collection, _: usize, weight: f64) -> Bm25Scorer {
        let mean_length = collection.words as f64 / collection.documents.max(1) as f64;
        let per_word = if mean_length > 0.0 { self.k1 * self.b / mean_length } else { 0.0 };
        Bm25Scorer { weight: weight * UNIT, base: self.k1 * (1.0 - self.b), per_word }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Bm25Scorer {
    weight: f64,
    /// The length norm is `base + per_word * length`.
    base: f64,
    per_word: f64,
}

impl Bm25Scorer {
    #[inline(always)]
    fn units(&self, count: u32, words: u32) -> f64 {
        let divisor = f64::from(count) + self.base + self.per_word * f64::from(words);
        self.weight * (f64::from(count) / divisor)
    }
}

impl Scorer for Bm25Scorer {
    #[inline(always)]
    fn score(&self, count: u32, words: u32) -> Score {
        self.units(count, words) as Score
    }

    /// AVX2 cannot convert to 64-bit integers. A smaller number that is added to 2⁵² is rounded to
    /// a whole one, which then stands in the low bits of the sum.
    #[inline(always)]
    fn add_scores(&self, counts: &[u32], words: &[u32], scores: &mut [Score]) {
        const WHOLE: f64 = (1u64 << 52) as f64;
        if self.weight >= WHOLE {
            return add_each(counts, words, scores, |count, words| self.score(count, words));
        }
        add_each(
            counts,
            words,
            scores,
            #[inline(always)]
            |count, words| {
                let units = self.units(count, words);
                let nearest = (units + WHOLE).to_bits().wrapping_sub(WHOLE.to_bits()) as Score;
                nearest - Score::from(units + WHOLE - WHOLE > units)
            },
        );
    }

    #[inline(always)]
    fn limit(&self, bound: Bound) -> Score {
        let limit = self.weight / (1.0 + bound.least(self.base, self.per_word));
        // The margin covers the rounding of this other way of working out the formula.
        (limit * (1.0 + 1e-12)) as Score + 1
    }
}
