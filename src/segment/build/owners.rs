//! Tells which of some runs holds a number: the document of a block, or the shared block of a
//! document. A bit marks the start of each run, so the table stays in the cache.

use crate::error::Result;
use crate::segment::scratch::{Scratch, Spool, Spooled};

/// For 64 numbers: a bit for each that starts a run; and, from the last run that starts before
/// them, its number plus one and its start.
#[derive(Clone, Copy, Default)]
struct Entry {
    starts: u64,
    before: u32,
    last_start: u32,
}

pub(super) struct OwnersWriter {
    entries: Spool,
    open: Entry,
    /// The numbers so far, the runs among them, and the start of the last.
    pub(super) len: u32,
    pub(super) runs: u32,
    last_start: u32,
}

impl OwnersWriter {
    pub(super) fn new(scratch: &Scratch) -> OwnersWriter {
        OwnersWriter {
            entries: scratch.spool(),
            open: Entry::default(),
            len: 0,
            runs: 0,
            last_start: 0,
        }
    }

    /// Adds the next number, which may start a run. The first must.
    #[inline]
    pub(super) fn push(&mut self, starts_run: bool) {
        if starts_run {
            self.open.starts |= 1 << (self.len % 64);
            (self.runs, self.last_start) = (self.runs + 1, self.len);
        }
        self.len += 1;
        if self.len.is_multiple_of(64) {
            self.end_entry();
        }
    }

    fn end_entry(&mut self) {
        let next = Entry { starts: 0, before: self.runs, last_start: self.last_start };
        let Entry { starts, before, last_start } = std::mem::replace(&mut self.open, next);
        let bits = u128::from(last_start) << 96 | u128::from(before) << 64 | u128::from(starts);
        self.entries.extend(&bits.to_le_bytes());
    }

    pub(super) fn finish(mut self) -> Result<Spooled> {
        self.end_entry();
        self.entries.finish()
    }
}

#[derive(Clone, Copy)]
pub(super) struct Owners<'a>(&'a [[u8; 16]]);

impl<'a> Owners<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Owners<'a> {
        Owners(bytes.as_chunks().0)
    }

    /// The run that holds `number`, and the number that starts it.
    #[inline(always)]
    pub(super) fn get(self, number: u32) -> (u32, u32) {
        let bits = u128::from_le_bytes(self.0[number as usize / 64]);
        let (before, last_start) = ((bits >> 64) as u32, (bits >> 96) as u32);
        // The bit of `number` is on top, and those of later numbers are gone.
        let starts = (bits as u64) << (63 - number % 64);
        let start = number.wrapping_sub(starts.leading_zeros());
        (
            before + starts.count_ones() - 1,
            std::hint::select_unpredictable(starts == 0, last_start, start),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_number_has_the_run_that_a_table_would_give_it() {
        let mut random = fastrand::Rng::with_seed(45);
        let mut writer =
            OwnersWriter::new(&Scratch::new(".".as_ref(), 0, |_| tempfile::tempfile()));
        let mut expected = Vec::new();
        for run in 0..2000 {
            let (start, most) = (writer.len, 1 << random.u32(..9));
            for place in 0..random.u32(1..=most) {
                writer.push(place == 0);
                expected.push((run, start));
            }
        }
        let bytes = writer.finish().unwrap();
        assert!((0..expected.len() as u32).map(|it| Owners::new(&bytes).get(it)).eq(expected));
    }
}
