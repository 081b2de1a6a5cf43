//! The words of a segment that is being built, from which its pairs are drawn.

use crate::dense::Rank;
use crate::segment::index::common_terms::is_common;
use crate::segment::text::documents::Row;
use crate::segment::{Doc, Term};

/// A term id stands for a term in its pairs, and is its lowest rank. Only common terms have an id.
#[inline]
pub(super) fn term_id(occurrences: u32, lowest: impl FnOnce() -> Rank) -> Option<Rank> {
    is_common(occurrences).then(lowest)
}

#[inline]
pub(crate) fn term_id_of(term: &Term<'_>) -> Option<Rank> {
    term_id(term.occurrences, || term.ranks().next().unwrap_or_default())
}

/// Stands for the id of a term that has none.
pub(super) const NO_ID: u32 = u32::MAX;

pub(super) struct Source<'a> {
    pub(super) batches: Vec<Batch<'a>>,
    pub(super) rows: &'a [Row],
    pub(super) words: u64,
    /// By term.
    pub(super) occurrences: &'a [u32],
    pub(super) ids: Vec<u32>,
}

/// The words of a run of documents.
pub(crate) struct Batch<'a> {
    pub(crate) first: Doc,
    pub(crate) rows: &'a [Row],
    /// The term of each word.
    pub(crate) terms: &'a [u32],
    /// For each boundary of a field, the number of words before it.
    pub(crate) boundaries: &'a [u32],
}

impl Source<'_> {
    #[inline(always)]
    pub(super) fn has_name(&self, term: u32) -> bool {
        self.ids[term as usize] != NO_ID
    }

    /// The least power of two such that half of all words are in documents that are shorter.
    pub(super) fn usual_length(&self) -> u64 {
        let mut by_width = [0; 33];
        for row in self.rows {
            by_width[crate::packed::width_of(row.words.into()) as usize] += u64::from(row.words);
        }
        let mut seen = 0;
        let is_half = |&own: &u64| {
            seen += own;
            2 * seen >= self.words
        };
        1 << by_width.iter().position(is_half).unwrap_or(0)
    }
}

impl<'a> Batch<'a> {
    /// Each document, with the terms of its words.
    #[inline(always)]
    pub(super) fn documents(&self) -> impl Iterator<Item = (Doc, &'a [u32])> + use<'a> {
        let mut terms = self.terms;
        let take = move |row: &Row| terms.split_off(..row.words as usize).unwrap_or_default();
        (self.first..).zip(self.rows.iter().map(take))
    }

    /// The same, with each document cut where a phrase would be.
    pub(super) fn fields(&self) -> impl Iterator<Item = (Doc, &'a [u32])> + use<'a> {
        let (terms, mut boundaries) = (self.terms, self.boundaries.iter().peekable());
        let (mut documents, mut doc, mut start, mut end) = (self.documents(), 0, 0, 0);
        std::iter::from_fn(move || {
            if start == end {
                let (next, words) = documents.next()?;
                (doc, end) = (next, end + words.len());
            }
            let cut = boundaries.next_if(|&&at| (at as usize) < end).map_or(end, |&at| at as usize);
            Some((doc, &terms[std::mem::replace(&mut start, cut)..cut]))
        })
    }
}
