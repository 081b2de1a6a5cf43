//! Reads several lists as one, with their counts summed. No more of them is merged than is read.

use std::borrow::Cow;
use std::ops::Range;

use smallvec::SmallVec;

use super::probe::{CountCursor, add_found};
use super::tables::{Places, Spread};
use super::{Bound, List, Plain};
use crate::packed::elias_fano::CHUNK;
use crate::segment::Doc;
use crate::simd;

/// A list of up to this many postings is quicker to sort in with others than to give a cursor.
const SHORT: usize = 32;
/// The chunks of the longest list in one step of a walk.
const STEP_CHUNKS: usize = 4;
/// Fewer documents than this are quicker to search for than to enter in a table.
const MIN_PLACED: usize = 16;

/// The postings of a clause: the sum of some stored lists and of plain postings.
#[derive(Clone, Default)]
pub(crate) struct Postings<'a> {
    longest: List<'a>,
    /// The shortest comes first.
    others: Vec<List<'a>>,
    plain: Cow<'a, Plain>,
    /// Whether counts can come to nothing.
    can_cancel: bool,
}

impl<'a> From<List<'a>> for Postings<'a> {
    #[inline]
    fn from(list: List<'a>) -> Postings<'a> {
        Postings { longest: list, ..Postings::default() }
    }
}

impl<'a> From<&'a Plain> for Postings<'a> {
    fn from(plain: &'a Plain) -> Postings<'a> {
        Postings { plain: Cow::Borrowed(plain), ..Postings::default() }
    }
}

impl<'a> Postings<'a> {
    /// The sum of `lists`, less some occurrences that they hold. Short lists are merged at once.
    pub(crate) fn sum(lists: impl Iterator<Item = List<'a>>, removed: List<'a>) -> Postings<'a> {
        let mut all: SmallVec<[List<'a>; 16]> = lists.filter(|list| list.len() > 0).collect();
        all.sort_unstable_by_key(List::len);
        let longest = all.pop().unwrap_or_default();
        let short = all.partition_point(|list| list.len() <= SHORT);
        let plain = match short + removed.len() {
            0 => Plain::default(),
            _ => Plain::sorted(all[..short].iter().copied(), removed),
        };
        let (others, can_cancel) = (all[short..].into(), removed.len() > 0);
        Postings { longest, others, plain: Cow::Owned(plain), can_cancel }
    }

    /// The stored list that it is, if it is just one.
    #[inline(always)]
    pub(crate) fn as_list(&self) -> Option<&List<'a>> {
        (self.others.is_empty() && self.plain.len() == 0).then_some(&self.longest)
    }

    #[inline(always)]
    fn lists(&self) -> impl Iterator<Item = &List<'a>> {
        self.others.iter().chain([&self.longest])
    }

    /// At least the number of its documents.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.lists().map(List::len).sum::<usize>() + self.plain.len()
    }

    /// The number of lists that a look-up goes through.
    #[inline]
    pub(crate) fn lists_to_ask(&self) -> usize {
        self.others.len() + 1 + usize::from(self.plain.len() > 0)
    }

    #[inline]
    pub(crate) fn bound(&self) -> Bound {
        let whole = |list: &List<'_>| list.bound(list.chunk_count());
        let plain = self.plain.counts.iter().map(|&count| count.cast_signed().max(0)).max();
        let plain = plain.map(|most| Bound::unpadded(most.try_into().unwrap_or(u16::MAX), 0));
        self.others.iter().map(whole).chain(plain).fold(whole(&self.longest), Bound::plus)
    }

    /// Rising ranges that cover every document, each with some hundreds of postings.
    pub(crate) fn steps(&self) -> impl Iterator<Item = Range<Doc>> {
        let longest = self.longest;
        let chunks = (STEP_CHUNKS..longest.chunk_count()).step_by(STEP_CHUNKS);
        let ends = chunks.map(move |chunk| longest.last(chunk - 1).saturating_add(1));
        ends.chain([Doc::MAX]).scan(0, |start, end| {
            let end = end.max(*start);
            Some(std::mem::replace(start, end)..end)
        })
    }

    #[inline(always)]
    pub(crate) fn cursor(&self) -> SumCursor<'_, 'a> {
        let lists = self.lists().map(|&list| CountCursor::new(list)).collect();
        SumCursor { postings: self, lists, passed: 0 }
    }

    pub(crate) fn documents(&self) -> Vec<Doc> {
        self.as_list().map(List::documents).unwrap_or_else(|| {
            let mut docs = Vec::new();
            self.for_each(|some| docs.extend_from_slice(&some.docs));
            docs
        })
    }

    /// The count of each of the sorted `docs`, or 0.
    pub(crate) fn counts(&self, docs: &[Doc]) -> Vec<u32> {
        let (mut cursor, mut counts) = (self.cursor(), vec![0; docs.len()]);
        let mut places = Places::default();
        simd::dispatch(
            #[inline(always)]
            || {
                for (docs, counts) in docs.chunks(CHUNK).zip(counts.chunks_mut(CHUNK)) {
                    cursor.get(
                        docs,
                        docs[docs.len() - 1].saturating_sub(docs[0]),
                        counts,
                        &mut places,
                    );
                }
            },
        );
        counts
    }

    /// Keeps those of the sorted `docs` that it has.
    pub(crate) fn retain(&self, docs: &mut Vec<Doc>) {
        if let Some(list) = self.as_list() {
            return list.retain(docs, true);
        }
        let mut counts = self.counts(docs).into_iter();
        docs.retain(|_| counts.next() != Some(0));
    }

    /// Calls `visit` with all the postings, some at a time.
    pub(crate) fn for_each(&self, mut visit: impl FnMut(&Plain)) {
        let (mut cursor, mut buffers) = (self.cursor(), Buffers::default());
        self.steps().for_each(|range| visit(cursor.read(range, &mut buffers)));
    }
}

