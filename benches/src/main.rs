//! Measures densetext beside tantivy, SQLite FTS5, ripgrep and zstd. Start it with `benches/run`.

mod chart;
mod collection;
mod engines;
mod load;
mod machine;
mod options;
mod process;
mod queries;
mod race;
mod reference;
mod report;
mod sections;
mod table;
mod tenfold;

use std::fs;
use std::time::Instant;

use anyhow::Result;
use clap::Parser;

use crate::collection::Collection;
use crate::options::{Child, Options};
use crate::report::Report;

fn main() -> Result<()> {
    let options = Options::parse();
    match &options.child {
        Some(Child::Measure { command }) => process::launch(command),
        Some(Child::BuildPeer { peer, input, path }) => peer.build_here(input, path),
        None => benchmark(&options),
    }
}

fn benchmark(options: &Options) -> Result<()> {
    let start = Instant::now();
    let collections = Collection::selected(options)?;
    if options.rebuild {
        for folder in fs::read_dir(&options.work)? {
            engines::densetext::forget(&folder?.path())?;
        }
    }

    let mut report = Report::default();
    machine::describe(options, &mut report)?;
    sections::run(options, &collections, &mut report)?;
    report.summarize();

    if let Some(path) = &options.dump {
        report.write_times(path)?;
    }
    if let Some(folder) = &options.report {
        report.write(folder)?;
    }
    eprintln!("finished in {:.0} s", start.elapsed().as_secs_f64());
    Ok(())
}
