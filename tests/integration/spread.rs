//! Builds that are spread over workers, against the same input read by one writer.

use std::fs;

use densetext::cluster::{run_task, spread_input};
use densetext::{Database, Duplicates, Error, Input, LoadSummary, Result, Writer, WriterOptions};
use fastrand::Rng;
use serde_json::json;

use crate::support::{Scratch, ids, record};

type Messages = Vec<Vec<u8>>;

fn run_all(tasks: Messages) -> Result<Messages> {
    tasks.iter().map(|task| run_task(task, |_| {})).collect()
}

/// Six files of `rows` records, whose ids come from `id`, and one file that has no ids.
fn input(scratch: &Scratch, rows: usize, mut id: impl FnMut(usize) -> usize) -> Input {
    for file in 0..6 {
        let record = |row| {
            json!({"id": id(row).to_string(), "text": format!("row {row}")}).to_string() + "\n"
        };
        let records: String = (file * rows..(file + 1) * rows).map(record).collect();
        scratch.write(&format!("in/{file}.jsonl"), records);
    }
    scratch.write("in/more/rows.jsonl", "{\"text\": \"no id\"}\n");
    Input::new([scratch.path("in")])
}

fn contents(db: &Database) -> Vec<String> {
    db.documents().map(|document| document.unwrap().to_json()).collect()
}

/// The same input, added by one writer and by three workers.
fn both(
    scratch: &Scratch,
    input: &Input,
    options: &WriterOptions,
) -> [Result<(LoadSummary, Database)>; 2] {
    ["local", "db"].map(|name| {
        let mut writer = options.clone().overwrite(true).create(scratch.path(name))?;
        let summary = match name {
            "local" => writer.add_input(input, |_| {})?,
            _ => spread_input(&mut writer, input, 3, run_all, |_| {})?,
        };
        Ok((summary, writer.commit()?))
    })
}

fn is_tidy(scratch: &Scratch) -> bool {
    fs::read_dir(scratch.path("db")).unwrap().all(|entry| entry.unwrap().path().is_file())
}

#[test]
fn repeated_ids_are_skipped_or_replaced_as_by_one_writer() {
    let (scratch, mut rng) = (Scratch::new(), Rng::with_seed(1));
    // Enough for the ids to be checked in several ranges, with repeats within and across shares.
    let input = input(&scratch, 2500, |_| rng.usize(..40_000));
    for (duplicates, memory) in [(Duplicates::Skip, 1 << 30), (Duplicates::Replace, 1 << 20)] {
        let options = WriterOptions::new().duplicates(duplicates).memory(memory);
        let [local, spread] = both(&scratch, &input, &options).map(Result::unwrap);
        assert!(local.0.duplicates > 1000);
        assert_eq!(spread.0, local.0);
        assert!(contents(&spread.1) == contents(&local.1), "{options:?}");
        assert_eq!(spread.1.stats().unwrap().words, local.1.stats().unwrap().words);
        assert!(spread.1.stats().unwrap().segments >= 3);
        assert!(Database::verify(scratch.path("db")).unwrap().faults.is_empty());
        assert!(is_tidy(&scratch));
    }
}

#[test]
fn an_id_that_two_workers_have_is_an_error_with_both_places() {
    let scratch = Scratch::new();
    let input = input(&scratch, 10, |row| if row == 37 || row == 52 { 60 - row } else { row });
    let [local, spread] = both(&scratch, &input, &WriterOptions::new()).map(Result::unwrap_err);
    assert!(matches!(spread, Error::DuplicateId { first: Some(_), .. }));
    assert_eq!(spread.to_string(), local.to_string());
    assert!(!scratch.path("db").exists());
}

#[test]
fn a_readme_that_a_worker_has_to_itself_is_still_no_document() {
    let scratch = Scratch::new();
    scratch.write("in/README", "These are records about otters.");
    scratch.write("in/a.trec", record("a", &"otter ".repeat(500)));
    scratch.write("in/notes.txt", "Loose text.");
    let input = Input::new([scratch.path("in")]);
    let [local, spread] = both(&scratch, &input, &WriterOptions::new()).map(Result::unwrap);
    assert_eq!(ids(&spread.1), ["a"]);
    assert_eq!(spread.0, local.0);
}

