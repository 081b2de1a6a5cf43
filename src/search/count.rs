//! Counts documents and occurrences, and tells what that took.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use serde::Serialize;

use super::boolean::Boolean;
use super::leaf::Leaf;
use super::matches::Batches;
use super::phrase::Work;
use super::plan::{Expr, Plan};
use super::sieve::Sieve;
use crate::error::Result;
use crate::query::Query;
use crate::segment::{CountCursor, Doc, LiveSegment};
use crate::simd;

/// The exact size of a query's result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Count {
    /// The documents that match.
    pub documents: u64,
    /// The positions in them at which a positive clause starts to match.
    pub occurrences: u64,
}

/// The work that counting a query takes.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Explanation {
    /// The work of each distinct clause.
    pub clauses: Vec<ClauseWork>,
    /// The blocks that the index could not rule out.
    pub blocks_scanned: u64,
    /// The coded bytes that matchers were run over.
    pub bytes_scanned: u64,
    /// The size of the whole coded text.
    pub text_bytes: u64,
    /// The documents whose fields were read for filters.
    pub fields_read: u64,
}

/// The work of one clause, summed over the segments.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ClauseWork {
    /// The clause, in the query language.
    pub clause: String,
    /// The terms that its words stand for.
    pub terms: u64,
    /// The matcher that confirmed it, or `None` if the text was not read.
    pub matcher: Option<String>,
    /// The documents that the index nominated for a scan.
    pub candidates: u64,
    /// The blocks that the index could not rule out.
    pub blocks_scanned: u64,
    /// The coded bytes that the matcher was run over.
    pub bytes_scanned: u64,
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for work in &self.clauses {
            write!(f, "{}: terms {}, ", work.clause, work.terms)?;
            match &work.matcher {
                None => writeln!(f, "answered by the index")?,
                Some(matcher) => writeln!(
                    f,
                    "matcher {matcher}, candidate documents {}, blocks {}, bytes {}",
                    work.candidates, work.blocks_scanned, work.bytes_scanned
                )?,
            }
        }
        let share = 100.0 * self.bytes_scanned as f64 / self.text_bytes.max(1) as f64;
        let Explanation { blocks_scanned, bytes_scanned, .. } = self;
        if self.fields_read > 0 {
            writeln!(f, "filters: fields read in {} documents", self.fields_read)?;
        }
        write!(
            f,
            "scanned {blocks_scanned} blocks, {bytes_scanned} bytes: {share:.3}% of the coded text"
        )
    }
}

