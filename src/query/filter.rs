//! Conditions on the values of a document's fields.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use super::asked::MAX_QUERY_BYTES;
use super::glob::Glob;
use super::warnings::abridged;
use crate::error::{Error, Result};
use crate::value::date::{self, Date, Moment, Reading};
use crate::value::{Class, DateOrder, Dates, Kinds, Number, comparable, is_id};

/// A condition on a field, or on `id`, for [`Query::filter`](crate::Query::filter). It picks
/// documents, and is neither scored nor counted.
///
/// The field may be searched or only stored, or be a path into one, such as `meta.year`, or a part
/// of one as a [`Grouping`](crate::Grouping) names it, such as `date:year`. It can hold several
/// values, and then one that passes is enough. Letter case counts in a value, and runs of white
/// space are equal. `docs/fields.md` in the package has the forms of numbers and dates.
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
    /// The condition as [`Filter::parse`] reads it: one of [`SIGNS`], and what follows that.
    sign: &'static str,
    typed: String,
    /// What a value passes by its text.
    pub(super) text: Option<TextTest>,
    /// What it passes if it is a number. An absent end is open.
    pub(super) numbers: Option<[Option<Number>; 2]>,
    /// What it may pass if it is a date. A filter is made before its query says how those are read.
    dates: Option<DateTest>,
    /// The filters of which a value must pass one. With them, it has no test of its own.
    pub(super) choices: Option<Arc<[Filter]>>,
}

const SIGNS: [&str; 5] = ["<=", ">=", "<", ">", "="];
const FORMS: &str = "expected FIELD=GLOB, FIELD=LOW..HIGH or a comparison such as 'year>=1990'";

#[derive(Clone)]
pub(super) enum TextTest {
    Glob(Glob),
    Range([Option<String>; 2]),
}

#[derive(Clone)]
enum DateTest {
    Within(String),
    Range([Option<String>; 2]),
}

/// Every way to read dates, the usual one first.
fn readings() -> impl Iterator<Item = Dates> + Clone {
    let orders = [None, Some(DateOrder::DayFirst), Some(DateOrder::MonthFirst)];
    [false, true]
        .into_iter()
        .flat_map(move |are_instants| orders.map(|order| Dates { order, are_instants }))
}

