//! One ranking of one plan: by its postings, and then by the text of the best documents.

use std::cmp::Ordering;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::field_weights::{FieldWeights, counts};
use super::proximity;
use super::recipe::Recipe;
use crate::error::Result;
use crate::search::options::SearchOptions;
use crate::search::plan::Plan;
use crate::search::rank::{self, Address, Collection, Likelihood, Model, Scorer, TopK, to_float};
use crate::search::select::Selector;
use crate::search::settings;
use crate::segment::{Doc, LiveSegment};

/// At least so many documents are scored by their text.
const RESCORED: usize = 1000;

/// What one clause, or something else that a model weighs, adds to the score of a [`Hit`](crate::Hit).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ScorePart {
    /// The clause as it was typed or as feedback added it, or some words that say what else it is.
    pub clause: String,
    /// What it adds.
    pub score: f64,
}

/// What a part of a score is for. Numbers are those of the plan's clauses.
#[derive(Clone, Copy)]
pub(super) enum Reason {
    Clause(usize),
    /// Two words in order (0), or near each other (1).
    Pair([usize; 2], usize),
    Early(usize),
}

/// Takes a part of the score of the document at some place in a list.
type Add<'v> = dyn FnMut(usize, Reason, f64) + 'v;

pub(in crate::search) struct Stage<'a> {
    pub plan: Arc<Plan<'a>>,
    pub selectors: Vec<Selector<'a>>,
    /// For each clause, its idf times its weight in the query.
    pub weights: Vec<f64>,
    pub(super) recipe: Recipe,
    collection: Collection,
    likelihood: Option<Likelihood>,
    fields: FieldWeights<'a>,
}

/// The better document first, and of equals the earlier.
fn order(a: &(f64, Address), b: &(f64, Address)) -> Ordering {
    b.0.total_cmp(&a.0).then(a.1.cmp(&b.1))
}

pub(super) fn sort(ranking: &mut [(f64, Address)]) {
    ranking.sort_unstable_by(order);
}

/// The matches of a clause in a segment's live documents.
fn occurrences(selector: &Selector<'_>, clause: usize) -> Result<u64> {
    let clause = &selector.clauses[clause];
    match clause.whole_terms().filter(|_| selector.live.deleted.is_empty()) {
        Some(words) => Ok(words.occurrences()),
        None => Ok(counts(clause, &clause.nominate()?)?.into_iter().map(u64::from).sum()),
    }
}

