//! A dictionary as it is stored, and the table that decodes with it.

use std::io;
use std::ops::RangeInclusive;

use crate::compress::damaged;
use crate::compress::frame::BlockDecoder;
use crate::packed::{read_bits, varint};

/// The lengths that a codeword may have.
pub(crate) const BITS: RangeInclusive<u32> = 9..=18;

/// The longest string of a dictionary.
pub(super) const MAX_LEN: usize = 255;

/// A string of less than this many bytes lies in its slot, with its length in the last byte.
const SLOT: usize = 16;

/// Front-codes `strings`, which are in order, and compresses that with a quick decoder's code.
pub(super) fn write(bits: u32, strings: &[&[u8]]) -> io::Result<Vec<u8>> {
    // For each string: the bytes of the one before that it drops, the bytes that it adds, how
    // far the first of those is past the byte that it replaces, and the others.
    let mut columns: [Vec<u8>; 4] = Default::default();
    let mut last: &[u8] = &[];
    for &string in strings {
        let shared = last.iter().zip(string).take_while(|(a, b)| a == b).count();
        columns[0].push((last.len() - shared) as u8);
        columns[1].push((string.len() - shared) as u8);
        columns[2].push(string[shared] - last.get(shared).unwrap_or(&0));
        columns[3].extend_from_slice(&string[shared + 1..]);
        last = string;
    }
    let mut out = vec![bits as u8];
    for column in columns {
        varint::write(&mut out, column.len() as u64);
        varint::write_bytes(&mut out, &zstd::bulk::compress(&column, 17)?);
    }
    Ok(out)
}

pub(in crate::compress) struct Dictionary {
    bits: u32,
    /// By codeword. For a long string, the slot starts with its place in `long`.
    slots: Vec<[u8; SLOT]>,
    long: Vec<u8>,
}

impl Dictionary {
    pub(in crate::compress) fn read(bytes: &[u8]) -> io::Result<Dictionary> {
        Dictionary::parse(bytes).ok_or_else(|| damaged("its dictionary cannot be read"))
    }

    fn parse(mut bytes: &[u8]) -> Option<Dictionary> {
        let bits = Some(u32::from(*bytes.split_off_first()?)).filter(|bits| BITS.contains(bits))?;
        let mut column = |limit: usize| {
            let len = varint::read_usize(&mut bytes).filter(|&len| len <= limit)?;
            let column = zstd::bulk::decompress(varint::read_bytes(&mut bytes)?, len).ok()?;
            (column.len() == len).then_some(column)
        };
        let (dropped, added, steps) = (column(1 << bits)?, column(1 << bits)?, column(1 << bits)?);
        let tails = column(added.len() * MAX_LEN)?;
        let (mut tails, mut string, mut len) = (&tails[..], [0u8; MAX_LEN], 0usize);
        let (mut slots, mut long) = (Vec::with_capacity(added.len()), Vec::new());
        for ((&dropped, &added), &step) in dropped.iter().zip(&added).zip(&steps) {
            let shared = len.checked_sub(dropped.into())?;
            len = shared + usize::from(added);
            let (first, others) = string.get_mut(shared..len)?.split_first_mut()?;
            *first = if dropped == 0 { step } else { first.checked_add(step)? };
            others.copy_from_slice(tails.split_off(..others.len())?);
            let mut slot: [u8; SLOT] = *string.first_chunk()?;
            if len >= SLOT {
                slot[..4].copy_from_slice(&(long.len() as u32).to_le_bytes());
                long.extend_from_slice(&string[..len]);
            }
            slot[SLOT - 1] = len as u8;
            slots.push(slot);
        }
        let whole = [dropped.len(), added.len(), steps.len()] == [slots.len(); 3];
        (whole && tails.is_empty() && bytes.is_empty()).then_some(Dictionary { bits, slots, long })
    }
}

impl BlockDecoder for Dictionary {
    fn decode(&self, coded: &[u8], len: usize, out: &mut Vec<u8>) -> io::Result<()> {
        let start = out.len();
        let count = coded.len() * 8 / self.bits as usize;
        let mut spell = || {
            out.resize(start + len.min(count * MAX_LEN) + SLOT, 0);
            let (text, mut at) = (&mut out[start..], 0);
            for index in 0..count {
                let codeword = read_bits(coded, index * self.bits as usize, self.bits);
                let slot = self.slots.get(codeword as usize)?;
                let len = usize::from(slot[SLOT - 1]);
                if len < SLOT {
                    text.get_mut(at..at + SLOT)?.copy_from_slice(slot);
                } else {
                    let place = u32::from_le_bytes(*slot.first_chunk()?) as usize;
                    text.get_mut(at..at + len)?.copy_from_slice(&self.long[place..place + len]);
                }
                at += len;
            }
            Some(at)
        };
        let fits = spell() == Some(len);
        out.truncate(if fits { start + len } else { start });
        if fits { Ok(()) } else { Err(damaged("its codewords do not fit its dictionary")) }
    }
}
