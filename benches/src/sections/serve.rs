//! `densetext serve` under load: alone, beside expensive queries, and beside a writer.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::thread::sleep;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use densetext::{Database, Query, SearchOptions};
use fastrand::Rng;
use rayon::prelude::*;
use serde_json::json;

use super::Bench;
use crate::engines::densetext::Layout;
use crate::engines::{files, remove_folder};
use crate::load::{Request, Server, Tally};
use crate::process::{anonymous_bytes, output};
use crate::race::timed;
use crate::report::Target;
use crate::table::{Table, duration, figure, megabytes, percent};

const CONNECTIONS: usize = 64;
/// The connections of each kind in the runs that follow the main one.
const FEW: usize = 8;
/// The times that memory is read in the main run.
const READINGS: u32 = 60;

pub fn run(bench: &mut Bench) -> Result<()> {
    bench.report.say("### The server");
    let seconds = std::env::var("DENSETEXT_BENCH_SECONDS").map_or(Ok(60), |text| text.parse())?;
    let length = Duration::from_secs(seconds);
    // The writer must not change the database that other sections use.
    let folder = bench.collection.folder.join("serve");
    let (original, copy) = (bench.database_path(Layout::Default)?, folder.join("served.db"));
    remove_folder(&folder)?;
    fs::create_dir_all(&copy)?;
    for file in files(&original)? {
        fs::copy(&file, copy.join(file.strip_prefix(&original)?))?;
    }

    let classes =
        [&bench.queries.phrases, &bench.queries.and, &bench.queries.or, &bench.queries.other];
    let mut queries: Vec<&String> = classes.iter().flat_map(|class| &class.queries).collect();
    Rng::with_seed(bench.options.seed).shuffle(&mut queries);
    let database = Database::open(&copy)?;
    let answer_all = || queries.par_iter().map(|query| requests(&database, query)).collect();
    let log: Result<Vec<_>> = answer_all();
    let log: Vec<Request> = log?.into_iter().flatten().collect();
    let mut library_seconds = f64::MAX;
    for _ in 0..bench.options.runs {
        library_seconds = library_seconds.min(timed(answer_all)?.0);
    }
    drop(database);
    // The writer changes the answers, so beside it only their form is checked.
    let loose: Vec<_> = queries
        .iter()
        .flat_map(|query| {
            ["search", "count"].map(|route| Request::new(route, query, "micros".into()))
        })
        .collect();
    // All differ, so that the server cannot know any to be slow before it has tried it.
    let expensive: Vec<_> = (1..=1000)
        .map(|distance| Request::new("count", &format!("*e* NEAR/{distance} *a*"), "micros".into()))
        .collect();

    let server = Server::start(&bench.options.binary, &copy)?;
    let wait = |length: Duration| {
        sleep(length);
        Ok(())
    };
    let read_memory = |_| {
        sleep(length / READINGS);
        anonymous_bytes(server.id()).context("/proc gives no RssAnon")
    };
    let (main, memory) = server
        .load(CONNECTIONS, &log, || (0..READINGS).map(read_memory).collect::<Result<Vec<_>>>())?;
    let (alone, ()) = server.load(FEW, &log, || wait(length / 20))?;
    let (slow, (beside_slow, ())) =
        server.load(FEW, &expensive, || server.load(FEW, &log, || wait(length / 5)))?;
    let additions = write_additions(bench, &folder)?;
    let (beside_writer, ()) = server.load(FEW, &loose, || change(bench, &copy, &additions))?;
    drop(server);

    let mut table = Table::new(&[
        "Load",
        "Connections",
        "Time",
        "Requests a second",
        "Median",
        "99th percentile",
        "Slowest",
        "Errors",
    ]);
    let runs: [(&str, usize, &Tally); 4] = [
        ("The log", CONNECTIONS, &main),
        ("The log", FEW, &alone),
        ("The log, beside expensive queries", FEW, &beside_slow),
        ("The log, beside `add` and `compact`", FEW, &beside_writer),
    ];
    for (name, connections, tally) in runs {
        ensure!(!tally.latencies.is_empty(), "{name}: nothing was answered");
        let [median, tail, slowest] = [0.5, 0.99, 1.0].map(|share| duration(tally.quantile(share)));
        let (time, rate) = (duration(tally.seconds), figure(tally.rate()));
        let errors = (tally.errors + tally.stopped).to_string();
        table.row([
            name.to_owned(),
            connections.to_string(),
            time,
            rate,
            median,
            tail,
            slowest,
            errors,
        ]);
    }
    // The first sixth is for the tables that are made once they pay.
    let sixths: Vec<u64> = memory
        .chunks(memory.len() / 6)
        .map(|part| part.iter().sum::<u64>() / part.len() as u64)
        .collect();
    let library_rate = log.len() as f64 / library_seconds;
    bench.report.say(format!(
        "Each of the log's {} queries is a search with ten snippets, and a count. Answers are \
         checked against the library's. The clients share the machine with the server.",
        queries.len()
    ));
    bench.report.say(table);
    bench.report.say(format!(
        "The library alone, on every core, answers {} a second, and the server reaches {} of that. \
         The server's anonymous memory in each sixth of the first run: {}. Of the expensive queries \
         on {FEW} connections, {} were answered, {} were stopped at the time limit, and {} failed.",
        figure(library_rate),
        percent(main.rate() / library_rate),
        sixths.iter().map(|&bytes| megabytes(bytes)).collect::<Vec<_>>().join(", "),
        slow.latencies.len(),
        slow.stopped,
        slow.errors,
    ));
    let errors = runs.iter().map(|run| run.2.errors + run.2.stopped).sum::<u64>() + slow.errors;
    bench.report.target("Errors from the server", errors as f64, Target::Ratio(0.0));
    let growth = sixths[5] as f64 / sixths[1] as f64;
    bench.report.target("The server's memory, last sixth over second", growth, Target::Ratio(1.05));
    remove_folder(&folder)
}

/// A search and a count, each with what the library answers.
fn requests(database: &Database, text: &str) -> Result<[Request; 2]> {
    let query = || Query::parse(text).map(|query| query.parallel(false));
    let hits = match database.search(&query()?, &SearchOptions::new())?.first() {
        Some(best) => format!(r#""hits":[{{"id":{},"score":{}"#, json!(best.id), json!(best.score)),
        None => r#""hits":[]"#.to_owned(),
    };
    let count = database.count(&query()?)?;
    let counts = format!(r#""documents":{},"occurrences":{},"#, count.documents, count.occurrences);
    Ok([Request::new("search", text, hits), Request::new("count", text, counts)])
}

/// Five files, each with a fiftieth of the collection under new ids.
fn write_additions(bench: &Bench, folder: &Path) -> Result<Vec<PathBuf>> {
    let documents = bench.collection.documents()?;
    let write = |part: usize| {
        let records = documents.iter().skip(part).step_by(50).map(|document| {
            format!(
                "{}\n",
                json!({"id": format!("new-{}", document.id), "contents": document.contents})
            )
        });
        let path = folder.join(format!("more-{part}.jsonl"));
        fs::write(&path, records.collect::<String>())?;
        Ok(path)
    };
    (0..5).map(write).collect()
}

fn change(bench: &Bench, database: &Path, additions: &[PathBuf]) -> Result<()> {
    for file in additions {
        output(Command::new(&bench.options.binary).arg("add").arg(database).arg(file))?;
    }
    output(Command::new(&bench.options.binary).arg("compact").arg(database)).map(drop)
}
