//! The words of a segment that is being built, from which its pairs are drawn.

use crate::dense::Rank;
use crate::packed::width_of;
use crate::segment::index::common_terms::is_common;
use crate::segment::{Doc, Term};

/// A term id stands for a term in its pairs, and is its lowest rank. Only common terms have an id.
#[inline]
pub(crate) fn term_id_of(term: &Term<'_>) -> Option<Rank> {
    is_common(term.occurrences).then(|| term.first_rank())
}

/// While a segment is built, every term goes by its lowest rank. This bit is added to that of a
/// term which is not common.
pub(crate) const RARE: u32 = 1 << 31;

/// The words of a run of documents.
#[derive(Default)]
pub(crate) struct Words {
    pub(crate) first: Doc,
    /// The number of words in each document.
    pub(crate) lengths: Vec<u32>,
    /// The term of each word.
    pub(crate) terms: Vec<u32>,
    /// For each boundary of a field, the number of words before it.
    pub(crate) boundaries: Vec<u32>,
}

impl Words {
    /// Each document, with the terms of its words.
    #[inline(always)]
    pub(crate) fn documents(&self) -> impl Iterator<Item = (Doc, &[u32])> {
        let mut terms = self.terms.as_slice();
        let take = move |&len: &u32| terms.split_off(..len as usize).unwrap_or_default();
        (self.first..).zip(self.lengths.iter().map(take))
    }

    /// The same, with each document cut where a phrase would be.
    #[inline(always)]
    pub(super) fn fields(&self) -> impl Iterator<Item = (Doc, &[u32])> {
        let (terms, mut boundaries) = (&self.terms, self.boundaries.iter().peekable());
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

/// What is known of a segment's words before any is coded.
pub(crate) struct Census<'a> {
    pub(super) documents: usize,
    pub(super) words: u64,
    /// The least power of two such that half of all words are in documents that are shorter.
    pub(super) usual_length: u64,
    /// The id and the occurrences of each common term.
    pub(super) common: &'a [(u32, u32)],
}

impl<'a> Census<'a> {
    pub(super) fn new(lengths: impl Iterator<Item = u64>, common: &'a [(u32, u32)]) -> Self {
        let (mut by_width, mut documents) = ([0; 33], 0);
        for words in lengths {
            by_width[width_of(words) as usize] += words;
            documents += 1;
        }
        let (words, mut seen) = (by_width.iter().sum(), 0);
        let is_half = |&own: &u64| {
            seen += own;
            2 * seen >= words
        };
        let usual_length = 1 << by_width.iter().position(is_half).unwrap_or(0);
        Census { documents, words, usual_length, common }
    }
}
