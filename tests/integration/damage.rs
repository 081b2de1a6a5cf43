//! A damaged database gives errors or right answers, and `verify` finds the damage.

use std::collections::HashSet;
use std::fmt::Debug;
use std::fs;
use std::io::{Seek, SeekFrom, Write};
use std::path::Path;

use densetext::{
    Database, Error, ExportFormat, Input, Mode, Query, SearchOptions, Side, WriterOptions,
};
use fastrand::Rng;
use serde_json::json;

use crate::generate;
use crate::support::{Scratch, files, ids, json_lines, record};

#[path = "../../fuzz/src/forge.rs"]
mod forge;
#[path = "../../fuzz/src/sample.rs"]
mod sample;

const PAGE: usize = 4096;
const MANIFEST: &str = "densetext.manifest";
const DELETED: [&str; 3] = ["s0-1", "j0-2", "j2-0"];

/// A database of three segments, and what it answers while it is sound.
struct Subject {
    scratch: Scratch,
    /// All but the lock, which is empty.
    files: Vec<(String, Vec<u8>)>,
    ids: Vec<String>,
    answers: Vec<Answer>,
    export: Vec<u8>,
}

/// What a read gave before it ended, and whether it ended well.
struct Answer {
    read: String,
    bytes: Vec<u8>,
    is_whole: bool,
}

impl Subject {
    /// The first segment has `pairs` SGML documents and as many in JSON.
    fn new(compact: bool, pairs: usize) -> Subject {
        let (scratch, rng) = (Scratch::new(), &mut Rng::with_seed(1));
        let options = WriterOptions::new().compact(compact);
        let options = options.block_size(if compact { 4096 } else { 32 });
        let path = scratch.path("db");
        options.create(&path).unwrap().commit().unwrap();
        for (segment, pairs) in [pairs, 4, 4].into_iter().enumerate() {
            // Enough text that the segments are not merged, in few words.
            let mut sgml = record(&format!("pad{segment}"), &("pad".repeat(40) + " ").repeat(280));
            let mut lines = String::new();
            for n in 0..pairs {
                let mut text = |sgml| format!("{} w{}", generate::text(rng, 60, sgml), rng.u16(..));
                sgml += &record(&format!("s{segment}-{n}"), &text(true));
                let id = format!("j{segment}-{n}");
                let line = json!({"id": id, "title": "red fox", "text": text(false), "year": n});
                lines += &format!("{line}\n");
            }
            let inputs = [("trec", sgml), ("jsonl", lines)]
                .map(|(kind, content)| scratch.write(&format!("{segment}.{kind}"), content));
            let mut writer = options.open(&path).unwrap();
            writer.add_input(&Input::new(inputs), |_| {}).unwrap();
            writer.commit().unwrap();
        }
        let mut writer = options.open(&path).unwrap();
        assert!(DELETED.iter().all(|id| writer.delete(id).unwrap()));
        let db = writer.commit().unwrap();

        let files: Vec<_> = files(&path).into_iter().filter(|file| !file.1.is_empty()).collect();
        let count = |kind| files.iter().filter(|file| file.0.ends_with(kind)).count();
        assert_eq!(["segment", "deletions", "sources"].map(count), [3, 2, 1]);
        let (ids, mut export) = (ids(&db), Vec::new());
        db.export(ExportFormat::Contents, &mut export).unwrap();
        let answers = answers(&db, &ids);
        assert!(answers.iter().all(|answer| answer.is_whole));
        Subject { scratch, files, ids, answers, export }
    }

    /// Checks the database while one byte of it is wrong.
    fn with_flip<T>(&self, name: &str, at: usize, mask: u8, check: impl FnOnce(&str) -> T) -> T {
        let byte = self.files.iter().find(|file| file.0 == name).unwrap().1[at];
        let path = self.scratch.path("db").join(name);
        let mut file = fs::File::options().write(true).open(path).unwrap();
        let mut put = |byte| {
            file.seek(SeekFrom::Start(at as u64)).and_then(|_| file.write_all(&[byte])).unwrap()
        };
        put(byte ^ mask);
        let result = check(&format!("{name} with byte {at} ^ {mask}"));
        put(byte);
        result
    }

