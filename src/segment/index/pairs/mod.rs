//! What a segment knows of neighbouring words: a filter of all their pairs, and exact lists for the
//! most frequent.

mod filter;
mod lists;
mod source;

use std::io::{self, Write};

pub(crate) use filter::{PairFilter, Pairs};
pub(crate) use lists::PairLists;
pub(crate) use source::{Batch, term_id_of};

use crate::dense::Rank;
use crate::segment::file::SectionWriter;
use crate::segment::text::documents::Row;
use filter::FilterWriter;
use lists::ListsWriter;
use source::{NO_ID, Source, term_id};

#[derive(Default)]
pub(crate) struct PairWriter {
    filter: Option<FilterWriter>,
    lists: ListsWriter,
}

impl PairWriter {
    /// The pairs of `batches`, given the occurrences and the `lowest` rank of each term.
    pub(crate) fn build(
        batches: Vec<Batch<'_>>,
        rows: &[Row],
        occurrences: &[u32],
        lowest: impl Fn(usize) -> Rank,
        block_shift: u32,
    ) -> PairWriter {
        let ids =
            occurrences.iter().enumerate().map(|(term, &count)| term_id(count, || lowest(term)));
        let ids = ids.map(|id| id.map_or(NO_ID, |id| id.0)).collect();
        let words = rows.iter().map(|row| u64::from(row.words)).sum();
        let source = Source { batches, rows, words, occurrences, ids };
        // Short documents are quickly scanned, and their lists would be long.
        let has_lists = source.usual_length() > 1 << block_shift;
        let (filter, lists) = rayon::join(
            || FilterWriter::build(&source, block_shift),
            || if has_lists { ListsWriter::build(&source) } else { ListsWriter::default() },
        );
        PairWriter { filter, lists }
    }

    pub(crate) fn zones(&self) -> u32 {
        self.filter.as_ref().map_or(0, |filter| filter.zones)
    }

    pub(crate) fn zone_shift(&self) -> u32 {
        self.filter.as_ref().map_or(0, |filter| filter.zone_shift)
    }

    pub(crate) fn write(self, out: &mut SectionWriter<impl Write>) -> io::Result<()> {
        self.filter.map_or(Ok(()), |filter| filter.write(out))?;
        self.lists.write(out)
    }
}
