//! One phrase in one segment: the index nominates, the text confirms.

use std::cell::RefCell;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use roaring::{MultiOps, RoaringBitmap};
use smallvec::SmallVec;

use super::candidates::Picker;
use super::exact::Punctuation;
use super::scan::{Scan, Visit, Want};
use super::word_set::WordSet;
use crate::error::Result;
use crate::matcher::slop::Slop;
use crate::matcher::{Finder, Matcher, Pattern, Span, TokenSet};
use crate::query::{Mode, Phrase, Query};
use crate::segment::{Coded, Doc, List, PairFilter, Segment};
use crate::{simd, text};

/// The documents that are narrowed to blocks before any of them is scanned.
const BATCH: usize = 256;

/// Fewer candidates than this are confirmed as quickly as the filter of pairs is fetched.
const MIN_FILTERED: usize = 8;

/// What a phrase has scanned so far.
#[derive(Default)]
pub(super) struct Work {
    pub(super) documents: AtomicU64,
    pub(super) bytes: AtomicU64,
    pub(super) blocks: AtomicU64,
    pub(super) trace: Option<super::footprint::Trace>,
}

pub(super) struct PhrasePlan<'a> {
    segment: &'a Segment,
    query: &'a Query,
    /// A phrase with no word has one slot, of separators.
    pub(super) slots: Vec<WordSet<'a>>,
    pub(super) has_words: bool,
    pub(super) slop: u32,
    pub(super) punctuation: Option<Punctuation>,
    /// The documents of those neighbouring slots that have a list, with the first slot of each.
    /// The shortest comes first.
    listed: Vec<(usize, List<'a>)>,
    anchor: usize,
    finder: OnceLock<Box<Finder>>,
    /// Kept only for an explanation.
    pub(super) work: Option<Arc<Work>>,
}

