//! Repeats, duplicates and leaks, against naive searches.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use densetext::{Error, ExportFormat, Query, RepeatOptions, internal};
use fastrand::Rng;
use serde_json::json;

use crate::generate::{self, pick};
use crate::lists::{all, without_exact};
use crate::oracle::{Doc, Unit};
use crate::support::{Scratch, layouts, record};

/// Documents that are made of a few passages, each now and then with a change, and of rows of one word.
fn copied_docs(rng: &mut Rng, sgml: bool) -> Vec<Doc> {
    let mut passages = Vec::from_iter(
        (0..14).map(|index| generate::text(rng, if index == 0 { 4000 } else { 150 }, sgml)),
    );
    passages.extend(["ha ".repeat(40), "red fox run ".repeat(25)]);
    let doc = |index: usize| {
        let mut text = String::new();
        for _ in 0..rng.usize(1..4) {
            text += &passages[passages.len() - 1 - generate::skewed(rng, passages.len())];
            text += *pick(rng, &[" ", " ", " x9 ", " sea. "]);
        }
        let id = format!("d{index}");
        if sgml { Doc::sgml(record(&id, &text).trim_end().as_bytes()) } else { Doc::text(id, text) }
    };
    (0..50).map(doc).collect()
}

#[test]
fn repeats_are_the_longest_texts_that_all_the_places_of_a_window_share() {
    without_exact(6, copied_docs, |rng, case| {
        let (words, k, docs) =
            (*pick(rng, &[1, 4, 13, 25, 50]), *pick(rng, &[3, usize::MAX]), case.chosen());
        let runs = Vec::from_iter(
            docs.iter().enumerate().flat_map(|(doc, it)| it.1.iter().map(move |run| (doc, run))),
        );
        let mut places = BTreeMap::<_, Vec<(usize, usize)>>::new();
        for (index, (_, run)) in runs.iter().enumerate() {
            for (start, window) in run.windows(words).enumerate() {
                places
                    .entry(Vec::from_iter(window.iter().map(|it| &it.term)))
                    .or_default()
                    .push((index, start));
            }
        }
        let mut expected = BTreeSet::new();
        for places in places.values().filter(|places| places.len() > 1) {
            let term = |place: &(usize, usize), shift| {
                runs[place.0].1.get(place.1.checked_add_signed(shift)?).map(|it| &it.term)
            };
            let agree = |shift: &isize| {
                term(&places[0], *shift)
                    .is_some_and(|first| places.iter().all(|it| term(it, *shift) == Some(first)))
            };
            let (left, right) = (
                (1..).map(|it| -it).take_while(agree).count(),
                (words as isize..).take_while(agree).count(),
            );
            let ((doc, run), start) = (runs[places[0].0], places[0].1);
            let (own, documents) = (
                &run[start - left..start + words + right],
                BTreeSet::from_iter(places.iter().map(|it| runs[it.0].0)),
            );
            expected.insert((
                Reverse(places.len() as u64),
                Reverse(own.len()),
                doc,
                own[0].bytes.start,
                own[own.len() - 1].bytes.end,
                documents.len() as u64,
            ));
        }
        let expected = expected
            .into_iter()
            .take(k)
            .map(|it| (it.0.0, it.1.0, docs[it.2].0.id.clone(), it.3, it.4, it.5));
        let found = all(case.db.repeats(
            &case.query(Query::everything()),
            &RepeatOptions::new().min_words(words).k(k),
        ));
        assert!(
            found.iter().all(|it| case.reading.terms(&it.text).len() == it.words),
            "{}",
            case.name
        );
        let found = found
            .into_iter()
            .map(|it| (it.occurrences, it.words, it.id, it.start, it.end, it.documents));
        assert_eq!(Vec::from_iter(found), Vec::from_iter(expected), "{}, {words} words", case.name);
    });
}

