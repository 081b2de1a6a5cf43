//! Tells whether a sentence ends between two words.
//!
//! The rules of UAX #29 ask only for the gap, and for the kinds of the characters around it. They are
//! run on a short text that has those, and most gaps are known by their rank to end nothing.

use std::ops::Range;

use foldhash::HashMap;
use unicode_segmentation::UnicodeSegmentation;

use crate::dense::Rank;
use crate::error::Result;
use crate::segment::{Coded, Decoder, Token};
use crate::text::{self, Kind};

/// A table of answers is emptied at this size.
const MAX_REMEMBERED: usize = 1 << 12;
/// The tokens after a full stop in which a letter is looked for, to see whether it is a small one.
const LOOKAHEAD: usize = 16;

/// The elements of HTML, TEI, JATS, TREC and vertical files that no sentence runs into or out of.
const BLOCKS: &str = "abstract article aside blockquote body byline caption cell dateline dd div dl \
    dt figcaption footer h1 h2 h3 h4 h5 h6 head header headline hr item li list nav ol p para pre \
    row s sec section sp speaker table td text th title tr u ul";

pub(super) struct Sentences<'a> {
    decoder: Decoder<'a>,
    /// Whether a token can end a sentence, between some words.
    may_end: HashMap<Rank, bool>,
    ends: HashMap<String, bool>,
    bytes: Vec<u8>,
    probe: String,
}

impl<'a> Sentences<'a> {
    pub(super) fn new(decoder: Decoder<'a>) -> Sentences<'a> {
        let (may_end, ends, bytes, probe) = Default::default();
        Sentences { decoder, may_end, ends, bytes, probe }
    }

    /// Whether one ends in `gap`, which lies between two words.
    pub(super) fn end_in(&mut self, coded: &Coded<'_>, gap: Range<usize>) -> Result<bool> {
        let tokens = || coded.tokens(gap.start).take_while(|token| token.start < gap.end);
        let mut may_end = false;
        for token in tokens() {
            may_end |= self.may_end(coded, token)?;
        }
        if !may_end {
            return Ok(false);
        }
        self.probe.clear();
        if let Some(word) = coded.token_before(gap.start) {
            self.read(word)?;
            self.probe.extend(text::token_chars(&self.bytes).last().map(stand_in));
        }
        for token in tokens() {
            self.push_gap(coded, token)?;
        }
        let gap_end = self.probe.len();
        // After a full stop, a sentence goes on if the next letter is a small one, even past numbers.
        for token in coded.tokens(gap.end).take(LOOKAHEAD) {
            match coded.codebook.kind_of(token) {
                Kind::Boundary => break,
                kind if kind.is_word() => {
                    self.read(token)?;
                    let letter = text::token_chars(&self.bytes).find(|c| !c.is_numeric());
                    let first = text::token_chars(&self.bytes).next().filter(|c| c.is_numeric());
                    self.probe.extend(first.into_iter().chain(letter).map(stand_in));
                    if letter.is_some() {
                        break;
                    }
                }
                _ => self.push_gap(coded, token)?,
            }
        }
        if let Some(&known) = self.ends.get(&self.probe) {
            return Ok(known);
        }
        let ends = first_sentence(&self.probe[..gap_end], &self.probe[gap_end..]);
        Ok(remember(&mut self.ends, self.probe.clone(), ends))
    }

    fn read(&mut self, token: Token) -> Result<()> {
        self.bytes.clear();
        self.decoder.token(token.rank, &mut self.bytes)
    }

    fn may_end(&mut self, coded: &Coded<'_>, token: Token) -> Result<bool> {
        if let Some(&known) = self.may_end.get(&token.rank) {
            return Ok(known);
        }
        self.probe.clear();
        self.push_gap(coded, token)?;
        // Markup can part the two line breaks of a blank line, and a full stop from its space.
        let ends = |c: char| c == '\n' || first_sentence(&format!("a{c} "), "A");
        let may_end = self.probe.chars().any(ends);
        Ok(remember(&mut self.may_end, token.rank, may_end))
    }

    /// Appends what a token of a gap reads as to the probe.
    fn push_gap(&mut self, coded: &Coded<'_>, token: Token) -> Result<()> {
        match coded.codebook.kind_of(token) {
            Kind::Separator => {
                self.read(token)?;
                self.probe.push_str(
                    &text::readable(&self.bytes).replace("\r\n", "\n").replace('\r', "\n"),
                );
            }
            Kind::Break => {
                self.read(token)?;
                let tag = self.bytes.strip_prefix(b"<").unwrap_or_default();
                let tag = tag.strip_prefix(b"/").unwrap_or(tag);
                let name = tag.split(|byte| !byte.is_ascii_alphanumeric()).next().unwrap_or(tag);
                let is_block = BLOCKS.split(' ').any(|it| it.as_bytes().eq_ignore_ascii_case(name));
                // Any other reads as a space, and keeps two line breaks from making a blank line.
                self.probe.push_str(if is_block { "\n\n" } else { OTHER_TAG });
            }
            _ => {}
        }
        Ok(())
    }
}

/// A space that no blank line has.
const OTHER_TAG: &str = "\u{2007}";

/// A character that the rules take as they take `c`. With few of them, few probes differ.
fn stand_in(c: char) -> char {
    match c {
        _ if c.is_lowercase() => 'a',
        _ if c.is_uppercase() => 'A',
        _ if c.is_numeric() => '1',
        _ => '一',
    }
}

/// Whether the first sentence of `start` and `rest` ends before `rest`.
fn first_sentence(start: &str, rest: &str) -> bool {
    let is_blank = |line: &str| line.chars().all(|c| matches!(c, ' ' | '\t' | '\u{A0}'));
    let lines = Vec::from_iter(start.split('\n'));
    if lines.len() > 2 && lines[1..lines.len() - 1].iter().any(|line| is_blank(line)) {
        return true;
    }
    let whole = format!("{start}{rest}").replace('\n', " ");
    whole.split_sentence_bounds().next().is_some_and(|first| first.len() <= start.len())
}

fn remember<K: Eq + std::hash::Hash>(known: &mut HashMap<K, bool>, key: K, answer: bool) -> bool {
    if known.len() == MAX_REMEMBERED {
        known.clear();
    }
    known.insert(key, answer);
    answer
}
