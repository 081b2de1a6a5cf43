//! Adds up a query's counts for each value of one field, or each pair of values of two.

use std::cmp::Reverse;

use foldhash::HashMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::grouper::{BATCH, Grouper};
use crate::error::{Error, Result};
use crate::query::Query;
use crate::search::fields::Key;
use crate::search::plan::Plan;
use crate::search::select::Selector;
use crate::segment::{Codes, Doc, LiveSegment};
use crate::simd;
use crate::value::Number;

/// A query's counts in the documents that share a value of each field, from
/// [`Database::tabulate`](crate::Database::tabulate). The counts are those of a [`Group`](crate::Group).
///
/// It serializes with `values` under the key `group`: the value of one field, or an array for two.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Cell {
    /// One for each field. `None` stands for the documents that have none.
    #[serde(rename = "group", serialize_with = "one_or_all", deserialize_with = "read_values")]
    pub values: Vec<Option<String>>,
    /// The documents of the cell that match.
    pub documents: u64,
    /// The occurrences in them.
    pub occurrences: u64,
    /// The searched words in all the documents of the cell.
    pub words: u64,
    /// The occurrences for each million of those words.
    pub per_million: f64,
    /// All the documents of the cell.
    pub total_documents: u64,
}

fn one_or_all<S: Serializer>(values: &[Option<String>], serializer: S) -> Result<S::Ok, S::Error> {
    if let [value] = values { value.serialize(serializer) } else { values.serialize(serializer) }
}

fn read_values<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Vec<Option<String>>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged)]
    enum Values {
        One(Option<String>),
        All(Vec<Option<String>>),
    }
    Ok(match Values::deserialize(deserializer)? {
        Values::One(value) => vec![value],
        Values::All(values) => values,
    })
}

/// Numbers the cells of one segment.
struct Crossing<'a> {
    groupers: Vec<Grouper<'a>>,
    /// For two fields: the groups of each cell, and the way back.
    pairs: Vec<[u32; 2]>,
    numbers: HashMap<[u32; 2], u32>,
    cells: Codes,
}

/// The documents of a cell, above a sum over them. A segment has fewer than 2³² words.
type Sum = u64;

impl Crossing<'_> {
    /// Adds each of a batch of sorted `docs`, and its amount, to the sums of its cells.
    fn add(&mut self, docs: &[Doc], amounts: &[u32], sums: &mut Vec<Sum>) -> Result<()> {
        self.groupers[0].groups(docs, &mut self.cells)?;
        let mut len = self.groupers[0].len();
        if let Some(second) = self.groupers.get_mut(1) {
            let (firsts, mut others) = (std::mem::take(&mut self.cells), Codes::default());
            second.groups(docs, &mut others)?;
            let mut seconds = Vec::with_capacity(others.codes.len());
            others.for_each(|at, group| seconds.push((at, group)));
            seconds.sort_unstable();
            firsts.for_each(|at, first| {
                let own = &seconds[seconds.partition_point(|it| it.0 < at)..];
                for pair in own.iter().take_while(|it| it.0 == at).map(|it| [first, it.1]) {
                    self.cells.owners.push(at as u32);
                    self.cells.codes.push(*self.numbers.entry(pair).or_insert_with(|| {
                        self.pairs.push(pair);
                        self.pairs.len() as u32 - 1
                    }));
                }
            });
            len = self.pairs.len();
        }
        sums.resize(len, 0);
        self.cells.for_each(|at, cell| sums[cell as usize] += 1 << 32 | Sum::from(amounts[at]));
        Ok(())
    }

    fn values(&self, cell: usize) -> Result<Vec<Option<String>>> {
        let groups = self.pairs.get(cell).copied().unwrap_or([cell as u32; 2]);
        self.groupers.iter().zip(groups).map(|(grouper, group)| grouper.name(group)).collect()
    }
}

