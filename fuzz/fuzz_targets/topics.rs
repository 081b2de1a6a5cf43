//! Reads a topic file.

#![no_main]

use std::collections::HashSet;

use densetext::trec::{TopicField, read_topics};
use densetext_fuzz::{attempt, reading, start};

libfuzzer_sys::fuzz_target!(init: start(), |input: &[u8]| {
    attempt(input, || run(input));
});

fn run(input: &[u8]) {
    let (path, mut ids) = (reading::file(input), HashSet::new());
    let _ = read_topics(&path, &[TopicField::Description, TopicField::Narrative]);
    for topic in read_topics(&path, &[TopicField::Title]).unwrap_or_default() {
        assert!(!topic.id.is_empty() && !topic.id.contains(char::is_whitespace));
        assert!(!topic.text.is_empty() && !topic.text.contains(['\n', '\t']));
        assert!(ids.insert(topic.id));
    }
}
