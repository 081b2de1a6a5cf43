//! Writes the entries of the terms, and the FSTs that lead to them.

use std::ops::Range;

use tantivy_fst::MapBuilder;

use super::GROUP_BITS;
use super::entry::Head;
use crate::dense::Rank;
use crate::error::Result;
use crate::packed::varint;
use crate::segment::file::{Section, SectionWriter};
use crate::segment::index::common_terms::{self, is_common};
use crate::segment::scratch::{Scratch, Spool, Spooled};

/// The most bytes in the entries of a group, all of which a look-up reads.
const GROUP_BYTES: usize = 2048;

/// Builds the entries of one part of the dictionary.
#[derive(Default)]
pub(in crate::segment) struct PartWriter {
    /// The keys, end to end, and where each is.
    keys: Vec<u8>,
    key_ranges: Vec<Range<usize>>,
    /// The entries. The caller appends each term's list.
    pub(in crate::segment) postings: Vec<u8>,
    /// What the entry at hand has between its head and its list.
    start: Vec<u8>,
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
    /// Starts the entry of a term, after all smaller ones. Its `ranks` rise, and its list has
    /// `list_len` bytes.
    pub(in crate::segment) fn add(
        &mut self,
        key: &[u8],
        ranks: impl ExactSizeIterator<Item = Rank>,
        (documents, occurrences): (u32, u32),
        list_len: usize,
    ) {
        self.key_ranges.push(self.keys.len()..self.keys.len() + key.len());
        self.keys.extend_from_slice(key);
        self.offsets.push(self.postings.len());
        self.start.clear();
        let (mut previous, mut left) = (0, ranks.len());
        for rank in ranks {
            left -= 1;
            varint::write(&mut self.start, u64::from(rank.0 - previous) << 1 | u64::from(left > 0));
            previous = rank.0;
        }
        let repeats = occurrences - documents;
        let is_few = repeats == 0 && documents <= Head::MAX_DOCUMENTS;
        if !is_few {
            varint::write(&mut self.start, u64::from(documents) << 1 | u64::from(repeats > 0));
        }
        if repeats > 0 {
            varint::write(&mut self.start, repeats.into());
        }
        if is_common(occurrences) {
            varint::write_bytes(&mut self.start, key);
            self.common.push((common_terms::hash(key), self.postings.len()));
        }
        let (len, documents) = (self.start.len() + list_len, if is_few { documents } else { 0 });
        varint::write(&mut self.postings, Head { len, documents }.number());
        self.postings.extend_from_slice(&self.start);
    }

    pub(in crate::segment) fn finish(self, rest: Option<Spooled>) -> BuiltPart {
        let PartWriter { keys, key_ranges, postings, offsets, common, .. } = self;
        let end = postings.len() + rest.as_ref().map_or(0, |rest| rest.len());
        let ends = offsets[1..].iter().chain([&end]);
        let terms = key_ranges.into_iter().zip(offsets.iter().zip(ends));
        let terms = Vec::from_iter(terms.map(|(key, (&start, &end))| (&keys[key], start..end)));
        let mut fst = MapBuilder::memory();
        insert(&terms, 0, &mut fst);
        let fst = fst.into_inner().expect("a vector takes any bytes");
        BuiltPart { first_key: terms[0].0.to_vec(), fst, postings, rest, offsets, common }
    }
}

/// Adds to `fst` some keys with their entries. They are all the keys that start with the same
/// `shared` bytes.
fn insert(terms: &[(&[u8], Range<usize>)], shared: usize, fst: &mut MapBuilder<Vec<u8>>) {
    let ((first, entry), end) = (&terms[0], terms[terms.len() - 1].1.end);
    let mut add = |key: &[u8], len: usize| {
        fst.insert(key, (entry.start << GROUP_BITS | len) as u64).expect("the keys rise")
    };
    // Other scripts are too slow to fold at each look-up.
    if terms.len() < 1 << GROUP_BITS
        && end - entry.start <= GROUP_BYTES
        && terms.iter().all(|term| term.0.is_ascii())
    {
        return add(&first[..shared], terms.len());
    }
    let is_whole = terms.len() == 1 || first.len() == shared;
    if is_whole {
        add(first, 0);
    }
    for alike in terms[is_whole.into()..].chunk_by(|a, b| a.0[shared] == b.0[shared]) {
        insert(alike, shared + 1, fst);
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
