//! Queries on ten segments with a tenth of their documents deleted, and on the same compacted.

use std::fs;
use std::path::Path;

use anyhow::{Result, ensure};
use densetext::{Database, Input, Writer, WriterOptions};
use fastrand::Rng;

use super::Bench;
use crate::engines::{Task, files, remove_folder};
use crate::race::race;
use crate::report::Target;
use crate::table::{Table, duration, megabytes, times};

const SEGMENTS: u64 = 10;
/// The most builds in the search for a memory budget.
const TRIES: usize = 8;
/// The least budget that a writer takes.
const MIN_MEMORY: u64 = 1 << 16;

pub fn run(bench: &mut Bench) -> Result<()> {
    bench.report.say("### Segments and deletions");
    let folder = bench.collection.folder.join("segments");
    let [split_path, whole_path] = ["split.db", "whole.db"].map(|name| folder.join(name));
    remove_folder(&folder)?;
    fs::create_dir_all(&whole_path)?;
    let Some((memory, split)) = build_split(bench, &split_path)? else {
        bench.report.say(format!("Skipped: no memory budget gave {SEGMENTS} segments."));
        return remove_folder(&folder);
    };
    for file in files(&split_path)? {
        fs::copy(&file, whole_path.join(file.strip_prefix(&split_path)?))?;
    }
    let mut writer = Writer::open(&whole_path)?;
    writer.compact()?;
    let whole = writer.commit()?;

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
        "A budget of {} gives {SEGMENTS} segments, from which a random tenth of the documents is \
         deleted. `compact` leaves {}. Times are totals over all {} queries, interleaved.",
        megabytes(memory),
        whole.stats()?.segments,
        queries.len()
    ));
    bench.report.say(table);
    remove_folder(&folder)
}

/// Looks for the budget that gives [`SEGMENTS`] segments, and gives it with its database.
fn build_split(bench: &Bench, path: &Path) -> Result<Option<(u64, Database)>> {
    let mut ids: Vec<_> = bench.collection.documents()?.iter().map(|doc| &doc.id).collect();
    Rng::with_seed(bench.options.seed).shuffle(&mut ids);
    let (mut too_small, mut too_large) = (None, None);
    let mut memory = bench.collection.text_bytes()? / 4;
    for _ in 0..TRIES {
        memory = memory.max(MIN_MEMORY);
        // Deleting has the same budget, since a larger one would merge the segments.
        let options = WriterOptions::new().memory(memory).overwrite(true);
        let mut writer = options.create(path)?;
        writer.add_input(&Input::new([bench.collection.jsonl()]), |_| {})?;
        writer.commit()?;
        let mut writer = options.open(path)?;
        for id in &ids[..ids.len() / 10] {
            writer.delete(id)?;
        }
        let database = writer.commit()?;
        let segments = database.stats()?.segments;
        match segments {
            SEGMENTS => return Ok(Some((memory, database))),
            ..SEGMENTS => too_large = Some(memory),
            _ => too_small = Some(memory),
        }
        memory = match too_small.zip(too_large) {
            Some((low, high)) => low.midpoint(high),
            None => memory * segments / SEGMENTS,
        };
    }
    Ok(None)
}
