//! The settings of a writer.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Writer;
use super::disk::RealDisk;
use crate::database::Duplicates;
use crate::database::manifest::Manifest;
use crate::error::{Error, Result};
use crate::parallel::Stop;
use crate::segment::{DEFAULT_MEMORY, MIN_MEMORY, check_memory};
use crate::text::Language;

const DEFAULT_BLOCK_SIZE: u32 = 512;
const DEFAULT_SHARED_BLOCK_SIZE: u32 = 16 << 10;
/// Blocks from this size up are larger than most documents, and so are shared.
const MIN_SHARED_BLOCK_SIZE: u64 = 4096;
const MAX_BLOCK_SIZE: u64 = 1 << 30;
/// What buffers and the allocator hold beyond what is in use. It matters to small budgets.
const ALLOCATOR_SLACK: usize = 12 << 20;
/// How often a waiting writer tries the lock. The system's own wait could not be stopped.
const LOCK_POLL: Duration = Duration::from_millis(20);

/// How a [`Writer`] builds.
///
/// ```
/// use densetext::{Document, Duplicates, WriterOptions};
///
/// # let dir = tempfile::tempdir().unwrap();
/// # let path = dir.path().join("news.db");
/// let options = WriterOptions::new().compact(true).memory(256 << 20);
/// let mut writer = options.duplicates(Duplicates::Replace).create(&path)?;
/// writer.add(Document::new("d1").with_text("text", "a draft"))?;
/// writer.add(Document::new("d1").with_text("text", "the story"))?;
/// assert_eq!(writer.commit()?.get("d1")?.unwrap().text(), "the story");
/// # Ok::<(), densetext::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct WriterOptions {
    block_size: Option<u64>,
    compact: Option<bool>,
    fast: Option<bool>,
    memory: Option<u64>,
    stems: Option<Vec<Language>>,
    pub(super) wait: Duration,
    pub(super) overwrite: bool,
    pub(super) allow_empty: bool,
    pub(crate) duplicates: Duplicates,
    pub(super) stop: Stop,
}

impl WriterOptions {
    /// Small blocks, 1 GiB of memory, no overwriting, and repeated ids as errors.
    pub fn new() -> WriterOptions {
        WriterOptions::default()
    }

    /// The size that blocks aim at, in coded bytes: 512, or 16,384 in the compact layout.
    /// Unless [`compact`](Self::compact) says otherwise, 4,096 and more choose that layout.
    /// It can be from 1 byte to 1 GiB.
    #[must_use]
    pub fn block_size(self, bytes: u64) -> WriterOptions {
        WriterOptions { block_size: Some(bytes), ..self }
    }

    /// Whether documents share large blocks. The index is then a quarter of the size, and
    /// queries scan more of the text. An existing database keeps its layout unless told
    /// otherwise, and a new layout applies to the segments that are written from then on.
    #[must_use]
    pub fn compact(self, compact: bool) -> WriterOptions {
        WriterOptions { compact: Some(compact), ..self }
    }

    /// Whether to spend about a fifth more room on quicker phrases. It cannot go with the
    /// [`compact`](Self::compact) layout, and an existing database keeps it in the same way.
    #[must_use]
    pub fn fast(self, fast: bool) -> WriterOptions {
        WriterOptions { fast: Some(fast), ..self }
    }

    /// The memory that building may take, in bytes: 64 KiB at least. Input whose vocabulary needs more
    /// becomes several segments. A single document is always held whole, about twice over. The database
    /// remembers the budget for later writers that are given none.
    #[must_use]
    pub fn memory(self, bytes: u64) -> WriterOptions {
        WriterOptions { memory: Some(bytes), ..self }
    }

    /// The languages whose stems are stored, which makes stemmed searches in them quicker and changes
    /// no answer. A new database has [`Language::PORTER`]. An existing one keeps its languages unless
    /// told otherwise, and new ones apply to the segments that are written from then on.
    #[must_use]
    pub fn stems(self, languages: impl IntoIterator<Item = Language>) -> WriterOptions {
        let given = Vec::from_iter(languages);
        let stems = Some(Language::all().filter(|it| given.contains(it)).collect());
        WriterOptions { stems, ..self }
    }

    /// Whether [`create`](Self::create) may replace a database. The old one stays whole until
    /// the commit.
    #[must_use]
    pub fn overwrite(self, overwrite: bool) -> WriterOptions {
        WriterOptions { overwrite, ..self }
    }

    /// Whether files or streams that give no document may [overwrite](Self::overwrite) a database
    /// that has some. Otherwise the commit fails, since a failed pipe or an unmounted disk gives
    /// none either. A writer that reads no input, or an empty list of paths, always commits.
    #[must_use]
    pub fn allow_empty(self, allow_empty: bool) -> WriterOptions {
        WriterOptions { allow_empty, ..self }
    }

    /// How long to wait for another writer to finish before failing with [`Error::Locked`].
    #[must_use]
    pub fn wait(self, wait: Duration) -> WriterOptions {
        WriterOptions { wait, ..self }
    }

