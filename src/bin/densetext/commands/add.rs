//! `densetext add`

use std::path::PathBuf;

use densetext::Duplicates;

use crate::progress::{self, Progress};
use crate::terminal::counted;
use crate::{Outcome, flags};

/// Add documents to a database, in one commit
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  densetext add news.db today.trec
  densetext add news.db corrections.jsonl --replace")]
pub struct Args {
    /// The database
    db: PathBuf,
    /// Files, directories, or - for standard input
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// Overwrite the documents that have the same ids
    #[arg(long, conflicts_with = "duplicates")]
    replace: bool,
    #[command(flatten)]
    reader: flags::Reader,
    #[command(flatten)]
    memory: flags::Memory,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let duplicates = if args.replace { Duplicates::Replace } else { args.reader.duplicates() };
    let mut writer = args.memory.options().duplicates(duplicates).open(&args.db)?;
    let progress = Progress::start("reading");
    let summary = writer
        .add_input(&args.reader.input(&args.inputs), |event| progress.observe(event))
        .map_err(progress::load_error)?;
    progress.commit(writer, &format!("Added {}", counted(summary.documents, "document")))?;
    progress::describe(&summary, args.reader.chosen_fields());
    Ok(Outcome::Done)
}