#[test]
fn repeated_and_late_attempts_do_no_harm() {
    let scratch = Scratch::new();
    let (input, mut late) = (input(&scratch, 10, |row| row), Vec::new());
    let mut writer = Writer::create(scratch.path("db")).unwrap();
    let twice = |tasks: Messages| {
        late.extend(tasks.clone());
        let first = run_all(tasks.clone());
        run_all(tasks).and(first)
    };
    spread_input(&mut writer, &input, 3, twice, |_| {}).unwrap();
    let db = writer.commit().unwrap();
    assert!(late.iter().all(|task| run_task(task, |_| {}).is_err()));
    assert!(is_tidy(&scratch));
    assert_eq!(contents(&db), contents(&scratch.load(&scratch.path("in"), &WriterOptions::new())));
}

#[test]
fn results_that_are_missing_or_out_of_order_are_refused() {
    let scratch = Scratch::new();
    let input = input(&scratch, 10, |row| row);
    for spoil in
        [|results: &mut Messages| results.reverse(), |results: &mut _| drop(Vec::pop(results))]
    {
        let spoilt = |tasks| {
            let mut results = run_all(tasks)?;
            spoil(&mut results);
            Ok(results)
        };
        let mut writer = Writer::create(scratch.path("db")).unwrap();
        let error = spread_input(&mut writer, &input, 3, spoilt, |_| {}).unwrap_err();
        assert!(error.to_string().contains("in the order of the tasks"), "{error}");
        assert!(writer.commit().is_err());
    }
}

#[test]
fn workers_add_to_a_database_and_sync_follows_their_files() {
    let scratch =
        Scratch::indexed("{\"id\": 3, \"text\": \"old\"}\n{\"id\": 4, \"text\": \"old\"}");
    let input = input(&scratch, 2, |row| if row == 11 { 0 } else { row });
    let options = WriterOptions::new().duplicates(Duplicates::Skip);
    let mut writer = options.open(scratch.path("db")).unwrap();
    writer.delete("4").unwrap();
    spread_input(&mut writer, &input, 3, run_all, |_| {}).unwrap();
    assert_eq!(
        ids(&writer.commit().unwrap()).join(" "),
        "3 0 1 2 4 5 6 7 8 9 10 in/more/rows.jsonl:1"
    );

    // The last file's `0` was skipped, and takes the place of the one that goes.
    fs::remove_file(scratch.path("in/0.jsonl")).unwrap();
    scratch.run(&["sync", "db"]).ok();
    assert_eq!(scratch.open().get("0").unwrap().unwrap().text(), "row 11");
    assert_eq!(scratch.open().len(), 11);
}

#[test]
fn a_stopped_writer_leaves_the_database_as_it_was() {
    let scratch = Scratch::of_texts(&["otter"]);
    let options = WriterOptions::new().stop_when(|| true);
    let mut writer = options.open(scratch.path("db")).unwrap();
    writer.delete("A").unwrap();
    assert!(matches!(writer.commit(), Err(Error::Stopped)));
    assert_eq!(ids(&scratch.open()), ["A"]);
}

#[test]
fn ids_that_the_writer_was_given_before_are_checked_too() {
    let scratch = Scratch::new();
    let file = scratch.write("more.jsonl", r#"{"id": "d7", "text": "mink"}"#);
    let mut writer = WriterOptions::new().memory(1 << 16).create(scratch.path("db")).unwrap();
    for number in 0..2000 {
        writer
            .add(densetext::Document::new(format!("d{number}")).with_text("text", "otter"))
            .unwrap();
    }
    let run = |tasks: Vec<Vec<u8>>| tasks.iter().map(|it| run_task(it, |_| {})).collect();
    let error = spread_input(&mut writer, &Input::new([file]), 2, run, |_| {}).unwrap_err();
    assert!(
        matches!(error, Error::DuplicateId { first: Some(ref first), .. } if first.line == 8),
        "{error}"
    );
}
