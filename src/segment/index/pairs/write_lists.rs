//! Chooses the pairs that get a list, on a sample of the documents, and builds their lists.

use std::cmp::Reverse;
use std::mem::replace;

use foldhash::HashMap;

use super::lists::{Record, is_frequent};
use super::source::{Census, Words};
use crate::error::Result;
use crate::segment::Doc;
use crate::segment::file::{Section, SectionWriter};
use crate::segment::index::postings::ListWriter;
use crate::segment::scratch::{Scratch, Shape, Spool, StreamWriter};
use crate::simd;

/// The size of all the lists, in bits for each word of the text.
const BITS_PER_WORD: f64 = 0.28;
/// Bounds the tables of a build.
const MAX_LISTS: usize = 2048;
/// A phrase in fewer documents than this is quickly confirmed.
const MIN_DOCUMENTS: usize = 64;
/// The pairs are chosen on every document of a small text, and on this share of a large one.
const SAMPLE_STEP: u64 = 32;
/// The share is less if it would have more words than this.
const MAX_SAMPLE_WORDS: u64 = 1 << 21;

/// Given a step, it calls a function with each document whose number is a multiple of that: with
/// the terms of its words, and between its fields a number that is no term's.
pub(in crate::segment) trait Sample:
    FnOnce(usize, &mut dyn FnMut(&[u32])) -> Result<()>
{
}

impl<F: FnOnce(usize, &mut dyn FnMut(&[u32])) -> Result<()>> Sample for F {}

/// What a sample shows of a pair.
#[derive(Default)]
struct Seen {
    occurrences: u32,
    documents: u32,
    last: u32,
}

/// The most frequent pairs whose lists are likely to fit, in the order of their ids, each with
/// about the number of its documents.
fn choose(census: &Census<'_>, sample: impl Sample) -> Result<Vec<([u32; 2], usize)>> {
    let step = (census.words >> 18).clamp(1, SAMPLE_STEP);
    let step = step.max(census.words.div_ceil(MAX_SAMPLE_WORDS)) as usize;
    let frequent = census.common.iter().filter(|term| is_frequent(term.1, census.words));
    let mut is_counted =
        vec![false; frequent.clone().map(|it| it.0 as usize + 1).max().unwrap_or(0)];
    frequent.for_each(|term| is_counted[term.0 as usize] = true);
    let is_counted = |&term: &u32| is_counted.get(term as usize) == Some(&true);
    let (mut seen, mut number) = (HashMap::<[u32; 2], Seen>::default(), 0);
    sample(step, &mut |terms| {
        number += 1;
        for pair in terms.windows(2).filter(|pair| pair.iter().all(is_counted)) {
            let seen = seen.entry([pair[0], pair[1]]).or_default();
            seen.occurrences += 1;
            seen.documents += u32::from(replace(&mut seen.last, number) != number);
        }
    })?;
    let documents = |seen: &Seen| (seen.documents as usize * step).min(census.documents);
    let mut seen =
        Vec::from_iter(seen.into_iter().filter(|pair| documents(&pair.1) >= MIN_DOCUMENTS));
    seen.sort_unstable_by_key(|(pair, seen)| (Reverse(seen.occurrences), *pair));

    let (all, mut bits) = (census.documents as u64, (BITS_PER_WORD * census.words as f64) as u64);
    let fits = |(_, seen): &&([u32; 2], Seen)| {
        let len = documents(seen) as u64;
        // A bitmap or Elias-Fano, and half a bit for the table of skips.
        let size = all.min(len * u64::from(2 + (all / len).ilog2())) + len / 2;
        let left = bits.checked_sub(size + 8 * size_of::<Record>() as u64);
        left.inspect(|&left| bits = left).is_some()
    };
    let mut pairs: Vec<_> = seen
        .iter()
        .take(MAX_LISTS)
        .take_while(fits)
        .map(|pair| (pair.0, documents(&pair.1)))
        .collect();
    pairs.sort_unstable();
    Ok(pairs)
}

/// Each term has a row as the first of a pair and a column as the second. Those of other terms are
/// 0, so the loop over the words looks up every pair, and needs no branch for that.
pub(super) struct ListsPlan {
    pairs: Vec<[u32; 2]>,
    shapes: Vec<Shape>,
    /// By term id. The last stands for all higher ones.
    places: Vec<[u16; 2]>,
    columns: usize,
    /// The number of the pair in each cell, or else the number of pairs.
    numbers: Vec<u16>,
}

