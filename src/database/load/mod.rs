//! Feeds a writer from files.

mod sources;
mod sync;

use std::io::Read;
use std::path::Path;
use std::sync::mpsc;

use roaring::RoaringBitmap;

#[cfg(feature = "compress")]
pub(super) use sources::SourcesFault;
pub(super) use sources::{Root, Source, Sources};

use super::write::{Duplicates, Writer};
use crate::error::{AtPath, Error, Result};
use crate::input::{
    self, Chunk, Event, Input, InputFile, LoadSummary, Notice, StoredPath, Tables, Unread,
};
use crate::parallel;
use crate::segment::build::{Batch, BatchBuilder};

/// # Reading files
///
/// These need the feature `input`.
impl Writer {
    /// Adds the documents of some files, in order, and remembers the files for [`Writer::sync`].
    /// `observe` is told of progress and of all that is left out.
    ///
    /// [`Input`] has an example.
    ///
    /// # Errors
    ///
    /// Those of [`Input::read`], and [`Error::DuplicateId`]. After any error the writer can only be
    /// dropped, which leaves the database as it was.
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
    /// ```
    #[doc = otters!()]
    /// let table = "id,text\nd3,A mink.\nd4,A stoat.\n".as_bytes();
    /// let mut writer = Writer::open(&path)?;
    /// let summary = writer.add_reader("more.csv", table, &Input::default(), |_| {})?;
    /// assert_eq!((summary.documents, writer.commit()?.len()), (2, 4));
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`Writer::add_input`].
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
    fn root_for(&self, sources: &mut Sources, path: &Path, input: &Input) -> Result<usize> {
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
                    let mut send = |chunk| sender.send(Ok(chunk)).map_err(|_| Error::Stopped);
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
