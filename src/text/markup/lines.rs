//! Finds the text in the dialects that go line by line: vertical files, CoNLL-U and subtitles.

use std::collections::VecDeque;
use std::ops::Range;

use memchr::{memchr, memchr2};

use super::{Dialect, Piece};

pub(crate) struct Lexer<'a> {
    dialect: Dialect,
    text: &'a [u8],
    /// Where the next piece starts, and the next line.
    at: usize,
    read: usize,
    /// The pieces of the line at hand, each with its end.
    waiting: VecDeque<(Piece<'a>, usize)>,
    /// In CoNLL-U, the last of the words that the latest token stands for.
    covered: u64,
    /// In subtitles: whether a blank line came last, and whether this block is no cue.
    starts_block: bool,
    is_aside: bool,
}

fn first_line(bytes: &[u8]) -> &[u8] {
    let with_end = |len: usize| len + 1 + usize::from(bytes[len..].starts_with(b"\r\n"));
    &bytes[..memchr2(b'\n', b'\r', bytes).map_or(bytes.len(), with_end)]
}

/// Whether a line of a vertical file is a tag, such as `<s>`.
pub(crate) fn is_structure(line: &[u8]) -> bool {
    matches!(line.trim_ascii(), [b'<', b'a'..=b'z' | b'A'..=b'Z' | b'/' | b'!' | b'?', .., b'>'])
        && !line.contains(&b'\t')
}

/// Whether a line gives the times of a cue, as `00:00:01,000 --> 00:00:04,000` does.
pub(crate) fn is_timing(line: &[u8]) -> bool {
    fn past_time(bytes: &[u8]) -> Option<&[u8]> {
        let bytes = bytes.trim_ascii_start();
        let len = bytes.iter().take_while(|byte| b"0123456789:,.".contains(byte)).count();
        bytes[..len].contains(&b':').then(|| bytes[len..].trim_ascii_start())
    }
    let settings = past_time(line).and_then(|rest| past_time(rest.strip_prefix(b"-->")?));
    settings.is_some_and(|all| {
        all.split(u8::is_ascii_whitespace).all(|word| word.is_empty() || word.contains(&b':'))
    })
}

/// What the tag or code that `rest` starts within a cue reads as. Others, as `<inaudible>`, are text.
fn cue_tag(rest: &[u8]) -> Option<Piece<'static>> {
    let inside = rest[1..].strip_prefix(b"/").unwrap_or(&rest[1..]);
    let len = inside.iter().take(5).take_while(|byte| byte.is_ascii_alphanumeric()).count();
    match (rest[0], &inside[..len].to_ascii_lowercase()[..]) {
        (b'{', _) => inside.starts_with(b"\\").then_some(Piece::Invisible),
        (_, b"br" | b"v" | b"p") => Some(Piece::Space),
        (_, b"b" | b"i" | b"u" | b"s" | b"c" | b"font" | b"span" | b"lang" | b"ruby" | b"rt") => {
            Some(Piece::Invisible)
        }
        (_, [b'0'..=b'9', ..]) => (inside.get(len) == Some(&b':')).then_some(Piece::Invisible),
        _ => None,
    }
}

