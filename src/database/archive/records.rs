//! Documents as the text that an archive compresses.
//!
//! A record is a row of pieces, each ended by a control character. No length or offset is
//! written, and whatever follows from the record before is left out, so that between two like
//! documents there is only one separator, which costs a word code next to nothing.

use std::collections::HashMap;
use std::io::{self, BufRead};

use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use crate::compress::damaged;
use crate::document::{Content, Document, Field, MAX_DOCUMENT_BYTES, Syntax, extents};

const END: u8 = 0x1F;
/// Stands before itself or [`END`] within a piece.
const QUOTE: u8 = 0x10;

/// The first shapes that are no longer than this get numbers, up to this many.
const MAX_NUMBERED_LEN: usize = 4096;
const MAX_NUMBERED: usize = 4096;

/// What documents of one kind have in common.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Shape {
    markup: bool,
    /// The number of its syntax, unless that is 0 or 1, which `markup` tells.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    syntax: Option<u8>,
    fields: Vec<(String, Role)>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Role {
    Text,
    Hidden,
    Value,
    Id,
    Number,
}

impl Role {
    fn of(content: &Content) -> Role {
        match content {
            Content::Extent { searched: true, .. } => Role::Text,
            Content::Extent { searched: false, .. } => Role::Hidden,
            Content::Json(_) => Role::Value,
            Content::Id { quoted: true } => Role::Id,
            Content::Id { quoted: false } => Role::Number,
        }
    }
}

/// The record before, which the next is told against.
#[derive(Default)]
struct Last {
    shape: Shape,
    source: u32,
    id: String,
}

/// `id` with its last number raised by one. Leading zeros stay while there is room for them.
fn next_id(id: &str) -> Option<String> {
    let end = id.rfind(|c: char| c.is_ascii_digit())? + 1;
    let kept = id[..end].trim_end_matches('9');
    let (start, digit) = match kept.as_bytes().last() {
        Some(digit @ b'0'..=b'8') => (&kept[..kept.len() - 1], char::from(digit + 1)),
        _ => (kept, '1'),
    };
    Some(format!("{start}{digit}{}{}", "0".repeat(end - kept.len()), &id[end..]))
}

pub(super) fn write_piece(mut piece: &[u8], out: &mut Vec<u8>) {
    while let Some(at) = memchr::memchr2(END, QUOTE, piece) {
        out.extend_from_slice(&piece[..at]);
        out.extend([QUOTE, piece[at]]);
        piece = &piece[at + 1..];
    }
    out.extend_from_slice(piece);
    out.push(END);
}

/// Appends the next piece to `out`, which may have no more than a document's bytes.
pub(super) fn read_piece(input: &mut impl BufRead, out: &mut Vec<u8>) -> io::Result<()> {
    let mut is_quoted = false;
    loop {
        let bytes = input.fill_buf()?;
        let stop = memchr::memchr2(END, QUOTE, bytes).unwrap_or(bytes.len());
        let len = if is_quoted { 1 } else { stop };
        if bytes.is_empty() {
            return Err(damaged("it ends too early"));
        } else if out.len() + len > MAX_DOCUMENT_BYTES {
            return Err(damaged("it is larger than 1 GiB"));
        }
        out.extend_from_slice(&bytes[..len]);
        let control = bytes.get(len).copied().filter(|_| !is_quoted);
        input.consume(len + usize::from(control.is_some()));
        if control == Some(END) {
            return Ok(());
        }
        is_quoted = control.is_some();
    }
}

pub(super) fn piece(input: &mut impl BufRead) -> io::Result<Vec<u8>> {
    let mut piece = Vec::new();
    read_piece(input, &mut piece).map(|()| piece)
}

#[derive(Default)]
pub(super) struct RecordWriter {
    last: Last,
    numbers: HashMap<Vec<u8>, usize>,
}

impl RecordWriter {
    /// Appends a document that came from the input file with this number.
    pub(super) fn write(&mut self, document: &Document, source: u32, out: &mut Vec<u8>) {
        write_piece(&self.shape(document), out);
        match source.wrapping_sub(std::mem::replace(&mut self.last.source, source)) {
            0 => write_piece(b"", out),
            1 => write_piece(b"+", out),
            _ => write_piece(source.to_string().as_bytes(), out),
        }
        let is_next = next_id(&self.last.id).is_some_and(|next| next == document.id);
        write_piece(if is_next { b"" } else { document.id.as_bytes() }, out);
        self.last.id.clone_from(&document.id);

        let raw = document.raw.as_slice();
        let mut ranges = extents(&document.fields, raw.len()).map(|extent| extent.1).peekable();
        write_piece(&raw[..ranges.peek().map_or(raw.len(), |first| first.start)], out);
        for field in &document.fields {
            match &field.content {
                Content::Extent { .. } => write_piece(&raw[ranges.next().unwrap_or(0..0)], out),
                Content::Json(json) => write_piece(json, out),
                Content::Id { .. } => {}
            }
        }
    }

    /// Nothing for the last shape, a number for a known one, or else the shape itself.
    fn shape(&mut self, document: &Document) -> Vec<u8> {
        let (markup, last) = (document.syntax.is_marked(), &mut self.last.shape);
        let syntax = Some(document.syntax.number()).filter(|&number| number > 1);
        let fields = document.fields.iter().map(|field| (&*field.name, Role::of(&field.content)));
        let last_fields = last.fields.iter().map(|(name, role)| (name.as_str(), *role));
        if (markup, syntax) == (last.markup, last.syntax) && fields.clone().eq(last_fields) {
            return Vec::new();
        }
        *last = Shape {
            markup,
            syntax,
            fields: fields.map(|(name, role)| (name.into(), role)).collect(),
        };
        let json = serde_json::to_vec(last).expect("a shape is plain data");
        if let Some(number) = self.numbers.get(&json) {
            return number.to_string().into_bytes();
        }
        if json.len() <= MAX_NUMBERED_LEN && self.numbers.len() < MAX_NUMBERED {
            self.numbers.insert(json.clone(), self.numbers.len());
        }
        json
    }
}

