//! The dictionary: from a term to its tokens, its statistics and its postings.
//!
//! It is a row of FSTs, each for a range of keys, so that a look-up checksums only one. Common
//! terms are also in a hash table, which is asked first.

use std::ops::Range;

use smallvec::SmallVec;
use tantivy_fst::raw::{CompiledAddr, Fst};
use tantivy_fst::{Automaton, IntoStreamer, MapBuilder, Streamer};

use super::common_terms::{self, CommonTerms, is_common};
use super::postings::List;
use crate::dense::Rank;
use crate::error::Result;
use crate::packed::{sort_prefix, varint};
use crate::segment::file::{Lazy, Section, SectionWriter, SegmentFile};
use crate::segment::header::Header;
use crate::segment::scratch::{Scratch, Spool, Spooled};
use crate::simd;

/// Longer terms are cut to this length and marked. Those that then agree share an entry.
pub(crate) const MAX_KEY_LEN: usize = 128;

/// Ends a key that was cut. No UTF-8 holds it.
pub(crate) const CUT: u8 = 0xFF;

/// The keys that are looked up together.
const BATCH: usize = 8;

/// Makes a term into its key.
pub(crate) fn bound_key(term: &mut Vec<u8>) {
    if term.len() > MAX_KEY_LEN {
        term.truncate(MAX_KEY_LEN);
        term.push(CUT);
    }
}

/// Builds the entries of one part of the dictionary.
pub(in crate::segment) struct PartWriter {
    fst: MapBuilder<Vec<u8>>,
    first_key: Option<Vec<u8>>,
    /// The entries. The caller appends each term's list.
    pub(in crate::segment) postings: Vec<u8>,
    head: Vec<u8>,
    /// The offset of each entry.
    offsets: Vec<usize>,
    /// The hash of each common term, and the offset of its entry.
    common: Vec<(u64, usize)>,
}

pub(in crate::segment) struct BuiltPart {
    first_key: Vec<u8>,
    fst: Vec<u8>,
    postings: Vec<u8>,
    /// The end of the last list, if that was too long to hold in memory.
    rest: Option<Spooled>,
    offsets: Vec<usize>,
    common: Vec<(u64, usize)>,
}

impl PartWriter {
    pub(in crate::segment) fn new() -> PartWriter {
        let (first_key, postings, head, offsets, common) = Default::default();
        PartWriter { fst: MapBuilder::memory(), first_key, postings, head, offsets, common }
    }

    /// Starts the entry of a term, after all smaller ones. Its `ranks` rise, and its list has
    /// `list_len` bytes.
    pub(in crate::segment) fn add(
        &mut self,
        key: &[u8],
        ranks: impl ExactSizeIterator<Item = Rank>,
        (documents, occurrences): (u32, u32),
        list_len: usize,
    ) {
        self.first_key.get_or_insert_with(|| key.to_vec());
        self.fst.insert(key, self.postings.len() as u64).expect("the keys rise");
        self.offsets.push(self.postings.len());
        self.head.clear();
        let (mut previous, mut left) = (0, ranks.len());
        for rank in ranks {
            left -= 1;
            varint::write(&mut self.head, u64::from(rank.0 - previous) << 1 | u64::from(left > 0));
            previous = rank.0;
        }
        // Most terms never come twice in a document, and save a byte.
        let repeats = occurrences - documents;
        varint::write(&mut self.head, u64::from(documents) << 1 | u64::from(repeats > 0));
        if repeats > 0 {
            varint::write(&mut self.head, repeats.into());
        }
        if is_common(occurrences) {
            varint::write_bytes(&mut self.head, key);
            self.common.push((common_terms::hash(key), self.postings.len()));
        }
        varint::write(&mut self.postings, (self.head.len() + list_len) as u64);
        self.postings.extend_from_slice(&self.head);
    }

