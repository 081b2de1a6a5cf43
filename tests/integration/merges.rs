//! A segment is bounded by its vocabulary, and a merge gives what a fresh build would.

use std::fs;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use densetext::{Database, Document, Error, ExportFormat, Query, Writer, WriterOptions};
use fastrand::Rng;

use crate::generate::{self, pick};
use crate::support::{Scratch, commit_apart, files, layout, layouts, segments};

const PAGE: usize = 4096;

/// A document with some of several fields, in any order.
fn document(rng: &mut Rng, number: usize) -> Document {
    let mut document = Document::new(format!("{}-{number}", rng.u32(..1000)));
    for _ in 0..rng.u8(..4) {
        let name = format!("field{}", generate::skewed(rng, 40));
        document = match rng.u8(..4) {
            0 => document.with_value(name, rng.u32(..50)),
            _ => {
                let limit = *pick(rng, &[3, 60, 600]);
                document.with_text(
                    name,
                    format!("{} w{}", generate::text(rng, limit, false), rng.u32(..300)),
                )
            }
        };
    }
    document
}

fn documents(seed: u64, count: usize) -> Vec<Document> {
    let rng = &mut Rng::with_seed(seed);
    (0..count).map(|number| document(rng, number)).collect()
}

fn writer_of(scratch: &Scratch, documents: &[Document], options: &WriterOptions) -> Writer {
    let mut writer = options.clone().overwrite(true).create(scratch.path("db")).unwrap();
    documents.iter().for_each(|document| writer.add(document.clone()).unwrap());
    writer
}

fn build(scratch: &Scratch, documents: &[Document], options: &WriterOptions) -> Database {
    writer_of(scratch, documents, options).commit().unwrap()
}

fn compact(db: &Database, options: &WriterOptions) -> Database {
    let mut writer = options.open(db.path()).unwrap();
    writer.compact().unwrap();
    writer.commit().unwrap()
}

fn assert_holds(db: &Database, documents: &[Document]) {
    assert!(db.documents().map(Result::unwrap).eq(documents.iter().cloned()));
    let faults = Database::verify(db.path()).unwrap().faults;
    assert!(faults.is_empty(), "{faults:?}");
}

#[test]
fn a_build_through_drafts_has_the_bytes_of_one_in_memory() {
    let scratch = Scratch::new();
    for (seed, options) in (0..).zip(layouts()) {
        let documents = documents(seed, 1500);
        let whole = segments(&build(&scratch, &documents, &options));
        let db = build(&scratch, &documents, &options.memory(1 << 18));
        assert!(whole.len() == 1 && segments(&db) == whole, "seed {seed}");
        assert_holds(&db, &documents);
    }
}

#[test]
fn compacting_any_layouts_gives_the_bytes_of_a_fresh_build_of_the_live_documents() {
    let (scratch, fresh) = (Scratch::new(), Scratch::new());
    for (seed, options) in (0..).zip(layouts()) {
        let (rng, mut live) = (&mut Rng::with_seed(seed), documents(seed, 1200));
        let mut db = build(&scratch, &[], &options);
        for some in live.chunks(250) {
            let mut writer = pick(rng, &layouts()).open(db.path()).unwrap();
            some.iter().for_each(|document| writer.add(document.clone()).unwrap());
            db = commit_apart(writer);
        }
        let (mut writer, rarity) = (Writer::open(db.path()).unwrap(), *pick(rng, &[2, 10, 200]));
        live.retain(|document| rng.u32(..rarity) > 0 || !writer.delete(document.id()).unwrap());
        assert_eq!(commit_apart(writer).stats().unwrap().segments, 5);
        let db = compact(&db, &options);
        assert!(segments(&db) == segments(&build(&fresh, &live, &options)), "seed {seed}");
    }
}

