//! Turns coded text back into bytes.
//!
//! Decoding takes two passes. The first works out, for every byte at once, the rank that it
//! would end. The second visits the stoppers and copies 16 bytes from a table for each.

use super::codebook::Codebook;
use super::strings::Strings;
use crate::dense::{Rank, WINDOW};
use crate::error::Result;
use crate::packed::ones;
use crate::simd;
use crate::text::json;

/// What tokens are decoded to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rendering {
    Raw,
    /// The inside of a JSON string. Escaping the vocabulary once is cheaper than escaping text.
    Json,
}

/// A token's bytes, and in the last place its length and two flags.
#[derive(Clone, Copy)]
#[repr(align(16))]
struct Entry([u8; 16]);

const SPACED: u8 = 0x80;
/// The token is not in the entry, and must be read from the vocabulary.
const ABSENT: u8 = 0x40;
const LENGTH: u8 = 0x0F;

impl Entry {
    fn absent(flags: u8) -> Entry {
        Entry(std::array::from_fn(|at| if at == 15 { flags | ABSENT } else { 0 }))
    }
}

/// The first tokens of the vocabulary, laid out for copying.
pub(crate) struct Table {
    rendering: Rendering,
    /// The last entry is an absent one, which stands for all higher ranks.
    entries: Vec<Entry>,
}

impl Table {
    pub(super) fn build(
        codebook: &Codebook,
        vocabulary: Strings<'_>,
        len: usize,
        rendering: Rendering,
    ) -> Result<Table> {
        let mut entries = Vec::with_capacity(len.min(1 << 24) + 1);
        let mut escaped = Vec::new();
        for (kind, ranks) in codebook.ranges() {
            let spaced = if kind.is_spaced() { SPACED } else { 0 };
            vocabulary.for_each(
                ranks.start as usize..len.min(ranks.end as usize),
                |_, bytes| {
                    let mut bytes = bytes;
                    if rendering == Rendering::Json && !bytes.iter().all(u8::is_ascii_alphanumeric)
                    {
                        escaped.clear();
                        json::escape(bytes, &mut escaped);
                        bytes = &escaped;
                    }
                    let mut entry = Entry::absent(spaced);
                    if bytes.len() <= usize::from(LENGTH) {
                        entry.0[..bytes.len()].copy_from_slice(bytes);
                        entry.0[15] = spaced | bytes.len() as u8;
                    }
                    entries.push(entry);
                },
            )?;
        }
        entries.push(Entry::absent(0));
        Ok(Table { rendering, entries })
    }

    /// A table of no tokens. With it, only the texts that need a damaged part of the vocabulary
    /// fail to decode.
    pub(super) fn empty(rendering: Rendering) -> Table {
        Table { rendering, entries: vec![Entry::absent(0)] }
    }

    #[inline(always)]
    fn entry(&self, rank: u32) -> &[u8; 16] {
        &self.entries[(rank as usize).min(self.entries.len() - 1)].0
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Decoder<'a> {
    pub(super) codebook: &'a Codebook,
    pub(super) vocabulary: Strings<'a>,
    pub(super) table: &'a Table,
}

/// The coded bytes that one round of the two passes takes.
const ROUND: usize = 256;
/// The output is gathered in a buffer of this size, where a copy needs no check of its bounds.
const STAGE: usize = 512;

impl Decoder<'_> {
    /// Appends the bytes of one token to `out`.
    #[inline]
    pub(crate) fn token(&self, rank: Rank, out: &mut Vec<u8>) -> Result<()> {
        let entry = self.table.entry(rank.0);
        if entry[15] & ABSENT != 0 {
            return self.absent_token(rank, out);
        }
        let len = out.len() + usize::from(entry[15] & LENGTH);
        out.extend_from_slice(entry);
        out.truncate(len);
        Ok(())
    }

    #[inline(never)]
    fn absent_token(&self, rank: Rank, out: &mut Vec<u8>) -> Result<()> {
        let start = out.len();
        self.vocabulary.append(rank.index(), out)?;
        if self.table.rendering == Rendering::Json {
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
        let mut at = 0;
        while let Some(token) = self.codebook.token_at(coded, at) {
            match self.table.entries.get(token.rank.index() + 1) {
                Some(_) => simd::prefetch(&self.table.entries, token.rank.index()),
                None => self.vocabulary.prefetch(token.rank.index()),
            }
            at = token.end;
        }
    }

    fn decode_by_token(&self, coded: &[u8], out: &mut Vec<u8>) -> Result<()> {
        let (mut at, mut after_spaced) = (0, false);
        while let Some(token) = self.codebook.token_at(coded, at) {
            let spaced = self.codebook.kind(token.rank).is_spaced();
            out.extend((after_spaced && spaced).then_some(b' '));
            self.token(token.rank, out)?;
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
        let mut stage = [0u8; STAGE + 16];
        let (mut staged, mut after_spaced) = (0, 0);
        let mut ranks = [0; ROUND];
        for round in (0..coded.len()).step_by(ROUND) {
            let mut len = 0;
            for start in (round..coded.len().min(round + ROUND)).step_by(WINDOW) {
                let (ended, stoppers) = self.codebook.code.window_ranks::<CONTINUERS>(coded, start);
                for place in ones(stoppers) {
                    let rank = ended[place as usize % WINDOW];
                    // Rare tokens are far apart in memory, so all of a round are asked for first.
                    simd::prefetch(self.table.entry(rank), 0);
                    ranks[len % ROUND] = rank;
                    len += 1;
                }
            }
            if self.table.entries.len() <= self.codebook.len() {
                let absent = ranks[..len]
                    .iter()
                    .filter(|&&rank| rank as usize + 1 >= self.table.entries.len());
                absent.for_each(|&rank| self.vocabulary.prefetch(rank as usize));
            }
            for &rank in &ranks[..len] {
                let entry = self.table.entry(rank);
                let flags = entry[15];
                if flags & ABSENT != 0 {
                    let spaced = u8::from(self.codebook.kind(Rank(rank)).is_spaced());
                    out.extend_from_slice(&stage[..std::mem::take(&mut staged)]);
                    out.extend((after_spaced & spaced != 0).then_some(b' '));
                    self.absent_token(Rank(rank), out)?;
                    after_spaced = spaced;
                    continue;
                }
                // The space is always written, and kept by stepping over it.
                stage[staged % STAGE] = b' ';
                staged += usize::from(after_spaced & flags >> 7);
                stage[staged % STAGE..][..16].copy_from_slice(entry);
                staged += usize::from(flags & LENGTH);
                after_spaced = flags >> 7;
                if staged >= STAGE - 16 {
                    out.extend_from_slice(&stage[..std::mem::take(&mut staged)]);
                }
            }
        }
        out.extend_from_slice(&stage[..staged]);
        Ok(())
    }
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
