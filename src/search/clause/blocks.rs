//! Narrows candidate documents to the blocks that can hold a phrase.

use std::ops::Range;

use smallvec::SmallVec;

use super::word_set::WordSet;
use crate::error::Result;
use crate::matcher::slop::reach_of;
use crate::segment::{Blocks, Doc, Documents, Parts, Segment};

/// For a word with more terms than this, reading their blocks costs more than the scan.
const MAX_TERMS: usize = 8;
/// The most words, besides the anchor, that are asked for their blocks.
const MAX_FILTERS: usize = 3;
/// A word that may lie more blocks than this from the anchor rules out too few.
const MAX_RADIUS: usize = 4;

/// The time to ask a term about one document, in units of the time to scan a block.
const ASKING_COST: f32 = 2.0;
/// The fewest blocks that one occurrence leaves to be scanned: its own, and one beside it.
const SPREAD: f32 = 2.0;
/// With this many occurrences for each block, a term has no parts worth asking for.
const DENSE: f32 = 0.6;

/// Up to 64 consecutive blocks of a document, some of which are to be scanned.
#[derive(Clone)]
pub(super) struct Candidate {
    pub(super) doc: Doc,
    first_block: u32,
    /// The blocks from `first_block` on that are still to be scanned.
    pub(super) mask: u64,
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

/// A word of the phrase, other than the anchor, whose blocks can rule out some of the anchor's.
struct Neighbour {
    slot: usize,
    /// How many blocks before the anchor's the word can lie, and after it.
    before: usize,
    after: usize,
    /// With fewer blocks left to scan than this, asking is not worth its cost.
    worthwhile: u32,
}

impl Neighbour {
    /// From the blocks that hold the word to those in which the anchor can then be.
    #[inline(always)]
    fn widen(&self, mask: &mut [u64]) {
        for _ in 0..self.after {
            let mut carry = 0;
            for word in mask.iter_mut().rev() {
                (*word, carry) = (*word | *word >> 1 | carry, *word << 63);
            }
        }
        for _ in 0..self.before {
            let mut carry = 0;
            for word in mask.iter_mut() {
                (*word, carry) = (*word | *word << 1 | carry, *word >> 63);
            }
        }
    }
}

/// Some long documents, each with the place of its first candidate.
#[derive(Default)]
struct Asked {
    docs: Vec<Doc>,
    places: Vec<usize>,
}

/// The second level of the index, opened when the first long document comes.
struct Pointers<'a> {
    blocks: Blocks<'a>,
    neighbours: SmallVec<[Neighbour; MAX_FILTERS]>,
    /// Whether the anchor is in so many blocks that it is not asked which.
    is_dense: bool,
    asked: Asked,
    parts: Vec<Parts<'a>>,
    /// The blocks of the word that is being asked, in the places of the candidates.
    masks: Vec<u64>,
}

pub(super) struct Picker<'s, 'a> {
    segment: &'a Segment,
    documents: Documents<'a>,
    slots: &'s [WordSet<'a>],
    anchor: usize,
    slop: u32,
    /// A document of up to this many bytes is scanned whole.
    short: usize,
    pointers: Option<Pointers<'a>>,
}

