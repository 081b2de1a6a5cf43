//! Unix `compress` (`.Z`): LZW with codes of 9 to 16 bits, lowest bit first.
//!
//! Codes come in groups of eight, which fill a whole number of bytes. When their width changes or
//! the table is cleared, the rest of the group is padding. There is no checksum and no length, so
//! a file that is cut between two codes cannot be told from a whole one.

use std::io::{self, Read};

use super::explained;
use crate::input::stream::Stream;

const MIN_WIDTH: usize = 9;
const MAX_WIDTH: usize = 16;
const CLEAR: usize = 256;

/// Decoding goes on until this much text is ready. One code stands for at most 64 KiB.
const READY_BYTES: usize = 1 << 16;

/// The string of a code: that of an earlier one, and a byte.
#[derive(Clone, Copy)]
struct Sequence {
    len: u32,
    prefix: u16,
    last: u8,
    first: u8,
}

pub(super) struct Decoder<'a> {
    stream: Stream<'a>,
    max_width: usize,
    /// Whether code 256 clears the table. It does since version 3 of `compress`.
    can_clear: bool,
    width: usize,
    table: Vec<Sequence>,
    previous: Option<usize>,
    ready: Vec<u8>,
    taken: usize,
}

impl<'a> Decoder<'a> {
    pub(super) fn new(mut stream: Stream<'a>) -> io::Result<Decoder<'a>> {
        let flags = stream.peek(3)?.get(2).copied().unwrap_or(0);
        let (max_width, can_clear) = (usize::from(flags & 0x1F), flags & 0x80 != 0);
        if !(MIN_WIDTH..=MAX_WIDTH).contains(&max_width) {
            return Err(explained("its .Z header is damaged"));
        }
        io::BufRead::consume(&mut stream, 3);
        let single =
            |byte: usize| Sequence { len: 1, prefix: 0, last: byte as u8, first: byte as u8 };
        let table = (0..CLEAR + usize::from(can_clear)).map(single).collect();
        let (width, ready) = (MIN_WIDTH, Vec::new());
        Ok(Decoder { stream, max_width, can_clear, width, table, previous: None, ready, taken: 0 })
    }

    /// Decodes one group, and tells whether there was one.
    fn decode_group(&mut self) -> io::Result<bool> {
        let (width, mut group) = (self.width, [0; MAX_WIDTH]);
        io::BufRead::fill_buf(&mut self.stream)?;
        let bytes = self.stream.peek(width)?;
        let len = bytes.len();
        group[..len].copy_from_slice(bytes);
        io::BufRead::consume(&mut self.stream, len);
        let mut bits = u128::from_le_bytes(group);
        for _ in 0..8 * len / width {
            let code = bits as usize & ((1 << width) - 1);
            bits >>= width;
            if code == CLEAR && self.can_clear {
                self.table.truncate(CLEAR + 1);
                (self.width, self.previous) = (MIN_WIDTH, None);
                return Ok(true);
            }
            self.decode(code)?;
            if self.table.len() == 1 << width && width < self.max_width {
                self.width += 1;
                return Ok(true);
            }
        }
        // The last code is padded only to the end of its byte.
        if 8 * len % width >= 8 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        Ok(len > 0)
    }

    fn decode(&mut self, code: usize) -> io::Result<()> {
        let invalid = || io::Error::other("a code is not in the table");
        if let Some(previous) = self.previous.replace(code)
            && self.table.len() < 1 << self.max_width
        {
            let before = self.table[previous];
            // A code may be the very one that it defines, which then ends as it starts.
            let last = self.table.get(code).unwrap_or(&before).first;
            self.table.push(Sequence {
                len: before.len + 1,
                prefix: previous as u16,
                last,
                ..before
            });
        }
        let mut entry = *self.table.get(code).ok_or_else(invalid)?;
        let start = self.ready.len();
        self.ready.resize(start + entry.len as usize, 0);
        for byte in self.ready[start..].iter_mut().rev() {
            *byte = entry.last;
            entry = self.table[usize::from(entry.prefix)];
        }
        Ok(())
    }
}

impl Read for Decoder<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.taken == self.ready.len() {
            self.ready.clear();
            self.taken = 0;
            while self.ready.len() < READY_BYTES && self.decode_group()? {}
        }
        let len = (&self.ready[self.taken..]).read(out)?;
        self.taken += len;
        Ok(len)
    }
}
