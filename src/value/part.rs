//! The part of a value that documents are grouped by: a period of a date, or a bin of a number.

use std::fmt;

use super::date::Dates;
use super::number::Number;
use crate::error::Result;

/// The length of time that dates are grouped by, for [`Grouping::period`](crate::Grouping::period).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Period {
    /// Groups such as `1987`.
    Year,
    /// Groups such as `1987-02`.
    Month,
    /// Groups such as `1987-02-26`.
    Day,
    /// Groups such as `1980`, each named by its first year.
    Decade,
}

const PERIODS: [(&str, Period); 4] = [
    ("year", Period::Year),
    ("month", Period::Month),
    ("day", Period::Day),
    ("decade", Period::Decade),
];

impl Period {
    pub(crate) fn named(name: &str) -> Option<Period> {
        PERIODS.iter().find(|period| period.0.eq_ignore_ascii_case(name)).map(|period| period.1)
    }
}

impl fmt::Display for Period {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(PERIODS[*self as usize].0)
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Part {
    Period(Period),
    /// The width of a bin, and its number of decimals.
    Bin(f64, usize),
}

impl Part {
    /// Reads what follows the colon in `date:month` or `price:10`.
    pub(crate) fn named(name: &str) -> Option<Part> {
        let is_plain = name.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
        let width = name.parse::<f64>().ok().filter(|width| is_plain && width.is_normal());
        let decimals = name.split_once('.').map_or(0, |parts| parts.1.len().min(20));
        width.map(|width| Part::Bin(width, decimals)).or(Period::named(name).map(Part::Period))
    }

    /// What it takes values for.
    pub(crate) fn kind(self) -> &'static str {
        if matches!(self, Part::Bin(..)) { "number" } else { "date" }
    }

    /// What `ask` says of the name of a value's group, unless it is of another kind.
    pub(crate) fn of<T: PartialEq>(
        self,
        value: &str,
        dates: Dates,
        ask: impl Fn(String) -> T,
    ) -> Result<Option<T>> {
        let period = match self {
            Part::Period(period) => period,
            Part::Bin(width, decimals) => {
                return Ok(Number::read(value).map(|it| ask(bin(it.rounded(), width, decimals))));
            }
        };
        let settled = dates.read(value).map(|reading| {
            reading.settle(value, |date| match period {
                Period::Decade => ask(format!("{:04}", date.start[0] / 10 * 10)),
                _ => ask(date.label(period as usize + 1)),
            })
        });
        settled.transpose()
    }
}

/// The lowest value of the bin that holds `number`.
fn bin(number: f64, width: f64, decimals: usize) -> String {
    // 0.3 / 0.1 is a little less than 3.
    let bins = number / width;
    let is_edge = (bins - bins.round()).abs() <= 2.0 * f64::EPSILON * bins.abs();
    let lowest = if is_edge { bins.round() } else { bins.floor() } * width + 0.0;
    let mut name = format!("{lowest:.decimals$}");
    if decimals > 0 {
        name.truncate(name.trim_end_matches('0').trim_end_matches('.').len());
    }
    name
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_group_is_named_by_its_lowest_value() {
        for (part, value, name) in [
            ("10", "19.9", "10"),
            ("10", "20", "20"),
            ("10", "-0.5", "-10"),
            ("10", "-0", "0"),
            ("0.1", "0.3", "0.3"),
            ("0.25", "100.1", "100"),
            ("2.5", "1,234", "1232.5"),
            ("DECADE", "26-FEB-1987", "1980"),
        ] {
            let found = Part::named(part).unwrap().of(value, Dates::default(), |name| name);
            assert_eq!(found.unwrap().as_deref(), Some(name), "{value} by {part}");
        }
        assert!(["0", "-1", "1e3", "inf", "", "week"].iter().all(|it| Part::named(it).is_none()));
    }
}
