//! `densetext next`

use std::io::Write;
use std::path::PathBuf;

use densetext::{Database, Side};

use crate::flags::{Matching, Reading};
use crate::terminal::{self, json_line, one_line};
use crate::{Outcome, report};

/// List the words that follow a phrase, with counts
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  densetext next news.db 'the river'
  densetext next news.db 'ott*' --before -k 5
  densetext next news.db 'otter OR mink' --as query")]
pub struct Args {
    /// The database
    db: PathBuf,
    /// The phrase, which may hold word patterns and needs no quotation marks
    #[arg(allow_hyphen_values = true)]
    phrase: String,
    /// List the words before it instead
    #[arg(long)]
    before: bool,
    /// The number of words [default: all]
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
    let needs_quotes = !args.matching.has_reading()
        && !args.phrase.contains(['"', '“'])
        && args.phrase.trim().contains(char::is_whitespace);
    let text = if needs_quotes { format!("\"{} \"", args.phrase) } else { args.phrase };
    let query = args
        .matching
        .query(&text, Reading::Query)
        .map_err(|error| report::query_error(error, &text))?;
    let words = db.neighbours(&query, if args.before { Side::Before } else { Side::After })?;
    let (mut out, mut line) = (terminal::stdout(), Vec::new());
    let digits = words.first().map_or(0, |commonest| commonest.count.to_string().len());
    for word in words.iter().take(args.k.unwrap_or(usize::MAX)) {
        line.clear();
        match args.json {
            true => json_line(word, &mut line)?,
            false => writeln!(line, "{:>digits$}\t{}", word.count, one_line(&word.word))?,
        }
        out.write_all(&line)?;
    }
    out.flush()?;
    report::offer_nearest(&db, &query);
    Ok(Outcome::Done)
}
