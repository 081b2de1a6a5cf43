//! The words of a batch of texts, as one row of numbers.

use std::ops::Range;

use foldhash::HashMap;

use crate::error::{Error, Result};
use crate::query::{Phrase, Query};
use crate::search::clause::WordSet;
use crate::segment::Segment;
use crate::text::{Entities, Kind, Rules};

/// The most bytes in one text.
const MAX_TEXT_BYTES: usize = 64 << 20;

/// Follows each text. It is no spelling's number, so no passage runs on over it.
const END: u32 = u32::MAX;

pub(super) struct Words<'t> {
    /// The number of each word's spelling.
    pub(super) numbers: Vec<u32>,
    /// Where each word lies in its text.
    bytes: Vec<Range<u32>>,
    /// The place in the row of each text's `END`.
    ends: Vec<usize>,
    spellings: Vec<&'t str>,
}

impl<'t> Words<'t> {
    pub(super) fn new(texts: &[&'t str], rules: Rules) -> Result<Words<'t>> {
        let (mut numbers, mut bytes, mut ends) = (Vec::new(), Vec::new(), Vec::new());
        let (mut spellings, mut known) = (Vec::new(), HashMap::default());
        for &text in texts {
            if text.len() > MAX_TEXT_BYTES {
                let message = format!("a text can have {} MiB: split it up", MAX_TEXT_BYTES >> 20);
                return Err(Error::Invalid(message));
            }
            let mut add = |kind: Kind, range: Range<usize>| {
                if kind.is_word() {
                    bytes.push(range.start as u32..range.end as u32);
                    numbers.push(*known.entry(&text[range]).or_insert_with_key(|&spelling| {
                        spellings.push(spelling);
                        spellings.len() as u32 - 1
                    }));
                }
            };
            rules.tokenize(text.as_bytes(), 0..text.len(), Entities::Keep, &mut add);
            ends.push(numbers.len());
            numbers.push(END);
            bytes.push(0..0);
        }
        Ok(Words { numbers, bytes, ends, spellings })
    }

    /// The tokens of one segment that each spelling matches.
    pub(super) fn resolve<'a>(
        &self,
        segment: &'a Segment,
        query: &Query,
    ) -> Result<Vec<WordSet<'a>>> {
        let parts = query.context.share(&Vec::from_iter(self.spellings.chunks(1024)), |part| {
            let mut sets = Vec::with_capacity(part.len());
            // The dictionary is quickest on a few words at once.
            for few in part.chunks(8) {
                let (phrase, mode) = (Phrase::of(few), query.matching.mode);
                sets.append(&mut WordSet::of_phrase(segment, &query.context, &phrase, mode)?);
            }
            Ok(sets)
        })?;
        let mut sets = Vec::with_capacity(self.spellings.len());
        parts.into_iter().for_each(|mut part| sets.append(&mut part));
        Ok(sets)
    }

    /// The number of words in each text.
    pub(super) fn lengths(&self) -> impl Iterator<Item = usize> {
        let starts = [0].into_iter().chain(self.ends.iter().map(|end| end + 1));
        self.ends.iter().zip(starts).map(|(end, start)| end - start)
    }

    /// The text that some words of the row are in, and their bytes there.
    pub(super) fn place(&self, words: &Range<usize>) -> (usize, Range<usize>) {
        let bytes = self.bytes[words.start].start as usize..self.bytes[words.end - 1].end as usize;
        (self.ends.partition_point(|&end| end < words.start), bytes)
    }
}
