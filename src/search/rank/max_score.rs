//! Finds the best documents without scoring most of the others: MaxScore with chunk bounds.
//!
//! Lists are taken one at a time, from the one that can score most. Each chunk of the leading
//! list is scored at once and then looked up in the lists after it, dropping the documents that
//! can no longer reach the top. Rare words thus raise the threshold before a common one is
//! touched, and once the remaining lists together cannot reach it, none of them need lead.

use foldhash::HashSet;

use super::collector::Collector;
use super::model::{Score, Scorer};
use crate::error::Result;
use crate::packed::elias_fano::CHUNK;
use crate::query::Context;
use crate::segment::{CountCursor, Doc, Lengths, List};
use crate::simd;

/// The postings of a positive clause.
pub(super) struct ScoredList<'a, S> {
    pub(super) list: List<'a>,
    pub(super) scorer: S,
    /// Whether every document that matches is in the list.
    pub(super) required: bool,
}

impl<S: Scorer> ScoredList<'_, S> {
    #[inline]
    fn limit(&self) -> Score {
        self.scorer.limit(self.list.bound(self.list.chunk_count()))
    }
}

/// Takes out of some sorted documents those that do not match after all.
pub(super) type Filter<'a> = dyn FnMut(&mut Vec<Doc>) -> Result<()> + 'a;

/// Ranks the documents of one segment.
pub(super) struct MaxScore<'a, C> {
    pub(super) context: &'a Context,
    pub(super) segment: usize,
    pub(super) documents: u32,
    pub(super) lengths: Lengths<'a>,
    pub(super) filter: Option<&'a mut Filter<'a>>,
    pub(super) collector: &'a mut C,
}

/// The documents of a chunk that can still reach the threshold.
struct Candidates {
    len: usize,
    docs: [Doc; CHUNK],
    words: [u32; CHUNK],
    scores: [Score; CHUNK],
}

impl Candidates {
    #[inline(always)]
    fn new() -> Candidates {
        Candidates { len: 0, docs: [0; CHUNK], words: [0; CHUNK], scores: [0; CHUNK] }
    }

    /// Keeps the candidates that `keep` accepts, given their places and scores.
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

/// The state of looking candidates up in lists.
struct Probes<'s, 'a, S> {
    lists: &'s [ScoredList<'a, S>],
    /// The most that the lists from each one on can add.
    limits: Vec<Score>,
    cursors: Vec<CountCursor<'a>>,
    candidates: Candidates,
    counts: [u32; CHUNK],
}

impl<'s, 'a, S: Scorer> Probes<'s, 'a, S> {
    #[inline(always)]
    fn new(lists: &'s [ScoredList<'a, S>]) -> Probes<'s, 'a, S> {
        let mut limits = vec![0; lists.len() + 1];
        for (index, scored) in lists.iter().enumerate().rev() {
            limits[index] = limits[index + 1] + scored.limit();
        }
        let cursors = lists.iter().map(|scored| CountCursor::new(scored.list)).collect();
        Probes { lists, limits, cursors, candidates: Candidates::new(), counts: [0; CHUNK] }
    }

    /// Scores the candidates, whose counts in list `lead` are in `counts`, in that list and the
    /// ones after it. Those that fall short of `threshold` on the way are dropped.
    #[inline(always)]
    fn run(&mut self, lead: usize, lengths: &Lengths<'_>, threshold: Score) {
        let Probes { lists, limits, cursors, candidates, counts } = self;
        // A loop of loads alone lets their waits overlap.
        for (words, &doc) in candidates.words.iter_mut().zip(&candidates.docs).take(candidates.len)
        {
            *words = lengths.words(doc);
        }
        for (place, &count) in counts.iter().enumerate().take(candidates.len) {
            candidates.scores[place] =
                lists[lead].scorer.score(count.max(1), candidates.words[place]);
        }
        for (next, other) in lists.iter().enumerate().skip(lead + 1) {
            let needed = threshold - limits[next];
            if needed > 0 {
                candidates.retain(|_, score| score >= needed);
            }
            if candidates.len == 0 {
                return;
            }
            if !other.required {
                other.list.prefetch(&candidates.docs[..candidates.len], 4);
            }
            cursors[next].get(&candidates.docs[..candidates.len], counts);
            for (place, &count) in counts.iter().enumerate().take(candidates.len) {
                let score = other.scorer.score(count.max(1), candidates.words[place]);
                candidates.scores[place] += if count > 0 { score } else { 0 };
            }
        }
    }
}

