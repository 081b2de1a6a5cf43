//! The coded text: what a codeword means, how it is decoded, and where documents and blocks start.

pub(super) mod codebook;
pub(super) mod decoder;
pub(super) mod documents;
pub(super) mod ranks;
pub(super) mod token_table;
