//! Counts the documents of each class of stems while the text is coded, and writes their tables.

use std::sync::{Mutex, PoisonError};

use super::stem_classes::{Classes, ListedClass, Ranked};
use super::{Build, Layout, MAX_TOKENS};
use crate::dense::Rank;
use crate::error::Result;
use crate::segment::Doc;
use crate::segment::file::SectionWriter;
use crate::segment::index::pairs::{RARE, Words};
use crate::segment::index::stem_table::{NewClass, StemsWriter};
use crate::simd;
use crate::text::Language;

/// Until it has been counted, an odd token goes by its own rank under these flags.
const ODD: u32 = RARE | RARE >> 1;
const RANK: u32 = MAX_TOKENS as u32 - 1;

/// The most occurrences of odd tokens that are listed.
const MAX_ODD: u64 = 1 << 20;

/// A token whose counted class, in some language, is not that of its term.
struct Odd {
    rank: u32,
    term_id: u32,
    count: u32,
}

/// What one thread has counted.
struct Tally {
    /// For each language and class: the last document, and the number of documents.
    classes: Vec<Vec<(Doc, u32)>>,
    /// The rank and the document of each occurrence of an odd token.
    odd: Vec<(u32, Doc)>,
}

#[derive(Default)]
pub(super) struct StemCounter {
    languages: Vec<Classes>,
    /// Those that are listed, by rank; and those that are too common for it.
    odd: Vec<Odd>,
    unlisted: Vec<Odd>,
    tallies: Mutex<Vec<Tally>>,
}

impl StemCounter {
    /// Groups the words, and flags the term ids of odd tokens for [`count`](Self::count).
    pub(super) fn new(words: Ranked<'_>, build: &Build<'_>) -> Result<StemCounter> {
        let has_counts = matches!(build.layout, Layout::Small(_));
        // With no counts, Porter would gain nothing from a table.
        let wanted = build.stems.iter().filter(|&&it| has_counts || it != Language::PORTER);
        let classes = wanted.map(|&language| Classes::new(language, &words, has_counts, build));
        let languages: Vec<Classes> = classes.collect::<Result<_>>()?;

        let (mut odd, mut all) = (Vec::new(), 0);
        for ((&count, &rank), id) in words.counts.iter().zip(words.ranks).zip(0..) {
            if count > 0 && words.tokens.get(id).0.is_word() {
                let (own, first) = (rank as usize, words.first(rank) as usize);
                if own != first && languages.iter().any(|it| it.numbers[own] != it.numbers[first]) {
                    odd.push(Odd { rank, term_id: words.term_ids[own], count });
                }
                all += u64::from(count);
            }
        }
        odd.sort_unstable_by_key(|token| (token.count, token.rank));
        let left = odd.iter().scan((all / 256 + 1000).min(MAX_ODD), |left, token| {
            left.checked_sub(token.count.into()).map(|less| *left = less)
        });
        let unlisted = odd.split_off(left.count());
        odd.sort_unstable_by_key(|token| token.rank);
        odd.iter().for_each(|token| words.term_ids[token.rank as usize] = ODD | token.rank);
        Ok(StemCounter { languages, odd, unlisted, tallies: Mutex::default() })
    }

    /// Counts some documents, and gives their odd tokens the ids of their terms.
    pub(super) fn count(&self, words: &mut Words) {
        if self.languages.iter().all(|classes| classes.counted == 0) {
            return;
        }
        let tallies = || self.tallies.lock().unwrap_or_else(PoisonError::into_inner);
        let idle = tallies().pop();
        let mut tally = idle.unwrap_or_else(|| {
            let empty = |classes: &Classes| vec![(Doc::MAX, 0); classes.counted as usize + 1];
            Tally { classes: self.languages.iter().map(empty).collect(), odd: Vec::new() }
        });
        for (classes, tally) in self.languages.iter().zip(&mut tally.classes) {
            count_documents(words, &classes.numbers, tally);
        }
        let mut rest = words.terms.as_mut_slice();
        for (&len, doc) in words.lengths.iter().zip(words.first..) {
            let terms = rest.split_off_mut(..len as usize).unwrap_or_default();
            if terms.iter().fold(0, |all, term| all | term) >= ODD {
                for term in terms.iter_mut().filter(|term| **term >= ODD) {
                    let rank = *term & RANK;
                    tally.odd.push((rank, doc));
                    *term = self.odd[self.odd.partition_point(|it| it.rank < rank)].term_id;
                }
            }
        }
        tallies().push(tally);
    }

