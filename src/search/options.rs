//! The options of a ranked search.

use std::sync::Arc;

use super::rank::Statistics;
use super::settings::{Feedback, Model};
use crate::error::{Error, Result};
use crate::value::same_field;

/// How many hits [`Database::search`](crate::Database::search) gives, how it scores them, and
/// how it shows them.
///
/// A search fails with [`Error::Invalid`] if a number is out of range, or the model has no use for a
/// setting.
///
/// ```
#[doc = example!("d1": "otter and mink", "d2": "otter and otter")]
/// let second_page = SearchOptions::new().k(1).offset(1).snippets(0);
/// let hits = db.search(&Query::parse("otter")?, &second_page)?;
/// assert_eq!((hits.len(), hits[0].id.as_str()), (1, "d1"));
/// # Ok::<(), densetext::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct SearchOptions {
    pub(super) k: usize,
    pub(super) offset: usize,
    pub(super) snippets: usize,
    pub(super) width: usize,
    pub(super) k1: f64,
    pub(super) b: f64,
    pub(super) model: Model,
    pub(super) mu: Option<f64>,
    pub(super) feedback: Option<Feedback>,
    pub(super) field_weights: Vec<(String, f64)>,
    pub(super) passages: Option<usize>,
    pub(super) per_document: bool,
    pub(super) explains: bool,
    pub(super) sort: Option<String>,
    pub(super) statistics: Option<Arc<Statistics>>,
}

impl Default for SearchOptions {
    fn default() -> SearchOptions {
        SearchOptions {
            k: 10,
            offset: 0,
            snippets: 1,
            width: 160,
            k1: 0.9,
            b: 0.4,
            model: Model::Bm25,
            mu: None,
            feedback: None,
            field_weights: Vec::new(),
            passages: None,
            per_document: false,
            explains: false,
            sort: None,
            statistics: None,
        }
    }
}

impl SearchOptions {
    /// The ten best hits, each with one snippet of 160 characters, under k1 = 0.9 and b = 0.4.
    pub fn new() -> SearchOptions {
        SearchOptions::default()
    }

    /// The most hits to give.
    #[must_use]
    pub fn k(self, k: usize) -> SearchOptions {
        SearchOptions { k, ..self }
    }

    /// The number of better hits to pass over, for paging.
    #[must_use]
    pub fn offset(self, offset: usize) -> SearchOptions {
        SearchOptions { offset, ..self }
    }

    /// The most snippets for each hit. With 0, a search is quicker.
    #[must_use]
    pub fn snippets(self, snippets: usize) -> SearchOptions {
        SearchOptions { snippets, ..self }
    }

    /// The most characters in a snippet. One match is always shown whole, however long.
    #[must_use]
    pub fn width(self, width: usize) -> SearchOptions {
        SearchOptions { width, ..self }
    }

    /// BM25's k1, from 0 up: how slowly further matches stop adding to a score.
    #[must_use]
    pub fn k1(self, k1: f64) -> SearchOptions {
        SearchOptions { k1, ..self }
    }

    /// BM25's b, from 0 to 1: how much a document's length counts against it.
    #[must_use]
    pub fn b(self, b: f64) -> SearchOptions {
        SearchOptions { b, ..self }
    }

    /// How documents are scored.
    #[must_use]
    pub fn model(self, model: Model) -> SearchOptions {
        SearchOptions { model, ..self }
    }

    /// The smoothing of [`Model::QueryLikelihood`], in words, from 1 up. It is 1,000 by default.
    #[must_use]
    pub fn mu(self, mu: f64) -> SearchOptions {
        SearchOptions { mu: Some(mu), ..self }
    }

    /// Ranks a second time, with words from the best documents of the first.
    #[must_use]
    pub fn feedback(self, feedback: Feedback) -> SearchOptions {
        SearchOptions { feedback: Some(feedback), ..self }
    }

    /// BM25F: each word of a searched field counts `weight` times, from 0 to 1,000, in a document's
    /// matches and in its length. Other fields have the weight 1.
    #[must_use]
    pub fn field_weight(mut self, field: impl Into<String>, weight: f64) -> SearchOptions {
        self.field_weights.push((field.into(), weight));
        self
    }

