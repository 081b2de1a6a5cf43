//! Lists of words and audits as whole processes, beside `index`, ripgrep and two Python libraries.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, BufWriter, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use densetext::Query;

use super::tenfold::DEFAULT_MEMORY;
use super::{Bench, libraries};
use crate::collection::Collection;
use crate::engines::densetext::Layout;
use crate::engines::{BUILD_THREADS, remove_folder};
use crate::options::Kind;
use crate::process::{self, output};
use crate::race::timed;
use crate::report::Target;
use crate::table::{Table, duration, figure, megabytes, times};

/// Each with the most that it may take of the time of `index`, and whether tenfold has a target for it.
const JOBS: [(&str, f64, bool); 6] = [
    ("ngrams -n 3 -k 100", 2.0, false),
    ("ngrams -n 5 -k 100", 2.0, true),
    ("collocates the", 1.0, false),
    ("keywords --where id=*[0-4]", 0.5, false),
    ("duplicates", 2.0, true),
    ("repeats", 3.0, true),
];
/// Addresses, telephone numbers and codes. None requires a word.
const PATTERNS: [&str; 3] = [r"[\w.+-]+@[\w-]+\.[\w.]+", r"\b\d{3}-\d{4}\b", r"[A-Z]{2,}\d+"];
const SMALL_BYTES: usize = 30_000_000;

impl Bench<'_> {
    /// The binary with a command, its database, and the rest of `job`.
    fn job(&self, db: &Path, job: &str) -> Command {
        let (mut command, mut words) = (Command::new(&self.options.binary), job.split(' '));
        command
            .args(words.next())
            .arg(db)
            .args(words)
            .args(["--threads", &BUILD_THREADS.to_string()]);
        command.stderr(Stdio::null());
        command
    }
}

/// The best time of each, taking turns. Their output is read through a pipe.
fn race<const N: usize>(mut commands: [Command; N], runs: u32) -> Result<[f64; N]> {
    let mut best = [f64::INFINITY; N];
    for _ in 0..runs {
        for (command, best) in commands.iter_mut().zip(&mut best) {
            *best = best.min(timed(|| output(command))?.0);
        }
    }
    Ok(best)
}

pub fn run(bench: &mut Bench) -> Result<()> {
    bench.report.say("### Lists and audits");
    let db = bench.database_path(Layout::Default)?;
    if bench.collection.kind == Kind::Tenfold {
        tenfold(bench, &db)?;
    } else {
        beside_index(bench, &db)?;
        beside_python(bench)?;
    }
    regular_expressions(bench, &db)
}

fn beside_index(bench: &mut Bench, db: &Path) -> Result<()> {
    let (copy, runs) = (bench.collection.folder.join("studies.db"), bench.options.runs.min(3));
    let mut table = Table::new(&["Command", "Time", "`index`", "Ratio"]);
    for (job, most, _) in JOBS {
        let mut index = bench.job(&copy, "index --force");
        index.arg(bench.collection.jsonl());
        let [own, index] = race([bench.job(db, job), index], runs)?;
        table.row([format!("`{job}`"), duration(own), duration(index), figure(own / index)]);
        bench.report.target(format!("`{job}` over `index`"), own / index, Target::Ratio(most));
    }
    bench.report.say(table);
    let word = word_with(bench, 1000)?;
    let [own, grep] =
        race(["collocates", "grep"].map(|it| bench.job(db, &format!("{it} {word}"))), 20)?;
    bench.report.say(format!(
        "`collocates {word}`, with about 1,000 occurrences, takes {}, and its `grep` {}.",
        duration(own),
        duration(grep)
    ));
    bench.report.target("Collocates of that word over its `grep`", own / grep, Target::Ratio(3.0));
    remove_folder(&copy)
}

/// The commonest word of at least seven letters that has no more than so many occurrences.
fn word_with(bench: &Bench, occurrences: u64) -> Result<String> {
    let terms = bench.database(Layout::Default)?.terms(&Query::parse("/[a-z]{7,}/")?)?;
    Ok(terms
        .into_iter()
        .find(|it| it.occurrences <= occurrences)
        .context("no word is that rare")?
        .term)
}

