//! Conditions on the values of a document's fields.

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

use super::asked::MAX_QUERY_BYTES;
use super::date::{self, Date, DateOrder, Moment, Reading};
use super::glob::Glob;
use super::number::Number;
use crate::error::{Error, Result};

/// Whether the name of a field means the documents' ids.
pub(crate) fn is_id(field: &str) -> bool {
    field.eq_ignore_ascii_case("id")
}

/// A condition on a field, or on `id`, for [`Query::filter`](crate::Query::filter). It picks
/// documents, and is neither scored nor counted.
///
/// The field may be searched or only stored, or be a path into one, such as `meta.year`. It can
/// hold several values, and then one that passes is enough. Letter case counts in a value, and runs
/// of white space are equal. `docs/jobs.md` in the package has the forms of numbers and dates.
///
/// ```
#[doc = example!()]
/// for (id, date) in [("d1", "26-FEB-1987"), ("d2", "1987-06-01")] {
///     writer.add(Document::new(id).with_text("text", "rates").with_value("date", date))?;
/// }
/// let db = writer.commit()?;
///
/// let count = |filter| db.count_documents(&Query::parse("rates")?.filter(filter));
/// assert_eq!(count(Filter::parse("id={d1,d3}")?)?, 1);
/// assert_eq!(count(Filter::range("date", Some("1987-03"), None)?)?, 1);
/// assert_eq!(count(Filter::equals("date", "1987"))?, 2);
/// assert_eq!(count(Filter::equals("date", "1987").negated())?, 0);
/// # Ok::<(), densetext::Error>(())
/// ```
#[derive(Clone)]
pub struct Filter {
    pub(crate) field: String,
    pub(crate) is_negated: bool,
    /// The condition as [`Filter::parse`] reads it.
    typed: String,
    /// What a value passes by its text.
    text: Option<TextTest>,
    /// What it passes if it is a number. An absent end is open.
    numbers: Option<[Option<Number>; 2]>,
    /// What it passes if it is a date, under each of [`ORDERS`].
    dates: [Option<[Moment; 2]>; 3],
}

/// A filter is made before its query says how dates are read.
const ORDERS: [Option<DateOrder>; 3] =
    [None, Some(DateOrder::DayFirst), Some(DateOrder::MonthFirst)];

/// What a filter makes of one value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Verdict {
    Passes,
    Fails,
    /// The filter compares numbers or dates, and the value is neither.
    Unreadable,
}

#[derive(Clone)]
enum TextTest {
    Glob(Glob),
    Range([Option<String>; 2]),
}

impl Filter {
    /// Reads `FIELD=GLOB` or `FIELD=LOW..HIGH`. With `!=`, it keeps the other documents.
    ///
    /// A glob covers the whole value, and has `*`, `?`, `[a-z]`, `[!a-z]` and `{this,that}`; a
    /// backslash makes text of them. A value with none is read by [`Filter::equals`], and a range,
    /// of which either end may be left out, by [`Filter::range`].
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`], which says what is wrong. A filter may have 65,536 bytes.
    ///
    /// ```
    /// # use densetext::Filter;
    /// assert_eq!(Filter::parse("year != 1990..")?.field(), "year");
    /// assert!(Filter::parse("year>=1990").is_err());
    /// # Ok::<(), densetext::Error>(())
    /// ```
    pub fn parse(text: &str) -> Result<Filter> {
        let invalid = |message: &str| Error::Invalid(message.to_owned());
        if text.len() > MAX_QUERY_BYTES {
            return Err(invalid(&format!("the filter is longer than {MAX_QUERY_BYTES} bytes")));
        }
        let (field, value) = text.split_once('=').unwrap_or((text, ""));
        if field.contains(['<', '>']) {
            return Err(invalid("write a comparison as a range: year=1990.. or year=..1999"));
        }
        let (is_negated, value) = (field.ends_with('!'), value.trim());
        let field = field.trim_end_matches('!').trim();
        if field.is_empty() || !text.contains('=') {
            return Err(invalid("expected FIELD=GLOB or FIELD=LOW..HIGH"));
        }
        let filter = match range_ends(value) {
            Some([low, high]) => Filter::range(field, low, high)?,
            None => match Glob::new(&comparable(field, value)).map_err(Error::Invalid)? {
                Glob::Literal(literal) => Filter::equals(field, &literal),
                glob => Filter::of_text(field, value.to_owned(), TextTest::Glob(glob)),
            },
        };
        Ok(Filter { is_negated, ..filter })
    }

