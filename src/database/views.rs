//! What a browser of the collection asks besides hits: a document to read, and a map of a query.

use std::ops::Range;

use super::Database;
use crate::error::Result;
use crate::query::Query;
use crate::search::{self, Excerpt, Footprint};

impl Database {
    /// The readable text of the blocks that hold `range` of a document's
    /// [`raw`](crate::Document::raw) bytes. The query's positive clauses are marked, whether or
    /// not the document matches it as a whole. `None` if no document has this id.
    ///
    /// ```
    /// # use densetext::{Document, Query, Writer};
    /// # let dir = tempfile::tempdir().unwrap();
    /// # let mut writer = Writer::create(dir.path().join("db"))?;
    /// # writer.add(Document::new("d1").with_text("text", "The Otter hunts at dusk."))?;
    /// # let db = writer.commit()?;
    /// let whole = db.excerpt("d1", &Query::parse("ott*")?, 0..usize::MAX)?.unwrap();
    /// assert_eq!(&whole.text[whole.marks[0].highlight.clone()], "Otter");
    /// # Ok::<(), densetext::Error>(())
    /// ```
    pub fn excerpt(&self, id: &str, query: &Query, range: Range<usize>) -> Result<Option<Excerpt>> {
        for live in self.0.segments.iter().rev() {
            if let Some(doc) = live.find(id)? {
                return search::excerpt(&self.0.segments, (live, doc), query, range).map(Some);
            }
        }
        Ok(None)
    }

    /// Where in `range` of the coded text the query scans and matches, in at most `cells` cells.
    /// The text has [`Explanation::text_bytes`](crate::Explanation::text_bytes) bytes.
    pub fn footprint(&self, query: &Query, range: Range<u64>, cells: usize) -> Result<Footprint> {
        search::footprint(&self.0.segments, query, range, cells)
    }
}
