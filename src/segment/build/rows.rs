//! Writes all that a segment has of its documents, but for their text.
//!
//! Records wait in a spool until the last document has shown which names get columns. They are
//! then written with holes for the values in those.

use super::Build;
use super::batch::FieldNames;
use super::cells::{Cell, CellContent, Cells};
use super::encode::Encoded;
use crate::error::Result;
use crate::packed::varint;
use crate::segment::fields::columns::ColumnsWriter;
use crate::segment::fields::records::{self, Hole, RecordWriter};
use crate::segment::file::SectionWriter;
use crate::segment::header::Header;
use crate::segment::scratch::Spool;
use crate::segment::strings::StringsWriter;
use crate::segment::text::documents::TableWriter;

pub(super) struct RowsWriter {
    tables: TableWriter,
    ids: StringsWriter,
    columns: ColumnsWriter,
    /// Each record, and the holes that it may get: both as strings.
    records: Spool,
}

impl RowsWriter {
    pub(super) fn new(Build { scratch, memory, .. }: &Build<'_>) -> RowsWriter {
        let (tables, ids) = (TableWriter::new(scratch), StringsWriter::new(scratch));
        let columns = ColumnsWriter::new(memory / 12, scratch);
        RowsWriter { tables, ids, columns, records: scratch.spool() }
    }

    /// A draft has no `cells`.
    pub(super) fn add(&mut self, encoded: &Encoded, cells: &Cells, header: &mut Header) {
        let (mut records, mut ends) = (encoded.records.as_slice(), cells.ends.iter());
        let (mut numbers, mut holes, mut first) = (vec![None; cells.names.len()], Vec::new(), 0);
        for (&row, index) in encoded.rows.iter().zip(encoded.batch.kept()) {
            let end = ends.next().copied().unwrap_or(0);
            holes.clear();
            for Cell { name, content } in &cells.cells[std::mem::replace(&mut first, end)..end] {
                let (number, name) = (&mut numbers[*name as usize], &cells.names[*name as usize]);
                match content {
                    CellContent::Unfit => self.columns.refuse(name),
                    CellContent::Closed => self.columns.close(name),
                    CellContent::Value(text, at) => {
                        let number = *number.get_or_insert_with(|| self.columns.number(name));
                        let Some(number) = number else { continue };
                        let text = &cells.texts[text.clone()];
                        let added = self.columns.add(number, header.documents, text);
                        if let Some((at, index)) = at.zip(added) {
                            holes.extend([number, index]);
                            varint::write(&mut holes, at as u64);
                            varint::write(&mut holes, text.len() as u64);
                        }
                    }
                }
            }
            self.columns.end_document();
            let record = varint::read_bytes(&mut records).unwrap_or_default();
            self.records.append(|out| {
                varint::write_bytes(out, record);
                varint::write_bytes(out, &holes);
            });
            self.tables.push(row);
            self.ids.push(encoded.batch.id(index).as_bytes());
            header.documents += 1;
        }
        encoded.entries.iter().for_each(|&start| self.tables.push_block(start));
        header.sgml_documents += encoded.sgml_documents;
        header.words += encoded.words.terms.len() as u64;
        header.raw_bytes += encoded.raw_bytes;
    }

    /// Writes the columns and the tables. The records and the ids come later in the file.
    pub(super) fn write(
        mut self,
        names: &FieldNames,
        header: &Header,
        build: &Build<'_>,
        out: &mut SectionWriter<'_>,
    ) -> Result<(RecordWriter, StringsWriter)> {
        let searched = names.names.iter().filter(|field| field.searched).map(|it| it.name.as_str());
        let columns = self.columns.write(header.documents, searched, out)?;
        let (spooled, mut writer) = (self.records.finish()?, RecordWriter::new(&build.scratch));
        let (mut rest, mut holes) = (&*spooled, Vec::new());
        let (mut json, mut punched) = (Vec::new(), Vec::new());
        for doc in 0..header.documents {
            let [mut record, mut own] =
                [(); 2].map(|()| varint::read_bytes(&mut rest).unwrap_or_default());
            holes.clear();
            while let Some((range, [name, index])) = read_hole(&mut own) {
                holes.extend(columns[usize::from(name)].map(|column| (range, [column, index])));
            }
            if !holes.is_empty() {
                records::punch(record, &holes, &mut json, &mut punched);
                record = &punched;
            }
            self.tables.push_record(writer.add(record, holes.len()));
            if doc.is_multiple_of(1 << 16) {
                (build.report)(0)?;
            }
        }
        self.tables.write(header.block_shift, out).map(|()| (writer, self.ids))
    }
}

/// A hole that has the number of its name where its column's will be.
fn read_hole(bytes: &mut &[u8]) -> Option<Hole> {
    let value = bytes.split_off(..2)?.try_into().ok()?;
    let start = varint::read_usize(bytes)?;
    Some((start..start + varint::read_usize(bytes)?, value))
}
