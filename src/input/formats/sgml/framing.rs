//! Finds where the records of an SGML or XML file lie.

use std::ops::Range;

use memchr::{memchr, memmem};

use crate::input::formats::Frame;
use crate::text::markup::{BOM, Dialect, Piece, TagEnds, starts_as};

/// How far an XML record may lie within others of its name, and in how many bytes of them. Past
/// that, the outer one is taken for unclosed.
const MAX_NESTING: usize = 64;
const MAX_NESTING_BYTES: usize = 16 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Edge {
    Opens,
    Closes,
    /// `<row ... />`
    Empty,
    /// A comment or the like that has no end so far, and so takes all the bytes.
    Unclosed,
}

#[derive(Clone)]
pub(in crate::input) struct Records {
    /// One at least.
    pub(super) names: Vec<String>,
    /// In XML, no record lies in a comment or in CDATA, and one can lie in another.
    pub(super) dialect: Dialect,
    /// Whether the file says that it is XML. In others, a `<!--` is often text.
    pub(super) is_declared: bool,
    /// Whether the text between records is known to be none of theirs.
    pub(super) has_preamble: bool,
}

impl Records {
    pub(in crate::input) fn named(name: &str, dialect: Dialect) -> Records {
        Records { names: vec![name.to_owned()], dialect, is_declared: false, has_preamble: false }
    }

    /// Each of their tags.
    pub(super) fn tags(&self, bytes: &[u8]) -> impl Iterator<Item = (Range<usize>, Edge)> {
        const ASIDES: [(&[u8], &[u8]); 3] =
            [(b"<!--", b"-->"), (b"<![CDATA[", b"]]>"), (b"<?", b">")];
        let (mut ends, mut at) = (TagEnds::new(self.dialect, bytes), 0);
        std::iter::from_fn(move || {
            loop {
                let start = at + memchr(b'<', &bytes[at..])?;
                at = start + 1;
                let is_aside = |aside: &&(&[u8], _)| {
                    self.dialect == Dialect::Xml
                        && bytes[start..].starts_with(aside.0)
                        && !self.is_stray(&bytes[start..])
                };
                if let Some((opening, closing)) = ASIDES.iter().find(is_aside) {
                    let from = start + opening.len();
                    let len = memmem::find(&bytes[from..], closing);
                    at = len.map_or(bytes.len(), |len| from + len);
                    if len.is_none() {
                        return Some((start..at, Edge::Unclosed));
                    }
                    continue;
                }
                let closing = bytes.get(at) == Some(&b'/');
                let rest = &bytes[at + usize::from(closing)..];
                let ends_name =
                    |next: &&u8| matches!(next, b'>' | b'/') || next.is_ascii_whitespace();
                let next = |name: &String| {
                    rest.get(name.len()).filter(ends_name).filter(|_| starts_as(rest, name))
                };
                if let Some(next) = self.names.iter().find_map(next)
                    && let Some(end) = ends.find(start)
                {
                    let edge = match bytes[end - 2] {
                        _ if closing => Edge::Closes,
                        // The slash of `<DOC url=http://example.org/>` is part of a value.
                        b'/' if matches!(bytes[end - 3], b'"' | b'\'' | b' ') || *next == b'/' => {
                            Edge::Empty
                        }
                        _ => Edge::Opens,
                    };
                    return Some((start..end, edge));
                }
            }
        })
    }

    /// Whether `bytes` start with a `<!--` or `<?` that is not sure to open anything, and that
    /// would take the end of its record with it.
    fn is_stray(&self, bytes: &[u8]) -> bool {
        let Some(rest) = bytes.strip_prefix(b"<!--") else {
            return matches!(bytes, [b'<', b'?', next, ..] if !next.is_ascii_alphabetic());
        };
        let len = memmem::find(rest, b"--").unwrap_or(rest.len());
        let is_sound = self.is_declared && rest.get(len + 2).is_none_or(|&next| next == b'>');
        !is_sound && self.loose().tags(&rest[..len]).next().is_some_and(|tag| tag.1 == Edge::Closes)
    }

