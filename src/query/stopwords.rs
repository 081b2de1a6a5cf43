//! Lists of stop words.

use std::collections::HashSet;
use std::sync::Arc;

use crate::text;

/// Words that are left out of a query where they stand alone. Phrases keep theirs.
#[derive(Clone, Debug, Default)]
pub struct Stopwords(Option<Arc<HashSet<String>>>);

impl Stopwords {
    /// These words, in any case.
    pub fn new<S: AsRef<str>>(words: impl IntoIterator<Item = S>) -> Stopwords {
        Stopwords(Some(Arc::new(words.into_iter().map(|word| text::fold(word.as_ref())).collect())))
    }

    /// The 33 English words that Lucene drops.
    pub fn lucene() -> Stopwords {
        let words = "a an and are as at be but by for if in into is it no not of on or such that the \
                     their then there these they this to was will with";
        Stopwords::new(words.split(' '))
    }

    pub(crate) fn contains(&self, word: &str) -> bool {
        self.0.as_ref().is_some_and(|words| words.contains(&text::fold(word)))
    }
}
