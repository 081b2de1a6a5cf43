//! From files to documents.
//!
//! One thread decompresses each file and finds where its records lie, which is cheap. Parsing
//! them is left to whichever thread takes the chunk.

mod framing;
mod json;
mod reader;
mod sgml;
mod stream;
mod walk;

use std::fmt;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

pub(crate) use reader::{Chunk, Reader};
pub use stream::read_text;
pub(crate) use walk::{InputFile, Stamp, Walker, absolute};

use crate::error::Error;

/// The format of a file's records.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Format {
    /// SGML records from `<DOC>` to `</DOC>`.
    Trec,
    /// JSON objects: one a line, spread over lines, or in an array.
    Json,
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Format::Trec => "TREC",
            Format::Json => "JSON",
        })
    }
}

/// Files to read, and how. Formats and compression are known by content.
///
/// ```no_run
/// use densetext::{Input, Writer};
///
/// let mut writer = Writer::create("news.db")?;
/// let summary = writer.add_input(&Input::new(["disk4", "extra.jsonl.gz"]), |_| {})?;
/// println!("{} documents", summary.documents);
/// writer.commit()?;
/// # Ok::<(), densetext::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Input {
    pub(crate) paths: Vec<PathBuf>,
    pub(crate) options: ReadOptions,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct ReadOptions {
    format: Option<Format>,
    fields: Vec<String>,
    id_field: Option<String>,
    skip_bad: bool,
}

impl ReadOptions {
    /// These options, with the fields and ids of `other` where they choose none.
    pub(crate) fn or(&self, other: &ReadOptions) -> ReadOptions {
        let fields = if self.fields.is_empty() { &other.fields } else { &self.fields };
        let id_field = self.id_field.clone().or_else(|| other.id_field.clone());
        ReadOptions { fields: fields.clone(), id_field, ..self.clone() }
    }
}

impl Input {
    /// Files, directories, and `-` for standard input. A directory is read in the order of its
    /// names, and the files in it that are in no known format are left out.
    pub fn new<P: Into<PathBuf>>(paths: impl IntoIterator<Item = P>) -> Input {
        Input {
            paths: paths.into_iter().map(Into::into).collect(),
            options: ReadOptions::default(),
        }
    }

    /// Reads every file in this format, whatever it looks like.
    #[must_use]
    pub fn format(mut self, format: Format) -> Input {
        self.options.format = Some(format);
        self
    }

    /// Searches these fields, and only stores the others. Input that is added to a database later
    /// keeps the first input's choice of fields and ids, unless it makes its own.
    #[must_use]
    pub fn fields<S: Into<String>>(mut self, fields: impl IntoIterator<Item = S>) -> Input {
        self.options.fields = fields.into_iter().map(Into::into).collect();
        self
    }

    /// Takes ids from this field.
    #[must_use]
    pub fn id_field(mut self, field: impl Into<String>) -> Input {
        self.options.id_field = Some(field.into());
        self
    }

    /// Whether a malformed record is reported and left out, where it would stop the build.
    #[must_use]
    pub fn skip_bad(mut self, skip_bad: bool) -> Input {
        self.options.skip_bad = skip_bad;
        self
    }
}

/// What the readers have to tell, besides documents.
pub(crate) enum Notice {
    Opened(Format),
    SkippedFile(PathBuf, String),
    BadRecord(Error),
    Warning(Error),
}
