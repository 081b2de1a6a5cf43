//! Counts pieces of coded text exactly, in a fixed amount of memory.
//!
//! A piece is decoded when it is first met, into its *key*, under which it is counted, and its
//! spelling. When the tables are full they go to a sorter, which brings the counts of a key together.

use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use crate::error::Result;
use crate::packed::varint;
use crate::query::Context;
use crate::search::rows::{Record, end_text};
use crate::search::words::Edges;
use crate::segment::{SortBuffer, Sorter};

/// No form, and the entry of a form that is not counted.
const NONE: u32 = u32::MAX;
/// Larger tables would only be slower.
const MAX_BYTES: usize = 128 << 20;

/// One way in which a key is coded.
struct Form {
    /// In `Tally::bytes`: its codes, and then its spelling up to `end`.
    codes: Range<u32>,
    end: u32,
    variant: u64,
    edges: Edges,
    entry: u32,
    /// The form before it of the same entry.
    earlier: u32,
    count: u64,
}

struct Entry {
    key: Range<u32>,
    last_form: u32,
    documents: u64,
    first_document: u64,
    last_document: u64,
}

/// Something to count.
#[derive(Clone, Copy)]
pub(super) struct Piece<'c> {
    pub codes: &'c [u8],
    pub edges: Edges,
    /// Tells apart pieces that have the same codes and read differently.
    pub variant: u64,
}

/// The counts of one thread in one segment.
pub(super) struct Tally<'s> {
    out: SortBuffer<'s>,
    memory: usize,
    /// Which of two sets of counts these belong to.
    side: usize,
    state: RandomState,
    bytes: Vec<u8>,
    forms: Vec<Form>,
    entries: Vec<Entry>,
    /// A part of the hash of each, and its index.
    by_codes: HashTable<(u32, u32)>,
    by_key: HashTable<(u32, u32)>,
    key: Vec<u8>,
}

/// A table takes its place from the low bits of a hash, and its tag from the high ones.
fn widened(hash: u32) -> u64 {
    u64::from(hash) * 0x1_0000_0001
}

fn slice<'b>(bytes: &'b [u8], range: &Range<u32>) -> &'b [u8] {
    &bytes[range.start as usize..range.end as usize]
}

impl<'s> Tally<'s> {
    /// Those of all threads take an eighth of the budget, and up to twice that while their tables grow.
    pub(super) fn new(sorter: &'s Sorter, context: &Context, side: usize) -> Result<Tally<'s>> {
        let (out, memory) =
            (sorter.buffer(), MAX_BYTES.min(context.memory()? / 8 / context.threads()));
        let (state, bytes, forms, entries, by_codes, by_key, key) = Default::default();
        Ok(Tally { out, memory, side, state, bytes, forms, entries, by_codes, by_key, key })
    }

    /// Counts a piece so many times in a `document`. All of one document must come before the next.
    /// If the piece is new, `spell` appends its key and its spelling, and tells whether it counts.
    #[inline]
    pub(super) fn add(
        &mut self,
        piece: Piece<'_>,
        (count, document): (u64, u64),
        spell: impl FnOnce(&mut Vec<u8>, &mut Vec<u8>) -> Result<bool>,
    ) -> Result<()> {
        let hash = self.state.hash_one((piece.codes, piece.variant)) as u32;
        let is_same = |&(other, index): &(u32, u32)| {
            other == hash && {
                let form = &self.forms[index as usize];
                (form.edges, form.variant) == (piece.edges, piece.variant)
                    && slice(&self.bytes, &form.codes) == piece.codes
            }
        };
        let index = match self.by_codes.find(widened(hash), is_same) {
            Some(known) => known.1,
            None => self.add_form(piece, hash, document, spell)?,
        };
        let form = &mut self.forms[index as usize];
        form.count += count;
        if let Some(entry) = self.entries.get_mut(form.entry as usize) {
            entry.documents +=
                u64::from(std::mem::replace(&mut entry.last_document, document) != document);
        }
        Ok(())
    }

    fn add_form(
        &mut self,
        Piece { codes, edges, variant }: Piece<'_>,
        hash: u32,
        document: u64,
        spell: impl FnOnce(&mut Vec<u8>, &mut Vec<u8>) -> Result<bool>,
    ) -> Result<u32> {
        let tables = self.forms.len() * (size_of::<Form>() + size_of::<Entry>() + 32);
        if self.bytes.len() + tables > self.memory {
            self.flush()?;
        }
        let (start, index) = (self.bytes.len() as u32, self.forms.len() as u32);
        self.bytes.extend_from_slice(codes);
        let codes = start..self.bytes.len() as u32;
        self.key.clear();
        let counts = spell(&mut self.key, &mut self.bytes)?;
        let end = self.bytes.len() as u32;
        let entry = if counts { self.entry(document) } else { NONE };
        let own = self.entries.get_mut(entry as usize);
        let earlier = own.map_or(NONE, |own| std::mem::replace(&mut own.last_form, index));
        self.forms.push(Form { codes, end, variant, edges, entry, earlier, count: 0 });
        self.by_codes.insert_unique(widened(hash), (hash, index), |it| widened(it.0));
        Ok(index)
    }

    /// The entry of `self.key`.
    fn entry(&mut self, document: u64) -> u32 {
        end_text(&mut self.key, 0);
        let hash = self.state.hash_one(&self.key) as u32;
        let is_same = |&(other, index): &(u32, u32)| {
            other == hash && slice(&self.bytes, &self.entries[index as usize].key) == self.key
        };
        if let Some(known) = self.by_key.find(widened(hash), is_same) {
            return known.1;
        }
        let (start, index) = (self.bytes.len() as u32, self.entries.len() as u32);
        self.bytes.extend_from_slice(&self.key);
        self.entries.push(Entry {
            key: start..self.bytes.len() as u32,
            last_form: NONE,
            documents: 1,
            first_document: document,
            last_document: document,
        });
        self.by_key.insert_unique(widened(hash), (hash, index), |it| widened(it.0));
        index
    }

    fn flush(&mut self) -> Result<()> {
        for entry in self.entries.drain(..) {
            self.out.push(|out| {
                out.extend_from_slice(slice(&self.bytes, &entry.key));
                let Entry { documents, first_document, last_document, .. } = entry;
                for number in
                    [self.side as u64, documents, first_document, last_document - first_document]
                {
                    varint::write(out, number);
                }
                let mut index = entry.last_form;
                while let Some(form) = self.forms.get(index as usize) {
                    varint::write(out, form.count << 8 | u64::from(form.edges.0));
                    varint::write_bytes(out, slice(&self.bytes, &(form.codes.end..form.end)));
                    index = form.earlier;
                }
            })?;
        }
        self.bytes.clear();
        self.forms.clear();
        self.by_codes.clear();
        self.by_key.clear();
        Ok(())
    }

    pub(super) fn finish(mut self) -> Result<()> {
        self.flush().and_then(|()| self.out.finish())
    }
}

/// All the counts of one key.
pub(super) struct Sum<'s> {
    /// As records sort by it.
    pub key: &'s [u8],
    /// For each side.
    pub counts: [u64; 2],
    pub documents: u64,
    /// The commonest, on the first side if that has any.
    pub spelling: &'s str,
    pub edges: Edges,
}

