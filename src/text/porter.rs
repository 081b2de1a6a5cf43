//! Porter's stemmer for English, and the prefixes that lead from a stem back to its words.
//!
//! This is the variant in Lucene, so that runs compare with published ones. It departs from the
//! 1980 paper in three ways: words of one or two letters are kept, `bli` becomes `ble` (in place
//! of `abli` to `able`), and `logi` becomes `log`. The steps are numbered as in the paper.

/// The stem of a lower-case word. Characters outside ASCII count as consonants.
pub(crate) fn stem(word: &str) -> String {
    let mut word = word.to_owned();
    if word.chars().nth(2).is_none() {
        return word;
    }
    remove_plural(&mut word);
    remove_participle(&mut word);
    if word.strip_suffix('y').is_some_and(has_vowel) {
        word.pop();
        word.push('i');
    }
    replace_suffix(&mut word, double_suffixes);
    replace_suffix(&mut word, derived_suffixes);
    remove_last_suffix(&mut word);
    tidy_ending(&mut word);
    word
}

/// Prefixes, in sorted order and none a prefix of another, such that every word whose stem is
/// `stem` starts with one of them. Words with other stems may start with them too.
///
/// It holds as well when the stem and the words have lost their accents. That turns consonants
/// into vowels, so nothing here may count syllables: `résuming` has the stem `résume`.
pub(crate) fn prefixes(stem: &str) -> Vec<String> {
    // Most rules only shorten a word. The others write a final `e`, which step 5 takes away again
    // unless it follows a lone short syllable. That leaves three ways to differ from the word.
    const REWRITTEN: [(&str, &str); 3] = [
        ("e", "ing"),    // hope, hoping
        ("i", "y"),      // happi, happy
        ("bl", "bilit"), // possibl, possibility
    ];
    let mut prefixes = vec![stem.to_owned()];
    prefixes.extend(REWRITTEN.iter().find_map(|(ending, original)| {
        let base = stem.strip_suffix(ending).filter(|base| has_vowel(base))?;
        Some(format!("{base}{original}"))
    }));
    prefixes.sort_unstable();
    prefixes
}

/// Step 1a.
fn remove_plural(word: &mut String) {
    if word.ends_with("sses") || word.ends_with("ies") {
        word.truncate(word.len() - 2);
    } else if word.ends_with('s') && !word.ends_with("ss") {
        word.pop();
    }
}

/// Step 1b.
fn remove_participle(word: &mut String) {
    if let Some(base) = word.strip_suffix("eed") {
        if measure(base) > 0 {
            word.pop();
        }
        return;
    }
    let base = word.strip_suffix("ed").or_else(|| word.strip_suffix("ing"));
    let Some(base) = base.filter(|base| has_vowel(base)) else {
        return;
    };
    word.truncate(base.len());
    if word.ends_with("at") || word.ends_with("bl") || word.ends_with("iz") {
        word.push('e');
    } else if ends_in_double_consonant(word) {
        if !word.ends_with(['l', 's', 'z']) {
            word.pop();
        }
    } else if is_short_word(word) {
        word.push('e');
    }
}

/// Suffixes and their replacements. Only the first that matches is tried, so the longer of two
/// that overlap comes first.
type Rules = &'static [(&'static str, &'static str)];

/// The rules of step 2 for a word's last letter.
fn double_suffixes(last: u8) -> Rules {
    match last {
        b'i' => &[
            ("enci", "ence"),
            ("anci", "ance"),
            ("bli", "ble"),
            ("alli", "al"),
            ("entli", "ent"),
            ("eli", "e"),
            ("ousli", "ous"),
            ("aliti", "al"),
            ("iviti", "ive"),
            ("biliti", "ble"),
            ("logi", "log"),
        ],
        b'l' => &[("ational", "ate"), ("tional", "tion")],
        b'm' => &[("alism", "al")],
        b'n' => &[("ization", "ize"), ("ation", "ate")],
        b'r' => &[("izer", "ize"), ("ator", "ate")],
        b's' => &[("iveness", "ive"), ("fulness", "ful"), ("ousness", "ous")],
        _ => &[],
    }
}

/// The rules of step 3 for a word's last letter.
fn derived_suffixes(last: u8) -> Rules {
    match last {
        b'e' => &[("icate", "ic"), ("ative", ""), ("alize", "al")],
        b'i' => &[("iciti", "ic")],
        b'l' => &[("ical", "ic"), ("ful", "")],
        b's' => &[("ness", "")],
        _ => &[],
    }
}

/// Steps 2 and 3.
fn replace_suffix(word: &mut String, rules: impl Fn(u8) -> Rules) {
    let rules = word.bytes().next_back().map(rules).unwrap_or_default();
    let found = rules
        .iter()
        .find_map(|&(suffix, replacement)| Some((word.strip_suffix(suffix)?, replacement)));
    if let Some((base, replacement)) = found
        && measure(base) > 0
    {
        word.truncate(base.len());
        word.push_str(replacement);
    }
}

/// Step 4.
fn remove_last_suffix(word: &mut String) {
    let suffixes: &[&str] = match word.bytes().next_back() {
        Some(b'c') => &["ic"],
        Some(b'e') => &["ance", "ence", "able", "ible", "ate", "ive", "ize"],
        Some(b'i') => &["iti"],
        Some(b'l') => &["al"],
        Some(b'm') => &["ism"],
        Some(b'n') if word.ends_with("sion") || word.ends_with("tion") => &["ion"],
        Some(b'r') => &["er"],
        Some(b's') => &["ous"],
        Some(b't') => &["ant", "ement", "ment", "ent"],
        Some(b'u') => &["ou"],
        _ => return,
    };
    if let Some(base) = suffixes.iter().find_map(|suffix| word.strip_suffix(suffix))
        && measure(base) > 1
    {
        word.truncate(base.len());
    }
}