    /// These records in a look that knows no comments.
    fn loose(&self) -> Records {
        Records { dialect: Dialect::Sgml, ..self.clone() }
    }

    pub(in crate::input) fn next(&self, bytes: &[u8], is_end: bool) -> Frame {
        const UNCLOSED: &str = "a comment or a CDATA section here is never closed";
        let mut tags = self.tags(bytes);
        let first = tags.next();
        let before = first.as_ref().map_or(bytes.len(), |tag| tag.0.start);
        let is_doc = self.names[0].eq_ignore_ascii_case("doc");
        let fault = |of_doc, of_other| if is_doc { of_doc } else { of_other };
        match first {
            Some((tag, Edge::Closes)) => {
                let fault = fault(
                    "this record has a </DOC> but no <DOC>",
                    "this record has no opening tag",
                );
                return Frame::Bad(bytes.len() - bytes.trim_ascii_start().len()..tag.end, fault);
            }
            None | Some((_, Edge::Unclosed)) if !is_end => return Frame::Wait(0),
            Some((rest, Edge::Unclosed)) => return Frame::Bad(rest, UNCLOSED),
            _ => {}
        }
        if let Some(stray) = self.stray_text(&bytes[..before]) {
            return Frame::Stray(stray..before);
        }
        if let Some((tag, Edge::Empty)) = first {
            return Frame::Record(tag);
        }
        // Where the first record within it starts, and how many are open.
        let (mut inner, mut depth) = (None, 0);
        let may_nest = |depth: usize, at: usize| {
            self.dialect == Dialect::Xml && depth < MAX_NESTING && at - before < MAX_NESTING_BYTES
        };
        let mut last = None;
        for (tag, edge) in tags {
            match edge {
                Edge::Closes if depth == 0 && (inner.is_none() || may_nest(0, tag.start)) => {
                    return Frame::Record(before..tag.end);
                }
                Edge::Closes if depth > 0 => depth -= 1,
                Edge::Opens => (inner, depth) = (inner.or(Some(tag.start)), depth + 1),
                _ => {}
            }
            last = Some(edge);
            if inner.is_some() && !may_nest(depth, tag.start) {
                break;
            }
        }
        match inner {
            Some(end) if is_end || !may_nest(depth, bytes.len()) => {
                let of_other = "this record is not closed before the next one opens";
                Frame::Bad(
                    before..end,
                    fault("this <DOC> has no </DOC> before the next <DOC>", of_other),
                )
            }
            None if is_end && last == Some(Edge::Unclosed) => {
                match self.loose().next(&bytes[before..], true) {
                    Frame::Record(range) => Frame::Record(before..before + range.end),
                    _ => Frame::Bad(before..bytes.len(), UNCLOSED),
                }
            }
            None if is_end && first.is_some() => Frame::Bad(
                before..bytes.len(),
                fault("this <DOC> is never closed", "this record is never closed"),
            ),
            _ => Frame::Wait(before),
        }
    }

    /// Where the text starts in what lies between records.
    fn stray_text(&self, bytes: &[u8]) -> Option<usize> {
        // A control character or two between records, as old tapes have, is not text. Nor is the
        // byte-order mark of a file that was joined on.
        let is_text = |(piece, range): &(Piece<'_>, Range<usize>)| {
            let own = &bytes[range.clone()];
            piece.has_ink(own) && own.iter().any(|byte| *byte > b' ' && !BOM.contains(byte))
        };
        let (_, stray) = self
            .dialect
            .pieces(bytes, 0..bytes.len())
            .find(is_text)
            .filter(|_| !self.has_preamble)?;
        Some(bytes.len() - bytes[stray.start..].trim_ascii_start().len())
    }
}
