//! A filter on a column: which codes pass, and the documents that have those.

use std::ops::Range;

use crate::error::Result;
use crate::query::{Judge, Verdict};
use crate::search::fields::cuts;
use crate::segment::{Codes, Doc, FieldColumn, ValueCode};
use crate::simd;

/// The documents whose codes are read together.
const BATCH: usize = 2048;

/// What a filter makes of a code, negation aside. A document has the greatest of those of its codes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum State {
    Fails,
    Passes,
    /// The value gives a warning or an error, so its documents are judged one by one.
    Doubtful,
}

pub(super) struct ColumnTest<'a> {
    column: FieldColumn<'a>,
    is_negated: bool,
    /// The codes that do not fail.
    kept: Vec<Range<ValueCode>>,
    /// The state of each code. It is empty if those that pass are one run, and none is doubtful.
    states: Vec<State>,
    pub(super) has_doubts: bool,
    /// At least the number of documents that pass, if their holders can be listed.
    pub(super) holders: Option<u64>,
}

impl<'a> ColumnTest<'a> {
    /// `None` if it would have to judge more values than the `budget`.
    pub(super) fn new(
        column: FieldColumn<'a>,
        judge: &Judge<'_>,
        budget: u64,
    ) -> Result<Option<ColumnTest<'a>>> {
        let Some(cuts) = cuts::of_filter(&column, judge, budget)? else { return Ok(None) };
        let (mut runs, mut buffer) = (Vec::<(Range<ValueCode>, State)>::new(), Vec::new());
        for &[start, end] in cuts.array_windows() {
            let state = match judge.judge(column.value(start, &mut buffer)?) {
                Ok(Verdict::Fails) => continue,
                Ok(Verdict::Passes) => State::Passes,
                _ => State::Doubtful,
            };
            match runs.last_mut().filter(|last| last.0.end == start && last.1 == state) {
                Some(last) => last.0.end = end,
                None => runs.push((start..end, state)),
            }
        }
        let (mut states, mut holders) = (Vec::new(), 0);
        let has_doubts = runs.iter().any(|run| run.1 == State::Doubtful);
        if has_doubts || runs.len() > 1 {
            states.resize(column.end() as usize, State::Fails);
            runs.iter()
                .for_each(|(it, state)| states[it.start as usize..it.end as usize].fill(*state));
        }
        for (codes, _) in &runs {
            holders += column.places(codes.clone())?.len() as u64;
        }
        let (is_negated, kept) =
            (judge.filter.is_negated, runs.into_iter().map(|run| run.0).collect());
        let holders = (!is_negated).then_some(holders);
        Ok(Some(ColumnTest { column, is_negated, kept, states, has_doubts, holders }))
    }

    #[inline(always)]
    fn state(&self, code: ValueCode) -> State {
        let passes = || self.kept.first().is_some_and(|run| run.contains(&code));
        let unlisted = || if passes() { State::Passes } else { State::Fails };
        self.states.get(code as usize).copied().unwrap_or_else(unlisted)
    }

    #[inline(always)]
    fn outcome(&self, state: State) -> Option<bool> {
        (state != State::Doubtful).then_some((state == State::Passes) != self.is_negated)
    }

    /// Whether a document passes, unless that is in doubt.
    #[inline]
    pub(super) fn passes(&self, doc: Doc) -> Result<Option<bool>> {
        let states = self.column.codes_of(doc)?.map(|code| self.state(code));
        Ok(self.outcome(states.max().unwrap_or(State::Fails)))
    }

    /// Takes out of the sorted `docs` those that surely fail.
    pub(super) fn narrow(&self, docs: &mut Vec<Doc>) -> Result<()> {
        let (mut codes, mut states, mut kept) = (Codes::default(), Vec::new(), 0);
        let run = self.kept.first().cloned().unwrap_or_default();
        for first in (0..docs.len()).step_by(BATCH) {
            let len = BATCH.min(docs.len() - first);
            self.column.codes(&docs[first..first + len], &mut codes)?;
            states.clear();
            simd::dispatch(
                #[inline(always)]
                || {
                    if self.states.is_empty() && codes.owners.is_empty() {
                        let passes = |code: u32| code.wrapping_sub(run.start) < run.end - run.start;
                        let state = |&code| if passes(code) { State::Passes } else { State::Fails };
                        states.extend(codes.codes.iter().map(state));
                    } else {
                        states.resize(len, State::Fails);
                        codes.for_each(|at, code| states[at] = states[at].max(self.state(code)));
                    }
                    for (at, &state) in (first..).zip(&states) {
                        docs[kept] = docs[at];
                        kept += usize::from(self.outcome(state) != Some(false));
                    }
                },
            );
        }
        docs.truncate(kept);
        Ok(())
    }

    /// The documents that may pass, sorted.
    pub(super) fn nominate(&self) -> Result<Vec<Doc>> {
        self.column.holders(&self.kept)
    }
}
