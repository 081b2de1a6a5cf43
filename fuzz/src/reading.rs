//! Gives the readers a file, and checks what must hold of any documents.

use std::path::PathBuf;
use std::sync::LazyLock;

use densetext::{Database, Document, Duplicates, ExportFormat, Input, WriterOptions};

static FOLDER: LazyLock<PathBuf> =
    LazyLock::new(|| tempfile::Builder::new().prefix("densetext-fuzz").tempdir().unwrap().keep());

/// The path of a file that now holds `content`.
pub fn file(content: &[u8]) -> PathBuf {
    let path = FOLDER.join("input");
    std::fs::write(&path, content).unwrap();
    path
}

/// The documents of `content`, without its malformed records. `None` if it is refused.
pub fn read(content: &[u8], how: impl FnOnce(Input) -> Input) -> Option<Vec<Document>> {
    let (input, mut documents) = (how(Input::new([file(content)]).skip_bad(true)), Vec::new());
    let keep = |document: &Document| {
        documents.push(document.clone());
        Ok(())
    };
    input.read(keep, |_| {}).ok()?;
    for document in &documents {
        assert_eq!(parse(&document.to_json()).len(), 1);
        assert!(!document.id().is_empty() && !document.id().contains('\n'));
        document.text();
    }
    // A build takes far longer than reading, so only some inputs get one.
    if !documents.is_empty() && crc32fast::hash(content).is_multiple_of(16) {
        check_stored(&input, &documents);
    }
    Some(documents)
}

/// The objects of some JSON Lines. Numbers and escapes are checked only for their syntax.
fn parse(lines: &str) -> Vec<serde::de::IgnoredAny> {
    lines.lines().map(|line| serde_json::from_str(line).expect(line)).collect()
}

/// A database of `input` must be sound, and give back `documents`.
fn check_stored(input: &Input, documents: &[Document]) {
    let options = WriterOptions::new().overwrite(true).duplicates(Duplicates::Skip);
    let mut writer = options.create(FOLDER.join("db")).unwrap();
    writer.add_input(input, |_| {}).unwrap();
    let db = writer.commit().unwrap();
    assert!(Database::verify(db.path()).unwrap().faults.is_empty());
    let mut seen = std::collections::HashSet::new();
    for document in documents.iter().filter(|document| seen.insert(document.id())) {
        assert_eq!(db.get(document.id()).unwrap().as_ref(), Some(document));
    }
    let mut exported = Vec::new();
    db.export(ExportFormat::Original, &mut exported).unwrap();
    if exported.starts_with(b"{") {
        assert_eq!(parse(str::from_utf8(&exported).unwrap()).len(), seen.len());
    }
}
