//! The options of a ranked search.

use std::sync::Arc;

use super::rank::Statistics;
use crate::error::{Error, Result};

/// How many hits [`Database::search`](crate::Database::search) gives, how it scores them, and
/// how it shows them.
///
/// A search fails with [`Error::Invalid`] if `k1` or `b` is out of range.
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

    pub(super) fn check(&self) -> Result<()> {
        if self.k1 >= 0.0 && self.k1.is_finite() && (0.0..=1.0).contains(&self.b) {
            return Ok(());
        }
        Err(Error::Invalid("k1 must be 0 or more, and b must be from 0 to 1".to_owned()))
    }
}
