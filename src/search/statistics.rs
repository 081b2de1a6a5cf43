//! What BM25 needs to know of the whole collection: its size, and how common a query's words are.

use std::ops::AddAssign;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::bm25;
use super::leaf::Leaf;
use super::phrase::PhrasePlan;
use super::plan::Plan;
use super::rank::{Part, scan};
use super::word_set::WordSet;
use crate::error::{Error, Result};
use crate::matcher::{Matcher, TokenSet};
use crate::packed::elias_fano::CHUNK;
use crate::query::Query;
use crate::segment::{LiveSegment, OwnedList};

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
        let mut parts = Part::all(segments, &plan)?;
        let (documents, words) = size(&parts);
        let mut all = vec![Vec::new(); plan.clauses.len()];
        for clause in plan.positive() {
            all[clause] = frequencies(&mut parts, clause)?.into_vec();
        }
        Ok(Statistics { documents, words, frequencies: all })
    }
}

/// The numbers of live documents and of their words.
fn size(parts: &[Part<'_>]) -> (u64, u64) {
    let sum = |of: fn(&LiveSegment) -> u64| parts.iter().map(|part| of(part.live)).sum();
    (sum(LiveSegment::documents), sum(LiveSegment::words))
}

/// The weight of each clause and the mean length of a document, from the `given` statistics or
/// else from `parts`.
pub(super) fn weights(
    plan: &Plan<'_>,
    parts: &mut [Part<'_>],
    given: Option<&Statistics>,
) -> Result<(Vec<f64>, f64)> {
    if given.is_some_and(|given| given.frequencies.len() != plan.clauses.len()) {
        return Err(Error::Invalid("the statistics were gathered for another query".to_owned()));
    }
    let (documents, words) =
        given.map_or_else(|| size(parts), |given| (given.documents, given.words));
    let idf = |frequencies: &[u64]| -> f64 {
        frequencies.iter().map(|&frequency| bm25::idf(documents, frequency)).sum()
    };
    let mut weights = vec![0.0; plan.clauses.len()];
    for clause in plan.positive() {
        let idf = match given {
            None => idf(&frequencies(parts, clause)?),
            Some(given) => {
                // Counting a lone word is also the quickest way to its postings.
                if parts.iter().any(|part| part.leaves[clause].only_slot().is_some()) {
                    frequencies(parts, clause)?;
                }
                idf(&given.frequencies[clause])
            }
        };
        weights[clause] = idf * f64::from(plan.clauses[clause].weight);
    }
    Ok((weights, words as f64 / documents.max(1) as f64))
}

/// The number of documents that hold each word of a clause. A phrase with no word counts as one.
fn frequencies(parts: &mut [Part<'_>], clause: usize) -> Result<SmallVec<[u64; 8]>> {
    let mut frequencies = SmallVec::new();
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
    Ok(frequencies)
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
