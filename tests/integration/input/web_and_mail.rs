//! XML, pages, crawls and mail, and the encodings that they come in.

use densetext::Input;
use serde_json::json;

use super::making::{Reading, gzip, read, refused, try_read, warc};
use crate::support::{Scratch, record};

/// `выдра` in KOI8-R.
const OTTER: &[u8] = b"\xD7\xD9\xC4\xD2\xC1";

#[test]
fn chosen_fields_are_found_at_any_depth() {
    let content = "<DOC><DOCNO>a</DOCNO><FIRST>no</FIRST><HEADER>no<H3><TITLE>otter</TITLE>no</H3></HEADER>\
                   <TEXT>river <HEAD>den</HEAD></TEXT></DOC>";
    let reading = try_read("t", content, |input| input.fields(["anserini"])).unwrap();
    assert_eq!(reading.texts(), ["a=otter\nriver den"]);
    assert_eq!(reading.documents[0].raw(), content.as_bytes());
}

#[test]
fn xml_with_repeated_elements_asks_for_their_name() {
    let content = "<set><art><meta><pmid>7</pmid></meta>otter</art>\n<art><meta><pmid>8</pmid></meta></art></set>";
    refused("t", content, &["--record-tag art", "--format xml"]);
    let texts = |how: fn(Input) -> Input| try_read("t", content, how).unwrap().texts();
    assert_eq!(texts(|input| input.record_tag("art")), ["t:1=7\notter", "t:2=8"]);
    assert_eq!(
        texts(|input| input.record_tag("art").id_field("PMID").fields(["text"])),
        ["7=otter", "8="]
    );
    assert_eq!(texts(|input| input.format("xml".parse().unwrap())), ["t=7 otter\n8"]);
}

#[test]
fn a_record_tag_that_the_file_lacks_is_an_error() {
    let read = try_read("t", "<all><rowid>2</rowid></all>", |input| input.record_tag("row"));
    assert!(read.err().unwrap().to_string().ends_with("t: it holds no <row> record"));
}

#[test]
fn deep_nesting_and_unclosed_tags_take_no_stack_and_no_long_time() {
    for filler in ["<x>", "<a b=\"<a c=\" ", "<script>", "<!--"] {
        let content =
            record("a", &format!("{} otter{}", filler.repeat(50_000), "</x>".repeat(50_000)));
        for fields in [&[][..], &["y", "text"], &["y"]] {
            let reading = try_read("t", &content, |input| input.fields(fields.iter().copied()));
            assert_eq!(reading.unwrap().documents[0].raw(), content.trim_end().as_bytes());
        }
    }
}

#[test]
fn a_record_with_no_end_is_refused_after_a_gibibyte_of_an_endless_stream() {
    use std::io::Read;

    let scratch = Scratch::new();
    let endless = b"<DOC><DOCNO>a</DOCNO>".chain(std::io::repeat(b'x'));
    let mut writer = densetext::Writer::create(scratch.path("db")).unwrap();
    let error = writer.add_reader("pipe", endless, &Input::default(), |_| {}).unwrap_err();
    assert_eq!(error.to_string(), "pipe: the record at line 1 has no end within 1 GiB");
}

#[test]
fn a_page_keeps_its_bytes_and_exports_with_its_id() {
    let page = "<!DOCTYPE html><title>Den</title><p class=\"[&>b]:x\">An <b>otter</b>";
    let scratch = Scratch::indexed(page);
    assert_eq!(
        ["title:den", "\"an otter\"", "\"den an\"", "x"].map(|query| scratch.hits(&[query])),
        ["input", "input", "", ""]
    );
    assert_eq!(scratch.run(&["get", "db", "input"]).text(), page);
    let expected = json!({"id": "input", "title": "Den", "text": "An otter", "raw": page});
    assert_eq!(scratch.run(&["export", "db"]).json(), [expected]);
}

