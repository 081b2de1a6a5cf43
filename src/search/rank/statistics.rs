//! What a model needs to know of the whole collection: its size, and how common a query's words are.

use std::ops::AddAssign;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::model::{Collection, Model};
use crate::error::{Error, Result};
use crate::query::Query;
use crate::search::plan::Plan;
use crate::search::select::Selector;
use crate::segment::LiveSegment;

/// The numbers that one query's scores depend on. Those of a database's shards add up to the
/// database's: see [`cluster::shards`](crate::cluster::shards).
///
/// They can be sent between processes with serde, if both run the same release.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Statistics {
    documents: u64,
    words: u64,
    /// For each clause of the plan, the document frequency of each word.
    frequencies: Vec<Vec<u64>>,
}

impl AddAssign<&Statistics> for Statistics {
    fn add_assign(&mut self, other: &Statistics) {
        self.documents = self.documents.saturating_add(other.documents);
        self.words = self.words.saturating_add(other.words);
        self.frequencies.resize(self.frequencies.len().max(other.frequencies.len()), Vec::new());
        for (sums, more) in self.frequencies.iter_mut().zip(&other.frequencies) {
            sums.resize(sums.len().max(more.len()), 0);
            sums.iter_mut().zip(more).for_each(|(sum, &more)| *sum = sum.saturating_add(more));
        }
    }
}

impl Statistics {
    pub(crate) fn gather(segments: &[LiveSegment], query: &Query) -> Result<Statistics> {
        let plan = Plan::new(segments, query)?;
        let mut selectors = Selector::all(&plan, segments)?;
        let Collection { documents, words } = size(&selectors);
        let mut all = vec![Vec::new(); plan.clauses.len()];
        for clause in plan.positive() {
            all[clause] = frequencies(&mut selectors, clause)?.into_vec();
        }
        Ok(Statistics { documents, words, frequencies: all })
    }
}

fn size(selectors: &[Selector<'_>]) -> Collection {
    let sum = |of: fn(&LiveSegment) -> u64| selectors.iter().map(|it| of(it.live)).sum();
    Collection { documents: sum(LiveSegment::documents), words: sum(LiveSegment::words) }
}

/// The collection and the weight of each clause in it, by the `given` statistics or else by those
/// of `selectors`.
pub(in crate::search) fn weights(
    plan: &Plan<'_>,
    selectors: &mut [Selector<'_>],
    model: &impl Model,
    given: Option<&Statistics>,
) -> Result<(Collection, Vec<f64>)> {
    let collection = match given {
        None => size(selectors),
        Some(given) if given.frequencies.len() == plan.clauses.len() => {
            Collection { documents: given.documents, words: given.words }
        }
        _ => return Err(Error::Invalid("the statistics were gathered for another query".into())),
    };
    let mut weights = vec![0.0; plan.clauses.len()];
    for clause in plan.positive() {
        // Counting a lone word is also the quickest way to its postings.
        let is_word = || selectors.iter().any(|it| it.clauses[clause].only_slot().is_some());
        let counts = given.is_none() || is_word();
        let own = if counts { frequencies(selectors, clause)? } else { SmallVec::new() };
        let words = given.map_or(&own[..], |given| &given.frequencies[clause]);
        let weight: f64 = words.iter().map(|&frequency| model.weight(collection, frequency)).sum();
        weights[clause] = weight * plan.clauses[clause].weight;
    }
    Ok((collection, weights))
}

/// The number of documents that hold each word of a clause.
fn frequencies(selectors: &mut [Selector<'_>], clause: usize) -> Result<SmallVec<[u64; 8]>> {
    let mut sums = SmallVec::new();
    for selector in selectors {
        let frequencies = selector.clauses[clause].frequencies()?;
        sums.resize(sums.len().max(frequencies.len()), 0);
        sums.iter_mut().zip(frequencies).for_each(|(sum, more)| *sum += u64::from(more));
    }
    Ok(sums)
}
