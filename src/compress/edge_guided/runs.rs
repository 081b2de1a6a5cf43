//! Folds runs of a lane's commonest symbol into the symbol after them.
//!
//! A Huffman code spends a whole bit on a symbol however likely it is. A byte that stands for a
//! run and a symbol is never very likely, so the back ends that use such a code waste little.

use std::io;

use crate::compress::backend::{Backend, Content};

/// Shorter lanes cannot pay for a larger Huffman table.
const MIN_LEN: usize = 512;
/// The start of a lane on which its longest run is chosen.
const TRIAL_LEN: usize = 64 << 10;

/// A byte is `run * width + symbol`: so many of `common`, and then the symbol.
#[derive(Clone, Copy)]
pub(super) struct Runs {
    pub(super) common: u8,
    pub(super) width: u8,
}

impl Runs {
    /// The folding that makes a lane smallest, if any helps: it, and the folded lane.
    pub(super) fn choose(symbols: &[u8]) -> io::Result<Option<(Runs, Vec<u8>)>> {
        let mut counts = [0; 256];
        symbols.iter().for_each(|&symbol| counts[usize::from(symbol)] += 1);
        let common = (0..=255).max_by_key(|&symbol| counts[usize::from(symbol)]).unwrap_or(0);
        let width = counts.iter().rposition(|&count| count > 0).unwrap_or(0) + 1;
        if symbols.len() < MIN_LEN || counts[usize::from(common)] < symbols.len() / 4 || width > 128
        {
            return Ok(None);
        }
        let (runs, trial) =
            (Runs { common, width: width as u8 }, &symbols[..symbols.len().min(TRIAL_LEN)]);
        let most = 256 / width - 1;
        let mut best = (usize::MAX, 0);
        for longest in [0, 1, 2, 4, 8, 16, 32].map(|longest| longest.min(most) as u8) {
            let size =
                Backend::Zstd.compress(&runs.fold(trial, longest), Content::Lanes(&[]))?.len();
            best = best.min((size, longest));
            if usize::from(longest) == most || best.1 < longest / 2 {
                break;
            }
        }
        Ok((best.1 > 0).then(|| (runs, runs.fold(symbols, best.1))))
    }

    fn fold(self, symbols: &[u8], longest: u8) -> Vec<u8> {
        let (mut bytes, mut len, mut run) = (vec![0; symbols.len()], 0, 0);
        for &symbol in symbols {
            bytes[len] = run * self.width + symbol;
            let goes_on = symbol == self.common && run < longest;
            len += usize::from(!goes_on);
            run = if goes_on { run + 1 } else { 0 };
        }
        // An open run is there already, as a shorter one and its last symbol.
        bytes.truncate(len + usize::from(run > 0));
        bytes
    }

    /// Appends the symbols that `bytes` stand for, unless `out` would grow past `limit`.
    pub(super) fn unfold(self, bytes: &[u8], limit: usize, out: &mut Vec<u8>) -> Option<()> {
        for &byte in bytes {
            let len = out.len() + usize::from(byte.checked_div(self.width)?);
            out.resize(Some(len).filter(|&len| len < limit)?, self.common);
            out.push(byte % self.width);
        }
        Some(())
    }
}