#[derive(Default)]
pub(super) struct RecordReader {
    last: Last,
    numbered: Vec<Shape>,
}

fn number<T: std::str::FromStr>(digits: &[u8]) -> Option<T> {
    str::from_utf8(digits).ok()?.parse().ok()
}

/// An export prints such bytes as they are, within a line of JSON.
fn check_value(json: &[u8]) -> io::Result<()> {
    match serde_json::from_slice::<IgnoredAny>(json) {
        Ok(_) if !json.contains(&b'\n') => Ok(()),
        _ => Err(damaged("one of its values is not a line of JSON")),
    }
}

impl RecordReader {
    /// The next document, and the number of its input file.
    pub(super) fn read(&mut self, input: &mut impl BufRead) -> io::Result<(Document, u32)> {
        self.read_shape(&piece(input)?).ok_or_else(|| damaged("its fields make no sense"))?;
        let last = &mut self.last;
        last.source = match piece(input)?.as_slice() {
            b"" => last.source,
            b"+" => last.source.wrapping_add(1),
            digits => number(digits).ok_or_else(|| damaged("its source is no number"))?,
        };
        let id = match piece(input)? {
            id if id.is_empty() => next_id(&last.id),
            id => String::from_utf8(id).ok(),
        };
        last.id = id.ok_or_else(|| damaged("it has no id"))?;

        let mut document = Document::new(last.id.clone());
        let syntax = Syntax::numbered(last.shape.syntax.unwrap_or(last.shape.markup.into()));
        document.syntax = syntax.ok_or_else(|| damaged("its syntax is unknown"))?;
        let (raw, markup) = (&mut document.raw, document.syntax.is_marked());
        read_piece(input, raw)?;
        // Plain values have nothing before them, and a newline between them.
        let (mut is_sound, mut is_first) = (markup || raw.is_empty(), true);
        for (name, role) in &last.shape.fields {
            let content = match *role {
                Role::Text | Role::Hidden => {
                    let start = raw.len();
                    read_piece(input, raw)?;
                    is_sound &=
                        markup || std::mem::take(&mut is_first) || raw[start..].starts_with(b"\n");
                    Content::Extent { start, searched: *role == Role::Text }
                }
                Role::Value => {
                    let json = piece(input)?;
                    check_value(&json)?;
                    Content::Json(json.into())
                }
                Role::Id => Content::Id { quoted: true },
                Role::Number => {
                    check_value(last.id.as_bytes())?;
                    Content::Id { quoted: false }
                }
            };
            document.fields.push(Field { name: name.clone().into(), content });
        }
        match document.fault() {
            Some(fault) => Err(damaged(&fault)),
            None if is_sound => Ok((document, last.source)),
            None => Err(damaged("its values are not joined by newlines")),
        }
    }

    fn read_shape(&mut self, piece: &[u8]) -> Option<()> {
        match piece {
            [] => {}
            [b'{', ..] => {
                self.last.shape = serde_json::from_slice(piece).ok()?;
                if piece.len() <= MAX_NUMBERED_LEN && self.numbered.len() < MAX_NUMBERED {
                    self.numbered.push(self.last.shape.clone());
                }
            }
            digits => self.last.shape.clone_from(self.numbered.get(number::<usize>(digits)?)?),
        }
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_next_id_counts_on_in_the_last_number() {
        let pairs = [
            ("9", "10"),
            ("AP880212-0099", "AP880212-0100"),
            ("é19.txt", "é20.txt"),
            ("7-99", "7-100"),
        ];
        for (id, next) in pairs {
            assert_eq!(next_id(id).as_deref(), Some(next));
        }
        assert_eq!(next_id("otter"), None);
    }

    #[test]
    fn records_come_back_through_a_buffer_of_any_size() {
        let mut random = fastrand::Rng::with_seed(31);
        let mut text = || -> Vec<u8> {
            (0..random.usize(..6))
                .map(|_| [END, QUOTE, b'\n', b'7', b'{'][random.usize(..5)])
                .collect()
        };
        let documents: Vec<(Document, u32)> = (0..MAX_NUMBERED as u32 + 2000)
            .map(|index| {
                let document = Document::new(format!("\x1f{}", index / 3 + index % 7 * 10));
                let name = if index % 8 < 2 { index / 2 % 9 } else { index }.to_string();
                let document = document.with_text(name, text()).with_value("n", index);
                (document.with_text("\x10", text()), index / 2 % 5)
            })
            .collect();
        let (mut writer, mut bytes) = (RecordWriter::default(), Vec::new());
        documents.iter().for_each(|(document, source)| writer.write(document, *source, &mut bytes));
        for capacity in [1, 2, 3, 1000] {
            let mut input = io::BufReader::with_capacity(capacity, bytes.as_slice());
            let mut reader = RecordReader::default();
            for expected in &documents {
                assert_eq!(reader.read(&mut input).unwrap(), *expected);
            }
            assert!(input.fill_buf().unwrap().is_empty());
        }
    }
}
