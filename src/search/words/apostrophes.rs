//! Finds the apostrophes that a word must be shown with.

use std::ops::Range;

use crate::dense::Rank;
use crate::error::Result;
use crate::segment::{Coded, Decoder, Segment, Token};
use crate::text::{self, Kind};

/// After this many words, reading all the separators of the vocabulary pays.
const WORDS_BEFORE_SURVEY: usize = 1 << 15;
/// What English joins to the word before it with an apostrophe.
const CLITICS: [&str; 7] = ["s", "t", "ve", "re", "ll", "d", "m"];
/// The most bytes of a word that other languages join to the next one, as in `dell'arte`.
const MAX_ELIDED: usize = 5;

/// The apostrophes that some words need in order to be read, since the index parts `don't` and `l'eau`.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(in crate::search) struct Edges(pub u8);

impl Edges {
    /// As in `'ve`.
    const CLITIC: u8 = 1;
    /// As in `l'`.
    const ELIDED: u8 = 2;
    /// As in `don`, which is shown as `don't`.
    const NEGATED: u8 = 4;

    /// `words` with their apostrophes. Only a single word takes a `t` that is not its own.
    pub fn around(self, words: &str, is_single: bool) -> String {
        let before = if self.0 & Edges::CLITIC != 0 { "'" } else { "" };
        let after = match self.0 & !Edges::CLITIC {
            0 => "",
            Edges::NEGATED if is_single && words.ends_with('N') => "'T",
            Edges::NEGATED if is_single => "'t",
            _ => "'",
        };
        [before, words, after].concat()
    }
}

pub(in crate::search) struct Apostrophes<'a> {
    segment: &'a Segment,
    decoder: Decoder<'a>,
    /// The bytes that may start the codeword of an apostrophe, and those that may end one. At first all may.
    first_bytes: [bool; 256],
    last_bytes: [bool; 256],
    asked: usize,
    bytes: Vec<u8>,
}

fn is_apostrophe(separator: &[u8]) -> bool {
    let mut chars = text::token_chars(separator);
    matches!(chars.next(), Some('\'' | '’')) && chars.next().is_none()
}

impl<'a> Apostrophes<'a> {
    pub fn new(segment: &'a Segment) -> Result<Apostrophes<'a>> {
        let (decoder, [first_bytes, last_bytes]) = (segment.decoder()?, [[true; 256]; 2]);
        Ok(Apostrophes { segment, decoder, first_bytes, last_bytes, asked: 0, bytes: Vec::new() })
    }

    /// Those of the words at `range`.
    #[inline(always)]
    pub fn edges(&mut self, coded: &Coded<'_>, range: Range<usize>) -> Result<Edges> {
        let byte = |at: usize| usize::from(coded.text.get(at).copied().unwrap_or(0));
        match self.last_bytes[byte(range.start.wrapping_sub(1))] | self.first_bytes[byte(range.end)]
        {
            true => self.read_edges(coded, range),
            false => Ok(Edges::default()),
        }
    }

    /// The first token that ends after `at` and may be an apostrophe.
    pub fn next_candidate(&mut self, coded: &Coded<'_>, mut at: usize) -> Result<Option<Token>> {
        if self.asked < WORDS_BEFORE_SURVEY {
            self.asked = WORDS_BEFORE_SURVEY;
            self.survey()?;
        }
        let text = coded.text.get(..coded.end).unwrap_or_default();
        while let Some(ahead) =
            text.iter().skip(at).position(|&it| self.last_bytes[usize::from(it)])
        {
            at += ahead + 1;
            let token = coded.token_before(at);
            if token.is_some_and(|it| coded.codebook.kind_of(it) == Kind::Separator) {
                return Ok(token);
            }
        }
        Ok(None)
    }

    fn read_edges(&mut self, coded: &Coded<'_>, range: Range<usize>) -> Result<Edges> {
        self.asked += 1;
        if self.asked == WORDS_BEFORE_SURVEY {
            self.survey()?;
        }
        let before = self.pieces(coded, coded.token_before(range.start))? & Edges::CLITIC;
        Ok(Edges(before | self.pieces(coded, coded.token_at(range.end))? & !Edges::CLITIC))
    }

    fn survey(&mut self) -> Result<()> {
        let (codebook, vocabulary) = (self.segment.codebook(), self.segment.vocabulary()?);
        [self.first_bytes, self.last_bytes] = [[false; 256]; 2];
        codebook.pieces(|kind| kind == Kind::Separator).try_for_each(|ranks| {
            vocabulary.for_each(ranks, |rank, token| {
                if is_apostrophe(token) {
                    let codeword = codebook.code.encode(Rank(rank as u32));
                    let bytes = codeword.bytes();
                    self.first_bytes[usize::from(bytes[0])] = true;
                    self.last_bytes[usize::from(bytes[bytes.len() - 1])] = true;
                }
            })
        })
    }

    fn read(&mut self, token: Token) -> Result<&[u8]> {
        self.bytes.clear();
        self.decoder.token(token.rank, &mut self.bytes).map(|()| &self.bytes[..])
    }

    /// The edges of both the words around `mark`, if that is an apostrophe between two.
    fn pieces(&mut self, coded: &Coded<'_>, mark: Option<Token>) -> Result<u8> {
        let is = |kind| move |token: &Token| coded.codebook.kind_of(*token) == kind;
        let Some(mark) = mark.filter(is(Kind::Separator)) else { return Ok(0) };
        if !is_apostrophe(self.read(mark)?) {
            return Ok(0);
        }
        let sides = [coded.token_before(mark.start), coded.token_at(mark.end)];
        let [Some(left), Some(right)] = sides.map(|side| side.filter(is(Kind::Word))) else {
            return Ok(0);
        };
        let right = text::readable(self.read(right)?);
        Ok(match CLITICS.iter().find(|clitic| clitic.eq_ignore_ascii_case(&right)) {
            Some(&"t") => Edges::CLITIC | Edges::NEGATED,
            Some(_) => Edges::CLITIC,
            None => {
                let left = text::readable(self.read(left)?);
                let is_short =
                    left.len() <= MAX_ELIDED && left.bytes().all(|it| it.is_ascii_alphabetic());
                if is_short { Edges::ELIDED } else { 0 }
            }
        })
    }
}
