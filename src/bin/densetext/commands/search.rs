//! `densetext search`

use std::io::{self, Write};

use densetext::Database;

use crate::asking::answers::{self, Hits, ShownHit, Totals};
use crate::asking::batch::{Answers, Asking};
use crate::flags;
use crate::output::escape::one_line;
use crate::output::figures::counted;
use crate::output::report::Outcome;
use crate::output::sheet::{self, Row, cell};
use crate::output::terminal::{Palette, paragraph};

/// Show the best documents by BM25, with highlighted snippets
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
    /// The number of hits
    #[arg(short, value_name = "N", default_value_t = 10)]
    k: usize,
    /// Skip the N best hits, for paging
    #[arg(long, value_name = "N", default_value_t = 0)]
    offset: usize,
    /// The most snippets for each hit
    #[arg(long, value_name = "N", default_value_t = 1)]
    snippets: usize,
    /// Show only ids and scores
    #[arg(long, conflicts_with = "snippets")]
    no_snippets: bool,
    /// The most characters in a snippet; one match is shown whole, however long
    #[arg(long, value_name = "N", default_value_t = 160)]
    width: usize,
    #[command(flatten)]
    show: flags::Show,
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
    let snippets = if args.no_snippets { 0 } else { args.snippets };
    let options =
        args.ranking.options().k(args.k).offset(args.offset).snippets(snippets).width(args.width);
    let (stopwords, shown) =
        (args.ranking.stopwords()?.unwrap_or_default(), args.show.select(&db)?);
    let columns =
        &["rank", "id", "score", "snippet", "start", "end"][..if snippets > 0 { 6 } else { 3 }];
    let columns = sheet::header(columns, shown.as_ref());
    let size = if shown.is_some() { Answers::Large } else { Answers::Small };
    args.asking.run(&db, &args.matching, (size, columns), |mut job, out| {
        job.query = job.query.stopwords(stopwords.clone());
        let (hits, totals) = answers::page(&db, &job.query, &options, &args.paging)?;
        let hits = hits.into_iter().map(|hit| ShownHit::new(hit, snippets > 1, shown.as_ref()));
        let found = Hits { hits: hits.collect::<Result<_, _>>()?, totals };
        let has_values = found.totals.facets.iter().any(|facet| !facet.values.is_empty());
        let has_matches = !found.hits.is_empty() || found.totals.total > Some(0) || has_values;
        if output.json {
            return job.print_json([&found], out).map(|()| has_matches);
        }
        let prefix = job.request.prefix();
        for (place, hit) in found.hits.iter().enumerate() {
            let rank = args.offset + place + 1;
            match output.csv {
                true => print_rows(job.row().number(rank), hit, snippets > 0, out)?,
                false => args.print_hit(&prefix, rank, hit, out)?,
            }
        }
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

/// One row for each snippet, or one for a hit that has none.
fn print_rows(
    row: Row,
    hit: &ShownHit<'_>,
    with_snippets: bool,
    out: &mut dyn Write,
) -> io::Result<()> {
    let (row, fields) = (row.text(&hit.id).number(hit.score), hit.fields.values.iter().map(cell));
    if hit.snippets().is_empty() {
        return row.texts(&[""; 3][..if with_snippets { 3 } else { 0 }]).texts(fields).write(out);
    }
    hit.snippets().iter().try_for_each(|snippet| {
        let row = row.clone().text(&one_line(&snippet.text)).number(snippet.start);
        row.number(snippet.end).texts(fields.clone()).write(out)
    })
}

impl Args {
    fn print_hit(
        &self,
        prefix: &str,
        rank: usize,
        hit: &ShownHit<'_>,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let indent = format!("{prefix}    ");
        let Palette { id, found, faint, plain } = Palette::for_stdout();
        write!(out, "{prefix}{rank:>2}. {id}{}{plain}", one_line(&hit.id))?;
        match self.asking.has_query() {
            true => writeln!(out, "  {faint}{:.4}{plain}", hit.score)?,
            false => writeln!(out)?,
        }
        for (name, value) in hit.fields.names.iter().zip(&hit.fields.values) {
            let (name, value) = (format!("{}: ", one_line(name)), cell(value));
            paragraph(&indent, &[(faint, &name), ("", &one_line(&value))], out)?;
        }
        for snippet in hit.snippets() {
            let place =
                (self.snippets > 1).then(|| format!("{}..{}  ", snippet.start, snippet.end));
            let (mut pieces, mut done) = (vec![(faint, place.unwrap_or_default().into())], 0);
            for range in &snippet.highlights {
                pieces.push(("", one_line(&snippet.text[done..range.start])));
                pieces.push((found, one_line(&snippet.text[range.clone()])));
                done = range.end;
            }
            pieces.push(("", one_line(&snippet.text[done..])));
            let pieces = Vec::from_iter(pieces.iter().map(|(colour, text)| (*colour, &**text)));
            paragraph(&indent, &pieces, out)?;
        }
        Ok(())
    }
}
