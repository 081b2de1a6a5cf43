//! What the dynamic codes share: their limits, and how a new token is spelled out.

use std::io;

use crate::compress::damaged;
use crate::compress::table::{Shape, Table};
use crate::dense::{self, Codeword};
use crate::packed::varint;
use crate::text::Tokens;

/// A model starts again before it has more tokens than this. They all have codewords of up to
/// three bytes, beside the escapes, for s = 128 and s = 190.
pub(super) const MAX_TOKENS: usize = 800_000;
/// It also starts again before its tokens of more than 14 bytes take more than this.
pub(super) const MAX_LONG_BYTES: usize = 32 << 20;

pub(super) fn code_with(stoppers: u8) -> dense::Code {
    dense::Code::with_stoppers(stoppers.into()).expect("s is not 0")
}

#[inline(always)]
pub(super) fn push_codeword(codeword: Codeword, out: &mut Vec<u8>) {
    let len = out.len() + codeword.len();
    out.extend_from_slice(codeword.padded());
    out.truncate(len);
}

/// Spells out a new token: its length and shape in one number, and then its bytes.
#[inline(never)]
pub(super) fn write_token(tokens: &Tokens, id: u32, out: &mut Vec<u8>) {
    let (kind, bytes) = tokens.get(id);
    varint::write(out, (bytes.len() as u64) << 2 | Shape::of(kind, bytes) as u64);
    out.extend_from_slice(bytes);
}

/// Adds the token that is spelled out at `coded[start]` to `table`, and says where it ends.
#[inline]
pub(super) fn read_token(coded: &[u8], start: usize, table: &mut Table) -> io::Result<usize> {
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
pub(super) trait Coder: Send {
    fn encode(&mut self, ids: &[u32], tokens: &Tokens, out: &mut Vec<u8>);
}