    pub(in crate::segment) fn finish(self, rest: Option<Spooled>) -> BuiltPart {
        let fst = self.fst.into_inner().expect("a vector takes any bytes");
        let first_key = self.first_key.unwrap_or_default();
        BuiltPart {
            first_key,
            fst,
            postings: self.postings,
            rest,
            offsets: self.offsets,
            common: self.common,
        }
    }
}

/// Writes the postings part by part, and then the dictionary.
pub(in crate::segment) struct TermsWriter {
    fsts: Spool,
    directory: Vec<u8>,
    common: Vec<(u64, usize)>,
    /// The address of each term, in eight bytes.
    addresses: Spool,
    /// The size of the postings so far.
    address: usize,
}

impl TermsWriter {
    pub(in crate::segment) fn new(scratch: &Scratch) -> TermsWriter {
        let (fsts, addresses) = (scratch.spool(), scratch.spool());
        TermsWriter { fsts, addresses, directory: Vec::new(), common: Vec::new(), address: 0 }
    }

    pub(in crate::segment) fn add(
        &mut self,
        part: BuiltPart,
        out: &mut SectionWriter<'_>,
    ) -> Result<()> {
        let rest = part.rest.as_deref().unwrap_or_default();
        out.append(Section::Postings, &part.postings)?;
        out.append(Section::Postings, rest)?;
        self.common.extend(part.common.iter().map(|&(hash, offset)| (hash, self.address + offset)));
        part.offsets.iter().for_each(|offset| {
            self.addresses.extend(&((self.address + offset) as u64).to_le_bytes())
        });
        self.address += part.postings.len() + rest.len();
        self.fsts.extend(&part.fst);
        varint::write_bytes(&mut self.directory, &part.first_key);
        varint::write(&mut self.directory, part.fst.len() as u64);
        varint::write(&mut self.directory, (part.postings.len() + rest.len()) as u64);
        Ok(())
    }

    /// Gives the number of slots in the table of common terms, and the address of each term.
    pub(in crate::segment) fn finish(self, out: &mut SectionWriter<'_>) -> Result<(u32, Spooled)> {
        if self.address > 0 {
            out.append(Section::Terms, &self.fsts.finish()?)?;
        }
        out.append(Section::TermParts, &self.directory)?;
        Ok((common_terms::write(&self.common, out)?, self.addresses.finish()?))
    }
}

/// Where one range of keys is kept.
pub(crate) struct KeyRange {
    first_key: Vec<u8>,
    first_prefix: u64,
    fst: Range<usize>,
    postings: usize,
}

pub(crate) fn read_parts(mut bytes: &[u8]) -> Option<Vec<KeyRange>> {
    let (mut parts, mut fst, mut postings) = (Vec::new(), 0usize, 0usize);
    while !bytes.is_empty() {
        let first_key = varint::read_bytes(&mut bytes)?.to_vec();
        let fst_end = fst.checked_add(varint::read_usize(&mut bytes)?)?;
        let first_prefix = sort_prefix(&first_key);
        parts.push(KeyRange { first_prefix, first_key, fst: fst..fst_end, postings });
        postings = postings.checked_add(varint::read_usize(&mut bytes)?)?;
        fst = fst_end;
    }
    Some(parts)
}

/// A term's entry. Its numbers count deleted documents too.
#[derive(Clone, Copy)]
pub(crate) struct Term<'a> {
    /// Tells the terms of a segment apart, and rises with their keys.
    pub(crate) address: usize,
    pub(crate) documents: u32,
    pub(crate) occurrences: u32,
    ranks: &'a [u8],
    /// Its documents or, in the compact layout, its shared blocks.
    pub(crate) list: List<'a>,
}

