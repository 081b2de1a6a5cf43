//! The input files that a database has been built from, which `sync` follows.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use roaring::RoaringBitmap;
use serde::{Deserialize, Serialize};

use super::manifest::{FileKind, Manifest};
use super::options::Duplicates;
use crate::error::{Error, Result};
use crate::input::{Input, ReadOptions, Stamp};

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Sources {
    /// The highest number that a file has had. Documents from memory have 0.
    pub(super) last_number: u32,
    pub(super) roots: Vec<Root>,
    /// How the first input was read. Later input has the same fields and ids unless told otherwise.
    #[serde(default)]
    pub(super) first_options: Option<ReadOptions>,
}

/// A file or directory that was named as input.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Root {
    /// Absolute.
    pub(super) path: StoredPath,
    pub(super) options: ReadOptions,
    pub(super) duplicates: Duplicates,
    /// The files in it by their names, those that were skipped too.
    pub(super) files: BTreeMap<String, Source>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Source {
    /// What the file's documents have as their source.
    pub(super) number: u32,
    pub(super) stamp: Stamp,
    /// Whether documents of it were skipped for their ids, which another file may give up.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) skipped_ids: bool,
}

/// A path as JSON can hold it, whatever its bytes.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub(super) enum StoredPath {
    Text(String),
    Native(std::ffi::OsString),
}

impl StoredPath {
    pub(super) fn new(path: &Path) -> StoredPath {
        path.to_str().map_or_else(
            || StoredPath::Native(path.into()),
            |text| StoredPath::Text(text.to_owned()),
        )
    }

    pub(super) fn to_path(&self) -> PathBuf {
        match self {
            StoredPath::Text(text) => text.into(),
            StoredPath::Native(native) => native.into(),
        }
    }
}

impl Sources {
    pub(super) fn read(dir: &Path, manifest: &Manifest) -> Result<Sources> {
        let Some(file) = manifest.sources else {
            return Ok(Sources::default());
        };
        let parsed = serde_json::from_slice(&file.read(FileKind::Sources, dir)?);
        parsed.map_err(|error| {
            Error::damaged(&FileKind::Sources.path(dir, file.number), error.to_string())
        })
    }

    pub(super) fn to_bytes(&self) -> Vec<u8> {
        serde_json::to_vec(self).expect("the sources are plain data")
    }

    /// `input` with the choices of the first input where it makes none.
    pub(super) fn inherit(&mut self, input: &Input) -> Input {
        let first = self.first_options.get_or_insert_with(|| input.options.clone());
        Input { paths: input.paths.clone(), options: input.options.or(first) }
    }

    /// Notes that documents of the files with these numbers were skipped for their ids.
    pub(super) fn note_skipped_ids(&mut self, numbers: &RoaringBitmap) {
        let files = self.roots.iter_mut().flat_map(|root| root.files.values_mut());
        files.for_each(|file| file.skipped_ids |= numbers.contains(file.number));
    }

    pub(super) fn next_number(&mut self) -> Result<u32> {
        let exhausted =
            || Error::Invalid("this database has read 2^32 files: build it anew".to_owned());
        self.last_number = self.last_number.checked_add(1).ok_or_else(exhausted)?;
        Ok(self.last_number)
    }
}
