//! What a database is asked. `search/` has the answers.

use std::ops::Range;

use super::Database;
use crate::error::Result;
use crate::query::Query;
use crate::search::{
    self, Cell, Count, Excerpt, Explanation, Footprint, Group, Grouping, Hit, Neighbour,
    Occurrence, Occurrences, Overlap, OverlapOptions, Page, SearchOptions, Side, Suggestion,
    TermCount,
};

/// # Queries
///
/// Their errors are listed [above](Database#errors).
impl Database {
    /// The best documents, by BM25 unless `options` choose otherwise. Ties go to the document that was added first.
    ///
    /// ```
    #[doc = otters!()]
    /// let hits = db.search(&Query::parse("otter")?, &SearchOptions::new().k(1))?;
    /// assert_eq!(hits[0].id, "d2");
    /// # Ok::<(), Error>(())
    /// ```
    pub fn search(&self, query: &Query, options: &SearchOptions) -> Result<Vec<Hit>> {
        search::search(&self.0.segments, query, options)
    }

    /// The hits of a search, the number of all its matches, and the commonest `values` of some
    /// fields among them. The query is evaluated once for all three. A facet is named as a
    /// [`Grouping`] is, and commas can join several.
    ///
    /// ```
    #[doc = otters!()]
    /// let page = db.page(&Query::parse("otter")?, &SearchOptions::new().k(1), &["year:10"], 5)?;
    /// assert_eq!((page.hits.len(), page.total), (1, 2));
    /// assert!(page.facets[0].values.iter().map(|it| &it.value).eq(["1980", "1990"]));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn page(
        &self,
        query: &Query,
        options: &SearchOptions,
        facets: &[&str],
        values: usize,
    ) -> Result<Page> {
        search::page(&self.0.segments, query, options, (facets, values))
    }

    /// The exact numbers of documents and occurrences.
    ///
    /// ```
    #[doc = otters!()]
    /// let count = db.count(&Query::parse("otter")?)?;
    /// assert_eq!((count.documents, count.occurrences), (2, 3));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn count(&self, query: &Query) -> Result<Count> {
        search::count(&self.0.segments, query)
    }

    /// The exact number of documents. It is quicker than [`Database::count`], which must find
    /// every match in each.
    pub fn count_documents(&self, query: &Query) -> Result<u64> {
        search::count_documents(&self.0.segments, query)
    }

    /// The counts in each group of the documents that pass the query's filters, whether or not
    /// the group has a match. Numbers and dates come in their own order, other values with the
    /// most occurrences first, and the documents with no value last.
    ///
    /// It reads the field of every document, since a rate needs the words of all.
    ///
    /// ```
    #[doc = otters!()]
    /// let years = db.count_by(&Query::parse("otter")?, &Grouping::new("year"))?;
    /// assert_eq!((years[1].value.as_deref(), years[1].occurrences), (Some("1990"), 2));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn count_by(&self, query: &Query, grouping: &Grouping) -> Result<Vec<Group>> {
        search::count_by(&self.0.segments, query, grouping)
    }

    /// The same for one field or two, as in `date:year,places`. The cells are in the order of the
    /// first field's groups, and then of the second's.
    ///
    /// ```
    #[doc = otters!()]
    /// let cells = db.tabulate(&Query::parse("otter")?, &"year:decade,id".parse()?)?;
    /// assert_eq!(cells[1].values, [Some("1990".to_owned()), Some("d2".to_owned())]);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn tabulate(&self, query: &Query, grouping: &Grouping) -> Result<Vec<Cell>> {
        search::tabulate(&self.0.segments, query, grouping)
    }

    /// Every occurrence, in the order of the collection, with up to `width` characters of
    /// context on each side. They are found as the iterator is read.
    ///
    /// ```
    #[doc = otters!()]
    /// let query = Query::phrase("sea otter")?;
    /// for found in db.occurrences(&query, 20)? {
    ///     let found = found?;
    ///     assert_eq!((found.id.as_str(), found.start, found.end), ("d2", 2, 11));
    /// }
    /// # Ok::<(), Error>(())
    /// ```
    pub fn occurrences<'a>(&'a self, query: &'a Query, width: usize) -> Result<Occurrences<'a>> {
        Occurrences::new(&self.0.segments, query, width)
    }

    /// `size` of the [`occurrences`](Database::occurrences), or all if there are fewer, in the
    /// order of the collection. Every such set is equally likely. With one release, the same
    /// documents and `seed` give the same sample.
    ///
    /// ```
    #[doc = otters!()]
    /// let (size, seed, width) = (2, 7, 20);
    /// assert_eq!(db.sample(&Query::parse("otter")?, size, seed, width)?.len(), 2);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn sample(
        &self,
        query: &Query,
        size: usize,
        seed: u64,
        width: usize,
    ) -> Result<Vec<Occurrence>> {
        search::sample(&self.0.segments, query, (size, seed), width)
    }

    /// The passages of `text` that also occur in the collection. A text may have 64 MiB.
    ///
    /// ```
    #[doc = otters!()]
    /// let overlap = db.overlap("Which otter hunts, at DUSK?", &OverlapOptions::new().min_words(3))?;
    /// assert_eq!((overlap.words, overlap.covered), (5, 4));
    /// assert_eq!(overlap.spans[0].text, "otter hunts, at DUSK");
    /// # Ok::<(), Error>(())
    /// ```
    pub fn overlap(&self, text: &str, options: &OverlapOptions) -> Result<Overlap> {
        Ok(self.overlaps(&[text], options)?.pop().unwrap_or_default())
    }

    /// [`Database::overlap`] for each of `texts`. Thousands at once are much quicker than one at a
    /// time, since they share one pass over the text. Memory grows with them, so give a large file
    /// in batches of some megabytes.
    pub fn overlaps(
        &self,
        texts: &[impl AsRef<str>],
        options: &OverlapOptions,
    ) -> Result<Vec<Overlap>> {
        let texts: Vec<&str> = texts.iter().map(AsRef::as_ref).collect();
        search::overlaps(&self.0.segments, &texts, options, None)
    }

    /// The words that stand on one side of the query's occurrences, the commonest first.
    ///
    /// ```
    #[doc = otters!()]
    /// let before = db.neighbours(&Query::parse("otter")?, Side::Before)?;
    /// assert_eq!((before[0].word.as_str(), before[0].count), ("river", 2));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn neighbours(&self, query: &Query, side: Side) -> Result<Vec<Neighbour>> {
        search::neighbours(&self.0.segments, query, side)
    }

    /// The vocabulary that a query of one word or word pattern matches, the commonest first.
    ///
    /// ```
    #[doc = otters!()]
    /// let terms = db.terms(&Query::parse("*er")?)?;
    /// assert!(terms.iter().map(|found| &found.term).eq(["otter", "river"]));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn terms(&self, query: &Query) -> Result<Vec<TermCount>> {
        search::terms(&self.0.segments, query)
    }

    /// The words of the query that no document holds, each with the nearest ones that some do.
    ///
    /// ```
    #[doc = otters!()]
    /// assert_eq!(db.suggest(&Query::parse("river ottter")?)?[0].nearest[0], "otter");
    /// # Ok::<(), Error>(())
    /// ```
    pub fn suggest(&self, query: &Query) -> Result<Vec<Suggestion>> {
        search::suggest(&self.0.segments, query)
    }

    /// The readable text of the blocks that hold `range` of a document's
    /// [`raw`](crate::Document::raw) bytes. The query's positive clauses are marked, whether or
    /// not the document matches it as a whole. `None` if no document has this id.
    ///
    /// Where blocks end depends on the layout and the release, so go by the excerpt's own offsets.
    ///
    /// ```
    #[doc = otters!()]
    /// let whole = db.excerpt("d1", &Query::parse("ott*")?, 0..usize::MAX)?.unwrap();
    /// assert_eq!(&whole.text[whole.marks[0].highlight.clone()], "otter");
    /// # Ok::<(), Error>(())
    /// ```
    pub fn excerpt(&self, id: &str, query: &Query, range: Range<usize>) -> Result<Option<Excerpt>> {
        let segments = &self.0.segments;
        let excerpt =
            |(at, doc): (usize, _)| search::excerpt(segments, (&segments[at], doc), query, range);
        self.find(id)?.map(excerpt).transpose()
    }
}