impl Filter {
    /// Reads `FIELD=GLOB`, `FIELD=LOW..HIGH`, or a comparison with `<`, `<=`, `>` or `>=`. With `!`
    /// before the sign, it keeps the other documents.
    ///
    /// A glob covers the whole value, and has `*`, `?`, `[a-z]`, `[!a-z]` and `{this,that}`; a
    /// backslash makes text of them. A value with none is read by [`Filter::equals`], and a range,
    /// of which either end may be left out, by [`Filter::range`]. In a comparison a date stands for
    /// its whole period, so `date>1987-03` starts in April.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`], which says what is wrong. A filter may have 65,536 bytes.
    ///
    /// ```
    /// # use densetext::Filter;
    /// assert_eq!(Filter::parse("year != 1990..")?.field(), "year");
    /// assert!(Filter::parse("year>=1990").is_ok() && Filter::parse("year<>1990").is_err());
    /// # Ok::<(), densetext::Error>(())
    /// ```
    pub fn parse(text: &str) -> Result<Filter> {
        if text.len() > MAX_QUERY_BYTES {
            return Err(Error::Invalid(format!(
                "the filter is longer than {MAX_QUERY_BYTES} bytes"
            )));
        }
        let (field, rest) = text.split_at(text.find(['=', '<', '>']).unwrap_or(text.len()));
        let (is_negated, field) = (field.ends_with('!'), field.trim_end_matches('!').trim());
        let sign = SIGNS.into_iter().find(|sign| rest.starts_with(sign) && !field.is_empty());
        let sign = sign.ok_or_else(|| Error::Invalid(FORMS.to_owned()))?;
        let value = rest[sign.len()..].trim();
        let filter = match range_ends(value) {
            _ if sign != "=" => Filter::comparison(field, sign, value)?,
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
        Filter {
            field,
            is_negated: false,
            sign: "=",
            typed,
            text,
            numbers: None,
            choices: None,
            dates: None,
        }
    }

    fn comparison(field: &str, sign: &'static str, value: &str) -> Result<Filter> {
        if value.is_empty() || value.contains(['=', '<', '>', '*']) || range_ends(value).is_some() {
            return Err(Error::Invalid(format!(
                "a comparison has one sign and one value, as in 'year{sign}1990'. For a range write \
                 year=1980..1990, and for the other values year!=1990"
            )));
        }
        let [low, high] = ['>', '<'].map(|side| sign.starts_with(side).then_some(value));
        let invalid =
            |_| Error::Invalid(format!("{value} is no number or date; write one as 1987-02-26"));
        let filter = Filter::range(field, low, high).map_err(invalid)?;
        Ok(Filter { sign, typed: value.to_owned(), ..filter })
    }

    /// Keeps the documents that have this value. Nothing in it is special.
    ///
    /// Except in ids, a number equals the same number however that is written, and a date stands
    /// for its whole period: `1987-03` equals `2-MAR-1987 09:15`.
    pub fn equals(field: &str, value: &str) -> Filter {
        let (value, exact) = (comparable(field, value), Filter::exact(field, value));
        let filter = Filter { typed: escaped(&value, "").replace("..", "\\.\\."), ..exact };
        if is_id(field) || value.starts_with(['<', '>']) {
            return filter;
        }
        Filter {
            numbers: Number::read(&value).map(|number| [Some(number.clone()), Some(number)]),
            dates: Some(DateTest::Within(value.into_owned())),
            ..filter
        }
    }

    /// Keeps the documents that have this text, which is read as no number or date: `007` does
    /// not equal `7`.
    pub fn exact(field: &str, text: &str) -> Filter {
        let text = comparable(field, text).into_owned();
        let typed = format!("{{{}}}", escaped(&text, ",}"));
        Filter::of_text(field, typed, TextTest::Glob(Glob::Literal(text)))
    }

    /// Keeps the documents that have one of some values, each given as a filter. With none, it keeps no document.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] unless each was made for this `field` by [`Filter::equals`] or [`Filter::exact`].
    pub fn one_of(field: &str, filters: impl IntoIterator<Item = Filter>) -> Result<Filter> {
        let choices = Arc::from_iter(filters);
        let is_one_value = |it: &Filter| {
            it.field == field
                && !it.is_negated
                && matches!(it.text, Some(TextTest::Glob(Glob::Literal(_))))
        };
        if !choices.iter().all(is_one_value) {
            return Err(Error::Invalid(format!(
                "a choice is among single values of one field, here {field}"
            )));
        }
        let typed =
            format!("{{{}}}", Vec::from_iter(choices.iter().map(|it| it.typed.as_str())).join(","));
        Ok(Filter { typed, text: None, choices: Some(choices), ..Filter::exact(field, "") })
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
        let test = DateTest::Range(ends.clone());
        let mut periods = readings().filter_map(|dates| test.period(dates, false)).peekable();
        let is_text = numbers.is_none() && periods.peek().is_none();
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
            (None, _) if !is_text => periods.all(|[low, high]| low > high),
            (None, [Some(low), Some(high)]) => low > high,
            _ => false,
        };
        if is_reversed {
            return invalid("is empty: put its lower end first, or write \\.\\. for two dots");
        }
        let filter = Filter::of_text(field, typed, TextTest::Range(ends));
        let dates = (!is_text).then(|| test.clone());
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

    /// Whether the ends of its range are left out.
    pub(super) fn is_strict(&self) -> bool {
        matches!(self.sign, "<" | ">")
    }

    /// The first and the last second that a date can have.
    pub(super) fn period(&self, dates: Dates) -> Option<[Moment; 2]> {
        self.dates.as_ref()?.period(dates, self.is_strict())
    }

    /// Refuses a range of dates that has two meanings under `dates`, or whose `period` is empty.
    pub(super) fn check(&self, dates: Dates, period: Option<[Moment; 2]>) -> Result<()> {
        match period {
            _ if self.text.is_some() || self.numbers.is_some() || self.choices.is_some() => Ok(()),
            Some([low, high]) if low <= high => Ok(()),
            _ => {
                for end in self.typed.split("..") {
                    dates.read(end).map(|read| read.settle(end, |date| date)).transpose()?;
                }
                let message = format!("the range {} is empty: put its lower end first", self.typed);
                Err(Error::Invalid(message))
            }
        }
    }

    /// Refuses a comparison that is of another kind than all the field's values, as `date<30d` is.
    pub(crate) fn check_bound(&self, kinds: impl FnOnce() -> Result<Kinds>) -> Result<()> {
        let is_short = self.numbers.is_some() && self.typed.len() < 3;
        if self.sign == "=" || is_id(&self.field) || self.text.is_none() && !is_short {
            return Ok(());
        }
        let kinds = kinds()?;
        let (kind, example) = match (kinds.has(Class::Text), kinds.has(Class::Number)) {
            (false, false) if kinds.has_dates() => ("date", "1987-02-26"),
            (false, true) if !is_short => ("number", "10"),
            _ => return Ok(()),
        };
        let Filter { field, sign, typed, .. } = self;
        Err(Error::Invalid(format!(
            "{field} holds {kind}s, and {} is no {kind}; write one as in '{field}{sign}{example}'",
            abridged(typed)
        )))
    }

    /// Refuses a value that names no group of dates, as in `date:month=3`.
    pub(super) fn check_period(&self) -> Result<()> {
        let is_period = |end: &str| match Number::read(end) {
            Some(_) => end.len() >= 3,
            None => end.is_empty() || date::read(end, None).is_some(),
        };
        let is_sound = match &self.text {
            Some(TextTest::Glob(Glob::Pattern(_)) | TextTest::Range([None, None])) => true,
            Some(TextTest::Glob(Glob::Literal(text))) => is_period(text),
            _ => self.typed.split("..").all(is_period),
        };
        is_sound.then_some(()).ok_or_else(|| {
            Error::Invalid(format!(
                "{} names no period. Write a year as 1987, a month as 1987-03 and a day as \
                 1987-03-26; date:month=*-03 is every March",
                abridged(&self.to_string())
            ))
        })
    }

    /// The same condition on a part of its field.
    pub(super) fn on_part(&self, part: &str) -> Filter {
        Filter { field: format!("{}:{part}", self.field), ..self.clone() }
    }

    /// A warning, if it cannot mean under `dates` what it seems to.
    pub(super) fn slip(&self, dates: Dates) -> Option<String> {
        let is_date = |text: &str| {
            Number::read(text).is_none() && date::read(text, None).is_some_and(|it| it.is_whole)
        };
        let shown = || abridged(&self.to_string());
        let value = self.typed.trim_start_matches(['<', '>', '=', ' ']);
        match self.text.as_ref().filter(|_| !is_id(&self.field))? {
            TextTest::Glob(Glob::Pattern(_)) => {
                let listed = self.typed.strip_prefix('{')?.strip_suffix('}')?;
                listed.split(',').all(is_date).then(|| {
                    format!(
                        "the dates in {} are compared as text, since braces make a glob. Pass one \
                         date, or a range",
                        shown()
                    )
                })
            }
            _ if self.typed.starts_with(['<', '>']) && is_figure(value) => Some(format!(
                "in {}, {} is text, and no number or date. To compare, write '{}{}={value}'",
                shown(),
                abridged(&self.typed),
                self.field,
                &self.typed[..1],
            )),
            _ => {
                let has_period = |order| self.period(Dates { order, ..dates }).is_some();
                (!has_period(dates.order) && has_period(Some(DateOrder::DayFirst))).then(|| {
                    format!(
                        "the date in {self} has two meanings, so only the same text passes. \
                         Choose one with --dates day-first or --dates month-first"
                    )
                })
            }
        }
    }
}

impl DateTest {
    fn period(&self, dates: Dates, is_strict: bool) -> Option<[Moment; 2]> {
        let [low, high] = match self {
            DateTest::Within(text) => {
                [Some(settled(text, dates).filter(|it| it.is_whole)?.date); 2]
            }
            DateTest::Range(ends) => both(ends, |end| date_end(end, dates))?,
        };
        Some([
            low.map_or([0; 6], |low| if is_strict { low.after() } else { low.start }),
            high.map_or([u32::MAX; 6], |high| if is_strict { high.before() } else { high.end() }),
        ])
    }
}

/// `text` with a backslash before what a glob would take for special, and before any of `more`.
fn escaped(text: &str, more: &str) -> String {
    let is_special = |c| "\\*?[{".contains(c) || more.contains(c);
    text.chars().flat_map(|c| [is_special(c).then_some('\\'), Some(c)]).flatten().collect()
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
/// the order, as `26/02/1987` with the month first, still has one.
fn settled(text: &str, dates: Dates) -> Option<Reading> {
    let in_any_order = || dates.order.and_then(|_| Dates { order: None, ..dates }.read(text));
    dates.read(text).or_else(in_any_order).filter(|date| date.other.is_none())
}

fn date_end(text: &str, dates: Dates) -> Option<Date> {
    match Number::read(text).and_then(|number| number.year()) {
        Some(year) => Date::year(year),
        None => settled(text, dates).map(|reading| reading.date),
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
        let not = if self.is_negated { "!" } else { "" };
        write!(f, "{}{not}{}{}", self.field, self.sign, self.typed)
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
    use crate::query::{Judge, Verdict};

    fn accepts(filter: &Filter, value: &str) -> bool {
        let judge = Judge::new(filter, (&filter.field, None), Dates::default()).unwrap();
        judge.judge(value).unwrap() == Verdict::Passes
    }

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
            ("n>7", "7.5", "07"),
            ("n >= 7", "07", "6.5"),
            ("n<7", "-8", "7"),
            ("n<=9007199254740992", "9007199254740992", "9007199254740993"),
            ("d>1987-03", "1 Apr 1987", "1987-03-31T23:59:59"),
            ("d>=1987-03", "1 Mar 1987", "1987"),
            ("d<1987-03", "1987-02-28T23:59:59", "1987-03-01T00:00:00"),
            ("d<1987", "1986-12", "1987-01"),
            ("d<=1987", "1987-12-31", "1988-01"),
            ("d=>1987-03", ">1987-03", "1987-03-02"),
            ("a>Adams", "Adams II", "Adams"),
            ("a=Wait...", "Wait...", "Z"),
            ("a=../x", "../x", "."),
            ("a=1\\.\\.2", "1..2", "1"),
            (" a = two \n words ", "two words", "two"),
        ] {
            let parsed = Filter::parse(filter).unwrap();
            for filter in [Filter::parse(&parsed.to_string()).unwrap(), parsed] {
                assert!(accepts(&filter, yes) && !accepts(&filter, no), "{filter}");
            }
        }
    }

    #[test]
    fn a_range_with_no_ends_takes_any_value() {
        let filter = Filter::range("a", None, None).unwrap();
        for filter in [Filter::parse(&filter.to_string()).unwrap(), filter] {
            for value in ["otter", "7", "1987-02-26", "03/04/1987"] {
                assert!(accepts(&filter, value), "{value} under {filter}");
            }
        }
    }

    #[test]
    fn a_filter_that_would_mislead_is_refused() {
        for (filter, why) in [
            ("year", "FIELD=GLOB"),
            ("=1", "FIELD=GLOB"),
            (">=1990", "'year>=1990'"),
            ("year<", "'year<1990'"),
            ("year<>1990", "year!=1990"),
            ("1980<year<1990", "year=1980..1990"),
            ("year>1980..1990", "one value"),
            ("d>1987-02-30", "1987-02-30 is no number or date"),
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
