//! One phrase in one segment: the index nominates, the text confirms.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use super::index::PhraseIndex;
use super::punctuation::Punctuation;
use super::regex::SegmentRegex;
use super::required;
use super::scan::{Scan, Visit, Want};
use super::word_set::WordSet;
use crate::error::Result;
use crate::matcher::slop::{Slop, reach_of};
use crate::matcher::{Companion, Finder, Matcher, Pattern, Span, TokenSet};
use crate::query::{Context, Matching, Mode, Phrase, Query, TextPattern};
use crate::search::words::Walker;
use crate::segment::{Coded, Doc, Segment};
use crate::{simd, text};

/// The documents that are narrowed to blocks before any of them is scanned.
const BATCH: usize = 256;

/// Beyond this many words around each anchor, reading each word once is quicker.
const MAX_COMPANION_REACH: usize = 24;

/// What a phrase has scanned so far.
#[derive(Default)]
pub(crate) struct Work {
    pub(crate) documents: AtomicU64,
    pub(crate) bytes: AtomicU64,
    pub(crate) blocks: AtomicU64,
    /// Is told of each stretch of the text that is nominated.
    pub(crate) trace: Option<Box<dyn Fn(Range<usize>) + Send + Sync>>,
}

pub(super) struct SegmentPhrase<'a> {
    segment: &'a Segment,
    context: &'a Context,
    pub(super) index: PhraseIndex<'a>,
    pub(super) matcher: Matcher,
    pub(super) has_words: bool,
    pub(super) slop: u32,
    pub(super) punctuation: Option<Punctuation>,
    /// The settings that keep a match to one sentence or to whole words, if any can rule one out.
    pub(super) bounds: Option<&'a Matching>,
    /// With one, the slots are words that a match needs, in any order. Beside it is a word in whose
    /// lines all the matches are, if there is one.
    pub(super) regex: Option<Box<(SegmentRegex<'a>, Option<SegmentPhrase<'a>>)>>,
    anchor: usize,
    /// For [`near`](Self::near): how many words away from the anchor the other can be.
    reach: Option<usize>,
    finder: OnceLock<Box<Finder>>,
    /// Kept only for an explanation.
    pub(super) work: Option<Arc<Work>>,
}

impl<'a> SegmentPhrase<'a> {
    pub(super) fn new(segment: &'a Segment, query: &'a Query, phrase: &Phrase) -> Result<Self> {
        if let Some(pattern) = &phrase.regex {
            return Self::of_regex(segment, query, pattern);
        }
        let mode = query.matching.mode_of(phrase);
        let slop = if phrase.words.len() > 1 { phrase.slop } else { 0 };
        let punctuation = (mode == Mode::Exact && slop == 0).then(|| Punctuation::new(phrase));
        let mut slots = WordSet::of_phrase(segment, &query.context, phrase, mode)?;
        if let Some(typed) = punctuation.as_ref().filter(|_| slots.is_empty()) {
            let holds_it = |separator: &str| !typed.places_in(separator).is_empty();
            slots.push(WordSet::separators(segment, &query.context, holds_it)?);
        }
        let mut resolved = SegmentPhrase::of_slots(segment, query, slots, slop);
        resolved.punctuation = punctuation.filter(|typed| !typed.is_vacuous());
        resolved.has_words = !phrase.words.is_empty();
        let is_bounded =
            |it: &&Matching| it.is_segmented || it.is_within_sentences && phrase.words.len() > 1;
        resolved.bounds = Some(&query.matching).filter(is_bounded);
        let may_answer = resolved.is_only_words() && resolved.matcher == Matcher::Auto;
        resolved.index.find_pair_lists(may_answer).map(|()| resolved)
    }

    fn of_regex(
        segment: &'a Segment,
        query: &'a Query,
        pattern: &Arc<TextPattern>,
    ) -> Result<Self> {
        let context = &query.context;
        let mut slots = required::words(segment, context, pattern)?;
        // Finding the lines of a word that is in most of them would only take longer.
        let is_rare =
            |slot: &&WordSet<'_>| 256 * slot.occurrences() <= segment.header().words.max(1 << 16);
        let rarest = slots.iter().min_by_key(|slot| slot.occurrences()).filter(is_rare);
        let anchor = rarest
            .filter(|_| pattern.keeps_to_lines)
            .map(|slot| Self::of_slots(segment, query, vec![slot.clone()], 0));
        slots.push(WordSet::any());
        // Slop keeps the index from taking the words for neighbours.
        let index = PhraseIndex::new(segment, slots, 1);
        let bytes = index.estimate() as usize * segment.mean_document_bytes();
        let regex = SegmentRegex {
            segment,
            context,
            pattern: pattern.clone(),
            bytes,
            table: OnceLock::new(),
        };
        let regex = Some(Box::new((regex, anchor)));
        Ok(SegmentPhrase {
            index,
            has_words: false,
            regex,
            ..Self::of_slots(segment, query, Vec::new(), 0)
        })
    }

