//! What to read, and how.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::select::Globs;
use super::{StoredPath, absolute, encoding};
use crate::error::{AtPath, Error, Result};

/// The format of a file. It parses from the names that `--format` takes.
///
/// ```
/// assert_eq!("jsonl".parse::<densetext::Format>()?, densetext::Format::Json);
/// # Ok::<(), densetext::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Format {
    /// SGML records from `<DOC>` to `</DOC>`: TREC, TRECWEB and WikiExtractor's output.
    Trec,
    /// Other SGML or XML: Reuters-21578, the records that [`Input::record_tag`] names, or else
    /// one document a file.
    Xml,
    /// JSON objects: one a line, spread over lines, or in an array.
    Json,
    /// Rows of cells, split by commas, semicolons, tabs or bars.
    Csv,
    /// Rows of cells, split by tabs.
    Tsv,
    /// Parquet, if the crate has its `parquet` feature.
    ///
    /// Its decoder panics on some damaged files, which is caught and given as an error. To keep
    /// that quiet, the first Parquet file wraps the process's panic hook. Other panics still reach it.
    Parquet,
    /// WARC and WET records.
    Warc,
    /// An mbox file, or one message.
    Mail,
    /// One document of plain text a file.
    Text,
    /// One web page a file.
    Html,
    /// One document of plain text a line.
    Lines,
    /// The records of the SMART test collections, which start with a line such as `.I 1`.
    Smart,
    /// CoNLL-U: a document for each `# newdoc`, or else for each sentence.
    Conllu,
    /// A word a line with its annotations, as Sketch Engine and the Corpus Workbench take it.
    Vertical,
    /// One document of SRT or WebVTT subtitles a file.
    Subtitles,
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Format> {
        Ok(match name.to_ascii_lowercase().as_str() {
            "trec" | "trecweb" => Format::Trec,
            "xml" | "sgml" | "reuters" => Format::Xml,
            "jsonl" | "json" | "ndjson" => Format::Json,
            "csv" => Format::Csv,
            "tsv" => Format::Tsv,
            "parquet" => Format::Parquet,
            "warc" | "wet" => Format::Warc,
            "mail" | "mbox" | "maildir" | "eml" => Format::Mail,
            "text" | "txt" | "markdown" => Format::Text,
            "html" => Format::Html,
            "lines" => Format::Lines,
            "smart" => Format::Smart,
            "conllu" => Format::Conllu,
            "vertical" | "vert" | "vrt" => Format::Vertical,
            "subtitles" | "srt" | "vtt" => Format::Subtitles,
            _ => {
                return Err(Error::Invalid(format!(
                    "{name:?} is not a format: use trec, xml, jsonl, csv, tsv, parquet, warc, \
                     mail, text, html, lines, smart, conllu, vertical or subtitles"
                )));
            }
        })
    }
}

/// Files to read, and how. Formats, compression and archives are known by content.
///
/// ```
/// use densetext::{Input, Writer};
///
/// # let dir = tempfile::tempdir()?;
/// # let (news, path) = (dir.path().join("news"), dir.path().join("news.db"));
/// # std::fs::create_dir(&news)?;
/// std::fs::write(news.join("a.trec"), "<DOC><DOCNO>a1</DOCNO><TEXT>An otter.</TEXT></DOC>")?;
/// std::fs::write(news.join("b.jsonl"), r#"{"id": "b1", "text": "A heron."}"#)?;
///
/// let input = Input::new([news]).exclude(["*.bak"]).skip_bad(true);
/// let mut writer = Writer::create(&path)?;
/// let summary = writer.add_input(&input, |event| eprintln!("{event:?}"))?;
/// assert_eq!((summary.documents, summary.skipped_records), (2, 0));
/// writer.commit()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// The default has no paths. It is for [`Writer::sync`](crate::Writer::sync) and
/// [`Writer::add_reader`](crate::Writer::add_reader). Settings are checked when the input is read.
#[derive(Clone, Debug, Default)]
pub struct Input {
    pub(crate) paths: Vec<PathBuf>,
    pub(crate) options: ReadOptions,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// The version of the readers' guesses. A path that is followed keeps its own, since others could
/// give its files other documents and other ids.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ReaderVersion(u32);

impl ReaderVersion {
    fn first() -> ReaderVersion {
        ReaderVersion(1)
    }
}

impl Default for ReaderVersion {
    fn default() -> ReaderVersion {
        ReaderVersion(2)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct ReadOptions {
    #[serde(default = "ReaderVersion::first")]
    pub(crate) reader: ReaderVersion,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) markup: bool,
    pub(super) format: Option<Format>,
    pub(super) fields: Vec<String>,
    pub(super) id_field: Option<String>,
    pub(crate) skip_bad: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) id_from_name: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) drop: Vec<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) record_tag: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) header: Option<bool>,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) separator: Option<char>,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) encoding: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) include: Vec<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) exclude: Vec<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) metadata: Option<StoredPath>,
    /// The fields that the database searches already, in lower case. They are searched too, unless
    /// `fields` chooses. A database does not store them.
    #[serde(skip_serializing_if = "is_default")]
    pub(super) searched: Arc<BTreeSet<String>>,
    /// Whether the input is itself a table of metadata.
    #[serde(skip)]
    pub(super) is_metadata: bool,
}

