//! Checks what must hold of a filter, a grouping and an overlap on a document of any value.

use densetext::{Document, Filter, Grouping, OverlapOptions, Period, Query, Writer};

/// `input` is a condition, a newline and a value. Returns whether the condition could be parsed.
pub fn check(input: &str) -> bool {
    let (condition, value) = input.split_once('\n').unwrap_or((input, input));
    let Ok(filter) = Filter::parse(&format!("v={condition}")) else { return false };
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
    true
}
