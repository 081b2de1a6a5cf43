//! Cuts a database into shards, which other processes search on shared storage.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::wire::{self, SharedPath};
use crate::database::Database;
use crate::database::manifest::{FileKind, Manifest};
use crate::database::snapshot::{Snapshot, read_deletions};
use crate::error::{Error, Result};
use crate::query::Query;
use crate::search::Statistics;
use crate::segment::{FieldName, LiveSegment, Segment};

#[derive(Serialize, Deserialize)]
struct Shard {
    path: SharedPath,
    /// The database's, with the shard's segments alone.
    manifest: Manifest,
    /// Every field of the database, and whether it is searched. What `title:otter` means depends
    /// on them, and must not differ from shard to shard.
    fields: BTreeMap<String, bool>,
}

/// Cuts this commit of a database into at most `count` shards of about the same size, in the order
/// of their documents, and describes each for [`open_shard`]. A shard is a run of whole segments,
/// and there is always at least one.
///
/// Counts add up over the shards. For a ranking, add up their [`statistics`], search each with the
/// sum, and merge the hits with a stable sort: ids, scores and snippets are then those of the
/// whole database.
///
/// ```
/// use densetext::cluster::{self, Statistics};
#[doc = example!()]
/// # writer.add(Document::new("d1").with_text("text", "river otter"))?;
/// # let (db, query) = (writer.commit()?, Query::parse("otter")?);
///
/// let (mut shards, mut statistics) = (Vec::new(), Statistics::default());
/// for described in cluster::shards(&db, 4)? {
///     let shard = cluster::open_shard(&described)?;
///     statistics += &cluster::statistics(&shard, &query)?;
///     shards.push(shard);
/// }
/// let (options, mut hits) = (SearchOptions::new().statistics(statistics), Vec::new());
/// for shard in &shards {
///     hits.extend(shard.search(&query, &options)?);
/// }
/// hits.sort_by(|a, b| b.score.total_cmp(&a.score));
/// hits.truncate(10);
/// assert_eq!(hits, db.search(&query, &SearchOptions::new())?);
/// # Ok::<(), Error>(())
/// ```
pub fn shards(db: &Database, count: usize) -> Result<Vec<Vec<u8>>> {
    let mut fields = BTreeMap::<String, bool>::new();
    for live in &db.0.segments {
        for field in live.segment.field_names()? {
            *fields.entry(field.name.clone()).or_default() |= field.searched;
        }
    }
    let mut manifest = db.0.manifest.clone();
    let entries = std::mem::take(&mut manifest.segments);
    let mut runs = wire::cut(entries, count, |entry| entry.file.fingerprint.bytes);
    runs.resize(runs.len().max(1), Vec::new());
    let mut shard = Shard { path: SharedPath::new(db.path())?, manifest, fields };
    let describe = |run| {
        shard.manifest.segments = run;
        wire::encode(&shard)
    };
    runs.into_iter().map(describe).collect()
}

/// Opens one of the [`shards`] of a database, as of the same commit. It
/// answers for its own documents, and [`reload`](Database::reload) gives the whole database.
///
/// # Errors
///
/// [`Error::Invalid`] for bytes that are no shard of this release, or if a later commit has removed
/// one of its files.
pub fn open_shard(shard: &[u8]) -> Result<Database> {
    let Shard { path, manifest, mut fields } = wire::decode(shard, "a shard")?;
    let path = path.into_path();
    let opened = manifest.segments.iter().map(|entry| {
        let file = FileKind::Segment.path(&path, entry.file.number);
        let mut segment = Segment::open(&file, Some(entry.file.fingerprint))?;
        // It is enough that the first segment knows them.
        let foreign = std::mem::take(&mut fields).into_iter();
        if foreign.len() > 0 {
            segment.learn_fields(foreign.map(|(name, searched)| FieldName { name, searched }))?;
        }
        let deleted = read_deletions(&path, entry, &segment)?;
        Ok(LiveSegment::new(Arc::new(segment), deleted, entry.deleted_words))
    });
    match opened.collect() {
        Ok(segments) => Ok(Database(Arc::new(Snapshot { path, manifest, segments }))),
        Err(Error::Io { path: missing, error }) if error.kind() == io::ErrorKind::NotFound => {
            Err(match Manifest::read(&path)?.generation == manifest.generation {
                true => Error::damaged(&missing, "it is missing"),
                false => Error::Invalid(format!(
                    "{} has changed since it was cut into shards: reload it",
                    path.display()
                )),
            })
        }
        Err(error) => Err(error),
    }
}

/// What the scores of `query` depend on in one shard, for
/// [`SearchOptions::statistics`](crate::SearchOptions::statistics).
pub fn statistics(db: &Database, query: &Query) -> Result<Statistics> {
    Statistics::gather(&db.0.segments, query)
}