/// The count of a lone word, if its term's entry has it.
#[inline]
fn from_entry(root: &Expr, live: &LiveSegment, leaves: &[Leaf<'_>]) -> Option<Count> {
    let Expr::Leaf(index) = root else { return None };
    let counts_all = live.deleted.is_empty() && leaves[*index].query.filters.is_empty();
    let slot = leaves[*index].whole_terms().filter(|slot| slot.terms.len() <= 1 && counts_all)?;
    Some(Count { documents: slot.documents(), occurrences: slot.occurrences() })
}

pub(crate) fn count_documents(segments: &[LiveSegment], query: &Query) -> Result<u64> {
    let plan = Plan::new(segments, query)?;
    let Some(root) = &plan.root else { return Ok(0) };
    segments.iter().try_fold(0, |total, live| {
        let leaves = plan.leaves(live)?;
        Ok(total
            + match from_entry(root, live, &leaves) {
                Some(count) => count.documents,
                None if query.filters.is_empty() => {
                    Boolean { live, leaves: &leaves }.count(root)?
                }
                None => passing(root, live, &leaves, &mut Sieve::new(&live.segment, query)?)?.len()
                    as u64,
            })
    })
}

pub(crate) fn count(segments: &[LiveSegment], query: &Query) -> Result<Count> {
    let plan = Plan::new(segments, query)?;
    segments.iter().try_fold(Count::default(), |total, live| {
        let sieve = &mut Sieve::new(&live.segment, query)?;
        let (count, _) = count_in(&plan, live, plan.leaves(live)?, sieve)?;
        Ok(Count {
            documents: total.documents + count.documents,
            occurrences: total.occurrences + count.occurrences,
        })
    })
}

/// The documents that match and pass the filters.
fn passing<'a>(
    root: &Expr,
    live: &'a LiveSegment,
    leaves: &[Leaf<'a>],
    sieve: &mut Sieve<'_>,
) -> Result<Vec<Doc>> {
    let mut docs = Boolean { live, leaves }.matching(root)?.into_sorted();
    sieve.keep(&mut docs, |doc| doc).map(|()| docs)
}

/// The documents that pass, with their occurrences, if the query is one clause that needs a scan.
#[inline]
fn scan_lone(
    root: &Expr,
    leaves: &[Leaf<'_>],
    sieve: &mut Sieve<'_>,
) -> Result<Option<Vec<(Doc, u32)>>> {
    match *root {
        Expr::Leaf(index) if leaves[index].indexed().is_none() => {
            let mut counts = leaves[index].counts(&leaves[index].nominate()?)?;
            sieve.keep(&mut counts, |posting| posting.0).map(|()| Some(counts))
        }
        _ => Ok(None),
    }
}

fn count_in<'a>(
    plan: &Plan<'a>,
    live: &'a LiveSegment,
    leaves: Vec<Leaf<'a>>,
    sieve: &mut Sieve<'_>,
) -> Result<(Count, Vec<Leaf<'a>>)> {
    let Some(root) = &plan.root else { return Ok((Count::default(), leaves)) };
    if let Some(count) = from_entry(root, live, &leaves) {
        return Ok((count, leaves));
    }
    if let Expr::Leaf(index) = *root
        && leaves[index].indexed().is_none()
        && plan.query.filters.is_empty()
    {
        let (documents, occurrences) = leaves[index].totals(&leaves[index].nominate()?)?;
        return Ok((Count { documents, occurrences }, leaves));
    }
    if let Some(counts) = scan_lone(root, &leaves, sieve)? {
        let occurrences = counts.iter().map(|posting| u64::from(posting.1)).sum();
        return Ok((Count { documents: counts.len() as u64, occurrences }, leaves));
    }
    let docs = passing(root, live, &leaves, sieve)?;
    let (documents, mut occurrences) = (docs.len() as u64, 0);
    let add = |_: &[Doc], counts: &[u32]| {
        occurrences += counts.iter().map(|&count| u64::from(count)).sum::<u64>()
    };
    if read_postings(plan, &leaves, &docs, add)? {
        return Ok((Count { documents, occurrences }, leaves));
    }
    let (mut batches, mut found) = (Batches::over(live, leaves, docs), Vec::new());
    while batches.next(plan, &mut found)? {
        occurrences += found.len() as u64;
    }
    Ok((Count { documents, occurrences }, batches.leaves))
}

/// Each document that matches and passes the filters, with the number of its occurrences.
pub(super) fn per_document<'a>(plan: &Plan<'a>, live: &'a LiveSegment) -> Result<Vec<(Doc, u32)>> {
    let Some(root) = &plan.root else { return Ok(Vec::new()) };
    let (leaves, sieve) = (plan.leaves(live)?, &mut Sieve::new(&live.segment, plan.query)?);
    if let Some(counts) = scan_lone(root, &leaves, sieve)? {
        return Ok(counts);
    }
    let docs = passing(root, live, &leaves, sieve)?;
    let mut totals: Vec<(Doc, u32)> = docs.iter().map(|&doc| (doc, 0)).collect();
    let mut add = |some: &[Doc], counts: &[u32]| {
        for (place, (&doc, &count)) in some.iter().zip(counts).enumerate() {
            let is_all = some.len() == totals.len();
            let place = if is_all { place } else { totals.partition_point(|total| total.0 < doc) };
            totals[place].1 = totals[place].1.saturating_add(count);
        }
    };
    if !read_postings(plan, &leaves, &docs, &mut add)? {
        let (mut batches, mut found) = (Batches::over(live, leaves, docs), Vec::new());
        while batches.next(plan, &mut found)? {
            for own in found.chunk_by(|a, b| a.doc == b.doc) {
                add(&[own[0].doc], &[own.len() as u32]);
            }
        }
    }
    Ok(totals)
}

