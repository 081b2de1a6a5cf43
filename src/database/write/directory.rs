//! A writer's hold on a database's directory: the lock, new files, and the commit.
//!
//! Files are written once, under numbers that are never used again, and the commit is the
//! renaming of a new manifest over the old one. Whatever the current manifest does not name is a
//! leftover, and can go.

use std::collections::HashSet;
use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::disk::{Disk, DiskFile};
use crate::database::manifest::{
    FIRST_BUILD, FileEntry, FileKind, LOCK, MANIFEST, Manifest, has_lost_manifest,
};
use crate::error::{AtPath, Error, Result};
use crate::segment::{Fingerprint, Scratch};

pub(crate) struct Directory {
    disk: Arc<dyn Disk>,
    path: PathBuf,
    /// The operating system releases it when the process ends, however that happens.
    lock: File,
    next_file: u64,
    /// The files to remove if no commit comes.
    fresh: Vec<PathBuf>,
    /// What was there before: a failed first build must leave nothing of its own.
    had_directory: bool,
    had_manifest: bool,
}

impl Directory {
    /// Takes the directory of an existing database, and gives its manifest.
    pub(super) fn open(
        disk: Arc<dyn Disk>,
        path: &Path,
        waits: bool,
    ) -> Result<(Directory, Manifest)> {
        // Read first, so that no lock file is left in a directory that is not a database. One that
        // has a lock file may be in its first build, which is worth waiting for.
        if let Err(error) = Manifest::read(path) {
            let held = File::open(path.join(LOCK)).map(|lock| lock.try_lock_shared());
            let is_held = matches!(held, Ok(Err(TryLockError::WouldBlock)));
            return Err(if is_held && waits { Error::Locked(path.to_owned()) } else { error });
        }
        let mut directory = Directory::lock(disk, path, true)?;
        let manifest = Manifest::read(path)?;
        directory.adopt(Some(&manifest))?;
        Ok((directory, manifest))
    }

    /// Takes a directory for a new database, and gives the manifest of the one there: an empty one
    /// if there is none, and `None` if it is damaged. That database stays whole until the commit.
    pub(super) fn create(
        disk: Arc<dyn Disk>,
        path: &Path,
        overwrite: bool,
    ) -> Result<(Directory, Option<Manifest>)> {
        let refuse = |reason| Err(Error::NotADatabase { path: path.to_owned(), reason });
        let had_directory = match disk.create_dir(path) {
            Ok(()) => false,
            Err(error) if error.kind() != io::ErrorKind::AlreadyExists => {
                return Err(Error::io(path, error));
            }
            Err(_) if !path.is_dir() => return refuse("it is a file, which will not be replaced"),
            Err(_) => true,
        };
        let is_ours = [MANIFEST, LOCK].iter().any(|name| path.join(name).exists());
        if !is_ours && fs::read_dir(path).at(path)?.next().is_some() {
            return refuse("it holds other files, so it will not be replaced");
        }
        let mut directory = Directory::lock(disk, path, had_directory)?;
        // Segments with no sign of an unfinished build are a database that has lost its manifest.
        let exists = directory.had_manifest || has_lost_manifest(path);
        directory.had_manifest = exists;
        if exists && !overwrite {
            return Err(Error::Exists(path.to_owned()));
        }
        let old = if exists { Manifest::read(path).ok() } else { Some(Manifest::empty()) };
        directory.adopt(old.as_ref())?;
        if !exists {
            let marker = FileKind::Pending.path(path, FIRST_BUILD);
            directory.fresh.push(marker.clone());
            directory.disk.create(&marker).at(&marker)?;
            directory.disk.sync_dir(path).at(path)?;
        }
        Ok((directory, old))
    }

    fn lock(disk: Arc<dyn Disk>, path: &Path, had_directory: bool) -> Result<Directory> {
        let lock_path = path.join(LOCK);
        // Windows refuses to lock a file that is open for appending only.
        let lock = File::options()
            .create(true)
            .truncate(false)
            .write(true)
            .open(&lock_path)
            .at(&lock_path)?;
        match lock.try_lock() {
            // A first build that fails removes its lock file, which is then no lock at all.
            Ok(()) if is_same_file(&lock, &lock_path) => {}
            Ok(()) | Err(TryLockError::WouldBlock) => return Err(Error::Locked(path.to_owned())),
            Err(TryLockError::Error(error)) => return Err(Error::io(&lock_path, error)),
        }
        let had_manifest = path.join(MANIFEST).exists();
        let (path, fresh) = (path.to_owned(), Vec::new());
        Ok(Directory { disk, path, lock, next_file: 1, fresh, had_directory, had_manifest })
    }

    /// Clears what earlier writers left, if there is a manifest to tell what that is.
    fn adopt(&mut self, manifest: Option<&Manifest>) -> Result<()> {
        let highest = FileKind::list(&self.path)?.iter().map(|file| file.1).max().unwrap_or(0);
        self.next_file =
            manifest.map_or(1, |manifest| manifest.next_file).max(highest.saturating_add(1));
        manifest.map_or(Ok(()), |manifest| self.remove_leftovers(manifest))
    }

