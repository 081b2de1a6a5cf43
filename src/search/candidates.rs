//! Narrows candidate documents to the blocks that can hold a phrase.

use std::ops::Range;

use smallvec::SmallVec;

use super::word_set::WordSet;
use crate::error::Result;
use crate::segment::{BlockCursor, Blocks, Doc, Documents, Lengths, Segment};

/// For a word with more terms than this, reading their blocks costs more than the scan.
const MAX_TERMS: usize = 8;
/// The most words, besides the anchor, that are asked for their blocks.
const MAX_FILTERS: usize = 3;
/// A word that may lie more blocks than this from the anchor rules out too few.
const MAX_RADIUS: usize = 4;

/// Up to 64 consecutive blocks of a document, some of which are to be scanned.
#[derive(Clone)]
pub(super) struct Candidate {
    pub(super) doc: Doc,
    first_block: u32,
    /// The blocks from `first_block` on that are still to be scanned.
    mask: u64,
    /// Where the document lies in the text.
    pub(super) document: Range<usize>,
    /// Empty for a document that is scanned whole, as if it were one block.
    entries: Range<usize>,
}

impl Candidate {
    #[inline(always)]
    pub(super) fn is_whole(&self) -> bool {
        self.entries.is_empty()
    }

    #[inline(always)]
    pub(super) fn is_finished(&self) -> bool {
        self.mask == 0
    }

    #[inline(always)]
    pub(super) fn finish(&mut self) {
        self.mask = 0;
    }
}

/// The blocks of one word of the phrase.
struct WordBlocks<'a> {
    cursors: SmallVec<[BlockCursor<'a>; 1]>,
    /// How many blocks after the anchor's the word can lie; before it, if negative.
    radius: isize,
    /// With fewer blocks left to scan than this, asking is not worth its cost.
    worthwhile: u32,
}

impl WordBlocks<'_> {
    #[inline(always)]
    fn fill(&mut self, doc: Doc, blocks: u32, lengths: &Lengths<'_>, mask: &mut [u64]) {
        mask.fill(0);
        for cursor in &mut self.cursors {
            cursor.mark(doc, blocks, lengths, mask);
        }
        // From the blocks that hold the word to those in which the anchor can then be.
        for _ in 0..self.radius.unsigned_abs() {
            let mut carry = 0;
            if self.radius > 0 {
                for word in mask.iter_mut().rev() {
                    (*word, carry) = (*word | *word >> 1 | carry, *word << 63);
                }
            } else {
                for word in mask.iter_mut() {
                    (*word, carry) = (*word | *word << 1 | carry, *word >> 63);
                }
            }
        }
    }
}

/// The second level of the index, opened when the first long document comes.
struct Pointers<'a> {
    lengths: Lengths<'a>,
    blocks: Blocks<'a>,
    /// The anchor, and then the other words that are asked.
    words: Vec<WordBlocks<'a>>,
}

pub(super) struct Picker<'s, 'a> {
    segment: &'a Segment,
    documents: Documents<'a>,
    slots: &'s [WordSet<'a>],
    anchor: usize,
    /// Whether the other words lie at fixed distances from the anchor.
    rigid: bool,
    candidates: usize,
    /// A document of up to this many bytes is scanned whole.
    short: usize,
    mostly_long: bool,
    pointers: Option<Pointers<'a>>,
}

