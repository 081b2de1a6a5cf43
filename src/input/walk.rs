//! Lists the files of an input path.

use std::collections::HashSet;
use std::fs::{self, Metadata};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::UNIX_EPOCH;

use serde::{Deserialize, Serialize};
use walkdir::WalkDir;

use super::{Notice, ReadOptions};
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

pub(crate) struct InputFile {
    /// `None` for standard input.
    pub(super) path: Option<PathBuf>,
    /// Its path from the input's own name down, for ids.
    pub(crate) name: String,
    /// `None` for a pipe.
    pub(crate) stamp: Option<Stamp>,
    /// What its documents record as their source.
    pub(crate) number: u32,
    /// Whether it was named itself, and so must be read.
    pub(super) is_named: bool,
    pub(super) options: Arc<ReadOptions>,
}

impl InputFile {
    /// How messages name it.
    pub(crate) fn shown_path(&self) -> PathBuf {
        self.path.clone().unwrap_or_else(|| "standard input".into())
    }
}

/// `path` from the root, spelled one way. It need not exist, and its last link is not followed.
pub(crate) fn absolute(path: &Path) -> io::Result<PathBuf> {
    let path: PathBuf = std::path::absolute(path)?.components().collect();
    Ok(match path.parent().zip(path.file_name()) {
        Some((parent, name)) => {
            parent.canonicalize().map_or_else(|_| path.clone(), |parent| parent.join(name))
        }
        None => path.canonicalize().unwrap_or(path),
    })
}

pub(crate) struct Walker {
    /// The real paths of the files and directories so far, so that links bring nothing twice.
    seen: HashSet<PathBuf>,
}

impl Walker {
    /// A walker that stays out of the directory of the `database`.
    pub(crate) fn new(database: &Path) -> Walker {
        Walker { seen: database.canonicalize().into_iter().collect() }
    }

    pub(crate) fn list(
        &mut self,
        root: &Path,
        options: &ReadOptions,
        notify: &mut dyn FnMut(Notice),
    ) -> Result<Vec<InputFile>> {
        let options = Arc::new(options.clone());
        let file = |path: Option<&Path>, name, stamp, is_named| InputFile {
            path: path.map(Path::to_owned),
            name,
            stamp,
            number: 0,
            is_named,
            options: options.clone(),
        };
        if root == Path::new("-") {
            return Ok(vec![file(None, "stdin".to_owned(), None, true)]);
        }
        let metadata = fs::metadata(root).at(root)?;
        let root_name =
            absolute(root).at(root)?.file_name().unwrap_or_default().to_string_lossy().into_owned();
        if !metadata.is_dir() && !metadata.is_file() {
            return Ok(vec![file(Some(root), root_name, None, true)]);
        }
        let mut files = Vec::new();
        let mut entries = WalkDir::new(root).follow_links(true).sort_by_file_name().into_iter();
        while let Some(entry) = entries.next() {
            let entry = match entry {
                Ok(entry) => entry,
                Err(error) => {
                    let path = error.path().unwrap_or(root).to_owned();
                    let dangles = path.is_symlink() && !path.exists();
                    if error.loop_ancestor().is_none() && !dangles {
                        return Err(Error::io(&path, error.into()));
                    }
                    notify(Notice::SkippedFile(
                        path,
                        "it is a link that leads nowhere, or in a circle".to_owned(),
                    ));
                    continue;
                }
            };
            let (path, kind) = (entry.path(), entry.file_type());
            let reason =
                if entry.depth() > 0 && entry.file_name().as_encoded_bytes().starts_with(b".") {
                    Some("it is hidden")
                } else if !kind.is_dir() && !kind.is_file() {
                    Some("it is not a regular file")
                } else if !self.seen.insert(path.canonicalize().at(path)?) {
                    Some("it is the database, or has been read under another name")
                } else {
                    None
                };
            if let Some(reason) = reason {
                notify(Notice::SkippedFile(path.to_owned(), reason.to_owned()));
                if kind.is_dir() {
                    entries.skip_current_dir();
                }
            } else if kind.is_file() {
                let below = path
                    .strip_prefix(root)
                    .unwrap_or(path)
                    .iter()
                    .map(|part| part.to_string_lossy());
                let name = below.fold(root_name.clone(), |name, part| format!("{name}/{part}"));
                files.push(file(
                    Some(path),
                    name,
                    Some(Stamp::of(&fs::metadata(path).at(path)?)),
                    entry.depth() == 0,
                ));
            }
        }
        Ok(files)
    }
}
