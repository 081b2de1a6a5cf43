//! Turns a document's ranks into terms, and tells how common each is.

use std::cell::RefCell;
use std::hash::BuildHasher;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, PoisonError};

use foldhash::{HashMap, HashMapExt};

use crate::dense::Rank;
use crate::error::Result;
use crate::query::{Clause, Mode, Query};
use crate::search::clause::SegmentClause;
use crate::search::rank::Address;
use crate::segment::{Coded, KnownTerm, LiveSegment, Ranks, Sameness, TermCache};
use crate::simd;
use crate::text;

pub(super) struct Lexicon<'a> {
    pub segments: &'a [LiveSegment],
    /// It has a mode, and no other setting that narrows a match.
    pub query: Query,
    caches: Vec<Arc<TermCache>>,
}

/// A term, one of its tokens, and its count in some text.
#[derive(Clone, Copy)]
pub(super) struct Entry<'l> {
    pub term: &'l KnownTerm,
    token: (usize, Rank),
    pub count: u32,
}

/// The distinct tokens of a document's first `words` with their counts, in the order of the text.
fn count_tokens(coded: &Coded<'_>, words: usize) -> Vec<(Rank, u32)> {
    thread_local! {
        /// A count for each rank, which is 0 between calls.
        static COUNTS: RefCell<Vec<u32>> = RefCell::default();
    }
    COUNTS.with_borrow_mut(|counts| {
        if counts.len() < coded.codebook.len() {
            *counts = vec![0; coded.codebook.len()];
        }
        let (mut left, mut own, mut distinct) = (words, Vec::new(), Vec::new());
        Ranks::default().read_pieces(coded, 2 * words.min(1 << 14), |ranks, _| {
            ranks.all().clone_into(&mut own);
            simd::retain(&mut own, |rank| coded.codebook.is_word(rank));
            own.truncate(left);
            left -= own.len();
            // With no branch, since which words are new cannot be foreseen.
            let mut len = distinct.len();
            distinct.resize(len + own.len(), 0);
            for &rank in &own {
                distinct[len] = rank;
                len += usize::from(counts[rank as usize] == 0);
                counts[rank as usize] += 1;
            }
            distinct.truncate(len);
            left > 0
        });
        distinct
            .into_iter()
            .map(|rank| (Rank(rank), std::mem::take(&mut counts[rank as usize])))
            .collect()
    })
}

impl<'a> Lexicon<'a> {
    /// Terms are those of the mode of `query`, and work stops when that would.
    pub fn new(segments: &'a [LiveSegment], query: &Query) -> Lexicon<'a> {
        let (mode, sameness) = match query.matching.mode {
            Mode::Folded => (Mode::Folded, Sameness::Folded),
            Mode::Stem(language) => (Mode::Stem(language), Sameness::Stem(language)),
            Mode::KeepAccents => (Mode::KeepAccents, Sameness::Caseless),
            Mode::CaseSensitive | Mode::Exact => (Mode::CaseSensitive, Sameness::Spelling),
        };
        let caches = segments.iter().map(|live| live.term_cache(sameness)).collect();
        Lexicon { segments, query: Query::empty().mode(mode).within(query), caches }
    }

    /// A word that has this term, and so finds it. A stem need not find itself.
    pub fn word(&self, entry: &Entry<'_>) -> Result<String> {
        self.spelling(entry.token)
    }

    fn spelling(&self, (segment, rank): (usize, Rank)) -> Result<String> {
        let mut token = Vec::new();
        self.segments[segment].segment.vocabulary()?.append(rank.index(), &mut token)?;
        Ok(text::readable(&token).into_owned())
    }

    #[inline]
    pub fn entry(&self, token @ (segment, rank): (usize, Rank), count: u32) -> Result<Entry<'_>> {
        let place = self.caches[segment].place(rank);
        let term = match place.get() {
            Some(known) => known,
            None => {
                let rules = self.segments[segment].segment.rules();
                let text = self.query.matching.mode.term(&self.spelling(token)?, rules);
                let hash = foldhash::quality::FixedState::default().hash_one(&text);
                place.get_or_init(|| KnownTerm { text: text.into(), hash, documents: 0.into() })
            }
        };
        Ok(Entry { term, token, count })
    }

    /// The terms of a document's first `words`, in the order in which they first occur.
    pub fn vector(&self, (segment, doc): Address, words: usize) -> Result<Vec<Entry<'_>>> {
        self.query.context.check_deadline()?;
        let coded = self.segments[segment].segment.documents()?.coded(doc)?;
        let tokens = count_tokens(&coded, words);
        let mut all = Vec::with_capacity(tokens.len());
        // In a loop of their own, the waits for the terms' memory overlap.
        for (rank, count) in tokens {
            all.push(self.entry((segment, rank), count)?);
        }
        let (mut places, mut entries) =
            (HashMap::with_capacity(all.len()), Vec::with_capacity(all.len()));
        for entry in all {
            let place = *places.entry(entry.term.hash).or_insert_with(|| {
                entries.push(Entry { count: 0, ..entry });
                entries.len() - 1
            });
            entries[place].count += entry.count;
        }
        Ok(entries)
    }

    /// The live documents that hold a term.
    pub fn frequency(&self, entry: &Entry<'_>) -> Result<u64> {
        let (KnownTerm { hash, documents: own, .. }, mut sum) = (entry.term, 0);
        for (segment, (live, cache)) in self.segments.iter().zip(&self.caches).enumerate() {
            let is_own = segment == entry.token.0;
            let all = || cache.documents.read().unwrap_or_else(PoisonError::into_inner);
            let known = Some(own.load(Relaxed)).filter(|&count| is_own && count > 0);
            let count = match known.or_else(|| all().get(hash).copied()) {
                Some(count) => count,
                None => {
                    let clause = Clause::word(&self.word(entry)?);
                    let count = SegmentClause::new(live, &self.query, &clause)?.frequencies()?[0];
                    let mut all = cache.documents.write().unwrap_or_else(PoisonError::into_inner);
                    *all.entry(*hash).or_insert(count)
                }
            };
            if is_own && known.is_none() {
                own.store(count, Relaxed);
            }
            sum += u64::from(count);
        }
        Ok(sum)
    }

    pub fn documents(&self) -> u64 {
        self.segments.iter().map(LiveSegment::documents).sum()
    }
}
