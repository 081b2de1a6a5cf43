//! A ranked search from end to end: it picks the model and the collector, and shows what is kept.

use serde::Serialize;
use smallvec::SmallVec;

use super::display::snippet::{Snippet, snippets};
use super::fields::{Key, Suffixes};
use super::options::SearchOptions;
use super::plan::Plan;
use super::rank::{Address, Bm25, ByFields, TopK, first_by_column, rank, to_float};
use super::rescore::{Ranker, ScorePart, Window, adapted, best_windows, like};
use super::select::Selector;
use super::settings::Model;
use super::study::facets::{Facet, FacetCounter};
use crate::error::{Error, Result};
use crate::query::Query;
use crate::segment::{Doc, Ids, LiveSegment};

/// How many hits ahead their ids are asked for.
const AHEAD: usize = 16;

/// Passages are looked for in at least so many documents.
const PASSAGE_DOCUMENTS: usize = 100;

/// A document that [`Database::search`](crate::Database::search) found.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Hit {
    /// The document's id.
    pub id: String,
    /// Its score. It is 0 for a document that matches only by what it lacks, as under
    /// `a OR NOT b`, and for any under [`Query::everything`].
    pub score: f64,
    /// Passages that show why it matches, the best first. They do not overlap.
    pub snippets: Vec<Snippet>,
    /// What its score is the sum of, under [`SearchOptions::explain_scores`].
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub parts: Vec<ScorePart>,
}

/// Some hits, with what is known of all the matches, from [`Database::page`](crate::Database::page).
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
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
    facets: Vec<FacetCounter<'a>>,
}

impl<'a> Totals<'a> {
    /// Adds the documents of one of so many `segments`, and gives them.
    fn add(&mut self, selector: &mut Selector<'a>, segments: usize) -> Result<Vec<Doc>> {
        let docs = selector.documents()?;
        self.documents += docs.len() as u64;
        self.facets.iter_mut().try_for_each(|facet| facet.add(selector, &docs, segments == 1))?;
        Ok(docs)
    }
}

pub(crate) fn search(
    segments: &[LiveSegment],
    query: &Query,
    options: &SearchOptions,
) -> Result<Vec<Hit>> {
    find(segments, &adapted(query, options), options, None)
}

/// The hits for the typical words of one document, which has this `id` and is none of them.
pub(crate) fn similar(
    segments: &[LiveSegment],
    (id, address): (&str, Address),
    settings: &Query,
    options: &SearchOptions,
) -> Result<Vec<Hit>> {
    let (&SearchOptions { k, offset, .. }, query) = (options, like(segments, address, settings)?);
    if options.passages.is_some()
        || matches!(options.model, Model::SequentialDependence | Model::Best)
    {
        let message = "similar documents are ranked whole, and by words in no order: by bm25 or ql, with no passages";
        return Err(Error::Invalid(message.to_owned()));
    }
    let wider = options.clone().k(k.saturating_add(offset).saturating_add(1)).offset(0);
    let others = search(segments, &query, &wider)?.into_iter().filter(|hit| hit.id != id);
    Ok(others.skip(offset).take(k).collect())
}

/// The score of each of these documents, which is 0 for one that the query does not select.
pub(crate) fn score(
    segments: &[LiveSegment],
    query: &Query,
    addresses: &[Address],
    options: &SearchOptions,
) -> Result<Vec<f64>> {
    options.check()?;
    let query = adapted(query, options);
    let mut ranker = Ranker::new(segments, &query, options)?;
    let mut all = ranker.scores(addresses.to_vec())?;
    if let Some(size) = options.passages {
        let windows =
            best_windows(&ranker.stage, all.iter().map(|it| it.1), size, (1, usize::MAX))?;
        all = windows.iter().map(|it| (it.score, it.address)).collect();
    }
    let scores = foldhash::HashMap::from_iter(all.into_iter().map(|it| (it.1, it.0)));
    Ok(addresses.iter().map(|address| scores.get(address).copied().unwrap_or(0.0)).collect())
}

