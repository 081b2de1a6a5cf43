//! Recognizes SGML and HTML character references.

use std::borrow::Cow;

use super::chars::windows_1252;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Entity {
    Known(char),
    /// A name from some collection's own DTD. It reads as white space.
    Unknown,
}

const MAX_NAME_LEN: usize = 32;

/// The entity that `bytes` start with, and its length.
pub(super) fn entity(bytes: &[u8]) -> Option<(Entity, usize)> {
    let rest = bytes.strip_prefix(b"&")?;
    let numeric = rest.first() == Some(&b'#');
    let rest = &rest[usize::from(numeric)..];
    let name_len = rest.iter().take(MAX_NAME_LEN).take_while(|b| b.is_ascii_alphanumeric()).count();
    if rest.get(name_len) != Some(&b';') {
        return None;
    }
    let len = name_len + 2 + usize::from(numeric);
    let name = str::from_utf8(&rest[..name_len]).ok()?;
    let entity = if numeric {
        Entity::Known(numbered(name)?)
    } else if let Some(c) = named(&bytes[..len]) {
        Entity::Known(c)
    } else if name_len >= 3 && rest[0].is_ascii_alphabetic() {
        Entity::Unknown
    } else {
        // `R&D;` and `S&Ls;` are prose.
        return None;
    };
    Some((entity, len))
}

fn numbered(digits: &str) -> Option<char> {
    let number = match digits.strip_prefix(['x', 'X']) {
        Some(hex) => u32::from_str_radix(hex, 16).ok()?,
        None => digits.parse().ok()?,
    };
    Some(character(number))
}

/// As in browsers, the numbers from 128 to 159 mean what they do in Windows-1252.
fn character(number: u32) -> char {
    match u8::try_from(number) {
        Ok(byte) => windows_1252(byte),
        Err(_) => char::from_u32(number).unwrap_or(char::REPLACEMENT_CHARACTER),
    }
}

fn named(reference: &[u8]) -> Option<char> {
    match reference {
        // The Federal Register, on the TREC disks, is full of these two.
        b"&hyph;" => Some('-'),
        b"&blank;" => Some(' '),
        // A few mathematical entities have a second character, a mark, which is dropped.
        _ => str::from_utf8(htmlize::ENTITIES.get(reference)?).ok()?.chars().next(),
    }
}

/// The text and the length of the reference that `bytes` start with, as the HTML standard reads it
/// in text. Numbers and some old names need no semicolon.
pub(super) fn html_reference(bytes: &[u8]) -> Option<(Cow<'static, str>, usize)> {
    if let Some(rest) = bytes.strip_prefix(b"&#") {
        let (radix, first) = if matches!(rest, [b'x' | b'X', ..]) { (16, 3) } else { (10, 2) };
        let digits = bytes[first..].iter().map_while(|&byte| char::from(byte).to_digit(radix));
        let add = |(number, len): (u32, usize), digit| {
            (number.saturating_mul(radix).saturating_add(digit), len + 1)
        };
        let (number, end) = digits.fold((0, first), add);
        let len = end + usize::from(bytes.get(end) == Some(&b';'));
        return (end > first).then(|| (character(number).to_string().into(), len));
    }
    let end = 1 + bytes[1..]
        .iter()
        .take(MAX_NAME_LEN)
        .take_while(|it| it.is_ascii_alphanumeric())
        .count();
    let whole = (bytes.get(end) == Some(&b';')).then_some(end + 1);
    let mut lens = whole.into_iter().chain((3..=end.min(htmlize::BARE_ENTITY_MAX_LENGTH)).rev());
    lens.find_map(|len| {
        Some((str::from_utf8(htmlize::ENTITIES.get(&bytes[..len])?).ok()?.into(), len))
    })
}

/// One of those that lacks its semicolon, and is no start of a longer name or part of an address.
pub(super) fn bare_reference(bytes: &[u8]) -> Option<(Cow<'static, str>, usize)> {
    let goes_on = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'=';
    html_reference(bytes)
        .filter(|&(_, len)| bytes[len - 1] != b';' && !bytes.get(len).is_some_and(goes_on))
}
