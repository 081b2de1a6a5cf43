//! Prints users' text as text, and figures as people read them.

use std::borrow::Cow;
use std::io::{self, BufWriter, IsTerminal, Stdout, Write};

use serde::Serialize;

/// Standard output, buffered.
pub fn stdout() -> BufWriter<Stdout> {
    BufWriter::with_capacity(1 << 16, io::stdout())
}

/// Standard output for whole documents. A file or pipe gets their very bytes, and a terminal
/// gets no control codes.
pub fn document_sink() -> Box<dyn Write + Send> {
    if io::stdout().is_terminal() {
        return Box::new(Harmless(io::stdout()));
    }
    // The standard handle would search every write for its last newline.
    #[cfg(unix)]
    if let Ok(descriptor) = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned() {
        return Box::new(BufWriter::with_capacity(1 << 16, std::fs::File::from(descriptor)));
    }
    Box::new(stdout())
}

struct Harmless(Stdout);

impl Write for Harmless {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write_all(harmless(&String::from_utf8_lossy(bytes)).as_bytes()).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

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

/// Appends `value` as one line of JSON, with no character in it that a terminal would obey.
pub fn json_line(value: &impl Serialize, out: &mut Vec<u8>) -> io::Result<()> {
    let json = serde_json::to_string(value)?;
    let mut rest = json.as_str();
    while let Some((at, c)) = rest.char_indices().find(|&(_, c)| c > '~' && is_command(c)) {
        write!(out, "{}\\u{:04x}", &rest[..at], u32::from(c))?;
        rest = &rest[at + c.len_utf8()..];
    }
    writeln!(out, "{rest}")
}

/// The colours of standard output: none, unless it is a terminal that wants them.
#[derive(Clone, Copy)]
pub struct Palette {
    pub id: &'static str,
    pub found: &'static str,
    pub faint: &'static str,
    pub plain: &'static str,
}

impl Palette {
    pub fn for_stdout() -> Palette {
        let is_refused = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty())
            || std::env::var_os("TERM").is_some_and(|name| name == "dumb");
        match io::stdout().is_terminal() && !is_refused {
            true => {
                Palette { id: "\x1b[35m", found: "\x1b[1;31m", faint: "\x1b[2m", plain: "\x1b[0m" }
            }
            false => Palette { id: "", found: "", faint: "", plain: "" },
        }
    }
}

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
