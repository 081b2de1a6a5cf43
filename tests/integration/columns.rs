//! Filters, sorts, facets and groups against a naive evaluator, and columns against records.

use std::cmp::{Ordering, Reverse};
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use densetext::{
    Database, DateOrder, Document, ExportFormat, Filter, Input, Query, SearchOptions, Warnings,
    Writer, WriterOptions,
};
use fastrand::Rng;
use serde_json::{Value, json};

use crate::agree::same;
use crate::generate::pick;
use crate::support::{Scratch, commit_apart, files, segments};

const PLACES: [&str; 6] = ["usa", "usa", "uk", "west germany", "côte", "\"x\""];
const MONTHS: [&str; 3] = ["JAN", "FEB", "MAR"];
const QUERIES: [&str; 9] = [
    "",
    "",
    "the",
    "otter mink",
    "+the +vole",
    "\"the otter\"",
    "\"the mink\" vole",
    "the -otter",
    "vole OR NOT the",
];

/// What a document's fields say, however they spell it.
#[derive(Default)]
struct Facts {
    id: String,
    year: Option<i64>,
    day: Option<[i64; 3]>,
    places: Vec<&'static str>,
    size: Option<i64>,
}

fn random_day(rng: &mut Rng) -> [i64; 3] {
    [rng.i64(1986..1992), rng.i64(1..=3), rng.i64(13..=28)]
}

fn random_text(rng: &mut Rng) -> String {
    let words = ["the", "the", "the", "the", "a", "a", "otter", "otter", "mink", "vole"];
    Vec::from_iter((0..rng.usize(..7)).map(|_| *pick(rng, &words))).join(" ")
}

/// A line of JSON, or else an SGML record. The `style` of its date is that of its whole segment.
fn spell(rng: &mut Rng, facts: &Facts, style: usize, is_sgml: bool) -> String {
    let date = facts.day.map(|[year, month, day]| match style {
        0 if rng.bool() => format!("{year}-{month:02}-{day}"),
        0 => format!("{day}-{}-{year}", MONTHS[month as usize - 1]),
        1 => format!("{year}{month:02}{day}"),
        _ => format!("{month}/{day}/{year}"),
    });
    let (Facts { id, places, size, .. }, text) = (facts, random_text(rng));
    if !is_sgml {
        let year = facts
            .year
            .map(|it| pick(rng, &[json!(it), json!(format!("0{it}")), json!(it as f64)]).clone());
        let row = json!({"id": id, "text": text, "year": year, "day": date, "places": places, "meta": {"Size": size}});
        return format!("{row}\n");
    }
    let element = |name: &str, value: &str| format!("<{name}>{value}</{name}>\n");
    let mut fields = element("DOCNO", id) + &element("TEXT", &text);
    fields += &element("PLACES", &String::from_iter(places.iter().map(|it| element("D", it))));
    fields.extend(facts.year.map(|year| element("YEAR", &year.to_string())));
    fields.extend(date.map(|date| element("DAY", &date)));
    fields +=
        &element("META", &size.map(|it| element("SIZE", &it.to_string())).unwrap_or_default());
    element("DOC", &fields)
}

/// Gives a segment no columns, with a document that is deleted again.
fn spoil(writer: &mut Writer, names: &[&str]) {
    let spoil = |document: Document, name: &&str| document.with_value(*name, "x".repeat(300));
    writer.add(names.iter().fold(Document::new("spoiler"), spoil)).unwrap();
}

