//! Reads a file with no flags, which reaches detection, JSON, tables, mail, tar and zip.

#![no_main]

use densetext_fuzz::{attempt, reading, start};

libfuzzer_sys::fuzz_target!(init: start(), |input: &[u8]| {
    attempt(input, || run(input));
});

fn run(input: &[u8]) {
    reading::read(input, |input| input);
}
