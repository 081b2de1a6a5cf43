//! What decides which of the scored documents are kept.

use super::model::Score;
use crate::segment::Doc;

/// A document of the database: its segment, and its number there. The order is that of indexing.
pub(crate) type Address = (usize, Doc);

pub(crate) trait Collector {
    /// About how many documents it keeps. It guides the choice of an algorithm.
    fn capacity(&self) -> usize;

    /// The least score that it may still keep. It never falls.
    fn threshold(&self) -> Score;

    /// Whether it keeps the document, for now. One that it refuses may come again with less.
    fn offer(&mut self, score: Score, address: Address) -> bool;

    /// Raises the threshold as far as the documents so far allow, if that has been put off.
    fn settle(&mut self) {}

    /// The documents that it has, in any order.
    fn kept(&self) -> impl ExactSizeIterator<Item = Address>;

    fn is_full(&self) -> bool {
        self.kept().len() >= self.capacity()
    }
}
