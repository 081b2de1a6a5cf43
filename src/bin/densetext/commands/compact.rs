//! `densetext compact`

use std::path::PathBuf;

use crate::flags;
use crate::output::progress::Progress;
use crate::output::report::Outcome;

/// Rewrite a database, to free the space of deleted documents or to change its layout
#[derive(clap::Args)]
#[command(after_help = "\
The database keeps its layout and its stored stems unless a flag gives others; the defaults of \
those flags are for a new database.

Examples:
  densetext compact news.db
  densetext compact news.db --upgrade
  densetext compact news.db --block-size 16K")]
pub struct Args {
    /// The database
    db: PathBuf,
    /// Move the database to the latest word rules, and cut its text into words again if it has older ones
    #[arg(long)]
    upgrade: bool,
    #[command(flatten)]
    blocks: flags::Blocks,
    #[command(flatten)]
    writing: flags::Writing,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let mut writer = args.blocks.apply(args.writing.options()).open(&args.db)?;
    let progress = Progress::start("compacting");
    progress.follow(&mut writer);
    if args.upgrade { writer.upgrade() } else { writer.compact() }?;
    progress.commit(writer, "Compacted")?;
    Ok(Outcome::Done)
}
