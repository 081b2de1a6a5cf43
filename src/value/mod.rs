//! What the values of fields mean: numbers, dates, paths into nested values, and their order.

pub(crate) mod date;
pub(crate) mod json;
pub(crate) mod leaves;
pub(crate) mod nested;
mod number;
mod order;
mod part;
mod zone;

use std::borrow::Cow;

pub use date::DateOrder;
pub(crate) use date::Dates;
pub(crate) use number::Number;
pub(crate) use order::{Class, Kinds, Place, sort_key};
pub(crate) use part::Part;
pub use part::Period;

/// The version of the rules that find, read and order values. Columns are sorted by them, so a
/// change to what is a number or a date needs a new one.
pub(crate) const VALUE_RULES: u32 = 1;

/// Whether the name of a field means the documents' ids.
pub(crate) fn is_id(field: &str) -> bool {
    same_field(field, "id")
}

/// Names that differ only in case are one field, since SGML ignores the case of its tags.
pub(crate) fn same_field(a: &str, b: &str) -> bool {
    a.eq_ignore_ascii_case(b)
}

/// What is left of `name` if it is `field` or a path into it: nothing, or `.key.key`.
pub(crate) fn path_into<'n>(field: &str, name: &'n str) -> Option<&'n str> {
    let (head, path) = name.split_at_checked(field.len())?;
    (same_field(head, field) && (path.is_empty() || path.starts_with('.'))).then_some(path)
}

/// A value as filters and groups see it: trimmed, with one space for each run of white space.
/// An id is taken as it is.
pub(crate) fn comparable<'a>(field: &str, value: &'a str) -> Cow<'a, str> {
    if is_id(field) || value.bytes().all(|byte| byte.is_ascii_graphic()) {
        return value.into();
    }
    let value = value.trim();
    match value.contains(|c: char| c.is_whitespace() && c != ' ') || value.contains("  ") {
        true => value.split_whitespace().collect::<Vec<_>>().join(" ").into(),
        false => value.into(),
    }
}
