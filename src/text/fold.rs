//! Folds words into terms.

use std::borrow::Cow;

use icu_casemap::CaseMapper;
use icu_normalizer::{ComposingNormalizer, DecomposingNormalizer};
use icu_properties::CodePointMapData;
use icu_properties::props::Script;

use super::chars::SOFT_HYPHEN;
use super::{Class, class, readable};

/// The term of `word`: NFKC, fully case-folded, with no accents on Latin and Greek letters.
pub(crate) fn fold(word: &str) -> String {
    if word.is_ascii() {
        return word.to_ascii_lowercase();
    }
    let folded = fold_case(word);
    let mut bare = String::with_capacity(folded.len());
    let mut drops_marks = false;
    for c in DecomposingNormalizer::new_nfd().normalize(&folded).chars() {
        if class(c) != Class::Mark {
            let script = CodePointMapData::<Script>::new().get(c);
            drops_marks = script == Script::Latin || script == Script::Greek;
            bare.push(without_stroke(c));
        } else if !drops_marks && !is_variation_selector(c) {
            bare.push(c);
        }
    }
    ComposingNormalizer::new_nfc().normalize(&bare).into_owned()
}

/// Appends the term of a word token to `out`.
pub(crate) fn fold_into(token: &[u8], out: &mut Vec<u8>) {
    if token.iter().all(u8::is_ascii_alphanumeric) {
        out.extend(token.iter().map(u8::to_ascii_lowercase));
    } else {
        out.extend_from_slice(fold(&readable(token)).as_bytes());
    }
}

/// `word` in NFKC and fully case-folded, with its accents, which stemmers need.
pub(crate) fn fold_case(word: &str) -> String {
    if word.is_ascii() {
        return word.to_ascii_lowercase();
    }
    // Either step can undo the other's work, so normalization comes on both sides.
    let (nfkc, word) = (ComposingNormalizer::new_nfkc(), without_soft_hyphens(word));
    nfkc.normalize(&CaseMapper::new().fold_string(&nfkc.normalize(&word))).into_owned()
}

/// `word` as case-sensitive matching compares it: composed and decomposed letters look the
/// same, so they are the same, and soft hyphens are not seen at all.
pub(crate) fn spelling(word: &str) -> Cow<'_, str> {
    let nfc = ComposingNormalizer::new_nfc();
    match without_soft_hyphens(word) {
        Cow::Borrowed(word) => nfc.normalize(word),
        Cow::Owned(word) => nfc.normalize(&word).into_owned().into(),
    }
}

fn without_soft_hyphens(word: &str) -> Cow<'_, str> {
    if word.contains(SOFT_HYPHEN) { word.replace(SOFT_HYPHEN, "").into() } else { word.into() }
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
            assert_eq!(fold(word), term);
        }
    }

    #[test]
    fn marks_of_other_scripts_are_kept() {
        for word in ["й", "हिन्दी", "が", "한국"] {
            assert_eq!(fold(word), word);
        }
    }

    #[test]
    fn every_spelling_of_a_token_has_one_term() {
        for token in [&b"K&ouml;ln"[..], "Köln".as_bytes(), b"K\xF6ln", b"K&#246;ln"] {
            let mut term = Vec::new();
            fold_into(token, &mut term);
            assert_eq!(term, b"koln");
        }
    }
}
