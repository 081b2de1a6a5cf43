//! Tells a collection from the files that come with it: READMEs, licences, topics, word lists.
//!
//! A README is a document among notes and is none beside records. An archive cannot be looked
//! through first, so files of loose text wait until it is known what they lie beside.

use std::ops::AddAssign;

use serde::{Deserialize, Serialize};

use super::Notice;
use super::chunk::Run;

/// How much loose text waits at most. More than this is no documentation.
const MAX_WAITING_FILES: usize = 1000;
const MAX_WAITING_BYTES: usize = 8 << 20;

/// Loose text is documentation if SGML records have this many times its size.
const DOMINANCE: u64 = 20;

/// The bytes that have been read under one input path.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Tally {
    /// In files of records, of any format.
    pub(super) records: u64,
    /// In files of SGML records.
    pub(super) tagged: u64,
    /// In files that are one document each, and whose names are not those of companions.
    loose: u64,
}

impl Tally {
    /// Whether files with the names of companions are left out, and whether all loose text is.
    pub(crate) fn verdict(self) -> (bool, bool) {
        (self.records > self.loose, self.tagged > DOMINANCE * self.loose)
    }
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Tally) {
        self.records += other.records;
        self.tagged += other.tagged;
        self.loose += other.loose;
    }
}

fn file_name(path: &str) -> String {
    path.rsplit('/').next().unwrap_or(path).to_ascii_lowercase()
}

fn first_word(name: &str) -> &str {
    name.split(['.', '-', '_']).next().unwrap_or(name)
}

pub(super) fn is_readme(path: &str) -> bool {
    let name = file_name(path);
    let name = name.trim_start_matches(['0', '_']);
    ["readme", "read.me", "read_me"].iter().any(|start| name.starts_with(start))
}

/// Whether a text with this path would be about the files beside it.
pub(super) fn is_documentation(path: &str) -> bool {
    const NAMES: &str = "license licence copying copyright notice changelog citation md5sum \
        md5sums sha1sums sha256sums checksums dovecot maildirfolder subscriptions";
    let name = file_name(path);
    is_readme(path) || NAMES.split(' ').any(|known| known == first_word(&name))
}

/// Whether records with this path are the queries, judgements or description of a data set.
pub(super) fn is_about_a_collection(path: &str) -> bool {
    let name = file_name(path);
    let is_description = name.starts_with("dataset_info") || name == "dataset_dict.json";
    let in_qrels = path.rsplit('/').nth(1) == Some("qrels") && path.split('/').count() > 2;
    is_description || in_qrels || ["qrels", "queries", "topics"].contains(&first_word(&name))
}

/// Whether a file that starts with `head` lists the Arrow files of a Hugging Face data set.
pub(super) fn is_dataset_state(path: &str, head: &[u8]) -> bool {
    file_name(path) == "state.json" && memchr::memmem::find(head, b"\"_data_files\"").is_some()
}

/// The loose files under one input path that wait for a decision.
#[derive(Default)]
pub(super) struct Waiting {
    pub(super) tally: Tally,
    /// Each file, and whether it has the name of a companion.
    files: Vec<(Run, bool)>,
    bytes: usize,
}

impl Waiting {
    /// Adds a file, and tells whether it is time to decide.
    pub(super) fn hold(&mut self, run: Run) -> bool {
        let name = &run.parser.entry.name;
        let is_companion = is_documentation(name) || is_about_a_collection(name);
        self.tally.loose += if is_companion { 0 } else { run.bytes.len() as u64 };
        self.bytes += run.bytes.len();
        self.files.push((run, is_companion));
        self.files.len() >= MAX_WAITING_FILES || self.bytes >= MAX_WAITING_BYTES
    }

    /// Each waiting file, or the notices that it is skipped.
    #[expect(clippy::result_large_err, reason = "both sides are large, and few are made")]
    pub(super) fn decide(&mut self) -> Vec<Result<Run, [Notice; 2]>> {
        let (skips_companions, skips_all) = self.tally.verdict();
        self.bytes = 0;
        let decide = |(run, is_companion): (Run, bool)| {
            let reason = if is_companion && skips_companions {
                "it describes the collection (--include reads it)"
            } else if skips_all {
                "it is loose text beside SGML records (--include reads it)"
            } else {
                return Ok(run);
            };
            let unused = Notice::Unused(if is_companion { 0 } else { run.bytes.len() as u64 });
            Err([Notice::SkippedFile(run.parser.entry.path.clone(), reason.to_owned()), unused])
        };
        self.files.drain(..).map(decide).collect()
    }
}
