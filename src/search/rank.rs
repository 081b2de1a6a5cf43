//! Ranked search: gathers the statistics of the whole database, then ranks segment by segment.

use std::cell::RefCell;

use serde::Serialize;
use smallvec::SmallVec;

use super::best::Best;
use super::best_first;
use super::bm25::{self, Scorer};
use super::boolean::Boolean;
use super::leaf::Leaf;
use super::options::SearchOptions;
use super::plan::{Expr, Plan};
use super::sieve::Sieve;
use super::snippet::{self, Snippet};
use super::statistics;
use super::top_k::{Filter, Ranker, ScoredList};
use crate::error::Result;
use crate::query::Query;
use crate::segment::{Doc, LiveSegment, OwnedList};

/// A document that [`Database::search`](crate::Database::search) found.
///
/// ```
/// # use densetext::{Document, Query, SearchOptions, Writer};
/// # let dir = tempfile::tempdir().unwrap();
/// # let mut writer = Writer::create(dir.path().join("db"))?;
/// writer.add(Document::new("d1").with_text("text", "otter and heron"))?;
/// writer.add(Document::new("d2").with_text("text", "otter and mink"))?;
/// let db = writer.commit()?;
///
/// let hits = db.search(&Query::parse("otter mink")?, &SearchOptions::new())?;
/// assert_eq!([&hits[0].id, &hits[1].id], ["d2", "d1"]);
/// assert!(hits[0].score > hits[1].score);
/// # Ok::<(), densetext::Error>(())
/// ```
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

/// The clauses in one segment, and the postings that have been worked out for them.
pub(super) struct Part<'a> {
    pub(super) live: &'a LiveSegment,
    pub(super) leaves: Vec<Leaf<'a>>,
    pub(super) scanned: Vec<Option<OwnedList>>,
}

impl<'a> Part<'a> {
    pub(super) fn all(segments: &'a [LiveSegment], plan: &Plan<'a>) -> Result<Vec<Part<'a>>> {
        let mut parts = Vec::with_capacity(segments.len());
        for live in segments {
            parts.push(Part {
                live,
                leaves: plan.leaves(live)?,
                scanned: plan.clauses.iter().map(|_| None).collect(),
            });
        }
        Ok(parts)
    }
}

pub(crate) fn search(
    segments: &[LiveSegment],
    query: &Query,
    options: &SearchOptions,
) -> Result<Vec<Hit>> {
    options.check()?;
    let plan = Plan::new(segments, query)?;
    let Some(root) = plan.root.as_ref().filter(|_| options.k > 0) else {
        return Ok(Vec::new());
    };
    let mut parts = Part::all(segments, &plan)?;
    let (weights, mean_length) =
        statistics::weights(&plan, &mut parts, options.statistics.as_deref())?;
    let scorer = |clause: usize| Scorer::new(weights[clause], options.k1, options.b, mean_length);

    let mut best = Best::new(options.k.saturating_add(options.offset));
    for (segment, part) in parts.iter_mut().enumerate() {
        part.rank(&plan, root, segment, &scorer, &mut best)?;
    }
    if !best.is_full() && matches_without_clause(root) {
        offer_unscored(query, &parts, root, &mut best)?;
    }
    let mut ranking = best.into_ranking();
    ranking.drain(..options.offset.min(ranking.len()));

    for &(_, (segment, doc)) in &ranking {
        segments[segment].segment.ids()?.prefetch(doc);
    }
    let mut hits = Vec::with_capacity(ranking.len());
    for &(score, (segment, doc)) in &ranking {
        hits.push(Hit {
            id: segments[segment].segment.ids()?.get(doc)?,
            score: bm25::to_float(score),
            snippets: Vec::new(),
        });
    }
    if options.snippets > 0 {
        let mut order: Vec<usize> = (0..hits.len()).collect();
        order.sort_unstable_by_key(|&hit| ranking[hit].1);
        for group in order.chunk_by(|&a, &b| ranking[a].1.0 == ranking[b].1.0) {
            let docs: Vec<Doc> = group.iter().map(|&hit| ranking[hit].1.1).collect();
            let part = &parts[ranking[group[0]].1.0];
            let snippets =
                snippet::for_documents(&plan, part.live, &part.leaves, &weights, &docs, options)?;
            group.iter().zip(snippets).for_each(|(&hit, snippets)| hits[hit].snippets = snippets);
        }
    }
    Ok(hits)
}

pub(super) fn scan(leaf: &Leaf<'_>, docs: &[Doc]) -> Result<OwnedList> {
    Ok(OwnedList::new(leaf.counts(docs)?, &leaf.live.segment.lengths()?))
}

