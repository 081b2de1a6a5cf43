//! `densetext count`

use std::io::{self, Write};

use densetext::{Database, Group, Grouping};
use unicode_width::UnicodeWidthStr;

use crate::asking::answers::{self, Counts};
use crate::asking::batch::{Answers, Asking, Job};
use crate::flags;
use crate::output::escape::one_line;
use crate::output::figures::counted;
use crate::output::report::Outcome;
use crate::output::sheet::Row;
use crate::output::terminal::bar;

/// Count the documents that match, and the occurrences in them
#[derive(clap::Args)]
#[command(after_help = "\
`densetext search --help` has the query language.

Examples:
  densetext count news.db '\"of the\"'
  densetext count news.db '\"interest rates\"' --by date:month --where places=uk
  densetext count news.db --queries phrases.txt --as phrase --json")]
pub struct Args {
    #[command(flatten)]
    asking: Asking,
    /// Count documents only, which is quicker; with --by, only the terminal's bars change
    #[arg(long)]
    documents: bool,
    /// Count in each group of documents that share a value; FIELD:year, FIELD:month and FIELD:day
    /// group dates
    #[arg(long, value_name = "FIELD")]
    by: Option<Grouping>,
    /// Show only the first N groups [default: all]
    #[arg(short, value_name = "N", requires = "by")]
    k: Option<usize>,
    #[command(flatten)]
    matching: flags::Matching,
}

const GROUP_COLUMNS: [&str; 7] =
    ["query", "group", "documents", "occurrences", "words", "per_million", "total_documents"];

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let (db, output) = (Database::open(&args.asking.db)?, &args.asking.output);
    let columns: &[&str] = match args.by {
        Some(_) => &GROUP_COLUMNS,
        None => &["query", "documents", "occurrences"][..3 - usize::from(args.documents)],
    };
    let columns = Row::default().texts(columns);
    let answer = |job: Job<'_>, out: &mut dyn Write| {
        let found = match &args.by {
            Some(grouping) => {
                let mut groups = db.count_by(&job.query, grouping)?;
                let found = groups.iter().any(|group| group.documents > 0);
                groups.truncate(args.k.unwrap_or(usize::MAX));
                args.print_groups(&job, grouping, &groups, out).map(|()| found)?
            }
            None => {
                let counts = answers::counts(&db, &job.query, args.documents)?;
                args.print_counts(&job, &counts, out).map(|()| counts.documents > 0)?
            }
        };
        if !output.json {
            job.explain()?;
        }
        Ok(found)
    };
    // A count of zero is an answer like any other.
    let outcome = args.asking.run(&db, &args.matching, (Answers::Small, columns), answer)?;
    Ok(if outcome == Outcome::NothingFound { Outcome::Done } else { outcome })
}

impl Args {
    fn print_counts(
        &self,
        job: &Job<'_>,
        counts: &Counts,
        out: &mut dyn Write,
    ) -> anyhow::Result<()> {
        if self.asking.output.json {
            return job.print_json([counts], out);
        }
        if self.asking.output.csv {
            let row = job.row().text(&job.request.text).number(counts.documents);
            return Ok(counts.occurrences.iter().fold(row, Row::number).write(out)?);
        }
        // Programs read these numbers, so they have no commas.
        let counted =
            |count: u64, noun: &str| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
        write!(out, "{}{}", job.request.prefix(), counted(counts.documents, "document"))?;
        if let Some(occurrences) = counts.occurrences {
            write!(out, ", {}", counted(occurrences, "occurrence"))?;
        }
        Ok(writeln!(out)?)
    }

    fn print_groups(
        &self,
        job: &Job<'_>,
        grouping: &Grouping,
        groups: &[Group],
        out: &mut dyn Write,
    ) -> anyhow::Result<()> {
        if self.asking.output.json {
            return job.print_json(groups, out);
        }
        if !self.asking.output.csv {
            return Ok(self.print_table(&job.request.prefix(), grouping, groups, out)?);
        }
        for group in groups {
            let row = job.row().text(&job.request.text).text(group.value.as_deref().unwrap_or(""));
            let row = row.number(group.documents).number(group.occurrences).number(group.words);
            row.number(format!("{:.3}", group.per_million))
                .number(group.total_documents)
                .write(out)?;
        }
        Ok(())
    }

    fn print_table(
        &self,
        prefix: &str,
        grouping: &Grouping,
        groups: &[Group],
        out: &mut dyn Write,
    ) -> io::Result<()> {
        /// A longer value pushes its own line out, and not the whole table.
        const MAX_VALUE_COLUMNS: usize = 40;
        /// More groups than this at the end, with no match, would scroll the others away.
        const MAX_EMPTY_TAIL: usize = 12;
        let (output, mut groups) = (&self.asking.output, Vec::from_iter(groups));
        let unnamed = groups.pop_if(|group| group.value.is_none());
        let empty = groups.iter().rev().take_while(|group| group.documents == 0).count();
        let left_out = if output.columns().is_some() && empty > MAX_EMPTY_TAIL { empty } else { 0 };
        groups.truncate(groups.len() - left_out);
        groups.extend(unnamed);

        let heading = [&grouping.to_string(), "documents", "occurrences", "words", "per million"];
        let mut rows = vec![heading.map(|name| one_line(name).into_owned())];
        rows.extend(groups.iter().map(|group| {
            let value = one_line(group.value.as_deref().unwrap_or("(none)")).into_owned();
            let [documents, occurrences, words] =
                [group.documents, group.occurrences, group.words].map(|count| count.to_string());
            [value, documents, occurrences, words, format!("{:.1}", group.per_million)]
        }));
        let widths: [usize; 5] = std::array::from_fn(|column| {
            rows.iter().map(|row| row[column].width()).max().unwrap_or(0).min(MAX_VALUE_COLUMNS)
        });
        let height = |group: &&Group| match self.documents {
            true => group.documents as f64 / group.total_documents as f64,
            false => group.per_million,
        };
        let highest = groups.iter().map(height).fold(f64::MIN_POSITIVE, f64::max);
        let taken = prefix.width().next_multiple_of(8) + widths.iter().sum::<usize>() + 11;
        let room = output.columns().map(|columns| columns.saturating_sub(taken).clamp(8, 50));
        let heights = [0.0].into_iter().chain(groups.iter().map(height));
        for (row, height) in rows.iter().zip(heights) {
            let padding = widths[0].saturating_sub(row[0].width());
            write!(out, "{prefix}{}{:padding$}", row[0], "")?;
            for (cell, &width) in row.iter().zip(&widths).skip(1) {
                write!(out, "  {cell:>width$}")?;
            }
            match room.filter(|_| height > 0.0) {
                Some(room) => writeln!(out, "  {}", bar(room as f64 * height / highest))?,
                None => writeln!(out)?,
            }
        }
        if left_out > 0 {
            writeln!(out, "{prefix}and {} with no match", counted(left_out as u64, "group"))?;
        }
        Ok(())
    }
}
