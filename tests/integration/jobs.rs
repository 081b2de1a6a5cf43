//! Filters, groups, stored fields and CSV on the command line.

use std::process::{Command, Stdio};

use serde_json::{Value, json};

use crate::support::{Scratch, data, json_lines};

fn stories() -> Scratch {
    let records = [
        json!({"id": "a", "text": "=otter, \"sea\" otter", "by": "@ann", "year": -44, "tags": ["x", "y"]}),
        json!({"id": "+b", "text": "river\notter \u{1b}[2J", "year": 1987, "meta": {"set": "web"}}),
        json!({"id": "c", "text": "mink", "by": "-2+3", "year": 1987, "tags": ["y"], "score": 1}),
    ];
    Scratch::indexed(records.map(|record| format!("{record}\n")).concat())
}

#[test]
fn csv_has_a_header_is_quoted_and_holds_no_formula() {
    let scratch = stories();
    let csv =
        |args: &[&str]| scratch.run(&[&args[..1], &["db", "--csv"], &args[1..]].concat()).text();
    assert_eq!(
        csv(&["grep", "otter OR mink", "--show", "by,year,tags"]),
        "id,start,end,left,match,right,by,year,tags\n\
         a,1,6,'=,otter,\", \"\"sea\"\" otter\",'@ann,-44,\"x; y\"\n\
         a,14,19,\"'=otter, \"\"sea\"\" \",otter,,'@ann,-44,\"x; y\"\n\
         '+b,6,11,river ,otter, ␛[2J,,1987,\n\
         c,0,4,,mink,,'-2+3,1987,y\n"
    );
    let hits = csv(&["search", "mink", "--show", "score"]);
    assert!(hits.starts_with("rank,id,score,snippet,start,end,field:score\n1,c,0.5"), "{hits}");
    assert!(hits.ends_with(",mink,0,4,1\n"), "{hits}");
    assert_eq!(csv(&["count", "+otter"]), "query,documents,occurrences\n'+otter,2,3\n");
    assert_eq!(
        csv(&["count", "otter", "--by", "by"]),
        "query,group,documents,occurrences,words,per_million,total_documents\n\
         otter,'@ann,1,2,3,666666.667,1\notter,'-2+3,0,0,1,0.000,1\notter,,1,1,3,333333.333,1\n"
    );
    assert_eq!(csv(&["next", "sea"]), "word,count\notter,1\n");
    assert_eq!(csv(&["terms", "ott*"]), "term,occurrences,documents\notter,3,2\n");
    assert_eq!(csv(&["terms", "yak"]), "term,occurrences,documents\n");

    let batch =
        scratch.pipe(b"mink\nyak\n", &["count", "db", "--csv", "--documents", "--queries", "-"]);
    assert_eq!(batch.text(), "query_id,query,documents\n1,mink,1\n2,yak,0\n");
    let nothing = scratch.run(&["grep", "db", "yak", "--csv"]);
    assert_eq!(
        (nothing.status, &*nothing.stdout),
        (Some(1), &b"id,start,end,left,match,right\n"[..])
    );
    scratch.run(&["grep", "db", "(yak", "--csv"]).fails(&["never closed"]);
}

#[test]
fn hits_carry_their_fields_or_their_text() {
    let scratch = stories();
    let flags = ["--json", "--show", "year,meta.set,tags,contents", "--where", "id=+*"];
    let fields = json!({"year": 1987, "meta.set": "web", "tags": null, "contents": "river\notter \u{1b}[2J"});
    let run = |args: &[&str]| scratch.run(&[args, &flags].concat()).json().remove(0);
    scratch.write("topics", "7\totters\n");
    assert_eq!(run(&["search", "db", "otter"])["hits"][0]["fields"], fields);
    assert_eq!(run(&["grep", "db", "otter"])["fields"], fields);
    let topic = run(&["run", "db", "topics"]);
    assert_eq!((&topic["query_id"], &topic["query"]), (&json!("7"), &json!("otters")));
    assert_eq!((&topic["hits"][0]["fields"], &topic["hits"][1]), (&fields, &Value::Null));
    scratch.run(&["run", "db", "topics", "--show", "year"]).fails(&["--json"]);
}

#[test]
fn many_documents_come_back_in_the_order_of_their_ids() {
    let record = |number: usize| json!({"id": number, "text": format!("otter {number}")});
    let scratch =
        Scratch::indexed((0..3000).map(|n| format!("{}\n", record(n))).collect::<String>());
    let order = || (0..4000).map(|n| n * 7 % 3000);
    scratch.write("ids", order().map(|n| format!("{n}\n")).collect::<String>() + "absent\n1\n");
    let outcome = scratch.run(&["get", "db", "--ids", "ids", "--json"]);
    assert!(outcome.status == Some(2) && outcome.stderr.contains("\"absent\""));
    assert!(json_lines(&outcome.stdout).into_iter().eq(order().chain([1]).map(record)));
}

