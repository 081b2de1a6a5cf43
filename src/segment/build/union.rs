//! Joins vocabularies. It takes a third of an interner's memory, since a slot holds only a number.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;

use crate::segment::huge::HugeVec;
use crate::simd;
use crate::text::{Kind, Tokens};

/// How far ahead of a look-up its token is asked for. Its slot is asked for twice as early.
const LOOKAHEAD: usize = 8;

pub(super) struct Union {
    pub(super) tokens: Tokens,
    /// One more than the number of a token, at or after the place of its hash; or 0. At most half
    /// are in use.
    slots: HugeVec<u32>,
    hasher: RandomState,
}

impl Union {
    pub(super) fn new() -> Union {
        Union {
            tokens: Tokens::default(),
            slots: HugeVec::zeroed(0),
            hasher: RandomState::default(),
        }
    }

    fn home(&self, (kind, bytes): (Kind, &[u8])) -> usize {
        self.hasher.hash_one((kind as u8, bytes)) as usize & (self.slots.len() - 1)
    }

    /// Makes room for so many tokens in all.
    pub(super) fn reserve(&mut self, len: usize) {
        if 2 * len <= self.slots.len() {
            return;
        }
        // The old table goes first, as the tokens are all that the new one needs.
        self.slots = HugeVec::zeroed(0);
        self.slots = HugeVec::zeroed((2 * len).next_power_of_two());
        for first in (0..self.tokens.len() as u32).step_by(64) {
            let ids = first..(first + 64).min(self.tokens.len() as u32);
            let homes = Vec::from_iter(ids.clone().map(|id| self.home(self.tokens.get(id))));
            let (slots, mask) = (&mut *self.slots, 2 * len.next_power_of_two() - 1);
            homes.iter().for_each(|&home| simd::prefetch(slots, home));
            for (id, mut place) in ids.zip(homes) {
                while slots[place] != 0 {
                    place = (place + 1) & mask;
                }
                slots[place] = id + 1;
            }
        }
    }

    /// Gives `visit` the number of each of `more`, which is new if the token is.
    pub(super) fn add(&mut self, more: &Tokens, mut visit: impl FnMut(u32)) {
        self.reserve(self.tokens.len() + more.len());
        let homes = Vec::from_iter((0..more.len() as u32).map(|id| self.home(more.get(id))));
        let (slots, tokens) = (&mut *self.slots, &mut self.tokens);
        for (index, mut place) in homes.iter().copied().enumerate() {
            let ahead = |steps: usize| homes[(index + steps).min(homes.len() - 1)];
            simd::prefetch(slots, ahead(2 * LOOKAHEAD));
            tokens.prefetch(slots[ahead(LOOKAHEAD)].wrapping_sub(1));
            let token @ (kind, bytes) = more.get(index as u32);
            while slots[place] != 0 && tokens.get(slots[place] - 1) != token {
                place = (place + 1) & (slots.len() - 1);
            }
            if slots[place] == 0 {
                tokens.push(kind, bytes);
                slots[place] = tokens.len() as u32;
            }
            visit(slots[place] - 1);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;

    #[test]
    fn tokens_are_numbered_as_by_a_hash_map() {
        let mut random = fastrand::Rng::with_seed(46);
        let (mut union, mut known) = (Union::new(), HashMap::new());
        for _ in 0..50 {
            let (mut more, mut expected, mut found) = (Tokens::default(), Vec::new(), Vec::new());
            for _ in 0..random.usize(..400) {
                let kind = Kind::ALL[random.usize(..2)];
                let text = random.u32(..1000).to_string().repeat(random.usize(..8));
                more.push(kind, text.as_bytes());
                let next = known.len() as u32;
                expected.push(*known.entry((kind as u8, text)).or_insert(next));
            }
            union.add(&more, |id| found.push(id));
            assert_eq!(found, expected);
        }
    }
}
