//! The first tokens of a vocabulary, laid out so that decoding one is a copy of 16 bytes.

use super::codebook::Codebook;
use crate::error::Result;
use crate::segment::huge::HugeVec;
use crate::segment::strings::Strings;
use crate::text::{self, json};

/// What tokens are decoded to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rendering {
    Raw,
    /// The inside of a JSON string. Escaping the vocabulary once is cheaper than escaping text.
    Json,
}

/// A token's bytes, a space if it is spaced, and in the last place their length and some flags.
pub(crate) type PackedToken = [u8; 16];

pub(crate) const SPACED: u8 = 0x80;
/// The token is not in the entry, and must be read from the vocabulary.
pub(crate) const ABSENT: u8 = 0x40;
/// Each of the token's bytes is a character.
pub(crate) const PLAIN: u8 = 0x20;
pub(crate) const LENGTH: u8 = 0x0F;

const ABSENT_ENTRY: PackedToken = [ABSENT; 16];
const MAX_LEN: usize = 1 << 24;

pub(crate) struct Table {
    pub(crate) rendering: Rendering,
    entries: HugeVec<PackedToken>,
}

impl Table {
    /// The table of the first `len` tokens.
    pub(crate) fn build(
        codebook: &Codebook,
        vocabulary: Strings<'_>,
        len: usize,
        rendering: Rendering,
    ) -> Result<Table> {
        let len = len.min(codebook.len()).min(MAX_LEN);
        let (mut entries, mut escaped) = (HugeVec::zeroed(len + 1), Vec::new());
        for (kind, ranks) in codebook.ranges() {
            let ranks = ranks.start as usize..len.min(ranks.end as usize);
            vocabulary.for_each(ranks, |rank, token| {
                let mut bytes = token;
                if rendering == Rendering::Json && !bytes.iter().all(u8::is_ascii_alphanumeric) {
                    escaped.clear();
                    json::escape(bytes, &mut escaped);
                    bytes = &escaped;
                }
                let is_stand_in = text::written(token).len() < token.len();
                entries[rank] =
                    if is_stand_in { ABSENT_ENTRY } else { entry(bytes, kind.is_spaced()) };
            })?;
        }
        entries[len] = ABSENT_ENTRY;
        Ok(Table { rendering, entries })
    }

    /// A table of no tokens. With it, only the texts that need a damaged part of the vocabulary
    /// fail to decode.
    pub(crate) fn empty(rendering: Rendering) -> Table {
        Table { rendering, entries: HugeVec::Small(vec![ABSENT_ENTRY]) }
    }

    /// The entries by rank. The last is an absent one, which stands for all higher ranks.
    #[inline]
    pub(crate) fn entries(&self) -> &[PackedToken] {
        &self.entries
    }
}

/// Whether `bytes` read the same with and without entities, a character to a byte.
#[inline]
pub(crate) fn is_plain(bytes: &[u8]) -> bool {
    bytes.iter().all(|&byte| matches!(byte, 1..0x80) && byte != b'&')
}

#[inline]
fn entry(bytes: &[u8], is_spaced: bool) -> PackedToken {
    let len = bytes.len() + usize::from(is_spaced);
    if len > usize::from(LENGTH) {
        return ABSENT_ENTRY;
    }
    let mut entry = [b' '; 16];
    entry[..bytes.len()].copy_from_slice(bytes);
    entry[15] = len as u8 | (SPACED * u8::from(is_spaced)) | (PLAIN * u8::from(is_plain(bytes)));
    entry
}
