//! Adds and deletes documents, and commits the change.

mod admit;
#[cfg(test)]
mod crash_tests;
mod directory;
mod disk;
#[cfg(feature = "input")]
mod followed;
pub(super) mod id_check;
mod id_index;
mod matching;
mod merge;
mod options;
mod policy;
mod segments;

use std::collections::HashMap;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::quality::RandomState;
use rayon::prelude::*;
use roaring::RoaringBitmap;

pub use matching::{check_deletion, ids_to_delete};
pub use options::WriterOptions;

use super::manifest::{FileKind, Manifest, SegmentEntry};
use super::snapshot::{open_segment, read_deletions};
#[cfg(feature = "input")]
use super::sources::{Sources, id_hash};
use super::{Database, Duplicates};
use crate::document::Document;
use crate::error::{AtPath, Error, Place, Result};
use crate::parallel::Stop;
use crate::segment::build::{Batch, BatchBuilder, SegmentBuilder};
use crate::segment::{Doc, Segment};
use directory::Directory;
use disk::Disk;
use id_check::{FreshIds, Origin, OriginLog};
use id_index::IdIndex;
use options::Budget;
use segments::Observer;

/// A change to a database. Nothing of it is seen, or survives, until [`Writer::commit`].
///
/// A database has one writer at a time, and any number of readers, which never wait for it.
/// Building runs on the current rayon thread pool, and gives the same bytes on any number of
/// threads. Dropping a writer gives up its change.
///
/// ```
/// use densetext::{Document, Writer};
///
/// # let dir = tempfile::tempdir().unwrap();
/// # let path = dir.path().join("notes.db");
/// let mut writer = Writer::create(&path)?;
/// writer.add(Document::new("monday").with_text("text", "An otter at the weir."))?;
/// writer.commit()?;
///
/// let mut writer = Writer::open(&path)?;
/// writer.add(Document::new("tuesday").with_text("text", "Two herons."))?;
/// assert!(writer.delete("monday")?);
/// assert_eq!(writer.commit()?.len(), 1);
/// # Ok::<(), densetext::Error>(())
/// ```
///
/// # Errors
///
/// Any step can fail with [`Error::Io`], [`Error::Damaged`] or [`Error::Stopped`]. Unless a method
/// says otherwise, drop the writer after an error. One that may have lost documents refuses to
/// commit, with [`Error::Invalid`].
#[must_use = "nothing is kept unless the writer is committed"]
pub struct Writer {
    pub(crate) manifest: Manifest,
    /// The finished segments and the drafts, in the order of their documents.
    pub(crate) parts: Vec<FinishedSegment>,
    pub(crate) budget: Budget,
    pub(crate) duplicates: Duplicates,
    stop: Stop,
    observer: Option<Observer>,
    /// The segment that is being built, and the size of its input.
    builder: SegmentBuilder,
    input_bytes: u64,
    fresh: FreshIds,
    renamed: Vec<(usize, String)>,
    /// The next suffix to try for each id that has been renamed.
    suffixes: HashMap<String, u64>,
    /// Documents from memory that wait to be tokenized together, and their size.
    pending: Vec<Document>,
    pending_bytes: usize,
    added_from_memory: u64,
    hasher: RandomState,
    ids: IdIndex,
    pub(crate) origins: Option<OriginLog>,
    /// The input files that have been read, by their numbers.
    pub(crate) source_paths: HashMap<u32, PathBuf>,
    #[cfg(feature = "input")]
    pub(crate) sources: Option<Sources>,
    /// What the sources have yet to learn: the files that have lost documents to later ones, and
    /// the hash and the source of each id that was deleted.
    pub(crate) overridden: RoaringBitmap,
    #[cfg(feature = "input")]
    pub(crate) deleted_ids: Vec<(u64, u32)>,
    /// Whether a commit now would put no documents in the place of some, which nobody has allowed.
    pub(crate) would_empty: bool,
    pub(crate) has_read_input: bool,
    /// Whether the commit merges segments. It would undo, alone, what many workers built.
    pub(crate) merges: bool,
    /// Whether a step has failed halfway, so that a commit would lose documents.
    broken: bool,
    /// Last, so that the segments are unmapped before their files are removed.
    pub(crate) directory: Directory,
}

/// A finished segment, with the deletions so far. It can also be a *draft*: a scratch file with
/// documents and no index, which is merged into a segment before the commit.
pub(crate) struct FinishedSegment {
    pub(crate) entry: SegmentEntry,
    pub(crate) segment: Arc<Segment>,
    pub(crate) deleted: RoaringBitmap,
    has_new_deletions: bool,
    /// Whether this writer has made it.
    is_new: bool,
    /// Where its documents are in the log of origins, if they are.
    pub(crate) first_origin: Option<u64>,
}

impl FinishedSegment {
    pub(crate) fn new(
        entry: SegmentEntry,
        segment: Arc<Segment>,
        deleted: RoaringBitmap,
    ) -> FinishedSegment {
        let (has_new_deletions, is_new, first_origin) = Default::default();
        FinishedSegment { entry, segment, deleted, has_new_deletions, is_new, first_origin }
    }

