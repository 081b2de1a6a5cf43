//! `densetext sync`

use std::io::{ErrorKind, Write};
use std::path::PathBuf;

use densetext::{Error, LoadSummary};

use super::loading;
use crate::flags;
use crate::output::escape::one_line;
use crate::output::figures::counted;
use crate::output::progress::Progress;
use crate::output::report::{self, Outcome};
use crate::output::terminal;

/// Bring a database up to date with the files that it was built from, in one commit
#[derive(clap::Args)]
#[command(after_help = "\
A database follows the paths that index, add and sync were given. Files under them may have been \
added, changed, renamed or removed. Each path is read with the flags that it first had, so the \
input flags apply to new paths; but --skip-bad and --replace hold for this run, and --metadata \
with no INPUT gives every path that table.

Examples:
  densetext sync news.db
  densetext sync news.db --dry-run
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
    /// Read the changes and print them, but leave the database as it is
    #[arg(long)]
    dry_run: bool,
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
    let added = counted(summary.documents, "document");
    let deleted = indicatif::HumanCount(forgotten + summary.deleted);
    if args.dry_run {
        progress.tell_the_rest();
        drop((progress, writer));
        print_changes(&summary)?;
        report::say(format!("Would add {added} and delete {deleted}. Nothing was changed."));
    } else {
        progress.commit(writer, &format!("Added {added} and deleted {deleted}"))?;
    }
    loading::describe(&summary, &args.adding.reader);
    Ok(Outcome::Done)
}

fn print_changes(summary: &LoadSummary) -> std::io::Result<()> {
    let mut out = terminal::stdout();
    for (change, names) in [
        ("added", &summary.added_files),
        ("changed", &summary.changed_files),
        ("removed", &summary.removed_files),
        ("returned", &summary.returned_ids),
    ] {
        names.iter().try_for_each(|name| writeln!(out, "{change}\t{}", one_line(name)))?;
    }
    out.flush()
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
