//! `densetext delete`

use std::collections::HashSet;
use std::path::PathBuf;

use anyhow::bail;

use crate::flags;
use crate::output::figures::counted;
use crate::output::progress::Progress;
use crate::output::report::Outcome;

/// Delete documents, in one commit
#[derive(clap::Args)]
#[command(after_help = "\
Their text stays on the disk until `densetext compact`.

Examples:
  densetext delete news.db AP880212-0001 AP880212-0002
  densetext delete news.db --ids spam.txt")]
pub struct Args {
    /// The database
    db: PathBuf,
    #[command(flatten)]
    ids: flags::Ids,
    /// Ignore ids that no document has; otherwise one of them means that nothing is deleted
    #[arg(long)]
    skip_missing: bool,
    #[command(flatten)]
    writing: flags::Writing,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let ids = args.ids.read()?;
    let mut writer = args.writing.options().open(&args.db)?;
    let (progress, mut seen, mut deleted) = (Progress::start("deleting"), HashSet::new(), 0);
    for id in ids.iter().filter(|id| seen.insert(*id)) {
        if writer.delete(id)? || writer.delete(id.trim())? {
            deleted += 1;
        } else if !args.skip_missing {
            bail!(
                "no document has the id {id:?}, so none was deleted\n  Pass --skip-missing to delete the others."
            );
        }
    }
    progress.commit(writer, &format!("Deleted {}", counted(deleted, "document")))?;
    Ok(Outcome::Done)
}
