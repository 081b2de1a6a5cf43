//! What the coordinator needs to join sorted hits and groups from shards.

use crate::database::Database;
use crate::error::Result;
use crate::query::Query;
use crate::search::{self, Cell, SearchOptions, SortKeys};

/// A [sort](SearchOptions::sort), spelled so that each shard of `db` reads it as the whole does.
/// Whether `1987` is a number or a date depends on the field's other values.
pub fn settle_sort(db: &Database, query: &Query, sort: &str) -> Result<String> {
    let options = SearchOptions::new().sort(sort);
    let keys = search::sort_keys(&db.0.segments, query, &options)?.into_iter();
    let spelled = keys.map(|key| match key.as_dates {
        true => format!("{}:date:{}", key.field, if key.descends { "desc" } else { "asc" }),
        false => key.typed.to_owned(),
    });
    Ok(Vec::from_iter(spelled).join(","))
}

/// For each of `ids`, the bytes by which it is sorted before its score is looked at. They are empty
/// if no document of `db` has it.
pub fn sort_keys(
    db: &Database,
    query: &Query,
    sort: &str,
    ids: &[impl AsRef<str>],
) -> Result<Vec<Vec<u8>>> {
    let (options, segments) = (SearchOptions::new().sort(sort), &db.0.segments);
    let keys = search::sort_keys(segments, query, &options)?;
    let readers =
        segments.iter().map(|live| SortKeys::new(&live.segment, &keys, query.matching.dates));
    let (mut readers, mut all) =
        (readers.collect::<Result<Vec<_>>>()?, vec![Vec::new(); ids.len()]);
    for (id, bytes) in ids.iter().zip(&mut all) {
        db.find(id.as_ref())?
            .map(|(segment, doc)| readers[segment].read(doc, bytes))
            .transpose()?;
    }
    Ok(all)
}

/// What [`Database::tabulate`] gives for the whole database, from what it gives for each shard.
pub fn join_cells(query: &Query, cells: impl IntoIterator<Item = Cell>) -> Vec<Cell> {
    search::join_cells(query, cells.into_iter().collect())
}
