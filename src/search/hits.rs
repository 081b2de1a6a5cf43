//! A ranked search from end to end: it picks the model and the collector, and shows what is kept.

use serde::Serialize;
use smallvec::SmallVec;

use super::display::snippet::{Snippet, snippets};
use super::options::SearchOptions;
use super::plan::Plan;
use super::rank::{Bm25, TopK, rank, to_float};
use super::select::Selector;
use crate::error::Result;
use crate::query::Query;
use crate::segment::{Doc, Ids, LiveSegment};

/// How many hits ahead their ids are asked for.
const AHEAD: usize = 16;

/// A document that [`Database::search`](crate::Database::search) found.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Hit {
    /// The document's id.
    pub id: String,
    /// Its BM25 score. It is 0 for a document that matches only by what it lacks, as under
    /// `a OR NOT b`.
    pub score: f64,
    /// Passages that show why it matches, the best first. They do not overlap.
    pub snippets: Vec<Snippet>,
}

pub(crate) fn search(
    segments: &[LiveSegment],
    query: &Query,
    options: &SearchOptions,
) -> Result<Vec<Hit>> {
    options.check()?;
    let plan = Plan::new(segments, query)?;
    if plan.root.is_none() || options.k == 0 {
        return Ok(Vec::new());
    }
    let mut selectors = Selector::all(&plan, segments)?;
    let model = Bm25 { k1: options.k1, b: options.b };
    let mut best = TopK::new(options.k.saturating_add(options.offset));
    let weights = rank(&plan, &mut selectors, &model, options.statistics.as_deref(), &mut best)?;
    let mut ranking = best.into_ranking();
    ranking.drain(..options.offset.min(ranking.len()));

    let ids: SmallVec<[Ids<'_>; 4]> =
        segments.iter().map(|live| live.segment.ids()).collect::<Result<_>>()?;
    let prefetch = |&(_, (segment, doc)): &(_, (usize, Doc))| ids[segment].prefetch(doc);
    ranking.iter().take(AHEAD).for_each(prefetch);
    let (mut hits, mut bytes) = (Vec::with_capacity(ranking.len()), Vec::with_capacity(64));
    for (place, &(score, (segment, doc))) in ranking.iter().enumerate() {
        ranking.get(place + AHEAD).inspect(|ahead| prefetch(ahead));
        let id = ids[segment].read(doc, &mut bytes)?.to_owned();
        hits.push(Hit { id, score: to_float(score), snippets: Vec::new() });
    }
    if options.snippets > 0 {
        let mut order: Vec<usize> = (0..hits.len()).collect();
        order.sort_unstable_by_key(|&hit| ranking[hit].1);
        for group in order.chunk_by(|&a, &b| ranking[a].1.0 == ranking[b].1.0) {
            let docs: Vec<Doc> = group.iter().map(|&hit| ranking[hit].1.1).collect();
            let selector = &selectors[ranking[group[0]].1.0];
            let snippets = snippets(selector, &weights, &docs, options.snippets, options.width)?;
            group.iter().zip(snippets).for_each(|(&hit, snippets)| hits[hit].snippets = snippets);
        }
    }
    Ok(hits)
}
