//! Filters, sorts and facets beside tantivy's fast fields; and columns beside an earlier binary.

use std::hint::black_box;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use densetext::{Database, Filter, Query, SearchOptions};
use fastrand::Rng;
use serde_json::{Value, json};

use super::Bench;
use super::speed::{compare, comparison, judge};
use crate::collection::create_once;
use crate::engines::densetext::open;
use crate::engines::fast_fields::{self, Ask, FastFields, Values};
use crate::engines::{BUILD_THREADS, TOP, remove_folder};
use crate::process::output;
use crate::queries::Class;
use crate::race::interleave;
use crate::report::Target;
use crate::table::{Table, duration, figure};

/// The documents' dates are spread evenly over so many days.
const DAYS: i64 = 10_000;
/// How many documents in `DAYS` pass each filter.
const SHARES: [(i64, &str); 3] = [(5000, "50%"), (100, "1%"), (1, "0.01%")];
const COMMON_WORDS: &str =
    "the of and in to was is for as on with by he that at from his it an are";

/// The labels `c0` to `c2` have the [`SHARES`], and 197 others the rest.
fn values(seed: u64) -> impl Iterator<Item = Values> {
    let mut rng = Rng::with_seed(seed);
    std::iter::repeat_with(move || {
        let mut left = rng.i64(0..DAYS);
        let chosen = SHARES.iter().position(|share| {
            left -= share.0;
            left < 0
        });
        let label = format!("c{}", chosen.unwrap_or_else(|| rng.usize(3..200)));
        let tags =
            (0..rng.u8(1..=4)).map(|_| format!("tag{}", 1000f64.powf(rng.f64()) as u32)).collect();
        Values { day: rng.i64(0..DAYS), number: rng.u64(..1_000_000), label, tags }
    })
}

fn spell(day: i64) -> String {
    tantivy::time::OffsetDateTime::UNIX_EPOCH
        .date()
        .saturating_add(tantivy::time::Duration::days(day))
        .to_string()
}

fn answer(database: &Database, text: Option<&str>, ask: &Ask) -> Result<u64> {
    let query = text.map_or(Ok(Query::everything()), Query::parse)?.parallel(false);
    let options = SearchOptions::new().k(TOP).snippets(0).k1(1.2).b(0.75);
    let hits = match ask {
        Ask::Label(label) => {
            database.search(&query.filter(Filter::equals("label", label)), &options)?
        }
        Ask::Days(days) => {
            let range =
                Filter::range("date", Some(&spell(*days.start())), Some(&spell(*days.end())))?;
            database.search(&query.filter(range), &options)?
        }
        Ask::Newest => database.search(&query, &options.sort("date:desc"))?,
        Ask::Page => {
            return Ok(black_box(database.page(&query, &options, &["label", "tags"], TOP)?).total);
        }
    };
    Ok(black_box(hits).len() as u64)
}

pub fn run(bench: &mut Bench) -> Result<()> {
    let (folder, seed) = (bench.collection.folder.clone(), bench.options.seed);
    let documents = bench.collection.documents()?;
    let input = folder.join(format!("fields-{seed}.jsonl"));
    create_once(&input, |out| {
        for (own, Values { day, number, label, tags }) in documents.iter().zip(values(seed)) {
            let (id, contents, date) = (&own.id, &own.contents, spell(day));
            let row = json!({"id": id, "contents": contents, "date": date, "number": number, "label": label, "tags": tags});
            writeln!(out, "{row}")?;
        }
        Ok(())
    })?;
    let peer = folder.join(format!("fields-{seed}-tantivy"));
    if !peer.exists() {
        fast_fields::build(&peer, documents.iter().zip(values(seed)))?;
    }
    let paths = ["fields.db", "fields-earlier.db"].map(|name| folder.join(name));
    build(&bench.options.binary, &paths[0], &input)?;
    bench.report.say("### Filters, sorts and facets");
    bench.report.say(
        "Each document has a seeded date, a number, a label of 200 values and one to four of 1,000 \
         tags. For dates, tantivy has the quicker of a range query and a filtering collector.",
    );
    let (database, tantivy) =
        (open(&bench.read_back(paths[0].clone())?)?, FastFields::open(&bench.read_back(peer)?)?);
    beside_tantivy(bench, &database, &tantivy)?;
    drop(database);
    match bench.options.earlier_binary.clone() {
        Some(earlier) => beside_earlier(bench, &earlier, &paths, &input),
        None => Ok(()),
    }
}

