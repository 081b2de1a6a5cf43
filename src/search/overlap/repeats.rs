//! Finds the passages of texts that repeat themselves.
//!
//! If a seed comes m times in the texts and n times in the collection, growing each pair takes
//! m * n steps. A suffix automaton of those texts reads each of the n places once. A state of it
//! stands for the passages that end at the same words of the texts, which are a longest one and
//! some of its endings. Its link leads to the state of the next shorter ending.

use std::collections::hash_map::Entry;
use std::ops::Range;

use foldhash::HashMap;

use super::grow::{Finds, Search, Tally};
use crate::dense::Rank;
use crate::error::Result;
use crate::search::select::Selector;
use crate::segment::{Coded, Doc};

/// No state, no edge, and the symbol between two runs of words.
const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct State {
    /// The words in its longest passage.
    len: u32,
    link: u32,
    /// The last of its edges in `Automaton::lists`.
    last_edge: u32,
}

pub(super) struct Automaton {
    /// Tokens that match the same words of the texts have one symbol.
    symbols: HashMap<Rank, u32>,
    /// The first is that of the empty passage.
    states: Vec<State>,
    edges: HashMap<(u32, u32), u32>,
    /// The symbol of each edge, and the edge before it of the same state.
    lists: Vec<(u32, u32)>,
    /// Each word's place in the row, and the state of all that ends with it.
    ends: Vec<(usize, u32)>,
}

/// The longest of a state's passages that the collection has.
pub(super) struct Mark {
    len: u32,
    tally: Tally,
    /// The last document that had any of them, and so all of the shorter states' too.
    seen_in: Doc,
}

pub(super) type Marks = HashMap<u32, Mark>;

impl Automaton {
    /// That of some runs of the row.
    pub(super) fn new(search: &Search<'_>, runs: &[Range<usize>]) -> Result<Automaton> {
        let (symbols, edges, lists, ends) = Default::default();
        let states = vec![State { len: 0, link: NONE, last_edge: NONE }];
        let mut automaton = Automaton { symbols, states, edges, lists, ends };
        let (mut symbol_of, mut last) = (HashMap::default(), 0);
        for run in runs {
            for word in run.clone() {
                search.plan.query.context.check_deadline_at(word)?;
                let symbol = *symbol_of.entry(search.words[word]).or_insert_with_key(|&spelling| {
                    let (set, symbol) = (&search.sets[spelling as usize], search.symbol(spelling));
                    set.tokens.for_each(|rank| _ = automaton.symbols.insert(rank, symbol));
                    symbol
                });
                last = automaton.extend(last, symbol);
                automaton.ends.push((word, last));
            }
            last = automaton.extend(last, NONE);
        }
        Ok(automaton)
    }

    fn state(&self, state: u32) -> State {
        self.states[state as usize]
    }

    fn add_state(&mut self, len: u32, link: u32) -> u32 {
        self.states.push(State { len, link, last_edge: NONE });
        self.states.len() as u32 - 1
    }

    fn add_edge(&mut self, from: u32, symbol: u32, to: u32) {
        self.edges.insert((from, symbol), to);
        let last = &mut self.states[from as usize].last_edge;
        self.lists.push((symbol, std::mem::replace(last, self.lists.len() as u32)));
    }

    /// Appends a symbol to the text whose state is `last`, and gives the new state of the whole.
    fn extend(&mut self, last: u32, symbol: u32) -> u32 {
        let (new, mut from) = (self.add_state(self.state(last).len + 1, 0), last);
        let known = loop {
            match self.edges.get(&(from, symbol)) {
                _ if from == NONE => return new,
                Some(&known) => break known,
                None => self.add_edge(from, symbol, new),
            }
            from = self.state(from).link;
        };
        let (len, old) = (self.state(from).len + 1, self.state(known));
        let mut link = known;
        if old.len > len {
            // The shorter passages of `known` now end in one more place than the longer.
            link = self.add_state(len, old.link);
            let mut edge = old.last_edge;
            while let Some(&(own, before)) = self.lists.get(edge as usize) {
                self.add_edge(link, own, self.edges[&(known, own)]);
                edge = before;
            }
            while let Some(to) = self.edges.get_mut(&(from, symbol)).filter(|to| **to == known) {
                (*to, from) = (link, self.states[from as usize].link);
            }
            self.states[known as usize].link = link;
        }
        self.states[new as usize].link = link;
        new
    }

    /// The state and the length of the longest passage that ends with one more word.
    fn step(&self, (mut state, mut len): (u32, u32), rank: Rank) -> (u32, u32) {
        let Some(&symbol) = self.symbols.get(&rank) else { return (0, 0) };
        loop {
            if let Some(&next) = self.edges.get(&(state, symbol)) {
                return (next, len + 1);
            }
            // The first state has an edge for every symbol.
            state = self.state(state).link;
            len = self.state(state).len;
        }
    }

