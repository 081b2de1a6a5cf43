//! From bytes to tokens, and from words to terms and stems.

mod chars;
mod entity;
mod fold;
mod interner;
pub(crate) mod json;
pub(crate) mod markup;
pub(crate) mod porter;
mod spaces;
mod stem;
mod tokenizer;

#[cfg(feature = "input")]
pub(crate) use chars::decode_entities;
pub(crate) use chars::{Class, chars, class, lossy, readable, unicode_version};
pub(crate) use fold::{fold, fold_case, fold_into, spelling};
pub(crate) use interner::{Interner, Tokens};
pub(crate) use spaces::{push_squeezed, squeezed};
pub use stem::Language;
pub(crate) use stem::STEMMERS;
pub(crate) use tokenizer::{Entities, Sink, tokenize, tokenize_hidden};

/// The version of the rules that cut text into words and fold them into terms. It is recorded
/// apart from the format's, because an index answers correctly only under the rules that built it.
pub(crate) const WORD_RULES: u32 = 1;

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
