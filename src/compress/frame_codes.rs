//! What the container asks of a code that works in frames, and which function serves each code.

use std::io;
use std::sync::Arc;

use super::backend::etdc;
use super::code::Family;
use super::packet::Header;
use super::semi_static::{self, Scheme};
use super::variable_to_fixed::{self, Dictionary};
use super::{Options, damaged, edge_guided, too_new};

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

/// Codes `text`, which is not empty.
pub(super) fn encode(text: &[u8], options: &Options) -> io::Result<Frame> {
    match options.code.family() {
        Family::SemiStatic(scheme) => match options.backend {
            Some(backend) => etdc::encode(text, backend),
            None => semi_static::encode(text, scheme),
        },
        Family::EdgeGuided { pairs } => edge_guided::encode(text, options.net_settings(pairs)),
        Family::VariableToFixed(construction) => {
            variable_to_fixed::encode(text, construction, options.chosen_bits(), options.bound)
        }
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
        (Family::SemiStatic(scheme @ Scheme::EndTagged), [etdc::HAS_BACKEND]) => {
            Ok(Arc::new(etdc::Decoder(semi_static::Decoder::open(model, scheme, text_len)?)))
        }
        (Family::EdgeGuided { .. }, []) if model.is_empty() => Ok(Arc::new(edge_guided::Decoder)),
        (Family::VariableToFixed(_), []) => Ok(Arc::new(Dictionary::read(model)?)),
        (_, []) => Err(damaged("the code has no such model")),
        _ => Err(too_new(&format!("it has new settings of {}", header.code))),
    }
}
