//! Reads dates as collections write them.
//!
//! A date stands for a period: a year, a month, a day, a minute or a second. It is taken as it is
//! written, so a time zone after it changes nothing, unless [`Dates`] asks for instants.

use jiff::tz::Offset;
use jiff::{SignedDuration, Timestamp, civil};
use smallvec::SmallVec;

use super::zone;
use crate::error::{Error, Result};

const MONTHS: &str =
    "january february march april may june july august september october november december";
/// What can stand before or within a date, and says nothing more.
const FILLERS: &str =
    "monday tuesday wednesday thursday friday saturday sunday of at st nd rd th t";

/// Which comes first in a date such as `03/04/1987`, for
/// [`Query::date_order`](crate::Query::date_order).
///
/// ```
#[doc = example!()]
/// writer.add(Document::new("d1").with_text("text", "otter").with_value("date", "03/04/1987"))?;
/// let db = writer.commit()?;
///
/// let april = Query::parse("otter")?.filter(Filter::equals("date", "1987-04"));
/// assert!(matches!(db.count(&april), Err(Error::AmbiguousDate { .. })));
/// assert_eq!(db.count(&april.date_order(DateOrder::DayFirst))?.documents, 1);
/// # Ok::<(), densetext::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DateOrder {
    /// It is the 3rd of April.
    DayFirst,
    /// It is the 4th of March.
    MonthFirst,
}

/// How a query reads dates.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Dates {
    pub(crate) order: Option<DateOrder>,
    /// Whether a time with a zone is moved to UTC.
    pub(crate) are_instants: bool,
}

impl Dates {
    /// Reads the date that `text` starts with.
    pub(crate) fn read(self, text: &str) -> Option<Reading> {
        let reading = read(text, self.order)?;
        let has_time = self.are_instants && reading.date.known > 3;
        let Some((minutes, is_last)) = has_time.then(|| zone::offset(text)).flatten() else {
            return Some(reading);
        };
        let other = reading.other.and_then(|other| other.in_utc(minutes));
        Some(Reading { date: reading.date.in_utc(minutes)?, other, is_whole: is_last, ..reading })
    }
}

/// Year, month, day, hour, minute and second.
pub(crate) type Moment = [u32; 6];

/// A number that rises with a moment, and then with how many of its parts are `known`.
pub(crate) fn key(moment: Moment, known: usize) -> u64 {
    let push =
        |key: u64, (part, bits): (u32, u32)| key << bits | u64::from(part.min((1 << bits) - 1));
    moment.into_iter().zip([16, 4, 6, 5, 6, 6]).fold(0, push) << 3 | known as u64
}

/// The key of the period that holds `moment`, and has so many `known` parts.
pub(crate) fn key_around(moment: Moment, known: usize) -> u64 {
    let mut start = FIRST;
    start[..known].copy_from_slice(&moment[..known]);
    key(start, known)
}

const FIRST: Moment = [0, 1, 1, 0, 0, 0];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Date {
    /// Its first second.
    pub(crate) start: Moment,
    /// How many of those numbers were written.
    pub(super) known: usize,
}

impl Date {
    fn new(parts: &[u32]) -> Option<Date> {
        let mut start = FIRST;
        start.get_mut(..parts.len())?.copy_from_slice(parts);
        let [year, month, day, ..] = start;
        let exists = (1..=days_in(year, month)).contains(&day);
        exists.then_some(Date { start, known: parts.len() })
    }

    pub(crate) fn year(year: u32) -> Option<Date> {
        Date::new(&[year])
    }

    /// Its last second.
    pub(crate) fn end(&self) -> Moment {
        let month = if self.known > 1 { self.start[1] } else { 12 };
        let mut end = [0, 12, days_in(self.start[0], month), 23, 59, 59];
        end[..self.known].copy_from_slice(&self.start[..self.known]);
        end
    }

    /// A bound that is above its last second, and below any later one.
    pub(crate) fn after(&self) -> Moment {
        let mut bound = self.end();
        bound[5] += 1;
        bound
    }

    /// A bound that is below its first second, and not below any earlier one.
    pub(crate) fn before(&self) -> Moment {
        let (mut bound, last) =
            (self.start, self.start.iter().rposition(|&it| it > 0).unwrap_or(2));
        bound[last] -= 1;
        bound[last + 1..].fill(u32::MAX);
        bound
    }

