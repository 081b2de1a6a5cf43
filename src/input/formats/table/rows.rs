//! The rows of a table of topics or queries, which is in memory and has a known separator.

#![allow(missing_docs, reason = "it is public only for the binary")]

use super::cells::{Cell, Dialect, Quoting};

/// What the quotes of a row are like, from the best to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Quotes {
    AroundCells,
    WithinCell,
    ClosedEarly,
    Unclosed,
}

#[derive(Debug)]
pub struct Row<'a> {
    pub cells: Vec<String>,
    /// The row as it was written, without its line end.
    pub source: &'a str,
    pub line: u64,
    pub quotes: Quotes,
}

/// The spaces that follow the closing quote of a cell of `text`.
fn padding<'a>(cell: &Cell<'_>, text: &'a str) -> &'a str {
    let after = if cell.is_quoted { &text[cell.start + cell.written.len() + 2..] } else { "" };
    &after[..after.len() - after.trim_start_matches(' ').len()]
}

fn quotes_of(cell: &Cell<'_>, padding: &str) -> Quotes {
    match memchr::memchr(b'"', cell.written).filter(|_| !cell.is_quoted) {
        Some(0) => Quotes::ClosedEarly,
        None if padding.is_empty() => Quotes::AroundCells,
        _ => Quotes::WithinCell,
    }
}

/// Unless it `has_quotes`, every quote is text. Blank rows are left out.
pub fn rows(mut text: &str, separator: u8, has_quotes: bool) -> impl Iterator<Item = Row<'_>> {
    let quoting = if has_quotes { Quoting::Unpadded } else { Quoting::Literal };
    let (dialect, mut next_line) =
        (Dialect { separator, newline: b'\n', quoting, adapts: false }, 1);
    let all = std::iter::from_fn(move || {
        if text.is_empty() {
            return None;
        }
        let (mut cells, mut quotes, line) = (Vec::new(), Quotes::AroundCells, next_line);
        let split = dialect.split(text.as_bytes(), true, |cell| {
            let padding = padding(&cell, text);
            cells.push(String::from_utf8_lossy(&dialect.text(&cell)).into_owned() + padding);
            if has_quotes {
                quotes = quotes.max(quotes_of(&cell, padding));
            }
        });
        if split.is_err() {
            cells.push(text.to_owned());
            quotes = Quotes::Unclosed;
        }
        let (source, rest) = text.split_at(split.unwrap_or(text.len()));
        (text, next_line) =
            (rest.get(1..).unwrap_or(""), line + 1 + source.matches('\n').count() as u64);
        Some(Row { cells, source: source.trim_end_matches(['\r', '\n']), line, quotes })
    });
    all.filter(|row| row.cells.iter().any(|cell| !cell.trim().is_empty()))
}
