//! `densetext similar`

use std::io::Write;
use std::path::PathBuf;
use std::time::Instant;

use densetext::{Database, Warnings};

use super::listing::Listing;
use crate::asking::answers::{Answer, Hits, micros_since};
use crate::asking::request::Request;
use crate::flags::{self, Reading};
use crate::output::escape::print_json;
use crate::output::report::{self, Outcome};
use crate::output::sheet::{self, Row};
use crate::output::terminal;

/// Show the documents most like one, without it
#[derive(clap::Args)]
#[command(after_help = "\
They are the hits for the document's 50 most typical words.

Examples:
  densetext similar news.db FT911-3 --stem
  densetext similar news.db FT911-3 --where date=1991 -k 3 --json")]
#[command(mut_arg("reading", |flag| flag.hide(true)))]
pub struct Args {
    /// The database
    db: PathBuf,
    /// The id of the document
    id: String,
    #[command(flatten)]
    output: flags::Output,
    #[command(flatten)]
    listing: Listing,
    #[command(flatten)]
    matching: flags::Matching,
    #[command(flatten)]
    ranking: flags::Ranking,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    anyhow::ensure!(
        !args.matching.has_reading(),
        "there is no query, and so nothing for --as to do"
    );
    let (db, warnings) = (Database::open(&args.db)?, Warnings::default());
    let options = args.listing.options(&args.ranking, &args.output)?;
    let (shown, stopwords) = (args.listing.show.select(&db)?, args.ranking.stop_list.read()?);
    let settings =
        args.matching.query("", Reading::Words)?.stopwords(stopwords.unwrap_or_default());
    let started = Instant::now();
    let hits = db.similar(&args.id, &settings.warn_to(&warnings), &options)?;
    let (hits, mut out) =
        (args.listing.shown(hits, &args.ranking, shown.as_ref())?, terminal::stdout());
    let has_hits = !hits.is_empty();
    if args.output.json {
        let (request, result) =
            (&Request::single(&args.id), Hits { hits, totals: Default::default() });
        print_json(
            &Answer { request, result, micros: micros_since(started), explain: None },
            &mut out,
        )?;
    } else {
        let row = args.output.csv.then(Row::default);
        if args.output.csv {
            sheet::header(args.listing.columns(), shown.as_ref()).write(&mut out)?;
        }
        args.listing.print(&hits, (row, ""), true, &mut out)?;
    }
    out.flush()?;
    report::warnings(&warnings);
    Ok(if has_hits { Outcome::Done } else { Outcome::NothingFound })
}
