//! Sorts records of bytes in a fixed amount of memory.
//!
//! Each thread fills a [`SortBuffer`], and hands it over as a sorted *run*. Runs stay in memory while
//! there is room, and go to scratch files after that. Reading merges them.

use std::sync::{Mutex, PoisonError};

use super::{Scratch, Spooled};
use crate::error::{Error, Result};
use crate::packed::varint;
use crate::parallel::Stop;

/// This many runs of one size are merged, which bounds the number of files that are mapped.
const FAN_IN: usize = 128;
/// Sorting more bytes than this at once would keep a query from stopping for too long.
const MAX_BUFFER: usize = 64 << 20;

pub(crate) struct Sorter {
    scratch: Scratch,
    /// The bytes of each thread's buffer.
    buffer: usize,
    limit: usize,
    stop: Stop,
    runs: Mutex<Runs>,
}

#[derive(Default)]
struct Runs {
    /// Those that have been merged once are at index 1, and so on.
    by_level: Vec<Vec<Spooled>>,
    /// The bytes that more runs may take in memory.
    room: usize,
    records: usize,
}

/// The first bytes of a record as numbers, which settle most comparisons.
type Prefix = (u64, u64);

#[inline(always)]
fn prefix_of(record: &[u8]) -> Prefix {
    let mut padded = [0; 16];
    let first = record.first_chunk().unwrap_or_else(|| {
        padded[..record.len()].copy_from_slice(record);
        &padded
    });
    let number = u128::from_be_bytes(*first);
    ((number >> 64) as u64, number as u64)
}

impl Sorter {
    /// One that keeps the first `limit` records. Its work fails with [`Error::Deadline`] at `stop`.
    pub(crate) fn new(memory: usize, threads: usize, limit: usize, stop: Stop) -> Sorter {
        let (scratch, buffer) = (Scratch::temporary(memory), MAX_BUFFER.min(memory / 2 / threads));
        let runs = Mutex::new(Runs { room: memory / 2, ..Runs::default() });
        Sorter { scratch, buffer, limit, stop, runs }
    }

    pub(crate) fn buffer(&self) -> SortBuffer<'_> {
        SortBuffer { sorter: self, bytes: Vec::new(), entries: Vec::new(), bound: None }
    }

    fn add_run<'r>(&self, records: impl ExactSizeIterator<Item = &'r [u8]> + Clone) -> Result<()> {
        let lock = || self.runs.lock().unwrap_or_else(PoisonError::into_inner);
        let size: usize = records.clone().map(|record| record.len() * 129 / 128 + 1).sum();
        let is_held = {
            let mut runs = lock();
            runs.records += records.len();
            runs.room.checked_sub(size).map(|left| runs.room = left).is_some()
        };
        let mut run = if is_held {
            let mut bytes = Vec::with_capacity(size);
            records.for_each(|record| varint::write_bytes(&mut bytes, record));
            Spooled::Held(bytes)
        } else {
            let mut spool = self.scratch.spool();
            records.for_each(|record| spool.append(|out| varint::write_bytes(out, record)));
            spool.finish()?
        };
        for level in 0.. {
            let full = {
                let levels = &mut lock().by_level;
                levels.resize_with(levels.len().max(level + 1), Vec::new);
                levels[level].push(run);
                if levels[level].len() < FAN_IN {
                    break;
                }
                std::mem::take(&mut levels[level])
            };
            let (mut merged, mut spool) = (Sorted::new(full, self.limit), self.scratch.spool());
            for step in 0usize.. {
                if step % 1024 == 0 && self.stop.is_due() {
                    return Err(Error::Deadline);
                }
                let Some(record) = merged.take() else { break };
                spool.append(|out| varint::write_bytes(out, record));
            }
            run = spool.finish()?;
        }
        Ok(())
    }

    /// The records of all the buffers that have been finished.
    pub(crate) fn finish(self) -> Sorted {
        let runs = self.runs.into_inner().unwrap_or_else(PoisonError::into_inner);
        Sorted::new(runs.by_level.into_iter().flatten().collect(), self.limit.min(runs.records))
    }
}

struct Entry {
    prefix: Prefix,
    start: u32,
    len: u32,
}

/// Takes the records of one thread.
pub(crate) struct SortBuffer<'s> {
    sorter: &'s Sorter,
    bytes: Vec<u8>,
    entries: Vec<Entry>,
    /// A record that has as many others before it as are kept.
    bound: Option<Vec<u8>>,
}

