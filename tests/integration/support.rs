//! Scratch directories, databases built from the oracle's documents, and the real binary.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use densetext::{Database, Document, Input, Writer, WriterOptions, cluster};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::oracle::Doc;

/// The path of some real data. A test that needs it is marked `#[ignore]`, and `tests/run` includes
/// those if the data is there.
pub fn data(name: &str) -> PathBuf {
    let root = std::env::var_os("DENSETEXT_DATA").expect("DENSETEXT_DATA is not set");
    std::path::absolute(root).unwrap().join(name)
}

pub fn layout(compact: bool, block_size: u64) -> WriterOptions {
    WriterOptions::new().compact(compact).block_size(block_size)
}

/// Every layout, with blocks from one byte to their defaults.
pub fn layouts() -> Vec<WriterOptions> {
    let sizes = [(false, 1), (false, 7), (false, 256), (true, 1), (true, 40), (true, 16384)];
    sizes.map(|(compact, block_size)| layout(compact, block_size).fast(block_size == 7)).into()
}

/// Adds plain documents from memory, or SGML records through a file.
pub fn add(writer: &mut Writer, docs: &[Doc]) {
    for run in docs.chunk_by(|a, b| a.values.is_some() == b.values.is_some()) {
        if run[0].values.is_none() {
            let mut file = tempfile::NamedTempFile::new().unwrap();
            let records: Vec<_> = run.iter().map(|doc| doc.raw.as_slice()).collect();
            file.write_all(&records.join(&b'\n')).unwrap();
            writer.add_input(&Input::new([file.path()]), |_| {}).unwrap();
            continue;
        }
        for doc in run {
            let values = doc.values.iter().flatten();
            let with_text =
                |document: Document, (name, text): &(_, _)| document.with_text(name, text);
            writer.add(values.fold(Document::new(&doc.id), with_text)).unwrap();
        }
    }
}

/// Commits as a cluster does, which merges no segments that are there.
pub fn commit_apart(mut writer: Writer) -> Database {
    let run = |tasks: Vec<Vec<u8>>| tasks.iter().map(|it| cluster::run_task(it, |_| {})).collect();
    cluster::spread_input(&mut writer, &Input::default(), 1, run, |_| {}).unwrap();
    writer.commit().unwrap()
}

/// The bytes of each segment.
pub fn segments(db: &Database) -> Vec<Vec<u8>> {
    files(db.path())
        .into_iter()
        .filter(|file| file.0.ends_with("segment"))
        .map(|file| file.1)
        .collect()
}

pub fn ids(db: &Database) -> Vec<String> {
    db.documents().map(|document| document.unwrap().id().to_owned()).collect()
}

/// The name and content of each file in a directory, in order.
pub fn files(dir: &Path) -> Vec<(String, Vec<u8>)> {
    let paths = fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().path());
    let name = |path: &Path| path.file_name().unwrap().to_string_lossy().into_owned();
    let mut files: Vec<_> = paths.map(|path| (name(&path), fs::read(path).unwrap())).collect();
    files.sort();
    files
}

pub fn json_lines(text: &[u8]) -> Vec<Value> {
    let lines = std::str::from_utf8(text).unwrap().lines();
    lines.map(|line| serde_json::from_str(line).unwrap_or_else(|e| panic!("{e}: {line}"))).collect()
}

pub fn record(id: &str, text: &str) -> String {
    format!("<DOC>\n<DOCNO>{id}</DOCNO>\n<TEXT>{text}</TEXT>\n</DOC>\n")
}

