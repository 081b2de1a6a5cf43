//! A stream of bytes whose start can be looked at.

use std::io::{self, BufRead, Read};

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
