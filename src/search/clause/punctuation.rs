//! The punctuation of an exact phrase, checked once its words have matched.

use crate::error::Result;
use crate::matcher::Span;
use crate::query::Phrase;
use crate::segment::{Coded, Decoder, Token};
use crate::text::{self, Kind, push_squeezed, squeezed};

/// What was typed before each word and after the last, with white space made single spaces.
pub(super) struct Punctuation {
    gaps: Vec<String>,
}

fn visible_chars(text: &str) -> u32 {
    text.chars().filter(|c| !c.is_whitespace()).count() as u32
}

impl Punctuation {
    pub(super) fn new(phrase: &Phrase) -> Punctuation {
        Punctuation {
            gaps: (0..=phrase.words.len()).map(|index| squeezed(phrase.gap(index))).collect(),
        }
    }

    /// Whether there is nothing to check: one word, with nothing around it.
    pub(super) fn is_vacuous(&self) -> bool {
        self.gaps.len() == 2 && self.gaps.iter().all(String::is_empty)
    }

    /// The characters, white space aside, that a match has before its first word and after its
    /// last. A phrase with no word has them all before.
    pub(super) fn margins(&self) -> (u32, u32) {
        (visible_chars(&self.gaps[0]), self.gaps[1..].last().map_or(0, |gap| visible_chars(gap)))
    }

    /// For a phrase with no word: where it occurs in `separator`, as the numbers of characters
    /// before it that are not white space.
    pub(super) fn places_in(&self, separator: &str) -> Vec<u32> {
        let separator = squeezed(separator);
        let starts = separator.char_indices().filter(|start| start.1 != ' ').zip(0..);
        starts
            .filter(|(start, _)| separator[start.0..].starts_with(&self.gaps[0]))
            .map(|start| start.1)
            .collect()
    }

    /// Whether the text around and between the words at `span` is as typed.
    pub(super) fn holds(
        &self,
        coded: &Coded<'_>,
        span: Span,
        decoder: &Decoder<'_>,
    ) -> Result<bool> {
        let is_gap = |token: &Token| !coded.codebook.reaches(*token, Kind::Boundary);
        let (mut gap, mut bytes) = (String::new(), Vec::new());
        // Reads the gap at `start`, and gives the token after it.
        let mut read = |start: usize, gap: &mut String| -> Result<Option<Token>> {
            gap.clear();
            for token in coded.tokens(start) {
                match coded.codebook.kind(token.rank) {
                    _ if !is_gap(&token) => return Ok(Some(token)),
                    Kind::Separator => {
                        bytes.clear();
                        decoder.token(token.rank, &mut bytes)?;
                        push_squeezed(&text::readable(&bytes), gap);
                    }
                    Kind::Break => push_squeezed(" ", gap),
                    _ => {}
                }
            }
            Ok(None)
        };
        let [first, between @ .., last] = self.gaps.as_slice() else {
            return Ok(true);
        };
        if !first.is_empty() {
            let start = coded
                .tokens_back(span.start)
                .take_while(is_gap)
                .last()
                .map_or(span.start, |token| token.start);
            read(start, &mut gap)?;
            if !gap.ends_with(first) {
                return Ok(false);
            }
        }
        let Some(mut word) = coded.token_at(span.start) else { return Ok(false) };
        for typed in between {
            let Some(next) = read(word.end, &mut gap)? else { return Ok(false) };
            if next.start == word.end
                && [word, next].iter().all(|word| coded.codebook.kind(word.rank).is_spaced())
            {
                gap.push(' ');
            }
            if gap != *typed {
                return Ok(false);
            }
            word = next;
        }
        Ok(last.is_empty() || read(word.end, &mut gap).map(|_| gap.starts_with(last))?)
    }
}
