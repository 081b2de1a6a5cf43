//! The versions of the rules that cut text into words and fold them into terms.

/// A version of the word rules. It is recorded apart from the format's, because an index answers
/// correctly only under the rules that built it. All versions agree on plain ASCII text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Rules {
    First = 1,
    /// Adds joiners within words, the optional marks of Arabic, Hebrew and Cyrillic, and the
    /// dialects of markup.
    Second = 2,
}

impl Rules {
    pub(crate) const LATEST: Rules = Rules::Second;

    /// The rules with this number, which has been checked.
    #[inline]
    pub(crate) fn of(version: u32) -> Rules {
        if version <= 1 { Rules::First } else { Rules::Second }
    }
}

/// The number of the latest rules.
pub(crate) const WORD_RULES: u32 = Rules::LATEST as u32;
