//! The collector of the k best documents.
//!
//! It gathers more than it needs, and then selects. For a deep ranking that is quicker than a heap.

use super::collector::{Address, Collector};
use super::model::Score;
use crate::segment::Doc;

/// A score and an address in one number, which is less for the better document.
type Key = u128;

fn entry(key: Key) -> (Score, Address) {
    (!(key >> 64) as Score, ((key >> 32) as u32 as usize, key as Doc))
}

pub(crate) struct TopK {
    k: usize,
    keys: Vec<Key>,
    /// The number of keys at which it next selects.
    room: usize,
    /// The k-th best when it last did.
    worst: Key,
}

impl TopK {
    /// `k` is at least 1.
    pub(crate) fn new(k: usize) -> TopK {
        TopK { k, keys: Vec::with_capacity(2 * k.min(1024)), room: k, worst: Key::MAX }
    }

    pub(crate) fn into_ranking(mut self) -> Vec<(Score, Address)> {
        self.settle();
        self.keys.sort_unstable();
        self.keys.into_iter().map(entry).collect()
    }
}

impl Collector for TopK {
    fn capacity(&self) -> usize {
        self.k
    }

    #[inline(always)]
    fn threshold(&self) -> Score {
        entry(self.worst).0
    }

    #[inline(always)]
    fn offer(&mut self, score: Score, (segment, doc): Address) -> bool {
        let key = Key::from(!score as u64) << 64 | (segment as Key) << 32 | Key::from(doc);
        if key >= self.worst {
            return false;
        }
        self.keys.push(key);
        if self.keys.len() == self.room {
            self.settle();
        }
        true
    }

    fn settle(&mut self) {
        if self.keys.len() > self.k || self.keys.len() == self.room {
            self.worst = *self.keys.select_nth_unstable(self.k - 1).1;
            self.keys.truncate(self.k);
            // A shallow ranking gains more from a fresh threshold than from fewer selections.
            self.room = self.k + (self.k / 2).min(self.k.saturating_mul(self.k) / 64).max(1);
        }
    }

    fn kept(&self) -> impl ExactSizeIterator<Item = Address> {
        self.keys.iter().map(|&key| entry(key).1)
    }
}
