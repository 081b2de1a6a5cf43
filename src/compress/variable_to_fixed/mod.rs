//! Codes whose codewords have one length and stand for strings of many: Tunstall's, and STT and
//! DynC of Klein and Shapira, "On Improving Tunstall Codes".
//!
//! They differ only in how they choose the dictionary. Each also gets every byte of the text as
//! a string, so that the end of a text parses, and so does whatever a sample has missed.

mod dictionary;
mod parser;
mod suffix_tree;
#[cfg(test)]
mod tests;
mod tunstall;

use std::borrow::Cow;
use std::io;

use rayon::prelude::*;

pub(super) use dictionary::{BITS, Dictionary};

use super::frame::{Block, Frame};
use crate::packed::BitWriter;
use parser::Parser;
use suffix_tree::SuffixTree;

/// The text of a block, which is what a range decodes at least.
const BLOCK: usize = 128 << 10;
/// A sample is made of stretches of this length.
const STRETCH: usize = 16 << 10;
/// The text on which DynC's bounds are tried.
const TRIAL: usize = 256 << 10;
/// Those bounds, in hundredths of the frequency that DynC aims at. The paper's best are near 25.
const TRIED_BOUNDS: [usize; 7] = [8, 13, 18, 24, 31, 40, 52];

/// How the dictionary is chosen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Construction {
    Tunstall,
    /// STT.
    TopDown,
    /// DynC.
    LeftToRight,
}

/// `bound` is for DynC: the least number of times that a string must occur in `text`.
pub(super) fn encode(
    text: &[u8],
    construction: Construction,
    bits: u32,
    bound: Option<u64>,
) -> io::Result<Frame> {
    let mut counts = [0; 256];
    text.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
    let alphabet: Vec<u8> = (0..=255).filter(|&byte| counts[usize::from(byte)] > 0).collect();
    let room = (1 << bits) - alphabet.len();
    if construction == Construction::Tunstall {
        let strings = tunstall::strings(&counts, room);
        let strings = strings.iter().map(Vec::as_slice).collect();
        return code(text, &complete(strings, &alphabet), bits);
    }
    // A string of a full dictionary then occurs some 64 times, which tells its frequency well.
    let sampled = sample(text, (64 << bits).max(4 << 20));
    let tree = SuffixTree::new(&sampled);
    let strings = match (construction, bound) {
        (Construction::LeftToRight, Some(bound)) => {
            let scaled = bound.saturating_mul(sampled.len() as u64) / text.len() as u64;
            tree.left_to_right(room, usize::try_from(scaled).unwrap_or(usize::MAX))
        }
        (Construction::LeftToRight, None) => {
            let bound = |share: &usize| ((sampled.len() * share / 100) >> bits).max(2);
            let mut bounds: Vec<usize> = TRIED_BOUNDS.iter().map(bound).collect();
            bounds.dedup();
            let trial = sample(text, TRIAL);
            let tried = bounds.par_iter().map(|&bound| {
                let strings = tree.left_to_right(room, bound);
                let parser = Parser::new(&complete(strings.clone(), &alphabet));
                (parser.parse(&trial).count(), bound, strings)
            });
            tried.min_by_key(|tried| (tried.0, tried.1)).map(|best| best.2).unwrap_or_default()
        }
        _ => tree.top_down(room),
    };
    code(text, &complete(strings, &alphabet), bits)
}

/// About `len` bytes from all over `text`.
fn sample(text: &[u8], len: usize) -> Cow<'_, [u8]> {
    if text.len() <= len {
        return text.into();
    }
    let parts = text.chunks(text.len().div_ceil(len / STRETCH));
    parts.flat_map(|part| &part[..part.len().min(STRETCH)]).copied().collect()
}

/// The strings and the single bytes, in order.
fn complete<'a>(mut strings: Vec<&'a [u8]>, alphabet: &'a [u8]) -> Vec<&'a [u8]> {
    strings.extend(alphabet.chunks(1));
    strings.sort();
    strings
}

/// Parses `text` into blocks of codewords. Strings that it does not use are not stored.
fn code(text: &[u8], strings: &[&[u8]], bits: u32) -> io::Result<Frame> {
    let parser = Parser::new(strings);
    let parsed: Vec<Vec<u32>> =
        text.par_chunks(BLOCK).map(|block| parser.parse(block).collect()).collect();
    let mut is_used = vec![false; strings.len()];
    parsed.iter().flatten().for_each(|&place| is_used[place as usize] = true);
    let (mut used, mut codewords) = (Vec::new(), Vec::new());
    for (&string, is_used) in strings.iter().zip(is_used) {
        codewords.push(used.len() as u64);
        used.extend(is_used.then_some(string));
    }
    let (mut coded, mut blocks) = (Vec::new(), Vec::new());
    for (block, places) in text.chunks(BLOCK).zip(parsed) {
        let (start, mut writer) = (coded.len(), BitWriter::after(coded));
        places.iter().for_each(|&place| writer.push(codewords[place as usize], bits));
        coded = writer.finish();
        blocks.push(Block { text_len: block.len(), coded_len: coded.len() - start });
    }
    Ok(Frame { model: dictionary::write(bits, &used)?, coded, blocks })
}
