//! The stored stems of a language: a hash table from a stem to its *class* of words.
//!
//! A class names the terms of its words, and has no postings of its own. Nearly always it has all
//! of a term's tokens or none. Where accents change a stem, a term goes with its first token, and
//! its tokens of another stem are *odd*. A common class has the number of its documents, and lists
//! of the odd tokens that it gains and loses, so that ranking needs neither a union nor a scan.

use std::ops::Range;

use smallvec::SmallVec;

use super::common_terms::hash;
use super::postings::{List, ListWriter, Postings, mean_length};
use super::terms::{Term, Terms};
use crate::dense::Rank;
use crate::error::Result;
use crate::packed::{varint, write_offsets};
use crate::segment::Doc;
use crate::segment::file::{Lazy, Offsets, Section, SectionWriter, SegmentFile};
use crate::segment::scratch::{Scratch, Spool};
use crate::text::{Language, STEMMERS};

/// The classes in a bucket, on average.
const BUCKET_CLASSES: usize = 4;

fn bucket_of(stem: &[u8], buckets: usize) -> usize {
    (((hash(stem) >> 32) * buckets as u64) >> 32) as usize
}

/// A class as it is written.
#[derive(Default)]
pub(in crate::segment) struct NewClass<'a> {
    pub(in crate::segment) stem: &'a [u8],
    /// The rising addresses of its terms, each with whether its first token has another stem.
    pub(in crate::segment) terms: Vec<(usize, bool)>,
    /// 0 unless it is counted.
    pub(in crate::segment) documents: u32,
    pub(in crate::segment) odd: Vec<Rank>,
    /// The document of each occurrence of an odd token that it gains, and of each that it loses.
    pub(in crate::segment) occurrences: [Vec<Doc>; 2],
}

pub(in crate::segment) struct StemsWriter<'a> {
    lengths: &'a [[u8; 4]],
    writer: ListWriter,
    directory: Vec<u8>,
    offsets: Spool,
    /// The size of the classes so far.
    len: usize,
    /// The number of buckets of the language at hand, and of those that have started.
    buckets: usize,
    started: usize,
    record: Vec<u8>,
    pending: Vec<u8>,
}

impl<'a> StemsWriter<'a> {
    pub(in crate::segment) fn new(lengths: &'a [[u8; 4]], scratch: &Scratch) -> StemsWriter<'a> {
        let ([directory, record, pending], offsets) = (Default::default(), scratch.spool());
        let writer = ListWriter::new(Some(mean_length(lengths)));
        StemsWriter {
            lengths,
            writer,
            directory,
            offsets,
            len: 0,
            buckets: 0,
            started: 0,
            record,
            pending,
        }
    }

    fn start_buckets(&mut self, count: usize) {
        (self.started..count).for_each(|_| self.offsets.push(self.len as u64));
        self.started = count;
    }

    /// Starts a language with this many `classes`: all that have at least `least` occurrences.
    pub(in crate::segment) fn start(&mut self, language: Language, classes: usize, least: u32) {
        self.start_buckets(self.buckets);
        (self.buckets, self.started) = (classes / BUCKET_CLASSES + 1, 0);
        varint::write_bytes(&mut self.directory, language.name().as_bytes());
        for number in [STEMMERS.into(), least.into(), self.buckets as u64] {
            varint::write(&mut self.directory, number);
        }
    }

    /// Adds a class, after those whose stems have lower hashes.
    pub(in crate::segment) fn add(
        &mut self,
        class: NewClass<'_>,
        out: &mut SectionWriter<'_>,
    ) -> Result<()> {
        self.start_buckets(bucket_of(class.stem, self.buckets) + 1);
        let (record, mut previous) = (&mut self.record, 0);
        record.clear();
        varint::write(record, class.documents.into());
        for (place, &(address, is_foreign)) in class.terms.iter().enumerate() {
            let flags = u64::from(is_foreign) << 1 | u64::from(place + 1 < class.terms.len());
            varint::write(record, ((address - previous) as u64) << 2 | flags);
            previous = address;
        }
        if !class.odd.is_empty() {
            varint::write(record, class.odd.len() as u64);
            class.odd.iter().for_each(|rank| varint::write(record, rank.0.into()));
            for mut docs in class.occurrences {
                docs.sort_unstable();
                self.writer.embed(docs, self.lengths, record);
            }
        }
        let before = self.pending.len();
        varint::write_bytes(&mut self.pending, class.stem);
        varint::write_bytes(&mut self.pending, record);
        self.len += self.pending.len() - before;
        if self.pending.len() >= 1 << 16 {
            out.append(Section::Stems, &std::mem::take(&mut self.pending))?;
        }
        Ok(())
    }

    pub(in crate::segment) fn finish(mut self, out: &mut SectionWriter<'_>) -> Result<()> {
        self.start_buckets(self.buckets + 1);
        out.append(Section::Stems, &self.pending)?;
        out.append_all(Section::StemOffsets, write_offsets(self.offsets.finish()?.numbers()))?;
        out.append(Section::StemLanguages, &self.directory)
    }
}

/// The words that have one stem.
#[derive(Default)]
pub(crate) struct Class<'a> {
    /// The terms of its tokens, which may have others too.
    pub(crate) terms: Vec<Term<'a>>,
    pub(crate) counted: Option<CountedClass<'a>>,
}

/// What is known of a common class.
pub(crate) struct CountedClass<'a> {
    /// Tells the classes of a segment apart.
    pub(crate) address: usize,
    /// Deleted ones too.
    pub(crate) documents: u32,
    /// Its tokens.
    pub(crate) ranks: Vec<Rank>,
    /// The lists of the terms whose first tokens it has.
    lists: Vec<List<'a>>,
    pub(in crate::segment) odd: Vec<Rank>,
    /// The postings of the odd tokens that it gains and loses.
    pub(in crate::segment) gained: List<'a>,
    pub(in crate::segment) lost: List<'a>,
}

