//! Reads numbers as collections write them.

use std::cmp::Ordering;

/// Floats tell apart all integers of this many digits.
const FLOAT_DIGITS: usize = 15;

#[derive(Clone, Debug)]
pub(crate) struct Number {
    float: f64,
    is_integer: bool,
    /// Those of a long integer, without leading zeros. Ids often have more than a float keeps.
    digits: Option<Box<str>>,
}

/// Whether `mark` parts the digits of `whole` in threes, as in `1,234,567`.
fn has_thousands(whole: &str, mark: char) -> bool {
    let mut groups = whole.trim_start_matches(['+', '-']).split(mark);
    let is_group = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    groups.next().is_some_and(|lead| (1..=3).contains(&lead.len()) && lead != "0" && is_group(lead))
        && groups.all(|group| group.len() == 3 && is_group(group))
}

impl Number {
    /// Thousands may be marked by commas, spaces or apostrophes, or by dots if there are several or
    /// a comma follows. Any other comma or dot is a decimal point.
    pub(crate) fn read(text: &str) -> Option<Number> {
        if !text.chars().all(|c| c.is_ascii_digit() || "+-−.,eE '’".contains(c)) {
            return None;
        }
        if text.contains('−') {
            return Number::read(&text.replace('−', "-"));
        }
        if let Some(mark) = text.chars().find(|&c| ".,'’ ".contains(c)) {
            let end = text.find(|c| c != mark && ".,eE".contains(c)).unwrap_or(text.len());
            let (whole, rest) = text.split_at(end);
            let may_group = mark != '.' || rest.starts_with(',') || whole.matches('.').count() > 1;
            if may_group && whole.contains(mark) && has_thousands(whole, mark) {
                return Number::plain(&(whole.replace(mark, "") + &rest.replace(',', ".")));
            } else if mark == ',' {
                return Number::plain(&text.replace(',', "."));
            }
        }
        Number::plain(text)
    }

    fn plain(text: &str) -> Option<Number> {
        let float = text.parse().ok().filter(|float: &f64| float.is_finite())?;
        let digits = text.trim_start_matches(['+', '-']).trim_start_matches('0');
        let is_integer = digits.bytes().all(|byte| byte.is_ascii_digit());
        let digits = (is_integer && digits.len() > FLOAT_DIGITS).then(|| digits.into());
        Some(Number { float, is_integer, digits })
    }

    pub(crate) fn compare(&self, other: &Number) -> Ordering {
        let by_floats = self.float.partial_cmp(&other.float).unwrap_or(Ordering::Equal);
        by_floats.then_with(|| match (&self.digits, &other.digits) {
            (Some(this), Some(that)) if self.float < 0.0 => {
                (that.len(), that).cmp(&(this.len(), this))
            }
            (Some(this), Some(that)) => (this.len(), this).cmp(&(that.len(), that)),
            _ => Ordering::Equal,
        })
    }

    /// The year that it is, if it can be one.
    pub(crate) fn year(&self) -> Option<u32> {
        (self.is_integer && (0.0..=9999.0).contains(&self.float)).then_some(self.float as u32)
    }

    /// The nearest float.
    pub(super) fn rounded(&self) -> f64 {
        self.float
    }

    /// A key that rises with the number. Long integers can share one.
    pub(crate) fn key(&self) -> u64 {
        // The sum makes one zero of the two.
        let bits = (self.float + 0.0).to_bits();
        if bits >> 63 == 0 { bits | 1 << 63 } else { !bits }
    }

    /// Appends bytes that sort as the numbers do, and that start those of no other number.
    pub(super) fn write_key(&self, out: &mut Vec<u8>) {
        out.extend(self.key().to_be_bytes());
        let digits = self.digits.as_deref().unwrap_or_default();
        let flip = if self.float < 0.0 { 0xFF } else { 0 };
        let len = (digits.len() as u16).to_be_bytes();
        out.extend(len.into_iter().chain(digits.bytes()).map(|byte| byte ^ flip));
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
    fn thousands_are_read_under_every_mark() {
        for text in ["1.234,5", "1 234,5", "1 234.5", "1'234.5", "1’234,5", "1,234.5", "1234,5"] {
            assert_eq!(Number::read(text).unwrap().float, 1234.5, "{text}");
        }
        for (text, value) in [("1.234.567", 1_234_567.0), ("1.234", 1.234), ("−1 000", -1000.0)] {
            assert_eq!(Number::read(text).unwrap().float, value, "{text}");
        }
        for text in ["1.23,5", "1 23", "12 345 6", "1,234,5", "1.234,5,6", "1 234.567,8", "1e3 000"]
        {
            assert!(Number::read(text).is_none(), "{text}");
        }
    }

    #[test]
    fn long_integers_keep_every_digit() {
        for len in [16, 19, 30, 60] {
            let [low, high] = [8, 9].map(|last| format!("{}{last}", "9".repeat(len)));
            let compare =
                |a: &str, b: &str| Number::read(a).unwrap().compare(&Number::read(b).unwrap());
            assert_eq!(compare(&low, &high), Ordering::Less);
            assert_eq!(compare(&format!("-{low}"), &format!("-{high}")), Ordering::Greater);
            assert_eq!(compare(&format!("00{low}"), &low), Ordering::Equal);
        }
    }
}
