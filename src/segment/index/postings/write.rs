//! Encodes posting lists.

use super::{Bound, List, Placed, blocks};
use crate::packed::elias_fano::{self, CHUNK, Numbers};
use crate::packed::varint;
use crate::segment::{Doc, Lengths};

/// Encodes one list after another, reusing its buffers.
pub(crate) struct ListWriter<'a> {
    docs: Numbers,
    /// The running sum of the chunk's counts.
    sums: Numbers,
    /// The number of words in each of the chunk's documents.
    words: Numbers,
    /// The number of postings so far.
    len: usize,
    /// Each chunk's last document, its end in `chunks`, and its bound.
    table: Vec<(Doc, u32, Bound)>,
    chunks: Vec<u8>,
    /// The second level of the chunk.
    placed: Vec<Placed<'a>>,
    counted: bool,
}

impl<'a> ListWriter<'a> {
    pub(crate) fn new(counted: bool) -> ListWriter<'a> {
        ListWriter {
            docs: [0; CHUNK],
            sums: [0; CHUNK],
            words: [0; CHUNK],
            len: 0,
            table: Vec::new(),
            chunks: Vec::new(),
            placed: Vec::new(),
            counted,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// Adds a posting with no blocks, for a document of `words` words.
    #[inline(always)]
    pub(crate) fn push(&mut self, doc: Doc, count: u32, words: u32) {
        let place = self.len % CHUNK;
        if place == 0 && self.len > 0 {
            self.end_chunk(CHUNK, true);
        }
        let before = if place == 0 { 0 } else { self.sums[(place - 1) % CHUNK] };
        (self.docs[place], self.sums[place], self.words[place]) =
            (doc, before.wrapping_add(count), words);
        self.len += 1;
    }

    /// Adds a posting with its blocks. All the postings of a list must have them, or none.
    #[inline(always)]
    pub(crate) fn push_placed(&mut self, doc: Doc, placed: Placed<'a>, words: u32) {
        self.push(doc, placed.occurrences.len() as u32, words);
        self.placed.push(placed);
    }

    fn end_chunk(&mut self, len: usize, has_table: bool) {
        let first = self.table.last().map_or(0, |previous| previous.0 + 1);
        let mut bound = Bound { count: 0, spacing: 0 };
        elias_fano::encode(&self.docs[..len], first, &mut self.chunks);
        if self.counted {
            if has_table {
                varint::write(&mut self.chunks, (self.sums[len - 1] - len as u32).into());
                bound = self.bound(len);
            }
            elias_fano::encode(&self.sums[..len], 1, &mut self.chunks);
            blocks::write(&self.placed, &mut self.chunks);
            self.placed.clear();
        }
        self.table.push((self.docs[len - 1], self.chunks.len() as u32, bound));
    }

    fn bound(&self, len: usize) -> Bound {
        // The least fraction is found by cross-multiplying, to divide only once.
        let (mut highest, mut least, mut before) = (0, (1u64, 0u64), 0);
        for (&sum, &words) in self.sums[..len].iter().zip(&self.words) {
            let count = u64::from(sum - std::mem::replace(&mut before, sum));
            highest = highest.max(count);
            if u64::from(words) * least.1 < least.0 * count {
                least = (words.into(), count);
            }
        }
        let narrow = |value: u64| value.try_into().unwrap_or(u16::MAX);
        Bound { count: narrow(highest), spacing: narrow(least.0 / least.1.max(1)) }
    }

    /// Appends the list, which must not be empty, to `out`, and starts the next one.
    pub(crate) fn finish(&mut self, out: &mut Vec<u8>) {
        let has_table = self.len > CHUNK;
        self.end_chunk((self.len - 1) % CHUNK + 1, has_table);
        if has_table {
            self.write_table(out);
        } else {
            varint::write(out, self.table[0].0.into());
        }
        out.append(&mut self.chunks);
        self.table.clear();
        self.len = 0;
    }

    fn write_table(&self, out: &mut Vec<u8>) {
        out.extend(self.table.iter().flat_map(|chunk| chunk.0.to_le_bytes()));
        out.extend(self.table.iter().flat_map(|chunk| chunk.1.to_le_bytes()));
        if self.counted {
            let bounds = self.table.iter().map(|chunk| chunk.2);
            let whole = bounds.clone().reduce(|a, b| Bound {
                count: a.count.max(b.count),
                spacing: a.spacing.min(b.spacing),
            });
            let numbers = bounds.chain(whole).flat_map(|bound| [bound.count, bound.spacing]);
            out.extend(numbers.flat_map(u16::to_le_bytes));
        }
    }
}

/// The bytes after an owned list, which let readers take their wide loads.
const PADDING: usize = 64;

/// A list that a query has worked out, such as a phrase's, in the form of the stored ones.
/// It has counts but no blocks.
#[derive(Default)]
pub(crate) struct OwnedList {
    len: u32,
    repeats: u32,
    bytes: Vec<u8>,
}

impl OwnedList {
    /// The list of `postings`: sorted documents, each with a count above zero.
    pub(crate) fn new(
        postings: impl IntoIterator<Item = (Doc, u32)>,
        lengths: &Lengths<'_>,
    ) -> OwnedList {
        let (mut writer, mut list) = (ListWriter::new(true), OwnedList::default());
        let mut last = None;
        for (doc, count) in postings {
            // Only a malformed segment gives such a posting, and it has no encoding.
            if Some(doc) <= last || count == 0 {
                continue;
            }
            last = Some(doc);
            writer.push(doc, count, lengths.words(doc));
            list.repeats = list.repeats.wrapping_add(count - 1);
        }
        list.len = writer.len() as u32;
        if list.len > 0 {
            writer.finish(&mut list.bytes);
            list.bytes.extend_from_slice(&[0; PADDING]);
        }
        list
    }

    pub(crate) fn list(&self) -> List<'_> {
        let size = self.bytes.len().saturating_sub(PADDING);
        List::counted(self.len, self.repeats, &self.bytes, size).unwrap_or_default()
    }
}
