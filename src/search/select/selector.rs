//! A plan, resolved in one segment.

use std::sync::Arc;

use super::boolean::Boolean;
use super::filters::{self, ColumnTests, Filters, ValueTests};
use crate::error::Result;
use crate::search::clause::SegmentClause;
use crate::search::plan::Plan;
use crate::segment::{Doc, LiveSegment};

pub(in crate::search) struct Selector<'a> {
    pub plan: Arc<Plan<'a>>,
    pub live: &'a LiveSegment,
    /// One for each clause of the plan.
    pub clauses: Vec<SegmentClause<'a>>,
    pub(super) columns: ColumnTests<'a>,
    pub(super) values: ValueTests<'a>,
}

impl<'a> Selector<'a> {
    #[inline]
    pub fn new(plan: &Arc<Plan<'a>>, live: &'a LiveSegment) -> Result<Selector<'a>> {
        let mut clauses = Vec::with_capacity(plan.clauses.len());
        for planned in &plan.clauses {
            clauses.push(SegmentClause::new(live, plan.query, &planned.clause)?);
        }
        let (columns, values) = Default::default();
        let mut selector = Selector { plan: plan.clone(), live, clauses, columns, values };
        if !plan.judges.is_empty() {
            (selector.columns, selector.values) =
                filters::resolve(plan, &live.segment, selector.estimate())?;
        }
        Ok(selector)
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
        self.live.deleted.is_empty() && self.plan.judges.is_empty()
    }

    /// Whether a document passes the filters.
    #[inline]
    pub fn passes(&mut self, doc: Doc) -> Result<bool> {
        self.filters().passes(doc)
    }

    /// The number of documents whose values the filters have read, where no column answered.
    pub fn fields_read(&self) -> u64 {
        self.values.read
    }

    /// At least the number of documents that it selects.
    pub fn estimate(&self) -> u64 {
        let all = self.live.documents();
        let matches = self.plan.root.as_ref().map_or(all, |root| self.boolean().estimate(root));
        matches.min(self.columns.estimate().unwrap_or(all))
    }

    /// Whether a filter passes far fewer documents than the query matches.
    #[inline]
    pub fn is_led_by_filter(&self) -> bool {
        let matches = || self.plan.root.as_ref().map_or(0, |root| self.boolean().estimate(root));
        self.columns.can_lead(matches)
    }

    /// Whether a column tells that a filter passes under a sixteenth of the documents.
    #[inline]
    pub fn filters_out_most(&self) -> bool {
        self.columns.estimate().is_some_and(|passing| 16 * passing < self.live.documents())
    }

    /// The documents that match, are live and pass the filters, sorted.
    pub fn documents(&mut self) -> Result<Vec<Doc>> {
        let Some(root) = &self.plan.root else { return Ok(Vec::new()) };
        if self.is_led_by_filter() {
            let mut docs = self.columns.nominate()?;
            return self.keep_narrowed(&mut docs).map(|()| docs);
        }
        let mut docs = self.boolean().matching(root)?.into_sorted();
        self.filters().keep(&mut docs).map(|()| docs)
    }

    /// Keeps those of the sorted `docs` that it selects.
    pub fn keep(&mut self, docs: &mut Vec<Doc>) -> Result<()> {
        self.columns.narrow(docs)?;
        self.keep_narrowed(docs)
    }

    fn keep_narrowed(&mut self, docs: &mut Vec<Doc>) -> Result<()> {
        self.live.keep_live(docs);
        match &self.plan.root {
            Some(root) => self.boolean().keep(root, docs)?,
            None => docs.clear(),
        }
        self.filters().confirm(docs, |doc| doc)
    }

    /// Keeps those of the sorted `docs` that are live and pass the filters, whether they match or not.
    #[inline]
    pub fn keep_passing(&mut self, docs: &mut Vec<Doc>) -> Result<()> {
        self.live.keep_live(docs);
        self.filters().keep(docs)
    }

    /// The live documents that neither the index nor the columns rule out of a clause.
    #[inline]
    pub fn nominate(&self, clause: usize) -> Result<Vec<Doc>> {
        self.boolean().nominate(clause)
    }

    #[inline]
    pub(super) fn boolean(&self) -> Boolean<'_, 'a> {
        let Selector { plan, live, clauses, columns, .. } = self;
        Boolean { live, clauses, columns, context: &plan.query.context }
    }

    #[inline]
    pub(super) fn filters(&mut self) -> Filters<'_, 'a> {
        let Selector { plan, live, columns, values, .. } = self;
        Filters { plan, segment: &live.segment, columns, values }
    }
}
