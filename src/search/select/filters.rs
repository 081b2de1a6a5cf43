//! Applies a query's filters in one segment.
//!
//! Fields have no index. They are read last, and only of documents that match the query, so a
//! filter costs a rare query next to nothing and never touches the statistics of ranking.

use std::sync::Arc;

use crate::error::Result;
use crate::query::{Filter, Query, Verdict, abridged};
use crate::search::fields::Memo;
use crate::segment::{Doc, Segment};

/// What a filter makes of a document's values, negation aside.
#[derive(Clone)]
enum Outcome {
    Passes,
    /// With one of the values, if the filter could not read it.
    Fails(Option<Arc<str>>),
}

pub(super) struct Filters<'a> {
    segment: &'a Segment,
    query: &'a Query,
    tests: Vec<(&'a Filter, Memo<'a, Outcome>)>,
    last: Option<(Doc, bool)>,
    /// The number of documents whose fields it has read.
    pub(super) read: u64,
}

impl<'a> Filters<'a> {
    #[inline]
    pub(super) fn new(segment: &'a Segment, query: &'a Query) -> Result<Filters<'a>> {
        let mut tests = Vec::new();
        for filter in &query.matching.filters {
            tests.push((filter, Memo::new(segment, &filter.field)?));
        }
        Ok(Filters { segment, query, tests, last: None, read: 0 })
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.tests.is_empty()
    }

    #[inline]
    pub(super) fn passes(&mut self, doc: Doc) -> Result<bool> {
        match self.last {
            _ if self.is_empty() => Ok(true),
            Some((last, passes)) if last == doc => Ok(passes),
            _ => self.test(doc).inspect(|&passes| self.last = Some((doc, passes))),
        }
    }

    fn test(&mut self, doc: Doc) -> Result<bool> {
        self.read += 1;
        if self.read.is_multiple_of(256) {
            self.query.context.check_deadline()?;
        }
        for (filter, memo) in &mut self.tests {
            let judge = |values: &[String]| {
                let mut stray = None;
                for value in values {
                    match filter.judge(value, self.query.matching.date_order)? {
                        Verdict::Passes => return Ok(Outcome::Passes),
                        Verdict::Unreadable => stray = stray.or(Some(value)),
                        Verdict::Fails => {}
                    }
                }
                Ok(Outcome::Fails(stray.map(|value| abridged(value).into())))
            };
            let outcome = memo.get(doc, judge)?;
            if let (Outcome::Fails(Some(value)), Some(warnings)) =
                (&outcome, &self.query.context.warnings)
            {
                warnings.add_unreadable((&filter.field, filter.kind()), (self.segment, doc), value);
            }
            if matches!(outcome, Outcome::Passes) == filter.is_negated {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Keeps the items whose documents pass.
    #[inline]
    pub(super) fn keep<T: Copy>(
        &mut self,
        items: &mut Vec<T>,
        doc_of: impl Fn(T) -> Doc,
    ) -> Result<()> {
        if self.is_empty() {
            return Ok(());
        }
        let mut kept = 0;
        for place in 0..items.len() {
            items[kept] = items[place];
            kept += usize::from(self.passes(doc_of(items[place]))?);
        }
        items.truncate(kept);
        Ok(())
    }
}
