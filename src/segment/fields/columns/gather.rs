//! Gathers the values under each name, and chooses the names that get columns.
//!
//! Values are numbered as they come. Whenever they fill their memory, they are sorted and spilled as
//! a run, so a field can have a value for each document.

use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::fast::RandomState;
use hashbrown::HashTable;
use rayon::prelude::*;

use super::write::{self, Gathered, SpilledRun};
use crate::error::Result;
use crate::packed::{sort_prefix, varint};
use crate::parallel;
use crate::segment::file::{Section, SectionWriter};
use crate::segment::scratch::{Scratch, Spool};
use crate::segment::text::documents::Doc;
use crate::value::{Class, Place, path_into};

/// One document in this many must have a value.
const MAX_SPARSENESS: u32 = 32;
/// What a distinct value takes beside its bytes, at the most.
const VALUE_MEMORY: usize = 64;

/// The values of one name since the last spill.
#[derive(Default)]
struct Run {
    texts: Vec<u8>,
    /// For each number: where its text ends, and the documents that have it.
    values: Vec<(u32, u32)>,
    /// Each number with its hash, so that growing reads no text.
    table: HashTable<(u32, u32)>,
    /// For each value of each document: the step from the document before, and its number.
    entries: Vec<u8>,
}

fn text_of<'a>(texts: &'a [u8], values: &[(u32, u32)], number: u32) -> &'a [u8] {
    let start = number.checked_sub(1).map_or(0, |before| values[before as usize].0);
    &texts[start as usize..values[number as usize].0 as usize]
}

#[derive(Default)]
struct Candidate {
    gathered: Gathered,
    is_unfit: bool,
    /// Whether the longer names that start with this one are unfit.
    is_closed: bool,
    /// The documents that have a value, one more than the last of them, and the numbers of its values.
    documents: u32,
    end: Doc,
    own: Vec<u32>,
    run: Run,
}

pub(in crate::segment) struct ColumnsWriter {
    /// The first 256 names.
    candidates: Vec<Candidate>,
    numbers: HashMap<String, u8>,
    hasher: RandomState,
    runs: Spool,
    scratch: Scratch,
    memory: usize,
    used: usize,
}

impl ColumnsWriter {
    /// It takes about `memory` bytes.
    pub(in crate::segment) fn new(memory: usize, scratch: &Scratch) -> ColumnsWriter {
        let (candidates, numbers, hasher) = Default::default();
        let (runs, scratch, memory) = (scratch.spool(), scratch.clone(), memory.min(1 << 30));
        ColumnsWriter { candidates, numbers, hasher, runs, scratch, memory, used: 0 }
    }

    /// The number of a name, unless it comes too late to have a column.
    pub(in crate::segment) fn number(&mut self, name: &str) -> Option<u8> {
        self.numbers.get(name).copied().or_else(|| {
            let number = u8::try_from(self.candidates.len()).ok()?;
            let gathered = Gathered { name: name.to_owned(), ..Gathered::default() };
            self.candidates.push(Candidate { gathered, ..Candidate::default() });
            self.numbers.insert(name.to_owned(), number);
            Some(number)
        })
    }

    /// Gives a name no column.
    pub(in crate::segment) fn refuse(&mut self, name: &str) {
        if let Some(number) = self.number(name) {
            self.candidates[usize::from(number)].is_unfit = true;
        }
    }

    /// Gives none to the paths into a name.
    pub(in crate::segment) fn close(&mut self, name: &str) {
        match self.number(name) {
            Some(number) => self.candidates[usize::from(number)].is_closed = true,
            None => self.refuse_paths(name, false),
        }
    }

    fn refuse_paths(&mut self, name: &str, itself: bool) {
        for candidate in &mut self.candidates {
            let path = path_into(name, &candidate.gathered.name);
            candidate.is_unfit |= path.is_some_and(|path| itself || !path.is_empty());
        }
    }

