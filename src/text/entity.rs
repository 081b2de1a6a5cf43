//! Recognizes SGML and HTML character references.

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
    // As in browsers, the numbers from 128 to 159 mean what they do in Windows-1252.
    Some(match u8::try_from(number) {
        Ok(byte) => windows_1252(byte),
        Err(_) => char::from_u32(number).unwrap_or(char::REPLACEMENT_CHARACTER),
    })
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
