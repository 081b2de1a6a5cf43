//! Chooses a stemmer by language.

use std::fmt;
use std::str::FromStr;

use snowball_stemmers_rs::{Algorithm, Stemmer};

use super::{Rules, porter};
use crate::error::Error;

/// A stemmer, for [`Mode::Stem`](crate::Mode::Stem): Lucene's variant of Porter for English, and
/// Snowball for other languages. It is parsed from an English name or a two-letter code, and
/// `porter2` is Snowball's English.
///
/// Any stemmer works on any database, and is quickest if the database
/// [stores its stems](crate::WriterOptions::stems). Otherwise the first query under a Snowball
/// stemmer stems the whole vocabulary, and the open database keeps that table. A word of more than
/// 100 bytes is its own stem.
///
/// ```
/// # use densetext::Language;
/// assert_eq!("english".parse::<Language>()?, Language::PORTER);
/// assert_eq!("es".parse::<Language>()?.to_string(), "spanish");
/// assert!("klingon".parse::<Language>().is_err());
/// # Ok::<(), densetext::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Language(usize);

/// The name, the ISO 639-1 code and the Snowball stemmer of each language.
const LANGUAGES: [(&str, &str, Option<Algorithm>); 35] = [
    ("english", "en", None),
    ("porter2", "porter2", Some(Algorithm::English)),
    ("arabic", "ar", Some(Algorithm::Arabic)),
    ("armenian", "hy", Some(Algorithm::Armenian)),
    ("basque", "eu", Some(Algorithm::Basque)),
    ("catalan", "ca", Some(Algorithm::Catalan)),
    ("czech", "cs", Some(Algorithm::Czech)),
    ("danish", "da", Some(Algorithm::Danish)),
    ("dutch", "nl", Some(Algorithm::Dutch)),
    ("esperanto", "eo", Some(Algorithm::Esperanto)),
    ("estonian", "et", Some(Algorithm::Estonian)),
    ("finnish", "fi", Some(Algorithm::Finnish)),
    ("french", "fr", Some(Algorithm::French)),
    ("german", "de", Some(Algorithm::German)),
    ("greek", "el", Some(Algorithm::Greek)),
    ("hindi", "hi", Some(Algorithm::Hindi)),
    ("hungarian", "hu", Some(Algorithm::Hungarian)),
    ("indonesian", "id", Some(Algorithm::Indonesian)),
    ("irish", "ga", Some(Algorithm::Irish)),
    ("italian", "it", Some(Algorithm::Italian)),
    ("lithuanian", "lt", Some(Algorithm::Lithuanian)),
    ("nepali", "ne", Some(Algorithm::Nepali)),
    ("norwegian", "no", Some(Algorithm::Norwegian)),
    ("persian", "fa", Some(Algorithm::Persian)),
    ("polish", "pl", Some(Algorithm::Polish)),
    ("portuguese", "pt", Some(Algorithm::Portuguese)),
    ("romanian", "ro", Some(Algorithm::Romanian)),
    ("russian", "ru", Some(Algorithm::Russian)),
    ("serbian", "sr", Some(Algorithm::Serbian)),
    ("spanish", "es", Some(Algorithm::Spanish)),
    ("swedish", "sv", Some(Algorithm::Swedish)),
    ("tamil", "ta", Some(Algorithm::Tamil)),
    ("turkish", "tr", Some(Algorithm::Turkish)),
    ("ukrainian", "uk", Some(Algorithm::Ukrainian)),
    ("yiddish", "yi", Some(Algorithm::Yiddish)),
];

/// The version of the stemmers, which is stored with their stems. It must rise whenever a word's
/// stem can change, as with a new release of the Snowball crate.
pub(crate) const STEMMERS: u32 = 1;

/// Longer words are their own stems: some stemmers take quadratic time.
const MAX_STEMMED_LEN: usize = 100;

impl Language {
    /// English, by Lucene's variant of Porter's algorithm.
    pub const PORTER: Language = Language(0);

    /// Every language that has a stemmer.
    pub fn all() -> impl Iterator<Item = Language> {
        (0..LANGUAGES.len()).map(Language)
    }

    pub(crate) fn name(self) -> &'static str {
        LANGUAGES[self.0].0
    }

    /// Its code in ISO 639-1.
    pub(crate) fn code(self) -> &'static str {
        if self.name() == "porter2" { "en" } else { LANGUAGES[self.0].1 }
    }

    /// The folded stem of `word`. Accents go last, because suffixes are told apart by them.
    pub(crate) fn stem(self, rules: Rules, word: &str) -> String {
        let word = rules.fold_case(word);
        if word.len() > MAX_STEMMED_LEN {
            return rules.fold(&word);
        }
        match LANGUAGES[self.0].2 {
            None => rules.fold(&porter::stem(&word)),
            Some(algorithm) => rules.fold(&Stemmer::create(algorithm).stem(&word)),
        }
    }
}

impl FromStr for Language {
    type Err = Error;

    /// An unknown name is an [`Error::Invalid`] that lists the known ones.
    fn from_str(name: &str) -> Result<Language, Error> {
        let lower = name.to_lowercase();
        if lower == "porter" {
            return Ok(Language::PORTER);
        }
        let found = LANGUAGES.iter().position(|&(name, code, _)| lower == name || lower == code);
        found.map(Language).ok_or_else(|| {
            let known = LANGUAGES.map(|language| language.0).join(", ");
            Error::Invalid(format!("there is no stemmer for {name:?}; there are: {known}"))
        })
    }
}

impl fmt::Display for Language {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl fmt::Debug for Language {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Language").field(&self.name()).finish()
    }
}
