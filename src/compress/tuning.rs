//! The setting of the dynamic (s,c)-Dense codes.

/// How `dscdc` and `dlscdc` keep the number of stoppers, s, at its best.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Tuning {
    /// Add up what the text would take under s - 1, s and s + 1.
    CountingBytes,
    /// Note only the ranks at which those three differ.
    #[default]
    Ranges,
}
