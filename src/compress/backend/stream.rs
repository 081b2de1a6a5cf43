//! A stream as pieces, which a back end codes in parallel.

use std::io;

use rayon::prelude::*;

use super::{Backend, Content};
use crate::compress::damaged;
use crate::packed::varint;

/// Lanes have nothing to learn from each other, so cutting them costs nothing.
const LANES_PIECE: usize = 2 << 20;
/// In a text, each piece has to learn the language again.
const TEXT_PIECE: usize = 32 << 20;

/// Codes `bytes`. A piece that does not shrink is stored.
pub(in crate::compress) fn encode(
    backend: Backend,
    bytes: &[u8],
    content: Content<'_>,
) -> io::Result<Vec<u8>> {
    let most = if let Content::Lanes(_) = content { LANES_PIECE } else { TEXT_PIECE };
    let size = bytes.len().div_ceil(bytes.len().div_ceil(most).max(1)).max(1);
    let code = |(index, piece): (usize, &[u8])| {
        let Content::Lanes(ends) = content else { return backend.compress(piece, content) };
        let ends = ends.iter().filter_map(|end| end.checked_sub(index * size));
        let ends: Vec<usize> = ends.filter(|end| (1..=piece.len()).contains(end)).collect();
        backend.compress(piece, Content::Lanes(&ends))
    };
    let coded: Vec<Vec<u8>> =
        bytes.par_chunks(size).enumerate().map(code).collect::<io::Result<_>>()?;
    let mut out = vec![backend.number()];
    varint::write(&mut out, coded.len() as u64);
    for (piece, coded) in bytes.chunks(size).zip(&coded) {
        varint::write(&mut out, piece.len() as u64);
        varint::write_bytes(&mut out, if coded.len() < piece.len() { coded } else { piece });
    }
    Ok(out)
}

/// A stream that has been found, but not yet decoded.
pub(in crate::compress) struct Stream<'a> {
    backend: Backend,
    pieces: Vec<(usize, &'a [u8])>,
}

impl<'a> Stream<'a> {
    /// Takes a stream of at most `limit` decoded bytes from the front of `input`.
    pub(in crate::compress) fn take(input: &mut &'a [u8], limit: usize) -> io::Result<Stream<'a>> {
        let cut_short = || damaged("a stream is cut short");
        let backend = Backend::from_number(*input.split_off_first().ok_or_else(cut_short)?)?;
        let (mut pieces, mut room) = (Vec::new(), limit);
        let count = varint::read_usize(input).ok_or_else(cut_short)?;
        let too_long = || damaged("a stream is too long for its frame");
        // Each piece costs a decoder's start, so their number is limited as well.
        if count > limit / LANES_PIECE + 1 {
            return Err(too_long());
        }
        for _ in 0..count {
            let len = varint::read_usize(input).ok_or_else(cut_short)?;
            room = room.checked_sub(len).ok_or_else(too_long)?;
            pieces.push((len, varint::read_bytes(input).ok_or_else(cut_short)?));
        }
        Ok(Stream { backend, pieces })
    }

    pub(in crate::compress) fn decode(&self) -> io::Result<Vec<u8>> {
        let decode = |&(len, coded): &(usize, &[u8])| match coded.len() == len {
            true => Ok(coded.to_vec()),
            false => self.backend.decompress(coded, len),
        };
        let mut pieces: Vec<Vec<u8>> =
            self.pieces.par_iter().map(decode).collect::<io::Result<_>>()?;
        Ok(if pieces.len() == 1 { pieces.remove(0) } else { pieces.concat() })
    }
}
