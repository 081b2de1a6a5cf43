//! Numbered strings, front-coded: the vocabulary by rank, and the ids by document.

use std::ops::Range;

use super::file::{Lazy, Offsets, Section, SectionWriter, SegmentFile};
use super::scratch::{Scratch, Spool, Spooled};
use crate::error::Result;
use crate::packed::{BUCKET, Bucket, FrontCoder, write_offsets};

/// The sections of a table of strings: its buckets, and their offsets.
pub(super) type Sections = (Section, Section);

pub(super) const VOCABULARY: Sections = (Section::Vocabulary, Section::VocabularyOffsets);
pub(super) const IDS: Sections = (Section::Ids, Section::IdOffsets);

pub(super) struct StringsWriter {
    coder: FrontCoder,
    buckets: Spool,
    offsets: Spool,
}

impl StringsWriter {
    pub(super) fn new(scratch: &Scratch) -> StringsWriter {
        let (buckets, offsets) = (scratch.spool(), scratch.spool());
        StringsWriter { coder: FrontCoder::default(), buckets, offsets }
    }

    pub(super) fn push(&mut self, string: &[u8]) {
        if self.coder.is_at_bucket() {
            self.offsets.push(self.buckets.len() as u64);
        }
        self.buckets.append(|out| self.coder.push(string, out));
    }

    /// The buckets, and their offsets as numbers.
    pub(super) fn finish(mut self) -> Result<(Spooled, Spooled)> {
        self.offsets.push(self.buckets.len() as u64);
        Ok((self.buckets.finish()?, self.offsets.finish()?))
    }

    pub(super) fn write(self, to: Sections, out: &mut SectionWriter<'_>) -> Result<()> {
        let (buckets, offsets) = self.finish()?;
        out.append(to.0, &buckets)?;
        out.append_all(to.1, write_offsets(offsets.numbers()))
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Strings<'a> {
    buckets: Lazy<'a>,
    offsets: Offsets<'a>,
}

impl<'a> Strings<'a> {
    #[inline]
    pub(super) fn new(buckets: Lazy<'a>, offsets: Offsets<'a>) -> Strings<'a> {
        Strings { buckets, offsets }
    }

    #[inline]
    pub(super) fn open(file: &'a SegmentFile, sections: Sections) -> Result<Strings<'a>> {
        Ok(Strings { buckets: file.lazy(sections.0), offsets: file.offsets(sections.1)? })
    }

    /// Appends string number `index` to `out`.
    #[inline]
    pub(crate) fn append(&self, index: usize, out: &mut Vec<u8>) -> Result<()> {
        let bucket = Bucket(self.buckets.get_padded(self.offsets.range(index / BUCKET)?)?);
        bucket.append(index % BUCKET, out).ok_or_else(|| self.buckets.malformed())
    }

    /// Asks for the memory that `append` will read.
    #[inline]
    pub(crate) fn prefetch(&self, index: usize) {
        crate::simd::prefetch(
            self.buckets.unchecked(),
            self.offsets.get(index / BUCKET).unwrap_or(0),
        );
    }

    /// Runs an automaton over each string in `range`, from the state 0, and gives `visit` its number and
    /// last state. What a string shares with the one before it is not read again.
    #[inline]
    pub(crate) fn run(
        &self,
        range: Range<usize>,
        step: impl Fn(u64, u8) -> u64,
        mut visit: impl FnMut(usize, u64),
    ) -> Result<()> {
        let (mut buckets, mut states) = (self.buckets_of(&range)?, vec![0]);
        for index in range.start / BUCKET * BUCKET..range.end {
            let (shared, suffix) = buckets.next().ok_or_else(|| self.buckets.malformed())?;
            let mut state = *states.get(shared).ok_or_else(|| self.buckets.malformed())?;
            if shared + suffix.len() >= states.len() {
                states.resize(2 * (shared + suffix.len()), 0);
            }
            for (&byte, kept) in suffix.iter().zip(&mut states[shared + 1..]) {
                state = step(state, byte);
                *kept = state;
            }
            if index >= range.start {
                visit(index, state);
            }
        }
        Ok(())
    }

    fn buckets_of(&self, range: &Range<usize>) -> Result<Bucket<'a>> {
        let [first, end] = [range.start / BUCKET, range.end.div_ceil(BUCKET)];
        Ok(Bucket(self.buckets.get(self.offsets.get(first)?..self.offsets.get(end)?)?))
    }

    /// Calls `visit` with the number and the bytes of each string in `range`.
    pub(crate) fn for_each(
        &self,
        range: Range<usize>,
        mut visit: impl FnMut(usize, &[u8]),
    ) -> Result<()> {
        if range.is_empty() {
            return Ok(());
        }
        let (mut buckets, mut string) = (self.buckets_of(&range)?, Vec::new());
        for index in range.start / BUCKET * BUCKET..range.end {
            let (shared, suffix) = buckets.next().ok_or_else(|| self.buckets.malformed())?;
            string.truncate(shared);
            string.extend_from_slice(suffix);
            if index >= range.start {
                visit(index, &string);
            }
        }
        Ok(())
    }
}
