//! The binary beside another: an earlier one, or one with the checks of its checksums compiled out.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde::Deserialize;

use super::Bench;
use crate::engines::densetext::Layout;
use crate::engines::{BUILD_THREADS, remove_folder};
use crate::process::output;
use crate::race::{Times, timed};
use crate::report::Target;
use crate::table::{Table, duration, percent};

/// How often one process answers all queries. The first time, it checks the pages that they use.
const PASSES: usize = 3;

const TASKS: [(&str, &[&str]); 4] = [
    ("Count", &["count", "--documents"]),
    ("Search", &["search"]),
    ("Occurrences", &["count"]),
    ("Stemmed words", &["search", "--stem", "--as", "words", "--no-snippets"]),
];

pub fn checksums(bench: &mut Bench) -> Result<()> {
    let other = bench.options.unchecked_binary.clone();
    let other = other.context("start this section with benches/run")?;
    let database = bench.database_path(Layout::Default)?;
    compare(bench, "Checksums", (&other, &[database.clone(), database]), &TASKS[..2], 0.05)
}

/// The best time that each of `binaries` takes to build its database of `input`, by turns.
pub(super) fn build_times(
    binaries: [&PathBuf; 2],
    input: &Path,
    paths: &[PathBuf; 2],
    runs: usize,
) -> Result<[f64; 2]> {
    let mut best = [f64::INFINITY; 2];
    for turn in 0..2 * runs {
        let which = (turn + turn / 2) % 2;
        remove_folder(&paths[which])?;
        let mut command = Command::new(binaries[which]);
        command
            .arg("index")
            .arg(&paths[which])
            .arg(input)
            .args(["--threads", &BUILD_THREADS.to_string()]);
        best[which] = best[which].min(timed(|| output(&mut command))?.0);
    }
    Ok(best)
}

pub fn earlier(bench: &mut Bench) -> Result<()> {
    let other = bench.options.earlier_binary.clone().context("pass --earlier-binary")?;
    let (binaries, input) = ([&bench.options.binary, &other], bench.collection.jsonl());
    let paths = ["this.db", "earlier.db"].map(|name| bench.collection.folder.join(name));
    let best = build_times(binaries, &input, &paths, bench.options.runs as usize)?;
    compare(bench, "Beside an earlier binary", (&other, &paths), &TASKS, 0.1)?;
    bench.report.say(format!(
        "Each has built its own database, in {} and {}.",
        duration(best[0]),
        duration(best[1])
    ));
    bench.report.target(
        "Beside an earlier binary: building",
        best[0] / best[1],
        Target::Ratio(1.0),
    );
    paths.iter().try_for_each(|path| remove_folder(path))
}

/// The binary may take a share of `allowed` longer than the `other`, each on its database.
fn compare(
    bench: &mut Bench,
    title: &str,
    (other, databases): (&Path, &[PathBuf; 2]),
    tasks: &[(&str, &[&str])],
    allowed: f64,
) -> Result<()> {
    let options = bench.options;
    let binaries = [&options.binary, other];
    let queries: String = bench.queries.all().map(|query| format!("{query}\n")).collect();
    let (file, count) = (bench.collection.folder.join("passes.txt"), queries.lines().count());
    fs::write(&file, queries.repeat(PASSES))?;

    let mut table =
        Table::new(&["Task", "This binary", "The other", "Cost", "Geometric mean", "On first use"]);
    for &(name, arguments) in tasks {
        let unknown = Times { seconds: vec![f64::INFINITY; count], answers: Vec::new() };
        let [mut first, mut warm] = [(); 2].map(|()| [unknown.clone(), unknown.clone()]);
        for run in 0..options.runs as usize {
            for binary in [run % 2, 1 - run % 2] {
                let seconds = query_times(binaries[binary], arguments, &databases[binary], &file)?;
                ensure!(seconds.len() == count * PASSES, "{name}: some queries have no answer");
                for (index, seconds) in seconds.into_iter().enumerate() {
                    let times = if index < count { &mut first } else { &mut warm };
                    let best = &mut times[binary].seconds[index % count];
                    *best = best.min(seconds);
                }
            }
        }
        let ratio = warm[1].speedup_over(&warm[0]);
        table.row([
            name.to_owned(),
            duration(warm[0].total()),
            duration(warm[1].total()),
            percent(ratio.total - 1.0),
            percent(ratio.geometric_mean - 1.0),
            percent(first[1].speedup_over(&first[0]).total - 1.0),
        ]);
        let what = format!("{title}: {name}, cost when warm");
        bench.report.target(what, ratio.total - 1.0, Target::Share(allowed));
    }
    bench.report.say(format!("### {title}"));
    bench.report.say(format!(
        "Each binary answers all {count} queries {PASSES} times in one process, on one thread, and \
         times them itself. The first pass is the first use of each page, and the others are warm. \
         The binaries take turns, and a query's best time in {} processes counts. Search is the \
         top 10 with snippets.",
        options.runs
    ));
    bench.report.say(table);
    Ok(())
}

/// The seconds that the binary reports for each query in `file`.
fn query_times(binary: &Path, arguments: &[&str], db: &Path, file: &Path) -> Result<Vec<f64>> {
    #[derive(Deserialize)]
    struct Answer {
        micros: f64,
    }

    let mut command = Command::new(binary);
    command.args(arguments).arg(db).arg("--queries").arg(file).args(["--json", "--threads", "1"]);
    let printed = output(&mut command)?;
    let answers = serde_json::Deserializer::from_slice(&printed).into_iter::<Answer>();
    answers.map(|answer| Ok(answer?.micros / 1e6)).collect()
}
