//! A database that changes answers as a fresh build of its live documents would.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use densetext::{
    Database, Document, Duplicates, Error, Mode, Query, SearchOptions, Side, Writer, WriterOptions,
};
use fastrand::Rng;

use crate::agree;
use crate::generate::{self, MODES, pick};
use crate::oracle::{Doc, Oracle, Phrase, Question};
use crate::support::{Scratch, add, commit_apart, files, ids, layouts, record};

fn document(id: impl ToString, text: &str) -> Document {
    Document::new(id.to_string()).with_text("text", text)
}

/// Makes one random change, to the writer and to the list of live documents.
fn change(rng: &mut Rng, writer: &mut Writer, live: &mut Vec<Doc>) {
    match rng.u8(..24) {
        0 => writer.compact().unwrap(),
        1..10 => {
            for id in (0..*pick(rng, &[1, 10, 150])).map(|_| rng.u32(..400).to_string()) {
                let at = live.iter().position(|doc| doc.id == id);
                assert_eq!(writer.delete(&id).unwrap(), at.is_some(), "deleting {id}");
                live.retain(|doc| doc.id != id);
            }
        }
        _ => {
            let (count, sgml) = (*pick(rng, &[1, 5, 30, 200]), rng.bool());
            let doc = |_| {
                let id = rng.u32(..400).to_string();
                generate::doc(rng, &id, 60, sgml)
            };
            let docs: Vec<_> = (0..count).map(doc).collect();
            add(writer, &docs);
            for doc in docs {
                live.retain(|old| old.id != doc.id);
                live.push(doc);
            }
        }
    }
}

/// Returns the number of queries with hits, of 8.
fn check(rng: &mut Rng, db: &Database, live: &[Doc], case: &str) -> usize {
    let stored = db.documents().map(Result::unwrap).map(|d| (d.id().to_owned(), d.raw().to_vec()));
    let expected: Vec<_> = live.iter().map(|doc| (doc.id.clone(), doc.raw.clone())).collect();
    agree::same(&stored.collect::<Vec<_>>(), &expected, case);
    for id in (0..400).map(|id| id.to_string()) {
        let raw = db.get(&id).unwrap().map(|document| document.raw().to_vec());
        assert_eq!(raw.as_ref(), live.iter().find(|d| d.id == id).map(|d| &d.raw), "{id}, {case}");
    }
    let (oracle, stats) = (Oracle::new(live.to_vec()), db.stats().unwrap());
    assert_eq!(
        (stats.documents, stats.words),
        (live.len() as u64, oracle.words() as u64),
        "{case}"
    );
    let phrase = Question::new(generate::patterned(rng, &oracle, 1), *pick(rng, &MODES));
    agree::on_neighbours(db, &oracle, &phrase, case);
    agree::on_terms(db, &oracle, generate::pattern(rng, "otter"), *pick(rng, &MODES), case);
    (0..8).filter(|_| agree::on_a_random_query(rng, db, &oracle, case)).count()
}

#[test]
fn random_changes_agree_with_a_list_in_memory() {
    let (mut with_hits, mut fragmented) = (0, 0);
    for (seed, options) in (0..).zip(layouts()) {
        let (rng, scratch) = (&mut Rng::with_seed(seed), Scratch::new());
        let mut live = generate::docs(rng, 10, 60, false);
        let mut db = scratch.build(&live, &options);
        for step in 0..15 {
            let options =
                if rng.u8(..5) == 0 { pick(rng, &layouts()).clone() } else { WriterOptions::new() };
            let options = options.memory(*pick(rng, &[1 << 16, 1 << 16, 1 << 18, 1 << 26]));
            let mut writer = options.duplicates(Duplicates::Replace).open(db.path()).unwrap();
            let mut changed = live.clone();
            (0..rng.u8(1..4)).for_each(|_| change(rng, &mut writer, &mut changed));
            if rng.u8(..8) == 0 {
                drop(writer);
            } else {
                if rng.u8(..4) == 0 {
                    drop(writer.commit().unwrap())
                } else {
                    drop(commit_apart(writer))
                }
                live = changed;
            }
            db = if rng.bool() { db.reload() } else { Database::open(db.path()) }.unwrap();
            let stats = db.stats().unwrap();
            fragmented += usize::from(stats.segments > 2 && stats.deleted_documents > 0);
            with_hits += check(rng, &db, &live, &format!("seed {seed}, step {step}"));
        }
        assert!(Database::verify(db.path()).unwrap().faults.is_empty(), "seed {seed}");
    }
    assert!(with_hits > 400, "only {with_hits} of 720 queries have hits");
    assert!(fragmented > 20, "only {fragmented} of 90 states have segments and deletions");
}

