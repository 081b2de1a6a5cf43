//! Writes CSV that is safe to open in a spreadsheet.

use std::fmt::Display;
use std::io::{self, Write};

use densetext::Selection;
use serde_json::Value;

use super::escape::harmless;

/// The cells of one line.
#[derive(Clone, Default)]
pub struct Row(Vec<String>);

impl Row {
    /// Adds a number, or an empty cell.
    pub fn number(mut self, number: impl Display) -> Row {
        self.0.push(number.to_string());
        self
    }

    /// Adds users' text. What a spreadsheet would run as a formula gets an apostrophe before it.
    pub fn text(mut self, text: &str) -> Row {
        let is_formula =
            text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
                || text.starts_with(['\t', '\r']);
        let is_number = text.strip_prefix('-').is_some_and(|rest| {
            rest.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.')
                && rest.parse::<f64>().is_ok()
        });
        self.0.push(if is_formula && !is_number { "'" } else { "" }.to_owned() + &harmless(text));
        self
    }

    pub fn texts<S: AsRef<str>>(self, texts: impl IntoIterator<Item = S>) -> Row {
        texts.into_iter().fold(self, |row, text| row.text(text.as_ref()))
    }

    pub fn then(mut self, rest: Row) -> Row {
        self.0.extend(rest.0);
        self
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        for (place, cell) in self.0.iter().enumerate() {
            let comma = if place > 0 { "," } else { "" };
            // Spreadsheets may also split at semicolons and tabs, which would start a new cell
            // with no apostrophe.
            match cell.contains([',', '"', '\n', ';', '\t']) {
                true => write!(out, "{comma}\"{}\"", cell.replace('"', "\"\""))?,
                false => write!(out, "{comma}{cell}")?,
            }
        }
        writeln!(out)
    }
}

/// A command's own `columns`, and then the shown fields. A field that has the name of one of those
/// columns is headed `field:NAME`.
pub fn header(columns: &[&str], shown: Option<&Selection>) -> Row {
    let heading = |name: &String| match columns.contains(&name.as_str()) || name == "query_id" {
        true => format!("field:{name}"),
        false => name.clone(),
    };
    Row::default().texts(columns).texts(shown.into_iter().flat_map(Selection::names).map(heading))
}

/// A field's value as one cell. The values of a list have semicolons between them.
pub fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        Value::Array(values) => Vec::from_iter(values.iter().map(cell)).join("; "),
        other => other.to_string(),
    }
}

/// Holds a header back until there is a row or a flush, so that an error prints no table.
pub struct Headed<W> {
    pub header: Option<Row>,
    pub out: W,
}

impl<W: Write> Write for Headed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.header.take().map_or(Ok(()), |header| header.write(&mut self.out))?;
        self.out.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.write(&[]).and_then(|_| self.out.flush())
    }
}
