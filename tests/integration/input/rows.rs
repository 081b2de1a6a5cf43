//! JSON, tables, Parquet and lines.

use densetext::{Document, Error, Format, Input};
use serde_json::json;

use super::making::{read, refused, try_read};
use crate::support::Scratch;

#[test]
fn a_stray_byte_in_tsv_is_searched_and_kept() {
    let scratch = Scratch::indexed(b"1\tcaf\xE9 open");
    assert_eq!(scratch.hits(&["café"]), "1");
    assert_eq!(scratch.run(&["get", "db", "1"]).ok().stdout, b"caf\xE9 open");
    assert_eq!(
        scratch.run(&["get", "db", "1", "--json"]).json(),
        [json!({"id": "1", "text": "café open"})]
    );
}

#[test]
fn quotes_are_text_or_not_as_the_file_uses_them() {
    for (content, expected) in [
        (
            "1\t\"Open, he said\n2\tand \"so\" on\"\n3\t\"all\"\n",
            &["1=\"Open, he said", "2=and \"so\" on\"", "3=\"all\""][..],
        ),
        ("id\ttext\ttitle\n1\t\"say \"\"a\"\"\"\tT\n2\t\"b\"\tU\n", &["1=say \"a\"\nT", "2=b\nU"]),
        ("id,text\n1,\"say \\\"a\\\", b\"\n2,c\n", &["1=say \"a\", b", "2=c"]),
        ("id, text\n1, \"a, b\"\n2,5\" nails\n", &["1=a, b", "2=5\" nails"]),
        ("1\ta\tb\n2\tc\n3\td\n", &["1=a\tb", "2=c", "3=d"]),
    ] {
        assert_eq!(read("t", content).texts(), expected, "{content}");
    }
    let late = (0..200).map(|id| format!("{id}\tx\n")).collect::<String>()
        + "a\t\"b\nc\td\"\ne\t\"f\n\"\"g\"\"\"\n";
    assert_eq!(read("t", late).texts()[200..], ["a=\"b", "c=d\"", "e=f\n\"g\""]);
}

#[test]
fn columns_without_usual_names_are_told_apart_by_what_they_hold() {
    let reviews = read("t", "Who,Stars,Review\nann,5,A fine otter\nbo,1,No otter at all\n");
    assert_eq!(reviews.texts(), ["t:1=ann\nA fine otter", "t:2=bo\nNo otter at all"]);
    assert_eq!(reviews.json()[0]["Stars"], "5");
    let films = read("t.csv", ",title,by,plot\n0,Otter,Ann Lee,An otter goes to sea\n");
    assert_eq!(films.texts(), ["t.csv:1=Otter\nAn otter goes to sea"]);
    let labelled = read("t.tsv", "ham\tAn otter\nspam\tBuy an otter\n".repeat(6));
    assert_eq!(labelled.texts()[11], "t.tsv:12=spam\nBuy an otter");
    assert_eq!(
        read("t.csv", "text\nan otter, wet\nmink\n").texts(),
        ["t.csv:1=an otter, wet", "t.csv:2=mink"]
    );
}

#[test]
fn a_doubtful_header_is_reported_and_flags_settle_it() {
    let content = "ann,otter\nbo,mink\n";
    assert!(read("t.csv", content).has_note("--no-header"));
    let told = try_read("t.csv", content, |input| input.header(false)).unwrap();
    assert_eq!(
        (told.texts(), told.notes),
        (vec!["ann=otter".to_owned(), "bo=mink".to_owned()], vec![])
    );
    let told = try_read("t", "key:1990\na:otter\n", |input| {
        input.separator(':').header(true).id_field("key")
    });
    assert_eq!(told.unwrap().json(), [json!({"id": "a", "key": "a", "1990": "otter"})]);
}

