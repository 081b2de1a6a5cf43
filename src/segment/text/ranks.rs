//! Lists the ranks of a run of coded text.

use std::ops::Range;

use super::codebook::{Codebook, Coded};
use crate::dense::WINDOW;
use crate::simd;

#[derive(Default)]
pub(crate) struct Ranks {
    /// The first `len` are the ranks, and the rest is room.
    ranks: Vec<u32>,
    len: usize,
    /// For each window, the codewords that end before it, and a bit for each that ends in it.
    windows: Vec<(usize, u64)>,
}

impl Ranks {
    /// With room for the ranks of so many coded bytes.
    pub(crate) fn with_room(bytes: usize) -> Ranks {
        Ranks { ranks: vec![0; bytes + WINDOW], ..Ranks::default() }
    }

    pub(crate) fn clear(&mut self) {
        self.len = 0;
    }

    /// Appends the ranks of `coded`.
    pub(crate) fn read(&mut self, codebook: &Codebook, coded: &[u8]) {
        let first = self.len;
        self.ranks.resize(self.ranks.len().max(first + coded.len() + WINDOW), 0);
        self.windows.clear();
        let (code, ranks, all) = (codebook.code, &mut self.ranks[first..], 0..coded.len());
        let note = |before, ends| self.windows.push((first + before, ends));
        self.len += match codebook.max_len() {
            ..=3 => simd::dispatch(
                #[inline(always)]
                || code.list_ranks::<2>(coded, all, ranks, note),
            ),
            4 => simd::dispatch(
                #[inline(always)]
                || code.list_ranks::<3>(coded, all, ranks, note),
            ),
            _ => return self.read_by_token(codebook, coded),
        };
    }

    /// Reads `coded` in pieces of about `bytes`, and gives each with its place to `visit`, which
    /// tells whether to go on.
    pub(crate) fn read_pieces(
        &mut self,
        coded: &Coded<'_>,
        bytes: usize,
        mut visit: impl FnMut(&Ranks, Range<usize>) -> bool,
    ) {
        let mut start = coded.start;
        while start < coded.end {
            // From any byte, decoding goes on to the end of a codeword.
            let end = coded.token_at(start + bytes).map_or(coded.end, |rest| rest.end);
            self.clear();
            self.read(coded.codebook, &coded.text[start..end]);
            start = if visit(self, start..end) { end } else { coded.end };
        }
    }

    fn read_by_token(&mut self, codebook: &Codebook, coded: &[u8]) {
        let mut at = 0;
        while let Some(token) = codebook.token_at(coded, at) {
            let last = token.end - 1;
            self.windows.resize(last / WINDOW + 1, (self.len, 0));
            self.windows[last / WINDOW].1 |= 1 << (last % WINDOW);
            self.ranks[self.len] = token.rank.0;
            (at, self.len) = (token.end, self.len + 1);
        }
    }

    #[inline(always)]
    pub(crate) fn all(&self) -> &[u32] {
        &self.ranks[..self.len]
    }

    pub(crate) fn into_vec(mut self) -> Vec<u32> {
        self.ranks.truncate(self.len);
        self.ranks
    }

    /// The number of codewords that end before byte `offset` of the text that was read last.
    #[inline(always)]
    pub(crate) fn before(&self, offset: usize) -> usize {
        self.windows.get(offset / WINDOW).map_or(self.len, |&(before, ends)| {
            before + (ends & !(u64::MAX << (offset % WINDOW))).count_ones() as usize
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::segment::tests::{random_texts, segment_of};

    #[test]
    fn pieces_have_every_word_once() {
        let (_dir, segment) = segment_of(&random_texts(42, 200, 40_000));
        for doc in 0..200 {
            let (coded, mut all) = (segment.documents().unwrap().coded(doc).unwrap(), Vec::new());
            Ranks::default().read_pieces(&coded, 1 + doc as usize % 9, |ranks, _| {
                all.extend(
                    ranks.all().iter().copied().filter(|&rank| coded.codebook.is_word(rank)),
                );
                true
            });
            assert!(all.into_iter().eq(coded.words().map(|word| word.rank.0)));
        }
    }

    #[test]
    fn windows_give_what_a_loop_over_tokens_does() {
        let (_dir, segment) = segment_of(&random_texts(42, 200, 40_000));
        let (mut fast, mut naive) = (Ranks::default(), Ranks::with_room(segment.text_len()));
        for doc in 0..200 {
            let coded = segment.texts().unwrap().get(doc).unwrap();
            naive.windows.clear();
            fast.read(segment.codebook(), coded);
            naive.read_by_token(segment.codebook(), coded);
            assert_eq!(fast.all(), naive.all());
            assert!((0..coded.len() + 70).all(|at| fast.before(at) == naive.before(at)));
        }
    }
}
