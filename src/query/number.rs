//! Reads numbers as collections write them.

use std::cmp::Ordering;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Number {
    float: f64,
    /// The value of an integer. Ids often have more digits than a float keeps.
    pub(super) integer: Option<i128>,
}

impl Number {
    /// Commas between groups of three digits mark thousands, and any other comma is a decimal point.
    pub(crate) fn read(text: &str) -> Option<Number> {
        if !text.bytes().all(|byte| byte.is_ascii_digit() || b"+-.,eE".contains(&byte)) {
            return None;
        }
        if let Some((lead, groups)) = text.split('.').next()?.split_once(',') {
            let lead = lead.trim_start_matches(['+', '-']);
            let marks_thousands = (1..=3).contains(&lead.len())
                && lead != "0"
                && groups.split(',').all(|group| group.len() == 3);
            return Number::read(&text.replace(',', if marks_thousands { "" } else { "." }));
        }
        let float = text.parse().ok().filter(|float: &f64| float.is_finite())?;
        Some(Number { float, integer: text.parse().ok() })
    }

    pub(crate) fn compare(&self, other: &Number) -> Ordering {
        match (self.integer, other.integer) {
            (Some(this), Some(that)) => this.cmp(&that),
            _ => self.float.partial_cmp(&other.float).unwrap_or(Ordering::Equal),
        }
    }

    /// The nearest float, by which numbers can be sorted.
    pub(crate) fn rounded(&self) -> f64 {
        self.float
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_read_with_either_comma() {
        let read = |text| Number::read(text).map(|number| number.float);
        for (text, value) in
            [("007", 7.0), ("-1.5e2", -150.0), ("1,234,567.5", 1_234_567.5), ("0,125", 0.125)]
        {
            assert_eq!(read(text), Some(value), "{text}");
        }
        assert_eq!((read("1,234"), read("1,25")), (Some(1234.0), Some(1.25)));
        for text in ["", "-", "e", "inf", "NaN", "1e999", "1,2,3", "1.2.3", "1987-02", "1 2"] {
            assert_eq!(read(text), None, "{text}");
        }
    }

    #[test]
    fn long_integers_keep_every_digit() {
        let [low, high] = ["1234567890123456788", "1234567890123456789"].map(Number::read);
        assert_eq!(low.unwrap().compare(&high.unwrap()), Ordering::Less);
    }
}
