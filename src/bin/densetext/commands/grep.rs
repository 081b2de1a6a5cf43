//! `densetext grep`

use std::io::{self, Write};

use densetext::{Database, Occurrence};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use crate::answers::{Fields, GrepLine};
use crate::batch::{Answers, Asking};
use crate::sheet::{self, cell};
use crate::terminal::{Palette, one_line, print_json};
use crate::{Outcome, flags, report};

/// Show every occurrence in its context, in the order of the collection
#[derive(clap::Args)]
#[command(after_help = "\
A terminal gets an aligned concordance. A pipe gets id, start, end, left, match and right,
with tabs between them, and then the fields of --show.

Examples:
  densetext grep news.db '\"river * otter\"' --width 30
  densetext grep news.db however --sample 100 --seed 1 --show date,author --csv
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
    /// Show this many occurrences, drawn uniformly from all of them
    #[arg(long, value_name = "N", conflicts_with = "max_count")]
    sample: Option<usize>,
    /// Decides which are drawn [default: a new one, which is reported]
    #[arg(long, value_name = "S", requires = "sample")]
    seed: Option<u64>,
    #[command(flatten)]
    show: flags::Show,
    #[command(flatten)]
    matching: flags::Matching,
}

const DEFAULT_WIDTH: usize = 40;
/// The lines that are looked at to choose the widths of a concordance's columns.
const FIRST_LINES: usize = 200;
const COLUMNS: [&str; 6] = ["id", "start", "end", "left", "match", "right"];

type Line<'a> = (Occurrence, Fields<'a>);

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let (db, output) = (Database::open(&args.asking.db)?, &args.asking.output);
    let (shown, terminal) = (args.show.select(&db)?, output.columns());
    let seed = args.seed.or(args.sample.map(|_| fastrand::u64(..1_000_000))).unwrap_or(0);
    // White space is squeezed in a concordance, so more is read than is shown.
    let width = match terminal {
        Some(columns) => args.width.map_or(columns, |width| width.saturating_mul(2)),
        None => args.width.unwrap_or(DEFAULT_WIDTH),
    };
    let columns = sheet::header(&COLUMNS, shown.as_ref());
    let outcome =
        args.asking.run(&db, &args.matching, (Answers::Streamed, columns), |job, out| {
            let occurrences: Box<dyn Iterator<Item = _>> = match args.sample {
                Some(size) => {
                    Box::new(db.sample(&job.query, size, seed, width)?.into_iter().map(Ok))
                }
                None => Box::new(
                    db.occurrences(&job.query, width)?.take(args.max_count.unwrap_or(usize::MAX)),
                ),
            };
            let (mut last_id, mut fields) = (String::new(), Fields::default());
            let mut lines = occurrences.map(|occurrence| -> densetext::Result<Line<'_>> {
                let occurrence = occurrence?;
                if shown.is_some() && occurrence.id != last_id {
                    fields = Fields::of(&occurrence.id, shown.as_ref())?;
                    last_id.clone_from(&occurrence.id);
                }
                Ok((occurrence, fields.clone()))
            });
            let first = lines.by_ref().take(if terminal.is_some() { FIRST_LINES } else { 1 });
            let first: Vec<Line<'_>> = first.collect::<Result<_, _>>()?;
            let (found, prefix) = (!first.is_empty(), job.request.prefix());
            let concordance = terminal.map(|columns| {
                let columns = columns.saturating_sub(prefix.len().next_multiple_of(8));
                Concordance::fit(&first, args.width, columns)
            });
            for line in first.into_iter().map(Ok).chain(lines) {
                let line = line?;
                let (occurrence @ Occurrence { id, start, end, left, text, right, .. }, fields) =
                    &line;
                let (texts, values) =
                    ([left, text, right].into_iter(), fields.values.iter().map(cell));
                if output.json {
                    let query_id = job.request.query_id.as_ref();
                    print_json(&GrepLine { query_id, occurrence, fields }, out)?;
                } else if output.csv {
                    let row = job.row().text(id).number(start).number(end);
                    row.texts(texts.map(|text| one_line(text))).texts(values).write(out)?;
                } else if let Some(concordance) = &concordance {
                    concordance.print(&prefix, &line, out)?;
                } else {
                    write!(out, "{prefix}{}\t{start}\t{end}", one_line(id))?;
                    texts.into_iter().try_for_each(|text| write!(out, "\t{}", one_line(text)))?;
                    values
                        .into_iter()
                        .try_for_each(|value| write!(out, "\t{}", one_line(&value)))?;
                    writeln!(out)?;
                }
            }
            job.explain()?;
            Ok(found)
        })?;
    if args.sample.is_some() && args.seed.is_none() && outcome != Outcome::NothingFound {
        report::say(format!("Pass --seed {seed} to draw this sample again."));
    }
    Ok(outcome)
}

/// What stands before a line of a concordance: the id, and the start of each shown field.
fn label((occurrence, fields): &Line<'_>) -> String {
    const MAX_FIELD_COLUMNS: usize = 24;
    let mut label = one_line(&occurrence.id).into_owned();
    for value in &fields.values {
        label.push_str("  ");
        label.extend(fitting(one_line(&cell(value)).chars(), MAX_FIELD_COLUMNS));
    }
    label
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
    fn fit(sample: &[Line<'_>], width: Option<usize>, columns: usize) -> Concordance {
        let id_columns = sample.iter().map(|line| label(line).width()).max().unwrap_or(0);
        let match_columns = sample
            .iter()
            .map(|line| one_line(&line.0.text).width())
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

    fn print(&self, prefix: &str, line: &Line<'_>, out: &mut dyn Write) -> io::Result<()> {
        let Palette { id: id_colour, found, plain, .. } = self.palette;
        let (id, occurrence) = (label(line), &line.0);
        let [left, text, right] =
            [&occurrence.left, &occurrence.text, &occurrence.right].map(|text| one_line(text));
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