#[test]
fn a_declared_charset_is_transcoded_and_recorded() {
    let http =
        [b"HTTP/1.1 200 OK\r\nContent-Type: text/html; charset=KOI8-R\r\n\r\n<p>", OTTER].concat();
    for content in [
        [b"<html><meta charset='koi8-r'>", OTTER].concat(),
        [b"<html><META http-equiv=Content-Type content=\"text/html; charset=koi8-r\">", OTTER]
            .concat(),
        [b"<?xml version='1.0' encoding='koi8-r'?><doc id=a>", OTTER, b"</doc>"].concat(),
        [
            b"<DOC><DOCNO>a</DOCNO><DOCHDR>\nContent-type: text/html;charset=koi8-r\n</DOCHDR>",
            OTTER,
            b"</DOC>",
        ]
        .concat(),
        warc("response", "a", http),
    ] {
        let reading = read("t", content);
        assert_eq!(reading.documents[0].text(), "выдра");
        assert_eq!(reading.json()[0]["source_encoding"], "KOI8-R");
    }
    for kept in
        ["<html><meta charset=koi8-r>выдра".as_bytes(), b"<html><meta charset=iso-8859-1>caf\xE9"]
    {
        assert_eq!(read("t", kept).documents[0].raw(), kept);
    }
    let cut = read("t", b"<html><meta charset=shift_jis>\x90\x85\x90");
    assert!(cut.documents[0].raw().ends_with(b"\xE6\xB0\xB4\x90"));
}

#[test]
fn another_encoding_is_suspected_and_can_be_named() {
    let content = [b"1\t", OTTER, b" ", OTTER].concat();
    assert!(read("t", &content).has_note("--encoding"));
    let reading = try_read("t", &content, |input| input.encoding("KOI8_R")).unwrap();
    assert_eq!(
        reading.json(),
        [json!({"id": "1", "text": "выдра выдра", "source_encoding": "KOI8-R"})]
    );
    let scratch = Scratch::new();
    scratch.write("t", b"a\nb\n\xFF\xFF");
    scratch
        .run(&["index", "db", "t", "--encoding", "shift_jis"])
        .fails(&["t: line 3 is not valid Shift_JIS"]);
    scratch.run(&["index", "db", "t", "--encoding", "otter"]).fails(&["not a known encoding"]);
}

#[test]
fn a_soft_hyphen_in_a_word_is_kept_and_not_seen() {
    for hyphen in ["\u{ad}".as_bytes(), b"\xAD", b"&shy;", b"&#173;"] {
        let page = [b"<html>river ot", hyphen, b"ters ", hyphen, b"swim"].concat();
        let scratch = Scratch::indexed(&page);
        for query in [
            &["\"river otters swim\""][..],
            &["\"river otters\"", "--exact"],
            &["o\u{ad}tters", "--case-sensitive"],
            &["otter", "--stem"],
            &["ott*s"],
        ] {
            assert_eq!(scratch.hits(query), "input", "{query:?}");
        }
        assert_eq!(scratch.hits(&["ot ters"]), "");
        assert_eq!(scratch.run(&["get", "db", "input"]).ok().stdout, page);
    }
}

#[test]
fn warc_with_bare_line_ends_and_wrong_lengths_is_read_with_a_warning() {
    for error in [-40, -1, 1, 3, 60] {
        let record = |id: &str| {
            let block = format!("HTTP/1.1 200 OK\nContent-Type: text/html\n\n<p>river otter {id}");
            let error = if id == "c" { error.min(1) } else { error };
            let len = block.len() as i32 + error;
            format!(
                "WARC/0.18\nWARC-Type: response\nWARC-TREC-ID: {id}\nContent-Length: {len}\n\n{block}\n\n"
            )
        };
        let reading = read("t", ["a", "b", "c"].map(record).concat());
        assert_eq!(reading.texts(), ["a=river otter a", "b=river otter b", "c=river otter c"]);
        assert!(
            reading.notes.len() == 1 && reading.has_note("line 1: the Content-Length"),
            "{error}"
        );
    }
}

