//! Spreads a build over other processes, which see the same storage.
//!
//! The writer lists the input and hands out tasks in two rounds. In the first, each task builds
//! the segments of a run of files. In the second, each looks for repeats in a range of the ids.

use std::path::{Path, PathBuf};

use roaring::RoaringBitmap;

use super::id_ranges::{self, IdRange};
use super::task::{self, Built, SEGMENT_LIST, Settings, Task};
use super::wire::{self, SharedPath};
use crate::database::Duplicates;
use crate::database::manifest::{FileKind, Manifest};
use crate::database::repeated_ids::Address;
use crate::database::snapshot::open_segment;
use crate::database::sources::{Findings, Sources};
use crate::database::write::{FinishedSegment, Writer};
use crate::error::{AtPath, Error, Result};
use crate::input::{Event, Input, InputFile, LoadSummary, Tally};

/// A task is given at most this many times its memory in input: about as much prose as makes one
/// segment. More would only make a lost task cost more.
const INPUT_PER_MEMORY: u64 = 16;

/// Has some tasks carried out, and gives a result for each.
type Round<'a> = dyn FnMut(Vec<Vec<u8>>) -> Result<Vec<Vec<u8>>> + 'a;

/// The attempt that logged the origins of a segment's documents, and the index of the first.
type Log = Option<(PathBuf, u64)>;

/// Does what [`Writer::add_input`] does, with the work spread over about `workers` other
/// processes. A file is not divided, and the segments are committed as the workers made them.
///
/// `run` is called with each round of tasks. It must have each given to
/// [`run_task`](super::run_task), anywhere and as often as it takes, and return one result for
/// each, in their order. The number of rounds and of tasks may change between releases.
///
/// ```
/// use densetext::{Input, Writer, cluster};
///
/// # let dir = tempfile::tempdir()?;
/// # let (crawl, path) = (dir.path().join("crawl.jsonl"), dir.path().join("web.db"));
/// # std::fs::write(&crawl, r#"{"id": "d1", "text": "river otter"}"#)?;
/// // A scheduler would send each task to a worker. This runs them here.
/// let run = |tasks: Vec<Vec<u8>>| tasks.iter().map(|task| cluster::run_task(task, |_| {})).collect();
/// let mut writer = Writer::create(&path)?;
/// cluster::spread_input(&mut writer, &Input::new([crawl]), 8, run, |_| {})?;
/// assert_eq!(writer.commit()?.len(), 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// The summary does not list the ids of a table of metadata that went unused.
///
/// # Errors
///
/// Those of `run` and of [`Writer::add_input`]. [`Error::Invalid`] for a pipe, for
/// [`Duplicates::Rename`], and for results that are not those of the tasks. After any error the
/// writer can only be dropped, which leaves the database as it was.
pub fn spread_input(
    writer: &mut Writer,
    input: &Input,
    workers: usize,
    mut run: impl FnMut(Vec<Vec<u8>>) -> Result<Vec<Vec<u8>>>,
    mut observe: impl FnMut(Event) + Send,
) -> Result<LoadSummary> {
    let mut run = |tasks: Vec<Vec<u8>>| {
        let count = tasks.len();
        Some(run(tasks)?).filter(|results| results.len() == count).ok_or_else(wrong_results)
    };
    writer.guarded(|writer| {
        // Workers read the ids of all that came before, and could not open a draft.
        writer.finish_draft()?;
        writer.index_drafts()?;
        let (mut sources, mut summary) = (writer.take_sources()?, LoadSummary::default());
        let mut input = input.clone();
        for path in input.paths.iter_mut().filter(|path| *path != Path::new("-")) {
            *path = std::path::absolute(&path).at(path)?;
        }
        let files = writer.list_input(&input, &mut sources, &mut summary, &mut observe)?;
        let shares = writer.share_out(files, workers)?;
        let folder = writer.directory.create_folder()?;
        let (mut logs, mut findings) = (vec![None; writer.parts.len()], Findings::default());
        for built in writer.build_shares(shares, &folder, &mut sources, &mut run)? {
            writer.take_segments(&folder, &built, &mut logs)?;
            writer.overridden.extend(built.overridden);
            findings.add(built.findings);
            summary.add(built.summary);
        }
        let repeats = writer.find_repeats(&folder, workers, &mut run)?;
        if writer.duplicates == Duplicates::Error {
            writer.refuse(&repeats, &logs, &mut sources)?;
        }
        writer.settle(repeats, &mut summary, &mut findings)?;
        summary.remark(&input.options, &mut observe);
        sources.note(&findings);
        (writer.sources, writer.merges) = (Some(sources), false);
        Ok(summary)
    })
}