#[test]
fn a_sample_tells_the_seed_that_draws_it_again() {
    let scratch = Scratch::of_texts(&[&"ha ".repeat(500)]);
    let draw =
        |flags: &[&str]| scratch.run(&[&["grep", "db", "ha", "--sample", "9"], flags].concat());
    let first = draw(&[]);
    let seed = first.stderr.split(' ').find(|word| word.parse::<u64>().is_ok()).unwrap().to_owned();
    let sample = first.text();
    assert_eq!(sample.lines().count(), 9);
    assert_eq!(draw(&["--seed", &seed]).text(), sample);
    assert_ne!(draw(&["--seed", "1"]).text(), draw(&["--seed", "2"]).text());
}

#[test]
fn a_mistake_about_a_field_is_explained() {
    let scratch = stories();
    for flags in [["--where", "yaer=1987"], ["--by", "yaer"]] {
        scratch.run(&[&["count", "db", "otter"], &flags[..]].concat()).fails(&["\"yaer\"", "year"]);
    }
    scratch.run(&["search", "db", "otter", "--show", "yaer"]).fails(&["\"yaer\"", "year"]);
    scratch.run(&["count", "db", "otter", "--by", "year:week"]).fails(&[":month"]);
    scratch
        .run(&["count", "db", "otter", "--by", "tags:year"])
        .fails(&["no value of tags is a date"]);
    scratch.run(&["count", "db", "otter", "--in", "year"]).fails(&["only stored"]);
    scratch.run(&["count", "db", "otter", "--where", "year<>1"]).fails(&["year!=1990"]);
    let batch = scratch.pipe(b"a\nb\n", &["count", "db", "--queries", "-", "--where", "yaer=1"]);
    assert_eq!(batch.stderr.lines().count(), 1, "{}", batch.stderr);

    let batch = scratch.pipe(b"year:1\nyear:2\n", &["count", "db", "--queries", "-"]).ok();
    assert_eq!(batch.stderr.matches("--where year=VALUE").count(), 1, "{}", batch.stderr);

    let hint = |args: &[&str]| scratch.run(&[&["count", "db"], args].concat()).ok().stderr;
    assert!(hint(&["otter Year:1987"]).contains("--where year=VALUE"));
    assert!(hint(&["otter", "--where", "meta.set=Web"]).contains("such as \"web\""));
    assert_eq!(hint(&["text:otter \"note:this\"", "--where", "meta.set=web"]), "");
}

/// What a command shows on a terminal of 60 columns, which util-linux's `script` provides.
#[cfg(target_os = "linux")]
fn on_terminal(scratch: &Scratch, args: &str) -> String {
    let mut script = Command::new("script");
    script.args(["-qec", &format!("stty cols 60 rows 24; \"$BINARY\" {args}"), "/dev/null"]);
    script.env("BINARY", env!("CARGO_BIN_EXE_densetext")).env("NO_COLOR", "1");
    let ran = script.current_dir(scratch.path(".")).output().expect("no `script` program");
    assert!(ran.status.success(), "{ran:?}");
    String::from_utf8(ran.stdout).unwrap()
}

#[test]
#[cfg(target_os = "linux")]
fn a_terminal_gets_bars_and_wrapped_snippets() {
    let table = on_terminal(&stories(), "count db otter --by year");
    let bars = Vec::from_iter(table.lines().map(|line| line.matches('█').count()));
    // The rates are 2 in 3 words and 1 in 4, and 9 columns are left.
    assert_eq!(bars, [0, 9, 3], "{table}");

    let text = "the otter swims upstream ".repeat(6);
    let hit = on_terminal(&Scratch::of_texts(&[&text]), "search db otter");
    let lines = Vec::from_iter(hit.lines().skip(1));
    assert!(lines.iter().all(|line| line.starts_with("    ") && line.len() <= 60), "{hit}");
    assert!(lines.iter().flat_map(|line| line.split_whitespace()).eq(text.split_whitespace()));
}

#[test]
#[ignore = "needs DENSETEXT_DATA"]
fn reuters_counts_by_month_and_place_are_those_of_an_independent_script() {
    let archive = data("reuters21578.tar.gz");
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/reuters_counts.py");
    let mut python = Command::new("python3");
    let running = python.arg(script).arg(&archive).stdout(Stdio::piped()).spawn();
    let scratch = Scratch::new();
    let indexed = scratch.run(&["index", "db", archive.to_str().unwrap()]);
    let ran = running.expect("no python3").wait_with_output().unwrap();
    indexed.ok();
    assert!(ran.status.success(), "the script failed");
    let expected: Value = serde_json::from_slice(&ran.stdout).unwrap();

    let count = |flags: &[&str]| {
        scratch.run(&[&["count", "db", "\"interest rates\"", "--json"], flags].concat()).json()
    };
    for (by, least_groups) in [("date:month", 5), ("places", 100)] {
        let groups = count(&["--by", by]).into_iter().map(|group| {
            let sums =
                ["documents", "occurrences", "words", "total_documents"].map(|key| &group[key]);
            (group["group"].as_str().unwrap_or_default().to_owned(), json!(sums))
        });
        let groups = serde_json::Map::from_iter(groups);
        assert!(groups.len() >= least_groups);
        assert_eq!(Value::Object(groups), expected[by], "by {by}");
    }
    for (filter, by, group) in
        [("date=1987-03", "date:month", "1987-03"), ("places=uk", "places", "uk")]
    {
        assert_eq!(
            count(&["--where", filter])[0]["occurrences"],
            expected[by][group][1],
            "{filter}"
        );
    }
}
