//! Ordinary slips lose no document, and bring none back.

use std::fs;
use std::time::{Duration, UNIX_EPOCH};

use densetext::{Error, Input, Writer, WriterOptions};

use crate::support::{Scratch, files, ids};

fn line(id: &str, text: &str) -> String {
    format!("{{\"id\":\"{id}\",\"text\":\"{text}\"}}\n")
}

/// The database follows the folder `d`, in which `a.jsonl` has the documents `a` and `b`.
fn following() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("d/a.jsonl", line("a", "otter") + &line("b", "heron"));
    scratch.run(&["index", "db", "d"]).ok();
    scratch
}

fn touch(scratch: &Scratch, name: &str) {
    let file = fs::File::options().append(true).open(scratch.path(name)).unwrap();
    file.set_modified(UNIX_EPOCH + Duration::from_secs(1)).unwrap();
}

#[test]
fn no_documents_replace_some_only_if_that_is_allowed() {
    let scratch = following();
    scratch.write("empty.jsonl", "");
    for input in ["-", "empty.jsonl"] {
        scratch.run(&["index", "--force", "db", input]).fails(&["no documents", "--allow-empty"]);
    }
    let force = WriterOptions::new().overwrite(true);
    let mut writer = force.create(scratch.path("db")).unwrap();
    writer.add_reader("pipe", &b""[..], &Input::default(), |_| {}).unwrap();
    assert!(matches!(writer.commit(), Err(Error::Invalid(_))));
    assert_eq!(ids(&scratch.open()), ["a", "b"]);

    scratch.run(&["index", "none", "-"]).ok();
    scratch.run(&["archive", "none", "none.dta"]).ok();
    scratch
        .run(&["restore", "--force", "none.dta", "db"])
        .fails(&["no documents", "--allow-empty"]);
    scratch.run(&["index", "--force", "--allow-empty", "db", "-"]).ok();
    scratch.run(&["index", "--force", "db", "-"]).ok();
    assert!(scratch.open().is_empty());
    scratch.run(&["index", "--force", "db", "d"]).ok();
    let mut writer = force.create(scratch.path("db")).unwrap();
    writer.add_input(&Input::new::<&str>([]), |_| {}).unwrap();
    assert!(writer.commit().unwrap().is_empty());
}

#[test]
fn a_path_that_now_gives_no_documents_is_an_error() {
    let empty_gzip = b"\x1f\x8b\x08\0\0\0\0\0\0\x03\x03\0\0\0\0\0\0\0\0\0";
    for (name, content) in [
        ("d/.keep", &b""[..]),
        ("d/lost+found/.keep", b""),
        ("d/a.jsonl", b""),
        ("d/a.jsonl", b"\n\n"),
        ("d/a.jsonl.gz", empty_gzip),
    ] {
        let scratch = following();
        fs::remove_file(scratch.path("d/a.jsonl")).unwrap();
        scratch.write(name, content);
        scratch.run(&["sync", "db"]).fails(&["/d: it had documents", "--forget"]);
        assert_eq!(ids(&scratch.open()), ["a", "b"], "{name}");
        scratch.run(&["sync", "db", "d", "--forget", "d"]).ok();
        assert!(scratch.open().is_empty());
    }
    let scratch = Scratch::indexed(line("a", "otter"));
    scratch.write("input", "");
    scratch.run(&["sync", "db"]).fails(&["/input: it had documents"]);
}

#[test]
fn an_overridden_document_is_read_again_when_its_replacement_goes() {
    for (replace, undo) in [
        (&["sync", "db", "fix", "--replace"][..], &["sync", "db"][..]),
        (&["add", "db", "fix", "--replace"], &["sync", "db", "--forget", "fix"]),
    ] {
        let scratch = following();
        scratch.write("fix/a.jsonl", line("a", "mink"));
        scratch.write("fix/c.jsonl", line("c", "stoat"));
        scratch.run(replace).ok();
        assert_eq!([scratch.hits(&["mink"]), scratch.hits(&["otter"])], ["a", ""]);
        fs::remove_file(scratch.path("fix/a.jsonl")).unwrap();
        scratch.run(undo).ok();
        assert_eq!([scratch.hits(&["mink"]), scratch.hits(&["otter"])], ["", "a"]);
        assert_eq!(ids(&scratch.open())[0], "b", "the rest of the file stays where it was");
    }
}

