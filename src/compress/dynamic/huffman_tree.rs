//! Dynamic Plain Huffman: a tree with 256 children a node, kept optimal as words are counted.
//!
//! All nodes but the root stand in one list, by falling weight. Each *group* of 256 places holds
//! the children of one node, the first those of the root, so a place's last byte is its digit.
//!
//! The leaf that announces new words weighs 1, where the thesis gives it 0. Every node then
//! outweighs each of its children, and no exchange can meet a node's own parent.

use super::ranking::Ranking;
use super::symmetric::Adaptive;

const RADIX: usize = 256;
/// An item of the list is a token's number, this leaf, or `INNER` with the group of its children.
const NEW: u32 = INNER - 1;
const INNER: u32 = 1 << 31;

pub(super) struct HuffmanTree {
    nodes: Ranking,
    /// The places of the tokens, of the parents of the groups, and of `NEW`.
    leaves: Vec<u32>,
    parents: Vec<u32>,
    new: u32,
}

impl HuffmanTree {
    pub(super) fn new() -> HuffmanTree {
        let mut nodes = Ranking::new();
        nodes.push(NEW);
        HuffmanTree { nodes, leaves: Vec::new(), parents: vec![0], new: 0 }
    }

    /// Notes where the node at `place` is.
    #[inline(always)]
    fn settle(&mut self, place: usize) {
        *match self.nodes.item(place) {
            NEW => &mut self.new,
            item @ INNER.. => &mut self.parents[(item - INNER) as usize],
            id => &mut self.leaves[id as usize],
        } = place as u32;
    }

    #[inline(always)]
    fn parent(&self, place: usize) -> Option<usize> {
        (place >= RADIX).then(|| self.parents[place / RADIX] as usize)
    }

    /// Makes a node and its ancestors one heavier.
    #[inline(always)]
    fn count(&mut self, mut node: Option<usize>) {
        while let Some(place) = node {
            let first = self.nodes.promote(place);
            if first != place {
                self.settle(place);
                self.settle(first);
            }
            node = self.parent(first);
        }
    }

    fn add_leaf(&mut self) {
        let last = self.nodes.len() - 1;
        if self.nodes.len().is_multiple_of(RADIX) {
            // The last group is full, so its last leaf makes way for the parent of another.
            let leaf = self.nodes.replace(last, INNER + self.parents.len() as u32);
            self.parents.push(last as u32);
            self.nodes.push(leaf);
            self.settle(last + 1);
        }
        let place = self.nodes.len();
        self.nodes.push(self.leaves.len() as u32);
        self.leaves.push(place as u32);
        self.count(self.parent(place));
    }
}

impl Adaptive for HuffmanTree {
    #[inline(always)]
    fn len(&self) -> u32 {
        self.leaves.len() as u32
    }

    #[inline(always)]
    fn encode(&mut self, id: u32, out: &mut Vec<u8>) {
        let leaf = self.leaves.get(id as usize).map(|&place| place as usize);
        let start = out.len();
        let path =
            std::iter::successors(leaf.or(Some(self.new as usize)), |&place| self.parent(place));
        out.extend(path.map(|place| place as u8));
        out[start..].reverse();
        if leaf.is_some() { self.count(leaf) } else { self.add_leaf() }
    }

    #[inline(always)]
    fn decode(&mut self, coded: &[u8], mut at: usize) -> Option<(u32, usize)> {
        let mut group = 0;
        loop {
            let place = group * RADIX + usize::from(*coded.get(at)?);
            at += 1;
            match (place < self.nodes.len()).then(|| self.nodes.item(place))? {
                item @ INNER.. => group = (item - INNER) as usize,
                NEW => {
                    self.add_leaf();
                    return Some((self.len() - 1, at));
                }
                id => {
                    self.count(Some(place));
                    return Some((id, at));
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compress::huffman::tests::size_by_heap;

    #[test]
    fn the_tree_stays_a_huffman_tree() {
        let mut random = fastrand::Rng::with_seed(44);
        let (mut tree, mut counts) = (HuffmanTree::new(), vec![1]);
        for step in 1..=200_000 {
            let known = (f64::from(tree.len()).powf(random.f64()) as u32).saturating_sub(1);
            let id = if random.u8(..4) == 0 { tree.len() } else { known };
            tree.encode(id, &mut Vec::new());
            counts.resize(tree.len() as usize + 1, 0);
            counts[id as usize + 1] += 1;
            if step % 20_000 == 0 || (1000..1100).contains(&step) {
                let depth = |&place: &u32| {
                    std::iter::successors(Some(place as usize), |&place| tree.parent(place)).count()
                };
                let depths = [&tree.new].into_iter().chain(&tree.leaves).map(depth);
                let size: u64 = depths.zip(&counts).map(|(len, count)| len as u64 * count).sum();
                assert_eq!(size, size_by_heap(&counts, RADIX), "at step {step}");
                let weight = |&place: &u32| u64::from(tree.nodes.weight(place as usize));
                assert!(tree.leaves.iter().map(weight).eq(counts[1..].iter().copied()));
            }
        }
    }
}
