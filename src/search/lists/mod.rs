//! Lists of what a corpus has: its n-grams, the collocates of a query, the keywords of one part, and
//! the distinct matches of a query. Each fills a [`tally::Tally`] on every thread, and ranks the sums.

pub(super) mod collocates;
mod counter;
pub(super) mod keywords;
pub(super) mod matches;
mod measures;
pub(super) mod ngrams;
mod tally;

pub use measures::Measure;
