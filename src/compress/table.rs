//! A vocabulary laid out for decoding, and the two passes that decode with it: from coded bytes
//! to ranks, and from ranks to text by copies of 16 bytes.
//!
//! A segment's table is fixed, and leaves long and rare tokens in the mapped file. This one holds
//! every token with its shape, and grows and swaps as a dynamic code does. The two share the first
//! pass, `dense::Code::list_ranks`.

use std::io;

use super::cut::BLOCK_LEN;
use super::damaged;
use crate::dense;
use crate::simd;
use crate::text::Kind;

/// What a token of plain text is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Shape {
    Separator,
    /// A separator with a newline in it.
    LineEnd,
    /// Two of these in a row have a space between them.
    Word,
    Unspaced,
}

impl Shape {
    pub(super) fn of(kind: Kind, bytes: &[u8]) -> Shape {
        match kind {
            Kind::Word => Shape::Word,
            Kind::Unspaced => Shape::Unspaced,
            _ if bytes.contains(&b'\n') => Shape::LineEnd,
            _ => Shape::Separator,
        }
    }

    /// The shape that the two lowest bits name.
    #[inline(always)]
    pub(super) fn from_bits(bits: u32) -> Shape {
        [Shape::Separator, Shape::LineEnd, Shape::Word, Shape::Unspaced][bits as usize & 3]
    }

    #[inline(always)]
    pub(super) fn is_word(self) -> bool {
        self >= Shape::Word
    }
}

/// A token's bytes, with a space after a word, and in the last place their number and two flags.
/// A token that does not fit has instead its offset and length in `Table::long`.
#[derive(Clone, Copy, Default)]
#[repr(align(16))]
struct TableToken([u8; 16]);

const SPACED: u8 = 0x80;
const LONG: u8 = 0x40;
const SHAPE_SHIFT: u8 = 4;
const LENGTH: u8 = 0x0F;

impl TableToken {
    #[inline(always)]
    fn flags(&self) -> u8 {
        self.0[15]
    }
}

#[derive(Default)]
pub(super) struct Table {
    entries: Vec<TableToken>,
    long: Vec<u8>,
}

impl Table {
    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    /// Whether a token of `len` bytes is too long for an entry.
    #[inline(always)]
    pub(super) fn is_long(len: usize) -> bool {
        len >= usize::from(LENGTH)
    }

    /// The bytes of the tokens that are too long for an entry.
    pub(super) fn long_bytes(&self) -> usize {
        self.long.len()
    }

    /// Makes it a table of `len` empty tokens.
    pub(super) fn reset(&mut self, len: usize) {
        self.long.clear();
        self.entries.clear();
        self.entries.resize(len, TableToken::default());
    }

    /// The entry of the first `len` of `bytes`. More bytes after them let it be made faster.
    #[inline(always)]
    fn entry(&mut self, shape: Shape, bytes: &[u8], len: usize) -> TableToken {
        let is_spaced = shape == Shape::Word;
        let flags = (shape as u8) << SHAPE_SHIFT | if is_spaced { SPACED } else { 0 };
        let (value, flags) = if !Table::is_long(len) {
            let loaded = bytes.first_chunk().copied().unwrap_or_else(|| {
                std::array::from_fn(|at| bytes.get(at).copied().unwrap_or_default())
            });
            let after = 1u128 << (8 * len);
            let value = (u128::from_le_bytes(loaded) & (after - 1)) | (after << 5);
            (value, flags | (len as u8 + u8::from(is_spaced)))
        } else {
            let value = self.long.len() as u128 | (len as u128) << 64;
            self.long.extend_from_slice(&bytes[..len]);
            (value, flags | LONG)
        };
        TableToken((value | u128::from(flags) << 120).to_le_bytes())
    }

    /// Makes the first `len` of `bytes` the token of `rank`.
    #[inline(always)]
    pub(super) fn set(&mut self, rank: usize, shape: Shape, bytes: &[u8], len: usize) {
        self.entries[rank] = self.entry(shape, bytes, len);
    }

    /// Adds the first `len` of `bytes` as a token.
    #[inline(always)]
    pub(super) fn push(&mut self, shape: Shape, bytes: &[u8], len: usize) {
        let entry = self.entry(shape, bytes, len);
        self.entries.push(entry);
    }

