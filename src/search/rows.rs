//! Results that are too many to hold, and the records that they are sorted as.

use std::fmt;
use std::iter::FusedIterator;

use crate::error::Result;
use crate::packed::varint;
use crate::segment::Sorted;

/// Results in their order. The counting and sorting are done, within the query's
/// [`memory`](crate::Query::memory), and each is read as it is asked for. It ends after an error.
pub struct Rows<'a, T>(Box<dyn FnMut(usize) -> Result<Option<T>> + Send + 'a>);

impl<'a, T> Rows<'a, T> {
    pub(super) fn new(mut next: impl FnMut() -> Result<Option<T>> + Send + 'a) -> Rows<'a, T> {
        Rows::skipping(move |skipped| {
            // An error among those that are passed over must not look like the end.
            for _ in 0..skipped {
                if next()?.is_none() {
                    return Ok(None);
                }
            }
            next()
        })
    }

    /// `nth` passes over so many rows, and gives the next.
    pub(super) fn skipping(nth: impl FnMut(usize) -> Result<Option<T>> + Send + 'a) -> Rows<'a, T> {
        Rows(Box::new(nth))
    }

    /// What `read` makes of each record.
    pub(super) fn of(
        mut sorted: Sorted,
        mut read: impl FnMut(Record<'_>) -> Result<T> + Send + 'a,
    ) -> Rows<'a, T> {
        Rows::new(move || sorted.take().map(|bytes| read(Record(bytes))).transpose())
    }
}

impl<T> Iterator for Rows<'_, T> {
    type Item = Result<T>;

    fn next(&mut self) -> Option<Result<T>> {
        self.nth(0)
    }

    fn nth(&mut self, skipped: usize) -> Option<Result<T>> {
        let next = self.0(skipped).transpose();
        if !matches!(next, Some(Ok(_))) {
            self.0 = Box::new(|_| Ok(None));
        }
        next
    }
}

impl<T> FusedIterator for Rows<'_, T> {}

impl<T> fmt::Debug for Rows<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Rows").finish_non_exhaustive()
    }
}

/// Appends a number, so that records sort by it.
#[inline]
pub(super) fn put_key(out: &mut Vec<u8>, number: u64) {
    out.extend_from_slice(&number.to_be_bytes());
}

/// Turns the UTF-8 from `start` on into a text that records sort by. Its bytes are raised by one,
/// which frees zero to end it.
#[inline]
pub(super) fn end_text(out: &mut Vec<u8>, start: usize) {
    out[start..].iter_mut().for_each(|byte| *byte = byte.wrapping_add(1));
    out.push(0);
}

/// A number that falls as `score` rises.
pub(super) fn falling(score: f64) -> u64 {
    let bits = (score + 0.0).to_bits();
    if bits >> 63 == 1 { bits } else { !bits & u64::MAX >> 1 }
}

/// Reads the parts of a record in turn. This process wrote it, so a part that is missing is zero.
#[derive(Clone, Copy)]
pub(super) struct Record<'r>(pub &'r [u8]);

impl<'r> Record<'r> {
    /// What [`put_key`] wrote.
    #[inline]
    pub fn key(&mut self) -> u64 {
        let (first, rest) = self.0.split_first_chunk().unwrap_or((&[0; 8], &[]));
        self.0 = rest;
        u64::from_be_bytes(*first)
    }

    /// What [`end_text`] left, with its end.
    #[inline]
    pub fn text_key(&mut self) -> &'r [u8] {
        let len = memchr::memchr(0, self.0).map_or(self.0.len(), |at| at + 1);
        self.0.split_off(..len).unwrap_or_default()
    }

    #[inline]
    pub fn number(&mut self) -> u64 {
        varint::read(&mut self.0).unwrap_or(0)
    }

    #[inline]
    pub fn bytes(&mut self) -> &'r [u8] {
        varint::read_bytes(&mut self.0).unwrap_or_default()
    }

    pub fn string(&mut self) -> String {
        String::from_utf8_lossy(self.bytes()).into_owned()
    }
}
