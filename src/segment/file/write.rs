//! Writes the container of a segment.

use std::io::Write;
use std::ops::Range;
use std::path::Path;

use super::{Fingerprint, MAGIC, NAMES, PAGE, SPARE_MARK, Section};
use crate::error::{AtPath, Result};
use crate::packed::varint;

/// With less than this before it, a spare footer would take a share of the file that shows.
const MIN_SPARED: usize = 1 << 16;
/// The sink is told to start on the disk each time that it has been given this much.
const FLUSH_BYTES: usize = 8 << 20;

pub(crate) struct SectionWriter<'a> {
    out: &'a mut (dyn Write + Send),
    /// For errors to name.
    path: &'a Path,
    written: usize,
    page: crc32fast::Hasher,
    checksums: Vec<u8>,
    table: Vec<(Section, Range<usize>)>,
}

impl<'a> SectionWriter<'a> {
    pub(crate) fn new(out: &'a mut (dyn Write + Send), path: &'a Path) -> Result<Self> {
        let (page, checksums, table) = Default::default();
        let mut writer = SectionWriter { out, path, written: 0, page, checksums, table };
        writer.write(MAGIC).map(|()| writer)
    }

    /// Writes a section, or more of the one that was written last.
    pub(crate) fn append(&mut self, section: Section, bytes: &[u8]) -> Result<()> {
        let start =
            self.table.pop_if(|last| last.0 == section).map_or(self.written, |last| last.1.start);
        self.write(bytes)?;
        self.table.push((section, start..self.written));
        Ok(())
    }

    pub(crate) fn append_all(
        &mut self,
        section: Section,
        mut pieces: impl Iterator<Item = Vec<u8>>,
    ) -> Result<()> {
        pieces.try_for_each(|piece| self.append(section, &piece))
    }

    fn write(&mut self, mut bytes: &[u8]) -> Result<()> {
        self.out.write_all(bytes).at(self.path)?;
        if self.written % FLUSH_BYTES + bytes.len() >= FLUSH_BYTES {
            self.out.flush().at(self.path)?;
        }
        while let Some(part) = bytes.split_off(..bytes.len().min(PAGE - self.written % PAGE))
            && !part.is_empty()
        {
            self.page.update(part);
            self.written += part.len();
            if self.written.is_multiple_of(PAGE) {
                self.checksums.extend(std::mem::take(&mut self.page).finalize().to_le_bytes());
            }
        }
        Ok(())
    }

    /// What ends a file of the sections so far: their checksums, and a footer with `header`.
    fn ending(&self, header: &[u8]) -> Vec<u8> {
        let mut bytes = self.checksums.clone();
        if !self.written.is_multiple_of(PAGE) {
            bytes.extend(self.page.clone().finalize().to_le_bytes());
        }
        let (start, checksum) = (bytes.len(), crc32fast::hash(&bytes));
        varint::write(&mut bytes, self.written as u64);
        varint::write(&mut bytes, checksum.into());
        varint::write_bytes(&mut bytes, header);
        for (section, range) in &self.table {
            varint::write_bytes(&mut bytes, NAMES[*section as usize].as_bytes());
            varint::write(&mut bytes, range.start as u64);
            varint::write(&mut bytes, range.len() as u64);
        }
        bytes.extend(((bytes.len() - start) as u32).to_le_bytes());
        bytes.extend(crc32fast::hash(&bytes[start..]).to_le_bytes());
        bytes
    }

    /// Makes the file up to here a segment of its own, which outlives damage to the rest.
    pub(crate) fn spare(&mut self, header: &[u8]) -> Result<()> {
        if self.written < MIN_SPARED {
            return Ok(());
        }
        self.append(Section::Spare, &[&self.ending(header)[..], SPARE_MARK].concat())
    }

    pub(crate) fn finish(mut self, header: &[u8]) -> Result<Fingerprint> {
        // A spare footer on the file's last page would be lost with it.
        if let Some((_, spare)) = self.table.iter().find(|entry| entry.0 == Section::Spare)
            && let short @ 1.. = (spare.end + PAGE).saturating_sub(self.written)
        {
            self.append(Section::Padding, &vec![0; short])?;
        }
        let ending = self.ending(header);
        self.out.write_all(&ending).at(self.path)?;
        let checksum = ending.last_chunk().map_or(0, |checksum| u32::from_le_bytes(*checksum));
        Ok(Fingerprint { bytes: (self.written + ending.len()) as u64, checksum })
    }
}
