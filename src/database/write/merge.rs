//! Rewrites the last segments of a database as fewer ones.
//!
//! Only neighbours are merged, so documents keep their order, on which ties in ranking depend.
//! Their text is decoded and built again, so the result is what a fresh build would give.

use std::ops::Range;

use super::{FinishedSegment, Writer};
use crate::database::runs::runs;
use crate::error::Result;
use crate::parallel;
use crate::segment::Doc;
use crate::segment::build::{BatchBuilder, SegmentBuilder};

/// A segment is merged with those after it once they have this many times its size. A document
/// is thus rewritten about once for each fourfold growth, and three segments of a size remain.
const GROWTH: u64 = 3;
/// Merging less text than this costs less than the sync of a commit.
const TINY_BYTES: u64 = 1 << 16;
/// Roughly the memory that a build takes for each byte of text.
const MEMORY_PER_BYTE: u64 = 3;

impl FinishedSegment {
    /// The share of the text that is live.
    fn live_share(&self) -> f64 {
        let header = self.segment.header();
        let deleted = self.entry.deleted_words + self.deleted.len();
        1.0 - deleted as f64 / (header.words + u64::from(header.documents)) as f64
    }

    /// About the size of the live documents, decoded.
    fn live_bytes(&self) -> u64 {
        let header = self.segment.header();
        ((header.raw_bytes + 64 * u64::from(header.documents)) as f64 * self.live_share()) as u64
    }
}

impl Writer {
    /// Merges the longest run of last segments that has become worth it.
    pub(super) fn merge_small(&mut self) -> Result<()> {
        let (mut first, mut later) = (None, 0);
        for (index, part) in self.parts.iter().enumerate().rev() {
            let (own, total) = (part.live_bytes(), later + part.live_bytes());
            // What would not fit in one segment would only be written again as it is.
            if total * MEMORY_PER_BYTE > self.budget.segment as u64 {
                break;
            }
            if later > 0 && (later >= GROWTH * own || total < TINY_BYTES) {
                first = Some(index);
            }
            later = total;
        }
        first.map_or(Ok(()), |first| self.merge(first))
    }

    /// Rewrites the segments from `first` on.
    pub(super) fn merge(&mut self, first: usize) -> Result<()> {
        let (old, budget) = (self.parts.split_off(first), self.budget);
        self.ids = Default::default();
        let jobs = old.iter().flat_map(|part| {
            let coded_per_byte =
                part.segment.text_len() as f64 / part.segment.header().raw_bytes.max(1) as f64;
            runs(&part.segment, (budget.batch as f64 * coded_per_byte.min(1.0)) as usize)
                .map(move |docs| Ok((part, docs)))
        });
        let tokenize = |(part, docs): (&FinishedSegment, Range<Doc>)| {
            let segment = &part.segment;
            let (decoder, sources, all) =
                (segment.decoder()?, segment.sources()?, segment.header());
            let mut batch = BatchBuilder::with_room(budget.batch.min(all.raw_bytes as usize));
            let mut size = 0;
            for doc in docs.filter(|&doc| !part.deleted.contains(doc)) {
                let document = segment.document(doc, &decoder)?;
                batch.add(&document, sources.get(doc as usize) as u32, 0);
                size += document.raw.len() + 1;
            }
            let share = size as f64 / (all.raw_bytes + u64::from(all.documents)) as f64;
            Ok((batch.finish(), share * part.entry.input_bytes as f64))
        };
        let (mut builder, mut input_bytes) = (SegmentBuilder::default(), 0.0);
        let finish = |writer: &mut Writer, builder: &mut SegmentBuilder, input_bytes: &mut f64| {
            let part = writer.write_segment(
                std::mem::take(builder),
                std::mem::take(input_bytes).round() as u64,
            )?;
            writer.parts.extend(part);
            Ok(())
        };
        parallel::ordered(jobs, budget.wave(), tokenize, |(batch, bytes)| {
            self.stop.check()?;
            builder.add(batch);
            input_bytes += bytes;
            if builder.is_full(budget.segment) {
                finish(self, &mut builder, &mut input_bytes)
            } else {
                Ok(())
            }
        })?;
        finish(self, &mut builder, &mut input_bytes)
    }
}
