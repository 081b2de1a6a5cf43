//! Passages that texts share with a collection, against a search of every place.

use std::collections::BTreeSet;
use std::ops::Range;

use densetext::{Error, Mode, Overlap, OverlapOptions};
use fastrand::Rng;
use serde_json::json;

use crate::agree::same;
use crate::filters::{Changed, on_changed_databases};
use crate::generate::{self, pick};
use crate::oracle::{Doc, Field, compose, fold};
use crate::support::Scratch;

/// Random words around a few excerpts, which have other punctuation and perhaps another case.
fn text(rng: &mut Rng, changed: &Changed) -> String {
    let mut text = generate::text(rng, 12, false);
    for _ in 0..rng.u8(..3) {
        let len = rng.usize(2..20);
        for word in generate::excerpt(rng, &changed.oracle, len).terms {
            text += *pick(rng, &[" ", " ", ", ", "\n", " - "]);
            let word = word.to_string();
            text += &if rng.u8(..12) == 0 { word.to_ascii_uppercase() } else { word };
        }
        text += &format!(" {}", generate::text(rng, 5, false));
    }
    text
}

/// A passage's bytes in the text, its words, its documents, and its first place.
type Span = (Range<usize>, usize, u64, String, Range<usize>);

/// A searched field, with its words as they are compared.
type Words<'a> = (&'a str, &'a Field, Vec<String>);

