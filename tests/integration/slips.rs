//! Unusual values are read rightly, and a query that cannot mean what it seems to says so.

use serde_json::{Value, json};

use crate::support::{Scratch, data};

/// The documents `A`, `B`... each have the text `otter`, and one of these as the JSON of `v`.
fn of_values(values: &[&str]) -> Scratch {
    let line = |(id, value)| format!("{{\"id\":\"{id}\",\"text\":\"otter\",\"v\":{value}}}\n");
    Scratch::indexed(('A'..).zip(values).map(line).collect::<String>())
}

fn passing(scratch: &Scratch, filter: &str, flags: &[&str]) -> String {
    scratch.hits(&[&["otter", "--where", filter], flags].concat())
}

#[test]
fn the_order_of_dates_holds_for_the_filter_too() {
    let scratch = of_values(&["\"3-APR-1987 10:00\"", "\"1987-03-04\"", "\"1987-05-04\""]);
    let [day, month] = [["--dates", "day-first"], ["--dates", "month-first"]];
    for (filter, by_day, by_month) in [
        ("v=03/04/1987", "A", "B"),
        ("v=03.04.1987", "A", "B"),
        ("v=01/04/1987..05/04/1987", "A", "A B C"),
        ("v=03/04/1987..", "A C", "A B C"),
        ("v=..13/03/1987", "B", "B"),
    ] {
        assert_eq!([day, month].map(|order| passing(&scratch, filter, &order)), [by_day, by_month]);
    }
    let count = |filter, flags: &[&str]| {
        scratch.run(&[&["count", "db", "otter", "--where", filter], flags].concat())
    };
    count("v=03/04/1987..", &[]).fails(&["1987-04-03 or 1987-03-04", "--dates"]);
    count("v=03/04/1987..04/03/1987", &day).fails(&["is empty"]);
    assert!(count("v={1987-04-03,1987-03}", &[]).ok().stderr.contains("compared as text"));
    assert!(count("v=03/04/1987", &[]).ok().stderr.contains("has two meanings"));
}

#[test]
fn values_that_are_no_dates_are_counted_in_a_warning() {
    let scratch = of_values(&["\"910514\"", "-86400000000", "\"2 Mar 12:30\"", "\"soon\"", "null"]);
    let outcome = scratch.run(&["count", "db", "otter", "--by", "v:year", "--json"]);
    let warning = "in 2 of the documents that were read, v has a value that is no date, such as \"2 Mar 12:30\"";
    assert!(outcome.stderr.contains(warning), "{}", outcome.stderr);
    let groups = outcome.json().into_iter().map(|it| json!([it["group"], it["documents"]]));
    assert_eq!(Value::from_iter(groups), json!([["1967", 1], ["1991", 1], [null, 3]]));
    for filter in ["v=1991-05", "v=1990-01..", "v!=..1990-01"] {
        let said =
            scratch.run(&["count", "db", "otter", "--where", filter, "--by", "id"]).ok().stderr;
        assert!(said.contains(warning), "{filter}: {said}");
    }
    assert_eq!(
        scratch
            .run(&["count", "db", "otter", "--where", "v=7"])
            .ok()
            .stderr
            .matches("warning")
            .count(),
        0
    );
}

#[test]
fn numbers_are_read_as_any_country_writes_them() {
    let scratch =
        of_values(&["\"1.234,5\"", "\"1 234,5\"", "\"1\u{202F}234,5\"", "\"2.345,6\"", "\"ask\""]);
    assert_eq!(passing(&scratch, "v=10..2000", &[]), "A B C");
    let said = scratch.run(&["count", "db", "otter", "--where", "v=10..2000"]).ok().stderr;
    assert!(said.contains("in 1 of the documents") && said.contains("no number"), "{said}");
}

#[test]
fn nested_numbers_keep_every_digit() {
    let [low, high] = [1, 2].map(|last| format!("{}{last}", "1234567890".repeat(3).split_at(29).0));
    let values = [&*low, &high, "0.21291890726713458"].map(|n| format!("{{\"n\":[{n}]}}"));
    let scratch = of_values(&values.each_ref().map(String::as_str));
    assert_eq!(passing(&scratch, &format!("v.n={low}"), &[]), "A");
    assert_eq!(passing(&scratch, &format!("v.n={high}.."), &[]), "B");
    assert_eq!(passing(&scratch, "v.n=0.21291890726713458", &[]), "C");
    for flags in [&["--show", "v"][..], &["--show", "v.n", "--json"], &["--show", "v.n", "--csv"]] {
        let shown = scratch.run(&[&["search", "db", "otter"], flags].concat()).text();
        assert!(shown.contains(&low) && shown.contains(&high), "{shown}");
    }
}

#[test]
fn an_emoji_is_matched_and_other_punctuation_is_dropped() {
    let scratch = Scratch::of_texts(&["great 🦦", "great (❤\u{FE0F}) ™", "🇫🇷🦦!"]);
    for (query, hits) in [
        ("🦦", "A C"),
        ("\"🦦\"", "A C"),
        ("🦦?!", "A C"),
        ("great AND 😀", ""),
        ("great -🦦", "B"),
        ("+great +🦦", "A"),
        ("text:🇫🇷", "C"),
        ("❤", "B"),
        ("❤\u{FE0F}", "B"),
        ("great AND ->", "A B"),
        ("great AND ©", "A B"),
    ] {
        assert_eq!(scratch.hits(&[query]), hits, "{query}");
    }
    assert_eq!(scratch.hits(&["so great, 🦦!", "--as", "words"]), "A B C");
    assert_eq!(scratch.hits(&["🦦!", "--exact"]), "C");
    scratch.run(&["compress", "input"]).ok();
    assert_eq!(scratch.run(&["scan", "-c", "🦦", "input.dtz"]).text(), "2\n");
}

