//! The numbers of each model.

use crate::search::options::SearchOptions;
use crate::search::rank::Bm25;
use crate::search::settings::{Feedback, Model};

#[derive(Clone, Copy)]
pub(super) struct Recipe {
    pub bm25: Bm25,
    /// The share of the clauses themselves.
    pub words: f64,
    /// The shares of neighbouring words that stand in order, and that stand near each other.
    pub pairs: [f64; 2],
    /// The share of a word for being among a document's first, and how many those are.
    pub early: (f64, usize),
    pub feedback: Option<Feedback>,
    /// The share of a score that comes from similar documents.
    pub smoothing: f64,
}

impl Recipe {
    pub fn of(options: &SearchOptions) -> Recipe {
        let plain = Recipe {
            bm25: Bm25 { k1: options.k1, b: options.b },
            words: 1.0,
            pairs: [0.0; 2],
            early: (0.0, 0),
            feedback: options.feedback,
            smoothing: 0.0,
        };
        match options.model {
            Model::Bm25 | Model::QueryLikelihood => plain,
            Model::SequentialDependence => Recipe { words: 0.85, pairs: [0.1, 0.05], ..plain },
            // docs/ranking.md tells how these were chosen.
            Model::Best => Recipe {
                bm25: Bm25 { k1: 1.2, b: 0.55 },
                words: 0.85,
                pairs: [0.1, 0.05],
                early: (0.1, 32),
                feedback: Some(Feedback { documents: 10, terms: 30, weight: 0.6 }),
                smoothing: 0.3,
            },
        }
    }

    /// Whether the best documents by their postings are scored again by their text.
    pub fn reads_text(&self) -> bool {
        self.pairs != [0.0; 2]
    }
}
