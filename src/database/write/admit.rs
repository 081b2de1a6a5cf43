//! Keeps ids unique: finds the document that holds one, and settles a repeat.

use std::hash::BuildHasher;

use super::id_check::Origin;
use super::{Duplicates, Writer, id_index};
use crate::document::MAX_NAME_BYTES;
use crate::error::{AtPath, Error, Result};
use crate::segment::Doc;

/// Where a document with some id is.
#[derive(Clone, Copy)]
enum Holder {
    Fresh(usize, Origin),
    Finished(usize, Doc),
}

impl Writer {
    fn find(&mut self, id: &str, hash: u64) -> Result<Option<Holder>> {
        if let Some((ordinal, origin)) = self.fresh.find(id, hash) {
            return Ok(Some(Holder::Fresh(ordinal, origin)));
        }
        self.index_ids_if_it_pays()?;
        for index in (self.ids.segments..self.parts.len()).rev().chain(self.ids.candidates(hash)) {
            let part = &self.parts[index];
            if let Some(doc) =
                part.segment.ids()?.find(id)?.filter(|&doc| !part.deleted.contains(doc))
            {
                return Ok(Some(Holder::Finished(index, doc)));
            }
        }
        Ok(None)
    }

    /// Searching a segment for one id costs about as much as indexing 16 of its ids.
    fn index_ids_if_it_pays(&mut self) -> Result<()> {
        let new = &self.parts[self.ids.segments..];
        self.ids.searches += new.len() as u64;
        let documents = new.iter().map(|part| u64::from(part.segment.header().documents));
        if self.ids.searches < 64 + documents.sum::<u64>() / 16 {
            return Ok(());
        }
        // It is put back only when whole, so an error leaves no segment half covered.
        let (mut ids, mut entries) = (std::mem::take(&mut self.ids), Vec::new());
        let (dir, run) = (self.directory.path(), self.budget.id_run.min(Doc::MAX as usize));
        for (index, part) in self.parts.iter().enumerate().skip(ids.segments) {
            for first in (0..part.segment.header().documents).step_by(run) {
                let add =
                    |_, id: &[u8]| entries.push(id_index::entry(self.hasher.hash_one(id), index));
                part.segment.ids()?.for_each(first..first.saturating_add(run as Doc), add)?;
                if entries.len() >= run {
                    ids.add(dir, &mut entries).at(dir)?;
                }
            }
        }
        ids.add(dir, &mut entries).at(dir)?;
        (ids.segments, ids.searches) = (self.parts.len(), 0);
        self.ids = ids;
        Ok(())
    }

    /// The number of the input file that a document came from.
    fn source_of(&self, holder: Holder) -> Result<u32> {
        Ok(match holder {
            Holder::Fresh(_, origin) => origin.source,
            Holder::Finished(part, doc) => {
                self.parts[part].segment.sources()?.get(doc as usize) as u32
            }
        })
    }

    /// The source of the document with this id, if there is one.
    #[cfg(feature = "input")]
    pub(crate) fn source_of_id(&mut self, id: &str) -> Result<Option<u32>> {
        let holder = self.find(id, self.hasher.hash_one(id.as_bytes()))?;
        holder.map(|holder| self.source_of(holder)).transpose()
    }

    /// Deletes a document, and gives its source.
    fn remove(&mut self, holder: Holder) -> Result<u32> {
        let source = self.source_of(holder)?;
        match holder {
            Holder::Fresh(ordinal, _) => self.fresh.remove(ordinal),
            Holder::Finished(part, doc) => _ = self.parts[part].delete(doc)?,
        }
        Ok(source)
    }

    /// Deletes the document with this id, and gives its source if there was one.
    pub(super) fn release(&mut self, id: &str) -> Result<Option<u32>> {
        let holder = self.find(id, self.hasher.hash_one(id.as_bytes()))?;
        holder.map(|holder| self.remove(holder)).transpose()
    }

    /// Leaves out the next document of the segment.
    #[cfg(feature = "input")]
    pub(crate) fn pass_over(&mut self) {
        self.fresh.push_removed();
    }

    /// Gives the next document of the segment its id, and tells whether that id was taken.
    pub(crate) fn admit(
        &mut self,
        id: &str,
        origin: Origin,
        duplicates: Duplicates,
    ) -> Result<bool> {
        self.would_empty = false;
        let hash = self.hasher.hash_one(id.as_bytes());
        let Some(holder) = self.find(id, hash)? else {
            self.fresh.push(id, hash, origin);
            return Ok(false);
        };
        match duplicates {
            Duplicates::Error => {
                let first = match holder {
                    Holder::Fresh(_, origin) => Some(origin),
                    Holder::Finished(part, doc) => self.origin_of(part, doc),
                };
                let (place, first) = (self.place(origin), first.map(|first| self.place(first)));
                return Err(Error::DuplicateId { id: id.to_owned(), place, first });
            }
            Duplicates::Skip => self.fresh.push_removed(),
            Duplicates::Replace => {
                let source = self.remove(holder)?;
                if source != origin.source {
                    self.overridden.insert(source);
                }
                self.fresh.push(id, hash, origin);
            }
            Duplicates::Rename => loop {
                let suffix = self.suffixes.entry(id.to_owned()).or_insert(1);
                *suffix += 1;
                let renamed = format!("{id}#{suffix}");
                if renamed.len() > MAX_NAME_BYTES {
                    let message = "the id is taken, and is too long to be renamed".to_owned();
                    return Err(Error::Malformed { place: self.place(origin), message });
                }
                let hash = self.hasher.hash_one(renamed.as_bytes());
                if self.find(&renamed, hash)?.is_none() {
                    self.fresh.push(&renamed, hash, origin);
                    self.renamed.push((self.fresh.len() - 1, renamed));
                    break;
                }
            },
        }
        Ok(true)
    }
}