/// A directory that goes with the test. The binary runs in it, and its database is `db`.
pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Scratch {
        Scratch(TempDir::new().unwrap())
    }

    /// With the database that the binary makes of one file, whose name tells nothing.
    #[track_caller]
    pub fn indexed(content: impl AsRef<[u8]>) -> Scratch {
        let scratch = Scratch::new();
        scratch.write("input", content);
        scratch.run(&["index", "db", "input"]).ok();
        scratch
    }

    /// With a database of these texts, whose ids are `A`, `B` and so on.
    pub fn of_texts(texts: &[&str]) -> Scratch {
        let line = |(id, text): (char, _)| format!("{}\n", json!({"id": id, "text": text}));
        Scratch::indexed(('A'..).zip(texts).map(line).collect::<String>())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, content).unwrap();
        path
    }

    fn create(&self, options: &WriterOptions) -> Writer {
        options.create(TempDir::new_in(&self.0).unwrap().keep().join("db")).unwrap()
    }

    /// A new database of these documents.
    pub fn build(&self, docs: &[Doc], options: &WriterOptions) -> Database {
        let mut writer = self.create(options);
        add(&mut writer, docs);
        writer.commit().unwrap()
    }

    /// A new database in three segments, from which every seventh document is deleted. Gives the others too.
    pub fn changed(&self, docs: &[Doc], options: &WriterOptions) -> (Database, Vec<Doc>) {
        let mut parts = docs.chunks(docs.len().div_ceil(3));
        let path = self.build(parts.next().unwrap(), options).path().to_owned();
        for part in parts {
            let mut writer = Writer::open(&path).unwrap();
            add(&mut writer, part);
            commit_apart(writer);
        }
        let (mut writer, mut live) = (Writer::open(&path).unwrap(), docs.to_vec());
        docs.iter().skip(3).step_by(7).for_each(|doc| assert!(writer.delete(&doc.id).unwrap()));
        let db = commit_apart(writer);
        assert_eq!(db.stats().unwrap().segments, 3);
        live.retain(|doc| db.get(&doc.id).unwrap().is_some());
        (db, live)
    }

    /// A new database of a file or directory.
    pub fn load(&self, input: &Path, options: &WriterOptions) -> Database {
        let mut writer = self.create(options);
        writer.add_input(&Input::new([input]), |_| {}).unwrap();
        writer.commit().unwrap()
    }

    pub fn open(&self) -> Database {
        Database::open(self.path("db")).unwrap()
    }

    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_densetext"));
        command.current_dir(&self.0).args(args);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn run(&self, args: &[&str]) -> Outcome {
        self.pipe(b"", args)
    }

    pub fn pipe(&self, input: &[u8], args: &[&str]) -> Outcome {
        let mut child = self.command(args).spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        let output = std::thread::scope(|scope| {
            scope.spawn(move || stdin.write_all(input));
            child.wait_with_output().unwrap()
        });
        let stderr = String::from_utf8(output.stderr).unwrap();
        assert!(!stderr.contains("panicked"), "{args:?}: {stderr}");
        Outcome {
            args: args.join(" "),
            status: output.status.code(),
            stdout: output.stdout,
            stderr,
        }
    }

    /// The ids that `search` finds for a query and its flags, sorted and joined by spaces.
    #[track_caller]
    pub fn hits(&self, query: &[&str]) -> String {
        let outcome = self.run(&[&["search", "db", "--json", "-k", "99"], query].concat());
        assert_ne!(outcome.status, Some(2), "{query:?}: {}", outcome.stderr);
        let result = json_lines(&outcome.stdout).remove(0);
        let hits = result["hits"].as_array().unwrap();
        assert_eq!(outcome.status, Some(i32::from(hits.is_empty())), "{query:?}");
        let mut ids: Vec<_> = hits.iter().map(|hit| hit["id"].as_str().unwrap()).collect();
        ids.sort();
        ids.join(" ")
    }
}

/// What a run of the binary did.
pub struct Outcome {
    args: String,
    pub status: Option<i32>,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl Outcome {
    #[track_caller]
    pub fn ok(self) -> Outcome {
        assert_eq!(self.status, Some(0), "{}: {}", self.args, self.stderr);
        self
    }

    #[track_caller]
    pub fn text(self) -> String {
        String::from_utf8(self.ok().stdout).unwrap()
    }

    #[track_caller]
    pub fn json(self) -> Vec<Value> {
        json_lines(&self.ok().stdout)
    }

    /// Checks that it ended with an error that says all of these things.
    #[track_caller]
    pub fn fails(self, mentions: &[&str]) {
        assert_eq!(self.status, Some(2), "{}: {}", self.args, self.stderr);
        assert!(self.stdout.is_empty(), "{} printed a result", self.args);
        for text in mentions {
            assert!(self.stderr.contains(text), "{}: no {text:?} in {}", self.args, self.stderr);
        }
    }
}
