//! Chooses the pairs that get a list, on a sample of the documents.

use std::mem::replace;

use foldhash::HashMap;

use super::lists::Record;
use super::source::Census;
use crate::error::Result;
use crate::{parallel, simd};

/// A term is a *stop term* if it is one word in 2⁹, as some fifty are in English, and *frequent* if
/// it is one in 2¹⁴.
const STOP_SHIFT: u32 = 9;
const FREQUENT_SHIFT: u32 = 14;

/// How a layout chooses its pairs.
struct Rules {
    /// The sample is every document of a small text, and one in this many of a large one.
    step: u64,
    /// A pair of other terms gets a list with counts if it is in this many documents, and in this many
    /// of the sample's, without which its figures would mean little.
    least: (u64, u64),
    /// For the lists with counts, and then for those of frequent terms: the most that there are, and
    /// their size in bits for each word of the text.
    budgets: [(usize, f64); 2],
}

/// By default a list must save about a tenth of a millisecond.
const DEFAULT: Rules = Rules { step: 32, least: (256, 8), budgets: [(1 << 16, 0.6), (2048, 0.25)] };
const FAST: Rules = Rules { step: 1, least: (8, 4), budgets: [(1 << 17, 1.2), (2048, 0.25)] };

/// A pair of frequent terms that is in fewer documents than this is quickly confirmed.
const MIN_UNCOUNTED_DOCUMENTS: u64 = 64;
/// The sample is thinner if it would have more words than this.
const MAX_SAMPLE_WORDS: u64 = 1 << 24;
/// A pair is only counted exactly once its cell in a table of hashes has been met this often.
/// That keeps out the many which come once or twice.
const SIGHTINGS: u8 = 3;

/// A pair gets a list with counts only if it comes this many times as often as chance would have it.
const MIN_ASSOCIATION: f64 = 16.0;

/// Gives some documents, each as the terms of its words. A number that is no term's stands between
/// two fields.
pub(in crate::segment) type SampleJob<'a> = Box<dyn FnOnce() -> Result<Vec<Vec<u32>>> + Send + 'a>;

/// The ids of two terms, the first on top.
pub(super) type Pair = u64;

#[inline(always)]
pub(super) fn pair_of(first: u32, second: u32) -> Pair {
    u64::from(first) << 32 | u64::from(second)
}

/// A number of so many `bits` that depends on all of `pair`.
#[inline(always)]
pub(super) fn hash(pair: Pair, bits: u32) -> u32 {
    ((pair ^ pair >> 27).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - bits)) as u32
}

pub(super) struct Chosen {
    pub(super) pair: Pair,
    pub(super) has_counts: bool,
    /// About how many documents it is in.
    pub(super) documents: u64,
}

/// What the sample shows of a pair.
struct Seen {
    occurrences: u32,
    documents: u32,
    last: u32,
}

/// The flags of a term, and of a pair whose terms both have them, for the two kinds of list.
const KINDS: [u8; 2] = [1, 2];

