//! Every change to a database's directory goes through here, so that tests can fail any of them.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;
use std::thread::{self, JoinHandle};

pub(super) trait Disk: Send + Sync {
    fn create_dir(&self, path: &Path) -> io::Result<()>;
    /// Makes a file that must not exist: one that does may be mapped by a reader.
    fn create(&self, path: &Path) -> io::Result<Box<dyn DiskFile>>;
    /// Makes a file with no name in `dir`, which goes when it is closed and no longer mapped.
    fn scratch(&self, dir: &Path) -> io::Result<File>;
    fn rename(&self, from: &Path, to: &Path) -> io::Result<()>;
    /// Removes a file, or a folder with all that it holds.
    fn remove(&self, path: &Path) -> io::Result<()>;
    /// Makes the names in a directory durable.
    fn sync_dir(&self, path: &Path) -> io::Result<()>;
}

pub(super) trait DiskFile: Write + Send {
    /// Makes the content durable, and closes the file.
    fn sync(self: Box<Self>) -> io::Result<()>;
}

pub(super) struct RealDisk;

impl Disk for RealDisk {
    fn create_dir(&self, path: &Path) -> io::Result<()> {
        fs::create_dir(path)
    }

    fn create(&self, path: &Path) -> io::Result<Box<dyn DiskFile>> {
        Ok(Box::new(RealFile { file: File::create_new(path)?, buffer: Vec::new(), syncing: None }))
    }

    fn scratch(&self, dir: &Path) -> io::Result<File> {
        tempfile::tempfile_in(dir)
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        fs::rename(from, to)
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        if !fs::symlink_metadata(path)?.is_dir() {
            return fs::remove_file(path);
        }
        // A worker that has not yet heard of the end may add a file under the first try.
        fs::remove_dir_all(path).or_else(|_| fs::remove_dir_all(path))
    }

    fn sync_dir(&self, path: &Path) -> io::Result<()> {
        // Only Unix lets a directory be opened and synced.
        if cfg!(unix) { File::open(path)?.sync_all() } else { Ok(()) }
    }
}

/// Files are written in aligned pieces of this size. Linux can then cache them in huge pages,
/// which spares queries most of their page-table walks.
const HUGE_PAGE: usize = 2 << 20;

struct RealFile {
    file: File,
    buffer: Vec<u8>,
    syncing: Option<JoinHandle<io::Result<()>>>,
}

impl RealFile {
    /// A failure is reported to only one sync, so that of the background one must not be lost.
    fn wait(&mut self) -> io::Result<()> {
        let joined = self.syncing.take().map_or(Ok(Ok(())), JoinHandle::join);
        joined.unwrap_or_else(|_| Err(io::Error::other("the thread that syncs the file failed")))
    }
}

impl Write for RealFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let taken = bytes.len().min(HUGE_PAGE - self.buffer.len());
        self.buffer.extend_from_slice(&bytes[..taken]);
        if self.buffer.len() == HUGE_PAGE {
            self.file.write_all(&self.buffer)?;
            self.buffer.clear();
        }
        Ok(taken)
    }

    /// Starts to sync the whole pieces so far in the background, so that the disk works while
    /// the build goes on. It does nothing while the last such sync is at work.
    fn flush(&mut self) -> io::Result<()> {
        if self.syncing.as_ref().is_none_or(JoinHandle::is_finished) {
            self.wait()?;
            let file = self.file.try_clone()?;
            self.syncing = Some(thread::Builder::new().spawn(move || file.sync_data())?);
        }
        Ok(())
    }
}

impl DiskFile for RealFile {
    fn sync(mut self: Box<Self>) -> io::Result<()> {
        self.file.write_all(&self.buffer)?;
        self.wait()?;
        self.file.sync_all()
    }
}
