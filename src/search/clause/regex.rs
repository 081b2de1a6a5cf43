//! Runs a regular expression over the decoded text of some documents, and turns its matches into spans.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::scan::{Visit, Want};
use crate::document::{Syntax, extents};
use crate::error::Result;
use crate::matcher::Span;
use crate::query::{Context, TextPattern};
use crate::search::words::{Passage, Reader};
use crate::segment::{Coded, Decoder, Doc, Rendering, Segment, Table};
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

impl SegmentRegex<'_> {
    /// Calls `visit` with each of `docs` that has matches, and with those in order.
    pub(super) fn scan(&self, docs: &[Doc], want: Want, visit: &mut Visit<'_>) -> Result<()> {
        let segment = self.segment;
        let decoder = match self.bytes > TABLE_COST * segment.codebook().len() && docs.len() > 1
            || self.table.get().is_some()
        {
            true => segment
                .decoder_with(self.table.get_or_init(|| segment.full_table(Rendering::Raw)))?,
            false => segment.decoder()?,
        };
        let (documents, records, reader) =
            (segment.documents()?, segment.records()?, Reader::with_decoder(segment, decoder)?);
        let (passage, loaded, text, slices) = Default::default();
        let mut value = Value { decoder, reader, passage, loaded, text, slices };
        let (mut fields, mut spans, mut found) = (Vec::new(), Vec::new(), Vec::new());
        for &doc in docs {
            self.context.check_deadline()?;
            let (whole, syntax) = (documents.coded(doc)?, records.outline(doc, &mut fields)?);
            spans.clear();
            for (_, range, _) in extents(&fields, whole.end - whole.start).filter(|extent| extent.2)
            {
                let [mut start, end] =
                    [range.start, range.end].map(|at| whole.end.min(whole.start + at));
                let is_boundary = |token: &_| whole.codebook.kind_of(*token) == Kind::Boundary;
                while start < end && (want != Want::Any || spans.is_empty()) {
                    start = whole.token_at(start).filter(is_boundary).map_or(start, |it| it.end);
                    let mut coded = Coded { start, end, ..whole };
                    if syntax != Syntax::Plain {
                        // The values that are copied from within tags share an extent.
                        coded.end = whole
                            .tokens(start)
                            .find(is_boundary)
                            .map_or(end, |it| it.start.min(end));
                    }
                    self.search(&mut value, (&coded, syntax), want, &mut found)?;
                    for own in found.drain(..) {
                        spans.push(if want == Want::All {
                            value.span(&coded, own)?
                        } else {
                            Span::new(start, end)
                        });
                    }
                    start = coded.end;
                }
            }
            if !spans.is_empty() {
                visit(doc, &whole, &mut spans)?;
            }
        }
        Ok(())
    }

    /// Gives `found` the matches in one value. If their places are wanted, `value` then has its slices.
    fn search(
        &self,
        value: &mut Value<'_>,
        (coded, syntax): (&Coded<'_>, Syntax),
        want: Want,
        found: &mut Vec<Range<usize>>,
    ) -> Result<()> {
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
        for (step, range) in self
            .pattern
            .matches(own)
            .take(if want == Want::Any { 1 } else { usize::MAX })
            .enumerate()
        {
            self.context.check_deadline_at(step)?;
            found.push(shift + range.start..shift + range.end);
        }
        if is_plain && want == Want::All && !found.is_empty() {
            value.read(coded, true)
        } else {
            Ok(())
        }
    }
}
