//! Decodes a stretch of a document in place, as readable text that knows where it came from.

use std::ops::Range;

use super::leaf::Leaf;
use crate::error::Result;
use crate::matcher::Span;
use crate::segment::{Coded, Decoder, Doc, Documents, Entries, Segment, Token};
use crate::text::{self, Entities, Kind};

/// A token of a passage, in the decoded bytes and in the readable text.
struct Piece {
    coded: usize,
    raw: Range<usize>,
    text: Range<usize>,
}

/// Text without markup and with entities decoded.
#[derive(Default)]
pub(super) struct Passage {
    pub(super) text: String,
    raw: Vec<u8>,
    /// Where `raw` starts in the document.
    raw_start: usize,
    pieces: Vec<Piece>,
}

impl Passage {
    /// Where the tokens that lie in `coded` are in the text.
    pub(super) fn text_range(&self, coded: Range<usize>) -> Range<usize> {
        let [first, end] = [coded.start, coded.end]
            .map(|at| self.pieces.partition_point(|piece| piece.coded < at));
        let start = self.pieces.get(first).map_or(self.text.len(), |piece| piece.text.start);
        start..self.pieces[..end].last().map_or(0, |piece| piece.text.end).max(start)
    }

    /// Where a match of `leaf` is in the text, with the punctuation that an exact phrase has
    /// around its words.
    pub(super) fn match_range(&self, span: Span, leaf: &Leaf<'_>) -> Range<usize> {
        let words = self.text_range(span.start..span.end);
        let (before, after) = leaf.margins();
        let ahead = |from: usize| {
            let chars = self.text[from..].char_indices().filter(|c| !c.1.is_whitespace());
            chars.map(move |(at, c)| from + at..from + at + c.len_utf8())
        };
        if !leaf.phrase.has_words {
            let own = ahead(words.start).skip(span.inner as usize).take(before as usize);
            return own.reduce(|first, last| first.start..last.end).unwrap_or(words);
        }
        let behind = self.text[..words.start].char_indices().rev().filter(|c| !c.1.is_whitespace());
        let start = behind.take(before as usize).last().map_or(words.start, |c| c.0);
        start..ahead(words.end).take(after as usize).last().map_or(words.end, |c| c.end)
    }

    /// Where a part of the text is in the document's bytes.
    pub(super) fn raw_range(&self, range: Range<usize>) -> Range<usize> {
        let first = self.pieces.partition_point(|piece| piece.text.end <= range.start);
        let start = self
            .pieces
            .get(first)
            .map_or(self.raw.len(), |piece| self.raw_offset(piece, range.start));
        let after_last = self.pieces.partition_point(|piece| piece.text.start < range.end);
        let end =
            self.pieces[..after_last].last().map_or(0, |piece| self.raw_offset(piece, range.end));
        self.raw_start + start..self.raw_start + end.max(start)
    }

    fn raw_offset(&self, piece: &Piece, at: usize) -> usize {
        if at >= piece.text.end {
            return piece.raw.end;
        }
        let (mut raw, mut text) = (piece.raw.start, piece.text.start);
        for (c, len) in text::chars(&self.raw[piece.raw.clone()], Entities::Decode) {
            if text >= at {
                break;
            }
            (raw, text) = (raw + len, text + c.len_utf8());
        }
        raw
    }
}

/// Reads passages from the documents of one segment.
pub(super) struct Reader<'a> {
    pub(super) documents: Documents<'a>,
    decoder: Decoder<'a>,
    entries: Entries<'a>,
    /// The start of the last passage, in the text and in its document's bytes.
    last: Option<(Doc, usize, usize)>,
    scratch: Vec<u8>,
}

