//! The dictionary: from a term to its tokens, its statistics and its postings.
//!
//! It is a row of FSTs, each for a range of keys, so that a look-up checksums only one. Common
//! terms are also in a hash table, which is asked first.
//!
//! The vocabulary spells every word already, so an FST spells no more of a rare key than it must.
//! It leads from a prefix to a *group* of a few entries, whose keys are folded from their tokens.

mod entry;
mod search;
mod write;

pub(crate) use entry::Term;
pub(in crate::segment) use search::ALL_KEYS;
pub(in crate::segment) use write::{BuiltPart, PartWriter, TermsWriter};

use std::cmp::Ordering;
use std::ops::Range;

use smallvec::SmallVec;
use tantivy_fst::raw::{CompiledAddr, Fst, Output};

use self::entry::Head;
use super::common_terms::{self, CommonTerms};
use crate::error::Result;
use crate::packed::{sort_prefix, varint};
use crate::segment::file::{Lazy, Section, SegmentFile};
use crate::segment::header::Header;
use crate::segment::strings::{self, Strings};
use crate::simd;
use crate::text::Rules;

/// Longer terms are cut to this length and marked. Those that then agree share an entry.
pub(crate) const MAX_KEY_LEN: usize = 128;

/// Ends a key that was cut. No UTF-8 holds it.
pub(crate) const CUT: u8 = 0xFF;

/// The keys that are looked up together.
const BATCH: usize = 8;

/// The low bits of a value in an FST, which have the size of a group, or 0 for a whole key.
const GROUP_BITS: u32 = 5;

/// Makes a term into its key.
pub(crate) fn bound_key(term: &mut Vec<u8>) {
    if term.len() > MAX_KEY_LEN {
        term.truncate(MAX_KEY_LEN);
        term.push(CUT);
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

/// Where an FST leads: to a term, or to the first of a group.
#[derive(Clone, Copy)]
struct Place {
    address: usize,
    /// The number of terms in the group; 0 if the FST has the whole key.
    group: usize,
}

struct Entry<'a> {
    term: Term<'a>,
    /// Only a common term's has it.
    key: Option<&'a [u8]>,
    /// The address of the next.
    end: usize,
}

type Group<'a> = SmallVec<[Entry<'a>; 1 << GROUP_BITS]>;

#[derive(Clone, Copy)]
pub(crate) struct Terms<'a> {
    file: &'a SegmentFile,
    parts: &'a [KeyRange],
    fsts: Lazy<'a>,
    postings: Lazy<'a>,
    common: CommonTerms<'a>,
    compact: bool,
    /// That format has no groups, and no counts in its heads.
    is_first_format: bool,
    rules: Rules,
}

impl<'a> Terms<'a> {
    #[inline]
    pub(crate) fn open(
        file: &'a SegmentFile,
        parts: &'a [KeyRange],
        header: &Header,
    ) -> Result<Terms<'a>> {
        Ok(Terms {
            file,
            parts,
            fsts: file.lazy(Section::Terms),
            postings: file.lazy(Section::Postings),
            common: CommonTerms::open(file, header.common_slots)?,
            compact: header.shared_blocks > 0,
            is_first_format: header.format == 1,
            rules: Rules::of(header.word_rules),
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
        Ok(self.entry(address)?.term)
    }

    #[inline]
    fn entry(&self, address: usize) -> Result<Entry<'a>> {
        let head = |number| Head::of(number, self.is_first_format);
        let (number, record) = self.postings.get_record(address, |number| head(number).len)?;
        let end = self.postings.unchecked().len() - record.len() + head(number).len;
        let read = Term::read(address, head(number), record, self.compact);
        read.map(|(term, key)| Entry { term, key, end }).ok_or_else(|| self.postings.malformed())
    }

    #[inline]
    fn place(&self, part: &KeyRange, value: Output) -> Place {
        let bits = if self.is_first_format { 0 } else { GROUP_BITS };
        let address = part.postings.saturating_add((value.value() >> bits) as usize);
        Place { address, group: value.value() as usize % (1 << bits) }
    }

    /// Appends the entries of a group to `out`, and asks for their tokens.
    #[inline]
    fn read_group(&self, place: Place, words: &Strings<'_>, out: &mut Group<'a>) -> Result<()> {
        let mut address = place.address;
        for _ in 0..place.group {
            let entry = self.entry(address)?;
            words.prefetch(entry.term.first_rank().index());
            address = entry.end;
            out.push(entry);
        }
        Ok(())
    }

