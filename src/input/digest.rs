//! Tells whether a file's content has changed, when its times alone cannot.

use std::fs::File;
use std::hash::Hasher;
use std::io::{self, Seek, SeekFrom};
use std::path::Path;

use twox_hash::XxHash64;

/// The XXH64 of the start of a file, as far as it has been read.
#[derive(Default)]
pub(super) struct Digest(XxHash64);

impl Digest {
    pub(super) fn add(&mut self, bytes: &[u8]) {
        self.0.write(bytes);
    }

    pub(super) fn len(&self) -> u64 {
        self.0.total_len()
    }

    /// Reads what is left of `file`.
    pub(super) fn finish(mut self, mut file: &File) -> io::Result<u64> {
        file.seek(SeekFrom::Start(self.len()))?;
        io::copy(&mut file, &mut self)?;
        Ok(self.0.finish())
    }
}

impl io::Write for Digest {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.add(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// `None` if the file cannot be read. That is an error only where its documents are needed.
pub(crate) fn digest(path: &Path) -> Option<u64> {
    File::open(path).and_then(|file| Digest::default().finish(&file)).ok()
}
