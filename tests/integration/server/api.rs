//! What the routes answer, and what they refuse.

use serde_json::{Value, json};

use super::{Reply, Server, encoded};
use crate::support::Scratch;

fn sample() -> Scratch {
    Scratch::indexed(include_str!("../../../datasets/sample.trec"))
}

fn untimed(mut value: Value) -> Value {
    if let Some(micros) = value.get_mut("micros") {
        assert!(micros.take().as_f64().unwrap() > 0.0);
    }
    match value {
        Value::Array(values) => values.into_iter().map(untimed).collect(),
        value => value,
    }
}

#[test]
fn routes_give_the_objects_of_the_command_line() {
    let scratch = sample();
    let server = Server::start(&scratch, &["--threads", "1"]);
    // A command, its query, and flags that are parameters too.
    let cases = [
        ("search", "\"river otter\" -sea", ""),
        ("search", "migrating salmon", "stem all k=3 offset=1 width=50 snippets=2 k1=1.2 b=0.75"),
        ("search", "the otter (", "as=words stopwords no-snippets explain"),
        ("search", "otter", "in=title show=date,title where=date=2024-02..2024-04"),
        ("search", "otter", "sort=date:desc,id total facet=date:year facet=id facet-values=2"),
        ("search", "river otter^2", "as=weighted model=sdm weights=title=2 explain-scores"),
        ("search", "otter", "model=ql mu=50 feedback=rm3 feedback-terms=3 passages=9"),
        ("similar", "RIVER-001", "stem k=2"),
        ("count", "otter", "by=date:year,id where-exact=id!=RIVER-001 dates=instants"),
        ("count", "\"River Otter\"", "case-sensitive"),
        ("count", "otter, which", "exact as=phrase matcher=horspool explain"),
        ("count", "river", "documents where=id=RIVER-0* where=id!=*1"),
        ("count", "river", "by=date:month"),
        ("grep", "köln OR otters", "width=12 show=date"),
        ("grep", "river", "sample=5 seed=3"),
        ("next", "the river", ""),
        ("next", "ott*", "before k=3"),
        ("terms", "migrat*", "case-sensitive"),
        ("terms", "*", "k=5"),
        ("grep", "ott*", "tally keep-accents"),
        ("grep", "otter", "sort=R1,date:desc k=4 within=sentence"),
        ("grep", r"\d+-\d+", "regex k=3"),
        ("collocates", "otter", "window=2,3 measure=ll min-count=2 stopwords=english"),
        ("ngrams", "otter", "n=2..3 min-documents=2 k=20 stem"),
        ("keywords", "otter", "against=date=2025 k=5"),
        ("repeats", "river", "min-words=3"),
    ];
    for (command, query, flags) in cases {
        let dashed = |flag: &str| match flag.strip_prefix("k=") {
            Some(k) => format!("-k{k}"),
            None => format!("--{flag}"),
        };
        let dashed: Vec<String> = flags.split_whitespace().map(dashed).collect();
        let mut args = vec![command, "db", query, "--json"];
        if ["ngrams", "keywords", "repeats"].contains(&command) {
            args.insert(2, "--query");
        }
        args.extend(dashed.iter().map(String::as_str));
        let mut lines: Vec<Value> = scratch.run(&args).json().into_iter().map(untimed).collect();
        assert!(!lines.is_empty(), "{args:?}");
        let is_one = matches!(command, "search" | "similar" | "count") && !flags.contains("by=");
        let expected = if is_one { lines.remove(0) } else { lines.into() };
        let key = if command == "similar" { "id" } else { "q" };
        let target = format!("/api/{command}?{key}={}&{}", encoded(query), flags.replace(' ', "&"));
        assert_eq!(untimed(server.get(&target).json()), expected, "{args:?}");
    }
    let same = [
        ("/api/document?id=RIVER-038", vec!["get", "db", "RIVER-038", "--json"]),
        ("/api/stats", vec!["stats", "db", "--json"]),
    ];
    for command in ["search", "count"] {
        let printed = scratch.run(&[command, "db", "--where", "date>2025-03", "--json"]).json();
        let served = server.get(&format!("/api/{command}?where=date%3E2025-03")).json();
        assert_eq!(untimed(served), untimed(printed[0].clone()));
    }
    for (target, args) in same {
        assert_eq!(server.get(target).body, scratch.run(&args).text());
    }
}

#[test]
fn pages_of_a_concordance_join_up() {
    let scratch = sample();
    let server = Server::start(&scratch, &[]);
    let page = |offset: usize| {
        let page = server.get(&format!("/api/grep?q=river&k=6&offset={offset}")).json();
        page.as_array().unwrap().clone()
    };
    let joined: Vec<Value> = (0..7).flat_map(|number| page(6 * number)).collect();
    assert_eq!(joined.len(), 28);
    assert_eq!(Value::from(joined), server.get("/api/grep?q=river").json());
    assert_eq!(server.get("/api/grep?q=aardvark").body, "[]\n");
}