    /// Checks all that must hold when the file `name` is damaged. Tells whether only text was.
    fn check(&self, name: &str, case: &str) -> bool {
        let path = self.scratch.path("db");
        let db = Database::open(&path);
        for (got, sound) in db.iter().flat_map(|db| answers(db, &self.ids)).zip(&self.answers) {
            let is_right = match got.is_whole {
                true => got.bytes == sound.bytes,
                false => sound.bytes.starts_with(&got.bytes),
            };
            assert!(is_right, "{case}: {} is wrong", got.read);
        }

        let found = Database::verify(&path).unwrap();
        let faults: Vec<_> = found.faults.iter().map(Error::to_string).collect();
        let named = if name == MANIFEST { "manifest" } else { name };
        assert!(faults.iter().any(|fault| fault.contains(named)), "{case}: {faults:?}");

        let mut rescued = Vec::new();
        Database::rescue(&path, ExportFormat::Contents, &mut rescued, |_| {}).unwrap();
        // There can be more, since this format needs no fields.
        assert!(lines(&rescued).count() as u64 >= found.intact_documents, "{case}");
        let may_revive = faults.iter().any(|fault| fault.contains("deleted documents come back"));
        let is_revived = |line: &[u8]| {
            may_revive && DELETED.iter().any(|id| line.starts_with(line_start(id).as_bytes()))
        };
        let rescued: Vec<_> = lines(&rescued).filter(|line| !is_revived(line)).collect();
        let mut sound = lines(&self.export);
        assert!(rescued.iter().all(|line| sound.any(|sound| sound == *line)), "{case}");
        assert!(name.ends_with("segment") || rescued.len() == self.ids.len(), "{case}");

        let is_text = faults.iter().all(|fault| fault.contains("(text)"));
        if is_text {
            let db = db.unwrap();
            let lost: Vec<_> = self.ids.iter().filter(|id| db.get(id).is_err()).cloned().collect();
            assert_eq!(found.damaged_documents, lost, "{case}");
            assert!((1..self.ids.len() / 4).contains(&lost.len()), "{case}: {}", lost.len());
            assert_eq!(rescued.len() + lost.len(), self.ids.len(), "{case}");
        }
        is_text
    }
}

fn lines(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::str::from_utf8(bytes).unwrap().lines().map(str::as_bytes)
}

fn line_start(id: &str) -> String {
    format!("{{\"id\":\"{id}\",")
}

/// Every kind of read.
fn answers(db: &Database, ids: &[String]) -> Vec<Answer> {
    fn show<T: Debug>(value: densetext::Result<T>, out: &mut Vec<u8>) -> densetext::Result<()> {
        value.map(|value| write!(out, "{value:?}").unwrap())
    }
    let mut answers = Vec::new();
    let mut ask = |read: String, run: &dyn Fn(&mut Vec<u8>) -> densetext::Result<()>| {
        let mut bytes = Vec::new();
        let result = run(&mut bytes);
        assert!(matches!(result, Ok(()) | Err(Error::Damaged { .. })), "{read}: {result:?}");
        answers.push(Answer { read, bytes, is_whole: result.is_ok() });
    };
    let parse = |text| Query::parse(text).unwrap();
    let queries = ["oak", "\"river otter\"", "+text:sea +cafe -fish", "w12*"].map(parse);
    for query in queries.iter().chain([&parse("Straße").mode(Mode::Exact)]) {
        let (text, options) = (query.as_str(), SearchOptions::new().k(5));
        ask(format!("search {text}"), &|out| show(db.search(query, &options), out));
        ask(format!("count {text}"), &|out| show(db.count(query), out));
        ask(format!("documents {text}"), &|out| show(db.count_documents(query), out));
        ask(format!("occurrences {text}"), &|out| {
            db.occurrences(query, 10)?.take(50).try_for_each(|found| show(found, out))
        });
    }
    ask("neighbours".into(), &|out| show(db.neighbours(&queries[0], Side::After), out));
    ask("terms".into(), &|out| show(db.terms(&parse("*7*")), out));
    ask("suggest".into(), &|out| show(db.suggest(&parse("ottter")), out));
    let some_ids = ids.iter().skip(1).step_by(ids.len() / 12).map(String::as_str);
    for id in some_ids.chain(DELETED) {
        let json = || db.get(id).map(|found| found.map(|document| document.to_json()));
        ask(format!("get {id}"), &|out| show(json(), out));
        ask(format!("a range of {id}"), &|out| show(db.get_range(id, 5..60), out));
    }
    for format in [ExportFormat::Original, ExportFormat::Contents, ExportFormat::Ids] {
        ask(format!("export {format:?}"), &|out| db.export(format, out));
    }
    answers
}