    fn of_text(field: &str, typed: String, test: TextTest) -> Filter {
        let (field, text) = (field.to_owned(), Some(test));
        Filter { field, is_negated: false, typed, text, numbers: None, dates: [None; 3] }
    }

    /// Keeps the documents that have this value. Nothing in it is special.
    ///
    /// Except in ids, a number equals the same number however that is written, and a date stands
    /// for its whole period: `1987-03` equals `2-MAR-1987 09:15`.
    pub fn equals(field: &str, value: &str) -> Filter {
        let value = comparable(field, value);
        let escaped = value.chars().flat_map(|c| ["\\*?[{".contains(c).then_some('\\'), Some(c)]);
        let typed = escaped.flatten().collect::<String>().replace("..", "\\.\\.");
        let filter =
            Filter::of_text(field, typed, TextTest::Glob(Glob::Literal(value.to_string())));
        if is_id(field) {
            return filter;
        }
        let period = |order| {
            let reading = settled(&value, order).filter(|reading| reading.is_whole)?;
            Some([reading.date.start, reading.date.end()])
        };
        Filter {
            numbers: Number::read(&value).map(|number| [Some(number.clone()), Some(number)]),
            dates: ORDERS.map(period),
            ..filter
        }
    }

    /// Keeps the documents with a value from `low` to `high`, both included. The ends are numbers,
    /// dates, or else texts in the order of their code points. `None` leaves one open.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if the ends are of different kinds or in the wrong order, or one is a
    /// faulty date. An end such as `03/04/1987` needs [`Query::date_order`](crate::Query::date_order),
    /// or the query fails when it is run.
    pub fn range(field: &str, low: Option<&str>, high: Option<&str>) -> Result<Filter> {
        if low.is_none() && high.is_none() {
            return Ok(Filter::of_text(field, "*".to_owned(), TextTest::Range([None, None])));
        }
        let ends = [low, high].map(|end| end.map(|end| comparable(field, end).into_owned()));
        let typed = ends.clone().map(Option::unwrap_or_default).join("..");
        let invalid = |why: &str| Err(Error::Invalid(format!("the range {typed} {why}")));
        let numbers = both(&ends, Number::read);
        let dates = ORDERS.map(|order| {
            both(&ends, |end| date_end(end, order)).map(|[low, high]| {
                [low.map_or([0; 6], |low| low.start), high.map_or([u32::MAX; 6], |high| high.end())]
            })
        });
        let is_text = numbers.is_none() && dates == [None; 3];
        // Comparing these as texts would give a wrong answer with no sign of it.
        if let Some(end) =
            ends.iter().flatten().find(|end| is_text && !is_id(field) && is_figure(end))
        {
            let is_sound =
                |end: &&String| Number::read(end).is_some() || date::read(end, None).is_some();
            let faulty = ends.iter().flatten().find(|end| !is_sound(end)).unwrap_or(end);
            return invalid(&format!(
                "needs two numbers or two dates, and {faulty} does not fit; write a date as 1987-02-26"
            ));
        }
        let is_reversed = match (&numbers, &ends) {
            (Some([Some(low), Some(high)]), _) => low.compare(high).is_gt(),
            (None, _) if !is_text => dates.iter().flatten().all(|[low, high]| low > high),
            (None, [Some(low), Some(high)]) => low > high,
            _ => false,
        };
        if is_reversed {
            return invalid("is empty: put its lower end first, or write \\.\\. for two dots");
        }
        let filter = Filter::of_text(field, typed, TextTest::Range(ends));
        Ok(Filter { text: filter.text.filter(|_| is_text), numbers, dates, ..filter })
    }

    /// Keeps the other documents, those without the field among them.
    #[must_use]
    pub fn negated(self) -> Filter {
        Filter { is_negated: !self.is_negated, ..self }
    }

    /// The field that it looks at.
    pub fn field(&self) -> &str {
        &self.field
    }

