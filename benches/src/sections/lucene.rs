//! Query speed beside Lucene: TREC runs by stems, and the web log beside both peers.

use std::process::Command;

use anyhow::Result;

use super::Bench;
use super::speed::{compare, comparison, judge};
use crate::engines::densetext::Layout;
use crate::engines::lucene::{self, CLASS_PATH, Lucene};
use crate::engines::{DEEP, Peer, TOP, Task};
use crate::process::output;
use crate::queries::{Class, topics};
use crate::race::{Speedup, interleave, race_by_passes};
use crate::report::Target;
use crate::table::{Table, duration, figure, times};

fn open(bench: &mut Bench, peer: Peer, kind: &str) -> Result<Option<Lucene>> {
    if !lucene::is_installed() {
        bench.report.say(format!("Skipped: `{CLASS_PATH}` is not set."));
        return Ok(None);
    }
    let lucene = Lucene::open(&bench.read_back(peer.index(bench.collection)?)?, kind)?;
    bench.report.say(format!(
        "{}, with one segment, no query cache, and ten seconds to warm up on each class. It does not \
         count the other matches, and reads the ids from a column. The engines take turns by passes.",
        lucene.version
    ));
    Ok(Some(lucene))
}

pub fn stemmed(bench: &mut Bench) -> Result<()> {
    let [titles, descriptions, long] = &topics(bench.options, bench.collection.documents()?)?;
    as_process(bench, &titles.sample(25))?;
    bench.report.say("### Stemmed queries beside Lucene");
    let Some(lucene) = open(bench, Peer::LuceneStemmed, lucene::STEMMED)? else { return Ok(()) };
    let (database, mut table) = (bench.database(Layout::Default)?, comparison("Lucene"));
    for (class, k, target) in
        [(titles, TOP, 1.3), (titles, DEEP, 1.5), (descriptions, DEEP, 1.0), (long, DEEP, 1.0)]
    {
        let (class, task) =
            (Class { name: format!("{}, top {k}", class.name), ..class.clone() }, Task::Stemmed(k));
        lucene.warm_up(task, &class.queries)?;
        let both = race_by_passes(&[&database, &lucene], task, &class.queries, bench.options.runs)?;
        let speedup = compare(&mut table, &class, &both[0], &both[1]);
        bench.report.record(task, &class, &both[0], &both[1]);
        judge(
            bench,
            &format!("Stemmed {}, over Lucene", class.name),
            speedup,
            Some(target),
            Some(target),
        );
    }
    bench.report.say(
        "Both rank as `densetext run` does. densetext has its usual database. Lucene has an index of \
         Porter stems with counts, and with no stop words, positions or text.",
    );
    bench.report.say(table);
    Ok(())
}

/// A stemmed search beside an unstemmed one, each as a whole process.
fn as_process(bench: &mut Bench, class: &Class) -> Result<()> {
    let database = bench.database_path(Layout::Default)?;
    let [stemmed, plain] = interleave(class.queries.len(), bench.options.runs, |way, query| {
        let mut command = Command::new(&bench.options.binary);
        command.arg("search").arg(&database).arg(class.queries[query].to_lowercase());
        command.arg("--json").args((way == 0).then_some("--stem"));
        // A search that finds nothing is a failed process, and takes its time all the same.
        Ok(output(&mut command).map_or(0, |printed| printed.len() as u64))
    })?;
    anyhow::ensure!(stemmed.answers.iter().any(|&bytes| bytes > 0), "no stemmed search answered");
    let Speedup { geometric_mean, total } = plain.speedup_over(&stemmed);
    bench.report.say("### A stemmed search as a whole process");
    bench.report.say(format!(
        "On a sample of the titles, `densetext search` takes {} with `--stem` and {} without: {} \
         times by the mean, and {} in total.",
        duration(stemmed.geometric_mean()),
        duration(plain.geometric_mean()),
        figure(geometric_mean),
        figure(total)
    ));
    let worse = geometric_mean.max(total);
    bench.report.target(
        "A stemmed search as a process, over an unstemmed one",
        worse,
        Target::Ratio(1.3),
    );
    Ok(())
}

pub fn unstemmed(bench: &mut Bench) -> Result<()> {
    bench.report.say("### The web log beside Lucene and tantivy");
    let Some(lucene) = open(bench, Peer::Lucene, lucene::POSITIONAL)? else { return Ok(()) };
    let (database, tantivy) = (bench.database(Layout::Default)?, bench.tantivy(Peer::TantivyLz4)?);
    let queries = &bench.queries;
    let classes = [
        (Task::Top, queries.or.clone()),
        (Task::Top, queries.and.clone()),
        (Task::Count, queries.phrases.clone()),
        (Task::Count, queries.pairs("NEAR/5", |a, b| format!("{a} NEAR/5 {b}"))),
    ];
    let mut table = Table::new(&[
        "Class",
        "densetext mean",
        "Over Lucene",
        "In total",
        "Over tantivy",
        "In total",
    ]);
    for (task, class) in classes {
        lucene.warm_up(task, &class.queries)?;
        // tantivy has no NEAR.
        let engines =
            &[&database as _, &lucene as _, &tantivy as _][..if task == Task::Top { 3 } else { 2 }];
        let all = race_by_passes(engines, task, &class.queries, bench.options.runs)?;
        let speedups = Vec::from_iter(all[1..].iter().map(|peer| all[0].speedup_over(peer)));
        let name =
            format!("{}, {}", if task == Task::Top { "Top 10" } else { "Count" }, class.name);
        let mut row = vec![name.clone(), duration(all[0].geometric_mean())];
        row.extend(speedups.iter().flat_map(|it| [it.geometric_mean, it.total].map(times)));
        row.resize(6, String::new());
        table.row(row);
        if let [a, b] = speedups[..] {
            let least = Speedup {
                geometric_mean: a.geometric_mean.min(b.geometric_mean),
                total: a.total.min(b.total),
            };
            judge(bench, &format!("{name}, over the faster peer"), least, Some(1.5), Some(1.5));
        }
    }
    bench
        .report
        .say("Lucene has positions and the text. tantivy returns document numbers, and no ids.");
    bench.report.say(table);
    Ok(())
}
