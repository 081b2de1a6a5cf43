//! Phrases with slop: slot `i` takes a word at position `p(i)`, all positions differ, and the
//! values `p(i) - i` lie within the slop of one another.

use std::ops::{ControlFlow, Range};

use super::{Span, TokenSet};
use crate::packed::ones;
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

/// How many words before the anchor, and after it, the word of another slot can lie.
pub(crate) fn reach_of(slot: usize, anchor: usize, slop: u32) -> (usize, usize) {
    ((anchor + slop as usize).saturating_sub(slot), (slot + slop as usize).saturating_sub(anchor))
}

/// Finds such matches around the places of one slot's words.
pub(crate) struct Slop<'a> {
    slots: Vec<&'a TokenSet>,
    slop: usize,
    /// A piece of a run: its words, each with the slots that it can fill.
    words: Vec<(Token, u64)>,
    /// For each slot: the indexes of the words that can fill it, and how many of those lie at the
    /// start of the match or before it.
    places: Vec<(Vec<usize>, usize)>,
    /// The slot that has taken each word, and the words that are taken.
    takers: Vec<Option<u8>>,
    taken: Vec<usize>,
}

/// One try at a match from the word `start`. Slot `i` may take the words from `i - lead` to
/// `i - lead + slop` after that one.
#[derive(Clone, Copy)]
struct Try {
    start: usize,
    lead: usize,
}

impl<'a> Slop<'a> {
    pub(crate) fn new(slots: Vec<&'a TokenSet>, slop: u32) -> Slop<'a> {
        let places = vec![(Vec::new(), 0); slots.len()];
        let (words, takers, taken) = Default::default();
        Slop { places, slots, slop: slop as usize, words, takers, taken }
    }

    /// The farthest that two words of one match can be apart.
    fn reach(&self) -> usize {
        self.slots.len() - 1 + self.slop
    }

    /// Appends to `out` a match for each word at which one starts. `anchors` has, in order,
    /// every word that fills one chosen slot in a match. It returns as soon as `go_on`, given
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
        for (places, passed) in &mut self.places {
            places.clear();
            *passed = 0;
        }
        for (index, word) in self.words.iter().enumerate() {
            ones(word.1).for_each(|slot| self.places[slot as usize].0.push(index));
        }
        if self.places.iter().any(|slot| slot.0.is_empty()) {
            return if go_on(out.len()) {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            };
        }
        self.takers.resize(self.takers.len().max(self.words.len()), None);
        for start in 0..count {
            if self.words[start].1 == 0 {
                continue;
            }
            ones(self.words[start].1).for_each(|slot| self.places[slot as usize].1 += 1);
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
        for first_slot in ones(self.words[start].1).map(|slot| slot as usize) {
            // The greatest lead gives the shortest match, and the first word must be within the slop.
            let mut next = Some(first_slot + self.slop);
            while let Some(lead) = next.filter(|&lead| lead >= first_slot) {
                if !go_on() {
                    return ControlFlow::Break(());
                }
                self.taken.drain(..).for_each(|place| self.takers[place] = None);
                let (attempt, mut rivals) = (Try { start, lead }, 0);
                if (0..self.slots.len()).filter(|&slot| slot != first_slot).all(|slot| {
                    rivals = 1 << slot;
                    self.assign(slot, attempt, &mut rivals)
                }) {
                    return ControlFlow::Continue(self.taken.iter().copied().max().or(Some(start)));
                }
                // These slots have too few words among them, until one of them reaches a new one.
                next = ones(rivals).filter_map(|slot| self.next_lead(slot as usize, attempt)).max();
            }
        }
        ControlFlow::Continue(None)
    }

    /// Where the words that `slot` may take lie among its places.
    fn choices(&self, slot: usize, Try { start, lead }: Try) -> Range<usize> {
        let (places, passed) = &self.places[slot];
        // A slot can lose only so many words to the others, so it needs no more.
        let first =
            passed + places[*passed..].iter().take_while(|&&it| it + lead < start + slot).count();
        let is_near = |place: &&usize| **place + lead <= start + slot + self.slop;
        first..first + places[first..].iter().take(self.slots.len()).take_while(is_near).count()
    }

    /// The greatest lead under which `slot` can take a word that is too far for `attempt`.
    fn next_lead(&self, slot: usize, attempt: Try) -> Option<usize> {
        let place = self.places[slot].0.get(self.choices(slot, attempt).end)?;
        (attempt.start + slot + self.slop).checked_sub(*place)
    }

    /// Finds a word for `slot`, moving other slots on if need be: an augmenting path, since
    /// repeated words and overlapping patterns make slots compete. It adds those to `rivals`.
    fn assign(&mut self, slot: usize, attempt: Try, rivals: &mut u64) -> bool {
        let choices = self.choices(slot, attempt);
        let mut places = self.places[slot].0[choices.clone()].iter().copied();
        let free = places.find(|&place| self.takers[place].is_none());
        self.taken.extend(free);
        let place = free.or_else(|| {
            choices.into_iter().find_map(|choice| {
                let place = self.places[slot].0[choice];
                let other = self.takers[place].filter(|other| *rivals >> other & 1 == 0)?;
                *rivals |= 1 << other;
                self.assign(other.into(), attempt, rivals).then_some(place)
            })
        });
        place.inspect(|&place| self.takers[place] = Some(slot as u8)).is_some()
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
