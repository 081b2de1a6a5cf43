//! Canonical Huffman codes whose digits are bytes: Plain, with 256 digits, and Tagged, with 128
//! and the top bit set in a codeword's first byte.

use crate::dense::{Codeword, MAX_LEN, Rank};

const TAG: u8 = 0x80;

/// How many codewords there are of each length, from one byte up.
pub(super) type Counts = [u32; MAX_LEN];

/// The numbers of codewords in an optimal code with `radix` digits, for frequencies in falling
/// order. Frequencies that would need longer codewords than fit are flattened.
pub(super) fn optimal_counts(frequencies: &[u64], radix: usize) -> Counts {
    let leaves = frequencies.len();
    let mut counts = [0; MAX_LEN];
    if leaves <= radix {
        counts[0] = leaves as u32;
        return counts;
    }
    // Inner nodes are made in rising order of weight, so two queues take the place of a heap.
    // Only the first may lack children. For each: its weight, its parent and its leaves.
    let mut nodes: Vec<(u64, usize, u32)> = Vec::new();
    let (mut leaves_left, mut next_node) = (leaves, 0);
    let mut children = 2 + (leaves - 2) % (radix - 1);
    while leaves_left > 0 || next_node + 1 < nodes.len() {
        let (mut weight, mut own_leaves, parent) = (0, 0, nodes.len());
        for _ in 0..std::mem::replace(&mut children, radix) {
            let leaf = leaves_left.checked_sub(1).map_or(u64::MAX, |last| frequencies[last]);
            match nodes.get_mut(next_node).filter(|node| node.0 < leaf) {
                Some(node) => {
                    (weight, node.1, next_node) = (weight + node.0, parent, next_node + 1)
                }
                None => {
                    (weight, own_leaves, leaves_left) =
                        (weight + leaf, own_leaves + 1, leaves_left - 1)
                }
            }
        }
        nodes.push((weight, parent, own_leaves));
    }
    let mut depths = vec![0; nodes.len()];
    for (index, &(_, parent, own_leaves)) in nodes.iter().enumerate().rev() {
        depths[index] = if parent == index { 0 } else { depths[parent] + 1 };
        let Some(count) = counts.get_mut(depths[index]) else {
            let flatter: Vec<u64> = frequencies.iter().map(|count| count / 2 + 1).collect();
            return optimal_counts(&flatter, radix);
        };
        *count += own_leaves;
    }
    counts
}

#[derive(Clone, Copy, Debug, Default)]
struct Level {
    /// The value of the first codeword of this length, and its rank.
    first: u64,
    rank: u32,
    count: u32,
}

/// In each length the codewords are consecutive numbers, below the starts of all longer ones.
#[derive(Clone, Debug)]
pub(super) struct Huffman {
    digit_bits: u32,
    levels: [Level; MAX_LEN],
}

impl Huffman {
    /// The code with these numbers of codewords, if there is room for them.
    pub(super) fn new(counts: &Counts, is_tagged: bool) -> Option<Huffman> {
        let digit_bits = if is_tagged { 7 } else { 8 };
        let (mut levels, mut first, mut rank) = ([Level::default(); MAX_LEN], 0, 0u32);
        for (len, (level, &count)) in (1..).zip(levels.iter_mut().zip(counts)) {
            *level = Level { first, rank, count };
            let end = first + u64::from(count);
            (end <= 1 << (digit_bits * len)).then_some(())?;
            (first, rank) = (end.wrapping_shl(digit_bits), rank.checked_add(count)?);
        }
        Some(Huffman { digit_bits, levels })
    }

    pub(super) fn is_tagged(&self) -> bool {
        self.digit_bits == 7
    }

    fn digit(&self, bits: u64) -> u8 {
        (bits & ((1 << self.digit_bits) - 1)) as u8
    }

    /// The codeword of `rank`, which must be in the code.
    pub(super) fn encode(&self, rank: Rank) -> Codeword {
        let len = self.levels.partition_point(|level| level.rank <= rank.0);
        let level = self.levels[len - 1];
        let value = level.first + u64::from(rank.0 - level.rank);
        let mut bytes = [0; MAX_LEN];
        for (byte, place) in bytes[..len].iter_mut().rev().zip(0..) {
            *byte = self.digit(value >> (self.digit_bits * place));
        }
        bytes[0] |= if self.is_tagged() { TAG } else { 0 };
        Codeword::new(bytes, len)
    }

    /// The rank of the codeword that starts at `text[start]`, and where it ends.
    #[inline(always)]
    pub(super) fn decode(&self, text: &[u8], start: usize) -> Option<(Rank, usize)> {
        let mut value = 0;
        for (level, at) in self.levels.iter().zip(start..) {
            value = value << self.digit_bits | u64::from(self.digit((*text.get(at)?).into()));
            if value - level.first < u64::from(level.count) {
                return Some((Rank(level.rank + (value - level.first) as u32), at + 1));
            }
        }
        None
    }

