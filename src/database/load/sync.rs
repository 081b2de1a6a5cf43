//! Follows the changes of a database's input files.

use std::collections::HashMap;
use std::io;
use std::path::Path;

use roaring::RoaringBitmap;

use super::sources::{Root, Source, Sources, metadata_stamp};
use crate::database::{Duplicates, Writer};
use crate::error::{AtPath, Error, Result};
use crate::input::{self, Event, Input, InputFile, LoadSummary, StoredPath, Unread};

/// What has changed in the paths that are followed.
#[derive(Default)]
struct Changes {
    /// The numbers of the files whose documents are stale, and of those among them that are gone.
    stale: RoaringBitmap,
    gone: RoaringBitmap,
    /// For a file that is to be read, by its number: the stale one whose place it takes.
    predecessors: HashMap<u32, u32>,
    roots: Vec<RootChanges>,
}

struct RootChanges {
    /// What was first chosen for repeated ids.
    duplicates: Duplicates,
    /// The files to read, and whether they are all that it has.
    files: Vec<InputFile>,
    is_whole: bool,
}

/// # Following files
///
/// These need the feature `input`.
impl Writer {
    /// Follows the files that were added, changed, renamed or removed in the paths that the
    /// database remembers, reading each path as it was first read. The paths of `more` are
    /// followed too, from now on. A file counts as changed if its size or times have; no other
    /// is opened. Its documents then move to the end of the collection.
    ///
    /// A path is read again in full if its table of metadata has changed. If `more` has a table
    /// and no paths, that becomes the table of every path.
    ///
    /// ```
    /// use densetext::{Input, Writer};
    ///
    /// # let dir = tempfile::tempdir()?;
    /// # let (notes, path) = (dir.path().join("notes"), dir.path().join("notes.db"));
    /// # std::fs::create_dir(&notes)?;
    /// std::fs::write(notes.join("monday.txt"), "An otter at the weir.")?;
    /// let mut writer = Writer::create(&path)?;
    /// writer.add_input(&Input::new([&notes]), |_| {})?;
    /// writer.commit()?;
    ///
    /// std::fs::rename(notes.join("monday.txt"), notes.join("sunday.txt"))?;
    /// let mut writer = Writer::open(&path)?;
    /// let summary = writer.sync(&Input::default(), |_| {})?;
    /// assert_eq!((summary.documents, summary.deleted), (1, 1));
    /// assert!(writer.commit()?.get("notes/sunday.txt")?.is_some());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// A remembered path that is missing is an error, and deletes nothing: see
    /// [`Writer::forget`]. So is a file that had documents and can no longer be read, unless
    /// `more` says to [skip what is bad](Input::skip_bad). The others are those of
    /// [`Writer::add_input`].
    pub fn sync(
        &mut self,
        more: &Input,
        mut observe: impl FnMut(Event) + Send,
    ) -> Result<LoadSummary> {
        self.guarded(|writer| {
            writer.finish_segment(true)?;
            let (mut sources, mut summary) = (writer.take_sources()?, LoadSummary::default());
            let more = &sources.inherit(more)?;
            for path in &more.paths {
                if !std::fs::metadata(path).is_ok_and(|found| found.is_dir() || found.is_file()) {
                    return Err(Error::Invalid(format!(
                        "{} is not a file or directory that can be followed",
                        path.display()
                    )));
                }
                let root = writer.root_for(&mut sources, path, more)?;
                set_table(&mut sources.roots[root], more);
            }
            if more.paths.is_empty() {
                sources.roots.iter_mut().for_each(|root| set_table(root, more));
            }
            if sources.last_number == 0 && sources.roots.is_empty() {
                return Err(Error::Invalid(
                    "the database remembers no input: name the files or directories to follow"
                        .to_owned(),
                ));
            }
            let mut changes = writer.find_changes(&mut sources, &mut summary, &mut observe)?;
            let emptied;
            (summary.deleted, emptied) = writer.delete_sources(&changes.stale)?;
            let (own, roots) = (writer.duplicates, std::mem::take(&mut changes.roots));
            let mut is_whole = true;
            for mut root in roots {
                writer.duplicates = if own == Duplicates::Error { root.duplicates } else { own };
                is_whole &= root.is_whole;
                for file in &mut root.files {
                    file.is_chosen |= changes.succeeds(file.number, &emptied);
                }
                let unread = writer.load(root.files, &mut sources, &mut summary, &mut observe)?;
                if !more.options.skip_bad {
                    unread.iter().try_for_each(|file| changes.check_unread(file, &emptied))?;
                }
            }
            if let Some(join) = &mut summary.metadata {
                // Rows may be for the files that were not read, or for those of another path.
                join.unused_ids = match is_whole {
                    true => unused_by_all(&join.unused_ids, &sources.roots),
                    false => Vec::new(),
                };
            }
            (writer.duplicates, writer.sources) = (own, Some(sources));
            Ok(summary)
        })
    }

    /// Stops following a path that was named as input, and deletes the documents that came from
    /// it. Returns their number.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if the database does not follow `path`.
    pub fn forget(&mut self, path: impl AsRef<Path>) -> Result<u64> {
        self.guarded(|writer| {
            writer.finish_segment(true)?;
            let root = writer.take_root(path.as_ref())?;
            Ok(writer.delete_sources(&root.files.values().map(|file| file.number).collect())?.0)
        })
    }

