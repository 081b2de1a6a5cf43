//! Finds the tags of loose SGML and of XML. A `<` that opens nothing is text.

use std::ops::Range;

use memchr::{memchr, memchr_iter, memchr2, memchr3};

use super::tag::{is_html_element, name_len};
use super::{Dialect, Piece, Tag, starts_as};

pub(crate) struct Lexer<'a> {
    dialect: Dialect,
    text: &'a [u8],
    at: usize,
    /// A piece that was found while looking for the end of the one before.
    waiting: Option<(Piece<'a>, usize)>,
    /// Closing marks that the rest of the text lacks. Looking again would take quadratic time.
    absent: Vec<&'static [u8]>,
    /// Where the CDATA section that is being read has its `]]>`.
    cdata_end: Option<usize>,
    /// Whether this is among the declarations within a `DOCTYPE`.
    is_in_doctype: bool,
    ends: TagEnds<'a>,
}

/// Finds the `>` of tags. One in the quotes of an attribute's value is not it.
pub(crate) struct TagEnds<'a> {
    text: &'a [u8],
    /// How many more bytes may be searched in vain for closing quotes, which keeps time linear.
    allowance: usize,
    /// Whether white space may stand between an `=` and a quote.
    allows_padding: bool,
}

impl<'a> TagEnds<'a> {
    pub(crate) fn new(dialect: Dialect, text: &'a [u8]) -> TagEnds<'a> {
        TagEnds {
            text,
            allowance: text.len().saturating_mul(4),
            allows_padding: dialect != Dialect::First,
        }
    }

    /// The offset after the tag whose `<` is at `start`, unless another `<` comes first.
    #[inline]
    pub(crate) fn find(&mut self, start: usize) -> Option<usize> {
        let rest = self.text.get(start + 1..)?;
        let bracket = memchr2(b'<', b'>', rest)?;
        let has_values = bracket > 4 && memchr(b'=', &rest[..bracket]).is_some();
        let len = has_values.then(|| self.past_values(rest)).flatten();
        len.or((rest[bracket] == b'>').then_some(bracket)).map(|len| start + len + 2)
    }

    /// The place of the first `>` outside values, if each of them ends as a value should.
    fn past_values(&mut self, rest: &[u8]) -> Option<usize> {
        let (rest, mut at) = (&rest[..rest.len().min(self.allowance)], 0);
        let searched = loop {
            let Some(len) = memchr3(b'<', b'>', b'=', &rest[at..]) else { break rest.len() };
            at += len + 1;
            let mark = rest[at - 1];
            if mark == b'=' && self.allows_padding {
                at = rest.len() - rest[at..].trim_ascii_start().len();
            }
            match (mark, &rest[at..]) {
                (b'>', _) => return Some(at - 1),
                (b'=', &[quote @ (b'"' | b'\''), ref value @ ..]) => {
                    let Some(len) = memchr(quote, value) else { break rest.len() };
                    at += len + 2;
                    if !matches!(rest.get(at), Some(b'>' | b'/' | b' ' | b'\t' | b'\n' | b'\r')) {
                        break at;
                    }
                }
                (b'=', _) => {}
                _ => break at,
            }
        };
        self.allowance -= searched;
        None
    }
}

impl<'a> Lexer<'a> {
    pub(super) fn new(dialect: Dialect, text: &'a [u8], at: usize) -> Lexer<'a> {
        let ends = TagEnds::new(dialect, text);
        Lexer {
            dialect,
            text,
            at,
            waiting: None,
            absent: Vec::new(),
            cdata_end: None,
            is_in_doctype: false,
            ends,
        }
    }

    pub(super) fn next(&mut self) -> Option<(Piece<'a>, Range<usize>)> {
        let start = self.at;
        if start >= self.text.len() {
            return None;
        }
        let (piece, end) = match (self.waiting.take(), self.cdata_end) {
            (Some(markup), _) => markup,
            (None, Some(end)) if start < end && self.dialect == Dialect::First => {
                (Piece::Text, end)
            }
            (None, Some(end)) if start < end => (Piece::Literal, end),
            (None, Some(end)) => {
                self.cdata_end = None;
                (Piece::Invisible, end + 3)
            }
            (None, None) if self.is_in_doctype && self.text[start] != b'<' => {
                let len = memchr2(b'<', b'>', &self.text[start..]);
                self.is_in_doctype = len.is_some_and(|len| self.text[start + len] == b'<');
                (
                    Piece::Invisible,
                    len.map_or(self.text.len(), |len| {
                        start + len + usize::from(!self.is_in_doctype)
                    }),
                )
            }
            (None, None) => match self.markup_at(start) {
                Some(markup) => markup,
                None => (Piece::Text, self.end_of_text(start + 1)),
            },
        };
        self.at = end;
        if let Piece::Tag(tag) = &piece {
            self.is_in_doctype = false;
            self.waiting = self.unread_content(tag, end).map(|end| (Piece::Invisible, end));
        }
        Some((piece, start..end))
    }

    fn end_of_text(&mut self, mut at: usize) -> usize {
        while let Some(offset) = memchr(b'<', &self.text[at..]) {
            self.waiting = self.markup_at(at + offset);
            if self.waiting.is_some() {
                return at + offset;
            }
            at += offset + 1;
        }
        self.text.len()
    }

    /// The markup that starts at `at`, and its end. A `<` that opens nothing is text.
    fn markup_at(&mut self, at: usize) -> Option<(Piece<'a>, usize)> {
        let rest = self.text[at..].strip_prefix(b"<")?;
        if rest.starts_with(b"!--") {
            // Pages within SGML have `<!-->`, which in XML only starts a comment.
            let from = at + if self.dialect == Dialect::Sgml { 2 } else { 4 };
            return Some((Piece::Invisible, self.find(b"-->", from)? + 3));
        }
        if rest.starts_with(b"![CDATA[") {
            let end = self.find(b"]]>", at + 9)?;
            // The content is text, so only the opening mark is taken here.
            self.cdata_end = Some(end);
            return Some((Piece::Invisible, at + 9));
        }
        if self.dialect == Dialect::Xml
            && let Some(markup) = self.xml_at(at)
        {
            return Some(markup);
        }
        let end = self.ends.find(at)?;
        let inside = &self.text[at + 1..end - 1];
        if let [b'!' | b'?', second, ..] = inside {
            return (second.is_ascii_alphabetic() || *second == b'[')
                .then_some((Piece::Invisible, end));
        }
        let closing = inside.first() == Some(&b'/');
        let inside = &inside[usize::from(closing)..];
        let in_name = |byte: &&u8| byte.is_ascii_alphanumeric() || b"-_:.".contains(byte);
        let (name, attributes) = inside.split_at(inside.iter().take_while(in_name).count());
        // `<name@example.org>` and `<http://example.org>` are text.
        let ends_well =
            attributes.first().is_none_or(u8::is_ascii_whitespace) || attributes == b"/";
        let tag = Tag { name, closing, attributes };
        let is_known = || {
            self.dialect != Dialect::First && is_html_element(name) && has_only_names(attributes)
        };
        (name.first()?.is_ascii_alphabetic() && ends_well && (!is_prose(attributes) || is_known()))
            .then_some((Piece::Tag(tag), end))
    }

    /// The tag, processing instruction or declaration at `at`, if it is well-formed XML.
    fn xml_at(&mut self, at: usize) -> Option<(Piece<'a>, usize)> {
        let (rest, all) = (&self.text[at + 1..], self.text.len());
        if rest.starts_with(b"?") {
            return Some((Piece::Invisible, self.find(b"?>", at + 2)? + 2));
        } else if rest.starts_with(b"!") && name_len(&rest[1..]) > 0 {
            return Some((Piece::Invisible, self.declaration_end(at)?));
        }
        let closing = rest.starts_with(b"/");
        let inside = &rest[usize::from(closing)..];
        let (name, attributes) = inside.split_at(name_len(inside));
        let mut rest = attributes.trim_ascii_start();
        while let len @ 1.. = name_len(rest) {
            let [quote @ (b'"' | b'\''), value @ ..] =
                rest[len..].trim_ascii_start().strip_prefix(b"=")?.trim_ascii_start()
            else {
                return None;
            };
            let len = memchr2(*quote, b'<', value).filter(|&len| value[len] == *quote)?;
            rest = value[len + 1..].trim_ascii_start();
        }
        let after = rest
            .strip_prefix(b"/")
            .unwrap_or(rest)
            .strip_prefix(b">")
            .filter(|_| !name.is_empty())?;
        let attributes = &attributes[..attributes.len() - after.len() - 1];
        Some((Piece::Tag(Tag { name, closing, attributes }), all - after.len()))
    }

    /// The end of a declaration, or of the part of a `DOCTYPE` before those within it.
    fn declaration_end(&mut self, start: usize) -> Option<usize> {
        let (text, mut at) = (self.text, start + 1);
        let is_doctype = starts_as(&text[start..], "<!doctype");
        loop {
            at += text[at..].iter().position(|byte| b"\"'<>[".contains(byte))? + 1;
            match text[at - 1] {
                b'"' => at = self.find(b"\"", at)? + 1,
                b'\'' => at = self.find(b"'", at)? + 1,
                b'<' => return None,
                b'[' if is_doctype => self.is_in_doctype = true,
                b'[' => {}
                _ => return Some(at),
            }
            if is_doctype && self.is_in_doctype {
                return Some(at);
            }
        }
    }

    /// The end of the content of a script or style sheet that `tag` opens.
    fn unread_content(&mut self, tag: &Tag<'_>, from: usize) -> Option<usize> {
        let mark: &'static [u8] = match tag {
            _ if tag.closing || tag.is_empty() || self.dialect == Dialect::Xml => return None,
            _ if tag.is("script") => b"</script",
            _ if tag.is("style") && (self.dialect == Dialect::First || tag.is_code()) => b"</style",
            _ => return None,
        };
        self.find(mark, from).filter(|&end| end > from)
    }

