//! Holds text until it is known which of its lines have a match.

use std::collections::VecDeque;
use std::io::{self, ErrorKind};
use std::ops::{ControlFlow, Range};

const MAX_HELD: usize = 128 << 20;

/// A line that has a match, or a part of one.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Line<'a> {
    /// Its bytes, without the newline.
    pub text: &'a [u8],
    /// The ranges of `text` that matched, in order and apart. A line that has a match does not
    /// wait for the next, so the start of a phrase that ends there may be missing.
    pub matches: &'a [Range<usize>],
}

pub(super) struct Lines<'a> {
    visit: &'a mut dyn FnMut(Line<'_>) -> ControlFlow<()>,
    pub(super) is_stopped: bool,
    text: Vec<u8>,
    /// The offset of `text`, among the bytes that have been pushed.
    start: u64,
    /// The matches that reach into `text`, in order and apart.
    marks: VecDeque<Range<u64>>,
    matches: Vec<Range<usize>>,
}

impl<'a> Lines<'a> {
    pub(super) fn new(visit: &'a mut dyn FnMut(Line<'_>) -> ControlFlow<()>) -> Lines<'a> {
        let (text, marks, matches) = Default::default();
        Lines { visit, is_stopped: false, text, start: 0, marks, matches }
    }

    pub(super) fn has_match(&self) -> bool {
        !self.marks.is_empty()
    }

    #[inline(always)]
    pub(super) fn push(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.text.len() + bytes.len() > MAX_HELD {
            return Err(self.give_up());
        }
        self.text.extend_from_slice(bytes);
        Ok(())
    }

    #[cold]
    fn give_up(&mut self) -> io::Error {
        self.marks.clear();
        let message = format!("a line of more than {} MiB can only be counted", MAX_HELD >> 20);
        io::Error::new(ErrorKind::Unsupported, message)
    }

    /// Notes a match. It may start on a line that has gone.
    pub(super) fn mark(&mut self, mut range: Range<u64>) {
        // Punctuation after a phrase may have matched by itself before the phrase is complete.
        let mut later = Vec::new();
        while let Some(last) = self.marks.pop_back_if(|last| last.end > range.start) {
            match last.start < range.end {
                true => range = range.start.min(last.start)..range.end.max(last.end),
                false => later.push(last),
            }
        }
        self.marks.extend((range.end > self.start).then_some(range));
        self.marks.extend(later.into_iter().rev());
    }

    /// Gives out the line `text[line]` if it has a match, and says whether it has.
    fn offer(&mut self, line: Range<usize>) -> bool {
        let (start, end) = (self.start + line.start as u64, self.start + line.end as u64);
        if self.marks.front().is_none_or(|first| first.start > end) {
            return false;
        }
        let inside = |offset: u64| (offset.clamp(start, end) - start) as usize;
        let marks = self.marks.iter().take_while(|mark| mark.start <= end);
        self.matches.clear();
        self.matches.extend(
            marks.map(|mark| inside(mark.start)..inside(mark.end)).filter(|part| !part.is_empty()),
        );
        while self.marks.pop_front_if(|first| first.end <= end + 1).is_some() {}
        let line = Line { text: &self.text[line], matches: &self.matches };
        self.is_stopped = self.is_stopped || (self.visit)(line).is_break();
        true
    }

    /// Gives out or drops complete lines, up to the first with no match that reaches `undecided`.
    pub(super) fn release(&mut self, undecided: u64) {
        let mut done = 0;
        while let Some(len) = memchr::memchr(b'\n', &self.text[done..]) {
            if !self.offer(done..done + len) && self.start + (done + len) as u64 >= undecided {
                break;
            }
            done += len + 1;
        }
        self.text.drain(..done);
        self.start += done as u64;
    }

    /// The same for all lines, and for the start of one.
    pub(super) fn release_all(&mut self) {
        self.release(u64::MAX);
        self.offer(0..self.text.len());
        self.start += self.text.len() as u64;
        self.text.clear();
    }
}
