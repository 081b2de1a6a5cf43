//! Each document's fields: where they lie in its coded text, or their stored values.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use smallvec::SmallVec;

use crate::document::{Content, Field, Syntax};
use crate::error::{Error, Result};
use crate::packed::varint;
use crate::segment::file::{Lazy, Offsets, Section, SectionWriter, SegmentFile};
use crate::segment::scratch::{Scratch, Spool};
use crate::segment::text::documents::Doc;

/// A field's number in its segment.
pub(crate) type FieldId = u32;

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
    let mut tag = |role: u64| varint::write(out, u64::from(name) << 3 | role);
    match *content {
        Content::Extent { start, searched } => {
            tag((!searched).into());
            varint::write(out, (start - std::mem::replace(previous, start)) as u64);
        }
        Content::Json(ref json) => {
            tag(2);
            varint::write_bytes(out, json);
        }
        Content::Id { quoted } => tag(3 + u64::from(!quoted)),
    }
}

/// A field of a record, which it borrows from.
enum RecordItem<'a> {
    Extent { start: usize, searched: bool },
    Json(&'a [u8]),
    Id { quoted: bool },
}

/// Gives `visit` the fields of a record, which follow its first byte.
#[inline(always)]
fn for_each_entry<'a>(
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
            2 => RecordItem::Json(varint::read_bytes(&mut record)?),
            role @ (3 | 4) => RecordItem::Id { quoted: role == 3 },
            _ => return None,
        };
        visit((tag >> 3).try_into().ok()?, entry);
    }
    Some(())
}

/// Reads the fields of a record, which follow its first byte, into `fields`.
pub(crate) fn read_fields(record: &[u8], fields: &mut Vec<Field<FieldId>>) -> Option<()> {
    fields.clear();
    for_each_entry(record, |name, entry| {
        let content = match entry {
            RecordItem::Extent { start, searched } => Content::Extent { start, searched },
            RecordItem::Json(json) => Content::Json(json.into()),
            RecordItem::Id { quoted } => Content::Id { quoted },
        };
        fields.push(Field { name, content });
    })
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
    Json(&'a [u8]),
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
    /// With this many, the table is full and starts afresh.
    const MAX_RECENT: usize = 7 << 14;

    pub(in crate::segment) fn new(scratch: &Scratch) -> RecordWriter {
        let (recent, table, hasher) = Default::default();
        RecordWriter { section: scratch.spool(), recent, table, hasher }
    }

    /// Adds a record, and returns its offset.
    pub(in crate::segment) fn add(&mut self, record: &[u8]) -> u64 {
        let fresh = self.section.len() as u64;
        if record.len() <= Self::MAX_SHARED_LEN {
            if self.table.len() == Self::MAX_RECENT {
                self.table.clear();
                self.recent.clear();
            }
            let at = |&(at, _): &(usize, u64)| &self.recent[at + 1..][..self.recent[at].into()];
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
}

impl<'a> Records<'a> {
    pub(crate) fn open(file: &'a SegmentFile) -> Result<Records<'a>> {
        let offsets = file.offsets(Section::DocumentFields)?;
        Ok(Records { records: file.lazy(Section::Fields), offsets })
    }

    /// A number that two documents share only if they have the same record.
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
        match &bytes[..len] {
            [0, fields @ ..] => Ok((Syntax::Plain, fields)),
            [1, fields @ ..] => Ok((Syntax::Sgml, fields)),
            _ => Err(self.malformed()),
        }
    }

    /// Reads a document's fields into `fields`. Extents count coded bytes from its start.
    pub(crate) fn read(&self, doc: Doc, fields: &mut Vec<Field<FieldId>>) -> Result<Syntax> {
        let (syntax, record) = self.record(doc)?;
        read_fields(record, fields).map(|()| syntax).ok_or_else(|| self.malformed())
    }

    /// Gives `visit` the name of each of a document's fields, and whether it is searched text.
    pub(crate) fn names(&self, doc: Doc, mut visit: impl FnMut(FieldId, bool)) -> Result<()> {
        let read = for_each_entry(self.record(doc)?.1, |name, entry| {
            visit(name, matches!(entry, RecordItem::Extent { searched: true, .. }));
        });
        read.ok_or_else(|| self.malformed())
    }

    /// Those of a document's fields that are wanted, with nothing copied.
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
        let read = for_each_entry(record, |name, entry| {
            let is_copy = copied == Some(name) && matches!(entry, RecordItem::Extent { .. });
            let is_whole =
                matches!(entry, RecordItem::Json(json @ [b'[' | b'{', ..]) if json != b"[]");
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
                RecordItem::Json(json) => Stored::Json(json),
                RecordItem::Id { .. } => Stored::Id,
            };
            if is_selected {
                selected.push((name, stored));
            }
        });
        read.map(|()| selected).ok_or_else(|| self.malformed())
    }
}
