//! Follows the changes of a database's input files.

use std::collections::HashMap;
use std::io;
use std::path::Path;
use std::sync::Arc;

use roaring::RoaringBitmap;

use super::read::Intake;
use super::survey::{Found, State, Survey, missing};
use crate::database::sources::{Findings, Root, Source, Sources, id_hash};
use crate::database::{Duplicates, Writer};
use crate::error::{AtPath, Error, Result};
use crate::input::{
    self, Event, Input, InputFile, LoadSummary, ReadOptions, StoredPath, Unread, Walker,
};

/// What deleting the documents of some files has done.
#[derive(Default)]
struct Deletion {
    documents: u64,
    /// The numbers of the files that lost any, and of those that still have some.
    emptied: RoaringBitmap,
    spared: RoaringBitmap,
}

/// What a sync reads.
#[derive(Default)]
struct Plan {
    files: Vec<InputFile>,
    intake: Intake,
    /// For a file that is read, by its number: the stale one whose place it takes.
    predecessors: HashMap<u32, u32>,
    /// The kept files that others have taken ids from, each with its turn in the order of reading.
    overridden: Vec<(u32, InputFile)>,
}

/// # Following files
///
/// These need the feature `input`.
impl Writer {
    /// Follows the files that were added, changed, renamed or removed in the paths that the
    /// database remembers, reading each path as it was first read. The paths of `more` are
    /// followed too, from now on. A file whose size or times have changed is read again if its
    /// content has, and its documents then move to the end of the collection.
    ///
    /// An id that goes with its file is read again from an earlier file that had it too. An id that
    /// was [deleted](Writer::delete) returns only with new content, and the summary lists it. To see
    /// what a sync would do, drop the writer after it.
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
    /// A remembered path that is missing, or that had documents and now gives none, is an error and
    /// deletes nothing: see [`Writer::forget`]. So is a file that had documents and can no longer be
    /// read, unless `more` says to [skip what is bad](Input::skip_bad), which holds for this call.
    /// The others are those of [`Writer::add_input`].
    pub fn sync(
        &mut self,
        more: &Input,
        mut observe: impl FnMut(Event) + Send,
    ) -> Result<LoadSummary> {
        self.guarded(|writer| {
            writer.finish_draft()?;
            let (mut sources, mut summary) = (writer.take_sources()?, LoadSummary::default());
            writer.follow(more, &mut sources, &mut observe)?;
            let searched = Arc::new(writer.searched_fields()?);
            let adapt = |stored: &ReadOptions| {
                let mut options = stored.keeping(&searched);
                options.skip_bad |= more.options.skip_bad;
                options
            };
            let walker = Walker::new(Some(writer.directory.path()));
            let mut survey = Survey::take(&mut sources, walker, adapt, &mut summary, &mut observe)?;
            let is_whole = survey.found.iter().all(|found| !matches!(found.state, State::Kept(_)));

            let (mut deletion, stale) = (Deletion::default(), survey.stale.iter());
            let numbers = stale.map(|it| it.1.number).collect();
            writer.delete_files(&numbers, &mut sources, &mut deletion)?;
            let Plan { files, intake, predecessors, overridden } =
                writer.plan(&mut survey, &mut sources, &mut deletion)?;
            let (findings, unread) =
                writer.load(files, &intake, &mut sources, &mut summary, &mut observe)?;
            for file in unread.iter().filter(|_| !more.options.skip_bad) {
                check_unread(file, predecessors.get(&file.number), &survey, &deletion)?;
            }
            check_emptied(&sources, &survey, &deletion, &findings)?;
            summary.documents += writer.read_freed(overridden, &mut sources)?;
            summary.deleted = deletion.documents;
            // The files that have changed say nothing of the settings for all.
            let given = if is_whole { more.options.clone() } else { ReadOptions::default() };
            summary.remark(&given, &mut observe);
            // Rows may be for the files that were not read.
            summary.metadata.iter_mut().filter(|_| !is_whole).for_each(|it| it.unused_ids.clear());
            writer.sources = Some(sources);
            Ok(summary)
        })
    }

    /// Stops following a path that was named as input, and deletes the documents that came from
    /// it. Returns their number. Where they had replaced others, the next sync reads those again.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if the database does not follow `path`.
    pub fn forget(&mut self, path: impl AsRef<Path>) -> Result<u64> {
        self.guarded(|writer| {
            writer.finish_draft()?;
            let (mut sources, mut deletion) = (writer.take_sources()?, Deletion::default());
            sources.loss.iter().try_for_each(|loss| Err(loss.error()))?;
            let files = take_root(&mut sources, path.as_ref())?.files;
            sources.forgotten.extend(files.values());
            let numbers = files.values().map(|file| file.number).collect();
            writer.delete_files(&numbers, &mut sources, &mut deletion)?;
            writer.sources = Some(sources);
            Ok(deletion.documents)
        })
    }

