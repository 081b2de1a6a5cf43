//! What changes at ten times the size: the builds, opening a database, and the lead over tantivy.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use densetext::{Database, Query, SearchOptions};

use super::{Bench, Section, Speedups, programs};
use crate::collection::Collection;
use crate::engines::densetext::{Layout, open};
use crate::engines::{BUILD_THREADS, remove_folder};
use crate::options::{Kind, Options};
use crate::process::{self, Watched, output};
use crate::race::{interleave, timed};
use crate::report::{Report, Target};
use crate::table::{Table, duration, figure, megabytes, times};
use crate::tenfold::Model;

/// The sections that run on tenfold.
pub const SECTIONS: [Section; 14] = [
    Section::Build,
    Section::Size,
    Section::Phrases,
    Section::Boolean,
    Section::Ranking,
    Section::Snippets,
    Section::Fetch,
    Section::Patterns,
    Section::Title,
    Section::Stemmed,
    Section::Lucene,
    Section::Threads,
    Section::Studies,
    Section::Tenfold,
];

pub const DEFAULT_MEMORY: u64 = 1 << 30;
const HUGE_BYTES: u64 = 16 << 30;
/// Every this many documents of the huge build are looked for again.
const HUGE_STEP: u64 = 20_011;

/// Builds a database at `path`, from the file or else from a pipe that is fed with it.
fn build(
    options: &Options,
    input: &Path,
    path: &Path,
    memory: u64,
    is_piped: bool,
) -> Result<Watched> {
    remove_folder(path)?;
    let mut command = Command::new(&options.binary);
    command.arg("index").args([path, if is_piped { Path::new("-") } else { input }]);
    command.args(["--threads", &BUILD_THREADS.to_string()]);
    if memory != DEFAULT_MEMORY {
        command.args(["--memory", &memory.to_string()]);
    }
    process::watch(&mut command, |pipe| match is_piped {
        true => io::copy(&mut File::open(input)?, pipe).map(drop),
        false => Ok(()),
    })
}

fn builds() -> Table {
    Table::new(&[
        "Input",
        "Budget",
        "Time",
        "Peak anonymous memory",
        "Peak scratch",
        "Result",
        "Segments",
    ])
}

/// Adds a build to `table`, and holds it to the targets of every build.
fn record(
    (report, table): (&mut Report, &mut Table),
    (name, memory, segments): (&str, u64, f64),
    used: &Watched,
    path: &Path,
) -> Result<()> {
    let stats = open(path)?.stats()?;
    let sizes = [used.peak_anonymous_bytes, used.peak_scratch_bytes, stats.total_bytes];
    let budget = format!("{}M", memory >> 20);
    let start = [name.to_owned(), budget.clone(), duration(used.seconds)];
    table.row(start.into_iter().chain(sizes.map(megabytes)).chain([stats.segments.to_string()]));
    for (what, measured, most) in [
        ("segments", stats.segments as f64, segments),
        ("memory over its budget", sizes[0] as f64 / memory as f64, 1.25),
        ("scratch over the result", sizes[1] as f64 / sizes[2] as f64, 1.5),
    ] {
        report.target(format!("{name} in {budget}: {what}"), measured, Target::Ratio(most));
    }
    Ok(())
}

pub fn run(bench: &mut Bench) -> Result<()> {
    bench.report.say("### Ten times the size");
    if !cfg!(target_os = "linux") {
        bench
            .report
            .say("Skipped: memory and scratch files are read from `/proc`, which needs Linux.");
        return Ok(());
    }
    let (options, tenfold) = (bench.options, bench.collection);
    let (articles, path) =
        (Collection::of_kind(options, Kind::Articles)?, tenfold.folder.join("scale.db"));
    let (mut table, mut best) = (builds(), [f64::INFINITY; 2]);
    for (collection, memory, is_piped, segments) in [
        (&articles, DEFAULT_MEMORY, false, 1.0),
        (tenfold, DEFAULT_MEMORY, false, 1.0),
        (tenfold, DEFAULT_MEMORY, true, 1.0),
        (&articles, 128 << 20, false, 2.0),
        (tenfold, 512 << 20, false, 2.0),
    ] {
        io::copy(&mut File::open(collection.jsonl())?, &mut io::sink())?;
        let is_default = memory == DEFAULT_MEMORY && !is_piped;
        let runs = (0..if is_default { options.build_runs } else { 1 })
            .map(|_| build(options, &collection.jsonl(), &path, memory, is_piped));
        let runs = runs.collect::<Result<Vec<_>>>()?.into_iter();
        let used = runs.min_by(|a, b| a.seconds.total_cmp(&b.seconds)).context("no build ran")?;
        let name = format!("{}{}", collection.name, if is_piped { ", from a pipe" } else { "" });
        record((bench.report, &mut table), (&name, memory, segments), &used, &path)?;
        if is_default {
            best[usize::from(collection.kind == Kind::Tenfold)] = used.seconds;
        }
    }
    remove_folder(&path)?;
    bench.report.say(format!(
        "`index` with {BUILD_THREADS} threads. The first two are the best of {}, and the others single \
         runs. Memory is `RssAnon`, read every 2 ms. Scratch is the size of the process's files that \
         have no name, read every 50 ms.",
        options.build_runs
    ));
    bench.report.say(table);
    bench.report.target(
        "Build, time over that of articles",
        best[1] / best[0],
        Target::Ratio(12.0),
    );

    let words = programs::rare_words(bench)?;
    let paths = [
        Layout::Default.database(&options.binary, &articles)?,
        bench.database_path(Layout::Default)?,
    ];
    // A word that tenfold has and the articles lack makes `count` end with 1.
    let small = open(&paths[0])?;
    let is_shared = |word: &&str| {
        Query::words(word).and_then(|it| small.count(&it)).is_ok_and(|it| it.documents > 0)
    };
    let words = Vec::from_iter(words.into_iter().filter(is_shared));
    ensure!(!words.is_empty(), "no rare word of tenfold is in the articles; try another --seed");
    let [small, large] = interleave(words.len(), 4 * options.runs, |which, word| {
        output(Command::new(&options.binary).arg("count").arg(&paths[which]).arg(words[word]))
            .map(|_| 0)
    })?;
    let [small, large] = [small, large].map(|times| times.geometric_mean());
    bench.report.say(format!(
        "`count` of a rare word as a whole process takes {} on the articles and {} here: the mean of {} \
         words, taking turns.",
        duration(small),
        duration(large),
        words.len()
    ));
    bench.report.target(
        "Count of a rare word, time over that on articles",
        large / small,
        Target::Ratio(1.3),
    );
    Ok(())
}

