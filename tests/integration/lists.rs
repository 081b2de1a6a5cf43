//! N-grams, collocates, keywords, tallies and sorted concordances, against naive counts.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::time::Instant;

use densetext::{
    CollocateOptions, ConcordanceOptions, Database, Error, KeywordOptions, Measure, Mode,
    NgramOptions, Query, RepeatOptions, Rows, Stopwords,
};
use fastrand::Rng;
use serde_json::json;

use crate::generate::{self, MODES, pick};
use crate::oracle::{Doc, Reading, Unit, fold};
use crate::support::{Scratch, layouts};

pub struct Case<'a> {
    pub db: &'a Database,
    pub reading: Reading,
    /// The live documents, each with whether it passes the filter.
    pub docs: Vec<(&'a Doc, bool)>,
    filter: Option<&'static str>,
    memory: u64,
    pub name: String,
}

impl<'a> Case<'a> {
    pub fn query(&self, query: Query) -> Query {
        let query =
            self.filter.into_iter().fold(query, |it, filter| it.filter(filter.parse().unwrap()));
        self.reading.apply(query).memory(self.memory)
    }

    /// The documents that pass, with their runs.
    pub fn chosen(&self) -> Vec<(&'a Doc, Vec<Vec<Unit>>)> {
        self.docs.iter().filter(|it| it.1).map(|it| (it.0, self.reading.runs(it.0))).collect()
    }
}

