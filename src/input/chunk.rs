//! Records that have been found, and wait to be parsed.

use std::collections::BTreeSet;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use super::dropping::drop_field;
use super::encoding::Charset;
use super::formats::{Grammar, Parsed};
use super::metadata::Table;
use super::remarks::Remarks;
use super::{Guess, Notice, ReadOptions, without_packing};
use crate::document::Document;
use crate::error::{Error, Result};

/// The writer knows a document's place by a file's number and a line. The bits of the line from
/// this one up count the members of an archive, from 1.
const MEMBER_SHIFT: u32 = 40;

/// The number of the member in a line that [`InputChunk::parse`] gave, and the line within it.
pub(crate) fn split_line(line: u64) -> (usize, u64) {
    ((line >> MEMBER_SHIFT) as usize, line & ((1 << MEMBER_SHIFT) - 1))
}

/// A file on disk or in an archive.
#[derive(Clone)]
#[cfg_attr(test, derive(Default))]
pub(super) struct InputEntry {
    /// How messages name it.
    pub(super) path: PathBuf,
    /// Its path from the input's own name down.
    pub(super) name: String,
    /// The number of the file on disk, and its own among the members of that, or 0.
    pub(super) number: u32,
    pub(super) member: u32,
    /// Its size, if it is on disk as it is.
    pub(super) bytes: u64,
    /// Whether it was named itself, and so must be read.
    pub(super) is_named: bool,
    /// Whether it is to be read whatever its name is and whatever lies beside it.
    pub(super) is_chosen: bool,
    pub(super) options: Arc<ReadOptions>,
    /// How it was taken when it was last read.
    pub(super) guess: Option<Guess>,
    pub(super) metadata: Option<Arc<Table>>,
}

impl InputEntry {
    /// Its own name without compression's extensions, split before the last extension.
    fn name_parts(&self) -> (&str, &str) {
        let name = without_packing(self.name.rsplit('/').next().unwrap_or_default());
        name.rsplit_once('.').filter(|parts| !parts.0.is_empty()).unwrap_or((name, ""))
    }

    pub(super) fn stem(&self) -> &str {
        self.name_parts().0
    }

    pub(super) fn has_extension(&self, extensions: &[&str]) -> bool {
        super::is_among(self.name_parts().1.as_bytes(), extensions)
    }

    /// Whether it is worth looking for an archive at its end. Among other files, a program is none.
    pub(super) fn may_extract_itself(&self) -> bool {
        self.options.is_latest() && (self.is_chosen || self.has_extension(&["zip"]))
    }

    /// The id of the file as a whole.
    pub(super) fn id(&self) -> &str {
        if self.options.id_from_name { self.stem() } else { &self.name }
    }

    /// The id of the record with this number, if the file has no ids.
    pub(super) fn row_id(&self, row: u64) -> String {
        format!("{}:{row}", self.id())
    }

    pub(super) fn error(&self, message: impl Into<String>) -> Error {
        Error::io(&self.path, std::io::Error::other(message.into()))
    }
}

/// What parsing needs to know of a file.
pub(super) struct Parser {
    pub(super) entry: InputEntry,
    pub(super) grammar: Grammar,
    /// What the file is transcoded from.
    pub(super) encoding: Option<Charset>,
    /// The byte that ends its lines.
    pub(super) newline: u8,
}

impl Parser {
    pub(super) fn lines_in(&self, bytes: &[u8]) -> u64 {
        memchr::memchr_iter(self.newline, bytes).count() as u64
    }
}

