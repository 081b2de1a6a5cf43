//! Applies a query's filters in one segment.
//!
//! Fields have no index. They are read last, and only of documents that match the query, so a
//! filter costs a rare query next to nothing and never touches the statistics of ranking.

use super::leaf::Leaf;
use super::values::Memo;
use crate::error::Result;
use crate::query::{Filter, Query};
use crate::segment::{Doc, Segment};

pub(super) struct Sieve<'a> {
    query: &'a Query,
    tests: Vec<(&'a Filter, Memo<'a, bool>)>,
    last: Option<(Doc, bool)>,
    /// The number of documents whose fields it has read.
    pub(super) read: u64,
}

impl<'a> Sieve<'a> {
    #[inline]
    pub(super) fn new(segment: &'a Segment, query: &'a Query) -> Result<Sieve<'a>> {
        let mut tests = Vec::new();
        for filter in &query.filters {
            tests.push((filter, Memo::new(segment, &filter.field)?));
        }
        Ok(Sieve { query, tests, last: None, read: 0 })
    }

    /// Whether it lets every document through.
    #[inline]
    fn is_open(&self) -> bool {
        self.tests.is_empty()
    }

    #[inline]
    pub(super) fn accepts(&mut self, doc: Doc) -> Result<bool> {
        match self.last {
            _ if self.is_open() => Ok(true),
            Some((last, passes)) if last == doc => Ok(passes),
            _ => self.test(doc).inspect(|&passes| self.last = Some((doc, passes))),
        }
    }

    fn test(&mut self, doc: Doc) -> Result<bool> {
        self.read += 1;
        if self.read.is_multiple_of(256) {
            self.query.check_deadline()?;
        }
        for (filter, memo) in &mut self.tests {
            let any_passes = |values: &[String]| {
                let accepts = |value: &String| filter.accepts(value, self.query.date_order);
                values.iter().try_fold(false, |any, value| Ok(any || accepts(value)?))
            };
            if memo.get(doc, any_passes)? == filter.is_negated {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Filters the documents that `leaf` has nominated if they are sure to match, which saves
    /// scanning the others. It is then open.
    pub(super) fn keep_nominated(&mut self, leaf: &Leaf<'_>, docs: &mut Vec<Doc>) -> Result<()> {
        if leaf.indexed().is_some() {
            self.keep(docs, |doc| doc)?;
            self.tests.clear();
        }
        Ok(())
    }

    /// Keeps the items whose documents pass.
    #[inline]
    pub(super) fn keep<T: Copy>(
        &mut self,
        items: &mut Vec<T>,
        doc_of: impl Fn(T) -> Doc,
    ) -> Result<()> {
        if self.is_open() {
            return Ok(());
        }
        let mut kept = 0;
        for place in 0..items.len() {
            items[kept] = items[place];
            kept += usize::from(self.accepts(doc_of(items[place]))?);
        }
        items.truncate(kept);
        Ok(())
    }
}
