//! `densetext delete`

use std::collections::HashSet;
use std::io::Write;
use std::path::PathBuf;

use anyhow::bail;
use densetext::internal::check_deletion;
use densetext::{Database, ExportFormat};

use crate::flags;
use crate::output::escape::one_line;
use crate::output::figures::counted;
use crate::output::progress::Progress;
use crate::output::report::Outcome;
use crate::output::terminal;

const CHOICES: [&str; 3] = flags::Choosing::ARGS;

/// Delete documents by their ids, or by a query and filters, in one commit
#[derive(clap::Args)]
#[command(after_help = "\
Their text stays on the disk until `densetext compact`.

Examples:
  densetext delete news.db AP880212-0001 AP880212-0002
  densetext delete news.db --ids spam.txt
  densetext delete news.db --query '\"buy now\"' --where 'date<1987' --dry-run")]
#[command(mut_arg("ids", |ids| ids.required_unless_present_any(CHOICES).conflicts_with_all(CHOICES)))]
#[command(mut_arg("dates", |dates| dates.conflicts_with_all(["ids", "ids_file"])))]
#[command(mut_arg("ids_file", |file| file.conflicts_with_all(CHOICES)))]
pub struct Args {
    /// The database
    db: PathBuf,
    #[command(flatten)]
    ids: flags::Ids,
    /// Ignore ids that no document has; otherwise one of them means that nothing is deleted
    #[arg(long, conflicts_with_all = CHOICES)]
    skip_missing: bool,
    /// Print the ids of the documents, and delete none
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    choosing: flags::Choosing,
    #[command(flatten)]
    writing: flags::Writing,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let ids = args.ids.read()?;
    if args.dry_run {
        return args.list(&ids).map(|()| Outcome::Done);
    }
    let mut writer = args.writing.options().open(&args.db)?;
    let deleted = args.choosing.run(|query| match args.choosing.is_given() {
        true => writer.delete_matching(query).map(|ids| ids.len()),
        false => Ok(0),
    })?;
    let progress = Progress::start("deleting");
    let deleted = deleted + args.find(&ids, |id| writer.delete(id))?.len();
    progress.commit(writer, &format!("Deleted {}", counted(deleted as u64, "document")))?;
    Ok(Outcome::Done)
}

impl Args {
    /// Those of `ids` that `take` knows, each once.
    fn find<'a>(
        &self,
        ids: &'a [String],
        mut take: impl FnMut(&str) -> densetext::Result<bool>,
    ) -> anyhow::Result<Vec<&'a str>> {
        let (mut seen, mut found) = (HashSet::new(), Vec::new());
        for id in ids.iter().filter(|id| seen.insert(*id)) {
            if take(id)? {
                found.push(id.as_str());
            } else if take(id.trim())? {
                found.push(id.trim());
            } else if !self.skip_missing {
                bail!(
                    "no document has the id {id:?}, so none was deleted\n  Pass --skip-missing to delete the others."
                );
            }
        }
        Ok(found)
    }

    fn list(&self, ids: &[String]) -> anyhow::Result<()> {
        let db = Database::open(&self.db)?;
        if self.choosing.is_given() {
            let out = terminal::document_sink();
            return self.choosing.run(|query| {
                check_deletion(&db, query)?;
                db.export_matching(query, ExportFormat::Ids, out)
            });
        }
        let (found, mut out) =
            (self.find(ids, |id| Ok(db.get_range(id, 0..0)?.is_some()))?, terminal::stdout());
        found.into_iter().try_for_each(|id| writeln!(out, "{}", one_line(id)))?;
        Ok(out.flush()?)
    }
}
