//! `densetext get`

use std::io::Write;
use std::ops::Range;
use std::path::PathBuf;

use densetext::Database;
use rayon::prelude::*;

use crate::flags;
use crate::output::report::{self, Outcome};
use crate::output::terminal;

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
    #[arg(long, group = "form", value_name = "START..END", value_parser = flags::parse_document_range)]
    range: Option<Range<usize>>,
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

/// The most documents that are decoded in parallel before any is printed, and about their most bytes.
const WAVE: usize = 1024;
const WAVE_BYTES: usize = 8 << 20;
/// Fewer documents than this are not worth starting threads for.
const MIN_PARALLEL: usize = 64;

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let (db, ids) = (Database::open(&args.db)?, args.ids.read()?);
    let fetch = |id: &String| match args.fetch(&db, id)? {
        None => args.fetch(&db, id.trim()),
        found => Ok(found),
    };
    let (mut out, mut outcome, mut separator) = (terminal::document_sink(), Outcome::Done, "");
    let mut rest = ids.as_slice();
    // Long documents make the waves shorter, which bounds the memory.
    let mut wave_len = 1;
    while let Some(wave) =
        rest.split_off(..wave_len.min(rest.len())).filter(|wave| !wave.is_empty())
    {
        let fetched: Vec<_> = match wave.len() >= MIN_PARALLEL {
            true => wave.par_iter().map(fetch).collect(),
            false => wave.iter().map(fetch).collect(),
        };
        let mut printed = 0;
        for (id, bytes) in wave.iter().zip(fetched) {
            let Some(bytes) = bytes? else {
                report::say(format!("error: no document has the id {id:?}"));
                outcome = Outcome::Faulty;
                continue;
            };
            out.write_all(separator.as_bytes())?;
            out.write_all(&bytes)?;
            (separator, printed) = (if args.json { "" } else { "\n" }, printed + bytes.len());
        }
        wave_len = if printed < WAVE_BYTES { WAVE.min(2 * wave_len) } else { wave_len.div_ceil(2) };
    }
    out.flush()?;
    Ok(outcome)
}
