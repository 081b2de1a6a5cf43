//! The codes in which sender and receiver keep the same model, and the dense one of those models.

use std::io;

use super::coder::{Coder, code_with, push_codeword, read_token, write_token};
use super::ranking::Ranking;
use super::tuner::Tuner;
use crate::compress::Tuning;
use crate::compress::cut::BLOCK_LEN;
use crate::compress::table::{Table, unknown_codeword};
use crate::dense::{Code, Rank};
use crate::text::Tokens;

/// A code over the tokens so far and one more number, `len()`, which stands for a new token.
/// Coding or decoding a number counts it.
pub(super) trait Adaptive: Send {
    fn len(&self) -> u32;

    fn encode(&mut self, id: u32, out: &mut Vec<u8>);

    /// The number whose codeword is at `coded[start]`, and where that ends.
    fn decode(&mut self, coded: &[u8], start: usize) -> Option<(u32, usize)>;
}

/// The receiver's side of a symmetric code.
pub(in crate::compress) trait Follower: Send {
    /// Sets `ids` to the tokens of a block, and adds the new ones to `table`.
    fn follow(&mut self, coded: &[u8], table: &mut Table, ids: &mut Vec<u32>) -> io::Result<()>;
}

pub(super) struct Symmetric<M>(pub(super) M);

impl<M: Adaptive> Coder for Symmetric<M> {
    fn encode(&mut self, ids: &[u32], tokens: &Tokens, out: &mut Vec<u8>) {
        for &id in ids {
            let is_new = id == self.0.len();
            self.0.encode(id, out);
            if is_new {
                write_token(tokens, id, out);
            }
        }
    }
}

impl<M: Adaptive> Follower for Symmetric<M> {
    fn follow(&mut self, coded: &[u8], table: &mut Table, ids: &mut Vec<u32>) -> io::Result<()> {
        ids.clear();
        let mut at = 0;
        while at < coded.len() {
            let found = self.0.decode(coded, at).filter(|_| ids.len() < BLOCK_LEN);
            let (id, end) = found.ok_or_else(unknown_codeword)?;
            at = if id as usize == table.len() { read_token(coded, end, table)? } else { end };
            ids.push(id);
        }
        Ok(())
    }
}

/// DETDC and DSCDC: a token's codeword is that of its place in the order of frequency, and the
/// first free codeword announces a new token.
pub(super) struct DenseModel {
    ranking: Ranking,
    /// Each token's place. Only the sender needs it.
    places: Vec<u32>,
    code: Code,
    tuner: Option<Tuner>,
}

impl DenseModel {
    pub(super) fn new(stoppers: Option<u8>, tuning: Tuning) -> DenseModel {
        DenseModel {
            ranking: Ranking::new(),
            places: Vec::new(),
            code: code_with(stoppers.unwrap_or(u8::MAX)),
            tuner: stoppers.is_none().then(|| Tuner::new(tuning, u8::MAX)),
        }
    }

    /// Counts the token at `place`, and gives its new place.
    #[inline(always)]
    fn count(&mut self, place: u32) -> usize {
        let is_new = place == self.len();
        if let Some(tuner) = &mut self.tuner
            && (tuner.count(place) || is_new)
        {
            tuner.make_room(self.ranking.len() as u32 + u32::from(is_new));
            self.code = tuner.code();
        }
        if is_new {
            self.ranking.push(place);
            return place as usize;
        }
        self.ranking.promote(place as usize)
    }
}

impl Adaptive for DenseModel {
    #[inline(always)]
    fn len(&self) -> u32 {
        self.ranking.len() as u32
    }

    #[inline(always)]
    fn encode(&mut self, id: u32, out: &mut Vec<u8>) {
        if id == self.len() {
            self.places.push(id);
        }
        let place = self.places[id as usize];
        push_codeword(self.code.encode(Rank(place)), out);
        let first = self.count(place);
        self.places[self.ranking.item(place as usize) as usize] = place;
        self.places[id as usize] = first as u32;
    }

    #[inline(always)]
    fn decode(&mut self, coded: &[u8], start: usize) -> Option<(u32, usize)> {
        let (Rank(place), end) = self.code.decode(coded, start)?;
        let first = (place <= self.len()).then(|| self.count(place))?;
        Some((self.ranking.item(first), end))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_word_moves_up_as_in_the_thesis() {
        // "the rose rose is beautiful beautiful", as the numbers of its words.
        let (mut model, mut out) = (DenseModel::new(Some(128), Tuning::Ranges), Vec::new());
        [0, 1, 1, 2, 3, 3, 3, 1, 0].into_iter().for_each(|id| model.encode(id, &mut out));
        assert_eq!(out, [0, 1, 1, 2, 3, 3, 1, 1, 3].map(|place| 128 + place));
    }

    #[test]
    fn a_long_history_cannot_keep_s_too_high_for_the_vocabulary() {
        for tuning in [Tuning::CountingBytes, Tuning::Ranges] {
            let ids: Vec<u32> = (0..255).cycle().take(255 * 9000).chain(255..4000).collect();
            let (mut sender, mut out) = (DenseModel::new(None, tuning), Vec::new());
            ids.iter().for_each(|&id| sender.encode(id, &mut out));
            let (mut receiver, mut at) = (DenseModel::new(None, tuning), 0);
            for &id in &ids {
                let found = receiver.decode(&out, at).unwrap();
                assert_eq!(found.0, id);
                at = found.1;
            }
        }
    }
}
