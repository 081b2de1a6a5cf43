//! The ids of the segment that is being built, and where each document came from.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::Path;

use hashbrown::HashTable;

/// Where a document came from: the number of its input file, or 0, and its line or ordinal.
#[derive(Clone, Copy, Default)]
pub(crate) struct Origin {
    pub(crate) source: u32,
    pub(crate) line: u64,
}

/// The documents of the segment that is being built, numbered as they were given to it.
#[derive(Default)]
pub(super) struct FreshIds {
    ids: String,
    /// For each document: where its id ends, and its origin. A removed one has `None`.
    documents: Vec<(usize, Option<Origin>)>,
    /// A part of each id's hash and its document, so that growing reads no id.
    table: HashTable<(u32, u32)>,
}

fn spread(short_hash: u32) -> u64 {
    u64::from(short_hash) << 32 | u64::from(short_hash)
}

impl FreshIds {
    pub(super) fn len(&self) -> usize {
        self.documents.len()
    }

    fn id(&self, ordinal: usize) -> &str {
        &self.ids[ordinal.checked_sub(1).map_or(0, |before| self.documents[before].0)
            ..self.documents[ordinal].0]
    }

    pub(super) fn find(&self, id: &str, hash: u64) -> Option<(usize, Origin)> {
        let is_it = |entry: &(u32, u32)| {
            entry.0 == hash as u32
                && self.documents[entry.1 as usize].1.is_some()
                && self.id(entry.1 as usize) == id
        };
        let ordinal = self.table.find(spread(hash as u32), is_it)?.1 as usize;
        Some((ordinal, self.documents[ordinal].1?))
    }

    pub(super) fn push(&mut self, id: &str, hash: u64, origin: Origin) {
        let entry = (hash as u32, self.documents.len() as u32);
        self.table.insert_unique(spread(entry.0), entry, |entry| spread(entry.0));
        self.ids.push_str(id);
        self.documents.push((self.ids.len(), Some(origin)));
    }

    /// Takes the next number for a document that will not be kept.
    pub(super) fn push_removed(&mut self) {
        self.documents.push((self.ids.len(), None));
    }

    pub(super) fn remove(&mut self, ordinal: usize) {
        self.documents[ordinal].1 = None;
    }

    /// The origin of each document, or `None` for one that is not kept.
    pub(super) fn origins(&self) -> impl Iterator<Item = Option<Origin>> {
        self.documents.iter().map(|document| document.1)
    }
}

/// The origins of the documents in finished segments, in a file. They are needed only to name the
/// places of a repeated id.
pub(crate) struct OriginLog {
    file: File,
    len: u64,
}

impl OriginLog {
    const ENTRY: u64 = 12;

    /// A log with no name, which goes when it is dropped.
    pub(crate) fn new(dir: &Path) -> io::Result<OriginLog> {
        Ok(OriginLog { file: tempfile::tempfile_in(dir)?, len: 0 })
    }

    /// A log that another process can [`open`](Self::open).
    #[cfg(feature = "input")]
    pub(crate) fn create(path: &Path) -> io::Result<OriginLog> {
        Ok(OriginLog { file: File::create_new(path)?, len: 0 })
    }

    #[cfg(feature = "input")]
    pub(crate) fn open(path: &Path) -> io::Result<OriginLog> {
        let file = File::open(path)?;
        Ok(OriginLog { len: file.metadata()?.len() / Self::ENTRY, file })
    }

    /// Appends `origins`, and returns the index of the first.
    pub(crate) fn append(&mut self, origins: impl Iterator<Item = Origin>) -> io::Result<u64> {
        let first = self.len;
        self.file.seek(SeekFrom::End(0))?;
        let mut out = BufWriter::new(&self.file);
        for origin in origins {
            out.write_all(&origin.source.to_le_bytes())?;
            out.write_all(&origin.line.to_le_bytes())?;
            self.len += 1;
        }
        out.flush().map(|()| first)
    }

    pub(crate) fn get(&self, index: u64) -> io::Result<Origin> {
        let (mut file, mut source, mut line) = (&self.file, [0; 4], [0; 8]);
        file.seek(SeekFrom::Start(index * Self::ENTRY))?;
        file.read_exact(&mut source)?;
        file.read_exact(&mut line)?;
        Ok(Origin { source: u32::from_le_bytes(source), line: u64::from_le_bytes(line) })
    }
}
