//! Filters, groups, samples and stored fields, over several segments with deletions.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use densetext::{
    Database, DateOrder, Document, Error, Filter, Occurrence, Query, SearchOptions, Side, Writer,
};
use fastrand::Rng;
use serde_json::{Value, json};

use crate::agree::same;
use crate::generate::{self, MODES, pick};
use crate::oracle::{Doc, Oracle, Phrase, Question};
use crate::support::{Scratch, add, commit_apart, layouts};

#[path = "../../fuzz/src/filter.rs"]
mod fuzzed;

const PLACES: [&str; 5] = ["usa", "uk", "uae", "west germany", "côte"];
const MONTHS: [&str; 3] = ["JAN", "FEB", "MAR"];

/// What a document's fields say, however they spell it.
#[derive(Clone)]
struct Facts {
    id: String,
    pages: Option<i32>,
    day: Option<[usize; 3]>,
    places: Vec<&'static str>,
}

fn random_day(rng: &mut Rng) -> [usize; 3] {
    [rng.usize(1986..1989), rng.usize(1..=3), rng.usize(13..=16)]
}

fn spell(rng: &mut Rng, [year, month, day]: [usize; 3]) -> String {
    match rng.u8(..4) {
        0 => format!("{year}-{month:02}-{day}"),
        1 => format!(" {day}-{}-{year} 15:01:{:02}.79", MONTHS[month - 1], rng.u8(..60)),
        2 => format!("{month}/{day}/{year}"),
        _ => format!("{} {day}, {year}", MONTHS[month - 1].to_lowercase()),
    }
}

/// Adds a random document: an SGML record, or plain text with stored values.
fn add_document(rng: &mut Rng, writer: &mut Writer, id: String, limit: usize) -> (Doc, Facts) {
    let facts = Facts {
        pages: (rng.u8(..8) > 0).then(|| rng.i32(-3..25)),
        day: (rng.u8(..8) > 0).then(|| random_day(rng)),
        places: (0..rng.u8(..4)).map(|_| *pick(rng, &PLACES)).collect(),
        id,
    };
    let (sgml, date) = (rng.u8(..3) == 0, facts.day.map(|day| spell(rng, day)));
    let doc = generate::doc(rng, &facts.id, limit, sgml);
    if sgml {
        let element = |name: &str, value: &str| format!("<{name}>{value}</{name}>");
        let places = facts.places.iter().map(|place| place.replace(' ', "\n"));
        let mut fields: String = match rng.bool() {
            true => element("PLACES", &places.map(|it| element("D", &it)).collect::<String>()),
            false => places.map(|place| element("PLACES", &place)).collect(),
        };
        fields.extend(facts.pages.map(|pages| element("PAGES", &pages.to_string())));
        fields.extend(date.map(|date| element("DATE", &date)));
        let record = String::from_utf8(doc.raw).unwrap().replace("</DOC>", &(fields + "</DOC>"));
        let doc = Doc::sgml(record.as_bytes());
        add(writer, std::slice::from_ref(&doc));
        return (doc, facts);
    }
    let mut document = Document::new(&facts.id).with_value("places", facts.places.clone());
    for (name, text) in doc.values.iter().flatten() {
        document = document.with_text(name, text);
    }
    let pages =
        if rng.bool() { json!(facts.pages) } else { json!(facts.pages.map(|n| n.to_string())) };
    writer.add(document.with_value("Pages", pages).with_value("date", date)).unwrap();
    (doc, facts)
}

/// A database of several segments with deletions, and its live documents.
pub struct Changed {
    pub db: Database,
    pub oracle: Oracle,
    facts: HashMap<String, Facts>,
}

/// Runs `check` so many times in each layout. It tells whether its case was a telling one.
pub fn on_changed_databases(runs: usize, check: impl Fn(&mut Rng, &Changed, &str) -> bool) {
    let (scratch, mut telling) = (Scratch::new(), 0);
    for (seed, options) in (0..).zip(layouts()) {
        let (rng, path) = (&mut Rng::with_seed(seed), scratch.path(&seed.to_string()));

        let (count, limit) = if seed % 2 == 0 { (70, 40) } else { (30, 400) };
        let (mut live, mut db) = (Vec::new(), options.create(&path).unwrap().commit().unwrap());
        for commit in 0..3 {
            let mut writer = options.open(&path).unwrap();
            for number in 0..count >> commit {
                live.push(add_document(rng, &mut writer, format!("d{commit}{number}"), limit));
            }
            for _ in 0..4 {
                assert!(writer.delete(&live.remove(rng.usize(..live.len())).1.id).unwrap());
            }
            db = commit_apart(writer);
        }
        let stats = db.stats().unwrap();
        assert!(stats.segments > 1 && stats.deleted_documents > 0, "{stats:?}");
        let (docs, facts) = live.into_iter().map(|(doc, it)| (doc, (it.id.clone(), it))).unzip();
        let changed = Changed { db, oracle: Oracle::new(docs), facts };
        for run in 0..runs {
            let case = format!("seed {seed}, run {run}, {options:?}");
            telling +=
                usize::from(check(&mut Rng::with_seed(seed << 32 | run as u64), &changed, &case));
        }
    }
    let total = runs * layouts().len();
    assert!(telling * 3 > total, "only {telling} of {total} cases tell anything");
}

