//! The postings of terms within short fields, such as titles.
//!
//! A term's own list does not tell fields apart. Nearly all of it is about the long ones, so a query
//! on a short field would scan many documents for each that matches.

use super::postings::{List, ListWriter, mean_length};
use crate::error::Result;
use crate::packed::{Column, varint, write_column, write_offsets};
use crate::segment::file::{Lazy, Section, SectionWriter, SegmentFile};
use crate::segment::scratch::{Scratch, Spool};
use crate::segment::{Doc, FieldId};

/// The most lists in a bucket. A longer list than this many bytes ends one.
const BUCKET_LISTS: usize = 16;
const BUCKET_BYTES: usize = 512;

pub(in crate::segment) struct FieldListsWriter<'a> {
    lengths: &'a [[u8; 4]],
    writer: ListWriter,
    directory: Vec<u8>,
    /// Of each bucket: the address of its first term, and its offset.
    firsts: Spool,
    offsets: Spool,
    buckets: u64,
    bucket: Vec<u8>,
    /// The number of lists in it, the address of its last term, and the size of those before it.
    lists: usize,
    previous: usize,
    len: u64,
}

impl<'a> FieldListsWriter<'a> {
    pub(in crate::segment) fn new(lengths: &'a [[u8; 4]], scratch: &Scratch) -> Self {
        let writer = ListWriter::new(Some(mean_length(lengths)));
        let (firsts, offsets) = (scratch.spool(), scratch.spool());
        let (directory, buckets, bucket, lists, previous, len) = Default::default();
        FieldListsWriter {
            lengths,
            writer,
            directory,
            firsts,
            offsets,
            buckets,
            bucket,
            lists,
            previous,
            len,
        }
    }

    /// Adds the list of the term at `address`, after those of lower ones, from the document of each
    /// of its occurrences.
    pub(in crate::segment) fn add(
        &mut self,
        address: usize,
        docs: impl Iterator<Item = Doc>,
        out: &mut SectionWriter<'_>,
    ) -> Result<()> {
        if self.lists == 0 {
            self.firsts.push(address as u64);
            self.offsets.push(self.len);
            (self.previous, self.buckets) = (address, self.buckets + 1);
        }
        varint::write(&mut self.bucket, (address - self.previous) as u64);
        self.writer.embed(docs, self.lengths, &mut self.bucket);
        (self.previous, self.lists) = (address, self.lists + 1);
        match self.lists == BUCKET_LISTS || self.bucket.len() > BUCKET_BYTES {
            true => self.end_bucket(out),
            false => Ok(()),
        }
    }

    fn end_bucket(&mut self, out: &mut SectionWriter<'_>) -> Result<()> {
        out.append(Section::FieldLists, &self.bucket)?;
        (self.len, self.lists) = (self.len + self.bucket.len() as u64, 0);
        self.bucket.clear();
        Ok(())
    }

    /// Ends the lists of a field.
    pub(in crate::segment) fn end_field(
        &mut self,
        field: FieldId,
        out: &mut SectionWriter<'_>,
    ) -> Result<()> {
        varint::write(&mut self.directory, field.into());
        varint::write(&mut self.directory, std::mem::take(&mut self.buckets));
        self.end_bucket(out)
    }

    pub(in crate::segment) fn finish(mut self, out: &mut SectionWriter<'_>) -> Result<()> {
        self.offsets.push(self.len);
        out.append_all(Section::FieldListTerms, write_column(self.firsts.finish()?.numbers()))?;
        out.append_all(Section::FieldListOffsets, write_offsets(self.offsets.finish()?.numbers()))?;
        out.append(Section::ListedFields, &self.directory)
    }
}

/// The lists of one field.
pub(crate) struct FieldLists<'a> {
    lists: Lazy<'a>,
    firsts: Column<'a>,
    offsets: Column<'a>,
    pub(in crate::segment) buckets: std::ops::Range<usize>,
}

impl<'a> FieldLists<'a> {
    /// Those of `field`, if it has any.
    pub(in crate::segment) fn open(
        file: &'a SegmentFile,
        field: FieldId,
    ) -> Result<Option<FieldLists<'a>>> {
        let (mut directory, mut first) = (file.whole(Section::ListedFields)?, 0usize);
        while !directory.is_empty() {
            let entry = varint::read_u32(&mut directory).zip(varint::read_u32(&mut directory));
            let (own, buckets) = entry.ok_or_else(|| file.malformed(Section::ListedFields))?;
            let buckets = first..first.saturating_add(buckets as usize);
            if own == field {
                let (firsts, offsets) = (
                    file.column(Section::FieldListTerms)?,
                    file.column(Section::FieldListOffsets)?,
                );
                return Ok(Some(FieldLists {
                    lists: file.lazy(Section::FieldLists),
                    firsts,
                    offsets,
                    buckets,
                }));
            }
            first = buckets.end;
        }
        Ok(None)
    }

    /// The list of the term at `address`, which is empty if the field never has it.
    pub(crate) fn find(&self, address: usize) -> Result<List<'a>> {
        let after =
            self.firsts.partition_point(self.buckets.clone(), |first| first <= address as u64);
        let found = (after > self.buckets.start).then(|| self.bucket(after - 1)).transpose()?;
        let found = found.into_iter().flatten().find(|it| !matches!(it, Ok(it) if it.0 < address));
        Ok(found.transpose()?.filter(|it| it.0 == address).map_or(List::default(), |it| it.1))
    }

    /// The address and the list of each term in a bucket.
    #[inline]
    pub(in crate::segment) fn bucket(
        &self,
        bucket: usize,
    ) -> Result<impl Iterator<Item = Result<(usize, List<'a>)>>> {
        let (range, mut address) = (self.offsets.range(bucket), self.firsts.get(bucket) as usize);
        let mut bytes = self.lists.get(range)?;
        Ok(std::iter::from_fn(move || {
            (!bytes.is_empty()).then(|| {
                let entry = varint::read_usize(&mut bytes).zip(List::embedded(&mut bytes));
                let (gap, list) = entry.ok_or_else(|| self.lists.malformed())?;
                address = address.wrapping_add(gap);
                Ok((address, list))
            })
        }))
    }
}
