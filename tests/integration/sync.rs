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

#[cfg(unix)]
#[test]
fn a_link_that_now_leads_nowhere_deletes_nothing() {
    let scratch = following_a_folder();
    scratch.write("disk/e.trec", record("e1", "weasel"));
    std::os::unix::fs::symlink("../disk", scratch.path("in/link")).unwrap();
    scratch.run(&["sync", "db"]).ok();
    fs::rename(scratch.path("disk"), scratch.path("unmounted")).unwrap();
    scratch.run(&["sync", "db"]).fails(&["link", "leads nowhere"]);
    assert_eq!(scratch.hits(&["weasel"]), "e1");
}

#[test]
fn batches_that_were_added_under_one_name_all_stay() {
    let scratch = following_a_folder();
    for id in ["x1", "x22"] {
        scratch.write("batch.trec", record(id, "weasel"));
        scratch.run(&["add", "db", "batch.trec"]).ok();
    }
    scratch.write("batch.trec", record("x333", "weasel"));
    scratch.run(&["sync", "db"]).ok();
    assert_eq!(scratch.hits(&["weasel"]), "x1 x333");
    fs::remove_file(scratch.path("batch.trec")).unwrap();
    scratch.run(&["sync", "db", "--unfollow", "batch.trec"]).ok();
    assert_eq!(scratch.hits(&["weasel"]), "x1 x333");
}

#[test]
fn a_skipped_duplicate_takes_over_when_the_first_goes() {
    let scratch = Scratch::new();
    scratch.write("in/1.trec", record("a", "otter"));
    scratch.write("in/2.trec", record("a", "heron"));
    scratch.run(&["index", "db", "in", "--duplicates", "skip"]).ok();
    fs::remove_file(scratch.path("in/1.trec")).unwrap();
    scratch.run(&["sync", "db"]).ok();
    assert_eq!([scratch.hits(&["otter"]), scratch.hits(&["heron"])], ["", "a"]);
}

#[test]
fn later_input_keeps_the_first_choice_of_fields_and_ids() {
    let scratch = Scratch::new();
    let flags = ["index", "db", "-", "--fields", "author", "--id-field", "key"];
    scratch.pipe(br#"{"key":"a","author":"otter","text":"x"}"#, &flags).ok();
    scratch.pipe(br#"{"key":"b","author":"otter","text":"x"}"#, &["add", "db", "-"]).ok();
    assert_eq!([scratch.hits(&["otter"]), scratch.hits(&["x"])], ["a b", ""]);
}

#[test]
fn rows_without_ids_from_two_pipes_do_not_meet() {
    let scratch = Scratch::new();
    scratch.pipe(br#"{"text":"otter"}"#, &["index", "db", "-"]).ok();
    scratch.pipe(br#"{"text":"otter"}"#, &["add", "db", "-", "--replace"]).ok();
    assert_eq!(ids(&scratch.open()), ["stdin:1", "stdin-2:1"]);
}
