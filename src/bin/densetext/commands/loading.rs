//! What `index`, `add` and `sync` say of the input that they have read.

use std::collections::BTreeSet;

use densetext::{Error, JoinSummary, LoadSummary};

use crate::flags::Reader;
use crate::output::figures::{counted, listed};
use crate::output::report::{self, say};

/// The error of reading input, with the flag that gets past it.
pub fn advise(error: Error) -> anyhow::Error {
    match error {
        Error::Malformed { .. } => {
            report::advise(error, "Fix the record, or pass --skip-bad to index the rest.")
        }
        other => other.into(),
    }
}

fn names(fields: &BTreeSet<String>) -> String {
    if fields.is_empty() { "none".to_owned() } else { listed(fields, 20) }
}

/// Says what was read and what was left out.
pub fn describe(summary: &LoadSummary, flags: &Reader) {
    if !summary.files.is_empty() {
        let files: Vec<String> = summary
            .files
            .iter()
            .map(|(format, &count)| counted(count, &format!("{format} file")))
            .collect();
        say(format!(
            "  read {}; searched fields: {}",
            files.join(", "),
            names(&summary.searched_fields)
        ));
        let stored = &summary.stored_fields - &summary.searched_fields;
        if !stored.is_empty() {
            say(format!("  stored but not searched: {}", names(&stored)));
        }
    }
    for (count, noun, reason) in [
        (summary.skipped_records, "malformed record", ""),
        (summary.other_records, "record", " with no page or text"),
        (summary.skipped_files, "file", ""),
        (summary.excluded_files, "path", " under --include or --exclude"),
    ] {
        if count > 0 {
            say(format!("  skipped {}{reason}", counted(count, noun)));
        }
    }
    if summary.documents == 1 && summary.files.contains_key("text") && !flags.has_format() {
        say(
            "  the file is one document: --format lines makes one of each line, and --format csv of each row",
        );
    }
    summary.metadata.iter().for_each(describe_join);
    if summary.duplicates > 0 {
        say(format!("  met {}", counted(summary.duplicates, "repeated id")));
    }
    if let count @ 1.. = summary.returned_ids.len() as u64 {
        let (ids, examples) =
            (counted(count, "deleted id"), examples(&summary.returned_ids, count));
        say(format!("warning: the input brings back {ids}: {examples}"));
    }
    for field in flags
        .dropped_fields()
        .filter(|it| summary.documents > 0 && !summary.dropped_fields.contains(*it))
    {
        say(format!("warning: no document has a field named {field:?} to drop"));
    }
    for field in flags.chosen_fields().filter(|_| summary.documents > 0) {
        let mut names = field.match_indices('.').map(|(at, _)| &field[..at]).chain([field]);
        if !names.any(|name| summary.searched_fields.iter().any(|it| it.eq_ignore_ascii_case(name)))
        {
            say(format!("warning: no document has text in a field named {field:?}"));
        }
    }
}

/// The first few of `count` ids.
fn examples(ids: &[String], count: u64) -> String {
    listed(
        (0..count as usize).map(|at| ids.get(at).map_or("...".into(), |id| format!("{id:?}"))),
        10,
    )
}

fn describe_join(join: &JoinSummary) {
    say(format!("  joined metadata to {}", counted(join.matched_documents, "document")));
    if let count @ 1.. = join.unmatched_documents {
        let ids = examples(&join.unmatched_examples, count);
        say(format!("warning: the metadata has no row for {}: {ids}", counted(count, "document")));
    }
    if let count @ 1.. = join.unused_ids.len() as u64 {
        let ids = examples(&join.unused_ids, count);
        say(format!(
            "warning: {} in the metadata matched no document: {ids}",
            counted(count, "id")
        ));
    }
}