    /// For a tagged code: the rank of the codeword that ends just before `text[end]`, if one
    /// does, and where it starts.
    #[inline(always)]
    pub(super) fn decode_back(&self, text: &[u8], end: usize) -> Option<(Rank, usize)> {
        let from = end.saturating_sub(MAX_LEN);
        let start = from + text.get(from..end)?.iter().rposition(|byte| byte & TAG != 0)?;
        self.decode(text, start).filter(|found| found.1 == end).map(|found| (found.0, start))
    }

    /// Appends the ranks of all of `coded`. Returns `None` if it is not a row of codewords.
    pub(super) fn ranks(&self, coded: &[u8], ranks: &mut Vec<u32>) -> Option<()> {
        // Most codewords have up to three bytes, and their lengths are found without a branch.
        let [one, two, three, four, ..] = self.levels;
        let bits = self.digit_bits;
        let limits = [two.first << bits, three.first, four.first >> bits];
        let bases = [one, two, three].map(|level| level.rank.wrapping_sub(level.first as u32));
        let mut at = 0;
        while at < coded.len() {
            let value = coded[at..].first_chunk().map_or(u64::MAX, |bytes: &[u8; 3]| {
                bytes
                    .iter()
                    .fold(0, |value, &byte| value << bits | u64::from(self.digit(byte.into())))
            });
            if value < limits[2] {
                let extra = usize::from(value >= limits[0]) + usize::from(value >= limits[1]);
                let codeword = value >> (bits * (2 - extra as u32));
                ranks.push(bases[extra].wrapping_add(codeword as u32));
                at += 1 + extra;
            } else {
                let (rank, end) = self.decode(coded, at)?;
                ranks.push(rank.0);
                at = end;
            }
        }
        Some(())
    }
}

/// The bytes of a text with these frequencies, in falling order, under these numbers of codewords.
pub(super) fn coded_size(mut frequencies: &[u64], counts: &Counts) -> u64 {
    let mut sum =
        |count: u32| frequencies.split_off(..count as usize).unwrap_or_default().iter().sum();
    (1..)
        .zip(counts)
        .map(|(len, &count)| -> u64 {
            let tokens: u64 = sum(count);
            len * tokens
        })
        .sum()
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;
    use std::cmp::Reverse;
    use std::collections::BinaryHeap;

    /// The size of the text by Huffman's algorithm as textbooks give it.
    pub(in crate::compress) fn size_by_heap(frequencies: &[u64], radix: usize) -> u64 {
        let mut heap: BinaryHeap<_> = frequencies.iter().copied().map(Reverse).collect();
        while heap.len() < radix || !(heap.len() - 1).is_multiple_of(radix - 1) {
            heap.push(Reverse(0));
        }
        let mut size = 0;
        while heap.len() > 1 {
            let weight = (0..radix).map(|_| heap.pop().unwrap().0).sum();
            heap.push(Reverse(weight));
            size += weight;
        }
        size
    }

    #[test]
    fn codes_are_optimal_and_decode_what_they_encode() {
        let mut random = fastrand::Rng::with_seed(41);
        for len in [1, 2, 127, 128, 129, 255, 256, 257, 511, 512, 3000, 40_000, 70_000] {
            for (radix, skew) in [(256, 1), (128, 1), (256, 2), (128, 2), (128, 0)] {
                let frequencies: Vec<u64> =
                    (1..=len).map(|rank: u64| 1 + 100_000_000 / rank.pow(skew)).collect();
                let counts = optimal_counts(&frequencies, radix);
                assert_eq!(coded_size(&frequencies, &counts), size_by_heap(&frequencies, radix));

                let code = Huffman::new(&counts, radix == 128).unwrap();
                let ranks: Vec<u32> =
                    (0..300).map(|_| random.u32(..len as u32) >> random.u32(..12)).collect();
                let (mut coded, mut decoded) = (Vec::new(), Vec::new());
                for &rank in &ranks {
                    let start = coded.len();
                    coded.extend_from_slice(code.encode(Rank(rank)).bytes());
                    assert_eq!(code.decode(&coded, start), Some((Rank(rank), coded.len())));
                    if code.is_tagged() {
                        assert_eq!(
                            code.decode_back(&coded, coded.len()),
                            Some((Rank(rank), start))
                        );
                    }
                }
                code.ranks(&coded, &mut decoded).unwrap();
                assert_eq!(decoded, ranks);
            }
        }
    }

    #[test]
    fn a_tree_that_is_too_deep_is_flattened() {
        let frequencies: Vec<u64> = (0..40).rev().map(|power| 1 << power).collect();
        let counts = optimal_counts(&frequencies, 4);
        assert_eq!(counts.iter().sum::<u32>(), 40);
        let room: u32 =
            counts.iter().rev().zip(0..).map(|(count, level)| count << (2 * level)).sum();
        assert!(room <= 4u32.pow(MAX_LEN as u32));
    }
}
