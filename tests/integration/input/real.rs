//! Real collections, and the sample files of another search tool.

use std::collections::HashMap;
use std::io::Read;

use densetext::Input;
use serde_json::{Value, json};

use super::making::Reading;
use crate::support::{Scratch, data, ids};

/// The name and content of each file in a `.tar.gz`.
fn members(path: &std::path::Path) -> Vec<(String, Vec<u8>)> {
    let mut archive =
        tar::Archive::new(flate2::read::GzDecoder::new(std::fs::File::open(path).unwrap()));
    let entries = archive.entries().unwrap().map(|entry| {
        let (mut entry, mut content) = (entry.unwrap(), Vec::new());
        entry.read_to_end(&mut content).unwrap();
        (entry.path().unwrap().display().to_string(), content)
    });
    entries.collect()
}

#[test]
#[ignore = "needs DENSETEXT_DATA"]
fn reuters_comes_back_byte_for_byte_with_its_lists() {
    let path = data("reuters21578.tar.gz");
    let scratch = Scratch::new();
    let report = scratch.run(&["index", "db", path.to_str().unwrap()]).ok().stderr;
    for part in
        ["21,578 documents", "22 Reuters files; searched fields: text\n", "README.txt", "lewis.dtd"]
    {
        assert!(report.contains(part), "{report}");
    }
    let stories = members(&path).into_iter().filter(|file| file.0.ends_with(".sgm"));
    let after_doctype =
        |(_, file): (_, Vec<u8>)| file.splitn(2, |&byte| byte == b'\n').nth(1).unwrap().to_vec();
    assert!(
        scratch.run(&["export", "db"]).ok().stdout
            == stories.flat_map(after_doctype).collect::<Vec<u8>>()
    );
    let mut numbers: Vec<u32> = ids(&scratch.open()).iter().map(|id| id.parse().unwrap()).collect();
    numbers.sort();
    assert!(numbers.into_iter().eq(1..=21_578));
    let first = &scratch.run(&["get", "db", "1", "--json"]).json()[0];
    let found = ["places", "topics", "@topics", "lewissplit", "date"].map(|name| &first[name]);
    let expected = json!([
        ["el-salvador", "usa", "uruguay"],
        ["cocoa"],
        "YES",
        "TRAIN",
        "26-FEB-1987 15:01:01.79"
    ]);
    assert_eq!(json!(found), expected);
}

#[test]
#[ignore = "needs DENSETEXT_DATA"]
fn cacm_as_html_has_the_ids_of_its_judgements() {
    let path = data("cacm/html.tar.gz");
    let documents = Reading::of(&Input::new([&path]).id_from_name(true)).unwrap().documents;
    let found: HashMap<_, _> =
        documents.iter().map(|document| (document.id(), document.raw())).collect();
    assert_eq!((documents.len(), found.len()), (3204, 3204));
    assert!(
        members(&path).iter().all(|(name, page)| found[name.trim_end_matches(".html")] == page)
    );
    let qrels = std::fs::read_to_string(path.with_file_name("qrels.txt")).unwrap();
    let missing: Vec<_> = qrels
        .lines()
        .map(|line| line.split(' ').nth(2).unwrap())
        // Some judgements have lost the zero of `CACM-0756`.
        .filter(|id| !found.contains_key(&*format!("CACM-{:0>4}", &id[5..])))
        .collect();
    assert_eq!(missing, [""; 0]);
}

#[test]
#[ignore = "needs DENSETEXT_DATA"]
fn each_sample_with_tags_has_the_right_ids_and_text() {
    let dir = data("samples");
    let page = "whatever here will be included";
    let web = "Wh at ever here will be parsed asdf";
    let wsj = "WSJ_1=head text 01/30/03 content";
    let (first, second) = ("This is head very simple text", "HEAD simple enough text text text");
    for (name, expected) in [
        ("trec/collection1", "AP-0001=This is head and should be included This is headline and should be included Hopefully we get this right|doc2=here is some text.".to_owned()),
        ("trec/collection2", format!("TREC_DOC_1={first}|DOC222={second}|{wsj}")),
        ("trec/collection3", format!("TREC_DOC_1.00001={first}|TREC_DOC_1.00002={second}|{wsj}")),
        ("trecweb", format!("WEB-0001={web}|WEB-0003={web}")),
        ("cw09", format!("clueweb09-az0000-00-00000={page}")),
        ("cw12", format!("clueweb09-az0000-00-00000={page}")),
        ("commoncrawl/warc", format!("<urn:uuid:b92fd779-f40f-4edc-8332-ffddbdbce74b>={page}")),
        ("commoncrawl/wet", "<urn:uuid:bf7cf95f-e1a8-4ea5-9340-05f8c69e4fbd>=hello".to_owned()),
    ] {
        let input = Input::new([dir.join(name)]).fields(["anserini"]).skip_bad(name == "trecweb");
        let texts = Reading::of(&input).unwrap().texts().join("|");
        assert_eq!(texts.split_whitespace().collect::<Vec<_>>().join(" "), expected);
    }
    let error = Reading::of(&Input::new([dir.join("trecweb")])).err().unwrap().to_string();
    assert!(error.ends_with("segment1.txt, line 10: this <DOC> has no <DOCNO>"), "{error}");
}

#[test]
#[ignore = "needs DENSETEXT_DATA"]
fn each_json_sample_is_what_serde_json_reads() {
    let dir = data("samples");
    let mut count = 0;
    for entry in walkdir::WalkDir::new(dir) {
        let path = entry.unwrap().into_path();
        let name = path.file_name().unwrap().to_str().unwrap();
        if !name.contains(".json") {
            continue;
        }
        let mut bytes = std::fs::read(&path).unwrap();
        if name.ends_with(".gz") {
            bytes = std::io::read_to_string(flate2::read::GzDecoder::new(&*bytes)).unwrap().into();
        }
        let values =
            serde_json::Deserializer::from_slice(&bytes).into_iter::<Value>().map(Result::unwrap);
        let rows: Vec<Value> =
            values.flat_map(|value| value.as_array().cloned().unwrap_or(vec![value])).collect();
        let expected = (1..).zip(&rows).map(|(number, row)| {
            let id = ["id", "_id", "pid", "docid"].iter().find_map(|key| row[key].as_str());
            let keys = ["title", "headings", "contents", "text", "body", "passage"];
            let text =
                keys.iter().filter_map(|key| row[key].as_str()).collect::<Vec<_>>().join("\n");
            format!("{}={text}", id.map_or(format!("{name}:{number}"), str::to_owned))
        });
        let reading = Reading::of(&Input::new([&path])).unwrap();
        assert_eq!(reading.texts(), expected.collect::<Vec<_>>(), "{name}");
        for (document, row) in reading.json().iter().zip(&rows) {
            assert!(row.as_object().unwrap().iter().all(|(key, value)| document[key] == *value));
        }
        count += 1;
    }
    assert_eq!(count, 22);
}
