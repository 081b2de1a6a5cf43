//! Steps from word to word, within a field or a sentence.

use std::ops::Range;

use super::sentences::Sentences;
use crate::error::Result;
use crate::query::Matching;
use crate::segment::{Coded, Segment, Token};
use crate::text::Kind;

/// A word token or, in segmented text, all those that stand together with nothing between them.
#[derive(Clone, Copy)]
pub(in crate::search) struct Word {
    pub first: Token,
    pub end: usize,
}

impl Word {
    #[inline(always)]
    pub fn is_one_token(&self) -> bool {
        self.first.end == self.end
    }

    #[inline(always)]
    pub fn range(&self) -> Range<usize> {
        self.first.start..self.end
    }
}

pub(in crate::search) struct Walker<'a> {
    sentences: Option<Sentences<'a>>,
    is_segmented: bool,
}

/// Whether two neighbouring tokens are words with no space between them.
#[inline]
fn are_joined(coded: &Coded<'_>, first: Token, second: Token) -> bool {
    let kinds = [first, second].map(|token| coded.codebook.kind_of(token));
    kinds[0].is_word() && kinds[1].is_word() && kinds.contains(&Kind::Unspaced)
}

impl<'a> Walker<'a> {
    pub fn new(segment: &'a Segment, matching: &Matching) -> Result<Walker<'a>> {
        let decoder = matching.is_within_sentences.then(|| segment.decoder()).transpose()?;
        Ok(Walker { sentences: decoder.map(Sentences::new), is_segmented: matching.is_segmented })
    }

    /// The word that starts with this token.
    #[inline(always)]
    pub fn word_from(&self, coded: &Coded<'_>, first: Token) -> Word {
        let mut last = first;
        while self.is_segmented
            && let Some(next) = coded.token_at(last.end).filter(|&it| are_joined(coded, last, it))
        {
            last = next;
        }
        Word { first, end: last.end }
    }

    /// Whether a sentence ends in `gap`, if sentences count and it lies between two words.
    #[inline(always)]
    pub fn is_parted(&mut self, coded: &Coded<'_>, gap: Range<usize>) -> Result<bool> {
        let is_word = |token| coded.codebook.reaches(token, Kind::Word);
        match &mut self.sentences {
            Some(sentences)
                if !gap.is_empty()
                    && coded.token_before(gap.start).is_some_and(is_word)
                    && coded.token_at(gap.end).is_some_and(is_word) =>
            {
                sentences.end_in(coded, gap)
            }
            _ => Ok(false),
        }
    }

    /// The word after what ends at `at`, unless the field or the sentence ends first.
    #[inline(always)]
    pub fn after(&mut self, coded: &Coded<'_>, at: usize) -> Result<Option<Word>> {
        Ok(match coded.next_word(at) {
            Some(next) if !self.is_parted(coded, at..next.start)? => {
                Some(self.word_from(coded, next))
            }
            _ => None,
        })
    }

    /// The word before what starts at `at`, unless the field or the sentence starts first.
    #[inline(always)]
    pub fn before(&mut self, coded: &Coded<'_>, at: usize) -> Result<Option<Word>> {
        let Some(mut first) = coded.previous_word(at) else { return Ok(None) };
        let end = first.end;
        while self.is_segmented
            && let Some(it) =
                coded.token_before(first.start).filter(|&it| are_joined(coded, it, first))
        {
            first = it;
        }
        Ok((!self.is_parted(coded, end..at)?).then_some(Word { first, end }))
    }

    /// Whether `range` is whole words, within one sentence.
    pub fn admits(&mut self, coded: &Coded<'_>, range: Range<usize>) -> Result<bool> {
        let is_inside = |at| {
            let around = coded.token_before(at).zip(coded.token_at(at));
            around.is_some_and(|(before, after)| are_joined(coded, before, after))
        };
        if self.is_segmented && (is_inside(range.start) || is_inside(range.end)) {
            return Ok(false);
        }
        let mut at = range.start;
        while self.sentences.is_some()
            && let Some(word) = coded.next_word(at).filter(|word| word.start < range.end)
        {
            if self.is_parted(coded, at..word.start)? {
                return Ok(false);
            }
            at = word.end;
        }
        Ok(true)
    }

    /// The sentence of the word at `range`, or all of `coded` if sentences do not count.
    pub fn sentence<'c>(
        &mut self,
        coded: &Coded<'c>,
        mut range: Range<usize>,
    ) -> Result<Coded<'c>> {
        if self.sentences.is_none() {
            return Ok(*coded);
        }
        while let Some(word) = self.before(coded, range.start)? {
            range.start = word.first.start;
        }
        while let Some(word) = self.after(coded, range.end)? {
            range.end = word.end;
        }
        Ok(Coded { start: range.start, end: range.end, ..*coded })
    }
}
