//! A phrase as a row of token sets, and the check that settles whether it matches at a place.

use smallvec::SmallVec;

use super::TokenSet;
use crate::segment::{Codebook, Coded};
use crate::simd::ByteClass;

/// A match, in offsets of the coded text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Span {
    pub(crate) start: usize,
    /// For a match within a separator, the characters before it there, white space aside. For that of
    /// a regular expression, the bytes of text from the start of its first token to its own.
    pub(crate) inner: u32,
    pub(crate) end: usize,
    /// For the latter, the bytes from the start of its last token to its own end.
    pub(crate) tail: u32,
}

impl Span {
    #[inline(always)]
    pub(crate) fn new(start: usize, end: usize) -> Span {
        Span { start, inner: 0, end, tail: 0 }
    }

    /// Matches with one position are one occurrence.
    pub(crate) fn position(&self) -> (usize, u32) {
        (self.start, self.inner)
    }
}

pub(crate) type Slots = SmallVec<[TokenSet; 5]>;

pub(crate) struct Pattern {
    pub(super) slots: Slots,
    pub(super) anchor: usize,
    companion: Option<Companion>,
}

/// A word that must lie near a match: at most so many words before it, or after it.
pub(crate) struct Companion {
    pub(crate) tokens: TokenSet,
    pub(crate) before: usize,
    pub(crate) after: usize,
}

impl Companion {
    #[inline(always)]
    fn is_near(&self, coded: &Coded<'_>, Span { mut start, mut end, .. }: Span) -> bool {
        for _ in 0..self.after {
            let Some(word) = coded.next_word(end) else { break };
            if self.tokens.contains(word.rank) {
                return true;
            }
            end = word.end;
        }
        for _ in 0..self.before {
            let Some(word) = coded.previous_word(start) else { break };
            if self.tokens.contains(word.rank) {
                return true;
            }
            start = word.start;
        }
        false
    }
}

impl Pattern {
    /// The anchor's slot must list its tokens. In a pattern of one slot they need not be words.
    #[inline]
    pub(crate) fn new(slots: Slots, anchor: usize) -> Pattern {
        Pattern { slots, anchor, companion: None }
    }

    pub(crate) fn near(self, companion: Option<Companion>) -> Pattern {
        Pattern { companion, ..self }
    }

    #[inline(always)]
    pub(super) fn anchor_set(&self) -> &TokenSet {
        &self.slots[self.anchor]
    }

    /// The bytes that can follow the anchor in a match.
    pub(super) fn after_anchor(&self, codebook: &Codebook) -> ByteClass {
        match self.slots.get(self.anchor + 1) {
            None | Some(TokenSet::AnyWord) => ByteClass::ALL,
            Some(next) => {
                let mut class = codebook.gap_bytes;
                next.for_each(|rank| class.insert(codebook.code.encode(rank).padded()[0]));
                class
            }
        }
    }

    /// The match whose anchor ends at `end`, if there is one.
    #[inline(always)]
    pub(super) fn confirm(&self, coded: &Coded<'_>, end: usize) -> Option<Span> {
        // One codeword can be the tail of a longer one, so the anchor is read back to a stopper.
        let anchor = coded.token_before(end)?;
        let (before, rest) = self.slots.split_at(self.anchor);
        let (own, after) = rest.split_first()?;
        if !own.contains(anchor.rank) || !coded.codebook.code.is_stopper(coded.text[end - 1]) {
            return None;
        }
        let mut span = Span::new(anchor.start, end);
        for slot in after {
            let word = coded.next_word(span.end)?;
            span.end = slot.contains(word.rank).then_some(word.end)?;
        }
        for slot in before.iter().rev() {
            let word = coded.previous_word(span.start)?;
            span.start = slot.contains(word.rank).then_some(word.start)?;
        }
        self.companion.as_ref().is_none_or(|it| it.is_near(coded, span)).then_some(span)
    }
}
