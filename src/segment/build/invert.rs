//! Sorts the words of a segment by term, and encodes each term's postings.
//!
//! It is a radix sort in two steps. While the text is coded, the block of each word is appended to
//! a stream for its part of the dictionary. Each part is then sorted by term in memory. A part of
//! one term needs no sorting, and so can have any size.

use super::encode::Encoded;
use super::owners::{Owners, OwnersWriter};
use super::term_list::{ListedTerm, PART_BITS, PART_OCCURRENCES, Part, TermList};
use super::{Build, INVERTING, Layout};
use crate::error::{Error, Result};
use crate::packed::varint;

use crate::segment::file::SectionWriter;
use crate::segment::header::Header;
use crate::segment::huge::HugeVec;
use crate::segment::index::postings::{ListWriter, mean_length};
use crate::segment::index::terms::{BuiltPart, PartWriter, TermsWriter};
use crate::segment::scratch::{self, Shape, Spool, Spooled, StreamWriter, Streams};
use crate::segment::text::documents::block_count;
use crate::{parallel, simd};

/// About the most memory that a part takes, from its sorting until it is written.
const PART_MEMORY: usize = 12 << 20;

/// Deals documents to shared blocks. A block ends with the document that fills it.
struct SharedBlocks {
    size: u64,
    filled: u64,
    /// The first document of each.
    firsts: Spool,
}

pub(super) struct Inverter<'a> {
    build: &'a Build<'a>,
    terms: &'a TermList,
    /// The number of words in each document.
    lengths: &'a [[u8; 4]],
    block_shift: u32,
    /// Each word is written down with its block or, in the compact layout, its document. The owner
    /// of that is its document, or else its shared block.
    streams: StreamWriter,
    owners: OwnersWriter,
    shared: Option<SharedBlocks>,
}

impl<'a> Inverter<'a> {
    pub(super) fn new(
        terms: &'a TermList,
        lengths: &'a [[u8; 4]],
        block_shift: u32,
        build: &'a Build<'a>,
    ) -> Self {
        let (block_shift, shared) = match build.layout {
            Layout::Small(_) => (block_shift, None),
            Layout::Shared(size) => {
                let (size, firsts) = (size.into(), build.scratch.spool());
                // No document has a second block of this size.
                (31, Some(SharedBlocks { size, filled: size, firsts }))
            }
        };
        let blocks = lengths
            .iter()
            .map(|&words| u64::from(block_count(u32::from_le_bytes(words), block_shift)))
            .sum();
        let shapes =
            terms.parts.iter().map(|part| Shape::new(part.occurrences as u64, blocks, part.terms));
        let streams = StreamWriter::new(shapes, build.memory / 16, &build.scratch);
        let owners = OwnersWriter::new(&build.scratch);
        Inverter { build, terms, lengths, block_shift, streams, owners, shared }
    }

    /// Adds the next documents, whose terms have been [addressed](TermList::address).
    pub(super) fn add(&mut self, encoded: &Encoded) {
        simd::dispatch(
            #[inline(always)]
            || {
                for ((doc, terms), row) in encoded.words.documents().zip(&encoded.rows) {
                    let mut has_new_owner = true;
                    if let Some(shared) = &mut self.shared {
                        has_new_owner = shared.filled >= shared.size;
                        if has_new_owner {
                            shared.firsts.push(doc);
                            shared.filled = 0;
                        }
                        shared.filled += row.coded_len;
                    }
                    let (first, mut blocks) =
                        (self.owners.len, terms.chunks(1 << self.block_shift));
                    for block in first..first + block_count(row.words, self.block_shift) {
                        self.owners.push(has_new_owner && block == first);
                        self.streams.extend(blocks.next().unwrap_or_default(), |term| {
                            ((term >> PART_BITS) as usize, block, term % (1 << PART_BITS))
                        });
                    }
                }
            },
        );
    }

    /// The number of shared blocks and their table, if the layout has them.
    pub(super) fn take_shared_blocks(&mut self) -> Result<Option<(u32, Spooled)>> {
        let Some(SharedBlocks { mut firsts, .. }) = self.shared.take() else { return Ok(None) };
        firsts.push(self.owners.len);
        Ok(Some((self.owners.runs, firsts.finish()?)))
    }

    /// Writes the postings and the dictionary. What comes `before` them is written while the other
    /// threads sort. Gives the address of each term, in eight bytes.
    pub(super) fn write(
        self,
        header: &mut Header,
        out: &mut SectionWriter<'_>,
        before: impl FnOnce(&mut Header, &mut SectionWriter<'_>) -> Result<()> + Send,
    ) -> Result<Spooled> {
        let mut before = Some(before);
        let Inverter { build, terms, lengths, block_shift, .. } = self;
        let (streams, owners) = (self.streams.finish()?, self.owners.finish()?);
        let owners = Owners::new(&owners);
        let mean = mean_length(lengths);
        let sorter = Sorter { build, terms, lengths, mean, block_shift, streams, owners };
        let mut writer = TermsWriter::new(&build.scratch);
        // The lists of the commonest words take long, and only a wide wave keeps threads busy.
        let wave = (build.memory / PART_MEMORY).clamp(1, 16 * rayon::current_num_threads());
        let parts = terms.parts.iter().enumerate().map(Ok);
        let sort = |(number, part)| Ok((sorter.write_part(number, part)?, part));
        parallel::ordered(parts, wave, sort, |(built, part)| {
            before.take().map_or(Ok(()), |write| write(header, out))?;
            header.terms += u64::from(part.terms);
            writer.add(built, out)?;
            (build.report)(INVERTING * part.occurrences as u64)
        })?;
        scratch::release(sorter.streams, header.words as usize);
        before.map_or(Ok(()), |write| write(header, out))?;
        (build.report)(INVERTING * super::size(0, lengths.len() as u64))?;
        let (slots, addresses) = writer.finish(out)?;
        header.common_slots = slots;
        Ok(addresses)
    }
}

struct Sorter<'a> {
    build: &'a Build<'a>,
    terms: &'a TermList,
    block_shift: u32,
    streams: Streams,
    owners: Owners<'a>,
    lengths: &'a [[u8; 4]],
    mean: u32,
}

