//! Builds a segment in memory, and writes it.
//!
//! Documents arrive as batches of token numbers. When the segment is full, the tokens are
//! ranked, the batches are coded, and their words are sorted into postings. Each step runs in
//! parallel, and the bytes do not depend on the number of threads.

mod batch;
mod encode;
mod invert;
mod lexicon;

use std::io::{self, Write};

use rayon::prelude::*;

pub(crate) use batch::{Batch, BatchBuilder};

use crate::packed::{FrontCoder, varint, write_column};
use crate::segment::fields::ids::IdSections;
use crate::segment::fields::records::{self, RecordWriter};
use crate::segment::file::{Fingerprint, Section, SectionWriter};
use crate::segment::header::{FORMAT_VERSION, Header};
use crate::segment::index::pairs::{self, PairWriter};
use crate::segment::index::terms;
use crate::segment::strings;
use crate::segment::text::documents::{self, BlockStart, Row, TEXT_PREFIX, TEXT_SUFFIX};
use crate::text::{Interner, Tokens, unicode_version};
use batch::{Absorbed, FieldNames};
use encode::{Encoded, Words};
use invert::Inverter;
use lexicon::Lexicon;

/// What postings point to, with its size in coded bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Layout {
    /// Blocks within documents.
    Small(u32),
    /// Blocks of whole documents.
    Shared(u32),
}

/// With shared blocks, the blocks within a document only tell snippets where they are.
const COMPACT_ENTRY_BYTES: u32 = 2048;

/// A segment is full at this many tokens or documents, whatever the memory budget. One more
/// batch then still leaves every count within 32 bits.
const MAX_TOKENS: usize = 1 << 30;

#[derive(Default)]
pub(crate) struct SegmentBuilder {
    interner: Interner,
    field_names: FieldNames,
    batches: Vec<Absorbed>,
    tokens: usize,
    /// The peak memory of the batches, without the segment's vocabulary.
    batch_memory: usize,
}

impl SegmentBuilder {
    pub(crate) fn add(&mut self, mut batch: Batch) {
        self.interner.push_all(&std::mem::take(&mut batch.vocabulary));
        let token_ids = self.interner.take_ids();
        let names = std::mem::take(&mut batch.field_names);
        let field_ids = names
            .iter()
            .map(|field| self.field_names.add(&field.name, field.searched, field.stored))
            .collect();
        self.tokens += batch.tokens.len() + batch.len();
        self.batch_memory += 9 * batch.tokens.len()
            + 12 * token_ids.len()
            + 120 * batch.len()
            + 3 * batch.stored_bytes();
        let first_ordinal =
            self.batches.last().map_or(0, |last| last.first_ordinal + last.batch.len());
        self.batches.push(Absorbed { batch, first_ordinal, token_ids, field_ids });
    }

    /// The batch that holds the document which was added as number `ordinal`, and its index there.
    fn find(&mut self, ordinal: usize) -> (&mut Batch, usize) {
        let after = self.batches.partition_point(|absorbed| absorbed.first_ordinal <= ordinal);
        let absorbed = &mut self.batches[after - 1];
        (&mut absorbed.batch, ordinal - absorbed.first_ordinal)
    }

    /// Takes a document out again, so that it leaves no trace in the segment.
    pub(crate) fn remove(&mut self, ordinal: usize) {
        let (batch, index) = self.find(ordinal);
        batch.remove(index);
    }

    pub(crate) fn rename(&mut self, ordinal: usize, id: String) {
        let (batch, index) = self.find(ordinal);
        batch.rename(index, id);
    }

    #[cfg(feature = "input")]
    pub(crate) fn searched_fields(&self) -> impl Iterator<Item = &str> {
        self.field_names.names.iter().filter(|field| field.searched).map(|field| &*field.name)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.batches.iter().all(|absorbed| absorbed.batch.kept().next().is_none())
    }

    /// The bytes that writing the segment would take. The estimate follows from the documents
    /// alone, so segments end at the same place on every machine.
    pub(crate) fn peak_memory(&self) -> usize {
        let (distinct, long_bytes) = self.interner.size();
        self.batch_memory + 200 * distinct + 4 * long_bytes
    }

    pub(crate) fn is_full(&self, memory: usize) -> bool {
        self.tokens >= MAX_TOKENS || self.peak_memory() >= memory
    }

