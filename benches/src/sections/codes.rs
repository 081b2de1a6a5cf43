//! `compress`, `decompress` and `scan` beside gzip, zstd and ripgrep, as whole processes.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::Result;

use super::Bench;
use crate::process::{self, output};
use crate::queries::Drawer;
use crate::race::{interleave, timed};
use crate::report::Target;
use crate::table::{Table, duration, figure, percent, times};

/// A program, and its arguments for compressing and for decompressing a file to standard output.
type Compressor<'a> = (&'a str, &'a OsStr, &'a str, &'a str);

const SCDC: usize = 0;
const DLETDC: usize = 1;
const ZSTD: usize = 2;
const GZIP_1: usize = 3;
const GZIP_6: usize = 4;
const SINGLE_WORDS: usize = 3;
const MANY_WORDS: usize = 100;

fn command(program: &OsStr, arguments: &str, file: &Path) -> Command {
    let mut command = Command::new(program);
    command.args(arguments.split(' ')).arg(file);
    command
}

fn discard(mut command: Command) -> Result<u64> {
    output(command.stdout(Stdio::null())).map(|_| 0)
}

pub fn run(bench: &mut Bench) -> Result<()> {
    bench.report.say("### Compressing files");
    if ["gzip", "zstd", "rg"].iter().any(|program| process::version(program).is_none()) {
        bench.report.say("Skipped: it needs `gzip`, `zstd` and `rg` on the PATH.");
        return Ok(());
    }
    let (ours, back) = (bench.options.binary.as_os_str(), "decompress -c --threads 1");
    let compressors: [Compressor; 5] = [
        ("scdc", ours, "compress -c --threads 1 --code scdc", back),
        ("dletdc", ours, "compress -c --threads 1 --code dletdc", back),
        ("zstd -3", "zstd".as_ref(), "-3c --single-thread", "-dc"),
        ("gzip -1", "gzip".as_ref(), "-1c", "-dc"),
        ("gzip -6", "gzip".as_ref(), "-6c", "-dc"),
    ];
    let text = bench.collection.plain_text()?;
    let files =
        ["scdc.dtz", "dletdc.dtz", "zst", "1.gz", "6.gz"].map(|end| text.with_extension(end));
    let (mut sizes, mut forth, mut back) = (Vec::new(), Vec::new(), Vec::new());
    for ((_, program, there, again), file) in compressors.iter().zip(&files) {
        let out = File::create(file)?;
        forth.push(timed(|| output(command(program, there, &text).stdout(out.try_clone()?)))?.0);
        out.sync_all()?;
        back.push(timed(|| discard(command(program, again, file)))?.0);
        sizes.push(out.metadata()?.len() as f64);
    }
    // gzip is too slow to be run again, and too far behind for that to matter.
    let runs = bench.options.runs.min(3);
    let raced: [_; 3] = interleave(2, runs, |which, job| {
        let (_, program, there, again) = compressors[which];
        discard(if job == 0 {
            command(program, there, &text)
        } else {
            command(program, again, &files[which])
        })
    })?;
    for (which, times) in raced.iter().enumerate() {
        (forth[which], back[which]) = (times.seconds[0], times.seconds[1]);
    }

    let bytes = fs::metadata(&text)?.len() as f64;
    let mut table = Table::new(&["Code", "Size", "Compress, MB/s", "Decompress, MB/s"]);
    for (which, (name, ..)) in compressors.iter().enumerate() {
        let speeds = [forth[which], back[which]].map(|seconds| figure(bytes / 1e6 / seconds));
        table.row([format!("`{name}`"), percent(sizes[which] / bytes)].into_iter().chain(speeds));
    }
    let report = &mut *bench.report;
    report.say(format!(
        "The text as one file, on one thread, to `/dev/null`; the best of {runs} runs. gzip runs once, and compresses to a file."
    ));
    report.say(table);
    for (code, peer, speedup) in [(SCDC, ZSTD, 1.0), (DLETDC, GZIP_1, 1.5)] {
        let (name, peer_name) = (compressors[code].0, compressors[peer].0);
        let size = sizes[code] / sizes[ZSTD].min(sizes[GZIP_6]);
        let what = format!("Size of `{name}`, over the smaller of `gzip -6` and `zstd -3`");
        report.target(what, size, Target::Ratio(1.0));
        let what = format!("Compressing with `{name}`, over `{peer_name}`");
        report.target(what, forth[peer] / forth[code], Target::Speedup(speedup));
        let what = format!("Decompressing `{name}`, over `zstd -d`");
        report.target(what, back[ZSTD] / back[code], Target::Speedup(1.0));
    }
    search(bench, &text, &files)?;
    Ok(files.iter().try_for_each(fs::remove_file)?)
}

