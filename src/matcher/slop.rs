//! Phrases with slop: slot `i` takes a word at position `p(i)`, all positions differ, and the
//! values `p(i) - i` lie within the slop of one another.

use super::{Span, TokenSet};
use crate::segment::{Coded, Token};

/// The most slots in a phrase with slop: a word keeps one bit for each.
pub(crate) const MAX_SLOTS: usize = 64;

/// Finds such matches around the places of one slot's words.
pub(crate) struct Slop<'a> {
    slots: Vec<&'a TokenSet>,
    slop: usize,
    /// A run of words, each with the slots that it can fill.
    words: Vec<(Token, u64)>,
    /// The slot that has taken each word after the start of a match.
    takers: Vec<Option<usize>>,
    tried: Vec<bool>,
}

impl<'a> Slop<'a> {
    pub(crate) fn new(slots: Vec<&'a TokenSet>, slop: u32) -> Slop<'a> {
        Slop {
            slots,
            slop: slop as usize,
            words: Vec::new(),
            takers: Vec::new(),
            tried: Vec::new(),
        }
    }

    /// The farthest that two words of one match can be apart.
    fn reach(&self) -> usize {
        self.slots.len() - 1 + self.slop
    }

    /// Appends to `out` a match for each word at which one starts. `anchors` has every word of
    /// the document that fills one chosen slot, in order. Stops early if `go_on` says so.
    pub(crate) fn find(
        &mut self,
        coded: &Coded<'_>,
        mut anchors: &[Span],
        out: &mut Vec<Span>,
        go_on: &impl Fn(usize) -> bool,
    ) {
        while !anchors.is_empty() {
            self.read_run(coded, &mut anchors);
            for start in 0..self.words.len() {
                if self.words[start].1 == 0 {
                    continue;
                }
                if !go_on(out.len()) {
                    return;
                }
                if let Some(last) = self.match_from(start) {
                    out.push(Span::new(self.words[start].0.start, self.words[last].0.end));
                }
            }
        }
    }

    /// Reads the words within reach of the first of `anchors`, and of those that follow closely.
    fn read_run(&mut self, coded: &Coded<'_>, anchors: &mut &[Span]) {
        let first = anchors[0].start;
        let earlier = std::iter::successors(coded.previous_word(first), |word| {
            coded.previous_word(word.start)
        });
        let start = earlier.take(self.reach()).last().map_or(first, |word| word.start);
        self.words.clear();
        // Twice the reach, so that the next run cannot see a match of this one again.
        let mut left = 2 * self.reach() + 1;
        for word in std::iter::successors(coded.next_word(start), |word| coded.next_word(word.end))
        {
            if anchors.first().is_some_and(|anchor| anchor.start == word.start) {
                (*anchors, left) = (&anchors[1..], 2 * self.reach() + 1);
            }
            if left == 0 {
                break;
            }
            left -= 1;
            let fills = self
                .slots
                .iter()
                .enumerate()
                .map(|(bit, slot)| u64::from(slot.contains(word.rank)) << bit);
            self.words.push((word, fills.sum()));
        }
        if anchors.first().is_some_and(|anchor| anchor.start == first) {
            *anchors = &anchors[1..];
        }
    }

    /// The last word of a match that starts at word `start`, if there is one.
    fn match_from(&mut self, start: usize) -> Option<usize> {
        let window = start..self.words.len().min(start + self.reach() + 1);
        let filled = self.words[window.clone()].iter().fold(0, |filled, word| filled | word.1);
        if filled.count_ones() as usize != self.slots.len() {
            return None;
        }
        // The first word goes to some slot, whose `p(i) - i` is then `slack` above the least.
        for first_slot in crate::packed::ones(self.words[start].1).map(|slot| slot as usize) {
            for slack in (0..=self.slop).rev() {
                self.takers.clear();
                self.takers.resize(window.len(), None);
                let mut others = (0..self.slots.len()).filter(|&slot| slot != first_slot);
                if others.all(|slot| {
                    self.tried.clear();
                    self.tried.resize(window.len(), false);
                    self.assign(slot, start, first_slot + slack)
                }) {
                    return Some(
                        start + self.takers.iter().rposition(Option::is_some).unwrap_or(0),
                    );
                }
            }
        }
        None
    }

    /// Finds a word for `slot`, moving other slots on if need be: an augmenting path, since
    /// repeated words and overlapping patterns make slots compete. Slot `i` may take the words
    /// from `i - lead` to `i - lead + slop` after `start`.
    fn assign(&mut self, slot: usize, start: usize, lead: usize) -> bool {
        let end = (slot + self.slop + 1).saturating_sub(lead).min(self.takers.len());
        let places = slot.saturating_sub(lead).max(1)..end;
        let fits = |this: &Self, place: usize| this.words[start + place].1 >> slot & 1 != 0;
        let free = places.clone().find(|&place| fits(self, place) && self.takers[place].is_none());
        let place = free.or_else(|| {
            places.into_iter().find(|&place| {
                fits(self, place)
                    && !std::mem::replace(&mut self.tried[place], true)
                    && self.takers[place].is_some_and(|other| self.assign(other, start, lead))
            })
        });
        place.inspect(|&place| self.takers[place] = Some(slot)).is_some()
    }
}
