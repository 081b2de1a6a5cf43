//! Finds a table's separator, quoting and header in its first rows.

use std::borrow::Cow;
use std::ops::Range;

use super::cells::{Dialect, Quoting, Stop};
use crate::input::formats::row::{ID_KEYS, SAMPLE_ROWS, is_text_key};
use crate::input::formats::{line_end, newline_of};
use crate::input::is_among;

/// In the order of preference.
const SEPARATORS: [u8; 4] = *b"\t,;|";

/// The most rows of title above a header.
const MAX_TITLE_ROWS: usize = 20;

/// The longest name of a column that is still taken for one.
const MAX_NAME_BYTES: usize = 80;

pub(super) struct Row<'a> {
    pub(super) range: Range<usize>,
    pub(super) cells: Vec<Cow<'a, [u8]>>,
}

fn has_digit(cell: &[u8]) -> bool {
    cell.iter().any(u8::is_ascii_digit)
}

fn is_year(cell: &[u8]) -> bool {
    matches!(cell, [b'1', b'5'..=b'9', c, d, rest @ ..] | [b'2', b'0', c, d, rest @ ..]
        if c.is_ascii_digit() && d.is_ascii_digit() && !matches!(rest, [b'0'..=b'9' | b'.', ..]))
}

impl Row<'_> {
    /// Whether it has a name and then nothing but years.
    pub(super) fn has_years(&self) -> bool {
        !has_digit(&self.cells[0])
            && self.filled().count() > 1
            && self.filled().skip(1).all(is_year)
    }

    fn filled(&self) -> impl Iterator<Item = &[u8]> {
        self.cells.iter().map(|cell| cell.trim_ascii()).filter(|cell| !cell.is_empty())
    }

    fn usual_names(&self) -> usize {
        self.filled().filter(|cell| is_text_key(cell) || is_among(cell, &ID_KEYS)).count()
    }

    /// Whether it has a name and then years, or dates, or numbers that count up from the first.
    fn has_series(&self) -> bool {
        let numbered = Vec::from_iter(self.filled().filter(|cell| cell[0].is_ascii_digit()));
        let counts = |first: usize| {
            numbered.iter().zip(first..).all(|(cell, at)| *cell == at.to_string().as_bytes())
        };
        let is_ordered = numbered.is_sorted_by(|a, b| a < b) || numbered.is_sorted_by(|a, b| a > b);
        !has_digit(&self.cells[0])
            && (numbered.len() > 1 && numbered.iter().all(|cell| is_year(cell)) && is_ordered
                || numbered.len() > 2 && (counts(0) || counts(1)))
    }

    /// Whether its cells could be the names of columns.
    fn has_names(&self) -> bool {
        let is_name = |cell: &[u8]| {
            cell.len() <= MAX_NAME_BYTES && !cell[0].is_ascii_digit() && !cell.ends_with(b".")
        };
        self.filled().all(is_name) && !has_digit(&self.cells[0])
    }
}

/// The first rows of a file, as one dialect splits them. Empty rows are left out.
pub(super) struct Sample<'a> {
    pub(super) dialect: Dialect,
    pub(super) rows: Vec<Row<'a>>,
    /// The commonest number of cells.
    pub(super) width: usize,
    /// The quoted cells, and the quotes that this dialect does not explain.
    quoted: usize,
    strays: usize,
}

impl<'a> Sample<'a> {
    /// The sample in the dialect that fits `head` best. It starts at `from`.
    pub(super) fn best(
        head: &'a [u8],
        from: usize,
        is_whole: bool,
        separator: Option<u8>,
        adapts: bool,
    ) -> Self {
        let newline = newline_of(head);
        let present =
            SEPARATORS.into_iter().filter(|byte| separator.is_none() && head.contains(byte));
        let take = |separator, quoting| {
            Sample::take(
                head,
                from,
                is_whole,
                Dialect { separator, newline, quoting, adapts: false },
            )
        };
        let with_quoting = |separator| {
            let doubled = take(separator, Quoting::Doubled);
            if doubled.strays > 0 && memchr::memmem::find(head, b"\\\"").is_some() {
                let escaped = take(separator, Quoting::Backslash);
                if escaped.strays == 0 {
                    return escaped;
                }
            }
            match (separator, doubled.quoted, doubled.strays) {
                (b'\t', 0, 0) => take(separator, Quoting::WhereNeeded),
                (b'\t', quoted, strays) if 8 * strays > quoted => take(separator, Quoting::Literal),
                // A quote that opens a cell and one that ends another, rows later, are both text.
                (b'\t', quoted, _) if adapts && quoted < doubled.rows.len() => {
                    let dialect =
                        Dialect { quoting: Quoting::WhereNeeded, adapts, ..doubled.dialect };
                    let other = Sample::take(head, from, is_whole, dialect);
                    let is_regular = other.regular_rows(0) == other.rows.len();
                    if is_regular && other.rows.len() > doubled.rows.len() {
                        other
                    } else {
                        doubled
                    }
                }
                _ => doubled,
            }
        };
        let samples = present.chain(separator).map(with_quoting);
        // Of equals, `max_by_key` would take the last.
        let best = samples.min_by_key(|sample| std::cmp::Reverse(sample.merit()));
        let mut best = best.unwrap_or_else(|| take(b',', Quoting::Doubled));
        best.dialect.adapts = adapts;
        best
    }

