//! DLETDC and DLSCDC, after Brisaboa, Fariña, Navarro and Paramá, "Dynamic Lightweight Text
//! Compression".
//!
//! A word keeps its codeword until it deserves a shorter one. Then the sender swaps it with
//! another word's, and says so. The escapes for that, for a new word and for a change of s are the
//! last codewords of three bytes, or of four where s changes.

use std::io;
use std::ops::Range;

use memchr::memmem::Finder;

use super::coder::{Coder, code_with, push_codeword, read_token, write_token};
use super::ranking::Ranking;
use super::tuner::{MIN_STOPPERS, Tuner};
use crate::compress::table::{self, Output, Table, unknown_codeword};
use crate::compress::{Tuning, damaged};
use crate::dense::{Code, Codeword, MAX_LEN, Rank};
use crate::simd;
use crate::text::Tokens;

/// The last bytes of the escapes.
const NEW: u8 = 0xFF;
const SWAP: u8 = 0xFE;
const CHANGE: u8 = 0xFD;

/// With up to this many stoppers, the largest vocabulary ends before the escapes of four bytes.
const MAX_STOPPERS: u8 = 238;

/// A token's place is fetched so many tokens ahead, and its word twice as many.
const AHEAD: usize = 12;

/// What all escapes start with. No codeword of a word holds it.
fn escape_prefix(code: Code, is_tuned: bool) -> impl Iterator<Item = u8> {
    std::iter::repeat_n(code.continuers() - 1, if is_tuned { 3 } else { 2 })
}

#[derive(Clone, Copy)]
struct Word {
    /// Its place in the order of frequency.
    place: u32,
    /// The rank whose codeword it has.
    rank: u32,
    /// That codeword, if it was worked out under the present s.
    codeword: Codeword,
}

pub(super) struct Sender {
    ranking: Ranking,
    words: Vec<Word>,
    /// The word that has each rank's codeword.
    holders: Vec<u32>,
    code: Code,
    tuner: Option<Tuner>,
}

impl Sender {
    pub(super) fn new(stoppers: Option<u8>, tuning: Tuning) -> Sender {
        Sender {
            ranking: Ranking::new(),
            words: Vec::new(),
            holders: Vec::new(),
            code: code_with(stoppers.unwrap_or(MAX_STOPPERS)),
            tuner: stoppers.is_none().then(|| Tuner::new(tuning, MAX_STOPPERS)),
        }
    }

    fn escape(&self, last: u8, out: &mut Vec<u8>) {
        out.extend(escape_prefix(self.code, self.tuner.is_some()).chain([last]));
    }

    #[inline(always)]
    fn codeword<const TUNED: bool>(&self, word: &Word) -> Codeword {
        if TUNED { self.code.encode(Rank(word.rank)) } else { word.codeword }
    }

    fn swap(&mut self, a: u32, b: u32) {
        let (first, second) = (self.words[a as usize], self.words[b as usize]);
        self.words[a as usize] = Word { place: first.place, ..second };
        self.words[b as usize] = Word { place: second.place, ..first };
        self.holders.swap(first.rank as usize, second.rank as usize);
    }

    #[inline(never)]
    fn add(&mut self, id: u32, tokens: &Tokens, out: &mut Vec<u8>) {
        self.escape(NEW, out);
        write_token(tokens, id, out);
        self.ranking.push(id);
        self.words.push(Word { place: id, rank: id, codeword: self.code.encode(Rank(id)) });
        self.holders.push(id);
    }

    /// One codeword passes between the lengths of one and two bytes, and the word at that place
    /// of the order takes it. At longer lengths, swaps would cost more than they save.
    #[cold]
    fn change_stoppers(&mut self, code: Code, out: &mut Vec<u8>) {
        let border = code.stoppers().min(self.code.stoppers()) as usize;
        let deserving = self.ranking.item(border);
        self.escape(CHANGE, out);
        out.push(code.stoppers() as u8);
        push_codeword(self.codeword::<true>(&self.words[deserving as usize]), out);
        self.swap(deserving, self.holders[border]);
        self.code = code;
    }

    fn encode_all<const TUNED: bool>(&mut self, ids: &[u32], tokens: &Tokens, out: &mut Vec<u8>) {
        // By the length of a codeword: the places that deserve a shorter one.
        let shorter: [u64; MAX_LEN + 1] =
            std::array::from_fn(|len| self.code.capacity(len.saturating_sub(1)));
        for (at, &id) in ids.iter().enumerate() {
            if let Some(&[next, .., later]) = ids.get(at + AHEAD..at + 2 * AHEAD) {
                simd::prefetch(&self.words, later as usize);
                self.ranking.prefetch(self.words.get(next as usize).map_or(0, |word| word.place));
            }
            let mut place = id;
            if let Some(&word) = self.words.get(id as usize) {
                place = word.place;
                let first = self.ranking.promote(place as usize) as u32;
                let other_id = self.ranking.item(place as usize);
                self.words[other_id as usize].place = place;
                self.words[id as usize].place = first;
                let own = self.codeword::<TUNED>(&word);
                let others = || self.codeword::<TUNED>(&self.words[other_id as usize]);
                // Under one s, a codeword is as long as its word's place, which spares a look.
                let may_swap = TUNED || u64::from(first) < shorter[own.len() % shorter.len()];
                if may_swap && others().len() < own.len() {
                    self.escape(SWAP, out);
                    push_codeword(own, out);
                    push_codeword(others(), out);
                    self.swap(id, other_id);
                } else {
                    push_codeword(own, out);
                }
            } else {
                self.add(id, tokens, out);
            }
            if let Some(tuner) = self.tuner.as_mut().filter(|_| TUNED)
                && tuner.count(place)
            {
                let code = tuner.code();
                self.change_stoppers(code, out);
            }
        }
    }
}

