//! Choosing documents on the command line: with no query, by comparisons, and to sort, export,
//! delete or drop.

use serde_json::{Value, json};

use crate::support::{Scratch, files};

const NEWS: &str = r#"{"id":"a","text":"an otter","date":"1987-02-26","places":["uk","japan"],"price":15}
{"id":"b","text":"otter and otter","date":"26-MAR-1987","places":["uk"],"price":9.5}
{"id":"c","text":"a mink","date":"1987-04-01","places":["japan"],"price":100}
{"id":"d","text":"no otter here","places":[]}
"#;

/// The ids that `search` prints, in their order.
#[track_caller]
fn order(scratch: &Scratch, flags: &[&str]) -> String {
    let result = scratch.run(&[&["search", "db", "--json"], flags].concat()).json().remove(0);
    result["hits"].as_array().unwrap().iter().map(|hit| hit["id"].as_str().unwrap()).collect()
}

fn of_values(field: &str, values: &[Value]) -> Scratch {
    let line =
        |(id, value): (char, _)| format!("{}\n", json!({"id": id, "text": "otter", field: value}));
    Scratch::indexed(String::from_iter(('A'..).zip(values).map(line)))
}

#[test]
fn documents_are_listed_counted_and_sorted_with_no_query() {
    let scratch = Scratch::indexed(NEWS);
    assert_eq!(order(&scratch, &[]), "abcd");
    assert_eq!(order(&scratch, &["--where", "places=japan"]), "ac");
    assert_eq!(order(&scratch, &["--where", "date>1987-03"]), "c");
    assert_eq!(order(&scratch, &["--sort", "date:desc"]), "cbad");
    assert_eq!(order(&scratch, &["--sort", "price"]), "bacd");
    assert_eq!(order(&scratch, &["otter", "--sort", "places:desc"]), "bad");
    assert_eq!(scratch.run(&["count", "db", "--where", "price<=15"]).text(), "2 documents\n");
    let page = scratch
        .run(&["search", "db", "otter", "-k1", "--total", "--facet", "places", "--json"])
        .json();
    let places = json!([{"value": "uk", "documents": 2}, {"value": "japan", "documents": 1}]);
    assert_eq!((&page[0]["total"], &page[0]["facets"]), (&json!(3), &json!({"places": places})));
    let cells = scratch.run(&["count", "db", "--by", "date:decade,price:50", "--json"]).json();
    let cells =
        Value::from_iter(cells.iter().map(|cell| json!([cell["group"], cell["documents"]])));
    assert_eq!(cells, json!([[["1980", "0"], 2], [["1980", "100"], 1], [[null, null], 1]]));
    assert!(
        scratch
            .run(&["stats", "db"])
            .text()
            .contains("date (date), places (label), price (number)")
    );
}

#[test]
fn a_mistake_gets_the_right_form() {
    let scratch = Scratch::indexed(NEWS);
    for (flags, mention) in [
        (&["search", "db", "--sort", "dat"][..], "there are: id, text, date"),
        (&["search", "db", "--sort", "-date"], "FIELD:desc"),
        (&["search", "db", "--facet", "date:week"], ":month"),
        (&["search", "db", "--total", "--csv"], "--json"),
        (&["search", "db", "--stem"], "no query"),
        (&["count", "db", "--where", "price>"], "'year>1990'"),
        (&["count", "db", "--where", "1<price<20"], "year=1980..1990"),
        (&["count", "db", "--by", "date,places,price"], "one field or two"),
        (&["count", "db", "--dates", "day-first,month-first"], "not both"),
        (&["grep", "db"], "QUERY"),
        (&["delete", "db"], "ID"),
        (&["delete", "db", "a", "--where", "price>1"], "cannot be used with"),
        (&["delete", "db", "--where", "prize!=1"], "no field is named"),
        (&["export", "db", "--show", "date", "--text"], "cannot be used with"),
    ] {
        scratch.run(flags).fails(&[mention]);
    }
    assert_eq!(scratch.open().len(), 4);
}

#[test]
fn a_filter_that_is_misread_says_what_to_write() {
    let count = |scratch: &Scratch, flags: &[&str]| {
        let outcome = scratch.run(&[&["count", "db", "--json"], flags].concat());
        (outcome.stderr.clone(), outcome.json()[0]["documents"].as_u64().unwrap())
    };
    let scratch = of_values("date", &[json!("19870226"), json!(541350069), json!("1987-02-26")]);
    let (warning, found) = count(&scratch, &["--where", "date=1987"]);
    assert!(found == 1 && warning.contains("date:year=1987"), "{warning}");
    assert_eq!(count(&scratch, &["--where", "date:year=1987"]), (String::new(), 3));
    let (warning, found) = count(&scratch, &["--where", "date=>1987-02"]);
    assert!(found == 0 && warning.contains("date>=1987-02"), "{warning}");

    let scratch =
        of_values("at", &[json!("2024-03-01T08:00:00-08:00"), json!("2024-03-01T13:00:00Z")]);
    let range = ["--where", "at=2024-03-01T12:00:00Z.."];
    assert_eq!(
        (order(&scratch, &range), order(&scratch, &["--sort", "at"])),
        ("B".into(), "AB".into())
    );
    assert_eq!(
        order(&scratch, &[&range[..], &["--sort", "at", "--dates", "instants"]].concat()),
        "BA"
    );

    let scratch = of_values("tenant", &[json!("007"), json!("7"), json!("0*")]);
    assert_eq!(order(&scratch, &["--where", "tenant=007"]), "AB");
    assert_eq!(order(&scratch, &["--where-exact", "tenant=007"]), "A");
    assert_eq!(order(&scratch, &["--where-exact", "tenant!=0*"]), "AB");
}

