//! Builds from input that is far larger than the memory budget, and from single huge documents.

use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};
use fastrand::Rng;

use super::Bench;
use crate::collection::Document;
use crate::engines::densetext::open;
use crate::engines::{BUILD_THREADS, remove_folder};
use crate::process::{self, Watched};
use crate::report::Target;
use crate::table::{Table, duration, megabytes, times};

const BUDGET: u64 = 256 << 20;
const SMALL_INPUT: u64 = 300_000_000;
const LARGE_INPUT: u64 = 3_000_000_000;
const HUGE_DOCUMENT: usize = 500_000_000;
const HUGE_WORD: usize = 10_000_000;
/// The bytes of text between two words that have never been seen.
const NEW_WORD_EVERY: usize = 400;

pub fn run(bench: &mut Bench) -> Result<()> {
    bench.report.say("### Scale");
    if !cfg!(target_os = "linux") {
        bench.report.say("Skipped: anonymous memory is read from `/proc`, which needs Linux.");
        return Ok(());
    }
    let (options, documents) = (bench.options, bench.collection.documents()?);
    let path = bench.collection.folder.join("scale.db");
    let command = |name: &str| {
        let mut command = Command::new(&options.binary);
        command.arg(name).arg(&path).args(["--threads", &BUILD_THREADS.to_string()]);
        command
    };
    let budget = ["--memory", &BUDGET.to_string()];
    let mut table = Table::new(&["Work", "Budget", "Time", "Peak anonymous memory", "Segments"]);
    let mut row = |work: String, budget: &str, used: &Watched| -> Result<()> {
        let segments = open(&path)?.stats()?.segments.to_string();
        let (time, peak) = (duration(used.seconds), megabytes(used.peak_anonymous_bytes));
        table.row([work, budget.to_owned(), time, peak, segments]);
        Ok(())
    };

    // Escaped beforehand, so that feeding takes little from the build.
    let escape = |document: &Document| serde_json::to_vec(&document.contents);
    let texts = documents.iter().map(escape).collect::<Result<Vec<_>, _>>()?;
    let index = |bytes| {
        remove_folder(&path)?;
        process::watch(command("index").arg("-").args(budget), |pipe| {
            generate(&texts, bytes, options.seed, pipe)
        })
    };
    let small = index(SMALL_INPUT)?;
    row(format!("`index` of {}", megabytes(SMALL_INPUT)), "256M", &small)?;
    let compact = process::watch(command("compact").args(budget), |_| Ok(()))?;
    row("`compact` of the same".to_owned(), "256M", &compact)?;
    let large = index(LARGE_INPUT)?;
    row(format!("`index` of {}", megabytes(LARGE_INPUT)), "256M", &large)?;
    drop(texts);

    let mut rng = Rng::with_seed(options.seed);
    let word = (0..HUGE_WORD).map(|_| rng.lowercase()).collect();
    for (kind, contents) in [("document", joined(documents)), ("run of letters", word)] {
        let document = Document::new("huge".to_owned(), contents);
        let work = format!("One {} {kind}", megabytes(document.contents.len() as u64));
        remove_folder(&path)?;
        let used = process::watch(command("index").arg("-"), |pipe| {
            let mut pipe = BufWriter::with_capacity(1 << 16, pipe);
            serde_json::to_writer(&mut pipe, &document)?;
            pipe.flush()
        })?;
        ensure!(comes_back(&path, &document)?, "{work} does not come back as it went in");
        row(work, "default", &used)?;
    }
    fs::remove_dir_all(&path)?;

    bench.report.say(format!(
        "Documents are drawn from the collection, given a new word every {NEW_WORD_EVERY} bytes, \
         and fed as JSONL through a pipe to a process with {BUILD_THREADS} threads. Each is a single \
         run. Memory is `RssAnon`, read every 2 ms. The last two came back byte for byte."
    ));
    bench.report.say(table);
    for (what, used) in [("Build of 3 GB", &large), ("Compaction of 300 MB", &compact)] {
        let ratio = used.peak_anonymous_bytes as f64 / BUDGET as f64;
        bench.report.target(format!("{what}, memory over its budget"), ratio, Target::Ratio(1.25));
    }
    let ratio = large.seconds / small.seconds;
    bench.report.target("Build of 3 GB, time over that of 300 MB", ratio, Target::Ratio(12.0));
    Ok(())
}

