//! Opening an index and answering one query, with none of its files in the page cache.

use std::path::Path;

use anyhow::Result;

use super::Bench;
use crate::engines::densetext::{self, Layout};
use crate::engines::tantivy::Tantivy;
use crate::engines::{Engine, Peer, Task, evict};
use crate::process::bytes_read;
use crate::race::{Times, timed};
use crate::table::{Table, duration, megabytes, times};

const SAMPLE: usize = 20;

type Open = fn(&Path) -> Result<Box<dyn Engine>>;

pub fn run(bench: &mut Bench) -> Result<()> {
    bench.report.say("### Cold page cache");
    if !cfg!(target_os = "linux") {
        bench.report.say("Skipped: files are evicted from the cache on Linux only.");
        return Ok(());
    }
    let engines: [(_, Open); 2] = [
        (bench.database_path(Layout::Default)?, |path| Ok(Box::new(densetext::open(path)?))),
        (Peer::TantivyLz4.index(bench.collection)?, |path| Ok(Box::new(Tantivy::open(path)?))),
    ];
    let mut table = Table::new(&[
        "Task",
        "Queries",
        "densetext mean",
        "tantivy mean",
        "Speed-up",
        "densetext reads",
        "tantivy reads",
    ]);
    let mut evicted = true;
    for (label, task, class) in [
        ("Count", Task::Count, bench.queries.phrases.sample(SAMPLE)),
        ("Count", Task::Count, bench.queries.three_words.sample(SAMPLE)),
        ("Snippets", Task::Snippets, bench.queries.or.sample(SAMPLE)),
    ] {
        let (mut results, mut read) = ([Times::default(), Times::default()], [0, 0]);
        for (number, query) in class.queries.iter().enumerate() {
            for engine in [number % 2, 1 - number % 2] {
                let (path, open) = &engines[engine];
                evict(path)?;
                let before = bytes_read();
                // The engine is closed outside the timing, and before the next eviction.
                let (seconds, _open) = timed(|| {
                    let engine = open(path)?;
                    engine.answer(task, query)?;
                    Ok(engine)
                })?;
                results[engine].seconds.push(seconds);
                read[engine] += bytes_read() - before;
            }
        }
        evicted &= !read.contains(&0);
        let ([ours, theirs], queries) = (results, class.queries.len() as u64);
        table.row([
            format!("{label}, {}", class.name),
            queries.to_string(),
            duration(ours.geometric_mean()),
            duration(theirs.geometric_mean()),
            times(ours.speedup_over(&theirs).geometric_mean),
            megabytes(read[0] / queries),
            megabytes(read[1] / queries),
        ]);
    }
    bench.report.say(
        "Before each query the engine's files are dropped from the cache with `posix_fadvise`. The \
         time is one run of opening and querying. Reads are the average from storage for a query, \
         read-ahead included. The host of a virtual machine may still have the data cached.",
    );
    bench.report.say(table);
    if !evicted {
        bench.report.say("**These times are not cold**: nothing was read. Put `--work` on a disk.");
    }
    Ok(())
}
