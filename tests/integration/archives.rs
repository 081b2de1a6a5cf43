//! A database through `archive` and `restore`.

use std::fs;
use std::io::{Read, Write};

use densetext::compress::{Code, Decoder, Options};
use densetext::{Database, Document, Error, ExportFormat, Query, WriterOptions};
use fastrand::Rng;

use crate::compress::compress;
use crate::support::{Scratch, data, files, json_lines, record};

fn documents(db: &Database) -> Vec<Document> {
    db.documents().map(Result::unwrap).collect()
}

/// Markup, JSON with stored values, control characters and bytes that are not UTF-8.
fn mixed(flags: &[&str]) -> Scratch {
    let scratch = Scratch::new();
    let otters = |n| record(&format!("AP-{n:03}"), &format!("<B>river</B> otter &amp; mink {n}"));
    scratch.write("in/a.trec", (95..105).map(otters).collect::<String>());
    let rows = [
        r#"{"id": 7, "title": "Sea otter", "text": "\u001f\u0010 ", "year": 1987, "tags": ["a"]}"#,
        r#"{"text": "", "_id": "x y", "title": "\n水獺", "year": null}"#,
        r#"{"id": "gone", "text": "river otter"}"#,
    ];
    scratch.write("in/b.jsonl", rows.join("\n"));
    scratch.write("more.trec", b"<DOC><DOCNO>K</DOCNO>K\xF6ln otter\x1f</DOC>");
    scratch.run(&[&["index", "db", "in"], flags].concat()).ok();
    scratch.run(&["add", "db", "more.trec"]).ok();
    scratch.run(&["delete", "db", "gone", "AP-097"]).ok();
    scratch
}

#[test]
fn a_restored_database_has_the_same_documents_settings_and_answers() {
    for flags in [&[][..], &["--compact"], &["--block-size", "7"]] {
        let scratch = mixed(flags);
        scratch.run(&["archive", "db", "db.dta"]).ok();
        scratch.run(&["restore", "db.dta", "back"]).ok();
        scratch.run(&["verify", "back"]).ok();
        let back = Database::open(scratch.path("back")).unwrap();
        assert_eq!(documents(&back), documents(&scratch.open()));
        assert_eq!(back.len(), 12);
        for query in ["otter", "\"river otter\"", "title:otter", "köln 水獺"] {
            let answer = |db| scratch.run(&["search", db, query, "-k", "20"]).text();
            assert_eq!(answer("back"), answer("db"));
        }
        // A compacted database is a fresh build in its layout, and so is a restored one.
        scratch.run(&["compact", "db"]).ok();
        let segments = |db| -> Vec<Vec<u8>> {
            let all = files(&scratch.path(db)).into_iter();
            all.filter(|file| file.0.ends_with(".segment")).map(|file| file.1).collect()
        };
        assert!(segments("back").len() == 1 && segments("back") == segments("db"), "{flags:?}");
    }
}

