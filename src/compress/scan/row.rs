//! Reads the tokens around the nominated places of a row, and passes over the others.

use std::io;

use super::confirm::Confirmer;
use super::lexicon::Lexicon;
use crate::compress::huffman::Huffman;
use crate::compress::table::{Shape, unknown_codeword};
use crate::dense::Code;

/// Tokens that can be read in both directions from any of them.
#[derive(Clone, Copy)]
pub(super) enum Row<'a> {
    Dense(Code, &'a [u8]),
    Tagged(&'a Huffman, &'a [u8]),
    Ranks(&'a [u32]),
}

/// Gives the bytes of a rank.
pub(super) trait Spell {
    fn spell(&mut self, rank: u32) -> io::Result<&[u8]>;
}

impl Row<'_> {
    fn len(self) -> usize {
        match self {
            Row::Dense(_, coded) | Row::Tagged(_, coded) => coded.len(),
            Row::Ranks(ranks) => ranks.len(),
        }
    }

    /// The rank of the token that starts at `start`, and where it ends.
    #[inline(always)]
    fn at(self, start: usize) -> Option<(u32, usize)> {
        match self {
            Row::Dense(code, coded) => code.decode(coded, start).map(|(r, end)| (r.0, end)),
            Row::Tagged(code, coded) => code.decode(coded, start).map(|(r, end)| (r.0, end)),
            Row::Ranks(ranks) => Some((*ranks.get(start)?, start + 1)),
        }
    }

    /// The rank of the token that ends at `end`, and where it starts.
    #[inline(always)]
    pub(super) fn before(self, end: usize) -> Option<(u32, usize)> {
        match self {
            Row::Dense(code, coded) => code.decode_back(coded, end).map(|(r, start)| (r.0, start)),
            Row::Tagged(code, coded) => code.decode_back(coded, end).map(|(r, start)| (r.0, start)),
            Row::Ranks(ranks) => Some((*ranks.get(end.checked_sub(1)?)?, end - 1)),
        }
    }

    /// Shows `confirmer` all that a match could cover at each of `places`, and the lines that it
    /// would be on. A match may also go on from the row before or into the next, so both ends of
    /// the row count as such places.
    pub(super) fn confirm(
        self,
        places: &[usize],
        lexicon: &Lexicon<'_>,
        spelling: &mut dyn Spell,
        confirmer: &mut Confirmer<'_>,
    ) -> io::Result<()> {
        let (reach, wants_lines) = (lexicon.patterns.reach, confirmer.wants_lines());
        if !wants_lines && lexicon.patterns.are_lone_words() {
            confirmer.occurrences += places.len() as u64;
            return Ok(());
        }
        // What remains to be read in one direction, after a token: so many words, and then one
        // more token or the rest of a line.
        let after = |words: usize, shape: Shape| match words {
            0 => (wants_lines && shape != Shape::LineEnd).then_some(0),
            _ => Some(words - usize::from(shape.is_word())),
        };
        let (mut at, mut owed) = (0, confirmer.is_busy().then_some(reach));
        let wants_bytes = confirmer.wants_bytes();
        let mut show = |at: &mut usize, confirmer: &mut Confirmer<'_>| -> io::Result<Shape> {
            let (rank, end) = self.at(*at).ok_or_else(unknown_codeword)?;
            let class = lexicon.class(rank)?;
            let bytes = if wants_bytes { spelling.spell(rank)? } else { &[] };
            confirmer.read(class.shape(), lexicon.mask(class), bytes)?;
            *at = end;
            Ok(class.shape())
        };
        for &place in places.iter().chain([&self.len()]) {
            while let Some(words) = owed.filter(|_| at < place) {
                owed = after(words, show(&mut at, confirmer)?);
            }
            let (mut start, mut wanted) = (place, Some(reach));
            while let Some(words) = wanted.filter(|_| start > at) {
                let (rank, earlier) = self.before(start).ok_or_else(unknown_codeword)?;
                (start, wanted) = (earlier, after(words, lexicon.class(rank)?.shape()));
            }
            if start > at {
                confirmer.skip();
                at = start;
            }
            while at < self.len().min(place + 1) {
                show(&mut at, confirmer)?;
            }
            owed = Some(reach);
        }
        Ok(())
    }
}
