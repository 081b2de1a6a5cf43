//! White space as exact matching compares it: any run equals any other.

/// Appends `text` to `out`, with one space for each run of white space.
pub(crate) fn push_squeezed(text: &str, out: &mut String) {
    for c in text.chars() {
        match c.is_whitespace() {
            true if out.ends_with(' ') => {}
            true => out.push(' '),
            false => out.push(c),
        }
    }
}

/// `text` with one space for each run of white space.
pub(crate) fn squeezed(text: &str) -> String {
    let mut out = String::new();
    push_squeezed(text, &mut out);
    out
}
