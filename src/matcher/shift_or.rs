//! Shift-Or over tokens: each has a mask of the slots that it cannot fill.
//!
//! Its speed does not depend on how many tokens a slot has, so it serves wide word patterns.

use std::ops::{ControlFlow, Range};

use super::{Pattern, TokenSet};
use crate::segment::{Codebook, Coded};
use crate::text::Kind;

/// The slots that fit the state. The rest of a longer phrase is left to the final check.
const MAX_SLOTS: usize = 64;

pub(super) struct ShiftOr {
    /// By rank, modulo the length. For a small pattern several ranks share a mask, which keeps
    /// the table in the cache and lets a few more places through to the final check.
    masks: Vec<u64>,
    /// The numbers of slots in the state before the anchor and after it.
    before: usize,
    after: usize,
}

impl ShiftOr {
    pub(super) fn new(pattern: &Pattern, codebook: &Codebook) -> ShiftOr {
        let before = pattern.anchor.min(MAX_SLOTS - 1);
        let slots = &pattern.slots[pattern.anchor - before..];
        let slots = &slots[..slots.len().min(MAX_SLOTS)];
        let (mut blank, mut widest) = (u64::MAX, 0);
        for (bit, slot) in slots.iter().enumerate() {
            match slot {
                TokenSet::AnyWord => blank &= !(1 << bit),
                _ => widest = widest.max(slot.len()),
            }
        }
        let len = (widest * 256).min(codebook.len()).next_power_of_two();
        let mut masks = vec![blank; len];
        for (bit, slot) in slots.iter().enumerate() {
            slot.for_each(|rank| masks[rank.index() % len] &= !(1 << bit));
        }
        ShiftOr { masks, before, after: slots.len() - 1 - before }
    }

    pub(super) fn find(
        &self,
        coded: &Coded<'_>,
        range: Range<usize>,
        visit: &mut dyn FnMut(usize) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let (codebook, found) = (coded.codebook, 1 << (self.before + self.after));
        let earlier = std::iter::successors(coded.previous_word(range.start), |word| {
            coded.previous_word(word.start)
        });
        let start = earlier.take(self.before).last().map_or(range.start, |word| word.start);
        // The ends of the latest words, among which a match's anchor is.
        let mut ends = [0; MAX_SLOTS];
        let (mut state, mut words, mut past_range) = (u64::MAX, 0, 0);
        let lone_slot = self.before + self.after == 0;
        for token in coded.tokens(start) {
            if token.start >= range.end && past_range >= self.after {
                break;
            }
            if !lone_slot && !codebook.reaches(token, Kind::Word) {
                state |= if codebook.reaches(token, Kind::Boundary) { u64::MAX } else { 0 };
                continue;
            }
            state = state << 1 | self.masks[token.rank.index() & (self.masks.len() - 1)];
            ends[words % MAX_SLOTS] = token.end;
            if state & found == 0 {
                let end = ends[(words - self.after) % MAX_SLOTS];
                if range.start < end && end <= range.end {
                    visit(end)?;
                }
            }
            words += 1;
            past_range += usize::from(token.start >= range.end);
        }
        ControlFlow::Continue(())
    }
}
