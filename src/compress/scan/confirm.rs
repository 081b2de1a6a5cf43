//! Decides what matches in the tokens that it is shown. Its state outlasts blocks, frames and
//! changes of code, so a match may cross any of them.

use std::io;

use super::automaton::{Automaton, Limb, slots_of};
use super::lines::Lines;
use super::patterns::Patterns;
use crate::compress::damaged;
use crate::compress::table::Shape;
use crate::text::{self, Entities};

#[derive(Clone, Copy, Default)]
struct RecentWord {
    start: u64,
    starts_match: bool,
}

/// The separator since the last word, with one space for each run of white space.
#[derive(Default)]
struct Gap {
    text: String,
    /// For each byte of `text`, the offset of its character.
    starts: Vec<u64>,
    /// Whether `text` has lost its start.
    is_cut: bool,
}

impl Gap {
    fn clear(&mut self) {
        self.text.clear();
        self.starts.clear();
        self.is_cut = false;
    }

    /// Returns whether it has grown. At least the last `kept` bytes stay.
    fn push(&mut self, c: char, start: u64, kept: usize) -> bool {
        if c.is_whitespace() && self.text.ends_with(' ') {
            return false;
        }
        if self.text.len() > 2 * kept + 16 {
            let lost = self.text.floor_char_boundary(self.text.len() - kept);
            self.text.drain(..lost);
            self.starts.drain(..lost);
            self.is_cut = true;
        }
        self.text.push(if c.is_whitespace() { ' ' } else { c });
        self.starts.resize(self.text.len(), start);
        true
    }

    fn is(&self, typed: &str) -> bool {
        !self.is_cut && self.text == typed
    }

    fn may_become(&self, typed: &str) -> bool {
        !self.is_cut && self.text.len() < typed.len() && typed.starts_with(&self.text)
    }
}

pub(super) struct Confirmer<'a> {
    pub(super) patterns: &'a Patterns,
    pub(super) occurrences: u64,
    within_lines: bool,
    automaton: Automaton,
    lines: Option<Lines<'a>>,
    /// A ring of the latest words, and the number of the last.
    recent: Vec<RecentWord>,
    words: usize,
    /// The bytes that have been shown; where the last word ends; where the block must end.
    offset: u64,
    word_end: u64,
    block_end: u64,
    /// Whether a word that comes next has a space before it.
    is_spaced: bool,
    gap: Gap,
}