impl Coder for Sender {
    fn encode(&mut self, ids: &[u32], tokens: &Tokens, out: &mut Vec<u8>) {
        match self.tuner {
            Some(_) => self.encode_all::<true>(ids, tokens, out),
            None => self.encode_all::<false>(ids, tokens, out),
        }
    }
}

/// A part of a block in which no codeword changes its meaning.
pub(in crate::compress) struct Stretch {
    pub(in crate::compress) range: Range<usize>,
    pub(in crate::compress) code: Code,
    /// The ranks whose words change places after it.
    pub(in crate::compress) swap: Option<(u32, u32)>,
}

/// It counts nothing, and keeps only s.
pub(in crate::compress) struct Receiver {
    code: Code,
    is_tuned: bool,
    escapes: Box<Finder<'static>>,
    codewords: Vec<u8>,
    stretches: Vec<Stretch>,
}

impl Receiver {
    pub(super) fn new(stoppers: Option<u8>) -> Receiver {
        let (code, is_tuned) = (code_with(stoppers.unwrap_or(MAX_STOPPERS)), stoppers.is_none());
        let escapes = Receiver::finder(code, is_tuned);
        Receiver { code, is_tuned, escapes, codewords: Vec::new(), stretches: Vec::new() }
    }

    fn finder(code: Code, is_tuned: bool) -> Box<Finder<'static>> {
        Box::new(Finder::new(&escape_prefix(code, is_tuned).collect::<Vec<u8>>()).into_owned())
    }

    /// Takes the escapes out of a block, without reading the codewords between them. New words go
    /// into `table`. What remains is one codeword for each token, in stretches; the caller must
    /// make the swap that follows each.
    pub(in crate::compress) fn unescape(
        &mut self,
        coded: &[u8],
        table: &mut Table,
    ) -> io::Result<(&[u8], &[Stretch])> {
        self.codewords.clear();
        self.stretches.clear();
        let (mut at, mut start) = (0, 0);
        while let Some(len) = self.escapes.find(&coded[at..]) {
            self.codewords.extend_from_slice(&coded[at..at + len]);
            at += len + self.escapes.needle().len() + 1;
            let (code, known) = (self.code, table.len());
            let rank_at = |at: usize| {
                let found = code.decode(coded, at).filter(|found| found.0.index() < known);
                found.ok_or_else(unknown_codeword)
            };
            let swap = match (coded.get(at - 1), coded.get(at)) {
                (Some(&NEW), _) => {
                    at = read_token(coded, at, table)?;
                    push_codeword(code.encode(Rank(known as u32)), &mut self.codewords);
                    continue;
                }
                (Some(&SWAP), _) => {
                    let (own, end) = rank_at(at)?;
                    self.codewords.extend_from_slice(&coded[at..end]);
                    let (other, end) = rank_at(end)?;
                    at = end;
                    (own.0, other.0)
                }
                (Some(&CHANGE), Some(&stoppers @ MIN_STOPPERS..=MAX_STOPPERS))
                    if self.is_tuned && known > usize::from(MAX_STOPPERS) =>
                {
                    let (other, end) = rank_at(at + 1)?;
                    (at, self.code) = (end, code_with(stoppers));
                    self.escapes = Receiver::finder(self.code, true);
                    (code.stoppers().min(stoppers.into()), other.0)
                }
                _ => return Err(damaged("an escape makes no sense")),
            };
            let range = std::mem::replace(&mut start, self.codewords.len())..self.codewords.len();
            self.stretches.push(Stretch { range, code, swap: Some(swap) });
        }
        self.codewords.extend_from_slice(&coded[at..]);
        let range = start..self.codewords.len();
        self.stretches.push(Stretch { range, code: self.code, swap: None });
        Ok((&self.codewords, &self.stretches))
    }

    pub(super) fn decode(
        &mut self,
        coded: &[u8],
        table: &mut Table,
        output: &mut Output<'_>,
    ) -> io::Result<()> {
        let (codewords, stretches) = self.unescape(coded, table)?;
        for stretch in stretches {
            let coded = &codewords[stretch.range.clone()];
            table::dense_ranks(stretch.code, table.len(), coded, |ranks| {
                output.write(table, ranks)
            })?;
            stretch.swap.into_iter().for_each(|(a, b)| table.swap(a, b));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compress::dynamic::MAX_TOKENS;

    #[test]
    fn no_word_gets_a_codeword_that_starts_like_an_escape() {
        let tuned = (MIN_STOPPERS..=MAX_STOPPERS).map(|stoppers| (stoppers, 4));
        for (stoppers, len) in tuned.chain([(128, 3), (190, 3)]) {
            let first_escape = code_with(stoppers).capacity(len) - u64::from(stoppers);
            assert!(MAX_TOKENS as u64 <= first_escape, "s = {stoppers}");
        }
    }
}
