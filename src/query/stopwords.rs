//! Lists of stop words.

use std::collections::HashSet;
use std::sync::{Arc, LazyLock};

use crate::error::{Error, Result};
use crate::text::{Language, Rules};

/// Words that [`Query::stopwords`](crate::Query::stopwords) leaves out of a query. The default is
/// none, and a clone shares the list.
///
/// Only a single word with no quotation marks and no operator is left out. The index has every
/// word, so phrases keep theirs.
///
/// ```
#[doc = example!("d1": "the otter", "d2": "the mink")]
/// let count = |text| db.count(&Query::parse(text)?.stopwords(Stopwords::lucene()));
/// assert_eq!(count("the otter")?.documents, 1);
/// assert_eq!(count(r#""the mink""#)?.documents, 1);
/// # Ok::<(), densetext::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Stopwords(Option<Arc<[HashSet<String>; 2]>>);

static LUCENE: LazyLock<Stopwords> = LazyLock::new(|| {
    let words = "a an and are as at be but by for if in into is it no not of on or such that the \
                 their then there these they this to was will with";
    Stopwords::new(words.split(' '))
});

/// English pronouns, auxiliaries, determiners, prepositions, conjunctions and empty adverbs.
pub(super) static FUNCTION_WORDS: LazyLock<Stopwords> = LazyLock::new(|| {
    let words = "a about above across after again against all almost along already also although \
        always am among an and another any anyone anything are around as at be because been before \
        being below between both but by can cannot could did do does doing done down during each \
        either else especially etc even ever every few for from further had has have having he her \
        here hers him his how however i if in into is it its itself just like many may me might more \
        most much must my neither no nor not now of off often on once one only onto or other others \
        our out over own per perhaps rather same shall she should since so some something such than \
        that the their them themselves then there therefore these they this those though through \
        thus to too toward towards under until up upon very via was we well were what whatever when \
        where whereas whether which while who whom whose why will with within without would yet you \
        your";
    Stopwords::new(words.split(' '))
});

impl Stopwords {
    /// These words, whatever their case and accents.
    pub fn new<S: AsRef<str>>(words: impl IntoIterator<Item = S>) -> Stopwords {
        let words = Vec::from_iter(words);
        let terms = |rules: Rules| words.iter().map(|word| rules.fold(word.as_ref())).collect();
        Stopwords(Some(Arc::new([Rules::First, Rules::Second].map(terms))))
    }

    /// The 33 English words that Lucene drops.
    pub fn lucene() -> Stopwords {
        LUCENE.clone()
    }

    /// A built-in list: `lucene`, `none`, or that of a language, by the name of its stemmer or its code
    /// in ISO 639-1. It is NLTK's list where there is one, and otherwise that of Stopwords ISO.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`], with the names that there are, if no list has this one.
    pub fn named(name: &str) -> Result<Stopwords> {
        /// These have a list and no stemmer.
        const OTHERS: [(&str, &str); 6] = [
            ("chinese", "zh"),
            ("hebrew", "he"),
            ("japanese", "ja"),
            ("korean", "ko"),
            ("thai", "th"),
            ("vietnamese", "vi"),
        ];
        let languages = || Language::all().map(|it| (it.name(), it.code())).chain(OTHERS);
        let lower = name.to_lowercase();
        let code = languages().find(|it| it.0 == lower).map_or(lower.as_str(), |it| it.1);
        match (code, stop_words::lookup(code)) {
            ("lucene", _) => Ok(Stopwords::lucene()),
            ("none", _) => Ok(Stopwords::default()),
            (_, Some(words)) => Ok(Stopwords::new(words)),
            _ => {
                let listed = languages().filter(|it| stop_words::lookup(it.1).is_some());
                let mut known = Vec::from_iter(listed.map(|it| it.0).filter(|it| *it != "porter2"));
                known.sort_unstable();
                let known = known.join(", ");
                Err(Error::Invalid(format!(
                    "no list of stop words is named {name:?}; there are: lucene, none, {known}"
                )))
            }
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    pub(crate) fn contains(&self, word: &str, rules: Rules) -> bool {
        self.0.as_ref().is_some_and(|terms| terms[rules as usize - 1].contains(&rules.fold(word)))
    }
}
