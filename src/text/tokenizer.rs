//! Cuts text into words and separators, leaving out single spaces between words.

use std::ops::Range;

use super::chars::{Class, SOFT_HYPHEN, first_char};
use super::entity::{Entity, entity};
use super::{Kind, Rules};
use crate::simd;

/// Whether `&amp;` is one character or five.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Entities {
    Keep,
    Decode,
}

/// Takes tokens, as ranges of some text. Only a stand-in lies in another than is being cut.
pub(crate) trait Sink {
    fn token(&mut self, kind: Kind, text: &[u8], range: Range<usize>);
}

impl<F: FnMut(Kind, Range<usize>)> Sink for F {
    #[inline(always)]
    fn token(&mut self, kind: Kind, _: &[u8], range: Range<usize>) {
        self(kind, range);
    }
}

impl Rules {
    /// Gives `sink` the tokens of `text[range]`.
    #[inline(always)]
    pub(crate) fn tokenize(
        self,
        text: &[u8],
        range: Range<usize>,
        entities: Entities,
        sink: &mut impl Sink,
    ) {
        self.tokenize_after(text, range, entities, false, sink);
    }

    /// The same, where a word may have just ended.
    #[inline(always)]
    pub(super) fn tokenize_after(
        self,
        whole: &[u8],
        range: Range<usize>,
        entities: Entities,
        mut after_word: bool,
        sink: &mut impl Sink,
    ) {
        let text = &whole[..range.end];
        let mut at = range.start;
        while at < text.len() {
            let advanced = ascii_tokens((text, whole), at, entities, &mut after_word, sink);
            if advanced > 0 {
                at += advanced;
                continue;
            }
            // One token the slow way, and those after it for as long as they are not ASCII either.
            loop {
                let (kind, token) = next_token(self, text, at, entities, after_word);
                (at, after_word) = (token.end, kind == Kind::Word);
                sink.token(kind, whole, token);
                if text[at..].iter().take(2).all(u8::is_ascii) {
                    break;
                }
            }
        }
    }

    /// The end of the word that goes on at `text[at]`.
    pub(super) fn word_end(self, text: &[u8], mut at: usize, entities: Entities) -> usize {
        while at < text.len() {
            let (c, len) = first_char(&text[at..], entities);
            if !matches!(self.class(c), Class::Letter | Class::Mark) {
                break;
            }
            at += len;
            // A soft hyphen at the end of a line has broken the word.
            if c == SOFT_HYPHEN && self != Rules::First {
                let rest = text[at..].trim_ascii_start();
                let lines = text[at..text.len() - rest.len()].iter().filter(|&&byte| byte == b'\n');
                if lines.count() == 1
                    && !rest.is_empty()
                    && self.class(first_char(rest, entities).0) == Class::Letter
                {
                    at = text.len() - rest.len();
                }
            }
        }
        at
    }
}

/// Cuts the tokens that lie wholly in the plain ASCII of the next 64 bytes, by bit masks.
/// Returns the number of bytes that they cover.
#[inline(always)]
fn ascii_tokens(
    (text, whole): (&[u8], &[u8]),
    at: usize,
    entities: Entities,
    after_word: &mut bool,
    sink: &mut impl Sink,
) -> usize {
    let rest = &text[at..];
    let mut padded = [0; 64];
    let window = rest.first_chunk().unwrap_or_else(|| {
        padded[..rest.len()].copy_from_slice(rest);
        &padded
    });
    let ampersand = if entities == Entities::Decode { b'&' } else { 0x80 };
    let special = simd::mask(window, |byte| (byte >= 0x80) | (byte == ampersand));
    let letters = simd::mask(window, |byte| {
        ((byte | 0x20).wrapping_sub(b'a') < 26) | (byte.wrapping_sub(b'0') < 10)
    });
    let spaces = simd::mask(window, |byte| byte == b' ');

    let implicit = spaces & (letters << 1 | u64::from(*after_word)) & letters >> 1;
    let edges = (letters ^ letters << 1) & !1;
    let mut starts = (edges | 1) & !implicit;
    let mut ends = edges & !(implicit << 1);
    if rest.len() < 64 {
        ends |= 1 << rest.len();
    }
    // A token that touches a special byte may go on into it.
    ends &= special.wrapping_sub(1) & !special;
    if ends == 0 {
        return 0;
    }
    let covered = 63 - ends.leading_zeros() as usize;
    *after_word = letters >> (covered - 1) & 1 != 0;
    while ends != 0 {
        let (start, end) = (starts.trailing_zeros() as usize, ends.trailing_zeros() as usize);
        let kind = if letters >> start & 1 != 0 { Kind::Word } else { Kind::Separator };
        sink.token(kind, whole, at + start..at + end);
        starts &= starts - 1;
        ends &= ends - 1;
    }
    covered
}

/// The token at `text[at]`, character by character. These are the word rules in full.
fn next_token(
    rules: Rules,
    text: &[u8],
    at: usize,
    entities: Entities,
    after_word: bool,
) -> (Kind, Range<usize>) {
    let class_at = |at: usize| {
        let (c, len) = first_char(&text[at..], entities);
        (rules.class(c), len)
    };
    let unknown_entity_at = |at: usize| match entities {
        Entities::Decode => entity(&text[at..]).filter(|e| e.0 == Entity::Unknown).map(|e| e.1),
        Entities::Keep => None,
    };
    let implicit = after_word
        && text[at] == b' '
        && at + 1 < text.len()
        && class_at(at + 1).0 == Class::Letter;
    let start = at + usize::from(implicit);
    if let Some(len) = unknown_entity_at(start) {
        return (Kind::Break, start..start + len);
    }
    let (first, len) = class_at(start);
    let (kind, goes_on_with) = match first {
        Class::Letter => return (Kind::Word, start..rules.word_end(text, start + len, entities)),
        Class::Unspaced => (Kind::Unspaced, Class::Mark),
        Class::Mark | Class::Other => (Kind::Separator, Class::Other),
    };
    let mut end = start + len;
    while end < text.len() {
        let (class, len) = class_at(end);
        if class != goes_on_with && class != Class::Mark || unknown_entity_at(end).is_some() {
            break;
        }
        end += len;
    }
    (kind, start..end)
}

