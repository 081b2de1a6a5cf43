//! Searching shards with summed statistics, against searching the whole database.

use densetext::cluster::{self, Statistics};
use densetext::{Database, Document, Hit, Query, SearchOptions, Writer};
use fastrand::Rng;

use crate::generate;
use crate::oracle::Oracle;
use crate::support::{Scratch, add, commit_apart, layouts};

fn open_shards(db: &Database, count: usize) -> Vec<Database> {
    cluster::shards(db, count)
        .unwrap()
        .iter()
        .map(|shard| cluster::open_shard(shard).unwrap())
        .collect()
}

fn search(shards: &[Database], query: &Query) -> Vec<Hit> {
    let mut statistics = Statistics::default();
    shards.iter().for_each(|shard| statistics += &cluster::statistics(shard, query).unwrap());
    let options = SearchOptions::new().statistics(statistics);
    let mut hits: Vec<Hit> =
        shards.iter().flat_map(|shard| shard.search(query, &options).unwrap()).collect();
    hits.sort_by(|a, b| b.score.total_cmp(&a.score));
    hits.truncate(10);
    hits
}

/// A database of small segments, in which only the last document has a title.
fn with_one_title(scratch: &Scratch) -> Database {
    let mut writer = layouts()[2].clone().memory(1 << 16).create(scratch.path("db")).unwrap();
    for number in 0..2000 {
        let text = format!("title otter {number}");
        writer.add(Document::new(number.to_string()).with_text("text", text)).unwrap();
    }
    writer.add(Document::new("last").with_text("title", "otter")).unwrap();
    writer.commit().unwrap()
}

#[test]
fn shards_give_the_hits_scores_snippets_and_counts_of_the_whole() {
    let (scratch, mut with_hits) = (Scratch::new(), 0);
    for (seed, options) in (0..).zip(layouts()) {
        let rng = &mut Rng::with_seed(seed);
        let docs = generate::docs(rng, 400, 60, seed % 2 == 0);
        let mut writer = options.open(scratch.build(&[], &options).path()).unwrap();
        for docs in docs.chunks(70) {
            add(&mut writer, docs);
            writer = options.open(commit_apart(writer).path()).unwrap();
        }
        docs.iter().step_by(7).for_each(|doc| assert!(writer.delete(&doc.id).unwrap()));
        let (db, oracle) = (commit_apart(writer), Oracle::new(docs));
        let shards = open_shards(&db, 3);
        assert!(shards.len() > 1, "seed {seed}");
        for _ in 0..50 {
            let question = generate::question(rng, &oracle);
            let query = question.query();
            let hits = db.search(&query, &SearchOptions::new()).unwrap();
            assert_eq!(search(&shards, &query), hits, "{question}, seed {seed}");
            let counts = shards.iter().map(|shard| shard.count(&query).unwrap().occurrences);
            assert_eq!(counts.sum::<u64>(), db.count(&query).unwrap().occurrences, "{question}");
            with_hits += usize::from(!hits.is_empty());
        }
    }
    assert!(with_hits > 150, "only {with_hits} queries have hits");
}

#[test]
fn a_field_that_one_shard_has_is_a_field_in_all() {
    let scratch = Scratch::new();
    let shards = open_shards(&with_one_title(&scratch), 2);
    assert_eq!(shards.len(), 2);
    let restricted = Query::parse("otter").unwrap().in_fields(["title"]);
    for query in [Query::parse("title:otter").unwrap(), restricted] {
        let ids: Vec<String> = search(&shards, &query).into_iter().map(|hit| hit.id).collect();
        assert_eq!(ids, ["last"]);
    }
}

#[test]
fn a_shard_is_of_one_commit_and_says_when_that_is_gone() {
    let scratch = Scratch::new();
    let db = with_one_title(&scratch);
    let described = cluster::shards(&db, 1).unwrap().remove(0);
    let mut writer = Writer::open(db.path()).unwrap();
    writer.delete("0").unwrap();
    assert_eq!(cluster::open_shard(&described).unwrap().len(), 2001);
    writer.compact().unwrap();
    writer.commit().unwrap();
    let error = cluster::open_shard(&described).unwrap_err().to_string();
    assert!(error.contains("has changed since"), "{error}");
}

#[test]
fn statistics_of_another_query_are_refused() {
    let db = Scratch::of_texts(&["river otter"]).open();
    let [one, two] = ["otter", "river otter"].map(|text| Query::parse(text).unwrap());
    let options = SearchOptions::new().statistics(cluster::statistics(&db, &one).unwrap());
    assert!(db.search(&two, &options).unwrap_err().to_string().contains("another query"));
}
