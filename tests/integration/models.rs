//! The ranking models, against a scorer that works on lists of words.

use std::collections::BTreeMap;

use densetext::WriterOptions;
use densetext::{Database, Document, Feedback, Hit, Language, Mode, Model, Query, SearchOptions};
use fastrand::Rng;

use crate::generate::skewed;
use crate::support::{Scratch, commit_apart, layouts};

const STEMS: Mode = Mode::Stem(Language::PORTER);

/// An id, and the stems of a title and a text.
type Doc = (String, [Vec<String>; 2]);
type Words = Vec<(String, f64)>;

fn stem(number: usize) -> String {
    format!("w{number}b")
}

/// Random documents in three segments, of which some are deleted.
fn collection(rng: &mut Rng, scratch: &Scratch, options: &WriterOptions) -> (Database, Vec<Doc>) {
    let (mut docs, path) = (Vec::<Doc>::new(), scratch.path("db"));
    for part in 0..3 {
        let mut writer =
            if part == 0 { options.create(&path) } else { options.open(&path) }.unwrap();
        for number in 0..40 {
            let fields = [4, 70]
                .map(|most| Vec::from_iter((0..rng.usize(..most)).map(|_| stem(skewed(rng, 300)))));
            let mut write = |words: &[String]| {
                String::from_iter(
                    words.iter().map(|it| it.clone() + [" ", "s ", ", ", "S.\n"][rng.usize(..4)]),
                )
            };
            let id = format!("d{part}-{number}");
            writer
                .add(
                    Document::new(&id)
                        .with_text("title", write(&fields[0]))
                        .with_text("text", write(&fields[1])),
                )
                .unwrap();
            docs.push((id, fields));
        }
        for _ in 0..5 * part {
            writer.delete(&docs.remove(rng.usize(..30)).0).unwrap();
        }
        commit_apart(writer);
    }
    (scratch.open(), docs)
}

struct Naive<'a> {
    docs: &'a [Doc],
    model: Model,
    fields: [f64; 2],
}

impl Naive<'_> {
    fn sum(&self, doc: &Doc, test: impl Fn(&String) -> bool) -> f64 {
        (0..2)
            .map(|at| self.fields[at] * doc.1[at].iter().filter(|it| test(it)).count() as f64)
            .sum()
    }

    fn holders(&self, word: &String) -> usize {
        self.docs.iter().filter(|doc| doc.1.iter().any(|it| it.contains(word))).count()
    }

    fn idf(&self, word: &String) -> f64 {
        let (all, own) = (self.docs.len() as f64, self.holders(word) as f64);
        (1.0 + (all - own + 0.5) / (own + 0.5)).ln()
    }

    /// The first `typed` words are the query's own.
    fn scores(&self, words: &Words, typed: usize) -> Vec<(String, f64)> {
        let total: f64 = self.docs.iter().map(|doc| self.sum(doc, |_| true)).sum();
        let idfs = Vec::from_iter(words.iter().map(|it| self.idf(&it.0)));
        let counts = |word| self.docs.iter().map(|doc| self.sum(doc, |it| it == word)).sum::<f64>();
        let shares = Vec::from_iter(words.iter().map(|it| (counts(&it.0) + 1.0) / (total + 1.0)));
        let score = |doc: &Doc| {
            let length = self.sum(doc, |_| true);
            let bm25 =
                |tf: f64| tf / (tf + 0.9 * (0.6 + 0.4 * length * self.docs.len() as f64 / total));
            let mut sum = 0.0;
            for (at, (word, weight)) in words.iter().enumerate() {
                let tf = self.sum(doc, |it| it == word);
                sum += weight
                    * match self.model {
                        Model::QueryLikelihood => ((1.0 + tf / (50.0 * shares[at])).ln()
                            + (50.0 / (length + 50.0)).ln())
                        .max(0.0),
                        Model::SequentialDependence => 0.85 * idfs[at] * bm25(tf),
                        _ => idfs[at] * bm25(tf),
                    };
                if self.model == Model::SequentialDependence && at + 1 < typed {
                    let (next, other) = &words[at + 1];
                    for (share, before, after) in [(0.1, 0, 2), (0.05, 8, 8)] {
                        let places = doc.1.iter().flat_map(|field| {
                            let has_next = move |i: usize| {
                                (i.saturating_sub(before)..=i + after)
                                    .any(|j| j != i && field.get(j) == Some(next))
                            };
                            (0..field.len()).filter(move |&i| field[i] == *word && has_next(i))
                        });
                        sum += share
                            * weight.min(*other)
                            * (idfs[at] + idfs[at + 1])
                            * bm25(places.count() as f64);
                    }
                }
            }
            (doc.0.clone(), sum)
        };
        let matches =
            self.docs.iter().filter(|doc| words.iter().any(|it| doc.1.concat().contains(&it.0)));
        let mut all = Vec::from_iter(matches.map(score));
        all.sort_by(|a, b| b.1.total_cmp(&a.1));
        all
    }

    fn with_feedback(&self, words: &Words, best: &[Hit]) -> Words {
        let heaviest = |all: BTreeMap<String, f64>| {
            let mut all = Vec::from_iter(all);
            all.sort_by(|a, b| b.1.total_cmp(&a.1));
            all.truncate(4);
            let total: f64 = all.iter().map(|it| it.1).sum();
            Vec::from_iter(all.into_iter().map(|it| (it.0, it.1 / total)))
        };
        let mut sums = BTreeMap::new();
        for hit in best {
            let mut counts = BTreeMap::new();
            let own = self.docs.iter().find(|doc| doc.0 == hit.id).unwrap().1.concat();
            for word in own.into_iter().filter(|word| 10 * self.holders(word) <= self.docs.len()) {
                *counts.entry(word).or_default() += 1.0;
            }
            heaviest(counts)
                .into_iter()
                .for_each(|it| *sums.entry(it.0).or_default() += hit.score * it.1);
        }
        let total: f64 = words.iter().map(|it| it.1).sum();
        let own = words.iter().map(|it| (it.0.clone(), 0.3 * it.1 / total));
        own.chain(heaviest(sums).into_iter().map(|it| (it.0, 0.7 * it.1))).collect()
    }
}

