//! The best documents so far.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::bm25::Score;
use crate::segment::Doc;

/// A document of the database. The order is that of indexing.
pub(super) type Address = (usize, Doc);

/// The top of the ranking, over all segments.
pub(super) struct Best {
    pub(super) k: usize,
    /// The worst is on top.
    heap: BinaryHeap<(Reverse<Score>, Address)>,
    /// The least score that can still get in.
    pub(super) threshold: Score,
}

impl Best {
    pub(super) fn new(k: usize) -> Best {
        Best { k, heap: BinaryHeap::with_capacity(k.min(1024)), threshold: 0 }
    }

    pub(super) fn is_full(&self) -> bool {
        self.heap.len() >= self.k
    }

    /// Whether the document is now among the best.
    #[inline]
    pub(super) fn offer(&mut self, score: Score, address: Address) -> bool {
        let entry = (Reverse(score), address);
        if !self.is_full() {
            self.heap.push(entry);
        } else if let Some(mut worst) = self.heap.peek_mut().filter(|worst| entry < **worst) {
            *worst = entry;
        } else {
            return false;
        }
        if let Some(worst) = self.heap.peek().filter(|_| self.is_full()) {
            self.threshold = worst.0.0;
        }
        true
    }

    pub(super) fn addresses(&self) -> impl Iterator<Item = Address> {
        self.heap.iter().map(|entry| entry.1)
    }

    pub(super) fn into_ranking(self) -> Vec<(Score, Address)> {
        self.heap.into_sorted_vec().into_iter().map(|(score, address)| (score.0, address)).collect()
    }
}
