//! Ranks deep and long queries a window of documents at a time.
//!
//! The lists that can score most are read whole, into one sum for each document of the window. The
//! others are only asked about the documents whose sums come near enough to the threshold.

use super::candidates::{Probes, ScoredList};
use super::collector::Collector;
use super::max_score::MaxScore;
use super::model::{Score, Scorer};
use crate::error::Result;
use crate::packed::elias_fano::CHUNK;
use crate::packed::ones;
use crate::segment::{Buffers, Doc, Plain};
use crate::simd;

/// The documents in a window.
const WINDOW: usize = 4096;

struct Window {
    /// Twice the score so far. The lowest bit tells a document with a score of nearly nothing from
    /// one that is in no list.
    sums: [Score; WINDOW],
    words: [u32; WINDOW],
}

impl Window {
    #[inline(always)]
    fn add(&mut self, postings: &Plain, scorer: impl Scorer) {
        let (mut words, mut scores) = ([0; CHUNK], [0; CHUNK]);
        for (docs, counts) in postings.docs.chunks(CHUNK).zip(postings.counts.chunks(CHUNK)) {
            for (words, &doc) in words.iter_mut().zip(docs) {
                *words = self.words[doc as usize % WINDOW];
            }
            // All sums are loaded before any is stored, so that no load waits for a store.
            for (score, &doc) in scores.iter_mut().zip(docs) {
                *score = self.sums[doc as usize % WINDOW] >> 1;
            }
            scorer.add_scores(counts, &words[..docs.len()], &mut scores[..docs.len()]);
            for (&score, &doc) in scores.iter().zip(docs) {
                self.sums[doc as usize % WINDOW] = score << 1 | 1;
            }
        }
    }
}

impl<C: Collector> MaxScore<'_, C> {
    /// No list is required, and those that can score most come first.
    #[inline(always)]
    pub(super) fn windows<S: Scorer>(&mut self, lists: &[ScoredList<'_, S>]) -> Result<()> {
        let (mut probes, mut buffers) = (Probes::new(lists), Buffers::default());
        let mut window = Box::new(Window { sums: [0; WINDOW], words: [0; WINDOW] });
        for first in (0..self.documents).step_by(WINDOW) {
            self.context.check_deadline()?;
            let (threshold, len) = (self.collector.threshold(), (self.documents - first) as usize);
            let len = len.min(WINDOW);
            // A list that leaves too many documents in doubt is cheaper to read than to ask.
            let doubt = threshold / 2;
            let read = probes.limits.partition_point(|&limit| limit >= doubt).min(lists.len());
            self.lengths
                .column
                .unpack(first as usize, &mut window.words.as_chunks_mut().0[..len.div_ceil(8)]);
            for (cursor, scored) in probes.cursors.iter_mut().zip(lists).take(read) {
                window.add(cursor.read(first..first + len as Doc, &mut buffers), scored.scorer);
            }
            let least = 2 * (threshold - probes.limits[read]);
            probes.candidates.len = 0;
            for start in (0..len).step_by(64) {
                let sums = &mut window.sums.as_chunks_mut::<64>().0[start / 64];
                let flags = std::array::from_fn(|place| u8::from(sums[place] > least));
                let candidates = &mut probes.candidates;
                for place in ones(simd::mask(&flags, |flag| flag != 0)).map(|it| it as usize) {
                    let at = candidates.len % CHUNK;
                    candidates.docs[at] = first + (start + place) as Doc;
                    candidates.words[at] = window.words[(start + place) % WINDOW];
                    candidates.scores[at] = sums[place % 64] >> 1;
                    candidates.len += 1;
                }
                sums.fill(0);
                if candidates.len > CHUNK - 64 || start + 64 >= len {
                    probes.finish(read, self.collector.threshold());
                    self.offer(&mut probes.candidates, None)?;
                    probes.candidates.len = 0;
                }
            }
        }
        Ok(())
    }
}