    pub(crate) fn delete(&mut self, doc: Doc) -> Result<bool> {
        let words = self.segment.lengths()?.words(doc);
        let was_live = self.deleted.insert(doc);
        if was_live {
            self.entry.deleted_words += u64::from(words);
            self.has_new_deletions = true;
        }
        Ok(was_live)
    }
}

impl fmt::Debug for Writer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Writer").field("path", &self.directory.path()).finish_non_exhaustive()
    }
}

impl Writer {
    /// Starts a new database with the default [`WriterOptions`].
    ///
    /// # Errors
    ///
    /// Those of [`WriterOptions::create`].
    pub fn create(path: impl AsRef<Path>) -> Result<Writer> {
        WriterOptions::new().create(path)
    }

    /// Starts a change to an existing database with the default [`WriterOptions`].
    ///
    /// # Errors
    ///
    /// Those of [`WriterOptions::open`].
    pub fn open(path: impl AsRef<Path>) -> Result<Writer> {
        WriterOptions::new().open(path)
    }

    fn create_on(disk: Arc<dyn Disk>, path: &Path, options: &WriterOptions) -> Result<Writer> {
        options.check()?;
        let (directory, old) = Directory::create(disk, path, options.overwrite)?;
        let generation = old.as_ref().map_or(0, |old| old.generation);
        let writer = Writer::new(directory, Manifest { generation, ..Manifest::empty() }, options)?;
        let would_empty = !options.allow_empty && old.is_none_or(|old| !old.segments.is_empty());
        Ok(Writer { would_empty, ..writer })
    }

    fn open_on(disk: Arc<dyn Disk>, path: &Path, options: &WriterOptions) -> Result<Writer> {
        options.check()?;
        let (directory, manifest) = Directory::open(disk, path, !options.wait.is_zero())?;
        Writer::new(directory, manifest, options)
    }

    fn new(
        directory: Directory,
        mut manifest: Manifest,
        options: &WriterOptions,
    ) -> Result<Writer> {
        options.apply(&mut manifest);
        let mut parts = Vec::new();
        for entry in &manifest.segments {
            let segment = open_segment(directory.path(), entry, None)?;
            let deleted = read_deletions(directory.path(), entry, &segment)?;
            parts.push(FinishedSegment::new(*entry, segment, deleted));
        }
        let budget = Budget::of(&manifest);
        Ok(Writer {
            manifest,
            parts,
            budget,
            duplicates: options.duplicates,
            stop: options.stop.clone(),
            observer: None,
            builder: SegmentBuilder::default(),
            input_bytes: 0,
            fresh: FreshIds::default(),
            renamed: Vec::new(),
            suffixes: HashMap::new(),
            pending: Vec::new(),
            pending_bytes: 0,
            added_from_memory: 0,
            hasher: RandomState::default(),
            ids: IdIndex::default(),
            origins: None,
            source_paths: HashMap::new(),
            #[cfg(feature = "input")]
            sources: None,
            overridden: RoaringBitmap::new(),
            #[cfg(feature = "input")]
            deleted_ids: Vec::new(),
            would_empty: false,
            has_read_input: false,
            merges: true,
            broken: false,
            directory,
        })
    }

    /// Adds a document after all others.
    ///
    /// # Errors
    ///
    /// [`Error::DuplicateId`] if its id is taken, unless [`WriterOptions::duplicates`] says
    /// otherwise. [`Error::Malformed`] if it is past a limit of [`Document`]. After these two the
    /// writer is as it was, and can go on.
    pub fn add(&mut self, document: Document) -> Result<()> {
        self.added_from_memory += 1;
        let origin = Origin { source: 0, line: self.added_from_memory };
        if let Some(message) = document.fault() {
            return Err(Error::Malformed { place: self.place(origin), message });
        }
        self.admit(&document.id, origin, self.duplicates)?;
        self.pending_bytes += document.size();
        self.pending.push(document);
        if self.pending_bytes >= 8 * self.budget.batch {
            self.guarded(Writer::tokenize_pending)?;
        }
        Ok(())
    }

    /// Deletes the document with this id, and tells whether there was one. Its text stays on
    /// the disk until its segment is merged or the database is compacted.
    pub fn delete(&mut self, id: &str) -> Result<bool> {
        let source = self.release(id)?;
        #[cfg(feature = "input")]
        if self.manifest.sources.is_some() || self.sources.is_some() {
            self.deleted_ids.extend(source.map(|source| (id_hash(id.as_bytes()), source)));
        }
        Ok(source.is_some())
    }

    /// Has `observe` called, from any thread, while [`commit`](Self::commit) and
    /// [`compact`](Self::compact) merge segments and write their index. It is given the share of
    /// the current merge that is done, from 0 to 1.
    pub fn on_merge(&mut self, observe: impl Fn(f64) + Send + Sync + 'static) {
        self.observer = Some(Arc::new(observe));
    }

