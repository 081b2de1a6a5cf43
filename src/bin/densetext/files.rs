//! The input and the output of the commands that stand in a pipeline, as gzip and tar do.

use std::fs::{self, File, Metadata};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use tempfile::TempPath;

use crate::drafts;
use crate::output::report::advise;

/// The ending of compressed files.
pub const EXTENSION: &str = "dtz";

/// A file or standard input.
pub struct Source {
    pub file: File,
    /// `None` for standard input.
    pub path: Option<PathBuf>,
    metadata: Option<Metadata>,
}

#[cfg(unix)]
fn file_of(stream: impl std::os::fd::AsFd) -> io::Result<File> {
    stream.as_fd().try_clone_to_owned().map(File::from)
}

#[cfg(windows)]
fn file_of(stream: impl std::os::windows::io::AsHandle) -> io::Result<File> {
    stream.as_handle().try_clone_to_owned().map(File::from)
}

impl Source {
    /// Opens `path`; `-` or none is standard input.
    pub fn open(path: Option<&Path>) -> anyhow::Result<Source> {
        let path = path.filter(|path| *path != "-");
        let file = match path {
            Some(path) => File::open(path).with_context(|| path.display().to_string())?,
            None => file_of(io::stdin()).context("standard input")?,
        };
        let source =
            Source { metadata: file.metadata().ok(), file, path: path.map(Path::to_owned) };
        if source.metadata.as_ref().is_some_and(Metadata::is_dir) {
            bail!(
                "{} is a directory\n  Name one file. `densetext archive` packs a database.",
                source.name()
            );
        }
        Ok(source)
    }

    /// The same for compressed input, which nobody types.
    pub fn open_compressed(path: Option<&Path>) -> anyhow::Result<Source> {
        let source = Source::open(path)?;
        if source.file.is_terminal() {
            let error = format!("{} is a terminal", source.name());
            return Err(advise(error, "Name a compressed file, or pipe one in."));
        }
        Ok(source)
    }

    pub fn name(&self) -> String {
        self.path.as_ref().map_or("standard input".to_owned(), |path| path.display().to_string())
    }

    /// Whether it is a pipe, a socket or a device, whose bytes may be long in coming.
    pub fn is_stream(&self) -> bool {
        !self.metadata.as_ref().is_some_and(Metadata::is_file)
    }

    fn is_file_at(&self, path: &Path) -> bool {
        #[cfg(unix)]
        {
            use std::os::unix::fs::MetadataExt;
            let identity = |metadata: &Metadata| (metadata.dev(), metadata.ino());
            let own = self.metadata.as_ref().filter(|own| own.is_file()).map(identity);
            fs::metadata(path).is_ok_and(|other| Some(identity(&other)) == own)
        }
        #[cfg(not(unix))]
        self.path.as_ref().is_some_and(
            |own| matches!((own.canonicalize(), path.canonicalize()), (Ok(a), Ok(b)) if a == b),
        )
    }
}

/// Where the result goes.
#[derive(clap::Args)]
pub struct Destination {
    /// Write to this file; - is standard output
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// Write to standard output
    #[arg(short = 'c', long, conflicts_with = "output")]
    stdout: bool,
    /// Overwrite the output file if it exists
    #[arg(short, long)]
    pub force: bool,
}

impl Destination {
    /// The file to write, or `None` for standard output. `usual` names it after a regular file.
    pub fn path(
        &self,
        source: &Source,
        usual: impl FnOnce(&Path) -> anyhow::Result<Option<PathBuf>>,
    ) -> anyhow::Result<Option<PathBuf>> {
        match (&self.output, &source.path) {
            (Some(path), _) => Ok(Some(path.clone()).filter(|path| path != "-")),
            (None, Some(path)) if !self.stdout && !source.is_stream() => usual(path),
            _ => Ok(None),
        }
    }

    /// Opens `path` for what is made of `source`.
    pub fn create(&self, path: Option<PathBuf>, source: &Source) -> anyhow::Result<Sink> {
        match path {
            Some(path) if source.is_file_at(&path) => {
                bail!("{} is both the input and the output", path.display())
            }
            // What comes from a stream is written in place, where others can follow it.
            Some(path) if source.is_stream() => Sink::in_place(&path, self.force),
            Some(path) => Sink::whole(&path, self.force, source.metadata.clone()),
            None => Sink::stdout(),
        }
    }
}

