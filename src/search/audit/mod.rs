//! What a collection has more than once: whole documents, and passages.
//!
//! Words are compared by 63-bit hashes of their terms, which are the same in all segments.

mod cuts;
pub(super) mod duplicates;
mod forest;
mod minhash;
pub(super) mod repeats;
mod windows;

pub(crate) use cuts::cuts;
