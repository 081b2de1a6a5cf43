//! Ranked search: gathers the statistics of the whole database, then ranks segment by segment.

use super::best::Best;
use super::best_first;
use super::bm25::{self, Scorer};
use super::boolean::Boolean;
use super::leaf::Leaf;
use super::phrase::PhrasePlan;
use super::plan::{Expr, Plan};
use super::snippet::{self, Snippet};
use super::top_k::{Filter, Ranker, ScoredList};
use super::word_set::WordSet;
use crate::error::{Error, Result};
use crate::matcher::{Matcher, TokenSet};
use crate::packed::elias_fano::CHUNK;
use crate::query::Query;
use crate::segment::{Doc, LiveSegment, OwnedList};

/// How many hits a search gives, how it scores them, and how it shows them.
#[derive(Clone, Debug)]
pub struct SearchOptions {
    k: usize,
    offset: usize,
    pub(super) snippets: usize,
    pub(super) width: usize,
    k1: f64,
    b: f64,
}

impl Default for SearchOptions {
    fn default() -> SearchOptions {
        SearchOptions { k: 10, offset: 0, snippets: 1, width: 160, k1: 0.9, b: 0.4 }
    }
}

impl SearchOptions {
    /// The ten best hits, each with one snippet of 160 characters, under k1 = 0.9 and b = 0.4.
    pub fn new() -> SearchOptions {
        SearchOptions::default()
    }

    /// The most hits to give.
    #[must_use]
    pub fn k(self, k: usize) -> SearchOptions {
        SearchOptions { k, ..self }
    }

    /// The number of better hits to pass over, for paging.
    #[must_use]
    pub fn offset(self, offset: usize) -> SearchOptions {
        SearchOptions { offset, ..self }
    }

    /// The most snippets for each hit.
    #[must_use]
    pub fn snippets(self, snippets: usize) -> SearchOptions {
        SearchOptions { snippets, ..self }
    }

    /// The most characters in a snippet. One match is always shown whole, however long.
    #[must_use]
    pub fn width(self, width: usize) -> SearchOptions {
        SearchOptions { width, ..self }
    }

    /// BM25's k1, from 0 up: how slowly further matches stop adding to a score.
    #[must_use]
    pub fn k1(self, k1: f64) -> SearchOptions {
        SearchOptions { k1, ..self }
    }

    /// BM25's b, from 0 to 1: how much a document's length counts against it.
    #[must_use]
    pub fn b(self, b: f64) -> SearchOptions {
        SearchOptions { b, ..self }
    }
}

/// A document that a search found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Hit {
    /// The document's id.
    pub id: String,
    /// Its BM25 score.
    pub score: f64,
    /// Passages that show why it matches, the best first. They do not overlap.
    pub snippets: Vec<Snippet>,
}

/// The clauses in one segment, and the postings that have been worked out for them.
struct Part<'a> {
    live: &'a LiveSegment,
    leaves: Vec<Leaf<'a>>,
    scanned: Vec<Option<OwnedList>>,
}