impl ListsPlan {
    pub(super) fn new(census: &Census<'_>, sample: impl Sample) -> Result<Option<ListsPlan>> {
        let (pairs, lens): (Vec<_>, Vec<_>) = choose(census, sample)?.into_iter().unzip();
        let shape = |len| Shape::new(len as u64, census.documents as u64, 1);
        let shapes = lens.into_iter().map(shape).collect();
        let Some(&highest) = pairs.as_flattened().iter().max() else { return Ok(None) };
        let (mut places, mut sides) = (vec![[0u16; 2]; highest as usize + 2], [1; 2]);
        for (side, &term) in pairs.iter().flat_map(|pair| pair.iter().enumerate()) {
            if places[term as usize][side] == 0 {
                places[term as usize][side] = sides[side] as u16;
                sides[side] += 1;
            }
        }
        let mut numbers = vec![pairs.len() as u16; sides[0] * sides[1]];
        for (number, pair) in (0..).zip(&pairs) {
            let [row, column] = [0, 1].map(|side| usize::from(places[pair[side] as usize][side]));
            numbers[row * sides[1] + column] = number;
        }
        Ok(Some(ListsPlan { pairs, shapes, places, columns: sides[1], numbers }))
    }

    /// The number of each listed pair in `words`, with each of its documents.
    pub(super) fn find(&self, words: &Words) -> Vec<(u16, Doc)> {
        let (places, numbers, unlisted) = (&self.places[..], &self.numbers[..], self.pairs.len());
        let (mut lasts, mut found) = (vec![Doc::MAX; unlisted], Vec::new());
        let (mut all, mut listed) = ([0; 64], [0; 64]);
        simd::dispatch(
            #[inline(always)]
            || {
                for (doc, terms) in words.fields() {
                    let mut row = 0;
                    for group in terms.chunks(64) {
                        for (number, &term) in all.iter_mut().zip(group) {
                            let [first, second] = places[(term as usize).min(places.len() - 1)];
                            *number = numbers[row + usize::from(second)].into();
                            row = usize::from(first) * self.columns;
                        }
                        let mask = simd::mask_of(&all, group.len(), |it| it != unlisted as u32);
                        simd::keep(&all, mask, &mut listed);
                        let mut kept = 0;
                        simd::for_each_loaded(&listed[..mask.count_ones() as usize], |number| {
                            all[kept % 64] = number;
                            kept += usize::from(replace(&mut lasts[number as usize], doc) != doc);
                        });
                        found.extend(all[..kept].iter().map(|&number| (number as u16, doc)));
                    }
                }
            },
        );
        found
    }
}

pub(super) struct ListsWriter<'a> {
    pairs: &'a [[u32; 2]],
    documents: StreamWriter,
    lists: Spool,
}

impl<'a> ListsWriter<'a> {
    pub(super) fn new(plan: &'a ListsPlan, memory: usize, scratch: &Scratch) -> Self {
        let memory = memory.min(plan.pairs.len() << 12);
        let documents = StreamWriter::new(plan.shapes.iter().copied(), memory, scratch);
        ListsWriter { pairs: &plan.pairs, documents, lists: scratch.spool() }
    }

    pub(super) fn add(&mut self, found: &[(u16, Doc)]) {
        self.documents.extend(found, |(pair, doc)| (pair.into(), doc, 0));
    }

    pub(super) fn write(mut self, out: &mut SectionWriter<'_>) -> Result<()> {
        let (documents, mut writer) = (self.documents.finish()?, ListWriter::new(false));
        for (number, &[first, second]) in self.pairs.iter().enumerate() {
            documents.read(number, |docs| docs.iter().for_each(|&(doc, _)| writer.push(doc, 0, 0)));
            let len = writer.len() as u32;
            self.lists.append(|out| writer.finish(out));
            // A misleading sample could make the lists too long for their table. A pair needs none.
            let Ok(end) = u32::try_from(self.lists.len()) else { break };
            out.append(
                Section::PairTable,
                [first, second, len, end].map(u32::to_le_bytes).as_flattened(),
            )?;
        }
        out.append(Section::PairLists, &self.lists.finish()?)
    }
}
