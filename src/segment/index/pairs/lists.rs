//! The documents of the most frequent pairs of neighbouring words.
//!
//! Such a pair is in nearly every zone, so the filter says nothing of it, and its words are in
//! nearly every block. Its list is exact, and dense enough to take a few bits for a document.

use std::cmp::Reverse;
use std::io::{self, Write};

use foldhash::HashMap;
use rayon::prelude::*;

use super::source::Source;
use super::term_id_of;
use crate::dense::Rank;
use crate::error::Result;
use crate::segment::file::{Section, SectionWriter, SegmentFile};
use crate::segment::index::postings::ListWriter;
use crate::segment::{Doc, Header, List, Term};

/// The size of all the lists, in bits for each word of the text.
const BITS_PER_WORD: f64 = 0.28;
/// Bounds the tables of a build.
const MAX_LISTS: usize = 2048;
/// A phrase in fewer documents than this is quickly confirmed.
const MIN_DOCUMENTS: usize = 64;
/// The pairs are chosen on every document of a small text, and on this share of a large one.
const MAX_SAMPLE_STEP: u64 = 32;

/// Whether a term occurs often enough for its pairs to be worth counting or looking up.
#[inline]
fn is_frequent(occurrences: u32, words: u64) -> bool {
    u64::from(occurrences) >= words >> 14
}

/// The ids of a pair's terms, the length of its list, and where that ends.
type Record = [[u8; 4]; 4];

#[derive(Clone, Copy)]
pub(crate) struct PairLists<'a> {
    file: &'a SegmentFile,
    words: u64,
}

impl<'a> PairLists<'a> {
    #[inline]
    pub(in crate::segment) fn open(file: &'a SegmentFile, header: &Header) -> PairLists<'a> {
        PairLists { file, words: header.words }
    }

    fn table(&self) -> Result<&'a [Record]> {
        Ok(self.file.whole(Section::PairTable)?.as_chunks().0.as_chunks().0)
    }

    fn list(&self, table: &[Record], index: usize) -> Result<List<'a>> {
        let end = |index: usize| u32::from_le_bytes(table[index][3]) as usize;
        let range = index.checked_sub(1).map_or(0, end)..end(index);
        let bytes = self.file.lazy(Section::PairLists).get(range)?;
        List::uncounted(u32::from_le_bytes(table[index][2]), bytes)
            .ok_or_else(|| self.file.malformed(Section::PairLists))
    }

    /// The documents in which `second` follows `first` within a field, if that pair has a list.
    #[inline]
    pub(crate) fn find(&self, first: &Term<'_>, second: &Term<'_>) -> Result<Option<List<'a>>> {
        if !is_frequent(first.occurrences.min(second.occurrences), self.words) {
            return Ok(None);
        }
        let (Some(first), Some(second)) = (term_id_of(first), term_id_of(second)) else {
            return Ok(None);
        };
        let table = self.table()?;
        let found = table.binary_search_by_key(&[first, second], names_in);
        found.ok().map(|index| self.list(table, index)).transpose()
    }

    /// Every pair that has a list, by the ids of its terms.
    pub(in crate::segment) fn all(&self) -> Result<Vec<([Rank; 2], List<'a>)>> {
        let table = self.table()?;
        let pair = |index| Ok((names_in(&table[index]), self.list(table, index)?));
        (0..table.len()).map(pair).collect()
    }
}

#[inline(always)]
fn names_in(record: &Record) -> [Rank; 2] {
    [record[0], record[1]].map(|id| Rank(u32::from_le_bytes(id)))
}

#[derive(Default)]
pub(super) struct ListsWriter {
    table: Vec<u8>,
    lists: Vec<u8>,
}

impl ListsWriter {
    pub(super) fn build(source: &Source<'_>) -> ListsWriter {
        let (pairs, mut out) = (choose(source), ListsWriter::default());
        let mut writer = ListWriter::new(false);
        for (pair, docs) in pairs.iter().zip(gather(source, &pairs)) {
            docs.iter().for_each(|&doc| writer.push(doc, 0, 0));
            writer.finish(&mut out.lists);
            let [first, second] = pair.map(|term| source.ids[term as usize]);
            let record = [first, second, docs.len() as u32, out.lists.len() as u32];
            out.table.extend(record.into_iter().flat_map(u32::to_le_bytes));
        }
        out
    }

    pub(super) fn write(&self, out: &mut SectionWriter<impl Write>) -> io::Result<()> {
        if !self.table.is_empty() {
            out.append(Section::PairTable, &self.table)?;
            out.append(Section::PairLists, &self.lists)?;
        }
        Ok(())
    }
}

/// What a sample shows of a pair.
#[derive(Default)]
struct Seen {
    occurrences: u32,
    documents: u32,
    last: Option<Doc>,
}

