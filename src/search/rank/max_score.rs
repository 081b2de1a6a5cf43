//! Finds the best documents without scoring most of the others: MaxScore with chunk bounds.
//!
//! Lists are taken one at a time, from the one that can score most. Each chunk of the leading
//! list is scored at once and then looked up in the lists after it, dropping the documents that
//! can no longer reach the top. Rare words thus raise the threshold before a common one is
//! touched, and once the remaining lists together cannot reach it, none of them need lead. When
//! leading would cost more than reading them, the remaining lists go to `windows.rs`.

use foldhash::{HashSet, HashSetExt};

use super::candidates::{Candidates, Probes, ScoredList};
use super::collector::Collector;
use super::model::{Score, Scorer};
use crate::error::Result;
use crate::packed::elias_fano::CHUNK;
use crate::query::Context;
use crate::segment::{Buffers, Doc, Lengths};
use crate::simd;

/// Takes out of some sorted documents those that do not match after all.
pub(super) type Filter<'a> = dyn FnMut(&mut Vec<Doc>) -> Result<()> + 'a;

/// Ranks the documents of one segment.
pub(super) struct MaxScore<'a, C> {
    pub(super) context: &'a Context,
    pub(super) segment: usize,
    pub(super) documents: u32,
    pub(super) lengths: Lengths<'a>,
    pub(super) filter: Option<&'a mut Filter<'a>>,
    /// Whether the filter passes so few that it is asked before a document is scored.
    pub(super) filters_first: bool,
    pub(super) collector: &'a mut C,
}