    /// The passages that `parts` have marked and that can grow no further. The parts are in the
    /// order of the collection.
    pub(super) fn finds(&self, parts: impl Iterator<Item = Marks>) -> Finds {
        let mut marks = Marks::default();
        for (state, mark) in parts.flatten() {
            match marks.get_mut(&state) {
                Some(known) if known.len > mark.len => {}
                Some(known) if known.len == mark.len => {
                    known.tally.documents += mark.tally.documents
                }
                _ => _ = marks.insert(state, mark),
            }
        }
        // The nearest marked state along the links of each, or the first state.
        let mut nearest = vec![NONE; self.states.len()];
        marks.keys().chain(&[0]).for_each(|&state| nearest[state as usize] = state);
        let (mut passages, mut path) = (Vec::<(Range<usize>, &Mark)>::new(), Vec::new());
        for &(word, mut state) in &self.ends {
            while nearest[state as usize] == NONE {
                path.push(state);
                state = self.state(state).link;
            }
            let marked = nearest[state as usize];
            path.drain(..).for_each(|passed| nearest[passed as usize] = marked);
            if let Some(mark) = marks.get(&marked) {
                let start = word + 1 - mark.len as usize;
                passages.pop_if(|shorter| shorter.0.start == start);
                passages.push((start..word + 1, mark));
            }
        }
        passages.into_iter().map(|(words, mark)| (words, mark.tally.clone())).collect()
    }
}

/// Runs the automaton over the places in some documents where one of its seeds may end.
pub(super) struct Follower<'s, 'a> {
    search: &'s Search<'a>,
    automaton: &'s Automaton,
    selector: Selector<'a>,
    seed_words: usize,
    /// Where reading has stopped, and the state and the length of the passage that ends there.
    at: usize,
    passage: (u32, u32),
    /// Where each word starts that was read since the passage was last empty.
    starts: Vec<usize>,
    pub(super) marks: Marks,
}

impl<'s, 'a> Follower<'s, 'a> {
    pub(super) fn new(
        search: &'s Search<'a>,
        automaton: &'s Automaton,
        seed_words: usize,
    ) -> Result<Follower<'s, 'a>> {
        let selector = Selector::new(&search.plan, search.live)?;
        let (at, passage, starts, marks) = Default::default();
        Ok(Follower { search, automaton, selector, seed_words, at, passage, starts, marks })
    }

    /// Takes a place where a seed may end. The places must come in order.
    pub(super) fn follow(&mut self, doc: Doc, text: &Coded<'_>, end: usize) -> Result<()> {
        if end <= self.at || !self.selector.passes(doc)? {
            return Ok(());
        }
        // A passage has a seed within its first window.
        let (mut from, mut goes_on) = (end, false);
        for _ in 0..self.search.min_words {
            match text.previous_word(from) {
                Some(word) if word.end > self.at => from = word.start,
                before => {
                    goes_on = before.is_some();
                    break;
                }
            }
        }
        if !goes_on {
            self.passage = (0, 0);
        }
        while let Some(word) = text.next_word(from) {
            if self.passage.1 == 0 {
                self.starts.clear();
            }
            self.search.plan.query.context.check_deadline_at(self.starts.len())?;
            self.starts.push(word.start);
            (self.passage, from) = (self.automaton.step(self.passage, word.rank), word.end);
            self.mark(doc, from);
            if from >= end && (self.passage.1 as usize) < self.seed_words {
                break;
            }
        }
        self.at = from;
        Ok(())
    }

    /// Notes that `doc` has the passage that ends at `end`, and so each of its endings.
    fn mark(&mut self, doc: Doc, end: usize) {
        let (mut state, mut len) = self.passage;
        while len as usize >= self.search.min_words {
            self.search.note_holder(doc);
            let coded = self.starts[self.starts.len() - len as usize]..end;
            let tally = Tally { documents: 1, doc, coded, last_doc: doc };
            match self.marks.entry(state) {
                Entry::Vacant(free) => _ = free.insert(Mark { len, tally, seen_in: doc }),
                Entry::Occupied(known) => {
                    let known = known.into_mut();
                    if len > known.len {
                        (known.len, known.tally) = (len, tally);
                    } else if len == known.len {
                        known.tally.add(doc);
                    }
                    if std::mem::replace(&mut known.seen_in, doc) == doc {
                        return;
                    }
                }
            }
            state = self.automaton.state(state).link;
            len = self.automaton.state(state).len;
        }
    }
}
