//! Lists the files of an input path.

use std::collections::{HashMap, HashSet};
use std::fs::{self, Metadata};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::UNIX_EPOCH;

use serde::{Deserialize, Serialize};
use walkdir::WalkDir;

use super::select::{self, Globs};
use super::{Guess, Notice, ReadOptions, Tally};
use crate::error::{AtPath, Error, Result};

/// What tells, without reading a file, that it has changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Stamp {
    pub(crate) bytes: u64,
    /// In nanoseconds. Tools can set the time of modification back, but not that of change.
    modified: u64,
    changed: u64,
}

impl Stamp {
    /// `None` for what is no regular file, or is missing.
    pub(crate) fn at(path: &Path) -> Option<Stamp> {
        fs::metadata(path).ok().filter(Metadata::is_file).map(|metadata| Stamp::of(&metadata))
    }

    fn of(metadata: &Metadata) -> Stamp {
        let modified =
            metadata.modified().ok().and_then(|time| time.duration_since(UNIX_EPOCH).ok());
        #[cfg(unix)]
        let changed = {
            use std::os::unix::fs::MetadataExt;
            (metadata.ctime() as u64)
                .wrapping_mul(1_000_000_000)
                .wrapping_add(metadata.ctime_nsec() as u64)
        };
        #[cfg(not(unix))]
        let changed = 0;
        Stamp {
            bytes: metadata.len(),
            modified: modified.map_or(0, |time| time.as_nanos() as u64),
            changed,
        }
    }
}

/// A path as JSON can hold it, whatever its bytes.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(untagged)]
pub(crate) enum StoredPath {
    Text(String),
    Native(std::ffi::OsString),
}

impl StoredPath {
    pub(crate) fn new(path: &Path) -> StoredPath {
        path.to_str().map_or_else(
            || StoredPath::Native(path.into()),
            |text| StoredPath::Text(text.to_owned()),
        )
    }

    pub(crate) fn to_path(&self) -> PathBuf {
        match self {
            StoredPath::Text(text) => text.into(),
            StoredPath::Native(native) => native.into(),
        }
    }
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct InputFile {
    /// `None` for standard input, and for a reader.
    pub(super) path: Option<PathBuf>,
    #[serde(skip)]
    pub(super) reader: Option<Box<dyn io::Read + Send>>,
    /// Its path from the input's own name down, for ids.
    pub(crate) name: String,
    /// `None` for a pipe.
    pub(crate) stamp: Option<Stamp>,
    /// What its documents record as their source.
    pub(crate) number: u32,
    /// The index of the input path that it was found under, and what that has held before.
    pub(crate) root: Option<usize>,
    pub(crate) tally: Tally,
    /// Whether it was named itself, and so must be read.
    pub(super) is_named: bool,
    /// Whether it is to be read whatever its name is and whatever lies beside it.
    pub(crate) is_chosen: bool,
    pub(super) options: Arc<ReadOptions>,
    /// How it was taken when it was last read.
    pub(crate) guess: Option<Guess>,
}

impl InputFile {
    fn named(name: String, options: Arc<ReadOptions>) -> InputFile {
        InputFile { name, is_named: true, is_chosen: true, options, ..InputFile::default() }
    }

    pub(crate) fn of_reader(
        name: &str,
        reader: Box<dyn io::Read + Send>,
        options: ReadOptions,
    ) -> InputFile {
        InputFile { reader: Some(reader), ..InputFile::named(name.to_owned(), options.into()) }
    }

    /// A file or a pipe that was named.
    pub(super) fn single(path: &Path, options: ReadOptions) -> Result<InputFile> {
        let metadata = fs::metadata(path).at(path)?;
        Ok(InputFile {
            path: Some(path.to_owned()),
            stamp: metadata.is_file().then(|| Stamp::of(&metadata)),
            ..InputFile::named(own_name(path)?, options.into())
        })
    }

    /// For content that was accepted before: any malformed record in it was skipped then.
    pub(crate) fn skip_bad(&mut self) {
        self.options = ReadOptions { skip_bad: true, ..(*self.options).clone() }.into();
    }

    /// Has it read by the version of the readers that `stored` have.
    pub(crate) fn read_as(&mut self, stored: &ReadOptions) {
        if self.options.reader != stored.reader {
            self.options = ReadOptions { reader: stored.reader, ..(*self.options).clone() }.into();
        }
    }

    /// How messages name it.
    pub(crate) fn shown_path(&self) -> PathBuf {
        let name = if self.reader.is_some() { &self.name } else { "standard input" };
        self.path.clone().unwrap_or_else(|| name.into())
    }
}

fn own_name(path: &Path) -> Result<String> {
    Ok(absolute(path).at(path)?.file_name().unwrap_or_default().to_string_lossy().into_owned())
}

fn is_maildir(path: &Path) -> bool {
    path.join("cur").is_dir() && path.join("new").is_dir()
}

/// Whether `path` holds the records of a folder that `save_to_disk` wrote. The rest describes them.
fn is_saved_dataset(path: &Path) -> bool {
    path.extension().is_some_and(|it| it == "arrow") && path.with_file_name("state.json").is_file()
}

/// `path` from the root, spelled one way. It need not exist, and its last link is not followed.
pub(crate) fn absolute(path: &Path) -> io::Result<PathBuf> {
    Folders::default().absolute(path)
}

/// The real paths of folders. Thousands of files that are named one by one share a few.
#[derive(Default)]
pub(crate) struct Folders(HashMap<PathBuf, Option<PathBuf>>);

impl Folders {
    /// The same as [`absolute`].
    pub(crate) fn absolute(&mut self, path: &Path) -> io::Result<PathBuf> {
        let (Some(parent), Some(name)) = (path.parent(), path.file_name()) else {
            return path.canonicalize().or_else(|_| tidy(path));
        };
        let real = self
            .0
            .entry(parent.to_owned())
            .or_insert_with(|| Path::new(".").join(parent).canonicalize().ok());
        real.as_ref().map_or_else(|| tidy(path), |real| Ok(real.join(name)))
    }
}

fn tidy(path: &Path) -> io::Result<PathBuf> {
    Ok(std::path::absolute(path)?.components().collect())
}

pub(crate) struct Walker {
    /// The real paths of the files and directories so far, so that links bring nothing twice.
    seen: HashSet<PathBuf>,
    folders: Folders,
}

const SEEN: &str = "it is the database, or has been read under another name";

impl Walker {
    /// A walker that stays out of the directory of the `database`.
    pub(crate) fn new(database: Option<&Path>) -> Walker {
        let seen = database.and_then(|path| path.canonicalize().ok()).into_iter().collect();
        Walker { seen, folders: Folders::default() }
    }

