//! Moves the score of each of the best documents towards those of the most similar among them.

use super::feedback::{LEAD_WORDS, keep_heaviest, unit_vector};
use super::lexicon::Lexicon;
use crate::error::Result;
use crate::search::rank::Address;

/// The documents that are smoothed, the terms that each is compared by, and its neighbours.
const DOCUMENTS: usize = 100;
const TERMS: usize = 50;
const NEIGHBOURS: usize = 5;

/// What each of the first documents of `ranking` gains if `share` of its score is its neighbours'.
pub(super) fn gains(
    lexicon: &Lexicon<'_>,
    ranking: &[(f64, Address)],
    share: f64,
) -> Result<Vec<f64>> {
    let pool = &ranking[..ranking.len().min(DOCUMENTS)];
    let mut postings = Vec::new();
    for (place, &(_, address)) in pool.iter().enumerate() {
        let mut own = unit_vector(lexicon, lexicon.vector(address, LEAD_WORDS)?)?;
        keep_heaviest(&mut own, TERMS);
        postings.extend(own.into_iter().map(|(entry, weight)| (entry.term.hash, place, weight)));
    }
    postings.sort_unstable_by_key(|it| (it.0, it.1));
    let mut cosines = vec![vec![0.0; pool.len()]; pool.len()];
    for holders in postings.chunk_by(|a, b| a.0 == b.0).filter(|it| it.len() > 1) {
        for &(_, place, weight) in holders {
            holders.iter().for_each(|other| cosines[place][other.1] += weight * other.2);
        }
    }
    let gain = |(place, row): (usize, Vec<f64>)| {
        let mut others = Vec::from_iter(row.into_iter().zip(0..).filter(|it| it.1 != place));
        others.sort_by(|a, b| b.0.total_cmp(&a.0));
        others.truncate(NEIGHBOURS);
        let total: f64 = others.iter().map(|it| it.0).sum();
        let pull: f64 = others.iter().map(|it| it.0 * (pool[it.1].0 - pool[place].0)).sum();
        if total > 0.0 { share * pull / total } else { 0.0 }
    };
    Ok(cosines.into_iter().enumerate().map(gain).collect())
}