pub(crate) fn search(
    segments: &[LiveSegment],
    query: &Query,
    options: &SearchOptions,
) -> Result<Vec<Hit>> {
    if !(options.k1 >= 0.0 && options.k1.is_finite() && (0.0..=1.0).contains(&options.b)) {
        return Err(Error::Invalid("k1 must be 0 or more, and b must be from 0 to 1".to_owned()));
    }
    let plan = Plan::new(segments, query)?;
    let Some(root) = plan.root.as_ref().filter(|_| options.k > 0) else {
        return Ok(Vec::new());
    };
    let mut parts = Vec::with_capacity(segments.len());
    for live in segments {
        parts.push(Part {
            live,
            leaves: plan.leaves(live)?,
            scanned: plan.clauses.iter().map(|_| None).collect(),
        });
    }
    let documents: u64 = segments.iter().map(LiveSegment::documents).sum();
    let mean_length =
        segments.iter().map(LiveSegment::words).sum::<u64>() as f64 / documents.max(1) as f64;
    let mut weights = vec![0.0; plan.clauses.len()];
    for clause in plan.positive() {
        weights[clause] =
            clause_idf(&mut parts, clause, documents)? * f64::from(plan.clauses[clause].weight);
    }
    let scorer = |clause: usize| Scorer::new(weights[clause], options.k1, options.b, mean_length);

    let mut best = Best::new(options.k.saturating_add(options.offset));
    for (segment, part) in parts.iter_mut().enumerate() {
        part.rank(&plan, root, segment, &scorer, &mut best)?;
    }
    if !best.is_full() && matches_without_clause(root) {
        offer_unscored(&parts, root, &mut best)?;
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

/// The sum of the idf of a clause's words. A phrase with no word counts as one.
fn clause_idf(parts: &mut [Part<'_>], clause: usize, documents: u64) -> Result<f64> {
    let mut frequencies: smallvec::SmallVec<[u64; 8]> = smallvec::SmallVec::new();
    for part in parts {
        let leaf = &part.leaves[clause];
        let slots = leaf.phrases().flat_map(|phrase| &phrase.slots);
        for (index, slot) in
            slots.filter(|slot| !matches!(slot.tokens, TokenSet::AnyWord)).enumerate()
        {
            let frequency = match indexed_frequency(part.live, slot)? {
                Some(frequency) => frequency,
                // The scan for a lone word's frequency gives its postings too.
                None if leaf.only_slot().is_some() => {
                    part.scanned[clause].insert(word_postings(leaf)?).list().len() as u32
                }
                None => scanned_frequency(leaf, slot)?,
            };
            frequencies.resize(frequencies.len().max(index + 1), 0);
            frequencies[index] += u64::from(frequency);
        }
    }
    Ok(frequencies.iter().map(|&frequency| bm25::idf(documents, frequency)).sum())
}

#[inline]
fn indexed_frequency(live: &LiveSegment, slot: &WordSet<'_>) -> Result<Option<u32>> {
    Ok(match slot.terms.as_slice() {
        _ if !slot.is_whole => None,
        [] => Some(0),
        [term] => live.frequency(term),
        _ if live.segment.is_compact() => None,
        _ => Some(live.count_in(&slot.postings(&live.segment)?)),
    })
}

fn scanned_frequency<'a>(leaf: &Leaf<'a>, slot: &WordSet<'a>) -> Result<u32> {
    let word = PhrasePlan::of_slots(&leaf.live.segment, leaf.query, vec![slot.clone()], 0);
    let word = Leaf::of_phrase(leaf.live, leaf.query, word);
    let mut docs = word.nominate()?;
    word.confirm(&mut docs)?;
    Ok(docs.len() as u32)
}

/// The live postings of a lone word that the index cannot answer by itself. A stem often takes
/// a common term whole and some spellings of a rare one, and only the latter needs a scan.
fn word_postings(leaf: &Leaf<'_>) -> Result<OwnedList> {
    let segment = &leaf.live.segment;
    let has_counts = !segment.is_compact() && leaf.query.matcher == Matcher::Auto;
    let Some(slot) = leaf.only_slot().filter(|slot| has_counts && slot.terms.len() > 1) else {
        return scan(leaf, &leaf.nominate()?);
    };
    let mut doubtful = slot.doubtful_documents();
    leaf.live.keep_live(&mut doubtful);
    let mut scanned = leaf.counts(&doubtful)?.into_iter().peekable();
    let (mut doubtful, mut postings, is_live) =
        (doubtful.into_iter().peekable(), Vec::new(), leaf.live.liveness());
    slot.postings(segment)?.for_each(&mut [[0; CHUNK]; 2], |docs, counts| {
        for (&doc, &count) in docs.iter().zip(counts) {
            postings.extend(match doubtful.next_if_eq(&doc) {
                Some(_) => scanned.next_if(|posting| posting.0 == doc),
                None => is_live(doc).then_some((doc, count)),
            });
        }
    });
    Ok(OwnedList::new(postings, &segment.lengths()?))
}

fn scan(leaf: &Leaf<'_>, docs: &[Doc]) -> Result<OwnedList> {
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
fn offer_unscored(parts: &[Part<'_>], root: &Expr, best: &mut Best) -> Result<()> {
    let scored: foldhash::HashSet<_> = best.addresses().collect();
    for (segment, part) in parts.iter().enumerate() {
        let docs = Boolean { live: part.live, leaves: &part.leaves }.matching(root)?.into_sorted();
        for address in
            docs.into_iter().map(|doc| (segment, doc)).filter(|address| !scored.contains(address))
        {
            best.offer(0, address);
        }
    }
    Ok(())
}

impl Part<'_> {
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
        let is_required = |clause| {
            required.iter().any(|member| matches!(member, Expr::Leaf(index) if *index == clause))
        };
        for clause in plan.positive() {
            let leaf = &self.leaves[clause];
            if leaf.indexed().is_none() && self.scanned[clause].is_none() {
                let mut docs = leaf.nominate()?;
                for other in plan.positive().filter(|&other| other != clause && is_required(other))
                {
                    self.leaves[other].narrow(&mut docs)?;
                }
                self.scanned[clause] = Some(scan(leaf, &docs)?);
            }
        }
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
        let filter = |docs: &mut Vec<Doc>| {
            self.live.keep_live(docs);
            if is_flat { boolean.drop_all(excluded, docs) } else { boolean.keep(root, docs) }
        };
        let needs_filter = !is_flat || !excluded.is_empty() || !self.live.deleted.is_empty();
        let (documents, lengths) =
            (self.live.segment.header().documents, self.live.segment.lengths()?);
        let filter = needs_filter.then_some(&filter as &Filter<'_>);
        Ranker { query: plan.query, segment, documents, lengths, filter, best }.rank(lists)
    }
}
