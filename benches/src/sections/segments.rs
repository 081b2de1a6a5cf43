//! Queries on ten segments with a tenth of their documents deleted, and on the same compacted.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};
use densetext::{Database, Input, Writer, cluster};
use fastrand::Rng;
use foldhash::HashSet;

use super::Bench;
use crate::collection::Document;
use crate::engines::densetext::open;
use crate::engines::{BUILD_THREADS, Task, files, remove_folder};
use crate::process::output;
use crate::race::{race, timed};
use crate::report::Target;
use crate::table::{Table, duration, times};

const SEGMENTS: usize = 10;

pub fn run(bench: &mut Bench) -> Result<()> {
    bench.report.say("### Segments and deletions");
    let folder = bench.collection.folder.join("segments");
    let [split_path, whole_path, live] =
        ["split.db", "whole.db", "live.jsonl"].map(|name| folder.join(name));
    remove_folder(&folder)?;
    fs::create_dir_all(&folder)?;
    let split = build_split(bench, &split_path, &live)?;

    let run = |arguments: &[&str], paths: &[&Path]| {
        let mut command = Command::new(&bench.options.binary);
        command.args(arguments).args(paths).args(["--threads", &BUILD_THREADS.to_string()]);
        timed(|| output(&mut command)).map(|timed| timed.0)
    };
    let (mut indexing, mut compacting) = (f64::INFINITY, f64::INFINITY);
    for _ in 0..bench.options.runs {
        remove_folder(&whole_path)?;
        indexing = indexing.min(run(&["index"], &[&whole_path, &live])?);
        remove_folder(&whole_path)?;
        fs::create_dir(&whole_path)?;
        for file in files(&split_path)? {
            let copy = whole_path.join(file.strip_prefix(&split_path)?);
            fs::copy(&file, &copy)?;
            File::open(copy)?.sync_all()?;
        }
        compacting = compacting.min(run(&["compact", "--memory", "1G"], &[&whole_path])?);
    }
    let whole = open(&whole_path)?;
    bench.report.target(
        "`compact` of ten segments, over `index` of their live text",
        indexing / compacting,
        Target::Speedup(1.5),
    );

    let queries: Vec<_> = bench.queries.all().cloned().collect();
    let mut table =
        Table::new(&["Task", "Before", "After `compact`", "Ratio of totals", "Geometric mean"]);
    for (name, task) in
        [("Count", Task::Count), ("Top 10", Task::Top), ("Top 10 with snippets", Task::Snippets)]
    {
        let [before, after] = race([&split, &whole], task, &queries, bench.options.runs.min(3))?;
        ensure!(before.disagreements(&after) == 0, "{name}: compacting changed an answer");
        let ratio = after.speedup_over(&before);
        table.row([
            name.to_owned(),
            duration(before.total()),
            duration(after.total()),
            times(ratio.total),
            times(ratio.geometric_mean),
        ]);
        let what = format!("{name}, time on ten segments with deletions over that when compacted");
        bench.report.target(what, ratio.total, Target::Ratio(3.0));
    }
    bench.report.say(format!(
        "The {SEGMENTS} segments are built as a cluster's are, and a random tenth of their documents is \
         deleted. `compact` takes {} and leaves {}, where `index` of the live text takes {}; both are \
         whole processes on {BUILD_THREADS} threads, the best of {}. Query times are totals over all {} \
         queries, interleaved.",
        duration(compacting),
        whole.stats()?.segments,
        duration(indexing),
        bench.options.runs,
        queries.len()
    ));
    bench.report.say(table);
    remove_folder(&folder)
}

fn write_jsonl<'a>(path: &Path, documents: impl Iterator<Item = &'a Document>) -> Result<()> {
    let mut out = BufWriter::new(File::create(path)?);
    for document in documents {
        serde_json::to_writer(&mut out, document)?;
        out.write_all(b"\n")?;
    }
    Ok(out.into_inner()?.sync_all()?)
}

/// Builds the segments at `path` and deletes from them. The documents that stay are put in `live`.
fn build_split(bench: &Bench, path: &Path, live: &Path) -> Result<Database> {
    let (documents, bytes) = (bench.collection.documents()?, bench.collection.text_bytes()?);
    let (mut rest, mut before, mut inputs) = (documents.iter().peekable(), 0, Vec::new());
    for share in 1..=SEGMENTS as u64 {
        let own = std::iter::from_fn(|| {
            let is_own = |_: &_| before * SEGMENTS as u64 <= share * bytes;
            rest.next_if(is_own).inspect(|document| before += document.contents.len() as u64)
        });
        inputs.push(live.with_file_name(format!("{share}.jsonl")));
        write_jsonl(&inputs[inputs.len() - 1], own)?;
    }
    let mut writer = Writer::create(path)?;
    let run = |tasks: Vec<Vec<u8>>| tasks.iter().map(|it| cluster::run_task(it, |_| {})).collect();
    cluster::spread_input(&mut writer, &Input::new(inputs), SEGMENTS, run, |_| {})?;

    let mut ids = Vec::from_iter(documents.iter().map(|document| &document.id));
    Rng::with_seed(bench.options.seed).shuffle(&mut ids);
    let deleted = HashSet::from_iter(&ids[..ids.len() / 10]);
    deleted.iter().try_for_each(|id| writer.delete(id).map(drop))?;
    write_jsonl(live, documents.iter().filter(|document| !deleted.contains(&&document.id)))?;
    let database = writer.commit()?;
    ensure!(database.stats()?.segments == SEGMENTS as u64, "the collection gives too few segments");
    Ok(database)
}
