//! Query speed beside a peer, one class of queries at a time.

use anyhow::Result;
use fastrand::Rng;

use super::Bench;
use crate::engines::densetext::{Layout, open, top_ids};
use crate::engines::fts5::Fts5;
use crate::engines::tantivy::Tantivy;
use crate::engines::{Engine, Peer, SNIPPET_WIDTH, Task};
use crate::queries::{Class, is_plain};
use crate::race::{Speedup, Times, race};
use crate::report::Target;
use crate::table::{Table, duration, percent, times};

const FETCHES: usize = 5000;
/// The queries of a class that the slower tasks use.
const SAMPLE: usize = 100;

pub fn phrases(bench: &mut Bench) -> Result<()> {
    let classes = bench.queries.phrase_classes().map(Class::clone);
    bench.report.say("### Counting the documents that hold a phrase");
    for (layout, label) in [(Layout::Default, "Count"), (Layout::Fast, "Count with --fast")] {
        bench.report.say(format!("With `{}`:", layout.name()));
        let speedups = layout_beside_tantivy(bench, layout, Task::Count, label, &classes)?;
        // In the order of the classes: the log, 2, 3 and 5 words, common words.
        let mean_targets = [Some(3.0), None, Some(3.0), Some(3.0), None];
        for ((class, speedup), mean) in classes.iter().zip(speedups).zip(mean_targets) {
            judge(
                bench,
                &format!("{label}, {}", class.name),
                speedup,
                mean,
                Some(mean.map_or(1.0, |_| 2.0)),
            );
        }
    }
    Ok(())
}

pub fn boolean(bench: &mut Bench) -> Result<()> {
    let classes = [&bench.queries.and, &bench.queries.or, &bench.queries.other].map(Class::clone);
    bench.report.say("### Counting Boolean queries");
    let speedups = beside_tantivy(bench, Task::Count, "Count", &classes)?;
    for (class, speedup) in classes[..2].iter().zip(speedups) {
        judge(bench, &format!("Count, {}", class.name), speedup, Some(0.8), Some(0.8));
    }
    Ok(())
}

pub fn ranking(bench: &mut Bench) -> Result<()> {
    let queries = &bench.queries;
    let classes = [&queries.or, &queries.and, &queries.phrases, &queries.other].map(Class::clone);
    bench.report.say("### Top 10 by BM25");
    bench.report.say(
        "Both use k1 = 1.2 and b = 0.75. densetext's hits carry their ids; tantivy returns document \
         numbers and reads nothing from its store.",
    );
    let speedups = beside_tantivy(bench, Task::Top, "Top 10", &classes)?;
    for (class, speedup) in classes[..3].iter().zip(speedups) {
        judge(bench, &format!("Top 10, {}", class.name), speedup, Some(0.8), Some(0.8));
    }

    let (database, tantivy) = (bench.database(Layout::Default)?, bench.tantivy(Peer::TantivyLz4)?);
    let (mut shared, mut all) = (0, 0);
    for query in &classes[0].sample(SAMPLE).queries {
        let (ours, theirs) = (top_ids(&database, query)?, tantivy.top_ids(query)?);
        shared += theirs.iter().filter(|id| ours.contains(id)).count();
        all += theirs.len();
    }
    bench.report.say(format!(
        "On a sample of the OR queries, densetext's top 10 hold {} of tantivy's. tantivy rounds \
         document lengths, and the two break ties differently.",
        percent(shared as f64 / all.max(1) as f64)
    ));
    Ok(())
}

pub fn snippets(bench: &mut Bench) -> Result<()> {
    let tantivy = bench.tantivy(Peer::TantivyLz4)?;
    let mut classes = Vec::new();
    for class in [&bench.queries.or, &bench.queries.and, &bench.queries.phrases] {
        let mut with_hits = Class::new(&class.name, []);
        for query in &class.queries {
            if tantivy.answer(Task::Count, query)? > 0 {
                with_hits.queries.push(query.clone());
            }
        }
        if !with_hits.queries.is_empty() {
            classes.push(with_hits.sample(SAMPLE));
        }
    }

    bench.report.say("### Top 10 with snippets");
    bench.report.say(format!(
        "The search, and each hit's id and one snippet of {SNIPPET_WIDTH} characters, on a sample of \
         the queries that have hits."
    ));
    let speedups = beside_tantivy(bench, Task::Snippets, "Snippets", &classes)?;
    let (mut logs, mut queries) = (0.0, 0.0);
    for (class, speedup) in classes.iter().zip(speedups) {
        logs += speedup.geometric_mean.ln() * class.queries.len() as f64;
        queries += class.queries.len() as f64;
    }
    if !classes.is_empty() {
        let target =
            Target::Speedup(if bench.collection.has_long_documents()? { 10.0 } else { 2.0 });
        bench.report.target(
            "Top 10 with snippets, all classes: mean",
            (logs / queries).exp(),
            target,
        );
    }
    Ok(())
}

pub fn fetch(bench: &mut Bench) -> Result<()> {
    let documents = bench.collection.documents()?;
    let mut rng = Rng::with_seed(bench.options.seed);
    let ids = (0..FETCHES).map(|_| documents[rng.usize(..documents.len())].id.clone());
    let class = Class::new("random documents", ids);
    bench.report.say("### Fetching documents by id");
    bench.report.say(
        "From the id to the whole text. tantivy keeps its default cache of decompressed blocks.",
    );
    let speedups = beside_tantivy(bench, Task::Fetch, "Fetch", &[class])?;
    let least = if bench.collection.has_long_documents()? { 1.0 } else { 3.0 };
    judge(bench, "Fetch, random documents", speedups[0], Some(1.0), Some(least));
    Ok(())
}