type Test = Box<dyn Fn(&Facts) -> bool>;

/// A filter, and the same test written on the facts.
fn filter(rng: &mut Rng) -> (String, Test) {
    let (low, place) = (rng.i32(-3..12), *pick(rng, &PLACES));
    let mut days = [random_day(rng), random_day(rng)];
    days.sort_unstable();
    let [first @ [year, month, _], last] = days;
    let (text, test): (String, Test) = match rng.u8(..9) {
        0 => (format!("places={place}"), Box::new(move |it| it.places.contains(&place))),
        1 => ("PLACES=u*".into(), Box::new(|it| it.places.iter().any(|p| p.starts_with('u')))),
        2 => (
            "places={uk,c?te}".into(),
            Box::new(|it| it.places.contains(&"uk") || it.places.contains(&"côte")),
        ),
        3 => (
            format!("pages={low}..{}", low + 12),
            Box::new(move |it| it.pages.is_some_and(|pages| (low..=low + 12).contains(&pages))),
        ),
        4 => (format!("pages={low}.5.."), {
            let least = if low < 0 { low } else { low + 1 };
            Box::new(move |it| it.pages.is_some_and(|pages| pages >= least))
        }),
        5 => (format!("date={year}"), Box::new(move |it| it.day.is_some_and(|d| d[0] == year))),
        6 => (
            format!("date=..{year}-{month}"),
            Box::new(move |it| it.day.is_some_and(|day| day <= [year, month, 31])),
        ),
        7 => (
            format!(
                "date={}-{}-{}..{} {} {}",
                year,
                month,
                first[2],
                last[2],
                MONTHS[last[1] - 1],
                last[0]
            ),
            Box::new(move |it| it.day.is_some_and(|day| (first..=last).contains(&day))),
        ),
        _ => ("id=d?*[0-4]".into(), Box::new(|it| it.id.ends_with(['0', '1', '2', '3', '4']))),
    };
    match rng.u8(..4) {
        0 => (text.replacen('=', "!=", 1), Box::new(move |it| !test(it))),
        _ => (text, test),
    }
}

impl Changed {
    /// So many random filters, and the ids that pass them all.
    pub fn filters(&self, rng: &mut Rng, count: usize) -> (Vec<Filter>, BTreeSet<&str>) {
        let filters: Vec<_> = (0..count).map(|_| filter(rng)).collect();
        let passing = self.facts.values().filter(|facts| filters.iter().all(|it| it.1(facts)));
        let kept = passing.map(|facts| facts.id.as_str()).collect();
        (filters.iter().map(|filter| filter.0.parse().unwrap()).collect(), kept)
    }
}

fn filtered(query: Query, filters: &[Filter]) -> Query {
    filters.iter().cloned().fold(query, Query::filter)
}

fn occurrences(db: &Database, query: &Query) -> Vec<Occurrence> {
    db.occurrences(query, 9).unwrap().map(Result::unwrap).collect()
}

#[test]
fn a_filter_drops_documents_and_changes_nothing_in_the_others() {
    on_changed_databases(60, |rng, changed @ Changed { db, oracle, .. }, case| {
        let (question, count) = (generate::question(rng, oracle), rng.usize(1..3));
        let (filters, kept) = changed.filters(rng, count);
        let (plain, case) = (question.query(), format!("{question} {filters:?}, {case}"));
        let (query, mut answers) = (filtered(plain.clone(), &filters), oracle.answer(&question));
        let matching = answers.len();
        answers.retain(|answer| kept.contains(&*answer.doc.id));
        let expected = answers.iter().map(|answer| answer.occurrences().len() as u64).sum();
        let count = db.count(&query).unwrap();
        assert_eq!(
            (count.documents, count.occurrences),
            (answers.len() as u64, expected),
            "{case}"
        );
        assert_eq!(db.count_documents(&query).unwrap(), count.documents, "{case}");
        assert!(db.explain(&query).unwrap().fields_read <= matching as u64, "{case}");

        let mut all = occurrences(db, &plain);
        all.retain(|found| kept.contains(&*found.id));
        same(&occurrences(db, &query), &all, &case);
        let skipped = rng.usize(..all.len() + 2);
        let nth = db.occurrences(&query, 9).unwrap().nth(skipped).map(Result::unwrap);
        assert_eq!(nth.as_ref(), all.get(skipped), "{case}");

        let (k, offset) = (*pick(rng, &[1, 3, 500]), rng.usize(..2));
        let ranking = db.search(&plain, &SearchOptions::new().k(500)).unwrap().into_iter();
        let ranking = ranking.filter(|hit| kept.contains(&*hit.id)).skip(offset).take(k);
        let hits = db.search(&query, &SearchOptions::new().k(k).offset(offset)).unwrap();
        same(&hits, &Vec::from_iter(ranking), &case);
        (1..matching).contains(&answers.len())
    });
}