#[test]
fn a_query_that_cannot_mean_what_it_seems_to_says_what_to_type() {
    let scratch = Scratch::indexed(r#"{"id":"A","text":"ann@example.org yen 河川","year":1987}"#);
    for (query, advice) in [
        (r"/\w+@\w+/", "=\"?*@?*\""),
        (r"/ann\sexample/", "use a phrase"),
        ("/河川/", "a word by itself"),
        ("[z TO a]", "lower end"),
        ("title:yen", "Name a searched field (text:)"),
        (
            "text.title:yen",
            "--where 'text.title=*WORD*', in which case counts, or search text:WORD",
        ),
        ("year:1987", "--where year=VALUE"),
        ("year>1980", "--where year=LOW..HIGH"),
        ("*", "[* TO *]"),
        ("yen|mark", "yen OR mark"),
        ("mark&&yen", "mark AND yen"),
        ("mark || yen^2", "--as weighted"),
        ("!mark", "NOT mark"),
        ("->", "--exact"),
        ("\"yen mark\"^2", "--as weighted"),
        ("(yen mark)^2", "--as weighted"),
        ("yen !(mark)", "NOT (mark)"),
        ("yen|(mark)", "yen OR (mark)"),
        ("text:*", "text:[* TO *]"),
        ("year:*", "--where year=VALUE"),
        ("yen~0.8", "~1 or ~2"),
        ("/yen/i", "leave out the i"),
        ("yen😀", "=\"yen😀\""),
    ] {
        let single = scratch.run(&["count", "db", "--json", "--", query]);
        let batch =
            scratch.pipe(format!("yen\n{query}\n").as_bytes(), &["count", "db", "--queries", "-"]);
        let run =
            scratch.pipe(format!("1\t{query}\n").as_bytes(), &["run", "db", "-", "--as", "query"]);
        for outcome in [single, batch, run].map(|outcome| outcome.ok()) {
            assert!(outcome.stderr.contains(advice), "{query}: {}", outcome.stderr);
            assert!(!String::from_utf8_lossy(&outcome.stdout).contains("warning"));
        }
    }
    // What is advised works, and none of these is a slip.
    for query in [
        "=\"?*@?*\"",
        "[* TO *]",
        "\"/a.+/ /e.+/\"",
        "yen OR mark",
        "text:yen",
        "text:[* TO *]",
        r"/ann|a\.b/",
        "yen \"title:yen\"",
        "yen - http://a.org/?x=1 12:30 a::b AT&T x^y yen!",
    ] {
        let outcome = scratch.run(&["count", "db", query]);
        assert_eq!(outcome.stderr, "", "{query}");
        assert!(outcome.text().starts_with("1 document"), "{query}");
    }
    assert_eq!(scratch.run(&["count", "db", "a:b yen|mark", "--as", "words"]).ok().stderr, "");
}

#[test]
#[ignore = "needs DENSETEXT_DATA"]
fn slips_on_reuters_are_warned_of_and_its_dates_follow_the_order() {
    let scratch = Scratch::new();
    scratch.run(&["index", "db", data("reuters21578.tar.gz").to_str().unwrap()]).ok();
    for query in ["title:yen", "text.title:yen", "*", "yen|mark"] {
        assert!(
            scratch.run(&["count", "db", query]).ok().stderr.starts_with("warning:"),
            "{query}"
        );
    }
    let count = |filter| {
        scratch.run(&["count", "db", "the", "--where", filter, "--dates", "day-first"]).text()
    };
    assert_eq!(count("date=03/04/1987"), count("date=1987-04-03"));
    assert_eq!(count("date=01/04/1987..03/04/1987"), count("date=1987-04-01..1987-04-03"));
    assert!(!count("date=03/04/1987").starts_with('0'));
}

#[test]
fn a_possessive_is_dropped_from_topics() {
    let scratch = Scratch::of_texts(&["It's Ann's.", "An otter swam by."]);
    for (topic, first) in [("otter's", "B"), ("OTTER’S", "B"), ("vitamin s", "A")] {
        let run = scratch.pipe(format!("1\t{topic}\n").as_bytes(), &["run", "db", "-"]).text();
        assert!(run.starts_with(&format!("1 Q0 {first} ")) && run.lines().count() == 1, "{run}");
    }
    assert_eq!(scratch.hits(&["otter's", "--as", "words"]), "A B");
}

#[test]
fn the_sides_of_near_may_spell_their_field_in_any_case() {
    assert_eq!(Scratch::of_texts(&["a b"]).hits(&["text:a NEAR/3 TEXT:b"]), "A");
}

#[test]
fn a_run_with_a_faulty_topic_stops_before_its_first_line() {
    let scratch = Scratch::of_texts(&["otter"]);
    let good: String = (2..600).map(|id| format!("{id}\totter\n")).collect();
    for (topics, id) in [(format!("0\totter\n1\t(otter\n{good}"), "1"), (good + "1\ttext:(\n", "1")]
    {
        scratch
            .pipe(topics.as_bytes(), &["run", "db", "-", "--as", "query"])
            .fails(&[&format!("topic {id}:")]);
    }
}
