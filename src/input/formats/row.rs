//! Makes a document of named values: a JSON object, or a row of a table.

use std::borrow::Cow;

use super::json;
use crate::document::{Content, Document, Field, Syntax};
use crate::input::chunk::InputEntry;
use crate::input::remarks::words_in;
use crate::input::{ReadOptions, is_among};
use crate::text::lossy;
use crate::value::path_into;

/// How many of a file's first records choose its fields.
pub(super) const SAMPLE_ROWS: usize = 100;

/// The keys that can hold the id, in the order of preference.
pub(super) const ID_KEYS: [&str; 6] = ["id", "_id", "pid", "docno", "doc_id", "docid"];

/// The usual keys for a document's text, and for what stands above it.
const BODY_KEYS: [&str; 12] = [
    "contents",
    "text",
    "content",
    "body",
    "passage",
    "abstract",
    "paragraph",
    "paragraphs",
    "segment",
    "document",
    "messages",
    "conversations",
];
const TITLE_KEYS: [&str; 4] = ["title", "headline", "headings", "summary"];

/// The keys for the text of a record whose usual ones hold only a title or an abstract.
const LONG_TEXT_KEYS: [&str; 8] = [
    "selftext",
    "body_text",
    "bodytext",
    "full_text",
    "fulltext",
    "main_text",
    "maintext",
    "article",
];

/// A field holds prose if its values have this many words on average.
const PROSE_WORDS: u64 = 4;

pub(in crate::input) fn is_text_key(key: &[u8]) -> bool {
    is_among(key, &BODY_KEYS) || is_among(key, &TITLE_KEYS)
}

pub(super) struct Member<'a> {
    pub(super) key: Cow<'a, [u8]>,
    /// The value as it was written in JSON, or nothing for a cell of a table.
    pub(super) json: &'a [u8],
    /// The content of a string or cell.
    pub(super) string: Option<Cow<'a, [u8]>>,
}

impl<'a> Member<'a> {
    pub(super) fn cell(key: impl Into<Cow<'a, [u8]>>, value: impl Into<Cow<'a, [u8]>>) -> Self {
        Member { key: key.into(), json: b"", string: Some(value.into()) }
    }

    /// Whether it has one of the usual keys for ids and text.
    pub(super) fn is_usual(&self) -> bool {
        is_text_key(&self.key) || is_among(&self.key, &ID_KEYS)
    }

    pub(super) fn is_title(&self) -> bool {
        is_among(&self.key, &TITLE_KEYS)
    }

    fn is_nested(&self) -> bool {
        matches!(self.json, [b'[' | b'{', ..])
    }

    fn has_text(&self) -> bool {
        self.string.is_some() || self.is_nested() && self.json.contains(&b'"')
    }
}

/// How the rows of one file are read. It is chosen from the first few.
pub(in crate::input) struct Schema {
    /// Whether each record must have an id. Otherwise one that has none is numbered.
    has_ids: bool,
    id_key: Option<String>,
    searched: Searched,
}

enum Searched {
    /// The usual keys, and these.
    Usual(Keys),
    Chosen(Keys),
    /// Every string but those under these keys, which are a table's columns of numbers.
    EveryString {
        except: Keys,
        in_objects: bool,
    },
}

/// Keys in lower case, sorted. A table can have thousands of columns.
#[derive(Default)]
struct Keys(Vec<Vec<u8>>);

impl Keys {
    fn of(keys: impl Iterator<Item: AsRef<[u8]>>) -> Keys {
        let mut keys = Vec::from_iter(keys.map(|key| key.as_ref().to_ascii_lowercase()));
        keys.sort_unstable();
        Keys(keys)
    }

    fn contains(&self, key: &[u8]) -> bool {
        let order = |own: &Vec<u8>| own.iter().copied().cmp(key.iter().map(u8::to_ascii_lowercase));
        self.0.binary_search_by(order).is_ok()
    }
}

/// The keys whose strings in `rows` pass `test`.
fn keys_where(rows: &[Vec<Member<'_>>], test: impl Fn(&[&Member<'_>]) -> bool) -> Keys {
    let mut members: Vec<&Member<'_>> = rows
        .iter()
        .flatten()
        .filter(|member| member.string.as_ref().is_some_and(|s| !s.is_empty()))
        .collect();
    members.sort_by_key(|member| &member.key);
    let columns = members.chunk_by(|a, b| a.key == b.key).filter(|column| test(column));
    Keys::of(columns.map(|column| &column[0].key))
}

fn words_of(member: &Member<'_>) -> u64 {
    let text = member.string.as_deref().unwrap_or(member.json);
    words_in(&text[..text.len().min(4096)])
}

