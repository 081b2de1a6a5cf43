//! Follows the changes of a database's input files.

use std::io;
use std::path::Path;

use roaring::RoaringBitmap;

use super::load::{Event, LoadSummary};
use super::options::Duplicates;
use super::sources::{Root, Source, Sources, StoredPath};
use super::writer::Writer;
use crate::error::{AtPath, Error, Result};
use crate::input::{self, Input, InputFile};

/// Files to read, each group with what was first chosen for its repeated ids.
type Changes = Vec<(Duplicates, Vec<InputFile>)>;

impl Writer {
    /// Follows the files that were added, changed, renamed or removed in the paths that the
    /// database remembers, reading each path as it was first read. The paths of `more` are
    /// followed too, from now on. A file counts as changed if its size or times have; no other
    /// is opened. Its documents then move to the end of the collection.
    ///
    /// # Errors
    ///
    /// A remembered path that is missing is an error, and deletes nothing: see
    /// [`Writer::forget`]. After any error the writer can only be dropped.
    pub fn sync(
        &mut self,
        more: &Input,
        mut observe: impl FnMut(Event) + Send,
    ) -> Result<LoadSummary> {
        self.guarded(|writer| {
            writer.finish_segment(true)?;
            let (mut sources, mut summary) = (writer.take_sources()?, LoadSummary::default());
            let more = &sources.inherit(more);
            for path in &more.paths {
                if !std::fs::metadata(path).is_ok_and(|found| found.is_dir() || found.is_file()) {
                    return Err(Error::Invalid(format!(
                        "{} is not a file or directory that can be followed",
                        path.display()
                    )));
                }
                writer.root_for(&mut sources, path, more)?;
            }
            if sources.last_number == 0 && sources.roots.is_empty() {
                return Err(Error::Invalid(
                    "the database remembers no input: name the files or directories to follow"
                        .to_owned(),
                ));
            }
            let (stale, changes) = writer.find_changes(&mut sources, &mut summary, &mut observe)?;
            summary.deleted = writer.delete_sources(&stale)?;
            let own = writer.duplicates;
            for (duplicates, files) in changes {
                writer.duplicates = if own == Duplicates::Error { duplicates } else { own };
                writer.load(files, &mut sources, &mut summary, &mut observe)?;
            }
            (writer.duplicates, writer.sources) = (own, Some(sources));
            Ok(summary)
        })
    }

    /// Stops following a path that was named as input, and deletes the documents that came from
    /// it. Returns their number.
    pub fn forget(&mut self, path: impl AsRef<Path>) -> Result<u64> {
        self.guarded(|writer| {
            writer.finish_segment(true)?;
            let root = writer.take_root(path.as_ref())?;
            writer.delete_sources(&root.files.values().map(|file| file.number).collect())
        })
    }

    /// Stops following a path that was named as input, and keeps its documents.
    pub fn unfollow(&mut self, path: impl AsRef<Path>) -> Result<()> {
        self.guarded(|writer| writer.take_root(path.as_ref()).map(drop))
    }

    fn take_root(&mut self, path: &Path) -> Result<Root> {
        let (sources, stored) =
            (self.take_sources()?, StoredPath::new(&input::absolute(path).at(path)?));
        let roots = &mut self.sources.insert(sources).roots;
        let root = roots.iter().position(|root| root.path == stored).map(|root| roots.remove(root));
        root.ok_or_else(|| {
            Error::Invalid(format!("the database does not follow {}", path.display()))
        })
    }

    /// Brings `sources` up to date. Returns the numbers of the files whose documents are stale,
    /// and the files to read under each root.
    fn find_changes(
        &self,
        sources: &mut Sources,
        summary: &mut LoadSummary,
        observe: &mut impl FnMut(Event),
    ) -> Result<(RoaringBitmap, Changes)> {
        let (mut stale, mut listings) = (RoaringBitmap::new(), Vec::new());
        let mut walker = input::Walker::new(self.directory.path());
        for root in &mut sources.roots {
            let (path, mut before) = (root.path.to_path(), std::mem::take(&mut root.files));
            let listed =
                walker.list(&path, &root.options, &mut |notice| summary.note(notice, observe))?;
            for file in &listed {
                match before.remove_entry(&file.name) {
                    Some((name, known)) if Some(known.stamp) == file.stamp => {
                        _ = root.files.insert(name, known)
                    }
                    changed => stale.extend(changed.map(|changed| changed.1.number)),
                }
            }
            for (name, gone) in before {
                check_removed(&path, &name)?;
                stale.insert(gone.number);
            }
            listings.push(listed);
        }
        let (frees_ids, mut changes) = (!stale.is_empty(), Vec::new());
        for (index, listed) in listings.into_iter().enumerate() {
            let mut changed = Vec::new();
            for mut file in listed {
                let known = sources.roots[index].files.get(&file.name).copied();
                if let Some(stamp) = file.stamp
                    && known.is_none_or(|known| frees_ids && known.skipped_ids)
                {
                    stale.extend(known.map(|known| known.number));
                    file.number = sources.next_number()?;
                    sources.roots[index].files.insert(
                        file.name.clone(),
                        Source { number: file.number, stamp, skipped_ids: false },
                    );
                    changed.push(file);
                }
            }
            changes.push((sources.roots[index].duplicates, changed));
        }
        Ok((stale, changes))
    }

    fn delete_sources(&mut self, numbers: &RoaringBitmap) -> Result<u64> {
        let mut deleted = 0;
        for part in self.parts.iter_mut().filter(|_| !numbers.is_empty()) {
            let segment = part.segment.clone();
            let sources = segment.sources()?;
            for doc in (0..segment.header().documents)
                .filter(|&doc| numbers.contains(sources.get(doc as usize) as u32))
            {
                deleted += u64::from(part.delete(doc)?);
            }
        }
        Ok(deleted)
    }
}

/// Refuses to take the file `name` under `root` as removed if it may only be on a disk that is
/// not mounted: the root is then empty, or a link on the way leads nowhere.
fn check_removed(root: &Path, name: &str) -> Result<()> {
    let missing =
        |path: &Path, reason| Err(Error::io(path, io::Error::new(io::ErrorKind::NotFound, reason)));
    if std::fs::read_dir(root).is_ok_and(|mut entries| entries.next().is_none()) {
        return missing(root, "the directory is now empty");
    }
    let mut path = root.to_owned();
    for part in name.split('/').skip(1) {
        path.push(part);
        if path.is_symlink() && !path.exists() {
            return missing(&path, "the link now leads nowhere");
        }
    }
    Ok(())
}
