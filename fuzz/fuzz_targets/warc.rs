//! Reads a crawl, and then the same bytes as the one block of a record.

#![no_main]

use densetext::Format;
use densetext_fuzz::{attempt, reading, start};

libfuzzer_sys::fuzz_target!(init: start(), |input: &[u8]| {
    attempt(input, || run(input));
});

fn run(input: &[u8]) {
    reading::read(input, |input| input.format(Format::Warc));
    let record = |id: &str, block: &[u8]| {
        let header =
            format!("WARC/1.0\r\nWARC-Record-ID: {id}\r\nContent-Length: {}\r\n\r\n", block.len());
        [header.as_bytes(), block, b"\r\n\r\n"].concat()
    };
    let crawl = [record("a", input), record("b", b"otter")].concat();
    let documents = reading::read(&crawl, |input| input).unwrap();
    assert!(documents.len() <= 2, "a block was taken for records");
    assert_eq!(documents.last().unwrap().raw(), b"otter", "a block harmed the next record");
}