#[test]
fn an_export_without_repeats_has_none_and_keeps_what_comes_first() {
    let scratch = Scratch::new();
    for (seed, options) in (0..).zip(layouts()) {
        let (sgml, words) = (seed % 2 == 1, [3, 13, 30][seed as usize % 3]);
        let (db, docs) = scratch.changed(&copied_docs(&mut Rng::with_seed(seed), sgml), &options);
        let mut cleaned = Vec::new();
        db.export_without_repeats(
            &Query::everything().memory(1 << 20),
            words,
            ExportFormat::Original,
            &mut cleaned,
        )
        .unwrap();
        let again = scratch.load(&scratch.write("cleaned", &cleaned), &options);
        assert_eq!(
            all(again.repeats(&Query::everything(), &RepeatOptions::new().min_words(words).k(1))),
            [],
            "seed {seed}"
        );
        let reading = crate::oracle::Reading::default();
        let (mut seen, mut untouched) = (BTreeSet::new(), 0);
        for doc in &docs {
            let (kept, units) = (again.get(&doc.id).unwrap().unwrap(), reading.runs(doc).concat());
            // What is left is some of its words, in their order.
            let mut rest = units.iter();
            assert!(
                reading.terms(&kept.text()).iter().all(|term| rest.any(|it| it.term == *term)),
                "seed {seed}, {}",
                doc.id
            );
            let tags = |raw: &[u8]| raw.iter().filter(|&&byte| byte == b'<').count();
            assert_eq!(tags(kept.raw()), tags(&doc.raw));
            let is_new = |window: &[Unit]| {
                seen.insert(Vec::from_iter(window.iter().map(|it| it.term.clone())))
            };
            if units.windows(words).map(is_new).fold(true, |all, it| all & it) && doc.id == "d0" {
                assert_eq!(kept.raw(), doc.raw);
            }
            untouched += usize::from(kept.raw() == doc.raw);
        }
        assert!(untouched < docs.len() && again.stats().unwrap().words > 100);
    }
}

#[test]
fn a_cut_keeps_the_first_copy_the_fields_and_nested_values() {
    let records = [
        json!({"id": "a", "text": "All rights are reserved. ha ha ha ha ha ha", "year": 1}),
        json!({"id": "b", "text": "Otters all rights are reserved, swim", "year": 2}),
        json!({"id": "c", "text": {"k": ["One. All rights are reserved!", "Two"], "n": 1.5}, "year": 3}),
        json!({"id": "d", "text": "Mink (all rights are reserved.)\n\n$40, all rights are reserved -12"}),
    ];
    let scratch = Scratch::indexed(records.map(|it| it.to_string() + "\n").concat());
    let cleaned = scratch.run(&["export", "db", "--without-repeats", "4"]).json();
    assert_eq!(
        cleaned[0],
        json!({"id": "a", "text": "All rights are reserved. ha ha ha ha", "year": 1})
    );
    assert_eq!(cleaned[1], json!({"id": "b", "text": "Otters swim", "year": 2}));
    assert_eq!(
        cleaned[2],
        json!({"id": "c", "text": {"k": ["One. ", "Two"], "n": 1.5}, "year": 3})
    );
    scratch.run(&["export", "db", "--without-repeats", "4", "--format", "ids"]).fails(&["no text"]);
    assert_eq!(cleaned[3]["text"], "Mink \n\n$40, -12");
    for command in ["ngrams db", "duplicates db", "repeats db", "export db --without-repeats 4"] {
        scratch.run(&Vec::from_iter(command.split(' ').chain(["--exact"]))).fails(&["punctuation"]);
    }
    scratch.run(&["repeats", "db", "--min-words", "0"]).fails(&["from 1 to 10000"]);
}

#[test]
fn duplicates_are_the_groups_that_comparing_every_pair_gives() {
    without_exact(5, copied_docs, |rng, case| {
        // No pair here is missed, though at these thresholds 3 in 1,000 may be.
        let (similarity, docs) = (*pick(rng, &[0.3, 0.8, 0.95, 1.0]), case.chosen());
        let set = |runs: &Vec<Vec<Unit>>| {
            let terms = Vec::from_iter(runs.iter().flatten().map(|it| it.term.clone()));
            BTreeSet::from_iter(terms.windows(terms.len().clamp(1, 5)).map(|it| it.join(" ")))
        };
        let (sets, mut groups) =
            (Vec::from_iter(docs.iter().map(|it| set(&it.1))), Vec::from_iter(0..docs.len()));
        for (a, b) in (0..docs.len()).flat_map(|b| (0..b).map(move |a| (a, b))) {
            let shared = sets[a].intersection(&sets[b]).count();
            if shared as f64 / (sets[a].len() + sets[b].len() - shared) as f64 >= similarity {
                let (kept, gone) = (groups[a].min(groups[b]), groups[a].max(groups[b]));
                groups.iter_mut().filter(|it| **it == gone).for_each(|it| *it = kept);
            }
        }
        let members = |group| {
            Vec::from_iter(
                docs.iter().zip(&groups).filter(|it| *it.1 == group).map(|it| it.0.0.id.clone()),
            )
        };
        let expected = Vec::from_iter((0..docs.len()).map(members).filter(|ids| ids.len() > 1));
        let query = case.query(Query::everything());
        let found = all(case.db.duplicates(&query, similarity));
        assert_eq!(
            Vec::from_iter(found.iter().map(|it| it.ids.clone())),
            expected,
            "{}, {similarity}",
            case.name
        );

        let keys = [0, 1, 2]
            .map(|task| internal::duplicate_keys(case.db, &query, similarity, (task, 3)).unwrap());
        let pairs = [0, 1, 2].map(|task| {
            internal::duplicate_pairs(
                case.db,
                &query,
                similarity,
                &keys.each_ref().map(|it| &it[task][..]),
            )
            .unwrap()
        });
        assert_eq!(
            all(internal::duplicate_groups(case.db, &pairs.each_ref().map(Vec::as_slice))),
            found
        );
    });
}

