//! densetext on two threads beside one: a batch of queries, and one query that scans much.

use std::fs;
use std::process::{Command, Stdio};

use anyhow::Result;
use densetext::Query;
use rayon::ThreadPoolBuilder;

use super::Bench;
use crate::engines::densetext::Layout;
use crate::process::output;
use crate::race::{Times, interleave};
use crate::report::Target;
use crate::table::{Table, duration, megabytes, times};

pub fn run(bench: &mut Bench) -> Result<()> {
    let mut table = Table::new(&["Work", "One thread", "Two threads", "Speed-up"]);
    for (what, (work, [one, two])) in
        [("A batch", batch(bench)?), ("One wide scan", wide_scan(bench)?)]
    {
        let speedup = two.speedup_over(&one).total;
        table.row([work, duration(one.total()), duration(two.total()), times(speedup)]);
        bench.report.target(format!("{what}, two threads over one"), speedup, Target::Speedup(1.7));
    }
    bench.report.say("### Two threads");
    bench.report.say(table);
    Ok(())
}

fn batch(bench: &Bench) -> Result<(String, [Times; 2])> {
    let queries: Vec<_> = bench.queries.all().map(String::as_str).collect();
    let file = bench.collection.folder.join("batch.txt");
    fs::write(&file, queries.join("\n") + "\n")?;
    let database = bench.database_path(Layout::Default)?;
    let results = interleave(1, bench.options.runs.min(3), |contestant, _| {
        let mut command = Command::new(&bench.options.binary);
        command.arg("count").arg(&database).arg("--queries").arg(&file);
        command.args(["--json", "--threads", ["1", "2"][contestant]]);
        output(command.stdout(Stdio::null())).map(|_| 0)
    })?;
    Ok((
        format!(
            "`densetext count --queries` with all {} queries, as a whole process",
            queries.len()
        ),
        results,
    ))
}

/// Times the phrase of common words that scans the most.
fn wide_scan(bench: &Bench) -> Result<(String, [Times; 2])> {
    let database = bench.database(Layout::Default)?;
    let mut widest = (0, "");
    for phrase in &bench.queries.common.queries {
        widest = widest.max((database.explain(&Query::parse(phrase)?)?.bytes_scanned, phrase));
    }
    let (bytes, phrase) = widest;
    let pool = |threads| ThreadPoolBuilder::new().num_threads(threads).build();
    let pools = [pool(1)?, pool(2)?];
    let results = interleave(1, bench.options.runs, |contestant, _| {
        pools[contestant].install(|| {
            Ok(database.count(&Query::parse(phrase)?.parallel(contestant == 1))?.occurrences)
        })
    })?;
    Ok((
        format!("Counting the occurrences of `{phrase}`, which scans {}", megabytes(bytes)),
        results,
    ))
}
