//! Chooses the words that are typical of some documents.

use std::cmp::Reverse;

use foldhash::HashMap;

use super::lexicon::{Entry, Lexicon};
use crate::error::Result;
use crate::query::{Query, Stopwords};
use crate::search::plan::rules_of;
use crate::search::rank::{Address, Collection};
use crate::search::settings::Feedback;

/// The words at a document's start that stand for it under `best`. This bounds the time.
pub(super) const LEAD_WORDS: usize = 400;

pub(super) type Weighted<'l> = Vec<(Entry<'l>, f64)>;

/// Keeps the heaviest `most`, with ties in the order of their terms.
pub(super) fn keep_heaviest(all: &mut Weighted<'_>, most: usize) {
    let order = |a: &(Entry<'_>, f64), b: &(Entry<'_>, f64)| {
        b.1.total_cmp(&a.1).then_with(|| a.0.term.text.cmp(&b.0.term.text))
    };
    if all.len() > most {
        all.select_nth_unstable_by(most, order);
        all.truncate(most);
    }
    all.sort_unstable_by(order);
}

/// The heaviest words in the sum of some vectors, with weights that add up to 1.
fn summed(lexicon: &Lexicon<'_>, all: Weighted<'_>, most: usize) -> Result<Vec<(String, f64)>> {
    let mut sums = HashMap::default();
    for (entry, weight) in all.into_iter().filter(|it| it.1 > 0.0) {
        sums.entry(entry.term.hash).or_insert((entry, 0.0)).1 += weight;
    }
    let mut best = Vec::from_iter(sums.into_values());
    keep_heaviest(&mut best, most);
    let total: f64 = best.iter().map(|it| it.1).sum();
    best.iter().map(|(entry, weight)| Ok((lexicon.word(entry)?, weight / total))).collect()
}

/// The relevance model of the `best` documents.
pub(super) fn rm3(
    lexicon: &Lexicon<'_>,
    query: &Query,
    best: &[(f64, Address)],
    feedback: &Feedback,
) -> Result<Vec<(String, f64)>> {
    let lucene = Stopwords::lucene();
    let (rules, documents, mut all) = (rules_of(lexicon.segments), lexicon.documents(), Vec::new());
    for &(score, address) in best.iter().take(feedback.documents) {
        let mut entries = lexicon.vector(address, usize::MAX)?;
        entries.sort_unstable_by_key(|entry| Reverse(entry.count));
        let mut kept = Vec::new();
        // Most terms occur once or twice, and are seldom reached.
        for tied in entries.chunk_by_mut(|a, b| a.count == b.count) {
            if kept.len() < feedback.terms {
                tied.sort_unstable_by_key(|entry| &entry.term.text);
            }
            for entry in tied.iter() {
                if kept.len() == feedback.terms {
                    break;
                }
                if (2..=20).contains(&entry.term.text.chars().count())
                    && 10 * lexicon.frequency(entry)? <= documents
                    && let word = lexicon.word(entry)?
                    && !lucene.contains(&word, rules)
                    && !query.matching.is_stopword(&word, rules)
                {
                    kept.push(*entry);
                }
            }
        }
        let total: f64 = kept.iter().map(|entry| f64::from(entry.count)).sum();
        all.extend(kept.into_iter().map(|entry| (entry, score * f64::from(entry.count) / total)));
    }
    summed(lexicon, all, feedback.terms)
}

/// ln(1 + tf) idf for each term that another document has too, scaled to the length 1.
pub(super) fn unit_vector<'l>(
    lexicon: &Lexicon<'_>,
    entries: Vec<Entry<'l>>,
) -> Result<Weighted<'l>> {
    let collection = Collection { documents: lexicon.documents(), words: 0 };
    let mut all = Vec::with_capacity(entries.len());
    for entry in entries {
        let frequency = lexicon.frequency(&entry)?;
        if frequency > 1 {
            all.push((entry, f64::from(entry.count).ln_1p() * collection.idf(frequency)));
        }
    }
    let length = all.iter().map(|it| it.1 * it.1).sum::<f64>().sqrt();
    all.iter_mut().for_each(|it| it.1 /= length);
    Ok(all)
}

/// The centroid of the `best` documents' unit vectors, in which the very best count most.
pub(super) fn centroid(
    lexicon: &Lexicon<'_>,
    query: &Query,
    best: &[(f64, Address)],
    feedback: &Feedback,
) -> Result<Vec<(String, f64)>> {
    let (rules, mut all) = (rules_of(lexicon.segments), Vec::new());
    for &(score, address) in best.iter().take(feedback.documents) {
        let own = unit_vector(lexicon, lexicon.vector(address, LEAD_WORDS)?)?;
        all.extend(own.into_iter().map(|(entry, it)| (entry, it * (score / best[0].0).powi(4))));
    }
    let mut words = summed(lexicon, all, 2 * feedback.terms)?;
    words.retain(|word| !query.matching.is_stopword(&word.0, rules));
    words.truncate(feedback.terms);
    let total: f64 = words.iter().map(|it| it.1).sum();
    Ok(words.into_iter().map(|(word, weight)| (word, weight / total)).collect())
}
