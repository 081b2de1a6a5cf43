//! Finds the tokens that may have a stem, where the segment has not stored it.
//!
//! Porter only rewrites the end of a word, so its words are found under a prefix or two. Other
//! stemmers give no such promise, and need a table of the whole vocabulary's stems. Porter gets
//! one too, once its look-ups have cost as much as the table would.

use std::hash::BuildHasher;
use std::sync::{Arc, OnceLock};

use crate::dense::Rank;
use crate::error::Result;
use crate::query::{Context, WordPattern};
use crate::segment::{Segment, StemEntry};
use crate::text::{self, Kind, Language, porter};

/// A word under a prefix is read from a random place, and costs several of those that the table
/// reads in a row.
const LOOKUP_COST: usize = 8;

/// All the tokens that have `stem`, and perhaps others.
pub(super) fn candidates(
    segment: &Segment,
    context: &Context,
    language: Language,
    stem: &str,
) -> Result<Vec<Rank>> {
    let known = segment.stems().entry(language).or_default().clone();
    Ok(match known.table {
        None if language == Language::PORTER
            && LOOKUP_COST * known.stemmed < segment.codebook().len() =>
        {
            let ranks = under_prefixes(segment, context, stem)?;
            segment.stems().entry(language).or_default().stemmed += ranks.len();
            ranks
        }
        table => {
            let table = table.map_or_else(|| build_table(segment, context, language), Ok)?;
            let hash = hash(stem);
            let from = table.partition_point(|entry| entry.0 < hash);
            table[from..].iter().take_while(|entry| entry.0 == hash).map(|entry| entry.1).collect()
        }
    })
}

fn hash(stem: &str) -> u32 {
    foldhash::fast::FixedState::default().hash_one(stem) as u32
}

fn under_prefixes(segment: &Segment, context: &Context, stem: &str) -> Result<Vec<Rank>> {
    let (terms, mut ranks, mut seen) = (segment.terms()?, Vec::new(), 0);
    for prefix in porter::prefixes(stem) {
        let pattern = WordPattern::prefix(&prefix, segment.rules());
        let (first, last) = pattern.folded().key_bounds();
        terms.search(pattern.folded(), (&first, &last), |_, term| {
            ranks.extend(term.ranks());
            seen += 1;
            context.check_deadline_at(seen)
        })?;
    }
    Ok(ranks)
}

/// Makes the pieces that no query has made yet, and joins them. No lock is held meanwhile, since
/// the work waits for rayon.
fn build_table(
    segment: &Segment,
    context: &Context,
    language: Language,
) -> Result<Arc<[StemEntry]>> {
    let vocabulary = segment.vocabulary()?;
    let ranges: Vec<_> = segment.codebook().pieces(Kind::is_word).collect();
    let pieces = {
        let mut all = segment.stems();
        let known = all.entry(language).or_default();
        if let Some(table) = &known.table {
            return Ok(table.clone());
        }
        known.pieces.get_or_insert_with(|| ranges.iter().map(|_| OnceLock::new()).collect()).clone()
    };
    let missing = ranges.into_iter().zip(pieces.iter()).filter(|piece| piece.1.get().is_none());
    context.share(&Vec::from_iter(missing), |(ranks, piece)| {
        if piece.get().is_none() {
            let mut entries = Vec::with_capacity(ranks.len());
            vocabulary.for_each(ranks.clone(), |rank, token| {
                entries.push((
                    hash(&language.stem(segment.rules(), &text::readable(token))),
                    Rank(rank as u32),
                ));
            })?;
            piece.get_or_init(|| entries);
        }
        Ok(())
    })?;
    let mut table: Vec<StemEntry> =
        pieces.iter().filter_map(OnceLock::get).flatten().copied().collect();
    table.sort_unstable();

    let mut all = segment.stems();
    let known = all.entry(language).or_default();
    known.pieces = None;
    Ok(known.table.get_or_insert_with(|| table.into()).clone())
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    use super::*;
    use crate::error::Error;
    use crate::query::Query;
    use crate::segment::tests::segment_of;

    #[test]
    fn queries_that_are_stopped_build_the_table_between_them() {
        let text: String = (0..20_000).map(|number| format!("w{number} ")).collect();
        let (_dir, segment) = segment_of(&[(text + "swims swimming swam").into_bytes()]);
        let (language, mut stopped) = ("porter2".parse().unwrap(), 0);
        let ranks = loop {
            let asked = AtomicUsize::new(0);
            let query = Query::empty().parallel(false);
            let query = query.stop_when(move || asked.fetch_add(1, Relaxed) >= 2);
            match candidates(&segment, &query.context, language, "swim") {
                Err(Error::Deadline) if stopped < 20 => stopped += 1,
                answer => break answer.unwrap(),
            }
        };
        assert!(stopped >= 2, "the deadline was not heeded");
        assert_eq!(ranks.len(), 2);
    }
}
