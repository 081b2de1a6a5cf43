//! Lists every name within a stored field, with the values that a filter would find under it.

use std::borrow::Cow;

use serde_json::Value;

use super::nested::{strings_at, with_long_integers_quoted};
use super::{comparable, json, same_field};
use crate::text::markup::{Dialect, Piece, references};
use crate::text::{self, json::is_all_plain};

/// The longest value that a column takes, and the longest element that is looked into.
const MAX_VALUE_BYTES: usize = 256;
pub(crate) const MAX_ELEMENT_BYTES: usize = 2048;
/// The most children of a value, and of an array of numbers, which is then rather a vector.
const MAX_CHILDREN: usize = 256;
const MAX_NUMBERS: usize = 32;
const MAX_DEPTH: usize = 8;

/// The elements that hold ids. A column would only repeat those.
const ID_ELEMENTS: [&str; 3] = ["docno", "docid", "docoldno"];

/// What a field has under one name.
#[derive(Clone, Copy)]
pub(crate) enum Leaf<'a> {
    /// A value, and where the JSON spells it if it does so byte for byte.
    Value(&'a str, Option<usize>),
    /// A value that no column takes.
    Unfit,
    /// The longer names that start with this one have values that are not listed.
    Closed,
}

type Visit<'a> = &'a mut dyn FnMut(&str, Leaf<'_>);

/// Says that nothing is listed of the field or path `name`.
pub(crate) fn unlisted(name: &str, visit: Visit<'_>) {
    visit(name, Leaf::Unfit);
    visit(name, Leaf::Closed);
}

fn give(name: &str, value: &str, at: Option<usize>, visit: Visit<'_>) {
    match comparable(name, value) {
        text if text.is_empty() => {}
        text if text.len() > MAX_VALUE_BYTES => visit(name, Leaf::Unfit),
        text => visit(name, Leaf::Value(&text, at.filter(|_| text == value))),
    }
}

/// `name` is that of the field, in lower case. The names that are given to `visit` are too.
pub(crate) fn of_json(name: &str, json: &[u8], visit: Visit<'_>) {
    let json = text::lossy(json);
    let at = matches!(json, Cow::Borrowed(_)).then_some(0);
    if walk(name, &json, at, 0, visit).is_none() {
        unlisted(name, visit);
    }
}

/// `None` if serde_json would refuse the field.
fn walk(name: &str, json: &str, at: Option<usize>, depth: usize, visit: Visit<'_>) -> Option<()> {
    let is_short_integer =
        |digits: &[u8]| digits.len() < 19 && digits.iter().all(u8::is_ascii_digit);
    match json.as_bytes() {
        [b'"', inside @ .., b'"'] if is_all_plain(inside) => {
            give(name, &json[1..json.len() - 1], at.map(|at| at + 1), visit);
        }
        bytes @ [b'-' | b'0'..=b'9', ..] if depth == 0 || is_short_integer(bytes) => {
            give(name, json, at, visit);
        }
        [b'[' | b'{', ..] => return walk_children(name, json, at, depth, visit),
        _ => {
            let text = match serde_json::from_str(&with_long_integers_quoted(json)).ok()? {
                Value::Null => return Some(()),
                Value::String(text) => text,
                Value::Array(_) | Value::Object(_) => return None,
                other => other.to_string(),
            };
            let quote = usize::from(json.starts_with('"'));
            let is_spelled = json[quote..json.len() - quote] == text;
            give(name, &text, at.filter(|_| is_spelled).map(|at| at + quote), visit);
        }
    }
    Some(())
}

fn walk_children(
    name: &str,
    json: &str,
    at: Option<usize>,
    depth: usize,
    visit: Visit<'_>,
) -> Option<()> {
    let is_number = |c: char| c == '-' || c.is_ascii_digit();
    let most =
        if json[1..].trim_start().starts_with(is_number) { MAX_NUMBERS } else { MAX_CHILDREN };
    let mut keys = Vec::new();
    if json.starts_with('{') {
        visit(name, Leaf::Unfit);
    }
    for (index, child) in json::children(json.as_bytes()).enumerate() {
        let json::Child { key, value, .. } = child?;
        // Of two members with one key, only the last counts.
        if index == most || depth == MAX_DEPTH || key.as_ref().is_some_and(|it| keys.contains(it)) {
            unlisted(name, visit);
            break;
        }
        let inner = key.as_ref().map(|key| [name, ".", &key.to_ascii_lowercase()].concat());
        let at = at.map(|at| at + value.start);
        walk(inner.as_deref().unwrap_or(name), &json[value], at, depth + 1, visit)?;
        keys.extend(key);
    }
    Some(())
}

/// The same for an element and its children. `raw` is empty if it is too long.
pub(crate) fn of_markup(dialect: Dialect, name: &str, raw: &[u8], visit: Visit<'_>) {
    // The entities that a document declares are not known here.
    let may_be_declared = dialect == Dialect::Xml && references(raw).next().is_some();
    if raw.is_empty() || may_be_declared || ID_ELEMENTS.iter().any(|id| same_field(id, name)) {
        return unlisted(name, visit);
    }
    let (mut children, mut has_attributes) = (Vec::new(), false);
    for (piece, range) in dialect.pieces(raw, 0..raw.len()) {
        let Piece::Tag(tag) = piece else { continue };
        if range.start == 0 {
            has_attributes = dialect != Dialect::First && tag.attributes.contains(&b'=');
            continue;
        }
        let child = format!(".{}", text::lossy(tag.name).to_ascii_lowercase());
        children.extend((!tag.closing && !children.contains(&child)).then_some(child));
    }
    if children.len() > MAX_NUMBERS || has_attributes {
        visit(name, Leaf::Closed);
        children.clear();
    }
    for path in children.iter().map(String::as_str).chain([""]) {
        // The items of `<PLACES><D>uk</D></PLACES>` are asked for as `places`.
        if matches!(path.len(), 2 | 3) {
            unlisted(&[name, path].concat(), visit);
            continue;
        }
        let name = [name, path].concat();
        let values = strings_at(dialect.into(), raw, 0..raw.len(), path);
        values.iter().for_each(|value| give(&name, value, None, visit));
        if !path.is_empty() {
            visit(&name, Leaf::Closed);
        }
    }
}