/// The pairs whose lists are likely to fit, in the order of their ids. The tables take about
/// `memory` at most. `sample` is given a step, and gives the documents whose numbers are its multiples.
pub(super) fn choose<'a, J: Iterator<Item = SampleJob<'a>> + Send>(
    census: &Census<'_>,
    is_fast: bool,
    memory: usize,
    sample: impl FnOnce(usize) -> J,
) -> Result<Vec<Chosen>> {
    let (words, all) = (census.words, census.documents as u64);
    let rules = if is_fast { FAST } else { DEFAULT };
    let most = MAX_SAMPLE_WORDS.min((memory as u64 / 4).max(1 << 21));
    let step = (words >> 18).clamp(1, rules.step).max(words.div_ceil(most));
    let least = [rules.least.0.max(rules.least.1 * step), MIN_UNCOUNTED_DOCUMENTS];

    let mut kinds =
        vec![0; census.common.iter().map(|term| term.0 as usize + 1).max().unwrap_or(0) + 1];
    for &(id, occurrences) in census.common {
        let is_other = (least[0]..words >> STOP_SHIFT).contains(&occurrences.into());
        let is_frequent = u64::from(occurrences) >= words >> FREQUENT_SHIFT;
        kinds[id as usize] = u8::from(is_other) * KINDS[0] + u8::from(is_frequent) * KINDS[1];
    }
    let kinds_of = |pair: Pair| {
        let kind = |term: u32| kinds[(term as usize).min(kinds.len() - 1)];
        kind((pair >> 32) as u32) & kind(pair as u32)
    };
    let bits = (words / step).max(2).next_power_of_two().ilog2();
    let (mut cells, mut seen) = (vec![0u8; 1 << bits], HashMap::<Pair, Seen>::default());
    let find = |job: SampleJob<'_>| {
        let pairs_of = |terms: Vec<u32>| {
            let (mut pairs, mut len) = (vec![0; terms.len()], 0);
            for two in terms.windows(2) {
                pairs[len] = pair_of(two[0], two[1]);
                len += usize::from(kinds_of(pairs[len]) != 0);
            }
            pairs.truncate(len);
            pairs
        };
        Ok(Vec::from_iter(job()?.into_iter().map(pairs_of)))
    };
    let (mut number, wave) = (0, 2 * rayon::current_num_threads().min(4));
    parallel::ordered(sample(step as usize).map(Ok), wave, find, |documents| {
        for pairs in documents {
            number += 1;
            pairs.iter().for_each(|&pair| simd::prefetch(&cells, hash(pair, bits) as usize));
            for pair in pairs {
                let cell = &mut cells[hash(pair, bits) as usize];
                if *cell < SIGHTINGS {
                    *cell += 1;
                    continue;
                }
                // Some of the earlier sightings were in one document, or were of other pairs.
                let first = Seen { occurrences: SIGHTINGS.into(), documents: 2, last: 0 };
                let seen = seen.entry(pair).or_insert(first);
                seen.occurrences += 1;
                seen.documents += u32::from(replace(&mut seen.last, number) != number);
            }
        }
        Ok(())
    })?;
    drop(cells);

    let documents = |seen: &Seen| (u64::from(seen.documents) * step).min(all);
    let occurrences =
        HashMap::from_iter(census.common.iter().map(|term| (term.0, f64::from(term.1))));
    // Names and set phrases are asked for far more often than other pairs of their frequency.
    let association = |pair: Pair, seen: &Seen| {
        let by_chance =
            occurrences[&((pair >> 32) as u32)] * occurrences[&(pair as u32)] / words as f64;
        Some(f64::from(seen.occurrences) * step as f64 / by_chance)
            .filter(|&it| it >= MIN_ASSOCIATION)
    };
    let mut chosen = Vec::new();
    for ((kind, least), (most, bits_per_word)) in KINDS.into_iter().zip(least).zip(rules.budgets) {
        let (has_counts, mut bits) = (kind == KINDS[0], (bits_per_word * words as f64) as u64);
        let allowed = seen
            .iter()
            .filter(|(pair, seen)| kinds_of(**pair) & kind != 0 && documents(seen) >= least);
        let mut wanted = Vec::from_iter(allowed.filter_map(|(&pair, seen)| {
            let worth = if has_counts { association(pair, seen)? } else { seen.occurrences.into() };
            Some((worth, pair, documents(seen)))
        }));
        wanted.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        for (_, pair, documents) in wanted.into_iter().take(most) {
            // A bitmap or Elias-Fano, and what the skips and the counts take.
            let size = all.min(documents * u64::from(2 + (all / documents).ilog2()))
                + if has_counts { 2 * documents } else { documents / 2 };
            let Some(left) = bits.checked_sub(size + 8 * size_of::<Record>() as u64) else { break };
            bits = left;
            seen.remove(&pair);
            chosen.push(Chosen { pair, has_counts, documents });
        }
    }
    chosen.sort_unstable_by_key(|chosen| chosen.pair);
    Ok(chosen)
}