/// The terms of the most frequent pairs whose lists are likely to fit, in the order of their ids.
fn choose(source: &Source<'_>) -> Vec<[u32; 2]> {
    let step = (source.words >> 18).clamp(1, MAX_SAMPLE_STEP) as usize;
    let is_counted = |&term: &u32| {
        source.has_name(term) && is_frequent(source.occurrences[term as usize], source.words)
    };
    let mut seen: HashMap<[u32; 2], Seen> = HashMap::default();
    let fields = source.batches.iter().flat_map(|batch| batch.fields());
    for (doc, terms) in fields.filter(|field| (field.0 as usize).is_multiple_of(step)) {
        for pair in terms.windows(2).filter(|pair| pair.iter().all(is_counted)) {
            let seen = seen.entry([pair[0], pair[1]]).or_default();
            seen.occurrences += 1;
            seen.documents += u32::from(seen.last.replace(doc) != Some(doc));
        }
    }
    let documents = |seen: &Seen| (seen.documents as usize * step).min(source.rows.len());
    let mut seen =
        Vec::from_iter(seen.into_iter().filter(|pair| documents(&pair.1) >= MIN_DOCUMENTS));
    seen.sort_unstable_by_key(|(pair, seen)| (Reverse(seen.occurrences), *pair));

    let (all, mut bits) = (source.rows.len() as u64, (BITS_PER_WORD * source.words as f64) as u64);
    let fits = |(_, seen): &&([u32; 2], Seen)| {
        let len = documents(seen) as u64;
        // A bitmap or Elias-Fano, and half a bit for the table of skips.
        let size = all.min(len * u64::from(2 + (all / len).ilog2())) + len / 2;
        let left = bits.checked_sub(size + 8 * size_of::<Record>() as u64);
        left.inspect(|&left| bits = left).is_some()
    };
    let mut pairs: Vec<_> =
        seen.iter().take(MAX_LISTS).take_while(fits).map(|pair| pair.0).collect();
    pairs.sort_unstable_by_key(|pair| pair.map(|term| source.ids[term as usize]));
    pairs
}

/// The documents of each of `pairs`.
fn gather(source: &Source<'_>, pairs: &[[u32; 2]]) -> Vec<Vec<Doc>> {
    if pairs.is_empty() {
        return Vec::new();
    }
    // Each term has a row as the first of a pair and a column as the second. Those of other terms
    // are 0, so the loop over the words looks up every pair, and needs no branch for that.
    let (mut places, mut sides) = (vec![[0u16; 2]; source.ids.len()], [1; 2]);
    for (side, &term) in pairs.iter().flat_map(|pair| pair.iter().enumerate()) {
        if places[term as usize][side] == 0 {
            places[term as usize][side] = sides[side] as u16;
            sides[side] += 1;
        }
    }
    let cell = |first: u32, second: u32| {
        usize::from(places[first as usize][0]) * sides[1] + usize::from(places[second as usize][1])
    };
    let unlisted = pairs.len();
    let mut numbers = vec![unlisted as u16; sides[0] * sides[1]];
    (0..).zip(pairs).for_each(|(number, pair)| numbers[cell(pair[0], pair[1])] = number);

    let batches = source.batches.par_iter().with_max_len(1);
    let found = batches.map(|batch| {
        let (mut lasts, mut found) = (vec![Doc::MAX; unlisted + 1], Vec::new());
        for (doc, terms) in batch.fields() {
            lasts[unlisted] = doc;
            for pair in terms.windows(2) {
                let number = numbers[cell(pair[0], pair[1])];
                if lasts[usize::from(number)] != doc {
                    lasts[usize::from(number)] = doc;
                    found.push((number, doc));
                }
            }
        }
        found
    });
    let mut lists = vec![Vec::new(); pairs.len()];
    for (number, doc) in found.collect::<Vec<_>>().into_iter().flatten() {
        lists[usize::from(number)].push(doc);
    }
    lists
}

#[cfg(test)]
mod tests {
    use crate::segment::tests::{random_texts, segment_of};

    #[test]
    fn a_list_has_the_documents_that_the_text_gives_its_pair() {
        let (_dir, segment) = segment_of(&random_texts(35, 400, 2000));
        let lists = segment.pair_lists().all().unwrap();
        assert!(lists.len() > 20 && lists.iter().any(|list| list.1.chunk_count() > 1));
        let words = |doc| {
            let coded = segment.documents().unwrap().coded(doc).unwrap();
            let ranks = coded.tokens(coded.start).map(|token| token.rank);
            Vec::from_iter(ranks.filter(|&rank| segment.codebook().kind(rank).is_word()))
        };
        // Each word of these texts has one spelling, so its rank is its id.
        let texts: Vec<_> = (0..400).map(words).collect();
        for (pair, list) in lists {
            let has_pair = |&doc: &u32| texts[doc as usize].windows(2).any(|two| two == pair);
            assert_eq!(list.documents(), Vec::from_iter((0..400).filter(has_pair)));
        }
    }
}