    fn period(&self, order: Option<DateOrder>) -> Option<[Moment; 2]> {
        self.dates[ORDERS.iter().position(|&known| known == order).unwrap_or(0)]
    }

    /// Refuses a range of dates that has two meanings under `order`, or is empty under it.
    pub(crate) fn check(&self, order: Option<DateOrder>) -> Result<()> {
        match self.period(order) {
            _ if self.text.is_some() || self.numbers.is_some() => Ok(()),
            Some([low, high]) if low <= high => Ok(()),
            _ => {
                for end in self.typed.split("..") {
                    date::read(end, order).map(|read| read.settle(end, |date| date)).transpose()?;
                }
                let message = format!("the range {} is empty: put its lower end first", self.typed);
                Err(Error::Invalid(message))
            }
        }
    }

    /// Whether it is one date that has two meanings under `order`, and so only a text.
    pub(super) fn is_ambiguous(&self, order: Option<DateOrder>) -> bool {
        self.text.is_some() && self.period(order).is_none() && self.dates != [None; 3]
    }

    /// Whether it is `{DATE,DATE}`, which looks like a choice of periods and is one of texts.
    pub(super) fn lists_dates(&self) -> bool {
        let is_date = |text: &str| {
            Number::read(text).is_none() && date::read(text, None).is_some_and(|it| it.is_whole)
        };
        let listed = self.typed.strip_prefix('{').and_then(|rest| rest.strip_suffix('}'));
        !is_id(&self.field) && listed.is_some_and(|listed| listed.split(',').all(is_date))
    }

    /// What it takes values for, where it takes them for more than text.
    pub(crate) fn kind(&self) -> &'static str {
        if self.numbers.is_some() { "number" } else { "date" }
    }

    /// What it makes of a [`comparable`] value, negation aside.
    pub(crate) fn judge(&self, value: &str, order: Option<DateOrder>) -> Result<Verdict> {
        let verdict = |passes| if passes { Verdict::Passes } else { Verdict::Fails };
        let by_text = self.text.as_ref().is_some_and(|test| match test {
            TextTest::Glob(glob) => glob.accepts(value),
            TextTest::Range([low, high]) => {
                low.as_deref().is_none_or(|low| low <= value)
                    && high.as_deref().is_none_or(|high| value <= high)
            }
        });
        if by_text {
            return Ok(Verdict::Passes);
        }
        if let Some([low, high]) = &self.numbers
            && let Some(number) = Number::read(value)
        {
            return Ok(verdict(
                low.as_ref().is_none_or(|low| low.compare(&number).is_le())
                    && high.as_ref().is_none_or(|high| number.compare(high).is_le()),
            ));
        }
        let period = self.period(order);
        match period.and_then(|ends| Some((ends, date::read(value, order)?))) {
            Some(([low, high], reading)) => {
                reading.settle(value, |date| low <= date.start && date.end() <= high).map(verdict)
            }
            // A field that is asked for `7` can well hold other texts.
            None if self.text.is_none() || period.is_some() && self.numbers.is_none() => {
                Ok(Verdict::Unreadable)
            }
            None => Ok(Verdict::Fails),
        }
    }
}

/// A value as filters and groups see it: trimmed, with one space for each run of white space.
/// An id is taken as it is.
pub(crate) fn comparable<'a>(field: &str, value: &'a str) -> Cow<'a, str> {
    if is_id(field) {
        return value.into();
    }
    let value = value.trim();
    match value.contains(|c: char| c.is_whitespace() && c != ' ') || value.contains("  ") {
        true => value.split_whitespace().collect::<Vec<_>>().join(" ").into(),
        false => value.into(),
    }
}

/// The ends of `LOW..HIGH`. The dots of `Wait...`, `../x` and `a..*` make no range.
fn range_ends(value: &str) -> Option<[Option<&str>; 2]> {
    let (low, high) = value.split_once("..")?;
    let is_glob = value.contains(['*', '?', '[', '{', '\\']) || high.contains("..");
    let is_text = high.starts_with(['.', '/']) || low.ends_with('/') || value == "..";
    (!is_glob && !is_text)
        .then(|| [low, high].map(|end| Some(end.trim()).filter(|e| !e.is_empty())))
}