#[test]
fn terms_and_neighbours_are_those_of_the_documents_that_pass() {
    on_changed_databases(8, |rng, changed @ Changed { db, oracle, .. }, case| {
        let ((filters, kept), mode) = (changed.filters(rng, 1), *pick(rng, &MODES));
        let docs = oracle.docs.iter().filter(|doc| kept.contains(&*doc.id));
        let (passing, term) =
            (Oracle::new(docs.cloned().collect()), generate::pattern(rng, "otter"));
        let expected = passing.terms(&term, mode);
        let question = Question::new(Phrase { bare: true, ..Phrase::of_terms(vec![term]) }, mode);
        let (query, case) = (filtered(question.query(), &filters), format!("{question}, {case}"));
        let terms = db.terms(&query).unwrap().into_iter();
        let terms = terms.map(|term| (term.term, (term.documents, term.occurrences)));
        assert_eq!(BTreeMap::from_iter(terms), expected, "{case}");
        let next = db.neighbours(&query, Side::After).unwrap().into_iter();
        let next = BTreeMap::from_iter(next.map(|word| (word.word, word.count)));
        assert_eq!(next, passing.neighbours(&question, Side::After), "{case}");
        !expected.is_empty()
    });
}

#[test]
fn groups_add_up_their_documents() {
    on_changed_databases(40, |rng, changed @ Changed { db, oracle, facts }, case| {
        let (question, count) = (generate::question(rng, oracle), rng.usize(..2));
        let (filters, kept) = changed.filters(rng, count);
        let by = *pick(rng, &["places", "pages", "id", "date:year", "date:month", "date:day"]);
        let values = |it: &Facts| -> BTreeSet<String> {
            let day = it.day.map(|[year, month, day]| format!("{year}-{month:02}-{day}"));
            let start = |len: usize| day.iter().map(|day| day[..len].to_owned()).collect();
            match by {
                "places" => it.places.iter().map(|place| place.to_string()).collect(),
                "pages" => it.pages.iter().map(i32::to_string).collect(),
                "id" => [it.id.clone()].into(),
                "date:year" => start(4),
                "date:month" => start(7),
                _ => start(10),
            }
        };
        let (answers, mut expected) = (oracle.answer(&question), BTreeMap::<_, [u64; 4]>::new());
        for doc in oracle.docs.iter().filter(|doc| kept.contains(&*doc.id)) {
            let answer = answers.iter().find(|answer| answer.doc.id == doc.id);
            let found = answer.map_or(0, |answer| answer.occurrences().len());
            let values = values(&facts[&doc.id]);
            let none = values.is_empty().then_some(None);
            for value in values.into_iter().map(Some).chain(none) {
                let sums = expected.entry(value).or_default().iter_mut();
                let own = [answer.is_some().into(), found, doc.length(), 1];
                sums.zip(own).for_each(|(sum, own)| *sum += own as u64);
            }
        }
        let case = format!("{question} {filters:?} by {by}, {case}");
        let groups =
            db.count_by(&filtered(question.query(), &filters), &by.parse().unwrap()).unwrap();
        let mut expected = Vec::from_iter(expected);
        expected.sort_by_key(|(value, sums)| match (value, by) {
            (None, _) => i64::MAX,
            (Some(pages), "pages") => pages.parse().unwrap(),
            (_, "places" | "id") => -(sums[1] as i64),
            _ => 0,
        });
        let found = groups.iter().map(|it| {
            assert_eq!(it.per_million, 1e6 * it.occurrences as f64 / it.words.max(1) as f64);
            (it.value.clone(), [it.documents, it.occurrences, it.words, it.total_documents])
        });
        same(&Vec::from_iter(found), &expected, &case);
        groups.iter().filter(|group| group.documents > 0).count() > 1
    });
}

#[test]
fn a_sample_is_some_of_the_occurrences_in_their_order() {
    on_changed_databases(25, |rng, changed @ Changed { db, oracle, .. }, case| {
        let (question, count) = (generate::question(rng, oracle), rng.usize(..2));
        let query = filtered(question.query(), &changed.filters(rng, count).0);
        let (all, size) = (occurrences(db, &query), *pick(rng, &[0, 1, 5, 5, 20, usize::MAX]));
        let sample = db.sample(&query, size, rng.u64(..), 9).unwrap();
        assert_eq!(sample.len(), size.min(all.len()), "{question}, {case}");
        let mut rest = all.iter();
        assert!(sample.iter().all(|drawn| rest.any(|found| found == drawn)), "{question}, {case}");
        (1..all.len()).contains(&size)
    });
}

