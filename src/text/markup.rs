//! Tells the text of SGML and HTML from its tags, forgivingly and in linear time.

use std::ops::Range;

use memchr::{memchr, memchr_iter, memchr2, memchr3};

use super::{Entities, Kind, Sink, chars, tokenize, tokenize_hidden};

/// A stretch of marked-up text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Piece<'a> {
    Text,
    Tag(Tag<'a>),
    /// A comment, a declaration, or the content of a script or style sheet.
    Invisible,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Tag<'a> {
    pub(crate) name: &'a [u8],
    pub(crate) closing: bool,
    /// What stands between the name and the `>`.
    pub(crate) attributes: &'a [u8],
}

impl Tag<'_> {
    pub(crate) fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name.as_bytes())
    }

    /// Whether this is one of HTML's tags that run on in a line, which a phrase does not see.
    pub(crate) fn is_inline(&self) -> bool {
        const INLINE: [&str; 29] = [
            "a", "abbr", "acronym", "b", "bdi", "bdo", "big", "cite", "code", "del", "dfn", "em",
            "font", "i", "ins", "kbd", "mark", "nobr", "q", "s", "samp", "small", "span", "strike",
            "strong", "sub", "sup", "tt", "u",
        ];
        INLINE.iter().any(|name| self.is(name))
    }
}

/// The pieces of a text, each with its range.
pub(crate) struct Pieces<'a> {
    text: &'a [u8],
    at: usize,
    /// A piece that was found while looking for the end of the one before.
    waiting: Option<(Piece<'a>, usize)>,
    /// Closing marks that the rest of the text lacks. Looking again would take quadratic time.
    absent: Vec<&'static [u8]>,
    /// Where the CDATA section that is being read has its `]]>`.
    cdata_end: Option<usize>,
    ends: TagEnds<'a>,
}

/// Finds the `>` of tags. One in the quotes of an attribute's value is not it.
pub(crate) struct TagEnds<'a> {
    text: &'a [u8],
    /// How many more bytes may be searched in vain for closing quotes, which keeps time linear.
    allowance: usize,
}

impl<'a> TagEnds<'a> {
    pub(crate) fn new(text: &'a [u8]) -> TagEnds<'a> {
        TagEnds { text, allowance: text.len().saturating_mul(4) }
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
            match rest[at - 1..] {
                [b'>', ..] => return Some(at - 1),
                [b'=', quote @ (b'"' | b'\''), ref value @ ..] => {
                    let Some(len) = memchr(quote, value) else { break rest.len() };
                    at += len + 2;
                    if !matches!(rest.get(at), Some(b'>' | b'/' | b' ' | b'\t' | b'\n' | b'\r')) {
                        break at;
                    }
                }
                [b'=', ..] => {}
                _ => break at,
            }
        };
        self.allowance -= searched;
        None
    }
}

pub(crate) fn pieces(text: &[u8], range: Range<usize>) -> Pieces<'_> {
    let (text, at) = (&text[..range.end], range.start);
    let ends = TagEnds::new(text);
    Pieces { text, at, waiting: None, absent: Vec::new(), cdata_end: None, ends }
}

impl<'a> Iterator for Pieces<'a> {
    type Item = (Piece<'a>, Range<usize>);

    fn next(&mut self) -> Option<Self::Item> {
        let start = self.at;
        if start >= self.text.len() {
            return None;
        }
        let (piece, end) = match (self.waiting.take(), self.cdata_end) {
            (Some(markup), _) => markup,
            (None, Some(end)) if start < end => (Piece::Text, end),
            (None, Some(end)) => {
                self.cdata_end = None;
                (Piece::Invisible, end + 3)
            }
            (None, None) => match self.markup_at(start) {
                Some(markup) => markup,
                None => (Piece::Text, self.end_of_text(start + 1)),
            },
        };
        self.at = end;
        if let Piece::Tag(tag) = &piece {
            self.waiting = self.unread_content(tag, end).map(|end| (Piece::Invisible, end));
        }
        Some((piece, start..end))
    }
}

impl<'a> Pieces<'a> {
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
            return Some((Piece::Invisible, self.find(b"-->", at + 4)? + 3));
        }
        if rest.starts_with(b"![CDATA[") {
            let end = self.find(b"]]>", at + 9)?;
            // The content is text, so only the opening mark is taken here.
            self.cdata_end = Some(end);
            return Some((Piece::Invisible, at + 9));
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
        (name.first()?.is_ascii_alphabetic() && ends_well && !is_prose(attributes))
            .then_some((Piece::Tag(tag), end))
    }

