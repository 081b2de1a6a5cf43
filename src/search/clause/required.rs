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
const MAX_CHOICES: usize = 64;
const MAX_WORDS: usize = 1 << 14;
/// Once so few documents are left, decoding them is as quick as another scan.
const FEW_DOCUMENTS: u64 = 64;

/// A run of letters, as a test of words.
struct Test<'p> {
    run: &'p LetterRun,
    /// The letter that a word must have. It has all the others too, unless it is split.
    middle: usize,
    /// Whether markup can part words that read as one, so that a word may have a piece of the run.
    may_be_split: bool,
    /// For some letters, the bytes of which a token that has the letter has one.
    bytes: Vec<[u8; 3]>,
}

impl<'p> Test<'p> {
    fn new(run: &'p LetterRun, may_be_split: bool) -> Test<'p> {
        let middle = run.letters.len() / 2;
        let needed = if may_be_split { &run.letters[middle..=middle] } else { &run.letters[..] };
        // Outside ASCII, a letter can be written in Windows-1252 too. The Kelvin sign and the long s cannot.
        let is_sure = |letter: &&Vec<char>| {
            letter.len() <= 3
                && letter.iter().all(|c| c.is_ascii() || ['\u{212A}', 'ſ'].contains(c))
        };
        let first_byte = |c: char| c.encode_utf8(&mut [0; 4]).as_bytes()[0];
        let bytes_of =
            |letter: &Vec<char>| [0, 1, 2].map(|at| first_byte(letter[at % letter.len()]));
        let mut bytes = Vec::from_iter(needed.iter().filter(is_sure).map(bytes_of));
        bytes.sort_unstable_by_key(|it| {
            (
                it.iter()
                    .map(|byte| b"zqjxkvwfybhgpmudclstonriae".iter().position(|it| it == byte))
                    .max(),
                *it,
            )
        });
        bytes.dedup();
        Test { run, middle, may_be_split, bytes }
    }

    /// Whether a word can pass that is made of some of these bytes.
    #[inline]
    fn may_pass(&self, bytes: &[u8]) -> bool {
        let has = |&[a, b, c]: &[u8; 3]| match a == b {
            true => memchr::memchr(a, bytes).is_some(),
            false => memchr::memchr3(a, b, c, bytes).is_some(),
        };
        self.bytes.iter().all(has) || self.may_be_split && bytes.contains(&b'&')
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
        let may_pass = |bytes: &[u8]| tests.iter().any(|test| test.may_pass(bytes));
        let passing = context.share(&pieces, |pieces| {
            let (mut ranks, mut chars) = (Vec::new(), Vec::new());
            for piece in *pieces {
                vocabulary.for_each_where(piece.clone(), may_pass, |rank, token| {
                    if may_pass(token) {
                        chars.clear();
                        chars.extend(text::token_chars(token));
                        ranks.extend(
                            tests
                                .iter()
                                .any(|test| test.passes(&chars))
                                .then_some(Rank(rank as u32)),
                        );
                    }
                })?;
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
