//! The lists that a database makes of its words.

use super::Database;
use crate::error::Result;
use crate::query::Query;
use crate::search::{
    self, Collocate, CollocateOptions, ConcordanceOptions, Keyword, KeywordOptions, MatchCount,
    Ngram, NgramOptions, Occurrence, Reference, Rows,
};

/// # Studying words
///
/// These count exactly, on every thread, within the query's [`memory`](Query::memory). The query's mode
/// says which words are the same, and its fields, sentences and segmenting say what is read. Ties are
/// in the order of their terms.
impl Database {
    /// The runs of words in the documents that `query` selects, the commonest first. One that starts
    /// or ends with a stop word of the query is left out.
    ///
    /// ```
    #[doc = example!("d1": "New York, New York", "d2": "in new york")]
    /// let first = db.ngrams(&Query::everything(), &NgramOptions::new(2..=2).k(10))?.next().unwrap()?;
    /// assert_eq!((first.ngram.as_str(), first.occurrences, first.documents), ("New York", 3, 2));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn ngrams(&self, query: &Query, options: &NgramOptions) -> Result<Rows<'_, Ngram>> {
        search::ngrams(&self.0.segments, query, options)
    }

    /// The words near the matches of `query`, the best first. Its stop words are left out.
    ///
    /// ```
    #[doc = example!("d1": "strong tea, strong tea, weak tea", "d2": "weak ale")]
    /// let options = CollocateOptions::new().window(1, 0).min_count(1);
    /// let best = db.collocates(&Query::parse("tea")?, &options)?.next().unwrap()?;
    /// assert_eq!((best.word.as_str(), best.count, best.frequency), ("strong", 2, 2));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn collocates(
        &self,
        query: &Query,
        options: &CollocateOptions,
    ) -> Result<Rows<'_, Collocate>> {
        search::collocates(&self.0.segments, query, options)
    }

    /// The words of the documents that `query` selects, the most typical first. Its stop words are
    /// left out.
    ///
    /// They are compared with the rest of this database, or `against` the documents that another query
    /// selects in this one or another. Only the text and the filters of that query count.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`](crate::Error::Invalid) if either side has no words.
    ///
    /// ```
    #[doc = example!("d1": "the otter, the otter", "d2": "the mink")]
    /// let chosen = Query::everything().filter("id=d1".parse()?);
    /// let best = db.keywords(&chosen, None, &KeywordOptions::new())?.next().unwrap()?;
    /// assert_eq!((best.word.as_str(), best.count, best.reference_count), ("otter", 2, 0));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn keywords(
        &self,
        query: &Query,
        against: Option<(&Database, &Query)>,
        options: &KeywordOptions,
    ) -> Result<Rows<'_, Keyword>> {
        let Some((db, other)) = against else {
            return keywords_within(self, query, &Query::everything(), options);
        };
        search::keywords((&self.0.segments, query), Reference::Of(&db.0.segments, other), options)
    }

    /// The `k` commonest of the distinct texts that `query` matches. The forms of a stem stay apart.
    ///
    /// ```
    #[doc = example!("d1": "The end of it, the rest of it, the end of me")]
    /// let first = db.tally(&Query::parse(r#""the * of""#)?, 10)?.next().unwrap()?;
    /// assert_eq!((first.text.as_str(), first.occurrences), ("the end of", 2));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn tally(&self, query: &Query, k: usize) -> Result<Rows<'_, MatchCount>> {
        search::tally(&self.0.segments, query, k)
    }

    /// The [`occurrences`](Database::occurrences) of `query`, or a sample of them, in a chosen order.
    ///
    /// ```
    #[doc = example!("d1": "otter swims, otter dives")]
    /// let query = Query::parse("otter")?;
    /// let first = db.concordance(&query, &ConcordanceOptions::new().sort("R1"))?.next().unwrap()?;
    /// assert_eq!(first.right, " dives");
    /// # Ok::<(), Error>(())
    /// ```
    pub fn concordance<'a>(
        &'a self,
        query: &'a Query,
        options: &ConcordanceOptions,
    ) -> Result<Rows<'a, Occurrence>> {
        search::concordance(&self.0.segments, query, options)
    }
}

/// [`Database::keywords`] against the rest of the documents that `whole` selects.
pub fn keywords_within<'a>(
    db: &'a Database,
    query: &Query,
    whole: &Query,
    options: &KeywordOptions,
) -> Result<Rows<'a, Keyword>> {
    search::keywords((&db.0.segments, query), Reference::Rest(whole), options)
}
