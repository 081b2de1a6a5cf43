//! The container of a segment: named sections in one mapped file, checksummed on first use.

#![allow(unsafe_code)]

mod write;

use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use memmap2::Mmap;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

pub(crate) use write::SectionWriter;

use crate::error::{AtPath, Error, Result};
use crate::packed::{Column, varint};

const MAGIC: &[u8; 8] = b"DTXTSEG\n";
/// Follows the spare footer.
const SPARE_MARK: &[u8; 8] = b"DTXTEND\n";

/// The bytes under one checksum. A page, so that a check reads nothing that a query would not.
const PAGE: usize = 4096;

/// More than it takes to check a page that is in memory, and less than a read from a disk does.
const PAGE_CHECK: Duration = Duration::from_micros(2);
const DISK_WAIT: Duration = Duration::from_micros(60);

/// The benchmark builds one binary without the checks, to measure what they cost.
const IS_UNCHECKED: bool = option_env!("DENSETEXT_BENCH_UNCHECKED").is_some();

macro_rules! sections {
    ($($variant:ident = $name:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Section { $($variant,)* }

        const NAMES: &[&str] = &[$($name,)*];
    };
}

sections! {
    Text = "text",
    Vocabulary = "vocabulary",
    VocabularyOffsets = "vocabulary.offsets",
    DocumentOffsets = "documents.offsets",
    DocumentLengths = "documents.lengths",
    DocumentBlocks = "documents.blocks",
    DocumentFields = "documents.fields",
    DocumentSources = "documents.sources",
    BlockOffsets = "blocks.offsets",
    BlockPlaces = "blocks.places",
    SharedBlocks = "blocks.shared",
    Fields = "fields",
    FieldNames = "fields.names",
    Columns = "fields.columns",
    ColumnNames = "fields.columns.names",
    Ids = "ids",
    IdOffsets = "ids.offsets",
    IdOrder = "ids.order",
    Spare = "checksums.spare",
    Pairs = "pairs",
    PairZones = "pairs.zones",
    PairTable = "pairs.table",
    PairLists = "pairs.lists",
    Postings = "postings",
    Terms = "terms",
    TermParts = "terms.parts",
    CommonTerms = "terms.common",
    Stems = "stems",
    StemOffsets = "stems.offsets",
    StemLanguages = "stems.languages",
    FieldLists = "postings.fields",
    FieldListTerms = "postings.fields.terms",
    FieldListOffsets = "postings.fields.offsets",
    ListedFields = "postings.fields.names",
    Padding = "checksums.padding",
    // Only a draft has it: the count of each rank, as a varint.
    TokenCounts = "vocabulary.counts",
}

/// What tells one file from any other: the manifest keeps it, so that a swapped or truncated
/// file is noticed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Fingerprint {
    pub(crate) bytes: u64,
    pub(crate) checksum: u32,
}

impl Fingerprint {
    /// That of a file which is small enough to be read whole.
    pub(crate) fn of(bytes: &[u8]) -> Fingerprint {
        Fingerprint { bytes: bytes.len() as u64, checksum: crc32fast::hash(bytes) }
    }
}

pub(crate) struct SegmentFile {
    path: PathBuf,
    map: Mmap,
    /// Where the sections end and their checksums start.
    data_len: usize,
    table_checksum: u32,
    header: Vec<u8>,
    sections: [Range<usize>; NAMES.len()],
    /// Which pages and which whole sections have passed their check. Two threads may check the
    /// same page; that is cheaper than making one wait.
    good_pages: Vec<AtomicU64>,
    good_sections: [AtomicBool; NAMES.len()],
}

/// Maps a segment, or a writer's scratch file, once it is complete.
pub(crate) fn map(file: &File) -> io::Result<Mmap> {
    // SAFETY: such a file is never changed once it is written. Writers only unlink it, which
    // leaves the mapping as it is.
    unsafe { Mmap::map(file) }
}

/// Where the footer starts that, with its length, ends `bytes`, if it has this checksum.
fn footer_start(bytes: &[u8], checksum: [u8; 4]) -> Option<usize> {
    let (before, len) = bytes.split_last_chunk()?;
    let start = before.len().checked_sub(u32::from_le_bytes(*len) as usize)?;
    (crc32fast::hash(&bytes[start..]).to_le_bytes() == checksum).then_some(start)
}

impl SegmentFile {
    pub(crate) fn open(path: &Path, expected: Option<Fingerprint>) -> Result<SegmentFile> {
        SegmentFile::of(&File::open(path).at(path)?, path, expected)
    }

