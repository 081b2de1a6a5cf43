//! Reads bits, for the portable twins and for `packed/`.

/// The most bits that one read can return.
pub(crate) const MAX_WIDTH: u32 = 57;

/// The eight bytes at `at`, little-endian. Bytes past the end read as zero.
#[inline(always)]
pub(crate) fn read_u64(bytes: &[u8], at: usize) -> u64 {
    #[cold]
    fn near_end(bytes: &[u8], at: usize) -> u64 {
        let tail = bytes.get(at..).unwrap_or_default();
        tail.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte))
    }
    match bytes.get(at..at.wrapping_add(8)).and_then(<[u8]>::first_chunk) {
        Some(word) => u64::from_le_bytes(*word),
        None => near_end(bytes, at),
    }
}

/// The `width` bits (at most [`MAX_WIDTH`]) that start at bit `at`, lowest first.
#[inline(always)]
pub(crate) fn read_bits(bytes: &[u8], at: usize, width: u32) -> u64 {
    read_u64(bytes, at / 8) >> (at % 8) & ((1 << width) - 1)
}

/// The places of the set bits of `word`, lowest first.
#[inline(always)]
pub(crate) fn ones(mut word: u64) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let place = (word != 0).then(|| word.trailing_zeros())?;
        word &= word - 1;
        Some(place)
    })
}
