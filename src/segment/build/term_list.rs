//! Folds the words of a vocabulary into terms, sorts those, and cuts them into the parts of the
//! dictionary.

use std::ops::Range;

use rayon::prelude::*;
use smallvec::SmallVec;

use super::Build;
use super::lexicon::{Keyed, Lexicon};
use crate::dense::Rank;
use crate::error::Result;
use crate::packed::{sort_prefix, varint};
use crate::segment::huge::HugeVec;
use crate::segment::index::common_terms::is_common;
use crate::segment::index::pairs::RARE;
use crate::segment::index::terms::bound_key;
use crate::segment::scratch::Spooled;
use crate::text::{Rules, Tokens};
use crate::{parallel, simd};

/// A part of the dictionary has at most `1 << PART_BITS` terms, which bounds what one look-up
/// checksums.
pub(super) const PART_BITS: u32 = 14;
/// It has at most this many occurrences too, unless it is one term. They are sorted in memory.
pub(super) const PART_OCCURRENCES: usize = 1 << 20;

pub(super) struct ListedTerm<'a> {
    pub(super) key: &'a [u8],
    pub(super) occurrences: u32,
    /// They rise.
    pub(super) ranks: SmallVec<[Rank; 4]>,
}

impl<'a> ListedTerm<'a> {
    fn read(bytes: &mut &'a [u8]) -> Option<ListedTerm<'a>> {
        let (key, occurrences) = (varint::read_bytes(bytes)?, varint::read_u32(bytes)?);
        let ranks = (0..varint::read(bytes)?).map(|_| varint::read_u32(bytes).map(Rank));
        Some(ListedTerm { key, occurrences, ranks: ranks.collect::<Option<_>>()? })
    }
}

#[derive(Default)]
pub(super) struct Part {
    /// Where its terms are in the list.
    bytes: Range<usize>,
    /// The number of terms before it, and of its own.
    before: usize,
    pub(super) terms: u32,
    pub(super) occurrences: usize,
}

pub(super) struct TermList {
    list: Spooled,
    pub(super) parts: Vec<Part>,
    /// By a term's lowest rank: its part, and under that in `PART_BITS` its number there.
    addresses: HugeVec<u32>,
    /// The id and the occurrences of each common term.
    pub(super) common: Vec<(u32, u32)>,
}

/// Replaces `key` with that of a word.
fn fold(rules: Rules, word: &[u8], key: &mut Vec<u8>) {
    key.clear();
    rules.fold_into(word, key);
    bound_key(key);
}

/// The words that have a count, sorted by the first bytes of their keys. Whole keys would take
/// more memory than the tokens do.
pub(super) fn sort_words(tokens: &Tokens, counts: &[u32], rules: Rules) -> Vec<Keyed> {
    let mut words = Keyed::all(counts, |id| tokens.get(id).0.is_word());
    words.par_iter_mut().for_each_init(Vec::new, |key, word| {
        fold(rules, tokens.get(word.id).1, key);
        word.prefix = sort_prefix(key);
    });
    words.par_sort_unstable_by_key(|word| word.prefix);
    words
}

impl TermList {
    /// The terms of the sorted `words`, and for each rank of a word what its term goes by.
    pub(super) fn new(
        words: Vec<Keyed>,
        tokens: &Tokens,
        counts: &[u32],
        lexicon: &Lexicon,
        build: &Build<'_>,
    ) -> Result<(TermList, Vec<u32>)> {
        let ranks = if words.is_empty() { 0 } else { lexicon.ranks.len() };
        let (mut addresses, mut term_ids) = (HugeVec::zeroed(ranks), vec![0; ranks]);
        let (mut list, mut parts, mut common) =
            (build.scratch.spool(), Vec::<Part>::new(), Vec::new());
        let write = |words| Ok(write_terms(words, tokens, counts, &lexicon.ranks, build.rules));
        parallel::ordered(Keyed::jobs(&words).map(Ok), build.wave, write, |bytes| {
            let (mut rest, mut start) = (bytes.as_slice(), list.len());
            while let Some(ListedTerm { occurrences, ranks, .. }) = ListedTerm::read(&mut rest) {
                let has_room = |part: &Part| {
                    part.terms < 1 << PART_BITS
                        && part.occurrences + occurrences as usize <= PART_OCCURRENCES
                };
                if !parts.last().is_some_and(has_room) {
                    let before = parts.last().map_or(0, |part| part.before + part.terms as usize);
                    parts.push(Part { bytes: start..start, before, ..Part::default() });
                }
                let (number, lowest) = (parts.len() - 1, ranks[0].0);
                let part = &mut parts[number];
                addresses[lowest as usize] = (number as u32) << PART_BITS | part.terms;
                start = list.len() + bytes.len() - rest.len();
                (part.bytes.end, part.terms) = (start, part.terms + 1);
                part.occurrences += occurrences as usize;
                common.extend(is_common(occurrences).then_some((lowest, occurrences)));
                let id = if is_common(occurrences) { lowest } else { lowest | RARE };
                ranks.iter().for_each(|rank| term_ids[rank.index()] = id);
            }
            list.extend(&bytes);
            (build.report)(0)
        })?;
        Ok((TermList { list: list.finish()?, parts, addresses, common }, term_ids))
    }

