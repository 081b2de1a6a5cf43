//! `densetext sync`

use std::io::ErrorKind;
use std::path::PathBuf;

use densetext::Error;

use crate::progress::{self, Progress};
use crate::terminal::counted;
use crate::{Outcome, input_flags, report};

/// Follow the input files that were added, changed, renamed or removed, in one commit
#[derive(clap::Args)]
#[command(after_help = "\
Each remembered path is read as it first was; the input flags apply to new paths.
--metadata without a path gives every path that table.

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
    /// Stop following an input path, and keep its documents
    #[arg(long, value_name = "INPUT")]
    unfollow: Vec<PathBuf>,
    #[command(flatten)]
    adding: input_flags::Adding,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let mut writer = args.adding.open(&args.db)?;
    let progress = Progress::start("looking for changes");
    args.unfollow.iter().try_for_each(|path| writer.unfollow(path))?;
    let forgotten: u64 =
        args.forget.iter().map(|path| writer.forget(path)).sum::<densetext::Result<_>>()?;
    let summary = writer.sync(&args.adding.reader.input(&args.inputs), |event| progress.observe(event)).map_err(|error| match &error {
        Error::Io { error: cause, .. } if cause.kind() == ErrorKind::NotFound => {
            report::advise(error, "Nothing was changed. If an input is gone for good, --unfollow PATH keeps its documents and --forget PATH deletes them.")
        }
        Error::Io { error: cause, .. } if cause.kind() == ErrorKind::Unsupported => {
            report::advise(error, "Nothing was changed. If those documents are meant to go, pass --skip-bad.")
        }
        _ => progress::load_error(error),
    })?;
    let (added, deleted) = (counted(summary.documents, "document"), forgotten + summary.deleted);
    progress
        .commit(writer, &format!("Added {added} and deleted {}", indicatif::HumanCount(deleted)))?;
    progress::describe(&summary, &args.adding.reader);
    Ok(Outcome::Done)
}
