//! A model's steps in their order: a first ranking, feedback, a second one, and smoothing.

use std::borrow::Cow;

use foldhash::HashMap;

use super::lexicon::Lexicon;
use super::stage::{ScorePart, Stage, sort};
use super::{feedback, smoothing};
use crate::error::Result;
use crate::query::Query;
use crate::search::options::SearchOptions;
use crate::search::plan::Plan;
use crate::search::rank::Address;
use crate::search::settings::Model;
use crate::segment::LiveSegment;

/// The query as the model reads it.
pub(in crate::search) fn adapted<'a>(query: &'a Query, options: &SearchOptions) -> Cow<'a, Query> {
    let mut query = Cow::Borrowed(query);
    if options.model == Model::Best {
        query.to_mut().matching.drops_function_words = true;
    }
    query
}

pub(in crate::search) struct Ranker<'a> {
    segments: &'a [LiveSegment],
    /// That of the query with its feedback.
    pub stage: Stage<'a>,
    /// What smoothing has added to each of the best documents.
    gains: HashMap<Address, f64>,
}

impl<'a> Ranker<'a> {
    /// `query` has been [`adapted`].
    pub fn new(
        segments: &'a [LiveSegment],
        query: &'a Query,
        options: &'a SearchOptions,
    ) -> Result<Self> {
        let mut stage = Stage::new(segments, Plan::new(segments, query)?, options)?;
        let total: f64 = stage.plan.mentions.iter().map(|it| it.1).sum();
        if let Some(settings) = stage.recipe.feedback.filter(|_| total > 0.0) {
            let (lexicon, best) =
                (Lexicon::new(segments, query), stage.rank(settings.documents, 0)?);
            let choose =
                if options.model == Model::Best { feedback::centroid } else { feedback::rm3 };
            let mut words = choose(&lexicon, query, &best, &settings)?;
            words.iter_mut().for_each(|word| word.1 *= 1.0 - settings.weight);
            words.retain(|word| word.1 > 0.0);
            let plan = Plan::expanded(segments, query, settings.weight / total, &words)?;
            stage = Stage::new(segments, plan, options)?;
        }
        Ok(Ranker { segments, stage, gains: HashMap::default() })
    }

    /// The best `depth` documents, which is one at least, for pages of `k`.
    pub fn rank(&mut self, depth: usize, k: usize) -> Result<Vec<(f64, Address)>> {
        let (mut ranking, share) = (self.stage.rank(depth, k)?, self.stage.recipe.smoothing);
        if share > 0.0 && !self.stage.plan.mentions.is_empty() {
            let lexicon = Lexicon::new(self.segments, self.stage.plan.query);
            let gains = smoothing::gains(&lexicon, &ranking, share)?;
            for ((score, address), gain) in ranking.iter_mut().zip(gains) {
                *score += gain;
                self.gains.insert(*address, gain);
            }
            sort(&mut ranking);
        }
        ranking.truncate(depth);
        Ok(ranking)
    }

    /// The parts of the scores of the documents on a page of the ranking.
    pub fn explain(
        &self,
        addresses: &[Address],
        page: &SearchOptions,
    ) -> Result<Vec<Vec<ScorePart>>> {
        let mut all = vec![Vec::new(); addresses.len()];
        self.stage.parts(
            addresses,
            self.stage.rescored(page.k).saturating_sub(page.offset),
            &mut |place, reason, score| all[place].push(self.stage.part(reason, score)),
        )?;
        for (parts, address) in all.iter_mut().zip(addresses) {
            let part = |&score| ScorePart { clause: "similar documents".to_owned(), score };
            parts.extend(self.gains.get(address).map(part));
        }
        Ok(all)
    }

    /// The scores of those of these documents that the query selects.
    pub fn scores(&mut self, mut addresses: Vec<Address>) -> Result<Vec<(f64, Address)>> {
        if self.stage.recipe.smoothing > 0.0 {
            self.rank(1, 1)?;
        }
        addresses.sort_unstable();
        addresses.dedup();
        let mut selected = Vec::new();
        for group in addresses.chunk_by(|a, b| a.0 == b.0) {
            let (segment, mut docs) = (group[0].0, Vec::from_iter(group.iter().map(|it| it.1)));
            self.stage.selectors[segment].keep(&mut docs)?;
            selected.extend(docs.into_iter().map(|doc| (segment, doc)));
        }
        let gain = |&address: &Address| (self.gains.get(&address).copied().unwrap_or(0.0), address);
        let mut all = Vec::from_iter(selected.iter().map(gain));
        self.stage.parts(&selected, usize::MAX, &mut |place, _, score| all[place].0 += score)?;
        Ok(all)
    }
}