    fn remove_leftovers(&self, manifest: &Manifest) -> Result<()> {
        let needed: HashSet<_> = manifest.files().map(|(kind, file)| (kind, file.number)).collect();
        let mut leftovers = FileKind::list(&self.path)?;
        leftovers.retain(|file| !needed.contains(file));
        if !leftovers.is_empty() {
            // Until the manifest's own name is durable, a crash can bring back the one before.
            self.disk.sync_dir(&self.path).at(&self.path)?;
        }
        for (kind, number) in leftovers {
            // Some systems keep a file that a reader has mapped. The next writer tries again.
            let _ = self.disk.remove(&kind.path(&self.path, number));
        }
        Ok(())
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// Scratch space for a build that may take `memory` bytes.
    pub(super) fn scratch(&self, memory: usize) -> Scratch {
        let disk = self.disk.clone();
        Scratch::new(&self.path, memory, move |dir| disk.scratch(dir))
    }

    /// The number and the path of a new file, which goes again if no commit comes.
    fn reserve(&mut self, kind: FileKind) -> (u64, PathBuf) {
        let (number, path) = (self.next_file, kind.path(&self.path, self.next_file));
        self.next_file += 1;
        self.fresh.push(path.clone());
        (number, path)
    }

    /// Makes a folder for other processes to work in. No commit keeps it.
    #[cfg(feature = "input")]
    pub(crate) fn create_folder(&mut self) -> Result<PathBuf> {
        let path = self.reserve(FileKind::Tasks).1;
        self.disk.create_dir(&path).at(&path).map(|()| path)
    }

    /// Takes in a file whose content is durable, and gives its number here.
    #[cfg(feature = "input")]
    pub(crate) fn move_in(&mut self, kind: FileKind, file: &Path) -> Result<u64> {
        let (number, path) = self.reserve(kind);
        self.disk.rename(file, &path).at(file).map(|()| number)
    }

    /// Leaves the files so far in place with no commit, for another writer to move in.
    #[cfg(feature = "input")]
    pub(crate) fn keep_files(&mut self) {
        self.fresh.clear();
        self.had_manifest = true;
    }

    /// Writes a new file with `write`, and makes its content durable.
    pub(super) fn write(
        &mut self,
        kind: FileKind,
        write: impl FnOnce(&mut dyn DiskFile, &Path) -> Result<Fingerprint>,
    ) -> Result<FileEntry> {
        let (number, path) = self.reserve(kind);
        let mut file = self.disk.create(&path).at(&path)?;
        let fingerprint = write(&mut *file, &path)?;
        file.sync().at(&path)?;
        Ok(FileEntry { number, fingerprint })
    }

    pub(super) fn write_bytes(&mut self, kind: FileKind, bytes: &[u8]) -> Result<FileEntry> {
        self.write(kind, |file, path| {
            file.write_all(bytes).at(path).map(|()| Fingerprint::of(bytes))
        })
    }

    /// Makes `manifest` the database's, atomically and durably.
    pub(super) fn commit(&mut self, manifest: &mut Manifest) -> Result<()> {
        manifest.generation += 1;
        manifest.next_file = self.next_file + 1;
        let pending = self.write_bytes(FileKind::Pending, &manifest.to_bytes())?;
        let (pending, current) =
            (FileKind::Pending.path(&self.path, pending.number), self.path.join(MANIFEST));
        self.disk.sync_dir(&self.path).at(&self.path)?;
        if !self.had_manifest {
            let parent = self.path.parent().filter(|it| *it != "").unwrap_or(Path::new("."));
            self.disk.sync_dir(parent).at(parent)?;
        }
        let renamed = self.disk.rename(&pending, &current).at(&current);
        // Even a rename that reports a failure may have happened, and then the files are needed.
        if renamed.is_ok() || !pending.exists() {
            self.fresh.clear();
            self.had_manifest = true;
        }
        renamed?;
        self.disk.sync_dir(&self.path).at(&self.path)?;
        // The commit stands. What cannot be cleared now is left to the next writer.
        let _ = self.remove_leftovers(manifest);
        Ok(())
    }
}

impl Drop for Directory {
    fn drop(&mut self) {
        // The mark of a first build goes only once the segments are gone for good.
        let is_first_build = !self.had_manifest && self.fresh.len() > 1;
        let marker = is_first_build.then(|| self.fresh.remove(0));
        let is_gone = |path: &&PathBuf| self.disk.remove(path).is_ok() || !path.exists();
        let removed = self.fresh.iter().filter(is_gone).count();
        let is_clear = removed == self.fresh.len()
            && marker.is_none_or(|marker| {
                self.disk.sync_dir(&self.path).and_then(|()| self.disk.remove(&marker)).is_ok()
            });
        // The lock file is what marks leftovers as ours, so it goes last.
        if !self.had_manifest && is_clear {
            let _ = fs::remove_file(self.path.join(LOCK));
            if !self.had_directory {
                let _ = fs::remove_dir(&self.path);
            }
        }
        // Closing is not enough: a child process that another thread has forked shares the file.
        let _ = self.lock.unlock();
    }
}

#[cfg(unix)]
fn is_same_file(file: &File, path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    let identity = |metadata: fs::Metadata| (metadata.dev(), metadata.ino());
    file.metadata()
        .map(identity)
        .is_ok_and(|held| fs::metadata(path).map(identity).is_ok_and(|named| held == named))
}

#[cfg(not(unix))]
fn is_same_file(_: &File, path: &Path) -> bool {
    path.exists()
}
