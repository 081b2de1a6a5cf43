//! A database: a directory of immutable segments under one manifest.

#[cfg(all(feature = "compress", feature = "input"))]
mod archive;
mod directory;
mod disk;
mod export;
mod fields;
mod id_check;
#[cfg(feature = "input")]
mod id_merge;
#[cfg(feature = "input")]
mod load;
mod manifest;
mod merge;
mod options;
mod printer;
mod shard;
mod snapshot;
#[cfg(feature = "input")]
mod sources;
#[cfg(feature = "input")]
mod spread;
mod stats;
#[cfg(feature = "input")]
mod sync;
#[cfg(feature = "input")]
mod task;
mod verify;
mod views;
mod wire;
mod writer;

use std::fmt;
use std::io::Write;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

pub use export::ExportFormat;
pub use fields::{FieldInfo, Selection};
#[cfg(feature = "input")]
pub use load::{Event, JoinSummary, LoadSummary};
pub use options::{Duplicates, WriterOptions};
pub use stats::Stats;
pub use verify::Verification;
pub use writer::Writer;

use crate::document::Document;
use crate::error::{Error, Result};
use crate::query::Query;
use crate::search::{
    self, Count, Explanation, Group, Grouping, Hit, Occurrence, Occurrences, Overlap,
    OverlapOptions, SearchOptions, Side, Suggestion, TermCount, WordCount,
};
use crate::segment::{Doc, LiveSegment, Segment};
use manifest::Manifest;
use snapshot::Snapshot;

/// A database as of one commit. Later commits do not change it; see [`Database::reload`].
///
/// Opening reads almost nothing, and cloning is cheap. Every part of a file is checked against
/// its checksum when it is first used, so any call can fail with [`Error::Damaged`].
#[derive(Clone)]
pub struct Database(Arc<Snapshot>);

impl fmt::Debug for Database {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Database")
            .field("path", &self.path())
            .field("documents", &self.len())
            .finish()
    }
}

impl Database {
    /// Opens the latest commit. It takes no lock and writes nothing.
    pub fn open(path: impl AsRef<Path>) -> Result<Database> {
        Snapshot::open(path.as_ref(), None).map(|snapshot| Database(Arc::new(snapshot)))
    }

    /// Opens what is left of a damaged database, for [`Database::rescue`], and tells `report`
    /// what is not. Queries on the result can miss documents.
    pub fn open_damaged(path: impl AsRef<Path>, mut report: impl FnMut(Error)) -> Result<Database> {
        Snapshot::salvage(path.as_ref(), &mut report).map(|snapshot| Database(Arc::new(snapshot)))
    }

    /// The latest commit of the same database. Segments that it shares with this one stay open.
    pub fn reload(&self) -> Result<Database> {
        if Manifest::read(self.path())? == self.0.manifest {
            return Ok(self.clone());
        }
        Snapshot::open(self.path(), Some(&self.0)).map(|snapshot| Database(Arc::new(snapshot)))
    }

    /// The database's directory.
    pub fn path(&self) -> &Path {
        &self.0.path
    }

    /// The number of documents.
    pub fn len(&self) -> u64 {
        self.0.segments.iter().map(LiveSegment::documents).sum()
    }

    /// Whether there is no document.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The best documents by BM25. Ties go to the document that was added first.
    pub fn search(&self, query: &Query, options: &SearchOptions) -> Result<Vec<Hit>> {
        search::search(&self.0.segments, query, options)
    }

    /// The exact numbers of documents and occurrences.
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
    pub fn count_by(&self, query: &Query, grouping: &Grouping) -> Result<Vec<Group>> {
        search::count_by(&self.0.segments, query, grouping)
    }

    /// Every occurrence, in the order of the collection, with up to `width` characters of
    /// context on each side.
    pub fn occurrences<'a>(&'a self, query: &'a Query, width: usize) -> Result<Occurrences<'a>> {
        Occurrences::new(&self.0.segments, query, width)
    }

