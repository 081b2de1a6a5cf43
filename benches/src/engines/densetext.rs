//! densetext: built by its binary, and queried through its public API.

use std::fs;
use std::hint::black_box;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use anyhow::{Context, Result};
use densetext::{Database, Language, Mode, Query, SearchOptions, Stopwords};

use super::{BUILD_THREADS, Build, Engine, SNIPPET_WIDTH, TOP, Task, remove_folder};
use crate::collection::Collection;
use crate::process;

/// Where a collection's folder keeps its databases.
const DATABASES: &str = "densetext";

static STOPWORDS: LazyLock<Stopwords> = LazyLock::new(Stopwords::lucene);

#[derive(Clone, Copy)]
pub enum Layout {
    Default,
    Compact,
    Fast,
    BlockSize(u32),
}

impl Layout {
    pub fn name(self) -> String {
        match self {
            Self::Default => "densetext".to_owned(),
            Self::Compact => "densetext --compact".to_owned(),
            Self::Fast => "densetext --fast".to_owned(),
            Self::BlockSize(bytes) => format!("densetext --block-size {bytes}"),
        }
    }

    /// The folder of the database in this layout, which is built if it is missing.
    pub fn database(self, binary: &Path, collection: &Collection) -> Result<PathBuf> {
        let path = self.path(collection);
        if !path.exists() {
            self.build(binary, collection, &collection.jsonl())?;
        }
        Ok(path)
    }

    /// Builds the database afresh, from `input`.
    pub fn build(self, binary: &Path, collection: &Collection, input: &Path) -> Result<Build> {
        eprintln!("building {}: {}", collection.name, self.name());
        let path = self.path(collection);
        remove_folder(&path)?;
        fs::create_dir_all(collection.folder.join(DATABASES))?;

        let mut command = Command::new(binary);
        command.arg("index").arg(path).arg(input);
        command.args(["--force", "--threads", &BUILD_THREADS.to_string()]);
        match self {
            Self::Default => &mut command,
            Self::Compact => command.arg("--compact"),
            Self::Fast => command.arg("--fast"),
            Self::BlockSize(bytes) => command.args(["--block-size", &bytes.to_string()]),
        };
        let usage = process::measure(&command)?;
        Ok(Build { committed: usage.seconds, merged: usage.seconds, peak_bytes: usage.peak_bytes })
    }

    pub fn path(self, collection: &Collection) -> PathBuf {
        collection.folder.join(DATABASES).join(match self {
            Self::Default => "default.db".to_owned(),
            Self::Compact => "compact.db".to_owned(),
            Self::Fast => "fast.db".to_owned(),
            Self::BlockSize(bytes) => format!("blocks-{bytes}.db"),
        })
    }
}

/// Removes the databases in a collection's folder, so that each is rebuilt when next needed.
pub fn forget(collection_folder: &Path) -> Result<()> {
    // The work folder is the user's choice, and may hold other things.
    if Collection::is_stored_in(collection_folder) {
        remove_folder(&collection_folder.join(DATABASES))?;
    }
    Ok(())
}

pub fn open(path: &Path) -> Result<Database> {
    Database::open(path).with_context(|| format!("cannot open {}; try --rebuild", path.display()))
}

/// The ids of the best [`TOP`] documents.
pub fn top_ids(database: &Database, text: &str) -> Result<Vec<String>> {
    let hits = database.search(&Query::parse(text)?, &ranking(TOP, 0))?;
    Ok(hits.into_iter().map(|hit| hit.id).collect())
}

/// tantivy's k1 and b are fixed, so densetext takes the same.
fn ranking(k: usize, snippets: usize) -> SearchOptions {
    SearchOptions::new().k(k).snippets(snippets).width(SNIPPET_WIDTH).k1(1.2).b(0.75)
}

impl Engine for Database {
    fn answer(&self, task: Task, text: &str) -> Result<u64> {
        let search = |query: Query, options| -> Result<u64> {
            Ok(black_box(self.search(&query.parallel(false), &options)?).len() as u64)
        };
        match task {
            Task::Count => Ok(self.count_documents(&Query::parse(text)?.parallel(false))?),
            Task::Top => search(Query::parse(text)?, ranking(TOP, 0)),
            Task::Snippets => search(Query::parse(text)?, ranking(TOP, 1)),
            Task::Stemmed(k) => {
                let query = Query::words(text)?.mode(Mode::Stem(Language::PORTER));
                search(query.stopwords(STOPWORDS.clone()), SearchOptions::new().k(k).snippets(0))
            }
            Task::Fetch => {
                let document = self.get(text)?.context("densetext has no such id")?;
                Ok(black_box(document.raw()).len() as u64)
            }
        }
    }
}
