//! Standard output, and its width and colours if it is a terminal.

use std::io::{self, BufWriter, IsTerminal, Stdout, Write};
use std::sync::LazyLock;

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::escape::harmless;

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

/// The width of standard output, if it is a terminal.
pub fn columns() -> Option<usize> {
    static COLUMNS: LazyLock<Option<usize>> = LazyLock::new(|| {
        let width = || terminal_size::terminal_size().map_or(100, |size| usize::from(size.0.0));
        io::stdout().is_terminal().then(width)
    });
    *COLUMNS
}

/// Prints `pieces`, each a colour and one line of text, after `indent`. A terminal gets as many
/// lines as they need, all indented, and anything else gets one.
pub fn paragraph(indent: &str, pieces: &[(&str, &str)], out: &mut dyn Write) -> io::Result<()> {
    let tabbed = |taken: usize, part: &str| match part.strip_suffix('\t') {
        Some(before) => (taken + before.width() + 1).next_multiple_of(8),
        None => taken + part.width(),
    };
    let room =
        columns().map(|all| all.saturating_sub(indent.split_inclusive('\t').fold(0, tabbed)));
    let text: String = pieces.iter().map(|piece| piece.1).collect();
    for line in wrap(&text, room.map_or(usize::MAX, |room| room.max(20))) {
        out.write_all(indent.as_bytes())?;
        let mut start = 0;
        for (colour, piece) in pieces {
            let part = text.get(line.start.max(start)..line.end.min(start + piece.len()));
            match part.unwrap_or_default() {
                part if part.is_empty() || colour.is_empty() => out.write_all(part.as_bytes())?,
                part => write!(out, "{colour}{part}{PLAIN}")?,
            }
            start += piece.len();
        }
        writeln!(out)?;
    }
    Ok(())
}

/// Cuts `text` into lines of at most `columns`, at spaces where there are any.
fn wrap(text: &str, columns: usize) -> Vec<std::ops::Range<usize>> {
    let (mut lines, mut start) = (Vec::new(), 0);
    while text.len() - start > columns {
        let mut used = 0;
        let Some((past, c)) = text[start..].char_indices().find(|(_, c)| {
            used += c.width().unwrap_or(0);
            used > columns
        }) else {
            break;
        };
        let space = text[start..start + past + c.len_utf8()].rfind(' ');
        // Scripts without spaces have wide characters, and may be cut after any.
        let space = space.filter(|&at| at > 0 && (at == past || c.width() == Some(1)));
        lines.push(start..start + space.unwrap_or(past));
        start += space.map_or(past, |at| at + 1);
    }
    lines.push(start..text.len());
    lines
}

/// A bar of so many columns, to the nearest eighth and never empty.
pub fn bar(columns: f64) -> String {
    let eighths = ((8.0 * columns).round() as usize).max(1);
    "█".repeat(eighths / 8) + ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"][eighths % 8]
}

const PLAIN: &str = "\x1b[0m";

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
        static PALETTE: LazyLock<Palette> = LazyLock::new(Palette::choose);
        *PALETTE
    }

    fn choose() -> Palette {
        let is_refused = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty())
            || std::env::var_os("TERM").is_some_and(|name| name == "dumb");
        match io::stdout().is_terminal() && !is_refused {
            true => Palette { id: "\x1b[35m", found: "\x1b[1;31m", faint: "\x1b[2m", plain: PLAIN },
            false => Palette { id: "", found: "", faint: "", plain: "" },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_are_cut_at_spaces_and_fit_their_columns() {
        let lines =
            |text: &'static str| Vec::from_iter(wrap(text, 9).into_iter().map(|at| &text[at]));
        assert_eq!(lines("the river otter hunts"), ["the river", "otter", "hunts"]);
        assert_eq!(lines("a żółćżółćżółć b"), ["a", "żółćżółćż", "ółć b"]);
        assert_eq!(lines("a 水獺水獺水獺"), ["a 水獺水", "獺水獺"]);
        assert_eq!(lines(""), [""]);
    }
}