/// The builds that come nearest to their budgets: those with a small one, and a large `restore`.
pub fn budgets(bench: &mut Bench) -> Result<()> {
    const SMALL: u64 = 32 << 20;
    const DEFAULT: u64 = 1 << 30;
    const RESTORED: u64 = 1_200_000_000;
    bench.report.say("### Budgets");
    let (options, documents) = (bench.options, bench.collection.documents()?);
    let [path, archive] = ["scale.db", "scale.dta"].map(|name| bench.collection.folder.join(name));
    let command = |name: &str, first: &Path, second: &Path| {
        let mut command = Command::new(&options.binary);
        command
            .args([name, "--force", "--threads", &BUILD_THREADS.to_string()])
            .args([first, second]);
        command
    };
    let escape = |document: &Document| serde_json::to_vec(&document.contents);
    let texts = documents.iter().map(escape).collect::<Result<Vec<_>, _>>()?;
    let (pipe, small) = (Path::new("-"), ["--memory", &SMALL.to_string()]);
    let mut runs = Vec::new();
    let mut index = command("index", &path, &bench.collection.jsonl());
    runs.push(("`index` of the collection", SMALL, process::watch(index.args(small), |_| Ok(()))?));
    let tiny = process::watch(command("index", &path, pipe).args(small), |out| {
        let mut out = BufWriter::new(out);
        (0..5_000_000).try_for_each(|id| writeln!(out, r#"{{"id":"{id}","text":"an otter"}}"#))?;
        out.flush()
    });
    runs.push(("`index` of 5 million tiny documents", SMALL, tiny?));
    let drawn = process::watch(command("index", &path, pipe).args(small), |out| {
        generate(&texts, SMALL_INPUT, options.seed, out)
    });
    runs.push(("`index` of 300 MB with ever new words", SMALL, drawn?));
    let mut add = Command::new(&options.binary);
    let added = process::watch(add.arg("add").args([&path, pipe]), |out| {
        writeln!(out, r#"{{"id":"new","text":"an otter"}}"#)
    });
    runs.push(("`add` of one document to that, with no flag", SMALL, added?));
    let large = process::watch(&mut command("index", &path, pipe), |out| {
        generate(&texts, RESTORED, options.seed, out)
    });
    runs.push(("`index` of 1.2 GB of the same", DEFAULT, large?));
    process::output(&mut command("archive", &path, &archive))?;
    let restored = process::watch(&mut command("restore", &archive, &path), |_| Ok(()));
    runs.push(("`restore` of that", DEFAULT, restored?));
    fs::remove_dir_all(&path)?;
    fs::remove_file(&archive)?;

    let mut table = Table::new(&["Work", "Budget", "Time", "Peak anonymous memory", "Over budget"]);
    for (work, budget, used) in runs {
        let ratio = used.peak_anonymous_bytes as f64 / budget as f64;
        let (time, peak) = (duration(used.seconds), megabytes(used.peak_anonymous_bytes));
        table.row([work.to_owned(), megabytes(budget), time, peak, times(ratio)]);
        bench.report.target(format!("{work}, memory over its budget"), ratio, Target::Ratio(1.25));
    }
    bench.report.say(table);
    Ok(())
}

/// Writes about `bytes` of JSONL, drawn from `texts`, which are JSON strings.
fn generate(texts: &[Vec<u8>], bytes: u64, seed: u64, out: &mut dyn Write) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, out);
    let (mut rng, mut line, mut written) = (Rng::with_seed(seed), Vec::new(), 0);
    let mut until_word = NEW_WORD_EVERY;
    while written < bytes {
        line.clear();
        write!(line, r#"{{"id":"{written}","contents":"#)?;
        let mut rest = texts[rng.usize(..texts.len())].as_slice();
        while let Some(space) = rest.get(until_word..).and_then(|after| memchr::memchr(b' ', after))
        {
            let (before, after) = rest.split_at(until_word + space);
            line.extend_from_slice(before);
            line.push(b' ');
            line.extend((0..9).map(|_| rng.u8(b'a'..=b'z')));
            (rest, until_word) = (after, NEW_WORD_EVERY);
        }
        until_word = until_word.saturating_sub(rest.len());
        line.extend_from_slice(rest);
        line.extend_from_slice(b"}\n");
        out.write_all(&line)?;
        written += line.len() as u64;
    }
    out.flush()
}

/// The collection as one text of [`HUGE_DOCUMENT`] bytes, repeated if need be.
fn joined(documents: &[Document]) -> String {
    let mut text = String::with_capacity(HUGE_DOCUMENT);
    for document in documents.iter().cycle() {
        if text.len() >= HUGE_DOCUMENT {
            break;
        }
        text.extend([&document.contents, "\n"]);
    }
    text
}

fn comes_back(path: &Path, document: &Document) -> Result<bool> {
    let found = open(path)?.get(&document.id)?;
    Ok(found.is_some_and(|found| found.raw() == document.contents.as_bytes()))
}
