//! Turns coded words into the terms that they are counted under, and the text that they are shown as.

use foldhash::HashMap;

use crate::dense::Rank;
use crate::error::Result;
use crate::query::Mode;
use crate::segment::{Decoder, Segment, Token};
use crate::text::{self, Kind};

/// The most terms that are remembered, of those that take long to make.
const MAX_REMEMBERED: usize = 1 << 14;

pub(in crate::search) struct Speller<'a> {
    segment: &'a Segment,
    decoder: Decoder<'a>,
    mode: Mode,
    is_segmented: bool,
    terms: HashMap<Rank, Box<str>>,
    bytes: Vec<u8>,
}

impl<'a> Speller<'a> {
    pub fn new(segment: &'a Segment, mode: Mode, is_segmented: bool) -> Result<Speller<'a>> {
        let (decoder, (terms, bytes)) = (segment.decoder()?, Default::default());
        Ok(Speller { segment, decoder, mode, is_segmented, terms, bytes })
    }

    /// Appends a word or a separator as a person reads it.
    fn push_token(&mut self, rank: Rank, out: &mut Vec<u8>) -> Result<()> {
        if let Some(plain) = self.decoder.plain(rank) {
            out.extend_from_slice(plain);
            return Ok(());
        }
        self.bytes.clear();
        self.decoder.token(rank, &mut self.bytes)?;
        out.extend_from_slice(text::spelling(&text::readable(&self.bytes)).as_bytes());
        Ok(())
    }

    /// Appends the term of a word token.
    pub fn push_term(&mut self, rank: Rank, out: &mut Vec<u8>) -> Result<()> {
        let is_stemmed = matches!(self.mode, Mode::Stem(_));
        let is_plain = !is_stemmed && self.decoder.plain(rank).is_some();
        if !is_plain && let Some(known) = self.terms.get(&rank) {
            out.extend_from_slice(known.as_bytes());
            return Ok(());
        }
        let start = out.len();
        self.push_token(rank, out)?;
        if !is_stemmed && out[start..].is_ascii() {
            if matches!(self.mode, Mode::Folded | Mode::KeepAccents) {
                out[start..].make_ascii_lowercase();
            }
            return Ok(());
        }
        let term = self.mode.term(&String::from_utf8_lossy(&out[start..]), self.segment.rules());
        out.truncate(start);
        out.extend_from_slice(term.as_bytes());
        if self.terms.len() == MAX_REMEMBERED {
            self.terms.clear();
        }
        self.terms.insert(rank, term.into());
        Ok(())
    }

    /// The word tokens of `codes`, each with the gap before it and whether it goes on with a word.
    fn words<'c>(&self, codes: &'c [u8]) -> impl Iterator<Item = (Token, Gap, bool)> + use<'a, 'c> {
        let (codebook, is_segmented) = (self.segment.codebook(), self.is_segmented);
        let (mut at, mut last) = (0, None);
        std::iter::from_fn(move || {
            let mut gap = Gap::None;
            loop {
                let token = codebook.token_at(codes, at)?;
                let kind = codebook.kind_of(token);
                at = token.end;
                gap = match (kind, gap) {
                    (Kind::Separator, Gap::None) => Gap::Separator(token.rank),
                    (Kind::Separator | Kind::Break | Kind::Boundary, _) => Gap::Space,
                    (Kind::Markup | Kind::Hidden, _) => gap,
                    _ => {
                        let kinds = [last.replace(kind).unwrap_or(Kind::Boundary), kind];
                        let is_tight = kinds[0].is_word() && kinds.contains(&Kind::Unspaced);
                        let is_joined = is_tight && gap == Gap::None;
                        let is_unspaced = kinds == [Kind::Unspaced; 2] && !is_segmented;
                        let gap = match gap {
                            Gap::None if kinds[0].is_word() && !is_tight => Gap::Space,
                            Gap::Space if is_unspaced => Gap::None,
                            Gap::Separator(rank) if is_unspaced => Gap::Unspaced(rank),
                            _ => gap,
                        };
                        return Some((
                            token,
                            gap,
                            !kinds[0].is_word() || is_joined && is_segmented,
                        ));
                    }
                };
            }
        })
    }

    /// Appends the terms of the words in `codes`, with a zero between each two.
    pub fn push_terms(&mut self, codes: &[u8], out: &mut Vec<u8>) -> Result<()> {
        for (token, _, goes_on) in self.words(codes) {
            out.extend((!goes_on).then_some(0));
            self.push_term(token.rank, out)?;
        }
        Ok(())
    }

    /// Appends the words in `codes` as they are written. Between two of them, a single character such
    /// as a hyphen is kept, and anything else is a space.
    pub fn push_spelling(&mut self, codes: &[u8], out: &mut Vec<u8>) -> Result<()> {
        for (token, gap, _) in self.words(codes) {
            match gap {
                Gap::None => {}
                Gap::Space => out.push(b' '),
                Gap::Separator(rank) | Gap::Unspaced(rank) => {
                    let start = out.len();
                    self.push_token(rank, out)?;
                    let mut chars = str::from_utf8(&out[start..]).unwrap_or_default().chars();
                    let is_seen = |c: char| !c.is_whitespace() && !c.is_control();
                    if !(chars.next().is_some_and(is_seen) && chars.next().is_none()) {
                        out.truncate(start);
                        out.extend(matches!(gap, Gap::Separator(_)).then_some(b' '));
                    }
                }
            }
            self.push_token(token.rank, out)?;
        }
        Ok(())
    }
}

/// What is shown before a word.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Gap {
    None,
    Space,
    Separator(Rank),
    /// A separator between two words of a script that has no spaces.
    Unspaced(Rank),
}
