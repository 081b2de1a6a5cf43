//! JSON objects: where they lie, and their members.
//!
//! The members are split here and their values are read by serde_json. Reading the whole object
//! with it would refuse text that is not UTF-8, and would round large numbers.

mod layouts;

use std::borrow::Cow;
use std::fmt;

use memchr::{memchr, memchr2, memchr2_iter};
use serde::de::{Deserialize, Deserializer, IgnoredAny, Visitor};

pub(super) use layouts::find_records;

use super::Frame;
use super::row::{self, Member};
use crate::value::json::children;
use crate::value::path_into;

/// How deep a value may be nested. serde_json, which reads stored values back, stops at 128.
const MAX_DEPTH: usize = 100;

/// Finds objects, in an array or not.
#[derive(Clone, Copy, Default)]
pub(in crate::input) struct Objects {
    /// Whether the file has an object a line, so that a broken one ends with its line.
    by_lines: bool,
    in_array: bool,
    /// Whether the records are bare strings.
    of_strings: bool,
}

/// Whether `head` is too short to hold the first object and the start of what follows it.
pub(in crate::input) fn needs_more(head: &[u8]) -> bool {
    match Objects::new(head).next(head, false) {
        Frame::Record(first) => head[first.end..].trim_ascii().is_empty(),
        frame => matches!(frame, Frame::Wait(_)),
    }
}

impl Objects {
    pub(super) fn new(head: &[u8]) -> Objects {
        let start = head.trim_ascii_start();
        let (first, rest) = start.split_at(memchr(b'\n', start).unwrap_or(start.len()));
        let goes_on_with_object = rest.trim_ascii_start().starts_with(b"{\"");
        let is_one_object = || matches!(Objects::default().next(first, true), Frame::Record(all) if all.len() == first.trim_ascii_end().len());
        let by_lines = match first.first() {
            Some(b'[') => false,
            // A broken first line is still a line if the next one starts an object.
            Some(b'{') => {
                is_one_object()
                    || goes_on_with_object
                        && !first.trim_ascii_end().ends_with(b"[")
                        && !first.contains(&b'}')
            }
            _ => true,
        };
        let item = start.strip_prefix(b"[").unwrap_or(start).trim_ascii_start();
        Objects { by_lines, in_array: false, of_strings: item.starts_with(b"\"") }
    }

    pub(super) fn next(&mut self, bytes: &[u8], is_end: bool) -> Frame {
        let mut start = 0;
        loop {
            match bytes[start..] {
                [b'{', ..] => break,
                [b'"', ..] if self.of_strings => {
                    let end = string_end(bytes, start + 1);
                    return match memchr(b'\n', &bytes[start..end]) {
                        Some(len) => Frame::Bad(start..start + len, "this string is not closed"),
                        None if end == bytes.len() && !is_end => Frame::Wait(start),
                        None => Frame::Record(start..end),
                    };
                }
                [bracket @ (b'[' | b']'), ..] => self.in_array = bracket == b'[',
                [b' ' | b'\t' | b'\n' | b'\r' | b',' | 0x1A | 0x1E, ..] => {}
                // Files that were joined with `cat` have byte-order marks in the middle.
                [0xEF, 0xBB, 0xBF, ..] => start += 2,
                [] if is_end && std::mem::take(&mut self.in_array) => {
                    return Frame::Bad(start..start, "the file ends within a JSON array");
                }
                [] => return Frame::Wait(start),
                _ => {
                    let Some(end) = super::line_end(bytes, start, b'\n', is_end) else {
                        return Frame::Wait(start);
                    };
                    self.in_array &= !self.by_lines;
                    return Frame::Bad(start..end, "this is not a JSON object");
                }
            }
            start += 1;
        }
        let rest = &bytes[start..];
        let len = self.by_lines.then(|| whole_line(rest)).flatten();
        match len.or_else(|| self.object_len(rest, is_end)) {
            Some(len) => Frame::Record(start..start + len),
            None if is_end => Frame::Bad(start..bytes.len(), "this JSON object is never closed"),
            None => Frame::Wait(start),
        }
    }

