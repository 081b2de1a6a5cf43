//! Questions about words: which there are, which come next, and which a typo may have meant.

use std::cmp::Reverse;

use foldhash::HashMap;
use serde::Serialize;

use super::leaf::Leaf;
use super::matches::Batches;
use super::plan::{Expr, Plan};
use super::scan::Want;
use super::sieve::Sieve;
use crate::dense::Rank;
use crate::error::{Error, Result};
use crate::query::{Mode, Query, Word};
use crate::segment::terms::MAX_KEY_LEN;
use crate::segment::{LiveSegment, Segment};
use crate::text;

/// A word of the vocabulary, with its counts in the live documents.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct TermCount {
    /// The folded word; under case-sensitive or exact matching, the word as it is spelled.
    pub term: String,
    /// The documents that hold it.
    pub documents: u64,
    /// Its occurrences.
    pub occurrences: u64,
}

/// A word that stands next to a query's occurrences.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct WordCount {
    /// The folded word; under case-sensitive or exact matching, the word as it is spelled.
    pub word: String,
    /// How often it stands there.
    pub count: u64,
}

/// A side of an occurrence.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// The word before it.
    Before,
    /// The word after it.
    After,
}

/// A word of a query that the database lacks.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Suggestion {
    /// The word as typed.
    pub word: String,
    /// The nearest words that the database has, the likeliest first.
    pub nearest: Vec<String>,
}

/// A word token as it is reported.
fn label(segment: &Segment, rank: Rank, mode: Mode) -> Result<String> {
    let mut token = Vec::new();
    segment.vocabulary()?.append(rank.index(), &mut token)?;
    Ok(match mode {
        Mode::Folded | Mode::Stem(_) => text::fold(&text::readable(&token)),
        Mode::CaseSensitive | Mode::Exact => text::spelling(&text::readable(&token)).into_owned(),
    })
}

pub(crate) fn neighbours(
    segments: &[LiveSegment],
    query: &Query,
    side: Side,
) -> Result<Vec<WordCount>> {
    let plan = Plan::new(segments, query)?;
    let (mut counts, mut found) = (HashMap::<String, u64>::default(), Vec::new());
    for live in segments {
        let (mut batches, documents) = (Batches::new(&plan, live)?, live.segment.documents()?);
        let mut ranks = HashMap::<Rank, u64>::default();
        while batches.next(&plan, &mut found)? {
            for found in &found {
                let coded = documents.coded(found.doc)?;
                let word = match side {
                    Side::Before => coded.previous_word(found.span.start),
                    Side::After => coded.next_word(found.span.end),
                };
                word.into_iter().for_each(|word| *ranks.entry(word.rank).or_default() += 1);
            }
        }
        for (rank, count) in ranks {
            *counts.entry(label(&live.segment, rank, query.mode)?).or_default() += count;
        }
    }
    let mut words: Vec<WordCount> =
        counts.into_iter().map(|(word, count)| WordCount { word, count }).collect();
    words.sort_unstable_by(|a, b| (Reverse(a.count), &a.word).cmp(&(Reverse(b.count), &b.word)));
    Ok(words)
}

/// The numbers of documents and occurrences of each word.
type Tally = HashMap<String, (u64, u64)>;

pub(crate) fn terms(segments: &[LiveSegment], query: &Query) -> Result<Vec<TermCount>> {
    let plan = Plan::new(segments, query)?;
    let clause = match &plan.root {
        Some(Expr::Leaf(index)) => Some(&*plan.clauses[*index].clause),
        _ => None,
    };
    let Some(clause) =
        clause.filter(|clause| clause.phrase.words.len() == 1 && clause.near.is_none())
    else {
        return Err(Error::Invalid(
            "expected one word or word pattern, such as ott* or otter~1".to_owned(),
        ));
    };
    let (mode, mut tally) =
        (if clause.phrase.exact { Mode::Exact } else { query.mode }, Tally::default());
    for live in segments {
        let leaf = Leaf::new(live, query, clause)?;
        let counts = match tally_entries(&leaf, mode)? {
            Some(counts) => counts,
            None => tally_text(&leaf, mode)?,
        };
        for (word, (documents, occurrences)) in counts {
            let total = tally.entry(word).or_default();
            *total = (total.0 + documents, total.1 + occurrences);
        }
    }
    let entry = |(term, (documents, occurrences))| TermCount { term, documents, occurrences };
    let mut terms: Vec<TermCount> = tally.into_iter().map(entry).collect();
    terms.sort_unstable_by(|a, b| {
        (Reverse(a.occurrences), &a.term).cmp(&(Reverse(b.occurrences), &b.term))
    });
    Ok(terms)
}