pub(crate) fn page(
    segments: &[LiveSegment],
    query: &Query,
    options: &SearchOptions,
    (facets, values): (&[&str], usize),
) -> Result<Page> {
    let (query, mut keys) = (adapted(query, options), Vec::<Key<'_>>::new());
    for typed in facets {
        for key in Key::list(segments, typed, Suffixes::Part)? {
            keys.extend(keys.iter().all(|known| known.typed != key.typed).then_some(key));
        }
    }
    let facets = keys.into_iter().map(|key| FacetCounter::new(key, values)).collect();
    let mut totals = Totals { documents: 0, facets };
    let hits = find(segments, &query, options, Some(&mut totals))?;
    let facets = totals.facets.into_iter().map(FacetCounter::finish).collect();
    Ok(Page { hits, total: totals.documents, facets })
}

/// The keys of a sort. A shard is given statistics, and keys that its whole database has settled.
pub(crate) fn sort_keys<'a>(
    segments: &[LiveSegment],
    query: &Query,
    options: &'a SearchOptions,
) -> Result<Vec<Key<'a>>> {
    let Some(typed) = &options.sort else { return Ok(Vec::new()) };
    super::rank::sort_keys(segments, query, typed, options.statistics.is_none())
}

fn find<'a>(
    segments: &'a [LiveSegment],
    query: &'a Query,
    options: &'a SearchOptions,
    mut totals: Option<&mut Totals<'a>>,
) -> Result<Vec<Hit>> {
    options.check()?;
    if !options.are_plain() {
        return find_by_model(segments, query, options, totals);
    }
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
            all = Some(totals.add(selector, segments.len())?);
        }
        match keys.first() {
            _ if options.k == 0 => Ok(Some(Vec::new())),
            Some(key) => first_by_column(selector, key, depth, all).map(Some),
            None => Ok(all),
        }
    };
    let model = (&Bm25 { k1: options.k1, b: options.b }, options.statistics.as_deref());
    let (weights, ranking) = if keys.is_empty() {
        let mut best = TopK::new(depth);
        (rank(&plan, &mut selectors, model, choose, &mut best)?, best.into_ranking())
    } else {
        let mut first = ByFields::new(depth, segments, &keys, query.matching.dates)?;
        (rank(&plan, &mut selectors, model, choose, &mut first)?, first.into_ranking()?)
    };
    let ranking = ranking.into_iter().skip(options.offset).map(|it| (to_float(it.0), it.1));
    show(&selectors, &weights, &Vec::from_iter(ranking), options)
}

fn find_by_model<'a>(
    segments: &'a [LiveSegment],
    query: &'a Query,
    options: &'a SearchOptions,
    totals: Option<&mut Totals<'a>>,
) -> Result<Vec<Hit>> {
    if options.k == 0 && totals.is_none() {
        // Such a search checks a query and its options, and needs no feedback for that.
        let options = SearchOptions { model: Model::Bm25, feedback: None, ..options.clone() };
        return Ranker::new(segments, query, &options).map(|_| Vec::new());
    }
    let mut ranker = Ranker::new(segments, query, options)?;
    if let Some(totals) = totals {
        for selector in &mut ranker.stage.selectors {
            totals.add(selector, segments.len())?;
        }
    }
    let depth = options.k.saturating_add(options.offset);
    if options.k == 0 {
        return Ok(Vec::new());
    }
    let Some(size) = options.passages else {
        let ranking = ranker.rank(depth, options.k)?;
        let (stage, ranking) = (&ranker.stage, &ranking[options.offset.min(ranking.len())..]);
        let mut hits = show(&stage.selectors, &stage.weights, ranking, options)?;
        if options.explains {
            let parts = ranker.explain(&Vec::from_iter(ranking.iter().map(|it| it.1)), options)?;
            hits.iter_mut().zip(parts).for_each(|(hit, parts)| hit.parts = parts);
        }
        return Ok(hits);
    };
    let best = ranker.rank(options.k.max(PASSAGE_DOCUMENTS), options.k)?.into_iter().map(|it| it.1);
    let (stage, each) = (&ranker.stage, if options.per_document { 1 } else { depth });
    let hit = |window: Window| {
        let (segment, doc) = window.address;
        let id = segments[segment].segment.ids()?.read(doc, &mut Vec::new())?.to_owned();
        let snippets =
            Vec::from_iter((options.snippets > 0).then(|| window.snippet(stage)).transpose()?);
        let parts = if options.explains { window.parts(stage) } else { Vec::new() };
        Ok(Hit { id, score: window.score, snippets, parts })
    };
    best_windows(stage, best, size, (each, depth))?
        .into_iter()
        .skip(options.offset)
        .map(hit)
        .collect()
}

fn show(
    selectors: &[Selector<'_>],
    weights: &[f64],
    ranking: &[(f64, Address)],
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
        hits.push(Hit { id, score, snippets: Vec::new(), parts: Vec::new() });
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
