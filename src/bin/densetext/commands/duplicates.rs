//! `densetext duplicates`

use std::io::Write;
use std::path::PathBuf;

use densetext::Database;

use crate::asking::listing;
use crate::flags::{Choosing, Memory, Output};
use crate::output::escape::{one_line, print_json};
use crate::output::figures::counted;
use crate::output::report::{self, Outcome};
use crate::output::sheet::Row;
use crate::output::{progress, terminal};

/// List the groups of documents that are nearly the same
#[derive(clap::Args)]
#[command(after_help = "\
Documents are compared by their sets of five-word runs, and shorter ones must have equal words. A \
line has the ids of one group, in the order of the collection, with tabs between them.

Examples:
  densetext duplicates training.db --similarity 0.9 --json
  densetext duplicates training.db --list-documents | densetext delete training.db --ids -")]
pub struct Args {
    /// The database
    db: PathBuf,
    /// The Jaccard similarity that joins two documents, from 0.05 to 1
    #[arg(long, value_name = "NUMBER", default_value_t = 0.8, allow_negative_numbers = true)]
    similarity: f64,
    /// Print only the ids of all but the first document of each group, one a line
    #[arg(long)]
    list_documents: bool,
    /// List only the first N groups [default: all]
    #[arg(short, value_name = "N")]
    k: Option<usize>,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    memory: Memory,
    #[command(flatten)]
    choosing: Choosing,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let (db, output) = (Database::open(&args.db)?, &args.output);
    let groups = args.choosing.read(|query| {
        progress::watch(args.memory.apply(query), |query| db.duplicates(&query, args.similarity))
    })?;
    let (mut out, mut listed, mut later) = (terminal::stdout(), 0, 0);
    if output.csv {
        Row::default()
            .texts(&["group", "id"][usize::from(args.list_documents)..])
            .write(&mut out)?;
    }
    for group in groups.take(args.k.unwrap_or(usize::MAX)) {
        let group = group?;
        (listed, later) = (listed + 1, later + group.ids.len() as u64 - 1);
        if args.list_documents {
            group.ids[1..].iter().try_for_each(|id| listing::print_id(id, output, &mut out))?;
        } else if output.json {
            print_json(&group, &mut out)?;
        } else if output.csv {
            group
                .ids
                .iter()
                .try_for_each(|id| Row::default().number(listed).text(id).write(&mut out))?;
        } else {
            writeln!(
                out,
                "{}",
                Vec::from_iter(group.ids.iter().map(|id| one_line(id))).join("\t")
            )?;
        }
    }
    out.flush()?;
    report::say(format!(
        "{}, with {} after the first of each",
        counted(listed, "group"),
        counted(later, "document")
    ));
    Ok(Outcome::Done)
}
