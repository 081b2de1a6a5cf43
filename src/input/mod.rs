//! From files to documents.
//!
//! One thread unwraps each file (`wrappers/`), tells its format (`detect.rs`) and finds where its
//! records lie, which is cheap. Parsing them (`formats/`) is left to whichever thread takes the
//! chunk.

mod chunk;
mod companions;
mod detect;
mod digest;
mod documents;
mod dropping;
mod encoding;
mod formats;
mod guess;
mod metadata;
mod options;
mod reader;
mod records;
mod remarks;
mod select;
mod stream;
mod summary;
mod text_file;
mod walk;
mod wrappers;

use std::path::PathBuf;

pub(crate) use chunk::{InputChunk, split_line};
pub(crate) use companions::Tally;
pub(crate) use digest::digest;
pub(crate) use formats::smart;
pub use formats::table::rows;
pub(crate) use guess::Guess;
pub(crate) use metadata::Tables;
pub(crate) use options::ReadOptions;
pub use options::{Format, Input};
pub(crate) use reader::read;
pub use summary::{Event, JoinSummary, LoadSummary};
pub use text_file::{TextFile, read_text};
pub(crate) use walk::{Folders, InputFile, Stamp, StoredPath, Walker, absolute};
pub(crate) use wrappers::without_packing;

use crate::error::Error;
use crate::text::markup::starts_as;

/// What the readers have to tell, besides documents.
pub(crate) enum Notice {
    /// A file in the format of this name is being read.
    Opened(&'static str),
    /// The next member of the archive with this source number is being read.
    Member(u32, PathBuf),
    SkippedFile(PathBuf, String),
    /// A file of this size was skipped, though it might have been read.
    Unused(u64),
    /// A file that was skipped because it cannot be read.
    Unread(Unread),
    /// `include` or `exclude` has left out a file or a directory.
    Excluded,
    BadRecord(Error),
    Warning(Error),
    /// What the input path with this index has held so far.
    Tally(usize, Tally),
    /// The digest of the file with this number.
    Digest(u32, u64),
    /// How the file with this number was taken.
    Guess(u32, Guess),
}

pub(crate) struct Unread {
    pub(crate) number: u32,
    pub(crate) path: PathBuf,
    pub(crate) refusal: Refusal,
}

/// Why a file cannot be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Refusal {
    pub(crate) reason: &'static str,
    /// Whether it may hold other files, or records.
    pub(crate) is_packed: bool,
}

impl Refusal {
    const fn of(reason: &'static str) -> Refusal {
        Refusal { reason, is_packed: false }
    }

    const fn packed(reason: &'static str) -> Refusal {
        Refusal { reason, is_packed: true }
    }
}

/// Whether `name` is one of `names`, in any letter case.
fn is_among(name: &[u8], names: &[impl AsRef<str>]) -> bool {
    names.iter().any(|other| name.eq_ignore_ascii_case(other.as_ref().as_bytes()))
}
