//! Finds the value at a path within JSON or markup.

use std::borrow::Cow;
use std::ops::Range;

use serde_json::Value;

use super::path_into;
use crate::text::markup::{Dialect, Markup, Piece};

/// `json` with each integer that 64 bits cannot hold made a string, since a [`Value`] would round it.
pub(crate) fn with_long_integers_quoted(json: &str) -> Cow<'_, str> {
    let (bytes, mut quoted, mut copied, mut at) = (json.as_bytes(), String::new(), 0, 0);
    while let Some(&first) = bytes.get(at) {
        let start = at;
        at += 1;
        if first == b'"' {
            while let Some(&byte) = bytes.get(at).filter(|&&byte| byte != b'"') {
                at += 1 + usize::from(byte == b'\\');
            }
            at += 1;
        } else if first == b'-' || first.is_ascii_digit() {
            at += bytes[at..].iter().take_while(|byte| b"0123456789+-.eE".contains(byte)).count();
            let number = &json[start..at];
            let fits = number.parse::<i64>().is_ok() || number.parse::<u64>().is_ok();
            if !fits && !number.contains(['.', 'e', 'E']) {
                quoted.extend([&json[copied..start], "\"", number, "\""]);
                copied = at;
            }
        }
    }
    if copied == 0 { json.into() } else { (quoted + &json[copied..]).into() }
}

/// Null for none of `values`, the one, or an array of them.
pub(crate) fn gather(mut values: Vec<Value>) -> Value {
    values.retain(|value| !value.is_null());
    if values.len() > 1 { values.into() } else { values.pop().unwrap_or_default() }
}

/// The part of `value` at `path`. A path goes into each member of an array.
pub(crate) fn descend(value: Value, path: &str) -> Value {
    match value {
        _ if path.is_empty() => value,
        Value::Array(values) => values.into_iter().map(|value| descend(value, path)).collect(),
        Value::Object(members) => {
            let inside =
                |(key, value): (String, _)| Some(descend(value, path_into(&key, &path[1..])?));
            gather(members.into_iter().filter_map(inside).collect())
        }
        _ => Value::Null,
    }
}

/// The value of the element that starts `range`, or of its descendants at `path`, whose last name
/// may be that of an attribute. An element that holds nothing but items of one name, as `<PLACES><D>uk</D><D>usa</D></PLACES>` does, is their list.
pub(crate) fn of_element(markup: Markup<'_>, raw: &[u8], range: Range<usize>, path: &str) -> Value {
    let Some(path) = path.strip_prefix('.') else {
        let items = markup.items(raw, range.clone());
        return items.map_or_else(|| markup.visible_text(raw, range).into(), Value::from);
    };
    let (own, content) = match markup.dialect.pieces(raw, range.clone()).next() {
        Some((Piece::Tag(tag), own)) if !tag.closing => (Some(tag), own.end..range.end),
        _ => (None, range),
    };
    let (name, path) = path.split_at(path.find('.').unwrap_or(path.len()));
    let found = elements(markup.dialect, raw, content, name);
    match own.filter(|_| found.is_empty() && path.is_empty() && markup.dialect != Dialect::First) {
        Some(own) => own.attribute(name.trim_start_matches('@')).map(|it| markup.value(it)).into(),
        None => {
            gather(found.into_iter().map(|range| of_element(markup, raw, range, path)).collect())
        }
    }
}

/// The texts in that value which are not empty.
pub(crate) fn strings_at(
    markup: Markup<'_>,
    raw: &[u8],
    range: Range<usize>,
    path: &str,
) -> Vec<String> {
    let (mut strings, mut pending) = (Vec::new(), vec![of_element(markup, raw, range, path)]);
    while let Some(value) = pending.pop() {
        match value {
            Value::Array(values) => pending.extend(values.into_iter().rev()),
            Value::String(text) if !text.is_empty() => strings.push(text),
            _ => {}
        }
    }
    strings
}

/// The outermost elements of this name in `range`. One that is a single tag counts if it has attributes.
pub(crate) fn elements(
    dialect: Dialect,
    raw: &[u8],
    range: Range<usize>,
    name: &str,
) -> Vec<Range<usize>> {
    let (mut found, mut start, mut depth) = (Vec::new(), 0, 0usize);
    for (piece, range) in dialect.pieces(raw, range) {
        let Piece::Tag(tag) = piece else { continue };
        match (tag.closing, depth) {
            _ if !tag.is(name) => {}
            _ if tag.is_empty() => {
                let counts =
                    depth == 0 && dialect != Dialect::First && tag.attributes.contains(&b'=');
                found.extend(counts.then_some(range));
            }
            (false, 0) => (start, depth) = (range.start, 1),
            (false, _) => depth += 1,
            (true, _) => {
                found.extend((depth == 1).then_some(start..range.end));
                depth = depth.saturating_sub(1);
            }
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn an_element_is_a_list_only_if_it_holds_nothing_but_like_items() {
        for (element, path, value) in [
            ("<A>\n<D>x y</D> <d>&amp;</d></A>\n</DOC>", "", json!(["x y", "&"])),
            ("<A><D>x</D></A>", "", json!(["x"])),
            ("<A><BR/><D>x</D></A>", "", json!(["x"])),
            ("<A></A>", "", json!("")),
            ("<A><D>x</D> and <D>y</D></A>", "", json!("x and y")),
            ("<A><D>x</D><E>y</E></A>", "", json!("x y")),
            ("<A><D>x</D><D>y</A>", "", json!("x y")),
            ("<A><P>x</P><P>y</P></A>", "", json!("x y")),
            ("<A>z<B><C>x</C></B><C>y</C></A>", ".c", json!(["x", "y"])),
            ("<A>z<B><C>x</C></B><C>y</C></A>", ".b.c", json!("x")),
            ("<A>z</A>", ".a", json!(null)),
            ("<A n='1'><B n='2'/><C n='3'><N>4</N></C></A>", ".b.n", json!("2")),
            ("<A n='1'><C n='3'><N>4</N></C></A>", ".c.n", json!("4")),
            ("<A n='1'><C n='3'><N>4</N></C></A>", ".@n", json!("1")),
        ] {
            assert_eq!(
                of_element(Dialect::Sgml.into(), element.as_bytes(), 0..element.len(), path),
                value,
                "{element}"
            );
        }
    }

    #[test]
    fn only_integers_that_would_be_rounded_are_quoted() {
        let long = "18446744073709551616";
        let kept = format!(r#"18446744073709551615, {long}.5, 1e{long}, "\" {long}\\""#);
        let quoted = with_long_integers_quoted(&format!("[{long}, {kept}, -{long}]")).into_owned();
        assert_eq!(quoted, format!(r#"["{long}", {kept}, "-{long}"]"#));
    }

    #[test]
    fn a_path_goes_through_objects_and_arrays() {
        let value = json!({"Set": "web", "a.b": 1, "by": [{"name": "x"}, {"name": "y"}]});
        let at = |path| descend(value.clone(), path);
        assert_eq!([at(".set"), at(".a.b"), at(".set.x")], [json!("web"), json!(1), json!(null)]);
        assert_eq!(at(".by.name"), json!(["x", "y"]));
    }
}
