//! Everything that can go wrong, worded for the person who has to mend it.

use std::fmt;
use std::io;
use std::path::{Path, PathBuf};

/// The result of a fallible call. The streams of `compress` have [`io::Result`] instead.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Where a record came from.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// The file, or `None` for a document added from memory.
    pub path: Option<PathBuf>,
    /// The line on which the record starts, or the ordinal of a document added from memory.
    /// Both count from 1.
    pub line: u64,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.path {
            Some(path) => write!(f, "{}, line {}", path.display(), self.line),
            None => write!(f, "document {}", self.line),
        }
    }
}

/// An error from this crate.
///
/// Its message is complete, with the cause and the place, so it has no `source`. The variants and
/// their fields are stable. The wording is not, in a message or in any field of text that explains.
///
/// ```
/// use densetext::{Error, Query};
///
/// match Query::parse("otter AND (mink") {
///     Err(Error::Syntax { position, message, .. }) => eprintln!("at {position}: {message}"),
///     other => panic!("{other:?}"),
/// }
/// ```
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file could not be read or written.
    #[error("{}: {error}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// What the operating system or the decompressor said.
        error: io::Error,
    },
    /// The caller's writer failed.
    #[error("cannot write the output: {0}")]
    Output(io::Error),
    /// An archive is damaged, cut short or something else, or its source failed. The kind is
    /// [`Unsupported`](io::ErrorKind::Unsupported) if a later release is needed.
    #[error("cannot read the archive: {0}")]
    Archive(io::Error),
    /// The path holds no database.
    #[error("{} is not a densetext database: {reason}", path.display())]
    #[non_exhaustive]
    NotADatabase {
        /// The path that was given.
        path: PathBuf,
        /// What is there instead.
        reason: &'static str,
    },
    /// A database is there already, and overwriting was not asked for.
    #[error("{} already holds a database", .0.display())]
    Exists(PathBuf),
    /// Another writer has the database.
    #[error("{} is being changed by another writer", .0.display())]
    Locked(PathBuf),
    /// The database was written by a later release.
    #[error(
        "{} has {what} version {found}, and this release reads up to version {supported}: \
         upgrade densetext",
        path.display()
    )]
    #[non_exhaustive]
    TooNew {
        /// The database.
        path: PathBuf,
        /// Which version is too new: that of the format, of the word rules or of the sources.
        what: &'static str,
        /// The version on disk.
        found: u32,
        /// The latest version that this release knows.
        supported: u32,
    },
    /// A file of the database is not as it was written.
    #[error("{} is damaged: {detail}", path.display())]
    #[non_exhaustive]
    Damaged {
        /// The damaged file.
        path: PathBuf,
        /// What is wrong with it.
        detail: String,
    },
    /// A record of the input cannot be read.
    #[error("{place}: {message}")]
    #[non_exhaustive]
    Malformed {
        /// Where the record starts.
        place: Place,
        /// What is wrong with it.
        message: String,
    },
    /// Two documents have the same id.
    #[error("{place}: the id {id:?} is already used {}", match first {
        Some(first) => format!("at {first}"),
        None => "in the database".to_owned(),
    })]
    #[non_exhaustive]
    DuplicateId {
        /// The repeated id.
        id: String,
        /// Where it is repeated.
        place: Place,
        /// Where it was first used, or `None` if by a document of an earlier commit.
        first: Option<Place>,
    },
    /// A query cannot be parsed, or is past a limit.
    #[error("{message}, at character {}", position + 1)]
    #[non_exhaustive]
    Syntax {
        /// The number of characters of the query that come before the fault.
        position: usize,
        /// What is wrong, and how to put it right.
        message: String,
    },
    /// A filter or a grouping met a date that can be read in two ways. See
    /// [`Query::date_order`](crate::Query::date_order).
    #[error("the date {text:?} can be {} or {}", meanings[0], meanings[1])]
    #[non_exhaustive]
    AmbiguousDate {
        /// The value.
        text: String,
        /// What it is with the day first, and with the month first.
        meanings: [String; 2],
    },
    /// An argument is out of range or makes no sense.
    #[error("{0}")]
    Invalid(String),
    /// A query was stopped at its [`deadline`](crate::Query::deadline), or as
    /// [`Query::stop_when`](crate::Query::stop_when) asked.
    #[error("the query was stopped at its deadline")]
    Deadline,
    /// A change was given up, as [`WriterOptions::stop_when`](crate::WriterOptions::stop_when) asked.
    #[error("the change was stopped before its commit")]
    Stopped,
}

/// Refuses a version of `what` that is not from 1 to `supported`.
pub(crate) fn check_version(
    path: &Path,
    what: &'static str,
    found: u32,
    supported: u32,
) -> Result<()> {
    let is_known = (1..=supported).contains(&found);
    if is_known { Ok(()) } else { Err(Error::version(path, what, found, supported)) }
}

impl Error {
    pub(crate) fn version(path: &Path, what: &'static str, found: u32, supported: u32) -> Error {
        match found {
            0 => Error::damaged(path, format!("it has {what} version 0, and the oldest is 1")),
            _ => Error::TooNew { path: path.to_owned(), what, found, supported },
        }
    }

    pub(crate) fn io(path: &Path, error: io::Error) -> Error {
        let path = path.to_owned();
        Error::Io { path, error }
    }

    #[cold]
    pub(crate) fn damaged(path: &Path, detail: impl Into<String>) -> Error {
        let (path, detail) = (path.to_owned(), detail.into());
        Error::Damaged { path, detail }
    }

    #[cfg(feature = "input")]
    pub(crate) fn malformed(path: &Path, line: u64, message: impl Into<String>) -> Error {
        let (path, message) = (Some(path.to_owned()), message.into());
        let place = Place { path, line };
        Error::Malformed { place, message }
    }

    /// A syntax error at byte `offset` of `query`.
    pub(crate) fn syntax(query: &str, offset: usize, message: impl Into<String>) -> Error {
        let position = query.char_indices().take_while(|c| c.0 < offset).count();
        let message = message.into();
        Error::Syntax { position, message }
    }
}

/// Names the file in an I/O error.
pub(crate) trait AtPath<T> {
    fn at(self, path: &Path) -> Result<T>;
}

impl<T> AtPath<T> for io::Result<T> {
    fn at(self, path: &Path) -> Result<T> {
        self.map_err(|error| Error::io(path, error))
    }
}