#[test]
fn the_routes_of_the_page_answer() {
    let scratch = sample();
    let server = Server::start(&scratch, &["--timeout", "300"]);
    let part = server.get("/api/excerpt?id=RIVER-038&q=koln&show=date").json();
    let [start, end] =
        [0, 1].map(|at| part["marks"][0]["highlight"][at].as_u64().unwrap() as usize);
    assert_eq!(&part["text"].as_str().unwrap()[start..end], "Köln");
    assert_eq!(part["marks"][0]["start"], server.get("/api/grep?q=koln").json()[0]["start"]);
    assert_eq!(part["fields"]["date"], server.get("/api/document?id=RIVER-038").json()["date"]);

    let map = server.get("/api/blocks?q=%22river+otter%22&cells=10").json();
    let cells = map["occurrences"].as_array().unwrap();
    assert_eq!((cells.len(), cells.iter().map(|cell| cell.as_u64().unwrap()).sum()), (10, 9));
    assert_eq!(server.get("/api/suggest?q=otetr+river").json()[0]["nearest"][0], "otter");
    let about = server.get("/api/about").json();
    assert_eq!((&about["name"], &about["limits"]["seconds"]), (&json!("db"), &json!(300.0)));
    assert!(
        about["fields"].as_array().unwrap().contains(&json!({"name": "title", "searched": true}))
    );
}

#[test]
fn any_text_goes_through_as_json() {
    let (id, text) = ("a/<script> &?#+%é", "a <script> & otter \u{1b}[31m\u{9b}\u{2028} 水獺");
    let scratch = Scratch::indexed(json!({"id": id, "text": text}).to_string());
    let server = Server::start(&scratch, &[]);
    assert_eq!(server.get(&format!("/api/document?id={}", encoded(id))).json()["text"], text);
    let reply = server.get(&format!("/api/search?q={}", encoded("水獺")));
    assert!(!reply.body.contains(['\u{1b}', '\u{9b}']), "a terminal would obey {:?}", reply.body);
    assert_eq!(reply.json()["hits"][0]["id"], id);
    for query in ["- *", "x:(^", "\"open", "(a OR", "\"\"", "", "\0"] {
        for route in ["search", "count", "grep", "next", "terms", "suggest", "blocks"] {
            let reply = server.get(&format!("/api/{route}?q={}", encoded(query)));
            assert!([200, 400].contains(&reply.status), "{route} {query:?}: {}", reply.body);
            reply.with_status(reply.status);
        }
    }
}

#[test]
fn errors_are_json_with_their_status() {
    let scratch = sample();
    let server = Server::start(&scratch, &[]);
    let error = "this quotation mark is never closed, at character 3";
    assert_eq!(
        server.get("/api/count?q=%C3%A9+%22open").with_status(400),
        json!({"query": "é \"open", "error": error, "position": 2})
    );
    let refused = [
        ("/api/grep", 400, "needs ?q="),
        ("/api/search?q=a&q=b", 400, "q is given twice"),
        ("/api/search?q=a&limit=5", 400, "\"limit\" is no parameter"),
        ("/api/search?q=caf%E9", 400, "UTF-8"),
        ("/api/search?q=a&k=-1", 400, "k must be a number from 0 to 1000"),
        ("/api/search?q=a&k=1001", 400, "k must be"),
        ("/api/search?q=a&offset=9991", 400, "offset + k must be at most 10000"),
        ("/api/grep?q=a&offset=18446744073709551615", 400, "offset must be"),
        ("/api/grep?q=a&width=2001", 400, "width must be"),
        ("/api/grep?q=a&sample=5&offset=5", 400, "sample"),
        ("/api/search?q=a&snippets=21", 400, "snippets must be"),
        ("/api/search?q=a&k1=NaN", 400, "k1 must be"),
        ("/api/search?q=a&exact=maybe", 400, "exact must be true"),
        ("/api/search?q=a&exact&stem", 400, "exact and stem cannot"),
        ("/api/search?q=a&stem=klingon", 400, "stem: "),
        ("/api/search?q=a&as=poem", 400, "as must be one of: query, words, phrase"),
        ("/api/search?q=a&in=nowhere", 400, "no searched field"),
        ("/api/search?q=a&where=date", 400, "where: "),
        ("/api/search?q=a&show=nothing", 400, "nothing"),
        // No parameter names a file, as these flags do.
        ("/api/search?q=a&stopwords=input", 400, "no list of stop words"),
        ("/api/search?queries=input", 400, "no parameter"),
        ("/api/blocks?q=a&cells=0", 400, "cells must be"),
        ("/api/excerpt?id=RIVER-001&range=9..1", 400, "the smaller first"),
        ("/api/excerpt?id=RIVER-001&range=0..999999", 400, "range must be"),
        ("/api/document", 400, "needs ?id="),
        ("/api/document?id=RIVER-999", 404, "no document has the id"),
        ("/api/excerpt?id=RIVER-999", 404, "no document has the id"),
        ("/api/nothing", 404, "/api/search"),
        ("/page/../db/manifest", 404, "no such route"),
        (&format!("/api/count?q={}", "a".repeat(8193)), 414, "longer than 8192 bytes"),
    ];
    for (target, status, mention) in refused {
        server.get(target).fails(status, mention);
    }
    server.get("/api/search?q=a&offset=9990&exact=false&stem=0&case_sensitive").json();
    server.get(&format!("/api/count?q={}", "a".repeat(8192))).json();
    for request in ["POST /api/search?q=a", "DELETE /api/document?id=RIVER-001", "PUT /"] {
        let reply = Reply::read(server.send(&format!("{request} HTTP/1.1\r\nHost: localhost")));
        reply.fails(405, "only reads");
        assert_eq!(reply.header("allow"), "GET,HEAD");
    }
}

