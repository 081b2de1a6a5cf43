//! A text as numbered words, and the stream of vertices that spells them.

use crate::compress::RULES;
use crate::text::{Entities, Interner, Kind, Tokens};

/// In the stream, these end a word that takes a space after another such word, and any other
/// token. The third stands before any of the three inside a token.
const END_SPACED: u8 = 0;
const END_UNSPACED: u8 = 1;
const QUOTE: u8 = 2;

/// The number of classes of spelling.
pub(super) const CLASSES: usize = 38;

/// The most different tokens in a frame. Text has a tenth of that.
pub(super) const MAX_WORDS: usize = 1 << 22;

/// The tokens of a text, numbered in the order of their first appearance.
pub(super) struct Words {
    pub(super) sequence: Vec<u32>,
    tokens: Tokens,
}

impl Words {
    /// Cuts up `text`, unless it has more than [`MAX_WORDS`] different tokens.
    pub(super) fn of(text: &[u8]) -> Option<Words> {
        let mut interner = Interner::with_room(text.len());
        RULES.tokenize(text, 0..text.len(), Entities::Keep, &mut |kind, range| {
            if interner.tokens().len() <= MAX_WORDS {
                interner.push(kind, text, range);
            }
        });
        let (sequence, tokens) = (interner.take_ids(), interner.into_tokens());
        (tokens.len() <= MAX_WORDS).then_some(Words { sequence, tokens })
    }

    pub(super) fn len(&self) -> usize {
        self.tokens.len()
    }

    fn all(&self) -> impl Iterator<Item = (Kind, &[u8])> {
        (0..self.len() as u32).map(|word| self.tokens.get(word))
    }

    pub(super) fn classes(&self) -> Vec<u8> {
        self.all().map(|(_, bytes)| class(bytes)).collect()
    }

    pub(super) fn vertex_stream(&self) -> Vec<u8> {
        let mut stream = Vec::new();
        for (kind, bytes) in self.all() {
            for &byte in bytes {
                stream.extend((byte <= QUOTE).then_some(QUOTE));
                stream.push(byte);
            }
            stream.push(if kind.is_spaced() { END_SPACED } else { END_UNSPACED });
        }
        stream
    }
}

/// Moves the first token of a stream of vertices to `out`, and tells whether it is spaced.
pub(super) fn take_word(stream: &mut &[u8], out: &mut Vec<u8>) -> Option<bool> {
    let start = out.len();
    loop {
        match *stream.split_off_first()? {
            end @ (END_SPACED | END_UNSPACED) => {
                return (out.len() > start).then_some(end == END_SPACED);
            }
            QUOTE => out.push(*stream.split_off_first()?),
            byte => out.push(byte),
        }
    }
}

/// A stand-in for the part of speech of a token, which is not empty. In many languages the last
/// letter tells much of it.
pub(super) fn class(token: &[u8]) -> u8 {
    match (token[0], token.len()) {
        (b'0'..=b'9', 4) => 1,
        (b'0'..=b'9', _) => 2,
        (b'A'..=b'Z', ..=3) => 3,
        (b'A'..=b'Z', _) => 4,
        (b'a'..=b'z' | 0x80.., ..=3) if token[0] < 0xE0 => 5,
        (b'a'..=b'z' | 0x80.., len) => 6 + token[len - 1] % 32,
        _ => 0,
    }
}
