//! What a segment knows of neighbouring words: a filter of all their pairs, and exact lists for the
//! most frequent.
//!
//! Both are planned before the text is coded. Any thread then finds the pairs of a run of
//! documents, and one writer takes those in their order.

mod choose;
mod filter;
mod lists;
mod source;
mod write_filter;
mod write_lists;

pub(in crate::segment) use choose::SampleJob;
pub(in crate::segment) use filter::Entry;
pub(crate) use filter::{PairFilter, Pairs};
pub(crate) use lists::{PairList, PairLists};
pub(crate) use source::{RARE, Words, term_id_of};

use crate::error::Result;

use crate::segment::file::SectionWriter;
use crate::segment::header::Header;
use crate::segment::scratch::Scratch;
use source::Census;
use write_filter::{FilterPlan, FilterWriter, ZoneBits};
use write_lists::{Listed, ListsPlan, ListsWriter};

/// The number of words in each document.
type Lengths<'a> = &'a [[u8; 4]];

#[derive(Default)]
pub(in crate::segment) struct PairPlan<'a> {
    lengths: Lengths<'a>,
    filter: Option<FilterPlan>,
    lists: Option<ListsPlan>,
}

/// The pairs of a run of documents.
#[derive(Default)]
pub(in crate::segment) struct FoundPairs {
    zones: Vec<ZoneBits>,
    listed: Vec<Listed>,
}

impl<'a> PairPlan<'a> {
    /// For documents of these `lengths`, with the id and the occurrences of each `common` term.
    pub(in crate::segment) fn new<'j, J: Iterator<Item = SampleJob<'j>> + Send>(
        lengths: Lengths<'a>,
        common: &[(u32, u32)],
        (block_shift, is_fast): (u32, bool),
        memory: usize,
        sample: impl FnOnce(usize) -> J,
    ) -> Result<Self> {
        let numbers = lengths.iter().map(|&words| u32::from_le_bytes(words).into());
        let census = Census::new(numbers.clone(), common);
        // Short documents are quickly scanned, and their lists would be long.
        let has_lists = is_fast || census.usual_length > 1 << block_shift;
        let lists = if has_lists {
            ListsPlan::new(choose::choose(&census, is_fast, memory, sample)?)
        } else {
            None
        };
        Ok(PairPlan {
            lengths,
            filter: FilterPlan::new(&census, numbers, block_shift, is_fast),
            lists,
        })
    }

    pub(in crate::segment) fn find(&self, words: &Words) -> FoundPairs {
        FoundPairs {
            zones: self.filter.as_ref().map(|plan| plan.find(words)).unwrap_or_default(),
            listed: self.lists.as_ref().map(|plan| plan.find(words)).unwrap_or_default(),
        }
    }

    /// A writer whose buffers take about `memory`.
    pub(in crate::segment) fn writer(&self, memory: usize, scratch: &Scratch) -> PairWriter<'_> {
        PairWriter {
            lengths: self.lengths,
            filter: self.filter.as_ref().map(|plan| FilterWriter::new(plan, memory, scratch)),
            lists: self
                .lists
                .as_ref()
                .map(|plan| ListsWriter::new(plan, self.lengths.len(), memory, scratch)),
        }
    }
}

pub(in crate::segment) struct PairWriter<'a> {
    lengths: Lengths<'a>,
    filter: Option<FilterWriter<'a>>,
    lists: Option<ListsWriter<'a>>,
}

impl PairWriter<'_> {
    pub(in crate::segment) fn add(&mut self, found: FoundPairs) {
        self.filter.iter_mut().for_each(|filter| filter.add(&found.zones));
        self.lists.iter_mut().for_each(|lists| lists.add(&found.listed));
    }

    pub(in crate::segment) fn write(
        self,
        header: &mut Header,
        out: &mut SectionWriter<'_>,
    ) -> Result<()> {
        self.filter.map_or(Ok(()), |filter| filter.write(header, out))?;
        self.lists.map_or(Ok(()), |lists| lists.write(self.lengths, out))
    }
}