/// Step 5.
fn tidy_ending(word: &mut String) {
    if let Some(base) = word.strip_suffix('e')
        && measure(base) > 0
        && !is_short_word(base)
    {
        word.pop();
    }
    if word.ends_with("ll") && measure(word) > 1 {
        word.pop();
    }
}

/// For each character, whether it is a vowel. A `y` is one after a consonant.
fn vowels(text: &str) -> impl Iterator<Item = bool> {
    text.chars().scan(false, |after_consonant, c| {
        let vowel = matches!(c, 'a' | 'e' | 'i' | 'o' | 'u') || (c == 'y' && *after_consonant);
        *after_consonant = !vowel;
        Some(vowel)
    })
}

fn has_vowel(text: &str) -> bool {
    vowels(text).any(|vowel| vowel)
}

/// Porter's m: how often a consonant follows a vowel.
fn measure(text: &str) -> usize {
    let mut count = 0;
    let mut after_vowel = false;
    for vowel in vowels(text) {
        count += usize::from(after_vowel && !vowel);
        after_vowel = vowel;
    }
    count
}

fn ends_in_double_consonant(text: &str) -> bool {
    let mut chars = text.chars();
    chars.next_back() == chars.next_back() && vowels(text).last() == Some(false)
}

/// Porter's "m = 1 and *o": one syllable that ends consonant, vowel, consonant, as `hop` does.
fn is_short_word(text: &str) -> bool {
    let ending = vowels(text).fold([true; 3], |[_, a, b], c| [a, b, c]);
    ending == [false, true, false] && !text.ends_with(['w', 'x', 'y']) && measure(text) == 1
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::data_dir;
    use crate::text::Rules;
    use std::fs::read_to_string;

    fn assert_reachable_from_stem(word: &str) {
        let (prefixes, word) =
            (prefixes(&Rules::LATEST.fold(&stem(word))), Rules::LATEST.fold(word));
        let matching = prefixes.iter().filter(|p| word.starts_with(*p)).count();
        assert_eq!(matching, 1, "{word:?} with {prefixes:?}");
        for pair in prefixes.windows(2) {
            assert!(pair[0] < pair[1] && !pair[1].starts_with(&pair[0]));
        }
    }

    #[test]
    fn reference_vocabulary_gets_the_reference_stems() {
        let Some(data) = data_dir() else { return };
        let words = read_to_string(data.join("porter/voc.txt")).unwrap();
        let stems = read_to_string(data.join("porter/output.txt")).unwrap();
        assert_eq!(words.lines().count(), 23_531);
        assert_eq!(stems.lines().count(), 23_531);
        for (word, expected) in words.lines().zip(stems.lines()) {
            assert_eq!(stem(word), expected, "{word}");
            assert_reachable_from_stem(word);
        }
    }

    #[test]
    fn departures_from_the_paper_are_those_of_lucene() {
        assert_eq!(stem("is"), "is");
        assert_eq!(stem("possibly"), "possibl");
        assert_eq!(stem("ecology"), "ecolog");
    }

    #[test]
    fn a_character_outside_ascii_is_one_consonant() {
        assert_eq!(stem("és"), "és");
        assert_eq!(stem("cafés"), "café");
        assert_eq!(stem("façing"), "façe");
        assert_eq!(stem("aññed"), "añ");
        assert_eq!(stem("éing"), "éing");
        assert_reachable_from_stem("résuming");
    }

    #[test]
    fn a_very_long_run_of_y_is_stemmed() {
        let run = "y".repeat(1_000_001);
        assert_eq!(stem(&format!("{run}y")), format!("{run}i"));
    }

    #[test]
    fn a_stem_has_a_second_prefix_only_for_a_rewritten_ending() {
        assert_eq!(prefixes("otter"), ["otter"]);
        assert_eq!(prefixes("hope"), ["hope", "hoping"]);
        assert_eq!(prefixes("the"), ["the"]);
        assert_eq!(prefixes("happi"), ["happi", "happy"]);
        assert_eq!(prefixes("ski"), ["ski"]);
        assert_eq!(prefixes("possibl"), ["possibilit", "possibl"]);
    }

    #[test]
    fn words_of_stacked_suffixes_start_with_a_prefix_of_their_stem() {
        let letters: Vec<char> = "aeiouyybcdlnstwzé獺".chars().collect();
        let mut suffixes: Vec<&str> = "s es ies sses ed eed ing y e l ll at bl iz bly bility ity \
            ency ancy ly ance ence able ible ate ive ize iti ic al ism ion er ous ou ant ement ent"
            .split(' ')
            .collect();
        for last in b'a'..=b'z' {
            let rules = double_suffixes(last).iter().chain(derived_suffixes(last));
            suffixes.extend(rules.map(|rule| rule.0));
        }
        let mut rng = fastrand::Rng::with_seed(1980);
        for _ in 0..500_000 {
            let mut word: String =
                (0..rng.usize(..6)).map(|_| letters[rng.usize(..letters.len())]).collect();
            for _ in 0..rng.usize(..5) {
                if word.ends_with(['e', 'i', 'y']) && rng.bool() {
                    word.pop();
                }
                word.push_str(suffixes[rng.usize(..suffixes.len())]);
            }
            assert_reachable_from_stem(&word);
        }
    }
}
