//! Tells which groups the documents of one segment are in, as small numbers.

use std::sync::Arc;

use foldhash::HashMap;
use smallvec::SmallVec;

use crate::error::Result;
use crate::query::{Query, abridged};
use crate::search::fields::{Key, Memo, cuts};
use crate::segment::{Codes, Doc, FieldColumn, Segment};
use crate::value::Class;

/// The documents that are grouped together. Their numbers stay in the first-level cache.
pub(super) const BATCH: usize = 2048;

/// In the table of a column, it stands for a value that gives a warning or an error.
const DOUBTFUL: u32 = u32::MAX;

/// The groups that a document is in, and a value of it that is of the wrong kind.
type Membership = (SmallVec<[u32; 2]>, Option<Arc<str>>);

/// The names of groups, numbered from 1 as they come.
#[derive(Default)]
struct Names {
    list: Vec<Arc<str>>,
    numbers: HashMap<Arc<str>, u32>,
}

impl Names {
    fn number(&mut self, name: &str) -> u32 {
        self.numbers.get(name).copied().unwrap_or_else(|| {
            self.list.push(name.into());
            self.numbers.insert(self.list[self.list.len() - 1].clone(), self.list.len() as u32);
            self.list.len() as u32
        })
    }
}

enum Way<'a> {
    /// The groups are the column's codes.
    Codes(FieldColumn<'a>),
    /// The group of each code, in a column with at most one for each document.
    Table(FieldColumn<'a>, Vec<u32>),
    Values,
}

/// Group 0 is that of the documents with no value.
pub(super) struct Grouper<'a> {
    query: &'a Query,
    key: Key<'a>,
    segment: &'a Segment,
    way: Way<'a>,
    memo: Memo<'a, Membership>,
    names: Names,
    /// The first value that was of the wrong kind.
    pub(super) stray: Option<Arc<str>>,
}

impl<'a> Grouper<'a> {
    /// It will be asked about so many `documents`.
    pub(super) fn new(
        segment: &'a Segment,
        query: &'a Query,
        key: Key<'a>,
        documents: u64,
    ) -> Result<Grouper<'a>> {
        let (memo, mut names, dates) =
            (Memo::new(segment, key.field)?, Names::default(), query.matching.dates);
        // A table of all the values pays only if enough of them are met.
        let column = memo.column().filter(|column| u64::from(column.end()) / 256 <= documents);
        let way = match (column, key.part) {
            (Some(column), None) => Way::Codes(column),
            (Some(column), Some(part))
                if !column.has_lists()
                    && let Some(cuts) = cuts::of_part(&column, part, dates, documents / 8)? =>
            {
                let (mut table, mut buffer) = (vec![0], Vec::new());
                for &[start, end] in cuts.array_windows() {
                    let name = part.of(column.value(start, &mut buffer)?, dates, |name| name);
                    let group = name.ok().flatten().map_or(DOUBTFUL, |name| names.number(&name));
                    table.resize(end as usize, group);
                }
                Way::Table(column, table)
            }
            _ => Way::Values,
        };
        Ok(Grouper { query, key, segment, way, memo, names, stray: None })
    }

    /// The number of groups so far.
    pub(super) fn len(&self) -> usize {
        if let Way::Codes(column) = self.way {
            column.end() as usize
        } else {
            self.names.list.len() + 1
        }
    }

    /// Whether the numbers of groups are in the order of their names' bytes.
    pub(super) fn is_sorted(&self) -> bool {
        matches!(self.way, Way::Codes(column) if column.stretch(Class::Text).start == 1)
    }

    pub(super) fn name(&self, group: u32) -> Result<Option<String>> {
        Ok(match &self.way {
            _ if group == 0 => None,
            Way::Codes(column) => Some(column.value(group, &mut Vec::new())?.to_owned()),
            _ => Some(self.names.list[group as usize - 1].to_string()),
        })
    }

    /// Gives `out` the groups of a batch of sorted `docs`.
    pub(super) fn groups(&mut self, docs: &[Doc], out: &mut Codes) -> Result<()> {
        self.query.context.check_deadline()?;
        match &self.way {
            Way::Codes(column) => column.codes(docs, out)?,
            Way::Table(column, table) => {
                column.codes(docs, out)?;
                out.codes.iter_mut().for_each(|code| *code = table[*code as usize]);
                if out.codes.contains(&DOUBTFUL) {
                    for (group, &doc) in
                        out.codes.iter_mut().zip(docs).filter(|it| *it.0 == DOUBTFUL)
                    {
                        *group = self.read(doc)?[0];
                    }
                }
            }
            Way::Values => {
                out.clear();
                for (owner, &doc) in (0..).zip(docs) {
                    out.codes.extend_from_slice(&self.read(doc)?);
                    out.owners.resize(out.codes.len(), owner);
                }
            }
        }
        Ok(())
    }

    fn read(&mut self, doc: Doc) -> Result<SmallVec<[u32; 2]>> {
        let Grouper { query, key, memo, names, .. } = self;
        let (groups, stray) = memo.get(doc, |values| {
            let (mut groups, mut stray) = (SmallVec::new(), None);
            for value in values {
                match key
                    .part
                    .map(|it| it.of(value, query.matching.dates, |name| name))
                    .transpose()?
                {
                    Some(None) => _ = stray.get_or_insert_with(|| abridged(value).into()),
                    name => groups.push(names.number(name.flatten().as_ref().unwrap_or(value))),
                }
            }
            groups.sort_unstable();
            groups.dedup();
            groups.extend(groups.is_empty().then_some(0));
            Ok((groups, stray))
        })?;
        if let (Some(value), Some(part), Some(warnings)) =
            (&stray, key.part, &query.context.warnings)
        {
            warnings.add_unreadable((key.field, part.kind()), (self.segment, doc), value);
        }
        self.stray = self.stray.take().or(stray);
        Ok(groups)
    }
}