    /// Ranks windows of this many words in the best 100 documents, or in `k` if that is
    /// more. Each hit has its passage as its one snippet, and no two overlap.
    #[must_use]
    pub fn passages(self, words: usize) -> SearchOptions {
        SearchOptions { passages: Some(words), ..self }
    }

    /// Whether only the best of a document's [`passages`](Self::passages) is a hit. Without passages,
    /// a document is one hit anyway.
    #[must_use]
    pub fn per_document(self, per_document: bool) -> SearchOptions {
        SearchOptions { per_document, ..self }
    }

    /// Whether each hit has the [parts](crate::Hit::parts) of its score.
    #[must_use]
    pub fn explain_scores(self, explains: bool) -> SearchOptions {
        SearchOptions { explains, ..self }
    }

    /// Orders the hits by fields, such as `date:desc,title`, and only their ties by score.
    ///
    /// Numbers and dates go by value, and texts by their code points. A document goes by the one
    /// of its values that comes first, and one with no value comes last. `docs/fields.md` in the
    /// package has the rules. An unknown field makes the search an [`Error::Invalid`].
    ///
    /// ```
    #[doc = example!()]
    /// for (id, date) in [("d1", "26-FEB-1987"), ("d2", "1987-06-01")] {
    ///     writer.add(Document::new(id).with_value("date", date))?;
    /// }
    /// let newest = SearchOptions::new().sort("date:desc");
    /// assert_eq!(writer.commit()?.search(&Query::everything(), &newest)?[0].id, "d2");
    /// # Ok::<(), densetext::Error>(())
    /// ```
    #[must_use]
    pub fn sort(self, fields: impl Into<String>) -> SearchOptions {
        SearchOptions { sort: Some(fields.into()), ..self }
    }

    /// Scores by these statistics of a larger collection, in place of the database's own. They
    /// must have been gathered for the same query.
    #[must_use]
    pub fn statistics(self, statistics: Statistics) -> SearchOptions {
        SearchOptions { statistics: Some(Arc::new(statistics)), ..self }
    }

    /// Whether one pass of BM25 over the postings is all that they ask for.
    pub(super) fn are_plain(&self) -> bool {
        self.model == Model::Bm25
            && self.feedback.is_none()
            && self.field_weights.is_empty()
            && self.passages.is_none()
            && !self.explains
    }

    pub(super) fn check(&self) -> Result<()> {
        let (usual, model, weights) = (SearchOptions::new(), self.model, &self.field_weights);
        let is_tuned = (self.k1, self.b) != (usual.k1, usual.b);
        let is_repeated =
            |at: usize| weights[..at].iter().any(|it| same_field(&it.0, &weights[at].0));
        let fault = if !(self.k1 >= 0.0 && self.k1.is_finite() && (0.0..=1.0).contains(&self.b)) {
            "k1 must be 0 or more, and b must be from 0 to 1"
        } else if self.mu.is_some() && model != Model::QueryLikelihood {
            "mu is only for the model ql"
        } else if self.mu.is_some_and(|mu| !(1.0..=1e9).contains(&mu)) {
            "mu must be from 1 to a billion"
        } else if self.are_plain() {
            return Ok(());
        } else if model == Model::QueryLikelihood
            && (is_tuned && self.passages.is_none() || !weights.is_empty())
        {
            "the model ql has no k1, b or weights of fields"
        } else if model == Model::Best && (is_tuned || self.feedback.is_some()) {
            "the model best has its own k1, b and feedback"
        } else if weights.len() > 64 || (0..weights.len()).any(is_repeated) {
            "at most 64 fields can have a weight, and each only one"
        } else if weights.iter().any(|it| !(0.0..=1000.0).contains(&it.1)) {
            "the weight of a field must be from 0 to 1000"
        } else if self.passages == Some(0) {
            "a passage must have one word at least"
        } else if self.statistics.is_some() {
            "a shard's statistics go only with plain BM25"
        } else if self.sort.is_some() {
            "a sort goes only with plain BM25: with no other model, feedback, weights of fields, \
             passages or explained scores"
        } else {
            return self.feedback.iter().try_for_each(Feedback::check);
        };
        Err(Error::Invalid(fault.to_owned()))
    }
}
