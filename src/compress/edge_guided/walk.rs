//! The walk through the word net, which the encoder and the decoder both make.

use foldhash::HashMap;

use super::net::{Id, Net, Policy, START, Vertex};
use super::words::CLASSES;

/// A word that has been left this often has lanes of its own, if any are left.
const OWN_LANE_USES: u32 = 2048;
const OWN_LANES: usize = 2048;

/// The most vertices for two words. It keeps the net of any frame within bounds.
const MAX_CONTEXTS: usize = 1 << 22;

/// A vertex's state is its share of escapes, the share of its first edge, and its age.
const SHARES: usize = 6;
const AGES: usize = 11;
const STATES: usize = SHARES * SHARES * AGES;
/// A word is left directly, or by blending from a young pair or from an old one.
const WAYS: usize = 3;
const OLD_PAIR_USES: u32 = 32;

/// A pair with no more edges than this is passed over while less than one use in so many has
/// found its edge: saying that it has none would cost more than it saves. It still learns.
const MAX_PASSED_DEGREE: u32 = 64;
const USES_PER_HIT: u32 = 5;

/// The lanes of the text stream: for pairs, and for words by each way.
pub(super) const TEXT_LANES: usize = STATES + WAYS * (STATES + OWN_LANES);
/// The sources that the edge stream tells apart.
pub(super) const SOURCES: usize = CLASSES + OWN_LANES;

/// Where the walk is about to leave from, as the streams see it.
#[derive(Clone, Copy)]
pub(super) struct Exit {
    pub(super) vertex: Id,
    pub(super) text_lane: u16,
    /// The class of the vertex, or from [`CLASSES`] up the vertex itself.
    pub(super) source: u16,
}

pub(super) struct Walk {
    pub(super) net: Net,
    current: Id,
    last_word: Id,
    tries_pair: bool,
    /// The count from which an edge has a vertex for its two words, or 0 in E-G1.
    threshold: u32,
    pairs: HashMap<(Id, Id), Id>,
    own_lanes: u16,
}

impl Walk {
    pub(super) fn new(policy: Policy, alpha: u32, threshold: u32, searched: bool) -> Walk {
        Walk {
            net: Net::new(policy, alpha, searched),
            current: START,
            last_word: START,
            tries_pair: false,
            threshold,
            pairs: HashMap::default(),
            own_lanes: 0,
        }
    }

    /// The current vertex, if it is a pair whose edges are tried before those of its last word.
    #[inline(always)]
    pub(super) fn pair_exit(&self) -> Option<Exit> {
        let vertex = self.net.vertex(self.current);
        self.tries_pair.then(|| Exit {
            vertex: self.current,
            text_lane: state(vertex) as u16,
            source: 0,
        })
    }

    /// The last word: the current vertex, or the one that it blends into.
    #[inline(always)]
    pub(super) fn word_exit(&self) -> Exit {
        let is_old = self.net.vertex(self.current).uses >= OLD_PAIR_USES;
        let way = if self.tries_pair { 1 + usize::from(is_old) } else { 0 };
        let vertex = self.net.vertex(self.last_word);
        let (lane, source) = match usize::from(vertex.own_lane) {
            0 => (state(vertex), usize::from(vertex.class)),
            own => (STATES + own - 1, CLASSES + own - 1),
        };
        let text_lane = (STATES + way * (STATES + OWN_LANES) + lane) as u16;
        Exit { vertex: self.last_word, text_lane, source: source as u16 }
    }

    /// Adds the vertex for a symbol of two words.
    pub(super) fn add_pair(&mut self, left: Id, right: Id) -> Id {
        let pair = self.net.add(self.net.vertex(left).class, right);
        self.pairs.insert((left, right), pair);
        pair
    }

    /// Goes to `to`, by the edge of `from` with this rank or by a new one.
    #[inline(always)]
    pub(super) fn advance(&mut self, from: Id, rank: Option<u32>, to: Id) {
        let count = match rank {
            Some(rank) => self.net.follow(from, rank),
            None => {
                self.net.link(from, to);
                0
            }
        };
        if from != self.current {
            match if self.tries_pair { None } else { self.net.find(self.current, to) } {
                Some(rank) => _ = self.net.follow(self.current, rank),
                None => self.net.link(self.current, to),
            }
        }
        let left = self.net.vertex(from);
        if left.uses == OWN_LANE_USES
            && left.right == START
            && usize::from(self.own_lanes) < OWN_LANES
        {
            self.own_lanes += 1;
            self.net.give_lane(from, self.own_lanes);
        }
        let before = self.last_word;
        (self.current, self.last_word) = (to, to);
        if self.threshold == 0 {
            return;
        }
        let right = self.net.vertex(to).right;
        if right != START {
            self.last_word = right;
        } else if let Some(&pair) = self.pairs.get(&(before, to)) {
            self.current = pair;
        } else if count >= self.threshold && self.pairs.len() < MAX_CONTEXTS {
            self.current = self.add_pair(before, to);
        }
        let Vertex { degree, uses, escapes, .. } = *self.net.vertex(self.current);
        let pays = uses > 0 && (uses - escapes) * USES_PER_HIT >= uses;
        self.tries_pair = self.current != self.last_word
            && (pays || degree > MAX_PASSED_DEGREE.min(self.net.alpha()));
    }
}

/// Vertices in the same state are left in much the same ways.
#[inline(always)]
fn state(vertex: &Vertex) -> usize {
    let turns = u64::from(vertex.uses) + 1;
    let share = |count: u32| (u64::from(count) * SHARES as u64 / turns) as usize;
    let age = (turns.ilog2() as usize).min(AGES - 1);
    (share(vertex.escapes) * SHARES + share(vertex.top)) * AGES + age
}
