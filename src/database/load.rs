//! Feeds a writer from files.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use roaring::RoaringBitmap;

use super::options::Duplicates;
use super::sources::{Root, Source, Sources, StoredPath};
use super::writer::Writer;
use crate::error::{AtPath, Error, Result};
use crate::input::{self, Chunk, Input, InputFile, Notice, Reader};
use crate::parallel;
use crate::segment::build::{Batch, BatchBuilder};

/// What happens while files are read.
#[derive(Debug)]
#[non_exhaustive]
pub enum Event {
    /// More of the input is done.
    #[non_exhaustive]
    Progress {
        /// The bytes that have been read from the files, before decompression.
        bytes: u64,
        /// The size of all the files, unless one is a pipe.
        total_bytes: Option<u64>,
        /// The documents so far.
        documents: u64,
    },
    /// A malformed record was left out, under [`Input::skip_bad`].
    SkippedRecord(Error),
    /// A file in a directory was left out, for the reason given.
    SkippedFile(PathBuf, String),
    /// Something in the input was ignored that may not have been meant to be.
    Warning(Error),
}

/// What reading some files did.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct LoadSummary {
    /// The documents that were added.
    pub documents: u64,
    /// The size of the input, decompressed.
    pub input_bytes: u64,
    /// The number of files that were read, by their format.
    pub files: BTreeMap<String, u64>,
    /// The fields that are searched in these documents.
    pub searched_fields: BTreeSet<String>,
    /// The fields that are only stored, in some of them at least.
    pub stored_fields: BTreeSet<String>,
    /// The malformed records that were left out.
    pub skipped_records: u64,
    /// The files that were left out.
    pub skipped_files: u64,
    /// The documents whose ids were taken, and which were skipped, renamed or put in the place
    /// of others.
    pub duplicates: u64,
    /// For a sync: the documents that were deleted because their files changed or went.
    pub deleted: u64,
}

impl Writer {
    /// Adds the documents of some files, in order, and remembers the files for [`Writer::sync`].
    /// `observe` is told of progress and of all that is left out.
    ///
    /// # Errors
    ///
    /// After any error the writer can only be dropped, which leaves the database as it was.
    pub fn add_input(
        &mut self,
        input: &Input,
        mut observe: impl FnMut(Event) + Send,
    ) -> Result<LoadSummary> {
        self.guarded(|writer| {
            let (mut sources, mut summary, mut files) =
                (writer.take_sources()?, LoadSummary::default(), Vec::new());
            let (input, is_first) = (sources.inherit(input), sources.last_number == 0);
            let mut walker = input::Walker::new(writer.directory.path());
            for path in &input.paths {
                let listed = walker
                    .list(path, &input.options, &mut |notice| summary.note(notice, &mut observe))?;
                // A pipe cannot be read again.
                let is_pipe = listed.iter().any(|file| file.stamp.is_none());
                let root =
                    (!is_pipe).then(|| writer.root_for(&mut sources, path, &input)).transpose()?;
                for mut file in listed {
                    // A name that is used again for other content is a new file. The documents
                    // of the old one stay, and are no longer followed.
                    let known = root.and_then(|root| sources.roots[root].files.get(&file.name));
                    let known = known
                        .filter(|known| Some(known.stamp) == file.stamp)
                        .map(|known| known.number);
                    file.number = known.map_or_else(|| sources.next_number(), Ok)?;
                    match root.zip(file.stamp) {
                        Some((root, stamp)) => {
                            let source = Source { number: file.number, stamp, skipped_ids: false };
                            sources.roots[root].files.insert(file.name.clone(), source);
                        }
                        // Rows without ids are numbered by pipe, and must not meet an earlier one's.
                        None if !is_first => file.name = format!("{}-{}", file.name, file.number),
                        None => {}
                    }
                    files.push(file);
                }
            }
            writer.load(files, &mut sources, &mut summary, &mut observe)?;
            writer.sources = Some(sources);
            Ok(summary)
        })
    }

    pub(super) fn take_sources(&mut self) -> Result<Sources> {
        self.sources.take().map_or_else(|| Sources::read(self.directory.path(), &self.manifest), Ok)
    }

    /// The index of the root for `path`, which is added if it is new.
    pub(super) fn root_for(
        &self,
        sources: &mut Sources,
        path: &Path,
        input: &Input,
    ) -> Result<usize> {
        let stored = StoredPath::new(&input::absolute(path).at(path)?);
        Ok(sources.roots.iter().position(|root| root.path == stored).unwrap_or_else(|| {
            sources.roots.push(Root {
                path: stored,
                options: input.options.clone(),
                duplicates: self.duplicates,
                files: BTreeMap::new(),
            });
            sources.roots.len() - 1
        }))
    }

    pub(super) fn load(
        &mut self,
        files: Vec<InputFile>,
        sources: &mut Sources,
        summary: &mut LoadSummary,
        observe: &mut (impl FnMut(Event) + Send),
    ) -> Result<()> {
        self.tokenize_pending()?;
        let budget = self.budget;
        self.source_paths.extend(files.iter().map(|file| (file.number, file.shown_path())));
        let total_bytes = files.iter().map(|file| file.stamp.map(|stamp| stamp.bytes)).sum();
        let tokenize = |mut chunk: Chunk| {
            let mut batch = BatchBuilder::with_room(chunk.bytes as usize);
            chunk.parse(|document, source, line| batch.add(document, source, line))?;
            Ok((batch.finish(), chunk))
        };
        let (skips, mut skipped) = (self.duplicates == Duplicates::Skip, RoaringBitmap::new());
        let consume = |(batch, chunk): (Batch, Chunk)| {
            chunk.notices.into_iter().for_each(|notice| summary.note(notice, observe));
            for field in batch.fields() {
                summary.searched_fields.extend(field.searched.then(|| field.name.clone()));
                summary.stored_fields.extend(field.stored.then(|| field.name.clone()));
            }
            summary.input_bytes += chunk.bytes;
            summary.documents += batch.len() as u64;
            self.add_batch(batch, chunk.bytes, |source| {
                summary.duplicates += 1;
                summary.documents -= u64::from(skips);
                skipped.extend(skips.then_some(source));
            })?;
            observe(Event::Progress {
                bytes: chunk.position,
                total_bytes,
                documents: summary.documents,
            });
            Ok(())
        };
        parallel::ordered(Reader::new(files, budget.batch), budget.wave(), tokenize, consume)?;
        sources.note_skipped_ids(&skipped);
        Ok(())
    }
}

impl LoadSummary {
    pub(super) fn note(&mut self, notice: Notice, observe: &mut impl FnMut(Event)) {
        match notice {
            Notice::Opened(format) => *self.files.entry(format.to_string()).or_default() += 1,
            Notice::Warning(error) => observe(Event::Warning(error)),
            Notice::BadRecord(error) => {
                self.skipped_records += 1;
                observe(Event::SkippedRecord(error));
            }
            Notice::SkippedFile(path, reason) => {
                self.skipped_files += 1;
                observe(Event::SkippedFile(path, reason));
            }
        }
    }
}
