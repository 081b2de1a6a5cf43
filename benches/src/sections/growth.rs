//! How build time, memory and query time grow from a tenth of the collection to all of it.

use anyhow::Result;

use super::{Bench, Section};
use crate::chart::{self, OURS, Series, THEIRS};
use crate::engines::densetext::{Layout, open};
use crate::engines::tantivy::Tantivy;
use crate::engines::{Engine, Peer, Task};
use crate::race::race;
use crate::table::{Table, duration, megabytes};

/// Each part holds one document in so many.
const STEPS: [usize; 4] = [10, 4, 2, 1];

/// One engine's costs on one part.
struct Costs {
    text_bytes: u64,
    build: f64,
    peak_bytes: u64,
    phrase: f64,
    top: f64,
}

pub fn run(bench: &mut Bench) -> Result<()> {
    let parts = STEPS.into_iter().map(|step| measure(bench, step)).collect::<Result<Vec<_>>>()?;
    let (phrases, or) = (&bench.queries.phrases.name, &bench.queries.or.name);
    let mut table = Table::new(&[
        "Engine",
        "Text",
        "Build",
        "Peak memory",
        &format!("Count, {phrases}"),
        &format!("Top 10, {or}"),
    ]);
    for (engine, name) in ["densetext", "tantivy"].into_iter().enumerate() {
        for costs in parts.iter().map(|part| &part[engine]) {
            table.row([
                name.to_owned(),
                megabytes(costs.text_bytes),
                duration(costs.build),
                megabytes(costs.peak_bytes),
                duration(costs.phrase),
                duration(costs.top),
            ]);
        }
    }
    bench.report.say("### Growth");
    bench.report.say(
        "Every tenth, fourth and second document, then all. Builds are single runs, to one segment; \
         tantivy's are timed again only when the build section runs. Query times are means.",
    );
    bench.report.say(table);

    let mut draw = |file: &str, y_axis: chart::Axis, value: fn(&Costs) -> f64| {
        let series =
            [(0, "densetext", OURS), (1, "tantivy", THEIRS)].map(|(engine, name, colour)| {
                let point = |part: &[Costs; 2]| {
                    (part[engine].text_bytes as f64, value(&part[engine]), String::new())
                };
                Series { name, colour, points: parts.iter().map(point).collect() }
            });
        let title = format!("Growth on {} (log scales)", bench.collection.name);
        let x_axis: chart::Axis = ("Text", |bytes| megabytes(bytes as u64));
        bench.report.chart(file, chart::lines(&title, x_axis, y_axis, &series));
    };
    draw("growth-build", ("Build time", duration), |costs| costs.build);
    draw("growth-memory", ("Peak memory of the build", |bytes| megabytes(bytes as u64)), |costs| {
        costs.peak_bytes as f64
    });
    draw("growth-phrases", ("Mean time to count a phrase", duration), |costs| costs.phrase);
    Ok(())
}

/// The costs of densetext and of tantivy on every `step`th document.
fn measure(bench: &Bench, step: usize) -> Result<[Costs; 2]> {
    let options = bench.options;
    let thinned = (step > 1).then(|| bench.collection.thinned(&options.work, step)).transpose()?;
    let part = thinned.as_ref().unwrap_or(bench.collection);
    // Reading the text also brings the input into the page cache.
    let text_bytes = part.text_bytes()?;
    let builds = [
        Layout::Default.build(&options.binary, part, &part.jsonl())?,
        // The build section has just indexed the whole collection.
        if step > 1 && options.selects(Section::Build) {
            Peer::TantivyLz4.build(part)?
        } else {
            Peer::TantivyLz4.last_build(part)?
        },
    ];

    let database = open(&Layout::Default.path(part))?;
    let tantivy = Tantivy::open(&Peer::TantivyLz4.index(part)?)?;
    let engines: [&dyn Engine; 2] = [&database, &tantivy];
    let phrases = race(engines, Task::Count, &bench.queries.phrases.queries, options.runs)?;
    let top = race(engines, Task::Top, &bench.queries.or.queries, options.runs)?;
    Ok([0, 1].map(|engine| Costs {
        text_bytes,
        build: builds[engine].merged,
        peak_bytes: builds[engine].peak_bytes,
        phrase: phrases[engine].geometric_mean(),
        top: top[engine].geometric_mean(),
    }))
}
