//! Finds the anchor with a vector filter on its last two bytes and on the byte that follows.
//!
//! A stretch is a few cache lines at a random place. Taken one by one, each would cost a wait for
//! memory and a mispredicted loop. So stretches are cut into windows of 64 bytes, and a whole
//! group of windows is filtered, with no branch, while the next group is fetched.

use super::{Pattern, Stretch};
use crate::packed::ones;
use crate::segment::Codebook;
use crate::simd::{self, Filter};

/// The windows in a group: one for each bit of a word.
const GROUP: usize = 64;
/// The windows that are listed at a time: about as many as a block has.
const STRIDE: usize = 8;

/// Where some windows start, and the stretch that each is in.
struct Group {
    len: usize,
    starts: [usize; GROUP + STRIDE],
    stretches: [u32; GROUP + STRIDE],
}

/// How far the stretches have been cut into windows.
#[derive(Clone, Copy, Default)]
struct Cursor {
    stretch: usize,
    offset: usize,
}

impl Group {
    #[inline(always)]
    fn fill(&mut self, stretches: &[Stretch], cursor: &mut Cursor) {
        let (mut len, Cursor { mut stretch, mut offset }) = (0, *cursor);
        while let Some(Stretch { text, .. }) = stretches.get(stretch).filter(|_| len < GROUP) {
            let start = text.start + offset;
            for place in 0..STRIDE {
                self.starts[len + place] = start + 64 * place;
                self.stretches[len + place] = stretch as u32;
            }
            let left = text.end.saturating_sub(start).div_ceil(64);
            let taken = left.min(STRIDE).min(GROUP - len);
            len += taken;
            stretch += usize::from(taken == left);
            offset = std::hint::select_unpredictable(taken == left, 0, offset + 64 * taken);
        }
        (self.len, *cursor) = (len, Cursor { stretch, offset });
    }

    #[inline(always)]
    fn starts(&self) -> &[usize] {
        &self.starts[..self.len]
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
        let (mut cursor, mut accepted, mut left) = (Cursor::default(), [0; GROUP], usize::MAX);
        current.fill(stretches, &mut cursor);
        current.starts().iter().for_each(|&start| simd::prefetch_window(text, start));
        while current.len > 0 {
            next.fill(stretches, &mut cursor);
            let occupied = self.0.apply(text, current.starts(), next.starts(), &mut accepted);
            for window in ones(occupied).map(|window| window as usize % GROUP) {
                let (start, stretch) = (current.starts[window], current.stretches[window] as usize);
                let inside =
                    u64::MAX >> 64usize.saturating_sub(stretches[stretch].text.end - start);
                for last in ones(accepted[window] & inside) {
                    if stretch == left || !visit(stretch, start + last as usize + 1) {
                        left = stretch;
                        break;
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
