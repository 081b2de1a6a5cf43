//! Runs a regular expression over the decoded text of some documents, and turns its matches into spans.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::scan::Want;
use crate::document::{Field, Syntax, extents};
use crate::error::Result;
use crate::matcher::Span;
use crate::query::{Context, TextPattern};
use crate::search::words::{Passage, Reader};
use crate::segment::{Coded, Decoder, Doc, FieldId, Records, Rendering, Segment, Table, Token};
use crate::text::Kind;

/// The coded bytes that are read as one passage, which is what placing a match takes.
const SLICE: usize = 256;
/// With this many coded bytes to decode for each token, a table of the whole vocabulary pays.
const TABLE_COST: usize = 4;

pub(super) struct SegmentRegex<'a> {
    pub(super) segment: &'a Segment,
    pub(super) context: &'a Context,
    pub(super) pattern: Arc<TextPattern>,
    /// About the coded bytes of the documents that the index nominates.
    pub(super) bytes: usize,
    pub(super) table: OnceLock<Table>,
}

/// One searched value, decoded.
struct Value<'a> {
    decoder: Decoder<'a>,
    reader: Reader<'a>,
    passage: Passage,
    /// The slice that `passage` has.
    loaded: Option<usize>,
    text: Vec<u8>,
    /// Where each slice starts in the coded text and in `text`, and then where the last ends.
    slices: Vec<(usize, usize)>,
}

/// Where the first word after `at` starts, or the end.
fn word_after(coded: &Coded<'_>, at: usize) -> usize {
    // From any byte, decoding goes on to the end of a codeword.
    let start = coded.token_at(at).map_or(coded.end, |rest| rest.end);
    coded
        .tokens(start)
        .find(|&it| coded.codebook.reaches(it, Kind::Word))
        .map_or(coded.end, |it| it.start)
}

impl Value<'_> {
    /// Decodes `coded` in slices. If it `is_plain`, its bytes are its text.
    fn read(&mut self, coded: &Coded<'_>, is_plain: bool) -> Result<()> {
        self.text.clear();
        self.slices.clear();
        self.slices.push((coded.start, 0));
        let mut start = coded.start;
        while start < coded.end {
            let end = word_after(coded, start + SLICE);
            if is_plain {
                self.decoder.decode(&coded.text[start..end], &mut self.text)?;
                let sides = [coded.token_before(end), coded.token_at(end)];
                let is_spaced = sides
                    .iter()
                    .all(|side| side.is_some_and(|it| coded.codebook.kind_of(it).is_spaced()));
                self.text.extend(is_spaced.then_some(b' '));
            } else {
                let len = self.load(coded, start..end)?;
                self.text.extend_from_slice(&self.passage.text.as_bytes()[..len]);
            }
            self.slices.push((end, self.text.len()));
            start = end;
        }
        self.loaded = None;
        Ok(())
    }

    /// The line that has the token at `at`, with the whole separators that have its line breaks.
    fn line<'c>(&mut self, coded: &Coded<'c>, at: usize) -> Result<Coded<'c>> {
        let mut first_break = |tokens: &mut dyn Iterator<Item = Token>| -> Result<Option<Token>> {
            for token in tokens.filter(|&token| !coded.codebook.reaches(token, Kind::Markup)) {
                if self.reader.bytes(token)?.contains(&b'\n') {
                    return Ok(Some(token));
                }
            }
            Ok(None)
        };
        let start =
            first_break(&mut coded.tokens_back(at))?.map_or(coded.start, |token| token.start);
        Ok(Coded {
            start,
            end: first_break(&mut coded.tokens(at))?.map_or(coded.end, |token| token.end),
            ..*coded
        })
    }

    /// Reads a slice as the passage, with the next word and so the space before that. Gives its own length.
    fn load(&mut self, coded: &Coded<'_>, slice: Range<usize>) -> Result<usize> {
        let beyond = coded.token_at(slice.end).map_or(slice.end, |word| word.end);
        self.reader.read_text(coded, slice.start..beyond, &mut self.passage)?;
        Ok(self.passage.text_range(slice.end..beyond).start)
    }

    /// The token that has a byte of the text, and how far into the token's text that is.
    fn place(&mut self, coded: &Coded<'_>, at: usize) -> Result<(usize, usize)> {
        let index = self.slices.partition_point(|slice| slice.1 <= at) - 1;
        let (start, before) = self.slices[index];
        if self.loaded.replace(index) != Some(index) {
            self.load(coded, start..self.slices.get(index + 1).map_or(coded.end, |next| next.0))?;
        }
        let (token, text) = self.passage.token_at(at - before);
        Ok((token, at - before - text))
    }

    fn span(&mut self, coded: &Coded<'_>, found: Range<usize>) -> Result<Span> {
        let ((start, inner), (last, within)) =
            (self.place(coded, found.start)?, self.place(coded, found.end - 1)?);
        let mut tokens = coded.tokens(last);
        let own = tokens.next().filter(|&it| coded.codebook.kind_of(it).is_spaced());
        // A match that ends with an implied space needs the word after that in its span.
        let (end, tail) = match own.filter(|_| self.text[found.end - 1] == b' ').zip(tokens.next())
        {
            Some((own, next)) if self.passage.text_range(own.start..own.end).len() <= within => {
                (next.end, 0)
            }
            _ => (coded.token_at(last).map_or(last, |it| it.end), within + 1),
        };
        Ok(Span { start, inner: inner as u32, end, tail: tail as u32 })
    }
}

