//! Compression and archives, known by their first bytes.

mod lzw;
mod members;
mod tar;
mod zip;

use std::fs::File;
use std::io::{self, Read};

use members::Members;
pub(super) use zip::is_self_extracting;

use super::stream::Stream;
use super::{ReadOptions, Refusal};
use crate::error::Result;

/// The most layers of compression and archives around one file.
const MAX_DEPTH: usize = 16;

/// `xz -9` needs 65 MiB, and the largest dictionary that it can be given has 1.5 GiB.
const MAX_XZ_MEMORY: u64 = 1600 << 20;

/// An error that says all there is to say, so that the layers around it add nothing.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Explained(String);

pub(super) fn explained(message: impl Into<String>) -> io::Error {
    io::Error::other(Explained(message.into()))
}

/// Says in `error` what kind of data was being read.
fn damaged(kind: &str, error: io::Error) -> io::Error {
    let is_explained = error.get_ref().is_some_and(|inner| inner.is::<Explained>());
    if is_explained || error.raw_os_error().is_some() || error.kind() == io::ErrorKind::Interrupted
    {
        return error;
    }
    explained(format!("its {kind} data is damaged or cut short ({error})"))
}

struct Decoded<R>(R, &'static str);

impl<R: Read> Read for Decoded<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| damaged(self.1, error))
    }
}

fn go_deeper(depth: &mut usize) -> io::Result<()> {
    *depth += 1;
    if *depth > MAX_DEPTH {
        return Err(explained(format!("it is compressed or archived more than {MAX_DEPTH} deep")));
    }
    Ok(())
}

fn xz_stream(flags: u32) -> io::Result<liblzma::stream::Stream> {
    Ok(liblzma::stream::Stream::new_stream_decoder(MAX_XZ_MEMORY, flags)?)
}

/// Takes off every layer of compression, and counts them in `depth`.
pub(super) fn decompress<'a>(mut stream: Stream<'a>, depth: &mut usize) -> io::Result<Stream<'a>> {
    loop {
        stream = match *stream.peek(6)? {
            [0x1F, 0x8B, ..] => {
                use flate2::bufread::GzDecoder;
                Stream::new(Decoded(
                    Members::new(stream, |it| Ok(GzDecoder::new(it)), GzDecoder::into_inner)?,
                    "gzip",
                ))
            }
            [0x1F, 0x9D, ..] => Stream::new(Decoded(lzw::Decoder::new(stream)?, ".Z")),
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => {
                let open = |stream| {
                    let mut decoder = zstd::Decoder::with_buffer(stream)?.single_frame();
                    // Large collections are often packed with `zstd --long=31`.
                    decoder
                        .window_log_max(if usize::BITS >= 64 { 31 } else { 30 })
                        .map(|()| decoder)
                };
                Stream::new(Decoded(Members::new(stream, open, zstd::Decoder::finish)?, "zstd"))
            }
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31, 0x41] | [b'B', b'Z', b'h', _, 0x17, 0x72] => {
                use bzip2::bufread::BzDecoder;
                Stream::new(Decoded(
                    Members::new(stream, |it| Ok(BzDecoder::new(it)), BzDecoder::into_inner)?,
                    "bzip2",
                ))
            }
            [0xFD, b'7', b'z', b'X', b'Z', 0] => {
                let state = xz_stream(liblzma::stream::CONCATENATED)?;
                Stream::new(Decoded(liblzma::bufread::XzDecoder::new_stream(stream, state), "xz"))
            }
            _ => return Ok(stream),
        };
        go_deeper(depth)?;
    }
}

/// Takes the name of a member, and its content or why it has none to read.
pub(super) type Visit<'a> = dyn FnMut(&str, Result<&mut dyn Read, Refusal>) -> Result<()> + 'a;

#[derive(Clone, Copy)]
pub(super) enum Archive {
    Tar,
    Zip,
}

impl Archive {
    /// The archive that starts with `head`, or why a file that is packed cannot be read.
    pub(super) fn recognize(head: &[u8], name: &str) -> Result<Option<Archive>, Refusal> {
        const UNREAD: [(&[u8], &str); 7] = [
            (b"7z\xBC\xAF\x27\x1C", "it is a 7-Zip archive: unpack it first"),
            (b"Rar!\x1A\x07", "it is a RAR archive: unpack it first"),
            (b"\x04\x22\x4D\x18", "it is packed with lz4: unpack it first"),
            (b"LZIP\x01", "it is packed with lzip: unpack it first"),
            (b"\x5D\0\0", "it is packed with lzma: unpack it first"),
            (b"\x1F\x1E", "it is packed with Unix pack: unpack it with gzip -d"),
            (b"ARROW1", "it is an Arrow file: save it as Parquet or JSONL"),
        ];
        if let Some(unread) = UNREAD.iter().find(|unread| head.starts_with(unread.0)) {
            return Err(Refusal::packed(unread.1));
        }
        // Arrow's streams, as Hugging Face saves them, start with a marker and a length.
        if name.ends_with(".arrow") && head.starts_with(&[0xFF; 4]) {
            return Err(Refusal::packed("it is an Arrow file: save it as Parquet or JSONL"));
        }
        // Brotli has no mark of its own.
        if name.ends_with(".br") && head.utf8_chunks().nth(1).is_some() {
            return Err(Refusal::packed("it is packed with Brotli: unpack it first"));
        }
        if head.starts_with(b"PK\x03\x04") || head.starts_with(b"PK\x05\x06") {
            return zip::refusal(head, name).map_or(Ok(Some(Archive::Zip)), Err);
        }
        Ok(tar::is_header(head).then_some(Archive::Tar))
    }

    /// Gives `visit` each file of the archive. The outer error is the archive's own.
    pub(super) fn read(
        self,
        stream: Stream<'_>,
        on_disk: Option<&File>,
        options: &ReadOptions,
        visit: &mut Visit<'_>,
    ) -> io::Result<Result<()>> {
        match self {
            Archive::Tar => tar::read(stream, visit).map_err(|error| damaged("tar", error)),
            Archive::Zip => {
                zip::read(stream, on_disk, options, visit).map_err(|error| damaged("zip", error))
            }
        }
    }

    /// The depth of the members of an archive that lies at `depth`.
    pub(super) fn depth_within(mut depth: usize) -> io::Result<usize> {
        go_deeper(&mut depth).map(|()| depth)
    }
}

/// The name of a file without the extensions that compression gives it.
pub(crate) fn without_packing(mut name: &str) -> &str {
    const PACKED: [&str; 8] = ["gz", "gzip", "zst", "zstd", "bz2", "xz", "z", "lz4"];
    while let Some((rest, extension)) = name.rsplit_once('.')
        && super::is_among(extension.as_bytes(), &PACKED)
    {
        name = rest;
    }
    name
}