impl<'a> Lexer<'a> {
    pub(super) fn new(dialect: Dialect, text: &'a [u8], at: usize) -> Lexer<'a> {
        let waiting = VecDeque::new();
        Lexer {
            dialect,
            text,
            at,
            read: at,
            waiting,
            covered: 0,
            starts_block: true,
            is_aside: false,
        }
    }

    pub(super) fn next(&mut self) -> Option<(Piece<'a>, Range<usize>)> {
        loop {
            match self.waiting.pop_front() {
                Some((piece, end)) if end > self.at => {
                    return Some((piece, std::mem::replace(&mut self.at, end)..end));
                }
                Some(_) => {}
                None if self.read >= self.text.len() => return None,
                None => self.read_line(),
            }
        }
    }

    fn read_line(&mut self) {
        let whole = first_line(&self.text[self.read..]);
        let line = whole.trim_ascii_end();
        self.read += whole.len();
        let last = match self.dialect {
            Dialect::Conllu => self.conllu(line),
            Dialect::Vertical => self.vertical(line),
            _ => self.subtitles(line),
        };
        self.waiting.push_back((last, self.read));
    }

    fn push(&mut self, piece: Piece<'a>, end: usize) {
        self.waiting.push_back((piece, self.at + end));
    }

    /// Like the next two, it adds the pieces of a line and tells what the line's end is.
    fn vertical(&mut self, line: &[u8]) -> Piece<'a> {
        let is_glue = |line: &[u8]| matches!(line.trim_ascii(), b"<g/>" | b"<g />");
        let len = if is_structure(line) { 0 } else { memchr(b'\t', line).unwrap_or(line.len()) };
        self.push(Piece::Text, len);
        self.push(Piece::Invisible, line.len());
        match is_glue(line) || is_glue(first_line(&self.text[self.read..])) {
            true => Piece::Invisible,
            false => Piece::Space,
        }
    }

    /// A token such as `1-2 del` is the text, and its words `de` and `el` are annotation.
    fn conllu(&mut self, line: &[u8]) -> Piece<'a> {
        let number = |digits: &[u8]| str::from_utf8(digits).ok()?.parse::<u64>().ok();
        let mut cells = line.split(|&byte| byte == b'\t');
        let (id, form) = (cells.next().unwrap_or_default(), cells.next());
        let mut ends = id.splitn(2, |&byte| byte == b'-').map(number);
        let (Some(Some(first)), Some(form)) = (ends.next(), form) else {
            self.covered *= u64::from(!line.is_empty());
            self.push(Piece::Invisible, line.len());
            return if line.is_empty() { Piece::Space } else { Piece::Invisible };
        };
        if first <= self.covered {
            return Piece::Invisible;
        }
        self.covered = ends.next().flatten().unwrap_or(0);
        self.push(Piece::Invisible, id.len() + 1);
        self.push(Piece::Literal, id.len() + 1 + form.len());
        self.push(Piece::Invisible, line.len());
        let mut notes = cells.next_back().unwrap_or_default().split(|&byte| byte == b'|');
        if notes.any(|note| note == b"SpaceAfter=No") { Piece::Invisible } else { Piece::Space }
    }

    fn subtitles(&mut self, line: &[u8]) -> Piece<'a> {
        let starts_block = std::mem::replace(&mut self.starts_block, line.is_empty());
        let word = line.split(u8::is_ascii_whitespace).next().unwrap_or_default();
        if starts_block {
            let is_aside = matches!(word, b"WEBVTT" | b"NOTE" | b"STYLE" | b"REGION");
            self.is_aside = is_aside && self.text.starts_with(b"WEBVTT");
        }
        self.is_aside &= !is_timing(line);
        let may_name_cue = starts_block || line.iter().all(u8::is_ascii_digit);
        if self.is_aside
            || is_timing(line)
            || may_name_cue && is_timing(first_line(&self.text[self.read..]))
        {
            return Piece::Invisible;
        }
        // Speech has tags such as `<i>`, `<v Ann>` and `<00:01.500>`, and codes such as `{\an8}`.
        let mut from = 0;
        while let Some(start) = memchr2(b'<', b'{', &line[from..]).map(|len| from + len) {
            let rest = &line[start + 1..];
            let end = if line[start] == b'<' { b'>' } else { b'}' };
            from = start + 1;
            if let Some(piece) = cue_tag(&line[start..])
                && let Some(len) = memchr2(line[start], end, rest).filter(|&len| rest[len] == end)
            {
                from += len + 1;
                self.push(Piece::Text, start);
                self.push(piece, from);
            }
        }
        Piece::Text
    }
}