#[test]
fn a_thousand_small_commits_leave_few_segments_and_few_files() {
    let (rng, scratch) = (&mut Rng::with_seed(0), Scratch::new());
    let docs = generate::docs(rng, 1000, 20, false);
    let mut db = scratch.build(&[], &WriterOptions::new());
    for doc in docs.chunks(1) {
        let mut writer = Writer::open(db.path()).unwrap();
        add(&mut writer, doc);
        db = writer.commit().unwrap();
    }
    assert!(db.stats().unwrap().segments <= 20, "{:?}", db.stats());
    assert!(files(db.path()).len() <= 25);
    check(rng, &db, &docs, "after 1000 commits");
}

#[test]
fn compacting_removes_deleted_text_from_the_disk() {
    let (id, word) = ("qzxjkvid", "wvkjxzqsecret");
    let kept: String = (0..20).map(|id| record(&id.to_string(), "river otter")).collect();
    let scratch = Scratch::indexed(kept + &record(id, &format!("river {word}")));
    // Vocabularies are prefix-coded, and may be stored backwards.
    let on_disk = |text: &str| {
        let forms = [text[1..].to_owned(), text[1..text.len() - 1].chars().rev().collect()];
        let holds = |bytes: &[u8], form: &String| memchr::memmem::find(bytes, form.as_bytes());
        let files = files(&scratch.path("db"));
        files.iter().any(|file| forms.iter().any(|form| holds(&file.1, form).is_some()))
    };
    assert!(on_disk(id) && on_disk(word));
    scratch.run(&["delete", "db", id]).ok();
    assert_eq!(scratch.hits(&[word]), "");
    scratch.run(&["compact", "db"]).ok();
    assert!(!on_disk(id) && !on_disk(word));
    let stats = scratch.open().stats().unwrap();
    assert_eq!((stats.documents, stats.deleted_documents, stats.terms), (20, 0, 2));
}

#[test]
fn the_binary_adds_replaces_and_deletes_all_or_nothing() {
    let scratch = Scratch::of_texts(&["otter", "heron"]);
    scratch.write("more", record("C", "otter") + &record("A", "mink"));
    scratch.run(&["add", "db", "more"]).fails(&["\"A\"", "more, line 5"]);
    scratch.run(&["delete", "db", "B", "nobody"]).fails(&["nobody"]);
    assert_eq!(ids(&scratch.open()), ["A", "B"]);
    scratch.run(&["add", "db", "more", "--replace"]).ok();
    assert_eq!(ids(&scratch.open()), ["B", "C", "A"]);
    assert_eq!([scratch.hits(&["otter"]), scratch.hits(&["mink"])], ["C", "A"]);
    scratch.run(&["delete", "db", "A", "B", "C"]).ok();
    scratch.run(&["compact", "db"]).ok();
    assert_eq!(scratch.hits(&["otter mink heron"]), "");
    scratch.run(&["verify", "db"]).ok();
}

