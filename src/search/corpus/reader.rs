//! Reads the words of a document, some hundreds at a time.

use std::ops::Range;

use super::{Part, STOP_BIT, mix};
use crate::document::{Field, extents};
use crate::error::Result;
use crate::search::words::{Walker, Word};
use crate::segment::{Coded, Doc, Documents, FieldId, Records};
use crate::text::Kind;

/// The most new words in a chunk, unless more than that are carried over.
const CHUNK: usize = 512;

/// Words that follow each other within one field, or within one sentence if those count.
pub(in crate::search) struct Chunk<'c> {
    pub coded: Coded<'c>,
    pub words: &'c [Word],
    /// One for each word, if the corpus has hashes.
    pub hashes: &'c [u64],
    /// How many of the words ended the chunk before. With none, a field or a sentence starts here.
    pub carried: usize,
}

impl Chunk<'_> {
    /// The base of the polynomial in [`Chunk::sum_hashes`].
    pub const BASE: u64 = 0x9E37_79B9_7F4A_7C15;

    /// Fills `sums` with the hash of each prefix of the words, the empty one first. The run of `n` words
    /// from `at` then has the hash `sums[at + n] - sums[at] * BASE^n`.
    #[inline]
    pub fn sum_hashes(&self, sums: &mut Vec<u64>) {
        sums.clear();
        sums.push(0);
        sums.extend(self.hashes.iter().scan(0u64, |sum, hash| {
            *sum = sum.wrapping_mul(Self::BASE).wrapping_add(hash >> 1);
            Some(*sum)
        }));
    }
}

pub(in crate::search) struct Reader<'p, 'a> {
    part: &'p Part<'a>,
    documents: Documents<'a>,
    records: Option<Records<'a>>,
    walker: Walker<'a>,
    fields: Vec<Field<FieldId>>,
    /// What is left to read of the document, the next stretch last.
    stretches: Vec<Range<usize>>,
    document: Range<usize>,
    /// Those that have not been passed.
    cuts: &'p [Range<usize>],
    /// Whether the next word follows the last one.
    goes_on: bool,
    words: Vec<Word>,
    hashes: Vec<u64>,
}

impl<'p, 'a> Reader<'p, 'a> {
    pub fn new(part: &'p Part<'a>) -> Result<Reader<'p, 'a>> {
        let segment = &part.live.segment;
        let (documents, walker) =
            (segment.documents()?, Walker::new(segment, &part.query.matching)?);
        let records = part.fields.as_ref().map(|_| segment.records()).transpose()?;
        let (fields, stretches, document, cuts, goes_on, words, hashes) = Default::default();
        Ok(Reader {
            part,
            documents,
            records,
            walker,
            fields,
            stretches,
            document,
            cuts,
            goes_on,
            words,
            hashes,
        })
    }

    pub fn open(&mut self, doc: Doc) -> Result<()> {
        let whole = self.documents.range(doc);
        self.stretches.clear();
        match self.records.as_ref().zip(self.part.fields.as_ref()) {
            None => self.stretches.push(whole.clone()),
            Some((records, chosen)) => {
                records.outline(doc, &mut self.fields)?;
                let own = extents(&self.fields, whole.len()).filter(|it| chosen.contains(it.0));
                let within = |at: usize| whole.end.min(whole.start + at);
                self.stretches.extend(own.map(|it| within(it.1.start)..within(it.1.end)));
                self.stretches.reverse();
            }
        }
        self.cuts = &self.part.cuts[self.part.cuts.partition_point(|cut| cut.end <= whole.start)..];
        (self.document, self.goes_on) = (whole, false);
        Ok(())
    }

    /// All of the next part of the open document that is to be read, whatever the corpus's cuts.
    pub fn next_stretch(&mut self) -> Result<Option<Coded<'a>>> {
        self.stretches.pop().map(|stretch| self.documents.coded_at(stretch)).transpose()
    }

    /// The next words of the open document, after up to `carry` of those before them.
    pub fn next(&mut self, carry: usize) -> Result<Option<Chunk<'_>>> {
        let whole = self.documents.coded_at(self.document.clone())?;
        while let Some(stretch) = self.stretches.pop() {
            if self.goes_on {
                self.part.query.context.check_deadline()?;
            }
            let carried = if self.goes_on { carry.min(self.words.len()) } else { 0 };
            let coded = Coded { end: stretch.end, ..whole };
            let mut last_end = self.words.last().filter(|_| self.goes_on).map(|word| word.end);
            self.words.drain(..self.words.len() - carried);
            self.hashes.drain(..self.hashes.len().saturating_sub(carried));
            let (mut at, full) = (stretch.start, carried + CHUNK.max(carry));
            self.goes_on = false;
            while let Some(token) = coded.token_at(at) {
                if let Some(cut) = self.cuts.first().filter(|cut| cut.start <= at) {
                    (at, self.cuts) = (at.max(cut.end), &self.cuts[1..]);
                } else if coded.codebook.reaches(token, Kind::Word) {
                    if let Some(end) = last_end
                        && self.walker.is_parted(&coded, end..token.start)?
                    {
                        break;
                    }
                    let word = self.walker.word_from(&coded, token);
                    self.words.push(word);
                    (at, last_end) = (word.end, Some(word.end));
                    if self.words.len() == full {
                        self.goes_on = true;
                        break;
                    }
                } else {
                    at = token.end;
                    if last_end.is_some() && coded.codebook.reaches(token, Kind::Boundary) {
                        break;
                    }
                }
            }
            self.stretches.extend(coded.token_at(at).map(|_| at..stretch.end));
            self.goes_on &= coded.token_at(at).is_some();
            if self.words.len() > carried {
                if !self.part.hashes.is_empty() {
                    let hashes =
                        self.words[carried..].iter().map(|word| self.part.hash(&coded, word));
                    self.hashes.extend(hashes);
                }
                return Ok(Some(Chunk {
                    coded: whole,
                    words: &self.words,
                    hashes: &self.hashes,
                    carried,
                }));
            }
        }
        Ok(None)
    }
}

impl Part<'_> {
    #[inline(always)]
    pub fn hash(&self, coded: &Coded<'_>, word: &Word) -> u64 {
        let of = |rank: usize| self.hashes.get(rank).copied().unwrap_or(0);
        if word.is_one_token() {
            return of(word.first.rank.index());
        }
        let tokens = coded.tokens(word.first.start).take_while(|token| token.start < word.end);
        tokens.fold(0, |hash, token| mix(hash ^ of(token.rank.index()) & !STOP_BIT)) & !STOP_BIT
    }
}
