//! One clause in one segment: a phrase, or two near each other, perhaps within some fields.

use std::sync::Arc;

use smallvec::SmallVec;

use super::field_index::FieldIndex;
use super::phrase::{SegmentPhrase, Work, keep_admitted};
use super::scan::Want;
use super::word_set::WordSet;
use crate::document::extents;
use crate::error::Result;
use crate::matcher::{Matcher, Span};
use crate::query::{Clause, Query};
use crate::search::fields::chosen_fields;
use crate::search::words::{Shape, Walker};
use crate::segment::{Coded, Doc, FieldId, LiveSegment, Plain, Postings};

/// A scan that is expected to take more than about 200 µs is shared among threads. The figure
/// is in candidate documents, each weighted by the blocks that it may need.
const PARALLEL_WORK: u64 = 8192;

pub(crate) struct SegmentClause<'a> {
    pub(super) live: &'a LiveSegment,
    pub(super) query: &'a Query,
    pub(super) phrase: SegmentPhrase<'a>,
    near: Option<(Box<SegmentPhrase<'a>>, u32)>,
    /// Both sides of that as one phrase, if one scan can tell whether they are near.
    both: Option<Box<SegmentPhrase<'a>>>,
    /// The fields in which a match counts, unless it does in all.
    fields: Option<SmallVec<[FieldId; 4]>>,
    field_index: Option<Box<FieldIndex<'a>>>,
    /// The postings that a scan has given, where the index has none. They cover every document
    /// that the query can still select.
    pub(super) scanned: Option<Plain>,
}

impl<'a> SegmentClause<'a> {
    pub(crate) fn new(live: &'a LiveSegment, query: &'a Query, clause: &Clause) -> Result<Self> {
        let plan = |phrase| SegmentPhrase::new(&live.segment, query, phrase);
        let mut resolved = Self::of_phrase(live, query, plan(&clause.phrase)?);
        if let Some((phrase, distance)) = &clause.near {
            let other = Box::new(plan(phrase)?);
            resolved.both = resolved.phrase.near(&other, *distance, query).map(Box::new);
            resolved.near = Some((other, *distance));
        }
        let names =
            clause.field.as_ref().map_or(query.matching.fields.as_slice(), std::slice::from_ref);
        if !names.is_empty() {
            resolved.fields = chosen_fields(&live.segment, names)?;
        }
        if let Some(fields) = &resolved.fields {
            resolved.field_index =
                FieldIndex::new(&live.segment, fields, resolved.slots())?.map(Box::new);
        }
        Ok(resolved)
    }

    fn of_phrase(live: &'a LiveSegment, query: &'a Query, phrase: SegmentPhrase<'a>) -> Self {
        SegmentClause {
            live,
            query,
            phrase,
            near: None,
            both: None,
            fields: None,
            field_index: None,
            scanned: None,
        }
    }

    /// These words side by side, in any field.
    pub(crate) fn of_words(
        live: &'a LiveSegment,
        query: &'a Query,
        words: Vec<WordSet<'a>>,
    ) -> Self {
        Self::of_phrase(live, query, SegmentPhrase::of_slots(&live.segment, query, words, 0))
    }

