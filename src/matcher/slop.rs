//! Phrases with slop: slot `i` takes a word at position `p(i)`, all positions differ, and the
//! values `p(i) - i` lie within the slop of one another.

use std::ops::ControlFlow;

use super::{Span, TokenSet};
use crate::segment::{Coded, Token};

/// The most slots in a phrase with slop: a word keeps one bit for each.
pub(crate) const MAX_SLOTS: usize = 64;

/// The words that are read before any of them is tried as the start of a match. A run can be a
/// whole document, so this bounds both memory and the time until a query can stop.
const PIECE: usize = 4096;

/// How far a run has been read: the words around some anchors that lie close together.
struct Run {
    at: usize,
    /// The words that it has left, unless one of them is another anchor.
    left: usize,
}

/// Finds such matches around the places of one slot's words.
pub(crate) struct Slop<'a> {
    slots: Vec<&'a TokenSet>,
    slop: usize,
    /// A piece of a run: its words, each with the slots that it can fill.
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
    /// the document that fills one chosen slot, in order. It returns as soon as `go_on`, given
    /// the length of `out`, says no.
    pub(crate) fn find(
        &mut self,
        coded: &Coded<'_>,
        mut anchors: &[Span],
        out: &mut Vec<Span>,
        go_on: &impl Fn(usize) -> bool,
    ) {
        while let Some(first) = anchors.first().map(|anchor| anchor.start) {
            let mut run = self.start_run(coded, first);
            loop {
                let has_more = self.read_piece(coded, &mut run, &mut anchors);
                // A match from one of the last words may need some of the next piece.
                let settled = if has_more { PIECE } else { self.words.len() };
                if self.match_all(settled, out, go_on).is_break() {
                    return;
                }
                if !has_more {
                    break;
                }
                self.words.drain(..settled);
            }
            if anchors.first().is_some_and(|anchor| anchor.start == first) {
                anchors = &anchors[1..];
            }
        }
    }

    /// The words of a run from an anchor on. It is twice the reach, so that the next run cannot
    /// see a match of this one again.
    fn tail(&self) -> usize {
        2 * self.reach() + 1
    }

    /// The run that starts as far before `anchor` as a match can.
    fn start_run(&mut self, coded: &Coded<'_>, anchor: usize) -> Run {
        let earlier = std::iter::successors(coded.previous_word(anchor), |word| {
            coded.previous_word(word.start)
        });
        self.words.clear();
        let at = earlier.take(self.reach()).last().map_or(anchor, |word| word.start);
        Run { at, left: self.tail() }
    }

    /// Reads on in `run`, and takes the anchors that it passes. Tells whether it may have more.
    fn read_piece(&mut self, coded: &Coded<'_>, run: &mut Run, anchors: &mut &[Span]) -> bool {
        for _ in self.words.len()..PIECE + self.reach() {
            let Some(word) = coded.next_word(run.at) else { return false };
            if anchors.first().is_some_and(|anchor| anchor.start == word.start) {
                (*anchors, run.left) = (&anchors[1..], self.tail());
            }
            if run.left == 0 {
                return false;
            }
            *run = Run { at: word.end, left: run.left - 1 };
            let slots = self.slots.iter().enumerate();
            let fills = slots.map(|(bit, slot)| u64::from(slot.contains(word.rank)) << bit);
            self.words.push((word, fills.sum()));
        }
        true
    }

    /// Appends the matches that start at the first `count` words. It breaks if told to stop.
    fn match_all(
        &mut self,
        count: usize,
        out: &mut Vec<Span>,
        go_on: &impl Fn(usize) -> bool,
    ) -> ControlFlow<()> {
        for start in 0..count {
            if self.words[start].1 == 0 {
                continue;
            }
            if let Some(last) = self.match_from(start, || go_on(out.len()))? {
                out.push(Span::new(self.words[start].0.start, self.words[last].0.end));
            }
        }
        ControlFlow::Continue(())
    }

    /// The last word of a match that starts at word `start`, if there is one.
    fn match_from(
        &mut self,
        start: usize,
        go_on: impl Fn() -> bool,
    ) -> ControlFlow<(), Option<usize>> {
        if !go_on() {
            return ControlFlow::Break(());
        }
        let window = start..self.words.len().min(start + self.reach() + 1);
        let filled = self.words[window.clone()].iter().fold(0, |filled, word| filled | word.1);
        if filled.count_ones() as usize != self.slots.len() {
            return ControlFlow::Continue(None);
        }
        // The first word goes to some slot, whose `p(i) - i` is then `slack` above the least.
        for first_slot in crate::packed::ones(self.words[start].1).map(|slot| slot as usize) {
            for slack in (0..=self.slop).rev() {
                // With many equal slots and a large slop, one start has thousands of tries.
                if slack % 16 == 15 && !go_on() {
                    return ControlFlow::Break(());
                }
                self.takers.clear();
                self.takers.resize(window.len(), None);
                let mut others = (0..self.slots.len()).filter(|&slot| slot != first_slot);
                if others.all(|slot| {
                    self.tried.clear();
                    self.tried.resize(window.len(), false);
                    self.assign(slot, start, first_slot + slack)
                }) {
                    let last = self.takers.iter().rposition(Option::is_some).unwrap_or(0);
                    return ControlFlow::Continue(Some(start + last));
                }
            }
        }
        ControlFlow::Continue(None)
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::segment::tests::segment_of;

    #[test]
    fn a_long_run_is_read_in_pieces_and_loses_no_match() {
        let mut random = fastrand::Rng::with_seed(21);
        let letters: Vec<u8> =
            b"ab".iter().copied().chain((0..5 * PIECE).map(|_| random.u8(b'a'..=b'c'))).collect();
        let (_dir, segment) = segment_of(&[letters.iter().flat_map(|&c| [c, b' ']).collect()]);
        let coded = segment.documents().unwrap().coded(0).unwrap();
        let words: Vec<Token> = coded.tokens(coded.start).take(letters.len()).collect();
        let [a, b] = [0, 1].map(|word| TokenSet::new([words[word].rank]));
        let anchors = words.iter().filter(|word| a.contains(word.rank));
        let anchors: Vec<Span> = anchors.map(|word| Span::new(word.start, word.end)).collect();

        for slop in [7, 40] {
            // In its own order the pair may have `slop` words between. Swapping it costs two.
            let starts_match = |&at: &usize| {
                let has = |other, most| letters[at + 1..].iter().take(most).any(|&c| c == other);
                letters[at] == b'a' && has(b'b', slop + 1)
                    || letters[at] == b'b' && has(b'a', slop - 1)
            };
            let expected = (0..letters.len()).filter(starts_match).map(|at| words[at].start);
            let (mut finder, mut found) = (Slop::new(vec![&a, &b], slop as u32), Vec::new());
            finder.find(&coded, &anchors, &mut found, &|_| true);
            assert!(found.iter().map(|span| span.start).eq(expected), "slop {slop}");

            found.clear();
            finder.find(&coded, &anchors, &mut found, &|matches| matches < 3);
            assert_eq!(found.len(), 3);
            assert!(finder.words.len() < 2 * PIECE, "it read on after it was told to stop");
        }
    }
}