fn beside_tantivy(bench: &mut Bench, database: &Database, tantivy: &FastFields) -> Result<()> {
    let mut rng = Rng::with_seed(bench.options.seed);
    let log = Vec::from_iter(
        [&bench.queries.or, &bench.queries.and].into_iter().flat_map(|it| it.sample(100).queries),
    );
    let with = |ask: &mut dyn FnMut() -> Ask| {
        Vec::from_iter(log.iter().map(|it| (Some(it.as_str()), ask())))
    };
    let mut classes = Vec::new();
    for (label, (days, share)) in SHARES.into_iter().enumerate() {
        classes.push((
            format!("Top 10, a label of {share}"),
            with(&mut || Ask::Label(format!("c{label}"))),
        ));
        let range = &mut || {
            let first = rng.i64(0..=DAYS - days);
            Ask::Days(first..=first + days - 1)
        };
        classes.push((format!("Top 10, dates of {share}"), with(range)));
    }
    classes.extend([
        (
            "Newest 10 of a common word".to_owned(),
            COMMON_WORDS.split(' ').map(|it| (Some(it), Ask::Newest)).collect(),
        ),
        ("Newest 10 of a web-log query".to_owned(), with(&mut || Ask::Newest)),
        ("Newest 10 of no query".to_owned(), vec![(None, Ask::Newest)]),
        ("Top 10, total and two facets".to_owned(), with(&mut || Ask::Page)),
    ]);
    let mut table = comparison("tantivy");
    for (name, jobs) in classes {
        let [ours, theirs @ ..] = interleave::<3>(jobs.len(), bench.options.runs, |way, job| {
            let (text, ask) = &jobs[job];
            if way == 0 {
                answer(database, *text, ask)
            } else {
                tantivy.answer(*text, ask, way == 2)
            }
        })?;
        let best = theirs.iter().min_by(|a, b| a.geometric_mean().total_cmp(&b.geometric_mean()));
        let class = Class::new(&name, jobs.iter().map(|job| job.0.unwrap_or_default().to_owned()));
        let speedup = compare(&mut table, &class, &ours, best.context("tantivy has no times")?);
        judge(bench, &name, speedup, Some(1.0), Some(1.0));
    }
    bench.report.say(table);
    Ok(())
}

fn build(binary: &Path, path: &Path, input: &Path) -> Result<()> {
    remove_folder(path)?;
    let threads = ["--threads", &BUILD_THREADS.to_string()];
    output(Command::new(binary).arg("index").args([path, input]).args(threads)).map(drop)
}

fn beside_earlier(
    bench: &mut Bench,
    earlier: &Path,
    paths: &[PathBuf; 2],
    input: &Path,
) -> Result<()> {
    let (binaries, runs) = ([bench.options.binary.as_path(), earlier], bench.options.runs);
    let builds = interleave::<2>(1, runs, |which, _| {
        build(binaries[which], &paths[which], input).map(|()| 0)
    })?;
    let first_line = |which: usize, command: &str, flags: &[&str]| -> Result<Value> {
        let printed =
            output(Command::new(binaries[which]).arg(command).arg(&paths[which]).args(flags))?;
        Ok(serde_json::Deserializer::from_slice(&printed)
            .into_iter()
            .next()
            .context("no output")??)
    };
    let groups = interleave::<2>(1, 4 * runs, |which, _| {
        let first = first_line(which, "count", &["the", "--by", "date:month", "--json"])?;
        first["occurrences"].as_u64().context("no occurrences")
    })?;
    anyhow::ensure!(groups[0].disagreements(&groups[1]) == 0, "the two count differently");
    let size = |which| -> Result<f64> {
        let sections = &first_line(which, "stats", &["--json"])?["sections"];
        Ok(["fields", "documents"].iter().filter_map(|name| sections[name].as_f64()).sum())
    };
    let (sizes, mut table) =
        ([size(0)?, size(1)?], Table::new(&["Measure", "This binary", "The earlier"]));
    for (name, times) in
        [("Building", &builds), ("`count the --by date:month`, as a process", &groups)]
    {
        table.row([name.to_owned(), duration(times[0].total()), duration(times[1].total())]);
    }
    table.row([
        "MB of fields and document tables".to_owned(),
        figure(sizes[0] / 1e6),
        figure(sizes[1] / 1e6),
    ]);
    bench.report.say(table);
    let [building, grouping] = [builds, groups].map(|times| times[0].total() / times[1].total());
    bench.report.target(
        "With fields, beside an earlier binary: building",
        building,
        Target::Ratio(1.15),
    );
    bench.report.target("The same: size of the fields", sizes[0] / sizes[1], Target::Ratio(1.0));
    bench.report.target(
        "The same: `count the --by date:month`",
        1.0 / grouping,
        Target::Speedup(20.0),
    );
    Ok(())
}