/// The room that [`SumCursor::read`] works in.
#[derive(Default)]
pub(crate) struct Buffers([Plain; 3]);

/// Moves through postings, from lower documents to higher.
pub(crate) struct SumCursor<'s, 'a> {
    postings: &'s Postings<'a>,
    lists: Vec<CountCursor<'a>>,
    /// The plain postings that are behind it.
    passed: usize,
}

impl<'s> SumCursor<'s, '_> {
    /// Allows the documents to start from the lowest again.
    pub(crate) fn rewind(&mut self) {
        self.lists.iter_mut().for_each(CountCursor::rewind);
        self.passed = 0;
    }

    #[inline(always)]
    fn plain_in(&mut self, range: Range<Doc>) -> (&'s [Doc], &'s [u32]) {
        let Plain { docs, counts } = &*self.postings.plain;
        let from = |start: usize, doc| start + docs[start..].partition_point(|&it| it < doc);
        let start = from(self.passed, range.start);
        self.passed = from(start, range.end);
        (&docs[start..self.passed], &counts[start..self.passed])
    }

    /// The postings in `range`.
    pub(crate) fn read<'b>(&mut self, range: Range<Doc>, buffers: &'b mut Buffers) -> &'b Plain {
        let [sum, next, spare] = &mut buffers.0;
        simd::dispatch(
            #[inline(always)]
            || {
                let (docs, counts) = self.plain_in(range.clone());
                let can_cancel = self.postings.can_cancel && !docs.is_empty();
                sum.truncate(0);
                sum.extend(docs, counts);
                for list in &mut self.lists {
                    next.truncate(0);
                    list.walk(
                        range.clone(),
                        #[inline(always)]
                        |docs, counts| next.extend(docs, counts),
                    );
                    sum.add(next, spare);
                }
                if can_cancel {
                    sum.drop_empty();
                }
            },
        );
        sum
    }

    /// Fills `table` with the counts in `range`, if there may be any, and tells whether so.
    #[inline(never)]
    pub(crate) fn spread(&mut self, range: Range<Doc>, table: &mut Spread) -> bool {
        let (first, mut is_used) = (range.start, false);
        let mut start = |table: &mut Spread| {
            if !std::mem::replace(&mut is_used, true) {
                table.groups(range.len()).fill([0; 64]);
            }
        };
        simd::dispatch(
            #[inline(always)]
            || {
                for (list, number) in self.lists.iter_mut().rev().zip(0..) {
                    list.walk(
                        range.clone(),
                        #[inline(always)]
                        |docs, counts| {
                            if docs.is_empty() {
                                return;
                            }
                            start(table);
                            match number {
                                0 => table.enter(first, docs, counts, |_, own| own),
                                _ => table.enter(first, docs, counts, u8::saturating_add),
                            }
                        },
                    );
                }
            },
        );
        let (docs, counts) = self.plain_in(range.clone());
        if !docs.is_empty() {
            start(table);
            table.adjust(first, docs, counts);
        }
        is_used
    }

    /// Sets each of `counts` to the count of the document in the same place, or to 0. The sorted
    /// `docs` are what is left of some that were spread over `span` documents.
    #[inline(always)]
    pub(crate) fn get(&mut self, docs: &[Doc], span: u32, counts: &mut [u32], places: &mut Places) {
        let (Some(&first), Some(&last)) = (docs.first(), docs.last()) else { return };
        counts[..docs.len()].fill(0);
        let width = last.saturating_sub(first);
        let is_close = docs.len() >= MIN_PLACED && (width as usize) < Places::SPAN;
        let mut are_placed = false;
        for list in &mut self.lists {
            if !(is_close && list.is_quicker_read(width, docs.len())) {
                list.add_quickest(docs, span, counts);
                continue;
            }
            if !std::mem::replace(&mut are_placed, true) {
                places.set(docs, true);
            }
            list.walk(
                first..last.saturating_add(1),
                #[inline(always)]
                |own_docs, own_counts| places.add_found(own_docs, own_counts, counts),
            );
        }
        if are_placed {
            places.set(docs, false);
        }
        let (own_docs, own_counts) = self.plain_in(first..last.saturating_add(1));
        if own_docs.len() <= docs.len() {
            return add_found(own_docs, own_counts, docs, counts);
        }
        for (doc, count) in docs.iter().zip(counts) {
            *count = count.wrapping_add(own_docs.binary_search(doc).map_or(0, |it| own_counts[it]));
        }
    }
}