    /// The length of the object that starts `bytes`, by its braces. Among lines, a broken object
    /// has the length of its line, and the parser says what is wrong with it.
    fn object_len(&self, bytes: &[u8], is_end: bool) -> Option<usize> {
        let broken = || super::line_end(bytes, 0, b'\n', true);
        let (mut at, mut depth, mut last) = (0, 0usize, b' ');
        let mut arrays = 0usize;
        while let Some(&byte) = bytes.get(at) {
            at += 1;
            match byte {
                b'{' if self.by_lines && depth > 0 && last != b':' => {
                    let is_item = arrays > 0 && matches!(last, b'[' | b',');
                    if !is_item {
                        return broken().filter(|&len| len < bytes.len() || is_end);
                    }
                    depth += 1;
                }
                b'{' => depth += 1,
                b'}' if depth == 1 => return Some(at),
                b'}' => depth -= 1,
                b'[' => arrays += 1,
                b']' => arrays = arrays.saturating_sub(1),
                b'"' => {
                    let end = string_end(bytes, at);
                    if self.by_lines && memchr(b'\n', &bytes[at..end]).is_some() {
                        return broken();
                    }
                    at = end;
                }
                _ => {}
            }
            last = if byte.is_ascii_whitespace() { last } else { byte };
        }
        (self.by_lines && is_end).then(broken).flatten()
    }
}

/// The length of the first line, if it is plainly one object. That needs no look at its strings.
fn whole_line(bytes: &[u8]) -> Option<usize> {
    for at in memchr2_iter(b'\n', b'{', &bytes[1..]).map(|at| at + 1) {
        if bytes[at] == b'\n' {
            let is_whole = bytes[..at].trim_ascii_end().ends_with(b"}")
                && bytes[at..].trim_ascii_start().starts_with(b"{");
            return is_whole.then_some(at);
        }
        // `cat` joins two objects on one line if a file lacks its last newline.
        if matches!(bytes[at - 1], b'}' | 0xBF) && bytes.get(at + 1) == Some(&b'"') {
            return None;
        }
    }
    None
}

/// The members of the first records of a file.
pub(super) fn sample(mut head: &[u8], is_whole: bool) -> Vec<Vec<Member<'_>>> {
    let (mut objects, mut rows) = (Objects::new(head), Vec::new());
    while rows.len() < row::SAMPLE_ROWS {
        let (Frame::Record(range) | Frame::Bad(range, _)) = objects.next(head, is_whole) else {
            break;
        };
        // A bad record is reported when its turn comes.
        let mut members = Vec::new();
        let _ = for_each_member(&head[range.clone()], |member| members.push(member));
        rows.push(members);
        head = &head[range.end..];
    }
    rows
}

/// The offset after the quote that closes the JSON string whose content starts at `at`.
fn string_end(bytes: &[u8], mut at: usize) -> usize {
    while let Some(len) = bytes.get(at..).and_then(|rest| memchr2(b'"', b'\\', rest)) {
        if bytes[at + len] == b'"' {
            return at + len + 1;
        }
        at += len + 2;
    }
    bytes.len()
}

/// A JSON string's bytes, which need not be UTF-8.
struct Bytes<'a>(Cow<'a, [u8]>);

impl<'de> Deserialize<'de> for Bytes<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Take;
        impl<'de> Visitor<'de> for Take {
            type Value = Bytes<'de>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a string")
            }

            fn visit_borrowed_bytes<E>(self, bytes: &'de [u8]) -> Result<Bytes<'de>, E> {
                Ok(Bytes(bytes.into()))
            }

            fn visit_bytes<E>(self, bytes: &[u8]) -> Result<Bytes<'de>, E> {
                Ok(Bytes(bytes.to_vec().into()))
            }
        }
        deserializer.deserialize_bytes(Take)
    }
}

/// Takes one value from the front of `rest`.
fn take<'a, T: Deserialize<'a>>(rest: &mut &'a [u8]) -> Result<(T, &'a [u8]), String> {
    let mut values = serde_json::Deserializer::from_slice(rest).into_iter();
    let value = values.next().ok_or("a value is missing")?.map_err(|error| {
        // Its line and column would count from the start of the value.
        let message = error.to_string();
        message
            .rsplit_once(" at line ")
            .map_or(message.as_str(), |parts| parts.0)
            .replace("EOF while parsing", "it ends within")
    })?;
    let json;
    (json, *rest) = rest.split_at(values.byte_offset());
    *rest = rest.trim_ascii_start();
    Ok((value, json))
}