impl<'a> PhrasePlan<'a> {
    pub(super) fn new(
        segment: &'a Segment,
        query: &'a Query,
        phrase: &Phrase,
    ) -> Result<PhrasePlan<'a>> {
        let mode = if phrase.exact { Mode::Exact } else { query.mode };
        let slop = if phrase.words.len() > 1 { phrase.slop } else { 0 };
        let punctuation = (mode == Mode::Exact && slop == 0).then(|| Punctuation::new(phrase));
        let mut slots = WordSet::of_phrase(segment, query, phrase, mode)?;
        if let Some(typed) = punctuation.as_ref().filter(|_| slots.is_empty()) {
            slots.push(WordSet::separators(segment, query, |separator| {
                !typed.places_in(separator).is_empty()
            })?);
        }
        let punctuation = punctuation.filter(|typed| !typed.is_vacuous());
        let has_words = !phrase.words.is_empty();
        Ok(PhrasePlan {
            punctuation,
            has_words,
            listed: if slop == 0 { listed_pairs(segment, &slots)? } else { Vec::new() },
            ..PhrasePlan::of_slots(segment, query, slots, slop)
        })
    }

    pub(super) fn of_slots(
        segment: &'a Segment,
        query: &'a Query,
        slots: Vec<WordSet<'a>>,
        slop: u32,
    ) -> PhrasePlan<'a> {
        let header = segment.header();
        let blocks = (header.words >> header.block_shift).max(header.documents.into());
        // An anchor costs the blocks that hold it, and a check for each place that the filter
        // passes. With a word after the anchor, it passes few.
        let cost = |index: usize| {
            let occurrences = slots[index].occurrences();
            let is_filtered =
                slop == 0 && slots.get(index + 1).is_some_and(|next| !next.terms.is_empty());
            8 * occurrences.min(blocks) + occurrences * if is_filtered { 1 } else { 4 }
        };
        let listed =
            (0..slots.len()).filter(|&index| !matches!(slots[index].tokens, TokenSet::AnyWord));
        let anchor = listed.min_by_key(|&index| cost(index)).unwrap_or(0);
        let (finder, work) = (OnceLock::new(), None);
        PhrasePlan {
            segment,
            query,
            slots,
            has_words: true,
            slop,
            punctuation: None,
            listed: Vec::new(),
            anchor,
            finder,
            work,
        }
    }

    /// The words, if the phrase is one word or pattern and nothing else.
    #[inline]
    pub(super) fn only_slot(&self) -> Option<&WordSet<'a>> {
        self.slots.first().filter(|_| self.slots.len() == 1 && self.punctuation.is_none())
    }

    /// Whether the list of a pair says which documents match, with no scan.
    #[inline]
    pub(super) fn is_listed(&self) -> bool {
        !self.listed.is_empty()
            && matches!(&self.slots[..], [first, second] if first.is_whole && second.is_whole)
            && self.punctuation.is_none()
            && self.query.matcher == Matcher::Auto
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
            self.thin(pairs, lists, &slots, &mut docs);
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
        self.thin(pairs, &self.listed, others, &mut docs);
        Ok(docs)
    }

    /// The filter of the phrase's neighbouring words, if it can save time on `candidates`.
    #[inline]
    fn pair_filter(&self, candidates: usize) -> Result<Option<PairFilter<'a>>> {
        if self.slots.len() < 2 + self.listed.len() || self.slop > 0 || candidates < MIN_FILTERED {
            return Ok(None);
        }
        let neighbours = self.slots.windows(2).map(|pair| [&pair[0].terms[..], &pair[1].terms[..]]);
        self.segment.pairs()?.map(|pairs| pairs.filter(neighbours)).transpose()
    }

    /// Takes out of `docs` those that the index can rule out cheaply.
    pub(super) fn narrow(&self, docs: &mut Vec<Doc>) -> Result<()> {
        let slots = self.indexed_slots();
        if self.estimate() == 0 {
            docs.clear();
        } else if !self.segment.is_compact() {
            self.thin(self.pair_filter(docs.len())?, &self.listed, &slots, docs);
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
        slots.iter().map(|slot| slot.shared_blocks(self.segment)).intersection()
    }

    /// Asks the filter about `docs`, and then each of `lists` and `slots`, where that costs less
    /// than the scans that it saves.
    #[inline]
    fn thin(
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
            if self.is_listed() || asking(len, postings) < saving(len, postings) {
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

    fn finder(&self) -> &Finder {
        self.finder.get_or_init(|| {
            // With slop, the matcher only finds the anchor.
            let (slots, anchor) = if self.slop > 0 {
                (&self.slots[self.anchor..=self.anchor], 0)
            } else {
                (&self.slots[..], self.anchor)
            };
            let pattern =
                Pattern::new(slots.iter().map(|slot| slot.tokens.clone()).collect(), anchor);
            Box::new(Finder::new(pattern, self.query.matcher, self.segment.codebook()))
        })
    }

    /// The matcher that has scanned, if any has.
    pub(super) fn matcher(&self) -> Option<Matcher> {
        self.finder.get().map(|finder| finder.matcher())
    }

    /// Calls `visit` with each of the rising `docs` that has matches, and with those in order.
    #[inline(always)]
    pub(super) fn scan(
        &self,
        docs: &[Doc],
        want: Want,
        mut visit: impl FnMut(Doc, &mut Vec<Span>) -> Result<()>,
    ) -> Result<()> {
        if docs.is_empty() || self.slots.iter().any(WordSet::is_empty) {
            return Ok(());
        }
        if self.slop == 0 && self.punctuation.is_none() {
            return self.scan_words(docs, want, &mut |doc, _, spans| visit(doc, spans));
        }
        let mut slop = Slop::new(self.slots.iter().map(|slot| &slot.tokens).collect(), self.slop);
        let mut matches = Vec::new();
        self.scan_words(docs, Want::All, &mut |doc, coded, spans| {
            matches.clear();
            match &self.punctuation {
                Some(typed) => self.keep_exact(typed, coded, spans, want, &mut matches)?,
                None => {
                    let checked = RefCell::new(Ok(()));
                    let go_on = |found| {
                        (found == 0 || want == Want::All) && {
                            *checked.borrow_mut() = self.query.check_deadline();
                            checked.borrow().is_ok()
                        }
                    };
                    slop.find(coded, spans, &mut matches, &go_on);
                    checked.into_inner()?;
                }
            }
            if matches.is_empty() { Ok(()) } else { visit(doc, &mut matches) }
        })
    }

    fn keep_exact(
        &self,
        typed: &Punctuation,
        coded: &Coded<'_>,
        spans: &[Span],
        want: Want,
        out: &mut Vec<Span>,
    ) -> Result<()> {
        let (decoder, mut bytes) = (self.segment.decoder()?, Vec::new());
        for &span in spans {
            if self.has_words {
                out.extend(typed.holds(coded, span, &decoder)?.then_some(span));
            } else if let Some(separator) = coded.token_at(span.start) {
                bytes.clear();
                decoder.token(separator.rank, &mut bytes)?;
                out.extend(
                    typed
                        .places_in(&text::readable(&bytes))
                        .into_iter()
                        .map(|inner| Span { inner, ..span }),
                );
            }
            if want == Want::Any && !out.is_empty() {
                break;
            }
        }
        Ok(())
    }

    /// Runs the matcher over the candidate blocks of `docs`.
    fn scan_words(&self, docs: &[Doc], want: Want, visit: &mut Visit<'_>) -> Result<()> {
        let picker = Picker::new(self.segment, &self.slots, self.anchor, self.slop == 0)?;
        let mut scan = Scan::new(self.finder(), picker, want, docs.len().min(BATCH));
        let mut candidates = Vec::with_capacity(docs.len().min(BATCH));
        let mut last_shared = None;
        for batch in docs.chunks(BATCH) {
            self.query.check_deadline()?;
            simd::dispatch(
                #[inline(always)]
                || {
                    scan.picker.pick(batch, &mut candidates)?;
                    if let Some(work) = &self.work {
                        work.trace.iter().for_each(|trace| trace.add(&scan.picker, &candidates));
                        work.blocks.fetch_add(
                            scan.picker.count_blocks(&candidates, &mut last_shared)?,
                            Relaxed,
                        );
                    }
                    scan.run(&mut candidates, visit)
                },
            )?;
        }
        if let Some(work) = &self.work {
            work.documents.fetch_add(docs.len() as u64, Relaxed);
            work.bytes.fetch_add(scan.bytes as u64, Relaxed);
        }
        Ok(())
    }
}

#[inline]
fn listed_pairs<'a>(segment: &'a Segment, slots: &[WordSet<'a>]) -> Result<Vec<(usize, List<'a>)>> {
    let mut listed = Vec::new();
    // The lists are of documents, and would not mix with the compact layout's blocks.
    for (index, pair) in slots.windows(2).enumerate().filter(|_| !segment.is_compact()) {
        if let ([first], [second]) = (&pair[0].terms[..], &pair[1].terms[..]) {
            listed.extend(segment.pair_lists().find(first, second)?.map(|list| (index, list)));
        }
    }
    listed.sort_by_key(|pair| pair.1.len());
    Ok(listed)
}