    /// The end of the content of a script or style sheet that `tag` opens.
    fn unread_content(&mut self, tag: &Tag<'_>, from: usize) -> Option<usize> {
        let mark: &'static [u8] = match tag {
            _ if tag.closing || tag.attributes.ends_with(b"/") => return None,
            _ if tag.is("script") => b"</script",
            _ if tag.is("style") => b"</style",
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

/// Gives `sink` the tokens of one field of a marked-up record. The first is its boundary.
pub(crate) fn tokenize_field(
    text: &[u8],
    range: Range<usize>,
    searched: bool,
    sink: &mut impl Sink,
) {
    /// Short tags with no attributes repeat, so each is one token.
    const MAX_WHOLE_TAG: usize = 32;

    let mut first = true;
    let mut pieces = pieces(text, range.clone()).peekable();
    while let Some((piece, mut span)) = pieces.next() {
        let starts_field = std::mem::take(&mut first);
        let Piece::Tag(tag) = piece else {
            if starts_field {
                sink.token(Kind::Boundary, span.start..span.start);
            }
            if searched && piece == Piece::Text {
                tokenize(text, span, Entities::Decode, sink);
            } else {
                tokenize_hidden(text, span, sink);
            }
            continue;
        };
        let kind = match tag.is_inline() {
            _ if starts_field => Kind::Boundary,
            true => Kind::Markup,
            false => Kind::Break,
        };
        if tag.attributes.len() > 2 || span.len() > MAX_WHOLE_TAG {
            let name_end =
                span.start + 1 + usize::from(tag.closing) + tag.name.len().min(MAX_WHOLE_TAG);
            sink.token(kind, span.start..name_end);
            tokenize_hidden(text, name_end..span.end, sink);
            continue;
        }
        // The line end after a tag that already reads as white space goes into its token.
        let is_line_end = |(piece, next): &(Piece<'_>, Range<usize>)| {
            kind != Kind::Markup
                && *piece == Piece::Text
                && matches!(&text[next.clone()], b"\n" | b"\r\n")
        };
        if let Some((_, line_end)) = pieces.next_if(is_line_end) {
            span.end = line_end.end;
        }
        sink.token(kind, span);
    }
    if first {
        sink.token(Kind::Boundary, range);
    }
}

/// The text of `text[range]` without its markup, with entities decoded.
pub(crate) fn visible_text(text: &[u8], range: Range<usize>) -> String {
    let mut visible = String::with_capacity(range.len());
    let mut pending_break = false;
    for (piece, span) in pieces(text, range) {
        match piece {
            Piece::Text => {
                let bytes = &text[span];
                let apart =
                    bytes[0].is_ascii_whitespace() || visible.ends_with(char::is_whitespace);
                if std::mem::take(&mut pending_break) && !apart && !visible.is_empty() {
                    visible.push(' ');
                }
                visible.extend(chars(bytes, Entities::Decode).map(|(c, _)| c));
            }
            Piece::Tag(tag) => pending_break |= !tag.is_inline(),
            Piece::Invisible => {}
        }
    }
    visible.trim().to_owned()
}

/// The texts of the items in the element that starts `range`, if it holds nothing but elements of
/// one name, as `<PLACES><D>uk</D><D>usa</D></PLACES>` does.
pub(crate) fn items(text: &[u8], range: Range<usize>) -> Option<Vec<String>> {
    /// A run of these is a text in parts.
    const BLOCKS: [&str; 5] = ["p", "div", "pre", "html", "body"];
    let (mut items, mut name, mut start, mut depth) = (Vec::new(), None, 0, 0usize);
    for (index, (piece, span)) in pieces(text, range).enumerate() {
        match piece {
            Piece::Text if depth == 0 && !text[span.clone()].trim_ascii().is_empty() => {
                return None;
            }
            Piece::Tag(tag) if index > 0 && !tag.attributes.ends_with(b"/") => {
                let item = *name.get_or_insert(tag);
                if item.closing || item.is_inline() || BLOCKS.iter().any(|block| item.is(block)) {
                    return None;
                }
                match (tag.name.eq_ignore_ascii_case(item.name), tag.closing, depth) {
                    (false, ..) | (_, true, 0) => continue,
                    (_, false, 0) => start = span.start,
                    (_, true, 1) => items.push(visible_text(text, start..span.end)),
                    _ => {}
                }
                depth = if tag.closing { depth - 1 } else { depth + 1 };
            }
            _ => {}
        }
    }
    (depth == 0 && !items.is_empty()).then_some(items)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn visible(text: &str) -> String {
        visible_text(text.as_bytes(), 0..text.len())
    }

    #[test]
    fn tags_comments_and_scripts_are_not_text() {
        assert_eq!(visible("<P>otter</P><P>he<b>r</b>on</P>"), "otter heron");
        assert_eq!(visible("a<!-- <p> b -->c <?xml x?><a href='x>'"), "ac '");
        assert_eq!(visible("<a b='x>y' c=\"<i>\">z</a> <a b=\"x>y</a> <a b=\"z\">"), "z y");
        assert_eq!(visible("x <SCRIPT>if (a<b) yak</Script> y"), "x  y");
        assert_eq!(visible("<t><![CDATA[a <b> c]]></t>"), "a <b> c");
    }

    #[test]
    fn a_bracket_that_opens_nothing_is_text() {
        for text in [
            "dose <5 mg> daily",
            "a <b and c",
            "<otter@example.org> <http://example.org>",
            "if a <b then stop, as c> d",
            "if a<b then otter and c>d",
            "<!-- never closed",
        ] {
            assert_eq!(visible(text), text);
        }
    }
}
