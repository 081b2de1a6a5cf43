//! A search for duplicates in three steps, between which the scheduler shuffles bytes.

use super::wire;
use crate::database::Database;
use crate::error::{Error, Result};
use crate::query::Query;
use crate::search::{self, DuplicateGroup, DuplicateSearch, Rows};

/// The first step of [`Database::duplicates`], for one `task` of so many `tasks`. Each opens the whole
/// of the same commit, and reads its share of the documents.
///
/// It gives one piece for each task of the second step. That task, [`duplicate_pairs`], takes its piece
/// from every first task, and [`duplicate_groups`] takes all that those give.
///
/// ```
/// use densetext::internal::{duplicate_groups, duplicate_keys, duplicate_pairs};
#[doc = example!("d1": "river otter", "d2": "sea otter", "d3": "River otter!")]
/// let all = Query::everything();
/// let keys = [duplicate_keys(&db, &all, 0.8, (0, 2))?, duplicate_keys(&db, &all, 0.8, (1, 2))?];
/// let second = |task: usize| duplicate_pairs(&db, &all, 0.8, &[&keys[0][task], &keys[1][task]]);
/// let mut groups = duplicate_groups(&db, &[&second(0)?, &second(1)?])?;
/// assert_eq!(groups.next().unwrap()?.ids, ["d1", "d3"]);
/// # Ok::<(), Error>(())
/// ```
pub fn duplicate_keys(
    db: &Database,
    query: &Query,
    similarity: f64,
    (task, tasks): (usize, usize),
) -> Result<Vec<Vec<u8>>> {
    if task >= tasks {
        return Err(Error::Invalid(format!("there is no task {task} of {tasks}")));
    }
    let mut search = DuplicateSearch::new(&db.0.segments, query, similarity)?;
    search.keep_share(task, tasks);
    Ok(DuplicateSearch::deal(&search.entries()?, tasks)
        .iter()
        .map(|piece| wire::labelled(piece))
        .collect())
}

/// The second step after [`duplicate_keys`]: compares the documents that have keys in common.
pub fn duplicate_pairs(
    db: &Database,
    query: &Query,
    similarity: f64,
    pieces: &[&[u8]],
) -> Result<Vec<u8>> {
    let pieces = pieces.iter().map(|piece| wire::content(piece, "a piece of keys"));
    let search = DuplicateSearch::new(&db.0.segments, query, similarity)?;
    search.connect(&pieces.collect::<Result<Vec<_>>>()?)?;
    wire::encode(&Vec::from_iter(search.links()))
}

/// The last step after [`duplicate_keys`]: joins what the tasks of [`duplicate_pairs`] gave.
pub fn duplicate_groups<'a>(db: &'a Database, pairs: &[&[u8]]) -> Result<Rows<'a, DuplicateGroup>> {
    let pairs = pairs.iter().map(|it| wire::decode::<Vec<(u32, u32)>>(it, "a list of pairs"));
    search::duplicate_groups(
        &db.0.segments,
        pairs.collect::<Result<Vec<_>>>()?.into_iter().flatten(),
    )
}
