//! Finds the anchor with a vector filter on its last two bytes and on the byte that follows.

use std::ops::{ControlFlow, Range};

use super::Pattern;
use crate::segment::{Codebook, Coded};
use crate::simd::Filter;

pub(super) struct Simd(Filter);

impl Simd {
    pub(super) fn new(pattern: &Pattern, codebook: &Codebook) -> Simd {
        // The next word's first byte is what keeps pairs of common words cheap.
        let mut filter = Filter::new(pattern.after_anchor(codebook));
        pattern.anchor_set().for_each(|rank| match *codebook.code.encode(rank).bytes() {
            [.., before, last] => filter.allow_pair(before, last),
            [only] => filter.allow_after_range(codebook.code.continuers(), only),
            [] => {}
        });
        Simd(filter)
    }

    #[inline(always)]
    pub(super) fn find(
        &self,
        coded: &Coded<'_>,
        range: Range<usize>,
        mut visit: impl FnMut(usize) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        self.0.scan(
            coded.text,
            range,
            #[inline(always)]
            |last| visit(last + 1),
        )
    }
}
