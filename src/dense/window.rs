//! Decodes the codewords of 64 bytes at once: the first of a decoder's two passes.

use std::ops::Range;

use super::Code;
use crate::simd;

/// The bytes whose ranks are worked out at once.
pub(crate) const WINDOW: usize = 64;
/// The bytes before a window that are looked at.
const LOOK_BACK: usize = 3;

impl Code {
    /// Fills the start of `ranks` with those of the codewords that end in `range`, and gives
    /// their number. The range is whole windows, or ends with `coded`; `ranks` has room for them.
    /// `visit` is told for each window how many end before it, and at which of its bytes one does.
    #[inline(always)]
    pub(crate) fn list_ranks<const CONTINUERS: usize>(
        self,
        coded: &[u8],
        range: Range<usize>,
        ranks: &mut [u32],
        mut visit: impl FnMut(usize, u64),
    ) -> usize {
        let mut len = 0;
        for start in range.step_by(WINDOW) {
            let (ended, stoppers) = self.window_ranks::<CONTINUERS>(coded, start);
            let Some(room) = ranks[len..].first_chunk_mut() else { break };
            simd::keep(&ended, stoppers, room);
            visit(len, stoppers);
            len += stoppers.count_ones() as usize;
        }
        len
    }

    /// For the window at `start`: the rank that each byte ends if it is a stopper, and which are.
    /// No codeword may have more than `CONTINUERS` continuers, which is 2 or 3.
    #[inline(always)]
    fn window_ranks<const CONTINUERS: usize>(
        self,
        coded: &[u8],
        start: usize,
    ) -> ([u32; WINDOW], u64) {
        let mut padded = [0xFF; LOOK_BACK + WINDOW];
        let len = (coded.len() - start).min(WINDOW);
        let inside = start.checked_sub(LOOK_BACK).and_then(|from| coded[from..].first_chunk());
        let bytes: &[u8; LOOK_BACK + WINDOW] = inside.unwrap_or_else(|| {
            let back = start.min(LOOK_BACK);
            padded[LOOK_BACK - back..LOOK_BACK + len]
                .copy_from_slice(&coded[start - back..start + len]);
            &padded
        });
        let (s, c) = (self.stoppers(), u32::from(self.continuers()));
        let (mut prefixes, mut ranks) = ([0u16; WINDOW], [0; WINDOW]);
        // Two continuers fit 16 bits, of which a vector holds twice as many.
        for (at, prefix) in prefixes.iter_mut().enumerate() {
            let step = |prefix: u16, byte: u8| {
                let continued = prefix.wrapping_mul(c as u16).wrapping_add(u16::from(byte) + 1);
                continued & u16::from(byte < c as u8).wrapping_neg()
            };
            *prefix = step(
                step(0, bytes[at + LOOK_BACK - CONTINUERS]),
                bytes[at + LOOK_BACK - CONTINUERS + 1],
            );
        }
        for (at, rank) in ranks.iter_mut().enumerate() {
            let (mut prefix, third) = (u32::from(prefixes[at]), u32::from(bytes[at + 2]));
            if CONTINUERS > 2 {
                prefix = (prefix.wrapping_mul(c) + third + 1) & u32::from(third < c).wrapping_neg();
            }
            *rank = prefix.wrapping_mul(s).wrapping_add(u32::from(bytes[at + 3])).wrapping_sub(c);
        }
        let window = bytes.last_chunk().unwrap_or(&[0; WINDOW]);
        (ranks, simd::mask(window, |byte| self.is_stopper(byte)) & u64::MAX >> (WINDOW - len))
    }
}
