//! Reads a small file whole, as text.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use super::stream::Stream;
use super::{encoding, wrappers};
use crate::error::{AtPath, Result};
use crate::text;

/// The most bytes that [`read_text`] takes.
const MAX_TEXT_BYTES: u64 = 1 << 30;

/// The text of a file of queries, ids or the like, or of standard input for `-`.
///
/// It may be compressed, start with a byte-order mark, be UTF-16, or hold stray Windows-1252.
/// Lines that end in a carriage return alone are given newlines. It may have 1 GiB.
///
/// ```
/// # let dir = tempfile::tempdir()?;
/// # let path = dir.path().join("queries.txt");
/// std::fs::write(&path, b"\xFF\xFEo\0t\0t\0e\0r\0")?;
/// assert_eq!(densetext::read_text(&path)?, "otter");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
///
/// [`Error::Io`](crate::Error::Io) if it cannot be read or unpacked, or is too large.
pub fn read_text(path: impl AsRef<Path>) -> Result<String> {
    let path = path.as_ref();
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
