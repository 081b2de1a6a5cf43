//! Grows an occurrence of a seed into the longest passage that a text shares there.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use foldhash::HashMap;

use crate::error::Result;
use crate::search::clause::WordSet;
use crate::search::plan::Plan;
use crate::search::select::Selector;
use crate::segment::{Coded, Doc, LiveSegment, Token};

/// A batch of texts and one segment.
pub(super) struct Search<'a> {
    pub(super) live: &'a LiveSegment,
    pub(super) plan: Arc<Plan<'a>>,
    /// The row of words, each as an index into `sets`.
    pub(super) words: &'a [u32],
    pub(super) sets: Vec<WordSet<'a>>,
    pub(super) min_words: usize,
    /// Whether each document shares a passage, if that is asked.
    pub(super) holders: Vec<AtomicBool>,
}

impl<'a> Search<'a> {
    #[inline]
    pub(super) fn note_holder(&self, doc: Doc) {
        self.holders.get(doc as usize).inspect(|holds| holds.store(true, Relaxed));
    }

    /// The tokens that a word of the row matches, or `None` between texts.
    #[inline]
    pub(super) fn set(&self, word: usize) -> Option<&WordSet<'a>> {
        self.sets.get(*self.words.get(word)? as usize)
    }

    /// Stands for all the spellings that match the same tokens as this one. Two spellings match the
    /// same or none in common, so the lowest rank will do.
    pub(super) fn symbol(&self, spelling: u32) -> u32 {
        let mut lowest = u32::MAX;
        self.sets[spelling as usize].tokens.for_each(|rank| lowest = lowest.min(rank.0));
        lowest
    }

    /// The runs of the row that can hold a passage: long enough, and of words that the segment has.
    pub(super) fn runs(&self) -> impl Iterator<Item = Range<usize>> {
        let is_absent = |&word: &usize| self.set(word).is_none_or(WordSet::is_empty);
        let ends = (0..self.words.len()).filter(is_absent);
        let runs = ends.scan(0, |start, end| Some(std::mem::replace(start, end + 1)..end));
        runs.filter(|run| run.len() >= self.min_words)
    }
}

/// Some words of the row. They lie within each window that starts from `first_window` to their own
/// start, and the passages that start there are found through this seed alone.
#[derive(Clone, Debug)]
pub(super) struct Seed {
    pub(super) first_window: usize,
    pub(super) words: Range<usize>,
}

/// The places where a passage of the row occurs and can grow no further.
#[derive(Clone)]
pub(super) struct Tally {
    pub(super) documents: u64,
    /// The first place.
    pub(super) doc: Doc,
    pub(super) coded: Range<usize>,
    pub(super) last_doc: Doc,
}

impl Tally {
    /// Counts another place. They must come in order.
    pub(super) fn add(&mut self, doc: Doc) {
        self.documents += u64::from(std::mem::replace(&mut self.last_doc, doc) != doc);
    }
}

pub(super) type Finds = HashMap<Range<usize>, Tally>;

pub(super) struct Grower<'s, 'a> {
    search: &'s Search<'a>,
    selector: Selector<'a>,
    /// The words that have been compared since the deadline was checked.
    steps: usize,
    pub(super) finds: Finds,
}

impl<'s, 'a> Grower<'s, 'a> {
    pub(super) fn new(search: &'s Search<'a>) -> Result<Grower<'s, 'a>> {
        let selector = Selector::new(&search.plan, search.live)?;
        Ok(Grower { search, selector, steps: 0, finds: Finds::default() })
    }

    /// Takes a place where `seed` may end. The places of one seed must come in order.
    pub(super) fn grow(
        &mut self,
        seed: &Seed,
        doc: Doc,
        text: &Coded<'_>,
        end: usize,
    ) -> Result<()> {
        let search = self.search;
        let is = |word: usize, token: &Token| {
            search.set(word).is_some_and(|set| set.tokens.contains(token.rank))
        };
        if self.steps > 1 << 16 {
            self.steps = 0;
            search.plan.query.context.check_deadline()?;
        }
        let (mut words, mut coded) = (seed.words.end..seed.words.end, end..end);
        while let Some(token) =
            text.previous_word(coded.start).filter(|token| is(words.start.wrapping_sub(1), token))
        {
            self.steps += 1;
            // The passage is an earlier seed's. Stopping here keeps a long copy from being walked
            // once for each of its seeds.
            if words.start == seed.first_window {
                return Ok(());
            }
            (words.start, coded.start) = (words.start - 1, token.start);
        }
        if words.start > seed.words.start {
            return Ok(());
        }
        while let Some(token) = text.next_word(coded.end).filter(|token| is(words.end, token)) {
            (words.end, coded.end) = (words.end + 1, token.end);
        }
        self.steps += words.len();
        if words.len() >= search.min_words && self.selector.passes(doc)? {
            search.note_holder(doc);
            let first = Tally { documents: 1, doc, coded, last_doc: doc };
            self.finds.entry(words).or_insert(first).add(doc);
        }
        Ok(())
    }
}