/// Distinct words that `rg -w` is sure to find, since a failed search is a failed process.
fn words<'a>(bench: &Bench<'a>) -> Result<Vec<&'a str>> {
    let mut words = Vec::new();
    for word in
        Drawer::new(bench.collection.documents()?, bench.options.seed).draw(1, 1000)?.concat()
    {
        if word.len() >= 5
            && word.bytes().all(|byte| byte.is_ascii_lowercase())
            && !words.contains(&word)
        {
            words.push(word);
        }
    }
    words.truncate(MANY_WORDS);
    Ok(words)
}

fn search(bench: &mut Bench, text: &Path, files: &[PathBuf]) -> Result<()> {
    bench.report.say("### Searching compressed files");
    let words = words(bench)?;
    if words.len() < MANY_WORDS {
        bench.report.say("Skipped: the text has too few words.");
        return Ok(());
    }
    let jobs: Vec<&[&str]> = words.chunks(1).take(SINGLE_WORDS).chain([&words[..]]).collect();
    let (ours, rg) = (bench.options.binary.as_os_str(), "rg".as_ref());
    let scan = "scan -c --case-sensitive";
    let searchers = [
        ("`scdc`", ours, scan, files[SCDC].as_path()),
        ("`dletdc`", ours, scan, files[DLETDC].as_path()),
        ("`rg -z`", rg, "--no-config -cwFz", files[ZSTD].as_path()),
        ("`rg`", rg, "--no-config -cwF", text),
        ("`scdc`, any case", ours, "scan -c", files[SCDC].as_path()),
        (
            "`scdc`, Horspool",
            ours,
            "scan -c --case-sensitive --matcher horspool",
            files[SCDC].as_path(),
        ),
        (
            "`scdc`, Shift-Or",
            ours,
            "scan -c --case-sensitive --matcher shift-or",
            files[SCDC].as_path(),
        ),
    ];
    let runs = bench.options.runs.min(3);
    let results: [_; 7] = interleave(jobs.len(), runs, |which, job| {
        let (_, program, arguments, file) = searchers[which];
        let patterns = jobs[job].iter().flat_map(|&word| ["-e", word]);
        Ok(output(command(program, arguments, file).args(patterns))?.len() as u64)
    })?;

    let heading: Vec<&str> = ["Pattern"].into_iter().chain(searchers.map(|one| one.0)).collect();
    let mut table = Table::new(&heading);
    for (job, words) in jobs.iter().enumerate() {
        let name =
            if let [word] = words { word.to_string() } else { format!("{MANY_WORDS} words") };
        table.row(
            [name].into_iter().chain(results.iter().map(|times| duration(times.seconds[job]))),
        );
    }
    let report = &mut *bench.report;
    report.say(format!(
        "`scan -c --case-sensitive` beside `rg -cwF` on the zstd file and on the plain text, for words of five or more letters drawn from the text; the best of {runs} runs."
    ));
    report.say(table);
    let one = |which: usize| results[which].seconds[..SINGLE_WORDS].iter().sum::<f64>();
    let many = |which: usize| results[which].seconds[SINGLE_WORDS];
    report.say(format!("Ignoring case takes {} the time for one word.", times(one(4) / one(0))));
    for (what, measured, least) in [
        ("a word in `scdc`, over `rg -z`", one(2) / one(0), 20.0),
        ("a word in `dletdc`, over `rg -z`", one(2) / one(1), 3.0),
        ("a word in `scdc`, over `rg`", one(3) / one(0), 1.0),
        ("100 words in `scdc`, over `rg`", many(3) / many(0), 1.0),
    ] {
        report.target(format!("Counting {what}"), measured, Target::Speedup(least));
    }
    Ok(())
}
