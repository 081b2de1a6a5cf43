//! `densetext search`

use std::io::{self, Write};

use densetext::{Database, Query};

use super::listing::Listing;
use crate::asking::answers::{self, Hits, Totals};
use crate::asking::batch::{Answers, Asking};
use crate::flags;
use crate::output::escape::one_line;
use crate::output::figures::counted;
use crate::output::report::Outcome;
use crate::output::sheet;
use crate::output::terminal::{Palette, paragraph};

/// Show the best documents, with highlighted snippets
#[derive(clap::Args)]
#[command(after_help = "\
With no query, it shows the documents that pass the filters, in the order of the collection.

Queries, here and in count and grep:
  river otter              either word; case, accents and punctuation are ignored
  +river +otter -sea       required and excluded words; also AND, OR, NOT and (groups)
  \"river otter\"            a phrase
  \"river * otter\"          any one word between
  \"river otter\"~2          a phrase, give or take two places
  river NEAR/5 otter       either order, with at most five words between
  ott*  *ation  ot?er      wildcards
  otter~1                  at most one typo
  /ott(er|o)s?/            a regular expression for a whole word
  [oak TO otter]           an alphabetical range
  =\"C++\"                   exactly as typed
  title:otter              in one field

Examples:
  densetext search news.db '\"river otter\" -sea'
  densetext search news.db 'title:ott* AND (mink OR \"water vole\")' -k 3 --json
  densetext search news.db otter --where date=1987-03..1987-06 --show title,date --csv
  densetext search news.db otter --sort date:desc --total --facet places --json
  densetext search news.db --where 'date>=1987-03' --where places=japan
  densetext search news.db 'What do otters eat?' --as words --stem --stopwords")]
pub struct Args {
    #[command(flatten)]
    asking: Asking,
    #[command(flatten)]
    listing: Listing,
    #[command(flatten)]
    matching: flags::Matching,
    #[command(flatten)]
    paging: flags::Paging,
    #[command(flatten)]
    ranking: flags::Ranking,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let (db, output) = (Database::open(&args.asking.db)?, &args.asking.output);
    if output.csv && (args.paging.total || !args.paging.facets.is_empty()) {
        anyhow::bail!(
            "CSV has no place for a total or for facets\n  Pass --json, or use `count --by FIELD --csv`."
        );
    }
    let options = args.listing.options(&args.ranking, output)?;
    let (stopwords, shown) =
        (args.ranking.stop_list.read()?.unwrap_or_default(), args.listing.show.select(&db)?);
    let columns = sheet::header(args.listing.columns(), shown.as_ref());
    // A fault of the ranking is no query's.
    db.search(&Query::words("")?, &options)?;
    let size = if shown.is_some() { Answers::Large } else { Answers::Small };
    args.asking.run(&db, &args.matching, (size, columns), |mut job, out| {
        job.query = job.query.stopwords(stopwords.clone());
        let (hits, totals) = answers::page(&db, &job.query, &options, &args.paging)?;
        let found = Hits { hits: args.listing.shown(hits, &args.ranking, shown.as_ref())?, totals };
        let has_values = found.totals.facets.iter().any(|facet| !facet.values.is_empty());
        let has_matches = !found.hits.is_empty() || found.totals.total > Some(0) || has_values;
        if output.json {
            return job.print_json([&found], out).map(|()| has_matches);
        }
        let prefix = job.request.prefix();
        let row = output.csv.then(|| job.row());
        args.listing.print(&found.hits, (row, &prefix), args.asking.has_query(), out)?;
        print_totals(&prefix, &found.totals, out)?;
        job.explain()?;
        Ok(has_matches)
    })
}

fn print_totals(prefix: &str, totals: &Totals, out: &mut dyn Write) -> io::Result<()> {
    if let Some(total) = totals.total {
        writeln!(out, "{prefix}{} in all", counted(total, "document"))?;
    }
    for facet in &totals.facets {
        let values =
            facet.values.iter().map(|it| format!("{} ({})", one_line(&it.value), it.documents));
        let (name, values) =
            (format!("{}: ", one_line(&facet.name)), Vec::from_iter(values).join(", "));
        paragraph(prefix, &[(Palette::for_stdout().faint, &name), ("", &values)], out)?;
    }
    Ok(())
}