impl<'s, 'a> Picker<'s, 'a> {
    /// A picker for about `candidates` documents, which it is to be given in rising order.
    #[inline]
    pub(super) fn new(
        segment: &'a Segment,
        slots: &'s [WordSet<'a>],
        anchor: usize,
        rigid: bool,
        candidates: usize,
    ) -> Result<Picker<'s, 'a>> {
        let has_blocks =
            !segment.is_compact() && (1..=MAX_TERMS).contains(&slots[anchor].terms.len());
        let short = if has_blocks { 3 * segment.block_bytes() } else { usize::MAX };
        let mostly_long = segment.mean_document_bytes() > short;
        Ok(Picker {
            segment,
            documents: segment.documents()?,
            slots,
            anchor,
            rigid,
            candidates,
            short,
            mostly_long,
            pointers: None,
        })
    }

    #[inline(always)]
    pub(super) fn documents(&self) -> &Documents<'a> {
        &self.documents
    }

    /// Replaces `out` with the candidates in `docs`.
    #[inline(always)]
    pub(super) fn pick(&mut self, docs: &[Doc], out: &mut Vec<Candidate>) -> Result<()> {
        out.clear();
        // Each table is asked for all of the batch at once, so that the waits overlap.
        docs.iter().for_each(|&doc| self.documents.prefetch_range(doc));
        if self.mostly_long {
            let pointers = match &mut self.pointers {
                Some(pointers) => pointers,
                None => self.pointers.insert(self.open_pointers()?),
            };
            pointers.prefetch(docs);
        }
        for &doc in docs {
            let whole = Candidate {
                doc,
                first_block: 0,
                mask: 1,
                document: self.documents.range(doc),
                entries: 0..0,
            };
            if whole.document.len() <= self.short {
                out.push(whole);
                continue;
            }
            let pointers = match &mut self.pointers {
                Some(pointers) => pointers,
                None => self.pointers.insert(self.open_pointers()?),
            };
            match pointers.lengths.blocks(doc) {
                blocks @ ..=64 => pointers.pick(whole, blocks, [&mut [0], &mut [0]], out),
                blocks => {
                    let words = (blocks as usize).min(whole.document.len()).div_ceil(64);
                    pointers.pick(whole, blocks, [&mut vec![0; words], &mut vec![0; words]], out);
                }
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn open_pointers(&self) -> Result<Pointers<'a>> {
        let header = self.segment.header();
        let all_blocks = (header.words >> header.block_shift).max(header.documents.into()) as f32;
        let mut asked: SmallVec<[(usize, isize, u32); 8]> = SmallVec::new();
        for (index, slot) in
            self.slots.iter().enumerate().filter(|slot| self.rigid && slot.0 != self.anchor)
        {
            let radius = index.abs_diff(self.anchor).div_ceil(1 << header.block_shift);
            let ruled_out = 1.0 - slot.occurrences() as f32 / all_blocks;
            if (1..=MAX_TERMS).contains(&slot.terms.len())
                && radius <= MAX_RADIUS
                && ruled_out > 0.2
            {
                // In units of the time to scan a block: a fixed part, and the postings to pass.
                let passed = (slot.documents() as f32 / self.candidates as f32).min(128.0);
                let cost = (0.5 + passed / 30.0) / ruled_out;
                asked.push((
                    index,
                    if index > self.anchor { radius as isize } else { -(radius as isize) },
                    cost.ceil() as u32,
                ));
            }
        }
        asked.sort_unstable_by_key(|word| self.slots[word.0].occurrences());
        let words = [(self.anchor, 0, 0)].into_iter().chain(asked.into_iter().take(MAX_FILTERS));
        let words = words.map(|(index, radius, worthwhile)| {
            let cursors =
                self.slots[index].terms.iter().map(|term| BlockCursor::new(term.list)).collect();
            WordBlocks { cursors, radius, worthwhile }
        });
        Ok(Pointers {
            lengths: self.segment.lengths()?,
            blocks: self.segment.blocks()?,
            words: words.collect(),
        })
    }

    /// Takes up to `quota` blocks off a candidate, and gives each run of them to `visit`.
    #[inline(always)]
    pub(super) fn take_runs(
        &self,
        candidate: &mut Candidate,
        mut quota: u32,
        mut visit: impl FnMut(Range<usize>),
    ) {
        let Some(pointers) = self.pointers.as_ref().filter(|_| !candidate.is_whole()) else {
            candidate.finish();
            return visit(candidate.document.clone());
        };
        let Candidate { first_block, mask, document, entries, .. } = candidate;
        let start_of =
            |block: u32| pointers.blocks.start(entries, document, (*first_block + block) as usize);
        while *mask != 0 && quota > 0 {
            let first = mask.trailing_zeros();
            let len = (*mask >> first).trailing_ones().min(quota);
            *mask &= !(u64::MAX >> (64 - len) << first);
            quota -= len;
            visit(start_of(first)..start_of(first + len));
        }
    }

    /// The number of blocks that `candidates` name. It takes look-ups that a scan does not.
    pub(super) fn count_blocks(
        &self,
        candidates: &[Candidate],
        last_shared: &mut Option<usize>,
    ) -> Result<u64> {
        let (lengths, firsts) = (self.segment.lengths()?, self.segment.shared_blocks()?);
        let blocks =
            candidates.iter().map(|candidate| match self.segment.header().shared_blocks as usize {
                0 if candidate.is_whole() => lengths.blocks(candidate.doc),
                0 => candidate.mask.count_ones(),
                all => {
                    let shared =
                        firsts.partition_point(0..all, |first| first <= candidate.doc.into());
                    u32::from(last_shared.replace(shared) != Some(shared))
                }
            });
        Ok(blocks.map(u64::from).sum())
    }
}

impl Pointers<'_> {
    #[inline(always)]
    fn prefetch(&self, docs: &[Doc]) {
        for &doc in docs {
            self.lengths.prefetch(doc);
            self.blocks.prefetch_entries(doc);
        }
        self.words.iter().flat_map(|word| &word.cursors).for_each(|cursor| cursor.prefetch(docs));
    }

    #[inline(always)]
    fn pick(
        &mut self,
        whole: Candidate,
        blocks: u32,
        [mask, other]: [&mut [u64]; 2],
        out: &mut Vec<Candidate>,
    ) {
        let [anchor, others @ ..] = self.words.as_mut_slice() else { return };
        anchor.fill(whole.doc, blocks, &self.lengths, mask);
        for word in others {
            if mask.iter().map(|bits| bits.count_ones()).sum::<u32>() >= word.worthwhile {
                word.fill(whole.doc, blocks, &self.lengths, other);
                mask.iter_mut().zip(&*other).for_each(|(bits, allowed)| *bits &= allowed);
            }
        }
        for (&mask, first_block) in mask.iter().zip((0..).step_by(64)).filter(|piece| *piece.0 != 0)
        {
            let entries = self.blocks.entries(whole.doc);
            for block in [mask.trailing_zeros(), mask.ilog2() + 1] {
                self.blocks
                    .prefetch((entries.start + (first_block + block) as usize).wrapping_sub(1));
            }
            out.push(Candidate { first_block, mask, entries, ..whole.clone() });
        }
    }
}
