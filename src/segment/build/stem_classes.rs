//! Groups the words of a vocabulary by their stems in one language.

use rayon::prelude::*;

use super::Build;
use super::lexicon::Keyed;
use crate::dense::Rank;
use crate::error::Result;
use crate::packed::varint;
use crate::parallel;
use crate::segment::huge::HugeVec;
use crate::segment::index::common_terms::hash;
use crate::segment::index::pairs::RARE;
use crate::segment::scratch::Spooled;
use crate::text::{self, Language, Tokens};

/// A class with fewer occurrences is counted by the query that asks for it.
const MIN_COUNTED: u32 = 64;

/// A vocabulary whose tokens have their ranks and terms.
pub(super) struct Ranked<'a> {
    pub(super) tokens: &'a Tokens,
    /// By token number.
    pub(super) counts: &'a [u32],
    pub(super) ranks: &'a [u32],
    /// By rank.
    pub(super) term_ids: &'a mut [u32],
}

impl Ranked<'_> {
    /// The first token of the term of a word.
    pub(super) fn first(&self, rank: u32) -> u32 {
        self.term_ids[rank as usize] & !RARE
    }
}

pub(super) struct ListedClass<'a> {
    pub(super) stem: &'a [u8],
    pub(super) is_counted: bool,
    /// Each token, after the first token of its term.
    pub(super) tokens: Vec<(Rank, Rank)>,
}

impl<'a> ListedClass<'a> {
    fn read(bytes: &mut &'a [u8]) -> Option<ListedClass<'a>> {
        let (stem, head) = (varint::read_bytes(bytes)?, varint::read(bytes)?);
        let mut rank = || varint::read_u32(bytes).map(Rank);
        let tokens = (0..head >> 1).map(|_| rank().zip(rank())).collect::<Option<_>>()?;
        Some(ListedClass { stem, is_counted: head & 1 != 0, tokens })
    }
}

/// The classes that get a record, in the order of their hashes.
pub(super) struct Classes {
    pub(super) language: Language,
    /// They are those with at least this many occurrences.
    pub(super) least: u32,
    pub(super) len: usize,
    list: Spooled,
    /// The counted classes are numbered from 1. This is how many there are.
    pub(super) counted: u32,
    /// By rank: the number of the token's class, or 0.
    pub(super) numbers: HugeVec<u32>,
}

impl Classes {
    /// Classes are counted only if the segment `has_counts`.
    pub(super) fn new(
        language: Language,
        words: &Ranked<'_>,
        has_counts: bool,
        build: &Build<'_>,
    ) -> Result<Classes> {
        let Ranked { tokens, counts, ranks, .. } = *words;
        // Porter's rare words are found under their prefixes.
        let least = if language == Language::PORTER { MIN_COUNTED } else { 1 };
        let stem = |id| language.stem(build.rules, &text::readable(tokens.get(id).1));
        let mut sorted = Keyed::all(counts, |id| tokens.get(id).0.is_word());
        sorted.par_iter_mut().for_each(|word| word.prefix = hash(stem(word.id).as_bytes()));
        sorted.par_sort_unstable_by_key(|word| word.prefix);

        let count = |id: u32| counts[id as usize];
        let write = |some: &[Keyed]| {
            let mut out = Vec::new();
            for alike in some.chunk_by(|a, b| a.prefix == b.prefix) {
                if alike.iter().map(|word| count(word.id)).sum::<u32>() < least {
                    continue;
                }
                let stemmed = |&Keyed { id, .. }| (stem(id), ranks[id as usize], count(id));
                let mut stemmed = Vec::from_iter(alike.iter().map(stemmed));
                stemmed.sort_unstable();
                for class in stemmed.chunk_by(|a, b| a.0 == b.0) {
                    let is_counted =
                        has_counts && class.iter().map(|it| it.2).sum::<u32>() >= MIN_COUNTED;
                    varint::write_bytes(&mut out, class[0].0.as_bytes());
                    varint::write(&mut out, (class.len() as u64) << 1 | u64::from(is_counted));
                    let numbers = class.iter().flat_map(|word| [words.first(word.1), word.1]);
                    numbers.for_each(|rank| varint::write(&mut out, rank.into()));
                }
            }
            Ok(out)
        };
        let (mut list, mut numbers) = (build.scratch.spool(), HugeVec::zeroed(ranks.len()));
        let (mut len, mut counted) = (0, 0);
        parallel::ordered(Keyed::jobs(&sorted).map(Ok), build.wave, write, |bytes| {
            let mut rest = bytes.as_slice();
            while let Some(ListedClass { is_counted, tokens, .. }) = ListedClass::read(&mut rest) {
                len += 1;
                if is_counted {
                    counted += 1;
                    tokens.iter().for_each(|token| numbers[token.1.index()] = counted);
                }
            }
            list.extend(&bytes);
            (build.report)(0)
        })?;
        Ok(Classes { language, least, len, list: list.finish()?, counted, numbers })
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = ListedClass<'_>> {
        let mut bytes = &*self.list;
        std::iter::from_fn(move || ListedClass::read(&mut bytes))
    }
}
