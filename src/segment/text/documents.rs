//! Where each document and each of its blocks lies in the coded text.
//!
//! A block holds a fixed number of words, so a document's length gives its number of blocks,
//! and a word's place gives its block.

use std::ops::Range;

use super::codebook::{Codebook, Coded};
use crate::error::{Error, Result};
use crate::packed::{Column, write_column, write_offsets};
use crate::segment::file::{Lazy, Offsets, Section, SectionWriter, SegmentFile};
use crate::segment::scratch::{Scratch, Spool};

/// A document's number in its segment, in the order of adding.
pub(crate) type Doc = u32;

/// The text starts with a stopper, so that every codeword follows one.
pub(crate) const TEXT_PREFIX: &[u8] = &[0xFF];
/// The text ends with room for a matcher's widest load.
pub(crate) const TEXT_SUFFIX: &[u8] = &[0xFF; 66];

/// The start of a block that is not the first of its document, counted from that document's start.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct BlockStart {
    /// The offset of the codeword of the block's first word.
    pub(crate) coded: u32,
    /// The offset of that word in the decoded document.
    pub(crate) raw: u32,
}

/// What is recorded of a document.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Row {
    pub(crate) coded_len: u64,
    pub(crate) words: u32,
    pub(crate) source: u32,
}

/// The number of blocks in a document of `words` words. One with none still has a block.
#[inline(always)]
pub(crate) fn block_count(words: u32, block_shift: u32) -> u32 {
    (words.saturating_sub(1) >> block_shift) + 1
}

/// `first`, and then its sum with each longer run of `steps`.
fn running(
    first: u64,
    steps: impl Iterator<Item = u64> + Clone,
) -> impl Iterator<Item = u64> + Clone {
    [first].into_iter().chain(steps).scan(0, |sum, step| {
        *sum += step;
        Some(*sum)
    })
}

/// Collects the tables of documents and of blocks.
pub(in crate::segment) struct TableWriter {
    coded_lens: Spool,
    words: Spool,
    records: Spool,
    sources: Spool,
    block_offsets: Spool,
    block_places: Spool,
}

impl TableWriter {
    pub(in crate::segment) fn new(scratch: &Scratch) -> TableWriter {
        let [coded_lens, words, records, sources, block_offsets, block_places] =
            std::array::from_fn(|_| scratch.spool());
        TableWriter { coded_lens, words, records, sources, block_offsets, block_places }
    }

    pub(in crate::segment) fn push(&mut self, row: Row) {
        self.coded_lens.push(row.coded_len);
        self.words.push(row.words);
        self.sources.push(row.source);
    }

    /// Gives the next document the record of fields at this offset.
    pub(in crate::segment) fn push_record(&mut self, offset: u64) {
        self.records.push(offset);
    }

    pub(in crate::segment) fn push_block(&mut self, start: BlockStart) {
        self.block_offsets.push(start.coded);
        self.block_places.push(start.raw);
    }

    pub(in crate::segment) fn write(
        self,
        block_shift: u32,
        out: &mut SectionWriter<'_>,
    ) -> Result<()> {
        let (lens, words) = (self.coded_lens.finish()?, self.words.finish()?);
        let offsets = running(TEXT_PREFIX.len() as u64, lens.numbers());
        out.append_all(Section::DocumentOffsets, write_offsets(offsets))?;
        out.append_all(Section::DocumentLengths, write_column(words.numbers()))?;
        let entries =
            words.numbers().map(|words| (block_count(words as u32, block_shift) - 1).into());
        out.append_all(Section::DocumentBlocks, write_offsets(running(0, entries)))?;
        out.append_all(Section::DocumentFields, write_offsets(self.records.finish()?.numbers()))?;
        out.append_all(Section::DocumentSources, write_offsets(self.sources.finish()?.numbers()))?;
        out.append_all(
            Section::BlockOffsets,
            write_column(self.block_offsets.finish()?.numbers()),
        )?;
        out.append_all(Section::BlockPlaces, write_column(self.block_places.finish()?.numbers()))
    }
}