impl<'a> Confirmer<'a> {
    pub(super) fn new(
        patterns: &'a Patterns,
        within_lines: bool,
        lines: Option<Lines<'a>>,
    ) -> Confirmer<'a> {
        Confirmer {
            patterns,
            occurrences: 0,
            within_lines,
            automaton: Automaton::new(patterns),
            lines,
            recent: vec![RecentWord::default(); (patterns.reach + 1).next_power_of_two()],
            words: 0,
            offset: 0,
            word_end: 0,
            block_end: 0,
            is_spaced: false,
            gap: Gap::default(),
        }
    }

    pub(super) fn wants_lines(&self) -> bool {
        self.lines.is_some()
    }

    pub(super) fn wants_bytes(&self) -> bool {
        self.wants_lines() || self.patterns.longest_gap > 0
    }

    /// Whether it must see the next tokens, for a match or a matching line that is under way.
    pub(super) fn is_busy(&self) -> bool {
        !self.automaton.live().is_empty()
            || self.patterns.longest_gap > 0
            || self.lines.as_ref().is_some_and(Lines::has_match)
    }

    pub(super) fn is_stopped(&self) -> bool {
        self.lines.as_ref().is_some_and(|lines| lines.is_stopped)
    }

    /// No space is implied between blocks.
    pub(super) fn start_block(&mut self, text_len: usize) {
        (self.is_spaced, self.block_end) = (false, self.offset + text_len as u64);
    }

    /// Some tokens are left out here.
    #[inline]
    pub(super) fn skip(&mut self) {
        self.automaton.clear();
        self.gap.clear();
        self.is_spaced = false;
        self.lines.iter_mut().for_each(Lines::release_all);
    }

    pub(super) fn finish(mut self) {
        self.skip();
    }

    #[inline(always)]
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.offset += bytes.len() as u64;
        if self.offset > self.block_end {
            return Err(damaged("its text has the wrong length"));
        }
        self.lines.as_mut().map_or(Ok(()), |lines| lines.push(bytes))
    }

    /// Reads a token. `bytes` may be left empty unless it [wants them](Self::wants_bytes).
    #[inline]
    pub(super) fn read(&mut self, shape: Shape, mask: &[Limb], bytes: &[u8]) -> io::Result<()> {
        let is_after_word = std::mem::replace(&mut self.is_spaced, shape == Shape::Word);
        let has_space = is_after_word && self.is_spaced;
        if has_space {
            self.append(b" ")?;
        }
        let start = self.offset;
        self.append(bytes)?;
        if shape.is_word() {
            self.read_word(mask, start, has_space);
            return Ok(());
        }
        if self.patterns.longest_gap > 0 {
            self.read_punctuation(bytes, start);
        } else if self.within_lines && shape == Shape::LineEnd {
            self.automaton.clear();
        }
        if shape == Shape::LineEnd && self.wants_lines() {
            let undecided = self.undecided();
            self.lines.iter_mut().for_each(|lines| lines.release(undecided));
        }
        Ok(())
    }

    fn recent(&self, back: usize) -> usize {
        self.words.wrapping_sub(back) & (self.recent.len() - 1)
    }

    #[inline(always)]
    fn read_word(&mut self, mask: &[Limb], start: u64, has_space: bool) {
        (self.words, self.word_end) = (self.words.wrapping_add(1), self.offset);
        let last = self.recent(0);
        self.recent[last] = RecentWord { start, starts_match: false };
        let (slots, gap) = (&self.patterns.slots, &self.gap);
        let admits = |slot: usize| match (&slots[slot].before, slots[slot].depth) {
            (None, _) => true,
            (Some(typed), _) if has_space => typed == " ",
            (Some(typed), 0) => gap.text.ends_with(typed),
            (Some(typed), _) => gap.is(typed),
        };
        let may_end = self.automaton.step(mask, admits);
        self.gap.clear();
        if may_end {
            self.report_phrases();
        }
    }

    /// Notes the phrases that have all their words, and that end with the gap as it is now.
    fn report_phrases(&mut self) {
        for slot in slots_of(self.automaton.live()).map(|slot| &self.patterns.slots[slot]) {
            if slot.after.as_ref().is_some_and(|typed| self.gap.is(typed)) {
                let first = self.recent(slot.depth);
                let first = &mut self.recent[first];
                self.occurrences += u64::from(!std::mem::replace(&mut first.starts_match, true));
                self.lines.iter_mut().for_each(|lines| lines.mark(first.start..self.word_end));
            }
        }
    }

    /// A separator may come in parts, so it is read a character at a time.
    fn read_punctuation(&mut self, bytes: &[u8], mut end: u64) {
        let patterns = self.patterns;
        for (c, len) in text::chars(bytes, Entities::Keep) {
            end += len as u64;
            if c == '\n' && self.within_lines {
                self.automaton.clear();
                self.gap.clear();
            } else if self.gap.push(c, end - len as u64, patterns.longest_gap) {
                self.report_phrases();
                for typed in patterns.wordless.iter().filter(|t| self.gap.text.ends_with(*t)) {
                    let start = self.gap.starts[self.gap.text.len() - typed.len()];
                    self.occurrences += 1;
                    self.lines.iter_mut().for_each(|lines| lines.mark(start..end));
                }
            }
        }
    }

    /// The offset of the earliest text that may yet turn out to be part of a match.
    fn undecided(&self) -> u64 {
        let (patterns, gap) = (self.patterns, &self.gap);
        let phrases = slots_of(self.automaton.live())
            .map(|slot| &patterns.slots[slot])
            .filter(|slot| slot.after.as_ref().is_none_or(|typed| gap.may_become(typed)))
            .map(|slot| self.recent[self.recent(slot.depth)].start);
        let is_begun = |tail: &str| {
            patterns
                .wordless
                .iter()
                .any(|typed| typed.len() > tail.len() && typed.starts_with(tail))
        };
        let punctuation = gap.text.char_indices().find(|&(at, _)| is_begun(&gap.text[at..]));
        phrases.chain(punctuation.map(|(at, _)| gap.starts[at])).fold(self.offset, u64::min)
    }
}
