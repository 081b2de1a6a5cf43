//! The manifest, which names the files of one commit.

use std::fs;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use bincode::error::DecodeError;
use bincode::serde::decode_from_slice;
use serde::{Deserialize, Serialize};

use crate::error::{AtPath, Error, Result, check_version};
use crate::segment::build::Layout;
use crate::segment::{FORMAT_VERSION, Fingerprint};
use crate::text::{Language, Rules, WORD_RULES};

pub(crate) const MANIFEST: &str = "densetext.manifest";
pub(crate) const LOCK: &str = "densetext.lock";

/// The number of an empty pending file that is there until a database's first commit.
pub(crate) const FIRST_BUILD: u64 = 0;

const MAGIC: &[u8; 8] = b"DTXTMAN\n";

/// Room for about a million segments.
const MAX_BYTES: usize = 1 << 26;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Manifest {
    pub(crate) word_rules: u32,
    /// Rises with every commit.
    pub(crate) generation: u64,
    /// No file has had this number or a higher one.
    pub(crate) next_file: u64,
    pub(crate) block_size: u32,
    pub(crate) compact: bool,
    /// In the order of their documents.
    pub(crate) segments: Vec<SegmentEntry>,
    pub(crate) sources: Option<FileEntry>,
    /// The budget that a writer was last given. It follows the other fields, from version 2 on.
    #[serde(skip)]
    pub(crate) memory: Option<u64>,
    /// The languages whose stems new segments store. Their names follow the budget.
    #[serde(skip)]
    pub(crate) stems: Vec<Language>,
    /// Whether new segments get the fast layout. It comes last.
    #[serde(skip)]
    pub(crate) fast: bool,
    /// The size of the file that it was read from.
    #[serde(skip)]
    pub(crate) file_bytes: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct SegmentEntry {
    pub(crate) file: FileEntry,
    /// The size of the input that its documents came from.
    pub(crate) input_bytes: u64,
    pub(crate) deletions: Option<FileEntry>,
    pub(crate) deleted_words: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct FileEntry {
    pub(crate) number: u64,
    pub(crate) fingerprint: Fingerprint,
}

/// The kinds of numbered file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum FileKind {
    Segment,
    Deletions,
    Sources,
    /// A manifest that has not yet taken the place of the current one.
    Pending,
    /// A folder in which other processes build segments for a commit to come.
    Tasks,
}

impl FileKind {
    fn extension(self) -> &'static str {
        match self {
            FileKind::Segment => "segment",
            FileKind::Deletions => "deletions",
            FileKind::Sources => "sources",
            FileKind::Pending => "pending",
            FileKind::Tasks => "tasks",
        }
    }

    pub(crate) fn path(self, dir: &Path, number: u64) -> PathBuf {
        dir.join(format!("{number:08}.{}", self.extension()))
    }

    /// The files in `dir` that are named as those of a database are, in order.
    pub(crate) fn list(dir: &Path) -> Result<Vec<(FileKind, u64)>> {
        let mut files = Vec::new();
        for entry in fs::read_dir(dir).at(dir)? {
            let path = entry.at(dir)?.path();
            let number = path.file_stem().and_then(|stem| stem.to_str()?.parse().ok());
            let kinds = [
                FileKind::Segment,
                FileKind::Deletions,
                FileKind::Sources,
                FileKind::Pending,
                FileKind::Tasks,
            ];
            files.extend(number.and_then(|number| {
                Some((kinds.into_iter().find(|kind| kind.path(dir, number) == path)?, number))
            }));
        }
        files.sort_unstable();
        Ok(files)
    }
}

impl FileEntry {
    /// The bytes of a small file, checked.
    pub(crate) fn read(&self, kind: FileKind, dir: &Path) -> Result<Vec<u8>> {
        let path = kind.path(dir, self.number);
        let bytes = read_at_most(&path, self.fingerprint.bytes.saturating_add(1)).at(&path)?;
        match Fingerprint::of(&bytes) == self.fingerprint {
            true => Ok(bytes),
            false => Err(Error::damaged(&path, "it fails its checksum")),
        }
    }
}

