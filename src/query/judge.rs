//! A filter under the settings of its query: what it makes of one value.

use std::cmp::Ordering;

use foldhash::HashSet;

use super::filter::{Filter, TextTest};
use super::glob::Glob;
use super::warnings::{Warnings, abridged};
use crate::error::Result;
use crate::value::date::{self, Moment};
use crate::value::{Dates, Number, Part};

/// What a filter makes of one value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Verdict {
    Passes,
    Fails,
    /// The filter compares numbers or dates, and the value is neither.
    Unreadable,
}

pub(crate) struct Judge<'a> {
    pub(crate) filter: &'a Filter,
    /// The filter's field, without the part of it that is judged.
    pub(crate) field: &'a str,
    pub(crate) part: Option<Part>,
    pub(crate) dates: Dates,
    /// The first and the last second that a date can have.
    pub(crate) period: Option<[Moment; 2]>,
    /// For a filter that takes any of several values.
    pub(crate) choices: Option<Box<Choices<'a>>>,
}

/// The judges of single values, arranged so that a long list takes no longer than a short one.
pub(crate) struct Choices<'a> {
    pub(crate) all: Vec<Judge<'a>>,
    texts: HashSet<&'a str>,
    /// The key of each number, and the index of its judge. They are sorted.
    numbers: Vec<(u64, usize)>,
    /// The indexes of those that are dates.
    dates: Vec<usize>,
}

impl<'a> Choices<'a> {
    fn new(all: Vec<Judge<'a>>) -> Choices<'a> {
        let key =
            |(index, judge): (usize, &Judge<'_>)| Some((judge.numbers()?.next()?.key(), index));
        let mut numbers = Vec::from_iter(all.iter().enumerate().filter_map(key));
        numbers.sort_unstable();
        let dates = Vec::from_iter((0..all.len()).filter(|&index| all[index].period.is_some()));
        Choices { texts: all.iter().filter_map(Judge::literal).collect(), numbers, dates, all }
    }

    fn judge(&self, value: &str) -> Result<Verdict> {
        let number = Number::read(value).map(|number| number.key());
        let first = self.numbers.partition_point(|it| Some(it.0) < number);
        let numbers =
            self.numbers[first..].iter().take_while(|it| Some(it.0) == number).map(|it| it.1);
        let dates = self
            .dates
            .iter()
            .copied()
            .filter(|&it| number.is_none() || self.all[it].numbers().is_none());
        let mut passes = self.texts.contains(value);
        for index in numbers.chain(dates) {
            passes = passes || self.all[index].judge_whole(value)? == Verdict::Passes;
        }
        Ok(if passes { Verdict::Passes } else { Verdict::Fails })
    }
}

impl<'a> Judge<'a> {
    pub(crate) fn new(
        filter: &'a Filter,
        (field, part): (&'a str, Option<Part>),
        dates: Dates,
    ) -> Result<Judge<'a>> {
        let each = |all: &'a [Filter]| {
            all.iter().map(|it| Judge::new(it, (field, part), dates)).collect::<Result<_>>()
        };
        let choices =
            filter.choices.as_deref().map(each).transpose()?.map(|all| Box::new(Choices::new(all)));
        if matches!(part, Some(Part::Period(_))) && choices.is_none() {
            filter.check_period()?;
        }
        let period = filter.period(dates);
        filter.check(dates, period).map(|()| Judge { filter, field, part, dates, period, choices })
    }

    /// Whether it is a glob or a range of texts, which any value can pass.
    pub(crate) fn is_pattern(&self) -> bool {
        self.filter.text.is_some() && self.literal().is_none()
    }

    /// The one text that passes whatever it means.
    pub(crate) fn literal(&self) -> Option<&'a str> {
        match &self.filter.text {
            Some(TextTest::Glob(Glob::Literal(text))) => Some(text),
            _ => None,
        }
    }

    /// The ends of its range of numbers, if it has one.
    pub(crate) fn numbers(&self) -> Option<impl Iterator<Item = &'a Number> + use<'a>> {
        self.filter.numbers.as_ref().map(|ends| ends.iter().flatten())
    }

    /// What it takes values for, where it takes them for more than text.
    pub(crate) fn kind(&self) -> &'static str {
        self.part.map_or(if self.filter.numbers.is_some() { "number" } else { "date" }, Part::kind)
    }

    /// What it makes of a [`comparable`](crate::value::comparable) value, negation aside.
    pub(crate) fn judge(&self, value: &str) -> Result<Verdict> {
        let Some(part) = self.part else { return self.judge_whole(value) };
        let verdict = part.of(value, self.dates, |name| self.judge_whole(&name).ok())?;
        Ok(verdict.flatten().unwrap_or(Verdict::Unreadable))
    }

    fn judge_whole(&self, value: &str) -> Result<Verdict> {
        if let Some(choices) = &self.choices {
            return choices.judge(value);
        }
        let Filter { text, numbers, .. } = self.filter;
        let verdict = |passes| if passes { Verdict::Passes } else { Verdict::Fails };
        let rises = |order: Ordering| order.is_lt() || order.is_eq() && !self.filter.is_strict();
        let by_text = text.as_ref().is_some_and(|test| match test {
            TextTest::Glob(glob) => glob.accepts(value),
            TextTest::Range([low, high]) => {
                low.as_deref().is_none_or(|low| rises(low.cmp(value)))
                    && high.as_deref().is_none_or(|high| rises(value.cmp(high)))
            }
        });
        if by_text {
            return Ok(Verdict::Passes);
        }
        if let Some([low, high]) = numbers
            && let Some(number) = Number::read(value)
        {
            return Ok(verdict(
                low.as_ref().is_none_or(|low| rises(low.compare(&number)))
                    && high.as_ref().is_none_or(|high| rises(number.compare(high))),
            ));
        }
        match self.period.and_then(|ends| Some((ends, self.dates.read(value)?))) {
            Some(([low, high], reading)) => {
                reading.settle(value, |date| low <= date.start && date.end() <= high).map(verdict)
            }
            // A field that is asked for `7` can well hold other texts.
            None if text.is_none() || self.period.is_some() && numbers.is_none() => {
                Ok(Verdict::Unreadable)
            }
            None => Ok(Verdict::Fails),
        }
    }

    /// Whether it compares with years, so that a date such as `19870226` is misread as a number.
    pub(crate) fn may_mean_years(&self) -> bool {
        const HINTS: &str = "date time day year stamp created updated modified published _at";
        let is_year = |end: &Number| end.year().is_some_and(|year| (1000..3000).contains(&year));
        let has_hint = || {
            let name = self.field.to_ascii_lowercase();
            HINTS.split(' ').any(|hint| name.contains(hint))
        };
        self.part.is_none()
            && self.numbers().is_some_and(|mut ends| ends.all(is_year))
            && (self.literal().is_some() || has_hint())
    }

    /// Warns if `value` is such a date.
    pub(crate) fn warn_of_number(&self, value: &str, warnings: &Warnings) {
        if value.len() >= 6 && Number::read(value).is_some() && date::read(value, None).is_some() {
            let [typed, meant] = [self.filter, &self.filter.on_part("year")].map(Filter::to_string);
            warnings.add(format!(
                "{} compares numbers, and some in {} look like dates or Unix times. To read them as \
                 dates, write '{}'",
                abridged(&typed),
                self.field,
                abridged(&meant)
            ));
        }
    }
}
