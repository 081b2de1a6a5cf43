//! Counts a query in each group of documents that share a value.

use std::cmp::Reverse;
use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use foldhash::HashMap;
use serde::Serialize;
use smallvec::SmallVec;

use crate::error::{Error, Result};
use crate::query::{Number, Query, abridged, date};
use crate::search::fields::{Memo, check_field};
use crate::search::plan::Plan;
use crate::search::select::Selector;
use crate::segment::LiveSegment;

/// The length of time that dates are grouped by, for [`Grouping::period`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Period {
    /// Groups such as `1987`.
    Year,
    /// Groups such as `1987-02`.
    Month,
    /// Groups such as `1987-02-26`.
    Day,
}

const PERIODS: [(&str, Period); 3] =
    [("year", Period::Year), ("month", Period::Month), ("day", Period::Day)];

/// What [`Database::count_by`](crate::Database::count_by) groups documents by. It is parsed from
/// `FIELD`, `FIELD:year`, `FIELD:month` or `FIELD:day`.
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
        match PERIODS.iter().find(|period| period.0.eq_ignore_ascii_case(suffix)) {
            _ if field.is_empty() => Err(Error::Invalid("expected the name of a field".to_owned())),
            Some(&(_, period)) => Ok(Grouping::new(field).period(period)),
            // A name such as `dc:creator` has a colon of its own.
            None => Ok(Grouping::new(text)),
        }
    }
}

impl fmt::Display for Grouping {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let period = PERIODS.iter().find(|period| Some(period.1) == self.period);
        f.write_str(&self.field)?;
        period.iter().try_for_each(|period| write!(f, ":{}", period.0))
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

/// The groups so far. The first is that of the documents with no value.
struct Groups<'a> {
    query: &'a Query,
    period: Option<Period>,
    groups: Vec<Group>,
    places: HashMap<String, usize>,
}

/// The groups that a document is in, and a value of it that should have been a date.
type Membership = (SmallVec<[usize; 2]>, Option<Arc<str>>);

impl Groups<'_> {
    fn places_of(&mut self, values: &[String]) -> Result<Membership> {
        let (mut places, mut stray) = (SmallVec::new(), None);
        for value in values {
            let label = match self.period.map(|_| date::read(value, self.query.matching.date_order))
            {
                None => value.clone(),
                Some(Some(reading)) => {
                    let parts = self.period.map_or(0, |period| period as usize + 1);
                    reading.settle(value, |date| date.label(parts))?
                }
                Some(None) => {
                    stray.get_or_insert_with(|| abridged(value).into());
                    continue;
                }
            };
            places.push(*self.places.entry(label).or_insert_with_key(|label| {
                self.groups.push(Group { value: Some(label.clone()), ..Group::default() });
                self.groups.len() - 1
            }));
        }
        places.sort_unstable();
        places.dedup();
        places.extend(places.is_empty().then_some(0));
        Ok((places, stray))
    }
}

pub(crate) fn count_by(
    segments: &[LiveSegment],
    query: &Query,
    Grouping { field, period }: &Grouping,
) -> Result<Vec<Group>> {
    let plan = Plan::new(segments, query)?;
    check_field(segments, field).map_err(|error| match field.contains(':') {
        true => Error::Invalid(format!("{error}. Dates are grouped by :year, :month or :day")),
        false => error,
    })?;
    let (groups, places) = (vec![Group::default()], HashMap::default());
    let (mut all, mut first_stray) = (Groups { query, period: *period, groups, places }, None);
    for live in segments {
        let (mut selector, lengths) = (Selector::new(&plan, live)?, live.segment.lengths()?);
        let mut counts = selector.count_each()?.into_iter().peekable();
        let mut memo = Memo::new(&live.segment, field)?;
        for doc in live.all() {
            if doc.is_multiple_of(256) {
                query.context.check_deadline()?;
            }
            let count = counts.next_if(|count| count.0 == doc);
            if count.is_none() && !selector.passes(doc)? {
                continue;
            }
            let (places, stray) = memo.get(doc, |values| all.places_of(values))?;
            if let (Some(value), Some(warnings)) = (&stray, &query.context.warnings) {
                warnings.add_unreadable((field, "date"), (&live.segment, doc), value);
            }
            first_stray = first_stray.or(stray);
            for place in places {
                let group = &mut all.groups[place];
                group.total_documents += 1;
                group.words += u64::from(lengths.words(doc));
                group.documents += u64::from(count.is_some());
                group.occurrences += count.map_or(0, |count| u64::from(count.1));
            }
        }
    }
    let mut groups = all.groups;
    if let (Some(stray), 1) = (first_stray, groups.len()) {
        return Err(Error::Invalid(format!("no value of {field} is a date; one is {stray:?}")));
    }
    sort(&mut groups[1..], query);
    groups.rotate_left(1);
    groups.pop_if(|unnamed| unnamed.total_documents == 0);
    for group in &mut groups {
        group.per_million = 1e6 * group.occurrences as f64 / group.words.max(1) as f64;
    }
    Ok(groups)
}

/// Numbers and dates go in their own order, and other values by their occurrences.
fn sort(groups: &mut [Group], query: &Query) {
    fn label(group: &Group) -> &str {
        group.value.as_deref().unwrap_or_default()
    }
    groups.sort_unstable_by(|a, b| a.value.cmp(&b.value));
    let number = |group: &Group| Number::read(label(group)).map(|number| number.rounded());
    let date =
        |group: &Group| date::read(label(group), query.matching.date_order).map(|r| r.date.start);
    if groups.iter().all(|group| number(group).is_some()) {
        // The bits of a float, turned so that they rise with it.
        let ordered =
            |float: f64| float.to_bits() as i64 ^ (float.to_bits() as i64 >> 63 & i64::MAX);
        groups.sort_by_cached_key(|group| number(group).map(ordered));
    } else if groups.iter().all(|group| date(group).is_some()) {
        groups.sort_by_cached_key(date);
    } else {
        groups.sort_by_key(|group| Reverse(group.occurrences));
    }
}
