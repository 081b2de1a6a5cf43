//! Keeps ids unique: finds the document that holds one, and settles a repeat.

use super::id_check::Origin;
use super::{Duplicates, Writer};
use crate::document::MAX_NAME_BYTES;
use crate::error::{Error, Result};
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
        let may_be_covered = self.filter.may_hold(hash);
        for (index, part) in self.parts.iter_mut().enumerate().rev() {
            match part.unfiltered_lookups {
                0 if !may_be_covered => continue,
                0 => {}
                1 => self.filter.cover(&part.segment)?,
                _ => {}
            }
            part.unfiltered_lookups = part.unfiltered_lookups.saturating_sub(1);
            if let Some(doc) =
                part.segment.ids()?.find(id)?.filter(|&doc| !part.deleted.contains(doc))
            {
                return Ok(Some(Holder::Finished(index, doc)));
            }
        }
        Ok(None)
    }

    fn remove(&mut self, holder: Holder) -> Result<()> {
        match holder {
            Holder::Fresh(ordinal, _) => self.fresh.remove(ordinal),
            Holder::Finished(part, doc) => _ = self.parts[part].delete(doc)?,
        }
        Ok(())
    }

    /// Deletes the document with this id, and tells whether there was one.
    pub(super) fn release(&mut self, id: &str) -> Result<bool> {
        let holder = self.find(id, self.filter.hash(id.as_bytes()))?;
        holder.map(|holder| self.remove(holder)).transpose().map(|removed| removed.is_some())
    }

    /// Gives the next document of the segment its id, and tells whether that id was taken.
    pub(super) fn admit(&mut self, id: &str, origin: Origin) -> Result<bool> {
        let hash = self.filter.hash(id.as_bytes());
        let Some(holder) = self.find(id, hash)? else {
            self.fresh.push(id, hash, origin);
            return Ok(false);
        };
        match self.duplicates {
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
                self.remove(holder)?;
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
                let hash = self.filter.hash(renamed.as_bytes());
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
