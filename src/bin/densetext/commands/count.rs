//! `densetext count`

use std::io::{self, Write};

use densetext::internal::grouped_fields;
use densetext::{Cell, Database, Grouping};

use crate::asking::answers::{self, Counts};
use crate::asking::batch::{Answers, Asking, Job};
use crate::flags;
use crate::output::escape::one_line;
use crate::output::figures::counted;
use crate::output::report::Outcome;
use crate::output::sheet::Row;
use crate::output::table::Table;

/// Count the documents that match, and the occurrences in them
#[derive(clap::Args)]
#[command(after_help = "\
`densetext search --help` has the query language. With no query, it counts the documents that \
pass the filters.

Examples:
  densetext count news.db '\"of the\"'
  densetext count news.db '\"interest rates\"' --by date:month --where places=uk
  densetext count news.db --by date:year,places
  densetext count news.db --queries phrases.txt --as phrase --json")]
pub struct Args {
    #[command(flatten)]
    asking: Asking,
    /// Count documents only, which is quicker; with --by, only the terminal's bars change
    #[arg(long)]
    documents: bool,
    /// Count in each group of documents that share a value; FIELD:decade, :year, :month and :day
    /// group dates, FIELD:10 puts numbers in bins, and A,B crosses two fields
    #[arg(long, value_name = "FIELD[,FIELD]")]
    by: Option<Grouping>,
    /// Show only the first N groups [default: all]
    #[arg(short, value_name = "N", requires = "by")]
    k: Option<usize>,
    #[command(flatten)]
    matching: flags::Matching,
}

pub fn run(mut args: Args) -> anyhow::Result<Outcome> {
    args.documents |= !args.asking.has_query();
    let (db, output) = (Database::open(&args.asking.db)?, &args.asking.output);
    let names = args.by.as_ref().map_or(Ok(Vec::new()), |by| grouped_fields(&db, by))?;
    let figures = if args.by.is_some() { usize::MAX } else { 2 - usize::from(args.documents) };
    let columns = answers::count_columns(names.len(), figures);
    let answer = |job: Job<'_>, out: &mut dyn Write| {
        let found = match &args.by {
            Some(grouping) => {
                let mut groups = db.tabulate(&job.query, grouping)?;
                let found = groups.iter().any(|group| group.documents > 0);
                groups.truncate(args.k.unwrap_or(usize::MAX));
                args.print_groups(&job, &names, &groups, out).map(|()| found)?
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
        names: &[String],
        groups: &[Cell],
        out: &mut dyn Write,
    ) -> anyhow::Result<()> {
        if self.asking.output.json {
            return job.print_json(groups, out);
        }
        if !self.asking.output.csv {
            return Ok(self.print_table(&job.request.prefix(), names, groups, out)?);
        }
        for group in groups {
            job.row().then(answers::group_row(&job.request.text, group)).write(out)?;
        }
        Ok(())
    }

    fn print_table(
        &self,
        prefix: &str,
        names: &[String],
        groups: &[Cell],
        out: &mut dyn Write,
    ) -> io::Result<()> {
        /// More groups than this at the end, with no match, would scroll the others away.
        const MAX_EMPTY_TAIL: usize = 12;
        let (output, mut groups) = (&self.asking.output, Vec::from_iter(groups));
        let unnamed = groups.pop_if(|group| group.values.iter().all(Option::is_none));
        let empty = groups.iter().rev().take_while(|group| group.documents == 0).count();
        let left_out = if output.columns().is_some() && empty > MAX_EMPTY_TAIL { empty } else { 0 };
        groups.truncate(groups.len() - left_out);
        groups.extend(unnamed);

        // With no query there are no occurrences.
        let shown = [true, self.asking.has_query(), true, self.asking.has_query()];
        let row = |names: Vec<&str>, figures: [String; 4]| {
            let figures = figures.into_iter().zip(shown).filter(|it| it.1).map(|it| it.0);
            Vec::from_iter(names.into_iter().map(|name| one_line(name).into_owned()).chain(figures))
        };
        let heading = ["documents", "occurrences", "words", "per million"].map(str::to_owned);
        let mut rows = vec![row(names.iter().map(String::as_str).collect(), heading)];
        rows.extend(groups.iter().map(|group| {
            let values = group.values.iter().map(|value| value.as_deref().unwrap_or("(none)"));
            let [documents, occurrences, words] =
                [group.documents, group.occurrences, group.words].map(|count| count.to_string());
            row(
                values.collect(),
                [documents, occurrences, words, format!("{:.1}", group.per_million)],
            )
        }));
        let height = |group: &&Cell| match self.documents {
            _ if !self.asking.has_query() => group.documents as f64,
            true => group.documents as f64 / group.total_documents as f64,
            false => group.per_million,
        };
        let lines = Vec::from_iter(
            rows.into_iter().zip([0.0].into_iter().chain(groups.iter().map(height))),
        );
        let table = Table::fit(prefix, names.len(), &lines, output.columns());
        lines.iter().try_for_each(|line| table.print(line, out))?;
        if left_out > 0 {
            writeln!(out, "{prefix}and {} with no match", counted(left_out as u64, "group"))?;
        }
        Ok(())
    }
}