impl<C: Collector> MaxScore<'_, C> {
    /// Offers every document that can be among the best.
    pub(super) fn rank<S: Scorer>(&mut self, mut lists: Vec<ScoredList<'_, S>>) -> Result<()> {
        if lists.iter().any(|scored| scored.required && scored.list.len() == 0) {
            return Ok(());
        }
        lists.retain(|scored| scored.list.len() > 0);
        let has_required = lists.iter().any(|scored| scored.required);
        if !has_required && self.prunes_little(&lists) {
            return self.score_all(&lists);
        }
        lists.sort_by_key(
            |it| if it.required { (0, it.list.len() as Score) } else { (1, -it.limit()) },
        );
        simd::dispatch(
            #[inline(always)]
            || if has_required { self.conjunction(&lists) } else { self.max_score(&lists) },
        )
    }

    /// With many lists and a deep ranking, looking documents up costs more than adding all up.
    fn prunes_little<S: Scorer>(&self, lists: &[ScoredList<'_, S>]) -> bool {
        let postings: usize = lists.iter().map(|scored| scored.list.len()).sum();
        lists.len() > 2
            && postings + self.documents as usize / 4
                < 16 * self.collector.capacity().min(1 << 20) * lists.len() * lists.len()
    }

    #[inline(always)]
    fn max_score<S: Scorer>(&mut self, lists: &[ScoredList<'_, S>]) -> Result<()> {
        let mut probes = Probes::new(lists);
        // A document that an earlier list led comes again with only a part of its score. That
        // does no harm unless it got in the first time.
        let mut admitted = HashSet::default();
        for lead in 0..lists.len() {
            probes.cursors.iter_mut().for_each(CountCursor::rewind);
            self.lead(&mut probes, lead, (lists.len() > 1).then_some(&mut admitted))?;
        }
        Ok(())
    }

    /// Scores the documents of one list, chunk by chunk, in that list and those after it.
    #[inline(always)]
    fn lead<S: Scorer>(
        &mut self,
        probes: &mut Probes<'_, '_, S>,
        lead: usize,
        mut admitted: Option<&mut HashSet<Doc>>,
    ) -> Result<()> {
        let ScoredList { list, scorer, .. } = &probes.lists[lead];
        for index in 0..list.chunk_count() {
            if probes.limits[lead] < self.collector.threshold() {
                break;
            }
            if scorer.limit(list.bound(index)) + probes.limits[lead + 1]
                < self.collector.threshold()
            {
                continue;
            }
            self.context.check_deadline()?;
            list.prefetch_chunk(index + 1, 4);
            let chunk = list.chunk(index);
            chunk.documents(&mut probes.candidates.docs);
            chunk.counts(&mut probes.counts);
            probes.candidates.len = chunk.len;
            probes.run(lead, &self.lengths, self.collector.threshold());
            self.offer(&mut probes.candidates, admitted.as_deref_mut())?;
        }
        Ok(())
    }

    /// The required lists come first, the shortest leading. Several are intersected before
    /// anything is scored, since that needs neither counts nor lengths.
    #[inline(always)]
    fn conjunction<S: Scorer>(&mut self, lists: &[ScoredList<'_, S>]) -> Result<()> {
        let mut probes = Probes::new(lists);
        if lists.get(1).is_none_or(|second| !second.required) {
            return self.lead(&mut probes, 0, None);
        }
        let mut docs = lists[0].list.documents();
        let others = lists[1..].iter().filter(|other| other.required);
        others.for_each(|other| other.list.retain(&mut docs, true));
        for docs in docs.chunks(CHUNK) {
            self.context.check_deadline()?;
            docs.iter().for_each(|&doc| self.lengths.prefetch(doc));
            probes.candidates.len = docs.len();
            probes.candidates.docs[..docs.len()].copy_from_slice(docs);
            probes.cursors[0].get(docs, &mut probes.counts);
            probes.run(0, &self.lengths, self.collector.threshold());
            self.offer(&mut probes.candidates, None)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn offer(
        &mut self,
        candidates: &mut Candidates,
        mut admitted: Option<&mut HashSet<Doc>>,
    ) -> Result<()> {
        let threshold = self.collector.threshold();
        candidates.retain(|_, score| score >= threshold);
        if let Some(filter) = self.filter.as_mut().filter(|_| candidates.len > 0) {
            let (all, mut matching) = (candidates.docs, candidates.docs[..candidates.len].to_vec());
            filter(&mut matching)?;
            candidates.retain(|place, _| matching.binary_search(&all[place]).is_ok());
        }
        for (&doc, &score) in candidates.docs.iter().zip(&candidates.scores).take(candidates.len) {
            if score >= self.collector.threshold()
                && admitted.as_ref().is_none_or(|admitted| !admitted.contains(&doc))
                && self.collector.offer(score, (self.segment, doc))
                && let Some(admitted) = &mut admitted
            {
                admitted.insert(doc);
            }
        }
        Ok(())
    }

    /// Scores every posting, into one sum for each document.
    fn score_all<S: Scorer>(&mut self, lists: &[ScoredList<'_, S>]) -> Result<()> {
        // The lowest bit tells a document with a score of nearly nothing from one with none.
        let mut sums: Vec<Score> = vec![0; self.documents as usize];
        let mut buffers = [[0; CHUNK]; 2];
        for scored in lists {
            self.context.check_deadline()?;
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
        let mut candidates = Candidates::new();
        for (sums, first) in sums.chunks(CHUNK).zip((0..).step_by(CHUNK)) {
            candidates.len = 0;
            for (&sum, doc) in sums.iter().zip(first..) {
                (
                    candidates.docs[candidates.len % CHUNK],
                    candidates.scores[candidates.len % CHUNK],
                ) = (doc, sum >> 1);
                candidates.len += usize::from(sum > 2 * self.collector.threshold());
            }
            self.offer(&mut candidates, None)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::search::rank::model::{Collection, Model};
    use crate::search::rank::{Bm25, TopK};
    use crate::segment::OwnedList;
    use crate::segment::tests::segment_of;

    #[test]
    fn pruning_gives_the_ranking_of_exhaustive_scoring() {
        let mut random = fastrand::Rng::with_seed(19);
        let texts: Vec<Vec<u8>> = (0..4000).map(|_| b"a ".repeat(1 << random.u32(3..7))).collect();
        let (_dir, segment) = segment_of(&texts);
        let (lengths, context) = (segment.lengths().unwrap(), Context::default());
        let all = Collection { documents: 4000, words: 120_000 };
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
            let [k1, b] = [[0.0, 0.9, 3.0], [0.0, 0.4, 1.0]].map(|it| it[random.usize(..3)]);
            let k = 1 << random.u32(..8);
            let lists: Vec<_> = (owned.iter().map(OwnedList::list))
                .map(|list| {
                    let model = Bm25 { k1, b };
                    let scorer = model.scorer(all, model.weight(all, list.len() as u64));
                    ScoredList { list, scorer, required: false }
                })
                .collect();
            let [pruned, exhaustive] = [true, false].map(|prunes| {
                let mut best = TopK::new(k);
                let mut ranker = MaxScore {
                    context: &context,
                    segment: 0,
                    documents: 4000,
                    lengths,
                    filter: None,
                    collector: &mut best,
                };
                if prunes { ranker.max_score(&lists) } else { ranker.score_all(&lists) }.unwrap();
                best.into_ranking()
            });
            assert_eq!(pruned, exhaustive);
        }
    }
}