#[test]
fn a_flip_in_a_small_file_or_a_footer_is_found_and_misleads_no_read() {
    let mut rng = Rng::with_seed(2);
    for compact in [false, true] {
        let subject = Subject::new(compact, 4);
        // The footers differ only in their numbers, so each layout has a turn with one.
        let segments = subject.files.iter().filter(|file| file.0.ends_with("segment"));
        let chosen = segments.map(|file| &file.0).nth(compact.into()).unwrap();
        for (name, bytes) in &subject.files {
            let start = match name.ends_with("segment") {
                true if name != chosen => continue,
                true => {
                    let footer =
                        u32::from_le_bytes(*bytes[bytes.len() - 8..].first_chunk().unwrap());
                    bytes.len() - 8 - footer as usize - 4 * bytes.len().div_ceil(PAGE)
                }
                false => 0,
            };
            // One checksum covers all of a footer or a list of sources, so a sample of them will do.
            let step = if name.ends_with("segment") || name.ends_with("sources") { 8 } else { 2 };
            for at in (start + usize::from(compact)..bytes.len()).step_by(step) {
                subject.with_flip(name, at, rng.u8(1..), |case| subject.check(name, case));
            }
        }
    }
}

#[test]
fn a_flip_in_any_page_is_found_and_misleads_no_read() {
    let mut rng = Rng::with_seed(3);
    for compact in [false, true] {
        let (subject, mut in_text) = (Subject::new(compact, 700), 0);
        assert!(subject.files.iter().any(|file| file.1.len() > 20 * PAGE));
        for (name, bytes) in subject.files.iter().filter(|file| file.0.ends_with("segment")) {
            for start in (0..bytes.len()).step_by(PAGE) {
                let end = bytes.len().min(start + PAGE);
                let at = [start, rng.usize(start..end), end - 1][rng.usize(..3)];
                let check = |case: &str| subject.check(name, case);
                in_text += u32::from(subject.with_flip(name, at, rng.u8(1..), check));
            }
        }
        assert!(in_text > 0, "no flip fell in a page of text");
    }
}

#[test]
fn a_truncated_lengthened_or_missing_file_is_found_and_misleads_no_read() {
    for compact in [false, true] {
        let subject = Subject::new(compact, 60);
        for (name, bytes) in &subject.files {
            let path = subject.scratch.path("db").join(name);
            for len in [0, 1, 4, bytes.len() / 2, bytes.len() - 4, bytes.len() - 1, bytes.len() + 1]
            {
                let mut cut = bytes.clone();
                cut.resize(len, 0);
                fs::write(&path, cut).unwrap();
                subject.check(name, &format!("{name} with {len} bytes"));
            }
            fs::remove_file(&path).unwrap();
            subject.check(name, &format!("without {name}"));
            fs::write(&path, bytes).unwrap();
        }
    }
}

