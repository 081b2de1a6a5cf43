//! `densetext restore`

use std::path::PathBuf;

use anyhow::anyhow;
use densetext::Error;

use crate::files::Source;
use crate::flags;
use crate::output::progress::Progress;
use crate::output::report::Outcome;

/// Build a database from the file that `archive` wrote
#[derive(clap::Args)]
#[command(after_help = "\
The database has the layout of the archived one unless a flag gives another.

Examples:
  densetext restore news.dta news.db
  curl -s $URL | densetext restore - news.db --compact")]
pub struct Args {
    /// The archive; - is standard input
    file: PathBuf,
    /// The database to make, which is a directory
    db: PathBuf,
    #[command(flatten)]
    replacing: flags::Replacing,
    #[command(flatten)]
    blocks: flags::Blocks,
    #[command(flatten)]
    writing: flags::Writing,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let source = Source::open_compressed(Some(&args.file))?;
    let options = args.replacing.apply(args.blocks.apply(args.writing.options()));
    let progress = Progress::start("restoring");
    let writer = options.restore(&source.file, &args.db).map_err(|error| match error {
        Error::Archive(error) => anyhow!("{}: {error}", source.name()),
        other => other.into(),
    })?;
    progress.commit(writer, "Restored").map_err(flags::Replacing::advise)?;
    Ok(Outcome::Done)
}
