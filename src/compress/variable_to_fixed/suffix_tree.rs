//! The dictionaries that are cuts through a text's suffix tree: STT and DynC.
//!
//! The tree is never built. A node is the range of the suffix array that starts with its string,
//! and its children are found by binary search.

use std::collections::BinaryHeap;

use super::dictionary::MAX_LEN;

/// A child is rare if its parent is more than this many times as frequent.
const RARE: usize = 128;

pub(super) struct SuffixTree<'a> {
    text: &'a [u8],
    suffixes: Vec<i32>,
}

/// Nodes are ordered by their frequency first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Node {
    frequency: usize,
    first: usize,
    /// The length of its string.
    depth: usize,
}

impl<'a> SuffixTree<'a> {
    /// The tree of a text of less than 2 GiB.
    pub(super) fn new(text: &'a [u8]) -> SuffixTree<'a> {
        let mut suffixes = vec![0; text.len()];
        divsufsort::sort_in_place(text, &mut suffixes);
        SuffixTree { text, suffixes }
    }

    fn suffix(&self, index: usize) -> &'a [u8] {
        &self.text[self.suffixes[index] as usize..]
    }

    fn string(&self, node: Node) -> &'a [u8] {
        &self.suffix(node.first)[..node.depth]
    }

    fn root(&self) -> Node {
        Node { frequency: self.text.len(), first: 0, depth: 0 }
    }

    /// The children of a node from left to right, but for the one that ends the text.
    fn children(&self, node: Node) -> Vec<Node> {
        let (mut first, end, mut children) = (node.first, node.first + node.frequency, Vec::new());
        while first < end && node.depth < MAX_LEN {
            let Some(byte) = self.suffix(first).get(node.depth) else {
                first += 1;
                continue;
            };
            let frequency = self.suffixes[first..end]
                .partition_point(|&start| self.text[start as usize + node.depth] == *byte);
            // A leaf's string runs to the end of the text, and would be stored to be used once.
            let depth = if frequency == 1 {
                node.depth + 1
            } else {
                let both = self.suffix(first).iter().zip(self.suffix(first + frequency - 1));
                node.depth + both.take(MAX_LEN).skip(node.depth).take_while(|(a, b)| a == b).count()
            };
            children.push(Node { frequency, first, depth });
            first += frequency;
        }
        children
    }

    /// STT: puts the children of the most frequent string in its place, for as long as there is
    /// `room`. Single bytes take none, and are left out.
    ///
    /// The paper's cut spends many codewords on children that are hardly ever met.
    /// So where a string has several rare children, it stays and stands for them.
    pub(super) fn top_down(&self, room: usize) -> Vec<&'a [u8]> {
        let cost = |nodes: &[Node]| nodes.iter().filter(|node| node.depth > 1).count();
        let (mut border, mut settled, mut used) = (BinaryHeap::from([self.root()]), Vec::new(), 0);
        while let Some(node) = border.pop() {
            let mut children = self.children(node);
            let is_rare = |child: &Node| child.frequency * RARE < node.frequency;
            let stays =
                node.depth > 0 && children.iter().filter(|child| is_rare(child)).count() > 1;
            children.retain(|child| !(stays && is_rare(child)));
            let grown = used + cost(&children) - if stays { 0 } else { cost(&[node]) };
            if children.is_empty() || node.frequency == 1 {
                settled.push(node);
            } else if grown <= room {
                border.extend(children);
                settled.extend(stays.then_some(node));
                used = grown;
            } else {
                settled.push(node);
                break;
            }
        }
        let nodes = border.into_iter().chain(settled).filter(|node| node.depth > 1);
        nodes.map(|node| self.string(node)).collect()
    }

    /// DynC: from left to right, takes each first node that is no more frequent than an even
    /// share of what is left, unless it is rarer than `bound`.
    pub(super) fn left_to_right(&self, room: usize, bound: usize) -> Vec<&'a [u8]> {
        let (mut strings, mut left) = (Vec::new(), self.text.len());
        let mut stack = vec![self.root()];
        while let Some(node) = stack.pop().filter(|_| strings.len() < room) {
            let target = left / (room - strings.len());
            if node.frequency > target && node.frequency > 1 && node.depth < MAX_LEN {
                let children = self.children(node).into_iter().rev();
                stack.extend(children.filter(|child| child.frequency >= bound));
            } else {
                left -= node.frequency;
                strings.extend((node.depth > 1).then(|| self.string(node)));
            }
        }
        strings
    }
}
