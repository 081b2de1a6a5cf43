//! The word net: each vertex with its edges, in the order that a policy keeps.

use std::fmt;
use std::str::FromStr;

use foldhash::HashMap;

use crate::error::Error;
use crate::simd;

/// How a word of an Edge-Guided code orders the edges to the words that have followed it, and
/// what it does when it has more than *alpha* of them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Policy {
    /// By frequency. A new edge replaces the least frequent one.
    #[default]
    Lfu,
    /// By recency. A new edge replaces the one that has been unused for longest.
    Lru,
    /// By frequency at first. Past alpha the order is fixed, and new edges go to its end.
    Hybrid,
}

impl Policy {
    // A file has a policy's place in this list, so a new one must come last.
    /// Every policy.
    pub const ALL: &[Policy] = &[Policy::Lfu, Policy::Lru, Policy::Hybrid];

    /// The name that [`str::parse`] takes.
    pub fn name(self) -> &'static str {
        match self {
            Policy::Lfu => "lfu",
            Policy::Lru => "lru",
            Policy::Hybrid => "hybrid",
        }
    }
}

impl fmt::Display for Policy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Policy {
    type Err = Error;

    fn from_str(name: &str) -> Result<Policy, Error> {
        Policy::ALL.iter().copied().find(|policy| policy.name() == name).ok_or_else(|| {
            Error::Invalid(format!("{name:?} is not a policy: use lfu, lru or hybrid"))
        })
    }
}

/// A vertex's number. They are given in the order of discovery.
pub(super) type Id = u32;

/// The vertex that the walk starts from. No edge leads to it.
pub(super) const START: Id = 0;

#[derive(Clone, Copy, Default)]
pub(super) struct Vertex {
    /// Where its block is: the destinations of its edges, and then their counts. Both halves
    /// have room for the next power of two.
    block: u32,
    pub(super) degree: u32,
    /// How often it has been left, and how often that took a new edge.
    pub(super) uses: u32,
    pub(super) escapes: u32,
    /// The count of its first edge.
    pub(super) top: u32,
    /// For two words, the vertex of the second: the paper's virtual edge. Otherwise [`START`].
    pub(super) right: Id,
    /// The class of its spelling.
    pub(super) class: u8,
    /// One more than the number of the lane that it has to itself, or 0.
    pub(super) own_lane: u16,
}

pub(super) struct Net {
    policy: Policy,
    alpha: usize,
    vertices: Vec<Vertex>,
    blocks: Vec<u32>,
    /// Blocks that have been outgrown, by the logarithm of their room.
    free: [Vec<u32>; 32],
    /// The ranks from alpha up, which only the hybrid policy has and which never change. A
    /// decoder does not look for those, and has none.
    tails: Option<HashMap<(Id, Id), u32>>,
}

impl Net {
    /// A net of the start alone. [`Net::find`] sees ranks from alpha up only if it is `searched`.
    pub(super) fn new(policy: Policy, alpha: u32, searched: bool) -> Net {
        Net {
            policy,
            alpha: alpha as usize,
            vertices: vec![Vertex::default()],
            blocks: Vec::new(),
            free: Default::default(),
            tails: searched.then(HashMap::default),
        }
    }

    pub(super) fn alpha(&self) -> u32 {
        self.alpha as u32
    }

    pub(super) fn add(&mut self, class: u8, right: Id) -> Id {
        self.vertices.push(Vertex { class, right, ..Vertex::default() });
        self.vertices.len() as Id - 1
    }

    #[inline(always)]
    pub(super) fn vertex(&self, id: Id) -> &Vertex {
        &self.vertices[id as usize]
    }

    pub(super) fn give_lane(&mut self, id: Id, own_lane: u16) {
        self.vertices[id as usize].own_lane = own_lane;
    }

    #[inline(always)]
    pub(super) fn prefetch_vertex(&self, id: Id) {
        simd::prefetch(&self.vertices, id as usize);
    }

    #[inline(always)]
    pub(super) fn prefetch_edges(&self, id: Id) {
        simd::prefetch(&self.blocks, self.vertex(id).block as usize);
    }

    /// The destinations of the edges that leave `from`, by rank.
    #[inline(always)]
    pub(super) fn destinations(&self, from: Id) -> &[Id] {
        let vertex = self.vertex(from);
        &self.blocks[vertex.block as usize..][..vertex.degree as usize]
    }

    /// The rank of the edge between two vertices.
    #[inline(always)]
    pub(super) fn find(&self, from: Id, to: Id) -> Option<u32> {
        let all = self.destinations(from);
        let (chunks, rest) = all[..all.len().min(self.alpha)].as_chunks::<16>();
        // Without an early exit, a chunk is compared in a few vector instructions.
        let holds = |chunk: &[Id; 16]| chunk.iter().fold(false, |found, &id| found | (id == to));
        let (start, few) = match chunks.iter().position(holds) {
            Some(index) => (16 * index, &chunks[index][..]),
            None => (16 * chunks.len(), rest),
        };
        match few.iter().position(|&id| id == to) {
            Some(index) => Some((start + index) as u32),
            None if all.len() > self.alpha => self.tails.as_ref()?.get(&(from, to)).copied(),
            None => None,
        }
    }

