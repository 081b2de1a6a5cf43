//! `densetext search`

use std::io::{self, Write};

use densetext::{Hit, Snippet};
use serde::Serialize;

use crate::batch::{Answers, Asking};
use crate::terminal::{Palette, one_line};
use crate::{Outcome, flags};

/// Show the best documents by BM25, with highlighted snippets
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  densetext search news.db '\"river otter\" -sea'
  densetext search news.db 'title:ott* AND (mink OR \"water vole\")' -k 3 --json
  densetext search news.db 'What do otters eat?' --as words --stem --stopwords")]
pub struct Args {
    #[command(flatten)]
    asking: Asking,
    /// The number of hits
    #[arg(short, value_name = "N", default_value_t = 10)]
    k: usize,
    /// The number of better hits to pass over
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
    matching: flags::Matching,
    #[command(flatten)]
    ranking: flags::Ranking,
}

#[derive(Serialize)]
struct JsonHit<'a> {
    id: &'a str,
    score: f64,
    #[serde(flatten)]
    best: Option<&'a Snippet>,
    #[serde(skip_serializing_if = "Option::is_none")]
    snippets: Option<&'a [Snippet]>,
}

#[derive(Serialize)]
struct JsonHits<'a> {
    hits: Vec<JsonHit<'a>>,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let snippets = if args.no_snippets { 0 } else { args.snippets };
    let options =
        args.ranking.options().k(args.k).offset(args.offset).snippets(snippets).width(args.width);
    let (stopwords, palette) =
        (args.ranking.stopwords()?.unwrap_or_default(), Palette::for_stdout());
    args.asking.run(&args.matching, Answers::Small, |mut job, out| {
        job.query = job.query.stopwords(stopwords.clone());
        let hits = job.db.search(&job.query, &options)?;
        if args.asking.json {
            let hits = hits.iter().map(|hit| JsonHit {
                id: &hit.id,
                score: hit.score,
                best: hit.snippets.first(),
                snippets: (snippets > 1).then_some(&hit.snippets),
            });
            job.print_json(JsonHits { hits: hits.collect() }, out)?;
        } else {
            let prefix = job.request.prefix();
            for (place, hit) in hits.iter().enumerate() {
                print_hit(&prefix, args.offset + place + 1, hit, snippets > 1, palette, out)?;
            }
            job.explain()?;
        }
        Ok(!hits.is_empty())
    })
}

fn print_hit(
    prefix: &str,
    rank: usize,
    hit: &Hit,
    with_places: bool,
    palette: Palette,
    out: &mut dyn Write,
) -> io::Result<()> {
    let Palette { id, found, faint, plain } = palette;
    writeln!(
        out,
        "{prefix}{rank:>2}. {id}{}{plain}  {faint}{:.4}{plain}",
        one_line(&hit.id),
        hit.score
    )?;
    for snippet in &hit.snippets {
        write!(out, "{prefix}    ")?;
        if with_places {
            write!(out, "{faint}{}..{}{plain}  ", snippet.start, snippet.end)?;
        }
        let mut printed = 0;
        for range in &snippet.highlights {
            let (before, matched) =
                (&snippet.text[printed..range.start], &snippet.text[range.clone()]);
            write!(out, "{}{found}{}{plain}", one_line(before), one_line(matched))?;
            printed = range.end;
        }
        writeln!(out, "{}", one_line(&snippet.text[printed..]))?;
    }
    Ok(())
}
