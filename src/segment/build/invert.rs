//! Sorts the words of a segment by term, and encodes each term's postings.

use std::io;
use std::ops::Range;

use rayon::prelude::*;

use super::encode::Words;
use super::lexicon::Lexicon;
use crate::packed::varint;
use crate::segment::index::postings::{ListWriter, Placed};
use crate::segment::index::terms::{BuiltRange, RangeWriter};
use crate::segment::text::documents::{Doc, Row, block_count};
use crate::simd;

/// A part of the dictionary ends after this many terms, which bounds what one look-up checksums.
const PART_TERMS: usize = 1 << 14;
/// It also ends after this many occurrences, so that parts are even enough to share out.
const PART_OCCURRENCES: usize = 1 << 21;
/// Each thread that sorts needs a counter for every term, so their number is capped.
const MAX_SORTERS: usize = 8;
/// How far ahead of a loop its memory is asked for.
const LOOKAHEAD: usize = 16;

/// The document of a block. Blocks are numbered through the whole segment while it is built.
#[derive(Clone, Copy)]
struct Owner {
    doc: Doc,
    first_block: u32,
    words: u32,
}

/// The block of every word in a run of documents, grouped by term.
struct Sorted {
    blocks: Vec<u32>,
    /// Where each term's blocks end.
    ends: Vec<u32>,
}

impl Sorted {
    /// A counting sort of `batches`, each with its documents and the number of its first block.
    fn new(batches: Vec<(Words, &[Row], u32)>, term_count: usize, block_shift: u32) -> Sorted {
        let mut next = vec![0u32; term_count];
        for &(term, count) in batches.iter().flat_map(|batch| &batch.0.counts) {
            next[term as usize] += count;
        }
        let mut total = 0;
        for start in &mut next {
            total += std::mem::replace(start, total);
        }
        let mut blocks = vec![0; total as usize];
        for (words, rows, mut block) in batches {
            let mut at = 0;
            for row in rows {
                for place in 0..row.words {
                    if let Some(&ahead) = words.terms.get(at + LOOKAHEAD) {
                        simd::prefetch(&blocks, next[ahead as usize] as usize);
                    }
                    let slot = &mut next[words.terms[at] as usize];
                    blocks[*slot as usize] = block + (place >> block_shift);
                    *slot += 1;
                    at += 1;
                }
                block += block_count(row.words, block_shift);
            }
        }
        Sorted { blocks, ends: next }
    }

    fn range(&self, term: usize) -> Range<usize> {
        term.checked_sub(1).map_or(0, |before| self.ends[before] as usize)..self.ends[term] as usize
    }
}

pub(super) struct Inverter<'a> {
    pub(super) lexicon: &'a Lexicon,
    pub(super) rows: &'a [Row],
    pub(super) block_shift: u32,
    /// In the compact layout, the shared block of each document.
    pub(super) shared_blocks: Option<&'a [u32]>,
}

impl Inverter<'_> {
    /// The dictionary and postings for `batches`, each with its number of documents.
    pub(super) fn run(&self, batches: Vec<(Words, usize)>) -> io::Result<Vec<BuiltRange>> {
        let total: usize = batches.iter().map(|batch| batch.0.terms.len()).sum();
        let sorters = rayon::current_num_threads().min(MAX_SORTERS);
        let mut shares: Vec<Vec<_>> = (0..sorters).map(|_| Vec::new()).collect();
        let (mut owners, mut first_doc, mut before) = (Vec::new(), 0, 0);
        for (words, documents) in batches {
            let (rows, first_block) =
                (&self.rows[first_doc..first_doc + documents], owners.len() as u32);
            for (doc, row) in (first_doc as Doc..).zip(rows) {
                let owner = Owner { doc, first_block: owners.len() as u32, words: row.words };
                owners.resize(
                    owners.len() + block_count(row.words, self.block_shift) as usize,
                    owner,
                );
            }
            let share = (before + words.terms.len() / 2) * sorters / (total + 1);
            (first_doc, before) = (first_doc + documents, before + words.terms.len());
            shares[share].push((words, rows, first_block));
        }
        let sorted: Vec<Sorted> = (shares.into_par_iter().filter(|share| !share.is_empty()))
            .map(|share| Sorted::new(share, self.lexicon.term_count(), self.block_shift))
            .collect();
        let parts = self.parts(&sorted).into_par_iter().with_max_len(1);
        parts
            .map(|terms| {
                simd::dispatch(
                    #[inline(always)]
                    || self.write_part(terms, &sorted, &owners),
                )
            })
            .collect()
    }

    fn parts(&self, sorted: &[Sorted]) -> Vec<Range<usize>> {
        let (mut parts, mut first, mut occurrences) = (Vec::new(), 0, 0);
        let count = self.lexicon.term_count();
        for term in 0..count {
            occurrences += sorted.iter().map(|share| share.range(term).len()).sum::<usize>();
            if term + 1 == count
                || term + 1 - first == PART_TERMS
                || occurrences >= PART_OCCURRENCES
            {
                parts.push(first..term + 1);
                (first, occurrences) = (term + 1, 0);
            }
        }
        parts
    }

    #[inline(always)]
    fn write_part(
        &self,
        terms: Range<usize>,
        sorted: &[Sorted],
        owners: &[Owner],
    ) -> io::Result<BuiltRange> {
        let mut part = RangeWriter::new();
        let mut writer = ListWriter::new(self.shared_blocks.is_none());
        let mut list = Vec::new();
        for term in terms {
            let (mut documents, mut occurrences, mut last_shared) = (0, 0, None);
            for share in sorted {
                let Range { mut start, end } = share.range(term);
                occurrences += (end - start) as u32;
                while start < end {
                    if let Some(&ahead) = share.blocks.get(start + LOOKAHEAD) {
                        simd::prefetch(owners, ahead as usize);
                    }
                    let blocks = &share.blocks[start..end];
                    let Owner { doc, first_block, words } = owners[blocks[0] as usize];
                    let block_count = block_count(words, self.block_shift);
                    let count = 1 + blocks[1..]
                        .iter()
                        .take_while(|&&block| block < first_block + block_count)
                        .count();
                    if let Some(shared_blocks) = self.shared_blocks {
                        let shared = shared_blocks[doc as usize];
                        if last_shared.replace(shared) != Some(shared) {
                            writer.push(shared, 0, 0);
                        }
                    } else {
                        let occurrences = &blocks[..count];
                        let placed =
                            Placed { occurrences, first: first_block, blocks: block_count };
                        writer.push_placed(doc, placed, words);
                    }
                    (start, documents) = (start + count, documents + 1);
                }
            }
            list.clear();
            if self.shared_blocks.is_some() {
                varint::write(&mut list, writer.len() as u64);
            }
            writer.finish(&mut list);
            if u32::try_from(list.len()).is_err() {
                return Err(io::Error::other(
                    "a posting list is past 4 GiB: lower the memory budget",
                ));
            }
            let (key, ranks) = self.lexicon.term(term);
            part.add(key, ranks.into_iter(), (documents, occurrences), &list)?;
        }
        part.finish()
    }
}
