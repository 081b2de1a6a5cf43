//! Comparisons of a database's answers with the oracle's. `case` names the database in failures.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Debug;
use std::ops::Range;

use densetext::{Database, Matcher, Mode, SearchOptions, Side, Snippet};
use fastrand::Rng;

use crate::generate::{self, pick};
use crate::oracle::{Answer, Doc, Oracle, Phrase, Question, Term};

pub const MATCHERS: [Matcher; 4] =
    [Matcher::Auto, Matcher::Horspool, Matcher::ShiftOr, Matcher::Simd];

/// Like `assert_eq`, but shows only the first difference of two long lists.
#[track_caller]
pub fn same<T: PartialEq + Debug>(found: &[T], expected: &[T], case: &str) {
    for index in 0..found.len().max(expected.len()) {
        assert_eq!(found.get(index), expected.get(index), "item {index}, {case}");
    }
}

fn ink(text: &str) -> String {
    text.split_whitespace().collect()
}

fn ink_of(doc: &Doc, bytes: Range<usize>) -> String {
    doc.ink(bytes).map(|c| c.value).collect()
}

/// The counts, and the place of every occurrence.
pub fn on_matches(db: &Database, question: &Question, answers: &[Answer], by: Matcher, case: &str) {
    let (query, case) = (question.query().matcher(by), format!("{question} by {by}, {case}"));
    let expected: Vec<_> = (answers.iter())
        .flat_map(|answer| answer.occurrences().into_iter().map(|ways| (answer.doc, ways)))
        .collect();
    let found: Result<Vec<_>, _> = db.occurrences(&query, 0).and_then(Iterator::collect);
    let found = found.unwrap_or_else(|error| panic!("{case}: {error}"));
    for index in 0..found.len().max(expected.len()) {
        let found = found.get(index).map(|found| (&found.id, found.start..found.end));
        let expected = expected.get(index).map(|(doc, ways)| {
            let same = ways.iter().find(|&way| found.as_ref().is_some_and(|found| found.1 == *way));
            (&doc.id, same.unwrap_or(&ways[0]).clone())
        });
        let texts = || {
            let docs = found.iter().chain(&expected).filter_map(|at| db.get(at.0).unwrap());
            docs.map(|doc| String::from_utf8_lossy(doc.raw()).into_owned()).collect::<BTreeSet<_>>()
        };
        assert_eq!(found, expected, "occurrence {index} of {case}, in {:.2000?}", texts());
    }
    for (found, (doc, _)) in found.iter().zip(&expected).take(3) {
        assert_eq!(
            ink(&found.text),
            ink_of(doc, found.start..found.end),
            "text of {found:?}, {case}"
        );
    }
    let (count, documents) = (db.count(&query).unwrap(), answers.len() as u64);
    assert_eq!((count.documents, count.occurrences), (documents, expected.len() as u64), "{case}");
    assert_eq!(db.count_documents(&query).unwrap(), documents, "documents alone, {case}");
}

/// The hits, their scores, their order and their snippets, under random options.
pub fn on_ranking(
    rng: &mut Rng,
    db: &Database,
    (oracle, question, answers): (&Oracle, &Question, &[Answer]),
    case: &str,
) {
    let (k, offset) = (*pick(rng, &[0, 1, 3, 10, 10, 1000]), *pick(rng, &[0, 0, 0, 1, 7]));
    let (k1, b) =
        *pick(rng, &[(0.9, 0.4), (0.9, 0.4), (1.2, 0.75), (0.0, 0.4), (2.0, 0.0), (9.0, 1.0)]);
    let (snippets, width) = (rng.usize(..4), *pick(rng, &[0, 5, 20, 60, 160, 1000]));
    let options = SearchOptions::new().k(k).offset(offset).k1(k1).b(b);
    let options = options.snippets(snippets).width(width);
    let case = format!("{question}, {options:?}, {case}");
    let hits = db.search(&question.query(), &options).unwrap();
    let ranked = oracle.rank(answers, k1, b);
    assert_eq!(hits.len(), ranked.len().saturating_sub(offset).min(k), "hits of {case}");
    for (hit, (due, due_score)) in hits.iter().zip(ranked.iter().skip(offset)) {
        let own = ranked.iter().find(|(answer, _)| answer.doc.id == hit.id);
        let (answer, score) = own.unwrap_or_else(|| panic!("{} is no match: {case}", hit.id));
        let precision = 1e-5 * score.max(1.0);
        assert!((hit.score - score).abs() < precision, "{hit:?} should score {score}: {case}");
        // Rounding may swap two scores that are very close, but not two that are equal.
        assert!(
            hit.id == due.doc.id || (1e-11..precision).contains(&(score - due_score).abs()),
            "{} ({score}) has the place of {} ({due_score}): {case}",
            hit.id,
            due.doc.id
        );
        assert!(hit.snippets.len() <= snippets, "{hit:?}: {case}");
        if snippets > 0 && width >= 20 && answer.matches().next().is_some() {
            let marked = hit.snippets.first().is_some_and(|best| !best.highlights.is_empty());
            assert!(marked, "nothing is highlighted in {hit:?}: {case}");
        }
        for (index, snippet) in hit.snippets.iter().enumerate() {
            on_snippet(snippet, answer, width, &case);
            let apart = |other: &Snippet| other.end <= snippet.start || snippet.end <= other.start;
            assert!(hit.snippets[..index].iter().all(apart), "overlap in {hit:?}: {case}");
        }
    }
}

