//! A worker's part of a build that is spread over several processes.
//!
//! Every attempt at a task writes to a folder of its own, under one that the commit removes. So an
//! attempt that dies or is repeated leaves nothing behind, and disturbs no other.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::id_ranges::IdRange;
use super::wire::{self, SharedPath};
use crate::database::Duplicates;
use crate::database::load::Intake;
use crate::database::manifest::SegmentEntry;
use crate::database::snapshot::open_segment;
use crate::database::sources::{Findings, Root, Sources};
use crate::database::write::id_check::{Origin, OriginLog};
use crate::database::write::{FinishedSegment, WriterOptions};
use crate::error::{AtPath, Result};
use crate::input::{Event, InputFile, LoadSummary, StoredPath, Tally};
use crate::segment::Doc;

/// In the shared folder: the segments whose ids are to be checked.
pub(super) const SEGMENT_LIST: &str = "segments";
/// In an attempt's folder, for an error to name: where each document came from, and the members
/// of each archive.
const ORIGINS: &str = "origins";
const MEMBERS: &str = "members";

type Members = Vec<(StoredPath, Vec<StoredPath>)>;

#[derive(Serialize, Deserialize)]
pub(super) enum Task {
    /// Gives a [`Built`].
    Build { folder: SharedPath, settings: Settings, files: Vec<InputFile> },
    /// Gives its range, and the repeats in it.
    Check { database: SharedPath, folder: SharedPath, ids: IdRange },
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Settings {
    pub(super) block_size: u32,
    pub(super) compact: bool,
    pub(super) fast: bool,
    pub(super) word_rules: u32,
    pub(super) stems: Vec<String>,
    pub(super) memory: u64,
    pub(super) duplicates: Duplicates,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Built {
    /// The name of the attempt's folder.
    pub(super) attempt: String,
    /// The number of its first file, which tells what task it answers.
    pub(super) first_file: u32,
    /// Each with its deleted documents, and its start in the log of origins.
    pub(super) segments: Vec<(SegmentEntry, Vec<Doc>, Option<u64>)>,
    pub(super) findings: Findings,
    /// The files that have lost documents to later ones.
    pub(super) overridden: Vec<u32>,
    /// What it has read under each root.
    pub(super) tallies: Vec<(usize, Tally)>,
    pub(super) summary: LoadSummary,
}

/// Carries out a task of [`spread_input`](super::spread_input) on the current rayon thread pool,
/// and gives the result to send back. `observe` is told of progress and of all that is left out.
///
/// # Errors
///
/// Those of reading the input, and [`Error::Invalid`](crate::Error::Invalid) for bytes that are no
/// task of this release. A task also fails once its build is over.
pub fn run_task(task: &[u8], mut observe: impl FnMut(Event) + Send) -> Result<Vec<u8>> {
    match wire::decode(task, "a task")? {
        Task::Build { folder, settings, files } => {
            wire::encode(&build(&folder.into_path(), settings, files, &mut observe)?)
        }
        Task::Check { database, folder, ids } => {
            let (database, list) = (database.into_path(), folder.into_path().join(SEGMENT_LIST));
            let entries: Vec<SegmentEntry> =
                wire::decode(&fs::read(&list).at(&list)?, "a list of segments")?;
            let segments = entries.iter().map(|entry| open_segment(&database, entry, None));
            let repeats = ids.repeats(&segments.collect::<Result<Vec<_>>>()?)?;
            wire::encode(&(ids, repeats))
        }
    }
}

/// Builds the segments of `files` in a new folder under `folder`.
fn build(
    folder: &Path,
    settings: Settings,
    mut files: Vec<InputFile>,
    observe: &mut (impl FnMut(Event) + Send),
) -> Result<Built> {
    // Its parent is not made: once that is gone, the build is over and this attempt is too late.
    let attempt =
        tempfile::Builder::new().prefix("").rand_bytes(12).tempdir_in(folder).at(folder)?;
    let own = attempt.path().to_owned();
    let mut writer = WriterOptions::new()
        // No scheduler can stop a task that runs, but a build that fails removes its folder.
        .stop_when(move || !own.exists())
        .block_size(settings.block_size.into())
        .compact(settings.compact)
        .fast(settings.fast)
        .memory(settings.memory)
        .duplicates(settings.duplicates)
        .create(attempt.path())?;
    writer.manifest.word_rules = settings.word_rules;
    writer.manifest.set_stems(&settings.stems);
    let log = attempt.path().join(ORIGINS);
    writer.origins = Some(OriginLog::create(&log).at(&log)?);

    // Stand-ins for the roots of these files, on which `load` notes what it finds.
    let (mut sources, mut roots) = (Sources::default(), Vec::new());
    for file in &mut files {
        let Some(root) = file.root else { continue };
        if roots.last() != Some(&root) {
            roots.push(root);
            let path = StoredPath::new(folder);
            sources.roots.push(Root::new(path, Default::default(), settings.duplicates));
        }
        file.root = Some(roots.len() - 1);
    }
    let first_file = files.first().map_or(0, |file| file.number);
    let mut summary = LoadSummary::default();
    let (findings, _) =
        writer.load(files, &Intake::default(), &mut sources, &mut summary, observe)?;
    writer.finish_segments()?;
    writer.directory.keep_files();
    // Most of them are another task's.
    summary.metadata.iter_mut().for_each(|join| join.unused_ids.clear());

    let stored = |(archive, members): (&PathBuf, &Vec<PathBuf>)| {
        (StoredPath::new(archive), members.iter().map(|member| StoredPath::new(member)).collect())
    };
    let (members, path): (Members, _) =
        (sources.members.iter().map(stored).collect(), attempt.path().join(MEMBERS));
    fs::write(&path, wire::encode(&members)?).at(&path)?;

    let describe =
        |part: &FinishedSegment| (part.entry, part.deleted.iter().collect(), part.first_origin);
    Ok(Built {
        attempt: attempt.keep().file_name().unwrap_or_default().to_string_lossy().into_owned(),
        first_file,
        segments: writer.parts.iter().map(describe).collect(),
        findings,
        overridden: writer.overridden.iter().collect(),
        tallies: roots.into_iter().zip(sources.roots.iter().map(|root| root.tally)).collect(),
        summary,
    })
}

/// The origin with this index in an attempt's log. The members of the archives that the attempt
/// has read are added to `members`.
pub(super) fn origin(
    attempt: &Path,
    index: u64,
    members: &mut HashMap<PathBuf, Vec<PathBuf>>,
) -> Option<Origin> {
    let read: Members = wire::decode(&fs::read(attempt.join(MEMBERS)).ok()?, "a list").ok()?;
    for (archive, paths) in read {
        members.insert(archive.to_path(), paths.iter().map(StoredPath::to_path).collect());
    }
    OriginLog::open(&attempt.join(ORIGINS)).ok()?.get(index).ok()
}
