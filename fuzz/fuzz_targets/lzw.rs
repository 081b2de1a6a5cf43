//! Unpacks a `.Z` file. The input is all of it but the first two bytes.

#![no_main]

use densetext_fuzz::{attempt, reading, start};

libfuzzer_sys::fuzz_target!(init: start(), |input: &[u8]| {
    attempt(input, || run(input));
});

fn run(input: &[u8]) {
    let _ = densetext::read_text(reading::file(&[b"\x1F\x9D", input].concat()));
}
