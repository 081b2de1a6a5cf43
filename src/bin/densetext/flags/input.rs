//! The flags of the commands that read collections.

use std::path::{Path, PathBuf};

use clap::ValueEnum;
use densetext::{Duplicates, Format, Input, Writer};

use super::Writing;

/// How input files are read.
#[derive(clap::Args)]
#[command(next_help_heading = "Input")]
pub struct Reader {
    /// Read every file in this format: trec, xml, jsonl, csv, tsv, parquet, warc, mail, text, html,
    /// smart, conllu, vertical, subtitles, or lines for one document a line [default: detected]
    #[arg(long)]
    format: Option<Format>,
    /// Search these fields or paths, and only store the others; 'anserini' is the ten TREC tags that
    /// Anserini searches [default: the usual text fields]
    #[arg(long, value_name = "FIELD,...", value_delimiter = ',')]
    fields: Vec<String>,
    /// Read the values in JSON, Parquet and tables as HTML
    #[arg(long)]
    markup: bool,
    /// Do not store these fields at all
    #[arg(long, value_name = "FIELD,...", value_delimiter = ',')]
    drop: Vec<String>,
    /// Take ids from this field or path [default: a usual one, such as id or docno]
    #[arg(long, value_name = "FIELD")]
    id_field: Option<String>,
    /// Where a file is one document, make its id the file's name without the extension [default:
    /// its path]
    #[arg(long)]
    id_from_name: bool,
    /// Join this CSV or JSONL table on the id, and store its columns as fields
    #[arg(long, value_name = "FILE")]
    metadata: Option<PathBuf>,
    /// In directories and archives, read only what matches this glob; repeatable
    #[arg(long, value_name = "GLOB")]
    include: Vec<String>,
    /// In directories and archives, leave out what matches this glob; repeatable
    #[arg(long, value_name = "GLOB")]
    exclude: Vec<String>,
    /// Transcode from this encoding, such as shift_jis or koi8-r [default: UTF-8, with other bytes
    /// as Windows-1252]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// Make a document of each XML or SGML element with this name
    #[arg(long, value_name = "NAME")]
    record_tag: Option<String>,
    /// The character between the cells of a table, or 'tab' [default: detected]
    #[arg(long, value_name = "CHAR", value_parser = parse_separator)]
    separator: Option<char>,
    /// A table's first row names its columns [default: detected]
    #[arg(long, conflicts_with = "no_header")]
    header: bool,
    /// A table's first row is a record
    #[arg(long)]
    no_header: bool,
    /// Report malformed records and go on
    #[arg(long)]
    skip_bad: bool,
    /// What to do with a repeated id; rename makes ID#2, ID#3...
    #[arg(long, value_name = "ACTION", default_value = "error")]
    duplicates: DuplicatesName,
}

fn parse_separator(text: &str) -> Result<char, &'static str> {
    match text {
        "tab" | "\\t" => Ok('\t'),
        _ => text.parse().map_err(|_| "expected one character, or tab"),
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum DuplicatesName {
    Error,
    Skip,
    Rename,
}

impl Reader {
    pub fn input(&self, paths: &[PathBuf]) -> Input {
        let input = Input::new(paths)
            .fields(self.fields.iter().map(|field| field.trim()))
            .drop_fields(self.dropped_fields())
            .id_from_name(self.id_from_name)
            .markup(self.markup)
            .include(&self.include)
            .exclude(&self.exclude)
            .skip_bad(self.skip_bad);
        let header = (self.header || self.no_header).then_some(self.header);
        let input = header.into_iter().fold(input, Input::header);
        let input = self.format.into_iter().fold(input, Input::format);
        let input = self.id_field.iter().fold(input, Input::id_field);
        let input = self.metadata.iter().fold(input, Input::metadata);
        let input = self.encoding.iter().fold(input, Input::encoding);
        let input = self.record_tag.iter().fold(input, Input::record_tag);
        self.separator.into_iter().fold(input, Input::separator)
    }

    pub fn duplicates(&self) -> Duplicates {
        match self.duplicates {
            DuplicatesName::Error => Duplicates::Error,
            DuplicatesName::Skip => Duplicates::Skip,
            DuplicatesName::Rename => Duplicates::Rename,
        }
    }

    /// The fields that were asked for by their own names.
    pub fn chosen_fields(&self) -> impl Iterator<Item = &str> {
        self.fields
            .iter()
            .map(|field| field.trim())
            .filter(|field| !field.eq_ignore_ascii_case("anserini"))
    }

    pub fn dropped_fields(&self) -> impl Iterator<Item = &str> {
        self.drop.iter().map(|field| field.trim())
    }

    pub fn has_format(&self) -> bool {
        self.format.is_some()
    }
}

/// How input goes into an existing database.
#[derive(clap::Args)]
pub struct Adding {
    /// Overwrite the documents that have the same ids
    #[arg(long, conflicts_with = "duplicates")]
    replace: bool,
    #[command(flatten)]
    pub reader: Reader,
    #[command(flatten)]
    writing: Writing,
}

impl Adding {
    pub fn open(&self, db: &Path) -> densetext::Result<Writer> {
        let duplicates = if self.replace { Duplicates::Replace } else { self.reader.duplicates() };
        self.writing.options().duplicates(duplicates).open(db)
    }
}