#[test]
fn prose_is_no_table() {
    for prose in [
        "Hello, world\nGoodbye, moon\n",
        "Otters,herons",
        "\tIndented text\n\tand more\n",
        "Title\n\nThe text, of a letter; with 1,000 words.\n",
        "| id | text |\n|---|---|\n| 1 | a |\n",
        "[ ] buy milk\n",
        "<ann> hello\n<bo> hello\n",
        "From here on, at 10:30,\nall is well\n",
    ] {
        assert_eq!(read("t", prose).texts(), [format!("t={prose}")]);
    }
}

#[test]
fn a_broken_row_is_an_error_with_its_line_and_harms_no_other() {
    for (bad, cause) in [
        ("2,\"open,x", "quote"),
        ("2,a,b,c", "4 cells"),
        ("stray", "1 cell"),
        (",a,b", "id is empty"),
    ] {
        let content = format!("id,text,by\n1,\"a\nb\",x\n{bad}\n3,\"c\",y\n");
        refused("t.csv", &content, &["line 4", cause]);
        assert_eq!(
            try_read("t.csv", content, |input| input.skip_bad(true)).unwrap().texts(),
            ["1=a\nb", "3=c"]
        );
    }
    for bad in [
        r#"{"id":2,"text":"a"#,
        r#"{"id":2,"#,
        r#"{"id":2,"a":[1,"#,
        r#"{"id":2,"a":"#,
        "{",
        "stray",
    ] {
        let content = format!(
            "{{\"id\":1,\"text\":\"a\"}}\n{bad}\n{{\"id\":3,\"text\":\"c\"}}\n{{\"id\":4}}"
        );
        refused("t", &content, &["line 2"]);
        assert_eq!(
            try_read("t", content, |input| input.skip_bad(true)).unwrap().texts(),
            ["1=a", "3=c", "4="],
            "{bad}"
        );
    }
}

#[test]
fn strings_in_arrays_and_objects_are_searched_and_come_back_as_they_were() {
    let rows = [
        json!({"id": "a", "text": ["big red", "fox den"], "tags": ["mink"]}),
        json!({"id": "b", "text": ["otter"]}),
        json!({"id": "c", "text": []}),
        json!({"id": "d", "messages": [{"role": "mink", "content": "red fox"}], "title": "otter"}),
        json!({"id": "e", "text": [["otter", 1], null]}),
    ];
    let scratch = Scratch::indexed(rows.iter().map(|row| format!("{row}\n")).collect::<String>());
    for _ in 0..2 {
        assert_eq!(
            ["otter", "den", "\"red fox\"", "mink"].map(|query| scratch.hits(&[query])),
            ["b d e", "a", "d", ""]
        );
        assert_eq!(scratch.run(&["get", "db", "a", "b", "c", "d", "e", "--json"]).json(), rows);
        assert_eq!(scratch.run(&["export", "db"]).json(), rows);
        scratch.run(&["compact", "db"]).ok();
    }
}

#[test]
fn a_list_of_strings_and_an_object_keyed_by_id_are_records() {
    assert_eq!(read("t.json", "[\"otter\",\n\"a]\"]").texts(), ["t.json:1=otter", "t.json:2=a]"]);
    assert_eq!(read("t.jsonl", "\"otter\"\n\"\"").texts(), ["t.jsonl:1=otter", "t.jsonl:2="]);
    refused("t.jsonl", "\"otter\"\n\"open\n", &["line 2"]);
    let keyed =
        read("t", "{\"a\": {\n\"text\": \"otter\"}, \"b\": {\"id\": 7, \"text\": \"mink\"}}");
    assert_eq!(
        keyed.json(),
        [json!({"id": "a", "text": "otter"}), json!({"key": "b", "id": 7, "text": "mink"})]
    );
    let strings = |count| {
        let members = (0..count).map(|id| (format!("d{id}"), json!("otter")));
        read("t", serde_json::Value::from_iter(members).to_string()).texts()
    };
    assert_eq!(strings(2), ["t:1=otter\notter"]);
    assert_eq!((strings(101).len(), strings(101)[0].as_str()), (101, "d0=otter"));
}

