//! Files as a later release might write them: refused as too new, or read where the format pages
//! leave room. None is taken for damage.

use std::fs;
use std::io::{ErrorKind, Read};

use densetext::compress::{Backend, Code, Decoder, Options, Scanner};
use densetext::{Database, Error, Query, WriterOptions};

use crate::compress::{compress, forge};
use crate::support::{Scratch, files};

/// Changes the manifest, and gives it its checksum again.
fn edit_manifest(scratch: &Scratch, edit: impl FnOnce(&mut Vec<u8>)) {
    let path = scratch.path("db/densetext.manifest");
    let mut manifest = fs::read(&path).unwrap();
    manifest.truncate(manifest.len() - 4);
    edit(&mut manifest);
    manifest.extend(crc32fast::hash(&manifest).to_le_bytes());
    fs::write(&path, manifest).unwrap();
}

/// Replaces the sources file, and its size and checksum in the manifest.
pub fn edit_sources(scratch: &Scratch, edit: impl FnOnce(&str) -> String) {
    let dir = scratch.path("db");
    let (name, old) = files(&dir).into_iter().find(|file| file.0.ends_with(".sources")).unwrap();
    let new = edit(str::from_utf8(&old).unwrap());
    fs::write(dir.join(name), &new).unwrap();
    let [old, new] = [&old, new.as_bytes()].map(|bytes| {
        [&(bytes.len() as u64).to_le_bytes()[..], &crc32fast::hash(bytes).to_le_bytes()].concat()
    });
    edit_manifest(scratch, |manifest| {
        let at = manifest.windows(old.len()).position(|bytes| bytes == old).unwrap();
        manifest[at..][..new.len()].copy_from_slice(&new);
    });
}

#[test]
fn a_later_format_or_later_word_rules_ask_for_an_upgrade_and_are_left_alone() {
    for (at, mention) in [(8, "format version 99"), (12, "word rules version 99")] {
        let scratch = Scratch::of_texts(&["otter"]);
        edit_manifest(&scratch, |manifest| {
            manifest[at] = 99;
            if at == 8 {
                manifest.splice(12.., *b"whatever that version keeps here");
            }
        });
        let before = files(&scratch.path("db"));
        for args in [
            &["search", "db", "otter"][..],
            &["verify", "db"],
            &["export", "db", "--skip-bad"],
            &["add", "db", "input"],
            &["compact", "db"],
        ] {
            scratch.run(args).fails(&[mention, "upgrade"]);
        }
        let opened = Database::open(scratch.path("db"));
        assert!(matches!(opened, Err(Error::TooNew { found: 99, supported: 1..=2, .. })));
        assert!(files(&scratch.path("db")) == before);
    }
}

