//! Gathers text into frames or blocks, and sends them through a code into the container.

use std::fmt;
use std::io::{self, Write};

use rayon::prelude::*;

use super::code::Family;
use super::cut::{self, BLOCK_LEN};
use super::frame::Frame;
use super::frame_codes;
use super::packet::{Kind, PacketWriter, packet_len};
use super::{Options, dynamic};

/// The most text in the frames that are coded at one time, unless one frame is larger.
const MAX_WAVE_BYTES: usize = 512 << 20;
/// A dynamic code's short blocks may grow, since their new words pay off later. From this
/// length on, a block that grows is no text, and is stored.
const MIN_STORED_LEN: usize = 32 << 10;

/// Compresses what is written to it.
///
/// [`finish`](Encoder::finish) must be called at the end. An encoder that is merely dropped
/// leaves a stream that decoders report as cut short.
///
/// [`flush`](Write::flush) makes everything so far decodable. With a
/// [real-time code](super::Code::is_real_time) that costs about ten bytes; with another it ends
/// the frame. Without flushes the output depends only on the text and the options.
///
/// Frames are coded in parallel, on the current rayon thread pool.
///
/// ```
/// use std::io::{Read, Write};
/// use densetext::compress::{Code, Decoder, Encoder, Options};
///
/// let mut encoder = Encoder::new(Vec::new(), &Options::new(Code::Dletdc))?;
/// encoder.write_all(b"otter seen\n")?;
/// encoder.flush()?;
///
/// // A receiver has the line before the stream ends.
/// let mut line = [0; 11];
/// Decoder::new(encoder.get_ref().as_slice()).read_exact(&mut line)?;
/// assert_eq!(&line, b"otter seen\n");
/// encoder.finish()?;
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct Encoder<W> {
    packets: PacketWriter<W>,
    options: Options,
    /// The model of a dynamic code.
    sender: Option<dynamic::Sender>,
    /// The text of a frame, or for a dynamic code of a block.
    piece_len: usize,
    pending: Vec<u8>,
    /// The bytes at the start of `pending` that a flush has sent ahead.
    early: usize,
    /// The frames that wait to be coded together, and buffers for later ones.
    wave: Vec<Vec<u8>>,
    spare: Vec<Vec<u8>>,
    is_flushed: bool,
    has_failed: bool,
}

impl<W> fmt::Debug for Encoder<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Encoder").field("options", &self.options).finish_non_exhaustive()
    }
}

impl<W: Write> Encoder<W> {
    /// Starts a stream on `sink`, which needs no buffer of its own.
    ///
    /// # Errors
    ///
    /// Those of `sink`, or [`InvalidInput`](io::ErrorKind::InvalidInput) for a setting that is
    /// out of range or that the code does not have.
    pub fn new(sink: W, options: &Options) -> io::Result<Encoder<W>> {
        options.check()?;
        let sender = match options.code.family() {
            Family::Dynamic(method) => Some(dynamic::Sender::new(method, options.chosen_tuning())),
            _ => None,
        };
        Ok(Encoder {
            packets: PacketWriter::new(sink, &options.header())?,
            options: options.clone(),
            piece_len: if sender.is_some() { BLOCK_LEN } else { options.frame_len() },
            sender,
            pending: Vec::new(),
            early: 0,
            wave: Vec::new(),
            spare: Vec::new(),
            is_flushed: true,
            has_failed: false,
        })
    }

    /// The sink.
    pub fn get_ref(&self) -> &W {
        &self.packets.sink
    }

    /// Ends the stream, flushes the sink and gives it back.
    ///
    /// # Errors
    ///
    /// Those of the sink, now or in an earlier call.
    pub fn finish(mut self) -> io::Result<W> {
        self.attempt(|encoder| {
            encoder.send(encoder.pending.len())?;
            encoder.send_wave()?;
            encoder.packets.write(Kind::End, 0, &[])?;
            encoder.packets.sink.flush()
        })?;
        Ok(self.packets.sink)
    }