/// Searches one document after another.
pub(super) struct Searcher<'s, 'a> {
    regex: &'s SegmentRegex<'a>,
    want: Want,
    records: Records<'a>,
    value: Value<'s>,
    fields: Vec<Field<FieldId>>,
    found: Vec<Range<usize>>,
}

impl<'a> SegmentRegex<'a> {
    /// One that `has_anchors` decodes only their lines.
    pub(super) fn searcher(&self, want: Want, has_anchors: bool) -> Result<Searcher<'_, 'a>> {
        let segment = self.segment;
        let pays =
            self.bytes > TABLE_COST * segment.codebook().len() * if has_anchors { 16 } else { 1 };
        let decoder = match pays {
            true => segment
                .decoder_with(self.table.get_or_init(|| segment.full_table(Rendering::Raw)))?,
            false => segment.decoder()?,
        };
        let (reader, (passage, loaded, text, slices)) =
            (Reader::with_decoder(segment, decoder)?, Default::default());
        let value = Value { decoder, reader, passage, loaded, text, slices };
        Ok(Searcher {
            regex: self,
            want,
            records: segment.records()?,
            value,
            fields: Vec::new(),
            found: Vec::new(),
        })
    }
}

impl Searcher<'_, '_> {
    /// Replaces `spans` with the matches in a document. If there are `anchors`, each match is in the line
    /// of one of them.
    pub(super) fn find(
        &mut self,
        doc: Doc,
        whole: &Coded<'_>,
        mut anchors: Option<&[Span]>,
        spans: &mut Vec<Span>,
    ) -> Result<()> {
        self.regex.context.check_deadline()?;
        let mut fields = std::mem::take(&mut self.fields);
        let syntax = self.records.outline(doc, &mut fields)?;
        let is_boundary = |token: &_| whole.codebook.kind_of(*token) == Kind::Boundary;
        spans.clear();
        for (_, range, _) in extents(&fields, whole.end - whole.start).filter(|extent| extent.2) {
            let [mut start, end] =
                [range.start, range.end].map(|at| whole.end.min(whole.start + at));
            while start < end && (self.want != Want::Any || spans.is_empty()) {
                start = whole.token_at(start).filter(is_boundary).map_or(start, |it| it.end);
                let mut coded = Coded { start, end, ..*whole };
                if syntax != Syntax::Plain {
                    // The values that are copied from within tags share an extent.
                    coded.end =
                        whole.tokens(start).find(is_boundary).map_or(end, |it| it.start.min(end));
                    start = coded.end;
                } else if let Some(anchors) = &mut anchors {
                    let Some(first) = anchors.first().filter(|it| it.start < end) else { break };
                    coded = self.value.line(&coded, first.start)?;
                    *anchors =
                        &anchors[anchors.partition_point(|it| it.start < coded.end).max(1)..];
                    // The next line may start in the separator that ends this one.
                    start = coded
                        .token_before(coded.end)
                        .filter(|_| coded.end < end)
                        .map_or(end, |it| it.start);
                } else {
                    start = end;
                }
                self.search(&coded, syntax)?;
                for own in self.found.drain(..) {
                    spans.push(if self.want == Want::All {
                        self.value.span(&coded, own)?
                    } else {
                        Span::new(coded.start, coded.end)
                    });
                }
            }
        }
        self.fields = fields;
        Ok(())
    }

    /// Gives `found` the matches in one value. If their places are wanted, `value` then has its slices.
    fn search(&mut self, coded: &Coded<'_>, syntax: Syntax) -> Result<()> {
        let &mut Searcher { regex, want, ref mut value, ref mut found, .. } = self;
        value.text.clear();
        if syntax == Syntax::Plain {
            value.decoder.decode(
                coded.text.get(coded.start..coded.end).unwrap_or_default(),
                &mut value.text,
            )?;
        }
        let plain = str::from_utf8(&value.text).ok().filter(|_| syntax == Syntax::Plain);
        let (is_plain, text) = match plain {
            Some(text) => (true, text),
            None => {
                value.read(coded, false)?;
                (false, str::from_utf8(&value.text).unwrap_or_default())
            }
        };
        // The white space around the text of an element is no part of it.
        let own = if syntax.is_marked() { text.trim() } else { text };
        let shift = own.as_ptr().addr() - text.as_ptr().addr();
        for (step, range) in regex
            .pattern
            .matches(own)
            .take(if want == Want::Any { 1 } else { usize::MAX })
            .enumerate()
        {
            regex.context.check_deadline_at(step)?;
            found.push(shift + range.start..shift + range.end);
        }
        if is_plain && want == Want::All && !found.is_empty() {
            value.read(coded, true)
        } else {
            Ok(())
        }
    }
}
