//! The collector of the k best documents.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::collector::{Address, Collector};
use super::model::Score;

pub(crate) struct TopK {
    k: usize,
    /// The worst is on top.
    heap: BinaryHeap<(Reverse<Score>, Address)>,
    threshold: Score,
}

impl TopK {
    pub(crate) fn new(k: usize) -> TopK {
        TopK { k, heap: BinaryHeap::with_capacity(k.min(1024)), threshold: 0 }
    }

    pub(crate) fn into_ranking(self) -> Vec<(Score, Address)> {
        self.heap.into_sorted_vec().into_iter().map(|(score, address)| (score.0, address)).collect()
    }
}

impl Collector for TopK {
    fn capacity(&self) -> usize {
        self.k
    }

    #[inline(always)]
    fn threshold(&self) -> Score {
        self.threshold
    }

    #[inline]
    fn offer(&mut self, score: Score, address: Address) -> bool {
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

    fn kept(&self) -> impl ExactSizeIterator<Item = Address> {
        self.heap.iter().map(|entry| entry.1)
    }
}
