//! Writes the documents that a writer holds in memory.
//!
//! If they are all that a change adds, they become a segment. Otherwise they become a draft, which
//! costs little to write, and in which ids are found and documents deleted as in any segment. The
//! commit merges the drafts, so each document is indexed once.

use std::io::{BufWriter, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use roaring::RoaringBitmap;

use super::id_check::OriginLog;
use super::{Duplicates, FinishedSegment, Writer};
use crate::database::manifest::{FileEntry, FileKind, SegmentEntry};
use crate::database::snapshot::open_segment;
use crate::error::{AtPath, Result};
use crate::segment::build::{Build, SegmentBuilder, WORK_PER_SIZE};
use crate::segment::{Fingerprint, SectionWriter, Segment, heap};

/// Is told what share of a merge is done.
pub(super) type Observer = Arc<dyn Fn(f64) + Send + Sync>;

/// What a build tells of its work.
pub(super) type Report<'a> = &'a (dyn Fn(u64) -> Result<()> + Sync);

impl Writer {
    pub(super) fn build<'a>(&self, report: Report<'a>) -> Build<'a> {
        Build {
            layout: self.manifest.layout(),
            is_fast: self.manifest.fast,
            rules: self.manifest.rules(),
            stems: self.manifest.stems.clone(),
            scratch: self.directory.scratch(self.budget.segment),
            memory: self.budget.segment,
            batch: self.budget.batch,
            wave: self.budget.wave(),
            report,
        }
    }

    /// Tells the observer of the work on text of this `size`, and stops it when asked to.
    pub(super) fn reporter(&self, size: u64) -> impl Fn(u64) -> Result<()> + Sync + use<> {
        let (stop, observer, done) = (self.stop.clone(), self.observer.clone(), AtomicU64::new(0));
        move |work| {
            if let Some(observe) = observer.as_ref().filter(|_| work > 0) {
                let done = done.fetch_add(work, Relaxed) + work;
                observe((done as f64 / (WORK_PER_SIZE * size) as f64).min(1.0));
            }
            stop.check()
        }
    }

    /// Writes the documents in memory, if there are any, as a draft.
    pub(crate) fn finish_draft(&mut self) -> Result<()> {
        self.finish_builder(true)
    }

    /// Leaves every document in a segment, and merges those that are due.
    pub(crate) fn finish_segments(&mut self) -> Result<()> {
        self.tokenize_pending()?;

        self.finish_builder(self.parts.last().is_some_and(is_draft))?;
        self.parts.retain(|part| part.size() > 0);
        if self.merges
            && let Some(first) = self.first_to_merge()
        {
            self.merge(first..self.parts.len())?;
        }
        self.index_drafts()
    }

    /// Makes segments of the drafts, and leaves the other parts as they are.
    pub(crate) fn index_drafts(&mut self) -> Result<()> {
        while let Some(first) = self.parts.iter().position(is_draft) {
            self.merge(
                first..first + self.parts[first..].iter().take_while(|it| is_draft(it)).count(),
            )?;
        }
        Ok(())
    }

    fn finish_builder(&mut self, as_draft: bool) -> Result<()> {
        self.tokenize_pending()?;
        let (mut builder, fresh) =
            (std::mem::take(&mut self.builder), std::mem::take(&mut self.fresh));
        self.renamed.drain(..).for_each(|(ordinal, id)| builder.rename(ordinal, id));
        self.suffixes.retain(|_, suffix| *suffix > 16);
        let removed = fresh.origins().enumerate().filter(|origin| origin.1.is_none());
        removed.for_each(|origin| builder.remove(origin.0));
        let mut first_origin = None;
        if (as_draft || self.origins.is_some()) && self.duplicates == Duplicates::Error {
            let dir = self.directory.path();
            let log = match &mut self.origins {
                Some(log) => log,
                none => none.insert(OriginLog::new(dir).at(dir)?),
            };
            first_origin = Some(log.append(fresh.origins().flatten()).at(dir)?);
        }
        drop(fresh);
        let input_bytes = std::mem::take(&mut self.input_bytes);
        if builder.is_empty() {
            return Ok(());
        }
        let part = if as_draft {
            self.write_draft(builder, input_bytes)?
        } else {
            let report = self.reporter(builder.size() * 9 / 10);
            let build = self.build(&report);
            self.write_segment(input_bytes, |out| builder.write(&build, true, out))?
        };
        self.parts.push(FinishedSegment { first_origin, ..part });
        Ok(())
    }

    pub(super) fn write_draft(
        &self,
        builder: SegmentBuilder,
        input_bytes: u64,
    ) -> Result<FinishedSegment> {
        let (stop, is_full) = (self.stop.clone(), builder.is_full(self.budget.segment));
        let report = move |_| stop.check();
        let build = self.build(&report);
        let (file, dir) = (build.scratch.file()?, build.scratch.dir());
        let mut out = BufWriter::with_capacity(1 << 16, &file);
        let fingerprint = builder.write(&build, false, SectionWriter::new(&mut out, dir)?)?;
        out.flush().at(dir)?;
        if is_full {
            heap::release();
        }
        let segment = Arc::new(Segment::open_draft(&file, dir)?);
        Ok(new_part(new_entry(FileEntry { number: 0, fingerprint }, input_bytes), segment))
    }

    pub(super) fn write_segment(
        &mut self,
        input_bytes: u64,
        write: impl FnOnce(SectionWriter<'_>) -> Result<Fingerprint>,
    ) -> Result<FinishedSegment> {
        let file = self
            .directory
            .write(FileKind::Segment, |out, path| write(SectionWriter::new(out, path)?))?;
        let entry = new_entry(file, input_bytes);
        Ok(new_part(entry, open_segment(self.directory.path(), &entry, None)?))
    }
}

fn is_draft(part: &FinishedSegment) -> bool {
    !part.segment.has_index()
}

fn new_entry(file: FileEntry, input_bytes: u64) -> SegmentEntry {
    SegmentEntry { file, input_bytes, deletions: None, deleted_words: 0 }
}

fn new_part(entry: SegmentEntry, segment: Arc<Segment>) -> FinishedSegment {
    FinishedSegment { is_new: true, ..FinishedSegment::new(entry, segment, RoaringBitmap::new()) }
}
