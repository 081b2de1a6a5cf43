//! Makes a column of the sorted runs of one name's values.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::iter::{from_fn, repeat, repeat_n};
use std::ops::Range;

use super::entry::Entry;
use crate::error::Result;
use crate::packed::{varint, write_column, write_offsets};
use crate::segment::scratch::{Scratch, Shape, Spool, Spooled, StreamWriter, Streams};
use crate::segment::strings::StringsWriter;
use crate::segment::text::documents::Doc;
use crate::value::{Class, Kinds, Place, VALUE_RULES};

/// So many labels get a column even if none comes twice.
const FEW_LABELS: u32 = 256;

/// A distinct value of a run.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Value<'a> {
    pub(super) place: Place,
    pub(super) text: &'a [u8],
    /// What the run's entries call it.
    pub(super) number: u32,
    pub(super) holders: u32,
}

impl<'a> Value<'a> {
    pub(super) fn write(&self, out: &mut Vec<u8>) {
        out.push(self.place.class as u8);
        out.extend(self.place.key.to_le_bytes());
        varint::write_bytes(out, self.text);
        varint::write(out, self.number.into());
        varint::write(out, self.holders.into());
    }

    fn read(bytes: &mut &'a [u8]) -> Option<Value<'a>> {
        let class = Class::ALL[usize::from(*bytes.split_off_first()?)];
        let key = u64::from_le_bytes(bytes.split_off(..8)?.try_into().ok()?);
        let text = varint::read_bytes(bytes)?;
        let (number, holders) = (varint::read_u32(bytes)?, varint::read_u32(bytes)?);
        Some(Value { place: Place { class, key }, text, number, holders })
    }
}

/// Where a run has its `len` values, sorted, and its entries.
pub(super) struct SpilledRun {
    pub(super) len: usize,
    pub(super) values: Range<usize>,
    pub(super) entries: Range<usize>,
}

#[derive(Default)]
pub(super) struct Gathered {
    pub(super) name: String,
    /// The values of all documents.
    pub(super) values: u32,
    pub(super) has_lists: bool,
    pub(super) runs: Vec<SpilledRun>,
}

/// The distinct values of all runs.
struct Dictionary {
    kinds: Kinds,
    strings: StringsWriter,
    /// The number of each one's holders.
    counts: Spooled,
    /// For each run, the codes of its sorted values.
    codes: Streams,
}

/// The pairs of numbers in `bytes`.
fn pairs(mut bytes: &[u8]) -> impl Iterator<Item = (u64, u64)> + Clone {
    from_fn(move || varint::read(&mut bytes).zip(varint::read(&mut bytes)))
}

impl Gathered {
    /// Whether so many distinct labels come often enough for a dictionary to pay.
    pub(super) fn repeats(&self, labels: u32) -> bool {
        labels <= FEW_LABELS.max(self.values / 2)
    }

    /// The column's entry and bytes, unless it does not pay. It holds a `window` of numbers at a time.
    pub(super) fn build(
        self,
        runs: &[u8],
        documents: Doc,
        (window, scratch): (usize, &Scratch),
    ) -> Result<Option<(Entry, Spooled)>> {
        let Dictionary { kinds, strings, counts, codes } = self.merge(runs, window, scratch)?;
        if !self.repeats(kinds.counts[Class::Text as usize]) {
            return Ok(None);
        }
        let (entries, (buckets, offsets)) =
            (self.recode(runs, &codes, scratch)?, strings.finish()?);
        let (mut bytes, mut parts) = (scratch.spool(), Vec::new());
        bytes.extend(&buckets);
        parts.push(0..bytes.len());
        let mut part = |pieces: &mut dyn Iterator<Item = Vec<u8>>| {
            let start = bytes.len();
            pieces.for_each(|piece| bytes.extend(&piece));
            parts.push(start..bytes.len());
        };
        part(&mut write_offsets(offsets.numbers()));
        if self.has_lists {
            let starts = pairs(&entries).zip(0..).flat_map(|(it, at)| repeat_n(at, it.0 as usize));
            let starts = starts.chain(repeat(self.values.into())).take(documents as usize + 1);
            part(&mut write_offsets(starts));
            part(&mut write_column(pairs(&entries).map(|entry| entry.1)));
        } else {
            let spread = |(step, code)| repeat_n(0, step as usize - 1).chain([code]);
            let codes = pairs(&entries).flat_map(spread).chain(repeat(0));
            part(&mut std::iter::empty());
            part(&mut write_column(codes.take(documents as usize)));
        }
        let ends = counts.numbers().scan(0, |end, count| {
            *end += count;
            Some(*end)
        });
        part(&mut write_offsets([0].into_iter().chain(ends)));
        let mut holders = scratch.spool();
        invert(&entries, &counts, window, &mut holders);
        part(&mut write_column(holders.finish()?.numbers()));
        let parts = std::array::from_fn(|index| parts[index].clone());
        Ok(Some((Entry { name: self.name, rules: VALUE_RULES, kinds, parts }, bytes.finish()?)))
    }