    /// What happens to a document whose id is taken.
    #[must_use]
    pub fn duplicates(self, duplicates: Duplicates) -> WriterOptions {
        WriterOptions { duplicates, ..self }
    }

    /// Makes the writer fail with [`Error::Stopped`] once `stop` returns true, which leaves the
    /// database as it was. It is asked for every few megabytes of text and just before the commit,
    /// from any thread.
    #[must_use]
    pub fn stop_when(self, stop: impl Fn() -> bool + Send + Sync + 'static) -> WriterOptions {
        WriterOptions { stop: Stop::when(stop), ..self }
    }

    /// Starts a new database. A directory that holds anything else is never touched.
    ///
    /// # Errors
    ///
    /// [`Error::Exists`] if a database is there and may not be [overwritten](Self::overwrite),
    /// [`Error::NotADatabase`] if something else is, [`Error::Locked`] if another writer has it,
    /// [`Error::Invalid`] for a setting that is out of range, and [`Error::Io`] if the directory
    /// cannot be made, as when its parent is missing.
    pub fn create(&self, path: impl AsRef<Path>) -> Result<Writer> {
        self.when_unlocked(|| Writer::create_on(Arc::new(RealDisk), path.as_ref(), self))
    }

    /// Starts a change to an existing database.
    ///
    /// # Errors
    ///
    /// Those of [`Database::open`](crate::Database::open), [`Error::Locked`] if another writer has
    /// it, and [`Error::Invalid`] for a setting that is out of range.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Writer> {
        self.when_unlocked(|| Writer::open_on(Arc::new(RealDisk), path.as_ref(), self))
    }

    fn when_unlocked(&self, start: impl Fn() -> Result<Writer>) -> Result<Writer> {
        let started = Instant::now();
        loop {
            match start() {
                Err(Error::Locked(_)) if started.elapsed() < self.wait => self.stop.check()?,
                outcome => return outcome,
            }
            std::thread::sleep(LOCK_POLL);
        }
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.block_size.is_some_and(|bytes| !(1..=MAX_BLOCK_SIZE).contains(&bytes)) {
            return Err(Error::Invalid("the block size must be from 1 byte to 1 GiB".to_owned()));
        }
        if self.fast == Some(true) && self.wants_compact() == Some(true) {
            let message =
                "the fast layout cannot be compact, nor have blocks of 4096 bytes or more";
            return Err(Error::Invalid(message.to_owned()));
        }
        self.memory.map_or(Ok(()), check_memory)
    }

    fn wants_compact(&self) -> Option<bool> {
        self.compact.or(self.block_size.map(|bytes| bytes >= MIN_SHARED_BLOCK_SIZE))
    }

    /// Sets the layout, the budget and the stems of `manifest`, keeping what it has where nothing else was asked for.
    pub(crate) fn apply(&self, manifest: &mut Manifest) {
        let compact = self.wants_compact().unwrap_or(manifest.compact && self.fast != Some(true));
        manifest.fast = !compact && self.fast.unwrap_or(manifest.fast);
        let default = if compact { DEFAULT_SHARED_BLOCK_SIZE } else { DEFAULT_BLOCK_SIZE };
        let kept =
            Some(manifest.block_size).filter(|&bytes| bytes > 0 && compact == manifest.compact);
        manifest.block_size = self.block_size.map(|bytes| bytes as u32).or(kept).unwrap_or(default);
        manifest.compact = compact;
        manifest.memory = self.memory.or(manifest.memory);
        self.stems.iter().for_each(|stems| manifest.stems.clone_from(stems));
    }
}

/// How a memory budget is shared out.
#[derive(Clone, Copy)]
pub(crate) struct Budget {
    #[cfg(feature = "input")]
    pub(crate) total: u64,
    /// The text in one batch. It does not depend on the number of threads, so neither do the
    /// places where drafts and segments end.
    pub(crate) batch: usize,
    pub(super) segment: usize,
    /// The hashes of ids that are sorted at a time.
    pub(super) id_run: usize,
    in_flight: usize,
}

impl Budget {
    pub(super) fn of(manifest: &Manifest) -> Budget {
        let total = manifest.memory.unwrap_or(DEFAULT_MEMORY).max(MIN_MEMORY);
        let memory = usize::try_from(total).unwrap_or(usize::MAX);
        Budget {
            #[cfg(feature = "input")]
            total,
            batch: (memory / 256).min(4 << 20),
            segment: memory / 16 * 13 - ALLOCATOR_SLACK.min(memory / 4),
            id_run: memory / 32 / size_of::<u64>(),
            in_flight: memory / 6,
        }
    }

    /// The number of batches that are made at a time. Each is there as text that waits, as
    /// text at work with its table, and as tokens.
    pub(crate) fn wave(&self) -> usize {
        (4 * rayon::current_num_threads()).min(self.in_flight / (4 * self.batch)).max(1)
    }
}