/// Cuts bytes that are not searched into short pieces. Ids, addresses and scripts rarely repeat
/// whole, but their pieces do, so the vocabulary stays small.
pub(crate) fn tokenize_hidden(text: &[u8], range: Range<usize>, sink: &mut impl Sink) {
    let is_letter = |byte: &u8| byte.is_ascii_alphabetic() || (0x80..0xE0).contains(byte);
    let is_other = |byte: &u8| byte.is_ascii() && !byte.is_ascii_alphanumeric();
    let (whole, text) = (text, &text[..range.end]);
    let (mut at, mut after_word) = (range.start, false);
    while at < text.len() {
        let implicit = after_word && text[at] == b' ' && text.get(at + 1).is_some_and(is_letter);
        at += usize::from(implicit);
        let run = |limit: usize, test: &dyn Fn(&u8) -> bool| {
            1 + text[at + 1..].iter().take(limit - 1).take_while(|byte| test(byte)).count()
        };
        let (kind, len) = match text[at] {
            b'0'..=b'9' => (Kind::Markup, run(3, &u8::is_ascii_digit)),
            0xE0.. => (Kind::Markup, run(4, &|byte| byte & 0xC0 == 0x80)),
            // The rest of a long word must not be given a space.
            byte if is_letter(&byte) && after_word && !implicit => {
                (Kind::Markup, run(15, &is_letter))
            }
            byte if is_letter(&byte) => (Kind::Hidden, run(15, &is_letter)),
            _ => (Kind::Markup, run(8, &is_other)),
        };
        sink.token(kind, whole, at..at + len);
        (at, after_word) = (at + len, kind == Kind::Hidden);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    type Tokens = Vec<(Kind, Range<usize>)>;

    fn tokens(text: &[u8], entities: Entities) -> Tokens {
        let mut tokens = Vec::new();
        Rules::LATEST
            .tokenize(text, 0..text.len(), entities, &mut |kind, range| tokens.push((kind, range)));
        tokens
    }

    fn join(text: &[u8], tokens: &Tokens) -> Vec<u8> {
        let (mut joined, mut spaced) = (Vec::new(), false);
        for (kind, range) in tokens {
            if spaced && kind.is_spaced() {
                joined.push(b' ');
            }
            joined.extend_from_slice(&text[range.clone()]);
            spaced = kind.is_spaced();
        }
        joined
    }

    fn random_text(random: &mut fastrand::Rng) -> Vec<u8> {
        let pieces = "a|otter|B52| | | |  |, |\n|\0|é|\u{308}|水|ภ|’|&|&amp;|&ouml;|&Cx1f;|;|\u{AD}|\u{200C}";
        let pieces: Vec<&str> = pieces.split('|').collect();
        let variety = random.usize(4..=pieces.len());
        let mut text = Vec::new();
        for _ in 0..random.usize(..120) {
            match random.u8(..60) {
                0 => text.push(random.u8(..)),
                1 => text.resize(text.len() + random.usize(60..70), b"x -"[random.usize(..3)]),
                _ => text.extend_from_slice(pieces[random.usize(..variety)].as_bytes()),
            }
        }
        text
    }

    #[test]
    fn the_masks_cut_like_the_character_loop_and_lose_nothing() {
        let mut random = fastrand::Rng::with_seed(6);
        for round in 0..4000 {
            let text = random_text(&mut random);
            let entities = [Entities::Keep, Entities::Decode][round % 2];
            let mut expected = Tokens::new();
            while expected.last().map_or(0, |token| token.1.end) < text.len() {
                let (at, after_word) = expected
                    .last()
                    .map_or((0, false), |token| (token.1.end, token.0 == Kind::Word));
                expected.push(next_token(Rules::LATEST, &text, at, entities, after_word));
            }
            assert_eq!(tokens(&text, entities), expected);
            assert_eq!(join(&text, &expected), text);
        }
    }

    #[test]
    fn hidden_pieces_are_short_and_lose_nothing() {
        let mut random = fastrand::Rng::with_seed(7);
        for _ in 0..1000 {
            let (text, mut pieces) = (random_text(&mut random), Tokens::new());
            tokenize_hidden(&text, 0..text.len(), &mut |kind, range| pieces.push((kind, range)));
            assert!(pieces.iter().all(|(kind, range)| !kind.is_word() && range.len() <= 15));
            assert_eq!(join(&text, &pieces), text);
        }
    }

    #[test]
    fn words_follow_the_word_rules() {
        let words = |text: &'static str, entities| -> Vec<&str> {
            let tokens = tokens(text.as_bytes(), entities).into_iter();
            tokens.filter(|token| token.0.is_word()).map(|token| &text[token.1]).collect()
        };
        assert_eq!(words("我用rust写 程", Entities::Keep), ["我", "用", "rust", "写", "程"]);
        assert_eq!(words("हिन्दी भाषा ❤\u{FE0F}x", Entities::Keep), ["हिन्दी", "भाषा", "x"]);
        assert_eq!(
            words("R&amp;D K&ouml;ln &Cx1f; Q&A;", Entities::Decode),
            ["R", "D", "K&ouml;ln", "Q", "A"]
        );
        assert_eq!(words("R&amp;D", Entities::Keep), ["R", "amp", "D"]);
    }
}