/// Consecutive records of one file.
pub(super) struct Run {
    pub(super) parser: Arc<Parser>,
    pub(super) bytes: Vec<u8>,
    /// Where each record lies, and why it is malformed if that is known already.
    pub(super) records: Vec<(Range<usize>, Option<&'static str>)>,
    pub(super) first_line: u64,
    /// The number of the first record in its file, from 1.
    pub(super) first_record: u64,
}

/// Some records of one or more files, about as much as one batch takes.
#[derive(Default)]
pub(crate) struct InputChunk {
    pub(super) runs: Vec<Run>,
    pub(crate) notices: Vec<Notice>,
    /// The size of its part of the input, decompressed.
    pub(crate) bytes: u64,
    /// How much of the files has been read, as they are on disk.
    pub(crate) position: u64,
    /// Once it is parsed: the records that are no documents, such as a crawl's requests.
    pub(crate) other_records: u64,
    /// Once it is parsed: the documents that got a row of metadata, those that did not, and the
    /// ids of the first few of the latter.
    pub(crate) joined: u64,
    pub(crate) unjoined: u64,
    pub(crate) unjoined_ids: Vec<String>,
    /// Once it is parsed: the fields that were to be dropped, and that some document had.
    pub(crate) dropped: BTreeSet<String>,
    pub(super) remarks: Remarks,
}

impl InputChunk {
    /// How many documents without metadata are named.
    pub(crate) const NAMED_IDS: usize = 10;

    /// Calls `visit` with each document, the number of its file, and its line.
    pub(crate) fn parse(&mut self, mut visit: impl FnMut(&Document, u32, u64)) -> Result<()> {
        let mut document = Document::new("");
        for Run { parser, mut bytes, records, first_line, first_record } in
            std::mem::take(&mut self.runs)
        {
            let (entry, mut is_first) = (&parser.entry, true);
            let (mut line, mut counted, last) = (first_line, 0, records.len().saturating_sub(1));
            for (index, (range, fault)) in records.into_iter().enumerate() {
                let passed = std::mem::replace(&mut counted, range.start)..range.start;
                line += parser.lines_in(&bytes[passed]);
                document.clear();
                let parsed = match fault {
                    Some(fault) => Err(fault.to_owned()),
                    None => {
                        let row = first_record + index as u64;
                        parser.grammar.parse(&bytes[range], &parser, row, &mut document)
                    }
                };
                // A huge record should not be held a second time while it is tokenized.
                if index == last {
                    bytes = Vec::new();
                }
                let fault = match parsed {
                    Ok(Parsed::Other) => {
                        self.other_records += 1;
                        continue;
                    }
                    Ok(Parsed::Lost(reason)) => {
                        self.notices.push(Notice::BadRecord(Error::malformed(
                            &entry.path,
                            line,
                            reason,
                        )));
                        continue;
                    }
                    Ok(Parsed::Document) => document.fault(),
                    Err(fault) => Some(fault),
                };
                match fault.map(|message| Error::malformed(&entry.path, line, message)) {
                    None => {
                        self.complete(&parser, &mut document);
                        self.drop_fields(entry, line, &mut document)?;
                        self.remarks.note(&parser, &document, std::mem::take(&mut is_first));
                        let member = u64::from(entry.member) << MEMBER_SHIFT;
                        visit(&document, entry.number, member | line);
                    }
                    Some(error) if entry.options.skip_bad => {
                        self.notices.push(Notice::BadRecord(error))
                    }
                    Some(error) => return Err(error),
                }
            }
        }
        Ok(())
    }

    fn drop_fields(
        &mut self,
        entry: &InputEntry,
        line: u64,
        document: &mut Document,
    ) -> Result<()> {
        for name in &entry.options.drop {
            let refusal = |why| {
                let path = entry.path.display();
                Error::Invalid(format!(
                    "{path}, line {line}: {name} cannot be dropped, since {why}"
                ))
            };
            if drop_field(document, name).map_err(refusal)? && !self.dropped.contains(name) {
                self.dropped.insert(name.clone());
            }
        }
        Ok(())
    }

    /// Adds the fields that do not come from the record.
    fn complete(&mut self, parser: &Parser, document: &mut Document) {
        if let Some(encoding) = parser.encoding {
            super::formats::note_encoding(encoding, document);
        }
        match parser.entry.metadata.as_ref().map(|table| table.join(&parser.entry, document)) {
            Some(true) => self.joined += 1,
            Some(false) => {
                self.unjoined += 1;
                if self.unjoined_ids.len() < InputChunk::NAMED_IDS {
                    self.unjoined_ids.push(document.id.clone());
                }
            }
            None => {}
        }
    }
}
