//! Reads the names that filters, groups and sorts are given, such as `date:month:desc,title`.
//!
//! The whole name of a field wins over a suffix and over a comma, so they are read against a database.

use super::names::check_field;
use super::values::Memo;
use crate::error::{Error, Result};
use crate::query::abridged;
use crate::segment::{Doc, LiveSegment};
use crate::value::{Class, Kinds, Part, Place, is_id, same_field};

/// The most keys in a list.
const MAX_KEYS: usize = 64;
/// The documents of a segment that tell what a name with no column holds.
const SAMPLE: Doc = 256;

/// What may follow the name of a field.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Suffixes {
    Part,
    /// A part or `:date`, and then `:asc` or `:desc`.
    Sort,
}

#[derive(Clone, Copy)]
pub(crate) struct Key<'a> {
    pub(crate) typed: &'a str,
    pub(crate) field: &'a str,
    pub(crate) part: Option<Part>,
    /// Whether numbers are read as dates.
    pub(crate) as_dates: bool,
    pub(crate) descends: bool,
}

/// What the values under a name are, by its columns or else by a sample.
fn kinds(segments: &[LiveSegment], name: &str) -> Result<Kinds> {
    let mut all = Kinds::default();
    for live in segments {
        let (mut memo, documents) =
            (Memo::new(&live.segment, name)?, live.segment.header().documents);
        if let Some(column) = memo.column() {
            all.join(column.kinds());
            continue;
        }
        for doc in (0..documents).step_by(documents.div_ceil(SAMPLE).max(1) as usize) {
            memo.get(doc, |values| {
                values.iter().for_each(|value| all.add(value, Place::of(value)));
                Ok(())
            })?;
        }
    }
    Ok(all)
}

/// Whether `name`, with all its colons and commas, is that of a field or of a key in one.
fn is_whole(segments: &[LiveSegment], name: &str) -> Result<bool> {
    for live in segments {
        if live.segment.field_names()?.iter().any(|field| same_field(&field.name, name)) {
            return Ok(true);
        }
    }
    let is_path = name.contains('.') && check_field(segments, name).is_ok();
    Ok(is_path && kinds(segments, name)?.counts != [0; 4])
}

impl<'a> Key<'a> {
    /// Takes off the suffixes, and tells whether what is left is known to be whole.
    fn split(
        segments: &[LiveSegment],
        typed: &'a str,
        suffixes: Suffixes,
    ) -> Result<(Key<'a>, bool)> {
        let mut key = Key { typed, field: typed, part: None, as_dates: false, descends: false };
        let mut may_turn = suffixes == Suffixes::Sort;
        while key.field.contains([':', ',']) {
            if is_whole(segments, key.field)? {
                return Ok((key, true));
            }
            let has_part = key.part.is_some() || key.as_dates;
            let Some((field, suffix)) = key.field.rsplit_once(':').filter(|_| !has_part) else {
                break;
            };
            match suffix.to_ascii_lowercase().as_str() {
                turn @ ("asc" | "desc") if may_turn => key.descends = turn == "desc",
                "date" if suffixes == Suffixes::Sort => key.as_dates = true,
                part if let Some(part) = Part::named(part) => key.part = Some(part),
                _ => break,
            }
            (key.field, may_turn) = (field, false);
        }
        Ok((key, false))
    }

    pub(crate) fn read(
        segments: &[LiveSegment],
        typed: &'a str,
        suffixes: Suffixes,
    ) -> Result<Key<'a>> {
        let key = Key::split(segments, typed, suffixes)?.0;
        let advice = match suffixes {
            Suffixes::Part => "",
            Suffixes::Sort => "To put the greatest first, write FIELD:desc. ",
        };
        check_field(segments, key.field).map_err(|error| match key.field.contains([':', ' ']) || key.field.starts_with('-') {
            true => Error::Invalid(format!(
                "{error}. {advice}Dates are grouped by :decade, :year, :month or :day, and numbers \
                 by a width such as :10"
            )),
            false => error,
        })?;
        Ok(key)
    }

    /// Reads keys with commas between them.
    pub(crate) fn list(
        segments: &[LiveSegment],
        typed: &'a str,
        suffixes: Suffixes,
    ) -> Result<Vec<Key<'a>>> {
        let ends = Vec::from_iter(typed.match_indices(',').map(|it| it.0).chain([typed.len()]));
        if ends.len() > MAX_KEYS {
            let typed = abridged(typed);
            return Err(Error::Invalid(format!("{typed} names more than {MAX_KEYS} fields")));
        }
        let (mut keys, mut start, mut ends) = (Vec::new(), 0, ends.as_slice());
        while !ends.is_empty() {
            let mut last = ends.len() - 1;
            while last > 0 && !Key::split(segments, &typed[start..ends[last]], suffixes)?.1 {
                last -= 1;
            }
            let own = &typed[start..ends[last]];
            let own = if own.trim() == own || is_whole(segments, own)? { own } else { own.trim() };
            keys.push(Key::read(segments, own, suffixes)?);
            (start, ends) = (ends[last] + 1, &ends[last + 1..]);
        }
        Ok(keys)
    }

    /// What the values of its field are.
    pub(crate) fn kinds(&self, segments: &[LiveSegment]) -> Result<Kinds> {
        kinds(segments, self.field)
    }

    /// Has numbers sorted as dates if each is one, and the field has other dates too, as `1987` stands
    /// beside `1987-02`. Tells whether it leaves dates to come after numbers.
    pub(crate) fn settle(&mut self, segments: &[LiveSegment]) -> Result<bool> {
        if self.part.is_some() || self.as_dates || is_id(self.field) {
            return Ok(false);
        }
        let kinds = kinds(segments, self.field)?;
        let has_both = kinds.has_dates() && kinds.has(Class::Number);
        self.as_dates = has_both && !kinds.has_plain_numbers;
        Ok(has_both && !self.as_dates && !kinds.has(Class::Text))
    }
}
