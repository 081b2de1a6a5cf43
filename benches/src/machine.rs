//! Opens the report with the hardware, the versions and the method.

use std::env::consts::{ARCH, OS};
use std::process::Command;
use std::{fs, thread};

use anyhow::{Context, Result};

use crate::options::Options;
use crate::process;
use crate::report::Report;
use crate::table::{Table, figure};

pub fn describe(options: &Options, report: &mut Report) -> Result<()> {
    let densetext = process::output(Command::new(&options.binary).arg("--version"))
        .context("no densetext binary: start the benchmark with benches/run")?;
    let memory = system_value("/proc/meminfo", "MemTotal")
        .and_then(|total| total.strip_suffix(" kB")?.parse::<f64>().ok())
        .map(|kibibytes| format!("{} GB", figure(kibibytes * 1024.0 / 1e9)));
    let kernel = fs::read_to_string("/proc/sys/kernel/osrelease").unwrap_or_default();

    let mut table = Table::new(&["Setting", "Value"]);
    for (name, value) in [
        ("Processor", system_value("/proc/cpuinfo", "model name")),
        ("Logical cores", Some(thread::available_parallelism()?.to_string())),
        ("densetext's vector path", Some(densetext::internal::vector_path().to_owned())),
        ("Memory", memory),
        ("System", Some(format!("{OS} {} {ARCH}", kernel.trim()))),
        ("Compiler", process::version("rustc")),
        ("densetext", Some(String::from_utf8_lossy(&densetext).trim().to_owned())),
        ("tantivy", Some(tantivy::version_string().to_owned())),
        ("SQLite", Some(rusqlite::version().to_owned())),
        ("ripgrep", process::version("rg")),
        ("zstd", process::version("zstd")),
        ("Seed", Some(options.seed.to_string())),
    ] {
        table.row([name.to_owned(), value.unwrap_or_else(|| "not found".to_owned())]);
    }
    report.say("# Benchmark results");
    report.say(table);
    report.say(format!(
        "Unless stated, queries run on one thread with no result cache. Each index is dropped \
         from the page cache once, and a first pass reads it back. tantivy has its LZ4 store. Each engine is timed from the query's text to its result, \
         parsing included. The engines are interleaved, and a query's time is its best of {} \
         passes over its class. A mean is geometric. A speed-up above 1 favours densetext. \
         A MB is a million bytes.",
        options.runs
    ));
    if options.data_path("queries/web-log.jsonl").is_none() {
        report.say(
            "The web log was not found, so pairs of words drawn from the text stand in for it.",
        );
    }
    Ok(())
}

/// The value on the first `key: value` line of a file.
fn system_value(file: &str, key: &str) -> Option<String> {
    let text = fs::read_to_string(file).ok()?;
    let (_, value) = text.lines().find(|line| line.starts_with(key))?.split_once(':')?;
    Some(value.trim().to_owned())
}
