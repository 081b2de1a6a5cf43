//! `--metadata` joins a table on id.

use serde_json::json;

use super::making::try_read;
use crate::support::{Scratch, record};

#[test]
fn a_table_in_any_format_gives_stored_fields_and_reports_what_did_not_match() {
    for table in [
        "id,year,by\na,1987,ann\nx,1990,cy\nb,,ann\nb,,bo\n",
        "\u{feff}Years\r\n\r\nfile;year;by\r\n a ;1987;ann\r\nx;1990;cy\r\nb;;ann\r\nb;;bo\r\n",
        "{\"year\":\"1987\",\"by\":\"ann\",\"docno\":\"a\"}\n{\"docno\":\"x\"}\n{\"docno\":\"b\",\"by\":[\"ann\",\"bo\"]}",
    ] {
        let scratch = Scratch::new();
        scratch.write("in/news", ["a", "b", "c"].map(|id| record(id, "otter")).concat());
        scratch.write("in/table", table);
        let report = scratch.run(&["index", "db", "in", "--metadata", "in/table"]).ok().stderr;
        for part in [
            "metadata to 2 documents",
            "no row for 1 document: \"c\"",
            "matched no document: \"x\"",
        ] {
            assert!(report.contains(part), "{report}");
        }
        let found = scratch.run(&["get", "db", "a", "b", "c", "--json"]).json();
        let fields: Vec<_> =
            found.iter().map(|document| json!([document["year"], document["by"]])).collect();
        assert_eq!(
            fields,
            [json!(["1987", "ann"]), json!([null, ["ann", "bo"]]), json!([null, null])]
        );
        assert_eq!(scratch.run(&["get", "db", "a"]).text(), record("a", "otter").trim_end());
        assert_eq!(scratch.hits(&["ann"]), "");
    }
}

#[test]
fn a_file_matches_by_its_name_and_its_own_fields_stay() {
    let scratch = Scratch::new();
    for name in ["a.txt", "a"] {
        let table = scratch.write("table", format!("name,text\n{name},mink\n"));
        let reading = try_read("a.txt", "otter", |input| input.metadata(table)).unwrap();
        assert_eq!(
            reading.json(),
            [json!({"id": "a.txt", "text": "otter", "metadata:text": "mink"})]
        );
    }
}

#[test]
fn add_takes_a_table_and_sync_follows_it() {
    let scratch = Scratch::indexed(record("a", "otter"));
    let years = || {
        scratch
            .run(&["get", "db", "a", "b", "--json"])
            .json()
            .iter()
            .map(|found| found["year"].clone())
            .collect::<Vec<_>>()
    };
    scratch.write("more", record("b", "otter"));
    scratch.write("years.csv", "id,year\na,1\nb,2\n");
    scratch.run(&["add", "db", "more", "--metadata", "years.csv"]).ok();
    assert_eq!(years(), [json!(null), json!("2")]);
    scratch.write("years.csv", "id,year\na,1\nb,30\nc,4\n");
    scratch.run(&["sync", "db"]).ok();
    assert_eq!(years(), [json!(null), json!("30")]);
    scratch.write("other.csv", "id,year\na,5\nb,6\nc,7\n");
    let report = scratch.run(&["sync", "db", "--metadata", "other.csv"]).ok().stderr;
    assert!(report.contains("1 id in the metadata matched no document: \"c\""), "{report}");
    assert_eq!(years(), [json!("5"), json!("6")]);
    assert!(scratch.run(&["sync", "db"]).ok().stderr.contains("Added 0 documents"));
}

#[test]
fn a_bad_table_stops_the_build() {
    let scratch = Scratch::new();
    scratch.write("input", record("a", "otter"));
    for (table, cause) in
        [("id,year\na,1,2\n", "table, line 2"), ("id\na\n", "no table of metadata")]
    {
        scratch.write("table", table);
        scratch.run(&["index", "db", "input", "--metadata", "table"]).fails(&[cause]);
    }
    scratch.run(&["index", "db", "input", "--metadata", "nowhere"]).fails(&["nowhere"]);
}
