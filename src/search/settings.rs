//! The ranking models and the feedback that a search can ask for.

use std::str::FromStr;

use crate::error::{Error, Result};

/// How documents are scored. It parses from the names that `--model` takes, and `docs/ranking.md`
/// in the package has the formulas.
///
/// ```
#[doc = example!("d1": "an otter, and far from it a river", "d2": "a river otter, and far from it")]
/// let options = SearchOptions::new().model("sdm".parse()?);
/// assert_eq!(db.search(&Query::words("river otter")?, &options)?[0].id, "d2");
/// # Ok::<(), densetext::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Model {
    /// BM25.
    #[default]
    Bm25,
    /// Query likelihood with Dirichlet smoothing.
    QueryLikelihood,
    /// BM25, with more for neighbouring words of the query that stand close together.
    SequentialDependence,
    /// Proximity, feedback and more, with one setting for all collections. Its scores may change
    /// from one release to the next.
    Best,
}

impl FromStr for Model {
    type Err = Error;

    fn from_str(name: &str) -> Result<Model> {
        match name.to_ascii_lowercase().as_str() {
            "bm25" => Ok(Model::Bm25),
            "ql" => Ok(Model::QueryLikelihood),
            "sdm" => Ok(Model::SequentialDependence),
            "best" => Ok(Model::Best),
            _ => Err(Error::Invalid(format!(
                "no model is named {name:?}: there are bm25, ql, sdm and best"
            ))),
        }
    }
}

/// Adds the typical words of the best documents to a query, which is then ranked again.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Feedback {
    pub(super) documents: usize,
    pub(super) terms: usize,
    pub(super) weight: f64,
}

impl Feedback {
    /// RM3 as Anserini has it: 10 documents, 10 terms, and half the weight for the query.
    pub fn rm3() -> Feedback {
        Feedback { documents: 10, terms: 10, weight: 0.5 }
    }

    /// How many documents are read, from 1 to 1,000.
    #[must_use]
    pub fn documents(self, documents: usize) -> Feedback {
        Feedback { documents, ..self }
    }

    /// How many words are added, from 1 to 1,000.
    #[must_use]
    pub fn terms(self, terms: usize) -> Feedback {
        Feedback { terms, ..self }
    }

    /// The share of the weight that stays with the query, from 0 to 1.
    #[must_use]
    pub fn weight(self, weight: f64) -> Feedback {
        Feedback { weight, ..self }
    }

    pub(super) fn check(&self) -> Result<()> {
        let fits = |count| (1..=1000).contains(&count);
        if fits(self.documents) && fits(self.terms) && (0.0..=1.0).contains(&self.weight) {
            return Ok(());
        }
        let message = "feedback takes 1 to 1000 documents and terms, and a weight from 0 to 1";
        Err(Error::Invalid(message.to_owned()))
    }
}