    /// The term that has `key`, at a place that the key has led to.
    #[inline]
    fn find_at(&self, place: Place, key: &[u8]) -> Result<Option<Term<'a>>> {
        match place.group {
            0 => Ok(Some(self.entry(place.address)?.term)),
            _ => self.find_in_group(place, key),
        }
    }

    #[inline(never)]
    fn find_in_group(&self, place: Place, key: &[u8]) -> Result<Option<Term<'a>>> {
        let (mut speller, mut group) = (Speller::new(self.file, self.rules)?, Group::new());
        self.read_group(place, &speller.words, &mut group)?;
        let mut rest = &group[..];
        while let Some(middle) = rest.get(rest.len() / 2) {
            rest = match speller.key(middle)?.cmp(key) {
                Ordering::Equal => return Ok(Some(middle.term)),
                Ordering::Less => &rest[rest.len() / 2 + 1..],
                Ordering::Greater => &rest[..rest.len() / 2],
            };
        }
        Ok(None)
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
                let place = match guess.map(|address| self.entry(address)).transpose()? {
                    Some(Entry { term, key: Some(own), .. }) if own == key => {
                        visit(key, Some(term))?;
                        continue;
                    }
                    Some(_) => self.walk([key].into_iter())?[0],
                    None => walked.next().flatten(),
                };
                visit(key, place.map_or(Ok(None), |place| self.find_at(place, key))?)?;
            }
        }
        Ok(())
    }

    /// Where the FSTs lead with each key.
    #[inline(never)]
    fn walk<'k>(
        &self,
        keys: impl Iterator<Item = &'k [u8]>,
    ) -> Result<SmallVec<[Option<Place>; BATCH]>> {
        struct Walk<'a, 'k> {
            index: usize,
            part: &'a KeyRange,
            fst: Fst<&'a [u8]>,
            bytes: &'a [u8],
            rest: &'k [u8],
            node: CompiledAddr,
            value: Output,
        }
        let (mut walks, mut found) = (SmallVec::<[Walk<'a, 'k>; BATCH]>::new(), SmallVec::new());
        for (index, rest) in keys.enumerate() {
            found.push(None);
            if let Some(part) = self.parts[..self.parts_up_to(rest)].last() {
                let (fst, bytes) = (self.fst(part)?, self.fsts.get(part.fst.clone())?);
                let (node, value) = (fst.root().addr(), Output::zero());
                walks.push(Walk { index, part, node, fst, bytes, rest, value });
            }
        }
        while !walks.is_empty() {
            walks.retain_mut(|walk| {
                let (node, byte) = (walk.fst.node(walk.node), walk.rest.split_off_first());
                let Some(input) = byte.and_then(|&byte| node.find_input(byte)) else {
                    let place = self.place(walk.part, walk.value.cat(node.final_output()));
                    if node.is_final() && (byte.is_none() || place.group > 0) {
                        self.prefetch(place.address);
                        found[walk.index] = Some(place);
                    }
                    return false;
                };
                let step = node.transition(input);
                (walk.node, walk.value) = (step.addr, walk.value.cat(step.out));
                // A node is read backwards from its address.
                simd::prefetch(walk.bytes, step.addr);
                simd::prefetch(walk.bytes, step.addr.wrapping_sub(64));
                true
            });
        }
        Ok(found)
    }
}

/// Makes the keys of the terms in groups.
struct Speller<'a> {
    words: Strings<'a>,
    rules: Rules,
    token: Vec<u8>,
    key: Vec<u8>,
}

impl<'a> Speller<'a> {
    #[inline]
    fn new(file: &'a SegmentFile, rules: Rules) -> Result<Speller<'a>> {
        let words = Strings::open(file, strings::VOCABULARY)?;
        Ok(Speller { words, rules, token: Vec::new(), key: Vec::new() })
    }

    #[inline]
    fn key(&mut self, &Entry { term, key, .. }: &Entry<'a>) -> Result<&[u8]> {
        if let Some(key) = key {
            return Ok(key);
        }
        self.token.clear();
        self.words.append(term.first_rank().index(), &mut self.token)?;
        if self.token.iter().all(u8::is_ascii_alphanumeric) {
            self.token.make_ascii_lowercase();
            return Ok(&self.token);
        }
        self.key.clear();
        self.rules.fold_into(&self.token, &mut self.key);
        Ok(&self.key)
    }
}