/// Holds each speed-up on tenfold to the lower of the same on articles and on paragraphs.
pub fn judge_lead(all: &[(&Collection, Speedups)], report: &mut Report) {
    let of = |kind| all.iter().find(|it| it.0.kind == kind);
    let [Some(articles), Some(paragraphs), Some(tenfold)] =
        [Kind::Articles, Kind::Paragraphs, Kind::Tenfold].map(of)
    else {
        return;
    };
    report.collection.clone_from(&tenfold.0.name);
    let mut table =
        Table::new(&["Speed-up", "Articles", "Paragraphs", "Tenfold", "Over the lower"]);
    for (name, own) in &tenfold.1 {
        let same = |other: &Speedups| other.iter().find(|it| it.0 == *name).map(|it| it.1);
        let Some((long, short)) = same(&articles.1).zip(same(&paragraphs.1)) else { continue };
        let kept = own / long.min(short);
        table.row([name.clone(), times(long), times(short), times(*own), figure(kept)]);
        let is_judged = ["Count, web-log", "Top 10"].iter().any(|start| name.starts_with(start));
        if is_judged && !name.ends_with("other") {
            report.target(format!("{name}: the lead that is kept"), kept, Target::Speedup(0.9));
        }
    }
    if !table.is_empty() {
        report.say("## The lead at ten times the size");
        report.say(table);
    }
}

/// Builds 16 GiB from a pipe, and checks the result all through, where offsets are past 32 bits.
pub fn huge(bench: &mut Bench) -> Result<()> {
    let (options, folder) = (bench.options, &bench.collection.folder);
    let (input, path) = (folder.join("huge.jsonl"), folder.join("huge.db"));
    // It is written first, so that making it takes no core from the build.
    let (mut out, mut count, mut kept) = (BufWriter::new(File::create(&input)?), 0, Vec::new());
    Model::new(bench.collection.documents()?)?.generate(HUGE_BYTES, |document| {
        kept.extend(
            (count % HUGE_STEP == 0).then(|| (document.id.clone(), document.contents.clone())),
        );
        count += 1;
        serde_json::to_writer(&mut out, document)?;
        Ok(out.write_all(b"\n")?)
    })?;
    out.into_inner()?.sync_all()?;
    let used = build(options, &input, &path, DEFAULT_MEMORY, true);
    fs::remove_file(&input)?;
    let mut table = builds();
    record((bench.report, &mut table), ("16 GiB from a pipe", DEFAULT_MEMORY, 1.0), &used?, &path)?;

    let (seconds, found) = timed(|| Ok(Database::verify(&path)?))?;
    ensure!(found.faults.is_empty() && found.intact_documents == count, "{found:?}");
    let database = open(&path)?;
    for (id, contents) in &kept {
        ensure!(
            database.get(id)?.is_some_and(|it| it.raw() == contents.as_bytes()),
            "{id} differs"
        );
        let words = contents.split_whitespace().take(12).collect::<Vec<_>>().join(" ");
        let hits = database
            .search(&Query::phrase(&words)?, &SearchOptions::new().k(1 << 20).snippets(0))?;
        ensure!(hits.iter().any(|hit| hit.id == *id), "{id} is not found by its first words");
    }
    let stats = database.stats()?;
    bench.report.say("### 16 GiB");
    bench.report.say(format!(
        "{count} documents made as tenfold's are, with {} words, {} terms and {} of coded text. It is \
         sound by `verify`, which took {}. {} documents from all through it came back byte for byte, \
         and were found by their first words as a phrase. The database stays in {}.",
        stats.words,
        stats.terms,
        megabytes(stats.sections["text"]),
        duration(seconds),
        kept.len(),
        path.display()
    ));
    bench.report.say(table);
    Ok(())
}
