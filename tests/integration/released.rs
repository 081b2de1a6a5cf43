//! The files that releases wrote, in `tests/released/`, against the input that they came from.

use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};

use densetext::compress::{Code, Decoder};
use densetext::{Database, Mode};
use fastrand::Rng;
use serde_json::Value;

use crate::agree::{self, MATCHERS, same};
use crate::generate::{self, MODES, pick};
use crate::oracle::{Doc, Oracle, Question, Term, records};
use crate::support::{Scratch, files, json_lines, record};

/// The live documents of one release's databases.
struct Release {
    folder: PathBuf,
    oracle: Oracle,
    /// Those that came as JSON, as they came.
    rows: Vec<Value>,
}

fn releases() -> Vec<Release> {
    let all = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released")).unwrap();
    let folders = all.map(|entry| entry.unwrap().path()).filter(|path| path.is_dir());
    let releases: Vec<_> = folders.map(Release::read).collect();
    assert!(!releases.is_empty());
    releases
}

impl Release {
    fn read(folder: PathBuf) -> Release {
        let read = |name: &str| fs::read(folder.join(name)).unwrap();
        let deleted = String::from_utf8(read("deleted.txt")).unwrap();
        let is_live = |id: &str| deleted.lines().all(|gone| gone != id);
        let mut docs: Vec<_> = records(&read("input/1.trec")).into_iter().map(Doc::sgml).collect();
        docs.retain(|doc| is_live(&doc.id));
        let mut rows = json_lines(&read("input/2.jsonl"));
        rows.retain(|row| is_live(row["id"].as_str().unwrap()));
        docs.extend(rows.iter().map(|row| {
            let text = |key: &str| row[key].as_str().unwrap();
            Doc::plain(
                text("id"),
                ["title", "text"].map(|key| (key.into(), text(key).into())).into(),
            )
        }));
        Release { folder, oracle: Oracle::new(docs), rows }
    }

    /// The names of its databases.
    fn layouts(&self) -> &[&str] {
        let all = &["default", "compact", "fast", "mixed"];
        if self.folder.ends_with("1") { &all[..2] } else { all }
    }

    /// A copy of one of its databases.
    fn copy(&self, layout: &str) -> Scratch {
        let scratch = Scratch::new();
        for (name, content) in files(&self.folder.join(layout)) {
            scratch.write(&format!("db/{name}"), content);
        }
        scratch
    }

    /// Checks the documents and fields of the database in `scratch`, and so many random queries.
    fn check(&self, scratch: &Scratch, queries: usize, case: &str) {
        let (db, oracle) = (scratch.open(), &self.oracle);
        scratch.run(&["verify", "db"]).ok();
        let found = db.documents().map(Result::unwrap);
        let found: Vec<_> = found.map(|doc| (doc.id().to_owned(), doc.raw().to_vec())).collect();
        let expected = oracle.docs.iter().map(|doc| (doc.id.clone(), doc.raw.clone()));
        same(&found, &Vec::from_iter(expected), case);
        for doc in &oracle.docs {
            assert_eq!(db.get(&doc.id).unwrap().unwrap().raw(), doc.raw, "{case}");
        }
        let exported = scratch.run(&["export", "db"]).json();
        same(&exported[exported.len() - self.rows.len()..], &self.rows, case);
        assert!(agree::on_terms(&db, oracle, Term::Wildcard("w*".into()), Mode::Folded, case));

        let (rng, mut with_hits) = (&mut Rng::with_seed(120), 0);
        for _ in 0..queries {
            with_hits += usize::from(agree::on_a_random_query(rng, &db, oracle, case));
            on_a_phrase(rng, &db, oracle, case);
        }
        assert!(2 * with_hits > queries, "{with_hits} queries have hits, {case}");
    }
}

fn on_a_phrase(rng: &mut Rng, db: &Database, oracle: &Oracle, case: &str) {
    let len = rng.usize(1..5);
    let question = Question::new(generate::excerpt(rng, oracle, len), *pick(rng, &MODES));
    agree::on_matches(db, &question, &oracle.answer(&question), *pick(rng, &MATCHERS), case);
    agree::on_neighbours(db, oracle, &question, case);
}

#[test]
fn a_released_database_has_every_document_and_answer() {
    for release in releases() {
        for layout in release.layouts() {
            let scratch = release.copy(layout);
            assert_eq!(scratch.open().stats().unwrap().segments, 2);
            release.check(&scratch, 60, &format!("{layout} of {}", release.folder.display()));
        }
    }
}

#[test]
fn a_released_database_can_be_changed_and_compacted() {
    for release in releases() {
        for layout in release.layouts() {
            let scratch = release.copy(layout);
            scratch.write("new.trec", record("new", "a stoat"));
            scratch.run(&["add", "db", "new.trec"]).ok();
            assert_eq!(scratch.hits(&["stoat"]), "new");
            scratch.run(&["delete", "db", "new"]).ok();
            scratch.run(&["compact", "db"]).ok();
            release.check(&scratch, 10, &format!("{layout} of {}", release.folder.display()));
        }
    }
}

#[test]
fn a_released_archive_is_restored() {
    for release in releases() {
        let (scratch, archive) = (Scratch::new(), release.folder.join("archive.dta"));
        scratch.run(&["restore", archive.to_str().unwrap(), "db"]).ok();
        release.check(&scratch, 10, &archive.display().to_string());
    }
}

#[test]
fn a_released_file_of_every_code_is_decoded_and_scanned() {
    let mut labels = Vec::new();
    for Release { folder, .. } in releases() {
        for (name, text) in files(&folder.join("input")) {
            let compressed = files(&folder.join("compressed").join(name));
            for (label, bytes) in &compressed {
                let mut found = Vec::new();
                Decoder::new(bytes.as_slice()).read_to_end(&mut found).unwrap();
                assert!(found == text, "{label}");
                assert!(bytes.len() < text.len(), "{label} is stored, and tests no code");
            }
            crate::scan::assert_agree(&mut Rng::with_seed(121), &text, &compressed, 4);
            labels.extend(compressed.into_iter().map(|file| file.0));
        }
    }
    for code in Code::ALL {
        let is_its = |label: &String| label.split(['_', '.']).next() == Some(code.name());
        assert!(labels.iter().any(is_its), "no release has a file of {code}");
    }
}
