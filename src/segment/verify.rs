//! Checks that a segment's index says what its text does.
//!
//! The text and the postings are each boiled down to a sum of hashes for every term. The sums
//! do not depend on order, so neither side has to be sorted or held in memory. The filter of
//! pairs only has to allow the text, and is asked about each pair in turn. The lists of pairs are
//! ticked off as the text is read.

use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::quality::RandomState;
use tantivy_fst::automaton::AlwaysMatch;

use super::index::pairs;
use super::index::postings::part_of;
use super::index::terms::{ALL_KEYS, bound_key};
use super::text::documents::BlockStart;
use super::{Doc, Rendering, Segment, Term};
use crate::dense::Rank;
use crate::error::{Error, Result};
use crate::packed::elias_fano::CHUNK;
use crate::text::{self, Kind};

/// What is known of one term, from the postings less from the text: all zero if they agree.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Balance {
    documents: u32,
    occurrences: u32,
    hashes: u64,
}

/// What the walk over the text needs to know of a term.
#[derive(Clone, Copy)]
struct Tracked {
    /// Its term id in the filter of pairs.
    name: Option<Rank>,
    /// The number of its first chunk, among those of all terms.
    first_chunk: usize,
    /// The documents in which it has been seen so far, and the last document and shared block.
    documents: usize,
    last: (Doc, u32),
}

struct Verifier<'a> {
    segment: &'a Segment,
    hasher: RandomState,
    balances: Vec<Balance>,
    tracked: Vec<Tracked>,
    /// The width of the parts in each chunk.
    widths: Vec<u8>,
    /// The number of each rank's term, if it has one.
    terms: Vec<Option<u32>>,
}

impl Segment {
    /// Checks the dictionary, postings, block table and ids against the text.
    pub(crate) fn verify_index(&self) -> Result<()> {
        let terms = vec![None; self.codebook().len()];
        let (hasher, balances, tracked, widths) = Default::default();
        let mut verifier = Verifier { segment: self, hasher, balances, tracked, widths, terms };
        verifier.add_postings()?;
        verifier.subtract_text()?;
        let agree = verifier.balances.iter().all(|balance| *balance == Balance::default());
        verifier.ensure(agree, "postings")?;
        verifier.check_ids()
    }
}

/// Notes that `doc` has a pair. Tells whether it is the last shown or the next of its list.
fn tick((docs, shown): &mut (Vec<Doc>, usize), doc: Doc) -> bool {
    *shown += usize::from(docs.get(*shown) == Some(&doc));
    docs[..*shown].last() == Some(&doc)
}

