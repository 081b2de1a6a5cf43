//! Feeds a writer from files.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::mpsc;

use roaring::RoaringBitmap;
use serde::{Deserialize, Serialize};

use super::options::Duplicates;
use super::sources::{Root, Source, Sources};
use super::writer::Writer;
use crate::document::Document;
use crate::error::{AtPath, Error, Result};
use crate::input::{self, Chunk, Input, InputFile, Notice, StoredPath, Tables, Unread};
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
    /// A file in a directory or an archive was left out, for the reason given.
    SkippedFile(PathBuf, String),
    /// Something in the input was ignored that may not have been meant to be.
    Warning(Error),
}

/// What reading some files did.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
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
    /// The records of crawls that are no pages or texts: requests, images and the like.
    pub other_records: u64,
    /// The files that were left out, each with an [`Event::SkippedFile`].
    pub skipped_files: u64,
    /// The files and directories that [`Input::include`] and [`Input::exclude`] left out.
    pub excluded_files: u64,
    /// The documents whose ids were taken, and which were skipped, renamed or put in the place
    /// of others.
    pub duplicates: u64,
    /// For a sync: the documents that were deleted because their files changed or went.
    pub deleted: u64,
    /// How the documents met the table of [`Input::metadata`], if there was one.
    pub metadata: Option<JoinSummary>,
}

/// What joining a table of metadata did.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct JoinSummary {
    /// The documents that were given fields.
    pub matched_documents: u64,
    /// The documents that the table has no row for.
    pub unmatched_documents: u64,
    /// The ids of the first ten of those.
    pub unmatched_examples: Vec<String>,
    /// The ids in the table that none of the documents has, in its order. A sync that reads only
    /// some of the table's documents leaves this empty.
    pub unused_ids: Vec<String>,
}

impl Input {
    /// Reads the documents, on this thread, and gives each to `visit`. Ids are not checked for
    /// repeats. `observe` is told of all that is left out.
    ///
    /// ```no_run
    /// densetext::Input::new(["news.tar.gz"]).read(|document| println!("{}", document.id()), |_| {})?;
    /// # Ok::<(), densetext::Error>(())
    /// ```
    pub fn read(
        &self,
        mut visit: impl FnMut(&Document),
        mut observe: impl FnMut(Event),
    ) -> Result<LoadSummary> {
        let (options, mut summary) = (self.options.clone().checked()?, LoadSummary::default());
        let (mut walker, mut files) = (input::Walker::new(None), Vec::new());
        let mut notify = |notice| summary.note(notice, &mut observe);
        for (root, path) in self.paths.iter().enumerate() {
            let first = files.len();
            files.extend(walker.list(path, &options, &mut notify)?);
            files[first..].iter_mut().for_each(|file| file.root = Some(root));
        }
        let tables = Tables::read(&files, &mut notify)?;
        input::read(files, &tables, 1 << 20, &mut |mut chunk| {
            chunk.parse(|document, _, _| {
                summary.documents += 1;
                for field in &document.fields {
                    let (searched, stored) = field.content.uses();
                    summary.note_field(&field.name, searched, stored);
                }
                visit(document);
            })?;
            summary.count(&mut chunk);
            chunk.notices.into_iter().for_each(|notice| summary.note(notice, &mut observe));
            Ok(())
        })?;
        summary.note_unused(&tables);
        Ok(summary)
    }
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
            let (mut sources, mut summary) = (writer.take_sources()?, LoadSummary::default());
            let files = writer.list_input(input, &mut sources, &mut summary, &mut observe)?;
            writer.load(files, &mut sources, &mut summary, &mut observe)?;
            writer.sources = Some(sources);
            Ok(summary)
        })
    }

    /// Adds the documents of a stream, which is read as a file called `name` would be under the
    /// options of `how`. The paths of `how` are not read.
    ///
    /// # Errors
    ///
    /// After any error the writer can only be dropped, which leaves the database as it was.
    pub fn add_reader(
        &mut self,
        name: &str,
        reader: impl Read + Send + 'static,
        how: &Input,
        mut observe: impl FnMut(Event) + Send,
    ) -> Result<LoadSummary> {
        self.guarded(|writer| {
            let (mut sources, mut summary) = (writer.take_sources()?, LoadSummary::default());
            let mut file =
                InputFile::of_reader(name, Box::new(reader), sources.inherit(how)?.options);
            number_pipe(&mut file, sources.last_number == 0, &mut sources)?;
            writer.load(vec![file], &mut sources, &mut summary, &mut observe)?;
            writer.sources = Some(sources);
            Ok(summary)
        })
    }

    /// The files of `input`, which are numbered and remembered in `sources`.
    pub(super) fn list_input(
        &mut self,
        input: &Input,
        sources: &mut Sources,
        summary: &mut LoadSummary,
        observe: &mut impl FnMut(Event),
    ) -> Result<Vec<InputFile>> {
        let (input, is_first) = (sources.inherit(input)?, sources.last_number == 0);
        let (mut walker, mut files) = (input::Walker::new(Some(self.directory.path())), Vec::new());
        for path in &input.paths {
            let listed =
                walker.list(path, &input.options, &mut |notice| summary.note(notice, observe))?;
            let is_pipe = listed.iter().any(|file| file.stamp.is_none());
            let root = (!is_pipe).then(|| self.root_for(sources, path, &input)).transpose()?;
            for mut file in listed {
                let Some((root, stamp)) = root.zip(file.stamp) else {
                    number_pipe(&mut file, is_first, sources)?;
                    files.push(file);
                    continue;
                };
                // A name that is used again for other content is a new file. The documents of the
                // old one stay, and are no longer followed.
                let known = sources.roots[root].files.get(&file.name);
                let known = known.filter(|known| known.stamp == stamp).map(|known| known.number);
                file.number = known.map_or_else(|| sources.next_number(), Ok)?;
                (file.root, file.tally) = (Some(root), sources.roots[root].tally);
                let source = Source { number: file.number, stamp, skipped_ids: false };
                sources.roots[root].files.insert(file.name.clone(), source);
                if input.options.metadata.is_some() {
                    sources.roots[root].options.metadata = input.options.metadata.clone();
                }
                files.push(file);
            }
        }
        Ok(files)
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
        let path = input::absolute(path).at(path)?;
        let stored = StoredPath::new(&path);
        Ok(sources.roots.iter().position(|root| root.path == stored).unwrap_or_else(|| {
            sources.roots.push(Root::new(&path, input.options.clone(), self.duplicates));
            sources.roots.len() - 1
        }))
    }

    /// Adds the documents of `files`, and returns those that could not be read.
    pub(super) fn load(
        &mut self,
        files: Vec<InputFile>,
        sources: &mut Sources,
        summary: &mut LoadSummary,
        observe: &mut (impl FnMut(Event) + Send),
    ) -> Result<Vec<Unread>> {
        self.tokenize_pending()?;
        let (budget, mut unread) = (self.budget, Vec::new());
        let tables = Tables::read(&files, &mut |notice| summary.note(notice, observe))?;
        self.source_paths.extend(files.iter().map(|file| (file.number, file.shown_path())));
        let total_bytes = files.iter().map(|file| file.stamp.map(|stamp| stamp.bytes)).sum();
        let tokenize = |mut chunk: Chunk| {
            let mut batch = BatchBuilder::with_room(chunk.bytes as usize);
            chunk.parse(|document, source, line| batch.add(document, source, line))?;
            Ok((batch.finish(), chunk))
        };
        let (skips, mut skipped) = (self.duplicates == Duplicates::Skip, RoaringBitmap::new());
        let mut consume = |(batch, mut chunk): (Batch, Chunk)| {
            summary.count(&mut chunk);
            for notice in chunk.notices {
                match notice {
                    Notice::Unread(file) => unread.push(file),
                    Notice::Member(archive, path) => {
                        let archive = self.source_paths.get(&archive).cloned().unwrap_or_default();
                        sources.members.entry(archive).or_default().push(path);
                    }
                    Notice::Tally(root, tally) => {
                        sources.roots.get_mut(root).into_iter().for_each(|root| root.tally = tally);
                    }
                    notice => summary.note(notice, observe),
                }
            }
            for field in batch.fields() {
                summary.note_field(&field.name, field.searched, field.stored);
            }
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
        let loaded = match rayon::current_num_threads() {
            1 => input::read(files, &tables, budget.batch, &mut |chunk| consume(tokenize(chunk)?)),
            // Archives within archives are read by recursion, which needs a stack of its own.
            _ => std::thread::scope(|scope| {
                let ((sender, chunks), tables) = (mpsc::sync_channel(1), &tables);
                scope.spawn(move || {
                    // The other end goes only after an error, which is the one that is returned.
                    let mut send = |chunk| sender.send(Ok(chunk)).map_err(|_| Error::Deadline);
                    if let Err(error) = input::read(files, tables, budget.batch, &mut send) {
                        let _ = sender.send(Err(error));
                    }
                });
                parallel::ordered(chunks.into_iter(), budget.wave(), tokenize, consume)
            }),
        };
        loaded.map_err(|error| sources.name_members(error))?;
        summary.note_unused(&tables);
        sources.note_skipped_ids(&skipped);
        Ok(unread)
    }
}