fn read_at_most(path: &Path, limit: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(1024);
    fs::File::open(path)?.take(limit).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn config() -> impl bincode::config::Config {
    bincode::config::standard().with_fixed_int_encoding().with_limit::<MAX_BYTES>()
}

impl Manifest {
    pub(crate) fn empty() -> Manifest {
        Manifest {
            word_rules: WORD_RULES,
            generation: 0,
            next_file: 1,
            block_size: 0,
            compact: false,
            segments: Vec::new(),
            sources: None,
            memory: None,
            stems: vec![Language::PORTER],
            fast: false,
            file_bytes: 0,
        }
    }

    pub(crate) fn rules(&self) -> Rules {
        Rules::of(self.word_rules)
    }

    pub(crate) fn layout(&self) -> Layout {
        if self.compact { Layout::Shared(self.block_size) } else { Layout::Small(self.block_size) }
    }

    pub(crate) fn stem_names(&self) -> Vec<String> {
        self.stems.iter().map(Language::to_string).collect()
    }

    /// A language that only a later release knows is left out, which changes no answer.
    pub(crate) fn set_stems(&mut self, names: &[String]) {
        self.stems =
            Language::all().filter(|it| names.iter().any(|name| name == it.name())).collect();
    }

    /// The numbered files that the commit needs.
    pub(crate) fn files(&self) -> impl Iterator<Item = (FileKind, FileEntry)> {
        let segments = self.segments.iter().map(|entry| (FileKind::Segment, entry.file));
        let deletions =
            self.segments.iter().filter_map(|entry| Some((FileKind::Deletions, entry.deletions?)));
        segments.chain(deletions).chain(self.sources.map(|file| (FileKind::Sources, file)))
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let body = bincode::serde::encode_to_vec(
            (self, self.memory, self.stem_names(), self.fast),
            config(),
        );
        let body = body.expect("a manifest is plain data");
        let mut bytes = [MAGIC, &FORMAT_VERSION.to_le_bytes()[..], &body].concat();
        bytes.extend_from_slice(&crc32fast::hash(&bytes).to_le_bytes());
        bytes
    }

    pub(crate) fn read(dir: &Path) -> Result<Manifest> {
        let path = dir.join(MANIFEST);
        let bytes = read_at_most(&path, MAX_BYTES as u64).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound | io::ErrorKind::NotADirectory => not_a_database(dir),
            _ => Error::io(&path, error),
        })?;
        let checked = bytes
            .split_last_chunk()
            .filter(|(rest, checksum)| crc32fast::hash(rest).to_le_bytes() == **checksum);
        let Some((version, body)) =
            checked.and_then(|checked| checked.0.strip_prefix(MAGIC)?.split_first_chunk())
        else {
            return Err(Error::damaged(&path, "it fails its checksum"));
        };
        let version = u32::from_le_bytes(*version);
        check_version(dir, "format", version, FORMAT_VERSION)?;
        let damaged = |error: DecodeError| Error::damaged(&path, error.to_string());
        let (mut manifest, len): (Manifest, _) =
            decode_from_slice(body, config()).map_err(damaged)?;
        manifest.stems = vec![Language::PORTER];
        if version > 1 {
            let ((memory, stems, fast), _): ((_, Vec<String>, _), _) =
                decode_from_slice(&body[len..], config()).map_err(damaged)?;
            (manifest.memory, manifest.fast) = (memory, fast);
            manifest.set_stems(&stems);
        }
        check_version(dir, "word rules", manifest.word_rules, WORD_RULES)?;
        Ok(Manifest { file_bytes: bytes.len() as u64, ..manifest })
    }
}

/// For a directory with no manifest: whether it has had one.
pub(crate) fn has_lost_manifest(dir: &Path) -> bool {
    let files = FileKind::list(dir).unwrap_or_default();
    files.iter().any(|file| file.0 == FileKind::Segment)
        && !files.contains(&(FileKind::Pending, FIRST_BUILD))
}

fn not_a_database(dir: &Path) -> Error {
    if has_lost_manifest(dir) {
        return Error::damaged(&dir.join(MANIFEST), "it is missing");
    }
    let reason = match fs::metadata(dir) {
        Err(_) => "there is no such directory",
        Ok(metadata) if !metadata.is_dir() => {
            "it is a file, and a database is a directory; `scan` searches a compressed file, and `restore` unpacks an archive"
        }
        Ok(_) if dir.join(LOCK).exists() => "it has no manifest, so its build has not finished",
        Ok(_) => "it has no densetext.manifest",
    };
    Error::NotADatabase { path: dir.to_owned(), reason }
}