    pub(crate) fn key(&self) -> u64 {
        key(self.start, self.known)
    }

    /// `1987`, `1987-02` or `1987-02-26`, for one to three `parts`, or as many as are known.
    pub(crate) fn label(&self, parts: usize) -> String {
        let [year, month, day, ..] = self.start;
        match parts.min(self.known) {
            1 => format!("{year:04}"),
            2 => format!("{year:04}-{month:02}"),
            _ => format!("{year:04}-{month:02}-{day:02}"),
        }
    }

    fn at(self, time: &[u32]) -> Date {
        Date::new(&[&self.start[..3], time].concat()).filter(|_| self.known == 3).unwrap_or(self)
    }

    /// The same instant, if this is so many `minutes` ahead of UTC.
    fn in_utc(self, minutes: i64) -> Option<Date> {
        let [year, month, day, hour, minute, second] = self.start;
        let day = civil::Date::new(year as i16, month as i8, day as i8).ok()?;
        let time =
            day.to_datetime(civil::Time::new(hour as i8, minute as i8, second as i8, 0).ok()?);
        let moved = time.checked_sub(SignedDuration::from_mins(minutes)).ok()?;
        Some(Date { known: self.known, ..Date::of(moved)? })
    }

    /// The time in UTC, so many milliseconds after the start of 1970, or before it.
    fn from_unix(milliseconds: u64, is_negative: bool) -> Option<Date> {
        let milliseconds = if is_negative { -(milliseconds as i64) } else { milliseconds as i64 };
        Date::of(Offset::UTC.to_datetime(Timestamp::from_millisecond(milliseconds).ok()?))
    }

    fn of(time: civil::DateTime) -> Option<Date> {
        let rest = [time.month(), time.day(), time.hour(), time.minute(), time.second()];
        let [month, day, hour, minute, second] = rest.map(|part| part as u32);
        Date::new(&[time.year() as u32, month, day, hour, minute, second])
    }
}

/// 0 for a month that does not exist.
fn days_in(year: u32, month: u32) -> u32 {
    let first = i16::try_from(year).ok().zip(i8::try_from(month).ok());
    let first = first.and_then(|(year, month)| civil::Date::new(year, month, 1).ok());
    first.map_or(0, |first| first.days_in_month() as u32)
}

/// The date that a text starts with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Reading {
    pub(crate) date: Date,
    /// What it is with day and month swapped, if it can be either.
    pub(crate) other: Option<Date>,
    /// Whether nothing follows the date.
    pub(crate) is_whole: bool,
    /// Whether it is spelled with the year last, so that a [`DateOrder`] bears on it.
    pub(super) needs_order: bool,
}

