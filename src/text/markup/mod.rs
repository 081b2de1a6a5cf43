//! Tells the text of a document from its markup, forgivingly and in linear time.
//!
//! A lexer for each dialect cuts the bytes into pieces. `reading.rs` says what a reader sees of
//! those, and `tokens.rs` makes tokens of that.

mod choose;
mod declared;
mod html;
mod lines;
mod reading;
mod sgml;
mod tag;
mod tokens;

use std::ops::Range;

#[cfg(feature = "input")]
pub(crate) use choose::{first_tag, is_html, is_html_fragment, is_xml};
#[cfg(feature = "input")]
pub(crate) use declared::Declarations;
pub(crate) use declared::{Expansions, references};
#[cfg(feature = "input")]
pub(crate) use lines::{is_structure, is_timing};
pub(crate) use reading::Markup;
use serde::{Deserialize, Serialize};
#[cfg(feature = "input")]
pub(crate) use sgml::TagEnds;
pub(crate) use tag::Tag;
#[cfg(feature = "input")]
pub(crate) use tag::{attributes, is_html_element, is_name};

/// A byte-order mark in UTF-8.
pub(crate) const BOM: &[u8] = b"\xEF\xBB\xBF";

/// What is markup in a document. The numbers are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Dialect {
    /// The one dialect of the first word rules, for any document with tags.
    First = 1,
    /// TREC's loose SGML, in which a `<` is often text.
    Sgml,
    /// The tokenizer of the WHATWG HTML Standard.
    Html,
    /// XML 1.0. What is not well-formed is read as SGML.
    Xml,
    /// A word a line, before its annotations.
    Vertical,
    Conllu,
    /// SRT and WebVTT.
    Subtitles,
}

/// A stretch of marked-up text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Piece<'a> {
    Text,
    /// Text in which `&` is only itself.
    Literal,
    Tag(Tag<'a>),
    /// A comment, a declaration, an annotation, or the content of a script or style sheet.
    Invisible,
    /// A line that reads as white space, or the end of one.
    Space,
}

impl Piece<'_> {
    /// Whether it is text with more than white space, if it has these bytes.
    pub(crate) fn has_ink(&self, bytes: &[u8]) -> bool {
        matches!(self, Piece::Text | Piece::Literal) && !bytes.trim_ascii().is_empty()
    }
}

/// The pieces of a text, each with its range.
pub(crate) enum Pieces<'a> {
    Sgml(sgml::Lexer<'a>),
    Html(html::Lexer<'a>),
    Lines(lines::Lexer<'a>),
}

impl<'a> Iterator for Pieces<'a> {
    type Item = (Piece<'a>, Range<usize>);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        match self {
            Pieces::Sgml(lexer) => lexer.next(),
            Pieces::Html(lexer) => lexer.next(),
            Pieces::Lines(lexer) => lexer.next(),
        }
    }
}

impl Dialect {
    pub(crate) const ALL: [Dialect; 7] = {
        use Dialect::*;
        [First, Sgml, Html, Xml, Vertical, Conllu, Subtitles]
    };

    pub(crate) fn pieces(self, text: &[u8], range: Range<usize>) -> Pieces<'_> {
        let (text, at) = (&text[..range.end], range.start);
        match self {
            Dialect::First | Dialect::Sgml | Dialect::Xml => {
                Pieces::Sgml(sgml::Lexer::new(self, text, at))
            }
            Dialect::Html => Pieces::Html(html::Lexer::new(text, at)),
            _ => Pieces::Lines(lines::Lexer::new(self, text, at)),
        }
    }

    /// Whether `tag` runs on in a line in this dialect.
    #[cfg(feature = "input")]
    pub(crate) fn is_inline(self, tag: &Tag<'_>) -> bool {
        self != Dialect::First && tag.inline(self == Dialect::Xml).is_some()
    }

    /// [`Markup::visible_text`], where no entity is declared.
    #[cfg(feature = "input")]
    pub(crate) fn visible_text(self, text: &[u8], range: Range<usize>) -> String {
        Markup::from(self).visible_text(text, range)
    }
}

/// Whether `text` starts with `prefix`, in any letter case.
pub(crate) fn starts_as(text: &[u8], prefix: &str) -> bool {
    text.get(..prefix.len()).is_some_and(|start| start.eq_ignore_ascii_case(prefix.as_bytes()))
}

#[cfg(test)]
mod tests;
