//! Finds by a column the few documents of a segment that can come first in a sort.
//!
//! Where many documents match, it tests those with the first values until it has enough. Otherwise
//! it selects among the codes of the matches. Ties are all kept, for the collector to settle.

use crate::error::Result;
use crate::search::fields::Key;
use crate::search::select::Selector;
use crate::segment::{Codes, Doc, FieldColumn, ValueCode};
use crate::value::Class;

/// Testing a document takes as long as listing this many matches does.
const TEST_COST: u64 = 4;

/// Selected documents, sorted, which hold the first `k` by `key`. `all` are all the selected
/// documents, if they are known.
pub(in crate::search) fn first_by_column(
    selector: &mut Selector<'_>,
    key: &Key<'_>,
    k: usize,
    all: Option<Vec<Doc>>,
) -> Result<Vec<Doc>> {
    let dates = selector.plan.query.matching.dates;
    let is_in_order = |column: &FieldColumn<'_>| {
        let kinds = column.kinds();
        key.part.is_none()
            && kinds.is_chronological(Class::Date, dates)
            && !(kinds.has(Class::LooseDate) || key.as_dates && kinds.has(Class::Number))
    };
    let column = selector.live.segment.columns().named(key.field)?.filter(is_in_order);
    if let (Some(column), None) = (&column, &all)
        && let Some(docs) = walk(selector, column, key.descends, k)?
    {
        return Ok(docs);
    }
    let mut docs = all.map_or_else(|| selector.documents(), Ok)?;
    if let Some(column) = column.filter(|_| docs.len() > k) {
        select(&mut docs, &column, key.descends, k)?;
    }
    Ok(docs)
}

/// `None` if too few of the documents with the first values are selected.
fn walk(
    selector: &mut Selector<'_>,
    column: &FieldColumn<'_>,
    descends: bool,
    k: usize,
) -> Result<Option<Vec<Doc>>> {
    let (matches, mut codes, mut found) = (selector.estimate(), 1..column.end(), Vec::new());
    let mut step = (k as u64).saturating_mul(2 * selector.live.documents()) / matches.max(1);
    let mut budget = matches / TEST_COST;
    while step <= budget && !codes.is_empty() {
        let rest = column.places(codes.clone())?;
        let ahead = (step as usize).min(rest.len().saturating_sub(1));
        let place = if descends { rest.end.saturating_sub(1 + ahead) } else { rest.start + ahead };
        let last = column.equals(column.code_at(place)?)?;
        let taken = match descends {
            true => last.start..std::mem::replace(&mut codes.end, last.start),
            false => std::mem::replace(&mut codes.start, last.end)..last.end,
        };
        let Some(left) = budget.checked_sub(column.places(taken.clone())?.len() as u64) else {
            break;
        };
        let mut docs = column.holders(&[taken])?;
        selector.keep(&mut docs)?;
        found.append(&mut docs);
        found.sort();
        found.dedup();
        if found.len() >= k {
            return select(&mut found, column, descends, k).map(|()| Some(found));
        }
        (budget, step) = (left, step.saturating_mul(3).max(1));
    }
    Ok(None)
}

/// Keeps those of the sorted `docs`, which are `k` at least, whose values are as early as the k-th.
fn select(docs: &mut Vec<Doc>, column: &FieldColumn<'_>, descends: bool, k: usize) -> Result<()> {
    // Either way, the code of no value becomes the greatest.
    let turn = |code: ValueCode| if descends { !code } else { code.wrapping_sub(1) };
    let (mut ranks, mut codes) = (vec![ValueCode::MAX; docs.len()], Codes::default());
    for (docs, ranks) in docs.chunks(2048).zip(ranks.chunks_mut(2048)) {
        column.codes(docs, &mut codes)?;
        codes.for_each(|at, code| ranks[at] = ranks[at].min(turn(code)));
    }
    let kth = *ranks.clone().select_nth_unstable(k - 1).1;
    if kth < ValueCode::MAX {
        let equals = column.equals(if descends { !kth } else { kth + 1 })?;
        let last = turn(if descends { equals.start } else { equals.end - 1 });
        let mut ranks = ranks.into_iter();
        docs.retain(|_| ranks.next() <= Some(last));
    }
    Ok(())
}