#[test]
fn years_sort_among_dates_and_a_whole_name_wins() {
    let scratch =
        of_values("date", &[json!(1988), json!("1987-06"), json!("19860101"), json!(1987)]);
    assert_eq!(order(&scratch, &["--sort", "date"]), "CDBA");
    let scratch = Scratch::indexed(
        r#"{"id":"a","text":"x","n":1,"n:desc":1,"n:10":"p","n,m":2,"m":{"dc:year":5}}
{"id":"b","text":"x","n":2,"n:desc":2,"n:10":"q","n,m":1,"m":{"dc:year":6}}"#,
    );
    assert_eq!(order(&scratch, &["--sort", "n:desc"]), "ab");
    assert_eq!(order(&scratch, &["--sort", "n:desc:desc"]), "ba");
    assert_eq!(order(&scratch, &["--sort", "n,m,n"]), "ba");
    assert_eq!(order(&scratch, &["--where", "n:10=q"]), "b");
    assert_eq!(order(&scratch, &["--where", "m.dc:year=5"]), "a");
    assert_eq!(scratch.run(&["count", "db", "--by", "n,m", "--json"]).json()[0]["group"], "1");
}

#[test]
fn a_part_of_the_collection_is_exported_and_deleted() {
    let scratch = Scratch::indexed(NEWS);
    let choice = ["db", "--query", "otter", "--where", "places=uk"];
    let run = |command: &str, flags: &[&str]| {
        scratch.run(&[&[command], &choice[..], flags].concat()).text()
    };
    assert_eq!(run("export", &[]), String::from_iter(NEWS.split_inclusive('\n').take(2)));
    assert_eq!(
        run("export", &["--show", "price"]),
        "{\"id\":\"a\",\"price\":15}\n{\"id\":\"b\",\"price\":9.5}\n"
    );
    let before = files(&scratch.path("db"));
    assert_eq!(run("delete", &["--dry-run"]), "a\nb\n");
    assert_eq!(scratch.run(&["delete", "db", "c", "--dry-run"]).text(), "c\n");
    assert!(files(&scratch.path("db")) == before);
    run("delete", &[]);
    assert_eq!(order(&scratch, &[]), "cd");
    // As for an id that was named, reading its file again does not bring a document back.
    scratch.write("input", NEWS);
    scratch.run(&["sync", "db"]).ok();
    assert_eq!(order(&scratch, &[]), "cd");
}

#[test]
fn a_slip_in_a_filter_deletes_nothing() {
    let scratch = Scratch::indexed(NEWS);
    for (filter, advice) in [
        ("places.nmae!=uk", "spares no document"),
        ("places!==uk", "spares no document"),
        ("places!=", "spares no document"),
        ("date!=1987-13", "spares no document"),
        ("date<yesterday", "'date<1987-02-26'"),
        ("date>87", "'date>1987-02-26'"),
        ("price<1O", "'price<10'"),
        ("date:month>3", "1987-03"),
        ("date:month!=March", "1987-03"),
    ] {
        scratch.run(&["delete", "db", "--where", filter]).fails(&[advice]);
        scratch.run(&["delete", "db", "--where", filter, "--dry-run"]).fails(&[advice]);
    }
    scratch.run(&["delete", "db", "a", "--dates", "instants"]).fails(&["--dates"]);
    scratch.run(&["count", "db", "--where-exact", "price>=9"]).fails(&["FIELD=TEXT"]);
    assert_eq!(order(&scratch, &[]), "abcd");
    for (filter, ids) in [("date:month=*-03", "b"), ("price<10", "b"), ("places<k", "ac")] {
        assert_eq!(order(&scratch, &["--where", filter]), ids);
    }
    scratch.run(&["delete", "db", "--where", "places!=uk"]).ok();
    assert_eq!(order(&scratch, &[]), "ab");
}

#[test]
fn a_dropped_field_leaves_no_byte() {
    for (input, drop, rest) in [
        (
            r#"{"id":"a","title":"secret","text":"otter","key":"secret","m":[{"a":1.50,"B":"secret"}]}"#,
            "title,KEY,m.b",
            r#"{"id":"a","text":"otter","m":[{"a":1.50}]}"#,
        ),
        (
            "<DOC by=\"secret\" n=1><DOCNO>a</DOCNO><BY>secret</BY>otter<M><X>secret</X><YZ>2</YZ></M><END>secret</END></DOC>",
            "by,@by,m.x,end",
            "<DOC n=1><DOCNO>a</DOCNO>otter<M><YZ>2</YZ></M></DOC>",
        ),
    ] {
        let scratch = Scratch::new();
        scratch.write("input", input);
        let said =
            scratch.run(&["index", "db", "input", "--drop", &format!("{drop},typo")]).ok().stderr;
        assert_eq!(Vec::from_iter(said.matches("to drop")).len(), 1, "{said}");
        assert_eq!(scratch.run(&["export", "db"]).text(), format!("{rest}\n"));
        assert_eq!(scratch.hits(&["otter"]), "a");
        scratch.run(&["verify", "db"]).ok();
        scratch.pipe(input.as_bytes(), &["add", "db", "-", "--replace"]).ok();
        assert_eq!(scratch.run(&["export", "db"]).text(), format!("{rest}\n"));
        let id = if input.starts_with('{') { "id" } else { "docno" };
        scratch.run(&["index", "other", "input", "--drop", id]).fails(&["line 1", "holds the id"]);
    }
}