/// The first release's segments, and later ones with and without columns. All have deletions.
fn mixed_database(scratch: &Scratch, layout: &str, rng: &mut Rng) -> (Database, Vec<Facts>) {
    let released = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released/1").join(layout);
    for (name, content) in files(&released) {
        scratch.write(&format!("db/{name}"), content);
    }
    let (mut db, mut all) = (scratch.open(), Vec::new());
    for id in crate::support::ids(&db) {
        let year = db.select(["year"]).unwrap().get(&id).unwrap().unwrap()[0].as_i64();
        all.push(Facts { id, year, ..Facts::default() });
    }
    for (segment, (count, style)) in
        [(900, 0), (300, 1), (150, 2), (100, 0)].into_iter().enumerate()
    {
        let (mut writer, mut files) =
            (Writer::open(db.path()).unwrap(), [String::new(), String::new()]);
        for number in 0..count {
            let facts = Facts {
                id: format!("s{segment}-{number}"),
                year: (rng.u8(..8) > 0).then(|| rng.i64(1960..2000)),
                day: (rng.u8(..8) > 0).then(|| random_day(rng)),
                places: (0..rng.u8(..4)).map(|_| *pick(rng, &PLACES)).collect(),
                size: (rng.u8(..4) > 0).then(|| rng.i64(-50..500)),
            };
            let is_sgml = 3 * number > 2 * count;
            files[usize::from(is_sgml)] += &spell(rng, &facts, style, is_sgml);
            all.push(facts);
        }
        let paths = [0, 1].map(|it| scratch.write(&format!("{segment}-{it}"), &files[it]));
        writer.add_input(&Input::new(paths).fields(["text"]), |_| {}).unwrap();
        if segment == 3 {
            spoil(&mut writer, &["year", "day", "places", "meta.size"]);
        }
        let mut writer = Writer::open(commit_apart(writer).path()).unwrap();
        writer.delete("spoiler").unwrap();
        for _ in 0..20 {
            assert!(writer.delete(&all.remove(rng.usize(..all.len())).id).unwrap());
        }
        db = commit_apart(writer);
    }
    let stats = db.stats().unwrap();
    assert_eq!(stats.segments, 6);
    let kinds = ["day", "meta.size", "places", "year"].map(|name| stats.columns[name].as_str());
    assert_eq!(kinds, ["date", "number", "label", "number"]);
    (db, all)
}

type Sign = fn(Ordering) -> bool;
type Test = Box<dyn Fn(&Facts) -> bool>;

/// A filter, and the same test written on the facts.
fn filter(rng: &mut Rng) -> (Filter, Test) {
    let signs: [(&str, Sign); 5] = [
        ("<", Ordering::is_lt),
        ("<=", Ordering::is_le),
        ("=", Ordering::is_eq),
        (">=", Ordering::is_ge),
        (">", Ordering::is_gt),
    ];
    let ((sign, holds), day @ [year, month, date]) = (*pick(rng, &signs), random_day(rng));
    let (number, place) = (rng.i64(-50..500), *pick(rng, &PLACES));
    let on_day = |test: Box<dyn Fn([i64; 3]) -> Ordering>| -> Test {
        Box::new(move |it| it.day.is_some_and(|day| holds(test(day))))
    };
    let (text, test): (String, Test) = match rng.u8(..8) {
        0 => (
            format!("year{sign}{year}"),
            Box::new(move |it| it.year.is_some_and(|it| holds(it.cmp(&year)))),
        ),
        1 => (
            format!("META.size{sign}{number}"),
            Box::new(move |it| it.size.is_some_and(|it| holds(it.cmp(&number)))),
        ),
        2 => {
            (format!("day{sign}{year}-{month}"), on_day(Box::new(move |it| it[..2].cmp(&day[..2]))))
        }
        3 => (format!("day{sign}{year}-{month}-{date}"), on_day(Box::new(move |it| it.cmp(&day)))),
        4 => (format!("day:year{sign}{year}"), on_day(Box::new(move |it| it[0].cmp(&year)))),
        5 => (
            format!("places{sign}{place}"),
            Box::new(move |it| it.places.iter().any(|it| holds(it.cmp(&place)))),
        ),
        6 => (
            format!("meta.size={number}..{}", number + 9),
            Box::new(move |it| it.size.is_some_and(|it| (number..number + 10).contains(&it))),
        ),
        _ => ("meta.size:100=-100".into(), Box::new(|it| it.size.is_some_and(|it| it < 0))),
    };
    let filter = Filter::parse(&text).unwrap();
    if rng.u8(..5) == 0 {
        (filter.negated(), Box::new(move |it| !test(it)))
    } else {
        (filter, test)
    }
}

