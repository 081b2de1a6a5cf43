//! Opens a file as the bytes of its text: decompressed, and without a byte-order mark.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use flate2::bufread::MultiGzDecoder;

use crate::error::{AtPath, Result};
use crate::text;

pub(super) type Stream = Box<dyn Read + Send>;

/// The most layers of compression around one file.
const MAX_LAYERS: usize = 8;

/// The most bytes that [`read_text`] takes.
const MAX_TEXT_BYTES: u64 = 1 << 30;

/// Adds what passes through it to a shared count, for progress.
struct Counted(Stream, Arc<AtomicU64>);

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.0.read(buffer)?;
        self.1.fetch_add(len as u64, Relaxed);
        Ok(len)
    }
}

/// Says what was being decompressed when it failed.
struct Decompressed<R>(R, &'static str);

impl<R: Read> Read for Decompressed<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| match error.raw_os_error() {
            None if error.kind() != io::ErrorKind::Interrupted => {
                io::Error::other(format!("its {} data is damaged or cut short ({error})", self.1))
            }
            _ => error,
        })
    }
}

/// Opens `path`, or standard input, and counts the bytes that are read from it in `position`.
pub(super) fn open(path: Option<&Path>, position: Arc<AtomicU64>) -> io::Result<Stream> {
    let source: Stream = match path {
        Some(path) => Box::new(File::open(path)?),
        None => Box::new(io::stdin()),
    };
    let mut stream: Stream = Box::new(Counted(source, position));
    for _ in 0..=MAX_LAYERS {
        let mut head = Vec::new();
        stream.by_ref().take(4).read_to_end(&mut head)?;
        let after =
            |mark_len: usize, rest: Stream| Cursor::new(head[mark_len..].to_vec()).chain(rest);
        let buffered = |rest| BufReader::with_capacity(1 << 17, after(0, rest));
        stream = match head[..] {
            [0x1F, 0x8B, ..] => {
                Box::new(Decompressed(MultiGzDecoder::new(buffered(stream)), "gzip"))
            }
            [0x28, 0xB5, 0x2F, 0xFD] | [0x50..=0x5F, 0x2A, 0x4D, 0x18] => {
                let mut decoder = zstd::Decoder::with_buffer(buffered(stream))?;
                // Large collections are often packed with `zstd --long=31`.
                decoder.window_log_max(if usize::BITS >= 64 { 31 } else { 30 })?;
                Box::new(Decompressed(decoder, "zstd"))
            }
            [0xEF, 0xBB, 0xBF, ..] => return Ok(Box::new(after(3, stream))),
            [first @ 0xFF, 0xFE, ..] | [first @ 0xFE, 0xFF, ..] => {
                let units = BufReader::new(after(2, stream));
                return Ok(Box::new(Utf16 {
                    units,
                    is_big_endian: first == 0xFE,
                    held: Vec::new(),
                    ready: Cursor::default(),
                }));
            }
            _ => return Ok(Box::new(after(0, stream))),
        };
    }
    Err(io::Error::other(format!("it is compressed more than {MAX_LAYERS} times over")))
}

/// Transcodes UTF-16 to UTF-8.
struct Utf16<R> {
    units: R,
    is_big_endian: bool,
    /// Bytes that do not yet make a whole character.
    held: Vec<u8>,
    ready: Cursor<String>,
}

impl<R: BufRead> Read for Utf16<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let invalid = || io::Error::other("it starts as UTF-16 does, but is not valid UTF-16");
        while self.ready.fill_buf()?.is_empty() {
            let more = self.units.fill_buf()?;
            if more.is_empty() {
                return if self.held.is_empty() { Ok(0) } else { Err(invalid()) };
            }
            let len = more.len();
            self.held.extend_from_slice(more);
            self.units.consume(len);
            let unit = if self.is_big_endian { u16::from_be_bytes } else { u16::from_le_bytes };
            let mut units: Vec<u16> =
                self.held.as_chunks().0.iter().map(|pair| unit(*pair)).collect();
            units.pop_if(|last| (0xD800..0xDC00).contains(last));
            self.held.drain(..2 * units.len());
            self.ready = Cursor::new(String::from_utf16(&units).map_err(|_| invalid())?);
        }
        self.ready.read(buffer)
    }
}

/// The text of a file of queries, ids or the like, or of standard input for `-`.
///
/// It may be compressed, start with a byte-order mark, be UTF-16, or hold stray Windows-1252.
/// Lines that end in a carriage return alone are given newlines. It may have 1 GiB.
pub fn read_text(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    let stream =
        open(Some(path).filter(|path| *path != Path::new("-")), Arc::default()).at(path)?;
    if stream.take(MAX_TEXT_BYTES + 1).read_to_end(&mut bytes).at(path)? as u64 > MAX_TEXT_BYTES {
        return Err(io::Error::other("it is larger than 1 GiB")).at(path);
    }
    if !bytes.contains(&b'\n') {
        bytes.iter_mut().filter(|byte| **byte == b'\r').for_each(|byte| *byte = b'\n');
    }
    Ok(String::from_utf8(bytes).unwrap_or_else(|error| text::lossy(error.as_bytes()).into_owned()))
}
