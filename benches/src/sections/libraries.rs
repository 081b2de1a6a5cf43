//! The Python package beside bm25s and tantivy-py. `benches/peers.py` does the work.

use std::ffi::OsStr;
use std::process::Command;
use std::{env, fs};

use anyhow::{Result, ensure};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::Bench;
use crate::engines::remove_folder;
use crate::process::{on_one_core, output};
use crate::queries;
use crate::report::Target;
use crate::table::{Table, duration, megabytes, times};

const SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/peers.py");
/// Lucene's. They are taken out of the queries, so that every engine ranks by the same words.
const STOP_WORDS: &str = "a an and are as at be but by for if in into is it no not of on or such \
                          that the their then there these they this to was will with";
const ENGINES: [&str; 3] = ["densetext", "bm25s", "tantivy"];

/// What a job of the script gives, unless there is no Python for it.
pub fn ask<T: DeserializeOwned>(arguments: &[&OsStr]) -> Result<Option<T>> {
    let Some(python) = env::var_os("DENSETEXT_PYTHON") else { return Ok(None) };
    Ok(serde_json::from_slice(&output(Command::new(python).arg(SCRIPT).args(arguments))?)?)
}

#[derive(Deserialize)]
struct Answers {
    opening: u64,
    seconds: Vec<f64>,
    hits: usize,
}

pub fn run(bench: &mut Bench) -> Result<()> {
    bench.report.say("### Python libraries");
    let (jsonl, folder) = (bench.collection.jsonl(), |engine: &str| {
        bench.collection.folder.join(format!("python-{engine}"))
    });
    let (builders, mut builds) =
        (["densetext", "bm25s", "tantivy", "jsonl", "arrow"], [f64::INFINITY; 5]);
    for _ in 0..bench.options.build_runs {
        for (engine, best) in builders.into_iter().zip(&mut builds) {
            remove_folder(&folder(engine))?;
            let Some(seconds) =
                ask(&["build".as_ref(), engine.as_ref(), jsonl.as_ref(), folder(engine).as_ref()])?
            else {
                bench.report.say(
                    "Skipped: set `DENSETEXT_PYTHON` to a Python with densetext and its peers.",
                );
                return Ok(());
            };
            *best = best.min(seconds);
        }
    }
    let [titles, ..] = queries::topics(bench.options, bench.collection.documents()?)?;
    let bare = |title: &String| {
        let words = title.split_whitespace().map(str::to_lowercase);
        Vec::from_iter(words.filter(|word| !STOP_WORDS.split(' ').any(|it| it == word))).join(" ")
    };
    let (queries, file) = (Vec::from_iter(titles.queries.iter().map(bare)), folder("queries"));
    fs::write(&file, serde_json::to_string(&queries)?)?;
    let runs = bench.options.runs.to_string();
    let answer = |engine: &str| {
        let index = folder(engine.trim_end_matches("-mmap"));
        let arguments =
            ["query".as_ref(), engine.as_ref(), index.as_os_str(), file.as_ref(), runs.as_ref()];
        Ok(Vec::from_iter(on_one_core(|| ask::<Answers>(&arguments))?))
    };
    let engines = Vec::from_iter(ENGINES.into_iter().chain(["bm25s-mmap"]));
    let answers = Vec::from_iter(
        engines.iter().map(|it| answer(it)).collect::<Result<Vec<_>>>()?.into_iter().flatten(),
    );
    ensure!(answers.iter().all(|it| it.hits >= 9 * queries.len()), "an engine found too little");
    let mean = |it: &Answers| {
        (it.seconds.iter().map(|it| it.ln()).sum::<f64>() / it.seconds.len() as f64).exp()
    };
    let total = |it: &Answers| it.seconds.iter().sum::<f64>() / it.seconds.len() as f64;

    let mut table =
        Table::new(&["", "Building", "Top 10, geometric mean", "Top 10, mean", "Opening adds"]);
    for (index, (engine, own)) in engines.iter().zip(&answers).enumerate() {
        let beside =
            |seconds: f64, ours: f64| format!("{} ({})", duration(seconds), times(seconds / ours));
        let build =
            if index < ENGINES.len() { beside(builds[index], builds[0]) } else { String::new() };
        table.row([
            engine.to_string(),
            build,
            beside(mean(own), mean(&answers[0])),
            beside(total(own), total(&answers[0])),
            megabytes(own.opening),
        ]);
    }
    bench.report.say(table);
    bench.report.say(format!(
        "Builds are from a list of dicts, with the texts saved too, on two threads where the engine has any. \
         densetext takes {} from JSONL and {} from an Arrow table. The queries are {} topic titles without stop words, \
         one at a time on one core. densetext gives ids, and the peers only numbers.",
        duration(builds[3]),
        duration(builds[4]),
        queries.len()
    ));
    let faster = |of: &dyn Fn(&Answers) -> f64| {
        answers[1..].iter().map(of).fold(f64::INFINITY, f64::min) / of(&answers[0])
    };
    bench.report.target(
        "Building from dicts, over the faster peer",
        builds[1].min(builds[2]) / builds[0],
        Target::Speedup(3.0),
    );
    bench.report.target(
        "A stemmed top 10, over the faster peer",
        faster(&mean).min(faster(&total)),
        Target::Speedup(1.5),
    );
    bench.report.target(
        "Memory of opening, as a share of bm25s's",
        answers[0].opening as f64 / answers[1].opening as f64,
        Target::Ratio(0.1),
    );
    bench.report.target(
        "Building from Arrow, over JSONL",
        builds[4] / builds[3],
        Target::Ratio(1.2),
    );
    fs::remove_file(file)?;
    builders.into_iter().try_for_each(|engine| remove_folder(&folder(engine)))
}
