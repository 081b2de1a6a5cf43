//! Keeps users' text from giving commands to a terminal, in plain lines and in JSON.

use std::borrow::Cow;
use std::io::{self, Write};

use serde::Serialize;

/// Whether a terminal would obey `c`, or reorder the line for it.
fn is_command(c: char) -> bool {
    c.is_control() || matches!(c, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

fn visible(c: char) -> char {
    match c {
        // Unicode has a picture for each ASCII control.
        '\0'..' ' => char::from_u32(0x2400 + u32::from(c)).unwrap_or(c),
        _ if is_command(c) => char::REPLACEMENT_CHARACTER,
        _ => c,
    }
}

/// `text` with its lines and tabs, and with no other control code.
pub fn harmless(text: &str) -> String {
    text.replace("\r\n", "\n")
        .chars()
        .map(|c| if c == '\n' || c == '\t' { c } else { visible(c) })
        .collect()
}

/// `text` with single spaces for its white space, and with no control code.
pub fn one_line(text: &str) -> Cow<'_, str> {
    if !text.contains(|c: char| is_command(c) || c.is_whitespace() && c != ' ')
        && !text.contains("  ")
    {
        return text.into();
    }
    let mut line = String::with_capacity(text.len());
    for c in text.chars() {
        match c.is_whitespace() {
            true if line.ends_with(' ') => {}
            true => line.push(' '),
            false => line.push(visible(c)),
        }
    }
    line.into()
}

/// Prints `value` as one line of JSON, with no character in it that a terminal would obey.
pub fn print_json(value: &impl Serialize, out: &mut dyn Write) -> io::Result<()> {
    let json = serde_json::to_string(value)?;
    let mut rest = json.as_str();
    while let Some((at, c)) = rest.char_indices().find(|&(_, c)| c > '~' && is_command(c)) {
        write!(out, "{}\\u{:04x}", &rest[..at], u32::from(c))?;
        rest = &rest[at + c.len_utf8()..];
    }
    writeln!(out, "{rest}")
}
