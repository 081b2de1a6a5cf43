//! `densetext add`

use std::path::PathBuf;

use crate::progress::{self, Progress};
use crate::terminal::counted;
use crate::{Outcome, input_flags};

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
    #[command(flatten)]
    adding: input_flags::Adding,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let mut writer = args.adding.open(&args.db)?;
    let progress = Progress::start("reading");
    let summary = writer
        .add_input(&args.adding.reader.input(&args.inputs), |event| progress.observe(event))
        .map_err(progress::load_error)?;
    progress.commit(writer, &format!("Added {}", counted(summary.documents, "document")))?;
    progress::describe(&summary, &args.adding.reader);
    Ok(Outcome::Done)
}