#[test]
fn a_file_that_is_added_again_counts_as_the_last_read() {
    let scratch = following();
    for (name, text) in [("x.jsonl", "mink"), ("y.jsonl", "stoat")] {
        scratch.write(name, line("a", text));
    }
    for name in ["x.jsonl", "d", "y.jsonl"] {
        scratch.run(&["add", "db", name, "--replace"]).ok();
    }
    let mut writer = Writer::open(scratch.path("db")).unwrap();
    writer.forget(scratch.path("y.jsonl")).unwrap();
    writer.commit().unwrap();
    scratch.run(&["sync", "db"]).ok();
    assert_eq!(scratch.open().get("a").unwrap().unwrap().text(), "otter");
}

#[test]
fn a_deleted_id_returns_only_with_new_content_and_is_then_reported() {
    let scratch = following();
    scratch.write("table.csv", "id,year\na,1987\nb,1988\n");
    scratch.run(&["sync", "db", "--metadata", "table.csv"]).ok();
    scratch.run(&["delete", "db", "a"]).ok();
    ["d/a.jsonl", "table.csv"].iter().for_each(|name| touch(&scratch, name));
    assert!(scratch.run(&["sync", "db"]).ok().stderr.contains("Added 0 documents and deleted 0"));
    fs::rename(scratch.path("d/a.jsonl"), scratch.path("d/z.jsonl")).unwrap();
    scratch.run(&["sync", "db"]).ok();
    scratch.write("table.csv", "id,year\na,1990\nb,1991\n");
    scratch.run(&["sync", "db"]).ok();
    assert_eq!(scratch.hits(&["otter heron", "--where", "year=1990.."]), "b");

    scratch.write("d/z.jsonl", line("a", "otter") + &line("b", "egret"));
    let said = scratch.run(&["sync", "db"]).ok().stderr;
    assert!(said.contains("brings back 1 deleted id: \"a\""), "{said}");
    assert_eq!(scratch.hits(&["otter egret"]), "a b");
}

#[test]
fn a_new_table_of_metadata_undoes_no_replacement() {
    let scratch = following();
    scratch.write("d/0fix.jsonl", line("a", "mink"));
    scratch.run(&["sync", "db", "--replace"]).ok();
    scratch.pipe(line("b", "egret").as_bytes(), &["add", "db", "-", "--replace"]).ok();
    for year in [1987, 1988] {
        scratch.write("table.csv", format!("id,year\na,{year}\n"));
        scratch.run(&["sync", "db", "--metadata", "table.csv"]).ok();
        assert_eq!(
            [
                scratch.hits(&["+mink", "--where", &format!("year={year}")]),
                scratch.hits(&["egret"])
            ],
            ["a", "b"]
        );
    }
    fs::remove_file(scratch.path("d/0fix.jsonl")).unwrap();
    scratch.run(&["sync", "db"]).ok();
    assert_eq!(scratch.hits(&["otter", "--where", "year=1988"]), "a");
}

#[test]
fn a_folder_that_is_moved_brings_no_deleted_id_back() {
    let scratch = following();
    scratch.run(&["delete", "db", "a"]).ok();
    fs::rename(scratch.path("d"), scratch.path("e")).unwrap();
    scratch.run(&["sync", "db", "e", "--forget", "d"]).ok();
    assert_eq!(ids(&scratch.open()), ["b"]);
    assert!(scratch.run(&["add", "db", "e", "--replace"]).ok().stderr.contains("brings back 1"));
}

#[test]
fn files_that_the_first_release_read_get_their_digests_in_time() {
    for first in [&["delete", "db", "a"][..], &["sync", "db"]] {
        let scratch = following();
        crate::later_formats::edit_sources(&scratch, |json| json.replace("digest", "unknown"));
        scratch.run(first).ok();
        touch(&scratch, "d/a.jsonl");
        assert_eq!(scratch.run(&["sync", "db", "--dry-run"]).text(), "");
    }
}

