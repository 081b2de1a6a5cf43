//! Writes the sections of a segment, in one pass over its documents.

use super::batch::{FieldNames, Piece};
use super::cells::Cells;
use super::encode::encode;
use super::invert::Inverter;
use super::lexicon::{BOUNDARY, Coding, Lexicon, StoredCoding};
use super::rows::RowsWriter;
use super::short_fields::ShortFields;
use super::stem_classes::Ranked;
use super::stems::StemCounter;
use super::term_list::{self, TermList};
use super::{Build, CODING, Layout, size};
use crate::error::Result;
use crate::packed::{write_column, write_offsets};
use crate::segment::fields::records;
use crate::segment::file::{Fingerprint, Section, SectionWriter};
use crate::segment::header::{FORMAT_VERSION, Header};
use crate::segment::huge::HugeVec;
use crate::segment::index::pairs::{PairPlan, SampleJob};
use crate::segment::index::stem_table::StemsWriter;
use crate::segment::scratch::{Spool, Spooled};
use crate::segment::strings;
use crate::segment::text::documents::{TEXT_PREFIX, TEXT_SUFFIX};
use crate::segment::{Doc, heap};
use crate::text::{Tokens, unicode_version};
use crate::{parallel, simd};

/// With shared blocks, the blocks within a document only tell snippets where they are.
const COMPACT_ENTRY_BYTES: u32 = 2048;
/// No document has this many words, so a draft's blocks take no room.
const DRAFT_BLOCK_SHIFT: u32 = 30;

/// What is known of a segment's documents before they are coded.
pub(super) struct Contents {
    pub(super) tokens: Tokens,
    /// How often each token comes. One that never does is left out.
    pub(super) counts: Vec<u32>,
    pub(super) field_names: FieldNames,
    /// The number of words in each document, in four bytes.
    pub(super) lengths: Spooled,
}

/// The documents of a segment. `codings` has the coding of each token of their [`Contents`].
pub(super) trait Source: Sync {
    /// Gives `out` the numbers of the documents, in the order of their ids.
    fn sort_ids(&self, build: &Build<'_>, out: &mut Spool) -> Result<()>;

    /// The documents whose numbers are multiples of `step`, as [`terms_of`] gives them.
    fn sample<'a>(
        &'a self,
        codings: &'a [StoredCoding],
        step: usize,
    ) -> impl Iterator<Item = SampleJob<'a>> + Send;

    fn jobs<'a>(
        self,
        build: &Build<'_>,
        codings: &'a [StoredCoding],
    ) -> impl Iterator<Item = Result<Job<'a>>> + Send;
}

/// The terms of the words among some tokens, and the boundaries between them.
pub(super) fn terms_of(tokens: impl Iterator<Item = StoredCoding>) -> Vec<u32> {
    let mut terms = Vec::from_iter(tokens.map(|coding| Coding(coding).term()));
    simd::retain(&mut terms, |term| term <= BOUNDARY);
    terms
}

/// A run of documents, which any thread can load.
pub(super) struct Job<'a> {
    pub(super) documents: usize,
    pub(super) load: Box<dyn FnOnce() -> Result<Piece> + Send + 'a>,
}

