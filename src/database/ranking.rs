//! The parts of ranking that a program can use by themselves.

use super::Database;
use crate::error::{Error, Result};
use crate::query::{Mode, Query};
use crate::search::{self, Feedback, Hit, SearchOptions};
use crate::segment::Doc;

/// # Ranking
///
/// An id that no document has is an [`Error::Invalid`] here.
impl Database {
    fn address(&self, id: &str) -> Result<(usize, Doc)> {
        self.find(id)?.ok_or_else(|| Error::Invalid(format!("no document has the id {id:?}")))
    }

    /// The score that a search deep enough gives each of these documents, or 0 if it is no match.
    /// Under [`SearchOptions::passages`], it is that of its best passage.
    ///
    /// ```
    #[doc = example!("d1": "otter", "d2": "mink")]
    /// let scores = db.score(&Query::parse("otter")?, &["d2", "d1"], &SearchOptions::new())?;
    /// assert!(scores[0] == 0.0 && scores[1] > 0.0);
    /// # Ok::<(), densetext::Error>(())
    /// ```
    pub fn score(
        &self,
        query: &Query,
        ids: &[impl AsRef<str>],
        options: &SearchOptions,
    ) -> Result<Vec<f64>> {
        let addresses =
            ids.iter().map(|id| self.address(id.as_ref())).collect::<Result<Vec<_>>>()?;
        search::score(&self.0.segments, query, &addresses, options)
    }

    /// The terms of a document's searched text with their counts, in the order in which they first
    /// occur.
    ///
    /// ```
    #[doc = example!("d1": "Otters, an otter")]
    /// let stems = Mode::Stem(Language::PORTER);
    /// assert_eq!(db.vector("d1", stems)?, [("otter".into(), 2), ("an".into(), 1)]);
    /// assert_eq!(db.analyze("Swimming otters", stems), ["swim", "otter"]);
    /// # Ok::<(), densetext::Error>(())
    /// ```
    pub fn vector(&self, id: &str, mode: Mode) -> Result<Vec<(String, u32)>> {
        search::vector(&self.0.segments, self.address(id)?, mode)
    }

    /// The term of each word of `text`, under this database's word rules.
    pub fn analyze(&self, text: &str, mode: Mode) -> Vec<String> {
        search::analyze(self.0.manifest.rules(), text, mode)
    }

    /// The documents most like this one, without it: the hits for its 50 most typical words. Those
    /// take the place of the text of `settings`, whose mode, filters and so on hold. The model
    /// must be BM25 or query likelihood.
    ///
    /// ```
    #[doc = example!("d1": "river otter", "d2": "sea otter", "d3": "mink")]
    /// let hits = db.similar("d1", &Query::everything(), &SearchOptions::new())?;
    /// assert!(hits.iter().map(|hit| &hit.id).eq(["d2"]));
    /// # Ok::<(), densetext::Error>(())
    /// ```
    pub fn similar(&self, id: &str, settings: &Query, options: &SearchOptions) -> Result<Vec<Hit>> {
        search::similar(&self.0.segments, (id, self.address(id)?), settings, options)
    }
}

/// Feedback from any `ranking` of ids and scores, the best first. It gives the words of `query`
/// and the new ones with their weights, for [`Query::weighted_words`]. A document whose score is
/// not above 0 adds nothing.
pub fn expand(
    db: &Database,
    query: &Query,
    ranking: &[(String, f64)],
    feedback: &Feedback,
) -> Result<Vec<(String, f64)>> {
    if ranking.iter().any(|it| !it.1.is_finite()) {
        return Err(Error::Invalid("a score of the ranking is not a finite number".to_owned()));
    }
    let best = ranking.iter().map(|(id, score)| Ok((*score, db.address(id)?)));
    search::expand(&db.0.segments, query, &best.collect::<Result<Vec<_>>>()?, feedback)
}
