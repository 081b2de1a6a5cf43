//! Finds the chosen pairs in the text, and builds their lists.

use std::mem::replace;
use std::ops::Range;

use foldhash::HashMap;

use super::choose::{Chosen, Pair, hash, pair_of};
use super::lists::COUNTED;
use super::source::Words;
use crate::error::Result;
use crate::packed::{ones, varint};
use crate::segment::Doc;
use crate::segment::file::{Section, SectionWriter};
use crate::segment::index::postings::{ListWriter, mean_length};
use crate::segment::scratch::{Scratch, Shape, Spool, StreamWriter};
use crate::simd;

/// The lists of a group are built together. It has at most this many, and this many documents
/// unless it is one list.
const GROUP_BITS: u32 = 7;
const GROUP_DOCUMENTS: u64 = 1 << 20;

/// An occurrence of a pair: its group and its number there, and its document.
pub(super) type Listed = (u32, Doc);

pub(super) struct ListsPlan {
    pairs: Vec<Chosen>,
    groups: Vec<Range<usize>>,
    /// A bit for the hash of each pair, which rules out most others, and the bits of a hash.
    hashes: Vec<u64>,
    hash_bits: u32,
    /// For each pair, its group and its number there; and if it has no counts, its number among
    /// such pairs, from 1.
    numbers: HashMap<Pair, (u32, u32)>,
}

impl ListsPlan {
    pub(super) fn new(pairs: Vec<Chosen>) -> Option<ListsPlan> {
        let hash_bits = pairs.len().checked_ilog2()? + 6;
        let (mut hashes, mut numbers) = (vec![0; 1 << (hash_bits - 6)], HashMap::default());
        let (mut groups, mut documents, mut uncounted) = (Vec::<Range<usize>>::new(), 0, 0);
        for (index, chosen) in pairs.iter().enumerate() {
            documents += chosen.documents;
            match groups
                .last_mut()
                .filter(|it| it.len() < 1 << GROUP_BITS && documents <= GROUP_DOCUMENTS)
            {
                Some(group) => group.end += 1,
                None => {
                    groups.push(index..index + 1);
                    documents = chosen.documents;
                }
            }
            let address = (groups.len() - 1) << GROUP_BITS | (groups[groups.len() - 1].len() - 1);
            uncounted += u32::from(!chosen.has_counts);
            numbers.insert(
                chosen.pair,
                (address as u32, if chosen.has_counts { 0 } else { uncounted }),
            );
            let hash = hash(chosen.pair, hash_bits);
            hashes[hash as usize / 64] |= 1 << (hash % 64);
        }
        Some(ListsPlan { pairs, groups, hashes, hash_bits, numbers })
    }

    /// The occurrences of the pairs in `words`. Of one with no counts, each document has only one.
    pub(super) fn find(&self, words: &Words) -> Vec<Listed> {
        let uncounted = self.pairs.iter().filter(|pair| !pair.has_counts).count();
        let (hashes, bits, mut lasts) =
            (&self.hashes[..], self.hash_bits, vec![Doc::MAX; uncounted + 1]);
        let (mut found, mut numbers) = (Vec::with_capacity(words.terms.len() / 8), [(0, 0); 64]);
        simd::dispatch(
            #[inline(always)]
            || {
                for (doc, terms) in words.fields() {
                    for (firsts, seconds) in
                        terms.chunks(64).zip(terms.get(1..).unwrap_or_default().chunks(64))
                    {
                        let mut likely = 0;
                        for ((&first, &second), place) in firsts.iter().zip(seconds).zip(0..) {
                            let hash = hash(pair_of(first, second), bits);
                            likely |= (hashes[hash as usize / 64] >> (hash % 64) & 1) << place;
                        }
                        let mut len = 0;
                        for place in ones(likely).map(|place| place as usize) {
                            if let Some(&known) =
                                self.numbers.get(&pair_of(firsts[place], seconds[place]))
                            {
                                (numbers[len % 64], len) = (known, len + 1);
                            }
                        }
                        let (mut kept, mut listed) = (0, [0; 64]);
                        simd::for_each_loaded(&numbers[..len], |(address, uncounted)| {
                            listed[kept % 64] = address;
                            let is_new = replace(&mut lasts[uncounted as usize], doc) != doc;
                            kept += usize::from(is_new | (uncounted == 0));
                        });
                        found.extend(listed[..kept].iter().map(|&address| (address, doc)));
                    }
                }
            },
        );
        found
    }
}