    /// Stops following a path that was named as input, and keeps its documents.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if the database does not follow `path`.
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

    /// Brings `sources` up to date.
    fn find_changes(
        &self,
        sources: &mut Sources,
        summary: &mut LoadSummary,
        observe: &mut impl FnMut(Event),
    ) -> Result<Changes> {
        let (mut changes, mut listings) = (Changes::default(), Vec::new());
        let mut walker = input::Walker::new(Some(self.directory.path()));
        for root in &mut sources.roots {
            let (path, mut before) = (root.path.to_path(), std::mem::take(&mut root.files));
            let listed =
                walker.list(&path, &root.options, &mut |notice| summary.note(notice, observe))?;
            // A table that is missing matters only once a file has to be read.
            let table = metadata_stamp(&root.options).or(root.metadata_stamp);
            let has_same_table = std::mem::replace(&mut root.metadata_stamp, table) == table;
            // The stale files, by their names without the extensions of compression.
            let mut stale = HashMap::new();
            for file in &listed {
                match before.remove_entry(&file.name) {
                    Some((name, known)) if has_same_table && Some(known.stamp) == file.stamp => {
                        _ = root.files.insert(name, known)
                    }
                    Some((name, changed)) => {
                        changes.stale.insert(changed.number);
                        stale.insert(input::without_packing(&name).to_owned(), changed.number);
                    }
                    None => {}
                }
            }
            for (name, gone) in before {
                check_removed(&path, &name)?;
                changes.gone.insert(gone.number);
                stale.entry(input::without_packing(&name).to_owned()).or_insert(gone.number);
            }
            listings.push((listed, stale));
        }
        changes.stale |= &changes.gone;
        let frees_ids = !changes.stale.is_empty();
        for (index, (listed, stale)) in listings.into_iter().enumerate() {
            let (count, mut files) = (listed.len(), Vec::new());
            for mut file in listed {
                let known = sources.roots[index].files.get(&file.name).copied();
                if let Some(stamp) = file.stamp
                    && known.is_none_or(|known| frees_ids && known.skipped_ids)
                {
                    changes.stale.extend(known.map(|known| known.number));
                    file.number = sources.next_number()?;
                    (file.root, file.tally) = (Some(index), sources.roots[index].tally);
                    sources.roots[index].files.insert(
                        file.name.clone(),
                        Source { number: file.number, stamp, skipped_ids: false },
                    );
                    // It may have been packed anew, under one more extension.
                    let name = input::without_packing(&file.name);
                    let shorter = stale.get(name.rsplit_once('.').map_or(name, |parts| parts.0));
                    let old =
                        stale.get(name).or(shorter.filter(|&&old| changes.gone.contains(old)));
                    changes.predecessors.extend(old.map(|&old| (file.number, old)));
                    files.push(file);
                }
            }
            let (duplicates, is_whole) = (sources.roots[index].duplicates, files.len() == count);
            changes.roots.push(RootChanges { duplicates, files, is_whole });
        }
        Ok(changes)
    }

    /// Deletes the documents of some files. Returns their number, and the files that had any.
    fn delete_sources(&mut self, numbers: &RoaringBitmap) -> Result<(u64, RoaringBitmap)> {
        let (mut deleted, mut emptied) = (0, RoaringBitmap::new());
        for part in self.parts.iter_mut().filter(|_| !numbers.is_empty()) {
            let segment = part.segment.clone();
            let sources = segment.sources()?;
            for doc in 0..segment.header().documents {
                let number = sources.get(doc as usize) as u32;
                if numbers.contains(number) && part.delete(doc)? {
                    deleted += 1;
                    emptied.insert(number);
                }
            }
        }
        Ok((deleted, emptied))
    }
}

impl Changes {
    /// Whether the file with this number takes the place of one of `others`.
    fn succeeds(&self, number: u32, others: &RoaringBitmap) -> bool {
        self.predecessors.get(&number).is_some_and(|&old| others.contains(old))
    }

    /// Refuses to lose the documents of the `emptied` files if `file` may be where they went.
    fn check_unread(&self, file: &Unread, emptied: &RoaringBitmap) -> Result<()> {
        let may_hold_gone = file.refusal.is_packed && !self.gone.is_disjoint(emptied);
        if !may_hold_gone && !self.succeeds(file.number, emptied) {
            return Ok(());
        }
        let message =
            format!("it may hold documents that would be deleted, but {}", file.refusal.reason);
        Err(Error::io(&file.path, io::Error::new(io::ErrorKind::Unsupported, message)))
    }
}

fn set_table(root: &mut Root, more: &Input) {
    if more.options.metadata.is_some() && root.options.metadata != more.options.metadata {
        (root.options.metadata, root.metadata_stamp) = (more.options.metadata.clone(), None);
    }
}

/// Each root has listed the ids that it did not use. These are the ones that all of them listed.
fn unused_by_all(ids: &[String], roots: &[Root]) -> Vec<String> {
    let joined = roots.iter().filter(|root| root.options.metadata.is_some()).count();
    let mut counts = HashMap::new();
    let is_last = |id: &&String| {
        *counts.entry(id.to_string()).and_modify(|count| *count += 1).or_insert(1) == joined
    };
    ids.iter().filter(is_last).cloned().collect()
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
