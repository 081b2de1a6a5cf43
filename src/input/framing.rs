//! Finds where records start and end, without parsing them.

use std::ops::Range;

use memchr::{memchr, memchr_iter, memchr2};

use super::Format;
use crate::text::markup::{self, Piece};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Framing {
    /// From `<DOC>` to `</DOC>`.
    Sgml,
    /// One JSON object a line, so that a bad one harms no other.
    Lines,
    /// JSON objects by their braces, within an array or not.
    Objects { in_array: bool },
}

/// What a framing finds at the start of some bytes.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Frame {
    Record(Range<usize>),
    /// Bytes that should be a record, and why they are not.
    Bad(Range<usize>, &'static str),
    /// Text that is in no record.
    Stray(Range<usize>),
    /// Nothing of interest comes before this offset, and more bytes are needed to go on.
    Wait(usize),
}

/// The format that a file which starts with `head` has, or why it has none.
pub(super) fn detect(head: &[u8]) -> Result<Format, &'static str> {
    const UNREAD: [(&[u8], &str); 6] = [
        (b"\x1F\x9D", "it is packed with Unix compress: unpack it first"),
        (b"BZh", "it is packed with bzip2: unpack it first"),
        (b"\xFD7zXZ", "it is packed with xz: unpack it first"),
        (b"PK\x03\x04", "it is a zip archive: unpack it first"),
        (b"PAR1", "it is Parquet, which is not read"),
        (b"WARC/", "it is WARC, which is not read"),
    ];
    if let Some(unread) = UNREAD.iter().find(|unread| head.starts_with(unread.0)) {
        return Err(unread.1);
    }
    if head.get(257..262) == Some(b"ustar") {
        return Err("it is a tar archive: unpack it first");
    }
    let opens_line =
        |tag: &Range<usize>| head[..tag.start].last().is_none_or(|&before| before == b'\n');
    let is_record = |tag: &Range<usize>| {
        head[tag.end..].trim_ascii_start().first() == Some(&b'<') && opens_line(tag)
    };
    match head.trim_ascii_start() {
        [b'{', rest @ ..] if matches!(rest.trim_ascii_start().first(), Some(b'"' | b'}')) => {
            Ok(Format::Json)
        }
        [b'[', rest @ ..] if matches!(rest.trim_ascii_start().first(), Some(b'{' | b']')) => {
            Ok(Format::Json)
        }
        [b'<', ..] if record_tags(head).next().is_some() => Ok(Format::Trec),
        // Some collections have a line or two of notice before their first record.
        _ if record_tags(head).any(|tag| tag.0.start < 512 && is_record(&tag.0)) => {
            Ok(Format::Trec)
        }
        _ if head.contains(&0) => Err("it is a binary file"),
        _ => Err("it holds neither TREC records nor JSON objects"),
    }
}

impl Framing {
    pub(super) fn new(format: Format, head: &[u8]) -> Framing {
        let mut lines =
            head.trim_ascii_start().split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii);
        let (first, second) =
            (lines.next().unwrap_or_default(), lines.find(|line| !line.is_empty()));
        let is_one_object = matches!(Framing::Objects { in_array: false }.next(first, true), Frame::Record(all) if all.len() == first.len());
        // A broken first line is still a line if the next one starts an object.
        let is_broken_line = !first.ends_with(b"}")
            && first.len() > 1
            && second.is_some_and(|line| line.starts_with(b"{\""));
        match format {
            Format::Trec => Framing::Sgml,
            Format::Json if first.starts_with(b"{") && (is_one_object || is_broken_line) => {
                Framing::Lines
            }
            Format::Json => Framing::Objects { in_array: false },
        }
    }

    /// The first frame of `bytes`, which are the rest of the file if `is_end`.
    pub(super) fn next(&mut self, bytes: &[u8], is_end: bool) -> Frame {
        match self {
            Framing::Sgml => next_sgml(bytes, is_end),
            Framing::Objects { in_array } => next_object(bytes, is_end, in_array),
            Framing::Lines => {
                let start = bytes.len() - bytes.trim_ascii_start().len();
                match memchr(b'\n', &bytes[start..]) {
                    Some(len) => Frame::Record(start..start + len),
                    None if is_end && start < bytes.len() => Frame::Record(start..bytes.len()),
                    None => Frame::Wait(start),
                }
            }
        }
    }
}

