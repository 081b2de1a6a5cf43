//! The dynamic codes: one pass, in which a new word is spelled out and the model follows the text.
//!
//! In the *symmetric* codes the receiver updates its model just as the sender does. In the
//! *lightweight* ones only the sender counts, and it tells the receiver of every change.

mod huffman_tree;
pub(super) mod lightweight;
mod ranking;
mod symmetric;
mod tuner;

use std::io;

use super::table::{Output, Shape, Table};
use super::{Tuning, cut, damaged, too_new};
use crate::dense::{self, Codeword};
use crate::packed::varint;
use crate::text::{Interner, Tokens};
use huffman_tree::HuffmanTree;
pub(super) use symmetric::Follower;
use symmetric::{DenseModel, Symmetric};

/// A model starts again before it has more tokens than this. They all have codewords of up to
/// three bytes, beside the escapes, for s = 128 and s = 190.
const MAX_TOKENS: usize = 800_000;
/// It also starts again before its tokens of more than 14 bytes take more than this.
const MAX_LONG_BYTES: usize = 32 << 20;
/// And after this much text, which keeps frequencies within 32 bits and forgets stale ones.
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

fn code_with(stoppers: u8) -> dense::Code {
    dense::Code::with_stoppers(stoppers.into()).expect("s is not 0")
}

#[inline(always)]
fn push_codeword(codeword: Codeword, out: &mut Vec<u8>) {
    let len = out.len() + codeword.len();
    out.extend_from_slice(codeword.padded());
    out.truncate(len);
}

/// Spells out a new token: its length and shape in one number, and then its bytes.
#[inline(never)]
fn write_token(tokens: &Tokens, id: u32, out: &mut Vec<u8>) {
    let (kind, bytes) = tokens.get(id);
    varint::write(out, (bytes.len() as u64) << 2 | Shape::of(kind, bytes) as u64);
    out.extend_from_slice(bytes);
}

/// Adds the token that is spelled out at `coded[start]` to `table`, and says where it ends.
#[inline]
fn read_token(coded: &[u8], start: usize, table: &mut Table) -> io::Result<usize> {
    let mut rest = &coded[start..];
    let head = varint::read_u32(&mut rest).unwrap_or(0);
    let len = head as usize >> 2;
    if len == 0 || len > rest.len() {
        return Err(damaged("a new word is cut short"));
    }
    table.push(Shape::from_bits(head), rest, len);
    if table.len() > MAX_TOKENS || table.long_bytes() > MAX_LONG_BYTES {
        return Err(damaged("the vocabulary is past its limit"));
    }
    Ok(coded.len() - rest.len() + len)
}

/// The sender's side of a model. Tokens are numbered in the order of their first appearance.
trait Coder: Send {
    fn encode(&mut self, ids: &[u32], tokens: &Tokens, out: &mut Vec<u8>);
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