    /// Leaves `from` by the edge of this rank, and returns the edge's count.
    #[inline(always)]
    pub(super) fn follow(&mut self, from: Id, rank: u32) -> u32 {
        let vertex = &mut self.vertices[from as usize];
        let (room, rank) = (vertex.degree.next_power_of_two() as usize, rank as usize);
        let (ids, counts) = self.blocks[vertex.block as usize..][..2 * room].split_at_mut(room);
        let place = match self.policy {
            Policy::Hybrid if vertex.degree as usize > self.alpha => rank,
            Policy::Lfu | Policy::Hybrid => {
                let first = first_equal(counts, rank);
                ids.swap(first, rank);
                first
            }
            Policy::Lru => {
                ids[..=rank].rotate_right(1);
                counts[..=rank].rotate_right(1);
                0
            }
        };
        counts[place] += 1;
        vertex.uses += 1;
        vertex.top = counts[0];
        counts[place]
    }

    /// Leaves `from` by a new edge.
    #[inline(always)]
    pub(super) fn link(&mut self, from: Id, to: Id) {
        let degree = self.vertex(from).degree;
        let is_full = degree as usize >= self.alpha;
        let replaces = is_full && self.policy != Policy::Hybrid;
        if !replaces && (degree == 0 || degree.is_power_of_two()) {
            self.grow(from);
        }
        if let Some(tails) = self.tails.as_mut().filter(|_| is_full && !replaces) {
            tails.insert((from, to), degree);
        }
        let vertex = &mut self.vertices[from as usize];
        vertex.degree += u32::from(!replaces);
        vertex.escapes += 1;
        let (rank, room) = (vertex.degree - 1, vertex.degree.next_power_of_two());
        self.blocks[(vertex.block + rank) as usize] = to;
        // Under LFU it takes over the count of the edge that it replaces. Were it to start from
        // nothing, the next new edge would replace it, and the early edges would stay for ever.
        if !(replaces && self.policy == Policy::Lfu) {
            self.blocks[(vertex.block + room + rank) as usize] = 0;
        }
        self.follow(from, rank);
    }

    /// Moves the edges of a vertex whose block is full to one of twice the size.
    fn grow(&mut self, id: Id) {
        let vertex = &mut self.vertices[id as usize];
        let (old, degree) = (vertex.block as usize, vertex.degree as usize);
        let room = (2 * degree).max(1);
        vertex.block = self.free[room.ilog2() as usize].pop().unwrap_or_else(|| {
            let end = self.blocks.len();
            self.blocks.resize(end + 2 * room, 0);
            end as u32
        });
        if degree > 0 {
            let new = vertex.block as usize;
            self.blocks.copy_within(old..old + degree, new);
            self.blocks.copy_within(old + degree..old + 2 * degree, new + room);
            self.free[degree.ilog2() as usize].push(old as u32);
        }
    }
}

/// The first place in descending `counts` that has the count at `place`.
#[inline(always)]
pub(super) fn first_equal(counts: &[u32], place: usize) -> usize {
    let count = counts[place];
    if place == 0 || counts[place - 1] != count {
        return place;
    }
    counts[..place].partition_point(|&other| other > count)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// One vertex's edges, each with its count, kept the slow way.
    fn visit(edges: &mut Vec<(Id, u32)>, to: Id, policy: Policy, alpha: usize) {
        let rank = edges.iter().position(|edge| edge.0 == to).unwrap_or_else(|| {
            let evicted = (edges.len() == alpha && policy != Policy::Hybrid).then(|| edges.pop());
            let inherited = evicted.flatten().filter(|_| policy == Policy::Lfu);
            edges.push((to, inherited.map_or(0, |edge| edge.1)));
            edges.len() - 1
        });
        edges[rank].1 += 1;
        if policy == Policy::Lru {
            let edge = edges.remove(rank);
            edges.insert(0, edge);
        } else if edges.len() <= alpha {
            let first = edges.iter().position(|edge| edge.1 < edges[rank].1);
            edges.swap(first.map_or(rank, |first| first.min(rank)), rank);
        }
    }

    #[test]
    fn edges_are_ranked_as_in_plain_lists() {
        let mut random = fastrand::Rng::with_seed(11);
        for &policy in Policy::ALL {
            for alpha in [1, 2, 5, 16, 37, 1000] {
                let mut net = Net::new(policy, alpha, true);
                let mut lists: Vec<_> = (0..4).map(|_| (net.add(0, START), Vec::new())).collect();
                for _ in 0..3000 {
                    let (from, edges) = &mut lists[random.usize(..4)];
                    let spread = random.u32(1..90);
                    let to = random.u32(1..=spread);
                    let rank = edges.iter().position(|edge: &(Id, u32)| edge.0 == to);
                    assert_eq!(net.find(*from, to), rank.map(|rank| rank as u32));
                    match rank {
                        Some(rank) => _ = net.follow(*from, rank as u32),
                        None => net.link(*from, to),
                    }
                    visit(edges, to, policy, alpha as usize);
                    assert!(net.destinations(*from).iter().eq(edges.iter().map(|edge| &edge.0)));
                    assert_eq!(net.vertex(*from).top, edges[0].1);
                }
            }
        }
    }
}
