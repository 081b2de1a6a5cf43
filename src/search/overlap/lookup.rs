//! Finds seeds through the index, as phrases.
//!
//! A phrase costs about as much as its rarest word has postings, so the seeds are put on the rare
//! words, by a shortest path over the windows. One rare word settles all the windows around it.

use std::ops::Range;

use super::grow::{Finds, Grower, Search, Seed};
use crate::error::Result;
use crate::search::clause::{SegmentClause, Want};

/// More words than this make a phrase no quicker to find.
const MAX_SEED_WORDS: usize = 8;
/// How far before the end of its first window a seed may start.
const MAX_CHOICES: usize = 16;

/// Estimates the microseconds that a phrase takes in a segment.
struct Costs {
    blocks: f32,
    per_block: f32,
}

impl Costs {
    fn new(search: &Search<'_>) -> Costs {
        let segment = &search.live.segment;
        let blocks = segment.header().blocks() as f32;
        Costs { blocks, per_block: 0.05 + segment.text_len() as f32 / blocks / 8000.0 }
    }

    /// `occurrences` are those of each of its words.
    fn of(&self, occurrences: &[f32]) -> f32 {
        let (mut rarest, mut second) = (f32::MAX, f32::MAX);
        for &count in occurrences {
            (rarest, second) = (rarest.min(count), second.min(rarest.max(count)));
        }
        // Words that stand together in one text do so in others far more often than by chance.
        let share_scanned = (second / self.blocks).min(1.0).sqrt();
        2.0 + 0.01 * rarest + self.per_block * rarest.min(self.blocks) * share_scanned
    }
}

/// The cheapest seeds, unless they would take more microseconds than `budget`.
pub(super) fn plan(search: &Search<'_>, mut budget: f32) -> Option<Vec<Seed>> {
    let (costs, window, mut seeds) = (Costs::new(search), search.min_words, Vec::new());
    for run in search.runs() {
        let sets = run.clone().filter_map(|word| search.set(word));
        let occurrences: Vec<f32> = sets.map(|set| set.occurrences() as f32).collect();
        let windows = run.len() - window + 1;
        // For each window, the cost of it and of all after it, and its seed.
        let mut best: Vec<(f32, Range<usize>)> = vec![(0.0, 0..0); windows];
        for first in (0..windows).rev() {
            let end = first + window;
            let choices = (end - window.min(MAX_CHOICES)..end).map(|start| {
                let seed = start..end.min(start + MAX_SEED_WORDS);
                let rest = best.get(start + 1).map_or(0.0, |rest| rest.0);
                (costs.of(&occurrences[seed.clone()]) + rest, seed)
            });
            best[first] = choices.min_by(|a, b| a.0.total_cmp(&b.0))?;
            if best[first].0 > budget {
                return None;
            }
        }
        budget -= best[0].0;
        let mut first = 0;
        while let Some((_, seed)) = best.get(first) {
            let words = run.start + seed.start..run.start + seed.end;
            seeds.push(Seed { first_window: run.start + first, words });
            first = seed.start + 1;
        }
    }
    Some(seeds)
}

pub(super) fn run(search: &Search<'_>, seeds: &[Seed]) -> Result<Vec<Finds>> {
    let (live, query) = (search.live, search.plan.query);
    let documents = live.segment.documents()?;
    query.context.share(&Vec::from_iter(seeds.chunks(32)), |seeds| {
        let mut grower = Grower::new(search)?;
        for seed in *seeds {
            let slots = seed.words.clone().filter_map(|word| search.set(word).cloned()).collect();
            let (clause, mut outcome) = (SegmentClause::of_words(live, query, slots), Ok(()));
            clause.scan(&clause.nominate()?, Want::All, |doc, spans| {
                if outcome.is_ok() {
                    outcome = documents.coded(doc).and_then(|text| {
                        spans.iter().try_for_each(|span| grower.grow(seed, doc, &text, span.end))
                    });
                }
            })?;
            outcome?;
        }
        Ok(grower.finds)
    })
}
