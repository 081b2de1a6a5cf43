//! The tokens that one word of a query stands for.

use std::sync::Arc;

use smallvec::SmallVec;

use crate::dense::Rank;
use crate::packed::ones;

const FEW: usize = 8;
/// Up to this many ranks are compared faster than a bitmap of the vocabulary is made.
const SEVERAL: usize = 64;

/// Pads a small set. No vocabulary reaches it.
const NONE: u32 = u32::MAX;

#[derive(Clone, Debug)]
pub(crate) enum TokenSet {
    /// Compared all at once: a word in its few spellings.
    Few([u32; FEW]),
    /// A short word can have dozens of spellings, with all their accents.
    Several(Arc<[u32]>),
    /// One bit for each rank, and the number of them that are set.
    Many(Arc<[u64]>, usize),
    AnyWord,
}

impl TokenSet {
    #[inline]
    pub(crate) fn new(ranks: impl IntoIterator<Item = Rank>) -> TokenSet {
        let (mut ranks, mut few) = (ranks.into_iter(), [NONE; FEW]);
        few.iter_mut().zip(ranks.by_ref()).for_each(|(place, rank)| *place = rank.0);
        let Some(next) = ranks.next().filter(|_| few[FEW - 1] != NONE) else {
            return TokenSet::Few(few);
        };
        TokenSet::larger(few.into_iter().chain([next.0]).chain(ranks.map(|rank| rank.0)).collect())
    }

    fn larger(ranks: SmallVec<[u32; SEVERAL]>) -> TokenSet {
        if ranks.len() <= SEVERAL {
            return TokenSet::Several(ranks[..].into());
        }
        let mut bits = Vec::new();
        for rank in ranks.into_iter().map(Rank) {
            bits.resize(bits.len().max(rank.index() / 64 + 1), 0u64);
            bits[rank.index() / 64] |= 1 << (rank.0 % 64);
        }
        let len = bits.iter().map(|word| word.count_ones() as usize).sum();
        TokenSet::Many(bits.into(), len)
    }

    /// Whether the set holds `rank`, which for `AnyWord` must be that of a word.
    #[inline(always)]
    pub(crate) fn contains(&self, rank: Rank) -> bool {
        match self {
            TokenSet::Few(few) => few.iter().fold(false, |found, &other| found | (other == rank.0)),
            TokenSet::Several(ranks) => ranks.contains(&rank.0),
            TokenSet::Many(bits, _) => {
                bits.get(rank.index() / 64).is_some_and(|word| word >> (rank.0 % 64) & 1 != 0)
            }
            TokenSet::AnyWord => true,
        }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        match self {
            TokenSet::Few(few) => few.iter().filter(|&&rank| rank != NONE).count(),
            TokenSet::Several(ranks) => ranks.len(),
            TokenSet::Many(_, len) => *len,
            TokenSet::AnyWord => usize::MAX,
        }
    }

    /// Calls `visit` with each rank. `AnyWord` lists none.
    #[inline]
    pub(crate) fn for_each(&self, mut visit: impl FnMut(Rank)) {
        match self {
            TokenSet::Few(few) => {
                few.iter().take_while(|&&rank| rank != NONE).for_each(|&rank| visit(Rank(rank)))
            }
            TokenSet::Several(ranks) => ranks.iter().for_each(|&rank| visit(Rank(rank))),
            TokenSet::Many(bits, _) => {
                for (index, &word) in (0..).zip(bits.iter()) {
                    ones(word).for_each(|bit| visit(Rank(64 * index + bit)));
                }
            }
            TokenSet::AnyWord => {}
        }
    }
}
