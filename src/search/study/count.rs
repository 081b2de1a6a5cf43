//! Adds up a query's counts over the segments.

use crate::error::Result;
use crate::query::Query;
use crate::search::plan::Plan;
use crate::search::select::{Count, Selector};
use crate::segment::{Doc, LiveSegment};

pub(crate) fn count_documents(segments: &[LiveSegment], query: &Query) -> Result<u64> {
    let plan = Plan::new(segments, query)?;
    segments.iter().map(|live| Selector::new(&plan, live)?.count_documents()).sum()
}

pub(crate) fn count(segments: &[LiveSegment], query: &Query) -> Result<Count> {
    let (plan, mut total) = (Plan::new(segments, query)?, Count::default());
    for live in segments {
        let count = Selector::new(&plan, live)?.count()?;
        total.documents += count.documents;
        total.occurrences += count.occurrences;
    }
    Ok(total)
}

/// Gives `visit` each segment with its selected documents, sorted.
pub(crate) fn for_each_segment<'a>(
    segments: &'a [LiveSegment],
    query: &Query,
    mut visit: impl FnMut(&'a LiveSegment, Vec<Doc>) -> Result<()>,
) -> Result<()> {
    let plan = Plan::new(segments, query)?;
    segments.iter().try_for_each(|live| visit(live, Selector::new(&plan, live)?.documents()?))
}
