//! Weighs the clauses over the whole database, then ranks segment by segment.

use super::best_first;
use super::candidates::ScoredList;
use super::collector::Collector;
use super::max_score::{Filter, MaxScore};
use super::model::Model;
use super::statistics::{self, Statistics};
use crate::error::Result;
use crate::search::plan::{Expr, Plan};
use crate::search::select::Selector;
use crate::segment::Doc;

/// Offers `collector` every selected document that it may keep. Returns the weight of each clause.
///
/// `choose` is asked of each segment in turn. It can give the only documents to rank there, sorted,
/// and must then do so for all.
pub(in crate::search) fn rank<'a>(
    plan: &Plan<'a>,
    selectors: &mut [Selector<'a>],
    (model, statistics): (&impl Model, Option<&Statistics>),
    mut choose: impl FnMut(&mut Selector<'a>) -> Result<Option<Vec<Doc>>>,
    collector: &mut impl Collector,
) -> Result<Vec<f64>> {
    let (collection, weights) = statistics::weights(plan, selectors, model, statistics)?;
    let scorer = |clause: usize| model.scorer(collection, clause, weights[clause]);
    let mut has_unlisted = plan.root.as_ref().is_some_and(Expr::matches_without_clause);
    for (segment, selector) in selectors.iter_mut().enumerate() {
        let mut among = choose(selector)?;
        has_unlisted &= among.is_none();
        if among.is_none()
            && let Some(clause) = selector.lone_clause()
            && let Some(bounding) = selector.clauses[clause].bounding_lists()
        {
            best_first::rank((segment, selector), clause, &bounding, scorer(clause), collector)?;
            continue;
        }
        selector.scan(among.as_deref())?;
        if among.is_none() && !has_unlisted && selector.is_led_by_filter() {
            among = Some(selector.documents()?);
        }
        let (context, file) = (&plan.query.context, &selector.live.segment);
        let (documents, lengths) = (file.header().documents, file.lengths()?);
        let scored =
            |clause, postings, required| ScoredList::new(postings, scorer(clause), required);
        let filters_first = selector.filters_out_most();
        let (lists, mut test) = selector.postings(scored);
        let filter = test.as_mut().filter(|_| among.is_none()).map(|it| it as &mut Filter<'_>);
        let mut ranker =
            MaxScore { context, segment, documents, lengths, filter, filters_first, collector };
        match among {
            Some(docs) => ranker.among(lists, &docs)?,
            None => ranker.rank(lists)?,
        }
    }
    // Documents that match only by what they lack are in no list, and fill the ranking up.
    if has_unlisted && !collector.is_full() {
        let scored: foldhash::HashSet<_> = collector.kept().collect();
        for (segment, selector) in selectors.iter_mut().enumerate() {
            let all = selector.documents()?.into_iter().map(|doc| (segment, doc));
            let first = all.filter(|it| !scored.contains(it)).take(collector.capacity());
            first.for_each(|it| _ = collector.offer(0, it));
        }
    }
    Ok(weights)
}

/// The choice for [`rank`] that leaves no document out.
pub(in crate::search) fn everywhere(_: &mut Selector<'_>) -> Result<Option<Vec<Doc>>> {
    Ok(None)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::query::Query;
    use crate::search::rank::collector::Address;
    use crate::search::rank::model::{Collection, Score, Scorer};
    use crate::segment::tests::{random_texts, segment_of};
    use crate::segment::{Bound, LiveSegment};

    /// Scores 100 for each match, times the clause's weight.
    #[derive(Clone, Copy)]
    struct Matches(f64);

    impl Model for Matches {
        type Scorer = Matches;
        fn weight(&self, _: Collection, _: u64) -> f64 {
            100.0
        }
        fn scorer(&self, _: Collection, _: usize, weight: f64) -> Matches {
            Matches(weight)
        }
    }

    impl Scorer for Matches {
        fn score(&self, count: u32, _: u32) -> Score {
            self.0 as Score * Score::from(count)
        }
        fn limit(&self, bound: Bound) -> Score {
            self.score(bound.count.into(), 0)
        }
    }

    /// Keeps every document that scores 500.
    impl Collector for Vec<(Address, Score)> {
        fn capacity(&self) -> usize {
            usize::MAX
        }
        fn threshold(&self) -> Score {
            500
        }
        fn offer(&mut self, score: Score, address: Address) -> bool {
            self.push((address, score));
            true
        }
        fn kept(&self) -> impl ExactSizeIterator<Item = Address> {
            self.iter().map(|it| it.0)
        }
    }

    #[test]
    fn another_model_and_collector_get_the_scores_of_weighted_clauses() {
        let texts = random_texts(3, 400, 500);
        let segments = [LiveSegment::new(segment_of(&texts).1.into(), Default::default(), 0)];
        let query = Query::parse("w9 w60").unwrap();
        let (mut plan, mut kept) = (Plan::new(&segments, &query).unwrap(), Vec::new());
        std::sync::Arc::get_mut(&mut plan).unwrap().clauses[0].weight = 0.25;
        let mut selectors = Selector::all(&plan, &segments).unwrap();
        rank(&plan, &mut selectors, (&Matches(0.0), None), |_| Ok(None), &mut kept).unwrap();

        let worth = |word: &str| 25 * Score::from(word == "w9") + 100 * Score::from(word == "w60");
        let score = |text| {
            crate::text::lossy(text)
                .split(|c: char| !c.is_alphanumeric() && c != '\u{AD}' || c == '水')
                .map(worth)
                .sum()
        };
        let all = (0..).zip(&texts).map(|(doc, text)| ((0, doc), score(text)));
        let expected: Vec<(Address, Score)> = all.filter(|it| it.1 >= 500).collect();
        kept.sort_unstable();
        assert!((20..380).contains(&kept.len()) && kept == expected);
    }
}
