//! Tokens that read as other text than they are written in, such as `O</b>tters` for `Otters`.
//!
//! A *stand-in* has both texts among its bytes. Only decoding takes the written one, so markup and
//! its dialects matter to nothing that works on tokens.

/// No other token has a letter after a control character.
const MARK: &[u8] = b"\0s";

/// Replaces `token` with one that reads as `read`.
pub(super) fn make(read: &str, written: &[u8], token: &mut Vec<u8>) {
    token.clear();
    token.extend_from_slice(MARK);
    token.extend(read.bytes().map(|byte| if byte == 0 { b' ' } else { byte }));
    token.push(0);
    token.extend_from_slice(written);
}

/// What a stand-in reads as, and how it is written.
#[inline]
pub(super) fn split(token: &[u8]) -> Option<(&[u8], &[u8])> {
    let both = token.strip_prefix(MARK)?;
    memchr::memchr(0, both).map(|len| (&both[..len], &both[len + 1..]))
}

/// The bytes that a token has in its document.
#[inline]
pub(crate) fn written(token: &[u8]) -> &[u8] {
    split(token).map_or(token, |parts| parts.1)
}
