//! Finds the anchor with a vector filter on its last two bytes and on the byte that follows.
//!
//! A stretch is a few cache lines at a random place. Taken one by one, each would cost a wait for
//! memory and a mispredicted loop. So stretches are cut into windows of 64 bytes, and a whole
//! group of windows is filtered, with no branch, while the next group is fetched.

use super::{Pattern, Stretch};
use crate::packed::ones;
use crate::segment::Codebook;
use crate::simd::{self, Filter};

/// The windows in a group. Two groups stay within the first-level cache.
const GROUP: usize = 96;
/// The windows that are listed at a time: as many as a block has, or a few more.
const STRIDE: usize = 6;

/// Where some windows start, and the stretch that each is in.
struct Group {
    len: usize,
    starts: [usize; GROUP + STRIDE],
    stretches: [u32; GROUP + STRIDE],
}

/// How far the stretches have been cut into windows.
#[derive(Default)]
struct Cursor {
    stretch: usize,
    offset: usize,
}

impl Group {
    #[inline(always)]
    fn fill(&mut self, text: &[u8], stretches: &[Stretch], cursor: &mut Cursor) {
        self.len = 0;
        while let Some(stretch) = stretches.get(cursor.stretch).filter(|_| self.len < GROUP) {
            let (start, end) = (stretch.text.start + cursor.offset, stretch.text.end);
            for place in 0..STRIDE {
                self.starts[self.len + place] = start + 64 * place;
                self.stretches[self.len + place] = cursor.stretch as u32;
            }
            let windows = end.saturating_sub(start).div_ceil(64).min(STRIDE);
            for line in 0..=STRIDE {
                simd::prefetch(
                    text,
                    (start + 64 * line.min(windows)).wrapping_sub(usize::from(line == 0)),
                );
            }
            self.len += windows;
            let is_done = start + 64 * STRIDE >= end;
            cursor.stretch += usize::from(is_done);
            cursor.offset = if is_done { 0 } else { cursor.offset + 64 * STRIDE };
        }
    }
}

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
        text: &[u8],
        stretches: &[Stretch],
        mut visit: impl FnMut(usize, usize) -> bool,
    ) {
        let mut groups = [(); 2].map(|()| Group {
            len: 0,
            starts: [0; GROUP + STRIDE],
            stretches: [0; GROUP + STRIDE],
        });
        let [mut current, mut next] = groups.each_mut();
        let (mut cursor, mut accepted, mut left) = (Cursor::default(), [0; 128], usize::MAX);
        current.fill(text, stretches, &mut cursor);
        while current.len > 0 {
            next.fill(text, stretches, &mut cursor);
            accepted[current.len..].fill(0);
            self.0.apply(text, &current.starts[..current.len], &mut accepted);
            for (half, first) in accepted.as_chunks::<64>().0.iter().zip([0, 64]) {
                let occupied = half
                    .iter()
                    .zip(0..)
                    .fold(0, |bits, (&places, bit)| bits | u64::from(places != 0) << bit);
                for window in ones(occupied).map(|window| first + window as usize) {
                    let (start, stretch) =
                        (current.starts[window], current.stretches[window] as usize);
                    let inside =
                        u64::MAX >> 64usize.saturating_sub(stretches[stretch].text.end - start);
                    for last in ones(accepted[window] & inside) {
                        if stretch == left || !visit(stretch, start + last as usize + 1) {
                            left = stretch;
                            break;
                        }
                    }
                }
            }
            if cursor.stretch == left {
                cursor = Cursor { stretch: left + 1, offset: 0 };
            }
            std::mem::swap(&mut current, &mut next);
        }
    }
}
