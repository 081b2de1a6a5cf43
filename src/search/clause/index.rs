//! What the index can tell of a phrase, with no look at the text.
//!
//! This is the one part of a search that knows the layouts and the pairs. In the compact layout,
//! postings point to shared blocks and have no counts, so they can only nominate. The list of a
//! frequent pair answers for its two words.

use roaring::{MultiOps, RoaringBitmap};
use smallvec::SmallVec;

use super::blocks::{Candidate, Picker};
use super::word_set::WordSet;
use crate::error::Result;
use crate::segment::{Counted, Doc, List, LiveSegment, PairFilter, Segment};

/// Fewer candidates than this are confirmed as quickly as the filter of pairs is fetched.
const MIN_FILTERED: usize = 8;

pub(super) struct PhraseIndex<'a> {
    segment: &'a Segment,
    /// One for each word. A phrase with no word has one slot, of separators.
    pub(super) slots: Vec<WordSet<'a>>,
    /// With none, the words must stand side by side.
    slop: u32,
    /// The documents of those neighbouring slots that have a list, with the first slot of each.
    /// The shortest comes first.
    listed: Vec<(usize, List<'a>)>,
    /// Whether the list of a pair says which documents match, with no scan.
    pub(super) is_listed: bool,
    /// That list, if it says how often they match too.
    pub(super) counted: Option<List<'a>>,
}

impl<'a> PhraseIndex<'a> {
    #[inline]
    pub(super) fn new(segment: &'a Segment, slots: Vec<WordSet<'a>>, slop: u32) -> Self {
        PhraseIndex { segment, slots, slop, listed: Vec::new(), is_listed: false, counted: None }
    }

    /// Looks up the lists of the phrase's pairs. One can be the whole answer, if it `may_answer`.
    #[inline]
    pub(super) fn find_pair_lists(&mut self, may_answer: bool) -> Result<()> {
        // The lists are of documents, and would not mix with the compact layout's blocks.
        let (has_lists, mut counted) = (self.slop == 0 && self.has_counts(), None);
        for (index, pair) in self.slots.windows(2).enumerate().filter(|_| has_lists) {
            if let ([first], [second]) = (&pair[0].terms[..], &pair[1].terms[..]) {
                let list = self.segment.pair_lists().find(first, second)?;
                self.listed.extend(list.map(|pair| (index, pair.list)));
                counted = list.filter(|pair| pair.has_counts).map(|pair| pair.list);
            }
        }
        self.listed.sort_by_key(|pair| pair.1.len());
        self.is_listed = may_answer
            && !self.listed.is_empty()
            && matches!(&self.slots[..], [first, second] if first.is_whole && second.is_whole);
        self.counted = counted.filter(|_| self.is_listed);
        Ok(())
    }