#[test]
fn touching_a_file_that_is_not_read_from_end_to_end_changes_nothing() {
    let scratch = Scratch::new();
    let mut tar = tar::Builder::new(Vec::new());
    let (content, mut header) = (line("a", "otter") + &line("b", "heron"), tar::Header::new_gnu());
    header.set_size(content.len() as u64);
    tar.append_data(&mut header, "a.jsonl", content.as_bytes()).unwrap();
    scratch.write("d.tar", [tar.into_inner().unwrap(), vec![0; 1 << 20]].concat());
    scratch.run(&["index", "db", "d.tar"]).ok();
    scratch.run(&["delete", "db", "a"]).ok();
    touch(&scratch, "d.tar");
    assert_eq!(scratch.run(&["sync", "db", "--dry-run"]).text(), "");
}

#[test]
fn a_file_that_is_read_again_for_its_skipped_ids_brings_no_deleted_one_back() {
    let scratch = following();
    scratch.write("d/b.jsonl", line("a", "mink") + &line("b", "egret") + &line("c", "stoat"));
    scratch.run(&["sync", "db", "--duplicates", "skip"]).ok();
    scratch.run(&["delete", "db", "b", "c"]).ok();
    fs::remove_file(scratch.path("d/a.jsonl")).unwrap();
    scratch.run(&["sync", "db"]).ok();
    assert_eq!((ids(&scratch.open()), scratch.hits(&["mink"])), (vec!["a".into()], "a".into()));
}

#[test]
fn skip_bad_holds_for_one_sync_and_other_flags_are_not_ignored_in_silence() {
    let scratch = following();
    scratch.write("d/a.jsonl", line("a", "mink") + "bad\n");
    scratch.run(&["sync", "db"]).fails(&["line 2", "--skip-bad"]);
    scratch.run(&["sync", "db", "--skip-bad"]).ok();
    assert_eq!(scratch.hits(&["mink"]), "a");
    let said = scratch.run(&["sync", "db", "--format", "lines"]).ok().stderr;
    assert!(said.contains("/d is read with the settings that it first had"), "{said}");
    scratch.write("d/a.jsonl", line("a", "stoat") + "bad\n");
    scratch.run(&["sync", "db"]).fails(&["line 2"]);
}

#[test]
fn a_dry_run_prints_the_changes_and_makes_none() {
    let scratch = following();
    scratch.write("d/old.jsonl", line("c", "stoat"));
    scratch.run(&["sync", "db"]).ok();
    scratch.run(&["delete", "db", "a"]).ok();
    scratch.write("d/a.jsonl", line("a", "mink"));
    fs::rename(scratch.path("d/old.jsonl"), scratch.path("d/new.jsonl")).unwrap();
    let (before, outcome) = (files(&scratch.path("db")), scratch.run(&["sync", "db", "--dry-run"]));
    assert!(outcome.stderr.contains("Would add 2 documents and delete 2"), "{}", outcome.stderr);
    let folder = scratch.path("d").canonicalize().unwrap().display().to_string();
    assert_eq!(
        outcome.text().replace(&folder, "d"),
        "added\td/new.jsonl\nchanged\td/a.jsonl\nremoved\td/old.jsonl\nreturned\ta\n"
    );
    assert!(files(&scratch.path("db")) == before);
}

#[test]
fn a_lost_list_of_input_files_is_warned_of_and_can_be_repaired() {
    for is_removed in [true, false] {
        for command in [
            &["add", "db", "-"][..],
            &["sync", "db", "--unfollow", "d"],
            &["archive", "db", "x.dta"],
        ] {
            let scratch = following();
            let names = files(&scratch.path("db")).into_iter().map(|file| file.0);
            let list = scratch
                .path("db")
                .join(names.filter(|name| name.ends_with("sources")).collect::<String>());
            if is_removed { fs::remove_file(list) } else { fs::write(list, "{") }.unwrap();
            scratch.run(&["sync", "db"]).fails(&["lost the list", "name them to sync"]);
            scratch.run(&["sync", "db", "--forget", "d"]).fails(&["lost the list"]);
            let said = scratch.pipe(line("c", "mink").as_bytes(), command).ok().stderr;
            assert!(
                said.contains("warning: the database has lost the list"),
                "{command:?}: {said}"
            );
            if command[0] == "archive" {
                scratch.run(&["restore", "x.dta", "db", "--force"]).ok();
            }
            scratch.run(&["verify", "db"]).ok();

            // A new file must not be taken for the one that the old documents came from.
            scratch.write("e.jsonl", line("e", "stoat"));
            scratch.run(&["add", "db", "e.jsonl"]).ok();
            scratch.run(&["sync", "db", "--forget", "e.jsonl"]).ok();
            assert_eq!(scratch.hits(&["otter heron stoat"]), "a b");
            scratch.run(&["sync", "db", "d", "--replace"]).ok();
            scratch.write("d/a.jsonl", line("a", "weasel"));
            scratch.run(&["sync", "db"]).ok();
            assert_eq!(scratch.hits(&["otter heron weasel"]), "a");
            assert_eq!(scratch.open().followed_paths().unwrap().len(), 1);
        }
    }
}