/// Writes a segment or, with no index, a draft.
pub(super) fn write(
    Contents { tokens, counts, field_names, lengths }: Contents,
    source: impl Source,
    build: &Build<'_>,
    has_index: bool,
    mut out: SectionWriter<'_>,
) -> Result<Fingerprint> {
    // Each step frees arrays as long as the vocabulary, and those of the next have other sizes.
    let is_tight = has_index && build.fullness(counts.len(), 0, 0) > 0.5;
    let end_step = || _ = is_tight.then(heap::release);
    end_step();
    let (scratch, mut id_order) = (&build.scratch, build.scratch.spool());
    let (sorted, ranked) = rayon::join(
        || source.sort_ids(build, &mut id_order),
        || rank(tokens, counts, has_index, build),
    );
    let (lexicon, codings, mut terms, stems) = sorted.and(ranked)?;
    end_step();
    let lengths = lengths.as_chunks().0;
    let words = lengths.iter().map(|&words| u64::from(u32::from_le_bytes(words)));
    let words: u64 = words.sum();
    let mut header = start_header(words, &lexicon, has_index, build);
    let block_shift = header.block_shift;

    let pairs = match build.layout {
        Layout::Small(_) if has_index => {
            let sample = |step| source.sample(&codings, step);
            let common = std::mem::take(&mut terms.common);
            PairPlan::new(lengths, &common, (block_shift, build.is_fast), build.memory / 8, sample)?
        }
        _ => PairPlan::default(),
    };

    let mut rows = RowsWriter::new(build);
    let names = Vec::from_iter(field_names.names.iter().map(|it| it.name.to_ascii_lowercase()));
    let mut pair_writer = pairs.writer(build.memory / 32, scratch);
    let mut inverter = has_index.then(|| Inverter::new(&terms, lengths, block_shift, build));
    let mut short = ShortFields::new(&field_names, if has_index { words } else { 0 }, build);
    let mut next: Doc = 0;
    let jobs = source.jobs(build, &codings).map(|job| {
        let (job, first) = (job?, next);
        next += job.documents as Doc;
        Ok((job, first))
    });
    let code = |(job, first): (Job<'_>, Doc)| {
        let mut encoded = encode((job.load)()?, first, lexicon.longest(), block_shift);
        stems.count(&mut encoded.words);
        let found = pairs.find(&encoded.words);
        terms.address(&mut encoded.words.terms);
        let cells = if has_index { Cells::of(&encoded, &names) } else { Cells::default() };
        Ok((encoded, found, cells))
    };
    out.append(Section::Text, TEXT_PREFIX)?;
    parallel::ordered(jobs, build.wave, code, |(encoded, found, cells)| {
        out.append(Section::Text, &encoded.text)?;
        rows.add(&encoded, &cells, &mut header);
        pair_writer.add(found);
        short.add(&encoded);
        inverter.iter_mut().for_each(|inverter| inverter.add(&encoded));
        (build.report)(CODING * size(encoded.words.terms.len() as u64, encoded.rows.len() as u64))
    })?;
    out.append(Section::Text, TEXT_SUFFIX)?;
    drop(codings);
    end_step();

    lexicon.strings.write(strings::VOCABULARY, &mut out)?;
    let shared = inverter.as_mut().map(Inverter::take_shared_blocks).transpose()?.flatten();
    let write_rows = |header: &mut Header, out: &mut SectionWriter<'_>| {
        let (records, ids) = rows.write(&field_names, header, build, out)?;
        if let Some((count, firsts)) = shared {
            header.shared_blocks = count;
            out.append_all(Section::SharedBlocks, write_column(firsts.numbers()))?;
        }
        records.write(out)?;
        let names = field_names.names.iter().map(|field| (field.name.as_str(), field.searched));
        records::write_names(names, out)?;
        ids.write(strings::IDS, out)?;
        out.append_all(Section::IdOrder, write_offsets(id_order.finish()?.numbers()))
    };

    if let Some(inverter) = inverter {
        let addresses = inverter.write(&mut header, &mut out, |header, out| {
            write_rows(header, out)?;
            out.spare(&header.write())?;
            pair_writer.write(header, out)
        })?;
        let address =
            |term| u64::from_le_bytes(addresses.as_chunks().0[terms.place(term)]) as usize;
        let writer = StemsWriter::new(lengths, scratch);
        stems.write(|first| address(terms.address_of(first)), writer, &mut out)?;
        short.write(&terms, address, lengths, build, &mut out)?;
    } else {
        write_rows(&mut header, &mut out)?;
        out.append(Section::TokenCounts, &lexicon.counts.finish()?)?;
    }
    out.finish(&header.write())
}

/// Ranks the tokens and, for an index, finds their terms and stems. Gives the coding of each token too.
fn rank(
    tokens: Tokens,
    counts: Vec<u32>,
    has_index: bool,
    build: &Build<'_>,
) -> Result<(Lexicon, HugeVec<StoredCoding>, TermList, StemCounter)> {
    let (mut lexicon, words) = rayon::join(
        || Lexicon::new(&tokens, &counts, !has_index, &build.scratch),
        || {
            if has_index {
                term_list::sort_words(&tokens, &counts, build.rules)
            } else {
                Vec::new()
            }
        },
    );
    let (terms, mut term_ids) = TermList::new(words, &tokens, &counts, &lexicon, build)?;
    let words =
        Ranked { tokens: &tokens, counts: &counts, ranks: &lexicon.ranks, term_ids: &mut term_ids };
    let stems = if has_index { StemCounter::new(words, build)? } else { StemCounter::default() };
    drop(counts);
    let codings = lexicon.codings(&tokens, &term_ids);
    lexicon.ranks = Vec::new();
    Ok((lexicon, codings, terms, stems))
}

/// The header, as far as it is known before the documents are coded.
fn start_header(words: u64, lexicon: &Lexicon, has_index: bool, build: &Build<'_>) -> Header {
    let bytes = match build.layout {
        Layout::Small(bytes) => bytes,
        Layout::Shared(bytes) => bytes.min(COMPACT_ENTRY_BYTES),
    };
    // A block has the power of two of words that comes nearest to filling it. They are scaled by
    // about the square root of two, so that rounding down rounds to the nearest.
    let words = u128::from(words);
    let block_words =
        u128::from(bytes) * words * 181 / (u128::from(lexicon.coded_len.max(1)) * 128);
    Header {
        format: FORMAT_VERSION,
        word_rules: build.rules as u32,
        unicode: unicode_version(),
        block_shift: if has_index { block_words.max(1).ilog2() } else { DRAFT_BLOCK_SHIFT },
        stoppers: lexicon.code.stoppers(),
        kinds: lexicon.kinds,
        ..Header::default()
    }
}