/// serde_json holds a second copy of a string with escapes, so longer ones are read in pieces.
const STRING_PIECE: usize = 1 << 24;

/// Takes a string from the front of `rest`, about `piece_len` bytes at a time.
fn take_string<'a>(
    rest: &mut &'a [u8],
    piece_len: usize,
) -> Result<(Cow<'a, [u8]>, &'a [u8]), String> {
    let end = if rest.len() > piece_len { string_end(rest, 1) } else { 0 };
    if end <= piece_len || end == rest.len() {
        return take(rest).map(|(Bytes(string), json)| (string, json));
    }
    let json = &rest[..end];
    *rest = rest[end..].trim_ascii_start();
    let (mut string, mut content) = (Vec::with_capacity(end), &json[1..end - 1]);
    while !content.is_empty() {
        // No escape holds a space, so a piece can end before any.
        let space = content.get(piece_len..).and_then(|tail| memchr::memchr(b' ', tail));
        let piece;
        (piece, content) = content.split_at(space.map_or(content.len(), |at| piece_len + at));
        let quoted = [b"\"", piece, b"\""].concat();
        string.extend_from_slice(&take::<Bytes<'_>>(&mut quoted.as_slice())?.0.0);
    }
    Ok((string.into(), json))
}

/// What Python writes for the numbers that JSON lacks, and what is stored for each.
const NOT_FINITE: [(&str, &str); 3] =
    [("NaN", "null"), ("-Infinity", "\"-Infinity\""), ("Infinity", "\"Infinity\"")];

/// Takes from the front of `rest` a value that would be valid but for those.
fn take_not_finite<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
    let (mut valid, mut at, mut depth) = (Vec::new(), 0, 0usize);
    loop {
        let own = NOT_FINITE.iter().find(|it| rest[at..].starts_with(it.0.as_bytes()));
        let end = match *rest.get(at)? {
            b',' | b'}' if depth == 0 => break,
            b'"' => string_end(rest, at + 1),
            byte => {
                depth = (depth + usize::from(matches!(byte, b'[' | b'{')))
                    .checked_sub(matches!(byte, b']' | b'}').into())?;
                at + own.map_or(1, |own| own.0.len())
            }
        };
        valid.extend_from_slice(own.map_or(&rest[at..end], |own| own.1.as_bytes()));
        at = end;
    }
    serde_json::from_slice::<IgnoredAny>(&valid).ok()?;
    rest.split_off(..at).map(<[u8]>::trim_ascii_end)
}

fn expect(rest: &mut &[u8], mark: u8) -> Result<(), String> {
    *rest = rest
        .strip_prefix(&[mark])
        .ok_or_else(|| format!("expected `{}`", char::from(mark)))?
        .trim_ascii_start();
    Ok(())
}

/// A bare string counts as an object with the one key `text`.
pub(super) fn for_each_member<'a>(
    object: &'a [u8],
    mut visit: impl FnMut(Member<'a>),
) -> Result<(), String> {
    let rest = &mut &*object;
    if rest.starts_with(b"\"") {
        let (string, json) = take_string(rest, STRING_PIECE)?;
        visit(Member { key: b"text".into(), json, string: Some(string) });
        return if rest.is_empty() { Ok(()) } else { Err("more follows the string".to_owned()) };
    }
    expect(rest, b'{')?;
    let mut goes_on = !rest.starts_with(b"}");
    while goes_on {
        if !rest.starts_with(b"\"") {
            return Err("expected a key in double quotes".to_owned());
        }
        let (Bytes(key), _) = take(rest)?;
        expect(rest, b':')?;
        let (string, json) = match rest.first() {
            Some(b'"') => {
                take_string(rest, STRING_PIECE).map(|(string, json)| (Some(string), json))?
            }
            _ => match take(rest) {
                Ok((IgnoredAny, json)) => (None, json),
                Err(fault) => (None, take_not_finite(rest).ok_or(fault)?),
            },
        };
        visit(Member { key, json, string });
        goes_on = expect(rest, b',').is_ok();
    }
    expect(rest, b'}').map_err(|_| "expected `,` or `}`")?;
    if matches!(rest, [] | [b',']) {
        Ok(())
    } else {
        Err("more follows the object on its line".to_owned())
    }
}