fn is_prose(column: &[&Member<'_>]) -> bool {
    column.iter().map(|member| words_of(member)).sum::<u64>() >= PROSE_WORDS * column.len() as u64
}

/// The other keys to search in rows whose usual ones hold only titles and perhaps abstracts.
fn beside_summaries(rows: &[Vec<Member<'_>>], has_abstracts: bool) -> Keys {
    let members = || rows.iter().flatten();
    let abstracts: u64 =
        members().filter(|it| is_among(&it.key, &["abstract"])).map(words_of).sum();
    let mut keys = keys_where(rows, |column| {
        let mut words = column.iter().map(|member| words_of(member));
        match has_abstracts {
            true => is_prose(column) && words.sum::<u64>() > abstracts,
            // Most of the posts in a forum can be gone.
            false => is_prose(column) || words.any(|words| words >= 5 * PROSE_WORDS),
        }
    });
    keys.0.retain(|key| {
        !key.strip_suffix(b"_html").is_some_and(|plain| is_among(plain, &LONG_TEXT_KEYS))
    });
    Keys::of(keys.0.into_iter().chain(LONG_TEXT_KEYS.map(Vec::from)))
}

impl Schema {
    pub(super) fn choose(rows: &[Vec<Member<'_>>], options: &ReadOptions) -> Schema {
        let members = || rows.iter().flatten();
        let has_key = |keys: &[&str]| members().any(|member| is_among(&member.key, keys));
        let has_ids = has_key(&ID_KEYS);
        if options.is_metadata {
            let chosen = options.id_field.clone().filter(|name| has_key(&[name]));
            let first = || members().next().map(|member| lossy(&member.key).into_owned());
            let id_key = chosen.or_else(|| first().filter(|_| !has_ids));
            return Schema { has_ids: true, id_key, searched: Searched::Chosen(Keys::default()) };
        }
        let has_text = |keys: &[&str]| {
            members().any(|member| is_among(&member.key, keys) && member.has_text())
        };
        let bytes = |member: &Member<'_>, test: fn(&&u8) -> bool| {
            member.string.iter().flat_map(|string| string.iter().take(4096)).filter(test).count()
        };
        let searched = if !options.fields.is_empty() {
            Searched::Chosen(Keys::of(options.fields.iter()))
        } else if options.is_latest()
            && (has_text(&["abstract"]) || has_text(&TITLE_KEYS))
            && !BODY_KEYS.iter().any(|&key| key != "abstract" && has_text(&[key]))
        {
            Searched::Usual(beside_summaries(rows, has_text(&["abstract"])))
        } else if has_text(&BODY_KEYS) {
            Searched::Usual(Keys::default())
        } else if has_text(&TITLE_KEYS) {
            Searched::Usual(keys_where(rows, is_prose))
        } else {
            let except = keys_where(rows, |column| {
                let is_letter = |byte: &&u8| byte.is_ascii_alphabetic() || !byte.is_ascii();
                column.iter().all(|cell| cell.json.is_empty() && bytes(cell, is_letter) == 0)
            });
            let in_objects = members().all(|member| member.string.is_none() || member.is_usual());
            Searched::EveryString { except, in_objects }
        };
        let id_key = options.id_field.clone();
        Schema { has_ids: has_ids || id_key.is_some(), id_key, searched }
    }

    /// The place of the member that holds the id.
    fn find_id(&self, members: &[Member<'_>]) -> Option<usize> {
        let find = |name: &str| {
            members.iter().position(|member| {
                let is_scalar =
                    member.string.is_some() || matches!(member.json, [b'-' | b'0'..=b'9', ..]);
                is_scalar && member.key.eq_ignore_ascii_case(name.as_bytes())
            })
        };
        self.id_key.as_deref().map_or_else(|| ID_KEYS.into_iter().find_map(find), find)
    }

    /// An id at a path, or one that MongoDB has wrapped, as in `{"$oid": "5f"}`.
    fn nested_id(&self, members: &[Member<'_>]) -> Option<String> {
        const WRAPPERS: [&str; 4] = [".$oid", ".$numberLong", ".$numberInt", ".$uuid"];
        let at = |member: &Member<'_>, path: &str| {
            let (value, mut found) = (json::on_one_line(member.json).ok()?, Vec::new());
            let paths = Vec::from_iter(
                WRAPPERS.iter().chain(&[""]).map(|wrapper| [path, wrapper].concat()),
            );
            paths.iter().for_each(|path| json::values_at(&value, &[path], &mut found));
            found.into_iter().find_map(|value| match value {
                [b'-' | b'0'..=b'9', ..] => Some(lossy(value).into_owned()),
                _ => serde_json::from_str(&lossy(value)).ok(),
            })
        };
        let find = |name: &str| {
            let mut nested = members.iter().filter(|member| member.is_nested());
            nested.find_map(|member| at(member, path_into(&lossy(&member.key), name)?))
        };
        self.id_key.as_deref().map_or_else(|| ID_KEYS.into_iter().find_map(find), find)
    }

    /// Fills `document` from the members of the record that has the number `row` in its file.
    pub(super) fn fill(
        &self,
        members: Vec<Member<'_>>,
        entry: &InputEntry,
        row: u64,
        document: &mut Document,
    ) -> Result<(), String> {
        let id = self.find_id(&members);
        match id.map(|id| &members[id]) {
            Some(Member { json: [], string: Some(cell), .. }) => {
                document.id.push_str(lossy(cell).trim())
            }
            Some(id) => document.id.push_str(&lossy(id.string.as_deref().unwrap_or(id.json))),
            None if self.has_ids
                && let Some(id) = self.nested_id(&members) =>
            {
                document.id = id
            }
            None if self.has_ids => {
                let key = self.id_key.as_deref().unwrap_or("id");
                let keys: Vec<_> =
                    members.iter().take(12).map(|member| lossy(&member.key)).collect();
                return Err(format!(
                    "this record has no {key:?} that is a string or a number (it has: {})",
                    keys.join(", ")
                ));
            }
            None => document.id = entry.row_id(row),
        }
        if entry.options.markup {
            document.syntax = Syntax::HtmlValues;
        }
        for (place, member) in members.into_iter().enumerate() {
            let (key, is_id) = (&*member.key, id == Some(place));
            // The usual names cost no allocation.
            let mut usual = ID_KEYS.iter().chain(&BODY_KEYS).chain(&TITLE_KEYS);
            let name: Cow<'static, str> = match usual.find(|name| name.as_bytes() == key) {
                Some(name) => (*name).into(),
                None => lossy(key).into_owned().into(),
            };
            let was_searched = || {
                let names = &entry.options.searched;
                match name.contains(|c: char| c.is_ascii_uppercase()) {
                    true => names.contains(&name.to_ascii_lowercase()),
                    false => names.contains(&*name),
                }
            };
            let is_searched = match &self.searched {
                Searched::Usual(more) => {
                    !is_id && (is_text_key(key) || more.contains(key) || was_searched())
                }
                Searched::EveryString { except, .. } => {
                    !is_id && (!except.contains(key) || was_searched())
                }
                Searched::Chosen(names) => names.contains(key),
            };
            let is_nested = member.is_nested();
            match member.string {
                Some(string) if is_searched => document.push_text(name, string),
                string if is_id => {
                    let content = Content::Id { quoted: string.is_some() };
                    document.fields.push(Field { name, content });
                }
                Some(cell) if member.json.is_empty() => document.push_string(name, &cell),
                _ if is_searched && is_nested => self.push_nested(name, member.json, document)?,
                _ if is_nested => push_paths(name, member.json, &entry.options.fields, document)?,
                _ => document.push_json(name, json::on_one_line(member.json)?),
            }
        }
        Ok(())
    }

    /// Adds an array or object whose strings are searched.
    fn push_nested(
        &self,
        name: Cow<'static, str>,
        value: &[u8],
        document: &mut Document,
    ) -> Result<(), String> {
        let stored = json::on_one_line(value)?;
        let json::Strings { all, are_items } = json::strings(value);
        // Of `{"role": "user", "content": "..."}`, the content is the text.
        let takes_all = are_items
            || !all.iter().any(|string| string.1)
                && !matches!(self.searched, Searched::EveryString { in_objects: false, .. });
        document.push_json(name.clone(), if are_items { b"[]".to_vec() } else { stored });
        for (string, _) in all.into_iter().filter(|string| takes_all || string.1) {
            document.push_text(name.clone(), string);
        }
        Ok(())
    }
}

/// Adds an array or object, and has the strings searched that one of `chosen` leads to.
fn push_paths(
    name: Cow<'static, str>,
    value: &[u8],
    chosen: &[String],
    document: &mut Document,
) -> Result<(), String> {
    let (stored, mut found) = (json::on_one_line(value)?, Vec::new());
    let paths = Vec::from_iter(chosen.iter().filter_map(|path| path_into(&name, path)));
    if paths.is_empty() {
        document.push_json(name, stored);
        return Ok(());
    }
    document.push_json(name.clone(), stored.clone());
    json::values_at(&stored, &paths, &mut found);
    for (string, _) in found.into_iter().flat_map(|value| json::strings(value).all) {
        document.push_text(name.clone(), string);
    }
    Ok(())
}
