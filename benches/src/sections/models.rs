//! What the ranking models cost, over the stemmed BM25 run of an earlier binary.

use std::hint::black_box;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};
use densetext::{Language, Mode};

use super::Bench;
use crate::engines::densetext::{Layout, open};
use crate::engines::remove_folder;
use crate::process::output;
use crate::race::timed;
use crate::report::Target;
use crate::table::{Table, duration};

const MODELS: [(&str, Option<f64>); 6] = [
    ("--model bm25", None),
    ("--model ql", None),
    ("--passages 100", None),
    ("--model sdm", Some(5.0)),
    ("--feedback rm3", Some(10.0)),
    ("--model best", Some(30.0)),
];

pub fn run(bench: &mut Bench) -> Result<()> {
    let Bench { options, collection, .. } = *bench;
    let other = options.earlier_binary.clone().context("pass --earlier-binary")?;
    let topics = options.data_path("topics/topics.robust04.txt").context("set DENSETEXT_DATA")?;
    let (own, earlier) = (
        Layout::Default.database(&options.binary, collection)?,
        collection.folder.join("earlier.db"),
    );
    remove_folder(&earlier)?;
    output(Command::new(&other).arg("index").arg(&earlier).arg(collection.jsonl()))?;
    let time = |binary: &Path, db: &Path, flags: &str| -> Result<f64> {
        let mut command = Command::new(binary);
        command.arg("run").arg(db).arg(&topics).args(flags.split_whitespace());
        Ok(timed(|| output(&mut command))?.0)
    };
    let (mut before, mut best) = (f64::INFINITY, [f64::INFINITY; MODELS.len()]);
    for _ in 0..options.runs {
        before = before.min(time(&other, &earlier, "")?);
        for (best, (flags, _)) in best.iter_mut().zip(MODELS) {
            *best = best.min(time(&options.binary, &own, flags)?);
        }
    }
    let mut table =
        Table::new(&["Run of Robust04's titles", "Time", "Over the other binary's BM25"]);
    for (seconds, (flags, most)) in best.into_iter().zip(MODELS) {
        table.row([format!("`{flags}`"), duration(seconds), format!("{:.2}", seconds / before)]);
        if let Some(most) = most {
            bench.report.target(
                format!("`run {flags}`, over the other's BM25"),
                seconds / before,
                Target::Ratio(most),
            );
        }
    }
    bench.report.say("### Ranking models");
    bench.report.say(table);
    remove_folder(&earlier)?;

    let (db, documents) = (open(&own)?, collection.documents()?);
    let ids =
        Vec::from_iter(documents.iter().step_by(documents.len().div_ceil(1000)).map(|it| &it.id));
    let mut best = [f64::INFINITY; 2];
    for _ in 0..5 {
        let fetch = timed(|| {
            Ok(ids.iter().try_for_each(|id| db.get(id).map(|it| drop(black_box(it))))?)
        })?;
        let stems = Mode::Stem(Language::PORTER);
        let vector = timed(|| {
            Ok(ids.iter().try_for_each(|id| db.vector(id, stems).map(|it| drop(black_box(it))))?)
        })?;
        best = [best[0].min(fetch.0), best[1].min(vector.0)];
    }
    let [fetch, vector] = best.map(|seconds| duration(seconds / ids.len() as f64));
    bench
        .report
        .say(format!("A stemmed `vector` takes {vector}, and fetching the document {fetch}."));
    bench.report.target(
        "`vector`, over fetching".to_owned(),
        best[1] / best[0],
        Target::Ratio(10.0),
    );
    Ok(())
}