/// The names of a document's groups, each after what it is sorted by.
fn groups(facts: &Facts, by: &str) -> BTreeSet<(i64, String)> {
    let number = |number: Option<i64>| number.map(|it| (it, it.to_string())).into_iter().collect();
    match by {
        "places" => facts.places.iter().map(|it| (0, it.to_string())).collect(),
        "year" | "year:1" => number(facts.year),
        "meta.size" => number(facts.size),
        "meta.size:25" => number(facts.size.map(|it| it.div_euclid(25) * 25)),
        "day:decade" => number(facts.day.map(|it| it[0] / 10 * 10)),
        "day:month" => {
            facts.day.iter().map(|[y, m, _]| (y * 100 + m, format!("{y}-{m:02}"))).collect()
        }
        _ => number(facts.day.map(|[year, month, day]| (year * 100 + month) * 100 + day)),
    }
}

#[test]
fn filters_sorts_facets_and_groups_agree_with_a_naive_evaluator() {
    const GROUPINGS: [&str; 6] =
        ["places", "year:1", "meta.size", "meta.size:25", "day:decade", "day:month"];
    let mut telling = 0;
    for (seed, layout) in [(1, "default"), (2, "compact")] {
        let (scratch, rng) = (Scratch::new(), &mut Rng::with_seed(seed));
        let (db, all) = mixed_database(&scratch, layout, rng);
        assert!(Database::verify(db.path()).unwrap().faults.is_empty());
        for run in 0..250 {
            let text = *pick(rng, &QUERIES);
            let plain =
                if text.is_empty() { Query::everything() } else { Query::parse(text).unwrap() };
            let (filters, tests): (Vec<_>, Vec<_>) = (0..rng.u8(..3)).map(|_| filter(rng)).unzip();
            let query = filters.iter().cloned().fold(plain.clone(), Query::filter);
            let scores = db.search(&plain, &SearchOptions::new().k(9999).snippets(0)).unwrap();
            let scores = BTreeMap::from_iter(scores.into_iter().map(|hit| (hit.id, hit.score)));
            let passing = Vec::from_iter(all.iter().filter(|it| tests.iter().all(|test| test(it))));
            let mut matches = passing.clone();
            matches.retain(|it| text.is_empty() || scores.contains_key(&it.id));

            let keys = ["year", "day", "places", "meta.size", "day:month"];
            let keys = Vec::from_iter((0..rng.u8(..3)).map(|_| (*pick(rng, &keys), rng.bool())));
            let (k, offset) = (*pick(rng, &[0, 1, 3, 10, usize::MAX]), rng.usize(..3));
            let (facet, most) = (*pick(rng, &GROUPINGS), *pick(rng, &[2, 1000]));
            let case = format!(
                "seed {seed}, run {run}: {text:?} {filters:?} by {keys:?}, k {k}, facet {facet}"
            );
            let mut ids = Vec::new();
            db.export_matching(&query, ExportFormat::Ids, &mut ids).unwrap();
            let expected = String::from_iter(matches.iter().map(|it| format!("{}\n", it.id)));
            assert_eq!(String::from_utf8(ids).unwrap(), expected, "{case}");

            let mut sorted = matches.clone();
            sorted.sort_by(|a, b| scores[&b.id].total_cmp(&scores[&a.id]));
            for &(key, descends) in keys.iter().rev() {
                match descends {
                    true => sorted.sort_by_cached_key(|it| Reverse(groups(it, key).pop_last())),
                    false => sorted.sort_by_cached_key(|it| groups(it, key).pop_first().ok_or(())),
                }
            }
            let expected =
                sorted.iter().skip(offset).take(k).map(|it| (it.id.clone(), scores[&it.id]));
            let sort = Vec::from_iter(
                keys.iter().map(|it| format!("{}:{}", it.0, if it.1 { "desc" } else { "asc" })),
            );
            let options = SearchOptions::new().k(k).offset(offset).snippets(usize::from(k < 5));
            let options = if sort.is_empty() { options } else { options.sort(sort.join(",")) };
            let hits = db.search(&query, &options).unwrap();
            let found = hits.iter().map(|hit| (hit.id.clone(), hit.score));
            same(&Vec::from_iter(found), &Vec::from_iter(expected), &case);

            let page = db.page(&query, &options, &[facet], most).unwrap();
            assert_eq!((page.total, &page.hits), (matches.len() as u64, &hits), "{case}");
            let mut counts = BTreeMap::<String, u64>::new();
            matches
                .iter()
                .flat_map(|it| groups(it, facet))
                .for_each(|it| *counts.entry(it.1).or_default() += 1);
            let mut counts = Vec::from_iter(counts);
            counts.sort_by_key(|it| Reverse(it.1));
            counts.truncate(most);
            let values = page.facets[0].values.iter().map(|it| (it.value.clone(), it.documents));
            same(&Vec::from_iter(values), &counts, &case);

            let (second, mut cells) = (*pick(rng, &GROUPINGS), BTreeMap::<_, [u64; 2]>::new());
            for facts in passing {
                let [firsts, seconds] = [facet, second].map(|by| {
                    let own = Vec::from_iter(groups(facts, by).into_iter().map(Ok));
                    if own.is_empty() { vec![Err(())] } else { own }
                });
                for pair in
                    firsts.iter().flat_map(|a| seconds.iter().map(|b| [a.clone(), b.clone()]))
                {
                    let cell = cells.entry(pair).or_default();
                    *cell = [cell[0] + u64::from(scores.contains_key(&facts.id)), cell[1] + 1];
                }
            }
            let named = cells
                .into_iter()
                .map(|(pair, it)| (Vec::from(pair.map(|it| it.ok().map(|it| it.1))), it));
            let table = db.tabulate(&query, &format!("{facet},{second}").parse().unwrap()).unwrap();
            let found = table.into_iter().map(|it| (it.values, [it.documents, it.total_documents]));
            let [mut found, mut named] = [Vec::from_iter(found), Vec::from_iter(named)];
            // Labels are in the order of their occurrences, which the tests of one field cover.
            if [facet, second].contains(&"places") {
                found.sort();
                named.sort();
            }
            same(&found, &named, &format!("{case} and {second}"));
            telling += usize::from(hits.len() > 1);
        }
    }
    assert!(telling > 200, "only {telling} cases tell anything");
}