#[test]
fn versions_below_the_oldest_are_refused() {
    for (at, mention) in [(8, "format version 0"), (12, "word rules version 0")] {
        let scratch = Scratch::of_texts(&["otter"]);
        edit_manifest(&scratch, |manifest| manifest[at] = 0);
        scratch.run(&["search", "db", "otter"]).fails(&[mention, "the oldest is 1"]);
    }
    let scratch = Scratch::of_texts(&["otter"]);
    edit_sources(&scratch, |json| json.replace(r#""version":2"#, r#""version":0"#));
    scratch.run(&["sync", "db"]).fails(&["sources version 0"]);
}

#[test]
fn unknown_word_rules_stop_a_restore_and_a_scan_but_not_decompression() {
    let (scratch, mut archive, mut plain) = (Scratch::of_texts(&["otter"]), Vec::new(), Vec::new());
    Database::open(scratch.path("db")).unwrap().archive(&mut archive).unwrap();
    Decoder::new(archive.as_slice()).read_to_end(&mut plain).unwrap();
    let key = br#""word_rules":"#;
    let at = plain.windows(key.len()).position(|it| it == key).unwrap() + key.len();
    let text = "an otter and a mink\n".repeat(500);
    let scanner = Scanner::new(&[Query::parse("otter").unwrap()]).unwrap();
    for (version, kind) in [(0, ErrorKind::InvalidData), (9, ErrorKind::Unsupported)] {
        plain[at] = b'0' + version;
        let archive = compress(&plain, &Options::default());
        let restored = WriterOptions::new().restore(archive.as_slice(), scratch.path("back"));
        assert!(matches!(restored, Err(Error::Archive(error)) if error.kind() == kind));

        let mut packets = forge::packets(&compress(text.as_bytes(), &Options::default()));
        let frame = &mut packets.iter_mut().find(|packet| packet.kind == b'M').unwrap().payload;
        frame[1] = version;
        let stream = forge::seal(&packets);
        assert_eq!(scanner.count(stream.as_slice()).unwrap_err().kind(), kind);
        assert_eq!(std::io::read_to_string(Decoder::new(stream.as_slice())).unwrap(), text);
    }
}

#[test]
fn what_is_added_within_a_version_is_passed_over() {
    let scratch = Scratch::of_texts(&["otter"]);
    edit_sources(&scratch, |json| json.replacen('{', r#"{"hint":[],"#, 1));
    edit_manifest(&scratch, |manifest| manifest.extend(b"a hint"));
    let stranger = scratch.write("db/00000009.hints", "a hint");
    scratch.run(&["verify", "db"]).ok();
    scratch.write("input", r#"{"id": "B", "text": "an otter"}"#);
    scratch.run(&["sync", "db"]).ok();
    assert!(scratch.hits(&["otter"]) == "B" && stranger.exists());
}

#[test]
fn later_sources_stop_the_reading_of_files_and_nothing_else() {
    let scratch = Scratch::of_texts(&["otter", "an otter"]);
    let later = r#"{"roots": "in a new form", "version": 3}"#;
    edit_sources(&scratch, |_| later.to_owned());
    for args in [&["sync", "db"][..], &["add", "db", "input"]] {
        scratch.run(args).fails(&["sources version 3", "upgrade"]);
    }
    for args in [&["delete", "db", "A"][..], &["compact", "db"], &["archive", "db", "db.dta"]] {
        scratch.run(args).ok();
    }
    assert_eq!(scratch.hits(&["otter"]), "B");
    assert!(files(&scratch.path("db")).iter().any(|file| file.1 == later.as_bytes()));
    scratch.run(&["restore", "db.dta", "back"]).fails(&["version 3", "upgrade"]);
}

#[test]
fn a_later_archive_asks_for_an_upgrade() {
    let (scratch, archive) =
        (Scratch::new(), compress(b"densetext archive 3\n", &Options::default()));
    let restored = WriterOptions::new().restore(archive.as_slice(), scratch.path("db"));
    assert!(
        matches!(restored, Err(Error::Archive(error)) if error.kind() == ErrorKind::Unsupported)
    );
}

#[test]
fn a_later_container_code_setting_back_end_or_policy_asks_for_an_upgrade() {
    let text: String = (0..3000).map(|n| format!("otter w{} ", n * n % 41)).collect();
    let edited = |options: Options, kind: u8, edit: fn(&mut Vec<u8>)| {
        let mut packets = forge::packets(&compress(text.as_bytes(), &options));
        edit(&mut packets.iter_mut().find(|packet| packet.kind == kind).unwrap().payload);
        forge::seal(&packets)
    };
    let behind_etdc = Options::new(Code::Etdc).backend(Backend::Xz);
    let scanner = Scanner::new(&[Query::parse("otter").unwrap()]).unwrap();
    for (stream, mention) in [
        (b"\x89DTZ\x02 and whatever follows".to_vec(), "version 2"),
        (edited(Options::new(Code::Scdc), b'H', |header| header[1] = b'x'), "xcdc"),
        (edited(Options::new(Code::Scdc), b'H', |header| header.push(7)), "settings"),
        (edited(Options::new(Code::Dletdc), b'H', |header| header.push(7)), "settings"),
        (edited(Options::new(Code::Eg2), b'B', |block| block[0] = 3), "policy 3"),
        // The back end follows a short string of lengths.
        (
            edited(behind_etdc, b'B', |block| {
                let at = 1 + usize::from(block[0]);
                block[at] = 5
            }),
            "back end 5",
        ),
    ] {
        let decoded = Decoder::new(stream.as_slice()).read_to_end(&mut Vec::new());
        for error in [decoded.unwrap_err(), scanner.count(stream.as_slice()).unwrap_err()] {
            let message = error.to_string();
            assert_eq!(error.kind(), ErrorKind::Unsupported, "{message}");
            assert!(message.contains(mention) && message.contains("upgrade"), "{message}");
        }
    }
}
