//! The container: a header and a row of checksummed packets. `compressed-format.md` has the bytes.

use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};

use super::{Code, damaged, too_new};
use crate::packed::varint;

const MAGIC: &[u8; 4] = b"\x89DTZ";
const VERSION: u8 = 1;

/// The most text in a frame, and so the most in a packet, as text or as coded.
pub(super) const MAX_TEXT: usize = 1 << 30;
const CHECKSUM_LEN: usize = 4;
/// A kind and two numbers of up to five bytes.
const MAX_HEAD_LEN: usize = 11;
/// The size of reads: few enough calls, and still within the second-level cache.
const READ_LEN: usize = 256 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(super) enum Kind {
    Header = b'H',
    /// The lengths of a frame, as text and as packets, by which a reader can skip it.
    Frame = b'F',
    Model = b'M',
    /// Coded text.
    Block = b'B',
    /// Text that the code did not shrink.
    Stored = b'S',
    /// Text that a flush sent ahead of the block that will have it: the start of a word.
    Early = b'E',
    /// A dynamic code starts again, with an empty vocabulary.
    Reset = b'R',
    End = b'Z',
}

impl Kind {
    fn of(byte: u8) -> Option<Kind> {
        use Kind::*;
        [Block, Header, Frame, Model, Stored, Early, Reset, End]
            .into_iter()
            .find(|&kind| kind as u8 == byte)
    }
}

#[derive(Clone, Debug)]
pub(super) struct Header {
    pub(super) code: Code,
    /// What a decoder needs beside the name.
    pub(super) settings: Vec<u8>,
}

/// How far a stream has come. A checksum covers it, so a packet is valid in one place only.
#[derive(Clone, Copy, Default)]
struct Progress {
    bytes: u64,
    text: u64,
}

impl Progress {
    fn checksum(self, head: &[u8], payload: &[u8]) -> [u8; CHECKSUM_LEN] {
        let mut hasher = crc32fast::Hasher::new();
        hasher.update([self.bytes, self.text].map(u64::to_le_bytes).as_flattened());
        hasher.update(head);
        hasher.update(payload);
        hasher.finalize().to_le_bytes()
    }

    fn advance(&mut self, bytes: u64, text: u64) {
        *self =
            Progress { bytes: self.bytes.wrapping_add(bytes), text: self.text.wrapping_add(text) };
    }
}

fn push_head(kind: Kind, text_len: usize, len: usize, out: &mut Vec<u8>) {
    out.push(kind as u8);
    varint::write(out, text_len as u64);
    varint::write(out, len as u64);
}

/// The bytes that a packet takes, with its head and checksum.
pub(super) fn packet_len(text_len: usize, len: usize) -> usize {
    let varint_len = |value: usize| (value | 1).ilog2() as usize / 7 + 1;
    1 + varint_len(text_len) + varint_len(len) + len + CHECKSUM_LEN
}

pub(super) struct PacketWriter<W> {
    pub(super) sink: W,
    progress: Progress,
    packet: Vec<u8>,
}

impl<W: Write> PacketWriter<W> {
    pub(super) fn new(mut sink: W, header: &Header) -> io::Result<PacketWriter<W>> {
        sink.write_all(&[&MAGIC[..], &[VERSION]].concat())?;
        let mut writer = PacketWriter { sink, progress: Progress::default(), packet: Vec::new() };
        let mut payload = Vec::new();
        varint::write_bytes(&mut payload, header.code.name().as_bytes());
        payload.extend_from_slice(&header.settings);
        writer.write(Kind::Header, 0, &payload)?;
        Ok(writer)
    }

    pub(super) fn write(&mut self, kind: Kind, text_len: usize, payload: &[u8]) -> io::Result<()> {
        self.packet.clear();
        push_head(kind, text_len, payload.len(), &mut self.packet);
        let checksum = self.progress.checksum(&self.packet, payload);
        self.progress.advance(packet_len(text_len, payload.len()) as u64, text_len as u64);
        if payload.len() > READ_LEN {
            let parts = [&self.packet, payload, &checksum];
            return parts.into_iter().try_for_each(|part| self.sink.write_all(part));
        }
        self.packet.extend_from_slice(payload);
        self.packet.extend_from_slice(&checksum);
        self.sink.write_all(&self.packet)
    }