/// What `read` makes of the ends that are there, if it can read them all.
fn both<T>(
    [low, high]: &[Option<String>; 2],
    read: impl Fn(&str) -> Option<T>,
) -> Option<[Option<T>; 2]> {
    let end = |end: &Option<String>| end.as_deref().map_or(Some(None), |end| read(end).map(Some));
    Some([end(low)?, end(high)?])
}

/// The date that a filter names, unless it has two meanings. One that can only be read against
/// `order`, as `26/02/1987` with the month first, still has one.
fn settled(text: &str, order: Option<DateOrder>) -> Option<Reading> {
    date::read(text, order).or_else(|| date::read(text, None)).filter(|date| date.other.is_none())
}

fn date_end(text: &str, order: Option<DateOrder>) -> Option<Date> {
    match Number::read(text).and_then(|number| number.year()) {
        Some(year) => Date::year(year),
        None => settled(text, order).map(|reading| reading.date),
    }
}

/// Whether `text` was surely meant as a number or a date.
fn is_figure(text: &str) -> bool {
    text.contains(|c: char| c.is_ascii_digit()) && !text.contains(char::is_alphabetic)
        || date::read(text, None).is_some()
}

impl FromStr for Filter {
    type Err = Error;

    fn from_str(text: &str) -> Result<Filter> {
        Filter::parse(text)
    }
}

impl fmt::Display for Filter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}={}", self.field, if self.is_negated { "!" } else { "" }, self.typed)
    }
}

impl fmt::Debug for Filter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Filter").field(&self.to_string()).finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_and_dates_compare_as_such() {
        for (filter, yes, no) in [
            ("n=9..10", "9.5", "95"),
            ("n=-5..", "-4e0", "-6"),
            ("n=..10", "10.0", "otter"),
            ("n=7", "007", "70"),
            ("id=7", "7", "007"),
            ("id=9..11", "10", "9a"),
            ("d=1987", "26-FEB-1987 15:01:01.79", "1988-01-01"),
            ("d=900..1987", "1987-12-31T23:59:59", "1988"),
            ("d=1987-03", "31 March 1987", "1987"),
            ("d=26-FEB-1987..1987-03", "1987-03-31 23:00", "25-FEB-1987"),
            ("d=1987-03-02 09:00..", "2-MAR-1987 09:00:01", "2-MAR-1987 08:59:59"),
            ("d=1 May 2020 report", "1 May 2020 report", "2020-05-01"),
            ("a=Adams..Lincoln", "Lincoln", "Madison"),
            ("a=Wait...", "Wait...", "Z"),
            ("a=../x", "../x", "."),
            ("a=1\\.\\.2", "1..2", "1"),
            (" a = two \n words ", "two words", "two"),
        ] {
            let parsed = Filter::parse(filter).unwrap();
            for filter in [Filter::parse(&parsed.to_string()).unwrap(), parsed] {
                let accepts = |value| filter.judge(value, None).unwrap() == Verdict::Passes;
                assert_eq!((accepts(yes), accepts(no)), (true, false), "{filter}");
            }
        }
    }

    #[test]
    fn a_range_with_no_ends_takes_any_value() {
        let filter = Filter::range("a", None, None).unwrap();
        for filter in [Filter::parse(&filter.to_string()).unwrap(), filter] {
            for value in ["otter", "7", "1987-02-26", "03/04/1987"] {
                assert!(
                    filter.judge(value, None).unwrap() == Verdict::Passes,
                    "{value} under {filter}"
                );
            }
        }
    }

    #[test]
    fn a_filter_that_would_mislead_is_refused() {
        for (filter, why) in [
            ("year", "FIELD=GLOB"),
            ("=1", "FIELD=GLOB"),
            ("year>=1990", "as a range"),
            ("year<1990", "as a range"),
            ("year=1999..1990", "is empty"),
            ("d=1987-04..1987-03", "is empty"),
            ("d=1987-02-30..1987-03", "1987-02-30 does not fit"),
            ("d=05/06/1987..03/04/1987", "is empty"),
            ("d=1987..soon", "soon does not fit"),
            ("a=[x", "never closed"),
        ] {
            let error = Filter::parse(filter).unwrap_err().to_string();
            assert!(error.contains(why), "{filter}: {error}");
        }
    }
}
