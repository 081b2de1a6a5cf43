//! What `next` and `terms` share: each lists words with their counts, the commonest first.

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;

use densetext::{Database, Query, Warnings};
use serde::Serialize;

use super::hints;
use crate::flags::{Matching, Output, Reading};
use crate::output::escape::{one_line, print_json};
use crate::output::report::{self, Outcome};
use crate::output::sheet::Row;
use crate::output::terminal;

#[derive(clap::Args)]
pub struct Listing {
    /// The database
    db: PathBuf,
    /// List only the N commonest words [default: all]
    #[arg(short, value_name = "N")]
    k: Option<usize>,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    pub matching: Matching,
}

impl Listing {
    /// Prints what `list` gives for the query `text`. `cells` gives an entry's word and counts, and
    /// `names` are theirs.
    pub fn run<T: Serialize, const N: usize>(
        &self,
        text: &str,
        list: impl Fn(&Database, &Query) -> densetext::Result<Vec<T>>,
        (word_name, names): (&str, [&str; N]),
        cells: impl Fn(&T) -> (&str, [u64; N]),
    ) -> anyhow::Result<Outcome> {
        let (db, warnings) = (Database::open(&self.db)?, Warnings::default());
        let entries = (self.matching.query(text, Reading::Query))
            .and_then(|query| list(&db, &query.warn_to(&warnings)))
            .map_err(|error| report::query_error(error, text))?;
        let mut out = terminal::stdout();
        let has_heading = io::stdout().is_terminal() && !self.output.json && !entries.is_empty();
        if self.output.csv {
            Row::default().text(word_name).texts(names).write(&mut out)?;
        } else if has_heading {
            writeln!(out, "{}{word_name}", names.map(|name| format!("{name:>11}\t")).concat())?;
        }
        let width = if has_heading { 11 } else { 0 };
        for entry in entries.iter().take(self.k.unwrap_or(usize::MAX)) {
            let (word, counts) = cells(entry);
            if self.output.json {
                print_json(entry, &mut out)?;
            } else if self.output.csv {
                counts.into_iter().fold(Row::default().text(word), Row::number).write(&mut out)?;
            } else {
                counts.iter().try_for_each(|count| write!(out, "{count:>width$}\t"))?;
                writeln!(out, "{}", one_line(word))?;
            }
        }
        out.flush()?;
        report::warnings(&warnings);
        hints::offer(&db, &self.matching, Some(text), !entries.is_empty(), self.output.json);
        Ok(Outcome::Done)
    }
}
