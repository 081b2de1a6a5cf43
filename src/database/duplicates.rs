//! The rules for repeated ids.

/// What happens to a document whose id is taken.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Duplicates {
    /// It is refused with [`Error::DuplicateId`](crate::Error::DuplicateId).
    #[default]
    Error,
    /// It is left out.
    Skip,
    /// It gets the first free id of `ID#2`, `ID#3` and so on.
    Rename,
    /// It replaces the earlier one, and takes its own place at the end of the collection.
    Replace,
}
