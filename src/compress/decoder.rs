//! Turns the container's packets back into text.

use std::collections::VecDeque;
use std::fmt;
use std::io::{self, BufRead, Read, Seek};
use std::ops::{Bound, Range, RangeBounds};
use std::sync::Arc;

use rayon::prelude::*;

use super::code::Family;
use super::dynamic::Receiver;
use super::frame::BlockDecoder;
use super::frame_codes;
use super::packet::{Header, Kind, PacketReader, Place};

/// The text that each thread should get from one batch of blocks.
const BATCH_BYTES_PER_THREAD: usize = 1 << 20;
/// A larger buffer is not kept for the next block, beside whose working memory it would lie idle.
const MAX_SPARE_BYTES: usize = 16 << 20;
const MAX_BATCH_BYTES: u64 = 512 << 20;

/// Decompresses a source, whatever its code. Streams that were joined end to end read as one.
///
/// No byte is given out before its checksum has held, and all that comes before a fault is given
/// out before the error. A read waits for the source only when all that the sender has flushed
/// has been read. Frames are decoded in parallel, on the current rayon thread pool.
///
/// Memory grows with the frames, which may have 1 GiB of text each however short the source is.
/// The [module](super) has an example, and the kinds of error.
pub struct Decoder<R> {
    packets: PacketReader<R>,
    /// The stream that is being read; `None` before and between streams.
    stream: Option<Stream>,
    /// The offset, in the whole text, of the next block.
    offset: u64,
    /// Where the text ends that `Early` packets have sent ahead.
    early_end: u64,
    /// The part of the text that is still to be decoded.
    wanted: Range<u64>,
    batch: Vec<Job>,
    /// A batch takes no more blocks once another like the last would take it past this much text.
    batch_limit: u64,
    ready: VecDeque<Piece>,
    spare: Vec<Vec<u8>>,
    /// The error that follows what is ready.
    fault: Option<io::Error>,
    is_over: bool,
}

struct Stream {
    header: Header,
    receiver: Option<Receiver>,
    frame_len: usize,
    model: Option<Arc<dyn BlockDecoder>>,
}

/// A block of a frame that waits to be decoded with others.
struct Job {
    model: Arc<dyn BlockDecoder>,
    place: Place,
    coded: Vec<u8>,
    text: Range<u64>,
    out: Vec<u8>,
}

struct Piece {
    bytes: Vec<u8>,
    unread: Range<usize>,
}

impl<R> fmt::Debug for Decoder<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decoder").field("offset", &self.offset).finish_non_exhaustive()
    }
}

impl<R: Read + Seek> Decoder<R> {
    /// Decodes only `range` of the text, counted in bytes; a range may reach past the end.
    ///
    /// Frames before the range are passed over by seeking, and nothing after it is read, so
    /// damage there goes unnoticed. A real-time code has to be decoded from its start. If
    /// `source` refuses to seek, it is read instead.
    ///
    /// ```
    /// use std::io::{Cursor, Write, read_to_string};
    /// use densetext::compress::{Decoder, Encoder, Options};
    ///
    /// let mut encoder = Encoder::new(Vec::new(), &Options::default())?;
    /// encoder.write_all(b"The river otter hunts at dusk.")?;
    /// let file = Cursor::new(encoder.finish()?);
    /// assert_eq!(read_to_string(Decoder::with_range(file, 4..15))?, "river otter");
    /// # Ok::<(), std::io::Error>(())
    /// ```
    pub fn with_range(source: R, range: impl RangeBounds<u64>) -> Decoder<R> {
        let start = match range.start_bound() {
            Bound::Included(&start) => start,
            Bound::Excluded(before) => before.saturating_add(1),
            Bound::Unbounded => 0,
        };
        let end = match range.end_bound() {
            Bound::Included(last) => last.saturating_add(1),
            Bound::Excluded(&end) => end,
            Bound::Unbounded => u64::MAX,
        };
        Decoder { wanted: start..end, ..Decoder::of(PacketReader::seeking(source)) }
    }
}

impl<R: Read> Decoder<R> {
    /// Decodes `source`, which needs no buffer of its own.
    pub fn new(source: R) -> Decoder<R> {
        Decoder::of(PacketReader::new(source))
    }

    fn of(packets: PacketReader<R>) -> Decoder<R> {
        Decoder {
            packets,
            stream: None,
            offset: 0,
            early_end: 0,
            wanted: 0..u64::MAX,
            batch: Vec::new(),
            batch_limit: MAX_BATCH_BYTES,
            ready: VecDeque::new(),
            spare: Vec::new(),
            fault: None,
            is_over: false,
        }
    }

    /// From now on, decodes about `bytes` of text at a time at most, or one block.
    #[cfg(feature = "input")]
    pub(crate) fn limit_batches(&mut self, bytes: u64) {
        self.batch_limit = bytes.min(MAX_BATCH_BYTES);
    }

    fn buffer(spare: &mut Vec<Vec<u8>>) -> Vec<u8> {
        let mut buffer = spare.pop().unwrap_or_default();
        buffer.clear();
        buffer
    }

