//! The entry of a term: its tokens, its counts and its list.

use crate::dense::Rank;
use crate::packed::varint;
use crate::segment::index::common_terms::is_common;
use crate::segment::index::postings::List;

/// The number that starts an entry. Most terms come once each in a few documents, and are then
/// a byte shorter for having that count here.
#[derive(Clone, Copy)]
pub(super) struct Head {
    /// The size of the rest.
    pub(super) len: usize,
    /// From 1 to [`Head::MAX_DOCUMENTS`], or 0 if the rest has the counts.
    pub(super) documents: u32,
}

impl Head {
    pub(super) const MAX_DOCUMENTS: u32 = 4;

    pub(super) fn number(self) -> u64 {
        match self.documents {
            0 => (self.len as u64) << 1,
            documents => (self.len as u64) << 3 | u64::from(documents - 1) << 1 | 1,
        }
    }

    #[inline(always)]
    pub(super) fn of(number: usize, is_first_format: bool) -> Head {
        match number % 2 {
            _ if is_first_format => Head { len: number, documents: 0 },
            0 => Head { len: number >> 1, documents: 0 },
            _ => Head { len: number >> 3, documents: (number as u32 >> 1) % 4 + 1 },
        }
    }
}

/// A term's entry. Its numbers count deleted documents too.
#[derive(Clone, Copy)]
pub(crate) struct Term<'a> {
    /// Tells the terms of a segment apart, and rises with their keys.
    pub(crate) address: usize,
    pub(crate) documents: u32,
    pub(crate) occurrences: u32,
    ranks: &'a [u8],
    /// Its documents or, in the compact layout, its shared blocks.
    pub(crate) list: List<'a>,
}

impl<'a> Term<'a> {
    /// The term whose entry has `record` after its head and, if it is common, its key.
    #[inline]
    pub(super) fn read(
        address: usize,
        Head { len, documents }: Head,
        record: &'a [u8],
        compact: bool,
    ) -> Option<(Term<'a>, Option<&'a [u8]>)> {
        let mut rest = record;
        while varint::read(&mut rest)? & 1 != 0 {}
        let ranks = &record[..record.len() - rest.len()];
        let documents =
            if documents > 0 { u64::from(documents) << 1 } else { varint::read(&mut rest)? };
        let repeats = if documents & 1 != 0 { varint::read_u32(&mut rest)? } else { 0 };
        let documents = u32::try_from(documents >> 1).ok()?;
        let occurrences = documents.checked_add(repeats)?;
        let key = if is_common(occurrences) { Some(varint::read_bytes(&mut rest)?) } else { None };
        let size = len.checked_sub(record.len() - rest.len());
        let list = match compact {
            true => List::uncounted(varint::read_u32(&mut rest)?, rest)?,
            false => List::counted(documents, repeats, rest, size?)?,
        };
        Some((Term { address, documents, occurrences, ranks, list }, key))
    }

    /// The lowest rank of its tokens.
    #[inline]
    pub(crate) fn first_rank(&self) -> Rank {
        self.ranks().next().unwrap_or_default()
    }

    /// The tokens that fold to this term, in order.
    #[inline]
    pub(crate) fn ranks(&self) -> impl Iterator<Item = Rank> + use<'a> {
        let (mut bytes, mut rank) = (self.ranks, 0u32);
        std::iter::from_fn(move || {
            rank = rank.wrapping_add((varint::read(&mut bytes)? >> 1) as u32);
            Some(Rank(rank))
        })
    }
}
