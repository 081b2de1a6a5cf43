//! `densetext sync`

use std::io::ErrorKind;
use std::path::PathBuf;

use densetext::Error;

use super::loading;
use crate::flags;
use crate::output::figures::counted;
use crate::output::progress::Progress;
use crate::output::report::{self, Outcome};

/// Bring a database up to date with the files that it was built from, in one commit
#[derive(clap::Args)]
#[command(after_help = "\
A database follows the paths that index, add and sync were given. Files under them may have been \
added, changed, renamed or removed. Each path is read with the flags that it first had, so the \
input flags apply to new paths; but --metadata with no INPUT gives every path that table.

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
    adding: flags::Adding,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let mut writer = args.adding.open(&args.db)?;
    let progress = Progress::start("looking for changes");
    args.unfollow.iter().try_for_each(|path| writer.unfollow(path))?;
    let forgotten: u64 =
        args.forget.iter().map(|path| writer.forget(path)).sum::<densetext::Result<_>>()?;
    let input = args.adding.reader.input(&args.inputs);
    let summary = writer.sync(&input, |event| progress.observe(event)).map_err(advise)?;
    let (added, deleted) = (counted(summary.documents, "document"), forgotten + summary.deleted);
    progress
        .commit(writer, &format!("Added {added} and deleted {}", indicatif::HumanCount(deleted)))?;
    loading::describe(&summary, &args.adding.reader);
    Ok(Outcome::Done)
}

fn advise(error: Error) -> anyhow::Error {
    let advice = match &error {
        Error::Io { error, .. } if error.kind() == ErrorKind::NotFound => {
            "Nothing was changed. If an input is gone for good, --unfollow PATH keeps its \
             documents and --forget PATH deletes them."
        }
        Error::Io { error, .. } if error.kind() == ErrorKind::Unsupported => {
            "Nothing was changed. If those documents are meant to go, pass --skip-bad."
        }
        _ => return loading::advise(error),
    };
    report::advise(error, advice)
}