    pub(super) fn swap(&mut self, a: u32, b: u32) {
        self.entries.swap(a as usize, b as usize);
    }

    #[inline(always)]
    pub(super) fn shape(&self, rank: usize) -> Shape {
        Shape::from_bits((self.entries[rank].flags() >> SHAPE_SHIFT).into())
    }

    /// The bytes of a token. They are empty if it has not been set.
    #[inline(always)]
    pub(super) fn token(&self, rank: usize) -> &[u8] {
        let entry = &self.entries[rank];
        if entry.flags() & LONG == 0 {
            return &entry.0[..usize::from((entry.flags() & LENGTH) - (entry.flags() >> 7))];
        }
        let value = u128::from_le_bytes(entry.0);
        &self.long[value as u64 as usize..][..(value >> 64) as u32 as usize]
    }
}

/// The text of a block, as it is being written.
pub(super) struct Output<'a> {
    out: &'a mut Vec<u8>,
    at: usize,
    /// Whether the last byte is a space that stays only if a word follows.
    spaced: u8,
}

impl<'a> Output<'a> {
    pub(super) fn new(out: &'a mut Vec<u8>, text_len: usize) -> io::Result<Output<'a>> {
        if text_len > BLOCK_LEN {
            return Err(damaged("a block has too much text"));
        }
        let at = out.len();
        out.resize(at + text_len + size_of::<TableToken>(), 0);
        Ok(Output { out, at, spaced: 0 })
    }

    /// Appends the tokens of `ranks`.
    pub(super) fn write(&mut self, table: &Table, ranks: &[u32]) -> io::Result<()> {
        let (out, mut at, mut spaced) = (self.out.as_mut_slice(), self.at, self.spaced);
        let too_long = || damaged("its text has the wrong length");
        let last_start = out.len() - size_of::<TableToken>();
        for &rank in ranks {
            let entry = table.entries.get(rank as usize).ok_or_else(unknown_codeword)?;
            let flags = entry.flags();
            at -= usize::from((spaced & !flags) >> 7);
            spaced = flags;
            if at > last_start {
                return Err(too_long());
            }
            out[at..at + 16].copy_from_slice(&entry.0);
            at += usize::from(flags & LENGTH);
            if flags & LONG != 0 {
                let token = table.token(rank as usize);
                let room = out.get_mut(at..=at + token.len()).ok_or_else(too_long)?;
                room[..token.len()].copy_from_slice(token);
                room[token.len()] = b' ';
                at += token.len() + usize::from(flags >> 7);
            }
        }
        (self.at, self.spaced) = (at, spaced);
        Ok(())
    }

    pub(super) fn finish(self) {
        self.out.truncate(self.at - usize::from(self.spaced >> 7));
    }
}

#[cold]
pub(super) fn unknown_codeword() -> io::Error {
    damaged("a codeword stands for no word")
}

/// The coded bytes that go through both passes together, within the first-level cache.
const ROUND: usize = 1024;

/// Gives `visit` the ranks of `coded`, some at a time, for a vocabulary of `len` tokens.
pub(super) fn dense_ranks(
    code: dense::Code,
    len: usize,
    coded: &[u8],
    mut visit: impl FnMut(&[u32]) -> io::Result<()>,
) -> io::Result<()> {
    if coded.last().is_some_and(|&last| !code.is_stopper(last)) {
        return Err(unknown_codeword());
    }
    let mut ranks = [0; ROUND];
    if len as u64 > code.capacity(4) {
        let mut at = 0;
        while at < coded.len() {
            let mut count = 0;
            while let Some((rank, end)) = code.decode(coded, at).filter(|_| count < ROUND) {
                (ranks[count], at) = (rank.0, end);
                count += 1;
            }
            visit(&ranks[..count])?;
        }
        return Ok(());
    }
    let is_short = len as u64 <= code.capacity(3);
    for round in (0..coded.len()).step_by(ROUND) {
        let range = round..coded.len().min(round + ROUND);
        let count = simd::dispatch(
            #[inline(always)]
            || match is_short {
                true => code.list_ranks::<2>(coded, range, &mut ranks, |_, _| {}),
                false => code.list_ranks::<3>(coded, range, &mut ranks, |_, _| {}),
            },
        );
        visit(&ranks[..count])?;
    }
    Ok(())
}
