//! Collections as their makers write them, and the warnings for guesses and for idle flags.

use std::io::Write;

use densetext::Input;
use serde_json::json;

use super::making::{Reading, bzip2, gzip, read, refused, tar, try_read, warc, xz, zstd};
use super::markup::{finds, indexed};
use crate::later_formats::edit_sources;
use crate::support::Scratch;

const PROSE: &str =
    "An otter swam up the river at dusk, past the weir and the mill, to the old holt.";

#[test]
fn prose_beside_a_title_or_an_abstract_is_searched() {
    let post = |key: &str, text: &str| {
        format!("{}\n", json!({"title": "Seen", key: text, "author": "ann"}))
    };
    for key in ["selftext", "story"] {
        let posts = post(key, "[deleted]").repeat(60)
            + &post(key, "").repeat(30)
            + &post(key, &PROSE.repeat(2));
        assert!(read("t", posts).documents[90].text().contains("otter"));
    }
    let late = post("selftext", "").repeat(150) + &post("selftext", "otter");
    assert_eq!(read("t", late).documents[150].text(), "otter\nSeen");
    for body in [json!("mink"), json!([{"text": "mink", "section": "one"}])] {
        assert_eq!(
            read("t", json!({"abstract": "otter", "body_text": body}).to_string()).texts(),
            ["t:1=otter\nmink"]
        );
    }
}

#[test]
fn much_prose_that_is_only_stored_gets_a_warning_with_the_flag() {
    let row = json!({"text": "otter", "notes": PROSE}).to_string();
    assert!(read("t", &row).has_note("--fields notes,text"));
    let nested = json!({"contents": [{"content": "hi"}, {"caption": PROSE}]}).to_string();
    assert!(read("t", nested).has_note("--fields contents.caption,contents.content"));
    assert!(try_read("t", &row, |input| input.fields(["text"])).unwrap().notes.is_empty());
    assert!(
        read("t", json!({"text": PROSE.repeat(3), "notes": PROSE}).to_string()).notes.is_empty()
    );
}

#[test]
fn values_can_be_html_and_nested_keys_can_be_chosen() {
    let row = r#"{"id":1,"meta":{"key":"k"},"contents":[{"content":"A <a href=\"x\">river</a> otter"},{"fullcaption":"heron"}]}"#;
    assert!(read("t", row).has_note("--markup"));
    let scratch = indexed("t", row, &["--markup"]);
    finds(&scratch, &["\"river otter\""], &["href", "heron"]);
    assert_eq!(scratch.run(&["export", "db"]).text().trim(), row);
    assert_eq!(scratch.run(&["get", "db", "1", "--text"]).text(), "A river otter");
    scratch.pipe(b"id,text\n2,<p>one</p><p>two&amp;</p>", &["add", "db", "-"]).ok();
    finds(&scratch, &["=\"one two&\""], &["amp"]);

    let flags = ["--fields", "contents.fullcaption", "--id-field", "meta.key"];
    assert!(
        !scratch
            .run(&[&["index", "db", "t", "--force"], &flags[..]].concat())
            .ok()
            .stderr
            .contains("warning")
    );
    assert_eq!([scratch.hits(&["heron"]), scratch.hits(&["otter"])], ["k", ""]);
    assert_eq!(scratch.run(&["export", "db"]).text().trim(), row);
}

