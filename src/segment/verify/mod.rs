//! Checks that a segment's index says what its text does.
//!
//! The text and the postings are each boiled down to a sum of hashes for every term, and to one for
//! all the lists of pairs. The sums do not depend on order, so neither side has to be sorted or
//! held in memory. The filter of pairs only has to allow the text, and is asked about each pair.

mod columns;
mod field_lists;
mod stems;

use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::HashMap;
use foldhash::quality::RandomState;
use tantivy_fst::automaton::AlwaysMatch;

use super::index::pairs::{self, Entry};
use super::index::postings::part_of;
use super::index::terms::{ALL_KEYS, KeyRange, bound_key};
use super::text::documents::BlockStart;
use super::{Decoder, Doc, List, PairList, Rendering, Segment, Term};
use crate::dense::Rank;
use crate::error::{Error, Result};
use crate::packed::elias_fano::CHUNK;
use crate::text::{self, Kind};
use crate::{parallel, simd};

/// The coded bytes that one job reads.
const JOB_BYTES: usize = 1 << 18;

/// What is known of one term.
struct Tracked {
    /// From the postings less from the text: all zero if they agree.
    documents: u32,
    occurrences: u32,
    hashes: u64,
    /// The chunks of all terms before it, times their length, and then its documents so far.
    next_posting: usize,
    /// The last document and shared block in which it has been seen.
    last: (Doc, u32),
}

/// What the dictionary, or a part of it, says.
#[derive(Default)]
struct Listed {
    terms: Vec<Tracked>,
    /// The width of the parts in each chunk.
    widths: Vec<u8>,
}

/// The term of a word: its number, its id if it has one, and whether it is in triples.
type WordTerm = (u32, Option<Rank>, bool);

/// What some documents hold.
#[derive(Default)]
struct Found {
    /// The term of each word.
    terms: Vec<u32>,
    raw_bytes: u64,
    /// The sum of the hashes of each listed pair with each of its documents or, if it has
    /// counts, its occurrences.
    pair_hashes: u64,
}

struct Verifier<'a> {
    segment: &'a Segment,
    hasher: RandomState,
}

impl Segment {
    /// Checks the dictionary, postings, stems, block table, ids and columns against the text.
    pub(crate) fn verify_index(&self) -> Result<()> {
        let verifier = Verifier { segment: self, hasher: RandomState::default() };
        let (index, ids) = rayon::join(
            || verifier.check_index(),
            || verifier.check_ids().and_then(|()| verifier.check_columns()),
        );
        index.and(ids).and_then(|()| self.verify_stems())
    }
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

    fn check_index(&self) -> Result<()> {
        let (segment, header) = (self.segment, self.segment.header());
        let wave = 8 * rayon::current_num_threads();
        let (mut listed, mut by_rank) = (Listed::default(), vec![None; segment.codebook().len()]);
        let parts = segment.terms()?.parts().iter().map(Ok);
        parallel::ordered(
            parts,
            wave,
            |part| self.read_part(part),
            |(mut part, words)| {
                for (rank, (number, id, is_frequent)) in words {
                    by_rank[rank.index()] =
                        Some((listed.terms.len() as u32 + number, id, is_frequent));
                }
                part.terms
                    .iter_mut()
                    .for_each(|term| term.next_posting += CHUNK * listed.widths.len());
                listed.terms.append(&mut part.terms);
                listed.widths.append(&mut part.widths);
                Ok(())
            },
        )?;

        let lists = segment.pair_lists().all()?;
        self.ensure(lists.is_sorted_by(|a, b| a.0 < b.0), "pairs")?;
        let numbers: HashMap<_, _> = (0..)
            .zip(&lists)
            .map(|(number, (pair, list))| (*pair, (number, list.has_counts)))
            .collect();
        let mut pair_hashes = 0u64;
        for (number, (_, PairList { list, has_counts })) in (0..).zip(lists) {
            let mut add = |doc, count: u32| {
                pair_hashes =
                    pair_hashes.wrapping_add(self.hash(doc, number).wrapping_mul(count.into()))
            };
            match has_counts {
                true => self.for_each_posting(&list, |_, doc, count| add(doc, count))?,
                false => list.documents().into_iter().for_each(|doc| add(doc, 1)),
            }
        }

        let table = segment.full_table(Rendering::Raw);
        let (decoder, mut shared, mut totals) = (segment.decoder_with(&table)?, 0, (0, 0));
        let read = |docs: Range<Doc>| {
            Ok((self.read_text(docs.clone(), &by_rank, &numbers, &decoder)?, docs))
        };
        parallel::ordered(segment.runs(JOB_BYTES).map(Ok), wave, read, |(found, docs)| {
            totals = (totals.0 + found.terms.len() as u64, totals.1 + found.raw_bytes);
            pair_hashes = pair_hashes.wrapping_sub(found.pair_hashes);
            self.subtract(docs, &found.terms, &mut shared, &mut listed)
        })?;
        self.ensure(pair_hashes == 0, "pairs")?;
        self.check_field_lists(&by_rank)?;
        self.ensure(totals == (header.words, header.raw_bytes), "totals")?;
        let is_settled =
            |term: &Tracked| (term.documents, term.occurrences, term.hashes) == (0, 0, 0);
        self.ensure(listed.terms.iter().all(is_settled), "postings")
    }

