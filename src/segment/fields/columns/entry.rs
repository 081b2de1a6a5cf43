//! What the list of a segment's columns says of each.

use std::ops::Range;

use crate::packed::varint;
use crate::value::{Kinds, VALUE_RULES};

/// The indexes of the last two parts.
pub(super) const STARTS: usize = 4;
pub(super) const HOLDERS: usize = 5;

pub(in crate::segment) struct Entry {
    /// A field, or a path into one, in lower case.
    pub(super) name: String,
    pub(super) rules: u32,
    pub(super) kinds: Kinds,
    /// In the section: the values and their offsets, where each document's codes start, the codes,
    /// where each code's holders start, and the holders.
    pub(super) parts: [Range<usize>; 6],
}

impl Entry {
    /// Whether today's rules found and sorted its values.
    pub(super) fn is_current(&self) -> bool {
        self.rules == VALUE_RULES
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) {
        let Kinds { counts, precisions, .. } = self.kinds;
        let flags =
            [self.kinds.has_zones, self.kinds.has_plain_numbers, self.kinds.has_backward_numbers];
        let flags = flags.into_iter().rev().fold(0, |bits, flag| bits << 1 | u32::from(flag));
        varint::write_bytes(out, self.name.as_bytes());
        let numbers = [self.rules].into_iter().chain(counts).chain([precisions.into(), flags]);
        numbers.for_each(|number| varint::write(out, number.into()));
        self.parts.iter().for_each(|part| varint::write(out, part.len() as u64));
    }
}

pub(super) fn read_all(mut bytes: &[u8]) -> Option<Vec<Entry>> {
    let (mut entries, mut end, bytes) = (Vec::new(), 0usize, &mut bytes);
    while !bytes.is_empty() {
        let name = str::from_utf8(varint::read_bytes(bytes)?).ok()?.to_owned();
        let (rules, mut kinds) = (varint::read_u32(bytes)?, Kinds::default());
        for count in &mut kinds.counts {
            *count = varint::read_u32(bytes)?;
        }
        kinds
            .counts
            .iter()
            .try_fold(1u32, |end, &count| end.checked_add(count))
            .filter(|&it| it > 1)?;
        kinds.precisions = varint::read(bytes)?.try_into().ok()?;
        let flags = varint::read(bytes)?;
        [kinds.has_zones, kinds.has_plain_numbers, kinds.has_backward_numbers] =
            [1, 2, 4].map(|bit| flags & bit != 0);
        let mut parts = [const { 0..0 }; 6];
        for part in &mut parts {
            *part = end..end.checked_add(varint::read_usize(bytes)?)?;
            end = part.end;
        }
        entries.push(Entry { name, rules, kinds, parts });
    }
    Some(entries)
}
