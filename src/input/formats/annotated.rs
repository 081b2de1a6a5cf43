//! Text with a word a line, before its annotations: CoNLL-U and vertical files. Their bytes are kept.

use super::row::{ID_KEYS, is_text_key};
use super::{Parsed, set_id, sgml};
use crate::document::{Document, Syntax};
use crate::input::chunk::InputEntry;
use crate::input::is_among;
use crate::text::lossy;
use crate::text::markup::{self, Dialect, is_structure, starts_as};

/// How many of a file's first lines tell its format.
const SAMPLE_LINES: usize = 200;

/// The first lines that are not blank, and are whole.
fn sample(head: &[u8], is_whole: bool) -> impl Iterator<Item = &[u8]> + Clone {
    let lines = head
        .split_inclusive(|&byte| byte == b'\n')
        .filter(move |line| is_whole || line.ends_with(b"\n"));
    lines.map(<[u8]>::trim_ascii_end).filter(|line| !line.is_empty()).take(SAMPLE_LINES)
}

fn cells(line: &[u8]) -> Vec<&[u8]> {
    line.split(|&byte| byte == b'\t').collect()
}

/// Whether a line of CoNLL-U is that of a word, of a token of several, or of an empty node.
fn is_word_line(line: &[u8]) -> bool {
    let id = &line[..memchr::memchr(b'\t', line).unwrap_or(0)];
    id.first().is_some_and(u8::is_ascii_digit)
        && id.iter().all(|byte| b"0123456789-.".contains(byte))
}

pub(in crate::input) fn is_conllu(head: &[u8], is_whole: bool) -> bool {
    let mut words = sample(head, is_whole).filter(|line| !line.starts_with(b"#"));
    let fits = |line: &[u8]| match cells(line)[..] {
        [_, _, _, class, _, _, governor, _, _, _] => {
            let is_number = governor == b"_" || governor.iter().all(u8::is_ascii_digit);
            is_word_line(line)
                && is_number
                && class.iter().all(|&it| it == b'_' || it.is_ascii_uppercase())
        }
        _ => false,
    };
    // The words of the first sentence have a root, and no governor beyond them.
    let sentence =
        (1usize..).zip(words.clone().map(cells).filter(|it| it[0].iter().all(u8::is_ascii_digit)));
    let sentence = sentence.take_while(|(at, cells)| cells[0] == at.to_string().as_bytes());
    let governors = Vec::from_iter(
        sentence
            .map(|(_, cells)| lossy(cells.get(6).unwrap_or(&cells[0])).parse().unwrap_or(0usize)),
    );
    governors.contains(&0) && governors.iter().all(|&it| it <= governors.len()) && words.all(fits)
}

/// A table with ids in its first column has no tags between its rows, and no lemmas.
pub(in crate::input) fn is_vertical(head: &[u8], is_whole: bool, entry: &InputEntry) -> bool {
    if entry.has_extension(&["vert", "vrt"]) {
        return true;
    }
    let (tags, words): (Vec<_>, Vec<_>) =
        sample(head, is_whole).partition(|line| is_structure(line));
    let words = Vec::from_iter(words.into_iter().map(cells));
    let Some(first) = words.first() else { return false };
    let is_most = |test: &dyn Fn(&[&[u8]]) -> bool| {
        2 * words.iter().filter(|it| test(it)).count() > words.len()
    };
    let is_regular =
        first.len() > 1 && words.iter().all(|cells| cells.len() > 1 && cells[0].len() < 100);
    let is_class =
        |cell: &&[u8]| cell.first().is_some_and(u8::is_ascii_uppercase) && cell.len() <= 12;
    let has_classes = is_most(&|cells| cells[1..].iter().any(is_class));
    if !is_regular
        || !is_most(&|cells| cells.len() == first.len() && !cells.concat().contains(&b' '))
    {
        return false;
    } else if !tags.is_empty() {
        let has = |tag: &str| tags.iter().any(|line| starts_as(line, tag));
        return !has("<docno") && (has_classes || first.len() > 2 || has("<s>") || has("<s "));
    }
    let has_lemma = |cells: &[&[u8]]| {
        let start = lossy(cells[0]).chars().take(3).collect::<String>().to_lowercase();
        let is_like = |cell: &&[u8]| lossy(cell).to_lowercase().starts_with(&start);
        !cells[0].iter().any(u8::is_ascii_digit) && cells[1..].iter().any(is_like)
    };
    let has_header = first.iter().all(|cell| !is_class(cell))
        && first.iter().any(|it| is_text_key(it) || is_among(it, &ID_KEYS));
    let has_stops = words.iter().any(|cells| cells[0] == b".");
    !has_header && has_classes && (has_stops || first.len() > 2 && is_most(&has_lemma))
}

