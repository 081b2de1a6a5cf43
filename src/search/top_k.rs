//! Finds the best documents without scoring most of the others: MaxScore with chunk bounds.
//!
//! Lists are taken one at a time, from the one that can score most. Each chunk of the leading
//! list is scored at once and then looked up in the lists after it, dropping the documents that
//! can no longer reach the top. Rare words thus raise the threshold before a common one is
//! touched, and once the remaining lists together cannot reach it, none of them need lead.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use foldhash::HashSet;

use super::bm25::{Score, Scorer};
use crate::error::Result;
use crate::packed::elias_fano::CHUNK;
use crate::query::Query;
use crate::segment::{CountCursor, Doc, Lengths, List};
use crate::simd;

/// A document of the database. The order is that of indexing.
pub(super) type Address = (usize, Doc);

/// The best documents so far, of all segments.
pub(super) struct Best {
    k: usize,
    /// The worst is on top.
    heap: BinaryHeap<(Reverse<Score>, Address)>,
    /// The least score that can still get in.
    threshold: Score,
}

impl Best {
    pub(super) fn new(k: usize) -> Best {
        Best { k, heap: BinaryHeap::with_capacity(k.min(1024)), threshold: 0 }
    }

    pub(super) fn is_full(&self) -> bool {
        self.heap.len() >= self.k
    }

    /// Whether the document is now among the best.
    #[inline]
    pub(super) fn offer(&mut self, score: Score, address: Address) -> bool {
        let entry = (Reverse(score), address);
        if !self.is_full() {
            self.heap.push(entry);
        } else if let Some(mut worst) = self.heap.peek_mut().filter(|worst| entry < **worst) {
            *worst = entry;
        } else {
            return false;
        }
        if let Some(worst) = self.heap.peek().filter(|_| self.is_full()) {
            self.threshold = worst.0.0;
        }
        true
    }

    pub(super) fn addresses(&self) -> impl Iterator<Item = Address> {
        self.heap.iter().map(|entry| entry.1)
    }

    pub(super) fn into_ranking(self) -> Vec<(Score, Address)> {
        self.heap.into_sorted_vec().into_iter().map(|(score, address)| (score.0, address)).collect()
    }
}

/// The postings of a positive clause.
pub(super) struct ScoredList<'a> {
    pub(super) list: List<'a>,
    pub(super) scorer: Scorer,
    /// Whether every document that matches is in the list.
    pub(super) required: bool,
}

impl ScoredList<'_> {
    #[inline]
    fn limit(&self) -> Score {
        self.scorer.limit(self.list.bound(self.list.chunk_count()))
    }
}

/// Takes out of some rising documents those that do not match after all.
pub(super) type Filter<'a> = dyn Fn(&mut Vec<Doc>) -> Result<()> + 'a;

/// Ranks the documents of one segment.
pub(super) struct Ranker<'a> {
    pub(super) query: &'a Query,
    pub(super) segment: usize,
    pub(super) documents: u32,
    pub(super) lengths: Lengths<'a>,
    pub(super) filter: Option<&'a Filter<'a>>,
    pub(super) best: &'a mut Best,
}

/// The documents of a chunk that are still in the race.
struct Runners {
    len: usize,
    docs: [Doc; CHUNK],
    words: [u32; CHUNK],
    scores: [Score; CHUNK],
}

impl Runners {
    /// Keeps the runners that `keep` accepts, given their places and scores.
    #[inline(always)]
    fn retain(&mut self, keep: impl Fn(usize, Score) -> bool) {
        let mut kept = 0;
        for place in 0..self.len.min(CHUNK) {
            let (doc, words, score) = (self.docs[place], self.words[place], self.scores[place]);
            (self.docs[kept % CHUNK], self.words[kept % CHUNK], self.scores[kept % CHUNK]) =
                (doc, words, score);
            kept += usize::from(keep(place, score));
        }
        self.len = kept;
    }
}

