//! Lists the matches of a query's positive clauses, in the order of the text.

use super::selector::Selector;
use crate::error::Result;
use crate::matcher::Span;
use crate::query::{Jobs, Meter};
use crate::search::clause::Want;
use crate::search::words::Shape;
use crate::segment::{Doc, Documents};

/// A batch ends with the document that brings it to this many coded bytes.
const BATCH_BYTES: usize = 1 << 18;
/// Batches that have few matches grow up to this size.
const MAX_BATCH_BYTES: usize = 1 << 22;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::search) struct Match {
    pub doc: Doc,
    pub span: Span,
    pub clause: usize,
}

impl Selector<'_> {
    /// The matches of the positive clauses in the sorted `docs`. Of those that start at one
    /// position, the longest is first.
    pub fn matches(&self, docs: &[Doc], out: &mut Vec<Match>) -> Result<()> {
        out.clear();
        let mut candidates = Vec::new();
        for clause in self.plan.positive() {
            docs.clone_into(&mut candidates);
            if self.lone_clause().is_none() {
                self.clauses[clause].narrow(&mut candidates)?;
            }
            if self.clauses[clause].shape() == Shape::Bytes {
                // Decoding is slow enough for the documents of one batch to be shared among threads.
                for (doc, spans) in
                    self.clauses[clause]
                        .gather(&candidates, Want::All, |doc, it| (doc, it.to_vec()))?
                {
                    out.extend(spans.into_iter().map(|span| Match { doc, span, clause }));
                }
                continue;
            }
            self.clauses[clause].scan(&candidates, Want::All, |doc, spans| {
                out.extend(spans.iter().map(|&span| Match { doc, span, clause }))
            })?;
        }
        let length = |found: &Match| {
            let (before, after) = self.clauses[found.clause].margins();
            (found.span.end, after, before)
        };
        let position = |found: &Match| found.span.position();
        out.sort_by(|a, b| position(a).cmp(&position(b)).then_with(|| length(b).cmp(&length(a))));
        Ok(())
    }

    /// Starts on all the occurrences.
    pub fn batches(&mut self) -> Result<Batches> {
        match self.lone_clause() {
            // The scan for its occurrences confirms a lone clause, and the filters come after that.
            Some(clause) if self.clauses[clause].indexed().is_none() => {
                Ok(Batches { is_filtered: false, ..Batches::over(self.nominate(clause)?) })
            }
            _ => self.documents().map(Batches::over),
        }
    }
}

impl<'a> Selector<'a> {
    /// Runs `work` on each thread, with a share of all the occurrences.
    pub fn share_matches<R: Send>(
        &mut self,
        work: impl Fn(&mut Share<'_, '_, '_, 'a>) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let docs =
            if self.plan.judges.is_empty() { self.batches()?.docs } else { self.documents()? };
        let (selector, context) = (&*self, &self.plan.query.context);
        let meter = context.meter("finding matches", docs.len());
        context.workers(&batches_of(&self.live.segment.documents()?, &docs), |jobs| {
            work(&mut Share { selector, jobs, meter: &meter })
        })
    }
}

/// The occurrences that one thread gets.
pub(in crate::search) struct Share<'s, 'j, 'd, 'a> {
    pub selector: &'s Selector<'a>,
    jobs: &'s mut Jobs<'j, &'d [Doc]>,
    meter: &'s Meter<'s>,
}

impl Share<'_, '_, '_, '_> {
    /// Gives `visit` the occurrences of one document after another.
    pub fn for_each(&mut self, mut visit: impl FnMut(&[Match]) -> Result<()>) -> Result<()> {
        let mut found = Vec::new();
        while let Some(docs) = self.jobs.take()? {
            self.selector.matches(docs, &mut found)?;
            found.dedup_by_key(|found| found.span.position());
            found.chunk_by(|a, b| a.doc == b.doc).try_for_each(&mut visit)?;
            self.meter.add(docs.len());
        }
        Ok(())
    }
}

/// The first batch of `docs`.
fn first_batch<'d>(documents: &Documents<'_>, docs: &'d [Doc], most: usize) -> &'d [Doc] {
    let mut bytes = 0;
    let fits = |doc: &&Doc| {
        let before = bytes;
        bytes += documents.range(**doc).len();
        before < most
    };
    &docs[..docs.iter().take_while(fits).count()]
}

pub(in crate::search) fn batches_of<'d>(
    documents: &Documents<'_>,
    mut docs: &'d [Doc],
) -> Vec<&'d [Doc]> {
    let next = || {
        docs.split_off(..first_batch(documents, docs, BATCH_BYTES).len())
            .filter(|it| !it.is_empty())
    };
    std::iter::from_fn(next).collect()
}

/// The occurrences in one segment, a batch at a time, so that memory stays bounded.
pub(in crate::search) struct Batches {
    docs: Vec<Doc>,
    done: usize,
    /// The size of the next batch.
    bytes: usize,
    is_filtered: bool,
}

impl Batches {
    /// The occurrences in `docs`, which have been selected.
    pub fn over(docs: Vec<Doc>) -> Batches {
        Batches { docs, done: 0, bytes: BATCH_BYTES, is_filtered: true }
    }

    /// Replaces `out` with the next batch, which may be empty. Returns whether there was one.
    pub fn next(&mut self, selector: &mut Selector<'_>, out: &mut Vec<Match>) -> Result<bool> {
        let batch =
            first_batch(&selector.live.segment.documents()?, &self.docs[self.done..], self.bytes);
        self.done += batch.len();
        selector.matches(batch, out)?;
        self.bytes =
            if out.len() < 1 << 12 { MAX_BATCH_BYTES.min(2 * self.bytes) } else { BATCH_BYTES };
        out.dedup_by_key(|found| found.span.position());
        if !self.is_filtered {
            selector.filters().confirm(out, |found| found.doc)?;
        }
        Ok(!batch.is_empty())
    }
}
