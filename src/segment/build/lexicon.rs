//! Gives every token its rank and its term.

use std::ops::Range;

use rayon::prelude::*;
use smallvec::SmallVec;

use crate::dense::{self, Code, Codeword, MAX_LEN, Rank};
use crate::packed::{FrontCoder, sort_prefix};
use crate::segment::index::terms::bound_key;
use crate::segment::text::codebook::KindCounts;
use crate::text::{self, Kind, Tokens};

/// In place of a term: for the boundary of a field, and for any other token that is not a word.
const BOUNDARY: u32 = u32::MAX - 1;
const NO_TERM: u32 = u32::MAX;

/// All that coding needs to know of a token, in one place in memory.
#[derive(Clone, Copy, Default)]
pub(super) struct Coding {
    pub(super) codeword: Codeword,
    pub(super) term: u32,
    /// Twice the token's length, plus one if it is spaced.
    len_and_spaced: u32,
}

impl Coding {
    #[inline(always)]
    pub(super) fn is_word(&self) -> bool {
        self.term < BOUNDARY
    }

    #[inline(always)]
    pub(super) fn is_boundary(&self) -> bool {
        self.term == BOUNDARY
    }

    #[inline(always)]
    pub(super) fn len(&self) -> u32 {
        self.len_and_spaced >> 1
    }

    /// 1 if the token is spaced, else 0.
    #[inline(always)]
    pub(super) fn spaced(&self) -> u32 {
        self.len_and_spaced & 1
    }
}

#[derive(Clone)]
struct Word {
    key: SmallVec<[u8; 16]>,
    id: u32,
}

pub(super) struct Lexicon {
    pub(super) code: Code,
    /// The size that the coded text will have.
    pub(super) coded_len: u64,
    pub(super) kinds: KindCounts,
    /// By token number.
    pub(super) codings: Vec<Coding>,
    /// The words sorted by key, their ranks, and where each term starts among them.
    words: Vec<Word>,
    ranks: Vec<Rank>,
    term_starts: Vec<u32>,
}

impl Lexicon {
    /// The lexicon of the tokens with a frequency, and their strings in the order of their ranks.
    pub(super) fn build(tokens: &Tokens, frequencies: &[u32]) -> (Lexicon, FrontCoder) {
        let used: Vec<u32> =
            (0..).zip(frequencies).filter(|token| *token.1 > 0).map(|token| token.0).collect();
        let (ranking, (words, term_starts)) =
            rayon::join(|| Ranking::new(tokens, frequencies, &used), || sort_words(tokens, &used));

        let mut codings: Vec<Coding> = (ranking.ranks.par_iter().enumerate())
            .map(|(id, &rank)| {
                let (kind, bytes) = tokens.get(id as u32);
                let len_and_spaced = (bytes.len() as u32) << 1 | u32::from(kind.is_spaced());
                let term = if kind == Kind::Boundary { BOUNDARY } else { NO_TERM };
                Coding { codeword: ranking.code.encode(rank), term, len_and_spaced }
            })
            .collect();
        for (term, range) in (0..).zip(term_starts.windows(2)) {
            for word in &words[range[0] as usize..range[1] as usize] {
                codings[word.id as usize].term = term;
            }
        }
        let Ranking { code, coded_len, kinds, ranks, strings } = ranking;
        let ranks = words.iter().map(|word| ranks[word.id as usize]).collect();
        (Lexicon { code, coded_len, kinds, codings, words, ranks, term_starts }, strings)
    }

    pub(super) fn term_count(&self) -> usize {
        self.term_starts.len() - 1
    }

    /// A term's key, and the ranks of its tokens in order.
    pub(super) fn term(&self, term: usize) -> (&[u8], SmallVec<[Rank; 8]>) {
        let range: Range<usize> =
            self.term_starts[term] as usize..self.term_starts[term + 1] as usize;
        let mut ranks = SmallVec::from_slice(&self.ranks[range.clone()]);
        ranks.sort_unstable();
        (&self.words[range.start].key, ranks)
    }
}

struct Ranking {
    code: Code,
    coded_len: u64,
    kinds: KindCounts,
    ranks: Vec<Rank>,
    strings: FrontCoder,
}

impl Ranking {
    /// Frequency decides only the length of a codeword. Within a length, tokens are in the order
    /// of their kinds and bytes. That order also breaks ties of frequency, so the result does
    /// not depend on how the tokens were numbered.
    fn new(tokens: &Tokens, frequencies: &[u32], used: &[u32]) -> Ranking {
        let prefix = |id| (tokens.get(id).0 as u64) << 61 | sort_prefix(tokens.get(id).1) >> 3;
        let mut sorted: Vec<(u64, u32)> = used.iter().map(|&id| (prefix(id), id)).collect();
        sorted.par_sort_unstable_by(|a, b| {
            a.0.cmp(&b.0).then_with(|| tokens.get(a.1).cmp(&tokens.get(b.1)))
        });

        let falling =
            |place: usize| u64::from(!frequencies[sorted[place].1 as usize]) << 32 | place as u64;
        let mut by_frequency: Vec<u64> = (0..sorted.len()).map(falling).collect();
        by_frequency.par_sort_unstable();
        let (code, coded_len) = dense::best_code(by_frequency.iter().map(|key| !key >> 32));

        let mut ranks = vec![Rank::default(); tokens.len()];
        let (mut kinds, mut strings) = (KindCounts::default(), FrontCoder::default());
        for len in 1..=MAX_LEN {
            let [first, end] =
                [len - 1, len].map(|len| code.capacity(len).min(sorted.len() as u64) as usize);
            let mut chosen = vec![false; if first < end { sorted.len() } else { 0 }];
            by_frequency[first..end].iter().for_each(|&key| chosen[key as u32 as usize] = true);
            let ids = sorted.iter().zip(chosen).filter(|token| token.1).map(|token| token.0.1);
            for (rank, id) in (first as u32..).zip(ids) {
                let (kind, bytes) = tokens.get(id);
                ranks[id as usize] = Rank(rank);
                kinds[len - 1][kind as usize] += 1;
                strings.push(bytes);
            }
        }
        Ranking { code, coded_len, kinds, ranks, strings }
    }
}

/// The words among `used` with their keys, sorted by those, and where each key starts.
fn sort_words(tokens: &Tokens, used: &[u32]) -> (Vec<Word>, Vec<u32>) {
    let ids: Vec<u32> = used.iter().copied().filter(|&id| tokens.get(id).0.is_word()).collect();
    let words: Vec<Word> = (ids.par_iter())
        .map_init(Vec::new, |key, &id| {
            key.clear();
            text::fold_into(tokens.get(id).1, key);
            bound_key(key);
            Word { key: SmallVec::from_slice(key), id }
        })
        .collect();
    let compare = |a: &(u64, u32), b: &(u64, u32)| {
        a.0.cmp(&b.0).then_with(|| words[a.1 as usize].key[..].cmp(&words[b.1 as usize].key[..]))
    };
    let mut order: Vec<(u64, u32)> =
        words.iter().map(|word| sort_prefix(&word.key)).zip(0..).collect();
    order.par_sort_unstable_by(compare);
    let is_start =
        |&at: &usize| at == 0 || at == order.len() || compare(&order[at - 1], &order[at]).is_ne();
    let term_starts = (0..=order.len()).filter(is_start).map(|at| at as u32).collect();
    (order.par_iter().map(|word| words[word.1 as usize].clone()).collect(), term_starts)
}