    pub(super) fn of_slots(
        segment: &'a Segment,
        query: &'a Query,
        slots: Vec<WordSet<'a>>,
        slop: u32,
    ) -> Self {
        let blocks = segment.header().small_blocks();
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
        SegmentPhrase {
            segment,
            context: &query.context,
            index: PhraseIndex::new(segment, slots, slop),
            matcher: query.matching.matcher,
            has_words: true,
            slop,
            punctuation: None,
            bounds: None,
            regex: None,
            anchor,
            reach: None,
            finder: OnceLock::new(),
            work: None,
        }
    }

    /// Tells whether this phrase and `other` have at most `distance` words between them, if each is
    /// one word and they are close. It can only be scanned for [`Want::Any`].
    pub(super) fn near(&self, other: &Self, distance: u32, query: &'a Query) -> Option<Self> {
        let is_close =
            |it: &usize| 2 * it <= MAX_COMPANION_REACH && !query.matching.is_within_sentences;
        let reach = Some(distance as usize + 1).filter(is_close)?;
        let word = |side: &Self| side.only_slot().filter(|it| !it.terms.is_empty()).cloned();
        // With this slop, the blocks that are picked cover both orders.
        let both =
            Self::of_slots(self.segment, query, vec![word(self)?, word(other)?], distance + 2);
        Some(SegmentPhrase { reach: Some(reach), ..both })
    }

    /// Whether what stands between and around its words makes no difference.
    #[inline]
    pub(super) fn is_only_words(&self) -> bool {
        self.punctuation.is_none() && self.bounds.is_none() && self.regex.is_none()
    }