fn database(scratch: &Scratch, commits: Vec<Vec<Document>>) -> Database {
    Writer::create(scratch.path("db")).unwrap().commit().unwrap();
    for documents in commits {
        let mut writer = Writer::open(scratch.path("db")).unwrap();
        documents.into_iter().for_each(|document| writer.add(document).unwrap());
        writer.commit().unwrap();
    }
    scratch.open()
}

#[test]
fn a_sample_favours_no_document_segment_or_place() {
    let holding =
        |count: usize| Document::new(count.to_string()).with_text("text", "ha ".repeat(count));
    let scratch = Scratch::new();
    let db = database(&scratch, vec![vec![holding(1), holding(14)], vec![holding(0), holding(5)]]);
    let (query, mut drawn) = (Query::parse("ha").unwrap(), HashMap::<_, f64>::new());
    for seed in 0..2000 {
        for found in db.sample(&query, 3, seed, 0).unwrap() {
            *drawn.entry((found.id, found.start)).or_default() += 1.0;
        }
    }
    // Each of 20 is due 300 times. By chance, chi-squared passes 44 less than once in 1,000.
    let chi_squared: f64 = drawn.values().map(|count| (count - 300.0).powi(2) / 300.0).sum();
    assert!(drawn.len() == 20 && chi_squared < 44.0, "{drawn:?}");
}

#[test]
fn selected_fields_are_the_documents_own() {
    on_changed_databases(10, |rng, Changed { db, oracle, facts }, case| {
        let (shown, doc) =
            (db.select(["id", "title", "contents", "places"]).unwrap(), pick(rng, &oracle.docs));
        let (values, whole) =
            (shown.get(&doc.id).unwrap().unwrap(), db.get(&doc.id).unwrap().unwrap());
        let title = whole.fields().find(|field| field.0 == "title").unwrap().1;
        assert_eq!(values[..3], [json!(doc.id), json!(title), json!(whole.text())], "{case}");
        let places = match &values[3] {
            Value::Array(places) => places.clone(),
            one => Vec::from_iter(one.as_str().filter(|one| !one.is_empty()).map(Value::from)),
        };
        let places = places.iter().map(|place| place.as_str().unwrap().replace('\n', " "));
        assert_eq!(Vec::from_iter(places), facts[&doc.id].places, "{case}");
        shown.get("no such id").unwrap().is_none()
    });
}

#[test]
fn a_date_with_two_meanings_is_never_guessed() {
    let dated =
        |date: &str| Document::new(date).with_text("text", "otter").with_value("date", date);
    let scratch = Scratch::new();
    let db = database(&scratch, vec![vec![dated("03/04/1987"), dated("13/04/1987")]]);
    let query = |filter| Query::parse("otter").unwrap().filter(Filter::parse(filter).unwrap());
    assert_eq!(db.count_documents(&query("date=1987")).unwrap(), 2);
    let april = query("date=1987-04");
    assert!(
        matches!(db.count(&april), Err(Error::AmbiguousDate { text, .. }) if text == "03/04/1987")
    );
    assert_eq!(db.count_documents(&april.date_order(DateOrder::DayFirst)).unwrap(), 2);
    let by_month = |query| db.count_by(&query, &"date:month".parse().unwrap());
    assert!(matches!(by_month(query("id=*")), Err(Error::AmbiguousDate { .. })));
    let groups = by_month(query("id=*").date_order(DateOrder::MonthFirst)).unwrap();
    assert_eq!(
        Vec::from_iter(groups.iter().map(|it| it.value.as_deref())),
        [Some("1987-03"), None]
    );
}

#[test]
fn jumbled_conditions_and_values_keep_the_laws_of_filters() {
    let pieces: Vec<&str> = "*|?|[|]|{|}|,|!|\\|..|.|-|+|/|:| |T|Z|e|0|7|12|31|1987|1e999|NaN|\
        99999999999999999999|1987-02-26|26-FEB-1987|03/04/87|15:01:01|Feb|é|ß|İ|水|\u{301}|\"|&amp;"
        .split('|')
        .collect();
    let mut rng = Rng::with_seed(77);
    let mut jumble =
        || -> String { (0..rng.usize(..5)).map(|_| pieces[rng.usize(..pieces.len())]).collect() };
    let is_parsed = |_: &usize| {
        let input = [jumble(), jumble()].join("\n");
        std::panic::catch_unwind(|| fuzzed::check(&input))
            .unwrap_or_else(|_| panic!("on {input:?}"))
    };
    assert!((0..200).filter(is_parsed).count() > 100);
}
