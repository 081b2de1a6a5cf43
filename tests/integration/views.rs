//! Excerpts and footprints, against the oracle and against the text.

use densetext::{Database, Document, Excerpt, Query, Writer};
use fastrand::Rng;

use crate::generate;
use crate::oracle::{Doc, Oracle};
use crate::support::{Scratch, layout, layouts};

/// A document in parts of about `step` bytes, each asked for where the last one ended.
fn parts(db: &Database, id: &str, query: &Query, step: usize) -> Vec<Excerpt> {
    let read = |start: usize| db.excerpt(id, query, start..start + step).unwrap().unwrap();
    std::iter::successors(Some(read(0)), |part| part.end.map(read)).collect()
}

fn ink(text: &str) -> String {
    text.split_whitespace().collect()
}

#[test]
fn excerpts_of_any_size_show_the_whole_text_and_mark_the_oracles_occurrences() {
    let (scratch, mut marked) = (Scratch::new(), 0);
    for (seed, options) in (0..).zip([layouts(), layouts()].concat()) {
        let (rng, sgml) = (&mut Rng::with_seed(seed), seed >= layouts().len() as u64);
        let docs = generate::docs(rng, 15, 200, sgml);
        let (db, oracle) = (scratch.build(&docs, &options), Oracle::new(docs));
        for _ in 0..40 {
            let question = generate::question(rng, &oracle);
            for answer in oracle.answer(&question).iter().take(3) {
                let (doc, expected) = (answer.doc, answer.occurrences());
                let case = format!("{question} in {}, seed {seed}", doc.id);
                let parts = parts(&db, &doc.id, &question.query(), rng.usize(1..400));
                let text: String = parts.iter().map(|part| part.text.as_str()).collect();
                let shown = |bytes| doc.ink(bytes).map(|c| c.value).collect::<String>();
                assert_eq!(ink(&text), shown(0..doc.raw.len()), "{case}");
                assert!(sgml || text == db.get(&doc.id).unwrap().unwrap().text(), "{case}");

                let mut seen = 0usize;
                for part in &parts {
                    let starts_at = |index: usize, start| {
                        let ways = expected.get(index);
                        ways.map(|ways| ways.iter().any(|way| Some(way.start) == start))
                            .unwrap_or(start.is_none())
                    };
                    assert_eq!(
                        (part.earlier, part.occurrences),
                        (seen as u64, expected.len() as u64)
                    );
                    assert!(starts_at(seen.wrapping_sub(1), part.previous), "{case}");
                    for mark in &part.marks {
                        let own = ink(&part.text[mark.highlight.clone()]);
                        let is_right = |way: &std::ops::Range<usize>| {
                            let within =
                                way.start.max(part.start)..way.end.min(part.end.unwrap_or(way.end));
                            way.start == mark.start && shown(within) == own
                        };
                        assert!(
                            expected[seen].iter().any(is_right),
                            "{mark:?} {own:?} {:?}, {case}",
                            expected[seen]
                        );
                        seen += 1;
                    }
                    assert!(starts_at(seen, part.next), "{case}");
                }
                assert_eq!(seen, expected.len(), "{case}");
                marked += seen;
            }
        }
    }
    assert!(marked > 2000, "only {marked} occurrences were marked");
}

#[test]
fn an_excerpt_needs_no_match_and_no_text() {
    let docs = [Doc::text("empty", ""), Doc::text("other", "heron"), Doc::text("own", "otter")];
    let db = Scratch::new().build(&docs, &layout(false, 256));
    for query in ["otter", "\"river otter\"", "=otter", "ott*"] {
        let read = |id, range| db.excerpt(id, &Query::parse(query).unwrap(), range).unwrap();
        assert_eq!(read("empty", 0..9), Some(Excerpt::default()));
        let other = read("other", 900..usize::MAX).unwrap();
        assert_eq!((other.text.as_str(), other.occurrences, other.end), ("heron", 0, None));
        assert_eq!(read("missing", 0..9), None);
    }
}

#[test]
fn the_parts_of_a_footprint_add_up_to_the_whole_and_to_the_oracles_count() {
    let scratch = Scratch::new();
    for (seed, options) in (0..).zip(layouts()) {
        let rng = &mut Rng::with_seed(seed);
        let docs = generate::docs(rng, 40, 200, false);
        let (db, oracle) = (scratch.build(&docs, &options), Oracle::new(docs));
        for _ in 0..40 {
            let (question, cells) = (generate::question(rng, &oracle), rng.usize(1..300));
            let (query, case) = (question.query(), format!("{question}, seed {seed}"));
            let expected = oracle
                .answer(&question)
                .iter()
                .map(|answer| answer.occurrences().len() as u64)
                .sum();
            let explanation = db.explain(&query).unwrap();
            let cut = rng.u64(..explanation.text_bytes);
            let halves =
                [0..cut, cut..u64::MAX].map(|half| db.footprint(&query, half, cells).unwrap());
            let scanned = halves.iter().flat_map(|half| &half.scanned).sum::<u64>();
            let whole = db.footprint(&query, 0..u64::MAX, 1).unwrap();
            let found = halves.iter().flat_map(|half| &half.occurrences).sum::<u64>();
            assert_eq!((vec![scanned], found), (whole.scanned, expected), "{case}");
            assert_eq!(scanned > 0, explanation.blocks_scanned > 0, "{case}");
            assert_eq!(halves[1].explanation, explanation, "{case}");
        }
    }
}

#[test]
fn a_footprint_puts_a_match_where_its_segment_and_document_are() {
    let (scratch, filler) = (Scratch::new(), "heron pike ".repeat(500));
    let document = |id: u32| {
        Document::new(id.to_string())
            .with_text("text", if id == 75 { "river otter" } else { &filler })
    };
    for (commit, ids) in [0..60, 60..100].into_iter().enumerate() {
        let open = if commit == 0 { Writer::create } else { Writer::open };
        let mut writer = open(scratch.path("db")).unwrap();
        ids.for_each(|id| writer.add(document(id)).unwrap());
        writer.commit().unwrap();
    }
    let map = scratch.open().footprint(&Query::phrase("river otter").unwrap(), 0..u64::MAX, 10);
    let map = map.unwrap();
    assert_eq!(map.occurrences, [0, 0, 0, 0, 0, 0, 0, 1, 0, 0]);
    assert_eq!(map.scanned.iter().map(|&bytes| bytes.min(1)).collect::<Vec<_>>(), map.occurrences);
}

#[test]
fn a_footprint_has_the_bytes_that_a_phrase_scans_in_a_long_document() {
    let text = format!("{}river otter ", "heron pike ".repeat(3000)).repeat(7);
    let db = Scratch::new().build(&[Doc::text("long", text)], &layout(false, 256));
    let map = db.footprint(&Query::phrase("river otter").unwrap(), 0..u64::MAX, 70).unwrap();
    assert_eq!(map.scanned.iter().sum::<u64>(), map.explanation.bytes_scanned);
    assert_eq!(map.occurrences.iter().sum::<u64>(), 7);
    assert!(map.scanned.iter().filter(|&&bytes| bytes == 0).count() > 35);
    assert!(map.occurrences.iter().zip(&map.scanned).all(|(&found, &read)| found == 0 || read > 0));
}
