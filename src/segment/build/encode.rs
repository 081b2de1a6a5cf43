//! Codes the tokens of a batch, and cuts its documents into blocks.

use std::ops::Range;

use super::batch::{Batch, Piece};
use super::lexicon::{BOUNDARY, Coding, StoredCoding};

use crate::document::{Content, Syntax};
use crate::packed::{ones, varint};
use crate::segment::fields::records;
use crate::segment::index::pairs::Words;
use crate::segment::text::documents::{BlockStart, Row};
use crate::segment::{Doc, FieldId};
use crate::simd;

/// The tokens that take each step of coding together.
const GROUP: usize = 64;

/// The documents of a batch that are kept, coded.
#[derive(Default)]
pub(super) struct Encoded {
    /// For their ids.
    pub(super) batch: Batch,
    pub(super) text: Vec<u8>,
    pub(super) rows: Vec<Row>,
    pub(super) entries: Vec<BlockStart>,
    /// The records of fields, each after its length.
    pub(super) records: Vec<u8>,
    pub(super) raw_bytes: u64,
    pub(super) sgml_documents: u32,
    pub(super) words: Words,
    /// The words of each searched field of each document.
    pub(super) extents: Vec<(Doc, FieldId, Range<usize>)>,
}

/// The state of the coder within a batch.
struct Coder<'a> {
    codings: &'a [StoredCoding],
    text: &'a mut [u8],
    /// The tokens ahead of the coder, and behind it the terms of the words.
    tokens: &'a mut [u32],
    entries: &'a mut Vec<BlockStart>,
    boundaries: &'a mut Vec<u32>,
    block_words: usize,
    coded: usize,
    words: usize,
    /// Those of the current group.
    codewords: [u64; GROUP],
    terms: [u32; GROUP],
}

/// The state of the coder within a document.
struct Cursor {
    first_byte: usize,
    /// The value of `Coder::words` at which the next word starts a block.
    block_end: usize,
    raw: u32,
    spaced: u32,
}

impl Coder<'_> {
    #[inline(never)]
    fn code(&mut self, mut range: Range<usize>, cursor: &mut Cursor) {
        simd::dispatch(
            #[inline(always)]
            || {
                while !range.is_empty() {
                    if self.words == cursor.block_end {
                        let next = Coding(self.codings[self.tokens[range.start] as usize]);
                        if next.term() < BOUNDARY {
                            let coded = (self.coded - cursor.first_byte) as u32;
                            let raw = cursor.raw + (cursor.spaced & next.spaced());
                            self.entries.push(BlockStart { coded, raw });
                            cursor.block_end += self.block_words;
                        }
                    }
                    // So few tokens cannot reach the next block's first word.
                    let len = range.len().min((cursor.block_end - self.words).clamp(1, GROUP));
                    self.code_group(range.start..range.start + len, cursor);
                    range.start += len;
                }
            },
        );
    }

    /// The tables are read in a loop of their own, so that the waits for them overlap.
    #[inline(always)]
    fn code_group(&mut self, range: Range<usize>, cursor: &mut Cursor) {
        let (codings, codewords, terms) = (self.codings, &mut self.codewords, &mut self.terms);
        for &ahead in self.tokens.iter().skip(range.start + GROUP).take(range.len()) {
            simd::prefetch(codings, ahead as usize);
        }
        let (len, mut raw, mut spaced) = (range.len(), cursor.raw, cursor.spaced);
        let gathered = codewords.iter_mut().zip(&mut *terms);
        for (&token, (codeword, term)) in self.tokens[range].iter().zip(gathered) {
            let coding = Coding(codings[token as usize]);
            (*codeword, *term) = (coding.codeword(), coding.term());
            raw += coding.len() + (spaced & coding.spaced());
            spaced = coding.spaced();
        }
        (cursor.raw, cursor.spaced) = (raw, spaced);

        let (text, mut coded) = (&mut *self.text, self.coded);
        simd::for_each_loaded(&codewords[..len], |codeword| {
            text[coded..coded + 8].copy_from_slice(&codeword.to_le_bytes());
            coded += (codeword >> 56) as usize;
        });
        self.coded = coded;

        let words = simd::mask_of(terms, len, |term| term < BOUNDARY);
        for place in ones(simd::mask_of(terms, len, |term| term == BOUNDARY)) {
            self.boundaries.push(self.words as u32 + (words & ((1 << place) - 1)).count_ones());
        }
        let (mut kept, count) = ([0; GROUP], words.count_ones() as usize);
        simd::keep(terms, words, &mut kept);
        self.tokens[self.words..self.words + count].copy_from_slice(&kept[..count]);
        self.words += count;
    }
}

