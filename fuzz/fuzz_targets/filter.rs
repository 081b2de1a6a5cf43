//! Parses a filter, and applies it, a grouping and an overlap to a document of any value.

#![no_main]

use densetext::{Document, Filter, Grouping, OverlapOptions, Period, Query, Writer};
use densetext_fuzz::{attempt, start};

libfuzzer_sys::fuzz_target!(init: start(), |input: &[u8]| {
    attempt(input, || run(&String::from_utf8_lossy(input)));
});

fn run(input: &str) {
    let (condition, value) = input.split_once('\n').unwrap_or((input, input));
    let Ok(filter) = Filter::parse(&format!("v={condition}")) else { return };
    let dir = tempfile::tempdir().unwrap();
    let mut writer = Writer::create(dir.path().join("db")).unwrap();
    let text = format!("otter {value}");
    writer.add(Document::new("d").with_text("text", &text).with_value("v", value)).unwrap();
    let (db, query) = (writer.commit().unwrap(), Query::parse("otter").unwrap());

    let count = |filter| db.count_documents(&query.clone().filter(filter));
    if let (Ok(kept), Ok(others)) = (count(filter.clone()), count(filter.negated())) {
        assert_eq!(kept + others, 1, "a filter and its negation disagree");
    }
    if !value.trim().is_empty() {
        assert_eq!(count(Filter::equals("v", value)).unwrap(), 1, "a value differs from itself");
    }
    for grouping in [Grouping::new("v"), Grouping::new("v").period(Period::Day)] {
        if let Ok(groups) = db.count_by(&query, &grouping) {
            assert_eq!(groups.len(), 1, "one value is in several groups");
        }
    }
    let overlap = db.overlap(&text, &OverlapOptions::new().min_words(1)).unwrap();
    assert_eq!((overlap.covered, overlap.spans.len()), (overlap.words, 1), "a copy is not whole");
}
