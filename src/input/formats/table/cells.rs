//! Splits rows into cells.
//!
//! The `csv` crate takes any quote for one that opens a cell, and then reads on through other rows
//! without complaint. Files such as MS MARCO's have quotes that are only text, and a quote that is
//! never closed must be an error with its line.

use std::borrow::Cow;

use memchr::{memchr, memchr2, memchr3};

/// What a quote at the start of a cell means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Quoting {
    /// It opens the cell, and `""` within stands for a quote.
    Doubled,
    /// The same, but it must come before any space, and text after the closing one is kept.
    Unpadded,
    /// It opens the cell, and `\"` within stands for a quote, as Spark and MySQL write it.
    Backslash,
    /// It opens a cell that could not be written without it, and is text otherwise.
    WhereNeeded,
    /// It is text.
    Literal,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Dialect {
    pub(super) separator: u8,
    pub(super) newline: u8,
    pub(super) quoting: Quoting,
    /// Whether a cell may be quoted in a way that the first rows did not show.
    pub(super) adapts: bool,
}

/// Why a row cannot be split.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Stop {
    /// More bytes are needed.
    Wait,
    /// A quote opens a cell and nothing closes it.
    Unclosed,
}

pub(super) struct Cell<'a> {
    /// What stands between its quotes, or all of it.
    pub(super) written: &'a [u8],
    pub(super) is_quoted: bool,
    /// What stands before a quote within it.
    escape: u8,
    /// Where it starts in its row.
    pub(super) start: usize,
}

impl Dialect {
    /// The length of the first row, without its line end.
    pub(super) fn row_len(&self, bytes: &[u8], is_end: bool) -> Result<usize, Stop> {
        let stop = match self.quoting {
            Quoting::Literal => memchr(self.newline, bytes),
            _ => memchr2(self.newline, b'"', bytes),
        };
        match stop {
            Some(at) if bytes[at] == b'"' => self.split(bytes, is_end, |_| {}),
            Some(len) => Ok(len),
            None if is_end => Ok(bytes.len()),
            None => Err(Stop::Wait),
        }
    }

    /// Gives `visit` each cell of the first row, and returns the length of that.
    pub(super) fn split<'a>(
        &self,
        bytes: &'a [u8],
        is_end: bool,
        mut visit: impl FnMut(Cell<'a>),
    ) -> Result<usize, Stop> {
        let mut start = 0;
        loop {
            let own = if self.escapes_late(&bytes[start..]) {
                Dialect { quoting: Quoting::Backslash, ..*self }
            } else {
                *self
            };
            let escape = if own.quoting == Quoting::Backslash { b'\\' } else { b'"' };
            let end = match own.quoted(bytes, start, is_end)? {
                Some((written, end)) => {
                    visit(Cell { written, is_quoted: written.len() < end - start, escape, start });
                    end
                }
                None => {
                    let len = memchr2(self.separator, self.newline, &bytes[start..]);
                    let end = len.map(|len| start + len).or(is_end.then_some(bytes.len()));
                    let end = end.ok_or(Stop::Wait)?;
                    let mut written = &bytes[start..end];
                    if bytes.get(end) != Some(&self.separator) {
                        written = written.strip_suffix(b"\r").unwrap_or(written);
                    }
                    visit(Cell { written, is_quoted: false, escape, start });
                    end
                }
            };
            if bytes.get(end) != Some(&self.separator) {
                return Ok(end);
            }
            start = end + 1;
        }
    }

    /// Whether `cell` is in quotes, and the first quote within them has a backslash and cannot close it.
    fn escapes_late(&self, cell: &[u8]) -> bool {
        let may = self.adapts
            && matches!(self.quoting, Quoting::Doubled | Quoting::WhereNeeded)
            && cell.starts_with(b"\"");
        let Some(at) = may.then(|| memchr(b'"', &cell[1..])).flatten() else { return false };
        let next = cell.get(self.skip_padding(cell, at + 2));
        cell[at] == b'\\'
            && next.is_some_and(|next| ![self.separator, self.newline, b'"'].contains(next))
    }

    /// Whether `line` starts as the row in `bytes` does, with the like of an id and a separator.
    fn starts_row(&self, bytes: &[u8], line: &[u8], is_end: bool) -> Result<bool, Stop> {
        let first = |row: &'_ [u8]| memchr2(self.separator, self.newline, row);
        let Some(len) = first(line) else {
            return if is_end { Ok(false) } else { Err(Stop::Wait) };
        };
        let shape = |id: &[u8]| (id.iter().any(u8::is_ascii_digit), id.contains(&b' '));
        let own = &bytes[..first(bytes).unwrap_or(0)];
        Ok(line[len] == self.separator
            && (own.starts_with(b"\"") || shape(own) == shape(&line[..len])))
    }

    fn skip_padding(&self, bytes: &[u8], at: usize) -> usize {
        let is_padding = |&&byte: &&u8| {
            matches!(byte, b' ' | b'\r') && byte != self.separator && byte != self.newline
        };
        at + bytes[at..].iter().take_while(is_padding).count()
    }

