//! Random queries over the whole grammar, in every mode and layout.

use densetext::{Database, Error, Matcher};
use fastrand::Rng;

use crate::agree::{self, MATCHERS};
use crate::generate::{self, MODES, pick};
use crate::oracle::{Doc, Node, Oracle, Question};
use crate::support::{Scratch, layouts};

/// Runs `check` so many times on a random collection in each layout. Most runs must have hits.
fn on_every_layout(
    sgml: bool,
    runs: usize,
    check: impl Fn(&mut Rng, &Database, &Oracle, &str) -> bool,
) {
    let (scratch, mut with_hits) = (Scratch::new(), 0);
    for (seed, options) in (0..).zip(layouts()) {
        let rng = &mut Rng::with_seed(seed);
        let (count, limit) = if seed % 2 == 0 { (300, 30) } else { (40, 200) };
        let mut docs = generate::docs(rng, count, limit, sgml);
        // Twins tie on every query.
        for twin in 0..4 {
            let mut same_text = Rng::with_seed(seed);
            docs.push(generate::doc(&mut same_text, &format!("twin{twin}"), limit, sgml));
        }
        docs.push(Doc::text("empty", ""));
        let (db, oracle) = (scratch.build(&docs, &options), Oracle::new(docs));
        for run in 0..runs {
            let case = format!("seed {seed}, run {run}, {options:?}");
            let rng = &mut Rng::with_seed(seed << 32 | run as u64);
            with_hits += usize::from(check(rng, &db, &oracle, &case));
        }
    }
    let total = runs * layouts().len();
    assert!(with_hits * 10 > total * 6, "only {with_hits} of {total} queries have hits");
}

fn matches_agree(rng: &mut Rng, db: &Database, oracle: &Oracle, case: &str) -> bool {
    let question = generate::question(rng, oracle);
    let answers = oracle.answer(&question);
    agree::on_matches(db, &question, &answers, Matcher::Auto, case);
    !answers.is_empty()
}

fn ranking_agrees(rng: &mut Rng, db: &Database, oracle: &Oracle, case: &str) -> bool {
    let question = generate::question(rng, oracle);
    let answers = oracle.answer(&question);
    for _ in 0..2 {
        agree::on_ranking(rng, db, (oracle, &question, &answers), case);
    }
    !answers.is_empty()
}

#[test]
fn queries_on_plain_fields_find_the_oracles_occurrences() {
    on_every_layout(false, 200, matches_agree);
}

#[test]
fn queries_on_sgml_find_the_oracles_occurrences() {
    on_every_layout(true, 200, matches_agree);
}

#[test]
fn queries_on_plain_fields_rank_as_the_oracle_does_and_have_true_snippets() {
    on_every_layout(false, 150, ranking_agrees);
}

#[test]
fn queries_on_sgml_rank_as_the_oracle_does_and_have_true_snippets() {
    on_every_layout(true, 150, ranking_agrees);
}

#[test]
fn a_forced_matcher_answers_any_clause_rightly_or_says_that_it_cannot() {
    for sgml in [false, true] {
        on_every_layout(sgml, 60, |rng, db, oracle, case| {
            let clause = Node::Clause(generate::clause(rng, oracle));
            let question = Question::new(clause, *pick(rng, &MODES));
            let (answers, mut served) = (oracle.answer(&question), false);
            for &matcher in &MATCHERS[1..] {
                match db.count(&question.query().matcher(matcher)) {
                    Err(Error::Invalid(why)) if why.contains(&matcher.to_string()) => continue,
                    _ => agree::on_matches(db, &question, &answers, matcher, case),
                }
                served = true;
            }
            served && !answers.is_empty()
        });
    }
}

#[test]
fn neighbours_are_the_oracles() {
    for sgml in [false, true] {
        on_every_layout(sgml, 40, |rng, db, oracle, case| {
            let len = rng.usize(1..4);
            let phrase = generate::patterned(rng, oracle, len);
            agree::on_neighbours(db, oracle, &Question::new(phrase, *pick(rng, &MODES)), case)
        });
    }
}

#[test]
fn terms_are_the_oracles() {
    for sgml in [false, true] {
        on_every_layout(sgml, 40, |rng, db, oracle, case| {
            let word = generate::excerpt(rng, oracle, 1).terms.remove(0);
            let term =
                if rng.u8(..4) == 0 { word } else { generate::pattern(rng, &word.to_string()) };
            agree::on_terms(db, oracle, term, *pick(rng, &MODES), case)
        });
    }
}

#[test]
fn context_is_the_text_beside_an_occurrence_and_no_wider_than_asked() {
    for sgml in [false, true] {
        on_every_layout(sgml, 20, |rng, db, oracle, case| {
            let question = Question::new(generate::excerpt(rng, oracle, 2), MODES[0]);
            let (query, width) = (question.query(), rng.usize(..50));
            let mut has_context = false;
            for found in db.occurrences(&query, width).unwrap().take(20).map(Result::unwrap) {
                let doc = oracle.docs.iter().find(|doc| doc.id == found.id).unwrap();
                let [before, after] = [0..found.start, found.end..doc.raw.len()]
                    .map(|bytes| doc.ink(bytes).map(|c| c.value).collect::<String>());
                let [left, right] = [&found.left, &found.right].map(|side| {
                    assert!(side.chars().count() <= width, "{found:?} at width {width}, {case}");
                    side.split_whitespace().collect::<String>()
                });
                assert!(before.ends_with(&left) && after.starts_with(&right), "{found:?}, {case}");
                has_context |= !left.is_empty() && !right.is_empty();
            }
            has_context
        });
    }
}
