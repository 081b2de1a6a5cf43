//! Small databases that use every section of a segment, and every way to read them.

use std::fs;
use std::io::sink;
use std::path::Path;

use densetext::{
    Database, Document, ExportFormat, Input, Language, Matcher, Mode, Query, SearchOptions, Side,
    WriterOptions,
};

/// Whether each sample is compact, and its block size.
pub const LAYOUTS: [(bool, u64); 2] = [(false, 16), (true, 96)];

const TEXTS: [&str; 6] = [
    "The river otter hunts at dusk, and the Otter sleeps by the river.",
    "A sea otter is no river animal -> ha ha ha",
    "Caf\u{e9} &amp; caf&eacute;: <b>red</b> foxes run; 水獺 🦦 Straße",
    "",
    "OTTERS are running\r\n\tin the B-52's C++ rivers",
    "the end",
];

/// Builds a database of one segment, with SGML and plain documents and a deleted one.
pub fn build(path: &Path, (compact, block_size): (bool, u64)) -> Database {
    let options = WriterOptions::new().compact(compact).block_size(block_size);
    let mut writer = options.create(path).unwrap();
    let record = |(n, text)| {
        format!("<DOC>\n<DOCNO>s{n}</DOCNO>\n<TITLE>otter</TITLE><TEXT>{text}</TEXT>\n</DOC>\n")
    };
    let input = path.with_extension("trec");
    fs::write(&input, TEXTS.iter().enumerate().map(record).collect::<String>()).unwrap();
    writer.add_input(&Input::new([input]), |_| {}).unwrap();
    // Enough for postings of more than one block, and for codewords of more than one byte.
    for n in 0..140 {
        let text = TEXTS.get(n).map_or(format!("the w{n} x{n}"), |text| text.to_string());
        let mut document = Document::new(format!("p{n}")).with_text("text", text);
        if n < 3 {
            document = document.with_text("title", b"red \xff fox").with_value("year", n);
        }
        writer.add(document).unwrap();
    }
    writer.commit().unwrap();
    let mut writer = options.open(path).unwrap();
    writer.delete("s4").unwrap();
    writer.commit().unwrap()
}

/// The query that a fuzzer's input stands for: one byte of settings, then the text.
pub fn query(input: &[u8]) -> Option<Query> {
    let (&settings, text) = input.split_first()?;
    let (settings, text) = (usize::from(settings), String::from_utf8_lossy(text));
    let parse = [Query::parse, Query::parse, Query::words, Query::phrase][settings >> 6];
    let modes = [Mode::Folded, Mode::CaseSensitive, Mode::Exact, Mode::Stem(Language::PORTER)];
    let matchers = [Matcher::Auto, Matcher::Horspool, Matcher::ShiftOr, Matcher::Simd];
    let query = parse(&text).ok()?.mode(modes[settings & 3]).matcher(matchers[settings >> 2 & 3]);
    Some(query.all(settings & 16 != 0).in_fields((settings & 32 != 0).then_some("text")))
}

/// Runs a query in every way. Errors are fine.
pub fn ask(db: &Database, query: &Query) {
    let _ = db.search(query, &SearchOptions::new().k(3).snippets(2).width(24));
    let _ = db.count(query);
    let _ = db.count_documents(query);
    let _ = db.occurrences(query, 8).map(|found| found.take(8).count());
    let _ = db.neighbours(query, Side::Before);
    let _ = db.neighbours(query, Side::After);
    let _ = db.terms(query);
    let _ = db.suggest(query);
    let _ = db.excerpt("s0", query, 40..90);
    let _ = db.footprint(query, 3..u64::MAX, 7);
}

/// Queries, fetches, exports and verifies whatever is at `path`. Errors are fine.
pub fn read(path: &Path) {
    let _ = Database::verify(path);
    let Ok(db) = Database::open(path) else { return };
    let queries: [&[u8]; 9] = [
        b"\0the otter w77",
        b"\0+the +x139 -sea",
        b"\0\"river otter\" \"the w9\"",
        b"\0title:otter cafe",
        b"\0\"otter the\"~3",
        b"\x01Otter r*",
        b"\x02\"animal -> ha\"",
        b"\x07run",
        b"\x08\"red foxes\"",
    ];
    queries.iter().for_each(|input| ask(&db, &query(input).unwrap()));
    for id in ["s0", "s2", "p0", "p2", "p139", "absent"] {
        if let Ok(Some(document)) = db.get(id) {
            let _ = (document.text(), document.fields().count(), document.to_json());
        }
        let _ = db.get_range(id, 20..50);
    }
    let formats =
        [ExportFormat::Original, ExportFormat::Contents, ExportFormat::Text, ExportFormat::Ids];
    for format in formats {
        let _ = db.export(format, sink());
    }
    let _ = db.stats();
}
