//! One small collection, in every format and as people save files.

use densetext::{Input, Query, SearchOptions, Writer};
use serde_json::Value;

use super::making::{bzip2, fixture, gzip, tar, warc, xz, zip, zstd};
use crate::support::Scratch;

const HITS: [(&str, &str); 9] = [
    ("otter", "a1 b2 c3"),
    ("\"river otter\"", "a1"),
    ("=\"dusk, and sleeps; by\"", "a1"),
    ("\"sea otter twice in köln\"", "b2"),
    ("café", "b2"),
    ("=\"R&D\"", "c3"),
    ("=\"3 < 5\"", "c3"),
    ("herons", "c3"),
    ("a1 id title text amp report zebra", ""),
];

fn rows() -> Vec<[String; 3]> {
    let rows: Vec<Value> = serde_json::from_slice(&fixture("collection.json")).unwrap();
    rows.iter()
        .map(|row| ["id", "title", "text"].map(|key| row[key].as_str().unwrap().to_owned()))
        .collect()
}

fn each(write: impl Fn(&str, &str, &str) -> String) -> String {
    rows().iter().map(|[id, title, text]| write(id, title, text)).collect()
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;")
}

fn page(title: &str, text: &str) -> String {
    format!(
        "<html><head><title>{title}</title><script>zebra</script></head>\n<p>{}</html>\n",
        escaped(text)
    )
}

fn mail(id: &str, title: &str, text: &str) -> String {
    format!(
        "Message-ID: <{id}>\nSubject: {title}\nContent-Type: text/plain; charset=utf-8\n\n{text}\n"
    )
}

fn table(separator: &str) -> String {
    let cell = |text: &str| match text.contains(['"', '\n']) || text.contains(separator) {
        true => format!("\"{}\"", text.replace('"', "\"\"")),
        false => text.to_owned(),
    };
    each(|id, title, text| [id, title, text].map(cell).join(separator) + "\n")
}

#[track_caller]
fn check(label: &str, files: &[(String, Vec<u8>)], how: impl Fn(Input) -> Input) {
    let scratch = Scratch::new();
    let paths: Vec<_> = files.iter().map(|(name, content)| scratch.write(name, content)).collect();
    let mut writer = Writer::create(scratch.path("db")).unwrap();
    let summary = writer.add_input(&how(Input::new(paths)), |_| {});
    assert_eq!(summary.unwrap_or_else(|error| panic!("{label}: {error}")).documents, 3, "{label}");
    let db = writer.commit().unwrap();
    for (query, expected) in HITS {
        let hits = db.search(&Query::parse(query).unwrap(), &SearchOptions::new()).unwrap();
        let mut ids: Vec<&str> = hits.iter().map(|hit| hit.id.as_str()).collect();
        ids.sort();
        assert_eq!(ids.join(" "), expected, "{query} in {label}");
    }
}

