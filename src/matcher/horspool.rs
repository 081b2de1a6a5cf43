//! Set-Horspool over the anchor's codewords.
//!
//! Any separator may stand between two words of a phrase, so the longest run of bytes that
//! every match shares is one codeword and the first byte of the token after it. That is the
//! window; with codewords of several lengths, it covers the tail that the shortest has.

use std::ops::{ControlFlow, Range};

use super::Pattern;
use crate::segment::{Codebook, Coded};
use crate::simd::ByteClass;

pub(super) struct Horspool {
    /// How far the window can move, by the byte in its last place.
    shifts: [u8; 256],
    /// The length of the shortest codeword.
    tail: usize,
    /// The bytes that a codeword can end with, and those that can follow.
    last: ByteClass,
    after: ByteClass,
}

impl Horspool {
    pub(super) fn new(pattern: &Pattern, codebook: &Codebook) -> Horspool {
        let mut tail = crate::dense::MAX_LEN;
        pattern.anchor_set().for_each(|rank| tail = tail.min(codebook.code.encode(rank).len()));
        let (mut shifts, mut last) = ([tail as u8 + 1; 256], ByteClass::default());
        pattern.anchor_set().for_each(|rank| {
            let codeword = codebook.code.encode(rank);
            for (&byte, shift) in codeword.bytes().iter().rev().zip(1..=tail as u8) {
                shifts[usize::from(byte)] = shifts[usize::from(byte)].min(shift);
            }
            last.insert(codeword.bytes()[codeword.len() - 1]);
        });
        Horspool { shifts, tail, last, after: pattern.after_anchor(codebook) }
    }

    pub(super) fn find(
        &self,
        coded: &Coded<'_>,
        range: Range<usize>,
        visit: &mut dyn FnMut(usize) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        // The window's last place is the byte after the codeword.
        let mut end = range.start + self.tail;
        while let Some(&[last, after]) = coded.text.get(end - 1..=end).filter(|_| end <= range.end)
        {
            if self.last.contains(last) && self.after.contains(after) {
                visit(end)?;
            }
            // The byte after the range may be unchecked, but any shift from there ends the loop.
            end += usize::from(self.shifts[usize::from(after)]);
        }
        ControlFlow::Continue(())
    }
}
