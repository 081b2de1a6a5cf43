//! Turns coded text back into bytes.
//!
//! Decoding takes two passes. The first lists the ranks of some codewords, and asks for their
//! entries in a table. The second copies 16 bytes from the table for each.

mod run;

pub(crate) use run::RunDecoder;

use super::codebook::Codebook;
use super::token_table::{ABSENT, LENGTH, PLAIN, PackedToken, Rendering, SPACED, Table};
use crate::dense::{Rank, WINDOW};
use crate::error::Result;
use crate::segment::strings::Strings;
use crate::simd;
use crate::text::{self, json};

#[derive(Clone, Copy)]
pub(crate) struct Decoder<'a> {
    codebook: &'a Codebook,
    vocabulary: Strings<'a>,
    entries: &'a [PackedToken],
    rendering: Rendering,
}

/// The coded bytes that one round of the two passes takes.
const ROUND: usize = 3 * WINDOW;
/// The output is gathered in a buffer of this size, where a copy needs no check of its bounds.
const STAGE: usize = 1024;

/// Decoded bytes on their way out. A spaced token is followed by a space, which the next token
/// overwrites unless it is spaced too.
struct Stage {
    bytes: [u8; STAGE + size_of::<PackedToken>()],
    len: usize,
    /// The flags of the last token.
    last: u8,
}

impl Stage {
    #[inline(always)]
    fn new() -> Stage {
        Stage { bytes: [0; STAGE + size_of::<PackedToken>()], len: 0, last: 0 }
    }

    /// Moves all but that space to `out`.
    #[inline(always)]
    fn flush(&mut self, out: &mut Vec<u8>) {
        let space = usize::from(self.last & SPACED != 0);
        out.extend_from_slice(&self.bytes[..self.len - space]);
        (self.bytes[0], self.len) = (b' ', space);
    }
}

