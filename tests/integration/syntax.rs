//! What is a syntax error, where it points, and what is not one.

use densetext::{Error, Query, SearchOptions};
use fastrand::Rng;

use crate::generate::{MODES, pick};
use crate::support::{Scratch, data, json_lines};

#[test]
fn a_syntax_error_points_at_its_place_in_characters() {
    let cases = [
        ("", 0),
        ("\"open", 0),
        ("żółć \"open", 5),
        ("a (b c", 2),
        ("(a OR", 5),
        ("a AND OR b", 6),
        ("AND a", 0),
        ("a NEAR/x b", 7),
        ("\"a b\"~x", 6),
        ("-otter", 0),
        ("NOT otter", 0),
    ];
    for (text, place) in cases {
        match Query::parse(text) {
            Err(Error::Syntax { position, .. }) => assert_eq!(position, place, "{text}"),
            other => panic!("{text}: {other:?}"),
        }
    }
    Scratch::of_texts(&["a"])
        .run(&["search", "db", "żółć \"open"])
        .fails(&["character 6", "closed"]);
}

#[test]
fn nonsense_gives_an_error_with_a_place_or_no_hits() {
    let scratch = Scratch::of_texts(&["river otter"]);
    for text in ["- *", "x:(^", "\"open", "(a OR", "\"\"", "", "/(/", "otter~9"] {
        let outcome = scratch.run(&["search", "db", "--", text]);
        if outcome.status != Some(1) {
            outcome.fails(&["character"]);
        }
    }
}

#[test]
fn an_ordinary_question_is_no_syntax_error() {
    let scratch = Scratch::of_texts(&["otter"]);
    for text in [
        "What does an otter eat?",
        "Is it an otter (or a mink)?",
        "otter: diet, habitat & range",
        "an otter, it's got a 5\" tail - is that long?!",
        "a) otter and/or b) mink",
        "why is f(x) -> otter [sic] at ~5 km/h, 50% of 3 * 4?",
        "“otter” :-)",
    ] {
        assert_eq!(scratch.hits(&[text]), "A", "{text}");
    }
}

#[test]
#[ignore = "needs DENSETEXT_DATA"]
fn every_query_of_a_web_log_parses() {
    let path = data("queries/web-log.jsonl");
    for row in json_lines(&std::fs::read(path).unwrap()) {
        Query::parse(row["query"].as_str().unwrap())
            .unwrap_or_else(|error| panic!("{row}: {error}"));
    }
}

#[test]
fn random_text_never_panics_and_is_always_valid_as_words_or_a_phrase() {
    let pieces = "otter,river,水,é,\u{301}, , , ,\",“,(,),[,],/,\\,*,?,~,~1,+,-,=,:,text:, AND , OR ,NOT , NEAR/2 , TO ,|,.";
    let pieces: Vec<_> = pieces.split(',').collect();
    let (rng, scratch) =
        (&mut Rng::with_seed(0), Scratch::of_texts(&["river otter -> 水 é", "(otter)"]));
    let (db, options) = (scratch.open(), SearchOptions::new());
    for _ in 0..3000 {
        let text: String = (0..rng.usize(..9)).map(|_| *pick(rng, &pieces)).collect();
        let mode = *pick(rng, &MODES);
        for plain in [Query::words(&text), Query::phrase(&text)] {
            let result = plain.and_then(|query| db.search(&query.mode(mode), &options));
            assert!(result.is_ok(), "{text:?}: {result:?}");
        }
        match Query::parse(&text).and_then(|query| db.search(&query.mode(mode), &options)) {
            Ok(_) | Err(Error::Invalid(_)) => {}
            Err(Error::Syntax { position, .. }) => {
                assert!(position <= text.chars().count(), "{text:?}")
            }
            Err(error) => panic!("{text:?}: {error}"),
        }
    }
}

#[test]
fn a_query_works_up_to_each_limit_and_is_refused_past_it() {
    let scratch = Scratch::of_texts(&["otter"]);
    let db = scratch.open();
    let count = |text: &str| Query::parse(text).and_then(|query| db.count_documents(&query));
    let nested = |depth| format!("{}otter{}", "(".repeat(depth), ")".repeat(depth));
    let padded = |bytes: usize| format!("otter{}", " ".repeat(bytes - 5));
    for (within, past, limit) in [
        (nested(64), nested(65), "64"),
        (nested(1), nested(30_000), "64"),
        (padded(65_536), padded(65_537), "65536"),
        ("otter ".repeat(4096), "otter ".repeat(4097), "4096"),
        ("/[a-z]*t[a-z]{3}/".to_owned(), "/[a-z]*t[a-z]{40}/".to_owned(), "automaton"),
    ] {
        assert_eq!(count(&within).unwrap(), 1);
        let message = count(&past).unwrap_err().to_string();
        assert!(message.contains(limit), "{message}");
    }
}

#[test]
fn a_wide_pattern_is_answered_in_full() {
    let text: String = (0..20_000).map(|number| format!("{number}e{number} x{number} ")).collect();
    let scratch = Scratch::of_texts(&[&text]);
    for pattern in ["*e*", "\"*e* x*\""] {
        assert_eq!(
            scratch.open().count(&Query::parse(pattern).unwrap()).unwrap().occurrences,
            20_000
        );
    }
}
