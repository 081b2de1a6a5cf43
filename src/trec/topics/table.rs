//! Reads topics that are rows of an id and a query, split by tabs, commas, semicolons or a colon.

use std::path::Path;

use super::{ID_NAMES, Record, TEXT_NAMES, TopicField};
use crate::error::{Error, Result};
use crate::input::rows::{Quotes, rows};

const MAX_TITLE_ROWS: usize = 20;

pub(super) fn records(path: &Path, text: &str) -> Result<Vec<Record>> {
    if let Some(records) = spaced_records(text) {
        return Ok(records);
    }
    let (title, text) = text.split_at(title_len(text));
    // Excel's `sep=;` holds the separator, as the first row would.
    let separator = separator(text);
    let is_declared = text.lines().next() == Some(&format!("sep={separator}"));
    let has_quotes = if separator == '\t' { quotes_its_cells(text) } else { separator != ':' };
    let (mut header, mut records) = (None, Vec::new());
    let title_lines = title.matches('\n').count() as u64;
    for row in rows(text, separator as u8, has_quotes).skip(is_declared.into()) {
        let (mut cells, line) = (row.cells, title_lines + row.line);
        if row.quotes == Quotes::Unclosed {
            return Err(Error::malformed(path, line, "a quote is never closed"));
        }
        if cells.len() < 2 {
            let message = "expected an id and a query, separated by a tab, a comma, a semicolon or \
                           a colon, the same on every line";
            return Err(Error::malformed(path, line, message));
        }
        if header.is_none() {
            header = Header::recognize(&cells);
            if header.is_some() {
                continue;
            }
        }
        let header = header.get_or_insert_with(Header::id_and_query);
        // Files that were joined repeat their header.
        if names_columns(&cells) && Header::recognize(&cells).is_some_and(|it| it.id == header.id) {
            continue;
        }
        // Queries often hold the separator unquoted, so the last column takes the rest of the row.
        if cells.len() > header.width {
            let last = cells.split_off(header.width - 1);
            cells.push(last.join(&separator.to_string()));
        }
        records.push(header.record(line, &cells));
    }
    // The Million Query track has a priority from 1 to 4 between the id and the query.
    let has_priority =
        |record: &Record| matches!(record.fields[0].as_bytes(), [b'1'..=b'4', b':', _, ..]);
    if separator == ':' && records.iter().all(has_priority) {
        records
            .iter_mut()
            .for_each(|record| record.fields[0] = record.fields[0][2..].trim().to_owned());
    }
    Ok(records)
}

/// The topics of a file in which a space ends the id on every line, as Terrier's do.
fn spaced_records(text: &str) -> Option<Vec<Record>> {
    const SEPARATORS: [char; 4] = ['\t', ',', ';', ':'];
    let record = |(line, text): (u64, &str)| {
        let (id, query) = text.trim().split_once(' ')?;
        let mut record = Record { id: id.to_owned(), ..Record::at(line) };
        record.offer(TopicField::Title, query);
        let is_id = id.contains(|c: char| c.is_ascii_digit()) && !id.contains(SEPARATORS);
        (is_id && !query.trim_start().starts_with(SEPARATORS) && !query.contains('\t'))
            .then_some(record)
    };
    (1..).zip(text.lines()).filter(|line| !line.1.trim().is_empty()).map(record).collect()
}

/// Whether a row is a header beyond doubt: it names both the id and a text.
fn names_columns(cells: &[String]) -> bool {
    let names = || cells.iter().map(|cell| cell.trim().to_lowercase());
    names().any(|name| ID_NAMES.contains(&&*name))
        && names().any(|name| TopicField::named(&name).is_some() || TEXT_NAMES.contains(&&*name))
}

/// The length of what stands above a header, unless some of that looks like a topic.
fn title_len(text: &str) -> usize {
    let mut len = 0;
    for line in text.split_inclusive('\n').take(MAX_TITLE_ROWS + 1) {
        let cells = match rows(line, separator(line) as u8, true).next() {
            Some(row) if row.quotes == Quotes::Unclosed => break,
            row => row.map_or(vec![String::new()], |row| row.cells),
        };
        if names_columns(&cells) {
            return len;
        }
        let id = cells[0].trim();
        let has_text = cells[1..].iter().any(|cell| !cell.trim().is_empty());
        // In a title, a space follows a comma or a colon.
        let is_prose = || !id.contains(|c: char| c.is_ascii_digit()) && cells[1].starts_with(' ');
        if has_text && !id.contains(' ') && !is_prose() {
            break;
        }
        len += line.len();
    }
    0
}

/// A tab anywhere in the first row wins, because ids and queries may hold the others.
fn separator(text: &str) -> char {
    let first = text.lines().find(|line| !line.trim().is_empty());
    first
        .filter(|line| !line.contains('\t'))
        .and_then(|line| line.chars().find(|c| matches!(c, ',' | ';' | ':')))
        .unwrap_or('\t')
}

/// Whether a TSV file is as a spreadsheet writes it, with quotes only around whole cells. In other
/// files a quote is part of the query.
fn quotes_its_cells(text: &str) -> bool {
    let takes_in_a_row = |cell: &String| cell.contains('\n') && cell.contains('\t');
    rows(text, b'\t', true)
        .all(|row| row.quotes == Quotes::AroundCells && !row.cells.iter().any(takes_in_a_row))
}

/// Which columns hold what.
struct Header {
    width: usize,
    id: usize,
    /// In order of preference.
    fields: Vec<(usize, TopicField)>,
}

impl Header {
    /// The columns of a file that does not name them.
    fn id_and_query() -> Self {
        Self { width: 2, id: 0, fields: vec![(1, TopicField::Title)] }
    }

    fn recognize(cells: &[String]) -> Option<Self> {
        let names: Vec<String> = cells.iter().map(|c| c.trim().to_lowercase()).collect();
        let column = |name: &&str| names.iter().position(|other| other == name);
        let id = ID_NAMES.iter().find_map(column)?;
        let named = names.iter().enumerate();
        let named = named.filter_map(|(i, name)| Some((i, TopicField::named(name)?)));
        let texts = TEXT_NAMES.iter().filter_map(column);
        let mut fields: Vec<_> = named.chain(texts.map(|i| (i, TopicField::Title))).collect();
        if fields.is_empty() {
            // `7:number` is a topic, while `number,utterance` is a header.
            if id != 0 {
                return None;
            }
            fields.push((1, TopicField::Title));
        }
        let width = cells.len();
        Some(Self { width, id, fields })
    }

    fn record(&self, line: u64, cells: &[String]) -> Record {
        let mut record = Record::at(line);
        let cell = |column: usize| cells.get(column).map_or("", |cell| cell.trim());
        record.id = cell(self.id).to_owned();
        for &(column, field) in &self.fields {
            record.offer(field, cell(column));
        }
        record
    }
}
