//! The general compressors that finish what a transform has begun.

mod content;
pub(super) mod etdc;
mod ppmd;
pub(super) mod stream;

use std::fmt;
use std::io::{self, Read, Write};
use std::str::FromStr;

use liblzma::stream::{Check, Filters, LzmaOptions, MatchFinder, Mode};
use zstd::stream::raw::CParameter;

pub(super) use content::Content;

use super::{damaged, too_new};
use crate::error::Error;

/// The most memory that a file may ask of the xz decoder: that of `xz -9`, and some to spare.
const XZ_MEMORY: u64 = 80 << 20;

/// A general compressor behind a transform of the words.
///
/// ```
/// use densetext::compress::{Backend, Code, Options};
///
/// assert_eq!("ppmd".parse::<Backend>()?, Backend::Ppmd);
/// let options = Options::new(Code::Eg2).backend(Backend::Ppmd);
/// # Ok::<(), densetext::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Backend {
    /// Prediction by partial matching, variant H.
    Ppmd,
    /// LZMA2.
    Xz,
    /// Block sorting.
    Bzip2,
    /// Deflate.
    Gzip,
    /// Zstandard.
    Zstd,
}

impl Backend {
    /// Every back end.
    pub const ALL: &[Backend] =
        &[Backend::Ppmd, Backend::Xz, Backend::Bzip2, Backend::Gzip, Backend::Zstd];

    /// The name that [`str::parse`] takes.
    pub fn name(self) -> &'static str {
        match self {
            Backend::Ppmd => "ppmd",
            Backend::Xz => "xz",
            Backend::Bzip2 => "bzip2",
            Backend::Gzip => "gzip",
            Backend::Zstd => "zstd",
        }
    }

    /// What stands for it in a file. A new back end must therefore come last.
    pub(super) fn number(self) -> u8 {
        self as u8
    }

    pub(super) fn from_number(number: u8) -> io::Result<Backend> {
        let backend = Backend::ALL.get(usize::from(number));
        backend.copied().ok_or_else(|| too_new(&format!("it has back end {number}")))
    }

    pub(super) fn compress(self, bytes: &[u8], content: Content<'_>) -> io::Result<Vec<u8>> {
        let out = Vec::with_capacity(bytes.len() / 2);
        // In lanes a match costs more than its symbols do, so the settings for them find few,
        // and leave the work to the entropy coder.
        let is_lanes = matches!(content, Content::Lanes(_));
        match self {
            Backend::Ppmd => ppmd::compress(bytes, content),
            Backend::Xz => {
                let mut options = LzmaOptions::new_preset(9)?;
                options.dict_size(bytes.len().clamp(4096, 64 << 20) as u32).position_bits(0);
                if is_lanes {
                    options.literal_context_bits(0).dict_size(4096);
                    options.mode(Mode::Normal).match_finder(MatchFinder::HashChain4).depth(4);
                }
                let xz = liblzma::stream::Stream::new_stream_encoder(
                    Filters::new().lzma2(&options),
                    Check::None,
                )?;
                let mut encoder = liblzma::write::XzEncoder::new_stream(out, xz);
                encoder.write_all(bytes)?;
                encoder.finish()
            }
            Backend::Bzip2 => {
                let mut encoder = bzip2::write::BzEncoder::new(out, bzip2::Compression::best());
                encoder.write_all(bytes)?;
                encoder.finish()
            }
            Backend::Gzip => {
                let level = if is_lanes { 6 } else { 9 };
                let encoder = flate2::write::GzEncoder::new(out, flate2::Compression::new(level));
                write_in_blocks(encoder, bytes, content)?.finish()
            }
            Backend::Zstd => {
                let level = if is_lanes { 1 } else { 19 };
                let mut encoder = zstd::Encoder::new(out, level)?;
                encoder.set_pledged_src_size(Some(bytes.len() as u64))?;
                if is_lanes {
                    encoder.set_parameter(CParameter::MinMatch(7))?;
                    encoder.set_parameter(CParameter::HashLog(6))?;
                }
                write_in_blocks(encoder, bytes, content)?.finish()
            }
        }
    }

    /// The `len` bytes that `coded` must hold.
    fn decompress(self, coded: &[u8], len: usize) -> io::Result<Vec<u8>> {
        let reader: Box<dyn Read + '_> = match self {
            Backend::Ppmd => return ppmd::decompress(coded, len),
            Backend::Xz => {
                let xz = liblzma::stream::Stream::new_stream_decoder(XZ_MEMORY, 0)?;
                Box::new(liblzma::bufread::XzDecoder::new_stream(coded, xz))
            }
            Backend::Bzip2 => Box::new(bzip2::bufread::BzDecoder::new(coded)),
            Backend::Gzip => Box::new(flate2::bufread::GzDecoder::new(coded)),
            Backend::Zstd => Box::new(zstd::Decoder::with_buffer(coded)?),
        };
        let mut bytes = Vec::with_capacity(len.min(coded.len().saturating_mul(16)));
        match reader.take(len as u64 + 1).read_to_end(&mut bytes) {
            Ok(read) if read == len => Ok(bytes),
            _ => Err(damaged("its back end cannot decode a stream")),
        }
    }
}

/// Ends a block, and so a Huffman code, wherever the statistics change.
fn write_in_blocks<W: Write>(mut encoder: W, bytes: &[u8], content: Content<'_>) -> io::Result<W> {
    const MIN_BLOCK: usize = 512;
    let mut start = 0;
    if let Content::Lanes(ends) = content {
        for (index, &end) in ends.iter().enumerate() {
            let next = ends.get(index + 1).map_or(0, |next| next - end);
            if end - start >= MIN_BLOCK || next >= 8 * MIN_BLOCK {
                encoder.write_all(&bytes[start..end])?;
                encoder.flush()?;
                start = end;
            }
        }
    }
    encoder.write_all(&bytes[start..])?;
    Ok(encoder)
}

impl fmt::Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Backend {
    type Err = Error;

    fn from_str(name: &str) -> Result<Backend, Error> {
        Backend::ALL.iter().copied().find(|backend| backend.name() == name).ok_or_else(|| {
            Error::Invalid(format!("{name:?} is not a back end: use ppmd, xz, bzip2, gzip or zstd"))
        })
    }
}