impl<C: Collector> MaxScore<'_, C> {
    /// Offers every document that can be among the best.
    pub(super) fn rank<S: Scorer>(&mut self, mut lists: Vec<ScoredList<'_, S>>) -> Result<()> {
        if lists.iter().any(|scored| scored.required && scored.postings.len() == 0) {
            return Ok(());
        }
        lists.retain(|scored| scored.postings.len() > 0);
        lists.sort_by_key(|it| match it.required {
            true => (0, it.postings.len() as Score),
            false => (1, -it.limit),
        });
        simd::dispatch(
            #[inline(always)]
            || match lists.first() {
                Some(first) if first.required => self.conjunction(&lists),
                _ => self.max_score(&lists, Self::prunes_little),
            },
        )
    }

    /// The same among the sorted `docs`, which have been selected.
    pub(super) fn among<S: Scorer>(
        &mut self,
        mut lists: Vec<ScoredList<'_, S>>,
        docs: &[Doc],
    ) -> Result<()> {
        lists.retain(|scored| scored.postings.len() > 0);
        lists.sort_by_key(|scored| -scored.limit);
        let mut probes = Probes::new(&lists);
        for docs in docs.chunks(CHUNK) {
            self.context.check_deadline()?;
            probes.candidates.load(docs, &[]);
            probes.candidates.start(&self.lengths);
            probes.finish(0, self.collector.threshold());
            self.offer(&mut probes.candidates, None)?;
        }
        Ok(())
    }

    /// Whether it costs less to read the lists from number `lead` on in windows than to let them
    /// lead. Costs are in postings read, with factors that were fitted to timings.
    fn prunes_little<S: Scorer>(&self, probes: &Probes<'_, '_, S>, lead: usize) -> bool {
        let threshold = self.collector.threshold();
        let postings = |lists: usize| -> usize {
            probes.lists[lead..][..lists].iter().map(|it| it.postings.len()).sum()
        };
        let (own, leading) = (postings(1), postings(probes.reaching(lead, threshold)));
        // Before there is a threshold, few of the later lists will turn out to lead.
        let share =
            if threshold > 0 { 48 } else { 2 + self.collector.capacity().max(1).ilog2() as usize };
        let stored: usize = probes.lists[lead..].iter().map(|it| it.postings.lists_to_ask()).sum();
        let asking = (own + (leading - own) * share / 60).saturating_mul(stored) / 2;
        asking > self.documents as usize / 24 + postings(probes.worth_reading(lead, threshold))
    }

    #[inline(always)]
    fn max_score<S: Scorer>(
        &mut self,
        lists: &[ScoredList<'_, S>],
        takes_windows: impl Fn(&Self, &Probes<'_, '_, S>, usize) -> bool,
    ) -> Result<()> {
        let mut probes = Probes::new(lists);
        // A document that an earlier list led comes again with only a part of its score. That
        // does no harm unless it got in the first time.
        let room = if lists.len() > 1 { 2 * self.collector.capacity().min(1 << 12) } else { 0 };
        let mut admitted = HashSet::with_capacity(room);
        for lead in 0..lists.len() {
            if probes.limits[lead] < self.collector.threshold() {
                break;
            }
            probes.rewind();
            if takes_windows(self, &probes, lead) {
                return self.windows(&mut probes, lead, &admitted);
            }
            self.lead(&mut probes, (lead, 0), (lists.len() > 1).then_some(&mut admitted))?;
            self.collector.settle();
        }
        Ok(())
    }

    /// Scores the documents of one list from a chunk on, a batch at a time, in that list and those
    /// after it.
    #[inline(always)]
    fn lead<S: Scorer>(
        &mut self,
        probes: &mut Probes<'_, '_, S>,
        (lead, first_chunk): (usize, usize),
        mut admitted: Option<&mut HashSet<Doc>>,
    ) -> Result<()> {
        let postings = &probes.lists[lead].postings;
        let Some(list) = postings.as_list() else {
            let mut buffers = Buffers::default();
            for range in postings.steps() {
                if probes.limits[lead] < self.collector.threshold() {
                    break;
                }
                let sum = probes.cursors[lead].read(range, &mut buffers);
                for (docs, counts) in sum.docs.chunks(CHUNK).zip(sum.counts.chunks(CHUNK)) {
                    probes.candidates.load(docs, counts);
                    self.score(probes, lead, admitted.as_deref_mut())?;
                }
            }
            return Ok(());
        };
        for index in first_chunk..list.chunk_count() {
            let threshold = self.collector.threshold();
            if probes.limits[lead] < threshold {
                break;
            }
            if !probes.can_reach(lead, (list, index), threshold) {
                continue;
            }
            list.prefetch_chunk(index + 1, 4);
            let chunk = list.chunk(index);
            chunk.documents(&mut probes.candidates.docs);
            chunk.counts(&mut probes.candidates.counts);
            probes.candidates.len = chunk.len;
            self.score(probes, lead, admitted.as_deref_mut())?;
        }
        Ok(())
    }

    /// The required lists come first, the shortest leading. Stored ones are intersected before
    /// anything is scored, since that needs neither counts nor lengths.
    #[inline(always)]
    fn conjunction<S: Scorer>(&mut self, lists: &[ScoredList<'_, S>]) -> Result<()> {
        let mut probes = Probes::new(lists);
        let required = lists[1..].iter().take_while(|other| other.required);
        let others = required.filter_map(|other| other.postings.as_list());
        let (Some(first), Some(_)) = (lists[0].postings.as_list(), others.clone().next()) else {
            return self.lead(&mut probes, (0, 0), None);
        };
        (0..first.chunk_count().min(8)).for_each(|index| first.prefetch_chunk(index, 3));
        let (mut chunks, mut numbers, mut docs) = (0..0, [0; CHUNK], Vec::new());
        while chunks.end < first.chunk_count() {
            // The first batches are short, so that there is soon a threshold.
            chunks = chunks.end..(chunks.end + (chunks.end + 8).min(64)).min(first.chunk_count());
            docs.clear();
            docs.reserve(chunks.len() * CHUNK);
            for index in chunks.clone() {
                first.prefetch_chunk(index + 8, 3);
                if probes.can_reach(0, (first, index), self.collector.threshold()) {
                    let chunk = first.chunk(index);
                    chunk.documents(&mut numbers);
                    docs.extend_from_slice(&numbers[..chunk.len]);
                }
            }
            let asked = docs.len();
            others.clone().for_each(|other| other.retain(&mut docs, true));
            probes.widen();
            for docs in docs.chunks(CHUNK) {
                docs.iter().for_each(|&doc| self.lengths.prefetch(doc));
                probes.candidates.load(docs, &[]);
                let span = docs[docs.len() - 1].saturating_sub(docs[0]);
                probes.cursors[0].get(
                    docs,
                    span,
                    &mut probes.candidates.counts,
                    &mut probes.places,
                );
                self.score(&mut probes, 0, None)?;
            }
            self.collector.settle();
            // If the others have many of its documents, its own scores rule out more than they do.
            if 4 * docs.len() > asked && self.collector.threshold() > probes.limits[1] {
                return self.lead(&mut probes, (0, chunks.end), None);
            }
        }
        Ok(())
    }

    /// Scores and offers the candidates, which have their counts in list `lead`.
    #[inline(always)]
    fn score<S: Scorer>(
        &mut self,
        probes: &mut Probes<'_, '_, S>,
        lead: usize,
        admitted: Option<&mut HashSet<Doc>>,
    ) -> Result<()> {
        self.context.check_deadline()?;
        let filter = self.filter.as_mut().filter(|_| self.filters_first);
        let passing = filter.map(|filter| probes.candidates.passing(filter)).transpose()?;
        if let Some(passing) = &passing {
            probes.candidates.keep_unscored(passing);
        }
        probes.candidates.start(&self.lengths);
        probes.candidates.add(probes.lists[lead].scorer);
        probes.finish(lead + 1, self.collector.threshold());
        match passing {
            Some(_) => self.collect(&probes.candidates, admitted),
            None => self.offer(&mut probes.candidates, admitted)?,
        }
        Ok(())
    }

    pub(super) fn offer(
        &mut self,
        candidates: &mut Candidates,
        admitted: Option<&mut HashSet<Doc>>,
    ) -> Result<()> {
        if let Some(filter) = self.filter.as_mut().filter(|_| candidates.len > 0) {
            let passing = candidates.passing(filter)?;
            candidates.retain(|all, place| passing.binary_search(&all.docs[place]).is_ok());
        }
        self.collect(candidates, admitted);
        Ok(())
    }

    #[inline]
    fn collect(&mut self, candidates: &Candidates, mut admitted: Option<&mut HashSet<Doc>>) {
        for (&doc, &score) in candidates.docs.iter().zip(&candidates.scores).take(candidates.len) {
            if score >= self.collector.threshold()
                && admitted.as_ref().is_none_or(|admitted| !admitted.contains(&doc))
                && self.collector.offer(score, (self.segment, doc))
                && let Some(admitted) = &mut admitted
            {
                admitted.insert(doc);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::cmp::Reverse;

    use super::*;
    use crate::search::rank::model::{Collection, Model};
    use crate::search::rank::{Bm25, TopK};
    use crate::segment::Postings;
    use crate::segment::tests::segment_of;

    #[test]
    fn pruning_gives_the_ranking_of_exhaustive_scoring() {
        const DOCUMENTS: u32 = 17_000;
        let mut random = fastrand::Rng::with_seed(19);
        // Each word is about half as common as the one two before it.
        let mut draw = || (random.f64().powi(-2).log2() as usize).min(29);
        // In a few documents, counts pass what a byte holds.
        let mut document = |doc: u32| {
            let len = if doc % 300 == 7 { 200 * (1 + draw()) } else { 2 + 4 * draw() };
            Vec::from_iter((0..len).map(|_| draw()))
        };
        let words = Vec::from_iter((0..DOCUMENTS).map(&mut document));
        let text = |words: &Vec<usize>| String::from_iter(words.iter().map(|it| format!("w{it} ")));
        let (_dir, segment) =
            segment_of(&Vec::from_iter(words.iter().map(|it| text(it).into_bytes())));
        let (lengths, context) = (segment.lengths().unwrap(), Context::default());
        let (keys, mut stored) = (Vec::from_iter((0..30).map(|it| format!("w{it}"))), Vec::new());
        let found = segment.terms().unwrap().find_all(&keys, |_, term| {
            stored.push(term.map(|term| term.list));
            Ok(())
        });
        found.unwrap();

        let all = Collection { documents: DOCUMENTS.into(), words: segment.header().words };
        for round in 0..150 {
            let [k1, b] = [[0.0, 0.9, 3.0], [0.0, 0.4, 1.0]].map(|it| it[random.usize(..3)]);
            let (model, k, required) =
                (Bm25 { k1, b }, 1 << random.u32(..11), round % 5 / 2 * (round % 2));
            let (mut lists, mut scores) = (Vec::new(), vec![(0, 0, false); words.len()]);
            for clause in 0..random.usize(required.max(1)..7) {
                let variants = random.usize(..6).max(1);
                let own = random.choose_multiple(0..30, variants);
                let removed = own.first().filter(|_| random.u8(..5) == 0);
                let list = |&word: &usize| stored[word].unwrap_or_default();
                let postings =
                    Postings::sum(own.iter().map(list), removed.map(list).unwrap_or_default());
                let weight =
                    model.weight(all, postings.len() as u64) * [1.0, 1.0, 300.0][random.usize(..3)];
                let scorer = model.scorer(all, 0, weight);
                for (words, (score, held, is_listed)) in words.iter().zip(&mut scores) {
                    let count =
                        words.iter().filter(|&it| own.contains(it) && Some(it) != removed).count();
                    if count > 0 {
                        *score += scorer.score(count as u32, words.len() as u32);
                        (*held, *is_listed) = (*held + usize::from(clause < required), true);
                    }
                }
                lists.push(ScoredList::new(postings, scorer, clause < required));
            }
            let step = [1, 1, 3, 40][random.usize(..4)];
            let passes = |doc: &Doc| doc.is_multiple_of(step);
            let matching =
                (0..).zip(scores).filter(|(doc, it)| it.2 && it.1 == required && passes(doc));
            let mut expected = Vec::from_iter(matching.map(|(doc, it)| (it.0, (0, doc))));
            expected.sort_by_key(|it| Reverse(it.0));
            expected.truncate(k);
            for way in (0..3).rev().take(if required > 0 { 1 } else { 3 }) {
                let mut best = TopK::new(k);
                let (segment, documents, collector) = (0, DOCUMENTS, &mut best);
                let mut filter = |docs: &mut Vec<Doc>| {
                    docs.retain(passes);
                    Ok(())
                };
                let mut ranker = MaxScore {
                    filters_first: random.bool(),
                    context: &context,
                    segment,
                    documents,
                    lengths,
                    filter: (step > 1).then_some(&mut filter as &mut Filter<'_>),
                    collector,
                };
                match way {
                    0 => ranker.max_score(&lists, |_, _, _| false),
                    1 => ranker.max_score(&lists, |_, _, lead| lead == round % 3),
                    _ => ranker.rank(lists.clone()),
                }
                .unwrap();
                assert_eq!(best.into_ranking(), expected, "round {round}, way {way}");
            }
        }
    }
}
