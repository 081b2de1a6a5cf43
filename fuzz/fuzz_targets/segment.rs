//! Reads a forged segment in every way. The first byte picks the layout, and the rest are edits.

#![no_main]

use std::sync::LazyLock;

use densetext_fuzz::forge::Forge;
use densetext_fuzz::{attempt, sample, start};

static FORGES: LazyLock<[Forge; 2]> = LazyLock::new(|| {
    let dir = tempfile::Builder::new().prefix("densetext-fuzz").tempdir().unwrap().keep();
    sample::LAYOUTS
        .map(|layout| Forge::new(sample::build(&dir.join(layout.0.to_string()), layout).path()))
});

libfuzzer_sys::fuzz_target!(init: start(), |input: &[u8]| {
    if let Some((&layout, edits)) = input.split_first() {
        attempt(input, || sample::read(FORGES[usize::from(layout) % 2].apply(edits)));
    }
});