    /// The next place of `mark`, in any letter case.
    fn find(&mut self, mark: &'static [u8], from: usize) -> Option<usize> {
        if self.absent.contains(&mark) {
            return None;
        }
        let found = memchr_iter(mark[0], &self.text[from..]).map(|at| from + at).find(|&at| {
            self.text[at..].get(..mark.len()).is_some_and(|text| text.eq_ignore_ascii_case(mark))
        });
        if found.is_none() {
            self.absent.push(mark);
        }
        found
    }
}

/// Whether what follows a tag's name is rather the middle of `if a <b then go on, as c> d`.
/// Attributes without values are few and have no punctuation.
fn is_prose(attributes: &[u8]) -> bool {
    let bare = &attributes[..memchr(b'=', attributes).unwrap_or(attributes.len())];
    let words = bare.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
    words.count() > if bare.len() < attributes.len() { 4 } else { 2 }
        || bare.iter().any(|byte| b",;()".contains(byte))
}

/// Whether the attributes before the first value could be names, as in `<video autoplay muted loop>`.
fn has_only_names(attributes: &[u8]) -> bool {
    let bare = &attributes[..memchr(b'=', attributes).unwrap_or(attributes.len())];
    bare.iter().all(|byte| {
        byte.is_ascii_alphanumeric() || byte.is_ascii_whitespace() || b"-_:./@".contains(byte)
    })
}
