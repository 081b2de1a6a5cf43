//! `densetext sync`

use std::io::ErrorKind;
use std::path::PathBuf;

use densetext::Error;

use crate::progress::{self, Progress};
use crate::terminal::counted;
use crate::{Outcome, flags, report};

/// Follow the input files that were added, changed, renamed or removed, in one commit
#[derive(clap::Args)]
#[command(after_help = "\
Each remembered path is read as it first was; the input flags apply to new paths.

Examples:
  densetext sync news.db
  densetext sync news.db moved/ --forget old/")]
pub struct Args {
    /// The database
    db: PathBuf,
    /// More files or directories to follow from now on
    #[arg(value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// Stop following an input path, and delete the documents that came from it
    #[arg(long, value_name = "INPUT")]
    forget: Vec<PathBuf>,
    #[command(flatten)]
    reader: flags::Reader,
    #[command(flatten)]
    memory: flags::Memory,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let mut writer = args.memory.options().duplicates(args.reader.duplicates()).open(&args.db)?;
    let progress = Progress::start("looking for changes");
    let forgotten: u64 =
        args.forget.iter().map(|path| writer.forget(path)).sum::<densetext::Result<_>>()?;
    let summary = writer.sync(&args.reader.input(&args.inputs), |event| progress.observe(event)).map_err(|error| match &error {
        Error::Io { error: cause, .. } if cause.kind() == ErrorKind::NotFound => {
            report::advise(error, "Nothing was changed. If it is gone for good, --forget PATH deletes its documents.")
        }
        _ => progress::load_error(error),
    })?;
    let (added, deleted) = (counted(summary.documents, "document"), forgotten + summary.deleted);
    progress
        .commit(writer, &format!("Added {added} and deleted {}", indicatif::HumanCount(deleted)))?;
    progress::describe(&summary, args.reader.chosen_fields());
    Ok(Outcome::Done)
}
