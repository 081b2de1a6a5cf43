//! A segment's code, and the kind of token behind each of its codewords.
//!
//! Ranks of one codeword length can be ordered freely, so they are ordered by kind. A table of
//! a few dozen numbers then tells the kind of any codeword.

use std::ops::Range;

use crate::dense::{Code, MAX_LEN, Rank};
use crate::simd::ByteClass;
use crate::text::Kind;

/// The number of tokens of each kind, for each codeword length.
pub(crate) type KindCounts = [[u32; Kind::ALL.len()]; MAX_LEN];

/// A codeword in the text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Token {
    pub(crate) rank: Rank,
    pub(crate) start: usize,
    pub(crate) end: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct Codebook {
    pub(crate) code: Code,
    /// By codeword length: the first rank of each kind, and then the first of the next length.
    starts: [[u32; Kind::ALL.len() + 1]; MAX_LEN + 1],
    /// The bytes that can start a token which a phrase skips.
    pub(crate) gap_bytes: ByteClass,
    max_len: usize,
}

impl Codebook {
    /// `None` if the counts do not fit the code.
    pub(crate) fn new(code: Code, counts: &KindCounts) -> Option<Codebook> {
        let mut starts = [[0; Kind::ALL.len() + 1]; MAX_LEN + 1];
        let mut gap_bytes = ByteClass::default();
        let mut next = 0u32;
        for len in 1..=MAX_LEN {
            for (start, &count) in starts[len].iter_mut().zip(counts[len - 1].iter().chain(&[0])) {
                *start = next;
                next = next.checked_add(count)?;
            }
            let first = starts[len][0];
            if next > first
                && (u64::from(first) != code.capacity(len - 1)
                    || u64::from(next) > code.capacity(len))
            {
                return None;
            }
            let gaps_end = starts[len][Kind::Boundary as usize];
            if gaps_end > first {
                let first_byte = |rank| code.encode(Rank(rank)).bytes()[0];
                (first_byte(first)..=first_byte(gaps_end - 1))
                    .for_each(|byte| gap_bytes.insert(byte));
            }
        }
        let max_len = starts[1..].iter().filter(|starts| starts[0] < next).count();
        Some(Codebook { code, starts, gap_bytes, max_len })
    }

    /// The number of tokens.
    pub(crate) fn len(&self) -> usize {
        self.starts[MAX_LEN][Kind::ALL.len()] as usize
    }

    /// The longest codeword in use.
    pub(crate) fn max_len(&self) -> usize {
        self.max_len
    }

    /// Every kind's ranks, in order.
    pub(crate) fn ranges(&self) -> impl Iterator<Item = (Kind, Range<u32>)> {
        let lengths = self.starts[1..].iter();
        lengths.flat_map(|starts| {
            Kind::ALL.map(|kind| (kind, starts[kind as usize]..starts[kind as usize + 1]))
        })
    }

    /// The ranks of some kinds, in pieces that are each a few milliseconds of work at most.
    pub(crate) fn pieces(
        &self,
        is_wanted: impl Fn(Kind) -> bool,
    ) -> impl Iterator<Item = Range<usize>> {
        const PIECE: usize = 4096;
        self.ranges().filter(move |range| is_wanted(range.0)).flat_map(|(_, ranks)| {
            let (start, end) = (ranks.start as usize, ranks.end as usize);
            (start..end).step_by(PIECE).map(move |first| first..end.min(first + PIECE))
        })
    }

    #[inline]
    pub(crate) fn kind(&self, rank: Rank) -> Kind {
        let len = (1..MAX_LEN).find(|&len| rank.0 < self.starts[len + 1][0]).unwrap_or(MAX_LEN);
        let kinds_before =
            self.starts[len][1..Kind::ALL.len()].iter().filter(|&&start| start <= rank.0);
        Kind::ALL[kinds_before.count()]
    }

    #[inline(always)]
    pub(crate) fn is_word(&self, rank: u32) -> bool {
        let holds = |starts: &[u32; Kind::ALL.len() + 1]| {
            let first = starts[Kind::Word as usize];
            rank.wrapping_sub(first) < starts[Kind::ALL.len()] - first
        };
        self.starts[1..=self.max_len].iter().fold(false, |any, starts| any | holds(starts))
    }

    /// The same as `kind`, sooner, since a token tells the length of its codeword.
    #[inline(always)]
    pub(crate) fn kind_of(&self, token: Token) -> Kind {
        let starts = &self.starts[(token.end - token.start) & MAX_LEN][1..Kind::ALL.len()];
        Kind::ALL[starts.iter().filter(|&&start| start <= token.rank.0).count()]
    }

    /// Whether the kind of `token` is `kind` or a later one.
    #[inline(always)]
    pub(crate) fn reaches(&self, token: Token, kind: Kind) -> bool {
        token.rank.0 >= self.starts[(token.end - token.start) & MAX_LEN][kind as usize]
    }

    /// The token that starts at `start`.
    #[inline(always)]
    pub(crate) fn token_at(&self, text: &[u8], start: usize) -> Option<Token> {
        self.code.decode(text, start).map(|(rank, end)| Token { rank, start, end })
    }

    /// The token that ends at `end`.
    #[inline(always)]
    pub(crate) fn token_before(&self, text: &[u8], end: usize) -> Option<Token> {
        self.code.decode_back(text, end).map(|(rank, start)| Token { rank, start, end })
    }
}

/// The coded text of one document, which matchers may walk from any codeword.
#[derive(Clone, Copy)]
pub(crate) struct Coded<'a> {
    pub(crate) codebook: &'a Codebook,
    /// The segment's whole text, in which all offsets count. Only the document's own bytes,
    /// and the one before them, have been checked.
    pub(crate) text: &'a [u8],
    pub(crate) start: usize,
    pub(crate) end: usize,
}

impl Coded<'_> {
    #[inline(always)]
    pub(crate) fn token_at(&self, start: usize) -> Option<Token> {
        self.codebook.token_at(self.text.get(..self.end)?, start)
    }

    #[inline(always)]
    pub(crate) fn token_before(&self, end: usize) -> Option<Token> {
        self.codebook.token_before(self.text, end).filter(|_| end > self.start)
    }

    /// The tokens from `start` on.
    pub(crate) fn tokens(&self, start: usize) -> impl Iterator<Item = Token> {
        std::iter::successors(self.token_at(start), |token| self.token_at(token.end))
    }

    /// The searched words, in all its fields.
    #[inline]
    pub(crate) fn words(&self) -> impl Iterator<Item = Token> {
        self.tokens(self.start).filter(|&token| self.codebook.reaches(token, Kind::Word))
    }

    /// The tokens before `end`, nearest first.
    pub(crate) fn tokens_back(&self, end: usize) -> impl Iterator<Item = Token> {
        std::iter::successors(self.token_before(end), |token| self.token_before(token.start))
    }

    /// The first word from `at` on, unless the field ends first.
    #[inline(always)]
    pub(crate) fn next_word(&self, mut at: usize) -> Option<Token> {
        loop {
            let token = self.token_at(at)?;
            if self.codebook.reaches(token, Kind::Boundary) {
                return self.codebook.reaches(token, Kind::Word).then_some(token);
            }
            at = token.end;
        }
    }

    /// The last word before `at`, unless the field starts first.
    #[inline(always)]
    pub(crate) fn previous_word(&self, mut at: usize) -> Option<Token> {
        loop {
            let token = self.token_before(at)?;
            if self.codebook.reaches(token, Kind::Boundary) {
                return self.codebook.reaches(token, Kind::Word).then_some(token);
            }
            at = token.start;
        }
    }
}