#[test]
fn an_odd_first_row_does_not_cost_a_table_its_ids_or_that_row() {
    let rows = "1\triver otter\n2\tsea otter\n";
    for title in ["A report\t\n\t\n", "# Exported: 2018\n# By ann\n"] {
        let reading = read("t.tsv", format!("{title}{rows}"));
        assert_eq!(reading.texts(), ["1=river otter", "2=sea otter"]);
        assert!(reading.has_note("above the first record"));
    }
    let reading = read("t.tsv", format!("x\tan otter by the weir\n{rows}"));
    assert!(reading.documents.len() == 3 && reading.has_note("--header"));
    refused("t.tsv", format!("{rows}\tmink\n"), &["line 3", "id is empty"]);
    refused("t.tsv", format!("0 a mink\n{rows}"), &["line 1", "1 cell"]);
}

#[test]
fn json_may_be_nested_a_hundred_deep() {
    let nested = |depth| format!("{{\"a\":{}{}}}", "[".repeat(depth), "]".repeat(depth));
    assert_eq!(read("t", nested(100)).documents.len(), 1);
    for depth in [101, 1_000_000] {
        refused("t", nested(depth), &["line 1", "more than 100 deep"]);
    }
}

#[test]
fn each_line_can_be_a_document() {
    for content in ["a, b\n\n{\"c\"\n", "a, b\r\n \r\n{\"c\"", "a, b\r{\"c\"\r"] {
        let reading = try_read("t", content, |input| input.format(Format::Lines)).unwrap();
        assert_eq!(reading.texts(), ["t:1=a, b", "t:2={\"c\""]);
    }
}

#[cfg(feature = "parquet")]
#[test]
fn parquet_keeps_each_type_and_refuses_damage() {
    use super::making::fixture;

    let reading = read("t", fixture("types.parquet"));
    assert_eq!(reading.texts(), ["7=river otter", "8="]);
    let first = r#"{"id":7,"messages":[{"role":"user","content":"river otter"}],"tags":["a","b"],"score":0.5,"good":true,"day":"1987-02-26","seen":"1987-02-26T15:01:01Z","price":-1.50,"blob":[255,0],"counts":{"x":1}}"#;
    assert_eq!(reading.documents[0].to_json(), first);
    assert_eq!(reading.json()[1]["score"], json!(null));
    refused("t", &fixture("snappy.parquet")[..900], &["Parquet data", "cut short"]);
    refused("t", fixture("brotli.parquet"), &["Brotli", "snappy"]);
}

#[cfg(feature = "parquet")]
#[test]
fn parquet_that_makes_its_decoder_panic_gives_an_error_and_prints_no_panic() {
    let (sound, mut random) =
        (super::making::fixture("types.parquet"), fastrand::Rng::with_seed(3));
    let mut damaged = (0..2000).map(|_| {
        let mut file = sound.clone();
        file[random.usize(5..sound.len())] ^= 1 << random.u8(..4);
        file
    });
    let mention = "a type that is not read";
    let panics = |file: &Vec<u8>| {
        try_read("t", file, |input| input).is_err_and(|error| error.to_string().contains(mention))
    };
    let scratch = Scratch::new();
    scratch.write("t", damaged.find(panics).expect("no damage makes the decoder panic"));
    // Every run is checked for the text of a panic.
    scratch.run(&["index", "db", "t"]).fails(&["damaged", mention]);
}

#[test]
fn the_first_error_of_a_visitor_ends_the_reading() {
    let (scratch, mut ids) = (Scratch::new(), Vec::new());
    let input = Input::new([scratch.write("t.csv", "id,text\n1,a\n2,b\n3,c\n4,\"d\n")]);
    let visit = |document: &Document| {
        ids.push(document.id().to_owned());
        if document.id() == "2" { Err(Error::Stopped) } else { Ok(()) }
    };
    assert!(matches!(input.read(visit, |_| {}), Err(Error::Stopped)));
    assert_eq!(ids, ["1", "2"]);
}
