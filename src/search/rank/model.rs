//! What a ranking model must give. A document's score is the sum of those of its clauses.

use crate::segment::Bound;

/// A score in units of 2⁻⁴⁴. Sums of integers do not depend on their order, so every way of
/// ranking gives the same scores and the same ties.
pub(crate) type Score = i64;

pub(super) const UNIT: f64 = (1u64 << 44) as f64;

pub(crate) fn to_float(score: Score) -> f64 {
    score as f64 / UNIT
}

/// The live documents of the whole database, and their words.
#[derive(Clone, Copy)]
pub(crate) struct Collection {
    pub(crate) documents: u64,
    pub(crate) words: u64,
}

impl Collection {
    /// BM25's inverse document frequency.
    pub(crate) fn idf(self, frequency: u64) -> f64 {
        ((self.documents.saturating_sub(frequency) as f64 + 0.5) / (frequency as f64 + 0.5)).ln_1p()
    }
}

pub(crate) trait Model {
    type Scorer: Scorer;

    /// The weight of a word that `frequency` documents hold. A clause has the sum of those of its
    /// words, times its own weight in the query.
    fn weight(&self, collection: Collection, frequency: u64) -> f64;

    /// The scorer of the plan's clause with this index.
    fn scorer(&self, collection: Collection, clause: usize, weight: f64) -> Self::Scorer;
}

/// Scores the postings of one clause. A score is never negative, and never falls as a count rises.
pub(crate) trait Scorer: Copy {
    /// The score of `count` matches, at least one, in a document of `words` words.
    fn score(&self, count: u32, words: u32) -> Score;

    /// Adds to each of `scores` that of the count and the length in the same place. A count of 0
    /// adds nothing. Numbers that belong to no document must do no harm.
    #[inline(always)]
    fn add_scores(&self, counts: &[u32], words: &[u32], scores: &mut [Score]) {
        add_each(counts, words, scores, |count, words| self.score(count, words));
    }

    /// At least the score of any posting under `bound`.
    fn limit(&self, bound: Bound) -> Score;
}

/// [`Scorer::add_scores`] by a function with no branch, which can then run on vectors.
#[inline(always)]
pub(super) fn add_each(
    counts: &[u32],
    words: &[u32],
    scores: &mut [Score],
    score: impl Fn(u32, u32) -> Score,
) {
    for ((sum, &count), &words) in scores.iter_mut().zip(counts).zip(words) {
        *sum = sum.wrapping_add(score(count.max(1), words) & -Score::from(count > 0));
    }
}
