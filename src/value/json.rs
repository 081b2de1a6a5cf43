//! Finds where the members of a JSON object, or the items of an array, are spelled.

use std::ops::Range;

use serde::de::{Deserialize, IgnoredAny};

pub(crate) struct Child {
    /// `None` for an item.
    pub(crate) key: Option<String>,
    /// Where the key starts, or else the value.
    #[cfg_attr(not(feature = "input"), expect(dead_code))]
    pub(crate) start: usize,
    pub(crate) value: Range<usize>,
}

/// The children of `json`, which starts with a bracket or a brace. A fault ends them with `None`.
pub(crate) fn children(json: &[u8]) -> impl Iterator<Item = Option<Child>> {
    let (is_object, mut rest) = (json.starts_with(b"{"), json.get(1..).unwrap_or_default());
    let mut has_failed = false;
    std::iter::from_fn(move || {
        rest = rest.trim_ascii_start();
        if has_failed || matches!(rest.trim_ascii_end(), b"]" | b"}") {
            return None;
        }
        let child = take_child(json.len(), is_object, &mut rest);
        has_failed = child.is_none();
        Some(child)
    })
}

/// `rest` is the end of `len` bytes.
fn take_child(len: usize, is_object: bool, rest: &mut &[u8]) -> Option<Child> {
    let (start, mut key) = (len - rest.len(), None);
    if is_object {
        key = Some(take(rest)?);
        *rest = rest.trim_ascii_start().strip_prefix(b":")?.trim_ascii_start();
    }
    let value_start = len - rest.len();
    take::<IgnoredAny>(rest)?;
    let value = value_start..len - rest.len();
    *rest = rest.trim_ascii_start().strip_prefix(b",").unwrap_or(rest);
    Some(Child { key, start, value })
}

fn take<'a, T: Deserialize<'a>>(rest: &mut &'a [u8]) -> Option<T> {
    let mut values = serde_json::Deserializer::from_slice(rest).into_iter();
    let value = values.next()?.ok()?;
    *rest = &rest[values.byte_offset()..];
    Some(value)
}
