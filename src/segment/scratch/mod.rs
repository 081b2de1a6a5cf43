//! Keeps what a build or a count has no memory for, in files that have no name.
//!
//! The system removes such a file when its process ends, however that happens. It is written
//! once, from start to end, and only then mapped, so a full disk is an ordinary error.

mod sketch;
mod sorter;
mod streams;

use std::fs::File;
use std::io::{self, Write};
use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use memmap2::Mmap;

pub(crate) use sketch::Sketch;
pub(crate) use sorter::{SortBuffer, Sorted, Sorter};
pub(super) use streams::{Shape, StreamWriter, Streams};

use super::file::map;
use crate::error::{AtPath, Error, Result};
use crate::packed::varint;

/// The least and the most that a spool holds in memory. Linux can cache the most as a huge page.
const MIN_BUFFER: usize = 1 << 12;
const MAX_BUFFER: usize = 2 << 20;

/// The usual budget of memory, and the least.
pub(crate) const DEFAULT_MEMORY: u64 = 1 << 30;
pub(crate) const MIN_MEMORY: u64 = 1 << 16;

pub(crate) fn check_memory(bytes: u64) -> Result<()> {
    let error = || Error::Invalid("the memory budget must be at least 64 KiB".to_owned());
    if bytes < MIN_MEMORY { Err(error()) } else { Ok(()) }
}

/// Makes a file with no name in a directory.
type Create = dyn Fn(&Path) -> io::Result<File> + Send + Sync;

/// Where a build's scratch files come from.
#[derive(Clone)]
pub(crate) struct Scratch {
    dir: PathBuf,
    create: Arc<Create>,
    buffer: usize,
}

impl Scratch {
    /// Scratch space in `dir`, for a build that may take `memory` bytes.
    pub(crate) fn new(
        dir: &Path,
        memory: usize,
        create: impl Fn(&Path) -> io::Result<File> + Send + Sync + 'static,
    ) -> Scratch {
        let buffer = 1 << (memory / 128).clamp(MIN_BUFFER, MAX_BUFFER).ilog2();
        Scratch { dir: dir.to_owned(), create: Arc::new(create), buffer }
    }

    /// The same in the system's temporary folder, since a reader may not write to its database.
    pub(crate) fn temporary(memory: usize) -> Scratch {
        Scratch::new(&std::env::temp_dir(), memory, |dir| {
            let named = |error: io::Error| {
                format!("no scratch file can be made here; set TMPDIR to another folder: {error}")
            };
            tempfile::tempfile_in(dir).map_err(|error| io::Error::new(error.kind(), named(error)))
        })
    }

    pub(crate) fn dir(&self) -> &Path {
        &self.dir
    }

    pub(crate) fn file(&self) -> Result<File> {
        (self.create)(&self.dir).at(&self.dir)
    }

    pub(crate) fn spool(&self) -> Spool {
        Spool { scratch: self.clone(), buffer: Vec::new(), file: None, flushed: 0 }
    }
}

/// Drops what maps a file of so many `bytes`, on a thread of its own if that is worth one. The
/// system can take a good part of a second to free a gigabyte, and mostly waits for the disk.
pub(super) fn release(mapped: impl Send + 'static, bytes: usize) {
    if bytes > 16 * MAX_BUFFER {
        // If no thread starts, it is dropped here.
        _ = std::thread::Builder::new().spawn(move || drop(mapped));
    }
}

/// Bytes that are appended and later read. They stay in memory while they are few.
pub(crate) struct Spool {
    scratch: Scratch,
    buffer: Vec<u8>,
    /// A failure is kept for `finish`, which spares the loops that append a test.
    file: Option<Result<File>>,
    flushed: usize,
}

impl Spool {
    pub(crate) fn len(&self) -> usize {
        self.flushed + self.buffer.len()
    }

    /// Appends what `write` appends to a vector.
    #[inline]
    pub(crate) fn append(&mut self, write: impl FnOnce(&mut Vec<u8>)) {
        write(&mut self.buffer);
        if self.buffer.len() >= self.scratch.buffer {
            self.flush(self.buffer.len() / self.scratch.buffer * self.scratch.buffer);
        }
    }

    pub(crate) fn extend(&mut self, bytes: &[u8]) {
        for piece in bytes.chunks(self.scratch.buffer / 4) {
            self.append(|buffer| buffer.extend_from_slice(piece));
        }
    }

    /// Appends one of the [`Spooled::numbers`].
    #[inline]
    pub(crate) fn push(&mut self, number: impl Into<u64>) {
        self.append(|buffer| varint::write(buffer, number.into()));
    }

    #[inline(never)]
    fn flush(&mut self, len: usize) {
        let file = self.file.take().unwrap_or_else(|| self.scratch.file());
        let write = |mut file: File| {
            file.write_all(&self.buffer[..len]).at(&self.scratch.dir).map(|()| file)
        };
        self.file = Some(file.and_then(write));
        self.buffer.drain(..len);
        self.flushed += len;
    }

    pub(crate) fn finish(mut self) -> Result<Spooled> {
        if self.file.is_some() {
            self.flush(self.buffer.len());
        }
        match self.file {
            Some(file) => map(&file?).at(&self.scratch.dir).map(Spooled::Mapped),
            None => Ok(Spooled::Held(self.buffer)),
        }
    }
}

/// What a [`Spool`] was given.
pub(crate) enum Spooled {
    Held(Vec<u8>),
    Mapped(Mmap),
}

impl Deref for Spooled {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match self {
            Spooled::Held(bytes) => bytes,
            Spooled::Mapped(map) => map,
        }
    }
}

impl Spooled {
    pub(super) fn numbers(&self) -> impl Iterator<Item = u64> + Clone {
        let mut bytes = &**self;
        std::iter::from_fn(move || varint::read(&mut bytes))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_come_back_from_memory_and_from_a_file() {
        let scratch = Scratch::new(Path::new("."), 0, |_| tempfile::tempfile());
        for (count, is_mapped) in [(0, false), (300, false), (30_000u64, true)] {
            let mut spool = scratch.spool();
            (0..count).for_each(|number| spool.push(number.pow(3)));
            let (len, spooled) = (spool.len(), spool.finish().unwrap());
            assert_eq!((matches!(spooled, Spooled::Mapped(_)), spooled.len()), (is_mapped, len));
            assert!(spooled.numbers().eq((0..count).map(|number| number.pow(3))));
        }
    }

    #[test]
    fn a_failure_on_the_way_is_told_at_the_end() {
        let full = Scratch::new(Path::new("db"), 0, |_| Err(io::ErrorKind::StorageFull.into()));
        let mut spool = full.spool();
        spool.extend(&[0; 20_000]);
        assert!(spool.finish().is_err_and(|error| error.to_string().starts_with("db: ")));
    }
}
