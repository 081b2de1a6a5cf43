//! The Python package: its cost over Rust, two threads, and two Dask workers beside one.
//!
//! `benches/python_side.py` does the Python half, in the interpreter that `DENSETEXT_PYTHON` names.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::process::Command;
use std::{env, fs};

use anyhow::{Result, ensure};
use densetext::{Database, Query, SearchOptions};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::Bench;
use crate::engines::densetext::Layout;
use crate::process::{on_one_core, output};
use crate::race::interleave;
use crate::report::Target;
use crate::table::{Table, duration, figure, throughput, times};

const SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/python_side.py");

pub fn run(bench: &mut Bench) -> Result<()> {
    bench.report.say("### Python");
    let Some(python) = env::var_os("DENSETEXT_PYTHON") else {
        bench.report.say("Skipped: set `DENSETEXT_PYTHON` to a Python with `densetext[cluster]`.");
        return Ok(());
    };
    on_one_core(|| overhead(bench, &python))?;
    threads(bench, &python)?;
    cluster(bench, &python)
}

/// Has the script measure `what`, given the database, the collection and `queries`.
fn ask<T: DeserializeOwned>(
    bench: &Bench,
    python: &OsStr,
    what: &str,
    queries: &[String],
) -> Result<T> {
    let request: Value = json!({
        "database": bench.database_path(Layout::Default)?,
        "jsonl": bench.collection.jsonl(),
        "queries": queries,
        "runs": if what == "cluster" { bench.options.build_runs } else { bench.options.runs },
    });
    let file = bench.collection.folder.join("python.json");
    fs::write(&file, request.to_string())?;
    Ok(serde_json::from_slice(&output(Command::new(python).args([SCRIPT, what]).arg(file))?)?)
}

/// What the script's function of the same name does.
fn answer(db: &Database, task: &str, text: &str) -> Result<u64> {
    let query = Query::parse(text)?;
    if task == "count" {
        return Ok(db.count(&query)?.documents);
    }
    let hits = db.search(&query, &SearchOptions::new())?;
    Ok(hits.iter().flat_map(|hit| &hit.snippets).map(|best| best.highlights.len() as u64).sum())
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn overhead(bench: &mut Bench, python: &OsStr) -> Result<()> {
    let db = bench.database(Layout::Default)?;
    let mut table = Table::new(&["Call", "Queries", "Rust", "Python", "Difference"]);
    for (task, call, class) in [
        ("count", "`count`", &bench.queries.phrases),
        ("search", "`search`, top 10 with snippets", &bench.queries.or),
    ] {
        let queries = &class.queries;
        // The two take turns, so that a slow spell of the machine does not fall on one alone.
        let mut best = [(); 2].map(|()| vec![f64::INFINITY; queries.len()]);
        for _ in 0..bench.options.runs {
            let [rust] = interleave(queries.len(), bench.options.runs, |_, query| {
                answer(&db, task, &queries[query])
            })?;
            let (seconds, answers): (Vec<f64>, Vec<u64>) = ask(bench, python, task, queries)?;
            ensure!(answers == rust.answers, "Python and Rust answer {task} differently");
            for (best, seconds) in best.iter_mut().zip([rust.seconds, seconds]) {
                best.iter_mut().zip(seconds).for_each(|(best, time)| *best = best.min(time));
            }
        }
        let pairs = best[1].iter().zip(&best[0]);
        let extra = 1e6 * median(pairs.map(|(python, rust)| python - rust));
        let [rust, python] = best.map(|all| duration(median(all.into_iter())));
        table.row([call.to_owned(), class.name.clone(), rust, python, format!("{extra:.1} µs")]);
        bench.report.target(format!("{call} from Python, extra µs"), extra, Target::Ratio(10.0));
    }
    bench.report.say(
        "Medians over the queries of each one's best time, and of the two times' difference, on one core. \
         Python also reads the id, score, snippet and highlights of every hit.",
    );
    bench.report.say(table);
    Ok(())
}

fn threads(bench: &mut Bench, python: &OsStr) -> Result<()> {
    let [one, two]: [f64; 2] = ask(bench, python, "threads", &bench.queries.common.queries)?;
    bench.report.say(format!(
        "Counting the phrases of common words four times over, each on one core, takes {} on one \
         Python thread and {} on two.",
        duration(one),
        duration(two)
    ));
    bench.report.target(
        "Heavy queries, two Python threads over one",
        one / two,
        Target::Speedup(1.6),
    );
    Ok(())
}

fn cluster(bench: &mut Bench, python: &OsStr) -> Result<()> {
    let queries = [&bench.queries.or.queries[..], &bench.queries.phrases.queries].concat();
    let seconds: BTreeMap<String, f64> = ask(bench, python, "cluster", &queries)?;
    let (bytes, documents) = (bench.collection.text_bytes()?, bench.collection.documents()?.len());
    let mut table = Table::new(&["Work", "Time", "Rate"]);
    for (key, work) in [
        ("files", "`build` from six JSONL files, two threads"),
        ("dicts", "`build` from a list of dicts, two threads"),
        ("build 1", "`cluster.build`, one worker of one thread"),
        ("build 2", "`cluster.build`, two such workers"),
    ] {
        table.row([work.to_owned(), duration(seconds[key]), throughput(bytes, seconds[key])]);
    }
    let rate = format!("{} million ids a second", figure(documents as f64 / seconds["ids"] / 1e6));
    table.row([
        "Its check of ids, summed over the tasks".to_owned(),
        duration(seconds["ids"]),
        rate,
    ]);
    for (key, work) in [
        ("local", "A top 10 with snippets in this process, on one thread"),
        ("batch", "The same in a batch, on two workers"),
        ("single", "The same by itself, on two workers"),
    ] {
        let rate = format!("{} a second", figure(1.0 / seconds[key]));
        table.row([work.to_owned(), duration(seconds[key]), rate]);
    }
    let speedup = seconds["build 1"] / seconds["build 2"];
    bench.report.say(format!(
        "The workers are started beforehand, and two build {} as fast as one. Query times are \
         means over the log's OR queries and phrases.",
        times(speedup)
    ));
    bench.report.say(table);
    bench.report.target("Build, two workers over one", speedup, Target::Speedup(1.6));
    Ok(())
}
