//! The dynamic codes: one pass, in which a new word is spelled out and the model follows the text.
//!
//! In the *symmetric* codes the receiver updates its model just as the sender does. In the
//! *lightweight* ones only the sender counts, and it tells the receiver of every change.

mod coder;
mod huffman_tree;
pub(super) mod lightweight;
mod ranking;
mod symmetric;
mod tuner;

use std::io;

use super::table::{Output, Table};
use super::{Tuning, cut, too_new};
use crate::text::Interner;
use coder::{Coder, MAX_LONG_BYTES, MAX_TOKENS};
use huffman_tree::HuffmanTree;
pub(super) use symmetric::Follower;
use symmetric::{DenseModel, Symmetric};

/// A model also starts again after this much text, which keeps frequencies within 32 bits and forgets stale ones.
const MAX_TEXT: usize = 1 << 31;

/// A dynamic code. `stoppers` is s, or `None` if s follows the text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Method {
    Dense { stoppers: Option<u8> },
    Huffman,
    Lightweight { stoppers: Option<u8> },
}

impl Method {
    pub(super) fn is_tuned(self) -> bool {
        matches!(self, Method::Dense { stoppers: None } | Method::Lightweight { stoppers: None })
    }
}

pub(super) struct Sender {
    method: Method,
    tuning: Tuning,
    coder: Box<dyn Coder>,
    interner: Box<Interner>,
    text_len: usize,
    /// The bytes of the tokens that are long for the receiver's table.
    long_bytes: usize,
    ids: Vec<u32>,
    coded: Vec<u8>,
}

impl Sender {
    pub(super) fn new(method: Method, tuning: Tuning) -> Sender {
        let coder: Box<dyn Coder> = match method {
            Method::Dense { stoppers } => Box::new(Symmetric(DenseModel::new(stoppers, tuning))),
            Method::Huffman => Box::new(Symmetric(HuffmanTree::new())),
            Method::Lightweight { stoppers } => {
                Box::new(lightweight::Sender::new(stoppers, tuning))
            }
        };
        let (interner, ids, coded) = Default::default();
        Sender { method, tuning, coder, interner, text_len: 0, long_bytes: 0, ids, coded }
    }

    pub(super) fn reset(&mut self) {
        *self = Sender::new(self.method, self.tuning);
    }

    /// Numbers the tokens of a block. Returns false if that takes the model past a limit.
    fn admit(&mut self, block: &[u8]) -> bool {
        let known = self.interner.tokens().len();
        self.ids = cut::number_tokens(block, &mut self.interner, std::mem::take(&mut self.ids));
        let tokens = self.interner.tokens();
        let lengths = (known..tokens.len()).map(|id| tokens.get(id as u32).1.len());
        self.long_bytes += lengths.filter(|&len| Table::is_long(len)).sum::<usize>();
        self.text_len += block.len();
        tokens.len() <= MAX_TOKENS && self.long_bytes <= MAX_LONG_BYTES && self.text_len <= MAX_TEXT
    }

    /// Codes a block, and says whether the model had to start again first.
    pub(super) fn encode(&mut self, block: &[u8]) -> (bool, &[u8]) {
        let is_full = !self.admit(block);
        if is_full {
            self.reset();
            self.admit(block);
        }
        self.coded.clear();
        self.coder.encode(&self.ids, self.interner.tokens(), &mut self.coded);
        (is_full, &self.coded)
    }
}

/// The receiver's side of a model.
pub(super) enum Model {
    /// Its table is in the order of first appearance.
    Symmetric(Box<dyn Follower>),
    /// Its table is in the order of the codewords.
    Lightweight(lightweight::Receiver),
}

pub(super) struct Receiver {
    method: Method,
    tuning: Tuning,
    pub(super) model: Model,
    pub(super) table: Table,
    ids: Vec<u32>,
}

impl Receiver {
    pub(super) fn new(method: Method, settings: &[u8]) -> io::Result<Receiver> {
        let has_tuner = method == Method::Dense { stoppers: None };
        match (has_tuner, settings) {
            (true, [0]) => Ok(Receiver::with(method, Tuning::CountingBytes)),
            (true, [1]) | (false, []) => Ok(Receiver::with(method, Tuning::Ranges)),
            _ => Err(too_new("it has new settings of its code")),
        }
    }

    fn with(method: Method, tuning: Tuning) -> Receiver {
        let model = match method {
            Method::Dense { stoppers } => {
                Model::Symmetric(Box::new(Symmetric(DenseModel::new(stoppers, tuning))))
            }
            Method::Huffman => Model::Symmetric(Box::new(Symmetric(HuffmanTree::new()))),
            Method::Lightweight { stoppers } => {
                Model::Lightweight(lightweight::Receiver::new(stoppers))
            }
        };
        Receiver { method, tuning, model, table: Table::default(), ids: Vec::new() }
    }

    pub(super) fn reset(&mut self) {
        *self = Receiver::with(self.method, self.tuning);
    }

    /// Appends the text of the next block to `out`.
    pub(super) fn decode(
        &mut self,
        coded: &[u8],
        text_len: usize,
        out: &mut Vec<u8>,
    ) -> io::Result<()> {
        let mut output = Output::new(out, text_len)?;
        match &mut self.model {
            Model::Symmetric(follower) => {
                follower.follow(coded, &mut self.table, &mut self.ids)?;
                output.write(&self.table, &self.ids)?;
            }
            Model::Lightweight(receiver) => receiver.decode(coded, &mut self.table, &mut output)?,
        }
        output.finish();
        Ok(())
    }
}
