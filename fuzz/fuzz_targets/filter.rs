//! Parses a filter, and applies it, a grouping and an overlap to a document of any value.

#![no_main]

use densetext_fuzz::{attempt, filter, start};

libfuzzer_sys::fuzz_target!(init: start(), |input: &[u8]| {
    attempt(input, || _ = filter::check(&String::from_utf8_lossy(input)));
});
