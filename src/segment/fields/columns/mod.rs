//! The columns of stored fields, which filters, sorts and groups read in place of the records.
//!
//! A column has the distinct values under one name, sorted by their [`Place`]. It gives the codes
//! of a document's values, and the documents that hold each code.

mod entry;
mod gather;
mod write;

use std::ops::Range;
use std::sync::OnceLock;

pub(in crate::segment) use entry::Entry;
pub(in crate::segment) use gather::ColumnsWriter;

use crate::error::Result;
use crate::packed::ones;
use crate::segment::file::{Lazy, Offsets, Section, SegmentFile};
use crate::segment::strings::Strings;
use crate::segment::text::documents::Doc;
use crate::simd;
use crate::value::{Class, Kinds, Place, same_field};

/// A value's number in its column, from 1. A document with no value has the code 0.
pub(crate) type ValueCode = u32;

/// The columns of one segment.
#[derive(Clone, Copy)]
pub(crate) struct Columns<'a> {
    pub(in crate::segment) file: &'a SegmentFile,
    pub(in crate::segment) entries: &'a OnceLock<Vec<Entry>>,
    pub(in crate::segment) documents: Doc,
}

impl<'a> Columns<'a> {
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.file.lazy(Section::ColumnNames).unchecked().is_empty()
    }

    #[inline]
    fn entries(&self) -> Result<&'a [Entry]> {
        if let Some(entries) = self.entries.get() {
            return Ok(entries);
        }
        let entries = entry::read_all(self.file.whole(Section::ColumnNames)?);
        let entries = entries.ok_or_else(|| self.file.malformed(Section::ColumnNames))?;
        Ok(self.entries.get_or_init(|| entries))
    }

    /// The name of each, and what its values are.
    pub(crate) fn kinds(&self) -> Result<impl Iterator<Item = (&'a str, &'a Kinds)> + use<'a>> {
        let current = self.entries()?.iter().filter(|entry| entry.is_current());
        Ok(current.map(|entry| (entry.name.as_str(), &entry.kinds)))
    }

    /// The one that has every value under `name`, unless other rules than today's made it.
    pub(crate) fn named(&self, name: &str) -> Result<Option<FieldColumn<'a>>> {
        let is_it = |entry: &Entry| entry.is_current() && same_field(&entry.name, name);
        self.entries()?.iter().position(is_it).map(|number| self.get(number)).transpose()
    }

    #[inline]
    pub(in crate::segment) fn get(&self, number: usize) -> Result<FieldColumn<'a>> {
        let (section, entries) = (self.file.lazy(Section::Columns), self.entries()?);
        let entry = entries.get(number).ok_or_else(|| section.malformed())?;
        let [values, buckets, lists, codes, ..] = entry.parts.clone();
        let numbers = |range| Offsets::lazy(section.part(range)?);
        Ok(FieldColumn {
            section,
            entry,
            documents: self.documents,
            values: Strings::new(section.part(values)?, numbers(buckets)?),
            lists: (!lists.is_empty()).then(|| numbers(lists)).transpose()?,
            codes: numbers(codes)?,
        })
    }
}

/// The codes of some documents. Each has one at least.
#[derive(Default)]
pub(crate) struct Codes {
    pub(crate) codes: Vec<ValueCode>,
    /// The index of each code's document. It is empty if each document has exactly one.
    pub(crate) owners: Vec<u32>,
}

impl Codes {
    pub(crate) fn clear(&mut self) {
        self.codes.clear();
        self.owners.clear();
    }

