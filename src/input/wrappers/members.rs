//! Compressed streams one after another, as `cat` joins them. The zeros that tar pads with may follow each.

use std::io::{self, BufRead, Read};

use crate::input::stream::Stream;

pub(super) struct Members<'a, D> {
    /// `None` after the last.
    decoder: Option<D>,
    open: fn(Stream<'a>) -> io::Result<D>,
    close: fn(D) -> Stream<'a>,
}

impl<'a, D> Members<'a, D> {
    /// A decoder must read one stream, and nothing after it.
    pub(super) fn new(
        stream: Stream<'a>,
        open: fn(Stream<'a>) -> io::Result<D>,
        close: fn(D) -> Stream<'a>,
    ) -> io::Result<Self> {
        Ok(Members { decoder: Some(open(stream)?), open, close })
    }
}

impl<D: Read> Read for Members<'_, D> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while let Some(decoder) = self.decoder.as_mut().filter(|_| !out.is_empty()) {
            if let len @ 1.. = decoder.read(out)? {
                return Ok(len);
            }
            let Some(mut stream) = self.decoder.take().map(self.close) else { break };
            while let zeros @ 1.. = stream.fill_buf()?.iter().take_while(|&&byte| byte == 0).count()
            {
                stream.consume(zeros);
            }
            if !stream.fill_buf()?.is_empty() {
                self.decoder = Some((self.open)(stream)?);
            }
        }
        Ok(0)
    }
}
