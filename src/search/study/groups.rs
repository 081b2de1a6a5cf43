//! Counts a query in each group of documents that share a value.

use std::fmt;
use std::str::FromStr;

use serde::Serialize;

use super::table::{Cell, tabulate_keys};
use crate::error::{Error, Result};
use crate::query::Query;
use crate::search::fields::{Key, Suffixes};
use crate::segment::LiveSegment;
use crate::value::Period;

/// What [`Database::count_by`](crate::Database::count_by) groups documents by. It is parsed from
/// `FIELD`, `FIELD:decade`, `FIELD:year`, `FIELD:month`, `FIELD:day`, or a width of bins as in `FIELD:10`.
/// [`Database::tabulate`](crate::Database::tabulate) also takes two of those with a comma between
/// them. A field that has such a whole name is taken as it is.
///
/// ```
/// # use densetext::{Grouping, Period};
/// assert_eq!("date:month".parse::<Grouping>()?, Grouping::new("date").period(Period::Month));
/// # Ok::<(), densetext::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Grouping {
    field: String,
    period: Option<Period>,
}

impl Grouping {
    /// One group for each value of a field.
    pub fn new(field: impl Into<String>) -> Grouping {
        Grouping { field: field.into(), period: None }
    }

    /// Reads the values as dates, and makes one group for each period. A date that is less exact
    /// than that, such as `1987` among months, is a group of its own.
    #[must_use]
    pub fn period(self, period: Period) -> Grouping {
        Grouping { period: Some(period), ..self }
    }
}

impl FromStr for Grouping {
    type Err = Error;

    fn from_str(text: &str) -> Result<Grouping> {
        let (field, suffix) = text.rsplit_once(':').unwrap_or((text, ""));
        match Period::named(suffix) {
            _ if field.is_empty() => Err(Error::Invalid("expected the name of a field".to_owned())),
            Some(period) => Ok(Grouping::new(field).period(period)),
            // Only a database can tell what other colons and commas mean.
            None => Ok(Grouping::new(text)),
        }
    }
}

impl fmt::Display for Grouping {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.field)?;
        self.period.iter().try_for_each(|period| write!(f, ":{period}"))
    }
}

/// A query's counts in the documents that share a value, from
/// [`Database::count_by`](crate::Database::count_by). A document with several values is in the
/// group of each.
///
/// It serializes with `value` under the key `group`.
///
/// ```
#[doc = example!()]
/// for (id, text, date) in [("d1", "otter", "26-FEB-1987"), ("d2", "mink", "1987-06-01")] {
///     writer.add(Document::new(id).with_text("text", text).with_value("date", date))?;
/// }
/// let db = writer.commit()?;
///
/// let groups = db.count_by(&Query::parse("otter")?, &Grouping::new("date").period(Period::Year))?;
/// assert_eq!(groups[0].value.as_deref(), Some("1987"));
/// assert_eq!((groups[0].documents, groups[0].total_documents), (1, 2));
/// # Ok::<(), densetext::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Group {
    /// The value, or `None` for the documents that have none.
    #[serde(rename = "group")]
    pub value: Option<String>,
    /// The documents of the group that match.
    pub documents: u64,
    /// The occurrences in them.
    pub occurrences: u64,
    /// The searched words in all the documents of the group, whether they match or not.
    pub words: u64,
    /// The occurrences for each million of those words.
    pub per_million: f64,
    /// All the documents of the group.
    pub total_documents: u64,
}

pub(crate) fn grouped_fields(segments: &[LiveSegment], by: &Grouping) -> Result<Vec<String>> {
    let typed = by.to_string();
    Ok(Key::list(segments, &typed, Suffixes::Part)?
        .iter()
        .map(|key| key.typed.to_owned())
        .collect())
}

pub(crate) fn tabulate(
    segments: &[LiveSegment],
    query: &Query,
    by: &Grouping,
) -> Result<Vec<Cell>> {
    let typed = by.to_string();
    let keys = Key::list(segments, &typed, Suffixes::Part)?;
    if keys.len() > 2 {
        return Err(Error::Invalid(format!(
            "groups are of one field or two, and {typed} has more"
        )));
    }
    tabulate_keys(segments, query, &keys)
}

pub(crate) fn count_by(
    segments: &[LiveSegment],
    query: &Query,
    by: &Grouping,
) -> Result<Vec<Group>> {
    let typed = by.to_string();
    let cells = tabulate_keys(segments, query, &[Key::read(segments, &typed, Suffixes::Part)?])?;
    let group =
        |Cell { mut values, documents, occurrences, words, per_million, total_documents }| {
            let value = values.pop().flatten();
            Group { value, documents, occurrences, words, per_million, total_documents }
        };
    Ok(cells.into_iter().map(group).collect())
}
