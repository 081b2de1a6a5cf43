//! Cuts text into blocks without cutting a word, and blocks into numbered tokens.

use std::ops::Range;

use crate::compress::RULES;
use crate::simd;
use crate::text::{Entities, Interner, Kind, Sink};

/// The most text in a block of words. Its tokens and its text then stay in the cache together.
pub(super) const BLOCK_LEN: usize = 128 << 10;

/// The length of a start of `text` whose words are whole, whatever may follow `text`.
pub(super) fn whole_words(text: &[u8]) -> usize {
    const MAX_CHAR_LEN: usize = 4;
    let is_separator = |byte: &u8| byte.is_ascii() && !byte.is_ascii_alphanumeric();
    let from = text.iter().rposition(is_separator).map_or(0, |last| last + 1);
    // Chinese has long stretches with no ASCII. A token's start is sure once its first character
    // is complete.
    let mut len = from;
    RULES.tokenize(text, from..text.len(), Entities::Keep, &mut |_, token: Range<usize>| {
        if token.start + MAX_CHAR_LEN <= text.len() {
            len = token.start;
        }
    });
    len
}

/// Where to end a piece of at most `limit` bytes at the start of `text`: after a line if one
/// ends late enough, or else between tokens, unless one token fills it.
pub(super) fn piece_len(text: &[u8], limit: usize) -> usize {
    if text.len() <= limit {
        return text.len();
    }
    match memchr::memrchr(b'\n', &text[limit / 2..limit]) {
        Some(last) => limit / 2 + last + 1,
        None => Some(whole_words(&text[..limit])).filter(|&len| len > 0).unwrap_or(limit),
    }
}

pub(super) fn blocks(mut text: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        text.split_off(..piece_len(text, BLOCK_LEN)).filter(|block| !block.is_empty())
    })
}

/// The number of each token of `block`. `ids` lends its memory.
pub(super) fn number_tokens(block: &[u8], interner: &mut Interner, ids: Vec<u32>) -> Vec<u32> {
    struct Numbering<'a>(&'a mut Interner);
    impl Sink for Numbering<'_> {
        #[inline(always)]
        fn token(&mut self, kind: Kind, text: &[u8], range: Range<usize>) {
            self.0.push(kind, text, range);
        }
    }
    interner.swap_ids(ids);
    simd::dispatch(
        #[inline(always)]
        || RULES.tokenize(block, 0..block.len(), Entities::Keep, &mut Numbering(interner)),
    );
    interner.swap_ids(Vec::new())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn words(text: &[u8], range: Range<usize>) -> Vec<Range<usize>> {
        let mut words = Vec::new();
        RULES.tokenize(text, range, Entities::Keep, &mut |kind: Kind, token| {
            words.extend(kind.is_word().then_some(token));
        });
        words
    }

    #[test]
    fn no_cut_changes_the_words_wherever_the_text_stops() {
        let mut random = fastrand::Rng::with_seed(40);
        let pieces = ["a", "otter", " ", ",", "é", "\u{308}", "水", "ภั", "—", "𐐀", "🦦", "\n"];
        for _ in 0..300 {
            let variety = random.usize(..6)..random.usize(7..=pieces.len());
            let mut text: Vec<u8> =
                (0..30).flat_map(|_| pieces[random.usize(variety.clone())].bytes()).collect();
            text.insert(random.usize(..text.len()), random.u8(0x80..));
            for len in 0..text.len() {
                let cut = whole_words(&text[..len]);
                let apart = [words(&text, 0..cut), words(&text, cut..text.len())].concat();
                assert_eq!(apart, words(&text, 0..text.len()), "{text:?} at {cut}");
            }
        }
    }
}
