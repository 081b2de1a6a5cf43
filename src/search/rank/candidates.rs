//! Scores a batch of documents in one list after another, and drops those that fall behind.

use smallvec::SmallVec;

use super::model::{Score, Scorer};
use crate::error::Result;
use crate::packed::elias_fano::{CHUNK, Numbers};
use crate::packed::ones;
use crate::segment::{Doc, Lengths, List, Places, Postings, SumCursor};
use crate::simd;

/// The most chunks of a list whose bounds are read for one chunk of another.
const NEAR_CHUNKS: usize = 16;

/// The postings of a positive clause.
#[derive(Clone)]
pub(super) struct ScoredList<'a, S> {
    pub(super) postings: Postings<'a>,
    pub(super) scorer: S,
    /// The most that it can add to a score.
    pub(super) limit: Score,
    /// Whether every document that matches is in the list.
    pub(super) required: bool,
}

impl<'a, S: Scorer> ScoredList<'a, S> {
    #[inline]
    pub(super) fn new(postings: Postings<'a>, scorer: S, required: bool) -> ScoredList<'a, S> {
        ScoredList { limit: scorer.limit(postings.bound()), postings, scorer, required }
    }
}

/// Rising documents that can still reach the threshold.
pub(super) struct Candidates {
    pub(super) len: usize,
    pub(super) docs: Numbers,
    pub(super) words: Numbers,
    /// Their counts in the list at hand.
    pub(super) counts: Numbers,
    pub(super) scores: [Score; CHUNK],
}

impl Candidates {
    #[inline(always)]
    pub(super) fn new() -> Candidates {
        let [docs, words, counts] = [[0; CHUNK]; 3];
        Candidates { len: 0, docs, words, counts, scores: [0; CHUNK] }
    }

    /// Replaces them with at most a chunk of postings.
    #[inline(always)]
    pub(super) fn load(&mut self, docs: &[Doc], counts: &[u32]) {
        self.len = docs.len();
        self.docs[..docs.len()].copy_from_slice(docs);
        self.counts[..counts.len()].copy_from_slice(counts);
    }

    /// The documents that `filter` leaves.
    pub(super) fn passing(
        &self,
        filter: impl FnOnce(&mut Vec<Doc>) -> Result<()>,
    ) -> Result<Vec<Doc>> {
        let mut docs = self.docs[..self.len].to_vec();
        filter(&mut docs).map(|()| docs)
    }

    /// Keeps the sorted `docs`, which are among them, with their counts.
    pub(super) fn keep_unscored(&mut self, docs: &[Doc]) {
        let mut from = 0;
        for (to, &doc) in docs.iter().enumerate() {
            from += self.docs[from..self.len].partition_point(|&other| other < doc);
            (self.docs[to], self.counts[to]) = (doc, self.counts[from]);
        }
        self.len = docs.len();
    }

    /// Gives each its length, and no score yet.
    #[inline(always)]
    pub(super) fn start(&mut self, lengths: &Lengths<'_>) {
        // A loop of loads alone lets their waits overlap.
        for (words, &doc) in self.words.iter_mut().zip(&self.docs).take(self.len) {
            *words = lengths.words(doc);
        }
        self.scores[..self.len].fill(0);
    }

    /// Adds to each the score of its count.
    #[inline(always)]
    pub(super) fn add(&mut self, scorer: impl Scorer) {
        let len = self.len.next_multiple_of(8).min(CHUNK);
        scorer.add_scores(&self.counts[..len], &self.words[..len], &mut self.scores[..len]);
    }

    /// Keeps those whose places pass `test`, which may be asked about any place.
    #[inline(always)]
    pub(super) fn retain(&mut self, test: impl Fn(&Candidates, usize) -> bool) {
        let (mut kept, len) = (0, self.len.min(CHUNK));
        for first in (0..len).step_by(64) {
            let mut flags = [0; 64];
            for (flags, at) in
                flags.as_chunks_mut::<16>().0.iter_mut().zip((first..len).step_by(16))
            {
                *flags = std::array::from_fn(|place| test(self, (at & 0x70) + place).into());
            }
            let own = u64::MAX >> 64usize.saturating_sub(len - first);
            for place in ones(simd::mask(&flags, |flag| flag != 0) & own) {
                let (from, to) = ((first + place as usize) % CHUNK, kept % CHUNK);
                (self.docs[to], self.words[to], self.scores[to]) =
                    (self.docs[from], self.words[from], self.scores[from]);
                kept += 1;
            }
        }
        self.len = kept;
    }

