//! Query likelihood with Dirichlet smoothing, in Lucene's form: no clause scores below 0.

use super::model::{Collection, Model, Score, Scorer, UNIT};
use crate::segment::Bound;

pub(crate) struct Likelihood {
    pub(crate) mu: f64,
    /// For each clause of the plan: its weight in the query, and its matches in the collection.
    pub(crate) clauses: Vec<(f64, u64)>,
}

impl Model for Likelihood {
    type Scorer = LikelihoodScorer;

    /// Only snippets are chosen by this.
    fn weight(&self, collection: Collection, frequency: u64) -> f64 {
        collection.idf(frequency)
    }

    fn scorer(&self, collection: Collection, clause: usize, _: f64) -> LikelihoodScorer {
        let (weight, matches) = self.clauses[clause];
        let rarity = (collection.words as f64 + 1.0) / (matches as f64 + 1.0);
        LikelihoodScorer { weight: weight * UNIT, mu: self.mu, rarity }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct LikelihoodScorer {
    weight: f64,
    mu: f64,
    /// 1 over the clause's probability in the collection.
    rarity: f64,
}

impl Scorer for LikelihoodScorer {
    /// A match has one unit at least, which tells it from none.
    #[inline(always)]
    fn score(&self, count: u32, words: u32) -> Score {
        // Only punctuation can match more often than a document has words.
        let length = f64::from(words.max(count));
        let ratio = (self.mu + f64::from(count) * self.rarity) / (self.mu + length);
        ((self.weight * ratio.ln()) as Score).max(1)
    }

    fn limit(&self, bound: Bound) -> Score {
        let share = (1.0 / bound.least(self.mu, 1.0)).min(1.0);
        (self.weight * (share * self.rarity).ln_1p() * (1.0 + 1e-9)) as Score + 2
    }
}
