//! Parquet. Its rows are written as JSON Lines, and go the way of those from there.

#[cfg(feature = "parquet")]
pub(in crate::input) use rows::rows;

#[cfg(feature = "parquet")]
mod guard;
#[cfg(feature = "parquet")]
mod rows;
#[cfg(feature = "parquet")]
mod shape;

/// Whether a file starts with the mark, and then with something that is not text.
pub(in crate::input) fn is_parquet(head: &[u8]) -> bool {
    matches!(head, [b'P', b'A', b'R', b'1', next, ..] if !next.is_ascii_graphic() && !next.is_ascii_whitespace())
}

/// Whether a Parquet file of this name is one such as `_metadata`, which has no rows of its own.
pub(in crate::input) fn is_summary(path: &str) -> bool {
    path.ends_with("/_metadata") || path.ends_with("/_common_metadata")
}

#[cfg(not(feature = "parquet"))]
pub(in crate::input) fn rows(
    _: crate::input::stream::Stream<'_>,
    _: Option<&std::fs::File>,
    _: &crate::input::chunk::InputEntry,
) -> std::io::Result<Result<crate::input::stream::Stream<'static>, crate::input::Refusal>> {
    Ok(Err(crate::input::Refusal::packed(
        "it is Parquet, and this build lacks the `parquet` feature",
    )))
}