impl Ranker<'_> {
    /// Offers every document that can be among the best.
    pub(super) fn rank(&mut self, mut lists: Vec<ScoredList<'_>>) -> Result<()> {
        if lists.iter().any(|scored| scored.required && scored.list.len() == 0) {
            return Ok(());
        }
        lists.retain(|scored| scored.list.len() > 0);
        let has_required = lists.iter().any(|scored| scored.required);
        if !has_required && self.prunes_little(&lists) {
            return self.score_all(&lists);
        }
        lists.sort_by_key(|scored| {
            (
                !scored.required,
                if scored.required { scored.list.len() as Score } else { -scored.limit() },
            )
        });
        let leaders = if has_required { 1 } else { lists.len() };
        simd::dispatch(
            #[inline(always)]
            || self.max_score(&lists, leaders),
        )
    }

    /// With many lists and a deep ranking, looking documents up costs more than adding all up.
    fn prunes_little(&self, lists: &[ScoredList<'_>]) -> bool {
        let postings: usize = lists.iter().map(|scored| scored.list.len()).sum();
        lists.len() > 2
            && postings + self.documents as usize / 4
                < 16 * self.best.k.min(1 << 20) * lists.len() * lists.len()
    }

    #[inline(always)]
    fn max_score(&mut self, lists: &[ScoredList<'_>], leaders: usize) -> Result<()> {
        // The most that the lists from each one on can add.
        let mut limits = vec![0; lists.len() + 1];
        for (index, scored) in lists.iter().enumerate().rev() {
            limits[index] = limits[index + 1] + scored.limit();
        }
        let mut cursors: Vec<CountCursor<'_>> =
            lists.iter().skip(1).map(|scored| CountCursor::new(scored.list)).collect();
        let mut runners =
            Runners { len: 0, docs: [0; CHUNK], words: [0; CHUNK], scores: [0; CHUNK] };
        let mut counts = [0; CHUNK];
        // A document that an earlier list led comes again with only a part of its score. That
        // does no harm unless it got in the first time.
        let mut admitted = HashSet::default();
        for (lead, leader) in lists.iter().enumerate().take(leaders) {
            cursors.iter_mut().for_each(CountCursor::rewind);
            for index in 0..leader.list.chunk_count() {
                if limits[lead] < self.best.threshold {
                    return Ok(());
                }
                if leader.scorer.limit(leader.list.bound(index)) + limits[lead + 1]
                    < self.best.threshold
                {
                    continue;
                }
                self.query.check_deadline()?;
                let chunk = leader.list.chunk(index);
                chunk.documents(&mut runners.docs);
                chunk.counts(&mut counts);
                runners.len = chunk.len;
                for (place, &count) in counts.iter().enumerate().take(chunk.len) {
                    runners.words[place] = self.lengths.words(runners.docs[place]);
                    runners.scores[place] = leader.scorer.score(count, runners.words[place]);
                }
                for (next, other) in lists.iter().enumerate().skip(lead + 1) {
                    let needed = self.best.threshold - limits[next];
                    if needed > 0 {
                        runners.retain(|_, score| score >= needed);
                    }
                    cursors[next - 1].get(&runners.docs[..runners.len], &mut counts);
                    for (place, &count) in counts.iter().enumerate().take(runners.len) {
                        let score = other.scorer.score(count.max(1), runners.words[place]);
                        runners.scores[place] += if count > 0 { score } else { 0 };
                    }
                    if other.required {
                        runners.retain(|place, _| counts[place] > 0);
                    }
                    if runners.len == 0 {
                        break;
                    }
                }
                self.offer(&mut runners, (leaders > 1).then_some(&mut admitted))?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn offer(
        &mut self,
        runners: &mut Runners,
        mut admitted: Option<&mut HashSet<Doc>>,
    ) -> Result<()> {
        let threshold = self.best.threshold;
        runners.retain(|_, score| score >= threshold);
        if let Some(filter) = self.filter.filter(|_| runners.len > 0) {
            let (all, mut matching) = (runners.docs, runners.docs[..runners.len].to_vec());
            filter(&mut matching)?;
            runners.retain(|place, _| matching.binary_search(&all[place]).is_ok());
        }
        for (&doc, &score) in runners.docs.iter().zip(&runners.scores).take(runners.len) {
            if score >= self.best.threshold
                && admitted.as_ref().is_none_or(|admitted| !admitted.contains(&doc))
                && self.best.offer(score, (self.segment, doc))
                && let Some(admitted) = &mut admitted
            {
                admitted.insert(doc);
            }
        }
        Ok(())
    }

    /// Scores every posting, into one sum for each document.
    fn score_all(&mut self, lists: &[ScoredList<'_>]) -> Result<()> {
        // The lowest bit tells a document with a score of nearly nothing from one with none.
        let mut sums: Vec<Score> = vec![0; self.documents as usize];
        let mut buffers = [[0; CHUNK]; 2];
        for scored in lists {
            self.query.check_deadline()?;
            scored.list.for_each(
                &mut buffers,
                #[inline(always)]
                |docs, counts| {
                    for (&doc, &count) in docs.iter().zip(counts) {
                        if let Some(sum) = sums.get_mut(doc as usize) {
                            *sum = (*sum
                                + (scored.scorer.score(count, self.lengths.words(doc)) << 1))
                                | 1;
                        }
                    }
                },
            );
        }
        let mut runners =
            Runners { len: 0, docs: [0; CHUNK], words: [0; CHUNK], scores: [0; CHUNK] };
        for (sums, first) in sums.chunks(CHUNK).zip((0..).step_by(CHUNK)) {
            runners.len = 0;
            for (&sum, doc) in sums.iter().zip(first..) {
                (runners.docs[runners.len % CHUNK], runners.scores[runners.len % CHUNK]) =
                    (doc, sum >> 1);
                runners.len += usize::from(sum > 2 * self.best.threshold);
            }
            self.offer(&mut runners, None)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::segment::OwnedList;
    use crate::segment::tests::segment_of;

    #[test]
    fn pruning_gives_the_ranking_of_exhaustive_scoring() {
        let mut random = fastrand::Rng::with_seed(19);
        let texts: Vec<Vec<u8>> = (0..4000).map(|_| b"a ".repeat(1 << random.u32(3..7))).collect();
        let (_dir, segment) = segment_of(&texts);
        let (lengths, query) = (segment.lengths().unwrap(), Query::words("a").unwrap());
        for _ in 0..300 {
            let owned: Vec<OwnedList> = (0..random.usize(1..7))
                .map(|_| {
                    let rarity = 1 << random.u32(..9);
                    let posting = |doc| {
                        (random.u32(..rarity) == 0)
                            .then(|| (doc, 1 + random.u32(..8) * random.u32(..20) / 19))
                    };
                    OwnedList::new((0..4000).filter_map(posting), &lengths)
                })
                .collect();
            let (k1, b, k) = (
                [0.0, 0.9, 3.0][random.usize(..3)],
                [0.0, 0.4, 1.0][random.usize(..3)],
                1 << random.u32(..8),
            );
            let lists: Vec<ScoredList<'_>> = (owned.iter().map(OwnedList::list))
                .map(|list| {
                    let scorer =
                        Scorer::new(crate::search::bm25::idf(4000, list.len() as u64), k1, b, 30.0);
                    ScoredList { list, scorer, required: false }
                })
                .collect();
            let [pruned, exhaustive] = [true, false].map(|prunes| {
                let mut best = Best::new(k);
                let mut ranker = Ranker {
                    query: &query,
                    segment: 0,
                    documents: 4000,
                    lengths,
                    filter: None,
                    best: &mut best,
                };
                if prunes {
                    ranker.max_score(&lists, lists.len())
                } else {
                    ranker.score_all(&lists)
                }
                .unwrap();
                best.into_ranking()
            });
            assert_eq!(pruned, exhaustive);
        }
    }
}