impl Writer {
    /// Cuts the files into runs: the same number for each worker, and no more than it takes.
    fn share_out(&mut self, files: Vec<InputFile>, workers: usize) -> Result<Vec<Vec<InputFile>>> {
        if self.duplicates == Duplicates::Rename {
            let message = "workers cannot rename repeated ids, since a new id depends on all that \
                           come before: skip or replace them";
            return Err(Error::Invalid(message.to_owned()));
        }
        if let Some(pipe) = files.iter().find(|file| file.stamp.is_none()) {
            let pipe = pipe.shown_path();
            let message = format!("{} is a pipe, which workers cannot read", pipe.display());
            return Err(Error::Invalid(message));
        }
        self.source_paths.extend(files.iter().map(|file| (file.number, file.shown_path())));
        let size = |file: &InputFile| file.stamp.map_or(0, |stamp| stamp.bytes);
        let (total, workers) = (files.iter().map(size).sum::<u64>(), workers.max(1));
        let share = self.budget.total.saturating_mul(INPUT_PER_MEMORY);
        let each = total.div_ceil(share).div_ceil(workers as u64).max(1);
        Ok(wire::cut(files, workers.saturating_mul(each as usize), size))
    }

    /// Has the segments of each share built, and adds what was read to the tallies of `sources`.
    fn build_shares(
        &self,
        mut shares: Vec<Vec<InputFile>>,
        folder: &Path,
        sources: &mut Sources,
        run: &mut Round<'_>,
    ) -> Result<Vec<Built>> {
        let Manifest { block_size, compact, fast, word_rules, .. } = self.manifest;
        let (memory, duplicates) = (self.budget.total, self.duplicates);
        let stems = self.manifest.stem_names();
        let settings =
            Settings { block_size, compact, fast, word_rules, stems, memory, duplicates };
        let folder = SharedPath::new(folder)?;
        let mut build = |shares: &mut [Vec<InputFile>], chosen: &[usize]| {
            let mut tasks = Vec::new();
            for &share in chosen {
                let files = std::mem::take(&mut shares[share]);
                let task =
                    Task::Build { folder: folder.clone(), settings: settings.clone(), files };
                tasks.push(wire::encode(&task)?);
                if let Task::Build { files, .. } = task {
                    shares[share] = files;
                }
            }
            let read = |(result, &share): (&Vec<u8>, &usize)| {
                let built: Built = wire::decode(result, "the result of a task")?;
                (built.first_file == shares[share][0].number)
                    .then_some(built)
                    .ok_or_else(wrong_results)
            };
            run(tasks)?.iter().zip(chosen).map(read).collect::<Result<Vec<Built>>>()
        };
        shares.iter_mut().flatten().for_each(|file| file.tally = Tally::default());
        let all: Vec<usize> = (0..shares.len()).collect();
        let mut built = build(&mut shares, &all)?;

        // Whether a README is a document depends on all that its directory holds. A share that
        // was too small to tell is read again, with the tallies of the rest.
        let before: Vec<Tally> = sources.roots.iter().map(|root| root.tally).collect();
        for &(root, tally) in built.iter().flat_map(|built| &built.tallies) {
            sources.roots.get_mut(root).ok_or_else(wrong_results)?.tally += tally;
        }
        let is_misled =
            |own: &(usize, Tally)| own.1.verdict() != sources.roots[own.0].tally.verdict();
        let misled: Vec<usize> =
            all.into_iter().filter(|&share| built[share].tallies.iter().any(is_misled)).collect();
        for &share in &misled {
            let others = built.iter().enumerate().filter(|other| other.0 != share);
            let mut rest = before.clone();
            others.flat_map(|other| &other.1.tallies).for_each(|other| rest[other.0] += other.1);
            for file in &mut shares[share] {
                file.tally = file.root.map(|root| rest[root]).unwrap_or_default();
            }
        }
        if !misled.is_empty() {
            let again = build(&mut shares, &misled)?;
            misled.into_iter().zip(again).for_each(|(share, again)| built[share] = again);
        }
        Ok(built)
    }

