//! Parses a query, and runs it on a small database in each layout.

#![no_main]

use std::sync::LazyLock;
use std::time::{Duration, Instant};

use densetext::Database;
use densetext_fuzz::{attempt, sample, start};

static DATABASES: LazyLock<[Database; 2]> = LazyLock::new(|| {
    // The mapped segments outlive their files.
    let dir = tempfile::tempdir().unwrap();
    sample::LAYOUTS.map(|layout| sample::build(&dir.path().join(layout.0.to_string()), layout))
});

libfuzzer_sys::fuzz_target!(init: start(), |input: &[u8]| {
    attempt(input, || run(input));
});

fn run(input: &[u8]) {
    let Some(query) = sample::query(input) else { return };
    let [small, compact] = &*DATABASES;
    let query = query.deadline(Instant::now() + Duration::from_millis(200));
    if let (Ok(one), Ok(other)) = (small.count(&query), compact.count(&query)) {
        assert_eq!(one, other, "the layouts disagree");
        if let Ok(documents) = small.count_documents(&query) {
            assert_eq!(documents, one.documents, "the two ways to count disagree");
        }
    }
    sample::ask(&DATABASES[input.len() % 2], &query);
}
