//! The files of a zip archive, from their local headers alone, so that it can be a stream.
//!
//! The `zip` crate refuses to stream a file whose size follows its data, which is how macOS, Java
//! and anything that zips into a pipe write them.

use std::io::{self, BufRead, Read};

use memchr::memmem;

use super::{Decoded, Visit, explained, xz_stream};
use crate::error::Result;
use crate::input::stream::Stream;
use crate::input::{Refusal, is_among};
use crate::text::lossy;

const DESCRIPTOR: &[u8] = b"PK\x07\x08";
const HEADER_LEN: usize = 30;

fn number(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// Office documents and programs are zip archives too, but their parts are no collection.
pub(super) fn refusal(head: &[u8], name: &str) -> Option<Refusal> {
    let first = head.get(HEADER_LEN..).unwrap_or_default();
    let extension = name.rsplit('.').next().unwrap_or_default().as_bytes();
    if is_among(extension, &["xlsx", "xlsm", "ods"]) {
        return Some(Refusal::of("it is a spreadsheet: save it as CSV"));
    }
    let is_office = is_among(extension, &["docx", "pptx", "odt", "odp", "pages", "key"])
        || first.starts_with(b"[Content_Types].xml")
        || first.starts_with(b"mimetypeapplication/vnd.oasis");
    if is_office {
        return Some(Refusal::of("it is an office document: save it as text, HTML or CSV"));
    }
    is_among(extension, &["jar", "whl", "apk", "npz"]).then_some(Refusal::of("it is a binary file"))
}

struct Header {
    name: String,
    method: u64,
    is_encrypted: bool,
    /// Whether the checksum and the sizes follow the data.
    has_descriptor: bool,
    is_zip64: bool,
    crc: u64,
    packed_len: u64,
}

impl Header {
    fn read(stream: &mut Stream<'_>) -> io::Result<Header> {
        let mut fixed = [0; HEADER_LEN];
        stream.read_exact(&mut fixed)?;
        let (flags, name_len) = (number(&fixed[6..8]), number(&fixed[26..28]) as usize);
        let mut variable = vec![0; name_len + number(&fixed[28..30]) as usize];
        stream.read_exact(&mut variable)?;
        let (name, mut extras): (_, &[u8]) = variable.split_at(name_len);
        let mut header = Header {
            name: lossy(name).replace('\\', "/"),
            method: number(&fixed[8..10]),
            is_encrypted: flags & 1 != 0,
            has_descriptor: flags & 8 != 0,
            is_zip64: false,
            crc: number(&fixed[14..18]),
            packed_len: number(&fixed[18..22]),
        };
        while let Some(start) = extras.split_off(..4)
            && let Some(extra) = extras.split_off(..(number(&start[2..]) as usize))
        {
            match (number(&start[..2]), extra.get(8..16)) {
                (1, Some(packed_len)) => {
                    header.is_zip64 = true;
                    if header.packed_len == u64::from(u32::MAX) {
                        header.packed_len = number(packed_len);
                    }
                }
                // Info-ZIP's name in UTF-8.
                (0x7075, _) if extra.len() > 5 => header.name = lossy(&extra[5..]).into_owned(),
                _ => {}
            }
        }
        Ok(header)
    }
}

/// The packed bytes of a file, counted.
struct Packed<'s, 'a> {
    stream: &'s mut Stream<'a>,
    len: u64,
    /// How many bytes are known to be the file's. Deflate finds its end by itself.
    known_len: u64,
    /// Whether the end has yet to be found, by the descriptor that gives the length so far.
    seeks_descriptor: bool,
}

impl BufRead for Packed<'_, '_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        const WINDOW: usize = 1 << 16;
        if self.seeks_descriptor && self.len == self.known_len {
            let window = self.stream.peek(WINDOW)?;
            let is_end = |&at: &usize| {
                let stated = window.get(at + 8..at + 12).map(number);
                stated == Some((self.len + at as u64) & u64::from(u32::MAX))
            };
            let end = memmem::find_iter(window, DESCRIPTOR).find(is_end);
            if end.is_none() && window.len() < WINDOW {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
            self.seeks_descriptor = end.is_none();
            self.known_len += end.unwrap_or(WINDOW - 12) as u64;
        }
        let left = usize::try_from(self.known_len - self.len).unwrap_or(usize::MAX);
        match self.stream.fill_buf()? {
            [] if left > 0 => Err(io::ErrorKind::UnexpectedEof.into()),
            bytes => Ok(&bytes[..bytes.len().min(left)]),
        }
    }

    fn consume(&mut self, len: usize) {
        self.len += len as u64;
        self.stream.consume(len);
    }
}