    fn merge(&self, runs: &[u8], memory: usize, scratch: &Scratch) -> Result<Dictionary> {
        let all = self.runs.iter().map(|run| run.len as u64).sum();
        let shapes = self.runs.iter().map(|run| Shape::new(run.len as u64, all, 1));
        let mut codes = StreamWriter::new(shapes, memory, scratch);
        let (mut strings, mut counts) = (StringsWriter::new(scratch), scratch.spool());
        let mut rests = Vec::from_iter(self.runs.iter().map(|run| &runs[run.values.clone()]));
        let firsts = rests.iter_mut().map(Value::read).enumerate();
        let mut heap = BinaryHeap::from_iter(firsts.filter_map(|it| Some(Reverse((it.1?, it.0)))));
        let (mut kinds, mut code) = (Kinds::default(), 0);
        while let Some(&Reverse((Value { place, text, .. }, _))) = heap.peek() {
            let mut holders = 0;
            code += 1;
            while let Some(mut top) = heap.peek_mut().filter(|top| top.0.0.text == text) {
                let Reverse((value, run)) = &mut *top;
                holders += value.holders;
                codes.extend(&[*run], |run| (run, code, 0));
                match Value::read(&mut rests[*run]) {
                    Some(next) => *value = next,
                    None => drop(PeekMut::pop(top)),
                }
            }
            kinds.add(str::from_utf8(text).unwrap_or_default(), place);
            strings.push(text);
            counts.push(holders);
        }
        Ok(Dictionary { kinds, strings, counts: counts.finish()?, codes: codes.finish()? })
    }

    /// The entries of all runs, with codes in place of their numbers.
    fn recode(&self, runs: &[u8], codes: &Streams, scratch: &Scratch) -> Result<Spooled> {
        let mut entries = scratch.spool();
        for (index, run) in self.runs.iter().enumerate() {
            let (mut table, mut values) = (vec![0; run.len], &runs[run.values.clone()]);
            codes.read(index, |codes| {
                for (code, value) in codes.iter().zip(from_fn(|| Value::read(&mut values))) {
                    table[value.number as usize] = code.0;
                }
            });
            for (step, number) in pairs(&runs[run.entries.clone()]) {
                entries.append(|out| {
                    varint::write(out, step);
                    varint::write(out, table[number as usize].into());
                });
            }
        }
        entries.finish()
    }
}

/// Gives `out` the documents of `entries` in the order of their codes. Each pass takes as many
/// codes as fit the `window`.
fn invert(entries: &[u8], counts: &Spooled, window: usize, out: &mut Spool) {
    let (mut counts, mut first) = (counts.numbers().peekable(), 1);
    while counts.peek().is_some() {
        let (mut next, mut len) = (Vec::new(), 0);
        while let Some(count) = counts.next_if(|&it| len == 0 || len + it <= window as u64) {
            next.push(len as u32);
            len += count;
        }
        let (codes, mut end) = (next.len() as u64, 0);
        let own = pairs(entries).filter_map(|(step, code)| {
            end += step as Doc;
            Some((code.checked_sub(first).filter(|&it| it < codes)? as usize, end - 1))
        });
        if codes == 1 {
            own.for_each(|(_, doc)| out.push(doc));
        } else {
            let mut sorted = vec![0; len as usize];
            for (code, doc) in own {
                sorted[next[code] as usize] = doc;
                next[code] += 1;
            }
            sorted.into_iter().for_each(|doc| out.push(doc));
        }
        first += codes;
    }
}
