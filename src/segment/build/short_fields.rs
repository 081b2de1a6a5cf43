//! Finds out which fields are short while the text is coded, and sorts their words by term.

use std::cmp::Reverse;

use rayon::prelude::*;

use super::batch::FieldNames;
use super::encode::Encoded;
use super::term_list::{PART_BITS, TermList};
use super::{Build, Layout};
use crate::error::Result;
use crate::segment::file::SectionWriter;
use crate::segment::index::field_lists::FieldListsWriter;
use crate::segment::scratch::Spool;
use crate::segment::{Doc, FieldId};

/// The short fields together have at most one word in this many.
const SHARE: u64 = 8;
/// They may have this many more for a while, as when the first documents are only titles.
const SLACK: u64 = 1 << 20;
/// Only so many of the first searched fields can be short.
const MAX_FIELDS: usize = 16;
/// A smaller segment is scanned in no time.
const MIN_WORDS: u64 = 256;

struct ShortField {
    id: FieldId,
    /// For each word, its term above its document, in eight bytes.
    words: Spool,
}

pub(super) struct ShortFields {
    fields: Vec<ShortField>,
    /// The words of the whole segment, and those so far.
    all: u64,
    seen: u64,
}

impl ShortFields {
    /// `words` is 0 for a draft.
    pub(super) fn new(names: &FieldNames, words: u64, build: &Build<'_>) -> ShortFields {
        let searched = (0..).zip(&names.names).filter(|field| field.1.searched).take(MAX_FIELDS);
        let mut fields =
            Vec::from_iter(searched.map(|(id, _)| ShortField { id, words: build.scratch.spool() }));
        if fields.len() < 2 || words < MIN_WORDS || matches!(build.layout, Layout::Shared(_)) {
            fields.clear();
        }
        ShortFields { fields, all: words, seen: 0 }
    }

    /// Adds the next documents, whose terms have been [addressed](TermList::address).
    pub(super) fn add(&mut self, encoded: &Encoded) {
        for (doc, id, words) in &encoded.extents {
            if self.fields.is_empty() {
                return;
            }
            self.seen += words.len() as u64;
            let Some(own) = self.fields.iter().position(|field| field.id == *id) else { continue };
            let len = |(index, field): (usize, &ShortField)| {
                (field.words.len() / 8 + if index == own { words.len() } else { 0 }) as u64
            };
            // The longest gives way. The words that are added now are no more than it has.
            let lens = self.fields.iter().enumerate().map(len);
            if lens.clone().sum::<u64>() > (self.seen / SHARE + SLACK).min(self.all / SHARE) {
                let longest =
                    lens.enumerate().min_by_key(|it| Reverse(it.1)).map_or(own, |it| it.0);
                self.fields.remove(longest);
            }
            for field in self.fields.iter_mut().filter(|field| field.id == *id) {
                for &term in &encoded.words.terms[words.clone()] {
                    let word = u64::from(term) << 32 | u64::from(*doc);
                    field.words.append(|out| out.extend_from_slice(&word.to_le_bytes()));
                }
            }
        }
    }

    /// Writes their lists. `address` gives that of a term, from its part and its number there.
    pub(super) fn write(
        self,
        terms: &TermList,
        address: impl Fn(u32) -> usize,
        lengths: &[[u8; 4]],
        build: &Build<'_>,
        out: &mut SectionWriter<'_>,
    ) -> Result<()> {
        if self.fields.is_empty() {
            return Ok(());
        }
        let mut writer = FieldListsWriter::new(lengths, &build.scratch);
        for ShortField { id, words } in self.fields {
            let (words, mut sizes) = (words.finish()?, vec![0; terms.parts.len()]);
            let words = words.as_chunks().0.iter().map(|&word| u64::from_le_bytes(word));
            let part_of = |word: u64| (word >> (32 + PART_BITS)) as usize;
            words.clone().for_each(|word| sizes[part_of(word)] += 1);
            // Each pass takes as many parts as fit in memory.
            let mut first = 0;
            while first < sizes.len() {
                let totals = sizes[first..].iter().scan(0, |total, size| {
                    *total += size;
                    Some(*total)
                });
                let parts =
                    first..first + totals.take_while(|&it| it <= build.memory / 32).count().max(1);
                let mut own =
                    words.clone().filter(|&word| parts.contains(&part_of(word))).peekable();
                if parts.len() == 1 && terms.parts[first].terms == 1 {
                    if let Some(&word) = own.peek() {
                        writer.add(
                            address((word >> 32) as u32),
                            own.map(|word| word as Doc),
                            out,
                        )?;
                    }
                } else {
                    let mut sorted = Vec::with_capacity(sizes[parts.clone()].iter().sum());
                    sorted.extend(own);
                    sorted.par_sort_unstable();
                    for term in sorted.chunk_by(|a, b| a >> 32 == b >> 32) {
                        let docs = term.iter().map(|&word| word as Doc);
                        writer.add(address((term[0] >> 32) as u32), docs, out)?;
                    }
                }
                (build.report)(0)?;
                first = parts.end;
            }
            writer.end_field(id, out)?;
        }
        writer.finish(out)
    }
}