impl<'a> Stage<'a> {
    pub(super) fn new(
        segments: &'a [LiveSegment],
        plan: Arc<Plan<'a>>,
        options: &'a SearchOptions,
    ) -> Result<Stage<'a>> {
        let (recipe, mut selectors) = (Recipe::of(options), Selector::all(&plan, segments)?);
        let (collection, weights) = rank::weights(&plan, &mut selectors, &recipe.bm25, None)?;
        let mut likelihood = None;
        if options.model == settings::Model::QueryLikelihood {
            let mut clauses = Vec::from_iter(plan.clauses.iter().map(|it| (it.weight, 0)));
            for clause in plan.positive() {
                clauses[clause].1 =
                    selectors.iter().map(|it| occurrences(it, clause)).sum::<Result<_>>()?;
            }
            likelihood = Some(Likelihood { mu: options.mu.unwrap_or(1000.0), clauses });
        }
        let fields = FieldWeights::new(segments, &plan, &options.field_weights)?;
        Ok(Stage { plan, selectors, weights, recipe, collection, likelihood, fields })
    }

    /// How many documents are scored by their text for pages of `k`. It is the same for each page.
    pub(super) fn rescored(&self, k: usize) -> usize {
        if self.recipe.reads_text() { k.max(RESCORED) } else { 0 }
    }

    /// The best `depth` documents, which is one at least, or all that are rescored.
    pub(super) fn rank(&mut self, depth: usize, k: usize) -> Result<Vec<(f64, Address)>> {
        let rescored = self.rescored(k);
        let mut ranking = match self.plan.root {
            None => Vec::new(),
            _ if self.fields.is_empty() => self.rank_by_postings(depth.max(rescored))?,
            _ => self.rank_every_match(depth.max(rescored))?,
        };
        // Their scores only rise, and so they stay ahead of the rest.
        let best = Vec::from_iter(ranking.iter().take(rescored).map(|it| it.1));
        self.each_segment(&best, Stage::text_parts, &mut |place, _, score| {
            ranking[place].0 += score
        })?;
        sort(&mut ranking[..best.len()]);
        Ok(ranking)
    }

    fn rank_by_postings(&mut self, depth: usize) -> Result<Vec<(f64, Address)>> {
        let (plan, selectors, mut best) = (&self.plan, &mut self.selectors, TopK::new(depth));
        match &self.likelihood {
            Some(model) => rank::rank(plan, selectors, (model, None), rank::everywhere, &mut best),
            None => {
                rank::rank(plan, selectors, (&self.recipe.bm25, None), rank::everywhere, &mut best)
            }
        }?;
        let scaled = |(score, address)| (self.recipe.words * to_float(score), address);
        Ok(best.into_ranking().into_iter().map(scaled).collect())
    }

    /// The postings have no bounds for weighted fields.
    fn rank_every_match(&mut self, depth: usize) -> Result<Vec<(f64, Address)>> {
        let mut ranking = Vec::new();
        for segment in 0..self.selectors.len() {
            self.selectors[segment].scan(None)?;
            let (docs, first) = (self.selectors[segment].documents()?, ranking.len());
            ranking.extend(docs.iter().map(|&doc| (0.0, (segment, doc))));
            self.clause_parts(segment, &docs, &mut |place, _, score| {
                ranking[first + place].0 += score
            })?;
            if ranking.len() > depth {
                ranking.select_nth_unstable_by(depth, order);
                ranking.truncate(depth);
            }
        }
        sort(&mut ranking);
        Ok(ranking)
    }

    /// Gives `add` every part of the scores of some distinct documents that are selected, of
    /// which the first `rescored` are scored by their text too.
    pub(super) fn parts(
        &self,
        addresses: &[Address],
        rescored: usize,
        add: &mut Add<'_>,
    ) -> Result<()> {
        self.each_segment(addresses, Stage::clause_parts, add)?;
        self.each_segment(&addresses[..rescored.min(addresses.len())], Stage::text_parts, add)
    }

    pub(super) fn part(&self, reason: Reason, score: f64) -> ScorePart {
        let name = |clause: usize| &self.plan.clauses[clause].clause;
        let clause = match reason {
            Reason::Clause(clause) => name(clause).to_string(),
            Reason::Pair([a, b], 0) => format!("{} before {}", name(a), name(b)),
            Reason::Pair([a, b], _) => format!("{} near {}", name(a), name(b)),
            Reason::Early(clause) => format!("{} at the start", name(clause)),
        };
        ScorePart { clause, score }
    }

    fn each_segment(
        &self,
        addresses: &[Address],
        parts: impl Fn(&Self, usize, &[Doc], &mut Add<'_>) -> Result<()>,
        add: &mut Add<'_>,
    ) -> Result<()> {
        let mut order = Vec::from_iter(addresses.iter().copied().zip(0..));
        order.sort_unstable();
        order.chunk_by(|a, b| a.0.0 == b.0.0).try_for_each(|group| {
            let docs = Vec::from_iter(group.iter().map(|it| it.0.1));
            parts(self, group[0].0.0, &docs, &mut |place, reason, score| {
                add(group[place].1, reason, score)
            })
        })
    }

    fn clause_parts(&self, segment: usize, docs: &[Doc], add: &mut Add<'_>) -> Result<()> {
        let selector = &self.selectors[segment];
        let lengths = selector.live.segment.lengths()?;
        for clause in self.plan.positive() {
            self.plan.query.context.check_deadline()?;
            let (plain, weight) = (counts(&selector.clauses[clause], docs)?, self.weights[clause]);
            let weighted = self.fields.counts(selector, clause, docs, &plain)?;
            let likelihood =
                self.likelihood.as_ref().map(|it| it.scorer(self.collection, clause, weight));
            for (place, &doc) in docs.iter().enumerate().filter(|it| plain[it.0] > 0) {
                let words = lengths.words(doc);
                let score = match likelihood {
                    Some(scorer) => to_float(scorer.score(plain[place], words)),
                    None => {
                        weight
                            * self.recipe.bm25.saturation(
                                weighted[place],
                                self.fields.length(segment, doc, words),
                            )
                    }
                };
                add(place, Reason::Clause(clause), self.recipe.words * score);
            }
        }
        Ok(())
    }

    fn text_parts(&self, segment: usize, docs: &[Doc], add: &mut Add<'_>) -> Result<()> {
        let (selector, Recipe { bm25, pairs, early, .. }) = (&self.selectors[segment], self.recipe);
        let (file, plan) = (&selector.live.segment, &self.plan);
        let (lengths, idf) =
            (file.lengths()?, |it: usize| self.weights[it] / plan.clauses[it].weight);
        for (pair, weight) in
            proximity::pairs(plan).into_iter().filter(|_| self.recipe.reads_text())
        {
            plan.query.context.check_deadline()?;
            let weight = weight * (idf(pair[0]) + idf(pair[1]));
            proximity::count(selector, pair, docs, |doc, counts| {
                let length = self.fields.length(segment, doc, lengths.words(doc));
                for kind in (0..2).filter(|&kind| counts[kind] > 0) {
                    let score = pairs[kind] * weight * bm25.saturation(counts[kind].into(), length);
                    add(docs.partition_point(|&it| it < doc), Reason::Pair(pair, kind), score);
                }
            })?;
        }
        let words = plan.mentions.iter().filter(|_| early.1 > 0);
        let words = Vec::from_iter(
            words.filter_map(|it| Some((it, &selector.clauses[it.0].only_slot()?.tokens))),
        );
        let (documents, mut first) = (file.documents()?, Vec::new());
        for (place, &doc) in docs.iter().enumerate().filter(|_| !words.is_empty()) {
            first.clear();
            first.extend(documents.coded(doc)?.words().take(early.1).map(|word| word.rank));
            for &(&(clause, weight), tokens) in &words {
                if first.iter().any(|&rank| tokens.contains(rank)) {
                    add(place, Reason::Early(clause), early.0 * weight * idf(clause));
                }
            }
        }
        Ok(())
    }
}
