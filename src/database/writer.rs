//! Adds and deletes documents, and commits the change.

use std::collections::HashMap;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rayon::prelude::*;
use roaring::RoaringBitmap;

use super::Database;
use super::directory::Directory;
use super::disk::Disk;
use super::id_check::{FreshIds, IdFilter, Origin, OriginLog};
use super::manifest::{FileKind, Manifest, SegmentEntry};
use super::options::{Budget, Duplicates, Stop, WriterOptions};
use super::snapshot::{open_segment, read_deletions};
use crate::document::Document;
use crate::error::{AtPath, Error, Place, Result};
use crate::segment::build::{Batch, BatchBuilder, SegmentBuilder};
use crate::segment::{Doc, Segment};

/// A change to a database. Nothing of it is seen, or survives, until [`Writer::commit`].
///
/// A database has one writer at a time, and any number of readers, which never wait for it.
/// Building runs on the current rayon thread pool, and gives the same bytes on any number of
/// threads.
pub struct Writer {
    pub(super) manifest: Manifest,
    /// The finished segments, in the order of their documents.
    pub(super) parts: Vec<Part>,
    pub(super) budget: Budget,
    pub(super) duplicates: Duplicates,
    pub(super) stop: Stop,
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
    filter: IdFilter,
    pub(super) origins: Option<OriginLog>,
    /// The input files that have been read, by their numbers.
    pub(super) source_paths: HashMap<u32, PathBuf>,
    #[cfg(feature = "input")]
    pub(super) sources: Option<super::sources::Sources>,
    /// Whether the commit merges small segments. It would undo, alone, what many workers built.
    pub(super) merges: bool,
    /// Whether a step has failed halfway, so that a commit would lose documents.
    broken: bool,
    /// Last, so that the segments are unmapped before their files are removed.
    pub(super) directory: Directory,
}

/// A finished segment, with the deletions so far.
pub(super) struct Part {
    pub(super) entry: SegmentEntry,
    pub(super) segment: Arc<Segment>,
    pub(super) deleted: RoaringBitmap,
    has_new_deletions: bool,
    /// The look-ups that are left before it pays to put its ids in the filter; 0 once they are.
    unfiltered_lookups: u32,
    /// Where its documents are in the log of origins, if they are.
    pub(super) first_origin: Option<u64>,
}

impl Part {
    pub(super) fn new(entry: SegmentEntry, segment: Arc<Segment>, deleted: RoaringBitmap) -> Part {
        let unfiltered_lookups = 8 + segment.header().documents / 64;
        Part {
            entry,
            segment,
            deleted,
            has_new_deletions: false,
            unfiltered_lookups,
            first_origin: None,
        }
    }

    pub(super) fn delete(&mut self, doc: Doc) -> Result<bool> {
        let words = self.segment.lengths()?.words(doc);
        let was_live = self.deleted.insert(doc);
        if was_live {
            self.entry.deleted_words += u64::from(words);
            self.has_new_deletions = true;
        }
        Ok(was_live)
    }
}

/// Where a document with some id is.
#[derive(Clone, Copy)]
enum Holder {
    Fresh(usize, Origin),
    Finished(usize, Doc),
}

impl fmt::Debug for Writer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Writer").field("path", &self.directory.path()).finish_non_exhaustive()
    }
}

impl Writer {
    /// Starts a new database with the default [`WriterOptions`].
    pub fn create(path: impl AsRef<Path>) -> Result<Writer> {
        WriterOptions::new().create(path)
    }

    /// Starts a change to an existing database with the default [`WriterOptions`].
    pub fn open(path: impl AsRef<Path>) -> Result<Writer> {
        WriterOptions::new().open(path)
    }

    pub(super) fn create_on(
        disk: Arc<dyn Disk>,
        path: &Path,
        options: &WriterOptions,
    ) -> Result<Writer> {
        options.check()?;
        let (directory, generation) = Directory::create(disk, path, options.overwrite)?;
        Writer::new(directory, Manifest { generation, ..Manifest::empty() }, options)
    }

