//! Counts documents and occurrences.

use serde::Serialize;

use super::boolean::Boolean;
use super::leaf::Leaf;
use super::matches::Batches;
use super::plan::{Expr, Plan};
use super::sieve::Sieve;
use crate::error::Result;
use crate::query::Query;
use crate::segment::{CountCursor, Doc, LiveSegment};
use crate::simd;

/// The exact size of a query's result, from [`Database::count`](crate::Database::count).
///
/// ```
/// # use densetext::{Document, Query, Writer};
/// # let dir = tempfile::tempdir().unwrap();
/// # let mut writer = Writer::create(dir.path().join("db"))?;
/// writer.add(Document::new("d1").with_text("text", "ha ha ha"))?;
/// let db = writer.commit()?;
///
/// let count = db.count(&Query::phrase("ha ha")?)?;
/// assert_eq!((count.documents, count.occurrences), (1, 2));
/// # Ok::<(), densetext::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Count {
    /// The documents that match.
    pub documents: u64,
    /// The positions in them at which a clause that is not excluded starts to match. Matches that
    /// overlap all count, and those that start together count once.
    pub occurrences: u64,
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
        let documents = match from_entry(root, live, &leaves) {
            Some(count) => count.documents,
            None if query.filters.is_empty() => Boolean { live, leaves: &leaves }.count(root)?,
            None => {
                let sieve = &mut Sieve::new(&live.segment, query)?;
                passing(root, live, &leaves, sieve)?.len() as u64
            }
        };
        Ok(total + documents)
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

/// The count in one segment. The leaves come back, with the record of their work.
pub(super) fn count_in<'a>(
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