impl SortBuffer<'_> {
    /// Adds the record that `write` appends to a vector.
    #[inline]
    pub(crate) fn push(&mut self, write: impl FnOnce(&mut Vec<u8>)) -> Result<()> {
        let start = self.bytes.len();
        write(&mut self.bytes);
        let record = &self.bytes[start..];
        if self.bound.as_deref().is_some_and(|bound| record >= bound) {
            self.bytes.truncate(start);
            return Ok(());
        }
        let len = u32::try_from(record.len())
            .map_err(|_| Error::Invalid("one result would take more than 4 GiB".to_owned()))?;
        self.entries.push(Entry { prefix: prefix_of(record), start: start as u32, len });
        let is_full = self.bytes.len() + size_of_val(&*self.entries) >= self.sorter.buffer;
        if is_full || self.entries.len() / 2 > self.sorter.limit.max(512) {
            self.flush()?;
        }
        Ok(())
    }

    /// Whether a record that starts with these bytes can be among those that are kept.
    #[inline]
    pub(crate) fn may_keep(&self, start: &[u8]) -> bool {
        self.bound.as_deref().is_none_or(|bound| start < bound)
    }

    fn flush(&mut self) -> Result<()> {
        let record = |entry: &Entry| &self.bytes[entry.start as usize..][..entry.len as usize];
        self.entries.sort_unstable_by(|a, b| {
            a.prefix.cmp(&b.prefix).then_with(|| record(a).cmp(record(b)))
        });
        if self.entries.len() >= self.sorter.limit {
            self.entries.truncate(self.sorter.limit);
            self.bound = Some(self.entries.last().map_or(Vec::new(), |last| record(last).to_vec()));
        }
        if !self.entries.is_empty() {
            self.sorter.add_run(self.entries.iter().map(record))?;
        }
        self.entries.clear();
        self.bytes.clear();
        Ok(())
    }

    pub(crate) fn finish(mut self) -> Result<()> {
        self.flush()
    }
}

/// The next record of a run.
#[derive(Clone, Copy)]
struct Head {
    prefix: Prefix,
    run: usize,
    start: usize,
    end: usize,
}

/// Records in their order.
pub(crate) struct Sorted {
    runs: Vec<Spooled>,
    /// A binary heap, with the least first.
    heads: Vec<Head>,
    left: usize,
}

impl Sorted {
    fn new(runs: Vec<Spooled>, limit: usize) -> Sorted {
        let mut sorted = Sorted { runs, heads: Vec::new(), left: limit };
        let mut heads = Vec::from_iter((0..sorted.runs.len()).filter_map(|it| sorted.head(it, 0)));
        heads.sort_unstable_by_key(|head| sorted.record(head));
        sorted.heads = heads;
        sorted
    }

    /// The records that are left.
    pub(crate) fn len(&self) -> usize {
        self.left
    }

    #[inline]
    fn head(&self, run: usize, at: usize) -> Option<Head> {
        let mut rest = &self.runs[run][at..];
        let record = varint::read_bytes(&mut rest)?;
        let end = self.runs[run].len() - rest.len();
        Some(Head { prefix: prefix_of(record), run, start: end - record.len(), end })
    }

    #[inline]
    fn record(&self, head: &Head) -> &[u8] {
        &self.runs[head.run][head.start..head.end]
    }

    #[inline]
    fn is_less(&self, a: &Head, b: &Head) -> bool {
        if a.prefix == b.prefix { self.record(a) < self.record(b) } else { a.prefix < b.prefix }
    }

    /// The record that [`take`](Self::take) will give.
    #[inline]
    pub(crate) fn peek(&self) -> Option<&[u8]> {
        self.heads.first().filter(|_| self.left > 0).map(|head| self.record(head))
    }

    #[inline]
    pub(crate) fn take(&mut self) -> Option<&[u8]> {
        let least = *self.heads.first()?;
        self.left = self.left.checked_sub(1)?;
        let (sinking, mut at) = (self.head(least.run, least.end).or_else(|| self.heads.pop())?, 0);
        while let Some(first) = self.heads.get(2 * at + 1) {
            let second = self.heads.get(2 * at + 2);
            let child = 2 * at + 1 + usize::from(second.is_some_and(|it| self.is_less(it, first)));
            if !self.is_less(&self.heads[child], &sinking) {
                break;
            }
            (self.heads[at], at) = (self.heads[child], child);
        }
        self.heads.get_mut(at).into_iter().for_each(|head| *head = sinking);
        Some(self.record(&least))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn records_come_back_as_a_sort_in_memory_has_them() {
        let mut random = fastrand::Rng::with_seed(1);
        for (count, memory, limit) in [
            (0, 1 << 20, usize::MAX),
            (5000, 1 << 20, usize::MAX),
            (40_000, 256, usize::MAX),
            (40_000, 1 << 16, 700),
            (40_000, 1 << 24, 3),
            (100, 1 << 20, 0),
        ] {
            // Long common starts and zeros at the ends are what a prefix cannot tell apart.
            let mut record =
                || Vec::from_iter((0..random.usize(..24)).map(|_| random.u8(..20) / 19));
            let mut records = Vec::from_iter((0..count).map(|_| record()));
            let sorter = Sorter::new(memory, 2, limit, Stop::default());
            for part in records.chunks(count / 3 + 1) {
                let mut buffer = sorter.buffer();
                part.iter().for_each(|record| buffer.push(|out| out.extend(record)).unwrap());
                buffer.finish().unwrap();
            }
            let mut sorted = sorter.finish();
            records.sort();
            records.truncate(limit);
            assert_eq!(sorted.len(), records.len());
            assert!(std::iter::from_fn(|| sorted.take().map(<[u8]>::to_vec)).eq(records));
        }
    }
}