/// The list of one term, while it is written.
struct TermPostings {
    writer: ListWriter,
    table: Vec<u8>,
    /// In the compact layout: the documents so far, and the last document and shared block.
    documents: u32,
    last: Option<(u32, u32)>,
}

impl Sorter<'_> {
    fn is_compact(&self) -> bool {
        matches!(self.build.layout, Layout::Shared(_))
    }

    fn write_part(&self, number: usize, part: &Part) -> Result<BuiltPart> {
        let (terms, mut out) = (Vec::from_iter(self.terms.terms(part)), PartWriter::default());
        let writer = ListWriter::new((!self.is_compact()).then_some(self.mean));
        let mut list = TermPostings { writer, table: Vec::new(), documents: 0, last: None };
        if part.occurrences > PART_OCCURRENCES {
            return self.write_long_list(number, &terms[0], list, out);
        }
        let (mut blocks, mut total) = (HugeVec::zeroed(part.occurrences), 0);
        let mut next = Vec::from_iter(terms.iter().map(|term| {
            total += term.occurrences;
            total - term.occurrences
        }));
        simd::dispatch(
            #[inline(always)]
            || {
                let (blocks, next) = (&mut *blocks, next.as_mut_slice());
                self.streams.read(
                    number,
                    #[inline(always)]
                    |entries| {
                        simd::for_each_loaded(entries, |(block, term)| {
                            let at = next[term as usize];
                            (next[term as usize], blocks[at as usize]) = (at + 1, block);
                        });
                    },
                );
            },
        );
        let mut rest = &*blocks;
        for term in &terms {
            let own = rest.split_off(..term.occurrences as usize).unwrap_or_default();
            self.push(&mut list, own, true);
            self.start_entry(term, &mut list, 0, &mut out)?;
            out.postings.append(&mut list.writer.chunks);
        }
        Ok(out.finish(None))
    }

    /// Writes a part of one term, a window of its occurrences at a time.
    fn write_long_list(
        &self,
        number: usize,
        term: &ListedTerm<'_>,
        mut list: TermPostings,
        mut out: PartWriter,
    ) -> Result<BuiltPart> {
        let (mut blocks, mut window, mut chunks) =
            (Vec::new(), 1 << 16, self.build.scratch.spool());
        simd::dispatch(
            #[inline(always)]
            || {
                self.streams.read(
                    number,
                    #[inline(always)]
                    |entries| {
                        blocks.extend(entries.iter().map(|entry| entry.0));
                        if blocks.len() >= window {
                            blocks.drain(..self.push(&mut list, &blocks, false));
                            window = window.max(2 * blocks.len());
                            chunks.append(|chunks| chunks.append(&mut list.writer.chunks));
                        }
                    },
                );
            },
        );
        self.push(&mut list, &blocks, true);
        self.start_entry(term, &mut list, chunks.len(), &mut out)?;
        chunks.extend(&list.writer.chunks);
        Ok(out.finish(Some(chunks.finish()?)))
    }

    /// Adds `blocks` to `list`, as [`ListWriter::push_blocks`] does.
    #[inline(never)]
    fn push(&self, list: &mut TermPostings, blocks: &[u32], are_last: bool) -> usize {
        let owners = self.owners;
        if !self.is_compact() {
            return simd::dispatch(
                #[inline(always)]
                || {
                    list.writer.push_blocks(
                        blocks,
                        are_last,
                        self.block_shift,
                        #[inline(always)]
                        |block| owners.get(block),
                        self.lengths,
                    )
                },
            );
        }
        for &doc in blocks {
            let shared = owners.get(doc).0;
            let last = list.last.replace((doc, shared));
            list.documents += u32::from(last.is_none_or(|last| last.0 != doc));
            if last.is_none_or(|last| last.1 != shared) {
                list.writer.push(shared, 0, 0);
            }
        }
        blocks.len()
    }

    /// Ends `list`, and writes its entry as far as the chunks, of which `taken` bytes are elsewhere.
    fn start_entry(
        &self,
        term: &ListedTerm<'_>,
        list: &mut TermPostings,
        taken: usize,
        out: &mut PartWriter,
    ) -> Result<()> {
        let TermPostings { writer, table, .. } = list;
        let mut documents = writer.len() as u32;
        if self.is_compact() {
            varint::write(table, documents.into());
            (documents, list.last) = (std::mem::take(&mut list.documents), None);
        }
        writer.finish_table(table);
        let len = table.len() + taken + writer.chunks.len();
        if u32::try_from(len).is_err() {
            let message = "a posting list would be past 4 GiB: choose a larger block size";
            return Err(Error::Invalid(message.to_owned()));
        }
        out.add(term.key, term.ranks.iter().copied(), (documents, term.occurrences), len);
        out.postings.append(table);
        Ok(())
    }
}
