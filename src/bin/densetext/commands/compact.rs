//! `densetext compact`

use std::path::PathBuf;

use crate::progress::Progress;
use crate::{Outcome, flags};

/// Rewrite a database as a fresh build would be, without its deleted text
#[derive(clap::Args)]
#[command(after_help = "\
The database keeps its size of blocks unless a flag gives another.

Examples:
  densetext compact news.db
  densetext compact news.db --block-size 16K")]
pub struct Args {
    /// The database
    db: PathBuf,
    #[command(flatten)]
    blocks: flags::Blocks,
    #[command(flatten)]
    memory: flags::Memory,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let mut writer = args.blocks.apply(args.memory.options()).open(&args.db)?;
    let progress = Progress::start("compacting");
    writer.compact()?;
    progress.commit(writer, "Compacted")?;
    Ok(Outcome::Done)
}