    /// `size` of the occurrences, or all if there are fewer, in the order of the collection. Every
    /// such set is equally likely. The same documents and `seed` give the same sample.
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
    /// # use densetext::{Document, OverlapOptions, Writer};
    /// # let dir = tempfile::tempdir().unwrap();
    /// # let mut writer = Writer::create(dir.path().join("db"))?;
    /// writer.add(Document::new("d1").with_text("text", "The river otter hunts at dusk."))?;
    /// let options = OverlapOptions::new().min_words(3);
    /// let overlap = writer.commit()?.overlap("Which otter hunts, at DUSK?", &options)?;
    /// assert_eq!((overlap.words, overlap.covered), (5, 4));
    /// assert_eq!(overlap.spans[0].text, "otter hunts, at DUSK");
    /// # Ok::<(), densetext::Error>(())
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
        search::overlaps(&self.0.segments, &texts, options)
    }

    /// The words that stand on one side of the query's occurrences, the commonest first.
    pub fn neighbours(&self, query: &Query, side: Side) -> Result<Vec<WordCount>> {
        search::neighbours(&self.0.segments, query, side)
    }

    /// The vocabulary that a query of one word or word pattern matches, the commonest first.
    pub fn terms(&self, query: &Query) -> Result<Vec<TermCount>> {
        search::terms(&self.0.segments, query)
    }

    /// The words of the query that no document holds, each with the nearest ones that some do.
    pub fn suggest(&self, query: &Query) -> Result<Vec<Suggestion>> {
        search::suggest(&self.0.segments, query)
    }

    /// Counts the query, and tells how much of the text that had to scan.
    pub fn explain(&self, query: &Query) -> Result<Explanation> {
        search::explain(&self.0.segments, query)
    }

    fn find(&self, id: &str) -> Result<Option<(&Segment, Doc)>> {
        for live in self.0.segments.iter().rev() {
            if let Some(doc) = live.find(id)? {
                return Ok(Some((&live.segment, doc)));
            }
        }
        Ok(None)
    }

    /// The document with this id.
    pub fn get(&self, id: &str) -> Result<Option<Document>> {
        self.find(id)?.map(|(segment, doc)| segment.document(doc, &segment.decoder()?)).transpose()
    }

    /// The part of a document's [`raw`](Document::raw) bytes that lies in `range`. Only the
    /// blocks that hold it are decoded.
    pub fn get_range(&self, id: &str, range: Range<usize>) -> Result<Option<Vec<u8>>> {
        self.find(id)?.map(|(segment, doc)| segment.document_range(doc, range)).transpose()
    }

    /// Every document, in the order of adding.
    pub fn documents(&self) -> impl Iterator<Item = Result<Document>> {
        self.0.segments.iter().flat_map(|live| {
            live.all().into_iter().map(|doc| live.segment.document(doc, &live.segment.decoder()?))
        })
    }

    /// Writes every document to `out`, in order, using the current rayon thread pool.
    pub fn export(&self, format: ExportFormat, out: impl Write + Send) -> Result<()> {
        export::export(&self.0.segments, format, out, Err)
    }

    /// Writes every document that is intact, as [`Database::export`] does, and tells `report`
    /// of each that is not.
    pub fn rescue(
        &self,
        format: ExportFormat,
        out: impl Write + Send,
        mut report: impl FnMut(Error) + Send,
    ) -> Result<()> {
        export::export(&self.0.segments, format, out, |error| {
            report(error);
            Ok(())
        })
    }

    /// The size of the database, and where its bytes go.
    pub fn stats(&self) -> Result<Stats> {
        stats::gather(&self.0)
    }

    /// Checks every byte of the database at `path`, and its index against its text.
    ///
    /// # Errors
    ///
    /// Only if there is no database to check. Damage is in the result.
    pub fn verify(path: impl AsRef<Path>) -> Result<Verification> {
        verify::verify(path.as_ref())
    }
}

#[cfg(test)]
mod crash_tests;
