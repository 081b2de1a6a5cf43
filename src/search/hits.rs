//! A ranked search from end to end: it picks the model and the collector, and shows what is kept.

use serde::Serialize;
use smallvec::SmallVec;

use super::display::snippet::{Snippet, snippets};
use super::fields::{Key, Suffixes};
use super::options::SearchOptions;
use super::plan::Plan;
use super::rank::{Address, Bm25, ByFields, Score, TopK, first_by_column, rank, to_float};
use super::select::Selector;
use super::study::facets::{Facet, Tally};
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
    /// `a OR NOT b`, and for any under [`Query::everything`].
    pub score: f64,
    /// Passages that show why it matches, the best first. They do not overlap.
    pub snippets: Vec<Snippet>,
}

/// Some hits, with what is known of all the matches, from [`Database::page`](crate::Database::page).
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Page {
    /// What [`Database::search`](crate::Database::search) gives.
    pub hits: Vec<Hit>,
    /// The number of documents that match.
    pub total: u64,
    /// One for each field that was asked for.
    pub facets: Vec<Facet>,
}

/// The total and the facets of the segments so far.
struct Totals<'a> {
    documents: u64,
    facets: Vec<Tally<'a>>,
}

pub(crate) fn search(
    segments: &[LiveSegment],
    query: &Query,
    options: &SearchOptions,
) -> Result<Vec<Hit>> {
    find(segments, query, options, None)
}

pub(crate) fn page(
    segments: &[LiveSegment],
    query: &Query,
    options: &SearchOptions,
    (facets, values): (&[&str], usize),
) -> Result<Page> {
    let mut keys = Vec::<Key<'_>>::new();
    for typed in facets {
        for key in Key::list(segments, typed, Suffixes::Part)? {
            keys.extend(keys.iter().all(|known| known.typed != key.typed).then_some(key));
        }
    }
    let facets = keys.into_iter().map(|key| Tally::new(key, values)).collect();
    let mut totals = Totals { documents: 0, facets };
    let hits = find(segments, query, options, Some(&mut totals))?;
    let facets = totals.facets.into_iter().map(Tally::finish).collect();
    Ok(Page { hits, total: totals.documents, facets })
}

/// The keys of a sort. A shard is given statistics, and keys that its whole database has settled.
pub(crate) fn sort_keys<'a>(
    segments: &[LiveSegment],
    query: &Query,
    options: &'a SearchOptions,
) -> Result<Vec<Key<'a>>> {
    let Some(typed) = &options.sort else { return Ok(Vec::new()) };
    let mut keys = Key::list(segments, typed, Suffixes::Sort)?;
    for key in keys.iter_mut().filter(|_| options.statistics.is_none()) {
        if let (true, Some(warnings)) = (key.settle(segments)?, &query.context.warnings) {
            warnings.add(format!(
                "{0} has both numbers and dates, and numbers sort below dates. To read a number \
                 as a date where it can be one, sort by {0}:date",
                key.field
            ));
        }
    }
    Ok(keys)
}

fn find<'a>(
    segments: &'a [LiveSegment],
    query: &'a Query,
    options: &'a SearchOptions,
    mut totals: Option<&mut Totals<'a>>,
) -> Result<Vec<Hit>> {
    options.check()?;
    let (plan, keys) = (Plan::new(segments, query)?, sort_keys(segments, query, options)?);
    if plan.root.is_none() || options.k == 0 && totals.is_none() {
        return Ok(Vec::new());
    }
    let mut selectors = Selector::all(&plan, segments)?;
    let depth = options.k.saturating_add(options.offset).max(1);
    let choose = |selector: &mut Selector<'a>| {
        let mut all = None;
        if let Some(totals) = &mut totals {
            // A ranking needs the counts in all the matches, and a sort only in a few.
            if keys.is_empty() && options.k > 0 {
                selector.scan(None)?;
            }
            let docs = all.insert(selector.documents()?);
            totals.documents += docs.len() as u64;
            for facet in &mut totals.facets {
                facet.add(selector, docs, segments.len() == 1)?;
            }
        }
        match keys.first() {
            _ if options.k == 0 => Ok(Some(Vec::new())),
            Some(key) => first_by_column(selector, key, depth, all).map(Some),
            None => Ok(all),
        }
    };
    let model = (&Bm25 { k1: options.k1, b: options.b }, options.statistics.as_deref());
    let (weights, mut ranking) = if keys.is_empty() {
        let mut best = TopK::new(depth);
        (rank(&plan, &mut selectors, model, choose, &mut best)?, best.into_ranking())
    } else {
        let mut first = ByFields::new(depth, segments, &keys, query.matching.dates)?;
        (rank(&plan, &mut selectors, model, choose, &mut first)?, first.into_ranking()?)
    };
    ranking.drain(..options.offset.min(ranking.len()));
    show(&selectors, &weights, &ranking, options)
}

fn show(
    selectors: &[Selector<'_>],
    weights: &[f64],
    ranking: &[(Score, Address)],
    options: &SearchOptions,
) -> Result<Vec<Hit>> {
    let ids: SmallVec<[Ids<'_>; 4]> =
        selectors.iter().map(|it| it.live.segment.ids()).collect::<Result<_>>()?;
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
            let snippets = snippets(selector, weights, &docs, options.snippets, options.width)?;
            group.iter().zip(snippets).for_each(|(&hit, snippets)| hits[hit].snippets = snippets);
        }
    }
    Ok(hits)
}