    pub(crate) fn list(
        &mut self,
        root: &Path,
        options: &ReadOptions,
        notify: &mut dyn FnMut(Notice),
    ) -> Result<Vec<InputFile>> {
        if root == Path::new("-") {
            return Ok(vec![InputFile::named("stdin".to_owned(), options.clone().into())]);
        }
        // A plain file takes one call to the system, as it does in a directory.
        if let Some(metadata) = fs::symlink_metadata(root).ok().filter(Metadata::is_file) {
            if !self.seen.insert(self.folders.absolute(root).at(root)?) {
                notify(Notice::SkippedFile(root.into(), SEEN.to_owned()));
                return Ok(Vec::new());
            }
            let name = root.file_name().unwrap_or_default().to_string_lossy().into_owned();
            let (path, stamp) = (Some(root.to_owned()), Some(Stamp::of(&metadata)));
            return Ok(vec![InputFile {
                path,
                stamp,
                ..InputFile::named(name, options.clone().into())
            }]);
        }
        let metadata = fs::metadata(root).at(root)?;
        if !metadata.is_dir() && !metadata.is_file() {
            return Ok(vec![InputFile::single(root, options.clone())?]);
        }
        let (globs, options) = (Globs::new(options)?, Arc::new(options.clone()));
        let table = options.metadata.as_ref().and_then(|path| path.to_path().canonicalize().ok());
        // The name and the real path of each directory on the way to an entry.
        let (mut files, mut above) = (Vec::new(), Vec::<(String, PathBuf)>::new());
        let mut entries = WalkDir::new(root).follow_links(true).sort_by_file_name().into_iter();
        while let Some(entry) = entries.next() {
            let entry = match entry {
                Ok(entry) => entry,
                Err(error) => {
                    notify(broken_link(error, root)?);
                    continue;
                }
            };
            let (path, kind, own) = (entry.path(), entry.file_type(), entry.file_name());
            above.truncate(entry.depth());
            let is_root = above.is_empty();
            let name = match above.last() {
                Some((parent, _)) => format!("{parent}/{}", own.to_string_lossy()),
                None => own_name(root)?,
            };
            let real = match above.last() {
                Some((_, parent)) if !entry.path_is_symlink() => parent.join(own),
                _ => path.canonicalize().at(path)?,
            };
            let skipped = |reason: &str| Some(Notice::SkippedFile(path.into(), reason.to_owned()));
            let is_excluded =
                || if kind.is_dir() { globs.excludes(&name) } else { !globs.admits(&name) };
            // The folders of a Maildir have names that start with a dot.
            let is_hidden = || select::is_hidden(&own.to_string_lossy()) && !is_maildir(path);
            let notice = if !is_root && is_excluded() {
                Some(Notice::Excluded)
            } else if !is_root && is_hidden() {
                skipped("it is hidden")
            } else if !is_root && own == "tmp" && path.parent().is_some_and(is_maildir) {
                skipped("it holds mail that is not yet delivered")
            } else if !is_root && table.as_ref() == Some(&real) {
                skipped("it is the table of metadata")
            } else if !kind.is_dir() && !kind.is_file() {
                skipped("it is not a regular file")
            } else if !self.seen.insert(real.clone()) {
                skipped(SEEN)
            } else {
                None
            };
            match notice {
                Some(notice) if kind.is_dir() => {
                    notify(notice);
                    entries.skip_current_dir();
                }
                Some(notice) => notify(notice),
                None if kind.is_dir() => above.push((name, real)),
                None if options.is_latest() && is_saved_dataset(path) => {
                    let reason = "it is the Arrow file of a Hugging Face data set, which is not read: \
                                  save that with to_parquet or to_json, or --exclude its folder";
                    return Err(Error::io(path, io::Error::other(reason)));
                }
                None => files.push(InputFile {
                    path: Some(path.to_owned()),
                    stamp: Some(Stamp::of(&fs::metadata(path).at(path)?)),
                    is_named: is_root,
                    is_chosen: is_root || globs.asks_for(&name),
                    ..InputFile::named(name, options.clone())
                }),
            }
        }
        Ok(files)
    }
}

/// The notice for a link that cannot be followed. Any other failure to list is an error.
fn broken_link(error: walkdir::Error, root: &Path) -> Result<Notice> {
    let path = error.path().unwrap_or(root).to_owned();
    let dangles = path.is_symlink() && !path.exists();
    if error.loop_ancestor().is_none() && !dangles {
        return Err(Error::io(&path, error.into()));
    }
    Ok(Notice::SkippedFile(path, "it is a link that leads nowhere, or in a circle".to_owned()))
}