    /// Stops following a path that was named as input, and keeps its documents. A database that
    /// has [lost its list of paths](crate::Database::followed_paths) gets an empty one.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if the database does not follow `path`.
    pub fn unfollow(&mut self, path: impl AsRef<Path>) -> Result<()> {
        self.guarded(|writer| {
            let mut sources = writer.take_sources()?;
            match &mut sources.loss {
                Some(loss) => loss.is_accepted = true,
                None => _ = take_root(&mut sources, path.as_ref())?,
            }
            writer.sources = Some(sources);
            Ok(())
        })
    }

    /// Adds the paths and the table of `more` to what is followed.
    fn follow(
        &self,
        more: &Input,
        sources: &mut Sources,
        observe: &mut impl FnMut(Event),
    ) -> Result<()> {
        match &sources.loss {
            Some(loss) if more.paths.is_empty() && !loss.is_accepted => return Err(loss.error()),
            None if more.paths.is_empty()
                && sources.last_number == 0
                && sources.roots.is_empty() =>
            {
                let message =
                    "the database remembers no input: name the files or directories to follow";
                return Err(Error::Invalid(message.to_owned()));
            }
            _ => sources.warn_of_loss(observe),
        }
        let paths = Vec::from_iter(more.paths.iter().map(|path| path.as_path()));
        if let Some(path) = paths.iter().find(|path| !path.is_dir() && !path.is_file()) {
            let path = path.display();
            return Err(Error::Invalid(format!(
                "{path} is not a file or directory that can be followed"
            )));
        }
        let options = sources.inherit(more)?.options;
        let named = match paths.is_empty() {
            true => (0..sources.roots.len()).collect(),
            false => sources.roots_for(&paths, &options, self.duplicates)?,
        };
        if let Some(&root) =
            named.iter().find(|&&root| more.options.contradict(&sources.roots[root].options))
        {
            observe(Event::Warning(Error::Invalid(format!(
                "{} is read with the settings that it first had: to change them, forget it and name it anew",
                sources.roots[root].path.to_path().display()
            ))));
        }
        for root in named.into_iter().filter(|_| options.metadata.is_some()) {
            let root = &mut sources.roots[root];
            if root.options.metadata != options.metadata {
                (root.options.metadata, root.metadata_stamp) = (options.metadata.clone(), None);
            }
        }
        Ok(())
    }

    /// Numbers the files that are to be read, and remembers them. If ids have become free, those
    /// include the files that had documents skipped for theirs.
    fn plan(
        &mut self,
        survey: &mut Survey,
        sources: &mut Sources,
        deletion: &mut Deletion,
    ) -> Result<Plan> {
        let (mut plan, mut skipping) = (Plan::default(), RoaringBitmap::new());
        let was_read = survey.recognizer(&sources.forgotten);
        // Files that only get another table keep their order, and so which of them wins an id.
        survey.found.sort_by_key(|found| match found.state {
            State::ToJoin(same) => same.turn(),
            _ => u32::MAX,
        });
        for Found { mut file, root, state } in std::mem::take(&mut survey.found) {
            let (Some(stamp), own) = (file.stamp, &sources.roots[root]) else { continue };
            file.tally = own.tally;
            let mut turn = None;
            let (duplicates, predecessor, is_unchanged) = match state {
                State::ToJoin(same) if own.duplicates == Duplicates::Rename => {
                    (own.duplicates, Some(same.number), false)
                }
                State::ToJoin(same) if same.skipped_ids => {
                    (Duplicates::Skip, Some(same.number), true)
                }
                State::ToJoin(same) => {
                    turn = Some(same.turn());
                    (Duplicates::Replace, Some(same.number), true)
                }
                State::Kept(kept) if kept.skipped_ids && !sources.freed.is_empty() => {
                    skipping.insert(kept.number);
                    survey.stale.push((root, kept));
                    (Duplicates::Skip, Some(kept.number), true)
                }
                State::Kept(kept) => {
                    file.number = kept.number;
                    plan.overridden.extend(kept.overridden.then_some((kept.turn(), file)));
                    continue;
                }
                State::ToRead { predecessor } => {
                    let chosen = Some(self.duplicates).filter(|&it| it != Duplicates::Error);
                    let duplicates = chosen.unwrap_or(own.duplicates);
                    // A renamed document's id depends on all that is read before it.
                    let matters = !sources.deleted.is_empty() && duplicates != Duplicates::Rename;
                    (duplicates, predecessor, matters && was_read(&file))
                }
            };
            (file.number, file.root) = (sources.next_number()?, Some(root));
            let source = Source { turn, ..Source::new(file.number, stamp) };
            sources.roots[root].files.insert(file.name.clone(), source);
            plan.intake.yielding.extend(turn.map(|_| file.number));
            plan.intake.duplicates.insert(file.number, duplicates);
            plan.predecessors.extend(predecessor.map(|old| (file.number, old)));
            if is_unchanged {
                plan.intake.unchanged.insert(file.number);
                file.skip_bad();
            }
            plan.files.push(file);
        }
        self.delete_files(&skipping, sources, deletion)?;
        for file in &mut plan.files {
            let predecessor = plan.predecessors.get(&file.number);
            file.is_chosen |= predecessor.is_some_and(|&old| deletion.emptied.contains(old));
        }
        Ok(plan)
    }

