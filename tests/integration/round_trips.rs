//! Every byte that goes in comes back.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};

use densetext::{Database, ExportFormat, WriterOptions};
use fastrand::Rng;
use serde_json::{Value, json};

use crate::generate::{self, pick, skewed};
use crate::oracle::{Doc, records};
use crate::support::{Scratch, data, ids, json_lines, layout, layouts, record, segments};

fn export(db: &Database, format: ExportFormat) -> Vec<u8> {
    let mut out = Vec::new();
    db.export(format, &mut out).unwrap();
    out
}

/// Checks each document, whole and in random parts.
fn check(rng: &mut Rng, db: &Database, docs: &[(String, Vec<u8>)], case: &str) {
    assert_eq!(ids(db), docs.iter().map(|doc| doc.0.clone()).collect::<Vec<_>>(), "{case}");
    for (id, raw) in docs {
        let shown = |bytes: &[u8]| bytes.escape_ascii().to_string();
        let found = db.get(id).unwrap().unwrap();
        assert!(found.raw() == raw, "{id}, {case}:\n{}\n{}", shown(found.raw()), shown(raw));
        let start = rng.usize(..=raw.len() + 1);
        let range = start..start + skewed(rng, raw.len() + 5);
        let part = &raw[start.min(raw.len())..range.end.min(raw.len())];
        let found = db.get_range(id, range.clone()).unwrap().unwrap();
        assert!(found == part, "{range:?} of {}, {case}: {}", shown(raw), shown(&found));
    }
    let faults = Database::verify(db.path()).unwrap().faults;
    assert!(faults.is_empty(), "{case}: {faults:?}");
}

/// Any bytes, with many that mean something to a tokenizer.
fn noise(rng: &mut Rng) -> Vec<u8> {
    let pieces = " | | |  |\n|\r\n|\0|a|otter|Otter|é|\u{301}|水|น้|\u{feff}|<|>|<b>|</b>|<p>|</|<!--|-->|\
        <script>|</script>|<![CDATA[|]]>|<a href=\"|\"|&|&amp;|&eacute;|&#|&#x301;|&#0;|;|</TEXT>|<HL>";
    let pieces: Vec<_> = pieces.split('|').collect();
    let count = *pick(rng, &[0, 1, 2, 5, 20, 200]);
    let piece = |_| match rng.u8(..40) {
        0 => vec![rng.u8(..); rng.usize(..400)],
        1..10 => vec![rng.u8(..)],
        _ => pick(rng, &pieces).as_bytes().to_vec(),
    };
    (0..count).flat_map(piece).collect()
}

#[test]
fn arbitrary_bytes_come_back_from_plain_values() {
    for (seed, options) in (0..).zip(layouts()) {
        let rng = &mut Rng::with_seed(seed);
        let doc =
            |id| Doc::plain(id, (0..rng.u8(..4)).map(|n| (format!("f{n}"), noise(rng))).collect());
        let (docs, scratch): (Vec<_>, _) = ((0..400).map(doc).collect(), Scratch::new());
        let db = scratch.build(&docs, &options);
        let docs: Vec<_> = docs.into_iter().map(|doc| (doc.id, doc.raw)).collect();
        check(rng, &db, &docs, &format!("seed {seed}"));
    }
}

#[test]
fn arbitrary_bytes_come_back_from_sgml_records() {
    for (seed, options) in (0..).zip(layouts()) {
        let rng = &mut Rng::with_seed(seed);
        let doc = |id: u32| {
            let head = format!("<DOC><DOCNO>{id}</DOCNO>").into_bytes();
            let parts = [head, noise(rng), b"<TEXT>".into(), noise(rng), b"</TEXT></DOC>".into()];
            (id.to_string(), parts.concat())
        };
        let (docs, scratch): (Vec<_>, _) = ((0..400).map(doc).collect(), Scratch::new());
        let file: Vec<u8> = docs.iter().flat_map(|doc| [&doc.1[..], b"\n"].concat()).collect();
        let db = scratch.load(&scratch.write("noise.trec", &file), &options);
        check(rng, &db, &docs, &format!("seed {seed}"));
        assert!(export(&db, ExportFormat::Original) == file, "export, seed {seed}");
    }
}

