//! Sizes that follow from a text's frequencies alone, to hold the real codes against.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{cut, huffman};
use crate::text::Interner;

/// What a text would take under ideal and textbook codes, in bytes.
///
/// All but [`vbyte`](Self::vbyte) count the coded text alone, with one vocabulary for all of it.
/// Huffman's code over words is never shorter than [`dense_bound`](Self::dense_bound), and never
/// longer than any of [`dense`](Self::dense) (Fariña's thesis, chapter 7).
///
/// ```
/// let sizes = densetext::compress::Yardsticks::of(b"a rose is a rose");
/// assert_eq!((sizes.tokens, sizes.vocabulary, sizes.plain_huffman), (5, 3, 5));
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Yardsticks {
    /// The words and separators, without the single spaces between words.
    pub tokens: u64,
    /// The distinct ones.
    pub vocabulary: u64,
    /// The zero-order entropy of the tokens.
    pub entropy: u64,
    /// The (256,256)-Dense Code, which bytes cannot spell.
    pub dense_bound: u64,
    /// Plain Huffman.
    pub plain_huffman: u64,
    /// Tagged Huffman.
    pub tagged_huffman: u64,
    /// The (s,c)-Dense Code for each s from 1 to 255. End-Tagged Dense Code has s = 128.
    pub dense: Vec<(u8, u64)>,
    /// End-tagged codewords in the order of first appearance, with new tokens spelled out.
    pub vbyte: u64,
    /// The Fibonacci code of order 3 over the tokens.
    pub fib3: u64,
    /// Huffman's binary code over the bytes.
    pub character_huffman: u64,
}

/// The length of a text under a code that has so many codewords of each length, from 1 up.
/// `before` has the total frequency before each rank, and then that of all.
fn length(before: &[u64], mut codewords: impl Iterator<Item = usize>) -> u64 {
    let (total, mut rank, mut length) = (before[before.len() - 1], 0usize, 0);
    // Each token pays one digit for every length whose shorter codewords it missed.
    while rank < before.len() - 1 {
        length += total - before[rank];
        rank = rank.saturating_add(codewords.next().unwrap_or(usize::MAX));
    }
    length
}

fn dense_length(before: &[u64], stoppers: usize, continuers: usize) -> u64 {
    length(before, std::iter::successors(Some(stoppers), |n| n.checked_mul(continuers)))
}

fn totals_before(frequencies: &[u64]) -> Vec<u64> {
    let mut before = vec![0];
    frequencies.iter().for_each(|count| before.push(before[before.len() - 1] + count));
    before
}

/// In bits. A codeword ends with its first three ones in a row.
fn fib3_length(before: &[u64]) -> u64 {
    let next = |&[a, b, c]: &[usize; 3]| Some([b, c, a.checked_add(b)?.checked_add(c)?]);
    length(before, std::iter::successors(Some([0, 0, 1]), next).map(|counts| counts[0]))
}

/// In bits: the sum of the weights of the tree's inner nodes.
fn character_huffman_length(text: &[u8]) -> u64 {
    let mut counts = [0u64; 256];
    text.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
    let mut heap: BinaryHeap<_> = counts.into_iter().filter(|&n| n > 0).map(Reverse).collect();
    let mut bits = 0;
    while let (Some(Reverse(a)), Some(Reverse(b))) = (heap.pop(), heap.pop()) {
        bits += a + b;
        heap.push(Reverse(a + b));
    }
    bits.max(text.len() as u64)
}

impl Yardsticks {
    /// Measures `text`, or its first 2 GiB.
    pub fn of(text: &[u8]) -> Yardsticks {
        let text = &text[..text.len().min(1 << 31)];
        let (mut interner, mut ids) = (Interner::default(), Vec::new());
        for block in cut::blocks(text) {
            ids = cut::number_tokens(block, &mut interner, ids);
        }
        let mut frequencies: Vec<u64> = interner.counts().into_iter().map(u64::from).collect();
        let spelled = (0..frequencies.len()).map(|id| interner.tokens().get(id as u32).1.len() + 1);
        let vbyte =
            dense_length(&totals_before(&frequencies), 128, 128) + spelled.sum::<usize>() as u64;

        frequencies.sort_unstable_by_key(|&count| Reverse(count));
        let before = totals_before(&frequencies);
        let tokens = before[frequencies.len()];
        let bits = frequencies.iter().map(|&n| n as f64 * (tokens as f64 / n as f64).log2());
        let huffman = |radix| {
            huffman::coded_size(&frequencies, &huffman::optimal_counts(&frequencies, radix))
        };
        let dense = |s: u8| (s, dense_length(&before, s.into(), 256 - usize::from(s)));
        Yardsticks {
            tokens,
            vocabulary: frequencies.len() as u64,
            entropy: (bits.sum::<f64>() / 8.0).ceil() as u64,
            dense_bound: dense_length(&before, 256, 256),
            plain_huffman: huffman(256),
            tagged_huffman: huffman(128),
            dense: (1..=255).map(dense).collect(),
            vbyte,
            fib3: fib3_length(&before).div_ceil(8),
            character_huffman: character_huffman_length(text).div_ceil(8),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fib3_has_the_strings_that_end_with_their_first_three_ones() {
        let is_codeword = |bits: &String| bits.find("111") == Some(bits.len() - 3);
        let strings = (3..=12).flat_map(|len| (0..1 << len).map(move |n| format!("{n:0len$b}")));
        let lengths: Vec<u64> = strings.filter(is_codeword).map(|bits| bits.len() as u64).collect();
        for ranks in 0..lengths.len() {
            let before = totals_before(&vec![1; ranks]);
            assert_eq!(fib3_length(&before), lengths[..ranks].iter().sum::<u64>());
        }
    }

    #[test]
    fn character_huffman_is_that_of_a_known_tree() {
        // a: 1 bit, five times. b, r, c and d: 3 bits, six times.
        assert_eq!(character_huffman_length(b"abracadabra"), 23);
        assert_eq!(character_huffman_length(b"aaa"), 3);
    }
}