impl ReadOptions {
    /// Whether files are read as this release reads a new path.
    pub(super) fn is_latest(&self) -> bool {
        is_default(&self.reader)
    }

    /// These options, with the fields and ids of `other` where they choose none.
    pub(crate) fn or(&self, other: &ReadOptions) -> ReadOptions {
        let fields = if self.fields.is_empty() { &other.fields } else { &self.fields };
        ReadOptions {
            fields: fields.clone(),
            id_field: self.id_field.clone().or_else(|| other.id_field.clone()),
            drop: if self.drop.is_empty() { &other.drop } else { &self.drop }.clone(),
            id_from_name: self.id_from_name || other.id_from_name,
            markup: self.markup || other.markup,
            ..self.clone()
        }
    }

    /// These options for a database that searches these fields.
    pub(crate) fn keeping(&self, searched: &Arc<BTreeSet<String>>) -> ReadOptions {
        ReadOptions { searched: searched.clone(), ..self.clone() }
    }

    /// Whether these options choose something that `stored` has otherwise, apart from what a sync
    /// can change.
    pub(crate) fn contradict(&self, stored: &ReadOptions) -> bool {
        fn differs<T: Default + PartialEq>(own: &T, stored: &T) -> bool {
            !is_default(own) && own != stored
        }
        differs(&self.format, &stored.format)
            || differs(&self.fields, &stored.fields)
            || differs(&self.id_field, &stored.id_field)
            || differs(&self.id_from_name, &stored.id_from_name)
            || differs(&self.markup, &stored.markup)
            || differs(&self.drop, &stored.drop)
            || differs(&self.record_tag, &stored.record_tag)
            || differs(&self.header, &stored.header)
            || differs(&self.separator, &stored.separator)
            || differs(&self.encoding, &stored.encoding)
            || differs(&self.include, &stored.include)
            || differs(&self.exclude, &stored.exclude)
    }

    /// These options in the form that a database remembers, or what is wrong with them.
    pub(crate) fn checked(mut self) -> Result<ReadOptions> {
        Globs::new(&self)?;
        encoding::chosen(&self)?;
        if self.separator.is_some_and(|c| !c.is_ascii() || "\"\r\n".contains(c)) {
            let message = "the separator must be an ASCII character, and no quote or line end";
            return Err(Error::Invalid(message.to_owned()));
        }
        if let Some(tag) = self.record_tag.as_ref().filter(|tag| !crate::text::markup::is_name(tag))
        {
            return Err(Error::Invalid(format!("{tag:?} is not the name of a tag")));
        }
        if let Some(path) = self.metadata.as_ref().map(StoredPath::to_path) {
            // A pipe, such as `/dev/fd/63`, has no other name that would open it.
            if std::fs::metadata(&path).at(&path)?.is_file() {
                self.metadata = Some(StoredPath::new(&absolute(&path).at(&path)?));
            }
        }
        Ok(self)
    }
}

/// The elements of a TREC record that Anserini indexes.
const ANSERINI_TAGS: [&str; 10] =
    ["text", "headline", "title", "hl", "head", "ttl", "dd", "date", "lp", "leadpara"];

fn strings<S: Into<String>>(items: impl IntoIterator<Item = S>) -> impl Iterator<Item = String> {
    items.into_iter().map(Into::into)
}

impl Input {
    /// Files, directories, archives, and `-` for standard input. A directory is read in the order
    /// of its names. What is hidden or binary in it is left out, and so is the documentation of a
    /// collection.
    ///
    /// `paths` is an array, a slice or a vector, even for one.
    // With any iterator, a lone `&Path` would compile, and each of its components would be read.
    pub fn new<P: AsRef<Path>>(paths: impl AsRef<[P]>) -> Input {
        Input {
            paths: paths.as_ref().iter().map(|path| path.as_ref().to_owned()).collect(),
            options: ReadOptions::default(),
        }
    }

