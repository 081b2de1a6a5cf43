//! BM25F's counts and lengths. Every word counts once, and those of a weighted field the rest.

use std::sync::Arc;

use crate::error::Result;
use crate::query::Clause;
use crate::search::clause::SegmentClause;
use crate::search::fields::{check_searched, field_names};
use crate::search::plan::Plan;
use crate::search::select::Selector;
use crate::segment::{Doc, FieldLengths, LiveSegment};
use crate::value::same_field;

/// The count of a clause in each of the sorted `docs`.
pub(super) fn counts(clause: &SegmentClause<'_>, docs: &[Doc]) -> Result<Vec<u32>> {
    if !clause.must_scan() {
        return Ok(clause.postings().counts(docs));
    }
    let mut holders = docs.to_vec();
    clause.narrow(&mut holders)?;
    let mut found = clause.counts(&holders)?.into_iter().peekable();
    Ok(docs.iter().map(|&doc| found.next_if(|it| it.0 == doc).map_or(0, |it| it.1)).collect())
}

pub(super) struct FieldWeights<'a> {
    /// The fields whose weight is not 1, each with its weight less 1.
    extra: Vec<(&'a str, f64)>,
    /// For each segment, the lengths of those that it has.
    lengths: Vec<Vec<(Arc<FieldLengths>, f64)>>,
    /// The mean length of a document.
    mean: f64,
}

impl<'a> FieldWeights<'a> {
    pub fn new(
        segments: &[LiveSegment],
        plan: &Plan<'_>,
        weights: &'a [(String, f64)],
    ) -> Result<Self> {
        let known = if weights.is_empty() { Vec::new() } else { field_names(segments)? };
        weights.iter().try_for_each(|it| check_searched(&known, &it.0))?;
        let extra =
            Vec::from_iter(weights.iter().filter(|it| it.1 != 1.0).map(|it| (&*it.0, it.1 - 1.0)));
        let check = |step| plan.query.context.check_deadline_at(step);
        let mut lengths = vec![Vec::new(); segments.len()];
        let mut words = segments.iter().map(LiveSegment::words).sum::<u64>() as f64;
        for &(name, weight) in &extra {
            // Whole numbers add up to the same in any segments.
            let mut total = 0;
            for (live, all) in segments.iter().zip(&mut lengths) {
                let fields = (0..).zip(live.segment.field_names()?);
                for (id, _) in fields.filter(|it| it.1.searched && same_field(&it.1.name, name)) {
                    let own = live.field_lengths(id, check)?;
                    total += own.total;
                    all.push((own, weight));
                }
            }
            words += weight * total as f64;
        }
        let documents = segments.iter().map(LiveSegment::documents).sum::<u64>().max(1);
        Ok(FieldWeights { extra, lengths, mean: words / documents as f64 })
    }

    pub fn is_empty(&self) -> bool {
        self.extra.is_empty()
    }

    /// The length of a document of so many `words`, over the mean.
    pub fn length(&self, segment: usize, doc: Doc, words: u32) -> f64 {
        let more = self.lengths[segment]
            .iter()
            .map(|(own, weight)| weight * f64::from(own.each[doc as usize]));
        if self.mean > 0.0 { (f64::from(words) + more.sum::<f64>()) / self.mean } else { 0.0 }
    }

    /// The weighted count of a clause in each of the sorted `docs`, which have the `plain` counts.
    pub fn counts(
        &self,
        selector: &Selector<'_>,
        clause: usize,
        docs: &[Doc],
        plain: &[u32],
    ) -> Result<Vec<f64>> {
        let (query, whole) = (selector.plan.query, &*selector.plan.clauses[clause].clause);
        let searched =
            whole.field.as_ref().map_or(&query.matching.fields[..], std::slice::from_ref);
        let places = Vec::from_iter((0..docs.len()).filter(|&place| plain[place] > 0));
        let holders = Vec::from_iter(places.iter().map(|&place| docs[place]));
        let mut all = Vec::from_iter(plain.iter().copied().map(f64::from));
        for &(name, weight) in &self.extra {
            if searched.is_empty() || searched.iter().any(|own| same_field(own, name)) {
                let within = Clause { field: Some(name.to_owned()), ..whole.clone() };
                let own = counts(&SegmentClause::new(selector.live, query, &within)?, &holders)?;
                places
                    .iter()
                    .zip(own)
                    .for_each(|(&place, count)| all[place] += weight * f64::from(count));
            }
        }
        Ok(all)
    }
}
