//! Reads files into a writer: parses and tokenizes them in parallel, and admits them in order.

use std::collections::{BTreeSet, HashMap};
use std::sync::mpsc;

use roaring::RoaringBitmap;

use crate::database::sources::{Findings, Sources, id_hash};
use crate::database::write::id_check::Origin;
use crate::database::{Duplicates, Writer};
use crate::error::{Error, Result};
use crate::input::{self, Event, InputChunk, InputFile, LoadSummary, Notice, Tables, Unread};
use crate::parallel;
use crate::segment::build::{Batch, BatchBuilder};

/// Which documents of the files are taken. By default all are, as the writer's options say.
#[derive(Default)]
pub(crate) struct Intake {
    /// What happens to a repeated id in the file with each number.
    pub(super) duplicates: HashMap<u32, Duplicates>,
    /// The files whose content was read before. They bring no deleted id back.
    pub(super) unchanged: RoaringBitmap,
    /// The files that may take ids from each other, and from no other document.
    pub(super) yielding: RoaringBitmap,
    /// The hashes of the only ids to take.
    pub(super) only: Option<BTreeSet<u64>>,
}

impl Writer {
    /// Adds the documents of `files`. Returns what that has shown, and the files that could not be
    /// read.
    pub(crate) fn load(
        &mut self,
        files: Vec<InputFile>,
        intake: &Intake,
        sources: &mut Sources,
        summary: &mut LoadSummary,
        observe: &mut (impl FnMut(Event) + Send),
    ) -> Result<(Findings, Vec<Unread>)> {
        self.tokenize_pending()?;
        let (budget, mut findings, mut unread) = (self.budget, Findings::default(), Vec::new());
        let tables = Tables::read(&files, &mut |notice| summary.note(notice, observe))?;
        self.source_paths.extend(files.iter().map(|file| (file.number, file.shown_path())));
        let total_bytes = files.iter().map(|file| file.stamp.map(|stamp| stamp.bytes)).sum();
        let rules = self.manifest.rules();
        let tokenize = |mut chunk: InputChunk| {
            let (mut batch, mut all) = (BatchBuilder::with_room(chunk.bytes as usize, rules), 0);
            chunk.parse(|document, source, line| {
                all += 1;
                let is_wanted =
                    |ids: &BTreeSet<u64>| ids.contains(&id_hash(document.id.as_bytes()));
                if intake.only.as_ref().is_none_or(is_wanted) {
                    batch.add(document, source, line);
                }
            })?;
            let batch = batch.finish();
            if batch.len() < all {
                chunk.bytes = chunk.bytes * batch.len() as u64 / all as u64;
            }
            Ok((batch, chunk))
        };
        let mut consume = |(batch, mut chunk): (Batch, InputChunk)| {
            summary.count(&mut chunk);
            for notice in chunk.notices {
                match notice {
                    Notice::Unread(file) => unread.push(file),
                    Notice::Digest(file, digest) => _ = findings.digests.insert(file, digest),
                    Notice::Guess(file, guess) => _ = findings.guesses.insert(file, guess),
                    Notice::Member(archive, path) => {
                        let archive = self.source_paths.get(&archive).cloned().unwrap_or_default();
                        sources.members.entry(archive).or_default().push(path);
                    }
                    Notice::Tally(root, tally) => {
                        sources.roots.get_mut(root).into_iter().for_each(|root| root.tally = tally);
                    }
                    notice => summary.note(notice, observe),
                }
            }
            for field in batch.fields() {
                summary.note_field(&field.name, field.searched, field.stored);
            }
            self.admit_all(&batch, intake, sources, summary, &mut findings)?;
            self.absorb([batch], chunk.bytes)?;
            observe(Event::Progress {
                bytes: chunk.position,
                total_bytes,
                documents: summary.documents,
            });
            Ok(())
        };
        let loaded = match rayon::current_num_threads() {
            1 => input::read(files, &tables, budget.batch, &mut |chunk| consume(tokenize(chunk)?)),
            // Archives within archives are read by recursion, which needs a stack of its own.
            _ => std::thread::scope(|scope| {
                let ((sender, chunks), tables) = (mpsc::sync_channel(1), &tables);
                scope.spawn(move || {
                    // The other end goes only after an error, which is the one that is returned.
                    let mut send = |chunk| sender.send(Ok(chunk)).map_err(|_| Error::Stopped);
                    if let Err(error) = input::read(files, tables, budget.batch, &mut send) {
                        let _ = sender.send(Err(error));
                    }
                });
                parallel::ordered(chunks.into_iter(), budget.wave(), tokenize, consume)
            }),
        };
        loaded.map_err(|error| sources.name_members(error))?;
        summary.note_unused(&tables);
        sources.note(&findings);
        Ok((findings, unread))
    }

    /// Admits each document of `batch`, or passes it over.
    fn admit_all(
        &mut self,
        batch: &Batch,
        intake: &Intake,
        sources: &mut Sources,
        summary: &mut LoadSummary,
        findings: &mut Findings,
    ) -> Result<()> {
        let (mut file, mut duplicates) = (None, self.duplicates);
        for index in 0..batch.len() {
            let (id, member) = (batch.id(index), batch.member(index));
            let origin = Origin { source: member.source, line: member.line };
            if file.replace(origin.source) != Some(origin.source) {
                findings.with_documents.insert(origin.source);
                duplicates = *intake.duplicates.get(&origin.source).unwrap_or(&self.duplicates);
            }
            if !self.may_take(id, origin.source, intake, sources, summary)? {
                self.overridden.insert(origin.source);
                self.pass_over();
                continue;
            }
            let was_taken = self.admit(id, origin, duplicates)?;
            summary.duplicates += u64::from(was_taken);
            if was_taken && duplicates == Duplicates::Skip {
                findings.skipping.insert(origin.source);
            } else {
                summary.documents += 1;
            }
        }
        Ok(())
    }

    /// Whether `id` may come from the file with this number. If so, it no longer counts as deleted
    /// or as freed.
    fn may_take(
        &mut self,
        id: &str,
        file: u32,
        intake: &Intake,
        sources: &mut Sources,
        summary: &mut LoadSummary,
    ) -> Result<bool> {
        let yields = |holder: u32| !intake.yielding.contains(holder);
        if intake.yielding.contains(file) && self.source_of_id(id)?.is_some_and(yields) {
            return Ok(false);
        }
        if sources.deleted.is_empty() && sources.freed.is_empty() {
            return Ok(true);
        }
        let hash = id_hash(id.as_bytes());
        if let Some(&former) = sources.deleted.get(&hash) {
            if intake.unchanged.contains(file) {
                return Ok(false);
            }
            sources.deleted.remove(&hash);
            self.overridden.extend((former != file).then_some(former));
            summary.returned_ids.push(id.to_owned());
        }
        sources.freed.remove(&hash);
        Ok(true)
    }
}