    /// Calls `visit` with each code, after the index of its document.
    #[inline(always)]
    pub(crate) fn for_each(&self, mut visit: impl FnMut(usize, ValueCode)) {
        match self.owners.is_empty() {
            true => self.codes.iter().enumerate().for_each(|(at, &code)| visit(at, code)),
            false => (self.owners.iter().zip(&self.codes))
                .for_each(|(&owner, &code)| visit(owner as usize, code)),
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct FieldColumn<'a> {
    section: Lazy<'a>,
    entry: &'a Entry,
    documents: Doc,
    values: Strings<'a>,
    /// Where each document's codes start, if one can have several.
    lists: Option<Offsets<'a>>,
    codes: Offsets<'a>,
}

impl<'a> FieldColumn<'a> {
    pub(crate) fn kinds(&self) -> &'a Kinds {
        &self.entry.kinds
    }

    /// One more than the greatest code.
    #[inline]
    pub(crate) fn end(&self) -> ValueCode {
        self.stretch(Class::Text).end
    }

    /// The codes of the values of one class.
    #[inline]
    pub(crate) fn stretch(&self, class: Class) -> Range<ValueCode> {
        let counts = self.entry.kinds.counts;
        let start = 1 + counts[..class as usize].iter().sum::<u32>();
        start..start + counts[class as usize]
    }

    pub(crate) fn has_lists(&self) -> bool {
        self.lists.is_some()
    }

    /// Appends the bytes of a value.
    #[inline]
    pub(in crate::segment) fn append(&self, code: ValueCode, out: &mut Vec<u8>) -> Result<()> {
        match (1..self.end()).contains(&code) {
            true => self.values.append(code as usize - 1, out),
            false => Err(self.section.malformed()),
        }
    }

    /// A value, in place of what `buffer` holds.
    pub(crate) fn value<'b>(&self, code: ValueCode, buffer: &'b mut Vec<u8>) -> Result<&'b str> {
        buffer.clear();
        self.append(code, buffer)?;
        str::from_utf8(buffer).map_err(|_| self.section.malformed())
    }

    /// The first of `codes` whose value fails `test`, if all that pass come first.
    pub(crate) fn search(
        &self,
        mut codes: Range<ValueCode>,
        test: impl Fn(&str) -> bool,
    ) -> Result<ValueCode> {
        let mut buffer = Vec::with_capacity(64);
        while !codes.is_empty() {
            let middle = codes.start + codes.len() as ValueCode / 2;
            let passes = test(self.value(middle, &mut buffer)?);
            codes = if passes { middle + 1..codes.end } else { codes.start..middle };
        }
        Ok(codes.start)
    }

    /// The same, and quicker where few pass.
    pub(crate) fn gallop(
        &self,
        mut codes: Range<ValueCode>,
        test: impl Fn(&str) -> bool,
    ) -> Result<ValueCode> {
        let (mut buffer, mut step) = (Vec::with_capacity(64), 1);
        while step <= codes.len()
            && test(self.value(codes.start + step as ValueCode - 1, &mut buffer)?)
        {
            codes.start += step as ValueCode;
            step *= 2;
        }
        self.search(codes.start..codes.start + codes.len().min(step - 1) as ValueCode, test)
    }

    /// The codes of the values that may be equal to that of `code`, as `7` and `7.0` are.
    pub(crate) fn equals(&self, code: ValueCode) -> Result<Range<ValueCode>> {
        let place = Place::of(self.value(code, &mut Vec::new())?);
        if place.class > Class::Date {
            return Ok(code..code + 1);
        }
        let start =
            self.search(self.stretch(place.class).start..code, |it| Place::of(it) < place)?;
        Ok(start..self.gallop(code + 1..self.end(), |it| Place::of(it) == place)?)
    }

    /// The codes of one document, in the order of its record. They are distinct.
    #[inline]
    pub(crate) fn codes_of(&self, doc: Doc) -> Result<impl Iterator<Item = ValueCode> + use<'a>> {
        let own = doc as usize..doc as usize + 1;
        let range = self.lists.map_or(Ok(own), |lists| lists.range(doc as usize))?;
        let codes = self.codes.over(Some(range.clone()).filter(|it| !it.is_empty()).into_iter())?;
        let last = self.end() - 1;
        Ok(range.map(move |at| (codes.get(at) as ValueCode).min(last)).filter(|&code| code > 0))
    }

    /// Gives `out` the codes of the sorted `docs`.
    pub(crate) fn codes(&self, docs: &[Doc], out: &mut Codes) -> Result<()> {
        out.clear();
        let (Some(&first), Some(&last)) = (docs.first(), docs.last()) else { return Ok(()) };
        let (most, each) = (self.end() - 1, docs.iter().map(|&doc| doc as usize));
        let Some(lists) = self.lists else {
            let codes = self.codes.over(each.clone().map(|at| at..at + 1))?;
            out.codes.resize(docs.len().next_multiple_of(8), 0);
            simd::dispatch(
                #[inline(always)]
                || {
                    if first.is_multiple_of(8) && (last - first) as usize + 1 == docs.len() {
                        codes.unpack(first as usize, out.codes.as_chunks_mut().0);
                    } else {
                        let codes = each.map(|at| codes.get(at) as ValueCode);
                        out.codes.iter_mut().zip(codes).for_each(|(out, code)| *out = code);
                    }
                    out.codes.iter_mut().for_each(|code| *code = most.min(*code));
                },
            );
            out.codes.truncate(docs.len());
            return Ok(());
        };
        let lists = lists.over(each.clone().map(|at| at..at + 2))?;
        simd::dispatch(
            #[inline(always)]
            || {
                let mut ranges = Vec::from_iter(each.map(|at| lists.range(at)).zip(0..));
                // A document with no value comes last, so that the others' ranges can be checked.
                let bare =
                    Vec::from_iter(ranges.extract_if(.., |it| it.0.is_empty()).map(|it| it.1));
                let codes = self.codes.over(ranges.iter().map(|it| it.0.clone()))?;
                for (range, owner) in ranges {
                    for at in range {
                        out.codes.push(most.min(codes.get(at) as ValueCode));
                        out.owners.push(owner);
                    }
                }
                out.owners.extend(bare);
                out.codes.resize(out.owners.len(), 0);
                Ok(())
            },
        )
    }

    fn part(&self, index: usize) -> Result<Offsets<'a>> {
        Offsets::lazy(self.section.part(self.entry.parts[index].clone())?)
    }

    /// Where the holders of some codes are, among those of all.
    pub(crate) fn places(&self, codes: Range<ValueCode>) -> Result<Range<usize>> {
        let starts = self.part(entry::STARTS)?;
        Ok(starts.get(codes.start as usize - 1)?..starts.get(codes.end as usize - 1)?)
    }

    /// The code of the holder at a place.
    pub(crate) fn code_at(&self, place: usize) -> Result<ValueCode> {
        let (starts, mut codes) = (self.part(entry::STARTS)?, 1..self.end() - 1);
        while !codes.is_empty() {
            let middle = codes.start + codes.len() as ValueCode / 2;
            let is_before = starts.get(middle as usize)? <= place;
            codes = if is_before { middle + 1..codes.end } else { codes.start..middle };
        }
        Ok(codes.start)
    }

    /// The documents that have any of these codes, sorted. Some may be deleted.
    pub(crate) fn holders(&self, codes: &[Range<ValueCode>]) -> Result<Vec<Doc>> {
        let (part, mut docs) = (self.part(entry::HOLDERS)?, Vec::new());
        for codes in codes {
            let places = self.places(codes.clone())?;
            let holders =
                part.over(Some(places.clone()).filter(|it| !it.is_empty()).into_iter())?;
            docs.extend(places.map(|place| (holders.get(place) as Doc).min(self.documents - 1)));
        }
        if docs.len() < self.documents as usize / 1024 || docs.is_sorted() {
            docs.sort_unstable();
            docs.dedup();
            return Ok(docs);
        }
        let mut bits = vec![0u64; (self.documents as usize).div_ceil(64)];
        simd::for_each_loaded(&docs, |doc| bits[doc as usize / 64] |= 1 << (doc % 64));
        docs.clear();
        for (&word, first) in bits.iter().zip((0..).step_by(64)) {
            docs.extend(ones(word).map(|bit| first + bit));
        }
        Ok(docs)
    }
}