/// A file that takes its name only when it is complete.
struct Draft {
    draft: TempPath,
    path: PathBuf,
    directory: PathBuf,
    force: bool,
    /// The input, whose permissions and time it takes.
    like: Option<Metadata>,
}

/// An output with no buffer, whose errors name it.
pub struct Sink {
    file: File,
    name: String,
    draft: Option<Draft>,
}

/// Whether `path` is a device or a named pipe, which is written to and never replaced.
fn is_special(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|found| !found.is_file())
}

fn refuse_existing(path: &Path, force: bool) -> anyhow::Result<()> {
    if force || fs::symlink_metadata(path).is_err() {
        return Ok(());
    }
    Err(advise(format!("{} already exists", path.display()), "Pass --force to overwrite it."))
}

impl Sink {
    pub fn stdout() -> anyhow::Result<Sink> {
        Ok(Sink { file: file_of(io::stdout())?, name: "standard output".to_owned(), draft: None })
    }

    fn in_place(path: &Path, force: bool) -> anyhow::Result<Sink> {
        let (name, force) = (path.display().to_string(), force || is_special(path));
        refuse_existing(path, force)?;
        let mut options = File::options();
        options.write(true).create(true).truncate(true).create_new(!force);
        Ok(Sink { file: options.open(path).with_context(|| name.clone())?, name, draft: None })
    }

    /// A file that gets its name at the commit, with the permissions and time of `like` if given.
    pub fn whole(path: &Path, force: bool, like: Option<Metadata>) -> anyhow::Result<Sink> {
        if is_special(path) {
            return Sink::in_place(path, force);
        }
        refuse_existing(path, force)?;
        let name = path.display().to_string();
        let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let directory = path.parent().filter(|parent| *parent != "").unwrap_or(Path::new("."));
        let directory = fs::canonicalize(directory).with_context(|| name.clone())?;
        let mut builder = tempfile::Builder::new();
        builder.prefix(".densetext-");
        let draft = drafts::guarded(|| match like {
            // Only its owner can read it until it has the input's permissions.
            Some(_) => builder.tempfile_in(&directory),
            None => builder.make_in(&directory, |path| File::create_new(path)),
        });
        let (file, draft) = draft.with_context(|| name.clone())?.into_parts();
        Ok(Sink { file, name, draft: Some(Draft { draft, path, directory, force, like }) })
    }

    pub fn is_terminal(&self) -> bool {
        self.file.is_terminal()
    }

    /// The directory that the commit will put a file in.
    pub fn directory(&self) -> Option<&Path> {
        self.draft.as_ref().map(|draft| draft.directory.as_path())
    }

    pub fn commit(self) -> anyhow::Result<()> {
        let Some(Draft { draft, path, force, like, .. }) = self.draft else { return Ok(()) };
        if let Some(like) = like {
            // Some file systems keep neither, and the content is what counts.
            let _ = self.file.set_permissions(like.permissions());
            let _ = like.modified().and_then(|time| self.file.set_modified(time));
        }
        let persisted = if force { draft.persist(path) } else { draft.persist_noclobber(path) };
        persisted.map_err(|error| error.error).context(self.name)
    }

    /// Commits, and waits until the file and its name are on the disk. Gives its size if it is one.
    pub fn commit_durably(self) -> anyhow::Result<Option<u64>> {
        let Some(directory) = self.directory().map(Path::to_owned) else { return Ok(None) };
        let name = self.name.clone();
        let synced = self.file.sync_all().and_then(|()| self.file.metadata());
        let size = synced.with_context(|| name.clone())?.len();
        self.commit()?;
        if cfg!(unix) {
            File::open(directory).and_then(|directory| directory.sync_all()).context(name)?;
        }
        Ok(Some(size))
    }
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let named =
            |error: io::Error| io::Error::new(error.kind(), format!("{}: {error}", self.name));
        (&self.file).write(bytes).map_err(named)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