    /// Announces a frame whose packets take `len` bytes.
    pub(super) fn start_frame(&mut self, text_len: usize, len: usize) -> io::Result<()> {
        let mut payload = Vec::new();
        varint::write(&mut payload, text_len as u64);
        varint::write(&mut payload, len as u64);
        self.write(Kind::Frame, 0, &payload)
    }
}

/// A packet whose checksum holds.
pub(super) struct Packet<'a> {
    pub(super) kind: Kind,
    /// Where it starts in the input.
    pub(super) place: Place,
    pub(super) text_len: usize,
    pub(super) payload: &'a [u8],
}

impl Packet<'_> {
    /// For a `Frame` packet: the frame's length as text, and that of the packets which follow.
    pub(super) fn frame_lengths(&self) -> io::Result<(usize, u64)> {
        let mut rest = self.payload;
        match (varint::read_usize(&mut rest), varint::read_u32(&mut rest)) {
            (Some(text_len @ ..=MAX_TEXT), Some(len)) => Ok((text_len, len.into())),
            _ => Err(damaged("a frame has impossible lengths")),
        }
    }
}

/// An offset into the compressed input.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Place(u64);

impl Place {
    pub(super) fn fault(self, why: impl std::fmt::Display) -> io::Error {
        damaged(&format!("damaged in the packet at byte {}: {why}", self.0))
    }

    /// Adds the place to an error from a code.
    pub(super) fn locate(self, error: io::Error) -> io::Error {
        match error.kind() {
            kind @ ErrorKind::Unsupported => {
                io::Error::new(kind, format!("in the packet at byte {}: {error}", self.0))
            }
            _ => self.fault(error),
        }
    }
}

/// Reads packets. It asks its source for more only when the packet at hand is incomplete, so it
/// never waits for a sender that has sent a whole one.
pub(super) struct PacketReader<R> {
    source: R,
    seek: Option<fn(&mut R, SeekFrom) -> io::Result<u64>>,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    /// The bytes of the input before `buffer[start]`.
    position: u64,
    progress: Progress,
}

impl<R: Read + Seek> PacketReader<R> {
    pub(super) fn seeking(source: R) -> PacketReader<R> {
        PacketReader { seek: Some(R::seek), ..PacketReader::new(source) }
    }
}

impl<R: Read> PacketReader<R> {
    pub(super) fn new(source: R) -> PacketReader<R> {
        let progress = Progress::default();
        let buffer = Vec::new();
        PacketReader { source, seek: None, buffer, start: 0, end: 0, position: 0, progress }
    }