impl<'a> Term<'a> {
    /// The term in the first `len` bytes of `record` and, if it is common, its key.
    #[inline]
    fn read(
        address: usize,
        (record, len): (&'a [u8], usize),
        compact: bool,
    ) -> Option<(Term<'a>, Option<&'a [u8]>)> {
        let mut rest = record;
        while varint::read(&mut rest)? & 1 != 0 {}
        let ranks = &record[..record.len() - rest.len()];
        let documents = varint::read(&mut rest)?;
        let repeats = if documents & 1 != 0 { varint::read_u32(&mut rest)? } else { 0 };
        let documents = u32::try_from(documents >> 1).ok()?;
        let occurrences = documents.checked_add(repeats)?;
        let key = if is_common(occurrences) { Some(varint::read_bytes(&mut rest)?) } else { None };
        let size = len.checked_sub(record.len() - rest.len());
        let list = match compact {
            true => List::uncounted(varint::read_u32(&mut rest)?, rest)?,
            false => List::counted(documents, repeats, rest, size?)?,
        };
        Some((Term { address, documents, occurrences, ranks, list }, key))
    }

    /// The tokens that fold to this term, in order.
    #[inline]
    pub(crate) fn ranks(&self) -> impl Iterator<Item = Rank> + use<'a> {
        let (mut bytes, mut rank) = (self.ranks, 0u32);
        std::iter::from_fn(move || {
            rank = rank.wrapping_add((varint::read(&mut bytes)? >> 1) as u32);
            Some(Rank(rank))
        })
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Terms<'a> {
    parts: &'a [KeyRange],
    fsts: Lazy<'a>,
    postings: Lazy<'a>,
    common: CommonTerms<'a>,
    compact: bool,
}

impl<'a> Terms<'a> {
    #[inline]
    pub(crate) fn open(
        file: &'a SegmentFile,
        parts: &'a [KeyRange],
        header: &Header,
    ) -> Result<Terms<'a>> {
        Ok(Terms {
            parts,
            fsts: file.lazy(Section::Terms),
            postings: file.lazy(Section::Postings),
            common: CommonTerms::open(file, header.common_slots)?,
            compact: header.shared_blocks > 0,
        })
    }

    /// The number of parts that start at or before `key`.
    #[inline]
    fn parts_up_to(&self, key: &[u8]) -> usize {
        let prefix = sort_prefix(key);
        self.parts.partition_point(|part| {
            part.first_prefix < prefix || part.first_prefix == prefix && *part.first_key <= *key
        })
    }