/// Gives `add` the counts of each term in some of `docs`, if every positive clause is a set of
/// whole terms. Tells whether they are.
fn read_postings(
    plan: &Plan<'_>,
    leaves: &[Leaf<'_>],
    docs: &[Doc],
    mut add: impl FnMut(&[Doc], &[u32]),
) -> Result<bool> {
    let Some(slots) =
        plan.positive().map(|index| leaves[index].indexed()).collect::<Option<Vec<_>>>()
    else {
        return Ok(false);
    };
    let mut terms: Vec<_> = slots.iter().flat_map(|slot| &slot.terms).collect();
    terms.sort_unstable_by_key(|term| term.address);
    terms.dedup_by_key(|term| term.address);
    let mut counts = Vec::new();
    for term in terms {
        plan.query.check_deadline()?;
        // The shorter of the two lists is looked up in the longer.
        let mut own = Vec::new();
        if term.list.len() * 16 < docs.len() {
            own = term.list.documents();
            own.retain(|doc| docs.binary_search(doc).is_ok());
        }
        let asked = if term.list.len() * 16 < docs.len() { &own } else { docs };
        counts.resize(asked.len(), 0);
        simd::dispatch(
            #[inline(always)]
            || CountCursor::new(term.list).get(asked, &mut counts),
        );
        add(asked, &counts);
    }
    Ok(true)
}

pub(crate) fn explain(segments: &[LiveSegment], query: &Query) -> Result<Explanation> {
    explain_with(segments, query, &|_| Work::default())
}

/// `blank` makes the record of a clause's work, for the segment with this number.
pub(super) fn explain_with(
    segments: &[LiveSegment],
    query: &Query,
    blank: &dyn Fn(usize) -> Work,
) -> Result<Explanation> {
    let plan = Plan::new(segments, query)?;
    let named = |planned: &super::plan::PlannedClause<'_>| ClauseWork {
        clause: planned.clause.to_string(),
        ..ClauseWork::default()
    };
    let mut clauses: Vec<ClauseWork> = plan.clauses.iter().map(named).collect();
    let mut fields_read = 0;
    for (number, live) in segments.iter().enumerate() {
        let mut leaves = plan.leaves(live)?;
        let works: Vec<Arc<Work>> = leaves.iter().map(|_| Arc::new(blank(number))).collect();
        for (leaf, work) in leaves.iter_mut().zip(&works) {
            leaf.phrase.work = Some(work.clone());
            leaf.near.iter_mut().for_each(|near| near.0.work = Some(work.clone()));
        }
        let mut sieve = Sieve::new(&live.segment, query)?;
        let (_, leaves) = count_in(&plan, live, leaves, &mut sieve)?;
        fields_read += sieve.read;
        for ((clause, leaf), work) in clauses.iter_mut().zip(&leaves).zip(works) {
            clause.terms += leaf
                .phrases()
                .flat_map(|phrase| &phrase.slots)
                .map(|slot| slot.terms.len() as u64)
                .sum::<u64>();
            if let Some(matcher) = leaf.phrases().find_map(|phrase| phrase.matcher()) {
                clause.matcher = Some(matcher.to_string());
            }
            clause.candidates += work.documents.load(Relaxed);
            clause.blocks_scanned += work.blocks.load(Relaxed);
            clause.bytes_scanned += work.bytes.load(Relaxed);
        }
    }
    Ok(Explanation {
        blocks_scanned: clauses.iter().map(|clause| clause.blocks_scanned).sum(),
        bytes_scanned: clauses.iter().map(|clause| clause.bytes_scanned).sum(),
        text_bytes: segments.iter().map(|live| live.segment.text_len() as u64).sum(),
        fields_read,
        clauses,
    })
}
