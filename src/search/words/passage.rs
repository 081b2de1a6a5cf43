//! Decodes a stretch of a document in place, as readable text that knows where it came from.

use std::ops::Range;

use crate::error::Result;
use crate::matcher::Span;
use crate::segment::{BlockStarts, Coded, Decoder, Doc, Documents, Segment, Token, is_plain};
use crate::text::{self, Entities, Kind};

/// A token of a passage, in the decoded bytes and in the readable text.
struct Piece {
    coded: usize,
    raw: Range<usize>,
    text: Range<usize>,
}

/// What a match has of the tokens of its span.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Shape {
    /// All, and so many characters of punctuation before them and after them, white space aside.
    Words(u32, u32),
    /// So many characters of one separator.
    Punctuation(u32),
    /// The bytes that the span itself tells.
    Bytes,
}

/// Text without markup and with entities decoded.
#[derive(Default)]
pub(crate) struct Passage {
    pub(crate) text: String,
    raw: Vec<u8>,
    /// Where `raw` starts in the document.
    raw_start: usize,
    pieces: Vec<Piece>,
}

impl Passage {
    /// Where the tokens that lie in `coded` are in the text.
    pub(crate) fn text_range(&self, coded: Range<usize>) -> Range<usize> {
        let [first, end] = [coded.start, coded.end]
            .map(|at| self.pieces.partition_point(|piece| piece.coded < at));
        let start = self.pieces.get(first).map_or(self.text.len(), |piece| piece.text.start);
        start..self.pieces[..end].last().map_or(0, |piece| piece.text.end).max(start)
    }

    /// Where a match is in the text.
    pub(crate) fn match_range(&self, span: Span, shape: Shape) -> Range<usize> {
        let words = self.text_range(span.start..span.end);
        let ahead = |from: usize| {
            let chars = self.text[from..].char_indices().filter(|c| !c.1.is_whitespace());
            chars.map(move |(at, c)| from + at..from + at + c.len_utf8())
        };
        let (before, after) = match shape {
            Shape::Words(before, after) => (before, after),
            Shape::Punctuation(len) => {
                let own = ahead(words.start).skip(span.inner as usize).take(len as usize);
                return own.reduce(|first, last| first.start..last.end).unwrap_or(words);
            }
            Shape::Bytes => {
                let last =
                    self.pieces[..self.pieces.partition_point(|it| it.coded < span.end)].last();
                let end = last.map_or(0, |last| last.text.start) + span.tail as usize;
                let start = self.text.floor_char_boundary(words.start + span.inner as usize);
                return start..self.text.floor_char_boundary(end).max(start);
            }
        };
        let behind = self.text[..words.start].char_indices().rev().filter(|c| !c.1.is_whitespace());
        let start = behind.take(before as usize).last().map_or(words.start, |c| c.0);
        start..ahead(words.end).take(after as usize).last().map_or(words.end, |c| c.end)
    }

    /// The token that has the byte of the text at `at`, or that comes before the implied space there:
    /// where its codeword starts, and where its text does.
    pub(crate) fn token_at(&self, at: usize) -> (usize, usize) {
        let before = &self.pieces[..self.pieces.partition_point(|piece| piece.text.start <= at)];
        before.last().map_or((0, 0), |piece| (piece.coded, piece.text.start))
    }

