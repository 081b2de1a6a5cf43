//! The vocabulary of a frame, compressed in pages.
//!
//! Tokens are sorted by shape and then by term, so all spellings of a word are neighbours and a
//! search reads one page. Each token carries its *class*, the length of its codeword less one.
//! Within a class, ranks follow the sorted order, which costs the coded text nothing.

use std::io;
use std::ops::Range;

use crate::compress::RULES;
use crate::compress::damaged;
use crate::compress::huffman::Counts;
use crate::compress::table::{Shape, Table};
use crate::dense::{MAX_LEN, Rank};
use crate::packed::{sort_prefix, varint};
use crate::text::Tokens;

const PAGE_TOKENS: usize = 2048;
/// The bytes of a page's first term that the directory keeps.
const KEY_LEN: usize = 16;
const ZSTD_LEVEL: i32 = 3;

/// A token's head has its class, this flag, and in the high half the bytes that it shares with
/// the token before. A capital first letter is stored small, so `Otter` shares all of `otter`.
const CAPITAL: u8 = 0x08;
const CLASS: u8 = 0x07;
const MAX_SHARED: usize = 15;
/// Room after the bytes of tokens, so that they can be copied 16 at a time.
const PADDING: usize = 16;

/// The first rank of each class.
fn first_ranks(counts: &Counts) -> Counts {
    std::array::from_fn(|class| counts[..class].iter().sum())
}

fn key(term: &[u8]) -> &[u8] {
    &term[..term.len().min(KEY_LEN)]
}

/// Appends the vocabulary of `tokens`, which have these `classes`, and gives each token's rank.
pub(super) fn write(
    tokens: &Tokens,
    classes: &[u8],
    counts: &Counts,
    out: &mut Vec<u8>,
) -> io::Result<Vec<Rank>> {
    let (mut terms, mut term_ends) = (Vec::new(), vec![0]);
    let mut order: Vec<(Shape, u64, u32)> = Vec::with_capacity(tokens.len());
    for id in 0..tokens.len() as u32 {
        let ((kind, bytes), start) = (tokens.get(id), terms.len());
        if kind.is_word() {
            RULES.fold_into(bytes, &mut terms);
        } else {
            terms.extend_from_slice(bytes);
        }
        term_ends.push(terms.len());
        order.push((Shape::of(kind, bytes), sort_prefix(&terms[start..]), id));
    }
    let term = |id: u32| &terms[term_ends[id as usize]..term_ends[id as usize + 1]];
    order.sort_unstable_by_key(|token| (token.0 as u128) << 64 | u128::from(token.1));
    for ties in order.chunk_by_mut(|a, b| (a.0, a.1) == (b.0, b.1)) {
        ties.sort_unstable_by(|a, b| {
            term(a.2).cmp(term(b.2)).then_with(|| tokens.get(b.2).1.cmp(tokens.get(a.2).1))
        });
    }

    let pages: Vec<_> =
        order.chunk_by(|a, b| a.0 == b.0).flat_map(|shape| shape.chunks(PAGE_TOKENS)).collect();
    let class_count = counts.iter().rposition(|&count| count > 0).map_or(0, |last| last + 1);
    for number in [RULES as usize, class_count, pages.len()] {
        varint::write(out, number as u64);
    }
    let mut compressor = zstd::bulk::Compressor::new(ZSTD_LEVEL)?;
    let (mut ranks, mut next_ranks) = (vec![Rank(0); tokens.len()], first_ranks(counts));
    let (mut token, mut previous) = (Vec::new(), Vec::new());
    for page in pages {
        let ([mut heads, mut lengths, mut suffixes], before) =
            ([const { Vec::new() }; 3], next_ranks);
        previous.clear();
        for &(_, _, id) in page {
            let class = classes[id as usize];
            ranks[id as usize] = Rank(next_ranks[usize::from(class)]);
            next_ranks[usize::from(class)] += 1;
            tokens.get(id).1.clone_into(&mut token);
            let capital = if token[0].is_ascii_uppercase() { CAPITAL } else { 0 };
            token[0].make_ascii_lowercase();
            let shared = token.iter().zip(&previous).take(MAX_SHARED).take_while(|(a, b)| a == b);
            let shared = shared.count();
            heads.push((shared as u8) << 4 | capital | class);
            varint::write(&mut lengths, (token.len() - shared) as u64);
            suffixes.extend_from_slice(&token[shared..]);
            std::mem::swap(&mut token, &mut previous);
        }
        out.push(page[0].0 as u8);
        (0..class_count)
            .for_each(|class| varint::write(out, (next_ranks[class] - before[class]).into()));
        varint::write_bytes(out, key(term(page[0].2)));
        varint::write(out, lengths.len() as u64);
        varint::write(out, suffixes.len() as u64);
        // Each of the three has statistics of its own.
        let parts = [heads, lengths, suffixes].map(|part| compressor.compress(&part));
        varint::write_bytes(out, &parts.into_iter().collect::<io::Result<Vec<_>>>()?.concat());
    }
    Ok(ranks)
}