pub(super) fn tabulate_keys(
    segments: &[LiveSegment],
    query: &Query,
    keys: &[Key<'_>],
) -> Result<Vec<Cell>> {
    let (plan, mut cells, mut strays) = (Plan::new(segments, query)?, Vec::new(), [None, None]);
    for live in segments {
        let (mut selector, segment) = (Selector::new(&plan, live)?, &*live.segment);
        let groupers = keys.iter().map(|&key| Grouper::new(segment, query, key, live.documents()));
        let (pairs, numbers, own) = Default::default();
        let mut crossing =
            Crossing { groupers: groupers.collect::<Result<_>>()?, pairs, numbers, cells: own };
        let (mut all, mut matching) = (Vec::new(), Vec::new());
        let (lengths, documents) = (segment.lengths()?, segment.header().documents);
        let (mut docs, mut words) = (Vec::new(), [[0; 8]; BATCH / 8]);
        for first in (0..documents).step_by(BATCH) {
            docs.clear();
            docs.extend(first..documents.min(first + BATCH as Doc));
            selector.keep_passing(&mut docs)?;
            simd::dispatch(
                #[inline(always)]
                || lengths.column.unpack(first as usize, &mut words),
            );
            let words = words.as_flattened_mut();
            if docs.len() < BATCH {
                docs.iter()
                    .enumerate()
                    .for_each(|(at, &doc)| words[at] = words[(doc - first) as usize]);
            }
            crossing.add(&docs, words, &mut all)?;
        }
        selector.for_each_count(|some| crossing.add(&some.docs, &some.counts, &mut matching))?;
        for (cell, &all) in all.iter().enumerate().filter(|it| *it.1 > 0) {
            let [[total_documents, words], [documents, occurrences]] =
                [all, matching.get(cell).copied().unwrap_or(0)]
                    .map(|sum| [sum >> 32, sum & 0xFFFF_FFFF]);
            let values = crossing.values(cell)?;
            cells.push(Cell {
                values,
                documents,
                occurrences,
                words,
                per_million: 0.0,
                total_documents,
            });
        }
        for (stray, grouper) in strays.iter_mut().zip(crossing.groupers) {
            *stray = stray.take().or(grouper.stray);
        }
    }
    for (index, (Key { field, part, .. }, stray)) in keys.iter().zip(strays).enumerate() {
        if let Some((part, stray)) = part.zip(stray)
            && cells.iter().all(|cell| cell.values[index].is_none())
        {
            let kind = part.kind();
            return Err(Error::Invalid(format!(
                "no value of {field} is a {kind}; one is {stray:?}"
            )));
        }
    }
    Ok(join_cells(query, cells))
}

/// Adds up the cells that have the same values, and puts them in order.
pub(crate) fn join_cells(query: &Query, mut cells: Vec<Cell>) -> Vec<Cell> {
    cells.sort_by(|a, b| a.values.cmp(&b.values));
    cells.dedup_by(|more, cell| {
        if more.values == cell.values {
            cell.documents += more.documents;
            cell.occurrences += more.occurrences;
            cell.words += more.words;
            cell.total_documents += more.total_documents;
        }
        more.values == cell.values
    });
    for cell in &mut cells {
        cell.per_million = 1e6 * cell.occurrences as f64 / cell.words.max(1) as f64;
    }
    let fields = cells.iter().map(|cell| cell.values.len()).min().unwrap_or(0);
    for field in (0..fields).rev() {
        let mut places = places(query, &cells, field).into_iter();
        let mut placed = Vec::from_iter(cells.drain(..).map(|cell| (places.next(), cell)));
        placed.sort_by_key(|it| it.0);
        cells.extend(placed.into_iter().map(|it| it.1));
    }
    cells
}

/// The place of each cell's value of one field. Numbers and dates go in their own order, other
/// values by their occurrences, and no value last.
fn places(query: &Query, cells: &[Cell], field: usize) -> Vec<usize> {
    let name = |cell: &usize| cells[*cell].values[field].as_deref();
    let mut named = Vec::from_iter((0..cells.len()).filter(|cell| name(cell).is_some()));
    named.sort_by_key(name);
    let mut groups = Vec::from_iter(named.chunk_by(|a, b| name(a) == name(b)));
    let text = |group: &&[usize]| name(&group[0]).unwrap_or_default();
    let number = |group: &&[usize]| Number::read(text(group)).map(|number| number.key());
    let date = |group: &&[usize]| query.matching.dates.read(text(group)).map(|it| it.date.start);
    if groups.iter().all(|group| number(group).is_some()) {
        groups.sort_by_cached_key(number);
    } else if groups.iter().all(|group| date(group).is_some()) {
        groups.sort_by_cached_key(date);
    } else {
        let weight =
            |cell: &Cell| if query.asked.is_everything { cell.documents } else { cell.occurrences };
        groups
            .sort_by_cached_key(|it| Reverse(it.iter().map(|&at| weight(&cells[at])).sum::<u64>()));
    }
    let mut places = vec![usize::MAX; cells.len()];
    for (place, group) in groups.into_iter().enumerate() {
        group.iter().for_each(|&cell| places[cell] = place);
    }
    places
}
