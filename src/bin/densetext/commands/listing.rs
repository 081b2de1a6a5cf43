//! Which hits are shown and how, for `search` and `similar`.

use std::io::{self, Write};

use densetext::{Hit, SearchOptions, Selection};

use crate::asking::answers::ShownHit;
use crate::flags;
use crate::output::escape::one_line;
use crate::output::sheet::{Row, cell};
use crate::output::terminal::{Palette, paragraph};

const WIDTH: usize = 160;

#[derive(clap::Args)]
pub struct Listing {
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
    #[arg(long, value_name = "N", default_value_t = WIDTH)]
    width: usize,
    #[command(flatten)]
    pub show: flags::Show,
}

impl Listing {
    fn snippets(&self) -> usize {
        if self.no_snippets { 0 } else { self.snippets }
    }

    pub fn options(
        &self,
        ranking: &flags::Ranking,
        output: &flags::Output,
    ) -> anyhow::Result<SearchOptions> {
        if output.csv && ranking.scoring.explain_scores {
            anyhow::bail!("CSV has no place for the parts of a score\n  Pass --json.");
        } else if ranking.scoring.passages.is_some()
            && (self.snippets() != 1 || self.width != WIDTH)
        {
            anyhow::bail!(
                "a passage is shown whole, so --snippets, --no-snippets and --width do not go with --passages"
            );
        }
        Ok(ranking
            .options()
            .k(self.k)
            .offset(self.offset)
            .snippets(self.snippets())
            .width(self.width))
    }

    /// Those of CSV, before the shown fields.
    pub fn columns(&self) -> &'static [&'static str] {
        ShownHit::columns(self.snippets() > 0)
    }

    pub fn shown<'a>(
        &self,
        hits: Vec<Hit>,
        ranking: &flags::Ranking,
        fields: Option<&'a Selection>,
    ) -> densetext::Result<Vec<ShownHit<'a>>> {
        let are_passages = ranking.scoring.passages.is_some();
        hits.into_iter()
            .map(|hit| Ok(ShownHit::new(hit, self.snippets() > 1, fields)?.with_text(are_passages)))
            .collect()
    }

    /// Prints them as CSV if there is a `row` to start each with, and otherwise after `prefix`.
    pub fn print(
        &self,
        hits: &[ShownHit<'_>],
        (row, prefix): (Option<Row>, &str),
        has_scores: bool,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        (self.offset.saturating_add(1)..=usize::MAX).zip(hits).try_for_each(
            |(rank, hit)| match &row {
                Some(row) => hit
                    .rows(row.clone().number(rank), self.snippets() > 0)
                    .iter()
                    .try_for_each(|row| row.write(out)),
                None => self.print_hit(prefix, (rank, has_scores), hit, out),
            },
        )
    }

    fn print_hit(
        &self,
        prefix: &str,
        (rank, has_score): (usize, bool),
        hit: &ShownHit<'_>,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let indent = format!("{prefix}    ");
        let Palette { id, found, faint, plain } = Palette::for_stdout();
        write!(out, "{prefix}{rank:>2}. {id}{}{plain}", one_line(&hit.id))?;
        match has_score {
            true => writeln!(out, "  {faint}{:.4}{plain}", hit.score)?,
            false => writeln!(out)?,
        }
        for (name, value) in hit.fields.names.iter().zip(&hit.fields.values) {
            let (name, value) = (format!("{}: ", one_line(name)), cell(value));
            paragraph(&indent, &[(faint, &name), ("", &one_line(&value))], out)?;
        }
        for part in &hit.parts {
            paragraph(
                &indent,
                &[(faint, &format!("{:.4}  ", part.score)), ("", &one_line(&part.clause))],
                out,
            )?;
        }
        for snippet in hit.snippets() {
            let place = (self.snippets > 1 || hit.text.is_some())
                .then(|| format!("{}..{}  ", snippet.start, snippet.end));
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
