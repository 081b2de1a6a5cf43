//! Finds the codewords of the patterns' rarest words in coded bytes, without decoding the rest.

use std::ops::Range;

use super::automaton::slots_of;
use super::lexicon::Lexicon;
use super::row::Row;
use crate::compress::semi_static::Codebook;
use crate::dense::{Codeword, MAX_LEN, Rank};
use crate::matcher::Matcher;
use crate::packed::ones;
use crate::simd::{self, ByteClass, Filter};

/// Past this many codewords, the vector filter lets too much through.
const MAX_FILTERED: usize = 16;
/// The windows of 64 bytes that go through the filter in one call.
const BATCH: usize = 64;

enum Method {
    /// Set-Horspool, which for one codeword is Horspool. The window has the length of the
    /// shortest codeword, and moves by its last byte.
    Horspool,
    /// Tests the last two bytes of a codeword at 64 places at once.
    Vector(Filter),
    /// Tests them at every place. With many codewords, Horspool's shifts are too short to repay
    /// the wait for each.
    Sweep,
}

pub(super) struct Finder {
    method: Method,
    shortest: usize,
    shifts: [u8; 256],
    /// By a byte and then the one before it: whether a wanted codeword can end so.
    endings: Box<[[u8; 32]; 256]>,
    is_empty: bool,
}

/// The codewords of one slot of each phrase: that whose codewords are longest and fewest, and so
/// likely to be the rarest.
fn anchors(lexicon: &Lexicon<'_>, codebook: &Codebook) -> Vec<Codeword> {
    let patterns = lexicon.patterns;
    let named = lexicon.named.iter().filter_map(|&rank| {
        Some((codebook.encode(Rank(rank)), lexicon.mask(lexicon.class(rank).ok()?)))
    });
    let mut costs = vec![0u64; patterns.slots.len()];
    for (codeword, mask) in named.clone() {
        slots_of(mask).for_each(|slot| costs[slot] += 1 << (6 * (4 - codeword.len().min(4))));
    }
    patterns.open_slots.iter().for_each(|&slot| costs[slot as usize] = u64::MAX);
    let mut is_anchor = vec![false; costs.len()];
    for phrase in &patterns.phrases {
        let rarest = phrase.clone().min_by_key(|&slot| costs[slot as usize]);
        is_anchor[rarest.unwrap_or(phrase.start) as usize] = true;
    }
    named.filter(|token| slots_of(token.1).any(|slot| is_anchor[slot])).map(|t| t.0).collect()
}

impl Finder {
    pub(super) fn new(lexicon: &Lexicon<'_>, codebook: &Codebook) -> Finder {
        let codewords = anchors(lexicon, codebook);
        let shortest = codewords.iter().map(Codeword::len).fold(MAX_LEN, usize::min);
        let (mut shifts, mut endings) = ([shortest as u8; 256], Box::new([[0; 32]; 256]));
        let mut filter = Filter::new(ByteClass::ALL);
        // A dense codeword can be the tail of a longer one, so it must follow a stopper.
        let lowest_end = match codebook {
            Codebook::Dense(code) => code.continuers(),
            Codebook::Huffman(_) => 0,
        };
        for codeword in &codewords {
            for (&byte, shift) in codeword.bytes().iter().rev().zip(0..shortest as u8).skip(1) {
                shifts[usize::from(byte)] = shifts[usize::from(byte)].min(shift);
            }
            let last = codeword.bytes()[codeword.len() - 1];
            let before = codeword.bytes().iter().nth_back(1).copied();
            // Beside a range, the filter takes only pairs that start below it.
            match before.filter(|&before| shortest > 1 || before < lowest_end) {
                Some(before) => filter.allow_pair(before, last),
                None => filter.allow_after_range(lowest_end, last),
            }
            let befores = before.map_or(lowest_end..=u8::MAX, |before| before..=before);
            for before in befores {
                endings[usize::from(last)][usize::from(before / 8)] |= 1 << (before % 8);
            }
        }
        let method = match lexicon.patterns.matcher {
            Matcher::Horspool => Method::Horspool,
            Matcher::Simd => Method::Vector(filter),
            _ if codewords.len() > MAX_FILTERED => Method::Sweep,
            _ if simd::has_vectors() => Method::Vector(filter),
            _ if shortest > 2 => Method::Horspool,
            _ => Method::Sweep,
        };
        Finder { method, shortest, shifts, endings, is_empty: codewords.is_empty() }
    }

    #[inline(always)]
    fn may_end(&self, before: u8, last: u8) -> bool {
        self.endings[usize::from(last)][usize::from(before / 8)] >> (before % 8) & 1 != 0
    }

    /// Appends the start of each wanted codeword in `coded`, which `row` reads.
    pub(super) fn find(
        &self,
        coded: &[u8],
        row: Row<'_>,
        lexicon: &Lexicon<'_>,
        places: &mut Vec<usize>,
    ) {
        if self.is_empty || coded.is_empty() {
            return;
        }
        let check: &mut dyn FnMut(usize) = &mut |last| {
            let found = row.before(last + 1).filter(|token| lexicon.is_named(token.0));
            places.extend(found.map(|token| token.1));
        };
        // Nothing stands before the first byte, and a stopper will do for that.
        if self.may_end(u8::MAX, coded[0]) {
            check(0);
        }
        match &self.method {
            Method::Horspool => self.horspool(coded, check),
            Method::Sweep => self.sweep(coded, 1..coded.len(), check),
            Method::Vector(filter) => self.filter(filter, coded, check),
        }
    }

    fn horspool(&self, coded: &[u8], check: &mut dyn FnMut(usize)) {
        let mut last = (self.shortest - 1).max(1);
        while let Some(&[before, byte]) = coded.get(last - 1..last + 1) {
            if self.may_end(before, byte) {
                check(last);
            }
            last += usize::from(self.shifts[usize::from(byte)]);
        }
    }

    fn sweep(&self, coded: &[u8], lasts: Range<usize>, check: &mut dyn FnMut(usize)) {
        for (pair, last) in coded[lasts.start - 1..lasts.end].windows(2).zip(lasts) {
            if self.may_end(pair[0], pair[1]) {
                check(last);
            }
        }
    }

    fn filter(&self, filter: &Filter, coded: &[u8], check: &mut dyn FnMut(usize)) {
        // The filter looks at one byte on each side of a window.
        let windows = coded.len().saturating_sub(2) / 64;
        let mut accepted = [0; BATCH];
        for first in (0..windows).step_by(BATCH) {
            let starts: [usize; BATCH] = std::array::from_fn(|window| 1 + 64 * (first + window));
            let starts = &starts[..BATCH.min(windows - first)];
            for window in ones(filter.apply(coded, starts, &[], &mut accepted)) {
                let (start, bits) = (starts[window as usize], accepted[window as usize]);
                let lasts = ones(bits).map(|bit| start + bit as usize);
                lasts.filter(|&at| self.may_end(coded[at - 1], coded[at])).for_each(&mut *check);
            }
        }
        self.sweep(coded, 1 + 64 * windows..coded.len(), check);
    }
}
