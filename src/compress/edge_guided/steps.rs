//! Turns words into the steps of their walk: the paper's Algorithms 1 and 3.

use super::net::{Id, START};
use super::pairs::Pairs;
use super::walk::{Exit, Walk};

/// How a vertex is named when no edge leads to it.
#[derive(Clone, Copy)]
pub(super) struct Mention {
    pub(super) vertex: Id,
    pub(super) class: u8,
    pub(super) is_new: bool,
}

/// The paper's functions.
#[derive(Clone, Copy)]
pub(super) enum Action {
    /// `Follow`, with the rank of the edge.
    Follow(u32, Id),
    /// `NewVertex` or `NewEdge`.
    Escape(Mention),
    /// `NewContext`, with its two words.
    NewContext(Id, [Mention; 2]),
}

#[derive(Clone, Copy)]
pub(super) struct Step {
    /// The text lane of the pair that had no such edge, if the step is made by blending.
    pub(super) blended: Option<u16>,
    pub(super) exit: Exit,
    pub(super) action: Action,
}

pub(super) struct Steps<'a> {
    walk: Walk,
    rest: &'a [u32],
    classes: &'a [u8],
    pairs: &'a Pairs,
    /// The vertex of each word, and of the pair that it starts: [`START`] until there is one.
    vertices: Vec<[Id; 2]>,
}

impl<'a> Steps<'a> {
    pub(super) fn new(
        walk: Walk,
        sequence: &'a [u32],
        classes: &'a [u8],
        pairs: &'a Pairs,
    ) -> Steps<'a> {
        Steps { walk, rest: sequence, classes, pairs, vertices: vec![[START; 2]; classes.len()] }
    }

    #[inline(always)]
    fn mention(&mut self, word: u32) -> Mention {
        let (vertex, class) = (&mut self.vertices[word as usize][0], self.classes[word as usize]);
        let is_new = *vertex == START;
        if is_new {
            *vertex = self.walk.net.add(class, START);
        }
        Mention { vertex: *vertex, class, is_new }
    }

    /// Takes the next symbol, and says how to name it.
    #[inline(always)]
    fn next_symbol(&mut self) -> Option<Action> {
        let word = *self.rest.split_off_first()?;
        let left = self.mention(word);
        let Some(&next) = self.rest.first().filter(|&&next| self.pairs.joins(word, next)) else {
            return Some(Action::Escape(left));
        };
        self.rest = &self.rest[1..];
        if let vertex @ 1.. = self.vertices[word as usize][1] {
            return Some(Action::Escape(Mention { vertex, ..left }));
        }
        let right = self.mention(next);
        let pair = self.walk.add_pair(left.vertex, right.vertex);
        self.vertices[word as usize][1] = pair;
        Some(Action::NewContext(pair, [left, right]))
    }

    /// Asks for the memory of the words to come, each a stage earlier than it is needed.
    #[inline(always)]
    fn prefetch(&self) {
        if let Some(ahead) = self.rest.first_chunk::<13>() {
            crate::simd::prefetch(&self.vertices, ahead[12] as usize);
            self.walk.net.prefetch_vertex(self.vertices[ahead[7] as usize][0]);
            self.walk.net.prefetch_edges(self.vertices[ahead[2] as usize][0]);
        }
    }
}

impl Iterator for Steps<'_> {
    type Item = Step;

    #[inline(always)]
    fn next(&mut self) -> Option<Step> {
        self.prefetch();
        let escape = self.next_symbol()?;
        let (Action::Follow(_, to)
        | Action::Escape(Mention { vertex: to, .. })
        | Action::NewContext(to, _)) = escape;
        let walk = &mut self.walk;
        let pair = walk.pair_exit();
        let (blended, exit, rank) = match pair.and_then(|pair| walk.net.find(pair.vertex, to)) {
            Some(rank) => (None, pair?, Some(rank)),
            None => {
                let exit = walk.word_exit();
                (pair.map(|pair| pair.text_lane), exit, walk.net.find(exit.vertex, to))
            }
        };
        walk.advance(exit.vertex, rank, to);
        Some(Step { blended, exit, action: rank.map_or(escape, |rank| Action::Follow(rank, to)) })
    }
}
