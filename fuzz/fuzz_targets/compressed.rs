//! Decompresses and scans forged streams of every code, and round-trips any text.

#![no_main]

use std::sync::LazyLock;

use densetext_fuzz::compressed::Forge;
use densetext_fuzz::{attempt, start};

static FORGE: LazyLock<Forge> = LazyLock::new(Forge::default);

libfuzzer_sys::fuzz_target!(init: start(), |input: &[u8]| {
    attempt(input, || {
        FORGE.run(input);
    });
});