    fn take(head: &'a [u8], mut at: usize, is_whole: bool, dialect: Dialect) -> Self {
        let mut sample = Sample { dialect, rows: Vec::new(), width: 0, quoted: 0, strays: 0 };
        while at < head.len() && sample.rows.len() < SAMPLE_ROWS {
            let (mut cells, mut quoted, mut strays) = (Vec::new(), 0, 0);
            // A first row that is longer than the head still shows its first cells.
            let is_end = is_whole || sample.rows.is_empty();
            let split = dialect.split(&head[at..], is_end, |cell| {
                quoted += usize::from(cell.is_quoted);
                strays += usize::from(!cell.is_quoted && cell.written.contains(&b'"'));
                cells.push(dialect.text(&cell));
            });
            let end = match split {
                Ok(len) => at + len,
                Err(Stop::Wait) => break,
                Err(Stop::Unclosed) => {
                    (cells, strays) = (Vec::new(), 1);
                    line_end(head, at, dialect.newline, true).unwrap_or(head.len())
                }
            };
            (sample.quoted, sample.strays) = (sample.quoted + quoted, sample.strays + strays);
            let row = Row { range: at..end, cells };
            if row.filled().next().is_some() {
                sample.rows.push(row);
            }
            at = end + 1;
        }
        let count =
            |width: usize| sample.rows.iter().filter(|row| row.cells.len() == width).count();
        let widths = sample.rows.iter().map(|row| row.cells.len());
        // A row of one cell is rather a title or a note.
        sample.width =
            widths.max_by_key(|&width| (width > 1, count(width), usize::MAX - width)).unwrap_or(1);
        sample
    }

    fn merit(&self) -> (bool, bool, bool, usize) {
        let header = self.usual_header().filter(|&at| self.rows[at].cells.len() > 1);
        let regular = if self.width > 1 { self.regular_rows(0) } else { 0 };
        let is_regular = 2 * regular > self.rows.len();
        let has_ids = is_regular && self.has_ids(0);
        (header.is_some(), has_ids, has_ids && self.dialect.separator == b'\t', regular)
    }

    /// How many rows from this one on have the commonest width.
    fn regular_rows(&self, first: usize) -> usize {
        self.rows[first..].iter().filter(|row| row.cells.len() == self.width).count()
    }

    /// The row that has the usual names of columns.
    pub(super) fn usual_header(&self) -> Option<usize> {
        let mut widest_above = 0;
        (0..).zip(&self.rows).take(MAX_TITLE_ROWS).position(|(at, row)| {
            if self.dialect.adapts && self.is_among_records(at) {
                return false;
            }
            let (names, filled) = (row.usual_names(), row.filled().count());
            let is_widest = filled > widest_above;
            widest_above = widest_above.max(filled);
            // A lone word is a title above regular rows, and a header above text with commas.
            let is_alone = row.cells.len() == 1
                && self.width > 1
                && 2 * self.regular_rows(0) >= self.rows.len();
            names >= 2 || names == 1 && is_widest && !is_alone && !has_digit(&row.cells[0])
        })
    }