    /// Moves an attempt's segments into the database, after all others.
    fn take_segments(&mut self, folder: &Path, built: &Built, logs: &mut Vec<Log>) -> Result<()> {
        let attempt = folder.join(&built.attempt);
        for (mut entry, deleted, first_origin) in built.segments.iter().cloned() {
            let file = FileKind::Segment.path(&attempt, entry.file.number);
            entry.file.number = self.directory.move_in(FileKind::Segment, &file)?;
            entry.deleted_words = 0;
            let segment = open_segment(self.directory.path(), &entry, None)?;
            let mut part = FinishedSegment::new(entry, segment, RoaringBitmap::new());
            deleted.into_iter().try_for_each(|doc| part.delete(doc).map(drop))?;
            self.parts.push(part);
            logs.push(first_origin.map(|first| (attempt.clone(), first)));
        }
        Ok(())
    }

    /// The groups of documents that share an id, and are not deleted.
    fn find_repeats(
        &self,
        folder: &Path,
        workers: usize,
        run: &mut Round<'_>,
    ) -> Result<Vec<Vec<Address>>> {
        let (entries, segments): (Vec<_>, Vec<_>) =
            self.parts.iter().map(|part| (part.entry, part.segment.clone())).unzip();
        let list = folder.join(SEGMENT_LIST);
        std::fs::write(&list, wire::encode(&entries)?).at(&list)?;
        let (database, folder) =
            (SharedPath::new(self.directory.path())?, SharedPath::new(folder)?);
        let ranges = id_ranges::ranges(&segments, workers)?;
        let check = |ids| {
            wire::encode(&Task::Check { database: database.clone(), folder: folder.clone(), ids })
        };
        let results = run(ranges.iter().cloned().map(check).collect::<Result<_>>()?)?;
        let mut repeats = Vec::new();
        for (result, range) in results.iter().zip(ranges) {
            let (checked, more): (IdRange, Vec<Vec<Address>>) =
                wire::decode(result, "the result of a task")?;
            if checked != range {
                return Err(wrong_results());
            }
            repeats.extend(more);
        }
        for group in &mut repeats {
            group.retain(|&(part, doc)| !self.parts[part].deleted.contains(doc));
        }
        repeats.retain(|group| group.len() > 1);
        Ok(repeats)
    }

    /// Fails on the repeat that one writer would have met first, if there is any.
    fn refuse(&self, repeats: &[Vec<Address>], logs: &[Log], sources: &mut Sources) -> Result<()> {
        let Some(group) = repeats.iter().min_by_key(|group| group[1]) else { return Ok(()) };
        let [first, second] = [group[0], group[1]].map(|(part, doc)| match &logs[part] {
            Some((attempt, first)) => {
                task::origin(attempt, first + u64::from(doc), &mut sources.members)
            }
            None => self.origin_of(part, doc),
        });
        Err(sources.name_members(Error::DuplicateId {
            id: self.parts[group[1].0].segment.ids()?.get(group[1].1)?,
            place: self.place(second.unwrap_or_default()),
            first: first.map(|first| self.place(first)),
        }))
    }

    /// Keeps the first document with each repeated id, or the last if it is to replace the others.
    fn settle(
        &mut self,
        repeats: Vec<Vec<Address>>,
        summary: &mut LoadSummary,
        findings: &mut Findings,
    ) -> Result<()> {
        let skips = self.duplicates == Duplicates::Skip;
        for mut group in repeats {
            group.remove(if skips { 0 } else { group.len() - 1 });
            for (part, doc) in group {
                self.parts[part].delete(doc)?;
                summary.duplicates += 1;
                let file = self.parts[part].segment.sources()?.get(doc as usize) as u32;
                if skips {
                    summary.documents = summary.documents.saturating_sub(1);
                    findings.skipping.insert(file);
                } else {
                    self.overridden.insert(file);
                }
            }
        }
        Ok(())
    }
}

fn wrong_results() -> Error {
    Error::Invalid("each task must have its own result, in the order of the tasks".to_owned())
}
