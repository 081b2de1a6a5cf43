//! Maps frequency ranks to (s,c)-Dense codewords and back.
//!
//! A codeword is any number of *continuers*, the byte values below `c`, and then one *stopper*,
//! one of the `s` values from `c` up. This is the numbering of Brisaboa, Fariña, Navarro and
//! Esteller, "(S,C)-Dense Coding".

mod choose;
mod window;

pub(crate) use choose::best_code;
pub(crate) use window::WINDOW;

/// The longest codeword. With its length it fits a `u64`.
pub(crate) const MAX_LEN: usize = 7;

/// A token's place in the vocabulary. Lower ranks have shorter codewords.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Rank(pub(crate) u32);

impl Rank {
    #[inline(always)]
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// The bytes of a codeword, with their number in the last place.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Codeword([u8; MAX_LEN + 1]);

impl Codeword {
    /// The first `len` of `bytes`, as a codeword of some other code.
    #[cfg(feature = "compress")]
    pub(crate) fn new(bytes: [u8; MAX_LEN], len: usize) -> Codeword {
        Codeword(std::array::from_fn(|at| bytes.get(at).copied().unwrap_or(len as u8)))
    }

    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        usize::from(self.0[MAX_LEN])
    }

    #[inline(always)]
    pub(crate) fn bytes(&self) -> &[u8] {
        &self.0[..self.len()]
    }

    /// The codeword and some padding, for writers that copy eight bytes and advance by `len`.
    #[inline(always)]
    pub(crate) fn padded(&self) -> &[u8; 8] {
        &self.0
    }
}

/// An (s,c)-Dense Code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Code {
    stoppers: u32,
    continuers: u32,
}

impl Code {
    /// The code over bytes with this many stoppers, if that leaves both kinds.
    pub(crate) fn with_stoppers(stoppers: u64) -> Option<Code> {
        (1..=255)
            .contains(&stoppers)
            .then(|| Code { stoppers: stoppers as u32, continuers: 256 - stoppers as u32 })
    }

    #[inline(always)]
    pub(crate) fn stoppers(self) -> u32 {
        self.stoppers
    }

    /// The number of continuers, which is also the lowest stopper.
    #[inline(always)]
    pub(crate) fn continuers(self) -> u8 {
        self.continuers as u8
    }

    #[inline(always)]
    pub(crate) fn is_stopper(self, byte: u8) -> bool {
        byte >= self.continuers()
    }

    /// How many ranks have codewords of at most `len` bytes.
    pub(crate) fn capacity(self, len: usize) -> u64 {
        let prefixes = (0..len).fold(0, |sum, _| sum * u64::from(self.continuers) + 1);
        prefixes * u64::from(self.stoppers)
    }

    /// The codeword of `rank`, which must be below `capacity(MAX_LEN)`.
    #[inline]
    pub(crate) fn encode(self, rank: Rank) -> Codeword {
        let mut word = u64::from(self.continuers + rank.0 % self.stoppers);
        let mut len = 1;
        // The continuers spell the quotient in bijective base c.
        let mut prefix = rank.0 / self.stoppers;
        while prefix > 0 && len < MAX_LEN as u64 {
            word = word << 8 | u64::from((prefix - 1) % self.continuers);
            prefix = (prefix - 1) / self.continuers;
            len += 1;
        }
        Codeword((word | len << 56).to_le_bytes())
    }

    /// The rank of the codeword that starts at `text[start]`, and where it ends.
    #[inline(always)]
    pub(crate) fn decode(self, text: &[u8], start: usize) -> Option<(Rank, usize)> {
        let (mut at, mut prefix) = (start, 0u32);
        loop {
            let byte = u32::from(*text.get(at)?);
            at += 1;
            if byte >= self.continuers {
                let rank = prefix.wrapping_mul(self.stoppers).wrapping_add(byte - self.continuers);
                return Some((Rank(rank), at));
            }
            prefix = prefix.wrapping_mul(self.continuers).wrapping_add(byte + 1);
        }
    }

    /// The rank of the codeword that ends just before `text[end]`, and where it starts.
    #[inline(always)]
    pub(crate) fn decode_back(self, text: &[u8], end: usize) -> Option<(Rank, usize)> {
        let mut start = end.checked_sub(1)?;
        let mut rank = u32::from(*text.get(start)?).wrapping_sub(self.continuers);
        let mut weight = self.stoppers;
        while start > 0 && !self.is_stopper(text[start - 1]) {
            start -= 1;
            rank = rank.wrapping_add(weight.wrapping_mul(u32::from(text[start]) + 1));
            weight = weight.wrapping_mul(self.continuers);
        }
        Some((Rank(rank), start))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_2_3_code_is_that_of_the_papers_first_example() {
        let code = Code { stoppers: 2, continuers: 3 };
        let digits = |rank| -> String {
            code.encode(Rank(rank)).bytes().iter().map(u8::to_string).collect()
        };
        assert_eq!(
            (0..16).map(digits).collect::<Vec<_>>().join(" "),
            "3 4 03 04 13 14 23 24 003 004 013 014 023 024 103 104"
        );
    }

    #[test]
    fn codewords_decode_from_either_end_under_every_s() {
        let mut random = fastrand::Rng::with_seed(4);
        for code in (1..=255).filter_map(Code::with_stoppers) {
            let limit = code.capacity(MAX_LEN).min(1 << 32);
            let edges = (1..MAX_LEN).flat_map(|len| [code.capacity(len) - 1, code.capacity(len)]);
            let drawn: Vec<u64> = (0..50).map(|_| random.u64(..limit)).collect();
            for rank in edges.chain(drawn).filter(|&rank| rank < limit) {
                let word = code.encode(Rank(rank as u32));
                assert!(code.capacity(word.len() - 1) <= rank && rank < code.capacity(word.len()));
                let text = [&[255], word.bytes()].concat();
                assert_eq!(code.decode(&text, 1), Some((Rank(rank as u32), text.len())));
                assert_eq!(code.decode_back(&text, text.len()), Some((Rank(rank as u32), 1)));
            }
        }
    }
}