    /// What a part of the dictionary says, and the term there of each of its words.
    fn read_part(&self, part: &KeyRange) -> Result<(Listed, Vec<(Rank, WordTerm)>)> {
        let segment = self.segment;
        let (terms, vocabulary) = (segment.terms()?, segment.vocabulary()?);
        let (mut listed, mut words, mut token, mut folded) =
            <(Listed, Vec<_>, Vec<_>, Vec<_>)>::default();
        terms.search_part(part, &AlwaysMatch, ALL_KEYS, |key, term| {
            let Term { address, documents, occurrences, .. } = term;
            for rank in term.ranks() {
                token.clear();
                folded.clear();
                vocabulary.append(rank.index(), &mut token)?;
                segment.rules().fold_into(&token, &mut folded);
                bound_key(&mut folded);
                self.ensure(folded == key && rank.index() < segment.codebook().len(), "terms")?;
                let is_frequent = (1..=occurrences).contains(&segment.header().frequent);
                words.push((
                    rank,
                    (listed.terms.len() as u32, pairs::term_id_of(&term), is_frequent),
                ));
            }
            terms.find_all(&[key], |_, found| {
                self.ensure(found.is_some_and(|found| found.address == address), "terms")
            })?;
            let (next_posting, last) = (CHUNK * listed.widths.len(), (Doc::MAX, u32::MAX));
            let hashes = self.read_postings(&term, &mut listed.widths)?;
            listed.terms.push(Tracked { documents, occurrences, hashes, next_posting, last });
            Ok(())
        })?;
        Ok((listed, words))
    }

    /// The sum of the hashes of a term's postings. The width of each chunk is added to `widths`.
    fn read_postings(&self, term: &Term<'_>, widths: &mut Vec<u8>) -> Result<u64> {
        if self.segment.is_compact() {
            let hashes = term.list.documents().into_iter().map(|block| self.hash(block, 0));
            return Ok(hashes.fold(0, u64::wrapping_add));
        }
        let (mut hashes, first_chunk) = (0u64, widths.len());
        let add = |chunk, doc, count: u32| {
            let parts = term.list.chunk(chunk).parts(doc);
            widths.resize(first_chunk + chunk + 1, parts.width() as u8);
            let times = if parts.width() == 0 { count.into() } else { 1 };
            for part in parts.numbers() {
                hashes = hashes.wrapping_add(self.hash(doc, part).wrapping_mul(times));
            }
        };
        self.for_each_posting(&term.list, add).map(|()| hashes)
    }

    /// Checks the bounds of a list, and gives `visit` each posting after the number of its chunk.
    #[inline(always)]
    fn for_each_posting(
        &self,
        list: &List<'_>,
        mut visit: impl FnMut(usize, Doc, u32),
    ) -> Result<()> {
        let (lengths, mut is_bounded, mut chunk) = (self.segment.lengths()?, true, 0);
        list.for_each(
            &mut [[0; CHUNK]; 2],
            #[inline(always)]
            |docs, counts| {
                let bounds = [chunk, list.chunk_count()].map(|index| list.bound(index));
                for (&doc, &count) in docs.iter().zip(counts) {
                    visit(chunk, doc, count);
                    is_bounded &= bounds.iter().all(|bound| bound.holds(count, lengths.words(doc)));
                }
                chunk += 1;
            },
        );
        self.ensure(is_bounded, "score bounds")
    }

