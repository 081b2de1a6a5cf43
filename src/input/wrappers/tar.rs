//! The files of a tar archive, in its order.

use std::cell::Cell;
use std::io::{self, Read};

use tar::EntryType;

use super::{Decoded, Visit, explained};
use crate::error::Result;
use crate::input::Refusal;
use crate::input::stream::Stream;
use crate::text::lossy;

/// The most bytes between the contents of two files. The crate holds long names in memory.
const MAX_HEADER_BYTES: u64 = 16 << 20;

/// Old archives have no mark, but every header has a checksum.
pub(super) fn is_header(head: &[u8]) -> bool {
    let Some(block) = head.first_chunk::<512>() else { return false };
    let digits = str::from_utf8(&block[148..156]).unwrap_or_default().trim_matches([' ', '\0']);
    let sum = || block[..148].iter().chain(&block[156..]).map(|&byte| u32::from(byte)).sum::<u32>();
    &block[257..263] == b"ustar\0"
        || u32::from_str_radix(digits, 8).is_ok_and(|stated| stated == sum() + 8 * 32)
}

struct Rationed<'a>(Stream<'a>, &'a Cell<u64>);

impl Read for Rationed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // Headers and small files would otherwise cost a call of the decompressor each.
        io::BufRead::fill_buf(&mut self.0)?;
        let len = self.0.read(buffer)?;
        let left = self.1.get().checked_sub(len as u64);
        self.1.set(left.ok_or_else(|| explained("a tar header in it is larger than 16 MiB"))?);
        Ok(len)
    }
}

/// A file's content, which must have the size that its header gives.
struct Content<R>(R, u64);

impl<R: Read> Read for Content<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.0.read(buffer)?;
        if len == 0 && self.1 > 0 && !buffer.is_empty() {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        self.1 = self.1.saturating_sub(len as u64);
        Ok(len)
    }
}

pub(super) fn read(stream: Stream<'_>, visit: &mut Visit<'_>) -> io::Result<Result<()>> {
    let ration = Cell::new(MAX_HEADER_BYTES);
    let mut archive = tar::Archive::new(Rationed(stream, &ration));
    // Reading on to the end takes in archives that were joined, and checks the compression's sums.
    archive.set_ignore_zeros(true);
    for entry in archive.entries()? {
        let entry = entry?;
        let (name, kind) = (lossy(&entry.path_bytes()).into_owned(), entry.header().entry_type());
        let (size, stored) = (entry.size(), entry.header().entry_size()?);
        let mut content = Decoded(Content(entry, size), "tar");
        ration.set(u64::MAX);
        let visited = match kind {
            EntryType::Regular | EntryType::Continuous if !name.ends_with('/') => {
                visit(&name, Ok(&mut content))
            }
            EntryType::Link | EntryType::Symlink => visit(&name, Err(Refusal::of("it is a link"))),
            EntryType::GNUSparse => {
                // Its holes may stand for any number of zeros, so they are not read through.
                if let Err(error) = visit(&name, Err(Refusal::of("it is a binary file"))) {
                    return Ok(Err(error));
                }
                ration.set(stored.saturating_add(MAX_HEADER_BYTES));
                continue;
            }
            _ => Ok(()),
        };
        if visited.is_err() {
            return Ok(visited);
        }
        io::copy(&mut content, &mut io::sink())?;
        ration.set(MAX_HEADER_BYTES);
    }
    Ok(Ok(()))
}
