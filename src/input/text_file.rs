//! Reads a file of queries or the like as text, whole or piece by piece.

use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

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
    let (path, mut text) = (path.as_ref(), String::new());
    match TextFile::open(path)?.append(MAX_TEXT_BYTES + 1, &mut text)? {
        true => Err(io::Error::other("it is larger than 1 GiB")).at(path),
        false => Ok(text),
    }
}

/// A file that is read as [`read_text`] reads it, in pieces.
pub struct TextFile {
    path: PathBuf,
    stream: Box<dyn Read>,
    /// The start of a character that the last piece had no room for.
    rest: Vec<u8>,
    /// Whether its lines end in a carriage return alone, as far as the first piece tells.
    has_returns: Option<bool>,
}

impl fmt::Debug for TextFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("TextFile").field(&self.path).finish()
    }
}

impl TextFile {
    /// Opens a file, or standard input for `-`.
    pub fn open(path: &Path) -> Result<TextFile> {
        let open = || {
            let stream = match path == Path::new("-") {
                true => Stream::new(io::stdin()),
                false => Stream::new(File::open(path)?),
            };
            encoding::decode(wrappers::decompress(stream, &mut 0)?, None)
        };
        let stream = Box::new(open().at(path)?.0);
        Ok(TextFile { path: path.to_owned(), stream, rest: Vec::new(), has_returns: None })
    }

    /// Appends the text of so many more `bytes`, and tells whether there may be more.
    pub fn append(&mut self, bytes: u64, text: &mut String) -> Result<bool> {
        let mut piece = std::mem::take(&mut self.rest);
        let has_more = self.stream.by_ref().take(bytes).read_to_end(&mut piece).at(&self.path)?
            as u64
            == bytes;
        if let Some(back) =
            piece.iter().rev().take(3).position(|&byte| byte >= 0xC0).filter(|_| has_more)
        {
            self.rest = piece.split_off(piece.len() - back - 1);
        }
        if *self.has_returns.get_or_insert_with(|| !piece.contains(&b'\n')) {
            piece.iter_mut().filter(|byte| **byte == b'\r').for_each(|byte| *byte = b'\n');
        }
        let piece = String::from_utf8(piece)
            .unwrap_or_else(|error| text::lossy(error.as_bytes()).into_owned());
        if text.is_empty() {
            *text = piece
        } else {
            text.push_str(&piece)
        }
        Ok(has_more)
    }
}
