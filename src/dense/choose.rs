//! Chooses the number of stoppers.

use super::{Code, MAX_LEN};

/// The code that makes the shortest text, and that text's size, for frequencies in falling order.
///
/// Every s is tried, since the size can have more than one local minimum. A tie goes to the
/// smaller s.
pub(crate) fn best_code(frequencies: impl IntoIterator<Item = u64>) -> (Code, u64) {
    let mut total = 0;
    let mut before = vec![0];
    for frequency in frequencies {
        total += frequency;
        before.push(total);
    }
    let ranks = before.len() as u64 - 1;
    // Each token pays one byte for every length whose shorter codewords it missed.
    let size = |code: Code| -> u64 {
        (0..MAX_LEN).map(|len| total - before[code.capacity(len).min(ranks) as usize]).sum()
    };
    (1..=255)
        .filter_map(Code::with_stoppers)
        .filter(|code| code.capacity(MAX_LEN) >= ranks)
        .map(|code| (code, size(code)))
        .min_by_key(|&(_, size)| size)
        .expect("with s = 128, seven bytes number more tokens than memory holds")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dense::Rank;
    use std::collections::HashMap;

    #[test]
    fn the_size_is_the_least_that_any_s_gives() {
        let mut random = fastrand::Rng::with_seed(5);
        for _ in 0..20 {
            let skew = random.u32(1..4);
            let frequencies: Vec<u64> =
                (1..random.u64(1..1500)).map(|rank| 1 + 1_000_000 / rank.pow(skew)).collect();
            let coded = |code: Code| -> u64 {
                let lengths = (0..).map(|rank| code.encode(Rank(rank)).len() as u64);
                frequencies.iter().zip(lengths).map(|(f, len)| f * len).sum()
            };
            let (code, size) = best_code(frequencies.iter().copied());
            assert_eq!(coded(code), size);
            assert_eq!((1..=255).filter_map(Code::with_stoppers).map(coded).min(), Some(size));
        }
    }

    /// The reference figures count runs of ASCII letters and digits as words.
    #[test]
    fn the_reference_corpora_have_their_known_sizes() {
        let Some(data) = crate::testing::data_dir() else { return };
        for (file, stoppers, share) in [("calgary.txt", 197, "35.35"), ("bible.txt", 225, "27.71")]
        {
            let text = std::fs::read(data.join("compression").join(file)).unwrap();
            let runs: Vec<&[u8]> = text
                .chunk_by(|a, b| a.is_ascii_alphanumeric() == b.is_ascii_alphanumeric())
                .collect();
            let mut counts: HashMap<&[u8], u64> = HashMap::new();
            for (index, run) in runs.iter().enumerate() {
                if *run != b" " || index == 0 || index + 1 == runs.len() {
                    *counts.entry(run).or_default() += 1;
                }
            }
            let mut frequencies: Vec<u64> = counts.into_values().collect();
            frequencies.sort_unstable_by(|a, b| b.cmp(a));
            let (code, size) = best_code(frequencies);
            assert_eq!(code.stoppers(), stoppers);
            assert_eq!(format!("{:.2}", 100.0 * size as f64 / text.len() as f64), share);
        }
    }
}