impl Reading {
    /// What `ask` says of the date, which `text` spells. An ambiguous date is an error only where
    /// its two meanings get different answers.
    pub(crate) fn settle<T: PartialEq>(&self, text: &str, ask: impl Fn(Date) -> T) -> Result<T> {
        let answer = ask(self.date);
        match self.other.filter(|&other| ask(other) != answer) {
            None => Ok(answer),
            Some(other) => Err(Error::AmbiguousDate {
                text: text.chars().take(40).collect(),
                meanings: [self.date.label(3), other.label(3)],
            }),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Piece {
    /// A value, the number of its digits, and the character before it.
    Number(u64, usize, u8),
    Month(u32),
    /// `true` for p.m.
    Half(bool),
    Word,
}

/// Stands for the word `at` before a number.
const AT: u8 = 0;

fn pieces(text: &str) -> SmallVec<[Piece; 12]> {
    let (mut pieces, mut rest, mut before) = (SmallVec::new(), text, b' ');
    while let Some(first) = rest.bytes().next().filter(|_| pieces.len() < 12) {
        let is_alike = |c: char| match first {
            b'0'..=b'9' => c.is_ascii_digit(),
            _ if first.is_ascii_alphabetic() => c.is_ascii_alphabetic(),
            _ => !c.is_ascii_alphanumeric(),
        };
        let run;
        (run, rest) = rest.split_at(rest.find(|c| !is_alike(c)).unwrap_or(rest.len()));
        let abbreviates = |name: &str| {
            name.get(..run.len()).is_some_and(|start| start.eq_ignore_ascii_case(run))
                && run.len() >= name.len().min(3)
        };
        if first.is_ascii_digit() {
            pieces.push(Piece::Number(run.parse().unwrap_or(u64::MAX), run.len(), before));
        } else if !first.is_ascii_alphabetic() {
        } else if let Some(month) = MONTHS.split(' ').position(abbreviates) {
            pieces.push(Piece::Month(month as u32 + 1));
        } else if let Some(half) = ["am", "pm"].into_iter().position(abbreviates) {
            pieces.push(Piece::Half(half == 1));
        } else if !FILLERS.split(' ').any(abbreviates) {
            pieces.push(Piece::Word);
        }
        // What follows `at` is an hour, whatever stands between.
        let follows_at =
            run.eq_ignore_ascii_case("at") || before == AT && !first.is_ascii_alphanumeric();
        before = if follows_at { AT } else { first };
    }
    pieces
}

/// Takes `15:01`, `15:01:01` or `3:01 PM` from the front of `pieces`.
fn take_time(pieces: &mut &[Piece]) -> SmallVec<[u32; 3]> {
    use Piece::{Half, Number};
    let [Number(hour @ ..24, ..=2, _), Number(minute @ ..60, 2, b':'), rest @ ..] = *pieces else {
        return SmallVec::new();
    };
    let mut time = SmallVec::from_slice(&[*hour as u32, *minute as u32]);
    *pieces = rest;
    if let [Number(second @ ..=60, 2, b':'), rest @ ..] = *pieces {
        time.push((*second as u32).min(59));
        *pieces = rest;
    }
    if let [Half(is_pm), rest @ ..] = *pieces {
        time[0] = time[0] % 12 + 12 * u32::from(*is_pm);
        *pieces = rest;
    }
    time
}

/// Two digits are a year from 1969 to 2068, as in POSIX.
fn full_year(value: u64, digits: usize) -> u64 {
    match (digits, value) {
        (2, 69..) => 1900 + value,
        (2, _) => 2000 + value,
        _ => value,
    }
}

/// `198702261501`, from 1900 to 2099.
fn compact_minute(digits: u64) -> Option<Date> {
    let [month, day, hour, minute] =
        [3, 2, 1, 0].map(|place| (digits / 100u64.pow(place) % 100) as u32);
    let year = (digits / 100u64.pow(4)) as u32;
    Date::new(&[year, month, day, hour, minute])
        .filter(|_| (1900..2100).contains(&year) && hour < 24 && minute < 60)
}

/// Reads the date that `text` starts with.
pub(crate) fn read(text: &str, order: Option<DateOrder>) -> Option<Reading> {
    use Piece::{Month, Number, Word};
    let date = |parts: &[u64]| {
        Date::new(&parts.iter().map(|&part| part as u32).collect::<SmallVec<[u32; 6]>>())
    };
    let (pieces, mut other, mut needs_order) = (pieces(text), None, false);
    let (date, mut rest): (_, &[Piece]) = match *pieces.as_slice() {
        [Number(n, 9 | 10, sign)] | [Number(n, 9 | 10, sign), Number(_, _, b'.')] => {
            (Date::from_unix(1000 * n, sign == b'-'), &[])
        }
        // As Unix times, these would be a few scattered moments of 1976.
        [Number(n, 12, sign)]
            if sign != b'-'
                && let Some(minute) = compact_minute(n) =>
        {
            (Some(minute), &[])
        }
        [Number(n, 11..=13, sign)] | [Number(n, 11..=13, sign), Number(0, 1, b'.')] => {
            (Date::from_unix(n, sign == b'-'), &[])
        }
        [Number(_, _, b'-'), ..] => return None,
        // `200105` is as likely May 2001 as the 5th of January 2020, and is left unread.
        [Number(n, 6, _)] => {
            let day = date(&[full_year(n / 10_000, 2), n / 100 % 100, n % 100]);
            let month = date(&[n / 100, n % 100]).filter(|_| (1900..2100).contains(&(n / 100)));
            (day.xor(month), &[])
        }
        [Number(year, 4, _)] | [Number(year, 4, _), Number(0, 1, b'.')] => (date(&[year]), &[]),
        [Number(n, 8, _), ref rest @ ..] => (date(&[n / 10_000, n / 100 % 100, n % 100]), rest),
        [Number(n, 14, _)] => {
            let part = |place: u32| n / 100u64.pow(place) % 100;
            (date(&[n / 100u64.pow(5), part(4), part(3), part(2), part(1), part(0)]), &[])
        }
        [Number(year, 4, _), Number(month, ..=2, _), Number(day, ..=2, _), ref rest @ ..] => {
            (date(&[year, month, day]), rest)
        }
        [Number(year, 4, _), Number(month, ..=2, b'-' | b'/' | 0x80..)]
        | [Number(month, ..=2, _), Number(year, 4, b'-' | b'/')] => (date(&[year, month]), &[]),
        [Number(year, 4, _), Month(month), Number(day, ..=2, _), ref rest @ ..] => {
            (date(&[year, month.into(), day]), rest)
        }
        [Number(year, 4, _), Month(month), ref rest @ ..]
        | [Month(month), Number(year, 4, _), ref rest @ ..] => (date(&[year, month.into()]), rest),
        // C's `asctime` puts the time, and perhaps a zone, before the year.
        [Month(month), Number(day, ..=2, _), Number(..), Number(_, _, b':'), ..] => {
            let mut rest = &pieces[2..];
            let time = take_time(&mut rest);
            let (&[Word | Number(..=1400, 4, _), Number(year, 4, _), ..]
            | &[Number(year, 4, _), ..]) = rest
            else {
                return None;
            };
            (date(&[year, month.into(), day]).map(|date| date.at(&time)), &[])
        }
        [Number(day, ..=2, _), Month(month), Number(year, len @ (2 | 4), _), ref rest @ ..]
        | [Month(month), Number(day, ..=2, _), Number(year, len @ (2 | 4), _), ref rest @ ..] => {
            (date(&[full_year(year, len), month.into(), day]), rest)
        }
        [
            Number(first, ..=2, _),
            Number(second, ..=2, mark @ (b'/' | b'-' | b'.')),
            Number(year, len @ (2 | 4), again),
            ref rest @ ..,
        ] if mark == again => {
            needs_order = true;
            let year = full_year(year, len);
            let (day_first, month_first) =
                (date(&[year, second, first]), date(&[year, first, second]));
            // Wherever dates are written with dots, the day comes first.
            match order.or((mark == b'.').then_some(DateOrder::DayFirst)) {
                Some(DateOrder::DayFirst) => (day_first, rest),
                Some(DateOrder::MonthFirst) => (month_first, rest),
                None => {
                    other = day_first.and(month_first).filter(|_| first != second);
                    (day_first.or(month_first), rest)
                }
            }
        }
        _ => return None,
    };
    // In `2 Mar 12:30` and `2 Mar 12 PM`, what would end the date is an hour.
    if let [.., Number(_, ..=2, b' ' | b',' | b'a'..=b'z' | b'A'..=b'Z')] =
        pieces[..pieces.len() - rest.len()]
        && let [Number(_, 2, b':' | b'.'), ..]
        | [Piece::Half(_), ..]
        | [Word, Number(_, 2, b'h'), ..] = rest
    {
        return None;
    }
    if let [.., Number(_, ..=2, AT)] = pieces[..pieces.len() - rest.len()] {
        return None;
    }
    let time = take_time(&mut rest);
    let timed = |date: Date| if time.is_empty() { date } else { date.at(&time) };
    let is_whole = rest.is_empty();
    Some(Reading { date: timed(date?), other: other.map(timed), is_whole, needs_order })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parts(text: &str) -> Option<Vec<u32>> {
        let reading = read(text, None).filter(|reading| reading.other.is_none())?;
        Some(reading.date.start[..reading.date.known].to_vec())
    }

    #[test]
    fn one_day_is_read_in_every_spelling() {
        let spellings = "1987-02-26|1987/2/26|19870226|26-FEB-1987|26 Feb 87|26th of February, 1987|\
            Feb. 26, 1987|February 26, 1987, Thursday, Home Edition|26/02/1987|2/26/87|26.2.1987|\
            1987年2月26日|1987 Feb 26|870226|  26-feb-1987 605:12:19";
        for text in spellings.split('|') {
            assert_eq!(parts(text), Some(vec![1987, 2, 26]), "{text}");
        }
    }

    #[test]
    fn one_second_is_read_in_every_spelling() {
        let spellings = "1987-02-26T15:01:09Z|1987-02-26 15:01:09.79+01:00|26-FEB-1987 15:01:09.79|\
            Thu, 26 Feb 1987 15:01:09 -0500 (EST)|Thu Feb 26 15:01:09 1987|2/26/1987 3:01:09 PM|\
            Thu Feb 26 15:01:09 +0000 1987|Thu Feb 26 15:01:09 UTC 1987|19870226150109|541350069|\
            Thu Feb 26 15:01:09 1987 +0100|541350069.5|541350069123";
        for text in spellings.split('|') {
            assert_eq!(parts(text), Some(vec![1987, 2, 26, 15, 1, 9]), "{text}");
        }
    }

    #[test]
    fn one_instant_is_read_in_every_zone() {
        let spellings = "2024-03-01T02:30:00Z|2024-02-29T18:30:00-08:00|2024-03-01 08:00:00.25+05:30|\
            Thu, 29 Feb 2024 21:30:00 -0500 (EST)|Thu, 29 Feb 2024 18:30:00 PST|2024-03-01 02:30:00|\
            Fri Mar 1 03:30:00 2024 +0100|Fri Mar 1 03:30:00 +0100 2024|2024-03-01T04:30:00+02|\
            Feb 29, 2024 9:30:00 PM EST|2024-03-01 03:30:00 GMT+1|1709260200";
        for text in spellings.split('|') {
            let reading = Dates { order: None, are_instants: true }.read(text).unwrap();
            assert_eq!(reading.date.start, [2024, 3, 1, 2, 30, 0], "{text}");
        }
    }

    #[test]
    fn unix_times_can_be_before_1970() {
        assert_eq!(parts("-86400000000"), Some(vec![1967, 4, 7, 0, 0, 0]));
        assert_eq!(parts("198702261501"), Some(vec![1987, 2, 26, 15, 1]));
        assert_eq!(parts("May 5, 87 at 10:15"), Some(vec![1987, 5, 5, 10, 15]));
        assert_eq!(parts("86400000000"), Some(vec![1972, 9, 27, 0, 0, 0]));
        assert_eq!(parts("-864000001"), Some(vec![1942, 8, 15, 23, 59, 59]));
    }

    #[test]
    fn years_and_months_are_periods() {
        for text in ["1988-02", "198802", "2/1988", "Feb 1988", "1988 February"] {
            assert_eq!(read(text, None).unwrap().date.end(), [1988, 2, 29, 23, 59, 59], "{text}");
        }
        assert_eq!(read("1900.0", None).unwrap().date.end(), [1900, 12, 31, 23, 59, 59]);
    }

    #[test]
    fn what_is_no_date_is_not_read_as_one() {
        let texts = "|otter|May|1900-02-29|1987-13|31/31/1987|1987 otters|871326|1987.5|-1987|1.2.3|\
            2 Mar 12:30|2 Mar 12:10:45|2 Mar 12 PM|2 Mar 12.30|2 Mar 12h30|Mar 2 12:30|1987 Mar 12:30|\
            200105|-870226|May 5 at 10|\
            Mayor 26, 1987|99999999999999999999999|15:01:09";
        for text in texts.split('|') {
            assert_eq!(read(text, None), None, "{text}");
        }
    }

    #[test]
    fn an_ambiguous_date_is_an_error_only_where_it_matters() {
        let label = |order, parts| {
            read("03/04/1987", order).unwrap().settle("", |date| date.label(parts)).ok()
        };
        assert_eq!(label(None, 1).as_deref(), Some("1987"));
        assert_eq!(label(None, 2), None);
        assert_eq!(label(Some(DateOrder::DayFirst), 2).as_deref(), Some("1987-04"));
        assert_eq!(label(Some(DateOrder::MonthFirst), 2).as_deref(), Some("1987-03"));
    }
}
