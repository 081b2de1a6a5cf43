//! Lists the words of the vocabulary that a pattern stands for, with their counts.

use std::cmp::Reverse;

use foldhash::HashMap;
use serde::Serialize;

use super::leaf::Leaf;
use super::plan::{Expr, Plan};
use super::scan::Want;
use super::sieve::Sieve;
use crate::dense::Rank;
use crate::error::{Error, Result};
use crate::query::{Mode, Query};
use crate::segment::terms::MAX_KEY_LEN;
use crate::segment::{LiveSegment, Segment};
use crate::text;

/// A word of the vocabulary with its counts, from [`Database::terms`](crate::Database::terms).
/// They leave out deleted documents, and those that fail the query's filters.
///
/// ```
/// # use densetext::{Document, Query, Writer};
/// # let dir = tempfile::tempdir().unwrap();
/// # let mut writer = Writer::create(dir.path().join("db"))?;
/// writer.add(Document::new("d1").with_text("text", "Otter, otter, otters"))?;
/// let db = writer.commit()?;
///
/// let terms = db.terms(&Query::parse("ott*")?)?;
/// assert_eq!((terms[0].term.as_str(), terms[0].documents, terms[0].occurrences), ("otter", 1, 2));
/// # Ok::<(), densetext::Error>(())
/// ```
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
pub(super) fn label(segment: &Segment, rank: Rank, mode: Mode) -> Result<String> {
    let mut token = Vec::new();
    segment.vocabulary()?.append(rank.index(), &mut token)?;
    Ok(match mode {
        Mode::Folded | Mode::Stem(_) => text::fold(&text::readable(&token)),
        Mode::CaseSensitive | Mode::Exact => text::spelling(&text::readable(&token)).into_owned(),
    })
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
    let (mode, mut tally) = (query.mode_of(&clause.phrase), Tally::default());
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
    for (step, term) in slot.terms.iter().enumerate() {
        leaf.query.check_deadline_at(step)?;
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
    for (step, rank) in ranks.into_iter().enumerate() {
        leaf.query.check_deadline_at(step)?;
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
