//! `densetext terms`

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;

use densetext::Database;

use crate::flags::{Matching, Reading};
use crate::terminal::{self, json_line, one_line};
use crate::{Outcome, report};

/// List the words of the vocabulary that match a pattern, with counts
#[derive(clap::Args)]
#[command(after_help = "\
The columns are occurrences, documents and the word.

Examples:
  densetext terms news.db 'ott*'
  densetext terms news.db 'colour~1' --case-sensitive
  densetext terms news.db '*' -k 100")]
pub struct Args {
    /// The database
    db: PathBuf,
    /// A word, wildcard, /regex/, typo~1 or [range TO words]
    pattern: String,
    /// The number of words, the commonest first [default: all]
    #[arg(short, value_name = "N")]
    k: Option<usize>,
    /// Print one JSON object a line
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    matching: Matching,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let db = Database::open(&args.db)?;
    // In a query, a star by itself is punctuation.
    let text = if args.pattern == "*" { "[* TO *]" } else { &args.pattern };
    let query = args
        .matching
        .query(text, Reading::Query)
        .map_err(|error| report::query_error(error, text))?;
    let terms = db.terms(&query)?;
    let (mut out, mut line) = (terminal::stdout(), Vec::new());
    let width = if io::stdout().is_terminal() && !args.json && !terms.is_empty() {
        "occurrences".len()
    } else {
        0
    };
    if width > 0 {
        writeln!(out, "occurrences\t  documents\tterm")?;
    }
    for term in terms.iter().take(args.k.unwrap_or(usize::MAX)) {
        line.clear();
        match args.json {
            true => json_line(term, &mut line)?,
            false => writeln!(
                line,
                "{:>width$}\t{:>width$}\t{}",
                term.occurrences,
                term.documents,
                one_line(&term.term)
            )?,
        }
        out.write_all(&line)?;
    }
    out.flush()?;
    report::offer_nearest(&db, &query);
    Ok(Outcome::Done)
}