/// The same text as editors and spreadsheets save it.
fn savings(text: &str) -> [Vec<u8>; 6] {
    let windows = text.replace('\n', "\r\n");
    [
        text.into(),
        text.trim_end().into(),
        format!("\u{feff}{windows}\r\n").into(),
        format!("\u{feff}{windows}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.chars().map(|c| u8::try_from(c).unwrap()).collect(),
    ]
}

#[track_caller]
fn check_savings(text: &str, how: impl Fn(Input) -> Input) {
    for (index, content) in savings(text).into_iter().enumerate() {
        check(&format!("saving {index} of\n{text}"), &[("input".to_owned(), content)], &how);
    }
}

#[test]
fn records_with_tags() {
    let trec = each(|id, title, text| {
        format!(
            "<DOC>\n<DOCNO> {id} </DOCNO>\n<HL>{title}</HL>\n<TEXT>\n{}\n</TEXT>\n</DOC>\n",
            escaped(text)
        )
    });
    let lower = trec.replace("DOCNO", "docno").replace("DOC", "Doc").replace("TEXT", "text");
    let web = each(|id, title, text| {
        format!(
            "<DOC>\n<DOCNO>{id}</DOCNO>\n<DOCHDR>\nServer: zebra\n</DOCHDR>\n{}</DOC>\n",
            page(title, text)
        )
    });
    let wiki = each(|id, title, text| {
        format!("<doc id=\"{id}\" title=\"1 > {title}\">\n{title}\n\n{text}\n</doc>\n")
    });
    let reuters = each(|id, title, text| {
        format!(
            "<REUTERS NEWID=\"{id}\">\n<PLACES><D>zebra</D></PLACES><TEXT><TITLE>{title}</TITLE>{}</TEXT></REUTERS>\n",
            escaped(text)
        )
    });
    let wrapped = format!("<?xml version=\"1.0\"?>\n<all>\n{lower}</all>\n");
    for text in [
        &trec,
        &lower,
        &web,
        &wiki,
        &reuters,
        &wrapped,
        &trec.replace("</DOCNO>", ""),
        &format!("A report\n\n{trec}"),
    ] {
        check_savings(text, |input| input);
    }
    let items = each(|id, title, text| {
        format!("<item><id>{id}</id><name>{title}</name><![CDATA[{text}]]></item>\n")
    });
    let empty = each(|id, title, text| {
        format!("<item Id=\"{id}\" Title=\"{title}\" Body='{}' />\n", escaped(text))
    });
    for text in [items, empty] {
        check_savings(&format!("<feed>\n{text}</feed>\n"), |input| input.record_tag("item"));
    }
}

#[test]
fn json_in_each_layout() {
    let array = String::from_utf8(fixture("collection.json")).unwrap();
    let object = |id: &str, title: &str, text: &str| serde_json::json!({"ID": id, "Title": title, "TEXT": text});
    let lines = each(|id, title, text| format!("{}\n", object(id, title, text)));
    let pretty = each(|id, title, text| format!("{:#}\n", object(id, title, text)));
    let mixed = lines.replacen("\"b2\",", "\"b2\",\n", 1);
    let (joined, wrapped) =
        (lines.replacen("}\n{", "}{", 2), format!("{{\"count\": 3,\n\"data\": {array}}}"));
    for text in [&array, &lines, &pretty, &mixed, &joined, &wrapped, &lines.replace("}\n", "}\n\n")]
    {
        check_savings(text, |input| input);
    }
}

#[test]
fn tables_with_any_separator_header_and_title() {
    for separator in [",", ";", "\t", "|"] {
        let (header, rows) = (["id", "title", "text"].join(separator), table(separator));
        let empty = separator.repeat(2);
        for text in [
            format!("{header}\n{rows}"),
            format!("{}\n\n{rows}{empty}\n{empty}\n", header.to_uppercase()),
            format!("A report, of 2024\n\n{header}\n{rows}"),
            format!("Report{empty}\n{empty}\n{header}\n{rows}{header}\n"),
            format!("sep={separator}\n{header}\n{rows}"),
            format!("{header}\n{rows}").replace('\n', "\r"),
            rows,
        ] {
            check_savings(&text, |input| input);
        }
    }
}

#[test]
fn one_file_for_each_document() {
    let text = |_: &str, title: &str, text: &str| format!("# {title}\n\n{text}\n");
    type Write<'a> = &'a dyn Fn(&str, &str, &str) -> String;
    let writers: [(&str, Write<'_>); 4] = [
        ("txt", &text),
        ("md", &text),
        ("htm", &|_, title, text| page(title, text)),
        ("eml", &mail),
    ];
    for (extension, write) in writers {
        for saving in 0..6 {
            let file = |[id, title, text]: [String; 3]| {
                (format!("{id}.{extension}"), savings(&write(&id, &title, &text))[saving].clone())
            };
            let files: Vec<_> = rows().into_iter().map(file).collect();
            check(&format!("{extension} {saving}"), &files, |input| input.id_from_name(true));
        }
    }
}

#[test]
fn mbox_warc_and_wet() {
    let mbox = each(|id, title, text| {
        format!("From x Thu Feb 26 15:01:01 1987\n{}\n", mail(id, title, text))
    });
    check_savings(&mbox, |input| input.id_field("message-id"));
    let response = |[id, title, text]: [String; 3]| {
        warc(
            "response",
            &id,
            format!("HTTP/1.1 200 OK\r\nServer: zebra\r\n\r\n{}", page(&title, &text)),
        )
    };
    let conversion =
        |[id, title, text]: [String; 3]| warc("conversion", &id, format!("{title}\n{text}"));
    for records in [
        rows().into_iter().map(response).map(gzip).collect::<Vec<_>>(),
        rows().into_iter().map(conversion).collect(),
    ] {
        check("WARC", &[("input".to_owned(), records.concat())], |input| input);
    }
}

#[test]
fn every_wrapper_and_wrappers_within_wrappers() {
    let json = fixture("collection.json");
    let nested = zip(&[("a/b.tgz", &gzip(tar(&[("c", &xz(bzip2(&json)))])))]);
    let packed =
        [gzip(&json), zstd(&json), bzip2(&json), xz(&json), tar(&[("a", &json)]), zstd(nested)];
    let made = ["collection.jsonl.Z", "piped.zip", "streamed.zip"].map(fixture);
    for (index, content) in packed.into_iter().chain(made).enumerate() {
        check(&format!("wrapper {index}"), &[("input".to_owned(), content)], |input| input);
    }
}

#[cfg(feature = "parquet")]
#[test]
fn parquet_from_pyarrow_and_polars_on_disk_and_in_an_archive() {
    for name in ["snappy.parquet", "gzip.parquet", "polars.parquet"] {
        for content in [fixture(name), gzip(tar(&[("data/train", &fixture(name))]))] {
            check(name, &[("input".to_owned(), content)], |input| input);
        }
    }
}
