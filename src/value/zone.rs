//! Reads what follows the time of day in a date: a fraction of a second, and a zone.

/// The zones that RFC 5322 names, with their hours ahead of UTC.
const NAMES: [(&str, i64); 12] = [
    ("z", 0),
    ("utc", 0),
    ("ut", 0),
    ("gmt", 0),
    ("edt", -4),
    ("est", -5),
    ("cdt", -5),
    ("cst", -6),
    ("mdt", -6),
    ("mst", -7),
    ("pdt", -7),
    ("pst", -8),
];

fn split_digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().take_while(u8::is_ascii_digit).count())
}

/// The digits of the fraction of a second, and what follows them.
pub(super) fn fraction(text: &str) -> (&str, &str) {
    let time = &text[text.find(':').unwrap_or(text.len())..];
    let rest = time.trim_start_matches(|c: char| c == ':' || c.is_ascii_digit());
    rest.strip_prefix(['.', ',']).map_or(("", rest), split_digits)
}

/// The minutes that the zone is ahead of UTC, and whether the text ends with it.
pub(super) fn offset(text: &str) -> Option<(i64, bool)> {
    let is_passed = |word: &&str| {
        ["am", "pm"].iter().any(|half| half.eq_ignore_ascii_case(word))
            || split_digits(word).1.is_empty()
    };
    let mut words = fraction(text).1.split_whitespace().skip_while(is_passed);
    let word = words.next()?;
    let (name, rest) = word.split_at(word.bytes().take_while(u8::is_ascii_alphabetic).count());
    let named = NAMES.iter().find(|zone| zone.0.eq_ignore_ascii_case(name)).map(|zone| zone.1);
    let minutes = match rest.strip_prefix(['+', '-']) {
        Some(digits) if name.is_empty() || named == Some(0) => {
            let (hours, minutes) = match split_digits(digits) {
                (both, _) if both.len() > 2 => both.split_at(both.len() - 2),
                (hours, rest) => {
                    (hours, rest.strip_prefix(':').map_or("0", |it| split_digits(it).0))
                }
            };
            let [hours, minutes] = [hours, minutes].map(|it| it.parse::<u8>().ok().map(i64::from));
            let sign = if rest.starts_with('-') { -1 } else { 1 };
            sign * (60 * hours.filter(|&it| it < 24)? + minutes.filter(|&it| it < 60)?)
        }
        _ => 60 * named?,
    };
    Some((minutes, words.next().is_none()))
}