#[test]
fn a_field_that_has_been_searched_stays_searched() {
    let later = r#"{"id":"0","Name":"hat","body":"new","colour":"red"}"#;
    for command in [
        &["add", "db", "-", "--replace"][..],
        &["add", "db", "input", "--replace"],
        &["sync", "db"],
    ] {
        let scratch = Scratch::indexed(r#"{"id":"0","name":"hat"}"#);
        scratch.write("input", later);
        scratch.pipe(later.as_bytes(), command).ok();
        assert_eq!(["hat", "new", "red"].map(|word| scratch.hits(&[word])), ["0", "0", ""]);
        scratch.pipe(later.as_bytes(), &["add", "db", "-", "--replace", "--fields", "body"]).ok();
        assert_eq!(scratch.hits(&["hat"]), "", "a choice of fields holds");
    }
}

#[test]
fn a_database_remembers_its_memory_budget() {
    let scratch = Scratch::new();
    let lines = (0..6000).map(|id| line(&id.to_string(), &format!("w{id}")));
    scratch.write("input", lines.collect::<String>());
    let segments = |command: &[&str]| {
        scratch.pipe(line("new", "mink").as_bytes(), command).ok();
        scratch.open().stats().unwrap().segments
    };
    let built = segments(&["index", "db", "input", "--memory", "64K"]);
    assert!(
        built > 5 && segments(&["add", "db", "-"]) >= built && segments(&["compact", "db"]) > 5
    );
    assert_eq!(
        [segments(&["compact", "db", "--memory", "1G"]), segments(&["compact", "db"])],
        [1, 1]
    );
}

#[test]
fn a_writer_can_wait_for_the_lock() {
    let scratch = following();
    let first_build = Writer::create(scratch.path("new")).unwrap();
    for (name, writer) in [("db", Writer::open(scratch.path("db")).unwrap()), ("new", first_build)]
    {
        scratch.run(&["add", name, "-", "--wait", "0.05"]).fails(&["another writer", "--wait"]);
        let patient = WriterOptions::new().wait(Duration::MAX);
        let stopped = patient.clone().stop_when(|| true).open(scratch.path(name));
        assert!(matches!(stopped, Err(Error::Stopped)));
        // It is asked whether to stop only once it has found the lock taken.
        let (waits, is_waiting) = std::sync::mpsc::channel();
        let patient = patient.stop_when(move || waits.send(()).is_err());
        std::thread::scope(|scope| {
            let second = scope.spawn(|| patient.open(scratch.path(name))?.commit());
            is_waiting.recv().unwrap();
            writer.commit().unwrap();
            assert!(second.join().unwrap().is_ok());
        });
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_signal_removes_the_unfinished_output() {
    use std::os::unix::process::ExitStatusExt;
    let scratch = Scratch::new();
    // It is sparse, and takes far longer to compress than the test may run.
    fs::File::create(scratch.write("big/input", "")).unwrap().set_len(1 << 40).unwrap();
    for (name, number) in [("HUP", 1), ("INT", 2), ("TERM", 15)] {
        // The tests may have been started with some signals ignored.
        let mut env = std::process::Command::new("env");
        env.args(["--default-signal", env!("CARGO_BIN_EXE_densetext"), "compress"]);
        let mut child = env.arg(scratch.path("big/input")).spawn().unwrap();
        let entries = || fs::read_dir(scratch.path("big")).unwrap().count();
        while entries() == 1 {
            assert_eq!(child.try_wait().unwrap(), None);
            std::thread::sleep(Duration::from_millis(2));
        }
        let kill = format!("kill -{name} {}", child.id());
        assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        assert_eq!((child.wait().unwrap().signal(), entries()), (Some(number), 1));
    }
}