#[test]
fn a_crawl_gives_its_pages_decoded_and_nothing_else() {
    let packed = gzip("<p>otter");
    let (first, second) = packed.split_at(16);
    let head =
        b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\nContent-Encoding: gzip\r\n\r\n10\r\n";
    let chunked =
        [head, first, format!("\r\n{:x}\r\n", second.len()).as_bytes(), second, b"\r\n0\r\n\r\n"]
            .concat();
    let quoted = warc("conversion", "inner", "a <b> &amp; c");
    let crawl = [
        warc("warcinfo", "i", "software: mink"),
        warc("request", "q", "GET / HTTP/1.1\r\n\r\n"),
        warc("response", "a", chunked),
        warc("response", "p", "HTTP/1.1 200 OK\r\nContent-Type: image/png\r\n\r\nPNG"),
        warc("conversion", "b", &quoted),
    ]
    .concat();
    let reading = read("t", &crawl);
    assert_eq!(
        reading.texts(),
        ["a=otter".to_owned(), format!("b={}", String::from_utf8(quoted).unwrap())]
    );
    assert_eq!(
        [&reading.json()[0]["url"], &reading.json()[0]["status"]],
        ["http://example.org/", "200"]
    );
    assert!(reading.notes.is_empty());
    refused("t", &crawl[..crawl.len() - 170], &["WARC record"]);
}

const MESSAGE: &str = "From: =?utf-8?q?Ren=C3=A9e?= <r@example.org>\nTo: a@example.org, Bo <b@example.org>\n\
    Subject: =?koi8-r?b?19nE0sE=?=\nDate: Thu, 26 Feb 1987 15:01:01 +0100\nX-Mailer: mink\n\
    Content-Type: multipart/mixed; boundary=x\n\n\
    --x\nContent-Type: text/plain; charset=iso-8859-1\nContent-Transfer-Encoding: quoted-printable\n\ncaf=E9 ot=\nter\n\
    --x\nContent-Disposition: attachment; filename=a.txt\nContent-Transfer-Encoding: base64\n\naGVyb24=\n\
    --x\nContent-Type: image/png; name=b.png\nContent-Transfer-Encoding: base64\n\nAAAA\n--x--\n";

#[test]
fn a_message_is_decoded_into_fields() {
    let expected = json!({
        "id": "m", "subject": "выдра", "from": "Renée <r@example.org>",
        "to": ["a@example.org", "Bo <b@example.org>"], "body": "café otter", "attachment": "heron",
        "attachment-name": ["a.txt", "b.png"], "date": "1987-02-26T15:01:01+01:00",
        "x-mailer": "mink", "content-type": "multipart/mixed; boundary=x",
    });
    assert_eq!(read("m", MESSAGE).json(), [expected]);
    let html = read("m", "From: a\nSubject: s\nContent-Type: text/html\n\n<p>K&ouml;ln");
    assert_eq!(html.texts(), ["m=s\na\nKöln"]);
    let deep = "From: a\nSubject: s\nContent-Type: message/rfc822\n\n";
    assert_eq!(read("m", deep.repeat(500)).documents.len(), 1);
    refused("m", deep.repeat(100_000), &["more than 500"]);
}

#[test]
fn mbox_and_maildir_give_a_document_for_each_message() {
    let separator = "From a@example.org Thu Feb 26 15:01:01 1987\n";
    let mbox = format!(
        "{separator}Subject: a\n\n>From afar\nFrom here on\nnote: b\n\n{separator}Subject: c\n\nd\n"
    );
    assert_eq!(
        read("box", mbox).texts(),
        ["box:1=a\nFrom afar\nFrom here on\nnote: b\n", "box:2=c\nd\n"]
    );
    let scratch = Scratch::new();
    for name in [".Sent/cur/1", ".Sent/new/2", "cur/3:2,S", "new/4", "tmp/5"] {
        scratch.write(&format!("mail/{name}"), MESSAGE);
    }
    scratch.write("mail/dovecot-uidlist", "3 V1 N2\n");
    let documents = Reading::of(&Input::new([scratch.path("mail")])).unwrap().documents;
    let ids: Vec<&str> = documents.iter().map(|document| document.id()).collect();
    assert_eq!(ids, ["mail/.Sent/cur/1", "mail/.Sent/new/2", "mail/cur/3:2,S", "mail/new/4"]);
}