fn is_close(a: f64, b: f64) -> bool {
    (a - b).abs() < 1e-9
}

/// The hits have the best scores, and `score` and their parts give each its own.
#[track_caller]
fn agree(db: &Database, query: &Query, options: &SearchOptions, expected: &[(String, f64)]) {
    let by_id = BTreeMap::from_iter(expected.iter().cloned());
    for k in [3, 500] {
        let hits = db.search(query, &options.clone().k(k).explain_scores(true)).unwrap();
        let scores =
            db.score(query, &Vec::from_iter(hits.iter().map(|hit| &hit.id)), options).unwrap();
        assert_eq!(hits.len(), k.min(expected.len()), "{} {options:?}", query.as_str());
        for ((hit, own), score) in hits.iter().zip(expected).zip(scores) {
            let all = [own.1, by_id[&hit.id], score, hit.parts.iter().map(|it| it.score).sum()];
            assert!(
                all.iter().all(|&it| is_close(it, hit.score)),
                "{} {options:?}: {hit:?} {all:?}",
                query.as_str()
            );
        }
    }
}

fn question(rng: &mut Rng) -> (Words, Query) {
    let word = |_| (stem(skewed(rng, 40)), [1.0, 1.0, 0.25, 3.0][rng.usize(..4)]);
    let mut words = Vec::from_iter((0..4).map(word));
    words.truncate(rng.usize(1..5));
    (words.clone(), Query::weighted_words(words).unwrap().mode(STEMS))
}

#[test]
fn each_model_gives_the_scores_of_its_formula() {
    for (seed, layout) in (0..).zip(layouts()) {
        let (mut rng, scratch) = (Rng::with_seed(seed), Scratch::new());
        let (db, docs) = collection(&mut rng, &scratch, &layout);
        for (model, fields) in [
            (Model::Bm25, [1.0, 1.0]),
            (Model::QueryLikelihood, [1.0, 1.0]),
            (Model::SequentialDependence, [1.0, 1.0]),
            (Model::Bm25, [2.5, 1.0]),
            (Model::SequentialDependence, [0.0, 0.5]),
        ] {
            let options = match SearchOptions::new().model(model) {
                options if model == Model::QueryLikelihood => options.mu(50.0),
                options => options.field_weight("TITLE", fields[0]).field_weight("text", fields[1]),
            };
            let naive = Naive { docs: &docs, model, fields };
            for _ in 0..4 {
                let (words, query) = question(&mut rng);
                agree(&db, &query, &options, &naive.scores(&words, words.len()));
                let best = db.search(&query, &options.clone().k(3)).unwrap();
                let expected = naive.scores(&naive.with_feedback(&words, &best), words.len());
                let feedback = Feedback::rm3().documents(3).terms(4).weight(0.3);
                agree(&db, &query, &options.clone().feedback(feedback), &expected);
            }
        }
    }
}

