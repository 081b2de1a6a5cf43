//! Rewrites some neighbouring segments and drafts as the fewest segments that can hold them.

use std::collections::VecDeque;
use std::ops::Range;

use super::{FinishedSegment, Writer};
use crate::error::Result;
use crate::parallel;
use crate::segment::build::{BatchBuilder, Merger, SegmentBuilder};
use crate::segment::{Doc, heap};

impl FinishedSegment {
    /// The size of the input that the live documents came from.
    fn live_input_bytes(&self) -> f64 {
        self.entry.input_bytes as f64 * self.live_share()
    }
}

impl Writer {
    /// Rewrites the parts in `range`.
    pub(super) fn merge(&mut self, range: Range<usize>) -> Result<()> {
        let after = self.parts.split_off(range.end);
        let mut waiting = VecDeque::from_iter(self.parts.drain(range).filter(|it| it.size() > 0));
        self.ids = Default::default();
        let report = self.reporter(waiting.iter().map(FinishedSegment::size).sum());
        let build = self.build(&report);
        while let Some(first) = waiting.front() {
            let (mut first_origin, mut input_bytes) = (first.first_origin, 0.0);
            let (mut merger, mut documents) = (Merger::new(&build), 0);
            while let Some(part) = waiting.pop_front() {
                let can_read = Merger::can_read(&part.segment, build.rules);
                if can_read && merger.add(&part.segment, &part.deleted)? {
                    // The log of origins still holds if the documents have kept their places in it.
                    first_origin = first_origin.filter(|first| {
                        part.deleted.is_empty() && part.first_origin == Some(first + documents)
                    });
                    input_bytes += part.live_input_bytes();
                    documents += u64::from(part.segment.header().documents);
                } else if documents == 0 || !can_read {
                    if documents == 0 {
                        merger = Merger::new(&build);
                    }
                    self.tokenize_again(&part)?
                        .into_iter()
                        .rev()
                        .for_each(|it| waiting.push_front(it));
                } else {
                    waiting.push_front(part);
                    break;
                }
            }
            let part = self.write_segment(input_bytes.round() as u64, |out| merger.write(out))?;
            self.parts.push(FinishedSegment { first_origin, ..part });
            heap::release();
        }
        self.parts.extend(after);
        Ok(())
    }

    /// Drafts of the live documents of a segment that no merge can take as it is: one that has
    /// other word rules or damaged tables, or that was built with more memory than there is now.
    fn tokenize_again(&self, part: &FinishedSegment) -> Result<Vec<FinishedSegment>> {
        let (segment, budget) = (&*part.segment, self.budget);
        let (raw_bytes, rules) = (segment.header().raw_bytes, self.manifest.rules());
        let coded_per_byte = (segment.text_len() as f64 / raw_bytes.max(1) as f64).min(1.0);
        let jobs = segment.runs((budget.batch as f64 * coded_per_byte) as usize).map(Ok);
        let tokenize = |docs: Range<Doc>| {
            let (decoder, sources) = (segment.decoder()?, segment.sources()?);
            let mut batch = BatchBuilder::with_room(budget.batch.min(raw_bytes as usize), rules);
            for doc in docs.filter(|&doc| !part.deleted.contains(doc)) {
                batch.add(&segment.document(doc, &decoder)?, sources.get(doc as usize) as u32, 0);
            }
            Ok(batch.finish())
        };
        let (mut builder, mut drafts) = (SegmentBuilder::default(), Vec::new());
        let mut finish = |builder: SegmentBuilder| -> Result<()> {
            if !builder.is_empty() {
                let share = builder.size() as f64 / part.size() as f64;
                let input_bytes = (share * part.live_input_bytes()).round() as u64;
                drafts.push(self.write_draft(builder, input_bytes)?);
            }
            Ok(())
        };
        parallel::ordered(jobs, budget.wave(), tokenize, |batch| {
            self.stop.check()?;
            builder.add(batch);
            if builder.is_full(budget.segment) {
                finish(std::mem::take(&mut builder))
            } else {
                Ok(())
            }
        })?;
        finish(builder)?;
        Ok(drafts)
    }
}
