//! Each document's fields: where they lie in its coded text, or their stored values.
//!
//! A stored value has a hole wherever a column spells a part of it, so many records are equal.

use std::borrow::Cow;
use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use smallvec::SmallVec;

use super::columns::Columns;
use crate::document::{Content, Field, Syntax};
use crate::error::{Error, Result};
use crate::packed::varint;
use crate::segment::file::{Lazy, Offsets, Section, SectionWriter, SegmentFile};
use crate::segment::scratch::{Scratch, Spool};
use crate::segment::text::documents::Doc;

/// A field's number in its segment.
pub(crate) type FieldId = u32;

/// Starts a hole, and is in no JSON. The number of a column follows, and an index among the
/// document's values there.
const HOLE: u8 = 0;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct FieldName {
    pub(crate) name: String,
    /// Whether any document has searched text under this name.
    pub(crate) searched: bool,
}

/// Writes each name, and whether it is searched.
pub(crate) fn write_names<'a>(
    names: impl Iterator<Item = (&'a str, bool)>,
    out: &mut SectionWriter<'_>,
) -> Result<()> {
    let mut bytes = Vec::new();
    for (name, searched) in names {
        bytes.push(searched.into());
        varint::write_bytes(&mut bytes, name.as_bytes());
    }
    out.append(Section::FieldNames, &bytes)
}

pub(crate) fn read_names(mut bytes: &[u8]) -> Option<Vec<FieldName>> {
    let mut names = Vec::new();
    while let Some(&searched) = bytes.split_off_first() {
        let name = str::from_utf8(varint::read_bytes(&mut bytes)?).ok()?.to_owned();
        names.push(FieldName { name, searched: searched != 0 });
    }
    Some(names)
}

/// Appends one field of a record. `previous` is the start of the extent before.
pub(crate) fn write_field(
    name: FieldId,
    content: &Content,
    previous: &mut usize,
    out: &mut Vec<u8>,
) {
    let item = match *content {
        Content::Extent { start, searched } => RecordItem::Extent { start, searched },
        Content::Json(ref json) => RecordItem::Json { json, has_holes: false },
        Content::Id { quoted } => RecordItem::Id { quoted },
    };
    item.write(name, previous, out);
}

/// A field of a record, which it borrows from.
#[derive(Clone, Copy)]
pub(in crate::segment) enum RecordItem<'a> {
    Extent { start: usize, searched: bool },
    Json { json: &'a [u8], has_holes: bool },
    Id { quoted: bool },
}

impl RecordItem<'_> {
    #[inline(always)]
    fn write(self, name: FieldId, previous: &mut usize, out: &mut Vec<u8>) {
        let mut tag = |role: u64| varint::write(out, u64::from(name) << 3 | role);
        match self {
            RecordItem::Extent { start, searched } => {
                tag((!searched).into());
                varint::write(out, (start - std::mem::replace(previous, start)) as u64);
            }
            RecordItem::Json { json, has_holes } => {
                tag(if has_holes { 5 } else { 2 });
                varint::write_bytes(out, json);
            }
            RecordItem::Id { quoted } => tag(3 + u64::from(!quoted)),
        }
    }

    fn into_content(self) -> Content {
        match self {
            RecordItem::Extent { start, searched } => Content::Extent { start, searched },
            RecordItem::Json { json, .. } => Content::Json(json.into()),
            RecordItem::Id { quoted } => Content::Id { quoted },
        }
    }
}

/// Where `json`, which is a part of `record`, starts in it.
pub(in crate::segment) fn offset_in(record: &[u8], json: &[u8]) -> usize {
    json.as_ptr().addr() - record.as_ptr().addr()
}

/// Some bytes of a record that a column spells: its number, and the index of the value.
pub(in crate::segment) type Hole = (Range<usize>, [u8; 2]);

/// Gives `out` a record with `holes`, which rise. `json` is room to work in.
pub(in crate::segment) fn punch(
    record: &[u8],
    mut holes: &[Hole],
    json: &mut Vec<u8>,
    out: &mut Vec<u8>,
) {
    let mut previous = 0;
    out.clear();
    out.push(record[0]);
    for_each_entry(&record[1..], |name, item| {
        let RecordItem::Json { json: whole, .. } = item else {
            return item.write(name, &mut previous, out);
        };
        let mut copied = offset_in(record, whole);
        let (end, own) = (copied + whole.len(), holes);
        let own = &own[..own.iter().take_while(|hole| hole.0.start < end).count()];
        holes = &holes[own.len()..];
        json.clear();
        for (range, [column, index]) in own {
            json.extend_from_slice(&record[std::mem::replace(&mut copied, range.end)..range.start]);
            json.extend([HOLE, *column, *index]);
        }
        json.extend_from_slice(&record[copied..end]);
        RecordItem::Json { json, has_holes: !own.is_empty() }.write(name, &mut previous, out);
    });
}

