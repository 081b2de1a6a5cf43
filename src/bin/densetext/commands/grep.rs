//! `densetext grep`

use std::cell::OnceCell;
use std::io::{self, Write};

use densetext::{ConcordanceOptions, Database, MatchCount, Occurrence};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use crate::asking::answers::{CONTEXT_WIDTH, Fields, GrepLine, LatestFields};
use crate::asking::batch::{Answers, Asking, Job};
use crate::asking::listing;
use crate::flags;
use crate::output::escape::{one_line, print_json};
use crate::output::progress;
use crate::output::report::{self, Outcome};
use crate::output::sheet::{self, cell};
use crate::output::table::Listed;
use crate::output::terminal::Palette;

/// Show every occurrence in its context, or count the distinct matches
#[derive(clap::Args)]
#[command(after_help = "\
A terminal gets an aligned concordance. A pipe gets id, start, end, left, match and right, with \
tabs between them, and then the fields of --show. Start and end are the bytes that `get --range` \
takes.

`densetext search --help` has the query language.

Examples:
  densetext grep news.db '\"river * otter\"' --width 30
  densetext grep news.db however --sample 100 --seed 1 --show date,author --csv
  densetext grep news.db otter --sort R1,R2,L1 --csv > otter.csv
  densetext grep news.db '\"the * of the\"' --tally -k 20
  densetext grep mail.db --regex '[\\w.+-]+@[\\w-]+\\.[\\w.]+'
  densetext grep code.db '->' --exact -m 20 --json")]
#[command(mut_arg("query", |query| query.required_unless_present("queries")))]
#[command(mut_arg("memory", |memory| memory.requires("whole")))]
pub struct Args {
    #[command(flatten)]
    asking: Asking,
    /// The characters of context on each side [default: 40, or what fits the terminal]
    #[arg(long, value_name = "N")]
    width: Option<usize>,
    /// Stop after this many lines
    #[arg(short, long, value_name = "N", visible_short_alias = 'k')]
    max_count: Option<usize>,
    /// Show this many occurrences, drawn uniformly from all of them
    #[arg(long, value_name = "N", conflicts_with = "max_count")]
    sample: Option<usize>,
    /// Draw the same sample again with the same number [default: a new one, which is reported]
    #[arg(long, value_name = "S", requires = "sample")]
    seed: Option<u64>,
    /// Order the lines by R1, R2... (the words after the match), L1, L2... (those before it), match,
    /// and fields, each with :desc to reverse it [default: the order of the collection]
    #[arg(long, value_name = "KEY,...", group = "whole")]
    sort: Option<String>,
    /// List each distinct match with its occurrences and documents, the commonest first
    #[arg(long, group = "whole", conflicts_with_all = ["width", "sample", "show"])]
    tally: bool,
    #[command(flatten)]
    memory: flags::Memory,
    #[command(flatten)]
    show: flags::Show,
    #[command(flatten)]
    matching: flags::Matching,
}

/// The lines that are looked at to choose the widths of a concordance's columns.
const FIRST_LINES: usize = 200;

type Line<'a> = (Occurrence, Fields<'a>);

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let (db, output) = (Database::open(&args.asking.db)?, &args.asking.output);
    let k = args.max_count.unwrap_or(usize::MAX);
    if args.tally {
        let columns = sheet::header(MatchCount::COLUMNS, None);
        return args.asking.run(&db, &args.matching, (Answers::Streamed, columns), |job, out| {
            let query = args.memory.apply(job.query.clone());
            let mut rows = progress::watch(query, |query| db.tally(&query, k))?.peekable();
            let found = rows.peek().is_some();
            listing::print(rows, job.request, output, out)?;
            Ok(job.explain().map(|()| found)?)
        });
    }
    let (shown, terminal) = (args.show.select(&db)?, output.columns());
    let seed = args.seed.or(args.sample.map(|_| fastrand::u64(..1_000_000))).unwrap_or(0);
    // White space is squeezed in a concordance, so more is read than is shown.
    let width = match terminal {
        Some(columns) => args.width.map_or(columns, |width| width.saturating_mul(2)),
        None => args.width.unwrap_or(CONTEXT_WIDTH),
    };
    let options = ConcordanceOptions::new().width(width).k(k);
    let options = args.sort.iter().fold(options, ConcordanceOptions::sort);
    let options = args.sample.into_iter().fold(options, |it, size| it.sample(size, seed));
    let columns = sheet::header(GrepLine::COLUMNS, shown.as_ref());
    let answer = |job: Job<'_>, out: &mut dyn Write| {
        let watched = OnceCell::new();
        let list = |query| db.concordance(watched.get_or_init(|| query), &options);
        let occurrences = progress::watch(args.memory.apply(job.query.clone()), list)?;
        let mut latest = LatestFields::new(shown.as_ref());
        let lines = occurrences.map(|occurrence| {
            let occurrence = occurrence?;
            let fields = latest.of(&occurrence.id)?.clone();
            Ok((occurrence, fields))
        });
        let found = args.print(&job, lines, out)?;
        job.explain()?;
        Ok(found)
    };
    let outcome = args.asking.run(&db, &args.matching, (Answers::Streamed, columns), answer)?;
    if args.sample.is_some() && args.seed.is_none() && outcome != Outcome::NothingFound {
        report::say(format!("Pass --seed {seed} to draw this sample again."));
    }
    Ok(outcome)
}

impl Args {
    /// Prints the lines of one query, and tells whether there were any.
    fn print<'a>(
        &self,
        job: &Job<'_>,
        mut lines: impl Iterator<Item = densetext::Result<Line<'a>>>,
        out: &mut dyn Write,
    ) -> anyhow::Result<bool> {
        let (output, prefix) = (&self.asking.output, job.request.prefix());
        let first = lines.by_ref().take(if output.columns().is_some() { FIRST_LINES } else { 1 });
        let first: Vec<Line<'_>> = first.collect::<Result<_, _>>()?;
        let found = !first.is_empty();
        let concordance = output.columns().map(|columns| {
            let columns = columns.saturating_sub(prefix.len().next_multiple_of(8));
            Concordance::fit(&first, self.width, columns)
        });
        for line in first.into_iter().map(Ok).chain(lines) {
            let line = line?;
            let (occurrence @ Occurrence { id, start, end, left, text, right, .. }, fields) = &line;
            let texts = [left, text, right].into_iter().map(|text| one_line(text));
            let values = fields.values.iter().map(cell);
            let shown = GrepLine { query_id: job.request.query_id.as_ref(), occurrence, fields };
            if output.json {
                print_json(&shown, out)?;
            } else if output.csv {
                job.row().then(shown.row()).write(out)?;
            } else if let Some(concordance) = &concordance {
                concordance.print(&prefix, &line, out)?;
            } else {
                write!(out, "{prefix}{}\t{start}\t{end}", one_line(id))?;
                for text in texts {
                    write!(out, "\t{text}")?;
                }
                for value in values {
                    write!(out, "\t{}", one_line(&value))?;
                }
                writeln!(out)?;
            }
        }
        Ok(found)
    }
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
        let widest = sample.iter().map(|line| one_line(&line.0.text).width()).max();
        let match_columns = widest.unwrap_or(0).min(columns / 3);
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
