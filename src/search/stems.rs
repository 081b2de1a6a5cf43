//! Finds the tokens that have a stem.
//!
//! Porter only rewrites the end of a word, so its words are found under a prefix or two. Other
//! stemmers give no such promise, and need a table of the whole vocabulary's stems. Porter gets
//! one too, once its look-ups have cost as much as the table would.

use std::hash::BuildHasher;
use std::sync::Arc;

use rayon::prelude::*;

use crate::dense::Rank;
use crate::error::Result;
use crate::query::WordPattern;
use crate::segment::Segment;
use crate::text::{self, Language, porter};

/// A word under a prefix is read from a random place, and costs several of those that the table
/// reads in a row.
const LOOKUP_COST: usize = 8;

pub(super) fn ranks_with_stem(
    segment: &Segment,
    language: Language,
    word: &str,
    parallel: bool,
) -> Result<Vec<Rank>> {
    let stem = language.stem(word);
    let known = segment.stems().entry(language).or_default().clone();
    let mut ranks = match known.table {
        None if language == Language::PORTER
            && LOOKUP_COST * known.stemmed < segment.codebook().len() =>
        {
            let ranks = under_prefixes(segment, &stem)?;
            segment.stems().entry(language).or_default().stemmed += ranks.len();
            ranks
        }
        table => {
            // Built with no lock held, because it waits for rayon.
            let table = table.map_or_else(|| build_table(segment, language, parallel), Ok)?;
            segment.stems().entry(language).or_default().table.get_or_insert_with(|| table.clone());
            let hash = hash(&stem);
            let from = table.partition_point(|entry| entry.0 < hash);
            table[from..].iter().take_while(|entry| entry.0 == hash).map(|entry| entry.1).collect()
        }
    };
    let (vocabulary, mut token, mut kept) = (segment.vocabulary()?, Vec::new(), 0);
    for index in 0..ranks.len() {
        token.clear();
        vocabulary.append(ranks[index].index(), &mut token)?;
        ranks[kept] = ranks[index];
        kept += usize::from(language.stem(&text::readable(&token)) == stem);
    }
    ranks.truncate(kept);
    Ok(ranks)
}

fn hash(stem: &str) -> u32 {
    foldhash::fast::FixedState::default().hash_one(stem) as u32
}

fn under_prefixes(segment: &Segment, stem: &str) -> Result<Vec<Rank>> {
    let (terms, mut ranks) = (segment.terms()?, Vec::new());
    for prefix in porter::prefixes(stem) {
        let pattern = WordPattern::prefix(&prefix);
        let (first, last) = pattern.folded().key_bounds();
        terms.search(pattern.folded(), (&first, &last), |_, address| {
            ranks.extend(terms.at(address)?.ranks());
            Ok(())
        })?;
    }
    Ok(ranks)
}

fn build_table(
    segment: &Segment,
    language: Language,
    parallel: bool,
) -> Result<Arc<[(u32, Rank)]>> {
    const PIECE: usize = 1 << 14;
    let vocabulary = segment.vocabulary()?;
    let words = segment.codebook().ranges().filter(|range| range.0.is_word());
    let pieces: Vec<_> = words
        .map(|(_, ranks)| ranks.start as usize..ranks.end as usize)
        .flat_map(|ranks| {
            ranks.clone().step_by(PIECE).map(move |first| first..ranks.end.min(first + PIECE))
        })
        .collect();
    let stem_piece = |piece| {
        let mut entries = Vec::new();
        let stem = |token: &[u8]| hash(&language.stem(&text::readable(token)));
        vocabulary
            .for_each(piece, |rank, token| entries.push((stem(token), Rank(rank as u32))))
            .map(|()| entries)
    };
    let pieces: Result<Vec<_>> = match parallel && pieces.len() > 4 {
        true => pieces.into_par_iter().map(stem_piece).collect(),
        false => pieces.into_iter().map(stem_piece).collect(),
    };
    let mut table = pieces?.concat();
    table.sort_unstable();
    Ok(table.into())
}