    /// The content and the end of the cell at `start`, if it is in quotes.
    fn quoted<'a>(
        &self,
        bytes: &'a [u8],
        start: usize,
        is_end: bool,
    ) -> Result<Option<(&'a [u8], usize)>, Stop> {
        let is_unpadded = self.quoting == Quoting::Unpadded;
        let opening = if is_unpadded { start } else { self.skip_padding(bytes, start) };
        if self.quoting == Quoting::Literal || bytes.get(opening) != Some(&b'"') {
            return Ok(None);
        }
        let is_unsure = self.quoting == Quoting::WhereNeeded;
        let other = match self.quoting {
            Quoting::Backslash => b'\\',
            Quoting::WhereNeeded => self.separator,
            _ => b'"',
        };
        let (mut at, mut has_lines, mut is_needed) = (opening + 1, false, false);
        let mut has_separator = false;
        let closing = loop {
            let found = bytes.get(at..).and_then(|rest| memchr3(b'"', self.newline, other, rest));
            match found.map(|len| (at + len, bytes[at + len])) {
                None if !is_end => return Err(Stop::Wait),
                None if is_unsure => return Ok(None),
                None => return Err(Stop::Unclosed),
                Some((quote, b'"')) if bytes.get(quote + 1) != Some(&b'"') => break quote,
                Some((escape, b'"' | b'\\')) => at = escape + 2,
                Some((other, byte)) => {
                    if is_unsure
                        && self.adapts
                        && byte == self.newline
                        && self.starts_row(bytes, &bytes[other + 1..], is_end)?
                    {
                        return Ok(None);
                    }
                    has_lines |= byte == self.newline;
                    has_separator |= byte != self.newline;
                    at = other + 1;
                }
            }
            is_needed = true;
            // That is the next row.
            if is_unsure && !self.adapts && has_lines && has_separator {
                return Ok(None);
            }
        };
        let end = self.skip_padding(bytes, closing + 1);
        match bytes.get(end) {
            None if !is_end => Err(Stop::Wait),
            Some(&next) if next != self.separator && next != self.newline => {
                if is_unpadded {
                    let len = memchr2(self.separator, self.newline, &bytes[end..]);
                    let end = len.map_or(bytes.len(), |len| end + len);
                    return Ok(Some((&bytes[start..end], end)));
                }
                if has_lines && !is_unsure { Err(Stop::Unclosed) } else { Ok(None) }
            }
            _ => Ok((is_needed || !is_unsure).then_some((&bytes[opening + 1..closing], end))),
        }
    }

    /// The text of a cell.
    pub(super) fn text<'a>(&self, cell: &Cell<'a>) -> Cow<'a, [u8]> {
        let escape = cell.escape;
        let next_escape = |rest| memchr2(b'"', escape, rest).filter(|_| cell.is_quoted);
        let (mut rest, mut text) = (cell.written, Vec::new());
        while let Some(at) = next_escape(rest) {
            let is_pair = rest.get(at + 1).is_some_and(|&next| next == b'"' || next == escape);
            text.extend_from_slice(&rest[..at]);
            text.push(rest[at + usize::from(is_pair)]);
            rest = &rest[at + 1 + usize::from(is_pair)..];
        }
        if text.is_empty() {
            return rest.into();
        }
        text.extend_from_slice(rest);
        text.into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn written_cells_are_read_back_and_a_part_of_a_row_is_never_taken_for_all() {
        let pieces = ["a", "b c", "\"", ",", "\t", "\n", "\r\n", "\\", " ", "é"];
        let mut random = fastrand::Rng::with_seed(11);
        for round in 0..3000 {
            let quoting = [Quoting::Doubled, Quoting::Backslash][round % 2];
            let dialect =
                Dialect { separator: b",\t;"[round % 3], newline: b'\n', quoting, adapts: false };
            let mut text = || (0..random.usize(..5)).map(|_| pieces[random.usize(..10)]).collect();
            let cells: [String; 3] = [text(), text(), text()];
            let write = |cell: &String| match quoting {
                _ if !cell.contains(['"', '\n', char::from(dialect.separator)]) => cell.clone(),
                Quoting::Doubled => format!("\"{}\"", cell.replace('"', "\"\"")),
                _ => format!("\"{}\"", cell.replace('\\', "\\\\").replace('"', "\\\"")),
            };
            let row = cells.each_ref().map(write).join(&char::from(dialect.separator).to_string());
            let (file, mut read) = (format!("{row}\r\nnext"), Vec::new());
            let len = dialect.split(file.as_bytes(), false, |cell| read.push(dialect.text(&cell)));
            assert_eq!(len, Ok(row.len() + 1), "{file:?}");
            assert_eq!(read, cells.each_ref().map(String::as_bytes), "{file:?}");
            assert_eq!(dialect.row_len(file.as_bytes(), false), len);
            for cut in 0..=row.len() + 1 {
                assert_eq!(dialect.row_len(&file.as_bytes()[..cut], false), Err(Stop::Wait));
            }
        }
    }
}