    /// For two words with slop: the documents in which they stand side by side, if those are listed.
    pub(super) fn certain(&self) -> Result<Option<List<'a>>> {
        let [first, second] = &self.slots[..] else { return Ok(None) };
        match (&first.terms[..], &second.terms[..]) {
            ([a], [b])
                if self.slop > 0 && first.is_whole && second.is_whole && self.has_counts() =>
            {
                Ok(self.segment.pair_lists().find(a, b)?.map(|pair| pair.list))
            }
            _ => Ok(None),
        }
    }

    /// Whether the postings of a term are its documents, with its count in each.
    #[inline]
    pub(super) fn has_counts(&self) -> bool {
        !self.segment.is_compact()
    }

    /// The number of live documents that hold a word of `slot`, unless only a scan can tell.
    #[inline]
    pub(super) fn frequency(&self, live: &LiveSegment, slot: &WordSet<'_>) -> Option<u32> {
        let count = |key, documents| live.frequency(key, documents, || slot.postings(self.segment));
        match (slot.terms.as_slice(), &slot.class) {
            (_, Some(class)) => Some(count(Counted::Class(class.address), class.documents)),
            _ if !slot.is_whole => None,
            ([], _) => Some(0),
            ([term], _) if live.deleted.is_empty() => Some(term.documents),
            _ if !self.has_counts() => None,
            ([term], _) => Some(count(Counted::Term(term.address), term.documents)),
            _ => Some(live.count_live(&slot.merged(self.segment).docs)),
        }
    }

    /// The slots that the index knows and that are in no listed pair, rarest first.
    #[inline]
    fn indexed_slots(&self) -> SmallVec<[&WordSet<'a>; 8]> {
        let is_listed =
            |index| self.listed.iter().any(|pair| pair.0 == index || pair.0 + 1 == index);
        let indexed = self.slots.iter().enumerate().filter(|slot| !slot.1.terms.is_empty());
        let mut slots: SmallVec<[_; 8]> =
            indexed.filter(|slot| !is_listed(slot.0)).map(|slot| slot.1).collect();
        slots.sort_unstable_by_key(|slot| (slot.documents(), slot.terms[0].address));
        slots.dedup_by(|a, b| {
            a.terms.len() == 1 && b.terms.len() == 1 && a.terms[0].address == b.terms[0].address
        });
        slots
    }

    /// At least the number of documents that match.
    #[inline]
    pub(super) fn estimate(&self) -> u64 {
        let bound = |slot: &WordSet<'_>| {
            if slot.terms.is_empty() && !slot.is_empty() { u64::MAX } else { slot.documents() }
        };
        let bounds = self.listed.first().map(|pair| pair.1.len() as u64).into_iter();
        bounds
            .chain(self.slots.iter().map(bound))
            .min()
            .unwrap_or(0)
            .min(self.segment.header().documents.into())
    }

    /// The documents that the index cannot rule out.
    pub(super) fn nominate(&self) -> Result<Vec<Doc>> {
        if self.estimate() == 0 {
            return Ok(Vec::new());
        }
        let slots = self.indexed_slots();
        if let Some(((_, shortest), lists)) = self.listed.split_first()
            && slots.first().is_none_or(|rarest| shortest.len() as u64 <= rarest.documents())
        {
            let (pairs, mut docs) = (self.pair_filter(shortest.len())?, shortest.documents());
            self.intersect(pairs, lists, &slots, &mut docs);
            return Ok(docs);
        }
        let Some((rarest, others)) = slots.split_first() else {
            return Ok((0..self.segment.header().documents).collect());
        };
        if self.segment.is_compact() {
            let (firsts, end) =
                (self.segment.shared_blocks()?, self.segment.header().documents as usize);
            let docs =
                self.shared_blocks(&slots).into_iter().map(|block| firsts.range(block as usize));
            return Ok(docs.flat_map(|docs| docs.start as Doc..docs.end.min(end) as Doc).collect());
        }
        let pairs = self.pair_filter(rarest.documents() as usize)?;
        for term in
            others.iter().filter(|slot| slot.terms.len() == 1).take(3).map(|slot| &slot.terms[0])
        {
            term.list.prefetch_skips(rarest.documents() as usize / 4);
        }
        let mut docs = rarest.list_documents(self.segment);
        self.intersect(pairs, &self.listed, others, &mut docs);
        Ok(docs)
    }

    /// The filter of the phrase's neighbouring words, if it can save time on `candidates`.
    #[inline]
    fn pair_filter(&self, candidates: usize) -> Result<Option<PairFilter<'a>>> {
        if self.slots.len() < 2 + self.listed.len() || self.slop > 0 || candidates < MIN_FILTERED {
            return Ok(None);
        }
        let words: SmallVec<[_; 8]> = self.slots.iter().map(|slot| &slot.terms[..]).collect();
        self.segment.pairs()?.map(|pairs| pairs.filter(&words)).transpose()
    }

    /// Takes out of `docs` those that the index can rule out cheaply.
    pub(super) fn narrow(&self, docs: &mut Vec<Doc>) -> Result<()> {
        let slots = self.indexed_slots();
        if self.estimate() == 0 {
            docs.clear();
        } else if !self.segment.is_compact() {
            self.intersect(self.pair_filter(docs.len())?, &self.listed, &slots, docs);
        } else if !slots.is_empty() {
            let firsts = self.segment.shared_blocks()?;
            let mut blocks = self
                .shared_blocks(&slots)
                .into_iter()
                .map(|block| firsts.range(block as usize))
                .peekable();
            docs.retain(|&doc| {
                while blocks.next_if(|block| block.end <= doc as usize).is_some() {}
                blocks.peek().is_some_and(|block| block.start <= doc as usize)
            });
        }
        Ok(())
    }

    fn shared_blocks(&self, slots: &[&WordSet<'a>]) -> RoaringBitmap {
        let blocks =
            |slot: &&WordSet<'a>| RoaringBitmap::from_lsb0_bytes(0, slot.bits(self.segment));
        slots.iter().map(blocks).intersection()
    }

    /// Asks the filter about `docs`, and then each of `lists` and `slots`, where that costs less
    /// than the scans that it saves.
    #[inline]
    fn intersect(
        &self,
        filter: Option<PairFilter<'a>>,
        lists: &[(usize, List<'a>)],
        slots: &[&WordSet<'a>],
        docs: &mut Vec<Doc>,
    ) {
        filter.inspect(|filter| filter.retain(docs));
        let all = self.segment.header().documents as f32;
        let is_long = self.segment.mean_document_bytes() > self.segment.block_bytes();
        // All costs are in nanoseconds, roughly.
        let confirming = if is_long { 150.0 } else { 50.0 };
        let saving = |len: f32, postings: f32| confirming * len * (1.0 - postings / all);
        // Waits for memory, then probes or the decoding of chunks.
        let asking = |len: f32, postings: f32| 300.0 + (20.0 * len).min(postings * 0.5 + 4.0 * len);
        for (_, list) in lists {
            let (len, postings) = (docs.len() as f32, list.len() as f32);
            if self.is_listed || asking(len, postings) < saving(len, postings) {
                list.retain(docs, true);
            }
        }
        for slot in slots {
            let (len, postings) = (docs.len() as f32, slot.documents() as f32);
            let cost = match slot.terms.len() {
                1 => asking(len, postings),
                _ => postings * 2.0 + all / 64.0,
            };
            if cost < saving(len, postings) {
                slot.retain(self.segment, docs, true);
            }
        }
    }

    /// Narrows documents to the blocks that can hold the word at `anchor` of a match.
    #[inline]
    pub(super) fn picker(&self, anchor: usize) -> Result<Picker<'_, 'a>> {
        Picker::new(self.segment, &self.slots, anchor, self.slop, self.has_counts())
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
