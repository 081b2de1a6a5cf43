//! What the engines have in common: the tasks they are timed on, and how peers' indexes are kept.

pub mod densetext;
pub mod fast_fields;
pub mod fts5;
pub mod lucene;
pub mod tantivy;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result};
use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use crate::collection::Collection;
use crate::process;
use crate::race::timed;

pub const BUILD_THREADS: usize = 2;
pub const SNIPPET_WIDTH: usize = 150;
pub const TOP: usize = 10;
pub const DEEP: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Task {
    /// Counts the matching documents.
    Count,
    /// Finds the best [`TOP`] documents by BM25.
    Top,
    /// The same, with each one's id and a snippet.
    Snippets,
    /// Finds the ids of so many best documents as `densetext run` does: by stems, without stop
    /// words, and with k1 = 0.9 and b = 0.4.
    Stemmed(usize),
    /// Reads the document with an id.
    Fetch,
}

pub trait Engine {
    /// Does a task from scratch on one thread, parsing included.
    ///
    /// Returns a number on which engines should agree: of documents, hits or bytes fetched.
    fn answer(&self, task: Task, text: &str) -> Result<u64>;

    /// The seconds and the answer of each query, one after another.
    fn pass(&self, task: Task, queries: &[String]) -> Result<Vec<(f64, u64)>> {
        queries.iter().map(|query| timed(|| self.answer(task, query))).collect()
    }
}

/// The cost of building an index.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Build {
    /// Seconds until the documents could be searched.
    pub committed: f64,
    /// Seconds until they were in one segment.
    pub merged: f64,
    pub peak_bytes: u64,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Peer {
    TantivyLz4,
    TantivyZstd,
    Lucene,
    LuceneStemmed,
    Fts5,
}

impl Peer {
    pub fn name(self) -> &'static str {
        match self {
            Self::TantivyLz4 => "tantivy, LZ4 store",
            Self::TantivyZstd => "tantivy, zstd store",
            Self::Lucene => "Lucene",
            Self::LuceneStemmed => "Lucene, stemmed",
            Self::Fts5 => "SQLite FTS5",
        }
    }

    /// The folder of this peer's index, which is built if it is missing.
    pub fn index(self, collection: &Collection) -> Result<PathBuf> {
        self.last_build(collection)?;
        Ok(collection.folder.join(self.argument()?))
    }

    /// The cost of the index that is kept, which is built if it is missing.
    pub fn last_build(self, collection: &Collection) -> Result<Build> {
        let path = collection.folder.join(self.argument()?);
        match fs::read(path.with_extension("json")) {
            Ok(record) if path.exists() => Ok(serde_json::from_slice(&record)?),
            _ => self.build(collection),
        }
    }

    /// Builds the index afresh, in a child process.
    pub fn build(self, collection: &Collection) -> Result<Build> {
        eprintln!("building {}: {}", collection.name, self.name());
        let path = collection.folder.join(self.argument()?);
        // The record is written last, so it also marks the index as complete.
        let record = path.with_extension("json");
        if record.exists() {
            fs::remove_file(&record)?;
        }
        remove_folder(&path)?;
        fs::create_dir(&path)?;

        let mut command = Command::new(env::current_exe()?);
        command.arg("build-peer").arg(self.argument()?).arg(collection.jsonl()).arg(&path);
        let usage = process::measure(&command)?;
        let (committed, merged) = serde_json::from_str(&usage.stdout)?;
        let build = Build { committed, merged, peak_bytes: usage.peak_bytes };
        fs::write(record, serde_json::to_vec(&build)?)?;
        Ok(build)
    }

    /// The child's side of [`Self::build`]: prints the seconds until the commit and until the merge.
    pub fn build_here(self, input: &Path, path: &Path) -> Result<()> {
        let seconds = match self {
            Self::TantivyLz4 => tantivy::build(input, path, tantivy::LZ4),
            Self::TantivyZstd => tantivy::build(input, path, tantivy::ZSTD),
            Self::Lucene => lucene::build(input, path, lucene::POSITIONAL),
            Self::LuceneStemmed => lucene::build(input, path, lucene::STEMMED),
            Self::Fts5 => fts5::build(input, path),
        }?;
        println!("{}", serde_json::to_string(&seconds)?);
        Ok(())
    }

    fn argument(self) -> Result<String> {
        Ok(self.to_possible_value().context("a peer without a name")?.get_name().to_owned())
    }
}

/// Every file under a folder.
pub fn files(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            found.extend(files(&path)?);
        } else {
            found.push(path);
        }
    }
    Ok(found)
}

/// The total length of the files under a folder.
pub fn disk_bytes(folder: &Path) -> Result<u64> {
    files(folder)?.iter().map(|file| Ok(fs::metadata(file)?.len())).sum()
}

/// Removes a folder, if it is there.
pub fn remove_folder(path: &Path) -> Result<()> {
    if path.exists() {
        fs::remove_dir_all(path)?;
    }
    Ok(())
}

/// Drops the files under a folder from the page cache, on Linux.
pub fn evict(folder: &Path) -> Result<()> {
    for path in files(folder)? {
        let file = fs::File::open(path)?;
        // Dirty pages would stay.
        file.sync_all()?;
        #[cfg(target_os = "linux")]
        {
            use std::os::fd::AsRawFd;
            // SAFETY: the call takes no pointer, and `file` keeps the descriptor open.
            let error =
                unsafe { libc::posix_fadvise(file.as_raw_fd(), 0, 0, libc::POSIX_FADV_DONTNEED) };
            anyhow::ensure!(error == 0, std::io::Error::from_raw_os_error(error));
        }
    }
    Ok(())
}