    /// The container in `file`. Errors name `path`.
    pub(crate) fn of(
        file: &File,
        path: &Path,
        expected: Option<Fingerprint>,
    ) -> Result<SegmentFile> {
        let len = file.metadata().at(path)?.len();
        if let Some(expected) = expected.filter(|expected| expected.bytes != len) {
            let detail = format!("it has {len} bytes, not {}", expected.bytes);
            return Err(Error::damaged(path, detail));
        }
        let map = map(file).at(path)?;
        let stored = map.last_chunk().map(|checksum| u32::from_le_bytes(*checksum));
        if expected.is_some_and(|expected| stored != Some(expected.checksum)) {
            return Err(Error::damaged(path, "it is not the file that the manifest describes"));
        }
        let end = map.len();
        let file = SegmentFile::from_footer(path, map, end);
        file.ok_or_else(|| Error::damaged(path, "its footer fails its checksum"))
    }

    /// The start of a file as far as its spare footer, if it has one that is sound.
    pub(crate) fn open_spare(path: &Path) -> Option<SegmentFile> {
        let map = map(&File::open(path).ok()?).ok()?;
        let end = memchr::memmem::rfind_iter(&map, SPARE_MARK).find(|&end| {
            // The index, which follows, can hold any bytes.
            let Some((before, checksum)) = map[..end].split_last_chunk() else { return false };
            footer_start(before, *checksum).is_some()
        })?;
        SegmentFile::from_footer(path, map, end)
    }

    /// The container whose footer ends at `end`.
    fn from_footer(path: &Path, map: Mmap, end: usize) -> Option<SegmentFile> {
        let (checked, checksum) = map[..end].split_last_chunk()?;
        let footer_start = footer_start(checked, *checksum)?;
        let mut footer = &checked[footer_start..checked.len() - 4];
        let data_len = varint::read_usize(&mut footer)?;
        let pages = data_len.div_ceil(PAGE);
        if data_len.checked_add(4 * pages)? != footer_start {
            return None;
        }
        let table_checksum = varint::read_u32(&mut footer)?;
        let header = varint::read_bytes(&mut footer)?.to_vec();
        let mut sections = [const { 0..0 }; NAMES.len()];
        while !footer.is_empty() {
            let name = varint::read_bytes(&mut footer)?;
            let start = varint::read_usize(&mut footer)?;
            let end = start
                .checked_add(varint::read_usize(&mut footer)?)
                .filter(|&end| end <= data_len)?;
            if let Some(index) = NAMES.iter().position(|known| known.as_bytes() == name) {
                sections[index] = start..end;
            }
        }
        Some(SegmentFile {
            path: path.to_owned(),
            map,
            data_len,
            table_checksum,
            header,
            sections,
            good_pages: (0..pages.div_ceil(64)).map(|_| AtomicU64::new(0)).collect(),
            good_sections: std::array::from_fn(|_| AtomicBool::new(false)),
        })
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn fingerprint(&self) -> Fingerprint {
        let checksum = self.map.last_chunk().map_or(0, |checksum| u32::from_le_bytes(*checksum));
        Fingerprint { bytes: self.map.len() as u64, checksum }
    }

    pub(crate) fn header(&self) -> &[u8] {
        &self.header
    }

    /// The error for bytes that pass their checksum and still make no sense.
    #[cold]
    pub(crate) fn malformed(&self, section: Section) -> Error {
        let name = NAMES[section as usize];
        Error::damaged(&self.path, format!("its section {name:?} is malformed"))
    }

    /// A section, to be checked piece by piece.
    #[inline]
    pub(crate) fn lazy(&self, section: Section) -> Lazy<'_> {
        let range = self.sections[section as usize].clone();
        Lazy { file: self, section, start: range.start, bytes: &self.map[range] }
    }

    /// A section, checked in full.
    #[inline]
    pub(crate) fn whole(&self, section: Section) -> Result<&[u8]> {
        let lazy = self.lazy(section);
        let good = &self.good_sections[section as usize];
        if !good.load(Relaxed) {
            lazy.get(0..lazy.bytes.len())?;
            good.store(true, Relaxed);
        }
        Ok(lazy.bytes)
    }

