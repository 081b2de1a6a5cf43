//! Ranks a lone phrase without scanning most of its candidates.
//!
//! The counts of its words limit its score in each. The candidates with the highest limits are
//! scanned first, and then only those whose limits reach the scores that these gave.

use super::collector::Collector;
use super::model::{Score, Scorer};
use crate::error::Result;
use crate::search::select::Selector;
use crate::segment::{Doc, List, Postings};
use crate::simd;

/// `bounding` are lists whose counts those of the lone `clause` cannot exceed.
pub(super) fn rank<C: Collector>(
    (segment, selector): (usize, &mut Selector<'_>),
    clause: usize,
    bounding: &[List<'_>],
    scorer: impl Scorer,
    collector: &mut C,
) -> Result<()> {
    let (mut docs, lengths) = (selector.nominate(clause)?, selector.live.segment.lengths()?);
    let mut scan = |docs: &[Doc], collector: &mut C| -> Result<()> {
        for (doc, count) in selector.clauses[clause].counts(docs)? {
            let score = scorer.score(count, lengths.words(doc));
            if score >= collector.threshold() && selector.passes(doc)? {
                collector.offer(score, (segment, doc));
            }
        }
        collector.settle();
        Ok(())
    };
    let mut wanted = collector.capacity().saturating_mul(6);
    if docs.len() / 3 <= wanted {
        return scan(&docs, collector);
    }
    let mut most = vec![u32::MAX; docs.len()];
    let mut limits: Vec<Score> = simd::dispatch(
        #[inline(always)]
        || {
            for list in bounding {
                let counts = Postings::from(*list).counts(&docs);
                most.iter_mut().zip(&counts).for_each(|(most, &count)| *most = count.min(*most));
            }
            docs.iter()
                .zip(&most)
                .map(|(&doc, &most)| scorer.score(most.max(1), lengths.words(doc)))
                .collect()
        },
    );
    let mut taken = Vec::new();
    while !docs.is_empty() {
        let cut = match docs.len() > 2 * wanted {
            true => *limits.clone().select_nth_unstable(docs.len() - wanted).1,
            false => 0,
        };
        let mut kept = 0;
        taken.clear();
        for place in 0..docs.len() {
            let (doc, limit) = (docs[place], limits[place]);
            if limit >= cut.max(collector.threshold()) {
                taken.push(doc);
            }
            (docs[kept], limits[kept]) = (doc, limit);
            kept += usize::from((collector.threshold()..cut).contains(&limit));
        }
        docs.truncate(kept);
        limits.truncate(kept);
        scan(&taken, collector)?;
        // If the likeliest candidates did not fill the ranking, nearly all will be needed.
        wanted = if collector.is_full() { 8 * wanted } else { docs.len() };
    }
    Ok(())
}
