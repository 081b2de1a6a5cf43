//! Codes the tokens of a batch, and cuts its documents into blocks.

use super::batch::Absorbed;
use super::lexicon::{Coding, Lexicon};
use crate::document::{Content, Syntax};
use crate::packed::varint;
use crate::segment::fields::records;
use crate::segment::text::documents::{BlockStart, Row};

/// The documents of a batch that are kept, coded.
#[derive(Default)]
pub(super) struct Encoded {
    pub(super) text: Vec<u8>,
    pub(super) rows: Vec<Row>,
    pub(super) entries: Vec<BlockStart>,
    /// The records of fields, each after its length.
    pub(super) records: Vec<u8>,
    pub(super) raw_bytes: u64,
    pub(super) sgml_documents: u32,
    pub(super) words: Words,
}

/// What the index needs of a batch.
#[derive(Default)]
pub(super) struct Words {
    /// The term of each word, in the order of the text.
    pub(super) terms: Vec<u32>,
    /// For each boundary of a field, the number of words before it.
    pub(super) boundaries: Vec<u32>,
    /// Terms with their numbers of occurrences. A term comes once for each of its tokens.
    pub(super) counts: Vec<(u32, u32)>,
}

/// The state of the coder within a batch.
struct Coder<'a> {
    codings: &'a [Coding],
    text: &'a mut [u8],
    /// The tokens ahead of the coder, and behind it the terms of the words. Sharing the memory
    /// lowers the peak of a build by a third.
    tokens: &'a mut [u32],
    entries: &'a mut Vec<BlockStart>,
    boundaries: &'a mut Vec<u32>,
    block_words: usize,
    coded: usize,
    words: usize,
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
    #[inline(always)]
    fn code(&mut self, range: std::ops::Range<usize>, cursor: &mut Cursor) {
        let (mut coded, mut words) = (self.coded, self.words);
        let (mut raw, mut spaced, mut block_end) = (cursor.raw, cursor.spaced, cursor.block_end);
        for at in range {
            let coding = &self.codings[self.tokens[at] as usize];
            let is_word = coding.is_word();
            if coding.is_boundary() {
                self.boundaries.push(words as u32);
            }
            raw += spaced & coding.spaced();
            if words == block_end && is_word {
                self.entries.push(BlockStart { coded: (coded - cursor.first_byte) as u32, raw });
                block_end += self.block_words;
            }
            self.text[coded..coded + 8].copy_from_slice(coding.codeword.padded());
            coded += coding.codeword.len();
            raw += coding.len();
            spaced = coding.spaced();
            self.tokens[words] = coding.term;
            words += usize::from(is_word);
        }
        (self.coded, self.words) = (coded, words);
        (cursor.raw, cursor.spaced, cursor.block_end) = (raw, spaced, block_end);
    }
}

pub(super) fn encode(absorbed: &mut Absorbed, lexicon: &Lexicon, block_shift: u32) -> Encoded {
    let Absorbed { batch, token_ids, field_ids, .. } = absorbed;
    let codings: Vec<Coding> =
        std::mem::take(token_ids).iter().map(|&id| lexicon.codings[id as usize]).collect();
    let counts = std::mem::take(&mut batch.counts);
    let counted = codings.iter().zip(&counts);
    let coded_len: usize =
        counted.clone().map(|(coding, &count)| coding.codeword.len() * count as usize).sum();
    let word_counts = counted.filter(|token| token.0.is_word());

    let mut out = Encoded { text: vec![0; coded_len + 8], ..Encoded::default() };
    out.words.counts = word_counts.map(|(coding, &count)| (coding.term, count)).collect();
    out.rows.reserve_exact(batch.len());
    let mut tokens = std::mem::take(&mut batch.tokens);
    let mut coder = Coder {
        codings: &codings,
        text: &mut out.text,
        tokens: &mut tokens,
        entries: &mut out.entries,
        boundaries: &mut out.words.boundaries,
        block_words: 1 << block_shift,
        coded: 0,
        words: 0,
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
        for field in &mut fields {
            match &mut field.content {
                Content::Extent { start, .. } => {
                    let first_token = range.start + *start;
                    coder.code(
                        std::mem::replace(&mut next_token, first_token)..first_token,
                        &mut cursor,
                    );
                    *start = coder.coded - first_byte;
                }
                // A new id need not be a number.
                Content::Id { quoted } => *quoted |= batch.is_renamed(index),
                Content::Json(_) => {}
            }
            let name = field_ids[field.name as usize];
            records::write_field(name, &field.content, &mut previous, &mut record);
        }
        coder.code(next_token..range.end, &mut cursor);
        varint::write_bytes(&mut out.records, &record);
        out.raw_bytes += u64::from(cursor.raw);
        out.sgml_documents += u32::from(syntax == [Syntax::Sgml as u8]);
        out.rows.push(Row {
            coded_len: (coder.coded - first_byte) as u64,
            words: (coder.words - first_word) as u32,
            fields: 0,
            source: batch.member(index).source,
        });
    }
    let words = coder.words;
    tokens.truncate(words);
    out.words.terms = tokens;
    out.text.truncate(coded_len);
    out
}
