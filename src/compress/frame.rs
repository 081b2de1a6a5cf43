//! What the container asks of a code that works in frames.

use std::io;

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
    /// A frame of one block.
    pub(super) fn whole(model: Vec<u8>, coded: Vec<u8>, text_len: usize) -> Frame {
        Frame { model, blocks: vec![Block { text_len, coded_len: coded.len() }], coded }
    }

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
