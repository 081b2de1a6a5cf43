//! Compares the files under the followed paths with those that were read.

use std::collections::{HashMap, HashSet};
use std::io;
use std::path::Path;

use roaring::RoaringBitmap;

use crate::database::sources::{Source, Sources, TableDigests};
use crate::error::{Error, Result};
use crate::input::{self, Event, InputFile, LoadSummary, ReadOptions, Walker};

/// A file that is there now.
pub(super) struct Found {
    pub(super) file: InputFile,
    /// The index of its root.
    pub(super) root: usize,
    pub(super) state: State,
}

pub(super) enum State {
    /// Its documents stand.
    Kept(Source),
    /// Its content is the same, and its table of metadata is not.
    ToJoin(Source),
    /// It is new or changed, and perhaps takes the place of the stale file with this number.
    ToRead { predecessor: Option<u32> },
}

#[derive(Default)]
pub(super) struct Survey {
    /// In the order of reading.
    pub(super) found: Vec<Found>,
    /// The files whose documents are stale, each with the index of its root.
    pub(super) stale: Vec<(usize, Source)>,
    /// The numbers of those among them that are gone.
    pub(super) gone: RoaringBitmap,
}

impl Survey {
    /// Leaves in `sources` only the files that are kept. `adapt` turns a root's options into those
    /// of this run.
    pub(super) fn take(
        sources: &mut Sources,
        mut walker: Walker,
        adapt: impl Fn(&ReadOptions) -> ReadOptions,
        summary: &mut LoadSummary,
        observe: &mut impl FnMut(Event),
    ) -> Result<Survey> {
        let (mut survey, mut digests) = (Survey::default(), TableDigests::default());
        if !std::mem::replace(&mut sources.has_digests, true) {
            sources.roots.iter_mut().for_each(|root| root.add_digests(|_| true));
        }
        for (index, root) in sources.roots.iter_mut().enumerate() {
            let (path, mut before) = (root.path.to_path(), std::mem::take(&mut root.files));
            let notify = &mut |notice| summary.note(notice, observe);
            let listed = walker.list(&path, &adapt(&root.options), notify)?;
            let (has_same_table, first) = (root.check_table(&mut digests), survey.found.len());
            // The stale files, by their names without the extensions of compression.
            let mut stale = HashMap::new();
            for mut file in listed {
                let known = before.remove(&file.name);
                file.guess = known.and_then(|known| known.guess);
                let same = known.and_then(|known| known.if_unchanged(&file));
                let kept = same.filter(|_| has_same_table);
                let shown = || file.shown_path().display().to_string();
                match (kept, known) {
                    (Some(kept), _) => _ = root.files.insert(file.name.clone(), kept),
                    (None, Some(changed)) => {
                        summary.changed_files.push(shown());
                        survey.stale.push((index, changed));
                        stale.insert(input::without_packing(&file.name).to_owned(), changed.number);
                    }
                    (None, None) => summary.added_files.push(shown()),
                }
                let state = match same {
                    Some(same) if has_same_table => State::Kept(same),
                    Some(same) => State::ToJoin(same),
                    None => State::ToRead { predecessor: None },
                };
                survey.found.push(Found { file, root: index, state });
            }
            check_mounted(&path, before.keys())?;
            for (name, gone) in before {
                summary.removed_files.push(path.with_file_name(&name).display().to_string());
                survey.stale.push((index, gone));
                survey.gone.insert(gone.number);
                stale.entry(input::without_packing(&name).to_owned()).or_insert(gone.number);
            }
            for Found { file, state, .. } in &mut survey.found[first..] {
                if let State::ToRead { predecessor } = state {
                    // It may have been packed anew, under one more extension.
                    let name = input::without_packing(&file.name);
                    let shorter = stale.get(name.rsplit_once('.').map_or(name, |parts| parts.0));
                    let repacked = shorter.filter(|&&old| survey.gone.contains(old));
                    *predecessor = stale.get(name).or(repacked).copied();
                }
            }
        }
        Ok(survey)
    }

    /// Tells whether a file has the content of a stale or a `forgotten` one, as after a renaming.
    pub(super) fn recognizer(&self, forgotten: &[Source]) -> impl Fn(&InputFile) -> bool + use<> {
        let mut digests = HashMap::<u64, HashSet<u64>>::new();
        for stale in self.stale.iter().map(|stale| &stale.1).chain(forgotten) {
            digests.entry(stale.stamp.bytes).or_default().extend(stale.digest);
        }
        move |file| {
            let known = file.stamp.and_then(|stamp| digests.get(&stamp.bytes));
            known.is_some_and(|known| {
                input::digest(&file.shown_path()).is_some_and(|digest| known.contains(&digest))
            })
        }
    }
}

pub(super) fn missing(path: &Path, reason: &str) -> Error {
    Error::io(path, io::Error::new(io::ErrorKind::NotFound, reason))
}

/// Refuses to take the files with these names under `root` as removed if they may only be on a
/// disk that is not mounted: the root is then empty, or a link on the way leads nowhere.
fn check_mounted<'a>(root: &Path, names: impl ExactSizeIterator<Item = &'a String>) -> Result<()> {
    if names.len() > 0 && std::fs::read_dir(root).is_ok_and(|mut entries| entries.next().is_none())
    {
        return Err(missing(root, "the directory is now empty"));
    }
    for name in names {
        let mut path = root.to_owned();
        for part in name.split('/').skip(1) {
            path.push(part);
            if path.is_symlink() && !path.exists() {
                return Err(missing(&path, "the link now leads nowhere"));
            }
        }
    }
    Ok(())
}
