//! What a database has twice, or shares with other texts.

use std::io::Write;

use super::{Database, ExportFormat, export};
use crate::error::{Error, Result};
use crate::query::Query;
use crate::search::{self, DuplicateGroup, Overlap, OverlapOptions, Repeat, RepeatOptions, Rows};

/// What some texts share with a collection, from [`Database::leaks`].
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Leaks {
    /// One for each text.
    pub overlaps: Vec<Overlap>,
    /// Every document that shares a passage with any of the texts, in the order of the collection.
    /// Once these are deleted, no text overlaps it.
    pub ids: Vec<String>,
}

/// # Auditing text
///
/// Where these take a query, it selects the documents. Its mode says which words are the same, its
/// fields say what is read, and the work keeps to its [`memory`](Query::memory).
impl Database {
    /// The [`overlaps`](Database::overlaps) of `texts`, and all the documents that have their passages.
    ///
    /// ```
    #[doc = example!("d1": "a river otter", "d2": "the sea", "d3": "river otter, again")]
    /// let leaks = db.leaks(&["a river otter"], &OverlapOptions::new().min_words(2))?;
    /// assert_eq!(leaks.ids, ["d1", "d3"]);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn leaks(&self, texts: &[impl AsRef<str>], options: &OverlapOptions) -> Result<Leaks> {
        let (texts, mut ids) = (Vec::from_iter(texts.iter().map(AsRef::as_ref)), Vec::new());
        let overlaps = search::overlaps(&self.0.segments, &texts, options, Some(&mut ids))?;
        Ok(Leaks { overlaps, ids })
    }

    /// The groups of documents that are joined by this Jaccard `similarity`, from 0.05 to 1, of their
    /// sets of five-word runs. A shorter document must have equal words, and one with none is in no group.
    ///
    /// Every pair that joins a group has been compared in full. The pairs come from MinHash, which
    /// misses about 3 in 1,000 of those at the very threshold, and far fewer above it.
    ///
    /// ```
    #[doc = example!("d1": "The otter hunts at dusk.", "d2": "the sea", "d3": "the otter hunts, at dusk")]
    /// assert_eq!(db.duplicates(&Query::everything(), 0.8)?.next().unwrap()?.ids, ["d1", "d3"]);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn duplicates(&self, query: &Query, similarity: f64) -> Result<Rows<'_, DuplicateGroup>> {
        search::duplicates(&self.0.segments, query, similarity)
    }

    /// The passages that occur more than once: the commonest first, and of those the longest.
    ///
    /// ```
    #[doc = example!("d1": "Otters. All rights reserved.", "d2": "Mink; all rights reserved")]
    /// let first = db.repeats(&Query::everything(), &RepeatOptions::new().min_words(2))?.next().unwrap()?;
    /// assert_eq!((first.text.as_str(), first.occurrences), ("All rights reserved", 2));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn repeats(&self, query: &Query, options: &RepeatOptions) -> Result<Rows<'_, Repeat>> {
        search::repeats(&self.0.segments, query, options)
    }

    /// [`Database::export_matching`] with every later copy of a passage of `min_words` cut out, so that
    /// what is written has no [`repeats`](Database::repeats). Markup and stored fields stay.
    ///
    /// ```
    #[doc = example!("d1": "All rights reserved.", "d2": "Mink. All rights reserved. Otters")]
    /// let mut lines = Vec::new();
    /// db.export_without_repeats(&Query::everything(), 3, ExportFormat::Text, &mut lines)?;
    /// assert!(lines.ends_with(b"{\"id\":\"d2\",\"contents\":\"Mink. Otters\"}\n"));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn export_without_repeats(
        &self,
        query: &Query,
        min_words: usize,
        format: ExportFormat,
        out: impl Write + Send,
    ) -> Result<()> {
        if format == ExportFormat::Ids {
            return Err(Error::Invalid("a list of ids has no text to cut repeats from".to_owned()));
        }
        let cuts = search::cuts(&self.0.segments, query, min_words)?;
        export::export(&self.0.segments, (query, &cuts), format, out, Err)
    }
}
