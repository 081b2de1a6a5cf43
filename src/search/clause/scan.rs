//! Runs a matcher over candidates.

use super::blocks::{Candidate, Picker};
use crate::error::Result;
use crate::matcher::{Finder, Span, Stretch};
use crate::segment::{Coded, Doc};

/// Short documents that are at most this far apart are scanned as one stretch.
const MAX_GAP_BYTES: usize = 192;

/// How many of a document's matches are wanted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Want {
    /// Only whether there is one. Its span need not be whole.
    Any,
    /// How many there are. Their spans need only start in the right field.
    Number,
    All,
}

/// Takes a document that has matches, with those in order.
pub(super) type Visit<'v> = dyn FnMut(Doc, &Coded<'_>, &mut Vec<Span>) -> Result<()> + 'v;

pub(super) struct Scan<'s, 'a> {
    finder: &'s Finder,
    pub(super) picker: Picker<'s, 'a>,
    want: Want,
    /// Each is some blocks of one candidate, or several whole candidates.
    stretches: Vec<Stretch>,
    /// The first candidate of each stretch.
    owners: Vec<u32>,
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
        let owners = Vec::with_capacity(2 * room);
        Scan { finder, picker, want, stretches, owners, found, spans: Vec::new(), bytes: 0 }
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
            Want::All | Want::Number => 64,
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
            let coded = self.picker.documents().coded_at(candidate.document.clone())?;
            visit(candidate.doc, &coded, &mut self.spans)?;
        }
        Ok(())
    }

    /// Takes about `quota` blocks off each candidate. Tells whether any had some left.
    #[inline(always)]
    fn list_stretches(&mut self, candidates: &mut [Candidate], quota: u32) -> bool {
        self.stretches.clear();
        self.owners.clear();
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
                    (last.within.end, last.text.end) =
                        (candidate.document.end, candidate.document.end);
                    candidate.finish();
                }
                None => {
                    let within = candidate.document.clone();
                    self.picker.take_runs(candidate, quota, |text| {
                        self.stretches.push(Stretch { text, within: within.clone() });
                        self.owners.push(index);
                    });
                }
            }
            follows_whole = is_whole;
        }
        !self.stretches.is_empty()
    }

    #[inline(always)]
    fn scan_stretches(&mut self, candidates: &[Candidate]) -> Result<()> {
        let documents = self.picker.documents();
        self.bytes += self.stretches.iter().map(|stretch| stretch.text.len()).sum::<usize>();
        let Some(all) =
            documents.coded_at_all(self.stretches.iter().map(|stretch| stretch.within.clone()))?
        else {
            return Ok(());
        };
        let (mut index, mut settled) = (0, None);
        self.finder.anchors(
            all.codebook,
            all.text,
            &self.stretches,
            #[inline(always)]
            |stretch, end| {
                let within = &self.stretches[stretch].within;
                index = index.max(self.owners[stretch]);
                while candidates[index as usize].document.end < end
                    && index as usize + 1 < candidates.len()
                {
                    index += 1;
                }
                let document = &candidates[index as usize].document;
                let coded = Coded {
                    start: document.start.max(within.start),
                    end: document.end.min(within.end),
                    ..all
                };
                if settled != Some(index)
                    && let Some(span) = self.finder.confirm(&coded, end)
                {
                    self.found.push((index, span));
                    settled = Some(index).filter(|_| self.want == Want::Any);
                }
                settled != Some(index) || document.end < within.end
            },
        );
        Ok(())
    }
}
