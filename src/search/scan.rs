//! Runs a matcher over candidates, keeping the memory system busy.
//!
//! A candidate is a few cache lines at a random place, and waiting for them takes several times
//! as long as searching them. So the stretches to scan are listed first, and each group of them
//! is fetched while the group before is searched.

use std::ops::{ControlFlow, Range};

use super::candidates::{Candidate, Picker};
use crate::error::Result;
use crate::matcher::{Finder, Span};
use crate::segment::{Coded, Doc};

/// The stretches that are fetched together.
const GROUP: usize = 12;
/// Past this much of a stretch, the processor fetches ahead by itself.
const MAX_PREFETCH_BYTES: usize = 1024;
/// Short documents that are at most this far apart are scanned as one stretch.
const MAX_GAP_BYTES: usize = 192;

/// How many of a document's matches are wanted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Want {
    /// At least one.
    Any,
    All,
}

/// Takes a document that has matches, with those in order.
pub(super) type Visit<'v> = dyn FnMut(Doc, &Coded<'_>, &mut Vec<Span>) -> Result<()> + 'v;

/// Text to scan: some blocks of one candidate, or several whole candidates.
struct Stretch {
    candidates: Range<u32>,
    text: Range<usize>,
}

pub(super) struct Scan<'s, 'a> {
    finder: &'s Finder,
    pub(super) picker: Picker<'s, 'a>,
    want: Want,
    stretches: Vec<Stretch>,
    /// Matches, each with the index of its candidate.
    found: Vec<(u32, Span)>,
    spans: Vec<Span>,
    /// The bytes that have been scanned.
    pub(super) bytes: usize,
}

impl<'s, 'a> Scan<'s, 'a> {
    #[inline]
    pub(super) fn new(
        finder: &'s Finder,
        picker: Picker<'s, 'a>,
        want: Want,
        room: usize,
    ) -> Scan<'s, 'a> {
        let (stretches, found) = (Vec::with_capacity(2 * room), Vec::with_capacity(room));
        Scan { finder, picker, want, stretches, found, spans: Vec::new(), bytes: 0 }
    }

    #[inline(always)]
    pub(super) fn run(
        &mut self,
        candidates: &mut [Candidate],
        visit: &mut Visit<'_>,
    ) -> Result<()> {
        self.found.clear();
        // Where one match settles a document, its blocks are tried a few at a time. Each round
        // costs a wait for memory, so few candidates get fewer rounds.
        let mut quota = match self.want {
            Want::All => 64,
            Want::Any if candidates.len() < 48 => 6,
            Want::Any => 1,
        };
        let mut rounds = 0;
        while self.list_stretches(candidates, quota) {
            let before = self.found.len();
            self.scan_stretches(candidates)?;
            self.found[before..].iter().for_each(|found| candidates[found.0 as usize].finish());
            let is_likely = 8 * (self.found.len() - before) > self.stretches.len();
            (quota, rounds) = (if is_likely { 3 * quota } else { 64 }, rounds + 1);
        }
        if rounds > 1 {
            self.found.sort_unstable_by_key(|found| found.0);
        }
        let doc_of = |found: &(u32, Span)| candidates[found.0 as usize].doc;
        for own in self.found.chunk_by(|a, b| doc_of(a) == doc_of(b)) {
            self.spans.clear();
            self.spans.extend(own.iter().map(|found| found.1));
            let candidate = &candidates[own[0].0 as usize];
            visit(
                candidate.doc,
                &self.picker.documents().coded_at(candidate.document.clone())?,
                &mut self.spans,
            )?;
        }
        Ok(())
    }

    /// Takes about `quota` blocks off each candidate. Tells whether any had some left.
    #[inline(always)]
    fn list_stretches(&mut self, candidates: &mut [Candidate], quota: u32) -> bool {
        self.stretches.clear();
        let mut follows_whole = false;
        for (index, candidate) in
            (0..).zip(candidates).filter(|candidate| !candidate.1.is_finished())
        {
            let is_whole = candidate.is_whole();
            let last = self.stretches.last_mut().filter(|_| is_whole && follows_whole);
            match last.filter(|last| {
                candidate.document.start.wrapping_sub(last.text.end) <= MAX_GAP_BYTES
            }) {
                Some(last) => {
                    (last.candidates.end, last.text.end) = (index + 1, candidate.document.end);
                    candidate.finish();
                }
                None => self.picker.take_runs(candidate, quota, |text| {
                    self.stretches.push(Stretch { candidates: index..index + 1, text })
                }),
            }
            follows_whole = is_whole;
        }
        !self.stretches.is_empty()
    }

    #[inline(always)]
    fn scan_stretches(&mut self, candidates: &[Candidate]) -> Result<()> {
        let documents = self.picker.documents();
        let prefetch = |group: &[Stretch]| {
            // The first lines go out alone, so that their page-table walks overlap.
            group
                .iter()
                .for_each(|stretch| documents.prefetch_text(stretch.text.start.wrapping_sub(1)));
            for Stretch { text, .. } in group {
                // A matcher's last load runs a line past the end.
                let end = text.start + text.len().next_multiple_of(64).min(MAX_PREFETCH_BYTES);
                (text.start + 63..end + 64).step_by(64).for_each(|at| documents.prefetch_text(at));
            }
        };
        let mut groups = self.stretches.chunks(GROUP).peekable();
        groups.peek().into_iter().for_each(|first| prefetch(first));
        while let Some(group) = groups.next() {
            groups.peek().into_iter().for_each(|next| prefetch(next));
            for stretch in group {
                let (mut index, last) = (stretch.candidates.start, stretch.candidates.end - 1);
                let mut settled =
                    self.found.last().map(|found| found.0).filter(|_| self.want == Want::Any);
                if settled == Some(last) {
                    continue;
                }
                let outer = documents.coded_at(
                    candidates[index as usize].document.start
                        ..candidates[last as usize].document.end,
                )?;
                self.bytes += stretch.text.len();
                let _ = self.finder.anchors(
                    &outer,
                    stretch.text.clone(),
                    #[inline(always)]
                    |end| {
                        while index < last && candidates[index as usize].document.end < end {
                            index += 1;
                        }
                        let document = &candidates[index as usize].document;
                        let coded = Coded {
                            start: document.start.max(outer.start),
                            end: document.end.min(outer.end),
                            ..outer
                        };
                        if settled != Some(index)
                            && let Some(span) = self.finder.confirm(&coded, end)
                        {
                            self.found.push((index, span));
                            settled = Some(index).filter(|_| self.want == Want::Any);
                        }
                        if settled == Some(last) {
                            ControlFlow::Break(())
                        } else {
                            ControlFlow::Continue(())
                        }
                    },
                );
            }
        }
        Ok(())
    }
}
