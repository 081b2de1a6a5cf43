//! Gives every token its rank.

use std::cmp::Reverse;

use rayon::prelude::*;

use crate::dense::{self, Code, MAX_LEN, Rank};
use crate::packed::sort_prefix;
use crate::segment::huge::HugeVec;
use crate::segment::scratch::{Scratch, Spool};
use crate::segment::strings::StringsWriter;
use crate::segment::text::codebook::KindCounts;
use crate::simd;
use crate::text::{Kind, Tokens};

/// In place of a term: for the boundary of a field, and for any other token that is not a word.
pub(super) const BOUNDARY: u32 = u32::MAX - 1;
const NO_TERM: u32 = u32::MAX;

/// All that coding needs to know of a token, in one place in memory.
#[derive(Clone, Copy)]
pub(super) struct Coding(pub(super) StoredCoding);

/// Its codeword, padded and with the length on top; and its term, twice its length, and whether it
/// is spaced.
pub(super) type StoredCoding = [u64; 2];

impl Coding {
    #[inline(always)]
    pub(super) fn codeword(self) -> u64 {
        self.0[0]
    }

    #[inline(always)]
    pub(super) fn term(self) -> u32 {
        (self.0[1] >> 32) as u32
    }

    #[inline(always)]
    pub(super) fn len(self) -> u32 {
        self.0[1] as u32 >> 1
    }

    /// 1 if the token is spaced, else 0.
    #[inline(always)]
    pub(super) fn spaced(self) -> u32 {
        self.0[1] as u32 & 1
    }
}

/// A token's number, after the start of what it is sorted by.
#[derive(Clone, Copy)]
#[repr(C, packed(4))]
pub(super) struct Keyed {
    pub(super) prefix: u64,
    pub(super) id: u32,
}

impl Keyed {
    /// Each token that has a count and `is_wanted`, with no prefix yet.
    pub(super) fn all(counts: &[u32], is_wanted: impl Fn(u32) -> bool) -> Vec<Keyed> {
        let mut all = Vec::with_capacity(counts.len());
        let ids = (0..).zip(counts).filter(|&(id, &count)| count > 0 && is_wanted(id));
        all.extend(ids.map(|(id, _)| Keyed { prefix: 0, id }));
        all
    }

    /// Cuts sorted tokens into runs for one thread each. No prefix is in two of them.
    pub(super) fn jobs(mut rest: &[Keyed]) -> impl Iterator<Item = &[Keyed]> {
        std::iter::from_fn(move || {
            let last = rest.get(1 << 13).or(rest.last())?.prefix;
            rest.split_off(..rest.partition_point(|word| word.prefix <= last))
        })
    }
}

pub(super) struct Lexicon {
    pub(super) code: Code,
    /// The size that the coded text will have.
    pub(super) coded_len: u64,
    pub(super) kinds: KindCounts,
    /// By token number.
    pub(super) ranks: Vec<u32>,
    /// The tokens, by rank.
    pub(super) strings: StringsWriter,
    /// Their counts, for a draft.
    pub(super) counts: Spool,
}

impl Lexicon {
    /// The lexicon of the tokens that have a count.
    ///
    /// Frequency decides only the length of a codeword. Within a length, tokens are in the order
    /// of their kinds and bytes. That order also breaks ties of frequency, so the result does
    /// not depend on how the tokens were numbered. Only a draft leaves them unsorted within a kind.
    pub(super) fn new(
        tokens: &Tokens,
        counts: &[u32],
        is_draft: bool,
        scratch: &Scratch,
    ) -> Lexicon {
        let mut falling = Vec::from_iter(counts.iter().copied().filter(|&count| count > 0));
        falling.par_sort_unstable_by_key(|&count| Reverse(count));
        let (code, coded_len) = dense::best_code(falling.iter().map(|&count| count.into()));
        // For each length: the least count that has it, and how many tokens of that count do.
        let cutoffs = Vec::from_iter((1..=MAX_LEN).filter_map(|len| {
            let [first, end] = [len - 1, len].map(|it| code.capacity(it).min(falling.len() as u64));
            let own = &falling[first as usize..end as usize];
            let least = *own.last()?;
            Some((u64::from(least), own.len() - own.partition_point(|&count| count > least)))
        }));
        drop(falling);

        let mut sorted = Keyed::all(counts, |_| true);
        sorted.par_iter_mut().for_each(|token| {
            let (kind, bytes) = tokens.get(token.id);
            token.prefix = (kind as u64) << 61
                | if is_draft { token.id.into() } else { sort_prefix(bytes) >> 3 };
        });
        sorted.par_sort_unstable_by(|&a, &b| {
            { a.prefix }.cmp(&{ b.prefix }).then_with(|| tokens.get(a.id).cmp(&tokens.get(b.id)))
        });
        sorted.par_iter_mut().for_each(|token| token.prefix = counts[token.id as usize].into());

        let (mut ranks, mut next) = (vec![0; tokens.len()], 0);
        let (mut kinds, mut strings, mut by_rank) =
            (KindCounts::default(), StringsWriter::new(scratch), scratch.spool());
        for (kinds, (least, mut ties)) in kinds.iter_mut().zip(cutoffs) {
            let mut kept = 0;
            for at in 0..sorted.len() {
                let token @ Keyed { prefix: count, id } = sorted[at];
                if count < least || count == least && ties == 0 {
                    sorted[kept] = token;
                    kept += 1;
                    continue;
                }
                if let Some(&Keyed { id, .. }) = sorted.get(at + 16) {
                    tokens.prefetch(id);
                    simd::prefetch(&ranks, id as usize);
                }
                let (kind, bytes) = tokens.get(id);
                ties -= usize::from(count == least);
                (ranks[id as usize], next) = (next, next + 1);
                kinds[kind as usize] += 1;

                strings.push(bytes);
                if is_draft {
                    by_rank.push(count);
                }
            }
            sorted.truncate(kept);
        }
        Lexicon { code, coded_len, kinds, ranks, strings, counts: by_rank }
    }

    /// The coding of each token, given the term of each rank, if there are terms.
    pub(super) fn codings(&self, tokens: &Tokens, terms: &[u32]) -> HugeVec<StoredCoding> {
        let mut codings = HugeVec::zeroed(tokens.len());
        codings.par_iter_mut().zip(&self.ranks).enumerate().for_each(|(id, (coding, &rank))| {
            let (kind, bytes) = tokens.get(id as u32);
            let term = match kind {
                Kind::Boundary => BOUNDARY,
                _ if kind.is_word() => terms.get(rank as usize).copied().unwrap_or(0),
                _ => NO_TERM,
            };
            let codeword = u64::from_le_bytes(*self.code.encode(Rank(rank)).padded());
            let shape =
                (crate::text::written(bytes).len() as u64) << 1 | u64::from(kind.is_spaced());
            *coding = [codeword, u64::from(term) << 32 | shape];
        });
        codings
    }

    /// The length of the longest codeword.
    pub(super) fn longest(&self) -> usize {
        self.kinds.iter().filter(|kinds| kinds.iter().any(|&count| count > 0)).count()
    }
}