/// Whether a document can match that holds no clause at all, as in `a OR NOT b`.
fn matches_without_clause(expr: &Expr) -> bool {
    let Expr::Group(group) = expr else { return false };
    match group.required.is_empty() {
        true => group.optional.is_empty() || group.optional.iter().any(matches_without_clause),
        false => group.required.iter().all(matches_without_clause),
    }
}

/// Fills the ranking up with matching documents that have no score.
fn offer_unscored(query: &Query, parts: &[Part<'_>], root: &Expr, best: &mut Best) -> Result<()> {
    let scored: foldhash::HashSet<_> = best.addresses().collect();
    for (segment, part) in parts.iter().enumerate() {
        let mut docs =
            Boolean { live: part.live, leaves: &part.leaves }.matching(root)?.into_sorted();
        Sieve::new(&part.live.segment, query)?.keep(&mut docs, |doc| doc)?;
        for address in
            docs.into_iter().map(|doc| (segment, doc)).filter(|address| !scored.contains(address))
        {
            best.offer(0, address);
        }
    }
    Ok(())
}

impl Part<'_> {
    /// Works out the postings that the index lacks, in the documents that may hold the rarest few
    /// of the `required` clauses. The ranker requires them all.
    fn scan_clauses(&mut self, plan: &Plan<'_>, mut required: SmallVec<[usize; 8]>) -> Result<()> {
        const MAX_NARROWING: usize = 8;
        let mut is_sorted = false;
        for clause in plan.positive() {
            let leaf = &self.leaves[clause];
            if leaf.indexed().is_some() || self.scanned[clause].is_some() {
                continue;
            }
            if !std::mem::replace(&mut is_sorted, true) {
                required.sort_by_key(|&other| self.leaves[other].estimate());
            }
            let mut docs = leaf.nominate()?;
            for &other in required.iter().filter(|&&other| other != clause).take(MAX_NARROWING) {
                self.leaves[other].narrow(&mut docs)?;
            }
            self.scanned[clause] = Some(scan(leaf, &docs)?);
        }
        Ok(())
    }

    fn rank(
        &mut self,
        plan: &Plan<'_>,
        root: &Expr,
        segment: usize,
        scorer: &impl Fn(usize) -> Scorer,
        best: &mut Best,
    ) -> Result<()> {
        if let Expr::Leaf(clause) = *root
            && self.scanned[clause].is_none()
            && let Some(bounding) = self.leaves[clause].bounding_lists()
        {
            return best_first::rank(
                &self.leaves[clause],
                &bounding,
                scorer(clause),
                segment,
                best,
            );
        }
        let (required, optional, excluded): (&[Expr], &[Expr], &[Expr]) = match root {
            Expr::Leaf(_) => (std::slice::from_ref(root), &[], &[]),
            Expr::Group(group) => (&group.required, &group.optional, &group.excluded),
        };
        let leaf_of =
            |member: &Expr| if let Expr::Leaf(index) = *member { Some(index) } else { None };
        let mut required_leaves: SmallVec<[usize; 8]> =
            required.iter().filter_map(leaf_of).collect();
        required_leaves.sort_unstable();
        self.scan_clauses(plan, required_leaves.clone())?;
        let is_required = |clause| required_leaves.binary_search(&clause).is_ok();
        let mut lists = Vec::with_capacity(self.leaves.len());
        for clause in plan.positive() {
            let list = match self.leaves[clause].indexed() {
                Some(slot) => slot.postings(&self.live.segment)?,
                None => self.scanned[clause].as_ref().map(OwnedList::list).unwrap_or_default(),
            };
            lists.push(ScoredList { list, scorer: scorer(clause), required: is_required(clause) });
        }

        // The lists alone settle a flat query. A nested one is checked on the few documents
        // that score well enough.
        let deciding = if required.is_empty() { optional } else { required };
        let is_flat = deciding.iter().chain(excluded).all(|member| matches!(member, Expr::Leaf(_)));
        let boolean = Boolean { live: self.live, leaves: &self.leaves };
        let sieve = RefCell::new(Sieve::new(&self.live.segment, plan.query)?);
        let filter = |docs: &mut Vec<Doc>| {
            self.live.keep_live(docs);
            if is_flat { boolean.drop_all(excluded, docs) } else { boolean.keep(root, docs) }?;
            sieve.borrow_mut().keep(docs, |doc| doc)
        };
        let needs_filter = !is_flat
            || !excluded.is_empty()
            || !self.live.deleted.is_empty()
            || !plan.query.filters.is_empty();
        let (documents, lengths) =
            (self.live.segment.header().documents, self.live.segment.lengths()?);
        let filter = needs_filter.then_some(&filter as &Filter<'_>);
        Ranker { query: plan.query, segment, documents, lengths, filter, best }.rank(lists)
    }
}
