//! A database: a directory of immutable segments under one manifest.
//!
//! A [`Database`] is the `snapshot.rs` of one `manifest.rs`, and passes its `queries.rs` on to
//! `search/`. A [`Writer`] is in `write/`, and is fed from files by `load/`.

/// The hidden start of an example, which builds the database that [`Database`] describes.
macro_rules! otters {
    () => {
        r#"# use densetext::*;
# let dir = tempfile::tempdir().unwrap();
# let path = dir.path().join("otters.db");
# let mut writer = Writer::create(&path)?;
# writer.add(Document::new("d1").with_text("text", "The river otter hunts at dusk.").with_value("year", 1987))?;
# writer.add(Document::new("d2").with_text("text", "A sea otter is no river otter.").with_value("year", 1990))?;
# let db = writer.commit()?;"#
    };
}

#[cfg(all(feature = "compress", feature = "input"))]
mod archive;
mod audit;
pub mod cluster;
mod duplicates;
mod export;
mod fields;
mod lists;
#[cfg(feature = "input")]
mod load;
mod manifest;
mod queries;
mod ranking;
mod repeated_ids;
mod snapshot;
#[cfg(feature = "input")]
mod sources;
mod stats;
mod verify;
mod write;

use std::fmt;
use std::io::Write;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

pub use audit::Leaks;
pub use duplicates::Duplicates;
pub use export::ExportFormat;
pub use fields::{FieldInfo, Selection};
pub use lists::keywords_within;
pub use queries::grouped_fields;
pub use ranking::expand;
pub use stats::Stats;
pub use verify::Verification;
pub use write::{Writer, WriterOptions, check_deletion, ids_to_delete};

use crate::document::Document;
use crate::error::{Error, Result};
use crate::query::Query;
use crate::segment::{Doc, LiveSegment};
use manifest::Manifest;
use snapshot::Snapshot;

