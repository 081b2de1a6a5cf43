//! Finds the values in the stored fields of a batch, for the columns.

use std::ops::Range;

use foldhash::HashMap;

use super::encode::Encoded;
use crate::document::Syntax;
use crate::packed::varint;
use crate::segment::fields::records::{RecordItem, for_each_entry, offset_in};
use crate::value::is_id;
use crate::value::leaves::{self, Leaf};

/// A [`Leaf`] of a document, under the name with this index.
pub(super) struct Cell {
    pub(super) name: u32,
    pub(super) content: CellContent,
}

pub(super) enum CellContent {
    /// Its range in the texts, and where the record spells it.
    Value(Range<usize>, Option<usize>),
    Unfit,
    Closed,
}

#[derive(Default)]
pub(super) struct Cells {
    pub(super) names: Vec<String>,
    /// The index of each name, and whether it has had an `Unfit` and a `Closed`.
    known: HashMap<String, (u32, [bool; 2])>,
    pub(super) texts: String,
    pub(super) cells: Vec<Cell>,
    /// Where the cells of each document end.
    pub(super) ends: Vec<usize>,
}

impl Cells {
    /// `names` are those of the segment's fields, in lower case.
    pub(super) fn of(encoded: &Encoded, names: &[String]) -> Cells {
        let (mut all, mut records) = (Cells::default(), encoded.records.as_slice());
        let mut last_id = None;
        for index in encoded.batch.kept() {
            let record = varint::read_bytes(&mut records).unwrap_or_default();
            let mut elements = encoded.batch.elements(index);
            for_each_entry(&record[1..], |field, item| {
                let name = names[field as usize].as_str();
                let start = match item {
                    RecordItem::Json { json, .. } => offset_in(record, json),
                    _ => 0,
                };
                let visit = &mut |name: &str, leaf: Leaf<'_>| all.push(name, leaf, start);
                match item {
                    RecordItem::Extent { searched: true, .. } => {}
                    RecordItem::Extent { .. } => {
                        let raw = varint::read_bytes(&mut elements).filter(|_| !is_id(name));
                        let dialect = Syntax::numbered(record[0]).and_then(Syntax::dialect);
                        dialect.into_iter().for_each(|it| {
                            leaves::of_markup(it, name, raw.unwrap_or_default(), visit)
                        });
                    }
                    RecordItem::Json { json, .. } if !is_id(name) => {
                        leaves::of_json(name, json, visit)
                    }
                    _ if last_id.replace(field) == Some(field) => {}
                    _ => leaves::unlisted(name, visit),
                }
            });
            all.ends.push(all.cells.len());
        }
        all
    }

    /// `start` is that of the leaf's JSON in its record.
    fn push(&mut self, name: &str, leaf: Leaf<'_>, start: usize) {
        let (index, said) = match self.known.get_mut(name) {
            Some(known) => known,
            None => {
                self.names.push(name.to_owned());
                let fresh = (self.names.len() as u32 - 1, [false; 2]);
                self.known.entry(name.to_owned()).or_insert(fresh)
            }
        };
        let content = match leaf {
            Leaf::Value(text, at) if !said[0] => {
                self.texts.push_str(text);
                let range = self.texts.len() - text.len()..self.texts.len();
                CellContent::Value(range, at.map(|at| start + at))
            }
            Leaf::Unfit if !std::mem::replace(&mut said[0], true) => CellContent::Unfit,
            Leaf::Closed if !std::mem::replace(&mut said[1], true) => CellContent::Closed,
            _ => return,
        };
        self.cells.push(Cell { name: *index, content });
    }
}