/// Gives its number to a pipe, which cannot be read again and so is not remembered.
fn number_pipe(file: &mut InputFile, is_first: bool, sources: &mut Sources) -> Result<()> {
    file.number = sources.next_number()?;
    // Rows without ids are numbered by pipe, and must not meet an earlier one's.
    if !is_first {
        file.name = format!("{}-{}", file.name, file.number);
    }
    Ok(())
}

impl LoadSummary {
    /// Adds the figures of a chunk that has been parsed.
    fn count(&mut self, chunk: &mut Chunk) {
        self.input_bytes += chunk.bytes;
        self.other_records += chunk.other_records;
        if chunk.joined + chunk.unjoined > 0 {
            let join = self.metadata.get_or_insert_default();
            join.matched_documents += chunk.joined;
            join.unmatched_documents += chunk.unjoined;
            join.unmatched_examples.append(&mut chunk.unjoined_ids);
            join.unmatched_examples.truncate(Chunk::NAMED_IDS);
        }
    }

    fn note_field(&mut self, name: &str, searched: bool, stored: bool) {
        for (names, has) in
            [(&mut self.searched_fields, searched), (&mut self.stored_fields, stored)]
        {
            if has && !names.contains(name) {
                names.insert(name.to_owned());
            }
        }
    }

    fn note_unused(&mut self, tables: &Tables) {
        let mut unused = tables.unused_ids();
        if !unused.is_empty() {
            self.metadata.get_or_insert_default().unused_ids.append(&mut unused);
        }
    }

    pub(super) fn note(&mut self, notice: Notice, observe: &mut impl FnMut(Event)) {
        match notice {
            Notice::Opened(format) => *self.files.entry(format.to_owned()).or_default() += 1,
            Notice::Excluded => self.excluded_files += 1,
            Notice::Member(..) | Notice::Unread(_) | Notice::Tally(..) => {}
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