/// Values of each kind, with the spellings that are easiest to get wrong.
const KINDS: [&str; 7] = [
    "7|007|7.0|-0|0|1e3|1,000|1987|9007199254740992|9007199254740993|-9007199254740993|0.1|12",
    "1987-02|1987-02-01|Feb 1987|1987-02-26T23:30:00-08:00|1987-02-27T07:30:00.5Z|1987-02-27 07:30|26 Feb 87|1988-01-01",
    "541350069|541350069.5|541436469|573000000|541350070",
    "19870226|541350069|1987|1987-02-26|1990-01",
    "26/02/1987|03/04/1987|2/26/87|26.2.1987|02.26.1987",
    "uk|UK| uk |west  germany|a\"b|a\\b|é|true|*|>1987",
    "7|1987-02|uk|n/a|03/04/1987|",
];

fn wild_value(rng: &mut Rng, kind: &str, depth: u8) -> Value {
    let text = *pick(rng, &Vec::from_iter(kind.split('|')));
    match rng.u8(..6 + depth) {
        0 => Value::Null,
        1 | 2 => serde_json::from_str(text).unwrap_or_else(|_| text.into()),
        3..6 => text.into(),
        _ => (0..rng.u8(..4)).map(|_| wild_value(rng, kind, depth / 2)).collect(),
    }
}