#[test]
fn there_is_one_writer_at_a_time() {
    let scratch = Scratch::of_texts(&["otter"]);
    let path = scratch.path("db");
    let mut writer = Writer::open(&path).unwrap();
    writer.add(document("B", "otter")).unwrap();
    assert!(matches!(Writer::open(&path), Err(Error::Locked(_))));
    assert!(matches!(WriterOptions::new().overwrite(true).create(&path), Err(Error::Locked(_))));
    scratch.run(&["delete", "db", "A"]).fails(&["another writer"]);
    assert_eq!(scratch.hits(&["otter"]), "A");
    writer.commit().unwrap();
    scratch.run(&["delete", "db", "A"]).ok();
    assert_eq!(scratch.hits(&["otter"]), "B");
}

#[test]
fn readers_see_whole_commits_while_a_writer_commits_and_compacts() {
    let scratch = Scratch::new();
    let docs: Vec<_> = (0..20).map(|id| Doc::text(id, "river otter")).collect();
    let first = scratch.build(&docs, &WriterOptions::new());
    let (path, query) = (first.path(), Query::phrase("river otter").unwrap());
    let reads = AtomicUsize::new(0);
    std::thread::scope(|scope| {
        let writer = scope.spawn(|| {
            for step in (0..)
                .take_while(|&step| step < 60 || step < 5000 && reads.load(Ordering::Relaxed) < 60)
            {
                let mut writer = Writer::open(path).unwrap();
                assert!(writer.delete(&step.to_string()).unwrap());
                writer.add(document(step + 20, "river otter")).unwrap();
                if step % 3 == 0 {
                    writer.compact().unwrap();
                }
                writer.commit().unwrap();
            }
        });
        let mut reloaded = first.clone();
        while !writer.is_finished() {
            reloaded = reloaded.reload().unwrap();
            for db in [&Database::open(path).unwrap(), &reloaded] {
                assert_eq!(db.count(&query).unwrap().occurrences, 20);
                let ids: Vec<usize> = ids(db).iter().map(|id| id.parse().unwrap()).collect();
                assert_eq!(ids, Vec::from_iter(ids[0]..ids[0] + 20));
            }
            reads.fetch_add(1, Ordering::Relaxed);
        }
    });
    assert_eq!(ids(&first)[0], "0", "a snapshot outlives its files");
    assert_eq!(first.count(&query).unwrap().documents, 20);
}

#[test]
fn every_kind_of_query_stops_at_a_deadline_that_has_passed() {
    let (rng, scratch) = (&mut Rng::with_seed(0), Scratch::new());
    let db = scratch.build(&generate::docs(rng, 100, 30, false), &WriterOptions::new());
    let late = |query: Query| query.deadline(Instant::now());
    for text in ["otter", "\"the otter\"", "*e*", "otter -ha", "=\"->\"", "the NEAR/3 ha"] {
        let query = late(Query::parse(text).unwrap());
        let errors = [
            db.count(&query).err(),
            db.count_documents(&query).err(),
            db.search(&query, &SearchOptions::new()).err(),
            db.occurrences(&query, 0).and_then(Iterator::collect::<Result<Vec<_>, _>>).err(),
        ];
        assert!(errors.iter().all(|e| matches!(e, Some(Error::Deadline))), "{text}: {errors:?}");
    }
    let word = late(Question::new(Phrase::of_words("otter"), Mode::Folded).query());
    assert!(matches!(db.neighbours(&word, Side::After), Err(Error::Deadline)));
    assert!(matches!(db.terms(&word), Err(Error::Deadline)));
}

#[test]
fn an_id_is_not_renamed_past_the_limit_that_an_archive_holds_it_to() {
    let scratch = Scratch::new();
    let options = WriterOptions::new().duplicates(Duplicates::Rename);
    let mut writer = options.create(scratch.path("db")).unwrap();
    let [fits, too_long] = [16_382, 16_383].map(|len| "x".repeat(len));
    [&fits, &fits, &too_long].iter().for_each(|id| writer.add(document(id, "otter")).unwrap());
    assert!(matches!(writer.add(document(&too_long, "mink")), Err(Error::Malformed { .. })));
    assert!(ids(&writer.commit().unwrap()) == [fits.clone(), fits + "#2", too_long]);
}
