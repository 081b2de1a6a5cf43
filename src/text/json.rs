//! Writes any bytes as the inside of a JSON string.

use super::Entities;
use super::chars::{first_char, lone_surrogate};

#[inline(always)]
fn is_plain(byte: u8) -> bool {
    matches!(byte, 0x20..0x80) && byte != b'"' && byte != b'\\'
}

/// Whether `bytes` are ASCII that needs no escape. It does not stop early, so it is vectorized.
pub(crate) fn is_all_plain(bytes: &[u8]) -> bool {
    bytes.iter().fold(true, |all, &byte| all & is_plain(byte))
}

/// Appends `bytes` to `out`, escaped. What is not UTF-8 is read as Windows-1252, except for a
/// lone surrogate, which gets back the escape that it came from.
pub(crate) fn escape(mut bytes: &[u8], out: &mut Vec<u8>) {
    loop {
        let (plain, rest) =
            bytes.split_at(bytes.iter().take_while(|&&byte| is_plain(byte)).count());
        out.extend_from_slice(plain);
        if rest.is_empty() {
            return;
        }
        let (c, len) = first_char(rest, Entities::Keep);
        match (c, lone_surrogate(rest)) {
            (_, Some(unit)) => out.extend_from_slice(format!("\\u{unit:04x}").as_bytes()),
            ('"' | '\\', _) => out.extend_from_slice(&[b'\\', c as u8]),
            ('\n', _) => out.extend_from_slice(b"\\n"),
            ('\r', _) => out.extend_from_slice(b"\\r"),
            ('\t', _) => out.extend_from_slice(b"\\t"),
            // Terminals obey the C1 controls too.
            _ if c.is_control() => out.extend_from_slice(format!("\\u{:04x}", c as u32).as_bytes()),
            _ => out.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes()),
        }
        bytes = &rest[len..];
    }
}

/// Appends `bytes` to `out` as a JSON string.
pub(crate) fn quote(bytes: &[u8], out: &mut Vec<u8>) {
    out.push(b'"');
    escape(bytes, out);
    out.push(b'"');
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_bytes_become_a_json_string_of_their_text() {
        let mut random = fastrand::Rng::with_seed(8);
        for _ in 0..2000 {
            let bytes: Vec<u8> = (0..random.usize(..12)).map(|_| random.u8(..0xED)).collect();
            let mut json = Vec::new();
            quote(&bytes, &mut json);
            assert_eq!(
                serde_json::from_slice::<String>(&json).unwrap(),
                crate::text::lossy(&bytes)
            );
        }
    }

    #[test]
    fn a_lone_surrogate_keeps_its_escape() {
        let mut json = Vec::new();
        quote(b"a\xED\xA0\xBD", &mut json);
        assert_eq!(json, br#""a\ud83d""#);
    }
}
