//! Prints one document after another, for an export.

use std::ops::Range;

use crate::document::{Content, Document, Field, extents};
use crate::error::Result;
use crate::segment::{Decoder, Doc, FieldId, Records, RunDecoder, Segment, Table, Texts};
use crate::text::{self, json};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Style {
    Ids,
    Records,
    Contents,
    /// What `Document::write_json` gives, but decoded straight into JSON.
    PlainFields,
    WholeDocuments,
    VisibleText,
}

/// What changes from one line to the next among documents with the same record of fields.
enum Hole {
    Id,
    /// The text in this range of the document's coded bytes, which may run past their end.
    /// A value after the first starts with the newline that joins it on.
    Value {
        range: Range<usize>,
        is_first: bool,
    },
}

/// Documents of up to this many coded bytes, on average, are decoded as one run.
const SHORT: usize = 512;

/// The coded text of a printer's documents.
struct Run<'a> {
    coded: &'a [u8],
    starts: Vec<usize>,
    decoder: RunDecoder<'a>,
}

impl<'a> Run<'a> {
    fn new((texts, decoder): (Texts<'a>, Decoder<'a>), docs: &Range<Doc>) -> Option<Run<'a>> {
        let (coded, starts) = texts.run(docs.clone()).ok()?;
        let pays = coded.len() <= SHORT * docs.len() && starts.is_sorted();
        pays.then(|| Run { coded, starts, decoder: decoder.run(coded) })
    }
}

/// One document's coded text, and the quickest way to decode it.
struct Text<'p, 'a> {
    coded: &'a [u8],
    decoder: Decoder<'a>,
    /// With the document's start in the run.
    run: Option<(&'p mut RunDecoder<'a>, usize)>,
}

impl Text<'_, '_> {
    /// `range` may run past the document's end.
    #[inline]
    fn decode(&mut self, range: Range<usize>, out: &mut Vec<u8>) -> Result<()> {
        let [start, end] = [range.start, range.end].map(|at| at.min(self.coded.len()));
        match &mut self.run {
            Some((decoder, first)) => decoder.decode(*first + start..*first + end, out),
            None => self.decoder.decode(self.coded.get(start..end).unwrap_or_default(), out),
        }
    }
}

pub(super) struct Printer<'a> {
    segment: &'a Segment,
    style: Style,
    /// `None` where the tables that they need are damaged.
    readers: Option<(Texts<'a>, Decoder<'a>)>,
    records: Option<Records<'a>>,
    /// `None` for long documents, which gain nothing by it, and for damaged ones.
    run: Option<Run<'a>>,
    ids: Ids<'a>,
    /// The record that the template is for. Most documents share theirs with the one before.
    record: Option<usize>,
    template: Vec<u8>,
    /// Each hole, with its place in the template.
    holes: Vec<(usize, Hole)>,
    fields: Vec<Field<FieldId>>,
}

