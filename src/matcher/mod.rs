//! Finds phrases in coded text, without decoding it.
//!
//! A pattern is a row of slots, each a set of tokens. One slot is the *anchor*: the index says
//! which stretches of text hold it, a matcher finds it there, and the words around it confirm
//! the match. They may lie outside the stretch, so a phrase that crosses from one block to the
//! next is found once, from the block that holds its anchor.

mod horspool;
mod pattern;
mod shift_or;
mod simd;
pub(crate) mod slop;
mod token_set;

use std::fmt;
use std::ops::{ControlFlow, Range};

use serde::Serialize;

pub(crate) use pattern::{Companion, Pattern, Span};
pub(crate) use token_set::TokenSet;

use crate::segment::{Codebook, Coded};

/// The algorithm that searches the coded text. All give the same answers, on any processor, so
/// [`Query::matcher`](crate::Query::matcher) is for comparing their speed.
///
/// ```
#[doc = example!("d1": "The river otter hunts.")]
/// let query = Query::phrase("river otter")?;
/// assert_eq!(db.count(&query.clone().matcher(Matcher::ShiftOr))?, db.count(&query)?);
/// # Ok::<(), densetext::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Matcher {
    /// Answers from the index alone where it can, and otherwise picks the fastest matcher.
    #[default]
    Auto,
    /// Set-Horspool over the codewords of one word of the phrase.
    Horspool,
    /// Shift-Or over the tokens, with one bit for each word of the phrase.
    ShiftOr,
    /// A vector filter for one word of the phrase and the byte that follows it.
    Simd,
}

impl fmt::Display for Matcher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Matcher::Auto => "auto",
            Matcher::Horspool => "horspool",
            Matcher::ShiftOr => "shift-or",
            Matcher::Simd => "simd",
        })
    }
}

/// With more tokens than this in the anchor, the vector filter lets most words through.
const MAX_FILTERED_TOKENS: usize = 256;

impl Matcher {
    /// The algorithm that serves `pattern`.
    fn choose(self, pattern: &Pattern) -> Matcher {
        match self {
            Matcher::Auto if pattern.anchor_set().len() > MAX_FILTERED_TOKENS => Matcher::ShiftOr,
            Matcher::Auto if crate::simd::has_vectors() => Matcher::Simd,
            Matcher::Auto => Matcher::Horspool,
            forced => forced,
        }
    }
}

/// Text in which to look for a pattern's anchor. It starts and ends between codewords.
pub(crate) struct Stretch {
    pub(crate) text: Range<usize>,
    /// The documents around it, which have been checked and may be read.
    pub(crate) within: Range<usize>,
}

/// A pattern with its matcher, built once and used on many stretches.
pub(crate) struct Finder {
    pattern: Pattern,
    engine: Engine,
}

enum Engine {
    Horspool(Box<horspool::Horspool>),
    ShiftOr(shift_or::ShiftOr),
    Simd(simd::Simd),
}

impl Finder {
    pub(crate) fn new(pattern: Pattern, matcher: Matcher, codebook: &Codebook) -> Finder {
        let engine = match matcher.choose(&pattern) {
            Matcher::Horspool => {
                Engine::Horspool(Box::new(horspool::Horspool::new(&pattern, codebook)))
            }
            Matcher::ShiftOr => Engine::ShiftOr(shift_or::ShiftOr::new(&pattern, codebook)),
            Matcher::Simd | Matcher::Auto => Engine::Simd(simd::Simd::new(&pattern, codebook)),
        };
        Finder { pattern, engine }
    }

    pub(crate) fn matcher(&self) -> Matcher {
        match self.engine {
            Engine::Horspool(_) => Matcher::Horspool,
            Engine::ShiftOr(_) => Matcher::ShiftOr,
            Engine::Simd(_) => Matcher::Simd,
        }
    }

    /// The match in `coded` whose anchor ends at `end`, if there is one.
    #[inline(always)]
    pub(crate) fn confirm(&self, coded: &Coded<'_>, end: usize) -> Option<Span> {
        self.pattern.confirm(coded, end)
    }

    /// Calls `visit`, in order, with each stretch's index and the end of each codeword there
    /// that may be a match's anchor. It says whether to go on with that stretch.
    #[inline(always)]
    pub(crate) fn anchors(
        &self,
        codebook: &Codebook,
        text: &[u8],
        stretches: &[Stretch],
        mut visit: impl FnMut(usize, usize) -> bool,
    ) {
        if let Engine::Simd(simd) = &self.engine {
            return simd.find(text, stretches, visit);
        }
        for (index, stretch) in stretches.iter().enumerate() {
            if let Some(ahead) = stretches.get(index + 4) {
                ahead
                    .text
                    .clone()
                    .step_by(64)
                    .take(8)
                    .for_each(|at| crate::simd::prefetch(text, at));
            }
            let coded =
                Coded { codebook, text, start: stretch.within.start, end: stretch.within.end };
            let visit = &mut |end| {
                if visit(index, end) { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            };
            let _ = match &self.engine {
                Engine::Horspool(horspool) => horspool.find(&coded, stretch.text.clone(), visit),
                Engine::ShiftOr(shift_or) => shift_or.find(&coded, stretch.text.clone(), visit),
                Engine::Simd(_) => ControlFlow::Break(()),
            };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::segment::Token;
    use crate::segment::tests::{random_texts, segment_of};

    #[test]
    fn every_matcher_finds_what_a_walk_over_the_words_finds() {
        let (_dir, segment) = segment_of(&random_texts(17, 200, 60_000));
        let (codebook, documents) = (segment.codebook(), segment.documents().unwrap());
        assert_eq!(codebook.max_len(), 3, "codewords must be tails of longer ones");
        let mut random = fastrand::Rng::with_seed(18);
        for _ in 0..1500 {
            let coded = documents.coded(random.u32(..200)).unwrap();
            let words: Vec<Token> = coded
                .tokens(coded.start)
                .filter(|token| codebook.kind(token.rank).is_word())
                .collect();
            let len = [1, 1, 2, 2, 3, 100][random.usize(..6)];
            if words.len() <= len {
                continue;
            }
            let (first, anchor) = (random.usize(..words.len() - len), random.usize(..len));
            let slots: Vec<TokenSet> = (0..len)
                .map(|slot| {
                    let others = [0, 0, 3, 30, 400][random.usize(..5)];
                    let ranks = (0..others).map(|_| words[random.usize(..words.len())].rank);
                    let set = TokenSet::new(ranks.chain([words[first + slot].rank]));
                    if slot != anchor && random.u8(..8) == 0 { TokenSet::AnyWord } else { set }
                })
                .collect();
            let range = words[random.usize(..=first + anchor)].start
                ..words[random.usize(first + anchor..words.len())].end;
            let expected: Vec<Span> = (words.windows(len))
                .filter(|run| run.iter().zip(&slots).all(|(word, slot)| slot.contains(word.rank)))
                .filter(|run| range.contains(&run[anchor].start))
                .map(|run| Span::new(run[0].start, run[len - 1].end))
                .collect();
            for matcher in [Matcher::Horspool, Matcher::ShiftOr, Matcher::Simd] {
                let finder = Finder::new(
                    Pattern::new(slots.iter().cloned().collect(), anchor),
                    matcher,
                    codebook,
                );
                let mut found = Vec::new();
                let stretch = Stretch { text: range.clone(), within: coded.start..coded.end };
                finder.anchors(codebook, coded.text, &[stretch], |_, end| {
                    found.extend(finder.confirm(&coded, end));
                    true
                });
                assert_eq!(found, expected, "{matcher}");
            }
        }
    }
}
