//! Checks a whole database.

use std::path::Path;

use rayon::prelude::*;

use super::manifest::{FileKind, Manifest};
use super::snapshot::Snapshot;
use crate::error::{Error, Result};
use crate::segment::{LiveSegment, Rendering};

/// What a check of a database found.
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
    if found.faults.is_empty() {
        found.faults.extend(segment.verify_index().and_then(|()| check_deleted_words(live)).err());
    }
    if !found.faults.is_empty() {
        let table = segment.full_table(Rendering::Raw);
        let is_damaged = |&doc: &u32| {
            segment
                .decoder_with(&table)
                .and_then(|decoder| segment.document(doc, &decoder))
                .is_err()
        };
        found.damaged_documents =
            live.all().into_iter().filter(is_damaged).map(|doc| segment.describe(doc)).collect();
    }
    found.intact_documents = live.documents() - found.damaged_documents.len() as u64;
    found
}

fn check_deleted_words(live: &LiveSegment) -> Result<()> {
    let lengths = live.segment.lengths()?;
    match live.deleted.iter().map(|doc| u64::from(lengths.words(doc))).sum::<u64>()
        == live.deleted_words
    {
        true => Ok(()),
        false => Err(Error::damaged(
            live.segment.path(),
            "the manifest's count of its deleted words is wrong",
        )),
    }
}

/// Merges the segments' sorted ids, which takes no memory to speak of.
fn check_unique_ids(segments: &[LiveSegment]) -> Result<()> {
    use std::cmp::Reverse;
    let next = |index: usize, from: usize| -> Result<Option<Reverse<(String, usize, usize)>>> {
        let (live, ids) = (&segments[index], segments[index].segment.ids()?);
        for place in from..live.segment.header().documents as usize {
            let doc = ids.in_order(place)?;
            if !live.deleted.contains(doc) {
                return Ok(Some(Reverse((ids.get(doc)?, index, place))));
            }
        }
        Ok(None)
    };
    let firsts = (0..segments.len())
        .filter(|_| segments.len() > 1)
        .filter_map(|index| next(index, 0).transpose());
    let mut heap = firsts.collect::<Result<std::collections::BinaryHeap<_>>>()?;
    while let Some(Reverse((id, index, place))) = heap.pop() {
        if heap.peek().is_some_and(|other| other.0.0 == id) {
            return Err(Error::damaged(
                segments[index].segment.path(),
                format!("another segment has its id {id:?} too"),
            ));
        }
        heap.extend(next(index, place + 1)?);
    }
    Ok(())
}