/// A database as of one commit. Later commits do not change it; see [`Database::reload`].
///
/// Opening reads almost nothing, cloning is cheap, and any number of threads can share one. The
/// examples of its methods use this database:
///
/// ```
/// use densetext::{Database, Document, Writer};
///
/// # let dir = tempfile::tempdir().unwrap();
/// # let path = dir.path().join("otters.db");
/// let mut writer = Writer::create(&path)?;
/// for (id, text, year) in [
///     ("d1", "The river otter hunts at dusk.", 1987),
///     ("d2", "A sea otter is no river otter.", 1990),
/// ] {
///     writer.add(Document::new(id).with_text("text", text).with_value("year", year))?;
/// }
/// writer.commit()?;
///
/// let db = Database::open(&path)?;
/// assert_eq!(db.len(), 2);
/// # Ok::<(), densetext::Error>(())
/// ```
///
/// # Errors
///
/// Every part of a file is checked against its checksum when it is first used, so any call that
/// returns a [`Result`] can fail with [`Error::Damaged`]. One that takes a query can also give:
///
/// | Error | When |
/// |---|---|
/// | [`Error::Deadline`] | The query's deadline has passed |
/// | [`Error::Invalid`] | It names a field that the database lacks, a setting is out of range, or a forced matcher cannot serve it |
/// | [`Error::Syntax`] | It has a fault that shows only under this database's fields or its own settings |
/// | [`Error::AmbiguousDate`] | A filter, a sort or a grouping meets a date such as `03/04/1987` |
///
/// # Limits
///
/// The files are mapped into memory. Writers never change one, and nothing else may: truncating it
/// under a reader ends the process with `SIGBUS`. Checksums stop accidents and not forgery, and a
/// forged file can cause a panic, so open only databases that you trust.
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
    ///
    /// # Errors
    ///
    /// [`Error::NotADatabase`] if `path` holds none, [`Error::TooNew`] if its format is that of a
    /// later release, and [`Error::Io`] if a file cannot be read.
    pub fn open(path: impl AsRef<Path>) -> Result<Database> {
        Snapshot::open(path.as_ref(), None).map(|snapshot| Database(Arc::new(snapshot)))
    }

    /// The latest commit of the same database. Segments that it shares with this one stay open.
    ///
    /// ```
    #[doc = otters!()]
    /// let mut writer = Writer::open(db.path())?;
    /// writer.delete("d1")?;
    /// writer.commit()?;
    /// assert_eq!((db.len(), db.reload()?.len()), (2, 1));
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`Database::open`].
    pub fn reload(&self) -> Result<Database> {
        if Manifest::read(self.path())? == self.0.manifest {
            return Ok(self.clone());
        }
        Snapshot::open(self.path(), Some(&self.0)).map(|snapshot| Database(Arc::new(snapshot)))
    }

    /// The database's directory, as it was given.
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

    /// The index of the segment that has this id, and the document there.
    fn find(&self, id: &str) -> Result<Option<(usize, Doc)>> {
        for (segment, live) in self.0.segments.iter().enumerate().rev() {
            if let Some(doc) = live.find(id)? {
                return Ok(Some((segment, doc)));
            }
        }
        Ok(None)
    }

    /// The document with this id, if there is one.
    ///
    /// ```
    #[doc = otters!()]
    /// assert_eq!(db.get("d1")?.unwrap().text(), "The river otter hunts at dusk.");
    /// assert_eq!(db.get("d3")?, None);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn get(&self, id: &str) -> Result<Option<Document>> {
        self.find(id)?.map(|(at, doc)| self.0.segments[at].segment.fetch(doc)).transpose()
    }

    /// The part of a document's [`raw`](Document::raw) bytes that lies in `range`, which may reach
    /// past their end. Only the blocks that hold it are decoded.
    ///
    /// ```
    #[doc = otters!()]
    /// assert_eq!(db.get_range("d1", 25..1000)?.unwrap(), b"dusk.");
    /// # Ok::<(), Error>(())
    /// ```
    pub fn get_range(&self, id: &str, range: Range<usize>) -> Result<Option<Vec<u8>>> {
        let read = |(at, doc): (usize, Doc)| self.0.segments[at].segment.document_range(doc, range);
        self.find(id)?.map(read).transpose()
    }

    /// Every document, in the order of adding. [`Database::export`] is quicker.
    pub fn documents(&self) -> impl Iterator<Item = Result<Document>> {
        self.0
            .segments
            .iter()
            .flat_map(|live| live.all().into_iter().map(|doc| live.segment.fetch(doc)))
    }

    /// Writes every document to `out`, in order, using the current rayon thread pool. `out` needs
    /// no buffer.
    ///
    /// ```
    #[doc = otters!()]
    /// let mut ids = Vec::new();
    /// db.export(ExportFormat::Ids, &mut ids)?;
    /// assert_eq!(ids, b"d1\nd2\n");
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Output`] if `out` fails.
    pub fn export(&self, format: ExportFormat, out: impl Write + Send) -> Result<()> {
        self.export_matching(&Query::everything(), format, out)
    }

    /// The same for the documents that match `query` and pass its filters.
    ///
    /// ```
    #[doc = otters!()]
    /// let mut ids = Vec::new();
    /// db.export_matching(&Query::everything().filter("year>1987".parse()?), ExportFormat::Ids, &mut ids)?;
    /// assert_eq!(ids, b"d2\n");
    /// # Ok::<(), Error>(())
    /// ```
    pub fn export_matching(
        &self,
        query: &Query,
        format: ExportFormat,
        out: impl Write + Send,
    ) -> Result<()> {
        export::export(&self.0.segments, (query, &[]), format, out, Err)
    }

    /// The size of the database, and where its bytes go.
    ///
    /// ```
    #[doc = otters!()]
    /// let stats = db.stats()?;
    /// assert_eq!((stats.documents, stats.words), (2, 13));
    /// assert_eq!(stats.sections.values().sum::<u64>(), stats.total_bytes);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn stats(&self) -> Result<Stats> {
        stats::gather(&self.0)
    }

    /// Checks every byte of the database at `path`, and its index against its text.
    ///
    /// ```
    #[doc = otters!()]
    /// let found = Database::verify(&path)?;
    /// assert!(found.faults.is_empty() && found.intact_documents == 2);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`Database::open`], only if there is nothing that this release could check. Other
    /// damage is in the result.
    pub fn verify(path: impl AsRef<Path>) -> Result<Verification> {
        verify::verify(path.as_ref())
    }

    /// Writes every intact document of the damaged database at `path`, as [`Database::export`]
    /// does, and tells `report` of each file and document that is not. Without the manifest or a
    /// list of deletions, deleted documents come back.
    ///
    /// ```
    #[doc = otters!()]
    /// std::fs::remove_file(path.join("densetext.manifest")).unwrap();
    /// let mut ids = Vec::new();
    /// Database::rescue(&path, ExportFormat::Ids, &mut ids, |fault| eprintln!("{fault}"))?;
    /// assert_eq!(ids, b"d1\nd2\n");
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`Database::verify`], and [`Error::Output`] if `out` fails.
    pub fn rescue(
        path: impl AsRef<Path>,
        format: ExportFormat,
        out: impl Write + Send,
        mut report: impl FnMut(Error) + Send,
    ) -> Result<()> {
        let remains = Snapshot::salvage(path.as_ref(), &mut report)?;
        export::export(&remains.segments, (&Query::everything(), &[]), format, out, |error| {
            report(error);
            Ok(())
        })
    }
}
