//! Finds the tags, comments and raw text of HTML, as the tokenizer of the WHATWG standard does.
//!
//! It gives only ranges, and so jumps from one `<` to the next. html5gum, which the tests hold it
//! to, spells out every name and value as well.

use std::ops::Range;

use memchr::{memchr, memchr_iter, memmem};

use super::{Piece, Tag, starts_as};

pub(crate) struct Lexer<'a> {
    text: &'a [u8],
    at: usize,
    /// The pieces that are known to come next, the last first, each with its end.
    waiting: [Option<(Piece<'a>, usize)>; 2],
    /// The open `svg` and `math` elements. Within them, a title is no raw text and CDATA is known.
    foreign: usize,
}

fn ends_name(byte: u8) -> bool {
    byte.is_ascii_whitespace() || byte == b'/' || byte == b'>'
}

/// Whether `bytes` start with the whole name.
fn has_name(bytes: &[u8], name: &[u8]) -> bool {
    let own = bytes.get(..name.len()).is_some_and(|own| own.eq_ignore_ascii_case(name));
    own && bytes.get(name.len()).is_some_and(|&next| ends_name(next))
}

/// The place of the `>` among what follows a tag's name.
fn tag_end(bytes: &[u8]) -> Option<usize> {
    let past = |at: usize, is_in: fn(u8) -> bool| {
        bytes[at..].iter().position(|&byte| !is_in(byte)).map(|len| at + len)
    };
    let mut at = 0;
    loop {
        at = past(at, |byte| byte.is_ascii_whitespace() || byte == b'/')?;
        if bytes[at] == b'>' {
            return Some(at);
        }
        // Even an `=` can be the first character of a name.
        at = past(at + 1, |byte| !ends_name(byte) && byte != b'=')?;
        at = past(at, |byte| byte.is_ascii_whitespace())?;
        if bytes[at] == b'=' {
            at = past(at + 1, |byte| byte.is_ascii_whitespace())?;
            at = match bytes[at] {
                quote @ (b'"' | b'\'') => at + 2 + memchr(quote, &bytes[at + 1..])?,
                _ => past(at, |byte| !byte.is_ascii_whitespace() && byte != b'>')?,
            };
        }
    }
}

/// The length of the comment that `bytes` start with.
fn comment_len(bytes: &[u8]) -> Option<usize> {
    memchr_iter(b'>', bytes).map(|at| at + 1).find(|&end| {
        end > 4 && bytes[..end].ends_with(b"-->") || end > 7 && bytes[..end].ends_with(b"--!>")
    })
}

/// The length of a script. Between `<!--` and `-->`, it can hold the tags of another.
fn script_len(bytes: &[u8]) -> Option<usize> {
    let (mut is_escaped, mut is_nested) = (false, false);
    memchr::memchr2_iter(b'<', b'>', bytes).find(|&at| {
        match &bytes[at..] {
            [b'>', ..] if bytes[..at].ends_with(b"--") => (is_escaped, is_nested) = (false, false),
            [b'<', b'!', b'-', b'-', ..] => is_escaped = true,
            [b'<', b'/', rest @ ..] if has_name(rest, b"script") => {
                return !std::mem::take(&mut is_nested);
            }
            [b'<', rest @ ..] => is_nested |= is_escaped && has_name(rest, b"script"),
            _ => {}
        }
        false
    })
}

impl<'a> Lexer<'a> {
    pub(super) fn new(text: &'a [u8], at: usize) -> Lexer<'a> {
        Lexer { text, at, waiting: [None; 2], foreign: 0 }
    }

    pub(super) fn next(&mut self) -> Option<(Piece<'a>, Range<usize>)> {
        let (text, start) = (self.text, self.at);
        let is_markup = |at: usize| match text[at..] {
            [b'<', b'/', _, ..] | [b'<', b'!' | b'?', ..] => true,
            [b'<', first, ..] => first.is_ascii_alphabetic(),
            _ => false,
        };
        let piece;
        (piece, self.at) = match self.waiting.iter_mut().rev().find_map(Option::take) {
            Some(known) => known,
            None if start >= text.len() => return None,
            None if is_markup(start) => self.markup(start),
            None => {
                let mut brackets = memchr_iter(b'<', &text[start..]).map(|len| start + len);
                (Piece::Text, brackets.find(|&at| is_markup(at)).unwrap_or(text.len()))
            }
        };
        Some((piece, start..self.at))
    }

    /// The markup at `start`, and its end. What is never closed takes the rest of the text.
    fn markup(&mut self, start: usize) -> (Piece<'a>, usize) {
        let (rest, all) = (&self.text[start..], self.text.len());
        let invisible = |len: Option<usize>| (Piece::Invisible, len.map_or(all, |len| start + len));
        let closing = rest[1] == b'/';
        let inside = &rest[1 + usize::from(closing)..];
        if rest.starts_with(b"<!--") {
            return invisible(comment_len(rest));
        } else if rest.starts_with(b"<![CDATA[")
            && (self.foreign > 0 || self.text.starts_with(b"<?xml"))
        {
            let end = memmem::find(rest, b"]]>").map(|len| start + len);
            let content = Some((Piece::Literal, end.unwrap_or(all))).filter(|it| it.1 > start + 9);
            self.waiting = [end.map(|end| (Piece::Invisible, end + 3)), content];
            return invisible(Some(9));
        } else if !inside[0].is_ascii_alphabetic() {
            return invisible(memchr(b'>', rest).map(|len| len + 1));
        }
        let (name, after) =
            inside.split_at(inside.iter().take_while(|&&it| !ends_name(it)).count());
        let Some(len) = tag_end(after) else { return invisible(None) };
        let (tag, end) =
            (Tag { name, closing, attributes: &after[..len] }, all - after.len() + len + 1);
        if tag.is_any(&["svg", "math"]) && !tag.is_empty() {
            self.foreign = if closing { self.foreign.saturating_sub(1) } else { self.foreign + 1 };
        } else if !closing && name.len() > 2 {
            self.waiting[0] = self.raw_text(&tag, end).filter(|content| content.1 > end);
        }
        (Piece::Tag(tag), end)
    }

    /// The content of an element in which no tag counts but its closing one, and the end of that.
    fn raw_text(&self, tag: &Tag<'_>, from: usize) -> Option<(Piece<'a>, usize)> {
        let rest = &self.text[from..];
        let piece = match tag {
            _ if tag.is_any(&["script", "style", "iframe", "noembed"]) => Piece::Invisible,
            _ if self.foreign > 0 => return None,
            _ if tag.is_any(&["title", "textarea"]) => Piece::Text,
            _ if tag.is("xmp") => Piece::Literal,
            _ if tag.is("plaintext") => return Some((Piece::Literal, self.text.len())),
            _ => return None,
        };
        let closes =
            |at: &usize| starts_as(&rest[*at..], "</") && has_name(&rest[at + 2..], tag.name);
        // XHTML closes an element by `/>`, and nothing else tells it from HTML.
        if tag.is_empty() {
            let opens = |at: &usize| has_name(&rest[at + 1..], tag.name);
            memchr_iter(b'<', rest).find(|at| opens(at) || closes(at)).filter(closes)?;
        }
        let len =
            if tag.is("script") { script_len(rest) } else { memchr_iter(b'<', rest).find(closes) };
        Some((piece, from + len.unwrap_or(rest.len())))
    }
}
