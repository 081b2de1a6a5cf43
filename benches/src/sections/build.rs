//! Build time and peak memory, each engine in a process of its own.

use std::fs::File;
use std::io;

use anyhow::Result;

use super::Bench;
use crate::engines::densetext::Layout;
use crate::engines::{BUILD_THREADS, Build, Peer};
use crate::options::Kind;
use crate::report::Target;
use crate::table::{Table, duration, megabytes, times};

pub fn run(bench: &mut Bench) -> Result<()> {
    let (options, collection) = (bench.options, bench.collection);
    let input = collection.jsonl();
    // Whoever went first would otherwise pay for reading the input from disk.
    io::copy(&mut File::open(&input)?, &mut io::sink())?;

    let densetext = |layout: Layout| layout.build(&options.binary, collection, &input);
    let (mut ours, mut theirs) = (densetext(Layout::Default)?, Peer::TantivyLz4.build(collection)?);
    for _ in 1..options.build_runs {
        ours = best(ours, densetext(Layout::Default)?);
        theirs = best(theirs, Peer::TantivyLz4.build(collection)?);
    }

    let mut table = Table::new(&["Engine", "At commit", "After merge", "Peak memory"]);
    let mut builds = vec![
        (Layout::Default.name(), ours),
        (Layout::Compact.name(), densetext(Layout::Compact)?),
        (Layout::Fast.name(), densetext(Layout::Fast)?),
        (Peer::TantivyLz4.name().to_owned(), theirs),
    ];
    for peer in
        [Peer::TantivyZstd, Peer::Fts5].into_iter().filter(|_| collection.kind != Kind::Tenfold)
    {
        builds.push((peer.name().to_owned(), peer.build(collection)?));
    }
    for (name, build) in builds {
        table.row([
            name,
            duration(build.committed),
            duration(build.merged),
            megabytes(build.peak_bytes),
        ]);
    }

    let speedup = theirs.merged / ours.merged;
    bench.report.say("### Building from JSONL");
    bench.report.say(format!(
        "densetext has {BUILD_THREADS} threads and is timed as a whole process. tantivy has \
         {BUILD_THREADS} indexing threads, its own threads for compressing and merging, and one more \
         that parses JSON. SQLite has one. Default densetext and tantivy with LZ4 are the best of \
         {} builds; the others are built once. Peak memory is resident size, mapped files included.",
        options.build_runs
    ));
    bench.report.say(table);
    bench.report.say(format!(
        "Speed-up over tantivy with LZ4: {} at its commit, {} after its merge.",
        times(theirs.committed / ours.committed),
        times(speedup)
    ));
    bench.report.target("Build, to one segment", speedup, Target::Speedup(2.5));
    bench.speedups.push(("Build, to one segment".to_owned(), speedup));
    Ok(())
}

fn best(a: Build, b: Build) -> Build {
    Build {
        committed: a.committed.min(b.committed),
        merged: a.merged.min(b.merged),
        peak_bytes: a.peak_bytes.min(b.peak_bytes),
    }
}
