//! Reading collections. The cases for TREC and JSON are here, and the rest in the modules.

mod annotated;
mod collections;
mod making;
mod markup;
mod metadata;
mod real;
mod rows;
mod same_hits;
mod web_and_mail;
mod words;
mod wrappers;

use crate::support::{Scratch, ids, record};
use making::{gzip, zstd};

#[track_caller]
fn check(input: &str, found: &[&str], absent: &[&str]) {
    let scratch = Scratch::indexed(input);
    found.iter().for_each(|query| assert_eq!(scratch.hits(&[query]), "a1", "{query} in {input}"));
    absent.iter().for_each(|query| assert_eq!(scratch.hits(&[query]), "", "{query} in {input}"));
}

#[test]
fn formats_are_known_by_content_in_files_and_on_standard_input() {
    let (trec, json) = (record("a", "otter"), r#"{"id":"a","contents":"otter"}"#);
    for content in [&trec, json].into_iter().flat_map(|text| [text.into(), gzip(text), zstd(text)])
    {
        let scratch = Scratch::new();
        scratch.pipe(&content, &["index", "db", "-"]).ok();
        assert_eq!(scratch.hits(&["otter"]), "a");
        scratch.write("misnamed.csv.gz", &content);
        scratch.run(&["index", "db", "misnamed.csv.gz", "--force"]).ok();
        assert_eq!(scratch.hits(&["otter"]), "a");
    }
}

#[cfg(unix)]
#[test]
fn a_directory_has_its_data_indexed_once_and_the_rest_reported() {
    let scratch = Scratch::new();
    scratch.write("disk/README", "Each record starts with <DOC> and has a DOCNO.\n");
    scratch.write("disk/DTDS/x.dtd", "<!ELEMENT DOC - - (DOCNO, TEXT)>\n");
    scratch.write("disk/data/2.gz", gzip(record("b", "otter")));
    scratch.write("disk/data/1", record("a", "otter"));
    scratch.write("outside", record("c", "otter"));
    for (target, link) in
        [("data", "disk/link"), ("..", "disk/data/loop"), ("../outside", "disk/more")]
    {
        std::os::unix::fs::symlink(target, scratch.path(link)).unwrap();
    }
    let report = scratch.run(&["index", "db", "disk"]).ok().stderr;
    assert_eq!(ids(&scratch.open()), ["a", "b", "c"]);
    assert!(["README", "x.dtd", "loop"].iter().all(|name| report.contains(name)), "{report}");
}

#[test]
fn a_record_with_no_text_is_stored() {
    let scratch = Scratch::indexed("<DOC><DOCNO>a1</DOCNO></DOC>");
    assert_eq!(scratch.run(&["get", "db", "a1"]).text(), "<DOC><DOCNO>a1</DOCNO></DOC>");
    assert_eq!(scratch.hits(&["a1"]), "");
}

#[test]
fn records_may_be_on_one_line_in_lower_case_or_named_by_an_attribute() {
    check("<doc><docno> a1 </docno>otter</doc>", &["otter", "text:otter"], &["a1", "docno"]);
    check("<DOC id=\"a1\">otter</DOC>", &["otter"], &["a1", "id"]);
}

#[test]
fn an_entity_counts_as_its_character() {
    let input = record("a1", "R&amp;D in K&ouml;ln &Cx1f;");
    check(&input, &["Köln", "\"R&D\"", "=\"R&D\""], &["amp", "ouml"]);
}

#[test]
fn a_less_than_sign_hides_no_text() {
    check(&record("a1", "dose &lt;5 mg daily"), &["daily", "=\"<5\""], &[]);
    check(&record("a1", "dose <5 mg daily"), &["daily", "=\"<5\""], &[]);
}

#[test]
fn a_block_ends_a_word_and_an_inline_tag_does_not() {
    check(&record("a1", "<P>otter</P><P>heron</P>"), &["otter", "heron"], &["otterheron", "p"]);
    let inline = record("a1", "sea <b>o</b>tter <!-- mink --><a href=\"url\">den</a>");
    check(&inline, &["\"sea otter den\"", "=\"otter den\""], &["tter", "mink", "url"]);
}

#[test]
fn http_headers_and_scripts_are_not_searched() {
    let page = "<DOC>\n<DOCNO>a1</DOCNO>\n<DOCHDR>\nhttp://example.org/\nServer: zebra\n</DOCHDR>\n\
        <html><script>var yak</script><body>otter</body></html>\n</DOC>";
    check(page, &["otter"], &["zebra", "yak"]);
    assert_eq!(Scratch::indexed(page).run(&["get", "db", "a1"]).text(), page);
}

#[test]
fn bytes_that_are_not_utf8_are_searched_kept_and_valid_in_json() {
    let input = b"<DOC><DOCNO>1</DOCNO>caf\xE9 open</DOC>";
    let scratch = Scratch::indexed(input);
    assert_eq!(scratch.run(&["get", "db", "1"]).ok().stdout, input);
    let result = scratch.run(&["search", "db", "café", "--json"]).json();
    assert_eq!(result[0]["hits"][0]["snippet"], "café open");
    assert_eq!(scratch.run(&["get", "db", "1", "--json"]).json()[0]["text"], "café open");
}

#[test]
fn byte_order_marks_crlf_and_utf16_change_no_id_and_no_hit() {
    let trec = record("a", "river\notter") + &record("é", "river otter");
    let json =
        "{\"id\":\"a\",\"text\":\"river\\notter\"}\n{\"id\":\"é\",\"text\":\"river otter\"}\n";
    let encodings = |text: &str| -> [Vec<u8>; 3] {
        let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let utf16 = |bytes: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(bytes).collect();
        [utf16(u16::to_le_bytes), utf16(u16::to_be_bytes), marked.into()]
    };
    for text in [&trec, json] {
        for (input, list) in encodings(text).into_iter().zip(encodings("é\n")) {
            let scratch = Scratch::indexed(input);
            assert_eq!(scratch.hits(&["=\"river otter\""]), "a é");
            scratch.write("ids", list);
            assert_eq!(scratch.run(&["get", "db", "--ids", "ids", "--text"]).text(), "river otter");
        }
    }
}

#[test]
fn each_json_record_is_named_by_its_own_first_id_key() {
    let rows = [
        r#"{"_id":"a","text":"x"}"#,
        r#"{"docid":"no","id":7,"text":"x"}"#,
        r#"{"pid":"c","text":"x"}"#,
    ];
    assert_eq!(ids(&Scratch::indexed(rows.join("\n")).open()), ["a", "7", "c"]);
}

#[test]
fn json_has_one_document_a_record_however_it_is_laid_out() {
    let (first, second) =
        ("{\"id\":1,\"text\":\"sea\u{2028}otter\"}", r#"{"id":"b","text":"otter"}"#);
    let lines = format!("\n{first}\n\n \n{second}\n\n");
    for input in [lines.replace(',', ",\n  "), lines, format!("[{first},\n{second}]")] {
        let scratch = Scratch::indexed(input);
        assert_eq!(scratch.hits(&["otter"]), "1 b");
        assert_eq!(scratch.run(&["get", "db", "1"]).text(), "sea\u{2028}otter");
    }
}

#[test]
fn rows_without_ids_are_numbered_and_flags_choose_the_fields() {
    let scratch = Scratch::indexed(
        "{\"key\":\"k1\",\"text\":\"otter\",\"by\":\"mink\"}\n\n{\"key\":\"k2\",\"text\":\"otter\"}",
    );
    assert_eq!([scratch.hits(&["otter"]), scratch.hits(&["mink"])], ["input:1 input:2", ""]);
    scratch.run(&["index", "db", "input", "--force", "--id-field", "key", "--fields", "by"]).ok();
    assert_eq!([scratch.hits(&["otter"]), scratch.hits(&["mink"])], ["", "k1"]);
}