impl<'a> Reader<'a> {
    pub(super) fn new(segment: &'a Segment) -> Result<Reader<'a>> {
        let (documents, decoder, entries) =
            (segment.documents()?, segment.decoder()?, segment.entries()?);
        Ok(Reader { documents, decoder, entries, last: None, scratch: Vec::with_capacity(1024) })
    }

    /// Asks for the memory that reading these bytes of a document will need.
    pub(super) fn prefetch(&self, doc: Doc, coded: &[u8]) {
        self.entries.prefetch(doc);
        self.decoder.prefetch(coded);
    }

    /// The bytes of a token.
    #[inline]
    pub(super) fn bytes(&mut self, token: Token) -> Result<&[u8]> {
        self.scratch.clear();
        self.decoder.token(token.rank, &mut self.scratch)?;
        Ok(&self.scratch)
    }

    /// The most characters that a token adds to a passage, without the space that it may imply.
    #[inline]
    pub(super) fn width(&mut self, token: Token, kind: Kind) -> Result<usize> {
        Ok(match kind {
            Kind::Markup | Kind::Hidden => 0,
            Kind::Break | Kind::Boundary => 1,
            _ => match self.bytes(token)? {
                plain if is_plain(plain) => plain.len(),
                other => text::chars(other, Entities::Decode).count(),
            },
        })
    }

    /// Where the token at `at` starts in the document's bytes. Only its block is decoded.
    fn locate(&mut self, doc: Doc, coded: &Coded<'_>, at: usize) -> Result<usize> {
        let offset = at.checked_sub(coded.start).ok_or_else(|| self.documents.malformed())?;
        let entry = self.entries.before_coded(doc, offset);
        let (mut from, mut raw) = (coded.start + entry.coded as usize, entry.raw as usize);
        if let Some(last) = self.last.filter(|last| last.0 == doc && (from..=at).contains(&last.1))
        {
            (from, raw) = (last.1, last.2);
        }
        self.scratch.clear();
        self.decoder.decode(&coded.text[from..at], &mut self.scratch)?;
        let is_spaced = |token: Option<Token>| {
            token.is_some_and(|token| coded.codebook.kind(token.rank).is_spaced())
        };
        let space = from < at && is_spaced(coded.token_before(at)) && is_spaced(coded.token_at(at));
        raw += self.scratch.len() + usize::from(space);
        self.last = Some((doc, at, raw));
        Ok(raw)
    }

    /// Replaces `passage` with the tokens that lie in `range`.
    pub(super) fn read(
        &mut self,
        doc: Doc,
        coded: &Coded<'_>,
        range: Range<usize>,
        passage: &mut Passage,
    ) -> Result<()> {
        let Passage { text, raw, raw_start, pieces } = passage;
        *raw_start = self.locate(doc, coded, range.start)?;
        text.clear();
        raw.clear();
        pieces.clear();
        let mut previous = Kind::Markup;
        for token in coded.tokens(range.start).take_while(|token| token.start < range.end) {
            let kind = coded.codebook.kind(token.rank);
            if previous.is_spaced() && kind.is_spaced() {
                raw.push(b' ');
                text.extend((kind == Kind::Word).then_some(' '));
            }
            let (raw_from, text_from) = (raw.len(), text.len());
            self.decoder.token(token.rank, raw)?;
            match (kind, &raw[raw_from..]) {
                (Kind::Markup | Kind::Hidden, _) => {}
                (Kind::Boundary, b"\n") => text.push('\n'),
                (Kind::Break | Kind::Boundary, _) if text.ends_with(char::is_whitespace) => {}
                (Kind::Break, _) => text.push(' '),
                (Kind::Boundary, _) => text.push('\n'),
                (_, plain) if is_plain(plain) => {
                    text.extend(plain.iter().map(|&byte| char::from(byte & 0x7F)))
                }
                (_, other) => text.push_str(&text::readable(other)),
            }
            pieces.push(Piece {
                coded: token.start,
                raw: raw_from..raw.len(),
                text: text_from..text.len(),
            });
            previous = kind;
        }
        Ok(())
    }
}

#[inline]
fn is_plain(bytes: &[u8]) -> bool {
    bytes.iter().all(|&byte| byte < 0x80 && byte != b'&')
}

/// `range` with the gaps on both sides, where the punctuation of its first and last words is.
pub(super) fn with_gaps(coded: &Coded<'_>, range: Range<usize>) -> Range<usize> {
    /// Past this many tokens, a gap is a script or the like.
    const MAX_TOKENS: usize = 64;
    let is_gap = |token: &Token| !coded.codebook.reaches(*token, Kind::Boundary);
    let first = coded.tokens_back(range.start).take_while(is_gap).take(MAX_TOKENS).last();
    let last = coded.tokens(range.end).take_while(is_gap).take(MAX_TOKENS).last();
    first.map_or(range.start, |token| token.start)..last.map_or(range.end, |token| token.end)
}