    #[inline]
    fn fst(&self, part: &KeyRange) -> Result<Fst<&'a [u8]>> {
        Fst::new(self.fsts.get(part.fst.clone())?).map_err(|_| self.fsts.malformed())
    }

    #[inline]
    pub(super) fn prefetch(&self, address: usize) {
        (0..6).for_each(|line| {
            simd::prefetch(self.postings.unchecked(), address.wrapping_add(64 * line))
        });
    }

    /// The term whose `address` this is.
    #[inline]
    pub(crate) fn at(&self, address: usize) -> Result<Term<'a>> {
        self.prefetch(address);
        Ok(self.with_key(address)?.0)
    }

    #[inline]
    fn with_key(&self, address: usize) -> Result<(Term<'a>, Option<&'a [u8]>)> {
        let record = self.postings.get_record(address)?;
        Term::read(address, record, self.compact).ok_or_else(|| self.postings.malformed())
    }

    /// Calls `visit` with the term of each key, in order. All keys take each step together, so
    /// that their waits for memory overlap.
    #[inline]
    pub(crate) fn find_all<K: AsRef<[u8]>>(
        &self,
        keys: &[K],
        mut visit: impl FnMut(&[u8], Option<Term<'a>>) -> Result<()>,
    ) -> Result<()> {
        for keys in keys.chunks(BATCH) {
            let (mut hashes, mut guesses) = ([0; BATCH], [None; BATCH]);
            for (key, hash) in keys.iter().zip(&mut hashes) {
                *hash = common_terms::hash(key.as_ref());
                self.common.prefetch(*hash);
            }
            for (&hash, guess) in hashes[..keys.len()].iter().zip(&mut guesses) {
                *guess = self.common.guess(hash)?.inspect(|&address| self.prefetch(address));
            }
            let mut rare = keys.iter().zip(guesses).filter(|key| key.1.is_none()).peekable();
            let mut walked = match rare.peek() {
                Some(_) => self.walk(rare.map(|key| key.0.as_ref()))?.into_iter(),
                None => SmallVec::new().into_iter(),
            };
            for (key, guess) in keys.iter().map(K::as_ref).zip(guesses) {
                let address = match guess.map(|address| self.with_key(address)).transpose()? {
                    Some((term, Some(own))) if own == key => {
                        visit(key, Some(term))?;
                        continue;
                    }
                    Some(_) => self.walk([key].into_iter())?[0],
                    None => walked.next().flatten(),
                };
                visit(key, address.map(|address| self.at(address)).transpose()?)?;
            }
        }
        Ok(())
    }

    /// The address of the term of each key, from the FSTs.
    #[inline(never)]
    fn walk<'k>(
        &self,
        keys: impl Iterator<Item = &'k [u8]>,
    ) -> Result<SmallVec<[Option<usize>; BATCH]>> {
        struct Walk<'a, 'k> {
            index: usize,
            fst: Fst<&'a [u8]>,
            bytes: &'a [u8],
            rest: &'k [u8],
            node: CompiledAddr,
            address: usize,
        }
        let (mut walks, mut found) = (SmallVec::<[Walk<'a, 'k>; BATCH]>::new(), SmallVec::new());
        for (index, rest) in keys.enumerate() {
            found.push(None);
            if let Some(part) = self.parts[..self.parts_up_to(rest)].last() {
                let (fst, bytes) = (self.fst(part)?, self.fsts.get(part.fst.clone())?);
                let (node, address) = (fst.root().addr(), part.postings);
                walks.push(Walk { index, node, fst, bytes, rest, address });
            }
        }
        while !walks.is_empty() {
            walks.retain_mut(|walk| {
                let node = walk.fst.node(walk.node);
                let Some(&byte) = walk.rest.split_off_first() else {
                    let address = walk.address.saturating_add(node.final_output().value() as usize);
                    found[walk.index] = node
                        .is_final()
                        .then_some(address)
                        .inspect(|&address| self.prefetch(address));
                    return false;
                };
                let Some(step) = node.find_input(byte).map(|input| node.transition(input)) else {
                    return false;
                };
                (walk.node, walk.address) =
                    (step.addr, walk.address.saturating_add(step.out.value() as usize));
                // A node is read backwards from its address.
                simd::prefetch(walk.bytes, step.addr);
                simd::prefetch(walk.bytes, step.addr.wrapping_sub(64));
                true
            });
        }
        Ok(found)
    }

    /// Calls `visit` with each key that `automaton` accepts from `first` to `last`, both
    /// included, in order, and with the address of its term.
    pub(crate) fn search<A: Automaton>(
        &self,
        automaton: &A,
        (first, last): (&[u8], &[u8]),
        mut visit: impl FnMut(&[u8], usize) -> Result<()>,
    ) -> Result<()> {
        let parts = self.parts_up_to(first).saturating_sub(1)..self.parts_up_to(last);
        let mut parts = self.parts.get(parts).unwrap_or_default().iter();
        parts.try_for_each(|part| self.search_part(part, automaton, (first, last), &mut visit))
    }

    pub(in crate::segment) fn parts(&self) -> &'a [KeyRange] {
        self.parts
    }

    /// The same within one part.
    pub(in crate::segment) fn search_part<A: Automaton>(
        &self,
        part: &KeyRange,
        automaton: &A,
        (first, last): (&[u8], &[u8]),
        mut visit: impl FnMut(&[u8], usize) -> Result<()>,
    ) -> Result<()> {
        let fst = self.fst(part)?;
        let mut keys = fst.search(automaton).ge(first).le(last).into_stream();
        while let Some((key, offset)) = keys.next() {
            visit(key, part.postings.saturating_add(offset.value() as usize))?;
        }
        Ok(())
    }
}

/// The bounds of every key, for [`Terms::search`].
pub(crate) const ALL_KEYS: (&[u8], &[u8]) = (&[], &[CUT, CUT]);
