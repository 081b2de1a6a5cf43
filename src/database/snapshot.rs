//! Opens the files of one commit.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use roaring::RoaringBitmap;

use super::manifest::{FileKind, Manifest, SegmentEntry};
use crate::error::{Error, Result};
use crate::segment::{LiveSegment, Segment};

pub(crate) struct Snapshot {
    pub(crate) path: PathBuf,
    pub(crate) manifest: Manifest,
    pub(crate) segments: Vec<LiveSegment>,
}

impl Snapshot {
    /// The latest commit, sharing the segments that `known` has open already.
    pub(crate) fn open(path: &Path, known: Option<&Snapshot>) -> Result<Snapshot> {
        let mut manifest = Manifest::read(path)?;
        loop {
            let opened =
                manifest.segments.iter().map(|entry| open_live(path, entry, known)).collect();
            match opened {
                Ok(segments) => return Ok(Snapshot { path: path.to_owned(), manifest, segments }),
                // A writer may have committed and removed the file. Windows denies access to one that
                // is being removed.
                Err(Error::Io { path: file, error }) => match Manifest::read(path)? {
                    latest if latest != manifest => manifest = latest,
                    _ if error.kind() == io::ErrorKind::NotFound => {
                        return Err(Error::damaged(&file, "it is missing"));
                    }
                    _ => return Err(Error::Io { path: file, error }),
                },
                Err(error) => return Err(error),
            }
        }
    }

    /// As much of a damaged database as opens. `report` is told of the rest.
    pub(crate) fn salvage(path: &Path, report: &mut dyn FnMut(Error)) -> Result<Snapshot> {
        let mut segments = Vec::new();
        let manifest = match Manifest::read(path) {
            Ok(manifest) => manifest,
            Err(error @ (Error::Damaged { .. } | Error::NotADatabase { .. })) => {
                let mut files = FileKind::list(path).unwrap_or_default();
                files.retain(|file| file.0 == FileKind::Segment);
                if files.is_empty() {
                    return Err(error);
                }
                report(error);
                report(Error::damaged(
                    path,
                    "without its manifest, deleted documents come back and their order may change",
                ));
                let paths = files.into_iter().map(|(kind, number)| kind.path(path, number));
                let opened = paths.filter_map(|path| Segment::salvage(&path, None, report));
                segments
                    .extend(opened.map(|it| LiveSegment::new(it.into(), Default::default(), 0)));
                Manifest::empty()
            }
            Err(error) => return Err(error),
        };
        for entry in &manifest.segments {
            let file = FileKind::Segment.path(path, entry.file.number);
            let Some(segment) = Segment::salvage(&file, Some(entry.file.fingerprint), report)
            else {
                continue;
            };
            let deleted = read_deletions(path, entry, &segment).unwrap_or_else(|error| {
                report(error);
                report(Error::damaged(
                    &file,
                    "without their list, its deleted documents come back",
                ));
                RoaringBitmap::new()
            });
            segments.push(LiveSegment::new(segment.into(), deleted, entry.deleted_words));
        }
        Ok(Snapshot { path: path.to_owned(), manifest, segments })
    }
}

fn open_live(dir: &Path, entry: &SegmentEntry, known: Option<&Snapshot>) -> Result<LiveSegment> {
    let segment = open_segment(dir, entry, known)?;
    let deleted = read_deletions(dir, entry, &segment)?;
    Ok(LiveSegment::new(segment, deleted, entry.deleted_words))
}

pub(crate) fn open_segment(
    dir: &Path,
    entry: &SegmentEntry,
    known: Option<&Snapshot>,
) -> Result<Arc<Segment>> {
    let path = FileKind::Segment.path(dir, entry.file.number);
    let mut open = known.iter().flat_map(|known| &known.segments).map(|live| &live.segment);
    match open
        .find(|segment| segment.fingerprint() == entry.file.fingerprint && segment.path() == path)
    {
        Some(segment) => Ok(segment.clone()),
        None => Segment::open(&path, Some(entry.file.fingerprint)).map(Arc::new),
    }
}

pub(crate) fn read_deletions(
    dir: &Path,
    entry: &SegmentEntry,
    segment: &Segment,
) -> Result<RoaringBitmap> {
    let Some(file) = entry.deletions else {
        return Ok(RoaringBitmap::new());
    };
    let deleted =
        RoaringBitmap::deserialize_from(file.read(FileKind::Deletions, dir)?.as_slice()).ok();
    let deleted = deleted.filter(|deleted| deleted.max() < Some(segment.header().documents));
    deleted.ok_or_else(|| {
        Error::damaged(
            &FileKind::Deletions.path(dir, file.number),
            "it is not a set of this segment's documents",
        )
    })
}