#[test]
fn a_saved_hugging_face_data_set_is_refused_by_name() {
    let (scratch, arrow) = (Scratch::new(), &b"\xFF\xFF\xFF\xFF\x10\x01\0\0"[..]);
    let files = [
        ("d/data.arrow", arrow),
        ("d/state.json", br#"{"_data_files": [{"filename": "data.arrow"}], "_split": "a"}"#),
    ];
    files.iter().for_each(|(name, content)| _ = scratch.write(name, content));
    scratch.run(&["index", "db", "d"]).fails(&["data.arrow", "to_parquet"]);
    let packed = read("d.tar", tar(&files));
    assert!(packed.documents.is_empty() && packed.has_note("Arrow file"));
}

#[test]
fn a_folder_whose_bytes_go_mostly_unread_gets_a_warning() {
    let scratch = Scratch::new();
    scratch.write("d/about.json", r#"{"text": "otter"}"#);
    scratch.write("d/data.bin", [0; 5000]);
    assert!(
        Reading::of(&Input::new([scratch.path("d")]))
            .unwrap()
            .has_note("most of the input's bytes")
    );
}

#[test]
fn a_flag_that_had_no_effect_gets_a_warning() {
    let scratch = Scratch::new();
    scratch.write("d/all.trec", "\u{feff}<DOC><DOCNO>a</DOCNO></DOC>");
    scratch.write("e/a.csv", b"name,text\nx,caf\xE9\ny,b\n");
    scratch.write("e/old.bak", "x");
    for (flag, idle, used) in [
        (&["--id-from-name"][..], "d", "e"),
        (&["--header"], "d", "e"),
        (&["--no-header"], "d", "e"),
        (&["--markup"], "d", "e"),
        (&["--encoding", "latin1"], "d", "e"),
        (&["--exclude", "*.bak"], "d", "e"),
        (&["--include", "*.csv"], "e/a.csv", "e"),
    ] {
        let warns = |input| {
            let report =
                scratch.run(&[&["index", "db", input, "--force"], flag].concat()).ok().stderr;
            report.contains(&format!("{} had no effect", flag[0]))
        };
        assert!(warns(idle) && !warns(used), "{flag:?}");
    }
}

#[test]
fn json_of_python_mongodb_and_pandas_is_read() {
    let odd = read("t", r#"{"s":NaN,"v":[-Infinity, {"a":Infinity},"NaN"],"text":"a"}"#).json();
    assert_eq!(
        odd,
        [
            json!({"id": "t:1", "s": null, "v": ["-Infinity", {"a": "Infinity"}, "NaN"], "text": "a"})
        ]
    );
    refused("t", "{\"text\":\"a\",\"s\":[NaN 1]}", &["line 1"]);
    assert_eq!(read("t", r#"{"_id":{"$oid":"5f"},"text":"a"}"#).texts(), ["5f=a"]);
    for table in [
        r#"{"text":{"0":"otter","1":"mink"},"n":{"0":3,"1":null}}"#,
        r#"{"columns":["text","n"],"index":[0,1],"data":[["otter",3],["mink",null]]}"#,
    ] {
        let rows = [
            json!({"id": "t:1", "index": 0, "text": "otter", "n": 3}),
            json!({"id": "t:2", "index": 1, "text": "mink", "n": null}),
        ];
        assert_eq!(read("t", table).json(), rows);
    }
    assert_eq!(
        read("t", r#"{"text":{"d1":"otter","d2":"mink"}}"#).texts(),
        ["d1=otter", "d2=mink"]
    );
    assert_eq!(read("t", r#"{"text":{"en":"otter","es":"nutria"}}"#).documents.len(), 1);
}

#[test]
fn a_way_of_quoting_that_first_shows_in_a_late_row_is_read_as_in_an_early_one() {
    for (name, row, text) in [
        ("t.csv", "x0,\"say \\\"hi\\\", then\",1", "say \"hi\", then"),
        ("t.csv", "x0,\"say \"\"hi\"\", then\",1", "say \"hi\", then"),
        ("t.tsv", "x0\t\"one\ntwo\"\t1", "one\ntwo"),
        ("t.tsv", "x0\t\"one\tcell\nand its\trest\"\t1", "one\tcell\nand its\trest"),
    ] {
        for before in [1, 150] {
            let plain = String::from_iter((0..before).map(|it| format!("d{it},\"a\",1\n")));
            let head = format!("id,text,n\n{plain}");
            let head =
                if name == "t.tsv" { head.replace(',', "\t").replace('"', "") } else { head };
            let texts = read(name, format!("{head}{row}\n")).texts();
            assert_eq!(texts[before..], [format!("x0={text}")], "{row} after {before}");
        }
    }
}

#[test]
fn stray_quotes_in_the_first_rows_of_a_tsv_file_join_no_rows() {
    let texts = read("t.tsv", "id\ttext\n1\t\"Otters\n2\tswim\n3\t5\"\n4\tx\n").texts();
    assert_eq!(texts, ["1=\"Otters", "2=swim", "3=5\"", "4=x"]);
}

#[test]
fn a_page_in_mail_can_name_its_own_charset() {
    let mail = b"From: a@example.org\nSubject: s\nContent-Type: text/html\n\n<meta charset=koi8-r>\xD7\xD9\xC4\xD2\xC1";
    assert_eq!(read("t.eml", mail).json()[0]["body"], "выдра");
}

#[test]
fn a_header_can_have_years_and_a_record_the_usual_names() {
    let years = read("t.csv", "country,2019,2020\nChile,3,4\nPeru,5,1\n").json();
    assert_eq!(years[0], json!({"id": "t.csv:1", "country": "Chile", "2019": "3", "2020": "4"}));
    for doubtful in ["country,2019\nPeru,1\n", "country,2019,2020\nPeru,1500,2000\n"] {
        assert!(read("t.csv", doubtful).has_note("pass --header"));
    }
    for (content, count) in [
        ("A1,otter,mink\nA2,title,text\nA3,heron,pike\n", 3),
        ("A2,title,text\nA3,heron,pike\n", 2),
    ] {
        assert_eq!(read("t.csv", content).documents.len(), count);
    }
    assert_eq!(read("t.csv", "code,name,note\nx,otter,mink\ny,title,text\n").documents.len(), 2);
}

#[test]
fn zeros_may_follow_compressed_data() {
    let archive = tar(&[("a.txt", b"otter")]);
    for mut packed in [gzip(&archive), bzip2(&archive), zstd(&archive), xz(&archive)] {
        packed.resize(10_240, 0);
        assert_eq!(read("t", &packed).texts(), ["t/a.txt=otter"]);
        packed.extend(b"junk");
        refused("t", packed, &["damaged"]);
    }
}

#[test]
fn a_crawl_goes_on_past_a_body_that_cannot_be_decoded() {
    let response = |coding: &str, body: &[u8]| {
        [
            format!(
                "HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 200 OK\r\nContent-Encoding: {coding}\r\n\r\n"
            )
            .as_bytes(),
            body,
        ]
        .concat()
    };
    let mut deflated =
        flate2::write::DeflateEncoder::new(Vec::new(), flate2::Compression::default());
    deflated.write_all(b"<p>otter").unwrap();
    let crawl = [
        warc("response", "a", response("gzip", b"\x1F\x8B\x08\0\0\0\0\0\0\0\xFF\xFF\xFF")),
        warc("response", "b", response("deflate", &deflated.finish().unwrap())),
        warc("response", "c", response("br", b"<p>decoded already")),
    ];
    let reading = read("t", crawl.concat());
    assert!(reading.has_note("line 1: the compressed body"));
    assert_eq!(reading.texts(), ["b=otter", "c=decoded already"]);
}

#[test]
fn mail_is_decoded_once() {
    let mail = |headers: &str, body: &[u8]| {
        read(
            "t",
            [format!("From: a@example.org\nTo: b@example.org\n{headers}\n\n").as_bytes(), body]
                .concat(),
        )
        .json()
        .remove(0)
    };
    assert_eq!(mail("Content-Transfer-Encoding: quoted-printable", b"caf=E9")["body"], "café");
    assert_eq!(mail("Content-Transfer-Encoding: base64", b"Y2Fm6Q==\n")["body"], "café");
    assert_eq!(
        mail("Content-Type: text/plain; charset = koi8-r", b"\xD7\xD9\xC4\xD2\xC1")["body"],
        "выдра"
    );
    let flowed = mail(
        "Content-Type: text/plain; format=flowed; delsp=yes",
        b"water \nfall  \nnow\n> ot \n> ter\n-- \nAnn",
    );
    assert_eq!(flowed["body"], "waterfall now\n> otter\n-- \nAnn");
    assert_eq!(
        mail("Organization: =?iso-8859-1?q?Caf=E9?=\n of otters", b"x")["organization"],
        "Café of otters"
    );
}

#[test]
fn a_path_that_the_first_readers_read_keeps_its_ids() {
    let smart = |id| format!(".I {id}\n.W\notter\n");
    let scratch = Scratch::new();
    scratch.write("d/notes.txt", "mink");
    scratch.run(&["index", "db", "d"]).ok();
    edit_sources(&scratch, |json| json.replace(r#""reader":2,"#, ""));
    scratch.write("d/a.txt", smart(1));
    scratch.write("e/b.txt", smart(2));
    scratch.run(&["sync", "db", "e"]).ok();
    scratch.run(&["compact", "db", "--upgrade"]).ok();
    scratch.write("d/c.txt", smart(3));
    scratch.run(&["add", "db", "d", "--replace"]).ok();
    assert_eq!(scratch.hits(&["otter"]), "2 d/a.txt d/c.txt");
}