impl Verifier<'_> {
    fn ensure(&self, holds: bool, what: &str) -> Result<()> {
        let error = || {
            Error::damaged(self.segment.path(), format!("its {what} do not agree with its text"))
        };
        holds.then_some(()).ok_or_else(error)
    }

    /// The hash of an occurrence in a part of a document, or of a shared block as part 0.
    fn hash(&self, holder: u32, part: u64) -> u64 {
        self.hasher.hash_one((holder, part))
    }

    fn add_postings(&mut self) -> Result<()> {
        let segment = self.segment;
        let (terms, vocabulary, lengths) =
            (segment.terms()?, segment.vocabulary()?, segment.lengths()?);
        let (mut token, mut folded) = (Vec::new(), Vec::new());
        let mut buffers = [[0; CHUNK]; 2];
        terms.search(&AlwaysMatch, ALL_KEYS, |key, address| {
            let term = terms.at(address)?;
            for rank in term.ranks() {
                token.clear();
                folded.clear();
                vocabulary.append(rank.index(), &mut token)?;
                text::fold_into(&token, &mut folded);
                bound_key(&mut folded);
                self.ensure(folded == key && rank.index() < self.terms.len(), "terms")?;
                self.terms[rank.index()] = Some(self.balances.len() as u32);
            }
            terms.find_all(&[key], |_, found| {
                self.ensure(found.is_some_and(|found| found.address == address), "terms")
            })?;
            let (name, first_chunk) = (pairs::term_id_of(&term), self.widths.len());
            let last = (Doc::MAX, u32::MAX);
            self.tracked.push(Tracked { name, first_chunk, documents: 0, last });
            let (mut hashes, mut bounded) = (0u64, true);
            if segment.is_compact() {
                let shared = term.list.documents().into_iter();
                hashes = shared.fold(0, |sum, block| sum.wrapping_add(self.hash(block, 0)));
            } else {
                let mut chunk = 0;
                term.list.for_each(&mut buffers, |docs, counts| {
                    let stored = term.list.chunk(chunk);
                    self.widths.push(stored.parts(docs[0]).width() as u8);
                    for (&doc, &count) in docs.iter().zip(counts) {
                        let parts = stored.parts(doc);
                        let times = if parts.width() == 0 { count.into() } else { 1 };
                        for part in parts.numbers() {
                            hashes = hashes.wrapping_add(self.hash(doc, part).wrapping_mul(times));
                        }
                        bounded &= [chunk, term.list.chunk_count()]
                            .map(|index| term.list.bound(index))
                            .iter()
                            .all(|bound| {
                                u32::from(bound.count) >= count.min(u16::MAX.into())
                                    && u64::from(bound.spacing) * u64::from(count)
                                        <= lengths.words(doc).into()
                            });
                    }
                    chunk += 1;
                });
            }
            let Term { documents, occurrences, .. } = term;
            self.balances.push(Balance { documents, occurrences, hashes });
            self.ensure(bounded, "score bounds")
        })
    }

    fn subtract_text(&mut self) -> Result<()> {
        let (segment, header) = (self.segment, self.segment.header());
        let (documents, lengths, entries) =
            (segment.documents()?, segment.lengths()?, segment.block_starts()?);
        let (table, shared_blocks) = (segment.full_table(Rendering::Raw), segment.shared_blocks()?);
        let decoder = segment.decoder_with(&table)?;
        let (pairs, lists) = (segment.pairs()?, segment.pair_lists().all()?);
        self.ensure(lists.is_sorted_by(|a, b| a.0 < b.0), "pairs")?;
        // The documents of each list, and how many of them the text has shown.
        let mut lists: HashMap<_, _> =
            lists.into_iter().map(|(pair, list)| (pair, (list.documents(), 0))).collect();
        let (mut bytes, mut shared, mut all_words, mut all_bytes) = (Vec::new(), 0, 0, 0);
        for doc in 0..header.documents {
            shared += u32::from(
                segment.is_compact() && shared_blocks.get(shared as usize + 1) == u64::from(doc),
            );
            let coded = documents.coded(doc)?;
            let (mut words, mut raw, mut after_spaced) = (0u32, 0, false);
            let (blocks, mut previous, mut is_cut) = (lengths.blocks(doc), None, false);
            for token in coded.tokens(coded.start) {
                let kind = segment.codebook().kind(token.rank);
                raw += usize::from(
                    std::mem::replace(&mut after_spaced, kind.is_spaced()) && kind.is_spaced(),
                );
                let term = self.terms.get(token.rank.index()).copied().flatten();
                self.ensure(term.is_some() == kind.is_word(), "terms")?;
                is_cut |= kind == Kind::Boundary;
                if let Some(term) = term {
                    let block = words >> header.block_shift;
                    if words > 0 && words == block << header.block_shift {
                        let offset = token.start - coded.start;
                        let start = BlockStart { coded: offset as u32, raw: raw as u32 };
                        self.ensure(entries.before_coded(doc, offset) == start, "blocks")?;
                    }
                    self.subtract(term as usize, (doc, shared), block, blocks);
                    let name = self.tracked[term as usize].name;
                    if let (Some(first), Some(second)) = (previous, name) {
                        let allowed =
                            pairs.map_or(Ok(true), |all| all.allow(doc, first, second))?;
                        let list = lists.get_mut(&[first, second]).filter(|_| !is_cut);
                        self.ensure(allowed && list.is_none_or(|list| tick(list, doc)), "pairs")?;
                    }
                    (previous, is_cut) = (name, false);
                    words += 1;
                }
                bytes.clear();
                decoder.token(token.rank, &mut bytes)?;
                raw += bytes.len();
            }
            self.ensure(words == lengths.words(doc), "document lengths")?;
            self.ensure(segment.document(doc, &decoder)?.raw.len() == raw, "fields")?;
            (all_words, all_bytes) = (all_words + u64::from(words), all_bytes + raw as u64);
        }
        self.ensure(lists.values().all(|(docs, shown)| docs.len() == *shown), "pairs")?;
        self.ensure((all_words, all_bytes) == (header.words, header.raw_bytes), "totals")
    }

    /// Takes off a term one occurrence: in a document and shared block, in `block` of `blocks`.
    fn subtract(&mut self, term: usize, place: (Doc, u32), block: u32, blocks: u32) {
        let tracked = &mut self.tracked[term];
        let before = std::mem::replace(&mut tracked.last, place);
        tracked.documents += usize::from(place.0 != before.0);
        let width = self.widths.get(tracked.first_chunk + (tracked.documents - 1) / CHUNK);
        let hashes = match self.segment.is_compact() {
            true if place.1 == before.1 => 0,
            true => self.hash(place.1, 0),
            false => {
                self.hash(place.0, part_of(block, blocks, width.map_or(0, |&width| width.into())))
            }
        };
        let balance = &mut self.balances[term];
        balance.documents = balance.documents.wrapping_sub((place.0 != before.0).into());
        balance.occurrences = balance.occurrences.wrapping_sub(1);
        balance.hashes = balance.hashes.wrapping_sub(hashes);
    }

    fn check_ids(&self) -> Result<()> {
        let (ids, mut previous) = (self.segment.ids()?, String::new());
        for place in 0..self.segment.header().documents as usize {
            let id = ids.get(ids.in_order(place)?)?;
            self.ensure(previous < id, "sorted ids")?;
            previous = id;
        }
        Ok(())
    }
}
