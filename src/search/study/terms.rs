//! Lists the words of the vocabulary that a pattern stands for, with their counts.

use std::cmp::Reverse;

use foldhash::HashMap;
use serde::Serialize;

use crate::dense::Rank;
use crate::error::{Error, Result};
use crate::query::{Mode, Query};
use crate::search::plan::{Expr, Plan};
use crate::search::select::Selector;
use crate::segment::{LiveSegment, MAX_KEY_LEN, Segment};
use crate::text;

/// A word of the vocabulary with its counts, from [`Database::terms`](crate::Database::terms).
/// They leave out deleted documents, and those that fail the query's filters.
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

/// A word token as it is reported.
fn label(segment: &Segment, rank: Rank, mode: Mode) -> Result<String> {
    let mut token = Vec::new();
    segment.vocabulary()?.append(rank.index(), &mut token)?;
    Ok(mode.unstemmed().term(&text::readable(&token), segment.rules()))
}

/// The numbers of documents and occurrences of each word.
type Tally = HashMap<String, (u64, u64)>;

pub(crate) fn terms(segments: &[LiveSegment], query: &Query) -> Result<Vec<TermCount>> {
    terms_under(segments, query, None)
}

/// The words that `query` matches, told apart under `mode` if that is not its own.
pub(super) fn terms_under(
    segments: &[LiveSegment],
    query: &Query,
    mode: Option<Mode>,
) -> Result<Vec<TermCount>> {
    let plan = Plan::new(segments, query)?;
    let lone =
        plan.root.as_ref().and_then(Expr::as_clause).map(|it| (it, &plan.clauses[it].clause));
    let Some((index, clause)) =
        lone.filter(|it| it.1.phrase.words.len() == 1 && it.1.near.is_none())
    else {
        return Err(Error::Invalid(
            "expected one word or word pattern, such as ott* or otter~1".to_owned(),
        ));
    };
    if query.matching.is_segmented {
        let message = "the vocabulary has no segmented words: list them as n-grams of one word";
        return Err(Error::Invalid(message.to_owned()));
    }
    let (mode, mut tally) =
        (mode.unwrap_or(query.matching.mode_of(&clause.phrase)), Tally::default());
    for live in segments {
        let mut selector = Selector::new(&plan, live)?;
        let counts = match tally_entries(&selector, index, mode)? {
            Some(counts) => counts,
            None => tally_text(&mut selector, index, mode)?,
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
fn tally_entries(selector: &Selector<'_>, clause: usize, mode: Mode) -> Result<Option<Tally>> {
    let is_folded = matches!(mode, Mode::Folded | Mode::Stem(_));
    let Some(slot) =
        selector.clauses[clause].whole_terms().filter(|_| is_folded && selector.admits_all())
    else {
        return Ok(None);
    };
    let mut tally = Tally::default();
    for (step, term) in slot.terms.iter().enumerate() {
        selector.plan.query.context.check_deadline_at(step)?;
        let word = label(&selector.live.segment, term.first_rank(), mode)?;
        if word.len() > MAX_KEY_LEN && term.ranks().count() > 1 {
            return Ok(None);
        }
        tally.insert(word, (term.documents.into(), term.occurrences.into()));
    }
    Ok(Some(tally))
}

fn tally_text(selector: &mut Selector<'_>, clause: usize, mode: Mode) -> Result<Tally> {
    let segment = &selector.live.segment;
    let mut ranks = Vec::new();
    selector.clauses[clause].slots().for_each(|slot| slot.tokens.for_each(|rank| ranks.push(rank)));
    let (mut words, mut word_of) =
        (HashMap::<String, usize>::default(), HashMap::<Rank, usize>::default());
    for (step, rank) in ranks.into_iter().enumerate() {
        selector.plan.query.context.check_deadline_at(step)?;
        let fresh = words.len();
        word_of.insert(rank, *words.entry(label(segment, rank, mode)?).or_insert(fresh));
    }
    // For each word: the last document that it was seen in, and its counts.
    let mut counts = vec![(None, 0, 0); words.len()];
    let (documents, mut batches, mut found) =
        (segment.documents()?, selector.batches()?, Vec::new());
    while batches.next(selector, &mut found)? {
        for own in found.chunk_by(|a, b| a.doc == b.doc) {
            let (doc, coded) = (own[0].doc, documents.coded(own[0].doc)?);
            for word in
                own.iter().filter_map(|it| word_of.get(&coded.token_at(it.span.start)?.rank))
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
