//! Reads characters from bytes that need not be UTF-8, and says which belong to words.

use std::borrow::Cow;
use std::sync::LazyLock;

use encoding_rs::WINDOWS_1252;
use icu_properties::CodePointMapData;
use icu_properties::props::{GeneralCategory, GeneralCategoryGroup, Script};

use super::entity::{Entity, entity};
use super::{Entities, Rules, stand_in};

/// A character's part in the word rules.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    /// A letter or digit.
    Letter,
    /// A letter or digit that is a word by itself.
    Unspaced,
    /// A combining mark or a soft hyphen. It joins the token before it, so that the variation
    /// selector of an emoji starts no word.
    Mark,
    Other,
}

/// Marks where a word may be broken, and is otherwise invisible.
pub(super) const SOFT_HYPHEN: char = '\u{AD}';

/// The zero-width non-joiner and joiner, which shape the letters within a word.
pub(super) const JOINERS: [char; 2] = ['\u{200C}', '\u{200D}'];
/// Forbids a line break, and is otherwise invisible.
pub(super) const WORD_JOINER: char = '\u{2060}';

impl Rules {
    #[inline]
    pub(crate) fn class(self, c: char) -> Class {
        let is_joiner = JOINERS.contains(&c) || c == WORD_JOINER;
        if is_joiner && self != Rules::First { Class::Mark } else { class(c) }
    }
}

/// The class under the first rules. Later ones only add marks.
pub(crate) fn class(c: char) -> Class {
    if c.is_ascii() {
        return if c.is_ascii_alphanumeric() { Class::Letter } else { Class::Other };
    }
    let category = CodePointMapData::<GeneralCategory>::new().get(c);
    // The half-width voicing signs are letters by category, and marks under NFKC.
    if GeneralCategoryGroup::Mark.contains(category)
        || matches!(c, '\u{FF9E}' | '\u{FF9F}' | SOFT_HYPHEN)
    {
        return Class::Mark;
    }
    if !GeneralCategoryGroup::Letter.union(GeneralCategoryGroup::Number).contains(category) {
        return Class::Other;
    }
    const UNSPACED: [Script; 7] = [
        Script::Han,
        Script::Hiragana,
        Script::Katakana,
        Script::Thai,
        Script::Lao,
        Script::Khmer,
        Script::Myanmar,
    ];
    // The Japanese length and repetition signs belong to no one script.
    let shared = matches!(c, '\u{30FC}' | '\u{FF70}' | '\u{3006}' | '\u{3031}'..='\u{3035}');
    if shared || UNSPACED.contains(&CodePointMapData::<Script>::new().get(c)) {
        Class::Unspaced
    } else {
        Class::Letter
    }
}

/// The character that Windows-1252 gives to `byte`.
pub(super) fn windows_1252(byte: u8) -> char {
    static CHARS: LazyLock<Vec<char>> = LazyLock::new(|| {
        WINDOWS_1252.decode_without_bom_handling(&Vec::from_iter(0..=255)).0.chars().collect()
    });
    CHARS[usize::from(byte)]
}

/// The major version of Unicode that the word rules use. ICU does not name it, so it is told by
/// one character that each version added.
pub(crate) fn unicode_version() -> u32 {
    let category = CodePointMapData::<GeneralCategory>::new();
    let added = ['\u{1C89}', '\u{20C1}', '\u{20C3}'].map(|c| category.get(c));
    15 + added.iter().filter(|&&it| it != GeneralCategory::Unassigned).count() as u32
}

/// The UTF-16 surrogate that `bytes` start with. A JSON string may hold one that has no
/// partner, and it is kept in UTF-8's three-byte pattern.
pub(super) fn lone_surrogate(bytes: &[u8]) -> Option<u16> {
    match *bytes {
        [0xED, second @ 0xA0..=0xBF, third @ 0x80..=0xBF, ..] => {
            Some(0xD000 | u16::from(second & 0x3F) << 6 | u16::from(third & 0x3F))
        }
        _ => None,
    }
}

/// The first character of `bytes`, which must not be empty, and its length.
#[inline]
pub(super) fn first_char(bytes: &[u8], entities: Entities) -> (char, usize) {
    let len = match bytes[0] {
        b'&' if entities == Entities::Decode => {
            return match entity(bytes) {
                Some((Entity::Known(c), len)) => (c, len),
                _ => ('&', 1),
            };
        }
        byte @ 0..0x80 => return (char::from(byte), 1),
        0x80..0xE0 => 2,
        0xE0..0xF0 => 3,
        _ => 4,
    };
    let text = bytes.get(..len).and_then(|bytes| str::from_utf8(bytes).ok());
    match text.and_then(|text| text.chars().next()) {
        Some(c) => (c, len),
        None if lone_surrogate(bytes).is_some() => (char::REPLACEMENT_CHARACTER, 3),
        None => (windows_1252(bytes[0]), 1),
    }
}

/// The characters of `bytes`, each with the number of bytes that spell it.
pub(crate) fn chars(mut bytes: &[u8], entities: Entities) -> impl Iterator<Item = (char, usize)> {
    std::iter::from_fn(move || {
        let (c, len) = (!bytes.is_empty()).then(|| first_char(bytes, entities))?;
        bytes = &bytes[len..];
        Some((c, len))
    })
}

/// `bytes` as text, with what is not UTF-8 read as Windows-1252.
pub(crate) fn lossy(bytes: &[u8]) -> Cow<'_, str> {
    match str::from_utf8(bytes) {
        Ok(text) => Cow::Borrowed(text),
        Err(_) => chars(bytes, Entities::Keep).map(|(c, _)| c).collect(),
    }
}

/// A word or separator token as a person reads it.
///
/// Entities are always decoded. That is safe for tokens of plain text too: an entity holds both
/// word and separator characters, so only the tokenizer of marked-up text leaves one whole.
pub(crate) fn readable(token: &[u8]) -> Cow<'_, str> {
    if let Some((read, _)) = stand_in::split(token) {
        lossy(read)
    } else if token.contains(&b'&') {
        chars(token, Entities::Decode).map(|(c, _)| c).collect()
    } else {
        lossy(token)
    }
}

/// The characters of [`readable`].
pub(crate) fn token_chars(token: &[u8]) -> impl Iterator<Item = char> {
    let (bytes, entities) =
        stand_in::split(token).map_or((token, Entities::Decode), |it| (it.0, Entities::Keep));
    chars(bytes, entities).map(|(c, _)| c)
}

/// `text` with its known entities replaced by their characters.
#[cfg(feature = "input")]
pub(crate) fn decode_entities(text: &str) -> Cow<'_, str> {
    if text.contains('&') {
        chars(text.as_bytes(), Entities::Decode).map(|(c, _)| c).collect()
    } else {
        text.into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// If this fails, ICU has a later Unicode: give `unicode_version` one of its new characters.
    #[test]
    fn the_unicode_version_is_that_of_the_locked_data() {
        let unassigned = CodePointMapData::new().iter_ranges_for_value(GeneralCategory::Unassigned);
        assert_eq!((unicode_version(), unassigned.flatten().count()), (18, 801_723));
    }
}