/// Gives `visit` the fields of a record, which follow its first byte.
#[inline(always)]
pub(in crate::segment) fn for_each_entry<'a>(
    mut record: &'a [u8],
    mut visit: impl FnMut(FieldId, RecordItem<'a>),
) -> Option<()> {
    let mut start = 0usize;
    while !record.is_empty() {
        let tag = varint::read(&mut record)?;
        let entry = match tag & 7 {
            role @ (0 | 1) => {
                start = start.checked_add(varint::read_usize(&mut record)?)?;
                RecordItem::Extent { start, searched: role == 0 }
            }
            role @ (2 | 5) => {
                RecordItem::Json { json: varint::read_bytes(&mut record)?, has_holes: role == 5 }
            }
            role @ (3 | 4) => RecordItem::Id { quoted: role == 3 },
            _ => return None,
        };
        visit((tag >> 3).try_into().ok()?, entry);
    }
    Some(())
}

/// Reads into `fields` those of a record with no holes, which follow its first byte.
pub(crate) fn read_fields(record: &[u8], fields: &mut Vec<Field<FieldId>>) -> Option<()> {
    fields.clear();
    for_each_entry(record, |name, item| fields.push(Field { name, content: item.into_content() }))
}

/// Where the value of one field is.
pub(crate) enum Stored<'a> {
    /// In these coded bytes of the document; with no `end`, to its end.
    Extent {
        syntax: Syntax,
        is_first: bool,
        start: usize,
        end: Option<usize>,
    },
    Json(Cow<'a, [u8]>),
    Id,
}

/// Collects records. Equal ones are stored once, so uniform documents pay nothing for theirs.
pub(in crate::segment) struct RecordWriter {
    section: Spool,
    /// Some short records, each after its length. The table has where each is, here and in the
    /// section.
    recent: Vec<u8>,
    table: HashTable<(usize, u64)>,
    hasher: RandomState,
}

impl RecordWriter {
    /// Longer records hold values, and so are seldom equal.
    const MAX_SHARED_LEN: usize = 48;
    /// With this many, or this many bytes of them, the table is full and starts afresh.
    const MAX_RECENT: usize = 7 << 14;
    const MAX_RECENT_BYTES: usize = 2 << 20;

    pub(in crate::segment) fn new(scratch: &Scratch) -> RecordWriter {
        let (recent, table, hasher) = Default::default();
        RecordWriter { section: scratch.spool(), recent, table, hasher }
    }

    /// Adds a record with so many `holes`, and returns its offset.
    pub(in crate::segment) fn add(&mut self, record: &[u8], holes: usize) -> u64 {
        let fresh = self.section.len() as u64;
        if record.len() <= Self::MAX_SHARED_LEN + 24 * holes {
            if self.table.len() == Self::MAX_RECENT || self.recent.len() > Self::MAX_RECENT_BYTES {
                self.table.clear();
                self.recent.clear();
            }
            let at = |&(at, _): &(usize, u64)| {
                varint::read_bytes(&mut &self.recent[at..]).unwrap_or_default()
            };
            let hash = self.hasher.hash_one(record);
            if let Some(known) = self.table.find(hash, |known| at(known) == record) {
                return known.1;
            }
            let entry = (self.recent.len(), fresh);
            self.table.insert_unique(hash, entry, |known| self.hasher.hash_one(at(known)));
            varint::write_bytes(&mut self.recent, record);
        }
        self.section.append(|out| varint::write_bytes(out, record));
        fresh
    }

    pub(in crate::segment) fn write(self, out: &mut SectionWriter<'_>) -> Result<()> {
        out.append(Section::Fields, &self.section.finish()?)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Records<'a> {
    records: Lazy<'a>,
    offsets: Offsets<'a>,
    columns: Columns<'a>,
}

impl<'a> Records<'a> {
    pub(crate) fn open(file: &'a SegmentFile, columns: Columns<'a>) -> Result<Records<'a>> {
        let offsets = file.offsets(Section::DocumentFields)?;
        Ok(Records { records: file.lazy(Section::Fields), offsets, columns })
    }

    /// A number that two documents share only if they have the same record, holes and all.
    pub(crate) fn key(&self, doc: Doc) -> Result<usize> {
        self.offsets.get(doc as usize)
    }

    #[cold]
    pub(crate) fn malformed(&self) -> Error {
        self.records.malformed()
    }