    /// Checks all that needs no other document. `lists` has the number of each listed pair, and
    /// whether it has counts.
    fn read_text(
        &self,
        docs: Range<Doc>,
        by_rank: &[Option<WordTerm>],
        lists: &HashMap<[Rank; 2], (usize, bool)>,
        decoder: &Decoder<'_>,
    ) -> Result<Found> {
        let (segment, block_shift) = (self.segment, self.segment.header().block_shift);
        let (documents, lengths, entries) =
            (segment.documents()?, segment.lengths()?, segment.block_starts()?);
        let (pairs, mut lasts) = (segment.pairs()?, vec![Doc::MAX; lists.len()]);
        let (mut found, mut bytes) = (Found::default(), Vec::new());
        for doc in docs {
            let coded = documents.coded(doc)?;
            let (mut words, mut raw, mut after_spaced) = (0u32, 0, false);
            // The last pair, and how many of the last words are frequent.
            let (mut previous, mut is_cut, mut last_pair, mut frequent) = (None, false, None, 0u32);
            for token in coded.tokens(coded.start) {
                let kind = segment.codebook().kind(token.rank);
                raw += usize::from(
                    std::mem::replace(&mut after_spaced, kind.is_spaced()) && kind.is_spaced(),
                );
                let term = by_rank.get(token.rank.index()).copied().flatten();
                self.ensure(term.is_some() == kind.is_word(), "terms")?;
                is_cut |= kind == Kind::Boundary;
                if let Some((term, id, is_frequent)) = term {
                    if words > 0 && words.trailing_zeros() >= block_shift {
                        let offset = token.start - coded.start;
                        let start = BlockStart { coded: offset as u32, raw: raw as u32 };
                        self.ensure(entries.before_coded(doc, offset) == start, "blocks")?;
                    }
                    frequent = if is_frequent { frequent + 1 } else { 0 };
                    if let (Some(first), Some(second)) = (previous, id) {
                        let allow = |entry, is_pair| {
                            pairs.map_or(Ok(true), |all| all.allow(doc, entry, is_pair))
                        };
                        let pair = Entry::pair(first, second);
                        let triple = last_pair.replace(pair).filter(|_| frequent >= 3);
                        self.ensure(
                            allow(pair, true)?
                                && triple.map_or(Ok(true), |it| allow(it.then(second), false))?,
                            "pairs",
                        )?;
                        if let Some(&(list, has_counts)) =
                            lists.get(&[first, second]).filter(|_| !is_cut)
                            && (has_counts || std::mem::replace(&mut lasts[list], doc) != doc)
                        {
                            found.pair_hashes =
                                found.pair_hashes.wrapping_add(self.hash(doc, list as u64));
                        }
                    }
                    found.terms.push(term);
                    (previous, is_cut, words) = (id, false, words + 1);
                }
                bytes.clear();
                decoder.token(token.rank, &mut bytes)?;
                raw += text::written(&bytes).len();
            }
            self.ensure(words == lengths.words(doc), "document lengths")?;
            self.ensure(segment.document(doc, decoder)?.raw.len() == raw, "fields")?;
            found.raw_bytes += raw as u64;
        }
        Ok(found)
    }

    /// Takes the words of the next `docs` off their terms. `shared` is the current shared block.
    fn subtract(
        &self,
        docs: Range<Doc>,
        terms: &[u32],
        shared: &mut u32,
        listed: &mut Listed,
    ) -> Result<()> {
        let (segment, mut at) = (self.segment, 0);
        let (lengths, firsts) = (segment.lengths()?, segment.shared_blocks()?);
        for doc in docs {
            *shared += u32::from(
                segment.is_compact() && firsts.get(*shared as usize + 1) == u64::from(doc),
            );
            let blocks = lengths.blocks(doc);
            for block in (0..lengths.words(doc)).map(|word| word >> lengths.block_shift) {
                simd::prefetch(
                    &listed.terms,
                    terms.get(at + 16).map_or(0, |&ahead| ahead as usize),
                );
                let term = &mut listed.terms[terms[at] as usize];
                let before = std::mem::replace(&mut term.last, (doc, *shared));
                term.next_posting += usize::from(doc != before.0);
                let width =
                    listed.widths.get((term.next_posting - 1) / CHUNK).copied().unwrap_or(0);
                let hashes = match segment.is_compact() {
                    true if *shared == before.1 => 0,
                    true => self.hash(*shared, 0),
                    false => self.hash(doc, part_of(block, blocks, width.into())),
                };
                term.documents = term.documents.wrapping_sub((doc != before.0).into());
                term.occurrences = term.occurrences.wrapping_sub(1);
                term.hashes = term.hashes.wrapping_sub(hashes);
                at += 1;
            }
        }
        Ok(())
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