    /// What each of its words stands for.
    pub(crate) fn slots(&self) -> impl Iterator<Item = &WordSet<'a>> {
        self.phrases().filter(|it| it.regex.is_none()).flat_map(|phrase| &phrase.index.slots)
    }

    /// Whether it has a word, and not only punctuation.
    pub(crate) fn has_words(&self) -> bool {
        self.phrase.has_words
    }

    /// Whether a match is its words side by side, with no others between them.
    pub(crate) fn is_rigid(&self) -> bool {
        self.near.is_none() && self.phrase.slop == 0
    }

    /// Has every scan from now on add to `work`.
    pub(crate) fn record(&mut self, work: &Arc<Work>) {
        self.phrase.work = Some(work.clone());
        let others = self.near.iter_mut().map(|near| &mut near.0).chain(&mut self.both);
        others.for_each(|other| other.work = Some(work.clone()));
    }

    /// The matcher that has scanned, if any has.
    pub(crate) fn used_matcher(&self) -> Option<Matcher> {
        self.phrases().chain(self.both.as_deref()).find_map(SegmentPhrase::used_matcher)
    }

    fn phrases(&self) -> impl Iterator<Item = &SegmentPhrase<'a>> {
        [&self.phrase].into_iter().chain(self.near.as_ref().map(|near| &*near.0))
    }

    /// The words, if the clause is one word or pattern, wherever it occurs.
    #[inline]
    pub(crate) fn only_slot(&self) -> Option<&WordSet<'a>> {
        self.phrase.only_slot().filter(|_| self.near.is_none() && self.fields.is_none())
    }

    /// The words, if the statistics of their terms are those of the clause.
    #[inline]
    pub(crate) fn whole_terms(&self) -> Option<&WordSet<'a>> {
        self.only_slot().filter(|slot| slot.is_whole && self.phrase.matcher == Matcher::Auto)
    }

    /// The words, if their postings answer the clause with no scan.
    #[inline]
    pub(crate) fn indexed(&self) -> Option<&WordSet<'a>> {
        self.whole_terms().filter(|_| self.phrase.index.has_counts())
    }

    /// Its postings, if it is a pair of words whose list has counts, or a word in short fields.
    #[inline]
    pub(crate) fn stored_postings(&self) -> Option<Postings<'a>> {
        match (&self.field_index, self.phrase.only_slot()) {
            _ if self.near.is_some() => None,
            (Some(index), Some(slot)) if slot.is_whole && self.phrase.matcher == Matcher::Auto => {
                Some(index.rarest().clone())
            }
            _ => self.phrase.index.counted.filter(|_| self.fields.is_none()).map(Postings::from),
        }
    }

    /// The characters of punctuation that a match has before its first word and after its last.
    pub(crate) fn margins(&self) -> (u32, u32) {
        let typed = self.phrase.punctuation.as_ref().filter(|_| self.near.is_none());
        typed.map_or((0, 0), |typed| typed.margins())
    }

    pub(crate) fn shape(&self) -> Shape {
        match self.margins() {
            _ if self.phrase.regex.is_some() => Shape::Bytes,
            (len, _) if !self.has_words() => Shape::Punctuation(len),
            (before, after) => Shape::Words(before, after),
        }
    }

    /// At least the number of documents that match.
    #[inline]
    pub(crate) fn estimate(&self) -> u64 {
        let nowhere = self.fields.as_ref().is_some_and(SmallVec::is_empty);
        let within = self.field_index.as_ref().map(|index| index.rarest().len() as u64);
        let estimates = self.phrases().map(|it| it.index.estimate()).chain(within);
        if nowhere { 0 } else { estimates.min().unwrap_or(0) }
    }

    /// The live documents that the index cannot rule out.
    pub(crate) fn nominate(&self) -> Result<Vec<Doc>> {
        if self.estimate() == 0 {
            return Ok(Vec::new());
        }
        let mut docs = match &self.field_index {
            Some(index) => index.nominate(),
            None => self.phrase.index.nominate()?,
        };
        if let Some((other, _)) = &self.near {
            other.index.narrow(&mut docs)?;
        }
        self.live.keep_live(&mut docs);
        Ok(docs)
    }

    /// Takes out of `docs` those that the index rules out. For an indexed clause that is all.
    #[inline]
    pub(crate) fn narrow(&self, docs: &mut Vec<Doc>) -> Result<()> {
        match (self.indexed(), &self.field_index) {
            (Some(slot), _) => slot.retain(&self.live.segment, docs, true),
            (_, Some(index)) => index.narrow(docs),
            _ => self.phrases().try_for_each(|phrase| phrase.index.narrow(docs))?,
        }
        Ok(())
    }

    /// Keeps those of the nominated or narrowed `docs` that match.
    #[inline]
    pub(crate) fn confirm(&self, docs: &mut Vec<Doc>) -> Result<()> {
        let is_listed = self.phrase.index.is_listed && self.near.is_none() && self.fields.is_none();
        if self.indexed().is_some()
            || is_listed
            || docs.is_empty()
            || self.stored_postings().is_some()
        {
            return Ok(());
        }
        if let Some(scanned) = &self.scanned {
            Postings::from(scanned).retain(docs);
            return Ok(());
        }
        let mut certain = Vec::new();
        if self.near.is_none()
            && self.fields.is_none()
            && self.phrase.is_only_words()
            && self.phrase.matcher == Matcher::Auto
            && let Some(list) = self.phrase.index.certain()?
        {
            certain.clone_from(docs);
            list.retain(&mut certain, true);
            list.retain(docs, false);
        }
        *docs = self.gather(docs, Want::Any, |doc, _| doc)?;
        if !certain.is_empty() {
            // A stable sort merges the two runs.
            docs.append(&mut certain);
            docs.sort();
        }
        Ok(())
    }

    /// The live documents that match.
    #[inline]
    pub(crate) fn documents(&self) -> Result<Vec<Doc>> {
        let mut docs = self.nominate()?;
        self.confirm(&mut docs).map(|()| docs)
    }

    /// Those of `docs` that match, with their numbers of matches.
    pub(crate) fn counts(&self, docs: &[Doc]) -> Result<Vec<(Doc, u32)>> {
        if let Some(postings) = self.stored_postings() {
            let counts = postings.counts(docs);
            return Ok(docs.iter().copied().zip(counts).filter(|posting| posting.1 > 0).collect());
        }
        self.gather(docs, Want::Number, |doc, spans| (doc, spans.len() as u32))
    }

    /// How many of `docs` match, and how many matches they have.
    pub(crate) fn totals(&self, docs: &[Doc]) -> Result<(u64, u64)> {
        let add =
            |(documents, matches), (more, more_matches)| (documents + more, matches + more_matches);
        if self.stored_postings().is_some() {
            return Ok(self
                .counts(docs)?
                .iter()
                .map(|posting| (1, posting.1.into()))
                .fold((0, 0), add));
        }
        let total = |docs: &[Doc]| {
            let mut total = (0, 0);
            self.scan(docs, Want::Number, |_, spans| total = add(total, (1, spans.len() as u64)))
                .map(|()| total)
        };
        self.in_pieces(docs, total, add)
    }

    /// What `make` makes of each of `docs` that has matches. Many are shared among threads.
    pub(crate) fn gather<T: Send>(
        &self,
        docs: &[Doc],
        want: Want,
        make: impl Fn(Doc, &[Span]) -> T + Sync,
    ) -> Result<Vec<T>> {
        let gather = |docs: &[Doc]| {
            let mut found = Vec::with_capacity(docs.len());
            self.scan(docs, want, |doc, spans| found.push(make(doc, spans))).map(|()| found)
        };
        self.in_pieces(docs, gather, |mut found, more| {
            found.extend(more);
            found
        })
    }

    /// Does `work` on `docs`: if they are many, on pieces in parallel, and joins those in order.
    #[inline]
    fn in_pieces<T: Send + Default>(
        &self,
        docs: &[Doc],
        work: impl Fn(&[Doc]) -> Result<T> + Sync,
        join: impl Fn(T, T) -> T,
    ) -> Result<T> {
        if self.query.context.is_serial
            || !self.is_wide(docs.len())
            || rayon::current_num_threads() == 1
        {
            return work(docs);
        }
        let piece = docs.len().div_ceil(32 * rayon::current_num_threads());
        let pieces =
            self.query.context.share(&Vec::from_iter(docs.chunks(piece)), |docs| work(docs))?;
        Ok(pieces.into_iter().fold(T::default(), join))
    }

    fn is_wide(&self, candidates: usize) -> bool {
        let blocks = self.live.segment.mean_document_bytes() / 1024;
        // A regular expression decodes a line, or all the blocks of a document.
        let weight =
            self.phrase.regex.as_ref().map_or(1, |it| if it.1.is_some() { 8 } else { 256 });
        weight * candidates as u64 * (1 + blocks as u64) >= PARALLEL_WORK
    }

    /// Calls `visit` with each of the sorted `docs` that has matches, and with those in order.
    #[inline]
    pub(crate) fn scan(
        &self,
        docs: &[Doc],
        want: Want,
        mut visit: impl FnMut(Doc, &[Span]),
    ) -> Result<()> {
        let Some(allowed) = &self.fields else {
            return self.scan_anywhere(docs, want, |doc, spans| {
                visit(doc, spans);
                Ok(())
            });
        };
        let (records, documents) = (self.live.segment.records()?, self.live.segment.documents()?);
        let mut fields = Vec::new();
        self.scan_anywhere(
            docs,
            if want == Want::Any { Want::Number } else { want },
            |doc, spans| {
                records.outline(doc, &mut fields)?;
                let document = documents.range(doc);
                let mut chosen = extents(&fields, document.len())
                    .filter(|extent| allowed.contains(extent.0))
                    .peekable();
                spans.retain(|span| {
                    let offset = span.start - document.start;
                    while chosen.next_if(|extent| extent.1.end <= offset).is_some() {}
                    chosen.peek().is_some_and(|extent| extent.1.start <= offset)
                });
                if !spans.is_empty() {
                    visit(doc, spans);
                }
                Ok(())
            },
        )
    }

    #[inline(always)]
    fn scan_anywhere(
        &self,
        docs: &[Doc],
        want: Want,
        mut visit: impl FnMut(Doc, &mut Vec<Span>) -> Result<()>,
    ) -> Result<()> {
        match (&self.near, self.both.as_ref().filter(|_| want == Want::Any)) {
            (_, Some(both)) => both.scan(docs, want, visit),
            (Some((other, distance)), _) => self.scan_near(docs, other, *distance, &mut visit),
            _ => self.phrase.scan(docs, want, visit),
        }
    }

    fn scan_near(
        &self,
        docs: &[Doc],
        other: &SegmentPhrase<'a>,
        distance: u32,
        visit: &mut dyn FnMut(Doc, &mut Vec<Span>) -> Result<()>,
    ) -> Result<()> {
        let documents = self.live.segment.documents()?;
        let mut sides = [&self.phrase, other];
        sides.sort_by_key(|side| side.index.estimate());
        let (mut matches, mut walker) =
            (Vec::new(), Walker::new(&self.live.segment, &self.query.matching)?);
        for batch in docs.chunks(256) {
            let (mut holders, mut firsts) = (Vec::new(), Vec::new());
            sides[0].scan(batch, Want::All, |doc, spans| {
                holders.push(doc);
                firsts.push(std::mem::take(spans));
                Ok(())
            })?;
            sides[1].scan(&holders, Want::All, |doc, seconds| {
                let (coded, firsts) =
                    (documents.coded(doc)?, &firsts[holders.partition_point(|&held| held < doc)]);
                matches.clear();
                for (leading, following) in [(firsts, &*seconds), (seconds, firsts)] {
                    join(&coded, leading, following, distance, &mut matches);
                }
                if self.query.matching.is_within_sentences {
                    keep_admitted(&mut walker, &coded, &mut matches)?;
                }
                matches.sort_unstable();
                matches.dedup_by_key(|span| span.start);
                if matches.is_empty() {
                    self.query.context.check_deadline()
                } else {
                    visit(doc, &mut matches)
                }
            })?;
        }
        Ok(())
    }
}

/// Appends a span from each of `leading` to the first of `following` after it, if at most `distance`
/// words are between.
fn join(
    coded: &Coded<'_>,
    leading: &[Span],
    following: &[Span],
    distance: u32,
    out: &mut Vec<Span>,
) {
    // The words before one of `following` are counted once for all the spans that lead to it: back
    // to the word at `start..end`, with `left` more allowed.
    let (mut target, mut start, mut end, mut left) = (usize::MAX, 0, 0, 0);
    for span in leading {
        let Some(next) = following.get(following.partition_point(|other| other.start < span.end))
        else {
            continue;
        };
        if target != next.start {
            (target, start, end, left) = (next.start, next.start, usize::MAX, distance + 1);
        }
        while end > span.end && left > 0 {
            (start, end, left) = match coded.previous_word(start) {
                Some(word) => (word.start, word.end, left - 1),
                None => (start, end, 0),
            };
        }
        out.extend((end <= span.end).then(|| Span::new(span.start, next.end)));
    }
}
