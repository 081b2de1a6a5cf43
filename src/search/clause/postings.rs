//! What ranking asks of a clause: how common its words are, and its count in each document.

use smallvec::SmallVec;

use super::segment_clause::SegmentClause;
use super::word_set::WordSet;
use crate::error::Result;
use crate::matcher::{Matcher, TokenSet};
use crate::segment::{Doc, List, Plain, Postings};

impl<'a> SegmentClause<'a> {
    /// The words, if the index has their exact postings.
    #[inline]
    fn listed_slot(&self) -> Option<&WordSet<'a>> {
        let is_listed = self.phrase.index.has_counts() && self.phrase.matcher == Matcher::Auto;
        self.only_slot().filter(|slot| is_listed && slot.has_postings())
    }

    /// Whether it has no [`postings`](Self::postings) until it is scanned.
    #[inline]
    pub(crate) fn must_scan(&self) -> bool {
        self.listed_slot().is_none() && self.scanned.is_none() && self.stored_postings().is_none()
    }

    /// Makes its postings, by a scan of the sorted `docs`.
    pub(crate) fn scan_postings(&mut self, docs: &[Doc]) -> Result<()> {
        self.counts(docs).map(|counts| self.scanned = Some(counts.into_iter().collect()))
    }

    /// Its documents and its count in each. Some may be deleted.
    #[inline]
    pub(crate) fn postings(&self) -> Postings<'_> {
        match (self.listed_slot(), &self.scanned) {
            (Some(slot), _) => slot.postings(&self.live.segment),
            (None, Some(scanned)) => scanned.into(),
            (None, None) => self.stored_postings().unwrap_or_default(),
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

    /// The number of live documents that hold each of its words. Punctuation counts as one word, and
    /// so does a regular expression.
    #[inline]
    pub(crate) fn frequencies(&mut self) -> Result<SmallVec<[u32; 8]>> {
        let (mut frequencies, mut scanned) = (SmallVec::new(), None);
        if self.phrase.regex.is_some() {
            frequencies.push(scanned.insert(self.word_postings()?).len() as u32);
        }
        for slot in self.slots().filter(|slot| !matches!(slot.tokens, TokenSet::AnyWord)) {
            frequencies.push(match self.phrase.index.frequency(self.live, slot) {
                Some(frequency) => frequency,
                // The scan for a lone word's frequency gives its postings too.
                None if self.only_slot().is_some() => {
                    scanned.insert(self.word_postings()?).len() as u32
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
    fn word_postings(&self) -> Result<Plain> {
        let has_counts = self.phrase.index.has_counts() && self.phrase.matcher == Matcher::Auto;
        let Some(slot) = self.only_slot().filter(|slot| has_counts && slot.terms.len() > 1) else {
            return Ok(self.counts(&self.nominate()?)?.into_iter().collect());
        };
        let mut doubtful = slot.doubtful_documents();
        self.live.keep_live(&mut doubtful);
        let mut scanned = self.counts(&doubtful)?.into_iter().peekable();
        let (mut doubtful, is_live) = (doubtful.into_iter().peekable(), self.live.liveness());
        let Plain { docs, counts } = slot.merged(&self.live.segment);
        let exact = |(&doc, &count)| match doubtful.next_if_eq(&doc) {
            Some(_) => scanned.next_if(|posting| posting.0 == doc),
            None => is_live(doc).then_some((doc, count)),
        };
        Ok(docs.iter().zip(counts).filter_map(exact).collect())
    }
}
