//! What the commands share that list words with their figures.

use std::io::{self, Write};
use std::path::PathBuf;

use densetext::{Database, Query, Result, Warnings};
use serde::Serialize;
use serde_json::Value;

use super::hints;
use super::request::Request;
use crate::flags::{Matching, Output};
use crate::output::escape::{one_line, print_json};
use crate::output::report::{self, Outcome};
use crate::output::sheet::Row;
use crate::output::table::Listed;
use crate::output::{progress, terminal};

/// The lines that a terminal gets of a list which would otherwise be about as long as the collection.
const TERMINAL_LINES: usize = 40;

#[derive(clap::Args)]
pub struct Listing {
    /// The database
    db: PathBuf,
    /// List only the first N [default: all]
    #[arg(short, value_name = "N")]
    k: Option<usize>,
    #[command(flatten)]
    output: Output,
}

/// The help of `-k` for the commands that use [`Listing::long`].
pub fn long_help(k: clap::Arg) -> clap::Arg {
    k.help(format!(
        "List only the first N [default: {TERMINAL_LINES} on a terminal, and otherwise all]"
    ))
}

impl Listing {
    pub fn open(&self) -> Result<Database> {
        Database::open(&self.db)
    }

    /// Prints all that `list` gives for a query, which was made of `text` under `matching`.
    pub fn short<T: Listed>(
        &self,
        (text, matching): (&str, &Matching),
        list: impl FnOnce(&Database, &Query) -> Result<Vec<T>>,
    ) -> anyhow::Result<Outcome> {
        let db = self.open()?;
        let list = |query: &Query, _| Ok(list(&db, query)?.into_iter().map(Ok));
        self.run((&db, Some(text), matching), matching.corpus(Some(text)), None, list)
    }

    /// The same for a list that takes long to make. `list` is told how many lines are wanted.
    pub fn long<T: Listed, I: Iterator<Item = Result<T>>>(
        &self,
        asked: (&Database, Option<&str>, &Matching),
        query: Result<Query>,
        list: impl FnOnce(&Query, usize) -> Result<I>,
    ) -> anyhow::Result<Outcome> {
        self.run(asked, query, self.output.columns().map(|_| TERMINAL_LINES), list)
    }

    fn run<T: Listed, I: Iterator<Item = Result<T>>>(
        &self,
        (db, text, matching): (&Database, Option<&str>, &Matching),
        query: Result<Query>,
        usual_k: Option<usize>,
        list: impl FnOnce(&Query, usize) -> Result<I>,
    ) -> anyhow::Result<Outcome> {
        let (warnings, k) = (Warnings::default(), self.k.or(usual_k).unwrap_or(usize::MAX));
        // One more tells whether the terminal's list is cut.
        let asked = k + usize::from(self.k.is_none() && usual_k.is_some());
        let rows =
            query.and_then(|it| progress::watch(it.warn_to(&warnings), |it| list(&it, asked)));
        report::warnings(&warnings);
        let mut rows =
            rows.map_err(|error| report::query_error(error, text.unwrap_or_default()))?.peekable();
        let (mut out, is_found) = (terminal::stdout(), rows.peek().is_some());
        if self.output.csv {
            Row::default().texts(T::COLUMNS).write(&mut out)?;
        }
        print(rows.by_ref().take(k), &Request::single(""), &self.output, &mut out)?;
        out.flush()?;
        if asked > k && rows.peek().is_some() {
            report::say(format!("These are the first {k}. Pass -k for more."));
        }
        hints::offer(db, matching, text, is_found || k == 0, self.output.json);
        Ok(Outcome::Done)
    }
}

/// Prints the list that answers one request, without the header of its CSV.
pub fn print<T: Listed>(
    rows: impl Iterator<Item = Result<T>>,
    request: &Request,
    output: &Output,
    out: &mut dyn Write,
) -> anyhow::Result<()> {
    #[derive(Serialize)]
    struct Line<'a, T> {
        #[serde(skip_serializing_if = "Option::is_none")]
        query_id: Option<&'a Value>,
        #[serde(flatten)]
        row: T,
    }
    let prefix = request.prefix();
    if let Some(columns) = output.columns() {
        return T::print_all(rows, (&prefix, columns), out);
    }
    for row in rows {
        let row = row?;
        if output.json {
            print_json(&Line { query_id: request.query_id.as_ref(), row }, out)?;
        } else if output.csv {
            Row::default().texts(request.id()).then(row.row()).write(out)?;
        } else {
            write!(out, "{prefix}").and_then(|()| row.print_plain(out))?;
        }
    }
    Ok(())
}

/// Prints one of a list of ids. Without a form, that is the line which `delete --ids` reads.
pub fn print_id(id: &str, output: &Output, out: &mut dyn Write) -> io::Result<()> {
    match (output.json, output.csv, output.columns()) {
        (true, ..) => print_json(&serde_json::json!({ "id": id }), out),
        (_, true, _) => Row::default().text(id).write(out),
        (.., Some(_)) => writeln!(out, "{}", one_line(id)),
        _ => writeln!(out, "{id}"),
    }
}
