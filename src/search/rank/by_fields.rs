//! The collector of the first k documents in the order of some fields.

use std::cmp::Reverse;
use std::rc::Rc;

use super::collector::{Address, Collector};
use super::model::Score;
use crate::error::{Error, Result};
use crate::query::Query;
use crate::search::fields::{Key, Memo, Suffixes};
use crate::segment::{Doc, LiveSegment, Segment};
use crate::value::{Dates, Part, sort_key};

/// The keys that `typed` names. Unless it `settles` which numbers are dates, that has been done for it.
pub(crate) fn sort_keys<'a>(
    segments: &[LiveSegment],
    query: &Query,
    typed: &'a str,
    settles: bool,
) -> Result<Vec<Key<'a>>> {
    let mut keys = Key::list(segments, typed, Suffixes::Sort)?;
    for key in keys.iter_mut().filter(|_| settles) {
        if let (true, Some(warnings)) = (key.settle(segments)?, &query.context.warnings) {
            warnings.add(format!(
                "{0} has both numbers and dates, and numbers sort below dates. To read a number \
                 as a date where it can be one, sort by {0}:date",
                key.field
            ));
        }
    }
    Ok(keys)
}

/// Makes for the documents of one segment the bytes that they are sorted by.
pub(crate) struct SortKeys<'a> {
    keys: Vec<(Key<'a>, Memo<'a, Rc<[u8]>>)>,
    dates: Dates,
}

impl<'a> SortKeys<'a> {
    pub(crate) fn new(
        segment: &'a Segment,
        keys: &[Key<'a>],
        dates: Dates,
    ) -> Result<SortKeys<'a>> {
        let memo = |key: &Key<'a>| Ok((*key, Memo::new(segment, key.field)?));
        Ok(SortKeys { keys: keys.iter().map(memo).collect::<Result<_>>()?, dates })
    }

    /// Gives `out` those of a document.
    pub(crate) fn read(&mut self, doc: Doc, out: &mut Vec<u8>) -> Result<()> {
        out.clear();
        for (key, memo) in &mut self.keys {
            out.extend_from_slice(&memo.get(doc, |values| first_of(values, key, self.dates))?);
        }
        Ok(())
    }
}

/// The bytes of the value that comes first. Having none comes last in either direction.
fn first_of(values: &[String], key: &Key<'_>, dates: Dates) -> Result<Rc<[u8]>> {
    const NONE: u8 = 0xFF;
    let mut first = vec![NONE];
    for value in values {
        let bytes = match key.part {
            None => Some(sort_key(value, dates, key.as_dates)?),
            Some(part) => {
                let name = part.of(value, dates, |name| name)?;
                name.map(|name| sort_key(&name, dates, matches!(part, Part::Period(_))))
                    .transpose()?
            }
        };
        let Some(mut bytes) = bytes else { continue };
        if key.descends {
            bytes.iter_mut().for_each(|byte| *byte = !*byte);
            // The byte of the class stays below that of no value.
            bytes[0] -= 1;
        }
        first = first.min(bytes);
    }
    Ok(first.into())
}

type Entry = (Box<[u8]>, Reverse<Score>, Address);

pub(crate) struct ByFields<'a> {
    k: usize,
    /// One for each segment.
    keys: Vec<SortKeys<'a>>,
    entries: Vec<Entry>,
    /// The k-th entry when it last selected.
    worst: Option<Entry>,
    buffer: Vec<u8>,
    /// The first value that could not be read.
    failure: Option<Error>,
}

impl<'a> ByFields<'a> {
    /// `k` is at least 1.
    pub(crate) fn new(
        k: usize,
        segments: &'a [LiveSegment],
        keys: &[Key<'a>],
        dates: Dates,
    ) -> Result<ByFields<'a>> {
        let keys = segments.iter().map(|live| SortKeys::new(&live.segment, keys, dates));
        let (entries, worst, buffer, failure) = Default::default();
        Ok(ByFields { k, keys: keys.collect::<Result<_>>()?, entries, worst, buffer, failure })
    }

    pub(crate) fn into_ranking(mut self) -> Result<Vec<(Score, Address)>> {
        self.failure.take().map_or(Ok(()), Err)?;
        self.settle();
        self.entries.sort_unstable();
        Ok(self.entries.into_iter().map(|(_, score, address)| (score.0, address)).collect())
    }
}

impl Collector for ByFields<'_> {
    fn capacity(&self) -> usize {
        self.k
    }

    fn threshold(&self) -> Score {
        0
    }

    fn offer(&mut self, score: Score, address: Address) -> bool {
        if self.failure.is_none() {
            self.failure = self.keys[address.0].read(address.1, &mut self.buffer).err();
        }
        let own = (self.buffer.as_slice(), Reverse(score), address);
        if self.failure.is_some()
            || self.worst.as_ref().is_some_and(|it| own >= (&it.0, it.1, it.2))
        {
            return false;
        }
        self.entries.push((own.0.into(), own.1, address));
        if self.entries.len() / 2 >= self.k {
            self.settle();
        }
        true
    }

    fn settle(&mut self) {
        if self.entries.len() > self.k {
            self.worst = Some(self.entries.select_nth_unstable(self.k - 1).1.clone());
            self.entries.truncate(self.k);
        }
    }

    fn kept(&self) -> impl ExactSizeIterator<Item = Address> {
        self.entries.iter().map(|entry| entry.2)
    }
}