impl<'s, 'a> Picker<'s, 'a> {
    /// Unless the postings `has_parts`, every document is scanned whole.
    #[inline]
    pub(super) fn new(
        segment: &'a Segment,
        slots: &'s [WordSet<'a>],
        anchor: usize,
        slop: u32,
        has_parts: bool,
    ) -> Result<Picker<'s, 'a>> {
        let has_blocks = has_parts && (1..=MAX_TERMS).contains(&slots[anchor].terms.len());
        let short = if has_blocks { 2 * segment.block_bytes() } else { usize::MAX };
        let documents = segment.documents()?;
        let mut picker = Picker { segment, documents, slots, anchor, slop, short, pointers: None };
        if segment.mean_document_bytes() > short {
            picker.pointers = Some(picker.open_pointers()?);
        }
        Ok(picker)
    }

    #[inline(always)]
    pub(super) fn documents(&self) -> &Documents<'a> {
        &self.documents
    }

    /// Replaces `out` with the candidates in the sorted `docs`. Some may have no block left.
    #[inline(always)]
    pub(super) fn pick(&mut self, docs: &[Doc], out: &mut Vec<Candidate>) -> Result<()> {
        out.clear();
        // Each table is asked for all of the batch at once, so that the waits overlap.
        docs.iter().for_each(|&doc| self.documents.prefetch_range(doc));
        if let Some(pointers) = &mut self.pointers {
            docs.iter().for_each(|&doc| pointers.blocks.prefetch_entries(doc));
            pointers.asked.clear();
        }
        for &doc in docs {
            let document = self.documents.range(doc);
            let whole = Candidate { doc, first_block: 0, mask: 1, document, entries: 0..0 };
            if whole.document.len() <= self.short {
                out.push(whole);
                continue;
            }
            let pointers = match &mut self.pointers {
                Some(pointers) => pointers,
                None => self.pointers.insert(self.open_pointers()?),
            };
            pointers.add(whole, out);
        }
        if let Some(pointers) =
            self.pointers.as_mut().filter(|pointers| !pointers.asked.docs.is_empty())
        {
            pointers.narrow(self.slots, self.anchor, out);
        }
        Ok(())
    }

    #[inline(never)]
    fn open_pointers(&self) -> Result<Pointers<'a>> {
        let header = self.segment.header();
        let all_blocks = header.small_blocks() as f32;
        let mut neighbours: SmallVec<[Neighbour; MAX_FILTERS]> = SmallVec::new();
        for (index, slot) in self.slots.iter().enumerate().filter(|slot| slot.0 != self.anchor) {
            let (before, after) = reach_of(index, self.anchor, self.slop);
            let [before, after] = [before, after].map(|it| it.div_ceil(1 << header.block_shift));
            let ruled_out = 1.0 - SPREAD * slot.occurrences() as f32 / all_blocks;
            if (1..=MAX_TERMS).contains(&slot.terms.len())
                && before + after <= MAX_RADIUS
                && ruled_out > 0.2
            {
                let cost = ASKING_COST * slot.terms.len() as f32;
                let worthwhile = (cost / ruled_out) as u32;
                neighbours.push(Neighbour { slot: index, before, after, worthwhile });
            }
        }
        neighbours.sort_unstable_by_key(|word| self.slots[word.slot].occurrences());
        neighbours.truncate(MAX_FILTERS);
        let is_dense = self.slots[self.anchor].occurrences() as f32 >= DENSE * all_blocks;
        let (asked, parts, masks) = Default::default();
        Ok(Pointers { blocks: self.segment.blocks()?, neighbours, is_dense, asked, parts, masks })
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

    /// Gives `visit` each run of blocks that `candidates` name.
    #[cold]
    pub(super) fn trace(&self, candidates: &[Candidate], visit: &dyn Fn(Range<usize>)) {
        candidates.iter().for_each(|it| self.take_runs(&mut it.clone(), u64::BITS, visit));
    }
}

impl Asked {
    #[inline(always)]
    fn clear(&mut self) {
        self.docs.clear();
        self.places.clear();
    }
}

impl<'a> Pointers<'a> {
    /// Adds the candidates for all the blocks of a long document.
    #[inline(always)]
    fn add(&mut self, whole: Candidate, out: &mut Vec<Candidate>) {
        let entries = self.blocks.entries(whole.doc);
        // Every block has a byte, unless the segment is malformed.
        if !(1..whole.document.len()).contains(&entries.len()) {
            return out.push(whole);
        }
        self.blocks.prefetch(entries.start);
        self.blocks.prefetch(entries.end - 1);
        self.asked.docs.push(whole.doc);
        self.asked.places.push(out.len());
        for first_block in (0..=entries.len() as u32).step_by(64) {
            let mask = u64::MAX >> (first_block + 63).saturating_sub(entries.len() as u32);
            out.push(Candidate { first_block, mask, entries: entries.clone(), ..whole.clone() });
        }
    }

    /// Gives the candidates of the long documents the blocks that can hold the anchor of a match.
    #[inline(always)]
    fn narrow(&mut self, slots: &[WordSet<'a>], anchor: usize, out: &mut [Candidate]) {
        let pieces =
            |out: &[Candidate], place: usize| place..place + out[place].entries.len() / 64 + 1;
        for turn in usize::from(self.is_dense)..=self.neighbours.len() {
            let neighbour = turn.checked_sub(1).map(|index| &self.neighbours[index]);
            if let Some(neighbour) = neighbour {
                let (Asked { docs, places }, mut kept) = (&mut self.asked, 0);
                for index in 0..docs.len() {
                    let left: u32 = out[pieces(out, places[index])]
                        .iter()
                        .map(|piece| piece.mask.count_ones())
                        .sum();
                    (docs[kept], places[kept]) = (docs[index], places[index]);
                    kept += usize::from(left >= neighbour.worthwhile);
                }
                docs.truncate(kept);
                places.truncate(kept);
                if kept == 0 {
                    return;
                }
            }
            self.masks.clear();
            self.masks.resize(out.len(), 0);
            for term in &slots[neighbour.map_or(anchor, |neighbour| neighbour.slot)].terms {
                self.parts.clear();
                self.parts.reserve(self.asked.docs.len());
                term.list.probe(
                    &self.asked.docs,
                    #[inline(always)]
                    |doc, chunk| self.parts.push(chunk.parts(doc)),
                );
                for (parts, &place) in self.parts.iter().zip(&self.asked.places) {
                    parts.mark(
                        out[place].entries.len() as u32 + 1,
                        &mut self.masks[pieces(out, place)],
                    );
                }
            }
            for &place in &self.asked.places {
                let own = pieces(out, place);
                let masks = &mut self.masks[own.clone()];
                neighbour.inspect(|neighbour| neighbour.widen(masks));
                for (piece, &mask) in out[own].iter_mut().zip(&*masks) {
                    piece.mask &= mask;
                }
            }
        }
    }
}
