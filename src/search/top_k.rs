//! Finds the best documents without scoring most of the others: MaxScore with chunk bounds.
//!
//! Lists are taken one at a time, from the one that can score most. Each chunk of the leading
//! list is scored at once and then looked up in the lists after it, dropping the documents that
//! can no longer reach the top. Rare words thus raise the threshold before a common one is
//! touched, and once the remaining lists together cannot reach it, none of them need lead.

use foldhash::HashSet;

use super::best::Best;
use super::bm25::{Score, Scorer};
use crate::error::Result;
use crate::packed::elias_fano::CHUNK;
use crate::query::Query;
use crate::segment::{CountCursor, Doc, Lengths, List};
use crate::simd;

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
    #[inline(always)]
    fn new() -> Runners {
        Runners { len: 0, docs: [0; CHUNK], words: [0; CHUNK], scores: [0; CHUNK] }
    }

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

/// The state of looking runners up in lists.
struct Race<'s, 'a> {
    lists: &'s [ScoredList<'a>],
    /// The most that the lists from each one on can add.
    limits: Vec<Score>,
    cursors: Vec<CountCursor<'a>>,
    runners: Runners,
    counts: [u32; CHUNK],
}

impl<'s, 'a> Race<'s, 'a> {
    #[inline(always)]
    fn new(lists: &'s [ScoredList<'a>]) -> Race<'s, 'a> {
        let mut limits = vec![0; lists.len() + 1];
        for (index, scored) in lists.iter().enumerate().rev() {
            limits[index] = limits[index + 1] + scored.limit();
        }
        let cursors = lists.iter().map(|scored| CountCursor::new(scored.list)).collect();
        Race { lists, limits, cursors, runners: Runners::new(), counts: [0; CHUNK] }
    }

    /// Scores the runners, whose counts in list `lead` are in `counts`, in that list and the
    /// ones after it. Those that fall short of `threshold` on the way are dropped.
    #[inline(always)]
    fn run(&mut self, lead: usize, lengths: &Lengths<'_>, threshold: Score) {
        let Race { lists, limits, cursors, runners, counts } = self;
        // A loop of loads alone lets their waits overlap.
        for (words, &doc) in runners.words.iter_mut().zip(&runners.docs).take(runners.len) {
            *words = lengths.words(doc);
        }
        for (place, &count) in counts.iter().enumerate().take(runners.len) {
            runners.scores[place] = lists[lead].scorer.score(count.max(1), runners.words[place]);
        }
        for (next, other) in lists.iter().enumerate().skip(lead + 1) {
            let needed = threshold - limits[next];
            if needed > 0 {
                runners.retain(|_, score| score >= needed);
            }
            if runners.len == 0 {
                return;
            }
            if !other.required {
                other.list.prefetch(&runners.docs[..runners.len], 4);
            }
            cursors[next].get(&runners.docs[..runners.len], counts);
            for (place, &count) in counts.iter().enumerate().take(runners.len) {
                let score = other.scorer.score(count.max(1), runners.words[place]);
                runners.scores[place] += if count > 0 { score } else { 0 };
            }
        }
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
        simd::dispatch(
            #[inline(always)]
            || if has_required { self.conjunction(&lists) } else { self.max_score(&lists) },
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
    fn max_score(&mut self, lists: &[ScoredList<'_>]) -> Result<()> {
        let mut race = Race::new(lists);
        // A document that an earlier list led comes again with only a part of its score. That
        // does no harm unless it got in the first time.
        let mut admitted = HashSet::default();
        for lead in 0..lists.len() {
            race.cursors.iter_mut().for_each(CountCursor::rewind);
            self.lead(&mut race, lead, (lists.len() > 1).then_some(&mut admitted))?;
        }
        Ok(())
    }

    /// Races the documents of one list, chunk by chunk, against the lists after it.
    #[inline(always)]
    fn lead(
        &mut self,
        race: &mut Race<'_, '_>,
        lead: usize,
        mut admitted: Option<&mut HashSet<Doc>>,
    ) -> Result<()> {
        let ScoredList { list, scorer, .. } = &race.lists[lead];
        for index in 0..list.chunk_count() {
            if race.limits[lead] < self.best.threshold {
                break;
            }
            if scorer.limit(list.bound(index)) + race.limits[lead + 1] < self.best.threshold {
                continue;
            }
            self.query.check_deadline()?;
            list.prefetch_chunk(index + 1, 4);
            let chunk = list.chunk(index);
            chunk.documents(&mut race.runners.docs);
            chunk.counts(&mut race.counts);
            race.runners.len = chunk.len;
            race.run(lead, &self.lengths, self.best.threshold);
            self.offer(&mut race.runners, admitted.as_deref_mut())?;
        }
        Ok(())
    }

    /// The required lists come first, the shortest leading. Several are intersected before
    /// anything is scored, since that needs neither counts nor lengths.
    #[inline(always)]
    fn conjunction(&mut self, lists: &[ScoredList<'_>]) -> Result<()> {
        let mut race = Race::new(lists);
        if lists.get(1).is_none_or(|second| !second.required) {
            return self.lead(&mut race, 0, None);
        }
        let mut docs = lists[0].list.documents();
        lists[1..]
            .iter()
            .filter(|other| other.required)
            .for_each(|other| other.list.retain(&mut docs, true));
        for docs in docs.chunks(CHUNK) {
            self.query.check_deadline()?;
            docs.iter().for_each(|&doc| self.lengths.prefetch(doc));
            race.runners.len = docs.len();
            race.runners.docs[..docs.len()].copy_from_slice(docs);
            race.cursors[0].get(docs, &mut race.counts);
            race.run(0, &self.lengths, self.best.threshold);
            self.offer(&mut race.runners, None)?;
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
        let mut runners = Runners::new();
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
                if prunes { ranker.max_score(&lists) } else { ranker.score_all(&lists) }.unwrap();
                best.into_ranking()
            });
            assert_eq!(pruned, exhaustive);
        }
    }
}