pub(super) struct ListsWriter<'a> {
    plan: &'a ListsPlan,
    /// A stream for each group.
    occurrences: StreamWriter,
    lists: Spool,
}

/// One list, while it is written.
struct OpenList {
    writer: ListWriter,
    /// The last document and its count so far, and the counts before it, each less one.
    doc: Doc,
    count: u32,
    repeats: u32,
}

impl OpenList {
    #[inline(always)]
    fn end_posting(&mut self, length: impl Fn(Doc) -> u32) {
        if self.count > 0 {
            self.writer.push(self.doc, self.count, length(self.doc));
            self.repeats += std::mem::take(&mut self.count) - 1;
        }
    }
}

impl<'a> ListsWriter<'a> {
    pub(super) fn new(
        plan: &'a ListsPlan,
        documents: usize,
        memory: usize,
        scratch: &Scratch,
    ) -> Self {
        let shapes = plan.groups.iter().map(|group| {
            let entries = plan.pairs[group.clone()].iter().map(|pair| pair.documents).sum();
            Shape::new(entries, documents as u64, group.len() as u32)
        });
        let occurrences = StreamWriter::new(shapes, memory, scratch);
        ListsWriter { plan, occurrences, lists: scratch.spool() }
    }

    pub(super) fn add(&mut self, found: &[Listed]) {
        let entry = |(address, doc): Listed| {
            ((address >> GROUP_BITS) as usize, doc, address % (1 << GROUP_BITS))
        };
        self.occurrences.extend(found, entry);
    }

    /// `lengths` has the number of words in each document.
    pub(super) fn write(mut self, lengths: &[[u8; 4]], out: &mut SectionWriter<'_>) -> Result<()> {
        let (occurrences, mean) = (self.occurrences.finish()?, mean_length(lengths));
        let length = |doc: Doc| u32::from_le_bytes(lengths[doc as usize]);
        'groups: for (stream, group) in self.plan.groups.iter().enumerate() {
            let pairs = &self.plan.pairs[group.clone()];
            let open = |pair: &Chosen| OpenList {
                writer: ListWriter::new(pair.has_counts.then_some(mean)),
                doc: 0,
                count: 0,
                repeats: 0,
            };
            let mut lists = Vec::from_iter(pairs.iter().map(open));
            occurrences.read(stream, |entries| {
                for &(doc, number) in entries {
                    let list = &mut lists[number as usize];
                    if list.doc != doc {
                        list.end_posting(length);
                    }
                    (list.doc, list.count) = (doc, list.count + 1);
                }
            });
            for (&Chosen { pair, has_counts, .. }, list) in pairs.iter().zip(&mut lists) {
                list.end_posting(length);
                let len = list.writer.len() as u32 + if has_counts { COUNTED } else { 0 };
                self.lists.append(|out| {
                    if has_counts {
                        varint::write(out, list.repeats.into());
                    }
                    list.writer.finish(out);
                });
                // A misleading sample could make the lists too long for their table. A pair needs none.
                let Ok(end) = u32::try_from(self.lists.len()) else { break 'groups };
                let record = [(pair >> 32) as u32, pair as u32, len, end];
                out.append(Section::PairTable, record.map(u32::to_le_bytes).as_flattened())?;
            }
        }
        out.append(Section::PairLists, &self.lists.finish()?)
    }
}
