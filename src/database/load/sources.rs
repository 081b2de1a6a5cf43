//! The input files that a database has been built from, which `sync` follows.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use roaring::RoaringBitmap;
use serde::{Deserialize, Serialize};

use crate::database::Duplicates;
use crate::database::manifest::{FileKind, Manifest};
use crate::error::{Error, Result};
use crate::input::{self, Input, ReadOptions, Stamp, StoredPath, Tally};

/// That of a file with no key `version`. A release that stores a format or an option which earlier
/// ones lack must write a higher one: they would read its files in the wrong way, and drop the key.
const VERSION: u32 = 1;

/// Why the JSON of some sources cannot be used.
pub(crate) enum SourcesFault {
    /// It has this version.
    TooNew(u32),
    Nonsense(serde_json::Error),
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Sources {
    /// The highest number that a file has had. Documents from memory have 0.
    pub(crate) last_number: u32,
    pub(crate) roots: Vec<Root>,
    /// How the first input was read. Later input has the same fields and ids unless told otherwise.
    #[serde(default)]
    pub(crate) first_options: Option<ReadOptions>,
    /// The members of each archive that this writer has read, for errors to name.
    #[serde(skip)]
    pub(crate) members: HashMap<PathBuf, Vec<PathBuf>>,
}

/// A file or directory that was named as input.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Root {
    /// Absolute.
    pub(crate) path: StoredPath,
    pub(crate) options: ReadOptions,
    pub(crate) duplicates: Duplicates,
    /// The files in it by their names, those that were skipped too.
    pub(crate) files: BTreeMap<String, Source>,
    /// What has been read in it, which tells whether loose text there is documentation.
    #[serde(default)]
    pub(crate) tally: Tally,
    /// That of its table of metadata, when that was joined to all its files.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) metadata_stamp: Option<Stamp>,
}

impl Root {
    pub(crate) fn new(path: &Path, options: ReadOptions, duplicates: Duplicates) -> Root {
        let (path, metadata_stamp) = (StoredPath::new(path), metadata_stamp(&options));
        let (files, tally) = Default::default();
        Root { path, options, duplicates, files, tally, metadata_stamp }
    }
}

pub(crate) fn metadata_stamp(options: &ReadOptions) -> Option<Stamp> {
    Stamp::at(&options.metadata.as_ref()?.to_path())
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Source {
    /// What the file's documents have as their source.
    pub(crate) number: u32,
    pub(crate) stamp: Stamp,
    /// Whether documents of it were skipped for their ids, which another file may give up.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) skipped_ids: bool,
}

impl Sources {
    pub(crate) fn read(dir: &Path, manifest: &Manifest) -> Result<Sources> {
        let Some(file) = manifest.sources else {
            return Ok(Sources::default());
        };
        Sources::parse(&file.read(FileKind::Sources, dir)?).map_err(|fault| match fault {
            SourcesFault::TooNew(found) => {
                let (path, what) = (dir.to_owned(), "sources");
                Error::TooNew { path, what, found, supported: VERSION }
            }
            SourcesFault::Nonsense(error) => {
                Error::damaged(&FileKind::Sources.path(dir, file.number), error.to_string())
            }
        })
    }

    pub(crate) fn parse(json: &[u8]) -> Result<Sources, SourcesFault> {
        #[derive(Deserialize)]
        struct Head {
            version: Option<u32>,
        }
        match serde_json::from_slice::<Head>(json).map_err(SourcesFault::Nonsense)?.version {
            Some(found) if found > VERSION => Err(SourcesFault::TooNew(found)),
            _ => serde_json::from_slice(json).map_err(SourcesFault::Nonsense),
        }
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        serde_json::to_vec(self).expect("the sources are plain data")
    }

    /// `input` with the choices of the first input where it makes none.
    pub(crate) fn inherit(&mut self, input: &Input) -> Result<Input> {
        let options = input.options.clone().checked()?;
        let first = self.first_options.get_or_insert_with(|| options.clone());
        Ok(Input { paths: input.paths.clone(), options: options.or(first) })
    }

    /// `error`, with the members of archives named in its places.
    pub(crate) fn name_members(&self, mut error: Error) -> Error {
        if let Error::DuplicateId { place, first, .. } = &mut error {
            for place in first.iter_mut().chain([place]) {
                let (member, line) = input::split_line(place.line);
                let members = place.path.as_ref().and_then(|path| self.members.get(path));
                let path = members.and_then(|members| members.get(member.checked_sub(1)?));
                (place.path, place.line) = (path.cloned().or(place.path.take()), line);
            }
        }
        error
    }

    /// Notes that documents of the files with these numbers were skipped for their ids.
    pub(crate) fn note_skipped_ids(&mut self, numbers: &RoaringBitmap) {
        let files = self.roots.iter_mut().flat_map(|root| root.files.values_mut());
        files.for_each(|file| file.skipped_ids |= numbers.contains(file.number));
    }

    pub(crate) fn next_number(&mut self) -> Result<u32> {
        let exhausted =
            || Error::Invalid("this database has read 2^32 files: build it anew".to_owned());
        self.last_number = self.last_number.checked_add(1).ok_or_else(exhausted)?;
        Ok(self.last_number)
    }
}
