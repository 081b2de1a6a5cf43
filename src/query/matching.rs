//! How a query matches: the settings that decide its answer.

use super::stopwords::FUNCTION_WORDS;
use super::{Filter, Phrase, Stopwords};
use crate::matcher::Matcher;
use crate::text::{self, Language, Rules};
use crate::value::Dates;

/// How the words of a query match those of the text. Every database serves all modes.
///
/// ```
#[doc = example!("d1": "River Otter, river-otter, river otters")]
/// let count = |text, mode| db.count(&Query::phrase(text)?.mode(mode));
/// assert_eq!(count("river otter", Mode::Folded)?.occurrences, 2);
/// assert_eq!(count("River Otter", Mode::CaseSensitive)?.occurrences, 1);
/// assert_eq!(count("river-otter", Mode::Exact)?.occurrences, 1);
/// assert_eq!(count("river otter", Mode::Stem(Language::PORTER))?.occurrences, 3);
/// # Ok::<(), densetext::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Mode {
    /// Ignores case, accents on Latin and Greek letters, and whatever separates the words.
    #[default]
    Folded,
    /// The words as typed, whatever separates them.
    CaseSensitive,
    /// Words and punctuation as typed. Any run of white space equals any other.
    Exact,
    /// Words with the same stem. Word patterns are not stemmed.
    Stem(Language),
    /// Ignores case and whatever separates the words, but not accents: `año` is not `ano`.
    KeepAccents,
}

impl Mode {
    /// What all the words that match `word` have in common.
    pub(crate) fn term(self, word: &str, rules: Rules) -> String {
        match self {
            Mode::Folded => rules.fold(word),
            Mode::Stem(language) => language.stem(rules, word),
            Mode::KeepAccents => text::caseless(word),
            Mode::CaseSensitive | Mode::Exact => text::spelling(word).into_owned(),
        }
    }

    /// The mode for what is never stemmed: patterns, and lists of the words that matched.
    pub(crate) fn unstemmed(self) -> Mode {
        if let Mode::Stem(_) = self { Mode::Folded } else { self }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Matching {
    pub(crate) mode: Mode,
    pub(crate) all: bool,
    pub(crate) fields: Vec<String>,
    pub(crate) is_within_sentences: bool,
    /// Whether spaces have been put between the words of scripts that have none.
    pub(crate) is_segmented: bool,
    pub(crate) stopwords: Stopwords,
    /// Whether English function words are stop words too.
    pub(crate) drops_function_words: bool,
    pub(crate) matcher: Matcher,
    pub(crate) filters: Vec<Filter>,
    pub(crate) dates: Dates,
}

impl Matching {
    pub(crate) fn is_stopword(&self, word: &str, rules: Rules) -> bool {
        self.stopwords.contains(word, rules)
            || self.drops_function_words && FUNCTION_WORDS.contains(word, rules)
    }

    /// How the words of `phrase` match.
    #[inline]
    pub(crate) fn mode_of(&self, phrase: &Phrase) -> Mode {
        if phrase.exact { Mode::Exact } else { self.mode }
    }

    /// What is looked for in place of a phrase that has no word, if anything is.
    pub(crate) fn wordless(&self, phrase: &Phrase) -> Option<Phrase> {
        match self.mode_of(phrase) {
            Mode::Exact => (!phrase.text.is_empty()).then(|| phrase.clone()),
            _ => phrase.emoji(),
        }
    }
}