#[test]
fn a_restored_database_goes_on_following_its_files() {
    let scratch = mixed(&[]);
    let archive = scratch.run(&["archive", "db", "-", "--code", "eg1"]).ok().stdout;
    scratch.pipe(&archive, &["restore", "-", "back"]).ok();
    scratch.write("in/b.jsonl", r#"{"id": "new", "text": "stoat"}"#);
    let synced = ["db", "back"].map(|db| {
        scratch.run(&["sync", db]).ok();
        documents(&Database::open(scratch.path(db)).unwrap())
    });
    assert!(synced[0] == synced[1] && synced[1].len() == 11);
}

#[test]
fn nothing_is_overwritten_unasked_or_for_a_bad_archive() {
    let scratch = mixed(&[]);
    scratch.run(&["archive", "db", "db.dta"]).ok();
    let (archive, before) = (fs::read(scratch.path("db.dta")).unwrap(), documents(&scratch.open()));
    scratch.run(&["archive", "db", "db.dta"]).fails(&["already exists", "--force"]);
    scratch.run(&["archive", "db", "db.dta", "--force", "--alpha", "0"]).fails(&["alpha"]);
    scratch.run(&["archive", "db", "db/densetext.manifest", "--force"]).fails(&["inside"]);
    assert!(fs::read(scratch.path("db.dta")).unwrap() == archive);

    scratch.run(&["restore", "db.dta", "db"]).fails(&["already holds"]);
    let mut changed = archive.clone();
    changed[archive.len() / 2] ^= 4;
    let bad = [
        (changed, "checksum"),
        (archive[..archive.len() - 1].to_vec(), "cut short"),
        (archive.repeat(2), "follows its last document"),
        (b"otter".to_vec(), "not compressed by densetext"),
        (compress(b"otter", &Options::default()), "not of a database"),
        (compress(b"densetext archive 3\n", &Options::default()), "upgrade"),
    ];
    for (bytes, mention) in bad {
        scratch.write("bad.dta", bytes);
        for db in ["db", "new"] {
            scratch.run(&["restore", "bad.dta", db, "--force"]).fails(&["bad.dta", mention]);
        }
        assert!(documents(&scratch.open()) == before && !scratch.path("new").exists());
    }
}

#[test]
fn an_empty_database_comes_back() {
    let (scratch, mut archive) = (Scratch::new(), Vec::new());
    scratch.build(&[], &WriterOptions::new()).archive(&mut archive).unwrap();
    let writer = WriterOptions::new().restore(archive.as_slice(), scratch.path("back")).unwrap();
    assert_eq!(writer.commit().unwrap().len(), 0);
}

/// Changes a byte of an archive's text, or cuts, drops, copies or swaps its pieces.
fn damage(plain: &[u8], random: &mut Rng) -> Vec<u8> {
    let mut pieces: Vec<_> = plain.split(|&byte| byte == 0x1F).map(<[u8]>::to_vec).collect();
    for _ in 0..random.usize(1..3) {
        let (one, other) = (random.usize(..pieces.len()), random.usize(..pieces.len()));
        let at = random.usize(..=pieces[one].len());
        let byte = random.choice(*b"\x1f\x10\n<>&/\"[{+09a\xFF").unwrap();
        match random.u8(..8) {
            0 => drop(pieces.remove(one)),
            1 => pieces.swap(one, other),
            2 => pieces[one] = pieces[other].clone(),
            3 => pieces[one].truncate(at),
            4 | 5 => pieces[one].insert(at, byte),
            _ => pieces[one].get_mut(at).into_iter().for_each(|old| *old = byte),
        }
    }
    pieces.join(&0x1F)
}

/// The checksums are right, so the changes reach the reader of records.
#[test]
fn forged_records_are_an_error_or_a_sound_database() {
    let (scratch, mut archive, mut plain) = (mixed(&[]), Vec::new(), Vec::new());
    scratch.open().archive(&mut archive).unwrap();
    Decoder::new(archive.as_slice()).read_to_end(&mut plain).unwrap();
    let (mut random, mut outcomes) = (Rng::with_seed(90), [0, 0]);
    let replaced = |old: &[u8], new: &[u8]| {
        let at = plain.windows(old.len()).position(|window| window == old).unwrap();
        [&plain[..at], new, &plain[at + old.len()..]].concat()
    };
    let no_json = [replaced(b"\x1f1987", b"\x1f19x7"), replaced(b"\x1f7\x1f", b"\x1fseven\x1f")];
    for forged in no_json.into_iter().chain((0..300).map(|_| damage(&plain, &mut random))) {
        let case = forged.escape_ascii();
        let archive = compress(&forged, &Options::new(Code::Detdc));
        let options = WriterOptions::new().overwrite(true);
        let restored = options.restore(archive.as_slice(), scratch.path("back"));
        outcomes[usize::from(restored.is_ok())] += 1;
        let db = match restored {
            Ok(writer) => writer.commit().unwrap(),
            Err(Error::Archive(_)) => continue,
            Err(error) => panic!("{error}: {case}"),
        };
        let faults = Database::verify(db.path()).unwrap().faults;
        assert!(faults.is_empty(), "{faults:?}: {case}");
        assert!(db.count(&Query::parse("otter").unwrap()).unwrap().documents > 5, "{case}");
        let mut lines = Vec::new();
        db.export(ExportFormat::Original, &mut lines).unwrap();
        documents(&db)
            .iter()
            .for_each(|document| writeln!(lines, "{}", document.to_json()).unwrap());
        assert_eq!(json_lines(&lines).len() as u64, 2 * db.len(), "{case}");
    }
    assert!(outcomes[0] > 50 && outcomes[1] > 50, "{outcomes:?}");
}

#[test]
#[ignore = "needs DENSETEXT_DATA"]
fn a_real_collection_comes_back_from_several_frames_through_several_drafts() {
    let path = data("cacm/docs.trec");
    let (scratch, mut archive) = (Scratch::new(), Vec::new());
    let db = scratch.load(&path, &WriterOptions::new());
    db.archive_with(&mut archive, &Options::new(Code::Eg2).frame_size(700_000)).unwrap();
    let options = WriterOptions::new().memory(4 << 20);
    let back = options.restore(archive.as_slice(), scratch.path("back")).unwrap().commit().unwrap();
    assert!(documents(&back) == documents(&db));
    let (stats, old) = (back.stats().unwrap(), db.stats().unwrap());
    assert!(stats.segments == 1 && stats.input_bytes == old.input_bytes);
    assert!((archive.len() as u64) < old.input_bytes / 4);
}
