//! What a segment knows of neighbouring words: a filter of all their pairs, and exact lists for the
//! most frequent.

mod filter;
mod lists;
mod source;

use std::io::{self, Write};

pub(crate) use filter::{PairFilter, Pairs};
pub(crate) use lists::PairLists;
pub(super) use source::Batch;

use super::Term;
use super::common_terms::is_common;
use super::documents::Row;
use super::file::SectionWriter;
use crate::dense::Rank;
use filter::FilterWriter;
use lists::ListsWriter;
use source::{NAMELESS, Source};

/// What stands for a term in its pairs: its lowest rank. Only common terms have a name.
#[inline]
fn name(occurrences: u32, lowest: impl FnOnce() -> Rank) -> Option<Rank> {
    is_common(occurrences).then(lowest)
}

#[inline]
pub(super) fn name_of(term: &Term<'_>) -> Option<Rank> {
    name(term.occurrences, || term.ranks().next().unwrap_or_default())
}

#[derive(Default)]
pub(super) struct PairWriter {
    filter: Option<FilterWriter>,
    lists: ListsWriter,
}

impl PairWriter {
    /// The pairs of `batches`, given the occurrences and the `lowest` rank of each term.
    pub(super) fn build(
        batches: Vec<Batch<'_>>,
        rows: &[Row],
        occurrences: &[u32],
        lowest: impl Fn(usize) -> Rank,
        block_shift: u32,
    ) -> PairWriter {
        let names =
            occurrences.iter().enumerate().map(|(term, &count)| name(count, || lowest(term)));
        let names = names.map(|name| name.map_or(NAMELESS, |name| name.0)).collect();
        let words = rows.iter().map(|row| u64::from(row.words)).sum();
        let source = Source { batches, rows, words, occurrences, names };
        // Short documents are quickly scanned, and their lists would be long.
        let has_lists = source.usual_length() > 1 << block_shift;
        let (filter, lists) = rayon::join(
            || FilterWriter::build(&source, block_shift),
            || if has_lists { ListsWriter::build(&source) } else { ListsWriter::default() },
        );
        PairWriter { filter, lists }
    }

    pub(super) fn zones(&self) -> u32 {
        self.filter.as_ref().map_or(0, |filter| filter.zones)
    }

    pub(super) fn zone_shift(&self) -> u32 {
        self.filter.as_ref().map_or(0, |filter| filter.zone_shift)
    }

    pub(super) fn write(self, out: &mut SectionWriter<impl Write>) -> io::Result<()> {
        self.filter.map_or(Ok(()), |filter| filter.write(out))?;
        self.lists.write(out)
    }
}