    /// Replaces each of `terms` with its part and its number there, if there is an index.
    pub(super) fn address(&self, terms: &mut [u32]) {
        let addresses = &*self.addresses;
        for at in 0..if addresses.is_empty() { 0 } else { terms.len() } {
            simd::prefetch(
                addresses,
                terms.get(at + 64).map_or(0, |ahead| (ahead & !RARE) as usize),
            );
            terms[at] = addresses[(terms[at] & !RARE) as usize];
        }
    }

    /// The part of a term and its number there, from its first token.
    pub(super) fn address_of(&self, first: Rank) -> u32 {
        self.addresses[first.index()]
    }

    /// From those to its place among all terms.
    pub(super) fn place(&self, address: u32) -> usize {
        self.parts[(address >> PART_BITS) as usize].before + address as usize % (1 << PART_BITS)
    }

    pub(super) fn terms(&self, part: &Part) -> impl Iterator<Item = ListedTerm<'_>> {
        let mut bytes = &self.list[part.bytes.clone()];
        std::iter::from_fn(move || ListedTerm::read(&mut bytes))
    }
}

/// The listed terms of some sorted words, among which are all that share a prefix with one.
fn write_terms(
    words: &[Keyed],
    tokens: &Tokens,
    counts: &[u32],
    ranks: &[u32],
    rules: Rules,
) -> Vec<u8> {
    let (mut keys, mut key, mut out) = (Vec::new(), Vec::new(), Vec::new());
    // For each word of one prefix: where its key is in `keys`, its rank and its count.
    let (mut folded, mut done) = (Vec::<(Range<usize>, u32, u32)>::new(), 0);
    for alike in words.chunk_by(|a, b| a.prefix == b.prefix) {
        keys.clear();
        folded.clear();
        for &Keyed { id, .. } in alike {
            done += 1;
            if let Some(&Keyed { id, .. }) = words.get(done + 16) {
                tokens.prefetch(id);
                [counts, ranks].into_iter().for_each(|it| simd::prefetch(it, id as usize));
            }
            fold(rules, tokens.get(id).1, &mut key);
            folded.push((
                keys.len()..keys.len() + key.len(),
                ranks[id as usize],
                counts[id as usize],
            ));
            keys.extend_from_slice(&key);
        }
        folded.sort_unstable_by_key(|(key, rank, _)| (&keys[key.clone()], *rank));
        for term in folded.chunk_by(|a, b| keys[a.0.clone()] == keys[b.0.clone()]) {
            varint::write_bytes(&mut out, &keys[term[0].0.clone()]);
            varint::write(&mut out, term.iter().map(|word| u64::from(word.2)).sum());
            varint::write(&mut out, term.len() as u64);
            term.iter().for_each(|word| varint::write(&mut out, word.1.into()));
        }
    }
    out
}
