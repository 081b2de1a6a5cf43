//! Errors name their cause and place, and leave things as they were.

use std::fs;

use crate::support::{Scratch, files, ids, record};

/// Enough records of four lines each to fill several segments under `--memory 64K`.
fn many_records() -> String {
    (0..3000).map(|id| record(&format!("d{id}"), &format!("otter w{id} x{id}"))).collect()
}

#[test]
fn a_missing_file_is_named() {
    let scratch = Scratch::of_texts(&["otter"]);
    scratch.run(&["index", "new", "input", "nowhere.trec"]).fails(&["nowhere.trec"]);
    assert!(!scratch.path("new").exists());
    scratch.run(&["search", "nowhere.db", "otter"]).fails(&["nowhere.db"]);
    scratch.run(&["run", "db", "nowhere.topics"]).fails(&["nowhere.topics"]);
    scratch.run(&["count", "db", "--queries", "nowhere.txt"]).fails(&["nowhere.txt"]);
    scratch.run(&["get", "db", "nobody"]).fails(&["nobody"]);
    scratch.run(&["search", "db", "otter", "--in", "nothing"]).fails(&["nothing", "text"]);
}

#[test]
fn what_is_not_a_database_is_neither_read_nor_replaced() {
    let scratch = Scratch::of_texts(&["otter"]);
    scratch.write("photos/otter.jpg", "precious");
    let before = files(&scratch.path("photos"));
    for path in ["photos", "photos/otter.jpg"] {
        for args in [
            &["search", path, "otter"][..],
            &["stats", path],
            &["add", path, "input"],
            &["compact", path],
        ] {
            scratch.run(args).fails(&[path, "not a densetext database"]);
        }
        scratch.run(&["index", path, "input", "--force"]).fails(&[path]);
    }
    assert_eq!(files(&scratch.path("photos")), before);
}

#[test]
fn a_database_is_overwritten_only_with_force() {
    let scratch = Scratch::of_texts(&["otter"]);
    scratch.write("new", record("new", "otter"));
    scratch.run(&["index", "db", "new"]).fails(&["--force"]);
    assert_eq!(scratch.hits(&["otter"]), "A");
    scratch.run(&["index", "db", "new", "--force"]).ok();
    assert_eq!(scratch.hits(&["otter"]), "new");
}

#[test]
fn a_file_with_no_record_is_named() {
    let scratch = Scratch::new();
    scratch.write("prose.txt", "Nothing but prose.\n");
    scratch.run(&["index", "db", "prose.txt", "--format", "trec"]).fails(&["prose.txt"]);
}

#[test]
fn a_malformed_record_stops_the_build_or_is_skipped_with_all_its_words() {
    let trec = |bad| record("a", "otter") + bad + &record("b", "otter");
    let json = |bad| {
        format!("{{\"id\":\"a\",\"text\":\"otter\"}}\n{bad}\n{{\"id\":\"b\",\"text\":\"otter\"}}\n")
    };
    for (input, place) in [
        (trec("<DOC>\n<TEXT>stray</TEXT>\n</DOC>\n"), "bad, line 5"),
        (trec("<DOC>\n<DOCNO>x</DOCNO>\n<TEXT>stray\n"), "bad, line 5"),
        (json(r#"{"id":"x","text":stray}"#), "bad, line 2"),
        (json(r#"{"id":"x","text":"stray"#), "bad, line 2"),
    ] {
        let scratch = Scratch::new();
        scratch.write("bad", &input);
        scratch.run(&["index", "db", "bad"]).fails(&[place, "--skip-bad"]);
        let report = scratch.run(&["index", "db", "bad", "--skip-bad"]).ok().stderr;
        assert!(report.contains(place), "{report}");
        assert_eq!([scratch.hits(&["otter"]), scratch.hits(&["stray"])], ["a b", ""], "{input}");
    }
}

#[test]
fn a_repeated_id_names_both_places_even_across_segments() {
    let scratch = Scratch::new();
    scratch.write("first", many_records());
    scratch.write("second", record("other", "heron") + &record("d2", "heron"));
    for memory in ["1G", "64K"] {
        let outcome = scratch.run(&["index", "db", "first", "second", "--memory", memory]);
        outcome.fails(&["\"d2\"", "first, line 9", "second, line 5", "--duplicates"]);
    }
    scratch.run(&["index", "db", "first", "--memory", "64K"]).ok();
    assert!(scratch.open().stats().unwrap().segments > 1);
}

#[test]
fn repeated_ids_can_be_skipped_or_renamed() {
    let scratch = Scratch::new();
    scratch.write("input", ["otter", "heron", "mink"].map(|text| record("a", text)).concat());
    scratch.run(&["index", "db", "input", "--duplicates", "skip"]).ok();
    assert_eq!([scratch.hits(&["otter"]), scratch.hits(&["heron mink"])], ["a", ""]);
    scratch.run(&["index", "db", "input", "--duplicates", "rename", "--force"]).ok();
    assert_eq!(ids(&scratch.open()), ["a", "a#2", "a#3"]);
    assert_eq!(scratch.hits(&["mink"]), "a#3");
}

#[test]
fn a_failed_build_leaves_nothing_and_harms_no_database() {
    let scratch = Scratch::of_texts(&["otter"]);
    scratch.write("bad", many_records() + "<DOC>no id</DOC>");
    let before = files(&scratch.path("db"));
    for args in [&["index", "new"][..], &["index", "db", "--force"], &["add", "db"]] {
        scratch.run(&[args, &["bad", "--memory", "64K"]].concat()).fails(&["line 12001"]);
        assert!(files(&scratch.path("db")) == before, "{args:?}");
        assert_eq!(fs::read_dir(scratch.path("")).unwrap().count(), 3, "{args:?}");
    }
}

#[test]
fn a_database_that_has_lost_its_manifest_is_not_built_over_unasked() {
    let scratch = Scratch::of_texts(&["otter"]);
    std::fs::remove_file(scratch.path("db/densetext.manifest")).unwrap();
    scratch.write("new.jsonl", r#"{"id":"n","text":"heron"}"#);
    scratch.run(&["count", "db", "otter"]).fails(&["missing", "--skip-bad"]);
    scratch.run(&["index", "db", "new.jsonl"]).fails(&["--force"]);
    assert_eq!(scratch.run(&["export", "db", "--skip-bad", "--format", "ids"]).stdout, b"A\n");
}