/// The words of the text, those that are covered, and the spans.
fn naive(
    fields: &[Words<'_>],
    text: &str,
    form: fn(&str) -> String,
    min: usize,
) -> (usize, usize, Vec<Span>) {
    let own = Doc::text("", text).fields.remove(0).words;
    let forms: Vec<String> = own.iter().map(|word| form(&word.spelling)).collect();
    let (mut spans, mut covered) = (Vec::new(), BTreeSet::new());
    for start in 0..own.len() {
        let (mut longest, mut places) = (min, Vec::new());
        for (id, field, words) in fields {
            for at in 0..words.len() {
                let len =
                    forms[start..].iter().zip(&words[at..]).take_while(|(a, b)| a == b).count();
                if len > longest {
                    (longest, places) = (len, Vec::new());
                }
                if len == longest {
                    places.push((
                        *id,
                        field.words[at].bytes.start..field.words[at + len - 1].bytes.end,
                    ));
                }
            }
        }
        let last = start + longest - 1;
        if let Some((id, bytes)) = places.first().filter(|_| !covered.contains(&last)) {
            let documents = BTreeSet::from_iter(places.iter().map(|place| place.0)).len() as u64;
            let in_text = own[start].bytes.start..own[last].bytes.end;
            spans.push((in_text, longest, documents, id.to_string(), bytes.clone()));
            covered.extend(start..=last);
        }
    }
    (own.len(), covered.len(), spans)
}

#[test]
fn overlaps_are_the_maximal_passages_that_a_naive_search_finds() {
    on_changed_databases(5, |rng, changed, case| {
        let (min_words, count) = (*pick(rng, &[1, 3, 4, 8, 8, 12]), rng.usize(..2));
        let (filters, kept) = changed.filters(rng, count);
        let (mode, form): (_, fn(&str) -> String) =
            if rng.u8(..3) == 0 { (Mode::CaseSensitive, compose) } else { (Mode::Folded, fold) };
        let options = OverlapOptions::new().min_words(min_words).mode(mode).parallel(rng.bool());
        let options = filters.into_iter().fold(options, OverlapOptions::filter);
        let mut fields: Vec<Words<'_>> = Vec::new();
        for doc in changed.oracle.docs.iter().filter(|doc| kept.contains(&*doc.id)) {
            let forms =
                |field: &Field| field.words.iter().map(|word| form(&word.spelling)).collect();
            fields.extend(doc.fields.iter().map(|field| (&*doc.id, field, forms(field))));
        }
        let texts: Vec<String> = (0..20).map(|_| text(rng, changed)).collect();
        let overlaps = changed.db.overlaps(&texts, &options).unwrap();
        assert_eq!(overlaps.len(), texts.len());
        for (text, overlap @ Overlap { words, covered, share, spans, .. }) in
            texts.iter().zip(&overlaps)
        {
            let (expected, case) =
                (naive(&fields, text, form, min_words), format!("{text:?} {options:?}, {case}"));
            let found = spans.iter().map(|it| {
                assert_eq!(it.text, text[it.text_start..it.text_end], "{case}");
                (
                    it.text_start..it.text_end,
                    it.words,
                    it.documents,
                    it.id.clone(),
                    it.start..it.end,
                )
            });
            same(&Vec::from_iter(found), &expected.2, &case);
            assert_eq!((*words, *covered), (expected.0, expected.1), "{case}");
            assert_eq!(*share, *covered as f64 / (*words).max(1) as f64, "{case}");
            assert_eq!(&changed.db.overlap(text, &options).unwrap(), overlap, "alone, {case}");
        }
        overlaps.iter().any(|overlap| overlap.spans.len() > 1)
    });
}

#[test]
fn a_passage_crosses_no_field_document_or_text() {
    let scratch = Scratch::indexed(concat!(
        r#"{"id":"a","title":"one two three","text":"four five six"}"#,
        r#"{"id":"b","text":"seven eight nine ten"}"#
    ));
    let (db, options) = (scratch.open(), OverlapOptions::new().min_words(3));
    let texts = ["One two three four five six seven eight", "nine ten", "", "..."];
    let overlaps = db.overlaps(&texts, &options).unwrap();
    let spans = overlaps.iter().flat_map(|overlap| &overlap.spans).map(|span| &*span.text);
    assert_eq!(Vec::from_iter(spans), ["One two three", "four five six"]);
    assert_eq!(Vec::from_iter(overlaps.iter().map(|it| it.words)), [8, 2, 0, 0]);

    for bad in [options.clone().min_words(0), options.clone().mode(Mode::Exact)] {
        assert!(matches!(db.overlap("one", &bad), Err(Error::Invalid(_))));
    }
    assert_eq!(db.overlap(texts[0], &options.clone().min_words(usize::MAX)).unwrap().covered, 0);
    assert!(matches!(db.overlap(texts[0], &options.stop_when(|| true)), Err(Error::Deadline)));
}

#[test]
fn a_text_longer_than_any_query_is_one_passage() {
    let words: Vec<String> =
        (0..50_000).map(|n: u64| format!("w{}", n * n % 7919 + n / 1000)).collect();
    let book = words.join(" ");
    let overlap =
        Scratch::of_texts(&["other", &book]).open().overlap(&book, &OverlapOptions::new());
    let spans = overlap.unwrap().spans.into_iter().map(|span| (span.words, span.id, span.end));
    assert_eq!(Vec::from_iter(spans), [(50_000, "B".to_owned(), book.len())]);
}

const SOURCE: &str = "It hunts mostly slow fish and crayfish, finding them in muddy water.";

#[test]
fn texts_are_read_in_every_usual_form() {
    let scratch = Scratch::of_texts(&["Otters.", SOURCE]);
    let (leaked, clean) =
        ("Who HUNTS mostly slow fish, and crayfish; finding them?", "Is it \"an\" otter?");
    let records = [json!({"id": "q1", "question": leaked}), json!({"id": "q2", "question": clean})];
    let quoted = |mark| {
        format!(
            "ID{mark}Question\r\nq1{mark}\"{leaked}\"\r\nq2{mark}\"{}\"\r\n",
            clean.replace('"', "\"\"")
        )
    };
    for content in [
        format!("q1\t{leaked}\nq2\t{clean}"),
        format!("id\ttext\nq1\t{leaked}\nq2\t{clean}"),
        format!("\u{feff}{}\r\n\r\n{}\r\n", records[0], records[1]),
        format!("{:#}\n{:#}", records[0], records[1]),
        format!("{:#}", json!(records)),
        json!(records).to_string(),
        quoted(','),
        format!("Test set\n\n{}", quoted(';')),
    ] {
        let found = scratch.pipe(content.as_bytes(), &["overlap", "db", "-", "--json"]).json();
        let span = json!({
            "text": "HUNTS mostly slow fish, and crayfish; finding them", "words": 8, "documents": 1,
            "id": "B", "start": 3, "end": 52, "text_start": 4, "text_end": 54,
        });
        let expected = [
            json!({"query_id": "q1", "words": 9, "covered": 8, "share": 8.0 / 9.0, "spans": [span]}),
            json!({"query_id": "q2", "words": 4, "covered": 0, "share": 0.0, "spans": []}),
        ];
        assert_eq!(found, expected, "{content}");
    }
}

#[test]
fn results_keep_the_files_order_and_a_bad_record_stops_no_other() {
    let scratch = Scratch::of_texts(&[SOURCE]);
    let line = |number: usize| match number {
        700 => "{\"text\": \"cut short\n".to_owned(),
        _ => {
            format!("{}\n", json!({"text": if number.is_multiple_of(3) { SOURCE } else { "No." }}))
        }
    };
    scratch.write("texts", (1..=3000).map(line).collect::<String>());
    let outcome = scratch.run(&["overlap", "db", "texts", "--json"]);
    assert_eq!(outcome.status, Some(2));
    assert!(
        outcome.stderr.contains("texts, line 700") && outcome.stderr.contains("1,000 of 2,999")
    );
    let lines = crate::support::json_lines(&outcome.stdout);
    assert_eq!(lines.len(), 3000);
    for (number, line) in (1u64..).zip(lines) {
        let covered = (number != 700).then_some(if number % 3 == 0 { 12 } else { 0 });
        assert_eq!((line["query_id"].as_u64(), line["covered"].as_u64()), (Some(number), covered));
    }

    scratch.write("odd", json!({"ask": {"parts": ["Well?", SOURCE]}, "n": 7}).to_string());
    scratch.run(&["overlap", "db", "odd"]).fails(&["odd, line 1", "--fields", "ask, n"]);
    let found = scratch.run(&["overlap", "db", "odd", "--fields", "ask", "--id-field", "n"]).text();
    assert!(found.starts_with("7  12 of 13 words (92.3%)\n    12 words in A 0..67\n"), "{found}");
}

#[test]
fn a_field_that_goes_unchecked_is_told_of() {
    let scratch = Scratch::of_texts(&[SOURCE]);
    scratch.write("texts", json!({"id": 1, "question": "Why?", "hint": SOURCE}).to_string());
    let told = scratch.run(&["overlap", "db", "texts"]).ok().stderr;
    assert!(told.contains("Checked question; --fields can add hint\n"), "{told}");
    for flags in [["--fields", "question,hnit"], ["--id-field", "hnit"]] {
        let outcome = scratch.run(&[&["overlap", "db", "texts"], &flags[..]].concat());
        assert!(outcome.status == Some(2) && outcome.stderr.contains("\"hnit\""), "{flags:?}");
    }
    let lines = scratch.pipe(b"n,ask\n1,Why?\n", &["overlap", "db", "-", "--fields", "aks"]);
    lines.fails(&["\"aks\"", "plain lines"]);
    scratch.pipe(b"id,text\n", &["overlap", "db", "-"]).fails(&["holds no text"]);
}

#[test]
fn a_stray_quotation_mark_swallows_no_row_in_silence() {
    let scratch = Scratch::of_texts(&[SOURCE]);
    let table = format!("id\ttext\na\t\"Well\nb\t{SOURCE}\n");
    let found = scratch.pipe(table.as_bytes(), &["overlap", "db", "-", "--json"]).json();
    assert_eq!((&found[1]["query_id"], &found[1]["covered"]), (&json!("b"), &json!(12)));

    let table = b"id,text\r\na,\"x \"\"y\"\"\"\r\n\r\nb,\"Well\r\nc,so\r\n";
    let outcome = scratch.pipe(table, &["overlap", "db", "-"]);
    assert_eq!((outcome.status, &*outcome.stdout), (Some(2), &b"a  0 of 2 words (0.0%)\n"[..]));
    assert!(outcome.stderr.contains("line 4: a quoted cell"), "{}", outcome.stderr);
    let queries = b"id,query\na,\"slow fish\" -mink\n";
    scratch.pipe(queries, &["count", "db", "--queries", "-"]).fails(&["line 2: a quoted cell"]);
}