fn on_snippet(snippet: &Snippet, answer: &Answer, width: usize, case: &str) {
    let (Snippet { text, highlights, start, end, .. }, doc) = (snippet, answer.doc);
    let case = || format!("{snippet:?} of {:?}: {case}", String::from_utf8_lossy(&doc.raw));
    let is_one_match = answer.matches().any(|found| found.bytes == (*start..*end));
    assert!(text.chars().count() <= width || is_one_match, "too wide: {}", case());
    assert!(start <= end && *end <= doc.raw.len(), "out of range: {}", case());
    assert_eq!(ink(text), ink_of(doc, *start..*end), "{}", case());
    if doc.values.is_some() {
        assert_eq!(text.as_bytes(), &doc.raw[*start..*end], "{}", case());
    }
    assert!(highlights.is_sorted_by(|a, b| a.end <= b.start), "out of order: {}", case());
    assert!(
        highlights.iter().all(|h| text.get(h.clone()).is_some_and(|s| !s.is_empty())),
        "{}",
        case()
    );
    let shown = text.char_indices().filter(|c| !c.1.is_whitespace());
    for ((at, _), c) in shown.zip(doc.ink(*start..*end)) {
        let mut covering = answer.matches().filter(|found| found.bytes.contains(&c.bytes.start));
        if highlights.iter().any(|highlight| highlight.contains(&at)) {
            assert!(covering.next().is_some(), "byte {at} is no match: {}", case());
        } else {
            let is_due =
                covering.any(|m| !m.is_loose && *start <= m.bytes.start && m.bytes.end <= *end);
            assert!(!is_due, "byte {at} is not marked: {}", case());
        }
    }
}

/// Matches and ranking for one random query. Tells whether it had hits.
pub fn on_a_random_query(rng: &mut Rng, db: &Database, oracle: &Oracle, case: &str) -> bool {
    let question = generate::question(rng, oracle);
    let answers = oracle.answer(&question);
    on_matches(db, &question, &answers, Matcher::Auto, case);
    on_ranking(rng, db, (oracle, &question, &answers), case);
    !answers.is_empty()
}

/// The words on both sides of a phrase. Tells whether there were any.
pub fn on_neighbours(db: &Database, oracle: &Oracle, question: &Question, case: &str) -> bool {
    let sides = [Side::Before, Side::After].map(|side| {
        let found = db.neighbours(&question.query(), side).unwrap();
        assert!(found.is_sorted_by(|a, b| a.count >= b.count), "{found:?}: {question}, {case}");
        let mut found: Vec<_> = found.into_iter().map(|word| (word.word, word.count)).collect();
        found.sort();
        let expected = Vec::from_iter(oracle.neighbours(question, side));
        same(&found, &expected, &format!("{side:?} {question}, {case}"));
        !found.is_empty()
    });
    sides.contains(&true)
}

/// The vocabulary that a term matches. Tells whether there was any.
pub fn on_terms(db: &Database, oracle: &Oracle, term: Term, mode: Mode, case: &str) -> bool {
    let expected = oracle.terms(&term, mode);
    let question = Question::new(Phrase { bare: true, ..Phrase::of_terms(vec![term]) }, mode);
    let found = db.terms(&question.query()).unwrap();
    assert!(found.is_sorted_by(|a, b| a.occurrences >= b.occurrences), "{question}, {case}");
    assert_eq!(found.len(), expected.len(), "{found:?} for {expected:?}: {question}, {case}");
    let found = found.into_iter().map(|term| (term.term, (term.documents, term.occurrences)));
    assert_eq!(BTreeMap::from_iter(found), expected, "{question}, {case}");
    !expected.is_empty()
}
