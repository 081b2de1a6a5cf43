//! A stream of bytes whose start can be looked at.

use std::fs::File;
use std::io::{self, BufRead, Read};
use std::path::Path;

use super::{encoding, wrappers};
use crate::error::{AtPath, Result};
use crate::text;

/// The most bytes that [`read_text`] takes.
const MAX_TEXT_BYTES: u64 = 1 << 30;

/// What a decompressor is given at a time.
const BUFFER_BYTES: usize = 1 << 17;

pub(super) struct Stream<'a> {
    inner: Box<dyn Read + 'a>,
    /// What lies between `start` and `end` has been read from `inner` and not yet passed on.
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    has_ended: bool,
}

impl<'a> Stream<'a> {
    pub(super) fn new(inner: impl Read + 'a) -> Stream<'a> {
        Stream { inner: Box::new(inner), buffer: Vec::new(), start: 0, end: 0, has_ended: false }
    }

    /// The next `len` bytes, or all that are left, which stay in the stream.
    pub(super) fn peek(&mut self, len: usize) -> io::Result<&[u8]> {
        if self.end - self.start < len && !self.has_ended {
            self.buffer.truncate(self.end);
            self.buffer.drain(..std::mem::take(&mut self.start));
            let ended = fill(&mut self.inner, &mut self.buffer, len);
            self.end = self.buffer.len();
            self.has_ended = ended?;
        }
        Ok(&self.buffer[self.start..self.end.min(self.start + len)])
    }
}

/// Reads until `buffer` has `len` bytes, and tells whether the stream ended first.
pub(super) fn fill(stream: &mut impl Read, buffer: &mut Vec<u8>, len: usize) -> io::Result<bool> {
    let wanted = len.saturating_sub(buffer.len());
    buffer.reserve_exact(wanted);
    Ok(stream.take(wanted as u64).read_to_end(buffer)? < wanted)
}

impl Read for Stream<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.start == self.end && !self.has_ended {
            return self.inner.read(out);
        }
        let len = (&self.buffer[self.start..self.end]).read(out)?;
        self.start += len;
        Ok(len)
    }
}

impl BufRead for Stream<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.start == self.end && !self.has_ended {
            self.buffer.resize(BUFFER_BYTES, 0);
            (self.start, self.end) = (0, 0);
            self.end = self.inner.read(&mut self.buffer)?;
            self.has_ended = self.end == 0;
        }
        Ok(&self.buffer[self.start..self.end])
    }

    fn consume(&mut self, len: usize) {
        self.start += len;
    }
}

/// The text of a file of queries, ids or the like, or of standard input for `-`.
///
/// It may be compressed, start with a byte-order mark, be UTF-16, or hold stray Windows-1252.
/// Lines that end in a carriage return alone are given newlines. It may have 1 GiB.
pub fn read_text(path: &Path) -> Result<String> {
    let read = || {
        let stream = match path == Path::new("-") {
            true => Stream::new(io::stdin()),
            false => Stream::new(File::open(path)?),
        };
        let (stream, _) = encoding::decode(wrappers::decompress(stream, &mut 0)?, None)?;
        let mut bytes = Vec::new();
        if stream.take(MAX_TEXT_BYTES + 1).read_to_end(&mut bytes)? as u64 > MAX_TEXT_BYTES {
            return Err(io::Error::other("it is larger than 1 GiB"));
        }
        Ok(bytes)
    };
    let mut bytes = read().at(path)?;
    if !bytes.contains(&b'\n') {
        bytes.iter_mut().filter(|byte| **byte == b'\r').for_each(|byte| *byte = b'\n');
    }
    Ok(String::from_utf8(bytes).unwrap_or_else(|error| text::lossy(error.as_bytes()).into_owned()))
}
