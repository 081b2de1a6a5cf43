//! Small cases of matching that search tools get wrong, through the binary.

use crate::support::Scratch;

/// Checks the hits of each query, which may be followed by one ` --flag`.
#[track_caller]
fn check(texts: &[&str], cases: &[(&str, &str)]) {
    let scratch = Scratch::of_texts(texts);
    for (case, ids) in cases {
        let (query, flag) = case.split_at(case.find(" --").unwrap_or(case.len()));
        let args: Vec<_> = flag.split_whitespace().chain(["--", query]).collect();
        assert_eq!(scratch.hits(&args), *ids, "{case}");
    }
}

#[test]
fn a_repeated_word_needs_a_position_of_its_own() {
    let cases = [(r#""very very cold""#, "B"), (r#""very very cold"~1"#, "B")];
    check(&["very cold", "very very cold"], &cases);
}

#[test]
fn overlapping_occurrences_count() {
    let count =
        Scratch::of_texts(&["ha ha ha"]).run(&["count", "db", r#""ha ha""#, "--json"]).json();
    assert_eq!([&count[0]["documents"], &count[0]["occurrences"]], [1, 2]);
}

#[test]
fn swapping_two_words_takes_a_slop_of_two() {
    check(&["fox red"], &[(r#""red fox"~1"#, ""), (r#""red fox"~2"#, "A")]);
}

#[test]
fn stop_words_in_a_phrase_must_be_there() {
    let cases = [(r#""king of the hill""#, "A"), (r#""king of the hill" --stopwords"#, "A")];
    check(&["king of the hill", "king on a hill", "king hill"], &cases);
}

#[test]
fn a_match_crosses_neither_a_field_nor_a_document() {
    let scratch = Scratch::indexed(
        r#"{"id":"A","title":"big red","text":"fox den"}
           {"id":"B","text":"so red"}
           {"id":"C","text":"fox cub"}"#,
    );
    scratch.run(&["index", "shared", "input", "--compact"]).ok();
    for query in [r#""red fox""#, r#""red fox"~5"#, "red NEAR/5 fox", r#""red *""#, r#"="red fox""#]
    {
        assert_eq!(scratch.hits(&[query]), "", "{query}");
        assert_eq!(scratch.run(&["search", "shared", query]).status, Some(1), "{query}");
    }
    assert_eq!(scratch.hits(&["+red +fox"]), "A");
    assert_eq!([scratch.hits(&["title:red"]), scratch.hits(&["red", "--in", "text"])], ["A", "B"]);
}

#[test]
fn one_database_serves_every_mode() {
    let cases = [
        (r#""red fox""#, "A B D"),
        (r#""red fox" --case-sensitive"#, "A D"),
        (r#""red fox" --exact"#, "D"),
        (r#""red fox" --stem"#, "A B C D"),
        ("red foxes --all", "C"),
        ("red foxes --as=phrase", "C"),
        ("+red -foxes --as=words", "A B C D"),
    ];
    check(&["red, fox", "Red Fox", "red foxes", "red\nfox"], &cases);
}

#[test]
fn an_exact_clause_keeps_its_punctuation() {
    let cases = [(r#"="C++""#, "A"), ("C# --exact", "B"), ("C++", "A B C"), (r#"="+.""#, "A")];
    check(&["I like C++.", "I like C#.", "I like C."], &cases);
}

#[test]
fn words_joined_by_punctuation_are_a_phrase() {
    check(&["B-52 crew", "b 52 crew", "52 b"], &[("B-52", "A B"), ("B-52 --exact", "A")]);
}

#[test]
fn curly_and_straight_apostrophes_match_each_other() {
    check(&["the otter’s den", "the otter's den"], &[(r#""otter's den""#, "A B")]);
}

#[test]
fn han_characters_are_words_and_gain_no_spaces() {
    let text = "我用rust写程序";
    check(&[text], &[("程序", "A"), ("rust", "A"), ("序程", "")]);
    assert_eq!(Scratch::of_texts(&[text]).run(&["get", "db", "A"]).text(), text);
}

#[test]
fn a_combining_mark_is_part_of_its_word() {
    check(&["nai\u{308}ve", "naïve"], &[("naïve", "A B"), ("naive", "A B"), ("nai", "")]);
    check(&["हिन्दी भाषा"], &[("हिन्दी", "A"), ("ह", ""), ("हिन", "")]);
    assert_eq!(Scratch::of_texts(&["हिन्दी भाषा"]).open().stats().unwrap().words, 2);
}

#[test]
fn words_are_stemmed_before_their_accents_go() {
    check(&["permitía", "permitir"], &[("permitir --stem=spanish", "A B"), ("permitir", "B")]);
}

#[test]
fn case_folding_is_full() {
    check(&["Straße", "STRASSE"], &[("straße", "A B")]);
}

#[test]
fn text_that_looks_like_syntax_finds_itself() {
    let texts = ["can't", "AB-12", "end.", "note:", "why?", "http://example.org/a"];
    check(&texts, &texts.into_iter().zip(["A", "B", "C", "D", "E", "F"]).collect::<Vec<_>>());
}

#[test]
fn word_patterns_match_whole_words() {
    let cases = [
        ("/ott(er|o)s?/", "A B C"),
        ("ot?er", "A"),
        ("otetr~1", "A"),
        ("otter~1", "A B"),
        ("[oak TO otter]", "A E"),
        (r#""riv* otter~1 /dens?/""#, "B"),
        ("text:otter~1", "A B"),
        ("text:/ott(er|o)/", "A C"),
        ("text:[oak TO otter]", "A E"),
        ("river:otters", "B"),
    ];
    check(&["otter", "river otters den", "Otto", "spotters", "oak"], &cases);
}

#[test]
fn not_binds_tighter_than_and_which_binds_tighter_than_or() {
    let cases = [
        ("river AND (otter OR mink) NOT sea", "A B"),
        ("heron OR river AND mink", "B D"),
        ("NOT sea AND otter", "A"),
        ("+river +otter -sea", "A"),
        ("heron and mink", "B D"),
    ];
    check(&["river otter", "river mink", "sea river otter", "heron"], &cases);
}

#[test]
fn a_stem_that_takes_only_some_spellings_of_a_term_ranks_as_a_scan_does() {
    use densetext::{Document, Language, Matcher, Mode, Query, SearchOptions, Writer};

    // `ines` has the stem `in`, and `Inés`, which folds to the same term, has not.
    let scratch = Scratch::new();
    let mut writer = Writer::create(scratch.path("db")).unwrap();
    for (id, text) in
        ["in Inés ines", "Inés", "ines ines", "in in in", "in", "ines"].iter().enumerate()
    {
        writer.add(Document::new(id.to_string()).with_text("text", text)).unwrap();
    }
    writer.commit().unwrap();
    let mut writer = Writer::open(scratch.path("db")).unwrap();
    assert!(writer.delete("4").unwrap() && writer.delete("5").unwrap());
    let db = writer.commit().unwrap();
    let query = Query::words("in").unwrap().mode(Mode::Stem(Language::PORTER));
    let hits = db.search(&query, &SearchOptions::new()).unwrap();
    assert_eq!(hits.iter().map(|hit| hit.id.as_str()).collect::<Vec<_>>(), ["3", "2", "0"]);
    assert_eq!(hits, db.search(&query.matcher(Matcher::Horspool), &SearchOptions::new()).unwrap());
}

#[test]
fn a_stop_that_is_true_only_once_is_never_a_short_answer() {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    use densetext::{Error, Query};

    let scratch = Scratch::of_texts(&["red old fox, red fox", "fox red fox"]);
    let db = scratch.open();
    for text in ["\"red fox\"~2", "red NEAR/1 fox", "\"red f*\" -old"] {
        let query = Query::parse(text).unwrap();
        for turn in 0.. {
            let calls = Arc::new(AtomicUsize::new(0));
            let counted = calls.clone();
            let count =
                db.count(&query.clone().stop_when(move || counted.fetch_add(1, Relaxed) == turn));
            if calls.load(Relaxed) <= turn {
                assert_eq!(count.unwrap(), db.count(&query).unwrap());
                break;
            }
            assert!(matches!(count, Err(Error::Deadline)), "{text} at call {turn}: {count:?}");
        }
    }
}