/// Each `<DOC>` and `</DOC>`, and whether it closes.
fn record_tags(bytes: &[u8]) -> impl Iterator<Item = (Range<usize>, bool)> {
    memchr_iter(b'<', bytes).filter_map(|start| {
        let closing = bytes.get(start + 1) == Some(&b'/');
        let (name, rest) = bytes[start + 1 + usize::from(closing)..].split_first_chunk::<3>()?;
        if !name.eq_ignore_ascii_case(b"doc")
            || !rest.first().is_some_and(|next| *next == b'>' || next.is_ascii_whitespace())
        {
            return None;
        }
        let len = memchr2(b'<', b'>', rest).filter(|&len| rest[len] == b'>')?;
        Some((start..bytes.len() - rest.len() + len + 1, closing))
    })
}

fn next_sgml(bytes: &[u8], is_end: bool) -> Frame {
    let mut tags = record_tags(bytes);
    let first = tags.next();
    let before = first.as_ref().map_or(bytes.len(), |tag| tag.0.start);
    match first {
        Some((tag, true)) => {
            return Frame::Bad(
                bytes.len() - bytes.trim_ascii_start().len()..tag.end,
                "this record has a </DOC> but no <DOC>",
            );
        }
        None if !is_end => return Frame::Wait(0),
        _ => {}
    }
    // A control character or two between records, as old tapes have, is not text.
    let is_text = |(piece, range): &(Piece<'_>, Range<usize>)| {
        *piece == Piece::Text && bytes[range.clone()].iter().any(|&byte| byte > b' ')
    };
    if let Some((_, stray)) = markup::pieces(bytes, 0..before).find(is_text) {
        return Frame::Stray(before - bytes[stray.start..before].trim_ascii_start().len()..before);
    }
    match tags.next() {
        Some((tag, true)) => Frame::Record(before..tag.end),
        Some((tag, false)) => {
            Frame::Bad(before..tag.start, "this <DOC> has no </DOC> before the next <DOC>")
        }
        None if is_end && first.is_some() => {
            Frame::Bad(before..bytes.len(), "this <DOC> is never closed")
        }
        None => Frame::Wait(before),
    }
}

fn next_object(bytes: &[u8], is_end: bool, in_array: &mut bool) -> Frame {
    let mut start = 0;
    while let Some(&byte) =
        bytes.get(start).filter(|&&byte| byte.is_ascii_whitespace() || b"[],".contains(&byte))
    {
        *in_array = byte == b'[' || *in_array && byte != b']';
        start += 1;
    }
    let line_end = |bytes: &[u8]| {
        memchr(b'\n', &bytes[start..]).map(|len| start + len).or(is_end.then_some(bytes.len()))
    };
    match bytes.get(start) {
        None if is_end && std::mem::take(in_array) => {
            return Frame::Bad(start..start, "the file ends within a JSON array");
        }
        None => return Frame::Wait(start),
        Some(b'{') => {}
        Some(_) => {
            return line_end(bytes).map_or(Frame::Wait(start), |end| {
                Frame::Bad(start..end, "this is not a JSON object")
            });
        }
    }
    let (mut at, mut depth) = (start, 0usize);
    while let Some(&byte) = bytes.get(at) {
        at += 1;
        match byte {
            b'{' => depth += 1,
            b'}' if depth == 1 => return Frame::Record(start..at),
            b'}' => depth -= 1,
            b'"' => at = string_end(bytes, at),
            _ => {}
        }
    }
    if is_end {
        Frame::Bad(start..bytes.len(), "this JSON object is never closed")
    } else {
        Frame::Wait(start)
    }
}

/// The offset after the quote that closes the JSON string whose content starts at `at`.
pub(super) fn string_end(bytes: &[u8], mut at: usize) -> usize {
    while let Some(len) = bytes.get(at..).and_then(|rest| memchr2(b'"', b'\\', rest)) {
        if bytes[at + len] == b'"' {
            return at + len + 1;
        }
        at += len + 2;
    }
    bytes.len()
}