    #[inline]
    pub(crate) fn column(&self, section: Section) -> Result<Column<'_>> {
        self.whole(section).map(Column::new)
    }

    #[inline]
    pub(crate) fn offsets(&self, section: Section) -> Result<Offsets<'_>> {
        let lazy = self.lazy(section);
        let guard = self.whole(section).is_err().then_some(lazy);
        guard.map(|lazy| lazy.get(0..Column::HEAD)).transpose()?;
        Ok(Offsets { column: Column::new(lazy.bytes), guard })
    }

    /// Whether the pages from `first` to `last` are known to be good. Past 64 pages it says no.
    #[inline(always)]
    fn are_good(&self, first: usize, last: usize) -> bool {
        let word = |index: usize| {
            u128::from(self.good_pages.get(index).map_or(0, |word| word.load(Relaxed)))
        };
        let from_first = ((word(first / 64) | word(first / 64 + 1) << 64) >> (first % 64)) as u64;
        last.wrapping_sub(first) < from_first.trailing_ones() as usize
    }

    #[inline(never)]
    fn check_pages(&self, pages: Range<usize>) -> Result<()> {
        // A long document is asked for again and again, so its good pages are passed 64 at a time.
        let runs = pages.clone().step_by(64).map(|first| first..pages.end.min(first + 64));
        let doubtful = runs.filter(|run| !self.are_good(run.start, run.end - 1)).flatten();
        for page in doubtful.filter(|&page| !self.are_good(page, page)) {
            if !self.page_matches(page) {
                return Err(self.bad_page(page));
            }
            self.good_pages[page / 64].fetch_or(1 << (page % 64), Relaxed);
        }
        Ok(())
    }

    fn page_range(&self, page: usize) -> Range<usize> {
        page * PAGE..((page + 1) * PAGE).min(self.data_len)
    }

    fn page_matches(&self, page: usize) -> bool {
        let stored = &self.map[self.data_len + 4 * page..][..4];
        crc32fast::hash(&self.map[self.page_range(page)]).to_le_bytes() == stored
    }

    #[cold]
    fn bad_page(&self, page: usize) -> Error {
        let Range { start, end } = self.page_range(page);
        let overlaps = |range: &Range<usize>| range.start < end && start < range.end;
        let names = NAMES.iter().zip(&self.sections).filter(|section| overlaps(section.1));
        let names = names.map(|section| *section.0).collect::<Vec<_>>().join(", ");
        Error::damaged(&self.path, format!("bytes {start} to {end} ({names}) fail their checksum"))
    }

    /// Checks every byte afresh, and gives an error for each part that is damaged.
    pub(crate) fn faults(&self) -> Vec<Error> {
        let pages = self.data_len.div_ceil(PAGE);
        let bad_pages = (0..pages).into_par_iter().filter(|&page| !self.page_matches(page));
        let mut faults: Vec<Error> = bad_pages.map(|page| self.bad_page(page)).collect();
        faults.extend(self.check_table().err());
        faults
    }

    /// Checks the table of checksums against its own.
    pub(crate) fn check_table(&self) -> Result<()> {
        let table = &self.map[self.data_len..][..4 * self.data_len.div_ceil(PAGE)];
        let fault = || Error::damaged(&self.path, "its table of checksums fails its own");
        (crc32fast::hash(table) == self.table_checksum).then_some(()).ok_or_else(fault)
    }

    /// The size of each group of sections, and of the rest of the file as `checksums`.
    pub(crate) fn sizes(&self) -> impl Iterator<Item = (&'static str, u64)> {
        let group = |name: &'static str| name.split_once('.').map_or(name, |parts| parts.0);
        let rest = self.map.len().saturating_sub(self.sections.iter().map(Range::len).sum());
        let sections = NAMES.iter().zip(&self.sections);
        let sizes = sections.map(move |(name, range)| (group(name), range.len() as u64));
        sizes.chain([("checksums", rest as u64)])
    }
}

/// A column of offsets. If it is damaged, only the reads that meet the damage fail, so that the
/// other documents can be rescued.
#[derive(Clone, Copy)]
pub(crate) struct Offsets<'a> {
    column: Column<'a>,
    guard: Option<Lazy<'a>>,
}

impl<'a> Offsets<'a> {
    /// A column that is checked only where it is read.
    #[inline]
    pub(crate) fn lazy(bytes: Lazy<'a>) -> Result<Offsets<'a>> {
        bytes.get(0..Column::HEAD)?;
        Ok(Offsets { column: Column::new(bytes.bytes), guard: Some(bytes) })
    }

    /// The column, of which the numbers in `ranges` are checked. Those rise, and none is empty.
    #[inline]
    pub(crate) fn over(
        &self,
        mut ranges: impl DoubleEndedIterator<Item = Range<usize>> + ExactSizeIterator + Clone,
    ) -> Result<Column<'a>> {
        let ends = ranges.clone().next().zip(ranges.clone().next_back());
        let Some((guard, (first, last))) = self.guard.zip(ends) else { return Ok(self.column) };
        let all = self.column.bytes_of(first.start..last.end);
        match all.len() / PAGE <= ranges.len() {
            true => guard.get(all).map(drop),
            false => ranges.try_for_each(|range| guard.get(self.column.bytes_of(range)).map(drop)),
        }
        .map(|()| self.column)
    }

