//! Lists the matches of a query's positive clauses, in the order of the text.

use super::boolean::Boolean;
use super::leaf::Leaf;
use super::plan::{Expr, Plan};
use super::scan::Want;
use super::sieve::Sieve;
use crate::error::Result;
use crate::matcher::Span;
use crate::segment::{Doc, LiveSegment};

/// A batch ends with the document that brings it to this many coded bytes.
const BATCH_BYTES: usize = 1 << 18;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Match {
    pub(super) doc: Doc,
    pub(super) span: Span,
    pub(super) clause: usize,
}

/// The matches of the positive clauses in the rising `docs`. Of those that start at one
/// position, the longest is first.
pub(super) fn find(
    plan: &Plan<'_>,
    leaves: &[Leaf<'_>],
    docs: &[Doc],
    out: &mut Vec<Match>,
) -> Result<()> {
    out.clear();
    let mut candidates = Vec::new();
    for clause in plan.positive() {
        docs.clone_into(&mut candidates);
        if !matches!(plan.root, Some(Expr::Leaf(_))) {
            leaves[clause].narrow(&mut candidates)?;
        }
        leaves[clause].scan(&candidates, Want::All, |doc, spans| {
            out.extend(spans.iter().map(|&span| Match { doc, span, clause }))
        })?;
    }
    let margins = |found: &Match| leaves[found.clause].margins();
    out.sort_by(|a, b| {
        let by_length = || {
            (b.span.end, margins(b).1, margins(b).0).cmp(&(a.span.end, margins(a).1, margins(a).0))
        };
        a.span.position().cmp(&b.span.position()).then_with(by_length)
    });
    Ok(())
}

/// The occurrences in one segment, a batch at a time, so that memory stays bounded.
pub(super) struct Batches<'a> {
    pub(super) live: &'a LiveSegment,
    pub(super) leaves: Vec<Leaf<'a>>,
    docs: Vec<Doc>,
    done: usize,
    /// The filters, unless `docs` have passed them already.
    sieve: Option<Sieve<'a>>,
}

impl<'a> Batches<'a> {
    pub(super) fn new(plan: &Plan<'a>, live: &'a LiveSegment) -> Result<Batches<'a>> {
        let leaves = plan.leaves(live)?;
        let (mut docs, mut sieve) = (Vec::new(), Sieve::new(&live.segment, plan.query)?);
        match &plan.root {
            None => {}
            // The scan for its occurrences confirms a lone clause.
            Some(Expr::Leaf(index)) => {
                docs = leaves[*index].nominate()?;
                sieve.keep_nominated(&leaves[*index], &mut docs)?;
            }
            Some(root) => {
                docs = Boolean { live, leaves: &leaves }.matching(root)?.into_sorted();
                sieve.keep(&mut docs, |doc| doc)?;
                return Ok(Batches::over(live, leaves, docs));
            }
        }
        Ok(Batches { sieve: Some(sieve), ..Batches::over(live, leaves, docs) })
    }

    pub(super) fn over(
        live: &'a LiveSegment,
        leaves: Vec<Leaf<'a>>,
        docs: Vec<Doc>,
    ) -> Batches<'a> {
        Batches { live, leaves, docs, done: 0, sieve: None }
    }

    /// Replaces `out` with the next batch, which may be empty. Returns whether there was one.
    pub(super) fn next(&mut self, plan: &Plan<'_>, out: &mut Vec<Match>) -> Result<bool> {
        let (documents, rest, mut bytes) =
            (self.live.segment.documents()?, &self.docs[self.done..], 0);
        let fits = |doc: &&Doc| {
            let before = bytes;
            bytes += documents.range(**doc).len();
            before < BATCH_BYTES
        };
        let batch = &rest[..rest.iter().take_while(fits).count()];
        self.done += batch.len();
        find(plan, &self.leaves, batch, out)?;
        out.dedup_by_key(|found| found.span.position());
        self.sieve.iter_mut().try_for_each(|sieve| sieve.keep(out, |found| found.doc))?;
        Ok(!batch.is_empty())
    }
}
