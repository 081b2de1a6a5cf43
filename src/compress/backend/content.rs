//! The kinds of bytes that back ends compress.

/// What a back end is given. Only its settings depend on this, so decoding does not.
#[derive(Clone, Copy)]
pub(crate) enum Content<'a> {
    /// Characters.
    Text,
    /// The codewords of a text, in their order.
    Codewords,
    /// Runs of nearly independent symbols, which end at these offsets. Each run has statistics
    /// of its own, and short matches in it are chance.
    Lanes(&'a [usize]),
}