/// The number of searched words in each document.
#[derive(Clone, Copy)]
pub(crate) struct Lengths<'a> {
    pub(crate) column: Column<'a>,
    pub(crate) block_shift: u32,
}

impl Lengths<'_> {
    #[inline(always)]
    pub(crate) fn prefetch(&self, doc: Doc) {
        self.column.prefetch(doc as usize);
    }

    #[inline(always)]
    pub(crate) fn words(&self, doc: Doc) -> u32 {
        self.column.get(doc as usize) as u32
    }

    #[inline(always)]
    pub(crate) fn blocks(&self, doc: Doc) -> u32 {
        block_count(self.words(doc), self.block_shift)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Documents<'a> {
    codebook: &'a Codebook,
    text: Lazy<'a>,
    offsets: Column<'a>,
}

impl<'a> Documents<'a> {
    #[inline]
    pub(crate) fn open(file: &'a SegmentFile, codebook: &'a Codebook) -> Result<Documents<'a>> {
        let offsets = file.column(Section::DocumentOffsets)?;
        Ok(Documents { codebook, text: file.lazy(Section::Text), offsets })
    }

    /// The error for a text whose codewords do not keep to their documents.
    pub(crate) fn malformed(&self) -> Error {
        self.text.malformed()
    }

    /// Where a document lies in the text.
    #[inline(always)]
    pub(crate) fn range(&self, doc: Doc) -> Range<usize> {
        self.offsets.range(doc as usize)
    }

    #[inline(always)]
    pub(crate) fn coded(&self, doc: Doc) -> Result<Coded<'a>> {
        self.coded_at(self.range(doc))
    }

    /// The text of the document, or of the run of documents, that lies at `range`.
    #[inline(always)]
    pub(crate) fn coded_at(&self, Range { start, end }: Range<usize>) -> Result<Coded<'a>> {
        if start > end {
            return Err(self.text.malformed());
        }
        self.text.get(start.wrapping_sub(1)..end)?;
        Ok(Coded { codebook: self.codebook, text: self.text.unchecked(), start, end })
    }

    /// Checks the documents at all of `ranges`, and gives the text at the first.
    #[inline(always)]
    pub(crate) fn coded_at_all(
        &self,
        mut ranges: impl Iterator<Item = Range<usize>> + Clone,
    ) -> Result<Option<Coded<'a>>> {
        // Nearly always all have been checked before, which one loop with no branch can tell.
        let is_known =
            |range: Range<usize>| self.text.is_checked(range.start.wrapping_sub(1)..range.end);
        if !ranges.clone().fold(true, |known, range| known & is_known(range)) {
            self.text
                .check_all(ranges.clone().map(|range| range.start.wrapping_sub(1)..range.end))?;
        }
        ranges.next().map(|first| self.coded_at(first)).transpose()
    }

    #[inline(always)]
    pub(crate) fn prefetch_range(&self, doc: Doc) {
        self.offsets.prefetch(doc as usize);
    }
}

/// The coded documents, for decoding. Unlike [`Documents`], it reads around a damaged offset.
#[derive(Clone, Copy)]
pub(crate) struct Texts<'a> {
    text: Lazy<'a>,
    offsets: Offsets<'a>,
}

impl<'a> Texts<'a> {
    pub(crate) fn open(file: &'a SegmentFile) -> Result<Texts<'a>> {
        let offsets = file.offsets(Section::DocumentOffsets)?;
        Ok(Texts { text: file.lazy(Section::Text), offsets })
    }

    #[inline]
    pub(crate) fn get(&self, doc: Doc) -> Result<&'a [u8]> {
        self.text.get(self.offsets.range(doc as usize)?)
    }