    /// Reads every file in this format, whatever it looks like.
    #[must_use]
    pub fn format(mut self, format: Format) -> Input {
        self.options.format = Some(format);
        self
    }

    /// Searches these fields, or paths such as `meta.abstract`, and only stores the others. The name `anserini` stands for the ten
    /// TREC elements that Anserini indexes. Input that is added to a database later keeps the
    /// first input's choice of fields and ids, unless it makes its own. Where nothing is chosen,
    /// a field that the database searches stays searched.
    #[must_use]
    pub fn fields<S: Into<String>>(mut self, fields: impl IntoIterator<Item = S>) -> Input {
        let expand = |name: String| match name.eq_ignore_ascii_case("anserini") {
            true => strings(ANSERINI_TAGS).collect(),
            false => vec![name],
        };
        self.options.fields = strings(fields).flat_map(expand).collect();
        self
    }

    /// Does not store these fields, or paths into fields, at all. An element or an attribute is cut
    /// out of its record. Input that is added to a database later keeps the first input's choice,
    /// unless it makes its own. Reading fails with [`Error::Invalid`] where one cannot go, as the
    /// field of the id cannot.
    #[must_use]
    pub fn drop_fields<S: Into<String>>(mut self, fields: impl IntoIterator<Item = S>) -> Input {
        self.options.drop = strings(fields).collect();
        self
    }

    /// Takes ids from this key, column, element, attribute or header, or from a path such as `meta.id`.
    #[must_use]
    pub fn id_field(mut self, field: impl Into<String>) -> Input {
        self.options.id_field = Some(field.into());
        self
    }

    /// Whether ids have a file's name without its extension, where they would have its path.
    #[must_use]
    pub fn id_from_name(mut self, id_from_name: bool) -> Input {
        self.options.id_from_name = id_from_name;
        self
    }

    /// Whether the searched values of JSON, Parquet and tables are HTML. They come back as they
    /// were. Input that is added to a database later keeps the first input's choice.
    #[must_use]
    pub fn markup(mut self, markup: bool) -> Input {
        self.options.markup = markup;
        self
    }

    /// Makes a document of each SGML or XML element with this name.
    #[must_use]
    pub fn record_tag(mut self, name: impl Into<String>) -> Input {
        self.options.record_tag = Some(name.into().trim_matches(['<', '>']).to_owned());
        self
    }

    /// Whether tables have a row that names their columns. By default their content tells.
    #[must_use]
    pub fn header(mut self, header: bool) -> Input {
        self.options.header = Some(header);
        self
    }

    /// The ASCII character between the cells of tables. By default their content tells.
    #[must_use]
    pub fn separator(mut self, separator: char) -> Input {
        self.options.separator = Some(separator);
        self
    }

    /// Transcodes files that have no byte-order mark from this encoding to UTF-8. It is a label
    /// of the WHATWG Encoding Standard, such as `shift_jis`, `gbk` or `koi8-r`.
    #[must_use]
    pub fn encoding(mut self, label: impl Into<String>) -> Input {
        self.options.encoding = Some(label.into());
        self
    }

    /// Reads only what matches one of these globs in directories and archives, and reads it
    /// whatever its name. A glob matches a name, or several joined by `/`, anywhere in a path.
    #[must_use]
    pub fn include<S: Into<String>>(mut self, globs: impl IntoIterator<Item = S>) -> Input {
        self.options.include = strings(globs).collect();
        self
    }

    /// Leaves out what matches one of these globs in directories and archives.
    #[must_use]
    pub fn exclude<S: Into<String>>(mut self, globs: impl IntoIterator<Item = S>) -> Input {
        self.options.exclude = strings(globs).collect();
        self
    }

    /// Joins a table (CSV, TSV, JSONL or Parquet) on id. Its other columns become stored fields,
    /// and several rows with one id give fields of several values. It is held in memory.
    #[must_use]
    pub fn metadata(mut self, table: impl AsRef<Path>) -> Input {
        self.options.metadata = Some(StoredPath::new(table.as_ref()));
        self
    }

    /// Whether a malformed record is reported and left out, where it would stop the build.
    #[must_use]
    pub fn skip_bad(mut self, skip_bad: bool) -> Input {
        self.options.skip_bad = skip_bad;
        self
    }
}
