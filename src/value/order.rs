//! The one order of values: numbers, then dates, then texts.

use super::date::{self, DateOrder, Dates};
use super::number::Number;
use super::zone;
use crate::error::Result;

/// A text is sorted by so many of its first bytes.
const MAX_KEY_BYTES: usize = 1024;

/// What a value is, before a query says how dates are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Class {
    Number,
    Date,
    /// A date with the year last, which depends on a [`DateOrder`].
    LooseDate,
    Text,
}

impl Class {
    pub(crate) const ALL: [Class; 4] = [Class::Number, Class::Date, Class::LooseDate, Class::Text];
}

/// Where a value stands in a column. Values with one place are in the order of their bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Place {
    pub(crate) class: Class,
    /// That of a number or a date, and otherwise 0.
    pub(crate) key: u64,
}

impl Place {
    pub(crate) fn of(value: &str) -> Place {
        let is_month_first = || date::read(value, Some(DateOrder::MonthFirst)).is_some();
        let (class, key) = match Number::read(value) {
            Some(number) => (Class::Number, number.key()),
            None if !value.bytes().any(|byte| byte.is_ascii_digit()) => (Class::Text, 0),
            None => match date::read(value, None) {
                Some(reading) if !reading.needs_order => (Class::Date, reading.date.key()),
                None if !value.contains('.') || !is_month_first() => (Class::Text, 0),
                _ => (Class::LooseDate, 0),
            },
        };
        Place { class, key }
    }
}

/// What some values are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Kinds {
    /// How many are of each [`Class`].
    pub(crate) counts: [u32; 4],
    /// Bit `n` is set if a date has `n` parts.
    pub(crate) precisions: u8,
    /// Whether a date has a zone other than UTC.
    pub(crate) has_zones: bool,
    /// Whether a number is no date, and whether one is an earlier date than the number before it.
    pub(crate) has_plain_numbers: bool,
    pub(crate) has_backward_numbers: bool,
    /// The key of the last number as a date.
    pub(crate) last_key: u64,
}

impl Kinds {
    pub(crate) fn add(&mut self, value: &str, place: Place) {
        self.counts[place.class as usize] += 1;
        if place.class == Class::Date {
            self.precisions |= 1 << (place.key & 7);
            self.has_zones = self.has_zones || zone::offset(value).is_some_and(|it| it.0 != 0);
        } else if place.class == Class::Number && !self.has_plain_numbers {
            let reading = date::read(value, None).filter(|reading| !reading.needs_order);
            self.has_plain_numbers = reading.is_none();
            let Some(date) = reading.map(|reading| reading.date) else { return };
            self.precisions |= 1 << date.known;
            self.has_backward_numbers |= date.key() < self.last_key;
            self.last_key = date.key();
        }
    }

    pub(crate) fn has(&self, class: Class) -> bool {
        self.counts[class as usize] > 0
    }

    pub(crate) fn has_dates(&self) -> bool {
        self.has(Class::Date) || self.has(Class::LooseDate)
    }

    /// Whether the values of a class, in their order, are dates that never fall under `dates`.
    pub(crate) fn is_chronological(&self, class: Class, dates: Dates) -> bool {
        match class {
            Class::Number => !self.has_plain_numbers && !self.has_backward_numbers,
            Class::Date => !(dates.are_instants && self.has_zones),
            _ => false,
        }
    }

    /// Adds what is true of other values, but for their order.
    pub(crate) fn join(&mut self, other: &Kinds) {
        let counts = self.counts.iter_mut().zip(other.counts);
        counts.for_each(|(count, more)| *count = count.saturating_add(more));
        self.has_plain_numbers |= other.has_plain_numbers;
    }

    /// The name of their type, for people.
    pub(crate) fn name(&self) -> &'static str {
        match (self.has(Class::Number), self.has_dates(), self.has(Class::Text)) {
            (true, false, false) => "number",
            (_, true, false) if !self.has_plain_numbers => "date",
            (false, false, _) => "label",
            _ => "mixed",
        }
    }
}

/// Bytes that sort as values do, and that start those of no other value. `as_date` has a number
/// read as a date if it can be one.
pub(crate) fn sort_key(value: &str, dates: Dates, as_date: bool) -> Result<Vec<u8>> {
    let (number, mut key) = (Number::read(value), Vec::with_capacity(16));
    let reading = (as_date || number.is_none()).then(|| dates.read(value)).flatten();
    let rest = match (reading, number) {
        (Some(reading), _) => {
            key.push(Class::Date as u8);
            key.extend(reading.settle(value, |date| date.key())?.to_be_bytes());
            zone::fraction(value).0.trim_end_matches('0')
        }
        (None, Some(number)) => {
            key.push(Class::Number as u8);
            number.write_key(&mut key);
            ""
        }
        (None, None) => {
            key.push(Class::Text as u8);
            value
        }
    };
    // UTF-8 has no byte FF, so this leaves 0 to end the key.
    key.extend(rest.bytes().take(MAX_KEY_BYTES).map(|byte| byte + 1).chain([0]));
    Ok(key)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_and_places_rise_with_their_values() {
        let rising = "-90000000000000000002|-90000000000000000001|-1.5|0|9|10|1,234|\
            90000000000000000001|90000000000000000002|Feb 1987|1987-02-01|26-FEB-1987 09:00:00.25|\
            1987-02-26T09:00:00.5Z|March 1, 1987|Z|a|a\0|a b|é";
        let key = |value| sort_key(value, Dates::default(), false).unwrap();
        assert!(rising.split('|').map(key).is_sorted_by(|a, b| a < b && !b.starts_with(a)));
        assert!(rising.split('|').map(Place::of).is_sorted());
        assert_eq!(
            [key("007"), key("-0"), key("1987-2-26")],
            [key("7.0"), key("0"), key("26 Feb 87")]
        );
    }
}