#[test]
fn skip_bad_exports_all_but_the_documents_that_verify_names() {
    for compact in [false, true] {
        let subject = Subject::new(compact, 700);
        let (name, bytes) = subject.files.iter().max_by_key(|file| file.1.len()).unwrap();
        let is_text =
            |&at: &usize| subject.with_flip(name, at, 1, |case| subject.check(name, case));
        let at = (0..bytes.len()).step_by(2 * PAGE).find(is_text).unwrap();
        subject.with_flip(name, at, 1, |_| {
            let [verify, plain, rescue] = [
                &["verify", "db"][..],
                &["export", "db"],
                &["export", "db", "--format", "jsonl", "--skip-bad"],
            ]
            .map(|args| subject.scratch.run(args));
            for outcome in [&verify, &plain, &rescue] {
                assert_eq!(outcome.status, Some(2));
                assert!(outcome.stderr.contains(name), "{}", outcome.stderr);
            }
            let report = String::from_utf8(verify.stdout).unwrap();
            let lost: HashSet<_> = report
                .lines()
                .map(|line| line.strip_prefix("damaged document: ").unwrap())
                .collect();
            assert!(!lost.is_empty() && lost.iter().all(|id| rescue.stderr.contains(id)));
            let mut intact = json_lines(&subject.export);
            intact.retain(|line| !lost.contains(line["id"].as_str().unwrap()));
            assert!(json_lines(&rescue.stdout) == intact);
        });
    }
}

#[cfg(unix)]
#[test]
fn a_read_only_directory_is_read_and_not_written_to() {
    use std::os::unix::fs::PermissionsExt;
    let Subject { scratch, export, .. } = Subject::new(false, 4);
    let dir = scratch.path("db");
    fs::remove_file(dir.join("densetext.lock")).unwrap();
    let paths = || files(&dir).into_iter().map(|file| dir.join(file.0)).chain([dir.clone()]);
    let set_mode = |path: &Path, mode| fs::set_permissions(path, PermissionsExt::from_mode(mode));
    paths().for_each(|path| set_mode(&path, 0o555).unwrap());
    // Permissions do not bind root, so look for the traces of a write as well.
    let modified = || paths().map(|path| fs::metadata(path).unwrap().modified().unwrap());
    let before = (files(&dir), modified().collect::<Vec<_>>());
    let outcomes = [
        &["export", "db", "--format", "jsonl"][..],
        &["search", "db", "otter"],
        &["get", "db", "j1-1"],
        &["stats", "db"],
        &["verify", "db"],
    ]
    .map(|args| scratch.run(args));
    set_mode(&dir, 0o755).unwrap();
    assert!(outcomes.map(|outcome| outcome.ok().stdout)[0] == export);
    assert!((files(&dir), modified().collect()) == before);
}

/// Reads forged segments, each given as an input of the fuzz target `segment`.
fn read_forged(inputs: impl IntoIterator<Item = Vec<u8>>) {
    let scratch = Scratch::new();
    let forges = sample::LAYOUTS.map(|layout| {
        forge::Forge::new(sample::build(&scratch.path(&layout.0.to_string()), layout).path())
    });
    assert!(
        forges.iter().all(|forge| Database::verify(forge.apply(&[])).unwrap().faults.is_empty())
    );
    for input in inputs {
        let path = forges[usize::from(input[0]) % 2].apply(&input[1..]);
        let read = std::panic::catch_unwind(|| sample::read(path));
        assert!(read.is_ok(), "on b\"{}\"", input.escape_ascii());
    }
}

#[test]
fn nonsense_under_right_checksums_causes_no_panic() {
    let mut rng = Rng::with_seed(4);
    read_forged((0..500).map(|n| (0..6 + n % 3 * 5).map(|_| rng.u8(..)).collect()));
}

#[test]
fn a_codeword_that_starts_before_its_document_causes_no_panic() {
    read_forged([b"\0\x01\0\0\0\0".to_vec()]);
}

#[test]
fn postings_that_do_not_rise_cause_no_panic() {
    read_forged([
        b"/\x0b\x0b\x0b\x0b\x0b\x0b\x0b\x0b&\x0b\x0b\xac\x0b\x0b\x0b\x0b0\x0b#\xc5".to_vec(),
        b"\x01[\x01\0\n\0\x11D\xfa\x01[\x01\0\n\x11D\xfa\x01[\x01\0D\xfa= \xff".to_vec(),
    ]);
}