#[test]
fn best_is_the_same_in_any_segments_and_its_parts_add_up() {
    let (mut rng, scratch) = (Rng::with_seed(7), Scratch::new());
    let (apart, _) = collection(&mut rng, &scratch, &WriterOptions::new());
    scratch.run(&["compact", "db"]).ok();
    let options = SearchOptions::new().model(Model::Best);
    for _ in 0..10 {
        let query = question(&mut rng).1;
        let hits = scratch.open().search(&query, &options.clone().k(500)).unwrap();
        agree(
            &apart,
            &query,
            &options,
            &Vec::from_iter(hits.into_iter().map(|it| (it.id, it.score))),
        );
    }
}

#[test]
fn passages_are_the_best_windows_that_do_not_overlap() {
    let (mut rng, scratch) = (Rng::with_seed(8), Scratch::new());
    let (db, docs) = collection(&mut rng, &scratch, &WriterOptions::new());
    let naive = Naive { docs: &docs, model: Model::Bm25, fields: [1.0; 2] };
    for size in [1usize, 7, 20, 500] {
        let (words, query) = question(&mut rng);
        let hits = db.search(&query, &SearchOptions::new().passages(size).k(10_000)).unwrap();
        assert!(!hits.is_empty() && hits.is_sorted_by(|a, b| a.score >= b.score));
        let score = |window: &[String]| {
            let part = |(word, weight): &(String, f64)| {
                let tf = window.iter().filter(|it| *it == word).count() as f64;
                weight * naive.idf(word) * tf
                    / (tf + 0.9 * (0.6 + 0.4 * window.len() as f64 / size as f64))
            };
            words.iter().map(part).sum::<f64>()
        };
        for (id, fields) in &docs {
            let (all, mut best) = (fields.concat(), 0.0f64);
            for start in (0..all.len()).step_by((size / 2).max(1)) {
                best = best.max(score(&all[start..all.len().min(start + size)]));
                if start + size >= all.len() {
                    break;
                }
            }
            let mut own = Vec::from_iter(hits.iter().filter(|hit| hit.id == *id));
            assert!(is_close(own.first().map_or(0.0, |hit| hit.score), best), "{id} {size}");
            assert!(is_close(
                db.score(&query, &[id], &SearchOptions::new().passages(size)).unwrap()[0],
                best
            ));
            own.sort_by_key(|hit| hit.snippets[0].start);
            assert!(own.is_sorted_by(|a, b| a.snippets[0].end <= b.snippets[0].start));
            for Hit { snippets, score: own, .. } in own {
                let raw = db.get_range(id, snippets[0].start..snippets[0].end).unwrap().unwrap();
                let window = db.analyze(&snippets[0].text, STEMS);
                assert_eq!(window, db.analyze(str::from_utf8(&raw).unwrap(), STEMS));
                assert!(is_close(score(&window), *own));
            }
        }
    }
}

#[test]
fn a_vector_counts_a_document_s_words_and_a_copy_is_the_most_similar() {
    let (mut rng, scratch) = (Rng::with_seed(9), Scratch::new());
    let (db, docs) = collection(&mut rng, &scratch, &WriterOptions::new());
    for (id, fields) in &docs {
        let mut counts = BTreeMap::new();
        fields.concat().into_iter().for_each(|word| *counts.entry(word).or_default() += 1);
        assert_eq!(BTreeMap::from_iter(db.vector(id, STEMS).unwrap()), counts);
    }
    let long = String::from_iter((0..20_000).map(|it| format!("w{it} ")));
    let scratch = Scratch::of_texts(&[&long, "w1 mink", &long, "", "alone"]);
    let ids = crate::support::ids(&scratch.open());
    let similar = |id: &str| scratch.run(&["similar", "db", id, "--json"]);
    assert_eq!(similar(&ids[0]).json()[0]["hits"][0]["id"], ids[2]);
    assert!(ids[3..].iter().all(|id| similar(id).stdout.windows(9).any(|it| it == b"\"hits\":[]")));
    similar("nobody").fails(&["nobody"]);
}

#[test]
fn weights_apply_to_any_clause_and_only_in_their_own_syntax() {
    let scratch = Scratch::of_texts(&["river otter", "sea otter", "mink 2"]);
    let db = scratch.open();
    let best = |query: Query| db.search(&query, &SearchOptions::new()).unwrap()[0].score;
    for clause in [
        "otter",
        "\"river otter\"~1",
        "(river otter)",
        "text:ott*",
        "/[^x]tter/",
        "[oak TO owl]",
        "(river NEAR otter)",
    ] {
        let (plain, weighted) =
            (Query::parse(clause), Query::weighted(&format!("({clause}^0.5)^6")));
        assert!(is_close(3.0 * best(plain.unwrap()), best(weighted.unwrap())), "{clause}");
    }
    assert_eq!(db.count_documents(&Query::parse("mink^2").unwrap()).unwrap(), 1);
    assert_eq!(db.count_documents(&Query::parse("otter^2").unwrap()).unwrap(), 0);
    assert_eq!(
        db.search(&Query::weighted("+otter^0 sea").unwrap(), &SearchOptions::new()).unwrap().len(),
        2
    );
    let odd = Query::weighted_words([("\"ott*\\", 1.0), ("-mink", 1e-9)]).unwrap();
    assert_eq!(db.count_documents(&odd).unwrap(), 1);
}

