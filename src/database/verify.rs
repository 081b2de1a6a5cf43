//! Checks a whole database.

use std::path::Path;

use rayon::prelude::*;

use super::manifest::{FileKind, Manifest};
use super::repeated_ids;
use super::snapshot::Snapshot;
use crate::error::{Error, Result};
use crate::segment::{LiveSegment, Rendering};

/// What [`Database::verify`](crate::Database::verify) found.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Verification {
    /// The documents that can be read.
    pub intact_documents: u64,
    /// The ids of those that cannot. Where the id is damaged too, there is the name of the
    /// segment's file and the document's number in it. The documents of a segment that does
    /// not open are not listed.
    pub damaged_documents: Vec<String>,
    /// Each thing that is wrong, with its file. The database is sound if there is none.
    pub faults: Vec<Error>,
}

pub(super) fn verify(path: &Path) -> Result<Verification> {
    let mut faults = Vec::new();
    let snapshot = loop {
        let snapshot = Snapshot::salvage(path, &mut |fault| faults.push(fault))?;
        faults.extend(
            snapshot.manifest.sources.and_then(|file| file.read(FileKind::Sources, path).err()),
        );
        // A file can also be missing because a writer has just committed.
        if faults.is_empty()
            || !Manifest::read(path).is_ok_and(|latest| latest != snapshot.manifest)
        {
            break snapshot;
        }
        faults.clear();
    };
    let parts: Vec<Verification> = snapshot.segments.par_iter().map(verify_segment).collect();
    let mut whole = Verification { faults, ..Verification::default() };
    for part in parts {
        whole.intact_documents += part.intact_documents;
        whole.damaged_documents.extend(part.damaged_documents);
        whole.faults.extend(part.faults);
    }
    if whole.faults.is_empty() {
        whole.faults.extend(check_unique_ids(&snapshot.segments).err());
    }
    Ok(whole)
}

fn verify_segment(live: &LiveSegment) -> Verification {
    let segment = &live.segment;
    let mut found = Verification { faults: segment.faults(), ..Verification::default() };
    if found.faults.is_empty() && segment.has_index() {
        found.faults.extend(segment.verify_index().and_then(|()| check_deleted_words(live)).err());
    }
    if !found.faults.is_empty() {
        let table = segment.full_table(Rendering::Raw);
        let read = |doc| segment.document(doc, &segment.decoder_with(&table)?);
        let is_damaged = |&doc: &u32| read(doc).is_err();
        found.damaged_documents =
            live.all().into_iter().filter(is_damaged).map(|doc| segment.describe(doc)).collect();
    }
    found.intact_documents = live.documents() - found.damaged_documents.len() as u64;
    found
}

fn check_deleted_words(live: &LiveSegment) -> Result<()> {
    let lengths = live.segment.lengths()?;
    let words: u64 = live.deleted.iter().map(|doc| u64::from(lengths.words(doc))).sum();
    let detail = "the manifest's count of its deleted words is wrong";
    if words == live.deleted_words {
        Ok(())
    } else {
        Err(Error::damaged(live.segment.path(), detail))
    }
}

fn check_unique_ids(segments: &[LiveSegment]) -> Result<()> {
    // The check of a segment has covered its own ids.
    if segments.len() < 2 {
        return Ok(());
    }
    repeated_ids::for_each(segments.iter().map(|live| &*live.segment), ("", None), |group| {
        let mut live = group.iter().filter(|&&(at, doc)| !segments[at].deleted.contains(doc));
        let (Some(&(at, doc)), Some(_)) = (live.next(), live.next()) else { return Ok(()) };
        let (path, id) = (segments[at].segment.path(), segments[at].segment.ids()?.get(doc)?);
        Err(Error::damaged(path, format!("another segment has its id {id:?} too")))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Document, Writer};

    #[test]
    fn an_id_that_is_live_in_two_segments_is_a_fault_and_a_deleted_one_is_none() {
        let dir = tempfile::tempdir().unwrap();
        let segment = |name: &str, deleted: &str| {
            let path = dir.path().join(name);
            let mut writer = Writer::create(&path).unwrap();
            [name, "m"].into_iter().for_each(|id| writer.add(Document::new(id)).unwrap());
            writer.commit().unwrap();
            let mut writer = Writer::open(&path).unwrap();
            writer.delete(deleted).unwrap();
            writer.commit().unwrap();
            Snapshot::open(&path, None).unwrap().segments.remove(0)
        };
        let segments = [segment("a", "a"), segment("n", "m"), segment("z", "z")];
        assert!(check_unique_ids(&segments[..2]).is_ok());
        assert!(check_unique_ids(&segments).unwrap_err().to_string().contains("id \"m\""));
    }
}
