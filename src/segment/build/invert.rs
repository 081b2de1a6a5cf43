//! Sorts the words of a segment by term, and encodes each term's postings.
//!
//! It is a radix sort in two steps. While the text is coded, the block of each word is appended to
//! a stream for its part of the dictionary. Each part is then sorted by term in memory. A part of
//! one term needs no sorting, and so can have any size.

use super::encode::Encoded;
use super::term_list::{ListedTerm, PART_BITS, PART_OCCURRENCES, Part, TermList};
use super::{Build, INVERTING, Layout};
use crate::error::{Error, Result};
use crate::packed::{varint, write_column};
use crate::segment::Doc;
use crate::segment::file::{Section, SectionWriter};
use crate::segment::header::Header;
use crate::segment::huge::HugeVec;
use crate::segment::index::postings::{ListWriter, Owner};
use crate::segment::index::terms::{BuiltPart, PartWriter, TermsWriter};
use crate::segment::scratch::{Shape, Spool, StreamWriter, Streams};
use crate::segment::text::documents::block_count;
use crate::{parallel, simd};

/// How far ahead of a loop its memory is asked for.
const LOOKAHEAD: usize = 16;
/// About the most memory that a part takes, from its sorting until it is written.
const PART_MEMORY: usize = 12 << 20;
/// In the compact layout the index does not tell a document's blocks apart.
const WHOLE_DOCUMENTS: u32 = 31;

/// An [`Owner`] in a scratch file. In the compact layout, it has a shared block for its document.
type StoredOwner = [[u8; 4]; 3];

/// Deals documents to shared blocks. A block ends with the document that fills it.
struct SharedBlocks {
    size: u64,
    count: u32,
    filled: u64,
    /// The first document of each.
    firsts: Spool,
}

pub(super) struct Inverter<'a> {
    build: &'a Build<'a>,
    terms: &'a TermList,
    block_shift: u32,
    streams: StreamWriter,
    owners: Spool,
    /// The numbers of documents and of blocks so far.
    documents: Doc,
    blocks: u32,
    shared: Option<SharedBlocks>,
}

impl<'a> Inverter<'a> {
    /// For a text of about so many `blocks`.
    pub(super) fn new(
        terms: &'a TermList,
        block_shift: u32,
        blocks: u64,
        build: &'a Build<'a>,
    ) -> Self {
        let (block_shift, shared) = match build.layout {
            Layout::Small(_) => (block_shift, None),
            Layout::Shared(size) => {
                let (size, firsts) = (size.into(), build.scratch.spool());
                (WHOLE_DOCUMENTS, Some(SharedBlocks { size, count: 0, filled: size, firsts }))
            }
        };
        let shapes =
            terms.parts.iter().map(|part| Shape::new(part.occurrences as u64, blocks, part.terms));
        let streams = StreamWriter::new(shapes, build.memory / 16, &build.scratch);
        let owners = build.scratch.spool();
        Inverter { build, terms, block_shift, streams, owners, documents: 0, blocks: 0, shared }
    }

    /// Adds the next documents, whose terms have been [addressed](TermList::address).
    pub(super) fn add(&mut self, encoded: &Encoded) {
        let shift = self.block_shift;
        simd::dispatch(
            #[inline(always)]
            || {
                for ((mut doc, terms), row) in encoded.words.documents().zip(&encoded.rows) {
                    if let Some(shared) = &mut self.shared {
                        if shared.filled >= shared.size {
                            shared.firsts.push(doc);
                            (shared.count, shared.filled) = (shared.count + 1, 0);
                        }
                        shared.filled += row.coded_len;
                        doc = shared.count - 1;
                    }
                    let first = self.blocks;
                    let owner: StoredOwner = [doc, first, row.words].map(u32::to_le_bytes);
                    let mut blocks = terms.chunks(1 << shift);
                    for block in first..first + block_count(row.words, shift) {
                        self.owners.append(|out| out.extend_from_slice(owner.as_flattened()));
                        self.streams.extend(blocks.next().unwrap_or_default(), |term| {
                            ((term >> PART_BITS) as usize, block, term % (1 << PART_BITS))
                        });
                        self.blocks += 1;
                    }
                }
            },
        );
        self.documents += encoded.rows.len() as Doc;
    }

    /// Writes the table of shared blocks, if the layout has them, and gives their number.
    pub(super) fn write_shared_blocks(&mut self, out: &mut SectionWriter<'_>) -> Result<u32> {
        let Some(SharedBlocks { count, mut firsts, .. }) = self.shared.take() else { return Ok(0) };
        firsts.push(self.documents);
        out.append_all(Section::SharedBlocks, write_column(firsts.finish()?.numbers()))?;
        Ok(count)
    }

    /// Writes the postings and the dictionary. What comes `before` them is written while the other
    /// threads sort.
    pub(super) fn write(
        self,
        header: &mut Header,
        out: &mut SectionWriter<'_>,
        before: impl FnOnce(&mut Header, &mut SectionWriter<'_>) -> Result<()> + Send,
    ) -> Result<()> {
        let mut before = Some(before);
        let Inverter { build, terms, block_shift, .. } = self;
        let (streams, owners) = (self.streams.finish()?, self.owners.finish()?);
        let owners = owners.as_chunks().0.as_chunks().0;
        let sorter = Sorter { build, terms, block_shift, streams, owners };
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
        before.map_or(Ok(()), |write| write(header, out))?;
        header.common_slots = writer.finish(out)?;
        (build.report)(INVERTING * super::size(0, self.documents.into()))
    }
}

struct Sorter<'a> {
    build: &'a Build<'a>,
    terms: &'a TermList,
    block_shift: u32,
    streams: Streams,
    owners: &'a [StoredOwner],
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
        let (terms, mut out) = (Vec::from_iter(self.terms.terms(part)), PartWriter::new());
        let writer = ListWriter::new(!self.is_compact());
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
            // The owners of a rare term's blocks are too few for their waits to overlap.
            for &ahead in
                rest.iter().skip(LOOKAHEAD.saturating_sub(own.len())).take(own.len().min(LOOKAHEAD))
            {
                simd::prefetch(self.owners, ahead as usize);
            }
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
        let owner = |block: u32| {
            let [doc, first_block, words] = owners[block as usize].map(u32::from_le_bytes);
            Owner { doc, first_block, words }
        };
        if !self.is_compact() {
            return simd::dispatch(
                #[inline(always)]
                || list.writer.push_blocks(blocks, are_last, self.block_shift, owner),
            );
        }
        for &doc in blocks {
            let shared = owner(doc).doc;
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