#[test]
fn feedback_keeps_to_what_the_query_requires_and_excludes() {
    let mut texts = vec!["otter holt", "holt", "holt sea otter"];
    texts.extend(["filler"; 40]);
    let db = Scratch::of_texts(&texts);
    for flag in ["--feedback=rm3", "--model=best"] {
        assert_eq!(db.hits(&["+otter", flag]).split_whitespace().count(), 2);
        assert_eq!(
            db.run(&["search", "db", "otter", flag, "--total", "-k0", "--json"]).json()[0]["total"],
            3
        );
        let count = |query| db.hits(&[query, flag]).split_whitespace().count();
        assert_eq!(
            ["otter", "otter -sea", "+otter +holt", "zebra"].map(count),
            [3, 2, 2, 0],
            "{flag}"
        );
    }
}

#[test]
fn pages_are_apart_even_beyond_the_rescored_documents() {
    let mut rng = Rng::with_seed(3);
    let text = |_| String::from_iter((0..rng.usize(5..30)).map(|_| stem(rng.usize(..20)) + " "));
    let texts = Vec::from_iter((0..1500).map(text));
    let scratch = Scratch::of_texts(&Vec::from_iter(texts.iter().map(String::as_str)));
    let (db, query, usual) =
        (scratch.open(), Query::words("w1b w2b w3b").unwrap(), SearchOptions::new());
    for options in [
        usual.clone().model(Model::SequentialDependence),
        usual.clone().model(Model::Best),
        usual.passages(6),
    ] {
        let page = |it: usize| {
            db.search(&query, &options.clone().k(130).offset(130 * it).explain_scores(true))
                .unwrap()
        };
        let hits = Vec::from_iter((0..10).flat_map(page));
        let places =
            BTreeMap::from_iter(hits.iter().map(|hit| ((&hit.id, hit.snippets[0].start), ())));
        assert!(
            hits.len() > 130
                && places.len() == hits.len()
                && hits.is_sorted_by(|a, b| a.score >= b.score)
        );
        assert!(
            hits.iter().all(|hit| is_close(hit.score, hit.parts.iter().map(|it| it.score).sum()))
        );
    }
    assert!(
        scratch.run(&["search", "db", "\"w1b w2b\"", "--passages=1"]).stderr.contains("left out")
    );
}

#[test]
fn a_setting_that_makes_no_sense_is_refused() {
    let scratch = Scratch::of_texts(&["otter"]);
    scratch.write("topics", "1\totter\n");
    for weight in ["-1", "1e9", "NaN", "inf", "", "x"] {
        scratch
            .run(&["search", "db", &format!("otter^{weight}"), "--as=weighted"])
            .fails(&["expected a weight"]);
    }
    scratch.run(&["search", "db", "(a^200 b)^200", "--as=weighted"]).fails(&["add up"]);
    for (flags, cause) in [
        ("--model=dph", "bm25, ql, sdm and best"),
        ("--mu=5", "only for the model ql"),
        ("--model=ql --mu=0", "mu must be"),
        ("--model=ql --k1=2", "no k1"),
        ("--model=best --feedback=rm3", "its own"),
        ("--weights=body=2", "body"),
        ("--weights=text=-1", "from 0 to 1000"),
        ("--weights=text=NaN", "from 0 to 1000"),
        ("--weights=text=2,TEXT=3", "only one"),
        ("--weights=text", "FIELD=NUMBER"),
        ("--feedback-terms=3", "--feedback"),
        ("--feedback=rm3 --feedback-weight=2", "from 0 to 1"),
        ("--passages=0", "one word"),
    ] {
        for command in [["search", "db", "otter"], ["run", "db", "topics"]] {
            scratch
                .run(&[&command[..], &Vec::from_iter(flags.split(' '))].concat())
                .fails(&[cause]);
        }
    }
    scratch.run(&["search", "db", "otter", "--model=sdm", "--sort=id"]).fails(&["plain BM25"]);
    scratch.run(&["export", "db", "--format=ciff", "--query=otter"]).fails(&["whole collection"]);
}
