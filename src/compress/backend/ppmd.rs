//! PPMd, behind a byte that gives its order.

use std::io::{self, Read, Write};

use ppmd_rust::{Ppmd7Decoder, Ppmd7Encoder};

use super::Content;
use crate::compress::damaged;

/// Models have from 64 KiB to 256 MiB. One that fills up starts again.
fn memory(len: usize) -> u32 {
    (32 * len.clamp(2 << 10, 8 << 20) as u32).next_power_of_two()
}

pub(super) fn compress(bytes: &[u8], content: Content<'_>) -> io::Result<Vec<u8>> {
    let order = match content {
        Content::Text => 6,
        Content::Codewords => 4,
        Content::Lanes(_) => 2,
    };
    let mut encoder = Ppmd7Encoder::new(vec![order], order.into(), memory(bytes.len()))
        .map_err(io::Error::other)?;
    encoder.write_all(bytes)?;
    encoder.finish(false)
}

pub(super) fn decompress(coded: &[u8], len: usize) -> io::Result<Vec<u8>> {
    let decode = || {
        let (&order, coded) = coded.split_first()?;
        let mut decoder = Ppmd7Decoder::new(coded, order.into(), memory(len)).ok()?;
        let mut bytes = Vec::new();
        (&mut decoder).take(len as u64).read_to_end(&mut bytes).ok()?;
        (bytes.len() == len && decoder.is_finished_ok()).then_some(bytes)
    };
    decode().ok_or_else(|| damaged("PPMd cannot decode a stream"))
}
