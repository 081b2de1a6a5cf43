//! Folds words into terms.

use std::borrow::Cow;

use icu_casemap::CaseMapper;
use icu_normalizer::{ComposingNormalizer, DecomposingNormalizer};
use icu_properties::CodePointMapData;
use icu_properties::props::Script;

use super::chars::{JOINERS, SOFT_HYPHEN, WORD_JOINER};
use super::{Class, Rules, class, readable};

/// Stretches an Arabic word, to fill a line or for emphasis.
const TATWEEL: char = '\u{640}';

fn script(c: char) -> Script {
    CodePointMapData::<Script>::new().get(c)
}

impl Rules {
    /// The term of `word`: NFKC, fully case-folded, and without the marks that writers may leave out.
    pub(crate) fn fold(self, word: &str) -> String {
        if word.is_ascii() {
            return word.to_ascii_lowercase();
        }
        let folded = self.fold_case(word);
        let (mut bare, mut base) = (String::with_capacity(folded.len()), ' ');
        for c in DecomposingNormalizer::new_nfd().normalize(&folded).chars() {
            if class(c) != Class::Mark {
                base = c;
                bare.push(if self == Rules::First { without_stroke(c) } else { usual_form(c) });
                continue;
            }
            let is_dropped = match script(base) {
                Script::Latin | Script::Greek => true,
                _ if self == Rules::First => false,
                script => script == Script::Arabic || (base, c) == ('е', '\u{308}'),
            };
            bare.extend((!is_dropped && !is_variation_selector(c)).then_some(c));
        }
        ComposingNormalizer::new_nfc().normalize(&bare).into_owned()
    }

    /// Appends the term of a word token to `out`.
    pub(crate) fn fold_into(self, token: &[u8], out: &mut Vec<u8>) {
        if token.iter().all(u8::is_ascii_alphanumeric) {
            out.extend(token.iter().map(u8::to_ascii_lowercase));
        } else {
            out.extend_from_slice(self.fold(&readable(token)).as_bytes());
        }
    }

    /// `word` in NFKC and fully case-folded, with the accents that stemmers need.
    pub(super) fn fold_case(self, word: &str) -> String {
        if word.is_ascii() {
            return word.to_ascii_lowercase();
        }
        // Either step can undo the other's work, so normalization comes on both sides.
        let (nfkc, word) = (ComposingNormalizer::new_nfkc(), without_breaks(word));
        let folded =
            nfkc.normalize(&CaseMapper::new().fold_string(&nfkc.normalize(&word))).into_owned();
        match self == Rules::First || folded.chars().all(|c| c < '\u{300}') {
            true => folded,
            false => without_reading_aids(&folded),
        }
    }
}

/// `word` in NFKC and fully case-folded, with all its marks.
pub(crate) fn caseless(word: &str) -> String {
    Rules::First.fold_case(word)
}

/// `word` without joiners, tatweel, the vowels of Arabic, Hebrew and Syriac, and Cyrillic stress.
fn without_reading_aids(word: &str) -> String {
    let mut base = ' ';
    let is_kept = |&c: &char| match c {
        _ if c == TATWEEL || JOINERS.contains(&c) => false,
        _ if class(c) != Class::Mark => {
            base = c;
            true
        }
        // A madda or a hamza makes another letter to a stemmer.
        '\u{653}'..='\u{655}' => true,
        // On a consonant, these make a letter of Macedonian.
        '\u{300}' | '\u{301}' => !"аеиоуыэюяіє".contains(base),
        _ => !matches!(script(base), Script::Arabic | Script::Hebrew | Script::Syriac),
    };
    let bare: String =
        DecomposingNormalizer::new_nfd().normalize(word).chars().filter(is_kept).collect();
    if bare.is_empty() {
        word.to_owned()
    } else {
        ComposingNormalizer::new_nfc().normalize(&bare).into_owned()
    }
}

/// `word` as case-sensitive matching compares it: composed and decomposed letters look the
/// same, so they are the same, and soft hyphens are not seen at all.
pub(crate) fn spelling(word: &str) -> Cow<'_, str> {
    let nfc = ComposingNormalizer::new_nfc();
    match without_breaks(word) {
        Cow::Borrowed(word) => nfc.normalize(word),
        Cow::Owned(word) => nfc.normalize(&word).into_owned().into(),
    }
}

/// `word` without what only says where a line may break, or where it did.
fn without_breaks(word: &str) -> Cow<'_, str> {
    if !word.contains([SOFT_HYPHEN, WORD_JOINER]) {
        return word.into();
    }
    let mut parts = word.split([SOFT_HYPHEN, WORD_JOINER]);
    parts.next().into_iter().chain(parts.map(str::trim_ascii_start)).collect()
}

/// The one letter or digit for those that Arabic and Persian keyboards type differently.
fn usual_form(c: char) -> char {
    match c {
        '\u{6A9}' => '\u{643}',             // Kaf.
        '\u{6CC}' | '\u{649}' => '\u{64A}', // Yeh, and alef maksura.
        '\u{671}' => '\u{627}',             // Alef wasla.
        '\u{6F0}'..='\u{6F9}' => char::from_u32(c as u32 - 0x6F0 + 0x660).unwrap_or(c),
        _ => without_stroke(c),
    }
}

/// A stroke is an accent to readers, though Unicode does not decompose it.
fn without_stroke(c: char) -> char {
    match c {
        'ł' => 'l',
        'ø' => 'o',
        'đ' => 'd',
        'ħ' => 'h',
        'ŧ' => 't',
        _ => c,
    }
}

fn is_variation_selector(c: char) -> bool {
    matches!(c, '\u{FE00}'..='\u{FE0F}' | '\u{E0100}'..='\u{E01EF}')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn case_width_and_latin_and_greek_accents_are_folded() {
        for (word, term) in [
            ("Straße", "strasse"),
            ("nai\u{308}ve", "naive"),
            ("ΟΔΌΣ", "οδοσ"),
            ("ｆｕｌｌ", "full"),
            ("İstanbul", "istanbul"),
            ("Łódź", "lodz"),
            ("ﬁn", "fin"),
        ] {
            assert_eq!([Rules::First.fold(word), Rules::Second.fold(word)], [term; 2]);
        }
    }

    #[test]
    fn marks_of_other_scripts_are_kept() {
        for word in ["й", "ї", "ѓ", "ـ", "हिन्दी", "が", "한국"] {
            assert_eq!([Rules::First.fold(word), Rules::Second.fold(word)], [word; 2]);
        }
    }

    #[test]
    fn every_spelling_of_a_token_has_one_term() {
        for token in [&b"K&ouml;ln"[..], "Köln".as_bytes(), b"K\xF6ln", b"K&#246;ln"] {
            let mut term = Vec::new();
            Rules::LATEST.fold_into(token, &mut term);
            assert_eq!(term, b"koln");
        }
    }
}
