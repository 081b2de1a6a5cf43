//! Where a database's bytes go.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use super::manifest::FileKind;
use super::snapshot::Snapshot;
use crate::error::Result;
use crate::value::Kinds;

/// The size of a database, from [`Database::stats`](crate::Database::stats).
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// The live documents.
    pub documents: u64,
    /// The deleted documents whose text is still on disk.
    pub deleted_documents: u64,
    /// The searched words of the live documents.
    pub words: u64,
    /// The distinct folded words of each segment, summed.
    pub terms: u64,
    /// The number of segments.
    pub segments: u64,
    /// The size of the input, decompressed. Where documents have been deleted and compacted
    /// away, it is reduced in proportion to their text.
    pub input_bytes: u64,
    /// The size of the database's files.
    pub total_bytes: u64,
    /// The bytes of each part, which sum to `total_bytes`. One is `text`. The other names follow
    /// the format, and may change with it.
    pub sections: BTreeMap<String, u64>,
    /// Whether documents share large blocks.
    pub compact: bool,
    /// Whether it has the larger layout for quicker phrases.
    pub fast: bool,
    /// The version of the rules by which it cuts text into words.
    pub word_rules: u32,
    /// The languages whose stems it stores.
    pub stems: Vec<String>,
    /// The size that blocks aim at, in coded bytes.
    pub block_size: u64,
    /// The fields that are searched.
    pub searched_fields: BTreeSet<String>,
    /// The fields that are only stored.
    pub stored_fields: BTreeSet<String>,
    /// The fields and paths that have columns, in lower case, each with the type of its values:
    /// `number`, `date`, `label` or `mixed`.
    pub columns: BTreeMap<String, String>,
}

pub(super) fn gather(snapshot: &Snapshot) -> Result<Stats> {
    let manifest = &snapshot.manifest;
    let mut stats = Stats {
        segments: snapshot.segments.len() as u64,
        input_bytes: manifest.segments.iter().map(|entry| entry.input_bytes).sum(),
        compact: manifest.compact,
        fast: manifest.fast,
        word_rules: manifest.word_rules,
        stems: manifest.stem_names(),
        block_size: manifest.block_size.into(),
        ..Stats::default()
    };
    let mut sizes = vec![("manifest", manifest.file_bytes), ("text", 0)];
    sizes.extend(manifest.files().filter_map(|(kind, file)| match kind {
        FileKind::Deletions => Some(("deletions", file.fingerprint.bytes)),
        FileKind::Sources => Some(("manifest", file.fingerprint.bytes)),
        _ => None,
    }));
    let mut columns = BTreeMap::<&str, Kinds>::new();
    for live in &snapshot.segments {
        stats.documents += live.documents();
        stats.deleted_documents += live.deleted.len();
        stats.words += live.words();
        stats.terms += live.segment.header().terms;
        sizes.extend(live.segment.sizes());
        for (name, kinds) in live.segment.columns().kinds()? {
            columns.entry(name).or_default().join(kinds);
        }
        for field in live.segment.field_names()? {
            let names =
                if field.searched { &mut stats.searched_fields } else { &mut stats.stored_fields };
            names.insert(field.name.clone());
        }
    }
    stats.columns.extend(columns.into_iter().map(|it| (it.0.to_owned(), it.1.name().to_owned())));
    stats.stored_fields.retain(|name| !stats.searched_fields.contains(name));
    for (name, bytes) in sizes {
        *stats.sections.entry(name.to_owned()).or_default() += bytes;
        stats.total_bytes += bytes;
    }
    Ok(stats)
}
