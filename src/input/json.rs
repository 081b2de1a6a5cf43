//! Makes a document of a JSON object, keeping each key and value.
//!
//! The members are split here and their values are read by serde_json. Reading the whole object
//! with it would refuse text that is not UTF-8, and would round large numbers.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserialize, Deserializer, IgnoredAny, Visitor};

use super::ReadOptions;
use super::framing::string_end;
use crate::document::{Content, Document, Field};
use crate::text::lossy;

/// The keys that can hold the id, in the order of preference.
const ID_KEYS: [&str; 6] = ["id", "_id", "pid", "docno", "doc_id", "docid"];

const TEXT_KEYS: [&str; 12] = [
    "contents",
    "content",
    "text",
    "title",
    "body",
    "passage",
    "abstract",
    "headline",
    "summary",
    "paragraph",
    "segment",
    "document",
];

/// How the objects of one file are read. It is chosen from the first few.
pub(super) struct Schema {
    /// Whether each record must have an id. Otherwise one that has none is numbered.
    has_ids: bool,
    id_key: Option<String>,
    searched: Searched,
}

enum Searched {
    Usual,
    Chosen(Vec<String>),
    EveryString,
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

struct Member<'a> {
    key: Cow<'a, [u8]>,
    /// The value as it was written.
    json: &'a [u8],
    /// The content of a string.
    string: Option<Cow<'a, [u8]>>,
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

fn expect(rest: &mut &[u8], mark: u8) -> Result<(), String> {
    *rest = rest
        .strip_prefix(&[mark])
        .ok_or_else(|| format!("expected `{}`", char::from(mark)))?
        .trim_ascii_start();
    Ok(())
}

fn for_each_member<'a>(object: &'a [u8], mut visit: impl FnMut(Member<'a>)) -> Result<(), String> {
    // Files that were joined with `cat` have byte-order marks in the middle.
    let rest = &mut object.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(object);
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
            _ => take(rest).map(|(IgnoredAny, json)| (None, json))?,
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

fn is_among(key: &[u8], names: &[&str]) -> bool {
    names.iter().any(|name| key.eq_ignore_ascii_case(name.as_bytes()))
}

impl Schema {
    pub(super) fn choose<'a>(
        records: impl Iterator<Item = &'a [u8]>,
        options: &ReadOptions,
    ) -> Schema {
        let (mut has_ids, mut has_usual_text) = (options.id_field.is_some(), false);
        for record in records.take(100) {
            // A bad record is reported when its turn comes.
            let _ = for_each_member(record, |member| {
                has_usual_text |= member.string.is_some() && is_among(&member.key, &TEXT_KEYS);
                has_ids |= is_among(&member.key, &ID_KEYS);
            });
        }
        let searched = match options.fields.as_slice() {
            [] if has_usual_text => Searched::Usual,
            [] => Searched::EveryString,
            chosen => Searched::Chosen(chosen.to_vec()),
        };
        Schema { has_ids, id_key: options.id_field.clone(), searched }
    }

    /// The place of the member that holds the id.
    fn find_id(&self, members: &[Member<'_>]) -> Option<usize> {
        let find = |name: &str| {
            members.iter().position(|member| {
                let is_scalar =
                    member.string.is_some() || matches!(member.json, [b'-' | b'0'..=b'9', ..]);
                is_scalar && is_among(&member.key, &[name])
            })
        };
        self.id_key.as_deref().map_or_else(|| ID_KEYS.into_iter().find_map(find), find)
    }

    /// Fills `document` from `record`, which is the row with this number in the file of this name.
    pub(super) fn parse(
        &self,
        record: &[u8],
        (file, row): (&str, u64),
        document: &mut Document,
    ) -> Result<(), String> {
        let mut members = Vec::new();
        for_each_member(record, |member| members.push(member))
            .map_err(|reason| format!("this is not a JSON object: {reason}"))?;
        let id = self.find_id(&members);
        match id.map(|id| &members[id]) {
            Some(id) => document.id.push_str(&lossy(id.string.as_deref().unwrap_or(id.json))),
            None if self.has_ids => {
                let key = self.id_key.as_deref().unwrap_or("id");
                return Err(format!("this record has no {key:?} that is a string or a number"));
            }
            None => document.id = format!("{file}:{row}"),
        }
        for (place, Member { key, json, string }) in members.into_iter().enumerate() {
            // The usual names cost no allocation.
            let usual = TEXT_KEYS.iter().chain(&ID_KEYS).find(|name| name.as_bytes() == &*key);
            let name: Cow<'static, str> =
                usual.map_or_else(|| lossy(&key).into_owned().into(), |name| (*name).into());
            let is_id = id == Some(place);
            let is_searched = match &self.searched {
                Searched::Usual => !is_id && is_among(&key, &TEXT_KEYS),
                Searched::EveryString => !is_id,
                Searched::Chosen(names) => names.iter().any(|name| is_among(&key, &[name])),
            };
            let content = match string {
                Some(string) if is_searched => {
                    document.push_text(name, string);
                    continue;
                }
                _ if is_id => Content::Id { quoted: string.is_some() },
                _ => Content::Json(on_one_line(json).into()),
            };
            document.fields.push(Field { name, content });
        }
        Ok(())
    }
}

/// A valid JSON value without the white space between its tokens, and with any control
/// character in its strings escaped.
fn on_one_line(json: &[u8]) -> Vec<u8> {
    let (mut line, mut at) = (Vec::with_capacity(json.len()), 0);
    while let Some(&byte) = json.get(at) {
        let end = if byte == b'"' { string_end(json, at + 1) } else { at + 1 };
        for &byte in json[at..end].iter().filter(|_| !byte.is_ascii_whitespace()) {
            match byte {
                0..0x20 => line.extend(format!("\\u{byte:04x}").bytes()),
                _ => line.push(byte),
            }
        }
        at = end;
    }
    line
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