/// The counts from the dictionary, if it has the right ones.
fn tally_entries(leaf: &Leaf<'_>, mode: Mode) -> Result<Option<Tally>> {
    let is_folded = matches!(mode, Mode::Folded | Mode::Stem(_));
    let counts_all = leaf.live.deleted.is_empty() && leaf.query.filters.is_empty();
    let Some(slot) = leaf.whole_terms().filter(|_| is_folded && counts_all) else {
        return Ok(None);
    };
    let mut tally = Tally::default();
    for term in &slot.terms {
        let word = label(&leaf.live.segment, term.ranks().next().unwrap_or_default(), mode)?;
        if word.len() > MAX_KEY_LEN && term.ranks().count() > 1 {
            return Ok(None);
        }
        tally.insert(word, (term.documents.into(), term.occurrences.into()));
    }
    Ok(Some(tally))
}

fn tally_text(leaf: &Leaf<'_>, mode: Mode) -> Result<Tally> {
    let segment = &leaf.live.segment;
    let mut ranks = Vec::new();
    leaf.phrase.slots[0].tokens.for_each(|rank| ranks.push(rank));
    let (mut words, mut word_of) =
        (HashMap::<String, usize>::default(), HashMap::<Rank, usize>::default());
    for rank in ranks {
        let fresh = words.len();
        word_of.insert(rank, *words.entry(label(segment, rank, mode)?).or_insert(fresh));
    }
    // For each word: the last document that it was seen in, and its counts.
    let mut counts = vec![(None, 0, 0); words.len()];
    let (documents, mut sieve) = (segment.documents()?, Sieve::new(segment, leaf.query)?);
    let mut docs = leaf.nominate()?;
    sieve.keep_nominated(leaf, &mut docs)?;
    for batch in docs.chunks(1024) {
        let mut found = Vec::new();
        leaf.scan(batch, Want::All, |doc, spans| found.push((doc, spans.to_vec())))?;
        for (doc, spans) in found {
            if !sieve.accepts(doc)? {
                continue;
            }
            let coded = documents.coded(doc)?;
            for word in
                spans.iter().filter_map(|span| word_of.get(&coded.token_at(span.start)?.rank))
            {
                let (last, documents, occurrences) = &mut counts[*word];
                *documents += u64::from(last.replace(doc) != Some(doc));
                *occurrences += 1;
            }
        }
    }
    let seen = words.into_iter().filter(|word| counts[word.1].2 > 0);
    Ok(seen.map(|(word, index)| (word, (counts[index].1, counts[index].2))).collect())
}

pub(crate) fn suggest(segments: &[LiveSegment], query: &Query) -> Result<Vec<Suggestion>> {
    const MAX_NEAREST: usize = 3;
    let plan = Plan::new(segments, query)?;
    let mut suggestions: Vec<Suggestion> = Vec::new();
    for phrase in plan.clauses.iter().flat_map(|planned| planned.clause.phrases()) {
        let mode = if phrase.exact { Mode::Exact } else { query.mode };
        let literals = phrase.words.iter().filter(|word| word.1 == Word::Literal);
        for word in literals.map(|word| &phrase.text[word.0.clone()]) {
            let inherit = |derived: Query| derived.stopping_with(query);
            let alone = inherit(Query::words(word)?).mode(mode);
            if suggestions.iter().any(|known| known.word == word)
                || super::count_documents(segments, &alone)? > 0
            {
                continue;
            }
            // No edit at all finds the word in another case. Two would turn a short word into any.
            let mut nearest = Vec::new();
            for edits in 0..=(word.chars().count() / 2).min(2) {
                if nearest.is_empty()
                    && let Ok(typos) = Query::parse(&format!("{word}~{edits}"))
                {
                    nearest = terms(segments, &inherit(typos))?;
                }
            }
            let nearest = nearest.into_iter().take(MAX_NEAREST).map(|near| near.term).collect();
            suggestions.push(Suggestion { word: word.to_owned(), nearest });
        }
    }
    Ok(suggestions)
}
