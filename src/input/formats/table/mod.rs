//! CSV and TSV, with or without a header.

mod cells;
pub mod rows;
mod sniff;

use super::row::{Member, Schema};
use super::{Frame, line_end};
use crate::input::Format;
use crate::input::chunk::InputEntry;
use cells::{Dialect, Stop};
use sniff::{Row, Sample};

/// The most cells in a row. Excel stops at 16,384.
const MAX_COLUMNS: usize = 1 << 16;

pub(in crate::input) struct Table {
    dialect: Dialect,
    /// The name of each column, and whether the file gave it.
    columns: Vec<(Vec<u8>, bool)>,
    /// The header as it was written. Files that were joined repeat it.
    header: Vec<u8>,
}

/// The separator that Excel's first line `sep=;` gives, and the length of that line.
fn declared_separator(head: &[u8]) -> Option<(u8, usize)> {
    match *head {
        [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', separator, b'\r' | b'\n', ..]
            if separator.is_ascii() && !b"\"\r\n".contains(&separator) =>
        {
            Some((separator, 6))
        }
        _ => None,
    }
}

pub(in crate::input) fn is_table(head: &[u8], is_whole: bool, entry: &InputEntry) -> bool {
    const MAY_HOLD_ONE: [&str; 8] = ["", "txt", "dat", "data", "train", "test", "dev", "out"];
    entry.has_extension(&["csv", "tsv", "tab", "psv"])
        || declared_separator(head).is_some()
        || (entry.is_named || entry.has_extension(&MAY_HOLD_ONE))
            && Sample::best(head, 0, is_whole, None, entry.options.is_latest())
                .is_convincing(entry.is_named)
}

/// The table that starts with `head`, where its first record is, and how its rows are read.
pub(super) fn open(
    format: Format,
    head: &[u8],
    is_whole: bool,
    entry: &InputEntry,
    warnings: &mut Vec<String>,
) -> (Table, usize, Schema) {
    let (options, declared) = (&entry.options, declared_separator(head));
    let separator = options.separator.map(|separator| separator as u8);
    let separator = separator.or(declared.map(|declared| declared.0));
    let separator = separator.or((format == Format::Tsv).then_some(b'\t'));
    let mut start = declared.map_or(0, |declared| declared.1);
    let mut sample = Sample::best(head, start, is_whole, separator, options.is_latest());
    // The commas in a TSV file of one column are text.
    if separator.is_none() && entry.has_extension(&["tsv"]) && !sample.is_convincing(true) {
        sample = Sample::best(head, start, is_whole, Some(b'\t'), options.is_latest());
    }
    let header = find_header(&sample, options.header, warnings);
    if let (None, titles @ 1..) = (header, sample.title_rows()) {
        sample.rows.drain(..titles);
        start = sample.rows[0].range.start;
        warnings.push("what stands above the first record is left out".to_owned());
    }
    let columns = match header {
        Some(at) => named_columns(&sample.rows[at]),
        None => unnamed_columns(&sample),
    };
    let mut table = Table { dialect: sample.dialect, columns, header: Vec::new() };
    if let Some(at) = header {
        let range = sample.rows[at].range.clone();
        (start, table.header) = (range.end, head[range].trim_ascii().to_vec());
        if at > 0 {
            warnings.push("what stands above the header is left out".to_owned());
        }
    }
    let below = &sample.rows[header.map_or(0, |at| at + 1)..];
    let rows = below.iter().filter_map(|row| table.members(&head[row.range.clone()]).ok());
    // The names count even if no row is short enough for the sample.
    let names = table.columns.iter().map(|column| Member::cell(&*column.0, &b""[..])).collect();
    let schema = Schema::choose(&[names].into_iter().chain(rows).collect::<Vec<_>>(), options);
    (table, start, schema)
}

fn find_header(
    sample: &Sample<'_>,
    told: Option<bool>,
    warnings: &mut Vec<String>,
) -> Option<usize> {
    if told == Some(false) || sample.rows.is_empty() {
        return None;
    }
    sample.usual_header().or_else(|| {
        let at = sample.first_full_row();
        let has_years = sample.dialect.adapts && sample.rows[at].has_years();
        let found = || sample.is_header(at).filter(|&is_header| is_header || !has_years);
        let is_header = told.or_else(found).unwrap_or_else(|| {
            // CSV files mostly have a header, and TSV files mostly have none.
            let is_header = sample.dialect.separator != b'\t' && !has_years;
            warnings.push(String::from(match is_header {
                true => "its first row is taken for a header: if it is a record, pass --no-header",
                false => "its first row is taken for a record: if it is a header, pass --header",
            }));
            is_header
        });
        is_header.then_some(at)
    })
}

fn numbered(column: usize) -> (Vec<u8>, bool) {
    (format!("column{}", column + 1).into_bytes(), false)
}

fn named_columns(header: &Row<'_>) -> Vec<(Vec<u8>, bool)> {
    let mut seen = foldhash::HashSet::default();
    let name = |(column, cell): (usize, &[u8])| match cell.trim_ascii() {
        [] => numbered(column),
        name if seen.insert(name.to_ascii_lowercase()) => (name.to_vec(), true),
        name => ([name, format!("#{}", column + 1).as_bytes()].concat(), true),
    };
    header.cells.iter().map(|cell| &**cell).enumerate().map(name).collect()
}

fn unnamed_columns(sample: &Sample<'_>) -> Vec<(Vec<u8>, bool)> {
    let is_filled = |column: usize| {
        sample.rows.iter().any(|row| row.cells.get(column).is_some_and(|cell| !cell.is_empty()))
    };
    let used = (0..sample.width).rfind(|&column| is_filled(column)).map_or(1, |last| last + 1);
    let names: &[&str] = match (sample.has_ids(0), used) {
        (_, 1) if sample.width == 1 => &["text"],
        (true, ..=2) => &["id", "text"],
        (true, _) => &["id"],
        (false, _) => &[],
    };
    let name = |column: usize| match names.get(column) {
        Some(name) => (name.as_bytes().to_vec(), true),
        None => numbered(column),
    };
    (0..sample.width).map(name).collect()
}

impl Table {
    pub(super) fn name(&self) -> &'static str {
        if self.dialect.separator == b'\t' { "TSV" } else { "CSV" }
    }

    /// Its separator, and whether it has a header.
    pub(in crate::input) fn layout(&self) -> (u8, bool) {
        (self.dialect.separator, !self.header.is_empty())
    }

    pub(super) fn newline(&self) -> u8 {
        self.dialect.newline
    }

    pub(super) fn next(&self, bytes: &[u8], is_end: bool) -> Frame {
        let Dialect { separator, newline, .. } = self.dialect;
        let start = bytes.iter().take_while(|&&byte| byte == b'\n' || byte == b'\r').count();
        let len = match self.dialect.row_len(&bytes[start..], is_end) {
            Ok(0) | Err(Stop::Wait) => return Frame::Wait(start),
            Ok(len) => len,
            Err(Stop::Unclosed) => {
                let end = line_end(bytes, start, newline, true).unwrap_or(bytes.len());
                return Frame::Bad(
                    start..end,
                    "a quote opens a cell in this row and is not closed",
                );
            }
        };
        let row = &bytes[start..start + len];
        let is_empty = row.iter().all(|&byte| byte == separator || b" \t\r\"\x1A".contains(&byte));
        let bare = row.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(row).trim_ascii();
        match is_empty || bare == self.header {
            true => Frame::Skip(start + len),
            false => Frame::Record(start..start + len),
        }
    }

    /// The cells of a row, under the names of their columns.
    pub(super) fn members<'a>(&'a self, row: &'a [u8]) -> Result<Vec<Member<'a>>, String> {
        let (width, dialect) = (self.columns.len(), &self.dialect);
        let (mut members, mut count, mut filled) = (Vec::with_capacity(width), 0, 0);
        let mut last_start = None;
        let split = dialect.split(row, true, |cell| {
            match self.columns.get(count) {
                Some((name, is_given)) if *is_given || !cell.written.is_empty() => {
                    members.push(Member::cell(&**name, dialect.text(&cell)));
                    last_start = (count + 1 == width && !cell.is_quoted).then_some(cell.start);
                }
                _ => {}
            }
            count += 1;
            filled = if cell.written.trim_ascii().is_empty() { filled } else { count };
        });
        split.map_err(|_| "a quote opens a cell in this row and is not closed")?;
        if count > MAX_COLUMNS {
            return Err(format!("this row has more than {MAX_COLUMNS} cells"));
        }
        // Where a row is an id and a text, nothing else can be meant.
        let takes_rest =
            width <= 2 && self.columns.last().is_some_and(|last| super::row::is_text_key(&last.0));
        if let (true, Some(start), Some(last)) =
            (takes_rest && filled > width, last_start, members.last_mut())
        {
            last.string = Some(row[start..].strip_suffix(b"\r").unwrap_or(&row[start..]).into());
        } else if filled > width || count == 1 && width > 1 {
            let separator = char::from(dialect.separator);
            let cells = if count == 1 { "cell" } else { "cells" };
            return Err(format!(
                "this row has {count} {cells} where the table has {width}, split at {separator:?} \
                 (--separator names another character)"
            ));
        }
        Ok(members)
    }
}
