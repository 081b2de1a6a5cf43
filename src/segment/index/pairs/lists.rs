//! The documents of the most frequent pairs of neighbouring words.
//!
//! A pair of the commonest words is in nearly every zone, so the filter says nothing of it, and its
//! words are in nearly every block. Its list is exact, and dense enough to take a few bits for a
//! document. A frequent pair of rarer words, such as a name, is what people search for, and each
//! of its documents would have to be confirmed. Its list has counts too, so that it can be ranked.

use super::term_id_of;
use crate::dense::Rank;
use crate::error::Result;
use crate::packed::varint;
use crate::segment::file::{Section, SegmentFile};
use crate::segment::{List, Term};

/// The ids of a pair's terms, the length of its list, and where that ends.
pub(super) type Record = [[u8; 4]; 4];

/// Is added to the length of a list that has counts.
pub(super) const COUNTED: u32 = 1 << 31;

#[derive(Clone, Copy)]
pub(crate) struct PairList<'a> {
    pub(crate) list: List<'a>,
    pub(crate) has_counts: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct PairLists<'a> {
    file: &'a SegmentFile,
}

impl<'a> PairLists<'a> {
    #[inline]
    pub(in crate::segment) fn open(file: &'a SegmentFile) -> PairLists<'a> {
        PairLists { file }
    }

    fn table(&self) -> Result<&'a [Record]> {
        Ok(self.file.whole(Section::PairTable)?.as_chunks().0.as_chunks().0)
    }

    fn list(&self, table: &[Record], index: usize) -> Result<PairList<'a>> {
        let end = |index: usize| u32::from_le_bytes(table[index][3]) as usize;
        let range = index.checked_sub(1).map_or(0, end)..end(index);
        let all = self.file.lazy(Section::PairLists).get_padded(range.clone())?;
        let (len, mut bytes) = (u32::from_le_bytes(table[index][2]), all);
        let list = match len & COUNTED {
            0 => List::uncounted(len, bytes),
            _ => varint::read_u32(&mut bytes).and_then(|repeats| {
                let size = range.len().checked_sub(all.len() - bytes.len())?;
                List::counted(len - COUNTED, repeats, bytes, size)
            }),
        };
        let list = list.ok_or_else(|| self.file.malformed(Section::PairLists))?;
        Ok(PairList { list, has_counts: len & COUNTED != 0 })
    }

    /// The documents in which `second` follows `first` within a field, if that pair has a list.
    #[inline]
    pub(crate) fn find(&self, first: &Term<'_>, second: &Term<'_>) -> Result<Option<PairList<'a>>> {
        let (Some(first), Some(second)) = (term_id_of(first), term_id_of(second)) else {
            return Ok(None);
        };
        let table = self.table()?;
        let found = table.binary_search_by_key(&[first, second], names_in);
        found.ok().map(|index| self.list(table, index)).transpose()
    }

    /// Every pair that has a list, by the ids of its terms.
    pub(in crate::segment) fn all(&self) -> Result<Vec<([Rank; 2], PairList<'a>)>> {
        let table = self.table()?;
        let pair = |index| Ok((names_in(&table[index]), self.list(table, index)?));
        (0..table.len()).map(pair).collect()
    }
}

#[inline(always)]
fn names_in(record: &Record) -> [Rank; 2] {
    [record[0], record[1]].map(|id| Rank(u32::from_le_bytes(id)))
}

#[cfg(test)]
mod tests {
    use crate::segment::tests::{random_texts, segment_of};

    #[test]
    fn a_list_has_the_documents_that_the_text_gives_its_pair() {
        let (_dir, segment) = segment_of(&random_texts(35, 400, 2000));
        let lists = segment.pair_lists().all().unwrap();
        assert!(lists.len() > 20 && lists.iter().any(|list| list.1.list.chunk_count() > 1));
        let words = |doc| {
            let coded = segment.documents().unwrap().coded(doc).unwrap();
            let ranks = coded.tokens(coded.start).map(|token| token.rank);
            Vec::from_iter(ranks.filter(|&rank| segment.codebook().kind(rank).is_word()))
        };
        // Each word of these texts has one spelling, so its rank is its id.
        let texts: Vec<_> = (0..400).map(words).collect();
        for (pair, list) in lists {
            let has_pair = |&doc: &u32| texts[doc as usize].windows(2).any(|two| two == pair);
            assert_eq!(list.list.documents(), Vec::from_iter((0..400).filter(has_pair)));
        }
    }
}