/// Codes a piece whose documents are numbered from `first`. No codeword is longer than `longest`.
pub(super) fn encode(piece: Piece, first: Doc, longest: usize, block_shift: u32) -> Encoded {
    let Piece { mut batch, codings, field_ids } = piece;
    let mut tokens = std::mem::take(&mut batch.tokens);

    let mut out = Encoded { text: vec![0; tokens.len() * longest + 8], ..Encoded::default() };
    out.rows.reserve_exact(batch.len());
    let mut coder = Coder {
        codings: &codings,
        text: &mut out.text,
        tokens: &mut tokens,
        entries: &mut out.entries,
        boundaries: &mut out.words.boundaries,
        block_words: 1 << block_shift,
        coded: 0,
        words: 0,
        codewords: [0; GROUP],
        terms: [0; GROUP],
    };
    let (mut fields, mut record) = (Vec::new(), Vec::new());
    for index in batch.kept() {
        let (range, first_byte, first_word) = (batch.token_range(index), coder.coded, coder.words);
        let mut cursor =
            Cursor { first_byte, block_end: first_word + coder.block_words, raw: 0, spaced: 0 };
        let (syntax, described) = batch.record(index).split_at(1);
        records::read_fields(described, &mut fields).expect("the batch wrote this record");
        record.clear();
        record.extend_from_slice(syntax);
        let (mut next_token, mut previous) = (range.start, 0);
        let doc = first + out.rows.len() as Doc;
        // An extent ends where the next one starts, and the last with its document.
        let mut open = None;
        let mut close = |next: Option<FieldId>, at: usize| {
            let ended = std::mem::replace(&mut open, next.map(|name| (name, at)));
            out.extents
                .extend(ended.filter(|it| it.1 < at).map(|(name, from)| (doc, name, from..at)));
        };
        for field in &mut fields {
            let name = field_ids[field.name as usize];
            match &mut field.content {
                Content::Extent { start, .. } => {
                    let first_token = range.start + *start;
                    coder.code(
                        std::mem::replace(&mut next_token, first_token)..first_token,
                        &mut cursor,
                    );
                    *start = coder.coded - first_byte;
                    close(Some(name), coder.words);
                }
                // A new id need not be a number.
                Content::Id { quoted } => *quoted |= batch.is_renamed(index),
                Content::Json(_) => {}
            }
            records::write_field(name, &field.content, &mut previous, &mut record);
        }
        coder.code(next_token..range.end, &mut cursor);
        close(None, coder.words);
        varint::write_bytes(&mut out.records, &record);
        out.raw_bytes += u64::from(cursor.raw);
        out.sgml_documents += u32::from(syntax != [Syntax::Plain.number()]);
        out.rows.push(Row {
            coded_len: (coder.coded - first_byte) as u64,
            words: (coder.words - first_word) as u32,
            source: batch.member(index).source,
        });
    }
    let (words, coded_len) = (coder.words, coder.coded);
    tokens.truncate(words);
    out.text.truncate(coded_len);
    let lengths = out.rows.iter().map(|row| row.words).collect();
    Encoded { batch, words: Words { first, lengths, terms: tokens, ..out.words }, ..out }
}
