//! Reads a format that has more in it than its text. The first byte picks the format.

#![no_main]

use densetext::{Format, Input};
use densetext_fuzz::{attempt, reading, start};

libfuzzer_sys::fuzz_target!(init: start(), |input: &[u8]| {
    attempt(input, || run(input));
});

fn run(input: &[u8]) {
    let Some((&flags, content)) = input.split_first() else { return };
    let how = |input: Input| match flags & 7 {
        0 => input.format(Format::Smart),
        1 => input.format(Format::Conllu),
        2 => input.format(Format::Vertical),
        3 => input.format(Format::Subtitles),
        4 => input.format(Format::Json).markup(true),
        5 => input.format(Format::Json).fields(["a.b"]).id_field("a.c"),
        6 => input.record_tag("row").fields(["a.b", "c"]).drop_fields(["d.e"]),
        _ => input.format(Format::Xml).fields(["a.b", "c"]).id_field("a.c"),
    };
    reading::read(content, how);
}