pub fn patterns(bench: &mut Bench) -> Result<()> {
    let queries = &bench.queries;
    let classes = [
        queries.pairs("slop 2", |a, b| format!("\"{a} {b}\"~2")),
        queries.words("prefixes", |word| format!("{}*", &word[..4])),
        queries.words("typos", |word| format!("{word}~1")),
    ];
    bench.report.say("### Counting slop, prefixes and typos");
    bench.report.say(
        "The log's phrases of two words with slop, the first four letters of its longer words, and \
         those words within one edit. tantivy's slop also lets the words change places.",
    );
    let speedups = beside_tantivy(bench, Task::Count, "Count", &classes)?;
    for ((class, speedup), total) in classes.iter().zip(speedups).zip([0.7, 1.0, 1.0]) {
        judge(bench, &format!("Count, {}", class.name), speedup, Some(1.0), Some(total));
    }
    Ok(())
}

pub fn title(bench: &mut Bench) -> Result<()> {
    let (documents, options) = (bench.collection.documents()?, bench.options);
    let mut rng = Rng::with_seed(options.seed);
    let words = (0..100 * SAMPLE).filter_map(|_| {
        let heading = Vec::from_iter(documents[rng.usize(..documents.len())].heading());
        rng.choice(heading).filter(|word| is_plain(word))
    });
    let queries = words.map(|word| format!("title:{}", word.to_lowercase()));
    let class = Class::new("a word in the title", queries.take(3 * SAMPLE));

    let titled = bench.collection.titled(&options.work)?;
    let database = open(&bench.read_back(Layout::Default.database(&options.binary, &titled)?)?)?;
    let tantivy = Tantivy::open(&bench.read_back(Peer::TantivyLz4.index(&titled)?)?)?;
    let mut table = comparison("tantivy");
    for (task, label) in [(Task::Count, "Count"), (Task::Top, "Top 10")] {
        let class = Class { name: format!("{label}, {}", class.name), ..class.clone() };
        let [ours, theirs] = race([&database, &tantivy], task, &class.queries, options.runs)?;
        bench.report.record(task, &class, &ours, &theirs);
        judge(
            bench,
            &class.name,
            compare(&mut table, &class, &ours, &theirs),
            Some(1.0),
            Some(1.0),
        );
    }
    bench.report.say("### A word in a short field");
    bench.report.say(
        "Each document gets up to six words of its first line as a title. The words are drawn from \
         the titles.",
    );
    bench.report.say(table);
    Ok(())
}

pub fn fts5(bench: &mut Bench) -> Result<()> {
    let database = bench.database(Layout::Default)?;
    let fts5 = Fts5::open(&Peer::Fts5.index(bench.collection)?)?;
    let runs = bench.options.runs.min(2);
    let mut table = comparison("FTS5");
    for class in bench.queries.phrase_classes().map(|class| class.sample(SAMPLE)) {
        let [ours, theirs] = race([&database, &fts5], Task::Count, &class.queries, runs)?;
        compare(&mut table, &class, &ours, &theirs);
    }
    bench.report.say("### Phrase counts beside SQLite FTS5");
    bench.report.say(format!(
        "A sample of each class, best of {runs}. FTS5 runs one prepared statement on a mapped file."
    ));
    bench.report.say(table);
    Ok(())
}

/// Races the classes, reports one table, and returns the speed-up on each.
fn beside_tantivy(
    bench: &mut Bench,
    task: Task,
    label: &str,
    classes: &[Class],
) -> Result<Vec<Speedup>> {
    layout_beside_tantivy(bench, Layout::Default, task, label, classes)
}

fn layout_beside_tantivy(
    bench: &mut Bench,
    layout: Layout,
    task: Task,
    label: &str,
    classes: &[Class],
) -> Result<Vec<Speedup>> {
    let database = bench.database(layout)?;
    let tantivy = bench.tantivy(Peer::TantivyLz4)?;
    let mut table = comparison("tantivy");
    let mut speedups = Vec::new();
    for class in classes {
        let [ours, theirs] = race([&database, &tantivy], task, &class.queries, bench.options.runs)?;
        let speedup = compare(&mut table, class, &ours, &theirs);
        if matches!(layout, Layout::Default) {
            bench.report.record(task, class, &ours, &theirs);
            bench.speedups.push((format!("{label}, {}", class.name), speedup.geometric_mean));
        }
        speedups.push(speedup);
    }
    bench.report.say(table);
    Ok(speedups)
}

pub fn comparison(peer: &str) -> Table {
    let (mean, total) = (format!("{peer} mean"), format!("{peer} total"));
    Table::new(&[
        "Class",
        "Queries",
        "densetext mean",
        &mean,
        "Speed-up",
        "densetext total",
        &total,
        "Speed-up",
        "Counts differ",
    ])
}

pub fn compare(table: &mut Table, class: &Class, ours: &Times, theirs: &Times) -> Speedup {
    let speedup = ours.speedup_over(theirs);
    table.row([
        class.name.clone(),
        class.queries.len().to_string(),
        duration(ours.geometric_mean()),
        duration(theirs.geometric_mean()),
        times(speedup.geometric_mean),
        duration(ours.total()),
        duration(theirs.total()),
        times(speedup.total),
        ours.disagreements(theirs).to_string(),
    ]);
    speedup
}

/// Holds a speed-up to its targets for the geometric mean and for the total time.
pub fn judge(
    bench: &mut Bench,
    what: &str,
    speedup: Speedup,
    mean: Option<f64>,
    total: Option<f64>,
) {
    for (measure, measured, least) in
        [("mean", speedup.geometric_mean, mean), ("total", speedup.total, total)]
    {
        if let Some(least) = least {
            bench.report.target(format!("{what}: {measure}"), measured, Target::Speedup(least));
        }
    }
}