    /// Reads until `len` bytes are at hand. Returns false if the input ends first.
    fn fill(&mut self, len: usize) -> io::Result<bool> {
        if self.end - self.start < len {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
        }
        while self.end - self.start < len {
            // A length may be damaged, so the buffer grows only as fast as bytes come.
            let room = len.min(2 * self.end).max(READ_LEN);
            self.buffer.resize(room.max(self.buffer.len()), 0);
            match self.source.read(&mut self.buffer[self.end..room]) {
                Ok(0) => return Ok(false),
                Ok(read) => self.end += read,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(true)
    }

    fn require(&mut self, len: usize) -> io::Result<&[u8]> {
        if !self.fill(len)? {
            let message = format!("cut short, or damaged, in the packet at byte {}", self.position);
            return Err(io::Error::new(ErrorKind::UnexpectedEof, message));
        }
        Ok(&self.buffer[self.start..self.start + len])
    }

    /// Starts the next of the streams that the input is made of, if there is another.
    pub(super) fn header(&mut self) -> io::Result<Option<Header>> {
        self.fill(MAGIC.len())?;
        let found = &self.buffer[self.start..self.end.min(self.start + MAGIC.len())];
        match (self.position, found) {
            (0, []) => {
                let message = "empty, and so not compressed by densetext";
                return Err(io::Error::new(ErrorKind::UnexpectedEof, message));
            }
            (_, []) => return Ok(None),
            (_, found) if MAGIC.starts_with(found) => {}
            (0, _) => return Err(damaged("not compressed by densetext")),
            (at, _) => {
                return Err(damaged(&format!("something else follows the end, at byte {at}")));
            }
        }
        match self.require(MAGIC.len() + 1)?[MAGIC.len()] {
            VERSION => self.consume(MAGIC.len() + 1),
            0 => return Err(Place(self.position).fault("there is no version 0")),
            version => return Err(too_new(&format!("it has version {version} of the format"))),
        }
        self.progress = Progress::default();
        let Packet { kind, place, mut payload, .. } = self.next()?;
        let name = varint::read_bytes(&mut payload).filter(|_| kind == Kind::Header);
        let name = String::from_utf8_lossy(name.ok_or_else(|| place.fault("no header"))?);
        let code = name.parse().map_err(|_| too_new(&format!("it has the code {name:?}")))?;
        Ok(Some(Header { code, settings: payload.to_vec() }))
    }

    fn consume(&mut self, len: usize) {
        self.start += len;
        self.position += len as u64;
    }

    pub(super) fn next(&mut self) -> io::Result<Packet<'_>> {
        let place = Place(self.position);
        let (mut head_len, mut lengths) = (2, None);
        while lengths.is_none() && head_len < MAX_HEAD_LEN {
            head_len += 1;
            let mut rest = &self.require(head_len)?[1..];
            lengths = varint::read_usize(&mut rest).zip(varint::read_usize(&mut rest));
        }
        let kind = Kind::of(self.buffer[self.start]);
        let (kind, text_len, len) = match (kind, lengths) {
            (Some(kind @ Kind::Block), Some((text_len @ 1..=MAX_TEXT, len @ ..=MAX_TEXT))) => {
                (kind, text_len, len)
            }
            (Some(kind), Some((text_len, len @ ..=MAX_TEXT)))
                if kind != Kind::Block
                    && text_len == if kind == Kind::Stored { len } else { 0 } =>
            {
                (kind, text_len, len)
            }
            _ => return Err(place.fault("its head is impossible")),
        };
        let (progress, whole) = (self.progress, head_len + len + CHECKSUM_LEN);
        let (head, rest) = self.require(whole)?.split_at(head_len);
        if progress.checksum(head, &rest[..len]) != rest[len..] {
            return Err(place.fault("its checksum is wrong"));
        }
        self.progress.advance(whole as u64, text_len as u64);
        let payload = self.start + head_len..self.start + head_len + len;
        self.consume(whole);
        Ok(Packet { kind, place, text_len, payload: &self.buffer[payload] })
    }

    /// Passes over the packets of a frame, unchecked.
    pub(super) fn skip(&mut self, text_len: usize, len: u64) -> io::Result<()> {
        let at_hand = len.min((self.end - self.start) as u64);
        self.consume(at_hand as usize);
        let rest = len - at_hand;
        // A file may turn out to be a pipe.
        let ahead = SeekFrom::Current(rest as i64);
        if self.seek.is_none_or(|seek| seek(&mut self.source, ahead).is_err()) {
            io::copy(&mut self.source.by_ref().take(rest), &mut io::sink())?;
        }
        self.position += rest;
        self.progress.advance(len, text_len as u64);
        Ok(())
    }
}

/// The bytes of `compressed` that hold the models of its frames: vocabularies or dictionaries.
/// A real-time code has none, since its words are spelled out within the text.
///
/// # Errors
///
/// Those of a [`Decoder`](super::Decoder), as far as checksums show them.
pub fn model_size(mut compressed: impl Read) -> io::Result<u64> {
    let (mut packets, mut size) = (PacketReader::new(&mut compressed as &mut dyn Read), 0);
    while packets.header()?.is_some() {
        loop {
            match packets.next()? {
                Packet { kind: Kind::End, .. } => break,
                Packet { kind: Kind::Model, payload, .. } => size += payload.len() as u64,
                _ => {}
            }
        }
    }
    Ok(size)
}
