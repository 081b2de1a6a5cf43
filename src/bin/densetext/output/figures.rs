//! Figures as people read them.

/// `12,345 documents`, or `1 document`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", indicatif::HumanCount(count), if count == 1 { "" } else { "s" })
}

pub fn size(bytes: u64) -> String {
    indicatif::HumanBytes(bytes).to_string()
}

pub fn share(part: u64, whole: u64) -> String {
    format!("{:.1}%", 100.0 * part as f64 / whole.max(1) as f64)
}

/// Up to `most` of `names`, with dots in place of the rest.
pub fn listed<S: AsRef<str>>(names: impl IntoIterator<Item = S>, most: usize) -> String {
    let name = |(name, place): (S, _)| if place < most { name.as_ref() } else { "..." }.to_owned();
    Vec::from_iter(names.into_iter().zip(0..=most).map(name)).join(", ")
}
