//! Builds a segment, in memory that depends on its vocabulary and not on its text.
//!
//! The documents come from batches in memory (`fresh.rs`) or from other segments (`merge.rs`).
//! Either way their tokens are counted and ranked first. `write.rs` then codes them a piece at a
//! time, and keeps what the index needs in scratch files. Each step runs in parallel, and the
//! bytes depend on neither the number of threads nor the memory.

mod batch;
mod cells;
mod encode;
mod fresh;
mod invert;
mod lexicon;
mod merge;
mod owners;
mod recode;
mod rows;
mod short_fields;
mod stem_classes;
mod stems;
mod term_list;
mod union;
mod write;

pub(crate) use batch::{Batch, BatchBuilder};
pub(crate) use fresh::SegmentBuilder;
pub(crate) use merge::Merger;

use super::file::Section;
use super::{Scratch, Segment};
use crate::error::Result;
use crate::text::{Language, Rules};

/// What postings point to, with its size in coded bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Layout {
    /// Blocks within documents.
    Small(u32),
    /// Blocks of whole documents.
    Shared(u32),
}

/// The most memory that a distinct token takes at any step, unless it is a long one.
const TOKEN_MEMORY: usize = 52;
/// What it takes more for each language whose stems are stored.
const STEM_MEMORY: usize = 4;
/// The most distinct tokens in a segment, which leaves bits of a rank for flags.
const MAX_TOKENS: usize = 1 << 29;
/// The greatest [`size`] of a segment, which keeps every count and block number within 32 bits.
const MAX_SIZE: u64 = u32::MAX as u64;

/// How the work on a unit of [`size`] is shared among the steps of a merge.
const COUNTING: u64 = 1;
const CODING: u64 = 5;
const INVERTING: u64 = 4;
pub(crate) const WORK_PER_SIZE: u64 = COUNTING + CODING + INVERTING;

/// The measure of a segment's text, by which it is limited.
pub(crate) fn size(words: u64, documents: u64) -> u64 {
    words + 4 * documents
}

/// How segments are built.
pub(crate) struct Build<'a> {
    pub(crate) layout: Layout,
    /// Whether small blocks get the large filter of pairs.
    pub(crate) is_fast: bool,
    pub(crate) rules: Rules,
    /// The languages whose stems are stored.
    pub(crate) stems: Vec<Language>,
    pub(crate) scratch: Scratch,
    /// The memory for a segment's vocabulary and buffers.
    pub(crate) memory: usize,
    /// The text in one job, and the number of jobs at a time.
    pub(crate) batch: usize,
    pub(crate) wave: usize,
    /// It is told of each further amount of work that is done, and can stop the build.
    pub(crate) report: &'a (dyn Fn(u64) -> Result<()> + Sync),
}

impl Build<'_> {
    /// The share of a segment's limits that these tokens and this [`size`] take, whichever is more.
    fn fullness(&self, tokens: usize, long_memory: usize, size: u64) -> f64 {
        // The tables of pages, zones and chunks are in memory, and take a little for each block.
        let (Layout::Small(block) | Layout::Shared(block)) = self.layout;
        let max_size = (self.memory as u64).saturating_mul((block / 16).clamp(1, 32).into());
        let shares = [
            ((TOKEN_MEMORY + STEM_MEMORY * self.stems.len()) * tokens + long_memory) as f64
                / self.memory as f64,
            tokens as f64 / MAX_TOKENS as f64,
            size as f64 / max_size.min(MAX_SIZE) as f64,
        ];
        shares.into_iter().fold(0.0, f64::max)
    }

    /// Whether a segment is too large for another of its size to be sure to merge with it.
    pub(crate) fn is_half_full(&self, segment: &Segment) -> bool {
        let (header, tokens) = (segment.header(), segment.codebook().len());
        let spelled = segment.file.lazy(Section::Vocabulary).unchecked().len();
        let long_memory = 3 * spelled.saturating_sub(8 * tokens);
        self.fullness(tokens, long_memory, size(header.words, header.documents.into())) > 0.5
    }
}