/// Up to 2,048 tokens of one shape.
pub(in crate::compress) struct Page {
    pub(in crate::compress) shape: Shape,
    /// The ranks of its tokens in each class.
    pub(in crate::compress) ranks: [Range<u32>; MAX_LEN],
    key: Range<usize>,
    lengths_len: usize,
    suffixes_len: usize,
    compressed: Range<usize>,
}

impl Page {
    fn len(&self) -> usize {
        self.ranks.iter().map(Range::len).sum()
    }
}

/// A vocabulary whose pages are still compressed.
pub(in crate::compress) struct Vocabulary {
    bytes: Vec<u8>,
    pub(in crate::compress) word_rules: u32,
    counts: Counts,
    pages: Vec<Page>,
}

impl Vocabulary {
    /// Reads the directory. A frame's vocabulary is no larger than its text.
    pub(super) fn read(bytes: &[u8], text_len: usize) -> Option<Vocabulary> {
        let rest = &mut &*bytes;
        let word_rules = varint::read_u32(rest)?;
        let class_count = varint::read_usize(rest).filter(|&count| count <= MAX_LEN)?;
        let (mut counts, mut pages) = ([0; MAX_LEN], Vec::new());
        let (mut tokens_left, mut bytes_left) = (text_len, text_len);
        for _ in 0..varint::read(rest)? {
            let shape = rest.split_off_first().filter(|&&shape| shape < 4)?;
            let mut ranks = [const { 0..0 }; MAX_LEN];
            for (ranks, count) in ranks.iter_mut().zip(&mut counts).take(class_count) {
                let more = varint::read_u32(rest).filter(|&more| more as usize <= PAGE_TOKENS)?;
                tokens_left = tokens_left.checked_sub(more as usize)?;
                *ranks = *count..*count + more;
                *count += more;
            }
            let span = |rest: &mut &[u8]| {
                let len = varint::read_bytes(rest)?.len();
                Some(bytes.len() - rest.len() - len..bytes.len() - rest.len())
            };
            let page = Page {
                shape: Shape::from_bits((*shape).into()),
                ranks,
                key: span(rest)?,
                lengths_len: varint::read_usize(rest).filter(|&len| len <= 5 * PAGE_TOKENS)?,
                suffixes_len: varint::read_usize(rest)?,
                compressed: span(rest)?,
            };
            bytes_left = bytes_left.checked_sub(page.suffixes_len)?;
            pages.push(Some(page).filter(|page| (1..=PAGE_TOKENS).contains(&page.len()))?);
        }
        let first_ranks = first_ranks(&counts);
        for (ranks, first) in
            pages.iter_mut().flat_map(|page| page.ranks.iter_mut().zip(first_ranks))
        {
            *ranks = first + ranks.start..first + ranks.end;
        }
        rest.is_empty().then(|| Vocabulary { bytes: bytes.to_vec(), word_rules, counts, pages })
    }

    pub(in crate::compress) fn len(&self) -> usize {
        self.counts.iter().sum::<u32>() as usize
    }

    pub(super) fn counts(&self) -> &Counts {
        &self.counts
    }

    pub(in crate::compress) fn pages(&self) -> &[Page] {
        &self.pages
    }

