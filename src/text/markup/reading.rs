//! What a reader sees of marked-up text.

use std::borrow::Cow;
use std::ops::Range;

use super::declared::{Expansions, reference};
use super::tag::Inline;
use super::{Dialect, Piece, Tag};
use crate::text::entity::{bare_reference, entity, html_reference};
use crate::text::{Entities, chars};

/// How the text of one document is read.
#[derive(Clone, Copy)]
pub(crate) struct Markup<'a> {
    pub(crate) dialect: Dialect,
    pub(crate) expansions: Option<&'a Expansions>,
}

impl From<Dialect> for Markup<'_> {
    fn from(dialect: Dialect) -> Self {
        Markup { dialect, expansions: None }
    }
}

/// Whether the letters on both sides of some markup are one word. Of several, the last here holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Tie {
    Joins,
    /// One element ends and another starts. A style sheet may set them apart, as in a menu.
    Siblings,
    /// A superscript starts. It is mostly a note or a power.
    Raised,
    Parts,
    /// The markup reads as white space.
    Space,
}

/// A stretch that reads in one way.
#[derive(Clone, Debug)]
pub(super) enum Run<'a> {
    Text(Entities),
    /// A reference that the tokenizer would not read as this text.
    Replaced(Cow<'a, str>),
    Markup(Tie, Option<Tag<'a>>),
}

/// What the tags so far mean for the next.
#[derive(Default)]
struct Context<'a> {
    /// The closing tag of the inline element that has just ended, and its kind.
    closed: Option<(Tag<'a>, Inline)>,
    is_in_ruby: bool,
    /// Whether the text is a ruby's gloss, which stands above the line.
    is_gloss: bool,
}

impl<'a> Context<'a> {
    fn tie(&mut self, tag: &Tag<'a>, dialect: Dialect) -> Tie {
        let inline = match dialect {
            Dialect::First => return if tag.is_inline() { Tie::Parts } else { Tie::Space },
            _ if tag.is_within_word() => {
                self.closed = None;
                return Tie::Joins;
            }
            _ => tag.inline(dialect == Dialect::Xml),
        };
        let Some(inline) = inline else {
            *self = Context::default();
            return Tie::Space;
        };
        if tag.is_any(&["ruby", "rb", "rt", "rp", "rtc"]) {
            self.is_in_ruby = if tag.is("ruby") { !tag.closing } else { self.is_in_ruby };
            self.is_gloss = self.is_in_ruby && !tag.closing && !tag.is_any(&["ruby", "rb"]);
        }
        let sibling = self.closed.filter(|_| !tag.closing);
        self.closed = if tag.closing { Some((*tag, inline)) } else { None };
        let is_styled = sibling.is_some_and(|(before, kind)| {
            let shifts = |tag: &Tag<'_>| tag.is_any(&["sub", "sup"]);
            let goes_on = before.name == tag.name || shifts(&before) || shifts(tag);
            kind == Inline::Style && inline == kind && (goes_on || self.is_in_ruby)
        });
        match tag {
            // Outside HTML, `<a>` and `<code>` in a row are rather two values.
            _ if sibling.is_some() && !is_styled && dialect != Dialect::Html => Tie::Space,
            _ if tag.is("sup") && !tag.closing => Tie::Raised,
            _ if tag.is_any(&["sup", "q"]) || tag.is("a") && tag.attribute("href").is_some() => {
                Tie::Parts
            }
            _ if sibling.is_some_and(|before| before.0.is("a")) => Tie::Parts,
            _ if sibling.is_some() => Tie::Siblings,
            _ => Tie::Joins,
        }
    }
}

impl<'a> Markup<'a> {
    /// Calls `visit` with the runs that make up `text[range]`.
    #[inline(always)]
    pub(super) fn read(
        self,
        text: &'a [u8],
        range: Range<usize>,
        mut visit: impl FnMut(Run<'a>, Range<usize>),
    ) {
        let unseen = match self.dialect {
            Dialect::First | Dialect::Sgml | Dialect::Vertical | Dialect::Conllu => Tie::Parts,
            _ => Tie::Joins,
        };
        let knows_tei = matches!(self.dialect, Dialect::Xml | Dialect::Sgml);
        let is_within_word = |piece: &Piece<'_>| {
            knows_tei && matches!(piece, Piece::Tag(tag) if tag.is_within_word())
        };
        let (mut pieces, mut context) =
            (self.dialect.pieces(text, range).peekable(), Context::default());
        let mut goes_on = false;
        while let Some((piece, span)) = pieces.next() {
            let went_on = std::mem::replace(&mut goes_on, is_within_word(&piece));
            match piece {
                Piece::Tag(tag) => {
                    visit(Run::Markup(context.tie(&tag, self.dialect), Some(tag)), span)
                }
                Piece::Space => visit(Run::Markup(Tie::Space, None), span),
                Piece::Invisible => visit(Run::Markup(unseen, None), span),
                _ if context.is_gloss => visit(Run::Markup(Tie::Joins, None), span),
                Piece::Literal => {
                    context.closed = None;
                    visit(Run::Text(Entities::Keep), span);
                }
                Piece::Text => {
                    // White space and a hyphen at a break within a word only lay out the page.
                    let Range { mut start, mut end } = span;
                    if went_on {
                        start = end - text[start..end].trim_ascii_start().len();
                    }
                    if pieces.peek().is_some_and(|next| is_within_word(&next.0)) {
                        let own = text[start..end].trim_ascii_end();
                        end = start + own.strip_suffix(b"-").unwrap_or(own).len();
                    }
                    context.closed = None;
                    if span.start < start {
                        visit(Run::Markup(Tie::Joins, None), span.start..start);
                    }
                    while start < end {
                        let (run, len) = self.first_run(&text[start..end]);
                        visit(run, start..start + len);
                        start += len;
                    }
                    if end < span.end {
                        visit(Run::Markup(Tie::Joins, None), end..span.end);
                    }
                }
            }
        }
    }

    /// The first run of a piece of text, and its length.
    fn first_run(self, text: &[u8]) -> (Run<'a>, usize) {
        let irregular = |at: usize| Some((at, self.irregular(&text[at..])?));
        match memchr::memchr_iter(b'&', text).find_map(irregular) {
            Some((0, run)) => run,
            found => (Run::Text(Entities::Decode), found.map_or(text.len(), |found| found.0)),
        }
    }

    /// The run that starts `bytes`, if this dialect reads that `&` otherwise than the tokenizer does.
    fn irregular(self, bytes: &[u8]) -> Option<(Run<'a>, usize)> {
        let (read, len): (Cow<'a, str>, usize) = match self.dialect {
            Dialect::Html | Dialect::Subtitles => match (html_reference(bytes), entity(bytes)) {
                (Some((read, len)), Some(own)) if own.1 == len && read.chars().count() == 1 => {
                    return None;
                }
                (None, Some(_)) => return Some((Run::Text(Entities::Keep), 1)),
                (read, _) => read?,
            },
            Dialect::Sgml => bare_reference(bytes)?,
            _ => {
                let (name, read) = self.expansions?.get_key_value(reference(bytes)?)?;
                (read.into(), name.len() + 2)
            }
        };
        Some((
            if read.is_empty() { Run::Markup(Tie::Joins, None) } else { Run::Replaced(read) },
            len,
        ))
    }

    /// The text of `text[range]` without its markup, with entities decoded.
    pub(crate) fn visible_text(self, text: &'a [u8], range: Range<usize>) -> String {
        self.untrimmed_text(text, range).trim().to_owned()
    }

    pub(super) fn untrimmed_text(self, text: &'a [u8], range: Range<usize>) -> String {
        let (mut visible, mut is_broken) = (String::with_capacity(range.len()), false);
        self.read(text, range, |run, span| {
            if let Run::Markup(tie, _) = run {
                return is_broken |= tie == Tie::Space;
            }
            let is_apart =
                text[span.start].is_ascii_whitespace() || visible.ends_with(char::is_whitespace);
            if std::mem::take(&mut is_broken) && !is_apart && !visible.is_empty() {
                visible.push(' ');
            }
            match run {
                Run::Text(entities) => visible.extend(chars(&text[span], entities).map(|(c, _)| c)),
                Run::Replaced(read) => visible.push_str(&read),
                Run::Markup(..) => {}
            }
        });
        visible
    }

    /// The text of an attribute's value.
    pub(crate) fn value(self, mut value: &[u8]) -> String {
        let mut read = String::new();
        // In an address such as `?a=1&copy=2`, a name with no semicolon is no reference.
        let markup = Markup { dialect: Dialect::Xml, ..self };
        while !value.is_empty() {
            let (run, len) = markup.first_run(value);
            match run {
                Run::Text(entities) => read.extend(chars(&value[..len], entities).map(|(c, _)| c)),
                Run::Replaced(text) => read.push_str(&text),
                Run::Markup(..) => {}
            }
            value = &value[len..];
        }
        read
    }

    /// The texts of the items in the element that starts `range`, if it holds nothing but elements of
    /// one name, as `<PLACES><D>uk</D><D>usa</D></PLACES>` does.
    pub(crate) fn items(self, text: &'a [u8], range: Range<usize>) -> Option<Vec<String>> {
        /// A run of these is a text in parts.
        const BLOCKS: [&str; 5] = ["p", "div", "pre", "html", "body"];
        let (mut items, mut name, mut start, mut depth) = (Vec::new(), None, 0, 0usize);
        for (index, (piece, span)) in self.dialect.pieces(text, range).enumerate() {
            match piece {
                _ if depth == 0 && piece.has_ink(&text[span.clone()]) => return None,
                Piece::Tag(tag) if index > 0 && !tag.is_empty() => {
                    let item = *name.get_or_insert(tag);
                    let is_styled =
                        self.dialect == Dialect::Xml && item.inline(true) == Some(Inline::Style);
                    if item.closing || item.is_inline() || is_styled || item.is_any(&BLOCKS) {
                        return None;
                    }
                    match (tag.name.eq_ignore_ascii_case(item.name), tag.closing, depth) {
                        (false, ..) | (_, true, 0) => continue,
                        (_, false, 0) => start = span.start,
                        (_, true, 1) => items.push(self.visible_text(text, start..span.end)),
                        _ => {}
                    }
                    depth = if tag.closing { depth - 1 } else { depth + 1 };
                }
                _ => {}
            }
        }
        (depth == 0 && !items.is_empty()).then_some(items)
    }
}
