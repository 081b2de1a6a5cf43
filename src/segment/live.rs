//! A segment as one commit sees it: without the documents that have been deleted since.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use roaring::RoaringBitmap;

use super::{Doc, FieldId, Postings, Sameness, Segment, TermCache};
use crate::document::extents;
use crate::error::Result;

/// A term or a class of stems, by its address.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Counted {
    Term(usize),
    Class(usize),
}

pub(crate) struct LiveSegment {
    pub(crate) segment: Arc<Segment>,
    pub(crate) deleted: RoaringBitmap,
    /// The number of words in the deleted documents.
    pub(crate) deleted_words: u64,
    /// `deleted` as one bit for each document, which is quicker to ask.
    deleted_bits: OnceLock<Vec<u64>>,
    /// The live document frequencies of common terms, which are costly to work out again.
    frequencies: Mutex<HashMap<Counted, u32>>,
    terms: Mutex<HashMap<Sameness, Arc<TermCache>>>,
    field_lengths: Mutex<HashMap<FieldId, Arc<FieldLengths>>>,
}

/// The words of one field in each document, and in all the live ones.
pub(crate) struct FieldLengths {
    pub(crate) each: Vec<u32>,
    pub(crate) total: u64,
}

impl LiveSegment {
    pub(crate) fn new(
        segment: Arc<Segment>,
        deleted: RoaringBitmap,
        deleted_words: u64,
    ) -> LiveSegment {
        let (deleted_bits, frequencies, terms, field_lengths) = Default::default();
        LiveSegment {
            segment,
            deleted,
            deleted_words,
            deleted_bits,
            frequencies,
            terms,
            field_lengths,
        }
    }

    pub(crate) fn term_cache(&self, sameness: Sameness) -> Arc<TermCache> {
        let mut all = self.terms.lock().unwrap_or_else(PoisonError::into_inner);
        let new = || TermCache::new(self.segment.codebook().len()).into();
        all.entry(sameness).or_insert_with(new).clone()
    }

    /// They are counted in the text when they are first asked for. `check` can stop that.
    pub(crate) fn field_lengths(
        &self,
        field: FieldId,
        check: impl Fn(usize) -> Result<()>,
    ) -> Result<Arc<FieldLengths>> {
        let cache = || self.field_lengths.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = cache().get(&field) {
            return Ok(known.clone());
        }
        let (records, documents) = (self.segment.records()?, self.segment.documents()?);
        let (mut each, mut fields) =
            (vec![0; self.segment.header().documents as usize], Vec::new());
        for doc in self.all() {
            check(doc as usize)?;
            records.outline(doc, &mut fields)?;
            let whole = documents.range(doc);
            for (_, own, _) in extents(&fields, whole.len()).filter(|it| *it.0 == field && it.2) {
                let coded = documents.coded_at(whole.start + own.start..whole.start + own.end)?;
                each[doc as usize] += coded.words().count() as u32;
            }
        }
        let total = each.iter().copied().map(u64::from).sum();
        Ok(cache().entry(field).or_insert(FieldLengths { each, total }.into()).clone())
    }

    pub(crate) fn documents(&self) -> u64 {
        u64::from(self.segment.header().documents).saturating_sub(self.deleted.len())
    }

    pub(crate) fn words(&self) -> u64 {
        self.segment.header().words.saturating_sub(self.deleted_words)
    }

    /// The live documents.
    pub(crate) fn all(&self) -> RoaringBitmap {
        let mut all = RoaringBitmap::new();
        all.insert_range(0..self.segment.header().documents);
        all - &self.deleted
    }

    fn deleted_bits(&self) -> &[u64] {
        self.deleted_bits.get_or_init(|| {
            let mut bits = vec![0; self.deleted.max().map_or(0, |last| last as usize / 64 + 1)];
            self.deleted.iter().for_each(|doc| bits[doc as usize / 64] |= 1 << (doc % 64));
            bits
        })
    }

    /// The number of live documents whose bits are set in `marks`, which is whole words long.
    pub(crate) fn count_marked(&self, marks: &[u8]) -> u64 {
        let words = marks.as_chunks().0.iter().map(|word| u64::from_le_bytes(*word));
        let deleted = words.clone().zip(self.deleted_bits()).map(|(word, deleted)| word & deleted);
        let ones = |word: u64| u64::from(word.count_ones());
        crate::simd::dispatch(
            #[inline(always)]
            || words.map(ones).sum::<u64>() - deleted.map(ones).sum::<u64>(),
        )
    }

    /// A quick test of whether a document is live.
    #[inline]
    pub(crate) fn liveness(&self) -> impl Fn(Doc) -> bool + Copy {
        let bits = self.deleted_bits();
        move |doc| bits.get(doc as usize / 64).is_none_or(|word| word >> (doc % 64) & 1 == 0)
    }

    #[inline]
    pub(crate) fn keep_live(&self, docs: &mut Vec<Doc>) {
        if self.deleted.is_empty() {
            return;
        }
        crate::simd::dispatch(
            #[inline(always)]
            || crate::simd::retain(docs, self.liveness()),
        );
    }

    /// The number of live documents among `docs`.
    pub(crate) fn count_live(&self, docs: &[Doc]) -> u32 {
        let is_live = self.liveness();
        docs.iter().filter(|&&doc| is_live(doc)).count() as u32
    }

    /// The number of live documents in the `postings` of something that this many `documents` hold.
    #[inline]
    pub(crate) fn frequency<'a>(
        &self,
        key: Counted,
        documents: u32,
        postings: impl FnOnce() -> Postings<'a>,
    ) -> u32 {
        /// Rarer terms are counted again each time, which bounds the cache by the segment's size.
        const COMMON: u32 = 256;
        if self.deleted.is_empty() {
            return documents;
        }
        let cache = || self.frequencies.lock().unwrap_or_else(PoisonError::into_inner);
        let known = (documents >= COMMON).then(|| cache().get(&key).copied()).flatten();
        known.unwrap_or_else(|| {
            let frequency = self.count_live(&postings().documents());
            if documents >= COMMON {
                cache().insert(key, frequency);
            }
            frequency
        })
    }

    /// The live document with this id.
    pub(crate) fn find(&self, id: &str) -> Result<Option<Doc>> {
        Ok(self.segment.find(id)?.filter(|&doc| !self.deleted.contains(doc)))
    }
}