    /// The coded text of some documents, and where each starts in it and the last one ends.
    pub(crate) fn run(&self, docs: Range<Doc>) -> Result<(&'a [u8], Vec<usize>)> {
        let first = self.offsets.get(docs.start as usize)?;
        let mut starts = Vec::with_capacity(docs.len() + 1);
        for doc in docs.start..=docs.end {
            starts.push(self.offsets.get(doc as usize)?.wrapping_sub(first));
        }
        Ok((self.text.get(first..self.offsets.get(docs.end as usize)?)?, starts))
    }
}

/// The table of blocks.
#[derive(Clone, Copy)]
pub(crate) struct Blocks<'a> {
    first_entries: Column<'a>,
    offsets: Column<'a>,
}

impl<'a> Blocks<'a> {
    #[inline]
    pub(crate) fn open(file: &'a SegmentFile) -> Result<Blocks<'a>> {
        let first_entries = file.column(Section::DocumentBlocks)?;
        Ok(Blocks { first_entries, offsets: file.column(Section::BlockOffsets)? })
    }

    /// The numbers of the entries of a document: one for each block but the first.
    #[inline(always)]
    pub(crate) fn entries(&self, doc: Doc) -> Range<usize> {
        self.first_entries.range(doc as usize)
    }

    /// Where a block starts, in the document that has `entries` and lies at `document`. The
    /// block after the last starts at the document's end.
    #[inline(always)]
    pub(crate) fn start(
        &self,
        entries: &Range<usize>,
        document: &Range<usize>,
        block: usize,
    ) -> usize {
        let offset = self.offsets.get((entries.start + block).wrapping_sub(1)) as usize;
        let offset = if block == 0 { 0 } else { offset };
        if block > entries.len() {
            document.end
        } else {
            (document.start + offset).min(document.end)
        }
    }

    #[inline(always)]
    pub(crate) fn prefetch_entries(&self, doc: Doc) {
        self.first_entries.prefetch(doc as usize);
    }

    #[inline(always)]
    pub(crate) fn prefetch(&self, entry: usize) {
        self.offsets.prefetch(entry);
    }
}

/// The places where decoding can start with a known offset in the decoded document.
#[derive(Clone, Copy)]
pub(crate) struct BlockStarts<'a> {
    blocks: Blocks<'a>,
    places: Column<'a>,
}

impl<'a> BlockStarts<'a> {
    pub(crate) fn open(file: &'a SegmentFile) -> Result<BlockStarts<'a>> {
        Ok(BlockStarts { blocks: Blocks::open(file)?, places: file.column(Section::BlockPlaces)? })
    }

    pub(crate) fn prefetch(&self, doc: Doc) {
        self.blocks.prefetch_entries(doc);
    }

    /// The start of the block that holds the coded byte `offset` of a document.
    pub(crate) fn before_coded(&self, doc: Doc, offset: usize) -> BlockStart {
        self.last_up_to(doc, self.blocks.offsets, offset)
    }

    /// The start of the block that holds the decoded byte `offset` of a document.
    pub(crate) fn before_raw(&self, doc: Doc, offset: usize) -> BlockStart {
        self.last_up_to(doc, self.places, offset)
    }

    /// The start of the first block after the decoded byte `offset`, if there is one.
    pub(crate) fn after_raw(&self, doc: Doc, offset: usize) -> Option<BlockStart> {
        let entries = self.blocks.entries(doc);
        let index = self.places.partition_point(entries.clone(), |place| place <= offset as u64);
        (index < entries.end).then(|| self.get(index))
    }

    fn last_up_to(&self, doc: Doc, column: Column<'_>, offset: usize) -> BlockStart {
        let entries = self.blocks.entries(doc);
        let after = column.partition_point(entries.clone(), |start| start <= offset as u64);
        if after > entries.start { self.get(after - 1) } else { BlockStart::default() }
    }

    fn get(&self, index: usize) -> BlockStart {
        let [coded, raw] = [self.blocks.offsets, self.places].map(|it| it.get(index) as u32);
        BlockStart { coded, raw }
    }
}
