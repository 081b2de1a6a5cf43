//! `densetext add`

use std::path::PathBuf;

use super::loading;
use crate::flags;
use crate::output::figures::counted;
use crate::output::progress::Progress;
use crate::output::report::Outcome;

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
    adding: flags::Adding,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let mut writer = args.adding.open(&args.db)?;
    let progress = Progress::start("reading");
    let summary = writer
        .add_input(&args.adding.reader.input(&args.inputs), |event| progress.observe(event))
        .map_err(loading::advise)?;
    progress.commit(writer, &format!("Added {}", counted(summary.documents, "document")))?;
    loading::describe(&summary, &args.adding.reader);
    Ok(Outcome::Done)
}
