//! What the container asks of a code that works in frames, and which function serves each code.

use std::io;
use std::sync::Arc;

use super::code::Family;
use super::packet::Header;
use super::{Options, damaged, semi_static};

/// Some text, coded apart from all other.
#[derive(Default)]
pub(super) struct Frame {
    /// What all the blocks need in order to be decoded.
    pub(super) model: Vec<u8>,
    /// The blocks, one after another.
    pub(super) coded: Vec<u8>,
    pub(super) blocks: Vec<Block>,
}

/// A part of a frame that can be decoded without the other parts.
#[derive(Clone, Copy)]
pub(super) struct Block {
    pub(super) text_len: usize,
    pub(super) coded_len: usize,
}

impl Frame {
    /// Each block's length as text, and its coded bytes.
    pub(super) fn parts(&self) -> impl Iterator<Item = (usize, &[u8])> {
        self.blocks.iter().scan(0, |end, block| {
            *end += block.coded_len;
            Some((block.text_len, &self.coded[*end - block.coded_len..*end]))
        })
    }
}

/// The model of a frame, ready for use.
pub(super) trait BlockDecoder: Send + Sync {
    /// Appends a block's text to `out`. The caller checks that it has `text_len` bytes.
    fn decode(&self, coded: &[u8], text_len: usize, out: &mut Vec<u8>) -> io::Result<()>;
}

/// Codes `text`, which is not empty.
pub(super) fn encode(text: &[u8], options: &Options) -> io::Result<Frame> {
    match options.code.family() {
        Family::SemiStatic(scheme) => semi_static::encode(text, scheme),
        Family::Dynamic(_) => unreachable!("a dynamic code has no frames"),
    }
}

/// Reads the model of a frame that has `text_len` bytes of text.
pub(super) fn open(
    header: &Header,
    model: &[u8],
    text_len: usize,
) -> io::Result<Arc<dyn BlockDecoder>> {
    match (header.code.family(), header.settings.as_slice()) {
        (Family::SemiStatic(scheme), []) => {
            Ok(Arc::new(semi_static::Decoder::open(model, scheme, text_len)?))
        }
        _ => Err(damaged("the code has no frames with these settings")),
    }
}
