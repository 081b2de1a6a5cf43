//! Feeds a writer from files.

mod read;
mod survey;
mod sync;

use std::io::Read;
use std::path::PathBuf;

pub(super) use read::Intake;

use super::sources::{Source, Sources};
use super::{Database, Writer};
use crate::error::Result;
use crate::input::{self, Event, Input, InputFile, LoadSummary};

impl Database {
    /// The files and directories that [`Writer::sync`] follows. It needs the feature `input`.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`](crate::Error::Invalid) if the database has lost its list of them. No
    /// document is lost with it, and the next writer that reads input starts a new list.
    pub fn followed_paths(&self) -> Result<Vec<PathBuf>> {
        let sources = self.sources()?;
        match sources.loss {
            Some(loss) => Err(loss.error()),
            None => Ok(sources.roots.iter().map(|root| root.path.to_path()).collect()),
        }
    }

    pub(super) fn sources(&self) -> Result<Sources> {
        let segments = self.0.segments.iter().map(|live| &*live.segment);
        Sources::read(self.path(), &self.0.manifest, segments)
    }
}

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
    /// Those of [`Input::read`], and [`Error::DuplicateId`](crate::Error::DuplicateId). After any
    /// error the writer can only be dropped, which leaves the database as it was.
    pub fn add_input(
        &mut self,
        input: &Input,
        mut observe: impl FnMut(Event) + Send,
    ) -> Result<LoadSummary> {
        self.guarded(|writer| {
            let (mut sources, mut summary) = (writer.take_sources()?, LoadSummary::default());
            let files = writer.list_input(input, &mut sources, &mut summary, &mut observe)?;
            writer.load(files, &Intake::default(), &mut sources, &mut summary, &mut observe)?;
            summary.remark(&input.options, &mut observe);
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
            sources.warn_of_loss(&mut observe);
            writer.has_read_input = true;
            let options = sources.inherit(how)?.options.keeping(&writer.searched_fields()?.into());
            let mut file = InputFile::of_reader(name, Box::new(reader), options);
            number_pipe(&mut file, sources.last_number == 0, &mut sources)?;
            let files = vec![file];
            writer.load(files, &Intake::default(), &mut sources, &mut summary, &mut observe)?;
            summary.remark(&how.options, &mut observe);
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
        sources.warn_of_loss(observe);
        // An empty list is no failure to read.
        self.would_empty &= !input.paths.is_empty();
        self.has_read_input = true;
        let (input, is_first) = (sources.inherit(input)?, sources.last_number == 0);
        let options = input.options.keeping(&self.searched_fields()?.into());
        let (mut walker, mut listings) =
            (input::Walker::new(Some(self.directory.path())), Vec::new());
        let mut followed = Vec::new();
        for path in &input.paths {
            let listed =
                walker.list(path, &options, &mut |notice| summary.note(notice, observe))?;
            let is_pipe = listed.iter().any(|file| file.stamp.is_none());
            followed.extend((!is_pipe).then_some(path.as_path()));
            listings.push((listed, is_pipe));
        }
        let mut roots = sources.roots_for(&followed, &input.options, self.duplicates)?.into_iter();
        let mut files = Vec::new();
        for (listed, is_pipe) in listings {
            let root = if is_pipe { None } else { roots.next() };
            for mut file in listed {
                let Some((root, stamp)) = root.zip(file.stamp) else {
                    number_pipe(&mut file, is_first, sources)?;
                    files.push(file);
                    continue;
                };
                // A name that is used again for other content is a new file. The documents of the
                // old one stay, and are no longer followed.
                let number = sources.next_number()?;
                let known = sources.roots[root].files.get(&file.name);
                let source = match known.and_then(|known| known.if_unchanged(&file)) {
                    Some(known) => Source { turn: Some(number), ..known },
                    None => Source::new(number, stamp),
                };
                (file.number, file.root) = (source.number, Some(root));
                file.tally = sources.roots[root].tally;
                file.read_as(&sources.roots[root].options);
                sources.roots[root].files.insert(file.name.clone(), source);
                if input.options.metadata.is_some() {
                    sources.roots[root].options.metadata = input.options.metadata.clone();
                }
                files.push(file);
            }
        }
        Ok(files)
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
