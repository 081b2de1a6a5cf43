//! From bytes to tokens, and from words to terms and stems.

mod chars;
mod entity;
mod fold;
mod interner;
pub(crate) mod json;
pub(crate) mod markup;
pub(crate) mod porter;
mod rules;
mod spaces;
mod stand_in;
mod stem;
mod tokenizer;

#[cfg(feature = "input")]
pub(crate) use chars::decode_entities;
pub(crate) use chars::{Class, chars, class, lossy, readable, token_chars, unicode_version};
pub(crate) use fold::{caseless, spelling};
pub(crate) use interner::{Interner, Tokens};
pub(crate) use rules::{Rules, WORD_RULES};
pub(crate) use spaces::{push_squeezed, squeezed};
pub(crate) use stand_in::written;
pub use stem::Language;
pub(crate) use stem::STEMMERS;
pub(crate) use tokenizer::{Entities, Sink, tokenize_hidden};

/// What a token is. The same bytes under another kind are another token.
///
/// The order is that of the vocabulary: what a phrase skips, what stops it, and what it matches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Kind {
    /// Visible text between words.
    Separator,
    /// An inline tag, a comment, or a piece of something that is not searched.
    Markup,
    /// A tag that reads as white space.
    Break,
    /// A word that is not searched.
    Hidden,
    /// The start of a field, which no match crosses.
    Boundary,
    /// A word.
    Word,
    /// A word of a script that is written without spaces.
    Unspaced,
}

impl Kind {
    pub(crate) const ALL: [Kind; 7] = [
        Kind::Separator,
        Kind::Markup,
        Kind::Break,
        Kind::Hidden,
        Kind::Boundary,
        Kind::Word,
        Kind::Unspaced,
    ];

    /// Whether tokens of this kind are searched.
    #[inline(always)]
    pub(crate) fn is_word(self) -> bool {
        self >= Kind::Word
    }

    /// Two such tokens in a row have one space between them, which is not stored.
    #[inline(always)]
    pub(crate) fn is_spaced(self) -> bool {
        matches!(self, Kind::Word | Kind::Hidden)
    }
}