    #[inline(always)]
    pub(super) fn retain_from(&mut self, least: Score) {
        if least > 0 {
            self.retain(
                #[inline(always)]
                |all, place| all.scores[place] >= least,
            );
        }
    }
}

/// The state of looking candidates up in lists.
pub(super) struct Probes<'s, 'a, S> {
    pub(super) lists: &'s [ScoredList<'a, S>],
    /// The most that the lists from each one on can add.
    pub(super) limits: Vec<Score>,
    /// The same for the candidates at hand, and the chunk of each list that those start in.
    near: SmallVec<[(Score, usize); 8]>,
    pub(super) cursors: Vec<SumCursor<'s, 'a>>,
    pub(super) places: Places,
    pub(super) candidates: Candidates,
}

impl<'s, 'a, S: Scorer> Probes<'s, 'a, S> {
    #[inline(always)]
    pub(super) fn new(lists: &'s [ScoredList<'a, S>]) -> Probes<'s, 'a, S> {
        let mut limits = vec![0; lists.len() + 1];
        for (index, scored) in lists.iter().enumerate().rev() {
            limits[index] = limits[index + 1] + scored.limit;
        }
        let cursors = lists.iter().map(|scored| scored.postings.cursor()).collect();
        let near = limits.iter().map(|&limit| (limit, 0)).collect();
        Probes {
            lists,
            limits,
            near,
            cursors,
            places: Places::default(),
            candidates: Candidates::new(),
        }
    }

    /// How many lists from number `first` on can reach `score`, each with those after it.
    #[inline(always)]
    pub(super) fn reaching(&self, first: usize, score: Score) -> usize {
        self.limits[first..self.lists.len()].partition_point(|&limit| limit >= score)
    }

    /// How many of them to read whole. The others leave so few documents in doubt that it is
    /// cheaper to ask them.
    #[inline(always)]
    pub(super) fn worth_reading(&self, first: usize, threshold: Score) -> usize {
        self.reaching(first, threshold / 4)
    }

    /// Allows the candidates to be any documents from the lowest on.
    pub(super) fn rewind(&mut self) {
        self.cursors.iter_mut().for_each(SumCursor::rewind);
        self.near.iter_mut().zip(&self.limits).for_each(|(near, &limit)| *near = (limit, 0));
    }

    /// Undoes [`can_reach`](Self::can_reach).
    #[inline(always)]
    pub(super) fn widen(&mut self) {
        self.near.iter_mut().zip(&self.limits).for_each(|(near, &limit)| near.0 = limit);
    }

    /// Whether a document in a chunk of `list`, which is number `lead`, can reach `threshold` with
    /// the lists after it. If so, the next candidates must come from that chunk.
    #[inline(always)]
    pub(super) fn can_reach(
        &mut self,
        lead: usize,
        (list, chunk): (&List<'_>, usize),
        threshold: Score,
    ) -> bool {
        if threshold <= 0 {
            return true;
        }
        let own = self.lists[lead].scorer.limit(list.bound(chunk));
        if own + self.limits[lead + 1] < threshold {
            return false;
        }
        let (docs, mut sum) = (list.span(chunk), 0);
        for (other, (near, first)) in self.lists.iter().zip(&mut self.near).skip(lead + 1).rev() {
            let is_near = |it: &&List<'_>| it.len() < NEAR_CHUNKS / 2 * list.len();
            sum += other.postings.as_list().filter(is_near).map_or(other.limit, |list| {
                let chunks = list.chunks_over(*first, &docs);
                *first = chunks.start;
                match chunks.len() > NEAR_CHUNKS {
                    true => other.limit,
                    false => chunks.map(|it| other.scorer.limit(list.bound(it))).max().unwrap_or(0),
                }
            });
            *near = sum;
        }
        own + sum >= threshold
    }

    /// Adds the candidates' scores in the lists from number `first` on, and keeps those that
    /// reach `threshold`.
    #[inline(never)]
    pub(super) fn finish(&mut self, first: usize, threshold: Score) {
        let Probes { lists, near, cursors, places, candidates, .. } = self;
        let Some(last) = candidates.len.checked_sub(1) else { return };
        let span = candidates.docs[last].saturating_sub(candidates.docs[0]);
        simd::dispatch(
            #[inline(always)]
            || {
                for (next, other) in lists.iter().enumerate().skip(first) {
                    candidates.retain_from(threshold - near[next].0);
                    if candidates.len == 0 {
                        return;
                    }
                    let docs = &candidates.docs[..candidates.len];
                    cursors[next].get(docs, span, &mut candidates.counts, places);
                    candidates.add(other.scorer);
                    if other.required {
                        candidates.retain(
                            #[inline(always)]
                            |all, place| all.counts[place] > 0,
                        );
                    }
                }
                candidates.retain_from(threshold);
            },
        );
    }
}
