//! Many sequences that are written side by side, and then read one at a time.
//!
//! An entry is a number, which is not below the one before it, and a tag of a few bits. It is stored
//! as the tag and the step from the last number, in a number of bytes that is fixed for its stream.
//! A step that does not fit follows in four more. Each stream has a small buffer, which goes to one shared spool as a *piece* whenever it is full.

use std::ops::Range;

use super::{Scratch, Spool, Spooled};
use crate::error::Result;
use crate::packed::width_of;
use crate::simd;

/// The least and the most room in the buffer of a stream.
const MIN_ROOM: usize = 1 << 8;
const MAX_ROOM: usize = 1 << 16;

/// The longest entry, which is read as a whole word.
const WORD: usize = size_of::<u64>();

/// What the entries of a stream are like.
#[derive(Clone, Copy)]
pub(in crate::segment) struct Shape {
    tag_bits: u8,
    bytes: u8,
    /// The greatest step that fits. It says that the true one follows.
    escape: u32,
}

impl Shape {
    /// For so many `entries`, with numbers below `end` and tags below `tags`, at most 2¹⁶.
    pub(in crate::segment) fn new(entries: u64, end: u64, tags: u32) -> Shape {
        let tag_bits = width_of(tags.saturating_sub(1).into());
        let bytes = (tag_bits + width_of(4 * end / entries.max(1) + 2)).div_ceil(8).min(4);
        let escape = u32::MAX >> (32 + tag_bits - 8 * bytes);
        Shape { tag_bits: tag_bits as u8, bytes: bytes as u8, escape }
    }
}

struct State {
    /// Where the next entry goes in the buffers, and the last place where one can.
    at: usize,
    limit: usize,
    last: u32,
    shape: Shape,
}

pub(in crate::segment) struct StreamWriter {
    states: Vec<State>,
    buffers: Vec<u8>,
    room: usize,
    spool: Spool,
    pieces: Vec<Vec<Range<usize>>>,
}

impl StreamWriter {
    /// A stream of each of `shapes`, with buffers of about `memory` in all.
    pub(in crate::segment) fn new(
        shapes: impl ExactSizeIterator<Item = Shape>,
        memory: usize,
        scratch: &Scratch,
    ) -> StreamWriter {
        let count = shapes.len();
        // With an odd number of cache lines, the starts of the buffers do not share a cache set.
        let room = (memory / count.max(1)).clamp(MIN_ROOM, MAX_ROOM) & !63 | 64;
        let state = |(index, shape)| State {
            at: index * room,
            limit: (index + 1) * room - WORD,
            last: 0,
            shape,
        };
        StreamWriter {
            states: shapes.enumerate().map(state).collect(),
            buffers: vec![0; count * room],
            room,
            spool: scratch.spool(),
            pieces: vec![Vec::new(); count],
        }
    }

    /// Appends an entry for each of `items`. `entry` gives its stream, its number and its tag.
    #[inline(always)]
    pub(in crate::segment) fn extend<T: Copy>(
        &mut self,
        items: &[T],
        entry: impl Fn(T) -> (usize, u32, u32),
    ) {
        let (states, buffers) = (self.states.as_mut_slice(), self.buffers.as_mut_slice());
        simd::for_each_loaded(
            items,
            #[inline(always)]
            |item| {
                let (stream, number, tag) = entry(item);
                let state = &mut states[stream];
                let State { at, limit, last, shape: Shape { tag_bits, bytes, escape } } = *state;
                let (step, mut end) = (number - last, at + usize::from(bytes));
                buffers[at..at + 4]
                    .copy_from_slice(&(step.min(escape) << tag_bits | tag).to_le_bytes());
                if step >= escape {
                    buffers[end..end + 4].copy_from_slice(&step.to_le_bytes());
                    end += 4;
                }
                (state.at, state.last) = (end, number);
                if end > limit {
                    flush(state, buffers, self.room, &mut self.spool, &mut self.pieces[stream]);
                }
            },
        );
    }

    pub(in crate::segment) fn finish(mut self) -> Result<Streams> {
        for (state, pieces) in self.states.iter_mut().zip(&mut self.pieces) {
            flush(state, &self.buffers, self.room, &mut self.spool, pieces);
        }
        self.spool.extend(&[0; WORD]);
        let shapes = self.states.iter().map(|state| state.shape);
        Ok(Streams { bytes: self.spool.finish()?, streams: shapes.zip(self.pieces).collect() })
    }
}

#[cold]
fn flush(
    state: &mut State,
    buffers: &[u8],
    room: usize,
    spool: &mut Spool,
    pieces: &mut Vec<Range<usize>>,
) {
    let (first, start) = (state.limit + WORD - room, spool.len());
    spool.extend(&buffers[first..std::mem::replace(&mut state.at, first)]);
    pieces.push(start..spool.len());
}

pub(in crate::segment) struct Streams {
    bytes: Spooled,
    /// Each with its pieces.
    streams: Vec<(Shape, Vec<Range<usize>>)>,
}

impl Streams {
    /// Calls `visit` with the entries of a stream, some at a time, each as its number and its tag.
    #[inline(always)]
    pub(in crate::segment) fn read(&self, stream: usize, mut visit: impl FnMut(&[(u32, u32)])) {
        let (&(Shape { tag_bits, bytes: len, escape }, ref pieces), mut number) =
            (&self.streams[stream], 0u32);
        let mut entries = [(0, 0); 128];
        for piece in pieces {
            let (bytes, mut at) = (&self.bytes[..piece.end + WORD - 1], piece.start);
            while at < piece.end {
                let mut count = 0;
                for entry in &mut entries {
                    let Some(word) = bytes.get(at..).and_then(<[u8]>::first_chunk) else { break };
                    let word = u64::from_le_bytes(*word);
                    let (step, tag) =
                        ((word >> tag_bits) as u32 & escape, word as u32 & ((1 << tag_bits) - 1));
                    (at, count) = (at + usize::from(len), count + 1);
                    // Leaving the loop makes this a branch, so that the next load need not wait for it.
                    if step == escape {
                        (number, at) = (number + (word >> (8 * len)) as u32, at + 4);
                        *entry = (number, tag);
                        break;
                    }
                    number += step;
                    *entry = (number, tag);
                }
                visit(&entries[..count]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_stream_comes_back_as_a_vector_would_have_it() {
        let mut random = fastrand::Rng::with_seed(41);
        let scratch = Scratch::new(".".as_ref(), 0, |_| tempfile::tempfile());
        let mut writer = StreamWriter::new(
            (0..18).map(|it| Shape::new(1, 1 << it, 1 << it.min(16))),
            0,
            &scratch,
        );
        let mut expected = vec![Vec::<(u32, u32)>::new(); 18];
        for round in 0..40_000 {
            // The last stream stays empty, and the others end with the greatest steps.
            let stream = random.usize(..17);
            let last = expected[stream].last().map_or(0, |entry| entry.0);
            let most = 1 << random.u32(..if round < 39_800 { 16 } else { 32 });
            let (number, tag) =
                (last.saturating_add(random.u32(..most)), random.u32(..1 << stream));
            writer.extend(&[(stream, number, tag)], |entry| entry);
            expected[stream].push((number, tag));
        }
        let streams = writer.finish().unwrap();
        for (stream, expected) in expected.iter().enumerate() {
            let mut found = Vec::new();
            streams.read(stream, |entries| found.extend_from_slice(entries));
            assert_eq!(&found, expected);
        }
    }
}