    /// Adds a value, and gives its index among the distinct ones that `doc` has under that name.
    #[inline]
    pub(in crate::segment) fn add(&mut self, name: u8, doc: Doc, text: &str) -> Option<u8> {
        let Candidate { gathered, is_unfit, documents, end, own, run, .. } =
            &mut self.candidates[usize::from(name)];
        if *is_unfit {
            return None;
        }
        let (Run { texts, values, table, entries }, text) = (run, text.as_bytes());
        let (hash, widen) = (self.hasher.hash_one(text) as u32, |it| u64::from(it) * 0x1_0000_0001);
        let is_same = |it: &(u32, u32)| it.1 == hash && text_of(texts, values, it.0) == text;
        let known = table.find(widen(hash), is_same).map(|it| it.0);
        let number = known.unwrap_or_else(|| {
            texts.extend_from_slice(text);
            values.push((texts.len() as u32, 0));
            self.used += 2 * text.len() + VALUE_MEMORY;
            let entry = (values.len() as u32 - 1, hash);
            table.insert_unique(widen(hash), entry, |it| widen(it.1)).get().0
        });
        let step = doc + 1 - std::mem::replace(end, doc + 1);
        if step > 0 {
            own.clear();
            *documents += 1;
        }
        let index = own.iter().position(|&known| known == number).unwrap_or_else(|| {
            own.push(number);
            varint::write(entries, step.into());
            varint::write(entries, number.into());
            values[number as usize].1 += 1;
            gathered.values += 1;
            gathered.has_lists |= step == 0;
            self.used += 8;
            own.len() - 1
        });
        *is_unfit = index > u8::MAX.into() || gathered.values == u32::MAX - 1;
        index.try_into().ok()
    }

    pub(in crate::segment) fn end_document(&mut self) {
        if self.used > self.memory {
            self.spill(false);
        }
    }

    fn spill(&mut self, is_last: bool) {
        self.used = 0;
        for Candidate { gathered, is_unfit, run, .. } in &mut self.candidates {
            let Run { texts, values, entries, .. } = std::mem::take(run);
            if *is_unfit || values.is_empty() {
                continue;
            }
            let text = |number| text_of(&texts, &values, number);
            let placed = |number| {
                let Place { class, key } =
                    Place::of(str::from_utf8(text(number)).unwrap_or_default());
                let key = if class > Class::Date { sort_prefix(text(number)) } else { key };
                (class, key, number)
            };
            let mut order: Vec<_> = (0..values.len() as u32).into_par_iter().map(placed).collect();
            let labels = order.iter().filter(|it| it.0 == Class::Text).count();
            if is_last && !gathered.repeats(labels as u32) {
                *is_unfit = true;
                continue;
            }
            order.par_sort_unstable_by(|a, b| {
                (a.0, a.1).cmp(&(b.0, b.1)).then_with(|| text(a.2).cmp(text(b.2)))
            });
            let start = self.runs.len();
            for (class, key, number) in order {
                let place = Place { class, key: if class > Class::Date { 0 } else { key } };
                let holders = values[number as usize].1;
                let value = write::Value { place, text: text(number), number, holders };
                self.runs.append(|out| value.write(out));
            }
            let middle = self.runs.len();
            self.runs.extend(&entries);
            let (len, values, entries) = (values.len(), start..middle, middle..self.runs.len());
            gathered.runs.push(SpilledRun { len, values, entries });
        }
    }

    /// Writes the columns of so many `documents`. No path into a `searched` field gets one. Gives
    /// the column of each name's number.
    pub(in crate::segment) fn write<'n>(
        mut self,
        documents: Doc,
        searched: impl Iterator<Item = &'n str>,
        out: &mut SectionWriter<'_>,
    ) -> Result<Vec<Option<u8>>> {
        searched.for_each(|name| self.refuse_paths(name, true));
        let closed = self.candidates.iter().filter(|candidate| candidate.is_closed);
        for name in Vec::from_iter(closed.map(|candidate| candidate.gathered.name.clone())) {
            self.refuse_paths(&name, false);
        }
        for candidate in &mut self.candidates {
            candidate.is_unfit |= candidate.documents < (documents / MAX_SPARSENESS).max(2);
        }
        self.spill(true);

        let (runs, mut numbers) = (self.runs.finish()?, vec![None; self.candidates.len()]);
        let (mut names, mut count) = (Vec::new(), 0..=u8::MAX);
        let fit = self.candidates.into_iter().enumerate().filter(|it| !it.1.is_unfit);
        let build = |(name, candidate): (usize, Candidate)| {
            let room = (self.memory / 16, &self.scratch);
            Ok((name, candidate.gathered.build(&runs, documents, room)?))
        };
        parallel::ordered(fit.map(Ok), 2, build, |(name, built)| {
            let Some((entry, bytes)) = built else { return Ok(()) };
            numbers[name] = count.next();
            entry.write(&mut names);
            out.append(Section::Columns, &bytes)
        })?;
        if !names.is_empty() {
            out.append(Section::ColumnNames, &names)?;
        }
        Ok(numbers)
    }
}