    /// Rewrites the database as a fresh build of its documents would be: the vocabulary ranked
    /// anew, deleted text gone, and one segment, unless its vocabulary would outgrow the memory
    /// budget.
    ///
    /// ```
    #[doc = otters!()]
    /// let mut writer = Writer::open(&path)?;
    /// writer.delete("d1")?;
    /// writer.compact()?;
    /// assert_eq!(writer.commit()?.stats()?.deleted_documents, 0);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn compact(&mut self) -> Result<()> {
        self.guarded(|writer| {
            writer.finish_draft()?;
            writer.merge(0..writer.parts.len())
        })
    }

    /// Does what [`compact`](Self::compact) does, and moves the database to the latest word rules.
    /// Until then, a database keeps the rules that it was made under. Ids, fields and bytes stay.
    pub fn upgrade(&mut self) -> Result<()> {
        self.guarded(|writer| {
            writer.finish_draft()?;
            writer.manifest.word_rules = crate::text::WORD_RULES;
            writer.merge(0..writer.parts.len())
        })
    }

    /// Makes the change atomic and durable, and opens the result. Segments are merged on the way
    /// when several of one size have gathered.
    ///
    /// # Errors
    ///
    /// The database is then as it was before or, if only the last sync failed, as it is after.
    /// [`Error::Invalid`] if the input gave no document, and the result would replace a database
    /// that has some: see [`WriterOptions::allow_empty`].
    pub fn commit(mut self) -> Result<Database> {
        if self.would_empty && self.has_read_input && self.parts.is_empty() {
            let path = self.directory.path().display();
            let message = format!("the input has no documents, so {path} was not replaced");
            return Err(Error::Invalid(message));
        }
        self.guarded(Writer::finish_segments)?;
        for part in self.parts.iter_mut().filter(|part| part.has_new_deletions) {
            let mut bytes = Vec::new();
            part.deleted.optimize();
            part.deleted.serialize_into(&mut bytes).at(self.directory.path())?;
            part.entry.deletions = Some(self.directory.write_bytes(FileKind::Deletions, &bytes)?);
        }
        #[cfg(feature = "input")]
        if let Some(sources) = self.changed_sources() {
            self.manifest.sources =
                Some(self.directory.write_bytes(FileKind::Sources, &sources.to_bytes())?);
        }
        self.manifest.segments = self.parts.drain(..).map(|part| part.entry).collect();
        self.stop.check()?;
        self.directory.commit(&mut self.manifest)?;
        Database::open(self.directory.path())
    }

    /// Runs a step after whose failure the writer must not commit.
    pub(crate) fn guarded<T>(&mut self, step: impl FnOnce(&mut Writer) -> Result<T>) -> Result<T> {
        if std::mem::replace(&mut self.broken, true) {
            return Err(Error::Invalid(
                "an earlier error has left this writer unusable: start a new one".to_owned(),
            ));
        }
        step(self).inspect(|_| self.broken = false)
    }

    pub(crate) fn origin_of(&self, part: usize, doc: Doc) -> Option<Origin> {
        self.origins.as_ref()?.get(self.parts[part].first_origin? + u64::from(doc)).ok()
    }

    pub(crate) fn place(&self, origin: Origin) -> Place {
        Place { path: self.source_paths.get(&origin.source).cloned(), line: origin.line }
    }

    /// The names of the fields that are searched so far, in lower case.
    #[cfg(feature = "input")]
    pub(crate) fn searched_fields(&mut self) -> Result<std::collections::BTreeSet<String>> {
        self.tokenize_pending()?;
        let mut names = Vec::from_iter(self.builder.searched_fields());
        for part in &self.parts {
            let searched = part.segment.field_names()?.iter().filter(|field| field.searched);
            names.extend(searched.map(|field| field.name.as_str()));
        }
        Ok(names.into_iter().map(str::to_ascii_lowercase).collect())
    }

    /// Roughly what the documents take that are not yet in a draft.
    #[cfg(all(feature = "input", feature = "compress"))]
    pub(crate) fn memory_in_use(&self) -> u64 {
        self.builder.peak_memory() as u64
    }

    pub(crate) fn tokenize_pending(&mut self) -> Result<()> {
        let (pending, bytes) =
            (std::mem::take(&mut self.pending), std::mem::take(&mut self.pending_bytes));
        if pending.is_empty() {
            return Ok(());
        }
        let (batch_count, rules) =
            (bytes.div_ceil(self.budget.batch).max(1), self.manifest.rules());
        let tokenize = |documents: &[Document]| {
            let mut batch =
                BatchBuilder::with_room(documents.iter().map(Document::size).sum(), rules);
            documents.iter().for_each(|document| batch.add(document, 0, 0));
            batch.finish()
        };
        let batches: Vec<Batch> =
            pending.par_chunks(pending.len().div_ceil(batch_count)).map(tokenize).collect();
        drop(pending);
        self.absorb(batches, bytes as u64)
    }

    /// Adds batches whose documents have all been admitted, or passed over.
    pub(crate) fn absorb(
        &mut self,
        batches: impl IntoIterator<Item = Batch>,
        input_bytes: u64,
    ) -> Result<()> {
        self.stop.check()?;
        batches.into_iter().for_each(|batch| self.builder.add(batch));
        self.input_bytes += input_bytes;
        if self.builder.is_full(self.budget.segment) { self.finish_draft() } else { Ok(()) }
    }
}