    #[inline(always)]
    pub(crate) fn get(&self, index: usize) -> Result<usize> {
        if let Some(guard) = &self.guard {
            guard.get(self.column.bytes_of(index..index + 1))?;
        }
        Ok(self.column.get(index) as usize)
    }

    #[inline(always)]
    pub(crate) fn range(&self, index: usize) -> Result<Range<usize>> {
        Ok(self.get(index)?..self.get(index + 1)?)
    }
}

/// A section whose bytes are checked as they are asked for.
#[derive(Clone, Copy)]
pub(crate) struct Lazy<'a> {
    file: &'a SegmentFile,
    section: Section,
    start: usize,
    bytes: &'a [u8],
}

impl<'a> Lazy<'a> {
    /// Some of its bytes, as if they were a section.
    #[inline]
    pub(crate) fn part(&self, range: Range<usize>) -> Result<Lazy<'a>> {
        let bytes = self.bytes.get(range.clone()).ok_or_else(|| self.malformed())?;
        Ok(Lazy { start: self.start + range.start, bytes, ..*self })
    }

    #[inline(always)]
    pub(crate) fn get(&self, range: Range<usize>) -> Result<&'a [u8]> {
        let bytes = self.bytes.get(range.clone()).ok_or_else(|| self.malformed())?;
        if !self.is_checked(range.clone()) {
            let (first, last) = self.pages(range);
            self.file.check_pages(first..last + 1)?;
        }
        Ok(bytes)
    }

    /// Checks all of `ranges`. If one has to wait for the disk, the others are asked for together.
    /// Left to their faults, they would be read one by one, each with much that is not needed.
    #[inline(never)]
    pub(crate) fn check_all(
        &self,
        ranges: impl Iterator<Item = Range<usize>> + Clone,
    ) -> Result<()> {
        let (mut ranges, mut is_asked) =
            (ranges.filter(|range| !self.is_checked(range.clone())), false);
        while let Some(range) = ranges.next() {
            let (start, pages) = (Instant::now(), range.len() / PAGE + 1);
            self.get(range)?;
            if !is_asked && start.elapsed() > DISK_WAIT + PAGE_CHECK.saturating_mul(pages as u32) {
                ranges.clone().for_each(|range| self.ask_disk(range));
                is_asked = true;
            }
        }
        Ok(())
    }

    #[cfg_attr(not(unix), expect(unused_variables))]
    fn ask_disk(&self, range: Range<usize>) {
        #[cfg(unix)]
        if let Some(bytes) = self.bytes.get(range.clone()) {
            // It is only advice.
            let _ = self.file.map.advise_range(
                memmap2::Advice::WillNeed,
                self.start + range.start,
                bytes.len(),
            );
        }
    }

    /// Whether `range` lies in the section and is known to be good.
    #[inline(always)]
    pub(crate) fn is_checked(&self, range: Range<usize>) -> bool {
        let is_inside = (range.start <= range.end) & (range.end <= self.bytes.len());
        let (first, last) = self.pages(range);
        is_inside & (IS_UNCHECKED || self.file.are_good(first, last))
    }

    #[inline(always)]
    fn pages(&self, range: Range<usize>) -> (usize, usize) {
        (
            self.start.wrapping_add(range.start) / PAGE,
            self.start.wrapping_add(range.end).saturating_sub(1) / PAGE,
        )
    }

    /// The bytes from the start of `range` to the section's end, of which only `range` is
    /// checked. The rest lets wide loads run over, and must not decide any result.
    #[inline(always)]
    pub(crate) fn get_padded(&self, range: Range<usize>) -> Result<&'a [u8]> {
        self.get(range.clone()).map(|_| &self.bytes[range.start..])
    }

    /// The varint at `start`, and the bytes after it, padded as by `get_padded`. `len` tells from the
    /// former how many of them are wanted.
    #[inline]
    pub(crate) fn get_record(
        &self,
        start: usize,
        len: impl Fn(usize) -> usize,
    ) -> Result<(usize, &'a [u8])> {
        let first = self.get(start..start.saturating_add(5).min(self.bytes.len()))?;
        let mut rest = first;
        let head = varint::read_usize(&mut rest).ok_or_else(|| self.malformed())?;
        let start = start + first.len() - rest.len();
        Ok((head, self.get_padded(start..start.saturating_add(len(head)))?))
    }

    /// All of the section. Only the ranges that `get` has passed may decide a result.
    #[inline(always)]
    pub(crate) fn unchecked(&self) -> &'a [u8] {
        self.bytes
    }

    #[cold]
    pub(crate) fn malformed(&self) -> Error {
        self.file.malformed(self.section)
    }
}
