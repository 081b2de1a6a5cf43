//! Applies a query's filters in one segment. They never touch the statistics of ranking.
//!
//! A filter on a column narrows candidates before any text is scanned, and leads the query if it
//! passes few documents. Any other reads its field last, and only of documents that match.

use std::sync::Arc;

use super::column_test::ColumnTest;
use crate::error::Result;
use crate::query::{Context, Judge, Verdict, abridged};
use crate::search::fields::Memo;
use crate::search::plan::Plan;
use crate::segment::{Doc, Segment};
use crate::value::Class;

/// Looking a document up in the query's lists takes as long as testing this many does.
const LEAD_COST: u64 = 4;

/// What a filter makes of a document's values, negation aside.
#[derive(Clone)]
enum Outcome {
    Passes,
    /// With one of the values, if the filter could not read it.
    Fails(Option<Arc<str>>),
}

/// The filters that columns answer, the most selective first.
#[derive(Default)]
pub(super) struct ColumnTests<'a>(Vec<ColumnTest<'a>>);

impl ColumnTests<'_> {
    /// At least the number of documents that pass, if the columns tell.
    #[inline]
    pub(super) fn estimate(&self) -> Option<u64> {
        self.0.first()?.holders
    }

    /// Whether to start from their documents, where the query would start from so many `others`.
    #[inline]
    pub(super) fn can_lead(&self, others: impl FnOnce() -> u64) -> bool {
        self.estimate().is_some_and(|own| LEAD_COST * own < others())
    }

    /// The documents that may pass, if they [can lead](Self::can_lead). Some may be deleted.
    pub(super) fn nominate(&self) -> Result<Vec<Doc>> {
        let mut docs = self.0[0].nominate()?;
        self.0[1..].iter().try_for_each(|test| test.narrow(&mut docs)).map(|()| docs)
    }

    /// Takes out of the sorted `docs` those that surely fail.
    #[inline]
    pub(super) fn narrow(&self, docs: &mut Vec<Doc>) -> Result<()> {
        self.0.iter().try_for_each(|test| test.narrow(docs))
    }
}

/// The filters that read the values of documents: of all, or of those that a column leaves in doubt.
#[derive(Default)]
pub(super) struct ValueTests<'a> {
    /// Each with its index among the plan's judges, and among the column tests.
    tests: Vec<(usize, Option<usize>, Memo<'a, Outcome>)>,
    last: Option<(Doc, bool)>,
    /// The number of documents whose values it has read.
    pub(super) read: u64,
}

/// The tests of a plan's filters in a segment, for a query that matches at most so many documents.
pub(super) fn resolve<'a>(
    plan: &Plan<'a>,
    segment: &'a Segment,
    matches: u64,
) -> Result<(ColumnTests<'a>, ValueTests<'a>)> {
    let (mut columns, mut others) = (Vec::new(), Vec::new());
    for (index, judge) in plan.judges.iter().enumerate() {
        let memo = Memo::new(segment, judge.field)?;
        let test = memo.column().map(|column| ColumnTest::new(column, judge, 64 + matches / 4));
        let Some((test, column)) = test.transpose()?.flatten().zip(memo.column()) else {
            others.push((index, None, memo));
            continue;
        };
        if let Some(warnings) =
            plan.query.context.warnings.as_ref().filter(|_| judge.may_mean_years())
            && let Some(greatest) = column.stretch(Class::Number).next_back()
        {
            judge.warn_of_number(column.value(greatest, &mut Vec::new())?, warnings);
        }
        columns.push((test, index, memo));
    }
    columns.sort_by_key(|it| it.0.holders.unwrap_or(u64::MAX));
    let (mut sorted, mut tests) = (Vec::new(), Vec::new());
    for (test, index, memo) in columns {
        tests.extend(test.has_doubts.then_some((index, Some(sorted.len()), memo)));
        sorted.push(test);
    }
    tests.append(&mut others);
    Ok((ColumnTests(sorted), ValueTests { tests, ..ValueTests::default() }))
}

/// All the filters of a query in one segment.
pub(super) struct Filters<'s, 'a> {
    pub(super) plan: &'s Plan<'a>,
    pub(super) segment: &'a Segment,
    pub(super) columns: &'s ColumnTests<'a>,
    pub(super) values: &'s mut ValueTests<'a>,
}

impl Filters<'_, '_> {
    #[inline]
    pub(super) fn passes(&mut self, doc: Doc) -> Result<bool> {
        if self.plan.judges.is_empty() {
            return Ok(true);
        }
        if let Some((_, passes)) = self.values.last.filter(|last| last.0 == doc) {
            return Ok(passes);
        }
        let mut passes = true;
        for test in &self.columns.0 {
            passes = passes && test.passes(doc)? != Some(false);
        }
        passes = passes && self.passes_by_values(doc)?;
        self.values.last = Some((doc, passes));
        Ok(passes)
    }

    /// Whether a document passes that no column has ruled out.
    fn passes_by_values(&mut self, doc: Doc) -> Result<bool> {
        let (context, mut has_read) = (&self.plan.query.context, false);
        for (judge, column, memo) in &mut self.values.tests {
            if column.map(|at| self.columns.0[at].passes(doc)).transpose()?.flatten().is_some() {
                continue;
            }
            if !std::mem::replace(&mut has_read, true) {
                self.values.read += 1;
                if self.values.read.is_multiple_of(256) {
                    context.check_deadline()?;
                }
            }
            let judge = &self.plan.judges[*judge];
            let outcome = memo.get(doc, |values| outcome(judge, values, context))?;
            if let (Outcome::Fails(Some(value)), Some(warnings)) = (&outcome, &context.warnings) {
                warnings.add_unreadable((judge.field, judge.kind()), (self.segment, doc), value);
            }
            if matches!(outcome, Outcome::Passes) == judge.filter.is_negated {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Keeps those of the sorted `docs` that pass.
    #[inline]
    pub(super) fn keep(&mut self, docs: &mut Vec<Doc>) -> Result<()> {
        self.columns.narrow(docs)?;
        self.confirm(docs, |doc| doc)
    }

    /// Keeps the items whose documents pass. The columns have narrowed those.
    #[inline]
    pub(super) fn confirm<T: Copy>(
        &mut self,
        items: &mut Vec<T>,
        doc_of: impl Fn(T) -> Doc,
    ) -> Result<()> {
        if self.values.tests.is_empty() {
            return Ok(());
        }
        let (mut kept, mut last) = (0, None);
        for place in 0..items.len() {
            let doc = doc_of(items[place]);
            let passes = match last {
                Some((known, passes)) if known == doc => passes,
                _ => last.insert((doc, self.passes_by_values(doc)?)).1,
            };
            items[kept] = items[place];
            kept += usize::from(passes);
        }
        items.truncate(kept);
        Ok(())
    }
}

fn outcome(judge: &Judge<'_>, values: &[String], context: &Context) -> Result<Outcome> {
    let warnings = context.warnings.as_ref().filter(|_| judge.may_mean_years());
    let mut stray = None;
    for value in values {
        if let Some(warnings) = warnings {
            judge.warn_of_number(value, warnings);
        }
        match judge.judge(value)? {
            Verdict::Passes => return Ok(Outcome::Passes),
            Verdict::Unreadable => stray = stray.or(Some(value)),
            Verdict::Fails => {}
        }
    }
    Ok(Outcome::Fails(stray.map(|value| abridged(value).into())))
}