impl<'a> Printer<'a> {
    /// A printer for some of `docs`. Every style but that of ids needs a `table`.
    pub(super) fn new(
        segment: &'a Segment,
        style: Style,
        table: Option<&'a Table>,
        docs: Range<Doc>,
    ) -> Printer<'a> {
        let readers =
            table.and_then(|table| segment.texts().ok().zip(segment.decoder_with(table).ok()));
        let is_whole = matches!(style, Style::WholeDocuments | Style::VisibleText);
        let run = readers.filter(|_| !is_whole).and_then(|readers| Run::new(readers, &docs));
        let (record, template, holes, fields) = Default::default();
        let (records, ids) = (segment.records().ok(), Ids::new(segment, style, docs));
        Printer { segment, style, readers, records, run, ids, record, template, holes, fields }
    }

    /// Appends a document's line, or its record and a newline.
    pub(super) fn print(&mut self, doc: Doc, out: &mut Vec<u8>) -> Result<()> {
        let segment = self.segment;
        if self.style == Style::Ids {
            return self.ids.print(doc, out).map(|()| out.push(b'\n'));
        }
        if self.style == Style::PlainFields {
            self.choose_template(doc)?;
        }
        let (texts, decoder) = match self.readers {
            Some(readers) => readers,
            None => (segment.texts()?, segment.decoder()?),
        };
        let mut text = match &mut self.run {
            Some(run) => {
                let index = (doc - self.ids.first) as usize;
                let (start, end) = (run.starts[index], run.starts[index + 1]);
                let coded = &run.coded[start..end];
                Text { coded, decoder, run: Some((&mut run.decoder, start)) }
            }
            None => Text { coded: texts.get(doc)?, decoder, run: None },
        };
        match self.style {
            Style::Records => text.decode(0..usize::MAX, out)?,
            Style::WholeDocuments | Style::VisibleText => {
                self.style.print(&segment.document(doc, &decoder)?, out);
                return Ok(());
            }
            Style::PlainFields => {
                let mut printed = 0;
                for (place, hole) in &self.holes {
                    let before = std::mem::replace(&mut printed, *place);
                    out.extend_from_slice(&self.template[before..*place]);
                    match hole {
                        Hole::Id => self.ids.print(doc, out)?,
                        Hole::Value { range, is_first: true } => text.decode(range.clone(), out)?,
                        Hole::Value { range, .. } => {
                            let joint = segment.codebook().token_at(text.coded, range.start);
                            let start = joint.map_or(range.end, |joint| joint.end);
                            text.decode(start..range.end, out)?;
                        }
                    }
                }
                out.extend_from_slice(&self.template[printed..]);
            }
            Style::Ids | Style::Contents => {
                out.extend_from_slice(br#"{"id":""#);
                self.ids.print(doc, out)?;
                out.extend_from_slice(br#"","contents":""#);
                text.decode(0..usize::MAX, out)?;
                out.extend_from_slice(br#""}"#);
            }
        }
        out.push(b'\n');
        Ok(())
    }

    #[inline]
    fn choose_template(&mut self, doc: Doc) -> Result<()> {
        let key = match &self.records {
            Some(records) => records.key(doc)?,
            None => self.segment.records()?.key(doc)?,
        };
        if self.record.take() != Some(key) {
            self.make_template(doc)?;
        }
        // Columns fill the holes of one record with other values for each document.
        self.record = self.segment.columns().is_empty().then_some(key);
        Ok(())
    }

    fn make_template(&mut self, doc: Doc) -> Result<()> {
        let Printer { segment, template, holes, fields, .. } = self;
        segment.records()?.read(doc, fields)?;
        template.clear();
        holes.clear();
        let mut hole = |template: &mut Vec<u8>, hole: Hole, quoted: bool| {
            template.extend(quoted.then_some(b'"'));
            holes.push((template.len(), hole));
            template.extend(quoted.then_some(b'"'));
        };
        let is_id = |field: &Field<FieldId>| {
            matches!(field.content, Content::Id { .. })
                || segment.field_name(field.name).is_ok_and(|name| name == "id")
        };
        template.push(b'{');
        if !fields.iter().any(is_id) {
            template.extend_from_slice(br#""id":"#);
            hole(template, Hole::Id, true);
            template.push(b',');
        }
        let mut values = extents(fields, usize::MAX)
            .enumerate()
            .map(|(index, extent)| Hole::Value { range: extent.1, is_first: index == 0 });
        let mut rest = fields.iter().peekable();
        while let Some(field) = rest.next() {
            json::quote(segment.field_name(field.name)?.as_bytes(), template);
            template.push(b':');
            match &field.content {
                Content::Id { quoted } => hole(template, Hole::Id, *quoted),
                Content::Json(value) => {
                    template.extend_from_slice(text::lossy(value).as_bytes());
                    let is_its_string = |next: &&Field<FieldId>| {
                        matches!(**value, [b'[' | b'{', ..])
                            && next.name == field.name
                            && matches!(next.content, Content::Extent { .. })
                    };
                    let count = std::iter::from_fn(|| rest.next_if(is_its_string)).count();
                    // The strings are the items of an empty array, and copies from any other value.
                    for (index, item) in values.by_ref().take(count).enumerate() {
                        if **value == *b"[]" {
                            template.pop();
                            template.extend((index > 0).then_some(b','));
                            hole(template, item, true);
                            template.push(b']');
                        }
                    }
                }
                Content::Extent { .. } => {
                    values.next().into_iter().for_each(|value| hole(template, value, true))
                }
            }
            template.push(b',');
        }
        template.pop();
        template.push(b'}');
        Ok(())
    }
}

/// The ids of the documents from `first` on. Reading them in a row is quicker than one by one,
/// which is left for damaged ones.
struct Ids<'a> {
    segment: &'a Segment,
    style: Style,
    first: Doc,
    bytes: Vec<u8>,
    ends: Vec<usize>,
    /// Whether none of them needs escaping.
    is_plain: bool,
}

impl<'a> Ids<'a> {
    fn new(segment: &'a Segment, style: Style, docs: Range<Doc>) -> Ids<'a> {
        let (mut bytes, mut ends) = (Vec::new(), vec![0]);
        if style != Style::Records
            && let Ok(all) = segment.ids()
        {
            let _ = all.for_each(docs.clone(), |_, id| {
                bytes.extend_from_slice(id);
                ends.push(bytes.len());
            });
        }
        let is_plain = json::is_all_plain(&bytes);
        Ids { segment, style, first: docs.start, bytes, ends, is_plain }
    }

    #[inline]
    fn print(&self, doc: Doc, out: &mut Vec<u8>) -> Result<()> {
        match self.ends.get((doc - self.first) as usize..).and_then(<[usize]>::first_chunk) {
            Some(&[start, end]) if self.is_plain => out.extend_from_slice(&self.bytes[start..end]),
            Some(&[start, end]) => self.style.write_id(&self.bytes[start..end], out),
            None => self.style.write_id(self.segment.ids()?.get(doc)?.as_bytes(), out),
        }
        Ok(())
    }
}

impl Style {
    /// Appends the line of a document that is at hand.
    pub(super) fn print(self, document: &Document, out: &mut Vec<u8>) {
        match self {
            Style::Ids => out.extend_from_slice(document.id.as_bytes()),
            Style::Records => out.extend_from_slice(&document.raw),
            Style::PlainFields | Style::WholeDocuments => document.write_json(false, out),
            Style::Contents | Style::VisibleText => {
                out.extend_from_slice(br#"{"id":"#);
                json::quote(document.id.as_bytes(), out);
                out.extend_from_slice(br#","contents":"#);
                match self {
                    Style::Contents => json::quote(&document.raw, out),
                    _ => json::quote(document.text().as_bytes(), out),
                }
                out.push(b'}');
            }
        }
        out.push(b'\n');
    }

    fn write_id(self, id: &[u8], out: &mut Vec<u8>) {
        if self == Style::Ids { out.extend_from_slice(id) } else { json::escape(id, out) }
    }
}
