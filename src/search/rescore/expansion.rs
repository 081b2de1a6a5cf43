//! Makes weighted words of documents: those that stand for one, and those that feedback adds to a query.

use std::cmp::Reverse;

use super::feedback::{self, keep_heaviest, unit_vector};
use super::lexicon::Lexicon;
use crate::error::{Error, Result};
use crate::query::{Clause, Query, Word};
use crate::search::plan::{Plan, rules_of};
use crate::search::rank::Address;
use crate::search::settings::Feedback;
use crate::segment::LiveSegment;

/// The words that stand for a document, and the most of its terms that they are chosen from.
const TYPICAL_WORDS: usize = 50;
const CANDIDATES: usize = 2000;

/// A query of a document's most typical words, with the settings of another.
pub(crate) fn like(segments: &[LiveSegment], address: Address, settings: &Query) -> Result<Query> {
    let (lexicon, rules) = (Lexicon::new(segments, settings), rules_of(segments));
    let mut entries = lexicon.vector(address, usize::MAX)?;
    // A longer word would fill the query, and is hardly one.
    entries.retain(|entry| entry.term.text.len() <= 64);
    entries.sort_by_key(|entry| Reverse(entry.count));
    entries.truncate(CANDIDATES);
    let (mut typical, mut words) = (unit_vector(&lexicon, entries)?, Vec::new());
    keep_heaviest(&mut typical, CANDIDATES);
    for (entry, _) in typical {
        let word = lexicon.word(&entry)?;
        if words.len() == TYPICAL_WORDS {
            break;
        } else if word.len() <= 256 && !settings.matching.is_stopword(&word, rules) {
            words.push((word, f64::from(entry.count).ln_1p()));
        }
    }
    let asked = if words.is_empty() { Query::empty() } else { Query::weighted_words(words)? }.asked;
    Ok(Query { asked, ..settings.clone() })
}

/// The clauses of `query` and the words that feedback from the `best` documents adds, with weights.
pub(crate) fn expand(
    segments: &[LiveSegment],
    query: &Query,
    best: &[(f64, Address)],
    settings: &Feedback,
) -> Result<Vec<(String, f64)>> {
    settings.check()?;
    let plan = Plan::new(segments, query)?;
    if plan.positive().count() < plan.clauses.len()
        || !plan.clauses.iter().all(|it| is_plain(&it.clause))
    {
        let message = "weighted words cannot hold an exclusion, a field, a pattern, slop, NEAR or an exact \
                       clause. Use the feedback of a search, which keeps them";
        return Err(Error::Invalid(message.to_owned()));
    }
    let total: f64 = plan.mentions.iter().map(|it| it.1).sum();
    let own = plan.positive().map(|index| &plan.clauses[index]);
    let mut all = Vec::from_iter(
        own.map(|it| (it.clause.phrase.text.clone(), settings.weight * it.weight / total)),
    );
    for (word, weight) in feedback::rm3(&Lexicon::new(segments, query), query, best, settings)? {
        let weight = weight * (1.0 - settings.weight);
        match all.iter_mut().find(|known| known.0 == word) {
            Some(known) => known.1 += weight,
            None => all.push((word, weight)),
        }
    }
    all.retain(|word| word.1 > 0.0);
    Ok(all)
}

/// Whether its text alone says all that it does.
fn is_plain(Clause { phrase, near, field, .. }: &Clause) -> bool {
    // An emoji is exact by itself, and has no words.
    near.is_none()
        && field.is_none()
        && phrase.slop == 0
        && phrase.regex.is_none()
        && (!phrase.exact || phrase.words.is_empty())
        && phrase.words.iter().all(|word| word.1 == Word::Literal)
}