/// # How a query is answered
///
/// These figures are for people to read. They describe this release's index and plans, and any
/// other release may give different ones for the same database.
impl Database {
    /// Counts the query, and tells how much of the text that had to scan.
    ///
    /// ```
    #[doc = otters!()]
    /// // The index answers for a lone word by itself.
    /// assert_eq!(db.explain(&Query::parse("otter")?)?.bytes_scanned, 0);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn explain(&self, query: &Query) -> Result<Explanation> {
        search::explain(&self.0.segments, query)
    }

    /// Where in `range` of the coded text the query scans and matches, in at most `cells` cells.
    /// The text has [`Explanation::text_bytes`] bytes.
    ///
    /// ```
    #[doc = otters!()]
    /// let map = db.footprint(&Query::parse("otter")?, 0..u64::MAX, 4)?;
    /// assert_eq!(map.occurrences.iter().sum::<u64>(), 3);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn footprint(&self, query: &Query, range: Range<u64>, cells: usize) -> Result<Footprint> {
        search::footprint(&self.0.segments, query, range, cells)
    }
}

/// The name of each field of a grouping, as it is spelled there. A field's own name can hold a comma.
pub fn grouped_fields(db: &Database, grouping: &Grouping) -> Result<Vec<String>> {
    search::grouped_fields(&db.0.segments, grouping)
}