    /// Where a part of the text is in the document's bytes.
    pub(crate) fn raw_range(&self, range: Range<usize>) -> Range<usize> {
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
        // A range can start or end with the space that two words imply, which is in no piece.
        if at >= piece.text.end {
            return piece.raw.end + usize::from(at > piece.text.end);
        } else if at < piece.text.start {
            return piece.raw.start.saturating_sub(1);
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
pub(crate) struct Reader<'a> {
    pub(crate) documents: Documents<'a>,
    decoder: Decoder<'a>,
    entries: BlockStarts<'a>,
    /// The start of the last passage, in the text and in its document's bytes.
    last: Option<(Doc, usize, usize)>,
    scratch: Vec<u8>,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(segment: &'a Segment) -> Result<Reader<'a>> {
        Reader::with_decoder(segment, segment.decoder()?)
    }

    pub(crate) fn with_decoder(segment: &'a Segment, decoder: Decoder<'a>) -> Result<Reader<'a>> {
        let (documents, entries) = (segment.documents()?, segment.block_starts()?);
        Ok(Reader { documents, decoder, entries, last: None, scratch: Vec::with_capacity(1024) })
    }

    /// Asks for the memory that reading these bytes of a document will need.
    pub(crate) fn prefetch(&self, doc: Doc, coded: &[u8]) {
        self.entries.prefetch(doc);
        self.decoder.prefetch(coded);
    }

    /// The bytes of a token.
    #[inline(always)]
    pub(crate) fn bytes(&mut self, token: Token) -> Result<&[u8]> {
        if let Some(plain) = self.decoder.plain(token.rank) {
            return Ok(plain);
        }
        self.scratch.clear();
        self.decoder.token(token.rank, &mut self.scratch)?;
        Ok(&self.scratch)
    }

    /// The most characters that a token adds to a passage, without the space that it may imply.
    #[inline(always)]
    pub(crate) fn width(&mut self, token: Token, kind: Kind) -> Result<usize> {
        match (kind, self.decoder.plain(token.rank)) {
            (Kind::Markup | Kind::Hidden, _) => Ok(0),
            (Kind::Break | Kind::Boundary, _) => Ok(1),
            (_, Some(plain)) => Ok(plain.len()),
            (_, None) => self.characters(token),
        }
    }

    fn characters(&mut self, token: Token) -> Result<usize> {
        Ok(match self.bytes(token)? {
            plain if is_plain(plain) => plain.len(),
            other => text::token_chars(other).count(),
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
            token.is_some_and(|token| coded.codebook.kind_of(token).is_spaced())
        };
        let space = from < at && is_spaced(coded.token_before(at)) && is_spaced(coded.token_at(at));
        raw += self.scratch.len() + usize::from(space);
        self.last = Some((doc, at, raw));
        Ok(raw)
    }

    /// Replaces `passage` with the tokens that lie in `range`.
    pub(crate) fn read(
        &mut self,
        doc: Doc,
        coded: &Coded<'_>,
        range: Range<usize>,
        passage: &mut Passage,
    ) -> Result<()> {
        passage.raw_start = self.locate(doc, coded, range.start)?;
        self.read_text(coded, range, passage)
    }

    /// The same, without finding out where it lies in the document's bytes.
    pub(crate) fn read_text(
        &mut self,
        coded: &Coded<'_>,
        range: Range<usize>,
        passage: &mut Passage,
    ) -> Result<()> {
        let Passage { raw, pieces, .. } = passage;
        let mut text = std::mem::take(&mut passage.text).into_bytes();
        text.clear();
        raw.clear();
        pieces.clear();
        let room = range.len().min(1024);
        text.reserve(5 * room);
        raw.reserve(5 * room);
        pieces.reserve(room);
        // Most tokens read as they are written. A run of them is copied to the text in one go.
        let (mut previous, mut copied) = (Kind::Markup, 0);
        for token in coded.tokens(range.start).take_while(|token| token.start < range.end) {
            let (kind, end_before) = (coded.codebook.kind_of(token), raw.len());
            raw.push(b' ');
            raw.truncate(end_before + usize::from(previous.is_spaced() & kind.is_spaced()));
            let raw_from = raw.len();
            self.decoder.token(token.rank, raw)?;
            let is_visible = kind == Kind::Separator || kind.is_word();
            let shown = if is_visible
                && (self.decoder.plain(token.rank).is_some() || is_plain(&raw[raw_from..]))
            {
                text.len() + raw_from - copied..text.len() + raw.len() - copied
            } else {
                text.extend_from_slice(
                    &raw[copied..if is_visible { raw_from } else { end_before }],
                );
                let shown = show(kind, &raw[raw_from..], &mut text);
                let written = text::written(&raw[raw_from..]).len();
                raw.drain(raw_from..raw.len() - written);
                copied = raw.len();
                shown
            };
            pieces.push(Piece { coded: token.start, raw: raw_from..raw.len(), text: shown });
            previous = kind;
        }
        text.extend_from_slice(&raw[copied..]);
        passage.text = String::from_utf8(text).map_err(|_| self.documents.malformed())?;
        Ok(())
    }
}

/// Appends what a reader sees of a token to `text`, and tells where that is.
fn show(kind: Kind, token: &[u8], text: &mut Vec<u8>) -> Range<usize> {
    let start = text.len();
    match (kind, token) {
        (Kind::Markup | Kind::Hidden, _) => {}
        (Kind::Boundary, b"\n") => text.push(b'\n'),
        (Kind::Break | Kind::Boundary, _) if ends_with_space(text) => {}
        (Kind::Break, _) => text.push(b' '),
        (Kind::Boundary, _) => text.push(b'\n'),
        _ => text.extend_from_slice(text::readable(token).as_bytes()),
    }
    start..text.len()
}

fn ends_with_space(text: &[u8]) -> bool {
    let last = text[text.len().saturating_sub(4)..].utf8_chunks().last();
    last.is_some_and(|last| last.valid().ends_with(char::is_whitespace))
}

/// `range` with the gaps on both sides, where the punctuation of its first and last words is.
pub(crate) fn with_gaps(coded: &Coded<'_>, range: Range<usize>) -> Range<usize> {
    /// Past this many tokens, a gap is a script or the like.
    const MAX_TOKENS: usize = 64;
    let is_gap = |token: &Token| !coded.codebook.reaches(*token, Kind::Boundary);
    let first = coded.tokens_back(range.start).take_while(is_gap).take(MAX_TOKENS).last();
    let last = coded.tokens(range.end).take_while(is_gap).take(MAX_TOKENS).last();
    first.map_or(range.start, |token| token.start)..last.map_or(range.end, |token| token.end)
}
