//! `densetext export`

use std::path::PathBuf;

use clap::ValueEnum;
use densetext::{Database, ExportFormat};

use crate::{Outcome, report, terminal};

/// Print every document, in order
#[derive(clap::Args)]
#[command(after_help = "\
With no --format: SGML records as they came, if all documents are such; otherwise JSONL with
every field.

Examples:
  densetext export news.db > news.trec
  densetext export news.db --format jsonl --text
  densetext export damaged.db --skip-bad > rescued.jsonl")]
pub struct Args {
    /// The database
    db: PathBuf,
    /// Print this instead of the records
    #[arg(long)]
    format: Option<FormatName>,
    /// Give JSONL whose "contents" has no markup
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