/// Runs `check` under random settings, on collections in one segment and in several with deletions.
pub fn on_collections(
    runs: u64,
    make: impl Fn(&mut Rng, bool) -> Vec<Doc>,
    check: impl Fn(&mut Rng, &Case<'_>),
) {
    let scratch = Scratch::new();
    for (seed, options) in (0..).zip(layouts()) {
        let sgml = seed % 3 == 2;
        let docs = make(&mut Rng::with_seed(seed), sgml);
        let (db, docs) = if seed % 2 == 0 {
            scratch.changed(&docs, &options)
        } else {
            (scratch.build(&docs, &options), docs)
        };
        for run in 0..runs {
            let rng = &mut Rng::with_seed(seed << 32 | run);
            let (sentences, segmented) = (!sgml && rng.u8(..3) == 0, !sgml && rng.u8(..4) == 0);
            let reading = Reading {
                mode: *pick(rng, &MODES),
                sentences,
                segmented,
                field: (rng.u8(..4) == 0).then_some("text"),
            };
            let (filter, memory) =
                (rng.bool().then_some("id=*[0-5]"), *pick(rng, &[1 << 16, 1 << 30]));
            let passes =
                |doc: &Doc| filter.is_none() || doc.id.ends_with(['0', '1', '2', '3', '4', '5']);
            let docs = docs.iter().map(|doc| (doc, passes(doc))).collect();
            let name = format!("seed {seed}, run {run}, {reading:?}, {filter:?}, {memory}");
            check(rng, &Case { db: &db, reading, docs, filter, memory, name });
        }
    }
}

/// The same for what compares runs of words, which cannot be exact.
pub fn without_exact(
    runs: u64,
    make: impl Fn(&mut Rng, bool) -> Vec<Doc>,
    check: impl Fn(&mut Rng, &Case<'_>),
) {
    on_collections(runs, make, |rng, case| {
        if case.reading.mode != Mode::Exact {
            check(rng, case);
        }
    });
}

/// Some are long enough to be read in several chunks, and there are enough for several threads.
fn random_docs(rng: &mut Rng, sgml: bool) -> Vec<Doc> {
    (0..80)
        .map(|index| {
            generate::doc(rng, &format!("d{index}"), if index % 10 == 1 { 3000 } else { 60 }, sgml)
        })
        .collect()
}

pub fn all<T>(rows: densetext::Result<Rows<'_, T>>) -> Vec<T> {
    rows.unwrap().map(Result::unwrap).collect()
}

fn terms(units: &[Unit]) -> Vec<String> {
    units.iter().map(|unit| unit.term.clone()).collect()
}

/// Keys with their occurrences and documents, the commonest first.
fn ranked<'d>(
    found: impl IntoIterator<Item = (Vec<String>, &'d str)>,
) -> Vec<(Vec<String>, u64, u64)> {
    let mut counts = BTreeMap::<_, (u64, BTreeSet<_>)>::new();
    for (key, id) in found {
        let own = counts.entry(key).or_default();
        own.0 += 1;
        own.1.insert(id);
    }
    let mut rows =
        Vec::from_iter(counts.into_iter().map(|(key, it)| (key, it.0, it.1.len() as u64)));
    rows.sort_by_key(|row| Reverse(row.1));
    rows
}

#[test]
fn ngrams_are_those_of_a_naive_count() {
    without_exact(12, random_docs, |rng, case| {
        let (fewest, more, k) =
            (rng.usize(1..6), rng.usize(..3) / 2, *pick(rng, &[1, 10, 300, usize::MAX]));
        let (min_count, min_documents) = (*pick(rng, &[1, 1, 3]), *pick(rng, &[1, 1, 2, 9]));
        let stops: &[&str] = if rng.bool() { &["the", "otters", "水獺"] } else { &[] };
        let is_stop = |unit: &Unit| stops.contains(&fold(&unit.spelling).as_str());
        let mut found = Vec::new();
        for (doc, runs) in case.chosen() {
            let windows = (fewest..=fewest + more)
                .flat_map(|len| runs.iter().flat_map(move |run| run.windows(len)));
            let kept = windows.filter(|it| !is_stop(&it[0]) && !is_stop(&it[it.len() - 1]));
            found.extend(kept.map(|window| (terms(window), doc.id.as_str())));
        }
        let expected = ranked(found)
            .into_iter()
            .filter(|it| it.1 >= min_count && it.2 >= min_documents)
            .take(k);
        let options = NgramOptions::new(fewest..=fewest + more)
            .min_count(min_count)
            .min_documents(min_documents)
            .k(k);
        let rows = all(case
            .db
            .ngrams(&case.query(Query::everything()).stopwords(Stopwords::new(stops)), &options));
        let rows =
            rows.iter().map(|it| (case.reading.terms(&it.ngram), it.occurrences, it.documents));
        assert_eq!(Vec::from_iter(rows), Vec::from_iter(expected), "{}, {options:?}", case.name);
    });
}

/// A query of two phrases, and for each run its matches as ranges of units. One start is one match.
fn matching<'c>(
    rng: &mut Rng,
    case: &'c Case<'_>,
) -> (Query, impl Fn(&[Unit]) -> Vec<std::ops::Range<usize>> + use<'c>) {
    // Under exact matching, the gap within a phrase would count too.
    let longer: &[&str] = if case.reading.mode == Mode::Exact {
        &["red", "sea"]
    } else {
        &["the ha", "ha ha", "of the"]
    };
    let phrases = [*pick(rng, longer), *pick(rng, &["the", "otter", "café", "run"])];
    let query = case.query(Query::parse(&format!(r#""{}" "{}""#, phrases[0], phrases[1])).unwrap());
    let wanted = phrases.map(|phrase| case.reading.terms(phrase));
    (query, move |run: &[Unit]| {
        let is_at = |start: usize, own: &Vec<String>| {
            run.get(start..start + own.len()).is_some_and(|it| terms(it) == *own)
        };
        (0..run.len())
            .filter_map(|at| wanted.iter().find(|own| is_at(at, own)).map(|own| at..at + own.len()))
            .collect()
    })
}

/// G² over four cells, from its definition.
fn g_squared(cells: [[u64; 2]; 2]) -> f64 {
    let total = cells.as_flattened().iter().sum::<u64>() as f64;
    let expected = |i: usize, j: usize| {
        (cells[i][0] + cells[i][1]) as f64 * (cells[0][j] + cells[1][j]) as f64 / total
    };
    let term = |(i, j): (usize, usize)| match cells[i][j] as f64 {
        0.0 => 0.0,
        observed => observed * (observed / expected(i, j)).ln(),
    };
    2.0 * [(0, 0), (0, 1), (1, 0), (1, 1)].map(term).iter().sum::<f64>()
        * (cells[0][0] as f64 - expected(0, 0)).signum()
}

fn frequencies<'u>(units: impl IntoIterator<Item = &'u Unit>) -> BTreeMap<String, u64> {
    let mut counts = BTreeMap::new();
    units.into_iter().for_each(|unit| *counts.entry(unit.term.clone()).or_default() += 1);
    counts
}

#[test]
fn collocates_count_each_position_once_and_score_by_the_formulas() {
    on_collections(12, random_docs, |rng, case| {
        let ((query, matches_in), (left, right)) =
            (matching(rng, case), *pick(rng, &[(5, 5), (0, 1), (2, 0), (1, 30)]));
        let runs = Vec::from_iter(case.chosen().into_iter().flat_map(|doc| doc.1));
        let (mut near, mut n) = (Vec::new(), 0);
        for run in &runs {
            let matches = matches_in(run);
            let is_near = |at: &usize| {
                matches
                    .iter()
                    .any(|it| (it.start.saturating_sub(left)..it.end + right).contains(at))
            };
            let places = (0..run.len())
                .filter(is_near)
                .filter(|at| !matches.iter().any(|it| it.contains(at)));
            near.extend(places.map(|at| &run[at]));
            n += matches.len();
        }
        let (positions, words) = (near.len() as u64, runs.concat().len() as u64);
        let (mut near, whole) = (frequencies(near), frequencies(runs.iter().flatten()));
        near.retain(|_, count| *count >= 2);
        let measure = *pick(
            rng,
            &[
                Measure::LogDice,
                Measure::MutualInformation,
                Measure::TScore,
                Measure::LogLikelihood,
            ],
        );
        let rows = all(case.db.collocates(
            &query,
            &CollocateOptions::new().window(left, right).measure(measure).min_count(2),
        ));
        assert!(
            rows.is_sorted_by(|a, b| a.score >= b.score) && rows.len() == near.len(),
            "{}",
            case.name
        );
        for row in rows {
            let term = case.reading.terms(&row.word).concat();
            let (count, frequency) = (near[&term], whole[&term]);
            let (observed, expected) =
                (count as f64, (positions * frequency) as f64 / words as f64);
            let score = match measure {
                Measure::LogDice => 14.0 + (2.0 * observed / (n as u64 + frequency) as f64).log2(),
                Measure::MutualInformation => (observed / expected).log2(),
                Measure::TScore => (observed - expected) / observed.sqrt(),
                _ => g_squared([
                    [count, positions - count],
                    [frequency - count, words + count - positions - frequency],
                ]),
            };
            assert_eq!((row.count, row.frequency), (count, frequency), "{term}, {}", case.name);
            assert!((row.score - score).abs() < 1e-7, "{row:?}, {score}, {}", case.name);
        }
    });
}

#[test]
fn keywords_have_naive_counts_against_the_rest_and_against_a_reference() {
    on_collections(8, random_docs, |rng, case| {
        let has_reference = rng.bool() || case.filter.is_none();
        let side = |keeps: &dyn Fn(&(&Doc, bool)) -> bool| {
            let units = Vec::from_iter(
                case.docs
                    .iter()
                    .filter(|it| keeps(it))
                    .flat_map(|it| case.reading.runs(it.0).concat()),
            );
            (units.len() as u64, frequencies(&units))
        };
        let (here, there) = (
            side(&|it| it.1),
            side(&|it| if has_reference { it.0.id.starts_with("d1") } else { !it.1 }),
        );
        let reference = Query::everything().filter("id=d1*".parse().unwrap());
        let against = has_reference.then_some((case.db, &reference));
        let rows = all(case.db.keywords(
            &case.query(Query::everything()),
            against,
            &KeywordOptions::new(),
        ));
        assert_eq!(
            rows.len(),
            BTreeSet::from_iter(here.1.keys().chain(there.1.keys())).len(),
            "{}",
            case.name
        );
        assert!(rows.is_sorted_by(|a, b| a.score >= b.score));
        for row in &rows {
            let term = case.reading.terms(&row.word).concat();
            let [a, b] = [&here, &there].map(|side| side.1.get(&term).copied().unwrap_or(0));
            let ratio =
                (a as f64).max(0.5) / here.0 as f64 / ((b as f64).max(0.5) / there.0 as f64);
            assert_eq!((row.count, row.reference_count), (a, b), "{term}, {}", case.name);
            assert!(
                (row.score - g_squared([[a, here.0 - a], [b, there.0 - b]])).abs() < 1e-7,
                "{row:?}"
            );
            assert!((row.log_ratio - ratio.log2()).abs() < 1e-9, "{row:?}");
        }
        let first = all(case.db.keywords(
            &case.query(Query::everything()),
            against,
            &KeywordOptions::new().k(5),
        ));
        assert_eq!(first, rows[..5]);
    });
}

#[test]
fn a_tally_and_a_sorted_concordance_hold_the_naive_matches() {
    on_collections(12, random_docs, |rng, case| {
        let (query, matches_in) = matching(rng, case);
        let forms = Reading {
            mode: if let Mode::Stem(_) = case.reading.mode {
                Mode::Folded
            } else {
                case.reading.mode
            },
            ..case.reading
        };
        let (mut found, mut lines) = (Vec::new(), Vec::new());
        for (doc, runs) in case.chosen() {
            for (run, own) in runs.iter().zip(forms.runs(doc)) {
                for range in matches_in(run) {
                    let key = |at: usize| {
                        own.get(at).map(|unit| (fold(&unit.spelling), unit.term.clone()))
                    };
                    let order = (
                        key(range.end + 1),
                        Reverse(key(range.start.wrapping_sub(1))),
                        Reverse(doc.id.clone()),
                    );
                    lines.push((order, (doc.id.clone(), own[range.start].bytes.start)));
                    found.push((terms(&own[range]), doc.id.as_str()));
                }
            }
        }
        let rows = all(case.db.tally(&query, usize::MAX));
        let rows = rows.iter().map(|it| (forms.terms(&it.text), it.occurrences, it.documents));
        assert_eq!(Vec::from_iter(rows), ranked(found), "{}", case.name);

        lines.sort_by(|a, b| a.0.cmp(&b.0));
        let k = *pick(rng, &[7, usize::MAX]);
        let sorted = all(case
            .db
            .concordance(&query, &ConcordanceOptions::new().sort("R2,l1:desc,id:desc").k(k)));
        let places = Vec::from_iter(sorted.iter().map(|it| (it.id.clone(), it.start)));
        assert_eq!(
            places,
            Vec::from_iter(lines.into_iter().take(k).map(|it| it.1)),
            "{}",
            case.name
        );
        let mut drawn =
            all(case.db.concordance(&query, &ConcordanceOptions::new().sort("match").sample(9, 1)));
        let mut sample = case.db.sample(&query, 9, 1, 40).unwrap();
        let unsorted = |options| case.db.concordance(&query, &options).unwrap().skip(2);
        let first = unsorted(ConcordanceOptions::new().k(5)).map(Result::unwrap);
        assert!(
            first.eq(case.db.occurrences(&query, 40).unwrap().map(Result::unwrap).take(5).skip(2))
        );
        let some = unsorted(ConcordanceOptions::new().sample(9, 1)).map(Result::unwrap);
        assert!(some.eq(sample.iter().skip(2).cloned()));
        [&mut drawn, &mut sample]
            .into_iter()
            .for_each(|it| it.sort_by_key(|it| (it.id.clone(), it.start)));
        assert_eq!(drawn, sample);
    });
}

#[test]
fn words_are_shown_as_people_write_them() {
    let scratch = Scratch::of_texts(&[
        "El año, el Año y el año. Un ano. I don't, we don't; they’ve. L'eau, l'air. A well-known, well-known fact",
        "我们 喜欢 熊猫，我们 喜欢 猫",
    ]);
    let list = |flags: &[&str]| {
        let rows = scratch.run(&[&["ngrams", "db", "--json"], flags].concat()).json();
        BTreeMap::from_iter(rows.iter().map(|row| {
            (row["ngram"].as_str().unwrap().to_owned(), row["occurrences"].as_u64().unwrap())
        }))
    };
    let words = list(&["-n", "1"]);
    assert_eq!(
        ["año", "don't", "'t", "'ve", "l'", "eau", "猫"].map(|word| words[word]),
        [4, 2, 2, 1, 2, 1, 2]
    );
    let accented = list(&["-n", "1", "--keep-accents"]);
    assert_eq!([accented["año"], accented["ano"]], [3, 1]);
    let pairs = list(&["-n", "2"]);
    assert_eq!(
        ["el año", "don't", "well-known", "我们", "们喜"].map(|pair| pairs[pair]),
        [3, 2, 2, 2, 2]
    );
    let units = list(&["-n", "1..2", "--segmented"]);
    assert_eq!(["我们 喜欢", "熊猫", "猫"].map(|unit| units[unit]), [2, 1, 1]);
    assert_eq!(
        scratch.run(&["count", "db", "猫", "--segmented"]).text(),
        "1 document, 1 occurrence\n"
    );
    assert_eq!(scratch.run(&["next", "db", "喜欢", "--segmented"]).text(), "1\t熊猫\n1\t猫\n");
    let content = list(&["-n", "1", "--stopwords=spanish"]);
    assert!(content.contains_key("año") && !content.contains_key("el"));
    scratch.write("spanish", "año");
    assert!(!list(&["-n", "1", "--stopwords=spanish"]).contains_key("año"));
}

#[test]
fn all_the_stemmers_languages_have_stop_words_but_those_that_the_docs_name() {
    let lacking = densetext::Language::all()
        .map(|it| it.to_string())
        .filter(|it| Stopwords::named(it).is_err());
    assert_eq!(Vec::from_iter(lacking), ["serbian", "yiddish"]);
}

#[test]
fn limits_and_empty_sides_are_errors_and_cells_stay_text() {
    let records = [
        json!({"id": "=a", "L1": "x", "text": "=SUM(A1) -x @y"}),
        json!({"id": "b", "L1": "y", "text": "..."}),
    ];
    let scratch = Scratch::indexed(records.map(|it| it.to_string() + "\n").concat());
    let many = ["R1"; 17].join(",");
    for (args, mention) in [
        (&["ngrams", "db", "-n", "65"][..], "from 1 to 64"),
        (&["ngrams", "db", "-n", "0"], "from 1 to 64"),
        (&["ngrams", "db", "-n", "3..2"], "starts with the fewer"),
        (&["ngrams", "db", "--memory", "1K"], "64 KiB"),
        (&["ngrams", "db", "--all"], "no query"),
        (&["ngrams", "db", "--stopwords=klingon"], "spanish"),
        (&["collocates", "db", "x", "--window", "1001"], "1000"),
        (&["collocates", "db", "x", "--window", "0,0"], "at least one"),
        (&["collocates", "db", "x", "--measure", "dice"], "logdice"),
        (&["keywords", "db"], "--where"),
        (&["keywords", "db", "--where", "id=c"], "chosen set has no documents"),
        (&["keywords", "db", "--where", "id=*"], "rest has no documents"),
        (&["keywords", "db", "--where", "L1=x", "--against", "L1=y"], "reference has no words"),
        (&["grep", "db", "x", "--sort", "R101"], "R100"),
        (&["grep", "db", "x", "--sort", "right"], "L1, R1"),
        (&["grep", "db", "x", "--sort", &many], "16 keys"),
        (&["grep", "db", "x", "--tally", "--sort", "R1"], "--tally"),
        (&["terms", "db", "x", "--segmented"], "n-grams"),
    ] {
        scratch.run(args).fails(&[mention]);
    }
    assert!(scratch.run(&["grep", "db", "x", "--sort", "L1"]).ok().stderr.contains("field:L1"));
    assert_eq!(scratch.run(&["grep", "db", "x", "--sort", "field:L1"]).ok().stderr, "");
    let tally = scratch.run(&["grep", "db", "--regex", r"[=@]\w+", "--tally", "--csv"]).text();
    assert_eq!(tally, "match,occurrences,documents\n'=SUM,1,1\n'@y,1,1\n");
    let other = scratch.run(&["keywords", "db", "--against-db", "db", "-k", "1", "--csv"]).text();
    assert_eq!(other, "word,count,reference_count,score,log_ratio\nA1,1,1,0.0000,0.0000\n");

    let (db, late) = (scratch.open(), Query::everything().deadline(Instant::now()));
    assert!(matches!(db.ngrams(&late, &NgramOptions::new(1..=1)), Err(Error::Deadline)));
}

#[test]
fn threads_and_spilling_change_no_list() {
    let rng = &mut Rng::with_seed(1);
    let word = |rng: &mut Rng| format!("w{} ", generate::skewed(rng, 3000));
    let docs = Vec::from_iter(
        (0..400).map(|id| Doc::text(id, String::from_iter((0..1000).map(|_| word(rng))))),
    );
    let scratch = Scratch::new();
    let (db, query) = (scratch.build(&docs, &layouts()[2]), Query::parse("w0 w1 w2").unwrap());
    let lists = |query: Query| {
        (
            all(db.ngrams(&query, &NgramOptions::new(1..=2).min_documents(2).k(5000))),
            all(db.collocates(&query, &CollocateOptions::new())),
            all(db.concordance(&query, &ConcordanceOptions::new().sort("R1,L1"))),
            all(db.repeats(&query, &RepeatOptions::new().min_words(3).k(usize::MAX))),
        )
    };
    let alone = lists(query.clone().parallel(false));
    assert!(alone.0.len() == 5000 && !alone.3.is_empty() && alone == lists(query.memory(1 << 20)));
}
