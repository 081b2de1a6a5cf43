//! The Shift-Or automaton over words, for any number of phrases at once.
//!
//! Its bits are the complement of the textbook's: a slot's bit is set while the phrase matches up
//! to that slot. Masks and states are then mostly zeros, and only their other limbs are kept, so
//! a step costs no more for a thousand phrases than for those that have the word.

use super::patterns::{Patterns, Slot};
use crate::packed::ones;

/// The index of a group of 64 slots, and a bit for each.
pub(super) type Limb = (u32, u64);

/// The mask of `slots`, which must be sorted.
pub(super) fn mask_of(slots: &[u32]) -> Box<[Limb]> {
    let bits = |limb: &[u32]| limb.iter().fold(0, |bits, slot| bits | 1 << (slot % 64));
    slots.chunk_by(|a, b| a / 64 == b / 64).map(|limb| (limb[0] / 64, bits(limb))).collect()
}

pub(super) fn slots_of(mask: &[Limb]) -> impl Iterator<Item = usize> {
    mask.iter().flat_map(|&(limb, bits)| ones(bits).map(move |bit| (64 * limb + bit) as usize))
}

pub(super) struct Automaton {
    /// By limb: the slots that start a phrase, those that end one, and those with punctuation
    /// before them.
    firsts: Vec<u64>,
    lasts: Vec<u64>,
    guarded: Vec<u64>,
    /// The state, after one limb of zeros.
    bits: Vec<u64>,
    /// Its limbs that are not zero.
    live: Vec<Limb>,
    next: Vec<Limb>,
}

impl Automaton {
    pub(super) fn new(patterns: &Patterns) -> Automaton {
        let limbs = |test: fn(&Slot) -> bool| -> Vec<u64> {
            let push = |bits, slot| bits << 1 | u64::from(test(slot));
            patterns.slots.chunks(64).map(|limb| limb.iter().rev().fold(0, push)).collect()
        };
        Automaton {
            firsts: limbs(|slot| slot.depth == 0),
            lasts: limbs(|slot| slot.after.is_some()),
            guarded: limbs(|slot| slot.before.is_some()),
            bits: vec![0; 1 + patterns.slots.len().div_ceil(64)],
            live: Vec::new(),
            next: Vec::new(),
        }
    }

    /// The slots up to which a phrase matches.
    #[inline(always)]
    pub(super) fn live(&self) -> &[Limb] {
        &self.live
    }

    #[inline(always)]
    pub(super) fn clear(&mut self) {
        self.live.drain(..).for_each(|(limb, _)| self.bits[limb as usize + 1] = 0);
    }

    /// Reads a word that fills the slots of `mask`. `admits` is asked about those with
    /// punctuation before them. Returns whether the word is the last of some phrase.
    #[inline(always)]
    pub(super) fn step(&mut self, mask: &[Limb], admits: impl Fn(usize) -> bool) -> bool {
        let mut ended = 0;
        for &(limb, filled) in mask {
            let at = limb as usize;
            let mut bits =
                (self.bits[at + 1] << 1 | self.bits[at] >> 63 | self.firsts[at]) & filled;
            for bit in ones(bits & self.guarded[at]) {
                bits &= !(u64::from(!admits(64 * at + bit as usize)) << bit);
            }
            ended |= bits & self.lasts[at];
            if bits != 0 {
                self.next.push((limb, bits));
            }
        }
        self.clear();
        std::mem::swap(&mut self.live, &mut self.next);
        self.live.iter().for_each(|&(limb, bits)| self.bits[limb as usize + 1] = bits);
        ended != 0
    }
}