    /// The words, if the phrase is one word or pattern and nothing else.
    #[inline]
    pub(super) fn only_slot(&self) -> Option<&WordSet<'a>> {
        self.index.slots.first().filter(|_| self.index.slots.len() == 1 && self.is_only_words())
    }

    /// With slop: the rarest other word, unless looking for it from each anchor would take long.
    fn companion(&self) -> Option<Companion> {
        let others = self.index.slots.iter().enumerate().filter(|_| self.slop > 0);
        let (index, slot) = (others.filter(|slot| slot.0 != self.anchor))
            .min_by_key(|slot| (slot.1.terms.is_empty(), slot.1.occurrences()))?;
        let (before, after) =
            self.reach.map_or(reach_of(index, self.anchor, self.slop), |reach| (reach, reach));
        (before + after <= MAX_COMPANION_REACH).then(|| Companion {
            tokens: slot.tokens.clone(),
            before,
            after,
        })
    }

    fn finder(&self) -> &Finder {
        self.finder.get_or_init(|| {
            // With slop, the matcher only finds the anchor and its companion.
            let (slots, anchor) = if self.slop > 0 {
                (&self.index.slots[self.anchor..=self.anchor], 0)
            } else {
                (&self.index.slots[..], self.anchor)
            };
            let pattern =
                Pattern::new(slots.iter().map(|slot| slot.tokens.clone()).collect(), anchor);
            Box::new(Finder::new(
                pattern.near(self.companion()),
                self.matcher,
                self.segment.codebook(),
            ))
        })
    }

    /// The matcher that has scanned, if any has.
    pub(super) fn used_matcher(&self) -> Option<Matcher> {
        self.finder.get().map(|finder| finder.matcher())
    }

    /// Calls `visit` with each of the sorted `docs` that has matches, and with those in order.
    #[inline(always)]
    pub(super) fn scan(
        &self,
        docs: &[Doc],
        want: Want,
        mut visit: impl FnMut(Doc, &mut Vec<Span>) -> Result<()>,
    ) -> Result<()> {
        if docs.is_empty() || self.index.slots.iter().any(WordSet::is_empty) {
            return Ok(());
        }
        if let Some((regex, anchor)) = self.regex.as_deref() {
            return self.decode(regex, anchor.as_ref(), docs, want, &mut |doc, _, spans| {
                visit(doc, spans)
            });
        }
        // With two words, the companion settles whether there is a match.
        let is_settled =
            want == Want::Any && self.index.slots.len() == 2 && self.companion().is_some();
        if self.is_only_words() && (self.slop == 0 || is_settled) {
            return self.scan_words(docs, want, &mut |doc, _, spans| visit(doc, spans));
        }
        let mut slop =
            Slop::new(self.index.slots.iter().map(|slot| &slot.tokens).collect(), self.slop);
        let mut walker = self.bounds.map(|it| Walker::new(self.segment, it)).transpose()?;
        let (mut matches, want) = (Vec::new(), if walker.is_some() { Want::All } else { want });
        self.scan_words(docs, Want::All, &mut |doc, coded, spans| {
            matches.clear();
            match &self.punctuation {
                Some(typed) => self.keep_exact(typed, coded, spans, want, &mut matches)?,
                None if self.slop == 0 => matches.append(spans),
                None => {
                    let checked = RefCell::new(Ok(()));
                    let go_on = |found| {
                        (found == 0 || want != Want::Any) && {
                            *checked.borrow_mut() = self.context.check_deadline();
                            checked.borrow().is_ok()
                        }
                    };
                    let mut anchors = spans.as_slice();
                    while let Some(first) = anchors.first() {
                        let sentence =
                            walker.as_mut().map(|it| it.sentence(coded, first.start..first.end));
                        let within = sentence.transpose()?.unwrap_or(*coded);
                        let own = anchors.partition_point(|it| it.start < within.end).max(1);
                        slop.find(&within, &anchors[..own], &mut matches, &go_on);
                        anchors = &anchors[own..];
                    }
                    checked.into_inner()?;
                }
            }
            if let Some(walker) = &mut walker {
                keep_admitted(walker, coded, &mut matches)?;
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

    fn decode(
        &self,
        regex: &SegmentRegex<'a>,
        anchor: Option<&Self>,
        docs: &[Doc],
        want: Want,
        visit: &mut Visit<'_>,
    ) -> Result<()> {
        self.record_decoding(docs)?;
        let (mut searcher, mut spans) = (regex.searcher(want, anchor.is_some())?, Vec::new());
        let mut search = |doc, coded: &Coded<'_>, anchors: Option<&[Span]>| {
            searcher.find(doc, coded, anchors, &mut spans)?;
            if spans.is_empty() { Ok(()) } else { visit(doc, coded, &mut spans) }
        };
        let documents = self.segment.documents()?;
        match anchor {
            Some(word) => word.scan_words(docs, Want::All, &mut |doc, coded, anchors| {
                search(doc, coded, Some(anchors))
            }),
            None => docs.iter().try_for_each(|&doc| search(doc, &documents.coded(doc)?, None)),
        }
    }

    /// Records that all of `docs` are candidates.
    fn record_decoding(&self, docs: &[Doc]) -> Result<()> {
        let Some(work) = &self.work else { return Ok(()) };
        let (documents, lengths) = (self.segment.documents()?, self.segment.lengths()?);
        for &doc in docs {
            work.documents.fetch_add(1, Relaxed);
            work.blocks.fetch_add(lengths.blocks(doc).into(), Relaxed);
            work.bytes.fetch_add(documents.range(doc).len() as u64, Relaxed);
            work.trace.iter().for_each(|trace| trace(documents.range(doc)));
        }
        Ok(())
    }

    /// Runs the matcher over the candidate blocks of `docs`.
    fn scan_words(&self, docs: &[Doc], want: Want, visit: &mut Visit<'_>) -> Result<()> {
        let picker = self.index.picker(self.anchor)?;
        let mut scan = Scan::new(self.finder(), picker, want, docs.len().min(BATCH));
        let mut candidates = Vec::with_capacity(docs.len().min(BATCH));
        let mut last_shared = None;
        for batch in docs.chunks(BATCH) {
            self.context.check_deadline()?;
            simd::dispatch(
                #[inline(always)]
                || {
                    scan.picker.pick(batch, &mut candidates)?;
                    if let Some(work) = &self.work {
                        let blocks = self.index.count_blocks(&candidates, &mut last_shared)?;
                        work.blocks.fetch_add(blocks, Relaxed);
                        work.trace.iter().for_each(|trace| scan.picker.trace(&candidates, trace));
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

/// Keeps those of `spans` that are whole words, within one sentence.
pub(super) fn keep_admitted(
    walker: &mut Walker<'_>,
    coded: &Coded<'_>,
    spans: &mut Vec<Span>,
) -> Result<()> {
    for span in std::mem::take(spans) {
        spans.extend(walker.admits(coded, span.start..span.end)?.then_some(span));
    }
    Ok(())
}
