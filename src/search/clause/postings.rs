//! What ranking asks of a clause: how common its words are, and its count in each document.

use smallvec::SmallVec;

use super::segment_clause::SegmentClause;
use crate::error::Result;
use crate::matcher::{Matcher, TokenSet};
use crate::packed::elias_fano::CHUNK;
use crate::segment::{Doc, List, OwnedList};

impl<'a> SegmentClause<'a> {
    /// Whether it has no [`postings`](Self::postings) until it is scanned.
    #[inline]
    pub(crate) fn must_scan(&self) -> bool {
        self.indexed().is_none() && self.scanned.is_none() && self.pair_postings().is_none()
    }

    /// Makes its postings, by a scan of the sorted `docs`.
    pub(crate) fn scan_postings(&mut self, docs: &[Doc]) -> Result<()> {
        self.list_of(self.counts(docs)?).map(|list| self.scanned = Some(list))
    }

    /// Its documents and its count in each, in the stored form. Some may be deleted.
    #[inline]
    pub(crate) fn postings(&self) -> Result<List<'_>> {
        match self.indexed() {
            Some(slot) => slot.postings(&self.live.segment),
            None => Ok(self
                .pair_postings()
                .or(self.scanned.as_ref().map(OwnedList::list))
                .unwrap_or_default()),
        }
    }

    /// For a phrase that needs a scan: the lists of its rarest words, if it has such. It cannot
    /// match in a document more often than any of them occurs there.
    pub(crate) fn bounding_lists(&self) -> Option<Vec<List<'a>>> {
        // A short document is scanned as quickly as its counts are looked up.
        let segment = &self.live.segment;
        let pays = self.phrase.index.has_counts()
            && segment.mean_document_bytes() > 2 * segment.block_bytes();
        if !(pays && self.is_rigid() && self.must_scan()) {
            return None;
        }
        let single = self.slots().filter(|slot| slot.terms.len() == 1);
        let mut lists: Vec<List<'a>> = single.map(|slot| slot.terms[0].list).collect();
        lists.sort_unstable_by_key(List::len);
        lists.truncate(2);
        (!lists.is_empty()).then_some(lists)
    }

    /// The number of live documents that hold each of its words. Punctuation counts as one word.
    #[inline]
    pub(crate) fn frequencies(&mut self) -> Result<SmallVec<[u32; 8]>> {
        let (mut frequencies, mut scanned) = (SmallVec::new(), None);
        for slot in self.slots().filter(|slot| !matches!(slot.tokens, TokenSet::AnyWord)) {
            frequencies.push(match self.phrase.index.frequency(self.live, slot)? {
                Some(frequency) => frequency,
                // The scan for a lone word's frequency gives its postings too.
                None if self.only_slot().is_some() => {
                    scanned.insert(self.word_postings()?).list().len() as u32
                }
                None => SegmentClause::of_words(self.live, self.query, vec![slot.clone()])
                    .documents()?
                    .len() as u32,
            });
        }
        self.scanned = scanned;
        Ok(frequencies)
    }

    /// The live postings of a lone word that the index cannot answer by itself. A stem often takes
    /// a common term whole and some spellings of a rare one, and only the latter needs a scan.
    fn word_postings(&self) -> Result<OwnedList> {
        let has_counts = self.phrase.index.has_counts() && self.phrase.matcher == Matcher::Auto;
        let Some(slot) = self.only_slot().filter(|slot| has_counts && slot.terms.len() > 1) else {
            return self.list_of(self.counts(&self.nominate()?)?);
        };
        let mut doubtful = slot.doubtful_documents();
        self.live.keep_live(&mut doubtful);
        let mut scanned = self.counts(&doubtful)?.into_iter().peekable();
        let (mut doubtful, mut postings, is_live) =
            (doubtful.into_iter().peekable(), Vec::new(), self.live.liveness());
        slot.postings(&self.live.segment)?.for_each(&mut [[0; CHUNK]; 2], |docs, counts| {
            for (&doc, &count) in docs.iter().zip(counts) {
                postings.extend(match doubtful.next_if_eq(&doc) {
                    Some(_) => scanned.next_if(|posting| posting.0 == doc),
                    None => is_live(doc).then_some((doc, count)),
                });
            }
        });
        self.list_of(postings)
    }

    fn list_of(&self, postings: Vec<(Doc, u32)>) -> Result<OwnedList> {
        Ok(OwnedList::new(postings, &self.live.segment.lengths()?))
    }
}