#[test]
fn columns_give_what_records_do_and_every_value_comes_back() {
    let mut telling = 0;
    for seed in 0..42 {
        let (scratch, rng, kind) =
            (Scratch::new(), &mut Rng::with_seed(seed), KINDS[seed as usize % 7]);
        let documents = Vec::from_iter((0..rng.usize(30..400)).map(|id| {
            let [outer, inner] = [(); 2].map(|()| wild_value(rng, kind, seed as u8 / 7 % 2 * 3));
            let document = Document::new(id.to_string()).with_text("text", random_text(rng));
            document
                .with_value(*pick(rng, &["v", "V"]), outer)
                .with_value("m", json!({"k": 1, "v": inner}))
        }));
        let [with, without] = [false, true].map(|spoils| {
            let path = scratch.path(&spoils.to_string());
            let mut writer = Writer::create(&path).unwrap();
            documents.iter().for_each(|document| writer.add(document.clone()).unwrap());
            if spoils {
                spoil(&mut writer, &["v", "m.v"]);
            }
            writer.commit().unwrap();
            let mut writer = Writer::open(&path).unwrap();
            writer.delete("spoiler").unwrap();
            commit_apart(writer)
        });
        let names =
            |db: &Database| Vec::from_iter(db.stats().unwrap().columns.into_keys()).join(" ");
        assert_eq!([names(&with), names(&without)], ["m.k m.v v", "m.k"], "seed {seed}");
        assert!(Database::verify(with.path()).unwrap().faults.is_empty(), "seed {seed}");
        same(
            &Vec::from_iter(with.documents().map(Result::unwrap)),
            &documents,
            &format!("seed {seed}"),
        );

        let values = Vec::from_iter(kind.split('|').chain([
            "1987",
            "1987-02",
            "1987-02-27T07:30:00Z",
            "u*",
        ]));
        for run in 0..120 {
            let (name, [a, b]) = (*pick(rng, &["v", "m.v"]), [(); 2].map(|()| *pick(rng, &values)));
            let name = format!("{name}{}", pick(rng, &["", "", "", "", ":year", ":day", ":5"]));
            let sign = *pick(rng, &["=", "=", "!=", "<", "<=", ">", ">="]);
            let filter = match rng.u8(..5) {
                0 => Filter::range(&name, Some(a), Some(b)),
                1 => Ok(Filter::exact(&name, a)),
                _ => Filter::parse(&format!("{name}{sign}{a}")),
            };
            let Ok(filter) = filter else { continue };
            let query =
                if rng.bool() { Query::everything() } else { Query::parse("otter").unwrap() };
            let orders = [None, Some(DateOrder::DayFirst), Some(DateOrder::MonthFirst)];
            let query = pick(rng, &orders)
                .iter()
                .copied()
                .fold(query.instants(rng.bool()), Query::date_order);
            let options = SearchOptions::new().k(rng.usize(1..5)).snippets(0);
            let sort = format!("{name}{}", pick(rng, &["", ":desc"]));
            let answers = [&with, &without].map(|db| {
                let warnings = Warnings::default();
                let filtered = query.clone().filter(filter.clone()).warn_to(&warnings);
                let count = db.count(&filtered).ok();
                assert_eq!(
                    db.count_documents(&query).unwrap(),
                    db.count(&query).unwrap().documents
                );
                let unread = warnings
                    .take()
                    .into_iter()
                    .filter(|it| it.starts_with("in ") && count.is_some());
                let unread = Vec::from_iter(unread);
                let page = db.page(&query, &options.clone().sort(&sort), &[&name], 3).ok();
                let sorted = db.search(&query, &options.clone().sort(&sort)).ok();
                (count, unread, page, sorted, db.count_by(&query, &name.parse().unwrap()).ok())
            });
            assert_eq!(
                answers[0], answers[1],
                "seed {seed}, run {run}: {filter} by {sort} in {query:?}"
            );
            telling += usize::from(answers[0].0.is_some_and(|count| count.documents > 0));
        }
    }
    assert!(telling > 1500, "only {telling} cases tell anything");
}

#[test]
fn a_value_for_each_document_gives_the_same_bytes_in_any_memory() {
    let (scratch, rng) = (Scratch::new(), &mut Rng::with_seed(5));
    let lines = (0..6000).map(|id| {
        let tags = Vec::from_iter((0..rng.u8(..3)).map(|_| format!("t{}", rng.u8(..))));
        let (number, url) = (rng.u32(..), format!("u{id}"));
        format!(
            "{}\n",
            json!({"id": id, "text": "otter", "n": number, "url": url, "tags": tags, "one": 1})
        )
    });
    let input = scratch.write("input.jsonl", String::from_iter(lines));
    let [large, small] =
        [1 << 30, 1 << 18].map(|it| scratch.load(&input, &WriterOptions::new().memory(it)));
    assert_eq!(Vec::from_iter(small.stats().unwrap().columns.into_keys()), ["n", "one", "tags"]);
    assert!(segments(&large) == segments(&small));
    assert!(Database::verify(small.path()).unwrap().faults.is_empty());
}