    /// Writes the tables. `address` gives that of a term, from its first token.
    pub(super) fn write(
        self,
        address: impl Fn(Rank) -> usize,
        mut writer: StemsWriter<'_>,
        out: &mut SectionWriter<'_>,
    ) -> Result<()> {
        if self.languages.iter().all(|classes| classes.len == 0) {
            return Ok(());
        }
        let mut tallies = self.tallies.into_inner().unwrap_or_else(PoisonError::into_inner);
        let mut places =
            Vec::from_iter(tallies.iter_mut().flat_map(|it| std::mem::take(&mut it.odd)));
        places.sort_unstable();
        for (index, classes) in self.languages.iter().enumerate() {
            // The classes that gain and that lose a token, if it is odd in this language.
            let sides = |token: &Odd| {
                let numbers =
                    [token.rank, token.term_id & RANK].map(|it| classes.numbers[it as usize]);
                let is_odd = numbers[0] != numbers[1];
                numbers.into_iter().zip(0usize..).filter(move |side| is_odd && side.0 > 0)
            };
            let mut inexact = Vec::from_iter(self.unlisted.iter().flat_map(sides).map(|it| it.0));
            inexact.sort_unstable();
            let odd = self
                .odd
                .iter()
                .flat_map(|it| sides(it).map(|(number, side)| (number, it.rank, side)));
            let mut odd = Vec::from_iter(odd);
            odd.sort_unstable();

            writer.start(classes.language, classes.len, classes.least);
            let mut number = 0;
            for ListedClass { stem, is_counted, tokens } in classes.iter() {
                let mut terms = Vec::from_iter(
                    tokens.iter().map(|&(first, own)| (address(first), first != own)),
                );
                terms.sort_unstable();
                terms.dedup_by_key(|term| term.0);
                let mut class = NewClass { stem, terms, ..NewClass::default() };
                number += u32::from(is_counted);
                if is_counted && inexact.binary_search(&number).is_err() {
                    class.documents =
                        tallies.iter().map(|it| it.classes[index][number as usize].1).sum();
                    let own = &odd[odd.partition_point(|it| it.0 < number)..];
                    for &(_, rank, side) in own.iter().take_while(|it| it.0 == number) {
                        let own = &places[places.partition_point(|it| it.0 < rank)..];
                        class.occurrences[side]
                            .extend(own.iter().take_while(|it| it.0 == rank).map(|it| it.1));
                        class.odd.push(Rank(rank));
                    }
                }
                writer.add(class, out)?;
            }
        }
        writer.finish(out)
    }
}

/// Adds to `tally` the documents of each class. `numbers` has the class of each rank.
fn count_documents(words: &Words, numbers: &[u32], tally: &mut [(Doc, u32)]) {
    let mut group = [0; 256];
    for (doc, terms) in words.documents() {
        for terms in terms.chunks(group.len()) {
            // The tables are read in loops of their own, so that the waits for them overlap.
            for (number, &term) in group.iter_mut().zip(terms) {
                *number = numbers[(term & RANK) as usize];
                simd::prefetch(tally, *number as usize);
            }
            simd::for_each_loaded(&group[..terms.len()], |number| {
                let (last, documents) = &mut tally[number as usize];
                *documents += u32::from(std::mem::replace(last, doc) != doc);
            });
        }
    }
}