    /// Deletes the documents of the files with these numbers.
    fn delete_files(
        &mut self,
        files: &RoaringBitmap,
        sources: &mut Sources,
        deletion: &mut Deletion,
    ) -> Result<()> {
        let (is_shadowed, mut id) = (sources.files().any(Source::is_shadowed), Vec::new());
        for part in self.parts.iter_mut().filter(|_| !files.is_empty()) {
            let (segment, mut spared) = (part.segment.clone(), None);
            let numbers = segment.sources()?;
            for doc in 0..segment.header().documents {
                let file = numbers.get(doc as usize) as u32;
                if spared == Some(file) || part.deleted.contains(doc) {
                    continue;
                }
                if !files.contains(file) {
                    deletion.spared.insert(*spared.insert(file));
                    continue;
                }
                part.delete(doc)?;
                deletion.documents += 1;
                deletion.emptied.insert(file);
                if is_shadowed || !sources.deleted.is_empty() {
                    id.clear();
                    segment.ids()?.append(doc, &mut id)?;
                    // Workers, and documents from memory, can bring a deleted id back unnoticed.
                    sources.deleted.remove(&id_hash(&id));
                    sources.freed.extend(is_shadowed.then(|| id_hash(&id)));
                }
            }
        }
        Ok(())
    }

    /// Takes the ids that are still free from the files that had lost them, and counts them.
    fn read_freed(
        &mut self,
        mut files: Vec<(u32, InputFile)>,
        sources: &mut Sources,
    ) -> Result<u64> {
        let mut freed = std::mem::take(&mut sources.freed);
        freed.retain(|hash| !sources.deleted.contains_key(hash));
        if freed.is_empty() {
            return Ok(0);
        }
        files.sort_unstable_by_key(|file| file.0);
        let mut files = Vec::from_iter(files.into_iter().map(|file| file.1));
        for file in &mut files {
            file.is_chosen = true;
            file.skip_bad();
        }
        let intake = Intake {
            duplicates: files.iter().map(|file| (file.number, Duplicates::Replace)).collect(),
            yielding: files.iter().map(|file| file.number).collect(),
            only: Some(freed),
            ..Intake::default()
        };
        // All that there is to say of these files was said when they were first read.
        let mut summary = LoadSummary::default();
        self.load(files, &intake, sources, &mut summary, &mut |_| {})?;
        Ok(summary.documents - summary.duplicates)
    }
}

fn take_root(sources: &mut Sources, path: &Path) -> Result<Root> {
    let stored = StoredPath::new(&input::absolute(path).at(path)?);
    let index = sources.roots.iter().position(|root| root.path == stored);
    let unknown = || Error::Invalid(format!("the database does not follow {}", path.display()));
    Ok(sources.roots.remove(index.ok_or_else(unknown)?))
}

/// Refuses to lose documents if `file`, which cannot be read, may be where they went.
fn check_unread(
    file: &Unread,
    predecessor: Option<&u32>,
    survey: &Survey,
    Deletion { emptied, .. }: &Deletion,
) -> Result<()> {
    let may_hold_gone = file.refusal.is_packed && !survey.gone.is_disjoint(emptied);
    if !may_hold_gone && predecessor.is_none_or(|&old| !emptied.contains(old)) {
        return Ok(());
    }
    let message =
        format!("it may hold documents that would be deleted, but {}", file.refusal.reason);
    Err(Error::io(&file.path, io::Error::new(io::ErrorKind::Unsupported, message)))
}

/// Refuses to lose all the documents of a path. A failed download or export looks just so.
fn check_emptied(
    sources: &Sources,
    survey: &Survey,
    deletion: &Deletion,
    findings: &Findings,
) -> Result<()> {
    let mut giving = &deletion.spared - &deletion.emptied;
    giving.extend(findings.with_documents.iter().chain(sources.deleted.values()));
    let gives = |file: &Source| file.is_shadowed() || giving.contains(file.number);
    let losers = survey.stale.iter().filter(|stale| deletion.emptied.contains(stale.1.number));
    for root in RoaringBitmap::from_iter(losers.map(|stale| stale.0 as u32)) {
        let root = &sources.roots[root as usize];
        if !root.files.values().any(gives) {
            return Err(missing(&root.path.to_path(), "it had documents, and now gives none"));
        }
    }
    Ok(())
}
