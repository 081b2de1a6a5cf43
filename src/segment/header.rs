//! The few numbers that describe a segment as a whole.

use super::codebook::KindCounts;
use crate::packed::varint;

#[derive(Clone, Debug, Default)]
pub(crate) struct Header {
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
    pub(crate) stoppers: u32,
    pub(crate) kinds: KindCounts,
}

impl Header {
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
        let kinds = self.kinds.as_flattened().iter().map(|&count| count.into());
        let mut bytes = Vec::new();
        numbers.into_iter().chain(kinds).for_each(|number| varint::write(&mut bytes, number));
        bytes
    }

    pub(crate) fn read(mut bytes: &[u8]) -> Option<Header> {
        let bytes = &mut bytes;
        let mut header = Header {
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
            stoppers: varint::read_u32(bytes)?,
            kinds: KindCounts::default(),
        };
        for count in header.kinds.as_flattened_mut() {
            *count = varint::read_u32(bytes)?;
        }
        Some(header)
    }
}
