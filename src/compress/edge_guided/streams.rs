//! The steps of a walk as symbols in the text stream and the edge stream.

use std::io;

use super::destinations::{Destinations, Name};
use super::lanes::{LaneReader, LaneWriter};
use super::net::Id;
use super::steps::{Action, Mention, Step};
use super::walk::{SOURCES, TEXT_LANES};
use super::words::CLASSES;
use crate::compress::backend::Backend;
use crate::packed::{BitWriter, read_bits, varint};

/// The symbols of the text stream. In the lane of a pair, `NEW_EDGE` means blending.
pub(super) const NEW_VERTEX: u8 = 0;
pub(super) const NEW_EDGE: u8 = 1;
pub(super) const NEW_CONTEXT: u8 = 2;
pub(super) const FOLLOW: u8 = 3;

/// In the edge stream, the symbols from here up are distances, and those below are ranks.
const DISTANCE: u8 = 64;

/// A number is a symbol for its length and its leading bits, this many after the first. Its
/// other bits are as good as random, and go to no back end.
const RANK_BITS: u32 = 2;
const NAME_BITS: u32 = 1;

/// The lane that says which words of a new context are new, and the source of the second.
pub(super) const PARTS_LANE: usize = TEXT_LANES;
pub(super) const SECOND_WORD: u16 = SOURCES as u16;

pub(super) const ALL_TEXT_LANES: usize = TEXT_LANES + 1;
/// The edge stream has lanes for the class by the source, and then for the name by the class.
pub(super) const ALL_EDGE_LANES: usize = SOURCES + 1 + 2 * CLASSES;

/// A frequent source has edges to all common words, so its new edges lead to rarer ones.
#[inline(always)]
fn name_lane(source: u16, class: u8) -> usize {
    SOURCES + 1 + 2 * usize::from(class) + usize::from(usize::from(source) >= CLASSES)
}

pub(super) struct StreamWriter {
    text: LaneWriter,
    edge: LaneWriter,
    low_bits: BitWriter,
    destinations: Destinations,
}

impl StreamWriter {
    pub(super) fn new() -> StreamWriter {
        StreamWriter {
            text: LaneWriter::new(ALL_TEXT_LANES),
            edge: LaneWriter::new(ALL_EDGE_LANES),
            low_bits: BitWriter::default(),
            destinations: Destinations::new(),
        }
    }

    #[inline(always)]
    pub(super) fn write(&mut self, step: &Step) {
        if let Some(lane) = step.blended {
            self.text.push(lane.into(), NEW_EDGE);
        }
        let lane = usize::from(step.exit.text_lane);
        match step.action {
            Action::Follow(rank, to) => {
                let symbol = self.number(rank, RANK_BITS);
                self.text.push(lane, FOLLOW + symbol);
                self.destinations.visit(to, None);
            }
            Action::Escape(mention) => self.mention(lane, step.exit.source, mention),
            Action::NewContext(pair, [left, right]) => {
                self.text.push(lane, NEW_CONTEXT);
                self.mention(PARTS_LANE, step.exit.source, left);
                self.mention(PARTS_LANE, SECOND_WORD, right);
                self.destinations.add(pair, left.class);
            }
        }
    }

    #[inline(always)]
    fn mention(&mut self, lane: usize, source: u16, Mention { vertex, class, is_new }: Mention) {
        self.text.push(lane, if is_new { NEW_VERTEX } else { NEW_EDGE });
        if is_new {
            return self.destinations.add(vertex, class);
        }
        let name = self.destinations.name(vertex);
        let symbol = match name {
            Name::Rank(rank) => self.number(rank, NAME_BITS),
            Name::Distance(distance) => DISTANCE + self.number(distance, NAME_BITS),
        };
        self.edge.push(source.into(), class);
        self.edge.push(name_lane(source, class), symbol);
        self.destinations.visit(vertex, Some(name));
    }

    /// Writes the low bits of a number, and returns its symbol.
    #[inline(always)]
    fn number(&mut self, number: u32, leading: u32) -> u8 {
        let low = (number | 1 << leading).ilog2() - leading;
        self.low_bits.push(u64::from(number) & ((1 << low) - 1), low);
        ((low << leading) + (number >> low)) as u8
    }

    pub(super) fn finish(self, backend: Backend) -> io::Result<Vec<u8>> {
        let (text, edge) = rayon::join(|| self.text.finish(backend), || self.edge.finish(backend));
        let mut out = [text?, edge?].concat();
        varint::write_bytes(&mut out, &self.low_bits.finish());
        Ok(out)
    }
}

pub(super) struct StreamReader<'a> {
    pub(super) text: LaneReader,
    edge: LaneReader,
    low_bits: &'a [u8],
    bits_read: usize,
    pub(super) destinations: Destinations,
}

impl<'a> StreamReader<'a> {
    pub(super) fn new(text: LaneReader, edge: LaneReader, low_bits: &'a [u8]) -> StreamReader<'a> {
        StreamReader { text, edge, low_bits, bits_read: 0, destinations: Destinations::new() }
    }

    /// The rank that a symbol from [`FOLLOW`] up stands for.
    #[inline(always)]
    pub(super) fn rank(&mut self, symbol: u8) -> Option<u32> {
        self.number(symbol.checked_sub(FOLLOW)?, RANK_BITS)
    }

    /// The vertex that a new edge leads to.
    #[inline(always)]
    pub(super) fn destination(&mut self, source: u16) -> Option<Id> {
        let class = self.edge.next(source.into())?;
        let name = match self.edge.next(name_lane(source, class))? {
            symbol @ ..DISTANCE => Name::Rank(self.number(symbol, NAME_BITS)?),
            symbol => Name::Distance(self.number(symbol - DISTANCE, NAME_BITS)?),
        };
        let vertex = self.destinations.resolve(class, name)?;
        self.destinations.visit(vertex, Some(name));
        Some(vertex)
    }

    #[inline(always)]
    fn number(&mut self, symbol: u8, leading: u32) -> Option<u32> {
        let low = (u32::from(symbol) >> leading).saturating_sub(1);
        if low + leading >= u32::BITS {
            return None;
        }
        let bits = read_bits(self.low_bits, self.bits_read, low) as u32;
        self.bits_read += low as usize;
        Some((u32::from(symbol) - (low << leading)) << low | bits)
    }

    /// Whether exactly what the streams hold has been read.
    pub(super) fn is_used_up(&self) -> bool {
        self.text.is_empty()
            && self.edge.is_empty()
            && self.bits_read.div_ceil(8) == self.low_bits.len()
    }
}
