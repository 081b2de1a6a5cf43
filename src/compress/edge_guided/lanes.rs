//! A stream that is dealt into lanes, so that symbols from like contexts lie together.
//!
//! A back end sees only bytes, and cannot know that a word which has been seen once is nearly
//! always left by a new edge. The decoder knows the context of each symbol, and so its lane.

use std::io;

use super::runs::Runs;
use crate::compress::backend::stream::{self, Stream};
use crate::compress::backend::{Backend, Content};
use crate::compress::damaged;
use crate::packed::varint;

pub(super) struct LaneWriter(Vec<Vec<u8>>);

impl LaneWriter {
    pub(super) fn new(lanes: usize) -> LaneWriter {
        LaneWriter(vec![Vec::new(); lanes])
    }

    #[inline(always)]
    pub(super) fn push(&mut self, lane: usize, symbol: u8) {
        self.0[lane].push(symbol);
    }

    /// The table of the lanes, and then their symbols as the back end codes them.
    pub(super) fn finish(self, backend: Backend) -> io::Result<Vec<u8>> {
        let (mut table, mut bytes, mut ends, mut next) = (Vec::new(), Vec::new(), Vec::new(), 0);
        for (lane, symbols) in self.0.into_iter().enumerate().filter(|lane| !lane.1.is_empty()) {
            // PPMd learns runs by itself, and is slower to learn a larger alphabet.
            let folded = if backend == Backend::Ppmd { None } else { Runs::choose(&symbols)? };
            let (runs, symbols) = match folded {
                Some((runs, folded)) => (Some(runs), folded),
                None => (None, symbols),
            };
            varint::write(&mut table, ((lane - next) << 1 | usize::from(runs.is_some())) as u64);
            varint::write(&mut table, symbols.len() as u64);
            table.extend(runs.into_iter().flat_map(|runs| [runs.common, runs.width]));
            bytes.extend_from_slice(&symbols);
            ends.push(bytes.len());
            next = lane + 1;
        }
        let mut out = Vec::new();
        varint::write_bytes(&mut out, &table);
        out.extend(stream::encode(backend, &bytes, Content::Lanes(&ends))?);
        Ok(out)
    }
}

/// Lanes that have been found, but not yet decoded.
pub(super) struct CodedLanes<'a> {
    table: &'a [u8],
    stream: Stream<'a>,
    limit: usize,
}

impl<'a> CodedLanes<'a> {
    /// Takes lanes of at most `limit` symbols from the front of `input`.
    pub(super) fn take(input: &mut &'a [u8], limit: usize) -> io::Result<CodedLanes<'a>> {
        let table = varint::read_bytes(input).ok_or_else(|| damaged("a stream is cut short"))?;
        Ok(CodedLanes { table, stream: Stream::take(input, limit)?, limit })
    }

    pub(super) fn decode(&self, lanes: usize) -> io::Result<LaneReader> {
        let bytes = self.stream.decode()?;
        let deal = |mut table: &[u8], mut bytes: &[u8]| {
            let (mut symbols, mut ranges) = (Vec::with_capacity(bytes.len()), vec![(0, 0); lanes]);
            let mut next = 0usize;
            while !table.is_empty() {
                let (gap, count) =
                    (varint::read_usize(&mut table)?, varint::read_usize(&mut table)?);
                let (lane, start) = (next.checked_add(gap >> 1)?, symbols.len());
                let own = bytes.split_off(..count)?;
                if gap & 1 == 0 {
                    symbols.extend_from_slice(own);
                } else {
                    let (common, width) = (*table.split_off_first()?, *table.split_off_first()?);
                    Runs { common, width }.unfold(own, self.limit, &mut symbols)?;
                }
                *ranges.get_mut(lane)? = (start, symbols.len());
                next = lane + 1;
            }
            bytes.is_empty().then_some(LaneReader { symbols, ranges })
        };
        deal(self.table, &bytes).ok_or_else(|| damaged("a stream does not fit its table of lanes"))
    }
}

pub(super) struct LaneReader {
    symbols: Vec<u8>,
    /// What is left of each lane.
    ranges: Vec<(usize, usize)>,
}

impl LaneReader {
    #[inline(always)]
    pub(super) fn next(&mut self, lane: usize) -> Option<u8> {
        let (at, _) = self.ranges.get_mut(lane).filter(|range| range.0 < range.1)?;
        *at += 1;
        Some(self.symbols[*at - 1])
    }

    pub(super) fn is_empty(&self) -> bool {
        self.ranges.iter().all(|range| range.0 == range.1)
    }
}