#[test]
fn a_list_that_is_too_long_to_sort_in_memory_is_right() {
    let (scratch, rng) = (Scratch::new(), &mut Rng::with_seed(1));
    // One document has more occurrences than are read at a time.
    let lens =
        Vec::from_iter((0..3000).map(|at| if at == 700 { 100_000 } else { rng.usize(..700) }));
    let document = |(at, &len): (usize, &usize)| {
        let text = "a ".repeat(len) + &"b ".repeat(if at % 50 == 0 { 9000 } else { 0 });
        Document::new(at.to_string()).with_text("text", text)
    };
    let documents = Vec::from_iter(lens.iter().enumerate().map(document));
    for options in [layout(false, 2), layout(true, 4096)] {
        let db = build(&scratch, &documents, &options.memory(4 << 20));
        let count = db.count(&Query::words("a").unwrap()).unwrap();
        assert!(count.occurrences > 1 << 20 && db.stats().unwrap().segments == 1);
        assert_eq!(count.occurrences, lens.iter().sum::<usize>() as u64);
        assert_holds(&db, &documents);
    }
}

#[test]
fn a_vocabulary_that_keeps_growing_ends_a_segment_as_the_memory_decides() {
    let scratch = Scratch::new();
    let line =
        |at: u32| Document::new(at.to_string()).with_text("text", format!("GET {at:x}y{at}"));
    let lines = Vec::from_iter((0..20_000).map(line));
    let memory = |bytes: u64| WriterOptions::new().memory(bytes);
    let count = |db: &Database| db.stats().unwrap().segments;
    let db = build(&scratch, &lines, &memory(1 << 19));
    let built = count(&db);
    assert!((3..6).contains(&built), "{built}");

    // Full segments are never rewritten for an addition.
    let mut writer = Writer::open(db.path()).unwrap();
    (20_000..40_000).for_each(|at| writer.add(line(at)).unwrap());
    let (before, added) = (files(db.path()), writer.commit().unwrap());
    let kept =
        files(db.path()).into_iter().filter(|it| it.0.ends_with("segment") && before.contains(it));
    assert!(kept.count() as u64 >= built - 1 && count(&added) <= 2 * built);

    assert_eq!(count(&compact(&db, &memory(1 << 24))), 1);
    let divided = compact(&db, &memory(1 << 19));
    assert!((2 * built - 2..=2 * built).contains(&count(&divided)));
    assert_holds(&divided, &Vec::from_iter((0..40_000).map(line)));
}

#[test]
fn additions_go_on_merging_far_past_the_memory_budget() {
    let (scratch, documents) = (Scratch::new(), documents(2, 6400));
    let mut db = build(&scratch, &[], &WriterOptions::new().memory(1 << 18));
    for some in documents.chunks(100) {
        let mut writer = Writer::open(db.path()).unwrap();
        some.iter().for_each(|document| writer.add(document.clone()).unwrap());
        db = writer.commit().unwrap();
    }
    let sizes = Vec::from_iter(segments(&db).iter().map(Vec::len));
    assert!(sizes.len() <= 9 && sizes[0] > 1 << 18, "{sizes:?}");
    assert_holds(&db, &documents);
}

#[test]
fn a_merge_tells_how_far_it_is_and_can_be_stopped_at_any_point() {
    let (scratch, documents) = (Scratch::new(), documents(3, 1500));
    let shares = Arc::new(Mutex::new(Vec::new()));
    let (mut writer, seen) =
        (writer_of(&scratch, &documents, &WriterOptions::new().memory(1 << 18)), shares.clone());
    writer.on_merge(move |share| seen.lock().unwrap().push(share));
    let (db, shares) = (writer.commit().unwrap(), shares.lock().unwrap());
    assert!(
        shares.len() > 100
            && shares.is_sorted()
            && shares[0] < 0.05
            && shares[shares.len() - 1] == 1.0
    );

    let before = files(db.path());
    for point in [0.05, 0.3, 0.7] {
        let is_past = Arc::new(AtomicBool::new(false));
        let asked = is_past.clone();
        let mut writer =
            WriterOptions::new().stop_when(move || asked.load(Relaxed)).open(db.path()).unwrap();
        writer.on_merge(move |share| is_past.store(share > point, Relaxed));
        assert!(matches!(writer.compact(), Err(Error::Stopped)));
        drop(writer);
        assert!(files(db.path()) == before);
    }
}

