//! Decodes the codewords of 64 bytes at once: the first of a decoder's two passes.

use super::Code;
use crate::simd;

/// The bytes whose ranks are worked out at once.
pub(crate) const WINDOW: usize = 64;
/// The bytes before a window that are looked at.
const LOOK_BACK: usize = 3;

impl Code {
    /// For the window at `start`: the rank that each byte ends if it is a stopper, and which are.
    /// No codeword may have more than `CONTINUERS` continuers, which is 2 or 3.
    #[inline(always)]
    pub(crate) fn window_ranks<const CONTINUERS: usize>(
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
        let mut ranks = [0; WINDOW];
        for (at, rank) in ranks.iter_mut().enumerate() {
            let step = |prefix: u32, byte: u8| {
                let continued = prefix.wrapping_mul(c).wrapping_add(u32::from(byte) + 1);
                continued & u32::from(u32::from(byte) < c).wrapping_neg()
            };
            let farthest = if CONTINUERS > 2 { step(0, bytes[at]) } else { 0 };
            let prefix = step(step(farthest, bytes[at + 1]), bytes[at + 2]);
            *rank = prefix.wrapping_mul(s).wrapping_add(u32::from(bytes[at + 3])).wrapping_sub(c);
        }
        let window = bytes.last_chunk().unwrap_or(&[0; WINDOW]);
        (ranks, simd::mask(window, |byte| self.is_stopper(byte)) & u64::MAX >> (WINDOW - len))
    }
}