impl Sum<'_> {
    /// Its words as a list shows them.
    pub fn shown(&self) -> String {
        // Between two terms, a key has a zero that has been raised.
        self.edges.around(self.spelling, !self.key.contains(&1))
    }
}

/// Gives `visit` the sums of what the tallies of `sorter` have counted.
pub(super) fn for_each_sum(
    sorter: Sorter,
    context: &Context,
    mut visit: impl FnMut(&Sum<'_>) -> Result<()>,
) -> Result<()> {
    let mut sorted = sorter.finish();
    let (meter, mut step) = (context.meter("adding up", sorted.len()), 0);
    let (mut key, mut spellings, mut outer) = (Vec::new(), Vec::new(), Vec::new());
    let mut forms = Vec::<(Range<u32>, u8, [u64; 2])>::new();
    while let Some(first) = sorted.peek() {
        Record(first).text_key().clone_into(&mut key);
        let mut documents = 0;
        while sorted.peek().is_some_and(|next| next.starts_with(&key)) {
            meter.tick(step)?;
            step += 1;
            let mut record = Record(&sorted.take().unwrap_or_default()[key.len()..]);
            let [side, count, first, reach] = std::array::from_fn(|_| record.number());
            // Tables can fill within a document, so other records may have the first and the last too.
            documents += count.saturating_sub(2);
            outer.extend([first, first + reach]);
            while !record.0.is_empty() {
                let (number, start) = (record.number(), spellings.len() as u32);
                spellings.extend_from_slice(record.bytes());
                let counts = [0, 1].map(|own| if own == side { number >> 8 } else { 0 });
                forms.push((start..spellings.len() as u32, number as u8, counts));
            }
        }
        outer.sort_unstable();
        outer.dedup();
        let name = |form: &(Range<u32>, u8, _)| (slice(&spellings, &form.0), form.1);
        let add = |sum: [u64; 2], more: [u64; 2]| [sum[0] + more[0], sum[1] + more[1]];
        forms.sort_unstable_by_key(name);
        let alike = forms.chunk_by(|a, b| name(a) == name(b));
        // Of equals this takes the last, which is the one in small letters.
        let best = alike.max_by_key(|alike| alike.iter().map(|form| form.2).fold([0; 2], add));
        let (spelling, edges) = best.map_or((&[][..], 0), |alike| name(&alike[0]));
        visit(&Sum {
            key: &key,
            counts: forms.iter().map(|form| form.2).fold([0; 2], add),
            documents: documents + outer.len() as u64,
            spelling: str::from_utf8(spelling).unwrap_or_default(),
            edges: Edges(edges),
        })?;
        spellings.clear();
        outer.clear();
        forms.clear();
    }
    Ok(())
}
