//! Finds the words of the vocabulary that can hold the letters which a regular expression requires.

use super::word_set::WordSet;
use crate::dense::Rank;
use crate::error::Result;
use crate::query::{Context, LetterRun, TextPattern};
use crate::segment::Segment;
use crate::text::{self, Kind};

/// Each list of runs takes a scan of the vocabulary, so only the most telling are used.
const MAX_LISTS: usize = 3;
/// A choice among more runs than this, or a run in more words, narrows too little for its cost.
const MAX_CHOICES: usize = 63;
const MAX_WORDS: usize = 1 << 14;
/// Once so few documents are left, decoding them is as quick as another scan.
const FEW_DOCUMENTS: u64 = 64;

/// The letters outside ASCII that are cases of letters in it.
const ODD_CASES: [char; 2] = ['\u{212A}', 'ſ'];

/// A run of letters, as a test of words.
struct Test<'p> {
    run: &'p LetterRun,
    /// The letter that a word must have. It has all the others too, unless it is split.
    middle: usize,
    /// Whether markup can part words that read as one, so that a word may have a piece of the run.
    may_be_split: bool,
}

impl<'p> Test<'p> {
    fn new(run: &'p LetterRun, may_be_split: bool) -> Test<'p> {
        Test { run, middle: run.letters.len() / 2, may_be_split }
    }

    /// The most letters in a row that a word which passes must have, and that are bytes of ASCII in it.
    /// Other letters can be written in Windows-1252 too. The Kelvin sign and the long s are left to the filter.
    fn sure_letters(&self) -> &'p [Vec<char>] {
        let letters = &self.run.letters;
        let needed =
            if self.may_be_split { &letters[self.middle..=self.middle] } else { &letters[..] };
        let is_unsure =
            |letter: &Vec<char>| letter.iter().any(|c| !c.is_ascii() && !ODD_CASES.contains(c));
        needed.split(is_unsure).max_by_key(|sure| sure.len()).unwrap_or_default()
    }

    fn passes(&self, word: &[char]) -> bool {
        let (before, after) = self.run.letters.split_at(self.middle);
        (0..word.len()).any(|at| {
            self.agrees(after.iter(), word[at..].iter(), self.run.is_closed[1])
                && self.agrees(before.iter().rev(), word[..at].iter().rev(), self.run.is_closed[0])
        })
    }

    fn agrees<'c>(
        &self,
        letters: impl Iterator<Item = &'c Vec<char>>,
        mut chars: impl Iterator<Item = &'c char>,
        is_closed: bool,
    ) -> bool {
        for letter in letters {
            match chars.next() {
                Some(c) if letter.contains(c) => {}
                other => return other.is_none() && self.may_be_split,
            }
        }
        !is_closed || chars.next().is_none_or(|c| !c.is_ascii_alphanumeric())
    }
}

/// Shift-And over the bytes of a word, which rules out nearly all that would fail some tests.
struct Filter {
    /// For each byte, the letters that it can be. Bit 0 is for bytes that let any word through.
    letters: [u64; 256],
    firsts: u64,
    lasts: u64,
}

impl Filter {
    fn new(tests: &[Test<'_>]) -> Filter {
        let (mut filter, mut bit) = (Filter { letters: [0; 256], firsts: 1, lasts: 1 }, 1u64);
        let first_byte = |c: &char| usize::from(c.encode_utf8(&mut [0; 4]).as_bytes()[0]);
        for test in tests {
            let sure = test.sure_letters();
            if sure.is_empty() {
                filter.letters.iter_mut().for_each(|letters| *letters |= 1);
                continue;
            }
            filter.letters[usize::from(b'&')] |= u64::from(test.may_be_split);
            filter.firsts |= bit << 1;
            for letter in sure.iter().take(MAX_CHOICES / tests.len()) {
                bit <<= 1;
                letter.iter().for_each(|c| {
                    filter.letters[first_byte(c)] |= if c.is_ascii() { bit } else { 1 }
                });
            }
            filter.lasts |= bit;
        }
        filter
    }

    /// A last letter's bit stays set.
    #[inline(always)]
    fn step(&self, state: u64, byte: u8) -> u64 {
        (state << 1 | self.firsts) & self.letters[usize::from(byte)] | state & self.lasts
    }
}

/// Sets of words, of each of which a document that matches has one.
pub(super) fn words<'a>(
    segment: &'a Segment,
    context: &Context,
    pattern: &TextPattern,
) -> Result<Vec<WordSet<'a>>> {
    let (codebook, vocabulary, mut sets) = (segment.codebook(), segment.vocabulary()?, Vec::new());
    let is_markup = |kind| matches!(kind, Kind::Markup | Kind::Break | Kind::Hidden);
    let has_markup =
        segment.header().sgml_documents > 0 || codebook.pieces(is_markup).next().is_some();
    let pieces = Vec::from_iter(codebook.pieces(Kind::is_word));
    let pieces = Vec::from_iter(pieces.chunks(8));
    for choices in pattern.required.iter().filter(|it| it.len() <= MAX_CHOICES).take(MAX_LISTS) {
        let tests = Vec::from_iter(choices.iter().map(|run| Test::new(run, has_markup)));
        let filter = Filter::new(&tests);
        let passing = context.share(&pieces, |pieces| {
            let (mut candidates, mut ranks, mut token) = (Vec::new(), Vec::new(), Vec::new());
            for piece in *pieces {
                let note =
                    |rank, state| candidates.extend((state & filter.lasts != 0).then_some(rank));
                vocabulary.run(piece.clone(), |state, byte| filter.step(state, byte), note)?;
            }
            for rank in candidates {
                token.clear();
                vocabulary.append(rank, &mut token)?;
                let chars = Vec::from_iter(text::token_chars(&token));
                ranks.extend(
                    tests.iter().any(|test| test.passes(&chars)).then_some(Rank(rank as u32)),
                );
            }
            Ok(ranks)
        })?;
        let ranks = passing.concat();
        if ranks.len() <= MAX_WORDS {
            sets.push(WordSet::of_ranks(segment, context, ranks)?);
        }
        if sets.last().is_some_and(|set| set.documents() <= FEW_DOCUMENTS) {
            break;
        }
    }
    Ok(sets)
}