#[test]
fn two_large_groups_that_are_alike_take_few_steps_and_any_step_can_stop() {
    let words = Vec::from_iter((0..60).map(|it| format!("w{it}")));
    let docs = Vec::from_iter(
        (0..3000).map(|id| Doc::text(id, words[..if id % 2 == 0 { 60 } else { 46 }].join(" "))),
    );
    let scratch = Scratch::new();
    let db = scratch.build(&docs, &layouts()[2]);
    let counted = |most: usize| {
        let steps = Arc::new(AtomicUsize::new(0));
        let own = steps.clone();
        (Query::everything().stop_when(move || own.fetch_add(1, Relaxed) >= most), steps)
    };
    let (query, steps) = counted(usize::MAX);
    assert!(all(db.duplicates(&query, 0.8)).iter().map(|it| it.ids.len()).eq([1500, 1500]));
    // A document is read at most three times for each of its 21 bands, and each reading asks whether to stop.
    assert!(steps.load(Relaxed) < 65 * docs.len());
    for most in [0, 3, 6, 9, 30] {
        assert!(matches!(db.duplicates(&counted(most).0, 0.8), Err(Error::Deadline)));
        assert!(matches!(
            db.repeats(&counted(most).0, &RepeatOptions::new().min_words(5).k(9)),
            Err(Error::Deadline)
        ));
        assert!(matches!(
            db.export_without_repeats(&counted(most).0, 5, ExportFormat::Text, Vec::new()),
            Err(Error::Deadline)
        ));
    }
}

#[test]
fn the_listed_documents_are_those_to_delete() {
    let scratch = Scratch::of_texts(&[
        "a b c d e f",
        "x b c d y",
        "A b, c d e f",
        "hi",
        "Hi!",
        "...",
        "!",
        "c d e",
    ]);
    assert_eq!(scratch.run(&["duplicates", "db"]).text(), "A\tC\nD\tE\n");
    assert_eq!(scratch.run(&["duplicates", "db", "--list-documents"]).text(), "C\nE\n");
    assert_eq!(
        scratch.run(&["duplicates", "db", "-k", "1", "--csv"]).text(),
        "group,id\n1,A\n1,C\n"
    );
    scratch.run(&["duplicates", "db", "--similarity", "80"]).fails(&["from 0.05 to 1"]);

    scratch.write("texts", "a b\nc d e\n\n\nz\n");
    let overlap = |flags: &[&str]| {
        scratch.run(&[&["overlap", "db", "texts", "--min-words", "3"], flags].concat())
    };
    let shown = overlap(&["--split", "paragraph", "--show", "text", "--json"]).json();
    assert_eq!((&shown[0]["covered"], &shown[1]["query_id"]), (&json!(5), &json!(5)));
    assert_eq!(shown[0]["spans"][0]["fields"], json!({"text": "a b c d e f"}));
    assert_eq!(overlap(&["--list-documents"]).text(), "A\nC\nH\n");
    let leaks = overlap(&["--split", "file", "--list-documents"]).text();
    assert_eq!(leaks, "A\nB\nC\nH\n");
    scratch.pipe(leaks.as_bytes(), &["delete", "db", "--ids", "-"]).ok();
    assert_eq!(overlap(&["--split", "file", "--only-matching"]).text(), "");
}

#[test]
fn pages_of_one_template_are_joined_exactly() {
    const PAGES: usize = 3000;
    // The template has 100 runs. A page adds 15 to 18 of its own, or a few add 5 or 26.
    let own_words = |id: usize| [5, 26].get(id % 500).copied().unwrap_or(15 + id % 4);
    let page = |id: usize| {
        let words = (0..104)
            .map(|it| format!("t{it}"))
            .chain((0..own_words(id)).map(|it| format!("p{id}x{it}")));
        Doc::text(id, Vec::from_iter(words).join(" "))
    };
    let scratch = Scratch::new();
    let db = scratch.build(&Vec::from_iter((0..PAGES).map(page)), &layouts()[2]);
    let ids = |most: usize| {
        Vec::from_iter((0..PAGES).filter(|&id| own_words(id) <= most).map(|id| page(id).id))
    };
    // Two pages are 100 / (100 + a + b) alike, so only those with 5 reach any of the others.
    for (similarity, expected) in [(0.9, ids(5)), (0.8, ids(18))] {
        let found = all(db.duplicates(&Query::everything(), similarity));
        assert_eq!(Vec::from_iter(found.into_iter().map(|it| it.ids)), [expected], "{similarity}");
    }
}