    /// Writes the segment, which must have a document.
    pub(crate) fn write(
        self,
        layout: Layout,
        word_rules: u32,
        out: impl Write + Send,
    ) -> io::Result<Fingerprint> {
        let SegmentBuilder { interner, field_names, mut batches, .. } = self;
        let (lexicon, vocabulary, occurrences) = rank_tokens(interner.into_tokens(), &batches);
        let words: u64 = occurrences.iter().map(|&count| u64::from(count)).sum();

        let block_shift = block_shift(layout, words, lexicon.coded_len);
        let coded = batches.par_iter_mut().with_max_len(1);
        let mut encoded: Vec<Encoded> =
            coded.map(|batch| encode::encode(batch, &lexicon, block_shift)).collect();
        let take_words = |batch: &mut Encoded| (std::mem::take(&mut batch.words), batch.rows.len());
        let unsorted: Vec<_> = encoded.iter_mut().map(take_words).collect();
        let (rows, records) = take_rows(&mut encoded);
        let shared_blocks = match layout {
            Layout::Small(_) => None,
            Layout::Shared(size) => Some(share_blocks(&rows, size)),
        };
        let pairs = if shared_blocks.is_some() {
            PairWriter::default()
        } else {
            let lowest = |term| lexicon.term(term).1[0];
            let words = place_words(&unsorted, &rows);
            PairWriter::build(words, &rows, &occurrences, lowest, block_shift)
        };
        drop(occurrences);
        let mut header = Header {
            format: FORMAT_VERSION,
            word_rules,
            unicode: unicode_version(),
            documents: rows.len() as u32,
            sgml_documents: encoded.iter().map(|batch| batch.sgml_documents).sum(),
            words,
            raw_bytes: encoded.iter().map(|batch| batch.raw_bytes).sum(),
            terms: lexicon.term_count() as u64,
            block_shift,
            shared_blocks: shared_blocks.iter().flatten().next_back().map_or(0, |last| last + 1),
            common_slots: 0,
            zones: pairs.zones(),
            zone_shift: pairs.zone_shift(),
            stoppers: lexicon.code.stoppers(),
            kinds: lexicon.kinds,
        };

        let mut out = SectionWriter::new(out)?;
        let write_documents = || {
            let entries = write_text(encoded, &mut out)?;
            strings::write(&vocabulary, strings::VOCABULARY, &mut out)?;
            documents::write(&rows, &entries, block_shift, &mut out)?;
            if let Some(blocks) = &shared_blocks {
                let is_first = |&doc: &usize| doc == 0 || blocks.get(doc) != blocks.get(doc - 1);
                let firsts = (0..=blocks.len()).filter(is_first).map(|doc| doc as u64);
                out.append(Section::SharedBlocks, &write_column(firsts))?;
            }
            out.append(Section::Fields, &records.bytes)?;
            let names = field_names.names.iter().map(|field| (field.name.as_str(), field.searched));
            records::write_names(names, &mut out)?;
            let kept = batches.iter().map(|absorbed| &absorbed.batch);
            let ids: Vec<&[u8]> = kept
                .flat_map(|batch| batch.kept().map(|index| batch.id(index).as_bytes()))
                .collect();
            IdSections::build(&ids).write(&mut out)?;
            pairs.write(&mut out)
        };
        let inverter = Inverter {
            lexicon: &lexicon,
            rows: &rows,
            block_shift,
            shared_blocks: shared_blocks.as_deref(),
        };
        let (written, parts) = rayon::join(write_documents, || inverter.run(unsorted));
        written?;
        header.common_slots = terms::write(&parts?, &mut out)?;
        out.finish(&header.write())
    }
}

/// The lexicon, the vocabulary, and the occurrences of each term.
fn rank_tokens(tokens: Tokens, batches: &[Absorbed]) -> (Lexicon, FrontCoder, Vec<u32>) {
    let mut frequencies = vec![0u32; tokens.len()];
    for absorbed in batches {
        for (&id, &count) in absorbed.token_ids.iter().zip(&absorbed.batch.counts) {
            frequencies[id as usize] += count;
        }
    }
    let (lexicon, vocabulary) = Lexicon::build(&tokens, &frequencies);
    let mut occurrences = vec![0u32; lexicon.term_count()];
    for (coding, frequency) in
        lexicon.codings.iter().zip(frequencies).filter(|token| token.0.is_word())
    {
        occurrences[coding.term as usize] += frequency;
    }
    (lexicon, vocabulary, occurrences)
}

/// Takes the rows and the records of fields out of all batches, and joins them.
fn take_rows(encoded: &mut [Encoded]) -> (Vec<Row>, RecordWriter) {
    let mut rows = Vec::with_capacity(encoded.iter().map(|batch| batch.rows.len()).sum());
    let mut records = RecordWriter::default();
    for batch in encoded {
        let batch_records = std::mem::take(&mut batch.records);
        let mut batch_records = batch_records.as_slice();
        for row in std::mem::take(&mut batch.rows) {
            let record = varint::read_bytes(&mut batch_records).unwrap_or_default();
            rows.push(Row { fields: records.add(record), ..row });
        }
    }
    (rows, records)
}

/// The words of each batch, given with its number of documents, beside the rows of those.
fn place_words<'a>(batches: &'a [(Words, usize)], rows: &'a [Row]) -> Vec<pairs::Batch<'a>> {
    let mut end = 0;
    let place = |(Words { terms, boundaries, .. }, documents): &'a (Words, usize)| {
        let first = end;
        end += documents;
        pairs::Batch { first: first as u32, rows: &rows[first..end], terms, boundaries }
    };
    batches.iter().map(place).collect()
}

/// Writes the coded text, freeing each batch as it goes, and gives the starts of its blocks.
fn write_text(
    encoded: Vec<Encoded>,
    out: &mut SectionWriter<impl Write>,
) -> io::Result<Vec<BlockStart>> {
    let mut entries = Vec::new();
    out.append(Section::Text, TEXT_PREFIX)?;
    for batch in encoded {
        out.append(Section::Text, &batch.text)?;
        entries.extend(batch.entries);
    }
    out.append(Section::Text, TEXT_SUFFIX)?;
    out.flush()?;
    Ok(entries)
}

/// The power of two whose number of words comes nearest to filling a block.
fn block_shift(layout: Layout, words: u64, coded_len: u64) -> u32 {
    let bytes = match layout {
        Layout::Small(bytes) => bytes,
        Layout::Shared(bytes) => bytes.min(COMPACT_ENTRY_BYTES),
    };
    // Scaled by about the square root of two, so that rounding down rounds to the nearest.
    let block_words =
        u128::from(bytes) * u128::from(words) * 181 / (u128::from(coded_len.max(1)) * 128);
    block_words.max(1).ilog2()
}

/// The shared block of each document. A block ends with the document that fills it.
fn share_blocks(rows: &[Row], size: u32) -> Vec<u32> {
    let (mut block, mut filled) = (0, 0);
    let assign = |row: &Row| {
        if filled >= u64::from(size) {
            (block, filled) = (block + 1, 0);
        }
        filled += row.coded_len;
        block
    };
    rows.iter().map(assign).collect()
}