    /// The page that has `rank`, which must be in the vocabulary.
    pub(in crate::compress) fn page_of(&self, rank: u32) -> &Page {
        let class = first_ranks(&self.counts).partition_point(|&first| first <= rank) - 1;
        &self.pages[self.pages.partition_point(|page| page.ranks[class].end <= rank)]
    }

    /// The indexes of the pages that may have words whose terms lie from `first` to `last`.
    pub(in crate::compress) fn pages_between(&self, first: &[u8], last: &[u8]) -> Vec<usize> {
        let mut found = Vec::new();
        for shape in [Shape::Word, Shape::Unspaced] {
            let after = |bound: (Shape, &[u8]), is_included: bool| {
                self.pages.partition_point(|page| {
                    let own = (page.shape, &self.bytes[page.key.clone()]);
                    own < bound || is_included && own == bound
                })
            };
            let start = after((shape, key(first)), false).saturating_sub(1);
            let end = after((shape, key(last)), true);
            found.extend((start..end).filter(|&index| self.pages[index].shape == shape));
        }
        found
    }
}

/// Decompresses pages.
pub(in crate::compress) struct PageReader {
    decompressor: zstd::bulk::Decompressor<'static>,
    plain: Vec<u8>,
}

impl PageReader {
    pub(in crate::compress) fn new() -> io::Result<PageReader> {
        Ok(PageReader { decompressor: zstd::bulk::Decompressor::new()?, plain: Vec::new() })
    }

    /// Puts the tokens of `page` into `table`, which has a place for each rank.
    pub(in crate::compress) fn load(
        &mut self,
        vocabulary: &Vocabulary,
        page: &Page,
        table: &mut Table,
    ) -> io::Result<()> {
        self.read(vocabulary, page, |rank, bytes, len| table.set(rank, page.shape, bytes, len))
    }

    /// Gives `visit` each token of `page`: its rank, bytes that start with it, and its length.
    pub(in crate::compress) fn read(
        &mut self,
        vocabulary: &Vocabulary,
        page: &Page,
        visit: impl FnMut(usize, &[u8], usize),
    ) -> io::Result<()> {
        let len = page.len() + page.lengths_len + page.suffixes_len;
        self.plain.clear();
        self.plain.reserve(len + PADDING);
        let compressed = &vocabulary.bytes[page.compressed.clone()];
        let found = self.decompressor.decompress_to_buffer(compressed, &mut self.plain).ok();
        self.plain.extend_from_slice(&[0; PADDING]);
        (found.filter(|&found| found == len))
            .and_then(|_| read_tokens(&self.plain, page, visit))
            .ok_or_else(|| damaged("a page of the vocabulary makes no sense"))
    }
}

fn read_tokens(
    plain: &[u8],
    page: &Page,
    mut visit: impl FnMut(usize, &[u8], usize),
) -> Option<()> {
    let (heads, rest) = plain.split_at(page.len());
    let (mut lengths, mut suffixes) = rest.split_at(page.lengths_len);
    let (mut ranks, mut long) = (page.ranks.clone(), Vec::new());
    // The first 16 bytes of the token before. They stay in registers.
    let mut previous = 0u128;
    for &head in heads {
        let (shared, suffix_len) = (usize::from(head >> 4), varint::read_usize(&mut lengths)?);
        let suffix = u128::from_le_bytes(*suffixes.first_chunk()?);
        previous = previous & ((1 << (8 * shared)) - 1) | suffix << (8 * shared);
        let start = (previous ^ u128::from(head & CAPITAL) << 2).to_le_bytes();
        let suffix = suffixes.split_off(..suffix_len)?;
        let rank = ranks.get_mut(usize::from(head & CLASS))?.next()? as usize;
        match shared + suffix_len {
            0 => return None,
            len @ ..=16 => visit(rank, &start, len),
            len => {
                long.clear();
                long.extend_from_slice(&start);
                long.extend_from_slice(&suffix[16 - shared..]);
                visit(rank, &long, len);
            }
        }
    }
    (lengths.is_empty() && suffixes.len() == PADDING).then_some(())
}
