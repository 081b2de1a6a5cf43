//! Reads topics that are rows of an id and a query, split by tabs, commas, semicolons or a colon.

use std::path::Path;

use super::{ID_NAMES, Record, TEXT_NAMES, TopicField};
use crate::error::{Error, Result};

const MAX_TITLE_ROWS: usize = 20;

pub(super) fn records(path: &Path, text: &str) -> Result<Vec<Record>> {
    let (title, text) = text.split_at(title_len(text));
    // Excel's `sep=;` holds the separator, as the first row would.
    let separator = separator(text);
    let mut is_declared = text.lines().next() == Some(&format!("sep={separator}"));
    let has_quotes = match separator {
        '\t' => quotes_its_cells(text),
        other => other != ':',
    };
    let mut header: Option<Header> = None;
    let mut records = Vec::new();
    let mut rest = text;
    let mut next_line = 1 + title.matches('\n').count() as u64;
    while !rest.is_empty() {
        let line = next_line;
        let Some((mut cells, after)) = split_row(rest, separator, has_quotes) else {
            return Err(Error::malformed(path, line, "a quote is never closed"));
        };
        next_line += rest[..rest.len() - after.len()].matches('\n').count() as u64;
        rest = after;
        if std::mem::take(&mut is_declared) || cells.iter().all(|cell| cell.trim().is_empty()) {
            continue;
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
    Ok(records)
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
        let Some((cells, _)) = split_row(line, separator(line), true) else { break };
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
fn quotes_its_cells(mut text: &str) -> bool {
    while let Some(at) = text.find('"') {
        let Some(length) = quoted_length(&text[at..]) else { return false };
        let (before, cell, after) = (&text[..at], &text[at..at + length], &text[at + length..]);
        let is_whole = (before.is_empty() || before.ends_with(['\t', '\n']))
            && (after.is_empty() || after.starts_with(['\t', '\r', '\n']));
        // Such a cell would take in the next row.
        if !is_whole || cell.contains('\n') && cell.contains('\t') {
            return false;
        }
        text = after;
    }
    true
}

/// The cells of the first row and the text after it, or `None` if a quote stays open.
fn split_row(mut text: &str, separator: char, has_quotes: bool) -> Option<(Vec<String>, &str)> {
    let mut cells = Vec::new();
    loop {
        let quoted = if has_quotes && text.starts_with('"') { quoted_length(text)? } else { 0 };
        let end = text[quoted..].find([separator, '\n']);
        let (cell, rest) = text.split_at(end.map_or(text.len(), |end| quoted + end));
        cells.push(if quoted > 0 && cell.trim_end().len() == quoted {
            cell[1..quoted - 1].replace("\"\"", "\"")
        } else {
            cell.to_owned()
        });
        match rest.strip_prefix(separator) {
            Some(more) => text = more,
            None => return Some((cells, rest.strip_prefix('\n').unwrap_or(rest))),
        }
    }
}

/// The length of the quoted string that starts `text`, with both its quotes.
fn quoted_length(text: &str) -> Option<usize> {
    let mut length = 0;
    // A doubled quote reads as one string closing and the next opening.
    while let Some(inside) = text[length..].strip_prefix('"') {
        length += inside.find('"')? + 2;
    }
    Some(length)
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