impl<'a> CountedClass<'a> {
    /// Whether it has all the tokens of its terms.
    pub(crate) fn is_whole(&self) -> bool {
        self.odd.is_empty()
    }

    pub(crate) fn postings(&self) -> Postings<'a> {
        Postings::sum(self.lists.iter().copied().chain([self.gained]), self.lost)
    }
}

#[derive(Clone, Copy)]
pub(in crate::segment) struct Entry<'a> {
    address: usize,
    pub(in crate::segment) stem: &'a [u8],
    record: &'a [u8],
}

pub(crate) struct StemTable<'a> {
    terms: Terms<'a>,
    classes: Lazy<'a>,
    offsets: Offsets<'a>,
    pub(in crate::segment) buckets: Range<usize>,
    /// It has every class with this many occurrences.
    least: u32,
}

impl<'a> StemTable<'a> {
    /// The table of `language`, if the file has one that today's stemmer made.
    pub(in crate::segment) fn open(
        file: &'a SegmentFile,
        terms: Terms<'a>,
        language: Language,
    ) -> Result<Option<StemTable<'a>>> {
        let (mut directory, mut first) = (file.whole(Section::StemLanguages)?, 0usize);
        while !directory.is_empty() {
            let mut read = || {
                let name = varint::read_bytes(&mut directory)?;
                let [version, least, count] = [(); 3].map(|()| varint::read_u32(&mut directory));
                let end = first.checked_add(count.filter(|&count| count > 0)? as usize)?;
                Some((name, version?, least?, std::mem::replace(&mut first, end)..end))
            };
            let (name, version, least, buckets) =
                read().ok_or_else(|| file.malformed(Section::StemLanguages))?;
            if name == language.name().as_bytes() && version == STEMMERS {
                let (classes, offsets) =
                    (file.lazy(Section::Stems), file.offsets(Section::StemOffsets)?);
                return Ok(Some(StemTable { terms, classes, offsets, buckets, least }));
            }
        }
        Ok(None)
    }

    /// The class of `stem`, unless it is too rare for the table to know.
    pub(crate) fn find(&self, stem: &str) -> Result<Option<Class<'a>>> {
        match self.entry(stem)? {
            Some(entry) => self.class(entry).map(Some),
            None => Ok((self.least <= 1).then(Class::default)),
        }
    }

    /// Whether [`find`](Self::find) answers for `stem`.
    pub(in crate::segment) fn knows(&self, stem: &str) -> Result<bool> {
        Ok(self.least <= 1 || self.entry(stem)?.is_some())
    }

    fn entry(&self, stem: &str) -> Result<Option<Entry<'a>>> {
        let bucket = self.buckets.start + bucket_of(stem.as_bytes(), self.buckets.len());
        Ok(self.entries(bucket)?.into_iter().find(|entry| entry.stem == stem.as_bytes()))
    }

    pub(in crate::segment) fn entries(&self, bucket: usize) -> Result<SmallVec<[Entry<'a>; 8]>> {
        let (range, mut entries) = (self.offsets.range(bucket)?, SmallVec::new());
        let mut bytes = self.classes.get(range.clone())?;
        while !bytes.is_empty() {
            let address = range.end - bytes.len();
            let entry = varint::read_bytes(&mut bytes).zip(varint::read_bytes(&mut bytes));
            let (stem, record) = entry.ok_or_else(|| self.classes.malformed())?;
            entries.push(Entry { address, stem, record });
        }
        Ok(entries)
    }

    pub(in crate::segment) fn class(
        &self,
        Entry { address, record, .. }: Entry<'a>,
    ) -> Result<Class<'a>> {
        let stored = Stored::read(record).ok_or_else(|| self.classes.malformed())?;
        let Stored { documents, terms: places, odd, lists: [gained, lost] } = stored;
        places.iter().for_each(|place| self.terms.prefetch(place.0));
        let mut terms = Vec::with_capacity(places.len());
        let (mut ranks, mut lists) =
            (Vec::with_capacity(4 * places.len()), Vec::with_capacity(places.len()));
        for (address, is_foreign) in places {
            let term = self.terms.at(address)?;
            ranks.extend(term.ranks().filter(|rank| odd.binary_search(rank).is_ok() == is_foreign));
            lists.extend((!is_foreign).then_some(term.list));
            terms.push(term);
        }
        let counted = CountedClass { address, documents, ranks, lists, odd, gained, lost };
        Ok(Class { terms, counted: (documents > 0).then_some(counted) })
    }
}

/// The record of a class.
#[derive(Default)]
struct Stored<'a> {
    documents: u32,
    terms: Vec<(usize, bool)>,
    odd: Vec<Rank>,
    lists: [List<'a>; 2],
}

impl<'a> Stored<'a> {
    fn read(mut bytes: &'a [u8]) -> Option<Stored<'a>> {
        let (documents, terms) = (varint::read_u32(&mut bytes)?, Vec::with_capacity(16));
        let (mut stored, mut address) = (Stored { documents, terms, ..Stored::default() }, 0usize);
        loop {
            let step = varint::read_usize(&mut bytes)?;
            address = address.checked_add(step >> 2)?;
            stored.terms.push((address, step & 2 != 0));
            if step & 1 == 0 {
                break;
            }
        }
        if !bytes.is_empty() {
            let ranks =
                (0..varint::read(&mut bytes)?).map(|_| varint::read_u32(&mut bytes).map(Rank));
            stored.odd = ranks.collect::<Option<_>>()?;
            stored.lists = [List::embedded(&mut bytes)?, List::embedded(&mut bytes)?];
        }
        Some(stored)
    }
}