    /// A failure may leave half a packet, after which nothing can be decoded.
    fn attempt(&mut self, step: impl FnOnce(&mut Self) -> io::Result<()>) -> io::Result<()> {
        if self.has_failed {
            return Err(io::Error::other("the stream is broken by an earlier error"));
        }
        step(self).inspect_err(|_| self.has_failed = true)
    }

    /// Codes the first `len` bytes that are pending, or queues them as a frame.
    fn send(&mut self, len: usize) -> io::Result<()> {
        if len == 0 {
            return Ok(());
        }
        self.early = self.early.saturating_sub(len);
        let Some(sender) = &mut self.sender else {
            let mut rest = self.spare.pop().unwrap_or_default();
            rest.clear();
            rest.extend_from_slice(&self.pending[len..]);
            self.pending.truncate(len);
            self.wave.push(std::mem::replace(&mut self.pending, rest));
            return Ok(());
        };
        let text = &self.pending[..len];
        let (has_reset, coded) = sender.encode(text);
        if len >= MIN_STORED_LEN && coded.len() >= len {
            sender.reset();
            self.packets.write(Kind::Stored, len, text)?;
            self.packets.write(Kind::Reset, 0, &[])?;
        } else {
            if has_reset {
                self.packets.write(Kind::Reset, 0, &[])?;
            }
            self.packets.write(Kind::Block, len, coded)?;
        }
        self.pending.drain(..len);
        Ok(())
    }

    fn is_wave_full(&self) -> bool {
        !self.wave.is_empty()
            && self.wave.len() >= rayon::current_num_threads().min(MAX_WAVE_BYTES / self.piece_len)
    }

    fn send_wave(&mut self) -> io::Result<()> {
        let options = &self.options;
        let frames: Vec<Frame> = match self.wave.as_slice() {
            [] => return Ok(()),
            [text] => vec![frame_codes::encode(text, options)?],
            texts => (texts.par_iter().with_max_len(1))
                .map(|text| frame_codes::encode(text, options))
                .collect::<io::Result<_>>()?,
        };
        for (text, frame) in self.wave.iter().zip(frames) {
            write_frame(&mut self.packets, text, &frame)?;
        }
        self.spare.append(&mut self.wave);
        Ok(())
    }
}

fn write_frame(
    packets: &mut PacketWriter<impl Write>,
    text: &[u8],
    frame: &Frame,
) -> io::Result<()> {
    let mut parts = Vec::new();
    if frame.model.len() + frame.coded.len() < text.len() {
        parts.push((Kind::Model, 0, frame.model.as_slice()));
        parts.extend(frame.parts().map(|(text_len, coded)| (Kind::Block, text_len, coded)));
    } else {
        parts.extend(cut::blocks(text).map(|block| (Kind::Stored, block.len(), block)));
    }
    let len = parts.iter().map(|part| packet_len(part.1, part.2.len())).sum();
    packets.start_frame(text.len(), len)?;
    parts.into_iter().try_for_each(|(kind, text_len, bytes)| packets.write(kind, text_len, bytes))
}

impl<W: Write> Write for Encoder<W> {
    fn write(&mut self, text: &[u8]) -> io::Result<usize> {
        // One byte more than a piece tells that the piece is not the last.
        let len = text.len().min((self.piece_len + 1).saturating_sub(self.pending.len()));
        self.attempt(|encoder| {
            encoder.pending.extend_from_slice(&text[..len]);
            encoder.is_flushed &= len == 0;
            if encoder.pending.len() > encoder.piece_len {
                encoder.send(cut::piece_len(&encoder.pending, encoder.piece_len))?;
            }
            if encoder.is_wave_full() { encoder.send_wave() } else { Ok(()) }
        })?;
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.attempt(|encoder| {
            if !std::mem::replace(&mut encoder.is_flushed, true) {
                encoder.send(cut::whole_words(&encoder.pending))?;
                encoder.send_wave()?;
                // Even when empty, this tells a decoder of frames to wait for no more of them.
                let early = &encoder.pending[encoder.early..];
                if !early.is_empty() || encoder.sender.is_none() {
                    encoder.packets.write(Kind::Early, 0, early)?;
                }
                encoder.early = encoder.pending.len();
            }
            encoder.packets.sink.flush()
        })
    }
}