/// The path and the bytes of a database's only segment.
fn only_segment(db: &Database) -> (std::path::PathBuf, Vec<u8>) {
    let (name, bytes) =
        files(db.path()).into_iter().find(|file| file.0.ends_with("segment")).unwrap();
    (db.path().join(name), bytes)
}

#[test]
fn a_segment_whose_end_is_cut_off_or_damaged_is_rescued_whole() {
    let scratch = Scratch::new();
    // The second has next to no index after its documents.
    let uniform =
        (0..300).map(|at| Document::new(at.to_string()).with_text("text", "otter ".repeat(400)));
    for (documents, compact) in [(documents(4, 3000), false), (uniform.collect(), true)] {
        let db = build(&scratch, &documents, &WriterOptions::new().compact(compact));
        let mut writer = Writer::open(db.path()).unwrap();
        writer.delete(documents[5].id()).unwrap();
        let (path, sound) = only_segment(&writer.commit().unwrap());
        drop(db);
        let expected = scratch.run(&["export", "db"]).ok().stdout;
        let last_page = sound.len() - PAGE;
        let mut cases = Vec::from([last_page, sound.len() - 1].map(|len| sound[..len].to_vec()));
        cases.push([&sound[..last_page], &[0; PAGE]].concat());
        // These are in the footer, and in the checksum of the first page of text.
        let footer =
            u32::from_le_bytes(sound[sound.len() - 8..][..4].try_into().unwrap()) as usize + 8;
        let table = 4 * (sound.len() - footer).div_ceil(PAGE + 4);
        for back in [1, footer / 2, footer + table] {
            cases.push(sound.clone());
            cases.last_mut().unwrap()[sound.len() - back] ^= 1;
        }
        for (case, bytes) in cases.iter().enumerate() {
            fs::write(&path, bytes).unwrap();
            let rescue = scratch.run(&["export", "db", "--skip-bad"]);
            assert!(rescue.stdout == expected && rescue.stderr.contains(".segment"), "case {case}");
            let found = Database::verify(scratch.path("db")).unwrap();
            assert_eq!(
                (found.faults.len(), found.intact_documents + 1),
                (1, documents.len() as u64)
            );
        }
        fs::remove_file(scratch.path("db/densetext.manifest")).unwrap();
        let mut ids = Vec::new();
        Database::rescue(scratch.path("db"), ExportFormat::Ids, &mut ids, |_| {}).unwrap();
        assert_eq!(ids.iter().filter(|&&byte| byte == b'\n').count(), documents.len());
    }
}

#[test]
fn compacting_mends_damage_to_any_page_once_the_lost_documents_are_deleted() {
    let (scratch, documents) = (Scratch::new(), documents(5, 2500));
    let db = build(&scratch, &documents, &layout(false, 16));
    let (sound, (segment, bytes), mut mended) = (files(db.path()), only_segment(&db), 0);
    drop(db);
    for at in (PAGE..bytes.len() - 2 * PAGE).step_by(5 * PAGE) {
        fs::remove_dir_all(scratch.path("db")).unwrap();
        sound.iter().for_each(|(name, bytes)| _ = scratch.write(&format!("db/{name}"), bytes));
        fs::write(&segment, [&bytes[..at], &[!bytes[at]], &bytes[at + 1..]].concat()).unwrap();
        let found = Database::verify(scratch.path("db")).unwrap();
        let mut writer = Writer::open(scratch.path("db")).unwrap();
        // Deleting needs the ids and the lengths, and a merge the numbers of the input files.
        let needed = ["ids", "documents.lengths", "documents.sources"];
        if needed.iter().any(|name| found.faults[0].to_string().contains(name)) {
            continue;
        }
        found.damaged_documents.iter().for_each(|id| assert!(writer.delete(id).unwrap()));
        writer.compact().unwrap();
        let live =
            documents.iter().filter(|it| !found.damaged_documents.iter().any(|id| id == it.id()));
        assert_holds(&writer.commit().unwrap(), &Vec::from_iter(live.cloned()));
        mended += 1;
    }
    assert!(mended > 10, "{mended}");
}
