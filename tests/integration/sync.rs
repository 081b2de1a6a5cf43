//! `sync` follows the input files.

use std::fs;

use densetext::{Input, Writer};

use crate::support::{Scratch, ids, record};

fn following_a_folder() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("in/a.trec", record("a1", "otter") + &record("a2", "heron"));
    scratch.write("in/sub/b.jsonl", r#"{"id":"b1","text":"otter"}"#);
    scratch.write("in/c.trec", record("c1", "otter"));
    scratch.run(&["index", "db", "in"]).ok();
    scratch
}

#[test]
fn added_changed_renamed_and_removed_files_are_followed_at_once() {
    let scratch = following_a_folder();
    scratch.write("in/a.trec", record("a1", "a weasel now"));
    scratch.write("in/new/d.trec", record("d1", "otter"));
    fs::rename(scratch.path("in/sub/b.jsonl"), scratch.path("in/moved.jsonl")).unwrap();
    fs::remove_file(scratch.path("in/c.trec")).unwrap();
    scratch.run(&["sync", "db"]).ok();
    assert_eq!(scratch.open().len(), 3);
    assert_eq!(["otter", "weasel", "heron"].map(|word| scratch.hits(&[word])), ["b1 d1", "a1", ""]);
}

#[test]
fn a_record_can_move_from_one_file_to_another() {
    let scratch = following_a_folder();
    scratch.write("in/a.trec", record("c1", "otter") + &record("a1", "moved otter"));
    scratch.write("in/c.trec", record("a2", "moved heron"));
    scratch.run(&["sync", "db"]).ok();
    assert_eq!([scratch.hits(&["moved"]), scratch.hits(&["otter"])], ["a1 a2", "a1 b1 c1"]);
}

#[test]
fn with_nothing_changed_nothing_is_read() {
    let scratch = following_a_folder();
    let before = ids(&scratch.open());
    let mut writer = Writer::open(scratch.path("db")).unwrap();
    let summary = writer.sync(&Input::new::<&str>([]), |_| {}).unwrap();
    assert_eq!((summary.input_bytes, summary.documents, summary.deleted), (0, 0, 0));
    assert!(summary.files.is_empty());
    assert_eq!(ids(&writer.commit().unwrap()), before);
}

#[test]
fn a_missing_folder_is_an_error_and_deletes_nothing() {
    let scratch = following_a_folder();
    fs::rename(scratch.path("in"), scratch.path("away")).unwrap();
    scratch.run(&["sync", "db"]).fails(&["/in"]);
    fs::create_dir(scratch.path("in")).unwrap();
    scratch.run(&["sync", "db"]).fails(&["/in", "empty"]);
    assert_eq!(scratch.open().len(), 4);
    scratch.run(&["sync", "db", "--forget", "in"]).ok();
    assert!(scratch.open().is_empty());
}

#[test]
fn a_malformed_change_leaves_every_document_as_it_was() {
    let scratch = following_a_folder();
    fs::remove_file(scratch.path("in/c.trec")).unwrap();
    scratch.write("in/a.trec", "<DOC>no id</DOC>");
    scratch.run(&["sync", "db"]).fails(&["a.trec, line 1"]);
    assert_eq!(scratch.hits(&["otter"]), "a1 b1 c1");
}

#[test]
fn files_are_still_followed_after_compacting_and_piped_documents_stay() {
    let scratch = following_a_folder();
    scratch.pipe(record("piped", "otter").as_bytes(), &["add", "db", "-"]).ok();
    scratch.write("other/e.trec", record("e1", "otter"));
    scratch.run(&["sync", "db", "other"]).ok();
    scratch.run(&["compact", "db"]).ok();
    fs::remove_file(scratch.path("in/a.trec")).unwrap();
    scratch.write("other/e.trec", record("e2", "another otter"));
    scratch.run(&["sync", "db"]).ok();
    assert_eq!(scratch.hits(&["otter heron"]), "b1 c1 e2 piped");
}
