//! `densetext export`

use std::io::IsTerminal;
use std::path::PathBuf;

use clap::ValueEnum;
use densetext::{Database, ExportFormat};

use crate::flags;
use crate::output::report::{self, Outcome};
use crate::output::{progress, terminal};

/// Print every document, or those of a query and filters, in order
#[derive(clap::Args)]
#[command(after_help = "\
Whole records are printed as they came if all of them are TREC or other SGML, and otherwise as \
JSONL with every field.

Examples:
  densetext export news.db > news.trec
  densetext export news.db --format jsonl --text
  densetext export news.db --query otter --where places=japan --show date,title
  densetext export training.db --without-repeats 50 > cleaned.jsonl
  densetext export news.db --format ciff --stem > news.ciff
  densetext export damaged.db --skip-bad > rescued.jsonl")]
#[command(mut_arg("show", |show| show.conflicts_with_all(["format", "text"]).help(SHOW)))]
#[command(mut_arg("memory", |memory| memory.requires("without_repeats")))]
pub struct Args {
    /// The database
    db: PathBuf,
    /// What to print for each document [default: the whole record]
    #[arg(long)]
    format: Option<FormatName>,
    /// Print JSONL with "id" and "contents", the searched text without markup
    #[arg(long)]
    text: bool,
    /// Report what is damaged and export the rest; the exit status is then still 2
    #[arg(long, conflicts_with_all = flags::Choosing::ARGS, conflicts_with = "show")]
    skip_bad: bool,
    /// Cut out every later copy of a passage of this many words or more
    #[arg(long, value_name = "WORDS", conflicts_with_all = ["skip_bad", "show"])]
    without_repeats: Option<usize>,
    #[command(flatten)]
    memory: flags::Memory,
    #[command(flatten)]
    show: flags::Show,
    #[command(flatten)]
    choosing: flags::Choosing,
}

const SHOW: &str = "Print JSONL with \"id\" and these fields; '*' is every field, and 'text' the whole \
                    text if no field has that name";

#[derive(Clone, Copy, ValueEnum)]
enum FormatName {
    /// "id" and "contents", which is what `get` prints
    Jsonl,
    /// One id a line
    Ids,
    /// The postings, in the Common Index File Format; --stem makes its terms stems
    Ciff,
}

fn export_postings(args: &Args) -> anyhow::Result<Outcome> {
    if args.text || args.skip_bad || args.without_repeats.is_some() {
        anyhow::bail!("--format ciff cannot go with --text, --skip-bad or --without-repeats");
    } else if std::io::stdout().is_terminal() {
        anyhow::bail!("CIFF is no text: send it to a file, with > NAME.ciff");
    }
    Database::open(&args.db)?.export_ciff(&args.choosing.settings()?, terminal::document_sink())?;
    Ok(Outcome::Done)
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let format = match args.format {
        Some(FormatName::Ciff) => return export_postings(&args),
        Some(FormatName::Ids) => ExportFormat::Ids,
        _ if args.text => ExportFormat::Text,
        Some(FormatName::Jsonl) => ExportFormat::Contents,
        None => ExportFormat::Original,
    };
    if let Some(words) = args.without_repeats {
        let (db, out) = (Database::open(&args.db)?, terminal::document_sink());
        let export = |query| db.export_without_repeats(&query, words, format, out);
        return args
            .choosing
            .read(|query| progress::watch(args.memory.apply(query), export))
            .map(|()| Outcome::Done);
    }
    let mut outcome = Outcome::Done;
    let skip = |error| {
        report::say(format!("skipped: {error}"));
        outcome = Outcome::Faulty;
    };
    args.choosing.run(|query| {
        let out = terminal::document_sink();
        if args.skip_bad {
            return Database::rescue(&args.db, format, out, skip);
        }
        let db = Database::open(&args.db)?;
        match args.show.select(&db)? {
            Some(shown) => shown.export(query, out),
            None => db.export_matching(query, format, out),
        }
    })?;
    Ok(outcome)
}
