//! Regular expressions over the text, against the regex crate's engine on the plain characters.

use densetext::{Query, SearchOptions};
use fastrand::Rng;
use regex_automata::meta::Regex;

use crate::generate::{self, pick};
use crate::oracle::Doc;
use crate::support::{Scratch, layouts, record};

/// Pieces that match no white space, and so mean the same in marked-up text.
const TIGHT: [&str; 22] = [
    "otter",
    "tter",
    "(?i:OTTER)",
    "riv",
    "ers",
    "café",
    "(?i:straße)",
    "выдра",
    "水",
    "獺",
    r"\b",
    r"\B",
    r"\w+",
    r"\w*",
    r"\d+",
    "[,.]",
    "(fox|sea)",
    "(?:nation|ha){1,2}",
    "longlong",
    r"\S",
    "s?",
    "->",
];
const LOOSE: [&str; 10] = [" ", r"\s+", ".", ".*", r"\n", "^", "$", "(?m:^)", "[^a]{2}", r"\W"];

#[test]
fn matches_and_their_offsets_are_those_of_the_regex_crate() {
    let (scratch, mut with_matches) = (Scratch::new(), 0);
    for (seed, options) in (0..).zip(layouts()) {
        let (rng, sgml) = (&mut Rng::with_seed(seed), seed % 3 == 1);
        let mut docs = generate::docs(rng, 40, 900, sgml);
        docs.push(Doc::text("latin", b"caf\xE9 otter \x93sea\x94"));
        let (db, docs) = scratch.changed(&docs, &options);
        for _ in 0..120 {
            let piece = |rng: &mut Rng| {
                if sgml || rng.u8(..3) > 0 { *pick(rng, &TIGHT) } else { *pick(rng, &LOOSE) }
            };
            let pattern = String::from_iter((0..rng.usize(1..4)).map(|_| piece(rng)));
            let (regex, field) =
                (Regex::new(&pattern).unwrap(), (rng.u8(..5) == 0).then_some("title"));
            let Ok(query) = Query::regex(&pattern).map(|it| it.in_fields(field)) else {
                assert!(
                    ["", "x", "xx"].iter().any(|it| regex.find_iter(it).any(|it| it.is_empty()))
                        || pattern.contains(r"\B")
                        || pattern.contains(r"\b"),
                    "{pattern}"
                );
                continue;
            };
            let mut expected = Vec::new();
            for doc in &docs {
                for own in doc.fields.iter().filter(|it| field.is_none_or(|name| it.name == name)) {
                    let text: String = own.chars.iter().map(|c| c.value).collect();
                    let by_byte = Vec::from_iter(
                        own.chars.iter().flat_map(|c| vec![&c.bytes; c.value.len_utf8()]),
                    );
                    let place = |it: regex_automata::Match| {
                        (
                            doc.id.clone(),
                            by_byte[it.start()].start,
                            by_byte[it.end() - 1].end,
                            text[it.range()].to_owned(),
                        )
                    };
                    expected.extend(regex.find_iter(&text).map(place));
                }
            }
            let case = format!("seed {seed}, {pattern:?}, {field:?}");
            let found = db
                .occurrences(&query, 3)
                .unwrap()
                .map(Result::unwrap)
                .map(|it| (it.id, it.start, it.end, it.text));
            assert_eq!(Vec::from_iter(found), expected, "{case}");
            let (count, documents) =
                (db.count(&query).unwrap(), expected.chunk_by(|a, b| a.0 == b.0).count());
            assert_eq!(
                (count.documents, count.occurrences),
                (documents as u64, expected.len() as u64),
                "{case}"
            );
            assert_eq!(db.count_documents(&query).unwrap(), count.documents, "{case}");
            let hits = db.search(&query, &SearchOptions::new().k(99)).unwrap();
            assert!(hits.len() == documents && hits.iter().all(|hit| hit.score > 0.0), "{case}");
            let tallied: u64 =
                db.tally(&query, usize::MAX).unwrap().map(|it| it.unwrap().occurrences).sum();
            assert_eq!(tallied, count.occurrences, "{case}");
            with_matches += usize::from(documents > 0);
        }
    }
    assert!(with_matches > 200, "only {with_matches} patterns had matches");
}

#[test]
fn a_required_word_narrows_the_search_even_where_markup_splits_it() {
    let texts = [
        "write to ann@example.org",
        "an exam<a href=x>ple.org</a>",
        "ex&#97;mple.org",
        "nothing",
        "example org",
    ];
    let scratch = Scratch::indexed(
        texts.iter().zip('A'..).map(|(text, id)| record(&id.to_string(), text)).collect::<String>(),
    );
    assert_eq!(scratch.hits(&["--regex", r"example\.org"]), "A B C");
    let explanation = scratch.open().explain(&Query::regex(r"example\.org").unwrap()).unwrap();
    assert_eq!(explanation.clauses[0].candidates, 4);
    assert_eq!(
        scratch.run(&["grep", "db", "--regex", r"\w+@\w+", "--width", "0"]).text(),
        "A\t38\t49\t\tann@example\t\n"
    );
    assert_eq!(
        scratch.run(&["get", "db", "A", "--range", "38..49"]).text().trim_end(),
        "ann@example"
    );
    assert!(scratch.run(&["count", "db", r"/\w+@\w+/"]).ok().stderr.contains("--regex"));
}

#[test]
fn a_pattern_that_is_faulty_too_large_or_empty_is_refused() {
    let scratch = Scratch::of_texts(&["otter"]);
    scratch.run(&["grep", "db", "--regex", "ot(ter"]).fails(&["unclosed group", "character 3"]);
    scratch.run(&["grep", "db", "--regex", r"\w{1000}{1000}"]).fails(&["10 MiB"]);
    scratch.run(&["count", "db", "--regex", "x*"]).fails(&["empty string"]);
    scratch.run(&["count", "db", "--regex"]).fails(&["give the pattern"]);
    scratch.run(&["count", "db", "--regex", "x", "--stem"]).fails(&["--stem"]);
    scratch.run(&["count", "db", "--regex", "x", "--within", "sentence"]).fails(&["sentences"]);
}
