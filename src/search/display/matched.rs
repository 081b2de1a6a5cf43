//! The text of a match, and what it has in common with those that count as the same.

use crate::error::Result;
use crate::query::Mode;
use crate::search::select::{Match, Selector};
use crate::search::words::Speller;
use crate::search::words::{Passage, Reader, with_gaps};
use crate::segment::Coded;
use crate::text;

pub(in crate::search) struct Matched<'s, 'a> {
    selector: &'s Selector<'a>,
    reader: Reader<'a>,
    passage: Passage,
    /// Stems are left on: the forms of a word are what a list of matches is asked for.
    pub speller: Speller<'a>,
}

impl<'s, 'a> Matched<'s, 'a> {
    pub fn new(selector: &'s Selector<'a>) -> Result<Matched<'s, 'a>> {
        let (segment, matching) = (&selector.live.segment, &selector.plan.query.matching);
        let speller = Speller::new(segment, matching.mode.unstemmed(), matching.is_segmented)?;
        Ok(Matched {
            selector,
            reader: Reader::new(segment)?,
            passage: Passage::default(),
            speller,
        })
    }

    /// Appends its text, with one space for each run of white space.
    pub fn push_text(&mut self, found: &Match, coded: &Coded<'_>, out: &mut Vec<u8>) -> Result<()> {
        let (clause, words) =
            (&self.selector.clauses[found.clause], found.span.start..found.span.end);
        let range = if clause.margins() == (0, 0) { words } else { with_gaps(coded, words) };
        self.reader.read_text(coded, range, &mut self.passage)?;
        let own = &self.passage.text[self.passage.match_range(found.span, clause.shape())];
        out.extend_from_slice(text::spelling(&text::squeezed(own)).as_bytes());
        Ok(())
    }

    /// Whether the punctuation of a match is part of what it is.
    pub fn is_literal(&self, found: &Match) -> bool {
        let plan = &self.selector.plan;
        let phrase = &plan.clauses[found.clause].clause.phrase;
        phrase.words.is_empty() || plan.query.matching.mode_of(phrase) == Mode::Exact
    }

    /// Appends its terms, or its text if it is literal.
    pub fn push_key(&mut self, found: &Match, coded: &Coded<'_>, out: &mut Vec<u8>) -> Result<()> {
        match self.is_literal(found) {
            true => self.push_text(found, coded, out),
            false => self.speller.push_terms(&coded.text[found.span.start..found.span.end], out),
        }
    }
}
