//! The flags of the commands that read collections.

use std::path::{Path, PathBuf};

use clap::ValueEnum;
use densetext::{Duplicates, Format, Input, Writer};

use crate::flags::Memory;

/// How input files are read.
#[derive(clap::Args)]
#[command(next_help_heading = "Input")]
pub struct Reader {
    /// Read every file in this format [default: known by content]
    #[arg(long)]
    format: Option<FormatName>,
    /// Search these fields, and only store the others [default: the usual text fields]
    #[arg(long, value_name = "FIELD,...", value_delimiter = ',')]
    fields: Vec<String>,
    /// Take ids from this field
    #[arg(long, value_name = "FIELD")]
    id_field: Option<String>,
    /// Report malformed records and go on
    #[arg(long)]
    skip_bad: bool,
    /// What to do with a repeated id; rename makes ID#2, ID#3...
    #[arg(long, value_name = "ACTION", default_value = "error")]
    duplicates: DuplicatesName,
}

#[derive(Clone, Copy, ValueEnum)]
enum FormatName {
    Trec,
    #[value(alias = "json")]
    Jsonl,
}

#[derive(Clone, Copy, ValueEnum)]
enum DuplicatesName {
    Error,
    Skip,
    Rename,
}

impl Reader {
    pub fn input(&self, paths: &[PathBuf]) -> Input {
        let mut input = Input::new(paths).fields(&self.fields).skip_bad(self.skip_bad);
        if let Some(field) = &self.id_field {
            input = input.id_field(field);
        }
        match self.format {
            Some(FormatName::Trec) => input.format(Format::Trec),
            Some(FormatName::Jsonl) => input.format(Format::Json),
            None => input,
        }
    }

    pub fn duplicates(&self) -> Duplicates {
        match self.duplicates {
            DuplicatesName::Error => Duplicates::Error,
            DuplicatesName::Skip => Duplicates::Skip,
            DuplicatesName::Rename => Duplicates::Rename,
        }
    }

    pub fn chosen_fields(&self) -> &[String] {
        &self.fields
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
    memory: Memory,
}

impl Adding {
    pub fn open(&self, db: &Path) -> densetext::Result<Writer> {
        let duplicates = if self.replace { Duplicates::Replace } else { self.reader.duplicates() };
        self.memory.options().duplicates(duplicates).open(db)
    }
}