/// The warning for a file that is taken for a vertical one by the look of its columns alone.
pub(super) fn doubt(head: &[u8], entry: &InputEntry) -> Option<String> {
    let is_sure = entry.options.format.is_some()
        || entry.has_extension(&["vert", "vrt"])
        || sample(head, true).any(is_structure);
    let message = "it is read as a text with a word a line, and only its first column is searched: \
                   if it is a table, pass --format tsv";
    (!is_sure).then(|| message.to_owned())
}

/// The element of the documents of a vertical file, if it has any.
pub(super) fn document_tag(head: &[u8]) -> Option<&'static str> {
    let opens = |line: &[u8], name: &str| {
        matches!(line.get(name.len() + 1), Some(b' ' | b'>')) && starts_as(&line[1..], name)
    };
    let mut tags = sample(head, true).take_while(|line| is_structure(line));
    tags.find_map(|line| ["doc", "text"].into_iter().find(|name| opens(line, name)))
}

fn keep(record: &[u8], dialect: Dialect, document: &mut Document) {
    document.push_text("text".into(), record.into());
    document.syntax = Syntax::Marked(dialect);
}

/// `row` is the number of the record in its file, unless it is the whole file.
pub(super) fn parse_vertical(
    record: &[u8],
    entry: &InputEntry,
    row: Option<u64>,
    document: &mut Document,
) -> Result<(), String> {
    let (markup, name) =
        (markup::Markup::from(Dialect::Vertical), entry.options.id_field.as_deref());
    let tag = record
        .split(|&byte| byte == b'\n')
        .next()
        .filter(|_| row.is_some())
        .unwrap_or_default()
        .trim_ascii();
    let id = markup::attributes(tag).find(|pair| is_among(pair.0, &[name.unwrap_or("id")]));
    let id = match (id, name, row) {
        (Some((_, id)), ..) => markup.value(id),
        (None, Some(name), Some(_)) => {
            return Err(format!("this record has no attribute {name:?}"));
        }
        (None, _, row) => row.map_or_else(|| entry.id().to_owned(), |row| entry.row_id(row)),
    };
    set_id(&id, document);
    keep(record, Dialect::Vertical, document);
    sgml::store_attributes(markup, tag, Some(&id), document);
    Ok(())
}

/// Whether a line of CoNLL-U starts a document.
pub(super) fn starts_document(line: &[u8]) -> bool {
    line.strip_prefix(b"#").is_some_and(|rest| rest.trim_ascii_start().starts_with(b"newdoc"))
}

pub(super) fn has_documents(head: &[u8]) -> bool {
    sample(head, true).take_while(|line| line.starts_with(b"#")).any(starts_document)
}

/// The comments before the first word are stored.
pub(super) fn parse_conllu(
    record: &[u8],
    entry: &InputEntry,
    (row, is_document): (u64, bool),
    document: &mut Document,
) -> Result<Parsed, String> {
    let lines = || {
        record.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii).filter(|line| !line.is_empty())
    };
    let is_sound = |line: &&[u8]| line.starts_with(b"#") || is_word_line(line);
    if let Some(line) = lines().find(|line| !is_sound(line)) {
        let line: String = lossy(line).chars().take(40).collect();
        return Err(format!(
            "{line:?} is neither a comment nor a word's number with its columns, split by tabs"
        ));
    } else if !lines().any(is_word_line) {
        return Ok(Parsed::Other);
    }
    let comments = lines().map_while(|line| line.strip_prefix(b"#")).filter_map(|comment| {
        let (key, value) = comment.split_at(memchr::memchr(b'=', comment)?);
        Some((lossy(key.trim_ascii()).into_owned(), value[1..].trim_ascii()))
    });
    let comments = Vec::from_iter(comments);
    let usual: &[&str] = if is_document { &["newdoc id", "newdoc_id"] } else { &["sent_id"] };
    let name = entry.options.id_field.as_deref();
    let is_id =
        |key: &str| name.map_or(usual.contains(&key), |name| name.eq_ignore_ascii_case(key));
    match (comments.iter().find(|comment| is_id(&comment.0)), name) {
        (Some(comment), _) => set_id(&lossy(comment.1), document),
        (None, Some(name)) => return Err(format!("this record has no comment {name:?}")),
        (None, None) => set_id(&entry.row_id(row), document),
    }
    keep(record, Dialect::Conllu, document);
    let is_of_sentence = |key: &str| {
        key == "text" || is_document && (key.starts_with("sent") || key.starts_with("text"))
    };
    for (key, value) in
        comments.into_iter().filter(|it| !is_id(&it.0) && !is_of_sentence(&it.0) && it.0 != "id")
    {
        document.push_string(key.into(), value);
    }
    Ok(Parsed::Document)
}