impl<'a> Decoder<'a> {
    #[inline]
    pub(crate) fn new(
        codebook: &'a Codebook,
        vocabulary: Strings<'a>,
        table: &'a Table,
    ) -> Decoder<'a> {
        Decoder { codebook, vocabulary, entries: table.entries(), rendering: table.rendering }
    }

    #[inline(always)]
    fn entry(&self, rank: u32) -> &'a PackedToken {
        &self.entries[(rank as usize).min(self.entries.len() - 1)]
    }

    /// The bytes of a token, if they are at hand and [plain](super::is_plain). Most are.
    #[inline(always)]
    pub(crate) fn plain(&self, rank: Rank) -> Option<&'a [u8]> {
        let entry = self.entry(rank.0);
        (entry[15] & PLAIN != 0).then(|| &entry[..length(entry[15])])
    }

    /// Appends the bytes of one token to `out`. Those of a stand-in have both its texts.
    #[inline]
    pub(crate) fn token(&self, rank: Rank, out: &mut Vec<u8>) -> Result<()> {
        let entry = self.entry(rank.0);
        if entry[15] & ABSENT != 0 {
            return self.vocabulary.append(rank.index(), out);
        }
        let len = out.len() + length(entry[15]);
        out.extend_from_slice(entry);
        out.truncate(len);
        Ok(())
    }

    /// Appends a token as its document has it, from the vocabulary.
    #[inline(never)]
    fn absent_token(&self, rank: Rank, out: &mut Vec<u8>) -> Result<()> {
        let start = out.len();
        self.vocabulary.append(rank.index(), out)?;
        let written = text::written(&out[start..]).len();
        out.drain(start..out.len() - written);
        if self.rendering == Rendering::Json {
            json::escape(&out.split_off(start), out);
        }
        Ok(())
    }

    /// Appends the decoding of `coded`, a run of whole codewords, to `out`.
    pub(crate) fn decode(&self, coded: &[u8], out: &mut Vec<u8>) -> Result<()> {
        match self.codebook.max_len() {
            ..=3 => simd::dispatch(
                #[inline(always)]
                || self.decode_windows::<2>(coded, out),
            ),
            4 => simd::dispatch(
                #[inline(always)]
                || self.decode_windows::<3>(coded, out),
            ),
            _ => self.decode_by_token(coded, out),
        }
    }

    /// Asks for the memory that decoding about these bytes will read.
    pub(crate) fn prefetch(&self, coded: &[u8]) {
        simd::dispatch(
            #[inline(always)]
            || {
                let mut ranks = [0; ROUND];
                for start in (0..coded.len()).step_by(ROUND) {
                    self.list_ranks::<3>(coded, start, &mut ranks);
                }
            },
        );
    }

    fn decode_by_token(&self, coded: &[u8], out: &mut Vec<u8>) -> Result<()> {
        let (mut at, mut after_spaced) = (0, false);
        while let Some(token) = self.codebook.token_at(coded, at) {
            let spaced = self.codebook.kind(token.rank).is_spaced();
            out.extend((after_spaced && spaced).then_some(b' '));
            match self.entry(token.rank.0)[15] & ABSENT {
                0 => self.token(token.rank, out)?,
                _ => self.absent_token(token.rank, out)?,
            }
            (at, after_spaced) = (token.end, spaced);
        }
        Ok(())
    }

    /// No codeword may have more than `CONTINUERS` continuers.
    #[inline(always)]
    fn decode_windows<const CONTINUERS: usize>(
        &self,
        coded: &[u8],
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let mut stage = Stage::new();
        let mut rounds = [[0; ROUND]; 2];
        let [mut current, mut next] = rounds.each_mut();
        // The first pass is a round ahead, so that the entries of rare tokens have time to come.
        let mut len = 0;
        for start in (0..coded.len() + ROUND).step_by(ROUND) {
            let next_len = self.list_ranks::<CONTINUERS>(coded, start, next);
            for ranks in current[..len].chunks(STAGE / size_of::<PackedToken>()) {
                self.copy(ranks, &mut stage, out)?;
            }
            (current, next, len) = (next, current, next_len);
        }
        Ok(())
    }

    /// The first pass, for the codewords that end in the round at `start`. Gives their number.
    #[inline(always)]
    fn list_ranks<const CONTINUERS: usize>(
        &self,
        coded: &[u8],
        start: usize,
        ranks: &mut [u32; ROUND],
    ) -> usize {
        let round = start..coded.len().min(start + ROUND);
        let len = self.codebook.code.list_ranks::<CONTINUERS>(coded, round, ranks, |_, _| {});
        if self.entries.len() > self.codebook.len() {
            // Whole groups spare the loop a mispredicted end. A stale rank does no harm.
            for group in &ranks.as_chunks::<8>().0[..len.div_ceil(8)] {
                group.iter().for_each(|&rank| simd::prefetch(self.entries, rank as usize));
            }
            return len;
        }
        for &rank in &ranks[..len] {
            match rank as usize + 1 < self.entries.len() {
                true => simd::prefetch(self.entries, rank as usize),
                false => self.vocabulary.prefetch(rank as usize),
            }
        }
        len
    }

    /// The second pass, for no more tokens than the stage has room for.
    #[inline(always)]
    fn copy(&self, ranks: &[u32], stage: &mut Stage, out: &mut Vec<u8>) -> Result<()> {
        let (mut len, mut last, entries) = (stage.len, stage.last, self.entries);
        for &rank in ranks {
            let entry = entries.get(rank as usize).filter(|entry| entry[15] & ABSENT == 0);
            let Some(entry) = entry else {
                (stage.len, stage.last) = (len, last);
                self.copy_absent(Rank(rank), stage, out)?;
                (len, last) = (stage.len, stage.last);
                continue;
            };
            len -= usize::from(last & !entry[15]) / usize::from(SPACED);
            stage.bytes[len % STAGE..][..size_of::<PackedToken>()].copy_from_slice(entry);
            (len, last) = (len + usize::from(entry[15] & LENGTH), entry[15]);
        }
        (stage.len, stage.last) = (len, last);
        stage.flush(out);
        Ok(())
    }

    #[cold]
    fn copy_absent(&self, rank: Rank, stage: &mut Stage, out: &mut Vec<u8>) -> Result<()> {
        let is_spaced = self.codebook.kind(rank).is_spaced();
        stage.flush(out);
        out.extend((is_spaced && stage.last & SPACED != 0).then_some(b' '));
        (stage.len, stage.last) = if is_spaced { (1, SPACED) } else { (0, 0) };
        self.absent_token(rank, out)
    }
}

/// The length of a token with these flags, without its space.
#[inline(always)]
fn length(flags: u8) -> usize {
    usize::from((flags & LENGTH) - u8::from(flags & SPACED != 0))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::segment::tests::{random_texts, segment_of};

    #[test]
    fn the_two_passes_decode_like_a_loop_over_tokens() {
        let texts = random_texts(12, 300, 40_000);
        let (_dir, segment) = segment_of(&texts);
        assert_eq!(segment.codebook().max_len(), 3);
        let json = segment.full_table(Rendering::Json);
        let documents = segment.documents().unwrap();
        for (doc, text) in (0..).zip(&texts) {
            let coded = documents.coded(doc).unwrap();
            let coded = &coded.text[coded.start..coded.end];
            let mut escaped = Vec::new();
            json::escape(text, &mut escaped);
            for (decoder, expected) in [
                (segment.decoder().unwrap(), text),
                (segment.decoder_with(&json).unwrap(), &escaped),
            ] {
                let (mut fast, mut naive) = (Vec::new(), Vec::new());
                decoder.decode(coded, &mut fast).unwrap();
                decoder.decode_by_token(coded, &mut naive).unwrap();
                assert_eq!((&fast, &naive), (expected, expected));
            }
        }
    }
}
