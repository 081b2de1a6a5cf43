//! What the readers tell their caller: events as they go, and a summary at the end.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

#[cfg(doc)]
use super::Input;
use super::remarks::Remarks;
use super::{InputChunk, Notice, Tables};
use crate::error::Error;

/// What happens while files are read.
#[derive(Debug)]
#[non_exhaustive]
pub enum Event {
    /// More of the input is done.
    #[non_exhaustive]
    Progress {
        /// The bytes that have been read from the files, before decompression.
        bytes: u64,
        /// The size of all the files, unless one is a pipe.
        total_bytes: Option<u64>,
        /// The documents so far.
        documents: u64,
    },
    /// A malformed record was left out, under [`Input::skip_bad`].
    SkippedRecord(Error),
    /// A file in a directory or an archive was left out.
    #[non_exhaustive]
    SkippedFile {
        /// The file. That of an archive's member goes on from the archive's own.
        path: PathBuf,
        /// Why, in words.
        reason: String,
    },
    /// Something in the input was ignored that may not have been meant to be.
    Warning(Error),
}

/// What reading some files did.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LoadSummary {
    /// The documents that were added.
    pub documents: u64,
    /// The size of the input, decompressed.
    pub input_bytes: u64,
    /// The number of files that were read, by a name of their format that is meant for people.
    pub files: BTreeMap<String, u64>,
    /// The fields that are searched in these documents.
    pub searched_fields: BTreeSet<String>,
    /// The fields that are only stored, in some of them at least.
    pub stored_fields: BTreeSet<String>,
    /// Those of [`Input::drop_fields`] that some document had.
    #[serde(default)]
    pub dropped_fields: BTreeSet<String>,
    /// The malformed records that were left out.
    pub skipped_records: u64,
    /// The records of crawls that are no pages or texts: requests, images and the like.
    pub other_records: u64,
    /// The files that were left out, each with an [`Event::SkippedFile`].
    pub skipped_files: u64,
    /// The files and directories that [`Input::include`] and [`Input::exclude`] left out.
    pub excluded_files: u64,
    /// The documents whose ids were taken, and which were skipped, renamed or put in the place
    /// of others.
    pub duplicates: u64,
    /// For a sync: the documents that were deleted because their files changed or went.
    pub deleted: u64,
    /// For a sync: the paths of the files that are new.
    #[serde(default)]
    pub added_files: Vec<String>,
    /// For a sync: those of the files whose content, or whose table of metadata, has changed.
    #[serde(default)]
    pub changed_files: Vec<String>,
    /// For a sync: those of the files that are gone.
    #[serde(default)]
    pub removed_files: Vec<String>,
    /// The ids that had been deleted, and that this input has brought back.
    #[serde(default)]
    pub returned_ids: Vec<String>,
    /// How the documents met the table of [`Input::metadata`], if there was one.
    pub metadata: Option<JoinSummary>,
    #[serde(default, skip_serializing_if = "Remarks::is_empty")]
    pub(super) remarks: Remarks,
}

/// What joining a table of metadata did.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct JoinSummary {
    /// The documents that were given fields.
    pub matched_documents: u64,
    /// The documents that the table has no row for.
    pub unmatched_documents: u64,
    /// The ids of the first ten of those.
    pub unmatched_examples: Vec<String>,
    /// The ids in the table that none of the documents has, in its order. A sync that reads only
    /// some of the table's documents leaves this empty.
    pub unused_ids: Vec<String>,
}

impl LoadSummary {
    /// Adds the figures of a chunk that has been parsed.
    pub(crate) fn count(&mut self, chunk: &mut InputChunk) {
        self.input_bytes += chunk.bytes;
        self.other_records += chunk.other_records;
        self.dropped_fields.append(&mut chunk.dropped);
        self.remarks.add(std::mem::take(&mut chunk.remarks));
        if chunk.joined + chunk.unjoined > 0 {
            let join = self.metadata.get_or_insert_default();
            join.matched_documents += chunk.joined;
            join.unmatched_documents += chunk.unjoined;
            join.unmatched_examples.append(&mut chunk.unjoined_ids);
            join.unmatched_examples.truncate(InputChunk::NAMED_IDS);
        }
    }

    pub(crate) fn note_field(&mut self, name: &str, searched: bool, stored: bool) {
        for (names, has) in
            [(&mut self.searched_fields, searched), (&mut self.stored_fields, stored)]
        {
            if has && !names.contains(name) {
                names.insert(name.to_owned());
            }
        }
    }

    pub(crate) fn note_unused(&mut self, tables: &Tables) {
        let mut unused = tables.unused_ids();
        if !unused.is_empty() {
            self.metadata.get_or_insert_default().unused_ids.append(&mut unused);
        }
    }

    pub(crate) fn note(&mut self, notice: Notice, observe: &mut impl FnMut(Event)) {
        match notice {
            Notice::Opened(format) => *self.files.entry(format.to_owned()).or_default() += 1,
            Notice::Unused(bytes) => self.remarks.unread += bytes,
            Notice::Excluded => self.excluded_files += 1,
            Notice::Member(..) | Notice::Unread(_) | Notice::Tally(..) => {}
            Notice::Digest(..) | Notice::Guess(..) => {}
            Notice::Warning(error) => observe(Event::Warning(error)),
            Notice::BadRecord(error) => {
                self.skipped_records += 1;
                observe(Event::SkippedRecord(error));
            }
            Notice::SkippedFile(path, reason) => {
                self.skipped_files += 1;
                observe(Event::SkippedFile { path, reason });
            }
        }
    }

    /// Adds the figures of other input, but not its unused ids.
    pub(crate) fn add(&mut self, more: LoadSummary) {
        // Spelled out, so that a new field cannot be forgotten here.
        let LoadSummary {
            documents,
            input_bytes,
            files,
            searched_fields,
            stored_fields,
            dropped_fields,
            skipped_records,
            skipped_files,
            duplicates,
            deleted,
            added_files,
            changed_files,
            removed_files,
            returned_ids,
            other_records,
            excluded_files,
            metadata,
            remarks,
        } = more;
        self.remarks.add(remarks);
        self.documents += documents;
        self.input_bytes += input_bytes;
        files
            .into_iter()
            .for_each(|(format, count)| *self.files.entry(format).or_default() += count);
        self.searched_fields.extend(searched_fields);
        self.stored_fields.extend(stored_fields);
        self.dropped_fields.extend(dropped_fields);
        self.skipped_records += skipped_records;
        self.skipped_files += skipped_files;
        self.duplicates += duplicates;
        self.deleted += deleted;
        self.added_files.extend(added_files);
        self.changed_files.extend(changed_files);
        self.removed_files.extend(removed_files);
        self.returned_ids.extend(returned_ids);
        self.other_records += other_records;
        self.excluded_files += excluded_files;
        if let Some(more) = metadata {
            let join = self.metadata.get_or_insert_default();
            join.matched_documents += more.matched_documents;
            join.unmatched_documents += more.unmatched_documents;
            join.unmatched_examples.extend(more.unmatched_examples);
            join.unmatched_examples.truncate(InputChunk::NAMED_IDS);
        }
    }
}
