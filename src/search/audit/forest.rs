//! Joins documents into groups, from any thread.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// For each document, itself or an earlier one of its group.
pub(super) struct Forest(Vec<AtomicU32>);

impl Forest {
    pub(super) fn new(documents: u32) -> Forest {
        Forest((0..documents).map(AtomicU32::new).collect())
    }

    pub(super) fn len(&self) -> u32 {
        self.0.len() as u32
    }

    /// The first document of the group.
    pub(super) fn root(&self, mut doc: u32) -> u32 {
        loop {
            let parent = self.0[doc as usize].load(Relaxed);
            if parent == doc {
                return doc;
            }
            // Pointing to the grandparent keeps the paths short.
            let grandparent = self.0[parent as usize].load(Relaxed);
            if grandparent != parent {
                self.0[doc as usize].fetch_min(grandparent, Relaxed);
            }
            doc = grandparent;
        }
    }

    pub(super) fn join(&self, a: u32, b: u32) {
        loop {
            let (a, b) = (self.root(a), self.root(b));
            let (first, later) = (a.min(b), a.max(b));
            if a == b
                || self.0[later as usize].compare_exchange(later, first, Relaxed, Relaxed).is_ok()
            {
                return;
            }
        }
    }
}
