//! `densetext grep`

use std::io::{self, IsTerminal, Write};

use densetext::Occurrence;
use serde::Serialize;
use serde_json::Value;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use crate::batch::{Answers, Asking};
use crate::terminal::{Palette, json_line, one_line};
use crate::{Outcome, flags};

/// Show every occurrence in its context, in the order of the collection
#[derive(clap::Args)]
#[command(after_help = "\
A terminal gets an aligned concordance. A pipe gets id, start, end, left, match and right,
with tabs between them.

Examples:
  densetext grep news.db '\"river * otter\"' --width 30
  densetext grep code.db --exact -- '->' -m 20 --json")]
pub struct Args {
    #[command(flatten)]
    asking: Asking,
    /// The characters of context on each side [default: 40, or what fits the terminal]
    #[arg(long, value_name = "N")]
    width: Option<usize>,
    /// Stop after this many occurrences
    #[arg(short, long, value_name = "N")]
    max_count: Option<usize>,
    #[command(flatten)]
    matching: flags::Matching,
}

#[derive(Serialize)]
struct JsonLine<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    query_id: Option<&'a Value>,
    #[serde(flatten)]
    occurrence: &'a Occurrence,
}

const DEFAULT_WIDTH: usize = 40;
/// The lines that are looked at to choose the widths of a concordance's columns.
const SAMPLE: usize = 200;

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let is_concordance = io::stdout().is_terminal() && !args.asking.json;
    args.asking.run(&args.matching, Answers::Streamed, |job, out| {
        let columns = terminal_size::terminal_size().map_or(100, |size| usize::from(size.0.0));
        let width = args.width.unwrap_or(if is_concordance { columns / 2 } else { DEFAULT_WIDTH });
        // White space is squeezed in a concordance, so more is read than is shown.
        let read_width = if is_concordance { width.saturating_mul(2) } else { width };
        let mut occurrences =
            job.db.occurrences(&job.query, read_width)?.take(args.max_count.unwrap_or(usize::MAX));
        let first: Vec<Occurrence> = occurrences
            .by_ref()
            .take(if is_concordance { SAMPLE } else { 1 })
            .collect::<Result<_, _>>()?;
        let (found, prefix) = (!first.is_empty(), job.request.prefix());
        let concordance = is_concordance.then(|| {
            Concordance::fit(
                &first,
                args.width,
                columns.saturating_sub(prefix.len().next_multiple_of(8)),
            )
        });
        let mut line = Vec::new();
        for occurrence in first.into_iter().map(Ok).chain(occurrences) {
            let occurrence = occurrence?;
            line.clear();
            if args.asking.json {
                json_line(
                    &JsonLine { query_id: job.request.query_id.as_ref(), occurrence: &occurrence },
                    &mut line,
                )?;
            } else if let Some(concordance) = &concordance {
                concordance.print(&prefix, &occurrence, &mut line)?;
            } else {
                let Occurrence { id, start, end, left, text, right, .. } = &occurrence;
                writeln!(
                    line,
                    "{prefix}{}\t{start}\t{end}\t{}\t{}\t{}",
                    one_line(id),
                    one_line(left),
                    one_line(text),
                    one_line(right)
                )?;
            }
            out.write_all(&line)?;
        }
        job.explain()?;
        Ok(found)
    })
}

/// Lines whose matches all start in one column.
struct Concordance {
    id_columns: usize,
    context_columns: usize,
    /// The columns for the match and what follows it.
    rest_columns: usize,
    palette: Palette,
}

impl Concordance {
    fn fit(sample: &[Occurrence], width: Option<usize>, columns: usize) -> Concordance {
        let id_columns =
            sample.iter().map(|occurrence| one_line(&occurrence.id).width()).max().unwrap_or(0);
        let match_columns = sample
            .iter()
            .map(|occurrence| one_line(&occurrence.text).width())
            .max()
            .unwrap_or(0)
            .min(columns / 3);
        let fitting = columns.saturating_sub(id_columns + match_columns + 3) / 2;
        let context_columns = width.unwrap_or(fitting.max(10)).min(1 << 15);
        Concordance {
            id_columns,
            context_columns,
            rest_columns: match_columns + context_columns,
            palette: Palette::for_stdout(),
        }
    }

    fn print(&self, prefix: &str, occurrence: &Occurrence, out: &mut Vec<u8>) -> io::Result<()> {
        let Palette { id: id_colour, found, plain, .. } = self.palette;
        let [id, left, text, right] =
            [&occurrence.id, &occurrence.left, &occurrence.text, &occurrence.right]
                .map(|text| one_line(text));
        let left: String =
            fitting(left.chars().rev(), self.context_columns).into_iter().rev().collect();
        let right: String = fitting(right.chars(), self.rest_columns.saturating_sub(text.width()))
            .into_iter()
            .collect();
        let padding = (self.id_columns + 2 + self.context_columns)
            .saturating_sub(id.width() + left.width())
            .max(1);
        writeln!(
            out,
            "{prefix}{id_colour}{id}{plain}{}{left}{found}{text}{plain}{right}",
            " ".repeat(padding)
        )
    }
}

/// As many of `chars` as fit in `columns`.
fn fitting(chars: impl Iterator<Item = char>, columns: usize) -> Vec<char> {
    let mut used = 0;
    let fits = |c: &char| {
        used += c.width().unwrap_or(0);
        used <= columns
    };
    chars.take_while(fits).collect()
}
