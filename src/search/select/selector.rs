//! A plan, resolved in one segment.

use std::sync::Arc;

use super::boolean::Boolean;
use super::filters::Filters;
use crate::error::Result;
use crate::search::clause::SegmentClause;
use crate::search::plan::Plan;
use crate::segment::{Doc, LiveSegment};

pub(in crate::search) struct Selector<'a> {
    pub plan: Arc<Plan<'a>>,
    pub live: &'a LiveSegment,
    /// One for each clause of the plan.
    pub clauses: Vec<SegmentClause<'a>>,
    pub(super) filters: Filters<'a>,
}

impl<'a> Selector<'a> {
    #[inline]
    pub fn new(plan: &Arc<Plan<'a>>, live: &'a LiveSegment) -> Result<Selector<'a>> {
        let mut clauses = Vec::with_capacity(plan.clauses.len());
        for planned in &plan.clauses {
            clauses.push(SegmentClause::new(live, plan.query, &planned.clause)?);
        }
        let filters = Filters::new(&live.segment, plan.query)?;
        Ok(Selector { plan: plan.clone(), live, clauses, filters })
    }

    /// One for each of `segments`.
    pub fn all(plan: &Arc<Plan<'a>>, segments: &'a [LiveSegment]) -> Result<Vec<Selector<'a>>> {
        let mut all = Vec::with_capacity(segments.len());
        for live in segments {
            all.push(Selector::new(plan, live)?);
        }
        Ok(all)
    }

    /// The index of the clause, if the query is one clause.
    #[inline]
    pub fn lone_clause(&self) -> Option<usize> {
        self.plan.root.as_ref()?.as_clause()
    }

    /// Whether no document is deleted or filtered out, so that the dictionary's counts hold.
    #[inline]
    pub fn admits_all(&self) -> bool {
        self.live.deleted.is_empty() && self.filters.is_empty()
    }

    /// Whether a document passes the filters.
    #[inline]
    pub fn passes(&mut self, doc: Doc) -> Result<bool> {
        self.filters.passes(doc)
    }

    /// The number of documents whose fields the filters have read.
    pub fn fields_read(&self) -> u64 {
        self.filters.read
    }

    /// The documents that match, are live and pass the filters, sorted.
    pub fn documents(&mut self) -> Result<Vec<Doc>> {
        let Some(root) = &self.plan.root else { return Ok(Vec::new()) };
        let mut docs = self.boolean().matching(root)?.into_sorted();
        self.filters.keep(&mut docs, |doc| doc).map(|()| docs)
    }

    #[inline]
    pub(super) fn boolean(&self) -> Boolean<'_, 'a> {
        Boolean { live: self.live, clauses: &self.clauses, context: &self.plan.query.context }
    }
}
