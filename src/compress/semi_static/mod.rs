//! The semi-static codes: one pass over a frame counts its tokens, and a second codes them.

mod vocabulary;

use std::io;

pub(super) use vocabulary::{PageReader, Vocabulary};

use super::cut;
use super::damaged;
use super::frame::{Block, BlockDecoder, Frame};
use super::huffman::{self, Counts, Huffman};
use super::table::{self, Output, Table, unknown_codeword};
use crate::dense::{self, Codeword, Rank};
use crate::simd;
use crate::text::Interner;

/// How ranks become codewords.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Scheme {
    /// With the best s.
    Dense,
    EndTagged,
    PlainHuffman,
    TaggedHuffman,
}

/// The codewords of one frame.
#[derive(Clone)]
pub(super) enum Codebook {
    Dense(dense::Code),
    Huffman(Huffman),
}

impl Scheme {
    /// For frequencies in falling order: s, or 0 for Huffman, and the numbers of codewords.
    pub(super) fn fit(self, frequencies: &[u64]) -> (u8, Counts) {
        let stoppers = match self {
            Scheme::Dense => dense::best_code(frequencies.iter().copied()).0.stoppers() as u8,
            Scheme::EndTagged => 128,
            Scheme::PlainHuffman => return (0, huffman::optimal_counts(frequencies, 256)),
            Scheme::TaggedHuffman => return (0, huffman::optimal_counts(frequencies, 128)),
        };
        let code = dense::Code::with_stoppers(stoppers.into()).expect("s is from 1 to 255");
        (stoppers, dense_counts(code, frequencies.len()))
    }

    /// The codebook, if the scheme has one with this s and these numbers of codewords.
    fn codebook(self, stoppers: u8, counts: &Counts) -> Option<Codebook> {
        match (self, stoppers) {
            (Scheme::PlainHuffman, 0) => Huffman::new(counts, false).map(Codebook::Huffman),
            (Scheme::TaggedHuffman, 0) => Huffman::new(counts, true).map(Codebook::Huffman),
            (Scheme::Dense, _) | (Scheme::EndTagged, 128) => {
                let len = counts.iter().map(|&count| count as usize).sum();
                let code = dense::Code::with_stoppers(stoppers.into())?;
                (dense_counts(code, len) == *counts).then_some(Codebook::Dense(code))
            }
            _ => None,
        }
    }
}

/// How many of `len` tokens get codewords of each length.
pub(super) fn dense_counts(code: dense::Code, len: usize) -> Counts {
    let within = |bytes: usize| code.capacity(bytes).min(len as u64) as u32;
    std::array::from_fn(|shorter| within(shorter + 1) - within(shorter))
}

impl Codebook {
    pub(super) fn encode(&self, rank: Rank) -> Codeword {
        match self {
            Codebook::Dense(code) => code.encode(rank),
            Codebook::Huffman(code) => code.encode(rank),
        }
    }

    /// Gives `visit` the ranks of `coded`, some at a time, for a vocabulary of `len` tokens.
    pub(super) fn ranks(
        &self,
        len: usize,
        coded: &[u8],
        mut visit: impl FnMut(&[u32]) -> io::Result<()>,
    ) -> io::Result<()> {
        match self {
            Codebook::Dense(code) => table::dense_ranks(*code, len, coded, visit),
            Codebook::Huffman(code) => {
                let mut ranks = Vec::with_capacity(coded.len().min(cut::BLOCK_LEN));
                code.ranks(coded, &mut ranks).ok_or_else(unknown_codeword)?;
                visit(&ranks)
            }
        }
    }
}

pub(super) fn encode(text: &[u8], scheme: Scheme) -> io::Result<Frame> {
    let mut interner = Interner::with_room(text.len().min(cut::BLOCK_LEN));
    let blocks: Vec<(usize, Vec<u32>)> = cut::blocks(text)
        .map(|block| {
            let ids = Vec::with_capacity(block.len() / 4);
            (block.len(), cut::number_tokens(block, &mut interner, ids))
        })
        .collect();

    // Of equally frequent tokens, the one that came first goes first.
    let mut order: Vec<u64> = (interner.counts().iter().zip(0..))
        .map(|(&count, id)| u64::from(!count) << 32 | id)
        .collect();
    order.sort_unstable();
    let frequencies: Vec<u64> = order.iter().map(|key| !key >> 32).collect();
    let (stoppers, counts) = scheme.fit(&frequencies);
    let codebook = scheme.codebook(stoppers, &counts).expect("the code was fitted");
    let mut classes = vec![0; order.len()];
    let ranked_classes =
        (0..).zip(counts).flat_map(|(class, n)| std::iter::repeat_n(class, n as usize));
    order.iter().zip(ranked_classes).for_each(|(&key, class)| classes[key as u32 as usize] = class);

    let mut frame = Frame { model: vec![stoppers], ..Frame::default() };
    let ranks = vocabulary::write(&interner.into_tokens(), &classes, &counts, &mut frame.model)?;
    let codewords: Vec<Codeword> = ranks.into_iter().map(|rank| codebook.encode(rank)).collect();

    let len = huffman::coded_size(&frequencies, &counts) as usize;
    frame.coded = vec![0; len + size_of::<Codeword>()];
    let (coded, mut at) = (frame.coded.as_mut_slice(), 0);
    for (text_len, ids) in blocks {
        let start = at;
        for (index, &id) in ids.iter().enumerate() {
            simd::prefetch(&codewords, ids.get(index + 32).map_or(0, |&later| later as usize));
            let codeword = &codewords[id as usize];
            coded[at..at + 8].copy_from_slice(codeword.padded());
            at += codeword.len();
        }
        frame.blocks.push(Block { text_len, coded_len: at - start });
    }
    frame.coded.truncate(len);
    Ok(frame)
}

/// Reads the model of a frame that has `text_len` bytes of text. No token is decoded yet.
pub(super) fn read_model(
    model: &[u8],
    scheme: Scheme,
    text_len: usize,
) -> io::Result<(Codebook, Vocabulary)> {
    let read = || {
        let (&stoppers, rest) = model.split_first()?;
        let vocabulary = Vocabulary::read(rest, text_len)?;
        Some((scheme.codebook(stoppers, vocabulary.counts())?, vocabulary))
    };
    read().ok_or_else(|| damaged("the model makes no sense"))
}

pub(super) struct Decoder {
    codebook: Codebook,
    table: Table,
}

impl Decoder {
    pub(super) fn open(model: &[u8], scheme: Scheme, text_len: usize) -> io::Result<Decoder> {
        let (codebook, vocabulary) = read_model(model, scheme, text_len)?;
        let (mut table, mut reader) = (Table::default(), PageReader::new()?);
        table.reset(vocabulary.len());
        for page in vocabulary.pages() {
            reader.load(&vocabulary, page, &mut table)?;
        }
        Ok(Decoder { codebook, table })
    }
}

impl BlockDecoder for Decoder {
    fn decode(&self, coded: &[u8], text_len: usize, out: &mut Vec<u8>) -> io::Result<()> {
        let mut output = Output::new(out, text_len)?;
        self.codebook.ranks(self.table.len(), coded, |ranks| output.write(&self.table, ranks))?;
        output.finish();
        Ok(())
    }
}
