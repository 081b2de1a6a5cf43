//! The terms of a text, of a document and of the collection, as ranking sees them.

use std::cmp::Reverse;

use super::feedback::{self, keep_heaviest, unit_vector};
use super::field_weights::counts;
use super::lexicon::Lexicon;
use crate::dense::Rank;
use crate::error::Result;
use crate::query::{Clause, Mode, Query, for_each_word};
use crate::search::clause::SegmentClause;
use crate::search::plan::{Plan, rules_of};
use crate::search::rank::Address;
use crate::search::settings::Feedback;
use crate::segment::LiveSegment;
use crate::text::Kind;

/// The words that stand for a document, and the most of its terms that they are chosen from.
const TYPICAL_WORDS: usize = 50;
const CANDIDATES: usize = 2000;

pub(crate) fn analyze(segments: &[LiveSegment], text: &str, mode: Mode) -> Vec<String> {
    let (rules, mut terms) = (rules_of(segments), Vec::new());
    for_each_word(text, rules, |word| terms.push(mode.term(&text[word], rules)));
    terms
}

pub(crate) fn vector(
    segments: &[LiveSegment],
    address: Address,
    mode: Mode,
) -> Result<Vec<(String, u32)>> {
    let lexicon = Lexicon::new(segments, &Query::empty().mode(mode));
    let entries = lexicon.vector(address, usize::MAX)?;
    Ok(entries.iter().map(|entry| (entry.term.text.as_ref().to_owned(), entry.count)).collect())
}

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

/// Gives `visit` each term of the live documents in their order, with the number of all the terms
/// and its postings. Documents are numbered from 0, with no gaps.
pub(crate) fn for_each_list(
    segments: &[LiveSegment],
    settings: &Query,
    mut visit: impl FnMut(usize, &str, &[(u64, u32)]) -> Result<()>,
) -> Result<()> {
    let (lexicon, mut entries) = (Lexicon::new(segments, settings), Vec::new());
    for (segment, live) in segments.iter().enumerate() {
        for rank in live.segment.codebook().pieces(Kind::is_word).flatten() {
            settings.context.check_deadline_at(rank)?;
            let entry = lexicon.entry((segment, Rank(rank as u32)), 0)?;
            entries.extend(
                (live.deleted.is_empty() || lexicon.frequency(&entry)? > 0).then_some(entry),
            );
        }
    }
    entries.sort_unstable_by_key(|entry| &entry.term.text);
    entries.dedup_by_key(|entry| &entry.term.text);
    let mut postings = Vec::new();
    for entry in &entries {
        let (word, mut first) = (Clause::word(&lexicon.word(entry)?), 0);
        postings.clear();
        for live in segments {
            let clause = SegmentClause::new(live, &lexicon.query, &word)?;
            let docs = clause.nominate()?;
            let own = docs.iter().zip(counts(&clause, &docs)?).filter(|it| it.1 > 0);
            postings.extend(
                own.map(|(&doc, count)| (first + u64::from(doc) - live.deleted.rank(doc), count)),
            );
            first += live.documents();
        }
        visit(entries.len(), &entry.term.text, &postings)?;
    }
    Ok(())
}
