//! Feeds a writer from files, and follows their changes.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use roaring::RoaringBitmap;

use super::options::Duplicates;
use super::sources::{Root, Source, Sources, StoredPath};
use super::writer::Writer;
use crate::error::{AtPath, Error, Result};
use crate::input::{self, Chunk, Input, InputFile, Notice, Reader};
use crate::parallel;
use crate::segment::build::BatchBuilder;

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
            let mut walker = input::Walker::new(writer.directory.path());
            for path in &input.paths {
                let listed = walker
                    .list(path, &input.options, &mut |notice| summary.note(notice, &mut observe))?;
                let mut root = match listed.iter().all(|file| file.stamp.is_some()) {
                    true => Some(writer.root_for(&mut sources, path, input)?),
                    // A pipe cannot be read again.
                    false => None,
                };
                for mut file in listed {
                    let known = root.and_then(|root| sources.roots[root].files.get(&file.name));
                    file.number = match known {
                        Some(known) => known.number,
                        None => sources.next_number()?,
                    };
                    if let Some((root, stamp)) = root.as_mut().zip(file.stamp) {
                        sources.roots[*root]
                            .files
                            .insert(file.name.clone(), Source { number: file.number, stamp });
                    }
                    files.push(file);
                }
            }
            writer.load(files, &mut summary, &mut observe)?;
            writer.sources = Some(sources);
            Ok(summary)
        })
    }

    /// Follows the files that were added, changed, renamed or removed in the paths that the
    /// database remembers, reading each path as it was first read. The paths of `more` are
    /// followed too, from now on. A file counts as changed if its size or times have; no other
    /// is opened. Its documents then move to the end of the collection.
    ///
    /// # Errors
    ///
    /// A remembered path that is missing is an error, and deletes nothing: see
    /// [`Writer::forget`]. After any error the writer can only be dropped.
    pub fn sync(
        &mut self,
        more: &Input,
        mut observe: impl FnMut(Event) + Send,
    ) -> Result<LoadSummary> {
        self.guarded(|writer| {
            writer.finish_segment(true)?;
            let (mut sources, mut summary) = (writer.take_sources()?, LoadSummary::default());
            for path in &more.paths {
                if !std::fs::metadata(path).is_ok_and(|found| found.is_dir() || found.is_file()) {
                    return Err(Error::Invalid(format!(
                        "{} is not a file or directory that can be followed",
                        path.display()
                    )));
                }
                writer.root_for(&mut sources, path, more)?;
            }
            if sources.last_number == 0 && sources.roots.is_empty() {
                return Err(Error::Invalid(
                    "the database remembers no input: name the files or directories to follow"
                        .to_owned(),
                ));
            }
            let (stale, changes) = writer.find_changes(&mut sources, &mut summary, &mut observe)?;
            summary.deleted = writer.delete_sources(&stale)?;
            let own = writer.duplicates;
            for (duplicates, files) in changes {
                writer.duplicates = if own == Duplicates::Error { duplicates } else { own };
                writer.load(files, &mut summary, &mut observe)?;
            }
            (writer.duplicates, writer.sources) = (own, Some(sources));
            Ok(summary)
        })
    }

    /// Stops following a path that was named as input, and deletes the documents that came from
    /// it. Returns their number.
    pub fn forget(&mut self, path: impl AsRef<Path>) -> Result<u64> {
        self.guarded(|writer| {
            writer.finish_segment(true)?;
            let (mut sources, path) = (writer.take_sources()?, path.as_ref());
            let stored = StoredPath::new(&input::absolute(path).at(path)?);
            let Some(root) = sources.roots.iter().position(|root| root.path == stored) else {
                return Err(Error::Invalid(format!(
                    "the database does not follow {}",
                    path.display()
                )));
            };
            let numbers =
                sources.roots.remove(root).files.values().map(|file| file.number).collect();
            writer.sources = Some(sources);
            writer.delete_sources(&numbers)
        })
    }

    fn take_sources(&mut self) -> Result<Sources> {
        self.sources.take().map_or_else(|| Sources::read(self.directory.path(), &self.manifest), Ok)
    }

    /// The index of the root for `path`, which is added if it is new.
    fn root_for(&self, sources: &mut Sources, path: &Path, input: &Input) -> Result<usize> {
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

    /// Brings `sources` up to date. Returns the numbers of the files whose documents are stale,
    /// and the files to read under each root.
    fn find_changes(
        &self,
        sources: &mut Sources,
        summary: &mut LoadSummary,
        observe: &mut impl FnMut(Event),
    ) -> Result<(RoaringBitmap, Changes)> {
        let (mut stale, mut changes) = (RoaringBitmap::new(), Vec::new());
        let mut walker = input::Walker::new(self.directory.path());
        for index in 0..sources.roots.len() {
            let root = &mut sources.roots[index];
            let (path, mut before) = (root.path.to_path(), std::mem::take(&mut root.files));
            let listed =
                walker.list(&path, &root.options, &mut |notice| summary.note(notice, observe))?;
            // An unmounted disk looks just like this.
            if listed.is_empty()
                && !before.is_empty()
                && std::fs::read_dir(&path).is_ok_and(|mut entries| entries.next().is_none())
            {
                return Err(Error::io(
                    &path,
                    std::io::Error::new(std::io::ErrorKind::NotFound, "the directory is now empty"),
                ));
            }
            let mut changed = Vec::new();
            for mut file in listed {
                let Some(stamp) = file.stamp else { continue };
                let known = before.remove(&file.name);
                let source = match known.filter(|known| known.stamp == stamp) {
                    Some(unchanged) => unchanged,
                    None => Source { number: sources.next_number()?, stamp },
                };
                sources.roots[index].files.insert(file.name.clone(), source);
                if known.is_none_or(|known| known.number != source.number) {
                    stale.extend(known.map(|known| known.number));
                    file.number = source.number;
                    changed.push(file);
                }
            }
            stale.extend(before.values().map(|gone| gone.number));
            changes.push((sources.roots[index].duplicates, changed));
        }
        Ok((stale, changes))
    }

    fn delete_sources(&mut self, numbers: &RoaringBitmap) -> Result<u64> {
        let mut deleted = 0;
        for part in self.parts.iter_mut().filter(|_| !numbers.is_empty()) {
            let segment = part.segment.clone();
            let sources = segment.sources()?;
            for doc in (0..segment.header().documents)
                .filter(|&doc| numbers.contains(sources.get(doc as usize) as u32))
            {
                deleted += u64::from(part.delete(doc)?);
            }
        }
        Ok(deleted)
    }

    fn load(
        &mut self,
        files: Vec<InputFile>,
        summary: &mut LoadSummary,
        observe: &mut (impl FnMut(Event) + Send),
    ) -> Result<()> {
        self.tokenize_pending()?;
        self.source_paths.extend(files.iter().map(|file| (file.number, file.shown_path())));
        let total_bytes = files.iter().map(|file| file.stamp.map(|stamp| stamp.bytes)).sum();
        let tokenize = |mut chunk: Chunk| {
            let mut batch = BatchBuilder::with_room(chunk.bytes as usize);
            chunk.parse(|document, source, line| batch.add(document, source, line))?;
            Ok((batch.finish(), chunk))
        };
        parallel::ordered(
            Reader::new(files, self.budget.batch),
            self.budget.wave(),
            tokenize,
            |(batch, chunk)| {
                chunk.notices.into_iter().for_each(|notice| summary.note(notice, observe));
                summary.searched_fields.extend(batch.searched_fields().map(str::to_owned));
                summary.input_bytes += chunk.bytes;
                summary.documents += batch.len() as u64;
                let taken = self.add_batch(batch, chunk.bytes)?;
                summary.duplicates += taken;
                summary.documents -= if self.duplicates == Duplicates::Skip { taken } else { 0 };
                observe(Event::Progress {
                    bytes: chunk.position,
                    total_bytes,
                    documents: summary.documents,
                });
                Ok(())
            },
        )
    }
}

/// Files to read, each group with what was first chosen for its repeated ids.
type Changes = Vec<(Duplicates, Vec<InputFile>)>;

impl LoadSummary {
    fn note(&mut self, notice: Notice, observe: &mut impl FnMut(Event)) {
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
