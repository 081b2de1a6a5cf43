//! Tells how a command went: its errors and warnings, what to do about them, and its exit status.

use std::fmt::Display;
use std::io::{self, Write};

use densetext::{Error, Warnings};
use unicode_width::UnicodeWidthStr;

use super::escape::harmless;

/// How a command ended, short of an error that stopped it. The values are exit statuses.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    Done = 0,
    NothingFound = 1,
    /// It went on past errors, which it has reported.
    Faulty = 2,
}

/// Prints a line on standard error, which may be closed.
pub fn say(message: impl Display) {
    let _ = writeln!(io::stderr(), "{}", harmless(&message.to_string()));
}

/// Prints what some queries have had to say.
pub fn warnings(warnings: &Warnings) {
    warnings.take().into_iter().for_each(|warning| say(format!("warning: {warning}")));
}

pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let output = match error.downcast_ref::<Error>() {
        Some(Error::Output(error)) => Some(error),
        _ => error.downcast_ref::<io::Error>(),
    };
    output.is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}

pub fn error(error: &anyhow::Error) {
    say(format!("error: {error:#}"));
    let advice = match error.downcast_ref::<Error>() {
        Some(Error::Exists(_)) => {
            "Pass --force to replace it, or use `densetext add` to add to it."
        }
        Some(Error::Locked(_)) => {
            "Pass --wait SECONDS to wait for it. Searches are not held up by it."
        }
        Some(Error::DuplicateId { .. }) => {
            "Pass --duplicates skip to keep the first, or --duplicates rename to keep both. With add and sync, --replace keeps the last."
        }
        Some(Error::AmbiguousDate { .. }) => "Pass --dates day-first or --dates month-first.",
        Some(Error::Damaged { .. }) => {
            "`densetext verify` tells what is lost, and `densetext export --skip-bad` rescues the rest."
        }
        _ => return,
    };
    say(format!("  {advice}"));
}

/// `error` with `advice` on a line below it.
pub fn advise(error: impl Display, advice: &str) -> anyhow::Error {
    anyhow::anyhow!("{error}\n  {advice}")
}

/// The error of a query, with a mark under the place of a fault in its syntax.
pub fn query_error(error: Error, query: &str) -> anyhow::Error {
    const CONTEXT: usize = 60;
    let Error::Syntax { position, ref message, .. } = error else {
        return error.into();
    };
    let part = |skip: usize, take: usize| -> String {
        let chars = query.chars().skip(skip).take(take);
        chars.map(|c| if c.is_whitespace() { ' ' } else { c }).collect()
    };
    let before = harmless(&part(position.saturating_sub(CONTEXT), position.min(CONTEXT)));
    let marked = format!("{before}{}\n  {}^", part(position, CONTEXT), " ".repeat(before.width()));
    let is_whole_regex = message.starts_with("in the regular expression");
    let advice =
        if is_whole_regex { "" } else { "\n  For plain text, pass --as words or --as phrase." };
    advise(error, &format!("{marked}{advice}"))
}
