//! Sizes and ranges, as flags and the server's parameters spell them.

use std::ops::{Range, RangeInclusive};

/// `512`, `16K`, `1.5GiB`: every unit is a power of 1,024.
pub fn parse_size(text: &str) -> Result<u64, String> {
    let (number, unit) =
        text.split_at(text.find(|c: char| c.is_ascii_alphabetic()).unwrap_or(text.len()));
    let unit = unit.to_ascii_uppercase();
    let power = ["", "K", "M", "G", "T"]
        .iter()
        .position(|name| *name == unit.trim_end_matches('B').trim_end_matches('I'));
    match (number.trim().parse::<f64>(), power) {
        (Ok(number), Some(power)) if number >= 0.0 => {
            Ok((number * 1024f64.powi(power as i32)) as u64)
        }
        _ => Err("expected a size such as 512, 16K, 256M or 2G".to_owned()),
    }
}

/// `120..400` or `1M..`, in bytes. An end that is left out is as far as can be.
pub fn parse_range(text: &str) -> Result<Range<u64>, &'static str> {
    let offset = |text: &str, open: u64| match text {
        "" => Some(open),
        _ if text.ends_with(|c: char| c.is_ascii_alphabetic()) => parse_size(text).ok(),
        _ => text.parse().ok(),
    };
    text.split_once("..")
        .and_then(|(start, end)| Some(offset(start, 0)?..offset(end, u64::MAX)?))
        .filter(|range| range.start <= range.end)
        .ok_or("expected byte offsets such as 120..400 or 1M.., the smaller first")
}

/// The same for a part of a document, which is addressed in memory.
pub fn parse_document_range(text: &str) -> Result<Range<usize>, &'static str> {
    let offset = |offset| usize::try_from(offset).unwrap_or(usize::MAX);
    parse_range(text).map(|range| offset(range.start)..offset(range.end))
}

/// `3`, or `2..4` with both its ends.
pub fn parse_lengths(text: &str) -> Result<RangeInclusive<usize>, &'static str> {
    let lengths = one_or_two(text, "..").map(|(fewest, most)| fewest..=most);
    lengths.ok_or("expected a number of words such as 3, or a range such as 2..4")
}

/// `5` for both sides, or `LEFT,RIGHT`.
pub fn parse_window(text: &str) -> Result<(usize, usize), &'static str> {
    one_or_two(text, ",").ok_or("expected a number of words such as 5, or LEFT,RIGHT such as 0,3")
}

fn one_or_two(text: &str, between: &str) -> Option<(usize, usize)> {
    let (first, second) = text.split_once(between).unwrap_or((text, text));
    first.trim().parse().ok().zip(second.trim().parse().ok())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_has_offsets_or_sizes_and_may_lack_either_end() {
        assert_eq!(parse_range("120..400"), Ok(120..400));
        assert_eq!(parse_range("..1.5K"), Ok(0..1536));
        assert_eq!(parse_range("2MiB.."), Ok(2 << 20..u64::MAX));
        assert_eq!(parse_range("9007199254740993.."), Ok((1 << 53) + 1..u64::MAX));
        for bad in ["", "7", "9..1", "-1..4", "a..b", "1...5", "1..2..3", "1.5..3", "1..2X"] {
            assert!(parse_range(bad).is_err(), "{bad}");
        }
    }
}