#[test]
fn an_answer_past_the_limit_is_refused_and_its_document_is_read_in_parts() {
    let text = format!("{} ", "o".repeat(999)).repeat(17_000) + "otter";
    let scratch = Scratch::of_texts(&[&text]);
    let server = Server::start(&scratch, &["--timeout", "300"]);
    server.get("/api/document?id=A").fails(422, "/api/excerpt");
    server.get("/api/grep?q=oo*&k=1000&show=text").fails(422, "larger than 16 MiB");
    let first = server.get("/api/excerpt?id=A&q=otter").json();
    assert_eq!((&first["marks"], &first["next"]), (&json!([]), &json!(17_000_000)));
    let last = server.get("/api/excerpt?id=A&q=otter&range=17000000..").json();
    assert!(last["end"].is_null() && last["text"].as_str().unwrap().ends_with("oo otter"));
}

#[test]
fn other_sites_are_refused() {
    let scratch = sample();
    let server = Server::start(&scratch, &["--allow-host", "text.example"]);
    let ask = |target: &str, headers: &str| {
        Reply::read(server.send(&format!("GET {target} HTTP/1.1\r\n{headers}")))
    };
    for target in ["/", "/page/app.js", "/api/stats"] {
        ask(target, "Host: other.example:8080").fails(403, "--allow-host");
        ask(target, "Host: localhost\r\nHost: other.example").fails(403, "--allow-host");
        for host in ["localhost:9", "[::1]:8080", "text.example"] {
            assert_eq!(ask(target, &format!("Host: {host}")).status, 200, "{host}");
        }
    }
    let from_elsewhere = "Host: localhost\r\nSec-Fetch-Site: cross-site";
    ask("/api/count?q=otter", from_elsewhere).fails(403, "other sites");
    assert_eq!(ask("/?q=otter", from_elsewhere).status, 200, "a link to the page must work");
    for target in ["/", "/api/stats", "/api/count", "/nothing"] {
        let reply = server.get(target);
        assert!(reply.header("content-security-policy").starts_with("default-src 'none'; "));
        assert_eq!(reply.header("x-content-type-options"), "nosniff");
    }
}

#[test]
fn a_table_as_csv_is_whole_and_that_of_the_command_line() {
    let scratch = sample();
    let server = Server::start(&scratch, &[]);
    let cases = [
        ("search?q=the&show=date", "search db the --show date -k99"),
        ("similar?id=RIVER-001&no-snippets", "similar db RIVER-001 --no-snippets -k99"),
        ("count?q=otter&by=date:year,id", "count db otter --by date:year,id"),
        ("grep?q=the&sort=L1&show=title", "grep db the --sort L1 --show title"),
        ("grep?q=ott*&tally", "grep db ott* --tally"),
        ("next?q=the", "next db the"),
        ("terms?q=*", "terms db *"),
        ("ngrams?n=3", "ngrams db -n 3"),
    ];
    for (target, command) in cases {
        let printed = scratch.run(&Vec::from_iter(command.split(' ').chain(["--csv"]))).text();
        assert_eq!(server.get(&format!("/api/{target}&csv")).body, printed, "{target}");
        assert_eq!(server.get(&format!("/api/{target}&csv&k=3")).status, 400, "{target}");
    }
}

#[test]
fn groups_can_be_ranked_and_neighbours_made_into_phrases() {
    let scratch = sample();
    let server = Server::start(&scratch, &[]);
    let groups = server.get("/api/count?q=otter&by=id&order=occurrences").json();
    let counts = Vec::from_iter(
        groups.as_array().unwrap().iter().map(|it| it["occurrences"].as_u64().unwrap()),
    );
    assert!(
        counts.len() == 6 && counts.iter().rev().is_sorted() && counts.iter().sum::<u64>() == 16
    );
    for mode in ["stem", "exact", "all"] {
        let longer = server.get(&format!("/api/next?q=river&longer&{mode}")).json();
        assert_eq!(longer[0]["query"], "\"river otter\"");
        for row in longer.as_array().unwrap() {
            let count = server
                .get(&format!("/api/count?q={}&{mode}", encoded(row["query"].as_str().unwrap())));
            assert_eq!(count.json()["occurrences"], row["count"], "{row} under {mode}");
        }
    }
    let profile = server.get("/api/profile").json();
    assert!(
        profile["title"] == "title"
            && profile["dates"][0] == "date"
            && profile["pairs"][0] == "river otter"
    );
}
