//! SQLite FTS5, with positions and the text stored, merged into one b-tree.

use std::path::Path;
use std::time::Instant;

use anyhow::{Result, ensure};
use rusqlite::Connection;

use super::{Engine, Task};
use crate::collection::read_jsonl;

const FILE: &str = "index.sqlite";

/// Returns the seconds until the commit, and until the end of the merge. SQLite uses one thread.
pub fn build(input: &Path, path: &Path) -> Result<(f64, f64)> {
    let start = Instant::now();
    let connection = Connection::open(path.join(FILE))?;
    // The text comes first: a posting in any other column takes two more bytes.
    connection.execute_batch(
        "PRAGMA journal_mode = OFF;
         PRAGMA cache_size = -1000000;
         CREATE VIRTUAL TABLE documents
             USING fts5(contents, id UNINDEXED, tokenize = 'unicode61 remove_diacritics 2');
         INSERT INTO documents(documents, rank) VALUES ('hashsize', 256000000);
         BEGIN;",
    )?;
    let mut insert = connection.prepare("INSERT INTO documents VALUES (?1, ?2)")?;
    read_jsonl(input, |document| {
        insert.execute((&document.contents, &document.id))?;
        Ok(())
    })?;
    connection.execute_batch("COMMIT")?;
    let committed = start.elapsed().as_secs_f64();

    connection.execute_batch("INSERT INTO documents(documents) VALUES ('optimize')")?;
    let merged = start.elapsed().as_secs_f64();
    // The pages that the merge freed should not count towards the size.
    connection.execute_batch("VACUUM")?;
    Ok((committed, merged))
}

pub struct Fts5(Connection);

impl Fts5 {
    pub fn open(path: &Path) -> Result<Self> {
        let connection = Connection::open(path.join(FILE))?;
        // Mapped like the other engines, and in one read transaction so that no query takes a lock.
        connection.execute_batch("PRAGMA mmap_size = 1099511627776; BEGIN;")?;
        Ok(Self(connection))
    }
}

impl Engine for Fts5 {
    fn answer(&self, task: Task, text: &str) -> Result<u64> {
        ensure!(task == Task::Count, "FTS5 is only timed on counts");
        let mut count =
            self.0.prepare_cached("SELECT count(*) FROM documents WHERE documents MATCH ?1")?;
        Ok(count.query_row([text], |row| row.get(0))?)
    }
}
