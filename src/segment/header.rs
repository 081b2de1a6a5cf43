//! The few numbers that describe a segment as a whole.

use super::text::codebook::KindCounts;
use crate::packed::varint;

/// The version of the manifest and the segments that this release writes.
pub(crate) const FORMAT_VERSION: u32 = 2;

/// The versions of a segment that records none, as the first release wrote them.
const FIRST_VERSIONS: [u32; 3] = [1, 1, 18];

#[derive(Clone, Debug, Default)]
pub(crate) struct Header {
    pub(crate) format: u32,
    /// The rules that its words were cut and folded by, and the Unicode version that they used.
    pub(crate) word_rules: u32,
    pub(crate) unicode: u32,
    pub(crate) documents: u32,
    /// How many of the documents are SGML records.
    pub(crate) sgml_documents: u32,
    /// The number of searched words.
    pub(crate) words: u64,
    /// The size of the documents, decoded.
    pub(crate) raw_bytes: u64,
    pub(crate) terms: u64,
    /// A block has `1 << block_shift` words, unless it is the last of its document.
    pub(crate) block_shift: u32,
    /// The number of shared blocks in the compact layout; 0 in the default one.
    pub(crate) shared_blocks: u32,
    /// The number of slots in the table of common terms.
    pub(crate) common_slots: u32,
    /// The number of zones in the filter of pairs, a multiple of 8; 0 if there is none.
    pub(crate) zones: u32,
    /// Documents are dealt to zones in runs of `1 << zone_shift`.
    pub(crate) zone_shift: u32,
    /// In the fast layout, the filter has the triples of terms with this many occurrences; else 0.
    pub(crate) frequent: u32,
    pub(crate) stoppers: u32,
    pub(crate) kinds: KindCounts,
}

impl Header {
    /// The number of documents or, in the compact layout, of shared blocks.
    pub(crate) fn posting_targets(&self) -> u32 {
        if self.shared_blocks > 0 { self.shared_blocks } else { self.documents }
    }

    /// About how many blocks there are, or would be in the default layout.
    pub(crate) fn small_blocks(&self) -> u64 {
        (self.words >> self.block_shift).max(self.documents.into())
    }

    /// About how many blocks there are in the segment's own layout.
    pub(crate) fn blocks(&self) -> u64 {
        if self.shared_blocks > 0 { self.shared_blocks.into() } else { self.small_blocks() }
    }

    pub(crate) fn write(&self) -> Vec<u8> {
        let numbers = [
            self.documents.into(),
            self.sgml_documents.into(),
            self.words,
            self.raw_bytes,
            self.terms,
            self.block_shift.into(),
            self.shared_blocks.into(),
            self.common_slots.into(),
            self.zones.into(),
            self.zone_shift.into(),
            self.stoppers.into(),
        ];
        let kinds = self.kinds.as_flattened().iter().copied();
        let rest = kinds.chain([self.format, self.word_rules, self.unicode]);
        let rest = rest.chain((self.frequent > 0).then_some(self.frequent)).map(u64::from);
        let mut bytes = Vec::new();
        numbers.into_iter().chain(rest).for_each(|number| varint::write(&mut bytes, number));
        bytes
    }

    pub(crate) fn read(mut bytes: &[u8]) -> Option<Header> {
        let bytes = &mut bytes;
        let [format, word_rules, unicode] = FIRST_VERSIONS;
        let mut header = Header {
            format,
            word_rules,
            unicode,
            documents: varint::read_u32(bytes)?,
            sgml_documents: varint::read_u32(bytes)?,
            words: varint::read(bytes)?,
            raw_bytes: varint::read(bytes)?,
            terms: varint::read(bytes)?,
            block_shift: varint::read_u32(bytes).filter(|&shift| shift < 31)?,
            shared_blocks: varint::read_u32(bytes)?,
            common_slots: varint::read_u32(bytes)?,
            zones: varint::read_u32(bytes).filter(|zones| zones.is_multiple_of(8))?,
            zone_shift: varint::read_u32(bytes).filter(|&shift| shift < 32)?,
            frequent: 0,
            stoppers: varint::read_u32(bytes)?,
            kinds: KindCounts::default(),
        };
        for count in header.kinds.as_flattened_mut() {
            *count = varint::read_u32(bytes)?;
        }
        if !bytes.is_empty() {
            for version in [&mut header.format, &mut header.word_rules, &mut header.unicode] {
                *version = varint::read_u32(bytes)?;
            }
        }
        if !bytes.is_empty() {
            header.frequent = varint::read_u32(bytes)?;
        }
        Some(header)
    }
}
