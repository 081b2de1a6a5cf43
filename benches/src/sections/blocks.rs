//! Size against speed as the block size grows.

use anyhow::Result;

use super::Bench;
use crate::chart::{self, OURS, Series, THEIRS};
use crate::engines::densetext::Layout;
use crate::engines::{Peer, Task, disk_bytes};
use crate::race::{Times, race};
use crate::table::{Table, duration, percent, times};

const BLOCK_SIZES: [u32; 6] = [128, 256, 512, 1024, 4096, 16384];
const SAMPLE: usize = 100;

pub fn run(bench: &mut Bench) -> Result<()> {
    let text = bench.collection.text_bytes()? as f64;
    let runs = bench.options.runs.min(2);
    let tantivy = bench.tantivy(Peer::TantivyLz4)?;
    let tasks = [
        ("Count", Task::Count, bench.queries.phrases.sample(SAMPLE)),
        ("Count", Task::Count, bench.queries.three_words.sample(SAMPLE)),
        ("Top 10", Task::Top, bench.queries.or.sample(SAMPLE)),
    ];
    let names = tasks.each_ref().map(|(label, _, class)| format!("{label}, {}", class.name));
    let mut table =
        Table::new(&["Block size", "Share of the text", &names[0], &names[1], &names[2]]);

    let mut ours = Series { name: "densetext", colour: OURS, points: Vec::new() };
    let mut tantivy_mean = f64::INFINITY;
    let sizes = BLOCK_SIZES.map(|bytes| (format!("{bytes} B"), Layout::BlockSize(bytes)));
    for (name, layout) in sizes.into_iter().chain([("compact".to_owned(), Layout::Compact)]) {
        let share = disk_bytes(&bench.database_path(layout)?)? as f64 / text;
        let database = bench.database(layout)?;
        let results = tasks
            .iter()
            .map(|(_, task, class)| race([&database, &tantivy], *task, &class.queries, runs));
        let results = results.collect::<Result<Vec<_>>>()?;
        table.row([name.clone(), percent(share)].into_iter().chain(results.iter().map(cell)));
        ours.points.push((share, results[0][0].geometric_mean(), name));
        tantivy_mean = tantivy_mean.min(results[0][1].geometric_mean());
    }
    bench.report.say("### Block size");
    bench.report.say(format!(
        "densetext's mean time on a sample of each class, best of {runs}, then its speed-up over \
         tantivy by the mean and in total."
    ));
    bench.report.say(table);

    // A count never reads the store, so tantivy's smaller index is as fast as the one timed.
    let share = disk_bytes(&Peer::TantivyZstd.index(bench.collection)?)? as f64 / text;
    let theirs = Series {
        name: "tantivy",
        colour: THEIRS,
        points: vec![(share, tantivy_mean, "zstd store".to_owned())],
    };
    let title =
        format!("Size against speed on {}, by block size (log scales)", bench.collection.name);
    let svg = chart::lines(
        &title,
        ("Size, as a share of the text", percent),
        ("Mean time to count a phrase", duration),
        &[ours, theirs],
    );
    bench.report.chart("blocks", svg);
    Ok(())
}

fn cell([ours, theirs]: &[Times; 2]) -> String {
    let speedup = ours.speedup_over(theirs);
    format!(
        "{} ({}, {})",
        duration(ours.geometric_mean()),
        times(speedup.geometric_mean),
        times(speedup.total)
    )
}
