//! Prints one document after another, for an export.

use std::ops::Range;

use crate::document::{Content, Field, extents};
use crate::error::Result;
use crate::segment::{Decoder, Doc, FieldId, Segment, Table, Texts};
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

pub(super) struct Printer<'a> {
    segment: &'a Segment,
    style: Style,
    /// `None` where the tables that they need are damaged.
    readers: Option<(Texts<'a>, Decoder<'a>)>,
    /// The ids of the documents from `first` on, escaped if the style needs that, and their ends.
    /// Reading them in a row is quicker than one by one, which is left for damaged ones.
    first: Doc,
    ids: Vec<u8>,
    id_ends: Vec<usize>,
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
        let (mut ids, mut id_ends) = (Vec::new(), vec![0]);
        if style != Style::Records
            && let Ok(all) = segment.ids()
        {
            let _ = all.for_each(docs.clone(), |_, id| {
                style.write_id(id, &mut ids);
                id_ends.push(ids.len());
            });
        }
        let (template, holes, fields) = Default::default();
        Printer {
            segment,
            style,
            readers,
            first: docs.start,
            ids,
            id_ends,
            record: None,
            template,
            holes,
            fields,
        }
    }

    fn print_id(&self, doc: Doc, out: &mut Vec<u8>) -> Result<()> {
        match self.id_ends.get((doc - self.first) as usize..).and_then(<[usize]>::first_chunk) {
            Some(&[start, end]) => out.extend_from_slice(&self.ids[start..end]),
            None => self.style.write_id(self.segment.ids()?.get(doc)?.as_bytes(), out),
        }
        Ok(())
    }

    /// Appends a document's line, or its record and a newline.
    pub(super) fn print(&mut self, doc: Doc, out: &mut Vec<u8>) -> Result<()> {
        let segment = self.segment;
        if self.style == Style::Ids {
            return self.print_id(doc, out).map(|()| out.push(b'\n'));
        }
        let (texts, decoder) = match self.readers {
            Some(readers) => readers,
            None => (segment.texts()?, segment.decoder()?),
        };
        match self.style {
            Style::Records => decoder.decode(texts.get(doc)?, out)?,
            Style::WholeDocuments => segment.document(doc, &decoder)?.write_json(false, out),
            Style::PlainFields => self.print_fields(doc, texts.get(doc)?, &decoder, out)?,
            Style::Ids | Style::Contents | Style::VisibleText => {
                out.extend_from_slice(br#"{"id":""#);
                self.print_id(doc, out)?;
                out.extend_from_slice(br#"","contents":""#);
                match self.style {
                    Style::Contents => decoder.decode(texts.get(doc)?, out)?,
                    _ => json::escape(segment.document(doc, &decoder)?.text().as_bytes(), out),
                }
                out.extend_from_slice(br#""}"#);
            }
        }
        out.push(b'\n');
        Ok(())
    }

    fn print_fields(
        &mut self,
        doc: Doc,
        coded: &[u8],
        decoder: &Decoder<'_>,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let key = self.segment.records()?.key(doc)?;
        if self.record.take() != Some(key) {
            self.make_template(doc)?;
        }
        self.record = Some(key);
        let mut printed = 0;
        for (place, hole) in &self.holes {
            out.extend_from_slice(&self.template[std::mem::replace(&mut printed, *place)..*place]);
            let Hole::Value { range, is_first } = hole else {
                self.print_id(doc, out)?;
                continue;
            };
            let start = match is_first {
                true => range.start,
                false => self
                    .segment
                    .codebook()
                    .token_at(coded, range.start)
                    .map_or(range.end, |joint| joint.end),
            };
            decoder
                .decode(coded.get(start..range.end.min(coded.len())).unwrap_or_default(), out)?;
        }
        out.extend_from_slice(&self.template[printed..]);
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

impl Style {
    fn write_id(self, id: &[u8], out: &mut Vec<u8>) {
        if self == Style::Ids { out.extend_from_slice(id) } else { json::escape(id, out) }
    }
}
