//! Tunstall's dictionary, which takes the bytes of a text to be independent.

use std::collections::BinaryHeap;

use super::dictionary::MAX_LEN;

/// At most `room` strings of two bytes or more, for a text with these counts of each byte.
pub(super) fn strings(counts: &[u64; 256], room: usize) -> Vec<Vec<u8>> {
    let total: u64 = counts.iter().sum();
    let alphabet: Vec<(u8, f64)> = (0..=255)
        .zip(counts)
        .filter(|letter| *letter.1 > 0)
        .map(|(byte, &count)| (byte, count as f64 / total as f64))
        .collect();
    // Positive floats are in the order of their bits.
    let mut leaves: BinaryHeap<(u64, Vec<u8>)> =
        alphabet.iter().map(|&(byte, chance)| (chance.to_bits(), vec![byte])).collect();
    let (mut longest, mut used) = (Vec::new(), 0);
    while let Some((chance, string)) = leaves.pop() {
        // A single byte keeps its codeword when it is extended.
        let grown = used + alphabet.len() - usize::from(string.len() > 1);
        if grown > room {
            leaves.push((chance, string));
            break;
        } else if string.len() == MAX_LEN {
            longest.push(string);
            continue;
        }
        used = grown;
        leaves.extend(alphabet.iter().map(|&(byte, letter_chance)| {
            ((f64::from_bits(chance) * letter_chance).to_bits(), [&string[..], &[byte]].concat())
        }));
    }
    leaves.into_iter().map(|leaf| leaf.1).filter(|string| string.len() > 1).chain(longest).collect()
}
