//! A ranked search from end to end: it picks the model and the collector, and shows what is kept.

use serde::Serialize;

use super::display::snippet::{Snippet, snippets};
use super::options::SearchOptions;
use super::plan::Plan;
use super::rank::{Bm25, TopK, rank, to_float};
use super::select::Selector;
use crate::error::Result;
use crate::query::Query;
use crate::segment::{Doc, LiveSegment};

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

    for &(_, (segment, doc)) in &ranking {
        segments[segment].segment.ids()?.prefetch(doc);
    }
    let mut hits = Vec::with_capacity(ranking.len());
    for &(score, (segment, doc)) in &ranking {
        let id = segments[segment].segment.ids()?.get(doc)?;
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