    pub(super) fn open_on(
        disk: Arc<dyn Disk>,
        path: &Path,
        options: &WriterOptions,
    ) -> Result<Writer> {
        options.check()?;
        let (directory, manifest) = Directory::open(disk, path)?;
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
            parts.push(Part::new(*entry, segment, deleted));
        }
        let budget = Budget::new(options.memory);
        Ok(Writer {
            manifest,
            parts,
            budget,
            duplicates: options.duplicates,
            stop: options.stop.clone(),
            builder: SegmentBuilder::default(),
            input_bytes: 0,
            fresh: FreshIds::default(),
            renamed: Vec::new(),
            suffixes: HashMap::new(),
            pending: Vec::new(),
            pending_bytes: 0,
            added_from_memory: 0,
            filter: IdFilter::new(budget.id_filter),
            origins: None,
            source_paths: HashMap::new(),
            #[cfg(feature = "input")]
            sources: None,
            merges: true,
            broken: false,
            directory,
        })
    }

    /// Adds a document after all others.
    ///
    /// # Errors
    ///
    /// After [`Error::DuplicateId`] or [`Error::Malformed`] the writer is as it was, and can go
    /// on. A document may have 1 GiB of text, and an id 16 KiB on one line.
    pub fn add(&mut self, document: Document) -> Result<()> {
        self.added_from_memory += 1;
        let origin = Origin { source: 0, line: self.added_from_memory };
        if let Some(message) = document.fault() {
            return Err(Error::Malformed { place: self.place(origin), message });
        }
        self.admit(&document.id, origin)?;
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
        let holder = self.find(id, self.filter.hash(id.as_bytes()))?;
        holder.map(|holder| self.remove(holder)).transpose().map(|removed| removed.is_some())
    }

    /// Rewrites the database as a fresh build of its documents would be: the vocabulary ranked
    /// anew, deleted text gone, and as few segments as the memory budget allows.
    pub fn compact(&mut self) -> Result<()> {
        self.guarded(|writer| {
            writer.finish_segment(false)?;
            writer.merge(0)
        })
    }

    /// Makes the change atomic and durable, and opens the result. Small segments are merged
    /// on the way.
    ///
    /// # Errors
    ///
    /// The database is then as it was before or, if only the last sync failed, as it is after.
    pub fn commit(mut self) -> Result<Database> {
        self.guarded(|writer| {
            writer.finish_segment(false)?;
            writer.parts.retain(|part| part.deleted.len() < part.segment.header().documents.into());
            if writer.merges { writer.merge_small() } else { Ok(()) }
        })?;
        for part in self.parts.iter_mut().filter(|part| part.has_new_deletions) {
            let mut bytes = Vec::new();
            part.deleted.optimize();
            part.deleted.serialize_into(&mut bytes).at(self.directory.path())?;
            part.entry.deletions = Some(self.directory.write_bytes(FileKind::Deletions, &bytes)?);
        }
        #[cfg(feature = "input")]
        if let Some(sources) = &self.sources {
            self.manifest.sources =
                Some(self.directory.write_bytes(FileKind::Sources, &sources.to_bytes())?);
        }
        self.manifest.segments = self.parts.drain(..).map(|part| part.entry).collect();
        self.stop.check()?;
        self.directory.commit(&mut self.manifest)?;
        Database::open(self.directory.path())
    }

    /// Runs a step after whose failure the writer must not commit.
    pub(super) fn guarded<T>(&mut self, step: impl FnOnce(&mut Writer) -> Result<T>) -> Result<T> {
        if std::mem::replace(&mut self.broken, true) {
            return Err(Error::Invalid(
                "an earlier error has left this writer unusable: start a new one".to_owned(),
            ));
        }
        step(self).inspect(|_| self.broken = false)
    }

    pub(super) fn origin_of(&self, part: usize, doc: Doc) -> Option<Origin> {
        self.origins.as_ref()?.get(self.parts[part].first_origin? + u64::from(doc)).ok()
    }

    pub(super) fn place(&self, origin: Origin) -> Place {
        Place { path: self.source_paths.get(&origin.source).cloned(), line: origin.line }
    }

    fn find(&mut self, id: &str, hash: u64) -> Result<Option<Holder>> {
        if let Some((ordinal, origin)) = self.fresh.find(id, hash) {
            return Ok(Some(Holder::Fresh(ordinal, origin)));
        }
        let may_be_covered = self.filter.may_hold(hash);
        for (index, part) in self.parts.iter_mut().enumerate().rev() {
            match part.unfiltered_lookups {
                0 if !may_be_covered => continue,
                0 => {}
                1 => self.filter.cover(&part.segment)?,
                _ => {}
            }
            part.unfiltered_lookups = part.unfiltered_lookups.saturating_sub(1);
            if let Some(doc) =
                part.segment.ids()?.find(id)?.filter(|&doc| !part.deleted.contains(doc))
            {
                return Ok(Some(Holder::Finished(index, doc)));
            }
        }
        Ok(None)
    }

    fn remove(&mut self, holder: Holder) -> Result<()> {
        match holder {
            Holder::Fresh(ordinal, _) => self.fresh.remove(ordinal),
            Holder::Finished(part, doc) => _ = self.parts[part].delete(doc)?,
        }
        Ok(())
    }

    /// Gives the next document of the segment its id, and tells whether that id was taken.
    fn admit(&mut self, id: &str, origin: Origin) -> Result<bool> {
        let hash = self.filter.hash(id.as_bytes());
        let Some(holder) = self.find(id, hash)? else {
            self.fresh.push(id, hash, origin);
            return Ok(false);
        };
        match self.duplicates {
            Duplicates::Error => {
                let first = match holder {
                    Holder::Fresh(_, origin) => Some(origin),
                    Holder::Finished(part, doc) => self.origin_of(part, doc),
                };
                let (place, first) = (self.place(origin), first.map(|first| self.place(first)));
                return Err(Error::DuplicateId { id: id.to_owned(), place, first });
            }
            Duplicates::Skip => self.fresh.push_removed(),
            Duplicates::Replace => {
                self.remove(holder)?;
                self.fresh.push(id, hash, origin);
            }
            Duplicates::Rename => loop {
                let suffix = self.suffixes.entry(id.to_owned()).or_insert(1);
                *suffix += 1;
                let renamed = format!("{id}#{suffix}");
                let hash = self.filter.hash(renamed.as_bytes());
                if self.find(&renamed, hash)?.is_none() {
                    self.fresh.push(&renamed, hash, origin);
                    self.renamed.push((self.fresh.len() - 1, renamed));
                    break;
                }
            },
        }
        Ok(true)
    }

    /// Adds a batch from the readers, and calls `taken` with the source of each document whose
    /// id was taken.
    #[cfg(feature = "input")]
    pub(super) fn add_batch(
        &mut self,
        batch: Batch,
        input_bytes: u64,
        mut taken: impl FnMut(u32),
    ) -> Result<()> {
        for index in 0..batch.len() {
            let member = batch.member(index);
            if self.admit(batch.id(index), Origin { source: member.source, line: member.line })? {
                taken(member.source);
            }
        }
        self.absorb([batch], input_bytes)
    }

    pub(super) fn tokenize_pending(&mut self) -> Result<()> {
        let (pending, bytes) =
            (std::mem::take(&mut self.pending), std::mem::take(&mut self.pending_bytes));
        if pending.is_empty() {
            return Ok(());
        }
        let batch_count = bytes.div_ceil(self.budget.batch).max(1);
        let tokenize = |documents: &[Document]| {
            let mut batch = BatchBuilder::with_room(documents.iter().map(Document::size).sum());
            documents.iter().for_each(|document| batch.add(document, 0, 0));
            batch.finish()
        };
        let batches: Vec<Batch> =
            pending.par_chunks(pending.len().div_ceil(batch_count)).map(tokenize).collect();
        drop(pending);
        self.absorb(batches, bytes as u64)
    }

    fn absorb(&mut self, batches: impl IntoIterator<Item = Batch>, input_bytes: u64) -> Result<()> {
        self.stop.check()?;
        batches.into_iter().for_each(|batch| self.builder.add(batch));
        self.input_bytes += input_bytes;
        if self.builder.is_full(self.budget.segment) { self.finish_segment(true) } else { Ok(()) }
    }

    /// Writes the documents so far as a segment.
    pub(super) fn finish_segment(&mut self, more_to_come: bool) -> Result<()> {
        self.tokenize_pending()?;
        let (mut builder, fresh) =
            (std::mem::take(&mut self.builder), std::mem::take(&mut self.fresh));
        self.renamed.drain(..).for_each(|(ordinal, id)| builder.rename(ordinal, id));
        self.suffixes.retain(|_, suffix| *suffix > 16);
        fresh
            .origins()
            .enumerate()
            .filter(|origin| origin.1.is_none())
            .for_each(|origin| builder.remove(origin.0));
        let mut first_origin = None;
        if more_to_come && self.duplicates == Duplicates::Error {
            let dir = self.directory.path();
            let log = match &mut self.origins {
                Some(log) => log,
                none => none.insert(OriginLog::new(dir).at(dir)?),
            };
            first_origin = Some(log.append(fresh.origins().flatten()).at(dir)?);
        }
        drop(fresh);
        let input_bytes = std::mem::take(&mut self.input_bytes);
        let part = self.write_segment(builder, input_bytes)?;
        self.parts.extend(part.map(|part| Part { first_origin, unfiltered_lookups: 1, ..part }));
        Ok(())
    }

    pub(super) fn write_segment(
        &mut self,
        builder: SegmentBuilder,
        input_bytes: u64,
    ) -> Result<Option<Part>> {
        if builder.is_empty() {
            return Ok(None);
        }
        let layout = self.manifest.layout();
        let file = self.directory.write(FileKind::Segment, |out| builder.write(layout, out))?;
        let entry = SegmentEntry { file, input_bytes, deletions: None, deleted_words: 0 };
        Ok(Some(Part::new(
            entry,
            open_segment(self.directory.path(), &entry, None)?,
            RoaringBitmap::new(),
        )))
    }
}