    #[inline]
    fn record(&self, doc: Doc) -> Result<(Syntax, &'a [u8])> {
        let (len, bytes) = self.records.get_record(self.key(doc)?, |len| len)?;
        let record = bytes[..len]
            .split_first()
            .and_then(|(&first, fields)| Some((Syntax::numbered(first)?, fields)));
        record.ok_or_else(|| self.malformed())
    }

    /// A stored value of `doc`, with its holes filled.
    fn fill(&self, doc: Doc, mut json: &[u8]) -> Result<Vec<u8>> {
        let mut filled = Vec::with_capacity(json.len() + 64);
        while let Some(at) = json.iter().position(|&byte| byte == HOLE) {
            let [_, column, index, ref rest @ ..] = json[at..] else {
                return Err(self.malformed());
            };
            let column = self.columns.get(column.into())?;
            filled.extend_from_slice(&json[..at]);
            column.append(column.codes_of(doc)?.nth(index.into()).unwrap_or(0), &mut filled)?;
            json = rest;
        }
        filled.extend_from_slice(json);
        Ok(filled)
    }

    /// Reads a document's fields into `fields`. Extents count coded bytes from its start.
    pub(crate) fn read(&self, doc: Doc, fields: &mut Vec<Field<FieldId>>) -> Result<Syntax> {
        let ((syntax, record), mut filled) = (self.record(doc)?, Ok(()));
        fields.clear();
        let read = for_each_entry(record, |name, item| match item {
            RecordItem::Json { json, has_holes: true } => match self.fill(doc, json) {
                Ok(json) => fields.push(Field { name, content: Content::Json(json.into()) }),
                Err(error) => filled = Err(error),
            },
            _ => fields.push(Field { name, content: item.into_content() }),
        });
        filled.and(read.map(|()| syntax).ok_or_else(|| self.malformed()))
    }

    /// The same without the stored values.
    pub(crate) fn outline(&self, doc: Doc, fields: &mut Vec<Field<FieldId>>) -> Result<Syntax> {
        let (syntax, record) = self.record(doc)?;
        fields.clear();
        let read = for_each_entry(record, |name, item| {
            if !matches!(item, RecordItem::Json { .. }) {
                fields.push(Field { name, content: item.into_content() });
            }
        });
        read.map(|()| syntax).ok_or_else(|| self.malformed())
    }

    /// Gives `visit` the name of each of a document's fields, and whether it is searched text.
    pub(crate) fn names(&self, doc: Doc, mut visit: impl FnMut(FieldId, bool)) -> Result<()> {
        let read = for_each_entry(self.record(doc)?.1, |name, entry| {
            visit(name, matches!(entry, RecordItem::Extent { searched: true, .. }));
        });
        read.ok_or_else(|| self.malformed())
    }

    /// Those of a document's fields that are wanted.
    #[inline]
    pub(crate) fn select(
        &self,
        doc: Doc,
        is_wanted: impl Fn(FieldId) -> bool,
    ) -> Result<SmallVec<[(FieldId, Stored<'a>); 2]>> {
        let ((syntax, record), mut selected) = (self.record(doc)?, SmallVec::<[_; 2]>::new());
        // The selected extent that has not ended yet, and the field whose JSON is being repeated
        // as extents so that its strings are searched.
        let (mut open, mut copied, mut is_first) = (None, None, true);
        let mut filled = Ok(());
        let read = for_each_entry(record, |name, entry| {
            let is_copy = copied == Some(name) && matches!(entry, RecordItem::Extent { .. });
            let is_whole = matches!(entry, RecordItem::Json { json: json @ [b'[' | b'{', ..], .. } if json != b"[]");
            copied = (is_copy || is_whole).then_some(name);
            let is_selected = !is_copy && is_wanted(name);
            let stored = match entry {
                RecordItem::Extent { start, .. } => {
                    if let Some((_, Stored::Extent { end, .. })) = open.map(|at| &mut selected[at])
                    {
                        *end = Some(start);
                    }
                    open = is_selected.then_some(selected.len());
                    let is_first = std::mem::take(&mut is_first);
                    Stored::Extent { syntax, is_first, start, end: None }
                }
                RecordItem::Json { json, has_holes: true } if is_selected => {
                    let json = self.fill(doc, json).map_err(|error| filled = Err(error));
                    Stored::Json(json.unwrap_or_default().into())
                }
                RecordItem::Json { json, .. } => Stored::Json(json.into()),
                RecordItem::Id { .. } => Stored::Id,
            };
            if is_selected {
                selected.push((name, stored));
            }
        });
        filled.and(read.map(|()| selected).ok_or_else(|| self.malformed()))
    }
}
