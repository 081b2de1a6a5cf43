//! `densetext get`

use std::io::Write;
use std::ops::Range;
use std::path::PathBuf;

use densetext::Database;

use crate::{Outcome, flags, report, terminal};

/// Print documents, byte for byte
#[derive(clap::Args)]
#[command(after_help = "\
Nothing is added to a single document. Several are separated by a newline.

Examples:
  densetext get news.db AP880212-0001
  densetext get news.db AP880212-0001 --range 120..400
  densetext get news.db --ids wanted.txt --json")]
pub struct Args {
    /// The database
    db: PathBuf,
    #[command(flatten)]
    ids: flags::Ids,
    /// Print the searched text, without markup
    #[arg(long, group = "form")]
    text: bool,
    /// Print one JSON object a line, with all fields
    #[arg(long, group = "form")]
    json: bool,
    /// Print only these bytes, decoding no more than their blocks; either end may be left out
    #[arg(long, group = "form", value_name = "START..END", value_parser = parse_range)]
    range: Option<Range<usize>>,
}

fn parse_range(text: &str) -> Result<Range<usize>, &'static str> {
    let end = |digits: &str, open: usize| {
        if digits.is_empty() { Some(open) } else { digits.parse().ok() }
    };
    let range = text
        .split_once("..")
        .and_then(|(start, stop)| Some(end(start, 0)?..end(stop, usize::MAX)?));
    range
        .filter(|range| range.start <= range.end)
        .ok_or("expected byte offsets such as 120..400, the smaller first")
}

impl Args {
    fn fetch(&self, db: &Database, id: &str) -> densetext::Result<Option<Vec<u8>>> {
        if !self.json && !self.text {
            return db.get_range(id, self.range.clone().unwrap_or(0..usize::MAX));
        }
        let form = |document: densetext::Document| {
            if self.json { document.to_json() + "\n" } else { document.text().into_owned() }
        };
        Ok(db.get(id)?.map(|document| form(document).into_bytes()))
    }
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let db = Database::open(&args.db)?;
    let (mut out, mut outcome, mut separator) = (terminal::document_sink(), Outcome::Done, "");
    for id in args.ids.read()? {
        let fetched = match args.fetch(&db, &id)? {
            None => args.fetch(&db, id.trim())?,
            found => found,
        };
        let Some(bytes) = fetched else {
            report::say(format!("error: no document has the id {id:?}"));
            outcome = Outcome::Faulty;
            continue;
        };
        out.write_all(separator.as_bytes())?;
        out.write_all(&bytes)?;
        separator = if args.json { "" } else { "\n" };
    }
    out.flush()?;
    Ok(outcome)
}