fn beside_python(bench: &mut Bench) -> Result<()> {
    let [jsonl, db] = ["small.jsonl", "small.db"].map(|name| bench.collection.folder.join(name));
    let (mut out, mut bytes) = (BufWriter::new(File::create(&jsonl)?), 0);
    for line in BufReader::new(File::open(bench.collection.jsonl())?).lines() {
        let line = line?;
        bytes += line.len();
        if bytes > SMALL_BYTES {
            break;
        }
        writeln!(out, "{line}")?;
    }
    out.flush()?;
    let mut table =
        Table::new(&["On 30 MB", "`index`", "The command", "The peer", "Ratio to both"]);
    for (job, peer) in [("ngrams -n 3 -k 100", "count_vectorizer"), ("duplicates", "datasketch")] {
        let Some(theirs) = libraries::ask::<f64>(&[peer.as_ref(), jsonl.as_ref()])? else {
            bench.report.say("The Python peers are skipped: set `DENSETEXT_PYTHON`.");
            break;
        };
        let mut index = bench.job(&db, "index --force");
        index.arg(&jsonl);
        let [index, own] = race([index, bench.job(&db, job)], 3)?;
        table.row([
            format!("`{job}`, {peer}"),
            duration(index),
            duration(own),
            duration(theirs),
            times(theirs / (index + own)),
        ]);
    }
    if !table.is_empty() {
        bench.report.say(table);
    }
    fs::remove_file(jsonl)?;
    remove_folder(&db)
}

fn tenfold(bench: &mut Bench, db: &Path) -> Result<()> {
    let articles = Layout::Default
        .database(&bench.options.binary, &Collection::of_kind(bench.options, Kind::Articles)?)?;
    let mut table =
        Table::new(&["Command", "Time", "Over articles", "Peak anonymous memory", "Peak scratch"]);
    for (job, _, has_target) in JOBS {
        let [own, small] =
            race([bench.job(db, job), bench.job(&articles, job)], bench.options.build_runs)?;
        let used = process::watch(&mut bench.job(db, job), |_| Ok(()))?;
        let sizes = [used.peak_anonymous_bytes, used.peak_scratch_bytes];
        table.row(
            [format!("`{job}`"), duration(own), figure(own / small)]
                .into_iter()
                .chain(sizes.map(megabytes)),
        );
        if has_target {
            bench.report.target(format!("`{job}` over articles"), own / small, Target::Ratio(13.0));
            bench.report.target(
                format!("`{job}`: memory over its budget"),
                sizes[0] as f64 / DEFAULT_MEMORY as f64,
                Target::Ratio(1.25),
            );
        }
    }
    bench.report.say(table);
    Ok(())
}

fn regular_expressions(bench: &mut Bench, db: &Path) -> Result<()> {
    if process::version("rg").and(process::version("zstd")).is_none() {
        bench.report.say("Regular expressions are skipped: they need `rg` and `zstd`.");
        return Ok(());
    }
    let (plain, packed) = (bench.collection.plain_text()?, bench.collection.zstd_text()?);
    let word = word_with(bench, 50)?;
    let rare = [format!(r"(?i){word}\w*"), format!(r"(?i)\b{word}\W+\w+")];
    let is_tenfold = bench.collection.kind == Kind::Tenfold;
    let common =
        PATTERNS.into_iter().take(if is_tenfold { 1 } else { 3 }).map(|it| (it, &packed, 1.5));
    let mut table =
        Table::new(&["Pattern", "Matches", "ripgrep on", "`rg -o`", "`count`", "`grep`"]);
    for (pattern, file, least) in common.chain(rare.iter().map(|it| (it.as_str(), &plain, 10.0))) {
        let own = |name: &str| {
            let mut command = bench.job(db, &format!("{name} --regex"));
            command.arg(pattern);
            command
        };
        let mut rg = Command::new("rg");
        rg.args((file == &packed).then_some("-z")).args(["-o", pattern]).arg(file);
        let matches = bench.database(Layout::Default)?.count(&Query::regex(pattern)?)?.occurrences;
        // A match with a line break in it is one that ripgrep lacks.
        let theirs = output(&mut rg)?.iter().filter(|&&byte| byte == b'\n').count() as u64;
        ensure!(
            theirs == matches || pattern.contains(r"\W") && theirs < matches,
            "{pattern}: {matches} against {theirs}"
        );
        let [rg, count, grep] =
            race([rg, own("count"), own("grep")], if file == &packed { 2 } else { 10 })?;
        let beside = |own: f64| format!("{} ({})", duration(own), times(rg / own));
        let kind = if file == &packed { "zstd" } else { "plain text" };
        table.row([
            format!("`{pattern}`"),
            matches.to_string(),
            kind.to_owned(),
            duration(rg),
            beside(count),
            beside(grep),
        ]);
        bench.report.target(
            format!("`grep --regex {pattern}` over ripgrep on {kind}"),
            rg / grep,
            Target::Speedup(least),
        );
    }
    bench.report.say(table);
    Ok(())
}
