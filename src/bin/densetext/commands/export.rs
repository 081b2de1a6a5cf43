//! `densetext export`

use std::path::PathBuf;

use clap::ValueEnum;
use densetext::{Database, ExportFormat};

use crate::output::report::{self, Outcome};
use crate::output::terminal;

/// Print every document, in order
#[derive(clap::Args)]
#[command(after_help = "\
Whole records are printed as they came if all of them are TREC or other SGML, and otherwise as \
JSONL with every field.

Examples:
  densetext export news.db > news.trec
  densetext export news.db --format jsonl --text
  densetext export damaged.db --skip-bad > rescued.jsonl")]
pub struct Args {
    /// The database
    db: PathBuf,
    /// What to print for each document [default: the whole record]
    #[arg(long)]
    format: Option<FormatName>,
    /// Print JSONL with "id" and "contents", the searched text without markup
    #[arg(long)]
    text: bool,
    /// Report what is damaged and export the rest; the exit status is then still 2
    #[arg(long)]
    skip_bad: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum FormatName {
    /// "id" and "contents", which is what `get` prints
    Jsonl,
    /// One id a line
    Ids,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let format = match args.format {
        Some(FormatName::Ids) => ExportFormat::Ids,
        _ if args.text => ExportFormat::Text,
        Some(FormatName::Jsonl) => ExportFormat::Contents,
        None => ExportFormat::Original,
    };
    let mut outcome = Outcome::Done;
    let skip = |error| {
        report::say(format!("skipped: {error}"));
        outcome = Outcome::Faulty;
    };
    match args.skip_bad {
        true => Database::rescue(&args.db, format, terminal::document_sink(), skip)?,
        false => Database::open(&args.db)?.export(format, terminal::document_sink())?,
    }
    Ok(outcome)
}
