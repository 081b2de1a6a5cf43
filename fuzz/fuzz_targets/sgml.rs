//! Reads SGML or XML records. The first byte picks the flags.

#![no_main]

use densetext::{Format, Input};
use densetext_fuzz::{attempt, reading, start};

libfuzzer_sys::fuzz_target!(init: start(), |input: &[u8]| {
    attempt(input, || run(input));
});

fn run(input: &[u8]) {
    let Some((&flags, content)) = input.split_first() else { return };
    let how = |input: Input| {
        let input = match flags & 3 {
            0 => input.format(Format::Trec),
            1 => input.format(Format::Xml),
            2 => input.record_tag("row"),
            _ => input.format(Format::Html),
        };
        let input = if flags & 4 != 0 { input.fields(["anserini"]) } else { input };
        if flags & 8 != 0 { input.id_field("title") } else { input }
    };
    let documents = reading::read(content, how).unwrap_or_default();
    // Other input may be unpacked or transcoded, and a record that is one tag is read as a row.
    let is_plain = |byte: &u8| matches!(byte, b' '..=b'~' | b'\n');
    if flags & 3 == 0 && content.iter().all(is_plain) {
        let mut rest = content;
        for raw in documents.iter().map(|document| document.raw()) {
            let at = rest.windows(raw.len()).position(|window| window == raw);
            rest = &rest[at.expect("records are kept byte for byte, and in order") + raw.len()..];
        }
    }
}
