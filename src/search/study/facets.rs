//! Counts the values of a field among the selected documents.

use std::cmp::Reverse;

use foldhash::HashMap;
use serde::Serialize;

use super::grouper::{BATCH, Grouper};
use crate::error::Result;
use crate::search::fields::Key;
use crate::search::select::Selector;
use crate::segment::{Codes, Doc};

/// The commonest values of a field among the matches, in a [`Page`](crate::Page).
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Facet {
    /// The field, as it was named.
    pub name: String,
    /// The commonest first. Equally common ones are in the order of their code points.
    pub values: Vec<FacetValue>,
}

/// One value of a [`Facet`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct FacetValue {
    /// The value, named as a [`Group`](crate::Group) would be.
    pub value: String,
    /// The matching documents that have it.
    pub documents: u64,
}

/// A facet over the segments so far.
pub(in crate::search) struct FacetCounter<'a> {
    key: Key<'a>,
    /// The most values to give.
    most: usize,
    counts: HashMap<String, u64>,
}

impl<'a> FacetCounter<'a> {
    pub(in crate::search) fn new(key: Key<'a>, most: usize) -> FacetCounter<'a> {
        FacetCounter { key, most, counts: HashMap::default() }
    }

    /// Adds the sorted `docs`. If their segment `is_alone`, only its commonest values are spelled out.
    pub(in crate::search) fn add(
        &mut self,
        selector: &Selector<'a>,
        docs: &[Doc],
        is_alone: bool,
    ) -> Result<()> {
        let (segment, query) = (&selector.live.segment, selector.plan.query);
        let mut grouper = Grouper::new(segment, query, self.key, docs.len() as u64)?;
        let (mut counts, mut met, mut groups) = (Vec::<u32>::new(), Vec::new(), Codes::default());
        for docs in docs.chunks(BATCH) {
            grouper.groups(docs, &mut groups)?;
            counts.resize(grouper.len(), 0);
            for &group in &groups.codes {
                counts[group as usize] += 1;
                if counts[group as usize] == 1 && group > 0 {
                    met.push(group);
                }
            }
        }
        if is_alone && (1..met.len()).contains(&self.most) {
            // Ties are kept for their names to settle, unless their numbers do.
            let tie = u32::from(grouper.is_sorted());
            let order = |group: &u32| (Reverse(counts[*group as usize]), tie * group);
            let last = order(met.select_nth_unstable_by_key(self.most - 1, order).1);
            met.retain(|group| order(group) <= last);
        }
        for group in met {
            let name = grouper.name(group)?.unwrap_or_default();
            *self.counts.entry(name).or_default() += u64::from(counts[group as usize]);
        }
        Ok(())
    }

    pub(in crate::search) fn finish(self) -> Facet {
        let mut all = Vec::from_iter(self.counts.into_iter().map(|it| (Reverse(it.1), it.0)));
        all.sort_unstable();
        let first = all.into_iter().take(self.most);
        let values = first.map(|(count, value)| FacetValue { value, documents: count.0 }).collect();
        Facet { name: self.key.typed.to_owned(), values }
    }
}
