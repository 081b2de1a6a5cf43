//! `densetext search`

use std::io::{self, Write};

use densetext::Database;

use crate::asking::answers::{self, ShownHit};
use crate::asking::batch::{Answers, Asking};
use crate::flags;
use crate::output::escape::one_line;
use crate::output::report::Outcome;
use crate::output::sheet::{self, Row, cell};
use crate::output::terminal::{Palette, paragraph};

/// Show the best documents by BM25, with highlighted snippets
#[derive(clap::Args)]
#[command(after_help = "\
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
    ranking: flags::Ranking,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let (db, output) = (Database::open(&args.asking.db)?, &args.asking.output);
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
        let found = answers::hits(&db, &job.query, &options, snippets > 1, shown.as_ref())?;
        if output.json {
            return job.print_json([&found], out).map(|()| !found.hits.is_empty());
        }
        let prefix = job.request.prefix();
        for (place, hit) in found.hits.iter().enumerate() {
            let rank = args.offset + place + 1;
            match output.csv {
                true => print_rows(job.row().number(rank), hit, snippets > 0, out)?,
                false => args.print_hit(&prefix, rank, hit, out)?,
            }
        }
        job.explain()?;
        Ok(!found.hits.is_empty())
    })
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
        let (name, score) = (one_line(&hit.id), hit.score);
        writeln!(out, "{prefix}{rank:>2}. {id}{name}{plain}  {faint}{score:.4}{plain}")?;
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