    /// Reads one packet, or the header of a stream.
    fn step(&mut self) -> io::Result<()> {
        let Some(stream) = &mut self.stream else {
            self.stream = self.packets.header()?.map(Stream::new).transpose()?;
            self.is_over = self.stream.is_none();
            return Ok(());
        };
        if self.wanted.is_empty() || self.offset >= self.wanted.end {
            self.is_over = true;
            return Ok(());
        }
        let packet = self.packets.next()?;
        let (place, len) = (packet.place, packet.text_len);
        let mut text = self.offset..self.offset + len as u64;
        self.offset = text.end;
        let mut out = Self::buffer(&mut self.spare);
        match (packet.kind, &mut stream.receiver, &stream.model) {
            (Kind::Block, Some(receiver), _) => {
                check_len(receiver.decode(packet.payload, len, &mut out), &out, len, place)?;
            }
            (Kind::Block, None, Some(_)) if text.end <= self.wanted.start => {}
            (Kind::Block, None, Some(model)) if rayon::current_num_threads() == 1 => {
                check_len(model.decode(packet.payload, len, &mut out), &out, len, place)?;
            }
            (Kind::Block, None, Some(model)) => {
                let (model, coded) = (model.clone(), packet.payload.to_vec());
                self.batch.push(Job { model, place, coded, text, out });
                return if self.is_batch_full() { self.run_batch() } else { Ok(()) };
            }
            (Kind::Stored, ..) => out.extend_from_slice(packet.payload),
            (Kind::Early, ..) => {
                text.start = text.start.max(self.early_end);
                self.early_end = text.start + packet.payload.len() as u64;
                out.extend_from_slice(packet.payload);
            }
            (Kind::Reset, Some(receiver), _) => receiver.reset(),
            (Kind::Frame, None, _) => {
                let (frame_len, len) =
                    packet.frame_lengths().map_err(|error| place.locate(error))?;
                (stream.frame_len, stream.model) = (frame_len, None);
                if self.offset + frame_len as u64 <= self.wanted.start {
                    self.offset += frame_len as u64;
                    self.packets.skip(frame_len, len)?;
                }
                self.spare.push(out);
                return Ok(());
            }
            (Kind::Model, None, None) => {
                let model = frame_codes::open(&stream.header, packet.payload, stream.frame_len);
                stream.model = Some(model.map_err(|error| place.locate(error))?);
                self.spare.push(out);
                return Ok(());
            }
            (Kind::End, ..) if self.early_end <= self.offset => self.stream = None,
            _ => return Err(place.fault("it is out of order")),
        }
        self.run_batch()?;
        self.deliver(text.start, out);
        Ok(())
    }

    fn is_batch_full(&self) -> bool {
        let threads = rayon::current_num_threads();
        let since = |job: Option<&Job>| job.map_or(0, |job| self.offset - job.text.start);
        let (bytes, last) = (since(self.batch.first()), since(self.batch.last()));
        self.batch.len() >= threads && bytes as usize >= threads * BATCH_BYTES_PER_THREAD
            || bytes + last > self.batch_limit
    }

    fn run_batch(&mut self) -> io::Result<()> {
        let run = |mut job: Job| {
            let len = (job.text.end - job.text.start) as usize;
            check_len(job.model.decode(&job.coded, len, &mut job.out), &job.out, len, job.place)?;
            Ok((job.text.start, job.out))
        };
        let batch = std::mem::take(&mut self.batch);
        let results: Vec<io::Result<_>> = match batch.len() {
            ..2 => batch.into_iter().map(run).collect(),
            _ => batch.into_par_iter().with_max_len(1).map(run).collect(),
        };
        results.into_iter().try_for_each(|done| done.map(|(start, out)| self.deliver(start, out)))
    }

    /// Queues what is wanted of the text at `start`. Some may have been sent early.
    fn deliver(&mut self, start: u64, bytes: Vec<u8>) {
        let inside = |offset: u64| offset.saturating_sub(start).min(bytes.len() as u64) as usize;
        let unread = inside(self.wanted.start)..inside(self.wanted.end);
        if unread.is_empty() {
            return self.spare.push(bytes);
        }
        self.wanted.start = start + unread.end as u64;
        self.ready.push_back(Piece { bytes, unread });
    }
}

impl Stream {
    fn new(header: Header) -> io::Result<Stream> {
        let receiver = match header.code.family() {
            Family::Dynamic(method) => Some(Receiver::new(method, &header.settings)?),
            _ => None,
        };
        Ok(Stream { header, receiver, frame_len: 0, model: None })
    }
}

fn check_len(decoded: io::Result<()>, out: &[u8], len: usize, place: Place) -> io::Result<()> {
    decoded.map_err(|error| place.locate(error))?;
    if out.len() == len { Ok(()) } else { Err(place.fault("its text has the wrong length")) }
}

impl<R: Read> BufRead for Decoder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.ready.is_empty() && !self.is_over {
            let stepped = self.step();
            if stepped.is_err() || self.is_over {
                self.fault = self.run_batch().and(stepped).err();
                self.is_over = true;
            }
        }
        match (self.ready.front(), &mut self.fault) {
            (Some(piece), _) => Ok(&piece.bytes[piece.unread.clone()]),
            // A later read must not look like a clean end.
            (None, Some(fault)) => {
                Err(std::mem::replace(fault, io::Error::new(fault.kind(), fault.to_string())))
            }
            (None, None) => Ok(&[]),
        }
    }

    fn consume(&mut self, len: usize) {
        let is_read = |piece: &mut Piece| {
            piece.unread.start += len;
            piece.unread.is_empty()
        };
        let read = self.ready.pop_front_if(is_read).map(|piece| piece.bytes);
        self.spare.extend(read.filter(|bytes| bytes.capacity() <= MAX_SPARE_BYTES));
    }
}

impl<R: Read> Read for Decoder<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(out)?;
        self.consume(len);
        Ok(len)
    }
}
