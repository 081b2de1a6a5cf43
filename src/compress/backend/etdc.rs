//! ETDC+X: a frame of End-Tagged Dense Code whose codewords go through a back end.

use std::io;

use super::stream::{self, Stream};
use super::{Backend, Content};
use crate::compress::damaged;
use crate::compress::frame::{BlockDecoder, Frame};
use crate::compress::semi_static::{self, Scheme};
use crate::packed::varint;

/// The settings of a stream whose frames are such.
pub(in crate::compress) const HAS_BACKEND: u8 = 1;

/// No token has a longer codeword, in a frame of any size.
const MAX_CODEWORD: usize = 5;

/// The model stays as it is. The blocks become one: their lengths, and all their codewords.
pub(in crate::compress) fn encode(text: &[u8], backend: Backend) -> io::Result<Frame> {
    let frame = semi_static::encode(text, Scheme::EndTagged)?;
    let (mut lengths, mut coded) = (Vec::new(), Vec::new());
    for block in &frame.blocks {
        varint::write(&mut lengths, block.text_len as u64);
        varint::write(&mut lengths, block.coded_len as u64);
    }
    varint::write_bytes(&mut coded, &lengths);
    coded.extend(stream::encode(backend, &frame.coded, Content::Codewords)?);
    Ok(Frame::whole(frame.model, coded, text.len()))
}

pub(in crate::compress) struct Decoder(pub(in crate::compress) semi_static::Decoder);

impl BlockDecoder for Decoder {
    fn decode(&self, mut coded: &[u8], text_len: usize, out: &mut Vec<u8>) -> io::Result<()> {
        let misfit = || damaged("its codewords do not fit their table of blocks");
        let mut lengths = varint::read_bytes(&mut coded).ok_or_else(misfit)?;
        let codewords =
            Stream::take(&mut coded, text_len.saturating_mul(MAX_CODEWORD))?.decode()?;
        let (mut codewords, mut room) = (codewords.as_slice(), text_len);
        while !lengths.is_empty() {
            let mut next_block = || {
                let len = varint::read_usize(&mut lengths)?;
                room = room.checked_sub(len)?;
                Some((len, codewords.split_off(..varint::read_usize(&mut lengths)?)?))
            };
            let (len, block) = next_block().ok_or_else(misfit)?;
            self.0.decode(block, len, out)?;
        }
        if codewords.is_empty() && coded.is_empty() { Ok(()) } else { Err(misfit()) }
    }
}