/// A valid JSON value without the white space between its tokens, and with any control
/// character in its strings escaped.
pub(super) fn on_one_line(json: &[u8]) -> Result<Vec<u8>, String> {
    let (mut line, mut at, mut depth) = (Vec::with_capacity(json.len()), 0, 0);
    while let Some(&byte) = json.get(at) {
        let end = if byte == b'"' { string_end(json, at + 1) } else { at + 1 };
        match byte {
            b'N' | b'I' | b'-'
                if let Some(own) =
                    NOT_FINITE.iter().find(|it| json[at..].starts_with(it.0.as_bytes())) =>
            {
                line.extend_from_slice(own.1.as_bytes());
                at += own.0.len();
                continue;
            }
            b'[' | b'{' if depth == MAX_DEPTH => {
                return Err(format!("a value in this record is nested more than {MAX_DEPTH} deep"));
            }
            b'[' | b'{' => depth += 1,
            b']' | b'}' => depth -= 1,
            _ => {}
        }
        for &byte in json[at..end].iter().filter(|_| !byte.is_ascii_whitespace()) {
            match byte {
                0..0x20 => line.extend(format!("\\u{byte:04x}").bytes()),
                _ => line.push(byte),
            }
        }
        at = end;
    }
    Ok(line)
}

/// Appends the values in `json` that one of `paths` leads to. A path goes into each item of an array.
pub(super) fn values_at<'a, 'p>(json: &'a [u8], paths: &[&'p str], found: &mut Vec<&'a [u8]>) {
    if paths.contains(&"") {
        return found.push(json);
    }
    let is_nested = !paths.is_empty() && matches!(json, [b'[' | b'{', ..]);
    for child in is_nested.then(|| children(json)).into_iter().flatten().flatten() {
        let inner =
            |path: &'p str| child.key.as_ref().map_or(Some(path), |key| path_into(key, &path[1..]));
        values_at(
            &json[child.value],
            &Vec::from_iter(paths.iter().copied().filter_map(inner)),
            found,
        );
    }
}

/// The strings within an array or object.
pub(super) struct Strings<'a> {
    /// Each string, and whether the nearest key above it is a usual one for text.
    pub(super) all: Vec<(Cow<'a, [u8]>, bool)>,
    /// Whether the value is an array of these strings and nothing else.
    pub(super) are_items: bool,
}

/// The strings of a valid JSON value, without its keys.
pub(super) fn strings(mut rest: &[u8]) -> Strings<'_> {
    let mut strings = Strings { all: Vec::new(), are_items: true };
    let mut under_text_key: Vec<bool> = Vec::new();
    while let Some(&byte) = rest.first() {
        let is_text = under_text_key.last().is_some_and(|&is_text| is_text);
        if byte == b'"' {
            let Ok((Bytes(string), _)) = take(&mut rest) else { break };
            match under_text_key.last_mut().filter(|_| rest.starts_with(b":")) {
                Some(is_text) => *is_text = row::is_text_key(&string),
                None => strings.all.push((string, is_text)),
            }
            continue;
        }
        strings.are_items &= matches!(byte, b',' | b']')
            || byte.is_ascii_whitespace()
            || byte == b'[' && under_text_key.is_empty();
        match byte {
            b'[' | b'{' => under_text_key.push(is_text),
            b']' | b'}' => _ = under_text_key.pop(),
            _ => {}
        }
        rest = &rest[1..];
    }
    strings
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_string_read_in_pieces_is_the_string_read_whole() {
        let member = br#""a \"b\" \\ \ud83e\udda6 c\n  d\\" , 1}"#;
        let expected = "a \"b\" \\ 🦦 c\n  d\\".as_bytes();
        for piece_len in 1..50 {
            let mut rest = &member[..];
            assert_eq!(take_string(&mut rest, piece_len).unwrap().0, expected);
            assert_eq!(rest, b", 1}");
            assert!(take_string(&mut &br#""a b \ c" }"#[..], piece_len).is_err());
        }
    }
}