impl Read for Packed<'_, '_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(out)?;
        self.consume(len);
        Ok(len)
    }
}

pub(super) fn read(mut stream: Stream<'_>, visit: &mut Visit<'_>) -> io::Result<Result<()>> {
    loop {
        match stream.peek(4)? {
            b"PK\x03\x04" => {}
            [b'P', b'K', 1, 2] | [b'P', b'K', 5 | 6, 6] => break,
            [] => return Err(io::ErrorKind::UnexpectedEof.into()),
            _ => return Err(io::Error::other("no header follows a file")),
        }
        let header = Header::read(&mut stream)?;
        let visited = read_file(&header, &mut stream, visit)?;
        if visited.is_err() {
            return Ok(visited);
        }
    }
    // The compression around the archive has its checksum at the end.
    io::copy(&mut stream, &mut io::sink()).map(|_| Ok(()))
}

fn read_file(
    header: &Header,
    stream: &mut Stream<'_>,
    visit: &mut Visit<'_>,
) -> io::Result<Result<()>> {
    let ends_itself = header.has_descriptor && header.method == 8 && !header.is_encrypted;
    let known_len = match header.has_descriptor {
        true if ends_itself => u64::MAX,
        true => 0,
        false => header.packed_len,
    };
    let seeks_descriptor = header.has_descriptor && !ends_itself;
    let mut packed = Packed { stream, len: 0, known_len, seeks_descriptor };
    let decoder: Result<Box<dyn Read>, _> = match header.method {
        _ if header.is_encrypted => Err("it is encrypted: unpack the archive first"),
        0 => Ok(Box::new(&mut packed)),
        8 => Ok(Box::new(flate2::bufread::DeflateDecoder::new(&mut packed))),
        12 => Ok(Box::new(bzip2::bufread::BzDecoder::new(&mut packed))),
        93 => Ok(Box::new(zstd::Decoder::with_buffer(&mut packed)?)),
        95 => Ok(Box::new(liblzma::bufread::XzDecoder::new_stream(&mut packed, xz_stream(0)?))),
        _ => Err("it is packed by a zip method that is not read: unpack the archive first"),
    };
    let mut content = decoder.map(|decoder| Decoded(flate2::CrcReader::new(decoder), "zip"));
    if !header.name.ends_with('/') {
        let lent = content.as_mut().map(|content| content as &mut dyn Read);
        let visited = visit(&header.name, lent.map_err(|reason| Refusal::packed(reason)));
        if visited.is_err() {
            return Ok(visited);
        }
    }
    let mut sums = None;
    if let Ok(content) = &mut content {
        io::copy(content, &mut io::sink())?;
        sums = Some(u64::from(content.0.crc().sum()));
    }
    drop(content);
    if !ends_itself {
        io::copy(&mut packed, &mut io::sink())?;
    }
    let crc = if header.has_descriptor { read_descriptor(header, stream)? } else { header.crc };
    if sums.is_some_and(|sum| sum != crc) {
        return Err(explained(format!("its zip data is damaged ({} fails its CRC)", header.name)));
    }
    Ok(Ok(()))
}

/// Reads what follows the data, and returns the checksum in it.
fn read_descriptor(header: &Header, stream: &mut Stream<'_>) -> io::Result<u64> {
    let bytes = stream.peek(28)?;
    let start = if bytes.starts_with(DESCRIPTOR) { 4 } else { 0 };
    // Java gives a large file sizes of eight bytes without saying so in its header.
    let lens = if header.is_zip64 { [20, 12] } else { [12, 20] };
    let is_end = |len: &usize| bytes.get(start + len..).is_some_and(|next| next.starts_with(b"PK"));
    let len = lens.into_iter().find(is_end).ok_or(io::ErrorKind::UnexpectedEof)?;
    let crc = number(&bytes[start..start + 4]);
    stream.consume(start + len);
    Ok(crc)
}
