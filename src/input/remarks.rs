//! Notices where a guess has cost much, or a setting has done nothing, and warns of it at the end.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::chunk::Parser;
use super::formats::{Grammar, is_text_key};
use super::{Event, LoadSummary, ReadOptions, encoding};
use crate::document::{Content, Document, Syntax, extents};
use crate::error::Error;
use crate::text::markup::is_html_element;

/// A stored value is prose if it has this many words.
const PROSE_WORDS: u64 = 8;
/// The most fields whose prose is counted.
const MAX_FIELDS: usize = 64;
/// The files left out are worth a warning only from this size on.
const MIN_UNREAD_BYTES: u64 = 1 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Setting {
    IdField,
    IdFromName,
    Table,
    Encoding,
    Markup,
    Include,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Remarks {
    /// The settings that have had an effect.
    used: BTreeSet<Setting>,
    /// Of the rows whose fields were guessed: the bytes that are searched, and of prose that is not.
    searched: u64,
    prose: BTreeMap<String, u64>,
    /// For a nested value that is searched in part, the paths of its texts in some rows.
    paths: BTreeMap<String, BTreeSet<String>>,
    /// The rows with plain values, and those among them that have HTML tags.
    rows: u64,
    with_tags: u64,
    /// The size of the files that were left out.
    pub(super) unread: u64,
}

/// Chinese and Japanese have no spaces, and about a word to a character.
pub(super) fn words_in(text: &[u8]) -> u64 {
    1 + text.iter().filter(|byte| matches!(byte, b' ' | 0xE3..)).count() as u64
}

fn has_html(text: &[u8]) -> bool {
    memchr::memchr_iter(b'<', text).take(8).any(|at| {
        let rest = &text[at + 1..];
        let inside = rest.strip_prefix(b"/").unwrap_or(rest);
        let (name, after) = inside
            .split_at(inside.iter().take(12).take_while(|it| it.is_ascii_alphanumeric()).count());
        let is_known = is_html_element(name) || matches!(name, b"a" | b"p" | b"b" | b"i");
        is_known
            && (after.starts_with(b">") || after.starts_with(b"/>") || after.starts_with(b" href="))
    })
}

/// Adds the paths of the strings in `value` that have several words, or a usual key.
fn text_paths(value: &Value, path: &str, all: &mut BTreeSet<String>) {
    let key = path.rsplit('.').next().unwrap_or(path);
    match value {
        _ if all.len() >= MAX_FIELDS => {}
        Value::Array(items) => items.iter().for_each(|item| text_paths(item, path, all)),
        Value::Object(members) => {
            members.iter().for_each(|(key, it)| text_paths(it, &format!("{path}.{key}"), all))
        }
        Value::String(text) if words_in(text.as_bytes()) > 1 || is_text_key(key.as_bytes()) => {
            all.insert(path.to_owned());
        }
        _ => {}
    }
}

impl Remarks {
    pub(super) fn is_empty(&self) -> bool {
        *self == Remarks::default()
    }

    /// Notes a document that has been read. `is_first` of its run, it tells of its whole file.
    pub(super) fn note(&mut self, parser: &Parser, document: &Document, is_first: bool) {
        let (entry, options) = (&parser.entry, &parser.entry.options);
        if is_first {
            let declares = matches!(parser.grammar, Grammar::Warc | Grammar::Mail { .. });
            let own = parser.encoding.or(Some(encoding_rs::UTF_8));
            let is_numbered = document
                .id
                .strip_prefix(entry.id())
                .is_some_and(|rest| rest.is_empty() || rest.starts_with(':'));
            let used = [
                (Setting::IdField, !is_numbered || entry.metadata.is_some()),
                (Setting::IdFromName, is_numbered),
                (Setting::Table, matches!(parser.grammar, Grammar::Table(..))),
                (
                    Setting::Encoding,
                    declares || encoding::chosen(options).is_ok_and(|chosen| chosen == own),
                ),
                (Setting::Markup, document.syntax == Syntax::HtmlValues),
                (Setting::Include, !entry.is_named),
            ];
            self.used.extend(used.into_iter().filter(|it| it.1).map(|it| it.0));
        }
        if !matches!(parser.grammar, Grammar::Json(..) | Grammar::Table(..) | Grammar::Sgml(_))
            || document.syntax.is_marked()
        {
            return;
        }
        self.rows += 1;
        self.with_tags += u64::from(document.syntax == Syntax::Plain && has_html(&document.raw));
        self.searched += document.raw.len() as u64;
        for field in
            document.fields.iter().filter(|_| options.fields.is_empty() && entry.metadata.is_none())
        {
            let Content::Json(json) = &field.content else { continue };
            let words = if json.len() < 4 * PROSE_WORDS as usize { 0 } else { words_in(json) };
            if words >= PROSE_WORDS {
                // Some strings of a nested value may be searched.
                let copies =
                    extents(&document.fields, document.raw.len()).filter(|it| *it.0 == field.name);
                let copied: u64 = copies.map(|it| words_in(&document.raw[it.1])).sum();
                let is_new =
                    !self.paths.contains_key(&*field.name) && self.paths.len() < MAX_FIELDS;
                if is_new && copied > 0 && words >= copied + PROSE_WORDS {
                    let paths = self.paths.entry(field.name.to_string()).or_default();
                    text_paths(
                        &serde_json::from_slice(json).unwrap_or_default(),
                        &field.name,
                        paths,
                    );
                }
                self.add_prose(
                    &field.name,
                    (6 * words.saturating_sub(copied)).min(json.len() as u64),
                );
            }
        }
    }

    fn add_prose(&mut self, name: &str, bytes: u64) {
        let has_room = self.prose.len() < MAX_FIELDS;
        match self.prose.get_mut(name) {
            Some(sum) => *sum += bytes,
            None if has_room => _ = self.prose.insert(name.to_owned(), bytes),
            None => {}
        }
    }

    pub(super) fn add(
        &mut self,
        Remarks { used, searched, prose, paths, rows, with_tags, unread }: Remarks,
    ) {
        for (name, more) in paths {
            if self.prose.len() < MAX_FIELDS || self.prose.contains_key(&name) {
                let own = self.paths.entry(name).or_default();
                own.extend(more.into_iter().take(MAX_FIELDS.saturating_sub(own.len())));
            }
        }
        self.used.extend(used);
        prose.into_iter().for_each(|(name, bytes)| self.add_prose(&name, bytes));
        (self.searched, self.unread) = (self.searched + searched, self.unread + unread);
        (self.rows, self.with_tags) = (self.rows + rows, self.with_tags + with_tags);
    }
}

impl LoadSummary {
    /// Gives the warnings that only the whole input can. `options` are those that were given for it.
    pub(crate) fn remark(&mut self, options: &ReadOptions, observe: &mut impl FnMut(Event)) {
        let Remarks { used, searched, prose, paths, rows, with_tags, unread } =
            std::mem::take(&mut self.remarks);
        let mut warn = |message: String| observe(Event::Warning(Error::Invalid(message)));
        let much =
            Vec::from_iter(prose.into_iter().filter(|it| 2 * it.1 > searched).map(|it| it.0));
        if !much.is_empty() {
            let all = Vec::from_iter(
                self.searched_fields
                    .iter()
                    .chain(&much)
                    .flat_map(|name| paths.get(name).map_or(vec![name], Vec::from_iter))
                    .map(String::as_str)
                    .collect::<BTreeSet<_>>(),
            );
            warn(format!(
                "much prose in {} is stored but not searched: --fields {} searches it",
                much.join(", "),
                all.join(",")
            ));
        }
        if with_tags > 0 && 20 * with_tags >= rows {
            warn(format!(
                "{with_tags} of {rows} records have HTML tags, which are searched as words: --markup reads values as HTML"
            ));
        }
        if unread > self.input_bytes.max(MIN_UNREAD_BYTES) && self.documents > 0 {
            warn("most of the input's bytes are in files that were skipped, each for the reason given: --include reads those skipped for their names".to_owned());
        }
        let lacks = |setting| !used.contains(&setting);
        let no_id = format!(
            "no document has a field named {:?}",
            options.id_field.as_deref().unwrap_or_default()
        );
        let idle = [
            (options.id_field.is_some() && lacks(Setting::IdField), "--id-field", no_id.as_str()),
            (
                options.id_from_name && lacks(Setting::IdFromName),
                "--id-from-name",
                "the records have ids of their own",
            ),
            (
                options.header == Some(true) && lacks(Setting::Table),
                "--header",
                "no file is a table",
            ),
            (
                options.header == Some(false) && lacks(Setting::Table),
                "--no-header",
                "no file is a table",
            ),
            (
                options.separator.is_some() && lacks(Setting::Table),
                "--separator",
                "no file is a table",
            ),
            (
                options.record_tag.is_some()
                    && !self.files.keys().any(|it| it == "XML" || it == "Reuters"),
                "--record-tag",
                "no file is read as XML",
            ),
            (
                options.encoding.is_some() && lacks(Setting::Encoding),
                "--encoding",
                "the files say which encoding they have",
            ),
            (
                options.markup && lacks(Setting::Markup),
                "--markup",
                "no file is JSON, Parquet or a table",
            ),
            (
                !options.include.is_empty() && lacks(Setting::Include),
                "--include",
                "a file that is named is always read",
            ),
            (
                !options.exclude.is_empty() && self.excluded_files == 0,
                "--exclude",
                "nothing in a directory or an archive matches",
            ),
        ];
        for (_, flag, reason) in idle.into_iter().filter(|it| it.0 && self.documents > 0) {
            warn(format!("{flag} had no effect: {reason}"));
        }
    }
}