#[test]
#[ignore = "needs DENSETEXT_DATA"]
fn every_record_of_the_trec_collections_comes_back() {
    let sizes =
        [("vaswani/docs.trec", 11429), ("cacm/docs.trec", 3204), ("cranfield/docs.xml", 1400)];
    for (name, size) in sizes {
        let path = data(name);
        let (file, scratch) = (fs::read(&path).unwrap(), Scratch::new());
        let docs = records(&file).into_iter().map(Doc::sgml);
        let docs: Vec<_> = docs.map(|doc| (doc.id, doc.raw)).collect();
        assert_eq!(docs.len(), size);
        let lines: Vec<u8> = docs.iter().flat_map(|doc| [&doc.1[..], b"\n"].concat()).collect();
        for options in [layout(false, 256), layout(true, 16384)] {
            let db = scratch.load(&path, &options);
            check(&mut Rng::with_seed(0), &db, &docs, name);
            assert!(export(&db, ExportFormat::Original) == lines, "export of {name}");
        }
    }
}

#[test]
#[ignore = "needs DENSETEXT_DATA"]
fn every_wikipedia_article_comes_back() {
    let dir = data("wikipedia");
    let scratch = Scratch::new();
    let db = scratch.load(&dir, &WriterOptions::new());
    let mut bytes = 0;
    for part in fs::read_dir(&dir).unwrap() {
        let file = File::open(part.unwrap().path()).unwrap();
        for line in BufReader::new(zstd::Decoder::new(file).unwrap()).lines() {
            let row: Value = serde_json::from_str(&line.unwrap()).unwrap();
            let [id, contents] = ["id", "contents"].map(|key| row[key].as_str().unwrap());
            assert!(db.get(id).unwrap().unwrap().raw() == contents.as_bytes(), "article {id}");
            bytes += contents.len();
        }
    }
    assert_eq!((db.len(), bytes), (22_158, 306_067_156));
}

#[test]
fn json_keys_and_values_are_kept() {
    let lines = concat!(
        r#"{"year":1987,"id":"a","title":"T \"q\" \\ \u0000 🦦","tags":["x",{"y":null}],"text":"<br>&amp;"}"#,
        "\n",
        r#"{"text":"","id":7,"big":123456789012345678901234567890,"price":1.10,"ok":true,"url":"u"}"#,
        "\n",
        r#"{"id":"bare","none":null}"#,
        "\n",
    );
    let scratch = Scratch::indexed(lines);
    assert_eq!(scratch.run(&["export", "db"]).text(), lines);
    assert_eq!(scratch.run(&["get", "db", "a"]).text(), "T \"q\" \\ \0 🦦\n<br>&amp;");
    let whole = scratch.run(&["get", "db", "a", "--json"]).json().remove(0);
    for (key, value) in json_lines(lines.as_bytes())[0].as_object().unwrap() {
        assert_eq!(&whole[key], value);
    }
}

#[test]
fn each_export_format_lists_every_document_in_order() {
    let (first, second) = (record("b", "R&amp;D <b>otter</b>"), record("a", "heron"));
    let scratch = Scratch::indexed(format!("{first}\n\n{second}"));
    assert_eq!(scratch.run(&["export", "db"]).text(), format!("{first}{second}"));
    assert_eq!(scratch.run(&["export", "db", "--format", "ids"]).text(), "b\na\n");
    assert_eq!(
        scratch.run(&["export", "db", "--format", "jsonl"]).json(),
        [
            json!({"id": "b", "contents": first.trim()}),
            json!({"id": "a", "contents": second.trim()})
        ]
    );
    assert_eq!(
        scratch.run(&["export", "db", "--text"]).json(),
        [json!({"id": "b", "contents": "R&D otter"}), json!({"id": "a", "contents": "heron"})]
    );

    scratch.pipe(br#"{"id":"c","text":"mink"}"#, &["add", "db", "-"]).ok();
    let mixed = scratch.run(&["export", "db"]).json();
    assert_eq!(mixed.iter().map(|row| &row["id"]).collect::<Vec<_>>(), ["b", "a", "c"]);
    assert_eq!(mixed[0]["raw"], first.trim());
}

#[test]
fn segments_have_the_same_bytes_on_one_thread_and_on_three() {
    let (rng, scratch) = (&mut Rng::with_seed(0), Scratch::new());
    let docs = [generate::docs(rng, 3000, 60, true), generate::docs(rng, 3000, 60, false)];
    for (docs, memory) in docs.iter().flat_map(|docs| [(docs, 1 << 18), (docs, 1 << 24)]) {
        let [one, three] = [1, 3].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let db = pool.install(|| scratch.build(docs, &WriterOptions::new().memory(memory)));
            segments(&db)
        });
        assert!(!one.is_empty() && one == three, "under a budget of {memory}");
    }
}