    /// Whether a row is a record whatever its words: its id is like its neighbour's, or whole rows
    /// stand above it.
    fn is_among_records(&self, at: usize) -> bool {
        let (row, letters) = (&self.rows[at], |id: &[u8]| {
            Vec::from_iter(id.iter().copied().filter(|it| !it.is_ascii_digit()))
        });
        let is_like = |other: &Row<'_>| {
            has_digit(&other.cells[0]) && letters(&other.cells[0]) == letters(&row.cells[0])
        };
        let mut near = [at.wrapping_sub(1), at + 1].into_iter().filter_map(|it| self.rows.get(it));
        let whole = self.rows[..at].iter().filter(|it| {
            it.cells.len() == row.cells.len() && it.filled().count() == it.cells.len()
        });
        has_digit(&row.cells[0]) && near.any(is_like) || row.cells.len() > 1 && whole.count() >= 2
    }

    /// The row that would be the header if there is one: the first that is no title.
    pub(super) fn first_full_row(&self) -> usize {
        let is_full = |row: &Row<'_>| {
            row.cells.len() >= self.width
                && row.filled().count() >= self.width.min(2)
                && 3 * row.filled().count() >= self.width
        };
        self.rows.iter().take(MAX_TITLE_ROWS).position(is_full).unwrap_or(0)
    }

    /// Whether the row at `at` is a header, by how it differs from those below. `None` if it could
    /// be either.
    pub(super) fn is_header(&self, at: usize) -> Option<bool> {
        let (row, below) = self.rows.get(at..)?.split_first()?;
        if self.dialect.adapts
            && !below.is_empty()
            && row.has_series()
            && !below.iter().any(Row::has_series)
        {
            return Some(true);
        }
        if !row.has_names() || below.is_empty() {
            return Some(false);
        }
        let stands_out = |(column, name): (usize, &Cow<'_, [u8]>)| {
            let cells = || {
                below.iter().filter_map(|row| row.cells.get(column)).filter(|cell| !cell.is_empty())
            };
            let is_one_word = !name.trim_ascii().contains(&b' ');
            cells().next().is_some()
                && (!has_digit(name) && cells().all(|cell| has_digit(cell))
                    || is_one_word && cells().all(|cell| cell.trim_ascii().contains(&b' ')))
        };
        let differs = row.cells.iter().enumerate().any(stands_out);
        // The header of a survey has sentences too.
        let is_sentence = |cell: &[u8]| cell.iter().filter(|&&byte| byte == b' ').count() >= 4;
        (differs != row.filled().any(is_sentence)).then_some(differs)
    }

    /// How many rows of title stand above records that have ids and no header.
    pub(super) fn title_rows(&self) -> usize {
        let first = self.first_full_row();
        let is_title = |row: &Row<'_>| {
            let words = row.cells[0].trim_ascii();
            let id = words.split(|&byte| byte == b' ').next().unwrap_or_default();
            row.filled().count() == 1 && id.len() < words.len() && !has_digit(id)
        };
        if self.rows[..first].iter().all(is_title) && self.has_ids(first) { first } else { 0 }
    }

    /// Whether the first column holds ids from row `first` on, and not text or labels.
    pub(super) fn has_ids(&self, first: usize) -> bool {
        let rows = self.rows[first..].iter().filter(|row| row.cells.len() > 1);
        let mut ids: Vec<&[u8]> = rows.map(|row| row.cells[0].trim_ascii()).collect();
        // A few missing ids are faults of their rows.
        if 2 * ids.iter().filter(|id| id.is_empty()).count() >= ids.len() {
            return false;
        }
        let is_id = |id: &&&[u8]| !id.contains(&b' ') || id.len() <= 16 && has_digit(id);
        let (count, fitting) = (ids.len(), ids.iter().filter(is_id).count());
        ids.sort_unstable();
        ids.dedup();
        10 * fitting >= 9 * count && (count < 10 || 2 * ids.len() > count)
    }

    /// Whether a file whose name does not say so is a table. More is asked of one in a directory.
    pub(super) fn is_convincing(&self, is_named: bool) -> bool {
        let (count, regular) = (self.rows.len(), self.regular_rows(0));
        if let Some(at) = self.usual_header() {
            let (header, below) = (&self.rows[at], &self.rows[at + 1..]);
            let fitting = below.iter().filter(|row| row.cells.len() == header.cells.len()).count();
            // A table in Markdown starts with a bar.
            let is_markdown = self.dialect.separator == b'|' && header.cells[0].is_empty();
            let is_sure = header.usual_names() >= 2 && (at == 0 || is_named);
            let is_regular = fitting > 0 && 10 * fitting >= 9 * below.len() && header.has_names();
            let is_spaced = header.cells.get(1).is_none_or(|cell| cell.starts_with(b" "));
            return !is_markdown
                && (is_sure && (2 * fitting >= below.len() || !is_spaced)
                    || is_regular && !is_spaced);
        }
        if self.width < 2 {
            return false;
        }
        let first = self.first_full_row();
        let is_regular = self.regular_rows(first) == count - first && count - first >= 2;
        let starts_filled = || self.rows.iter().all(|row| !row.cells[0].trim_ascii().is_empty());
        if self.dialect.separator == b'\t' {
            let wide = self.rows.iter().filter(|row| row.cells.len() > 1).count();
            return match is_named {
                true => {
                    2 * wide > count && self.has_ids(first)
                        || is_regular && first == 0 && starts_filled()
                }
                false => count >= 3 && regular == count && self.has_ids(0),
            };
        }
        // In prose, a space follows a comma.
        let is_tight = |row: &Row<'_>| {
            row.cells[1..].iter().all(|cell| !cell.starts_with(b" ")) && !row.cells[1].is_empty()
        };
        is_named && is_regular && 2 * first < count && is_tight(&self.rows[first])
    }
}
