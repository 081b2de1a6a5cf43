//! SGML and XML records: where they lie, their ids and their fields. Their bytes are kept.

use std::ops::Range;

use memchr::memchr_iter;

use super::row::{self, ID_KEYS, Member};
use super::{Frame, note_encoding};
use crate::document::{Content, Document, Field, Syntax};
use crate::input::chunk::{InputEntry, Parser};
use crate::input::encoding::{self, Charset};
use crate::input::{Format, is_among, starts_as};
use crate::text::markup::{self, Piece, Tag};
use crate::text::{lossy, readable};

/// The fields that hold ids and HTTP headers.
const UNSEARCHED: [&str; 4] = ["docno", "docoldno", "docid", "dochdr"];

/// The name of the text that is in no child element.
const LOOSE_TEXT: &[u8] = b"text";

/// After this many names whose elements do not close, the rest of a record is taken for HTML.
const MAX_UNCLOSED: usize = 32;

/// How deep in a record an element can be chosen as a field. Deeper ones belong to those above.
const MAX_FIELD_DEPTH: usize = 32;

/// Some collections have a notice before their first record, of at most this many bytes.
const MAX_NOTICE_BYTES: usize = 2048;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Edge {
    Opens,
    Closes,
    /// `<row ... />`
    Empty,
}

/// Each tag with this name.
fn record_tags(name: &str, bytes: &[u8]) -> impl Iterator<Item = (Range<usize>, Edge)> {
    let mut ends = markup::TagEnds::new(bytes);
    memchr_iter(b'<', bytes).filter_map(move |start| {
        let closing = bytes.get(start + 1) == Some(&b'/');
        let rest = &bytes[start + 1 + usize::from(closing)..];
        let next = rest.get(name.len()).filter(|_| starts_as(rest, name))?;
        let ends_name = matches!(next, b'>' | b'/') || next.is_ascii_whitespace();
        let end = ends_name.then(|| ends.find(start))??;
        let edge = match bytes[end - 2] {
            _ if closing => Edge::Closes,
            // The slash of `<DOC url=http://example.org/>` is part of a value.
            b'/' if matches!(bytes[end - 3], b'"' | b'\'' | b' ') || *next == b'/' => Edge::Empty,
            _ => Edge::Opens,
        };
        Some((start..end, edge))
    })
}

pub(super) fn next(name: &str, bytes: &[u8], is_end: bool) -> Frame {
    let mut tags = record_tags(name, bytes);
    let first = tags.next();
    let before = first.as_ref().map_or(bytes.len(), |tag| tag.0.start);
    let is_doc = name.eq_ignore_ascii_case("doc");
    let fault = |of_doc, of_other| if is_doc { of_doc } else { of_other };
    match first {
        Some((tag, Edge::Closes)) => {
            let fault =
                fault("this record has a </DOC> but no <DOC>", "this record has no opening tag");
            return Frame::Bad(bytes.len() - bytes.trim_ascii_start().len()..tag.end, fault);
        }
        None if !is_end => return Frame::Wait(0),
        _ => {}
    }
    // A control character or two between records, as old tapes have, is not text. Nor is the
    // byte-order mark of a file that was joined on.
    let is_text = |(piece, range): &(Piece<'_>, Range<usize>)| {
        *piece == Piece::Text
            && bytes[range.clone()]
                .iter()
                .any(|byte| *byte > b' ' && !b"\xEF\xBB\xBF".contains(byte))
    };
    if let Some((_, stray)) = markup::pieces(bytes, 0..before).find(is_text) {
        return Frame::Stray(before - bytes[stray.start..before].trim_ascii_start().len()..before);
    }
    if let Some((tag, Edge::Empty)) = first {
        return Frame::Record(tag);
    }
    match tags.find(|tag| tag.1 != Edge::Empty) {
        Some((tag, Edge::Closes)) => Frame::Record(before..tag.end),
        Some((tag, _)) => {
            let of_other = "this record is not closed before the next one opens";
            Frame::Bad(
                before..tag.start,
                fault("this <DOC> has no </DOC> before the next <DOC>", of_other),
            )
        }
        None if is_end && first.is_some() => Frame::Bad(
            before..bytes.len(),
            fault("this <DOC> is never closed", "this record is never closed"),
        ),
        None => Frame::Wait(before),
    }
}

/// Whether `head` starts a file of records with this name.
fn has_records(name: &str, head: &[u8]) -> bool {
    let Some((tag, _)) = record_tags(name, head).next() else { return false };
    let (before, after) = (&head[..tag.start], head[tag.end..].trim_ascii_start());
    let has_id = || {
        record_tags("docno", head).next().is_some()
            || attributes(&head[tag.clone()]).any(|pair| is_among(pair.0, &["id", "newid"]))
    };
    let mut pieces = markup::pieces(head, 0..tag.start);
    let is_first = pieces
        .all(|(piece, range)| piece == Piece::Invisible || head[range].trim_ascii().is_empty());
    let is_wrapped = before.trim_ascii_start().starts_with(b"<");
    let follows_notice =
        tag.start < MAX_NOTICE_BYTES && before.ends_with(b"\n") && after.starts_with(b"<");
    is_first || (is_wrapped || follows_notice) && has_id()
}

/// The format of a file whose records need no flag.
pub(in crate::input) fn recognize(head: &[u8]) -> Option<Format> {
    let reuters = || has_records("reuters", head).then_some(Format::Xml);
    has_records("doc", head).then_some(Format::Trec).or_else(reuters)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Style {
    Trec,
    /// `<TEXT>` alone is searched.
    Reuters,
    /// Any usual child may hold the id.
    Other,
}

/// How the records of one file are read.
pub(in crate::input) struct Schema {
    pub(in crate::input) tag: String,
    style: Style,
    /// Whether each record must have an id. Otherwise one that has none is numbered.
    has_ids: bool,
    /// What the file's XML declaration says.
    charset: Option<Charset>,
    /// For records that are one tag, with their text in its attributes.
    rows: row::Schema,
}

impl Schema {
    /// `None` if the file has no known records.
    pub(super) fn choose(format: Format, head: &[u8], entry: &InputEntry) -> Option<Schema> {
        let (tag, style) = match entry.options.record_tag.as_deref() {
            Some(tag) if tag.eq_ignore_ascii_case("reuters") => (tag, Style::Reuters),
            Some(tag) => (tag, Style::Other),
            None if format == Format::Trec || has_records("doc", head) => ("DOC", Style::Trec),
            None if has_records("reuters", head) => ("REUTERS", Style::Reuters),
            None => return None,
        };
        let empty = record_tags(tag, head).filter(|tag| tag.1 == Edge::Empty);
        let rows: Vec<_> = empty.take(row::SAMPLE_ROWS).map(|tag| members(&head[tag.0])).collect();
        let declaration =
            head.starts_with(b"<?xml").then(|| head.split_inclusive(|&byte| byte == b'>').next());
        let mut schema = Schema {
            tag: tag.to_owned(),
            style,
            has_ids: true,
            charset: declaration
                .flatten()
                .and_then(|declaration| encoding::declared(b"", declaration)),
            rows: row::Schema::choose(&rows, &entry.options),
        };
        if style == Style::Other && entry.options.id_field.is_none() {
            let start = record_tags(tag, head).next().map_or(head.len(), |tag| tag.0.start);
            let first = match next(tag, &head[start..], true) {
                Frame::Record(range) | Frame::Bad(range, _) => &head[start..][range],
                _ => &[],
            };
            schema.has_ids =
                matches!(schema.read(first, entry, &mut Document::new("")), Ok(Some(_)));
        }
        Some(schema)
    }

    pub(super) fn name(&self) -> &'static str {
        match self.style {
            Style::Trec => "TREC",
            Style::Reuters => "Reuters",
            Style::Other => "XML",
        }
    }

    pub(super) fn parse(
        &self,
        record: &[u8],
        parser: &Parser,
        row: u64,
        document: &mut Document,
    ) -> Result<(), String> {
        let entry = &parser.entry;
        let declared = || self.charset.or_else(|| page_charset(record));
        let transcoded =
            parser.encoding.is_none().then(|| encoding::transcode(record, declared)).flatten();
        let record = transcoded.as_ref().map_or(record, |transcoded| &transcoded.0);
        if self.style == Style::Other && record.ends_with(b"/>") {
            self.rows.fill(members(record), entry, row, document)?;
        } else {
            document.id = match self.read(record, entry, document)? {
                Some(id) => id,
                None if self.has_ids => return Err(self.missing_id(entry, document)),
                None => entry.row_id(row),
            };
        }
        transcoded.into_iter().for_each(|transcoded| note_encoding(transcoded.1, document));
        Ok(())
    }

    fn missing_id(&self, entry: &InputEntry, document: &Document) -> String {
        let wanted = entry.options.id_field.as_deref().unwrap_or(match self.style {
            Style::Trec => "docno",
            Style::Reuters => "newid",
            Style::Other => "id",
        });
        let other = document
            .fields
            .iter()
            .find(|field| field.name != wanted && ID_KEYS.contains(&&*field.name));
        let advice = other.map(|field| format!(" (--id-field {} takes that instead)", field.name));
        format!(
            "this <{}> has no <{}>{}",
            self.tag,
            wanted.to_uppercase(),
            advice.unwrap_or_default()
        )
    }

    /// Gives `document` the bytes and fields of `record`, and returns its id.
    fn read(
        &self,
        record: &[u8],
        entry: &InputEntry,
        document: &mut Document,
    ) -> Result<Option<String>, String> {
        document.syntax = Syntax::Sgml;
        document.raw.extend_from_slice(record);
        let id_field = entry.options.id_field.as_deref();
        let opening = &record
            [..markup::TagEnds::new(record).find(0).ok_or("this record's tag cannot be read")?];
        let attribute = |name: &str| {
            let found =
                attributes(opening).find(|pair| pair.0.eq_ignore_ascii_case(name.as_bytes()));
            found.map(|pair| readable(pair.1).trim().to_owned())
        };
        let from_attribute =
            id_field.map_or_else(|| attribute("id").or_else(|| attribute("newid")), attribute);
        let has_child = |name: &&str| record_tags(name, record).next().is_some();
        let id_name = match id_field {
            None if self.style == Style::Other && from_attribute.is_none() => {
                ["docno", "id", "_id", "pid", "doc_id", "docid"].into_iter().find(has_child)
            }
            named => named,
        };
        let mut fields = Fields {
            record,
            chosen: &entry.options.fields,
            style: self.style,
            id_name: id_name.unwrap_or("docno"),
            id: None,
            unclosed: Vec::new(),
            fields: &mut document.fields,
        };
        // A tag that the tokenizer would take for text must lie before the first field.
        let is_tag =
            matches!(markup::pieces(record, 0..opening.len()).next(), Some((Piece::Tag(_), _)));
        let start = if is_tag { 0 } else { opening.len() };
        fields.add_children(LOOSE_TEXT, start, opening.len()..record.len(), 0)?;
        let nested = || {
            let start = record_tags(fields.id_name, record).find(|tag| tag.1 == Edge::Opens)?.0.end;
            Some(markup::visible_text(
                record,
                start..start + memchr::memchr(b'<', &record[start..])?,
            ))
        };
        let id = fields.id.clone().or(from_attribute).or_else(nested).filter(|id| !id.is_empty());
        let children = document.fields.len();
        for (name, value) in attributes(opening) {
            let (name, value) = (lossy(name).to_ascii_lowercase(), readable(value));
            let is_taken = document.fields[..children].iter().any(|field| field.name == name);
            if name != "id" || Some(value.trim()) != id.as_deref() {
                let name = if is_taken { format!("@{name}") } else { name };
                document.push_string(name.into(), value.as_bytes());
            }
        }
        Ok(id)
    }
}

/// The charset that the page in a TRECWEB record declares.
fn page_charset(record: &[u8]) -> Option<Charset> {
    let end =
        record_tags("dochdr", record).find(|tag| tag.1 == Edge::Closes).map_or(0, |tag| tag.0.end);
    encoding::declared(&record[..end], &record[end..])
}

/// Finds the fields of one record.
struct Fields<'a> {
    record: &'a [u8],
    chosen: &'a [String],
    style: Style,
    id_name: &'a str,
    id: Option<String>,
    /// The names of elements that were not closed.
    unclosed: Vec<&'a [u8]>,
    fields: &'a mut Vec<Field>,
}

impl<'a> Fields<'a> {
    fn add(&mut self, name: &[u8], start: usize) {
        let searched = match self.style {
            _ if !self.chosen.is_empty() => is_among(name, self.chosen),
            Style::Reuters => name.eq_ignore_ascii_case(b"text"),
            _ => !is_among(name, &[self.id_name]) && !is_among(name, &UNSEARCHED),
        };
        let name = lossy(name).to_ascii_lowercase().into();
        self.fields.push(Field { name, content: Content::Extent { start, searched } });
    }

    fn add_id(&mut self, name: &[u8], range: Range<usize>, depth: usize) -> Result<(), String> {
        self.add(name, range.start);
        if self.id.is_some() && depth == 0 {
            return Err(format!("this record has more than one <{}>", self.id_name.to_uppercase()));
        }
        self.id.get_or_insert_with(|| markup::visible_text(self.record, range));
        Ok(())
    }

    /// Adds the elements in `content`, and the text between them under the name `loose`. The
    /// first such text would start its field at `from`.
    fn add_children(
        &mut self,
        loose: &[u8],
        from: usize,
        content: Range<usize>,
        depth: usize,
    ) -> Result<(), String> {
        let (record, mut loose_from) = (self.record, Some(from));
        let mut pieces = markup::pieces(record, content.clone());
        while let Some((piece, range)) = pieces.next() {
            match piece {
                Piece::Text if !record[range.clone()].trim_ascii().is_empty() => {
                    loose_from.take().into_iter().for_each(|start| self.add(loose, start));
                }
                Piece::Tag(tag) if self.can_be_field(&tag) => {
                    let mut inside = markup::pieces(record, range.start..content.end);
                    let Some(closing) = closing_tag(&tag, &mut inside) else {
                        self.unclosed.push(tag.name);
                        // SGML lets a DTD leave out closing tags. An id then ends with its line.
                        if tag.is(self.id_name) {
                            let rest = &record[range.end..content.end];
                            let start = content.end - rest.trim_ascii_start().len();
                            let len = memchr::memchr2(b'<', b'\n', &record[start..content.end]);
                            let end = len.map_or(content.end, |len| start + len);
                            self.add_id(tag.name, range.start..end, depth)?;
                            (pieces, loose_from) =
                                (markup::pieces(record, end..content.end), Some(end));
                        }
                        continue;
                    };
                    if tag.is(self.id_name) {
                        self.add_id(tag.name, range.start..closing.start, depth)?;
                    } else if depth < MAX_FIELD_DEPTH
                        && self.hides_chosen(&tag, range.end..closing.start)
                    {
                        // Until the first child, the tag would belong to the field before it.
                        let content = range.end..closing.start;
                        self.add_children(tag.name, range.start, content, depth + 1)?;
                    } else {
                        self.add(tag.name, range.start);
                    }
                    (pieces, loose_from) = (inside, Some(closing.start));
                    // What follows the header of a web page is the page, whatever its elements.
                    if tag.is("dochdr") {
                        self.add(loose, closing.start);
                        break;
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Whether an element that was not chosen holds one that was.
    fn hides_chosen(&self, tag: &Tag<'_>, content: Range<usize>) -> bool {
        !self.chosen.is_empty()
            && !is_among(tag.name, self.chosen)
            && markup::pieces(self.record, content).any(
                |(piece, _)| matches!(piece, Piece::Tag(tag) if is_among(tag.name, self.chosen)),
            )
    }

    fn can_be_field(&self, tag: &Tag<'_>) -> bool {
        let has_failed = self.unclosed.iter().any(|name| name.eq_ignore_ascii_case(tag.name));
        let is_element = !tag.closing && !tag.attributes.ends_with(b"/") && !has_failed;
        let is_wanted = tag.is(self.id_name) || is_among(tag.name, self.chosen);
        is_element && (is_wanted || !tag.is_inline() && self.unclosed.len() < MAX_UNCLOSED)
    }
}

/// The tag that closes `opening`, which is the first of `pieces`.
fn closing_tag(opening: &Tag<'_>, pieces: &mut markup::Pieces<'_>) -> Option<Range<usize>> {
    let mut depth = 0usize;
    let closes = |(piece, _): &(Piece<'_>, Range<usize>)| match piece {
        Piece::Tag(tag)
            if tag.name.eq_ignore_ascii_case(opening.name) && !tag.attributes.ends_with(b"/") =>
        {
            depth = if tag.closing { depth.saturating_sub(1) } else { depth + 1 };
            depth == 0
        }
        _ => false,
    };
    pieces.find(closes).map(|piece| piece.1)
}

/// The name and value of each attribute of a tag, quoted or not.
pub(in crate::input) fn attributes(tag: &[u8]) -> impl Iterator<Item = (&[u8], &[u8])> {
    /// The rest of a tag with more is kept only as its bytes.
    const MAX_ATTRIBUTES: usize = 256;
    let mut rest = tag.strip_suffix(b">").unwrap_or(tag);
    let pairs = std::iter::from_fn(move || {
        let (key, after) = rest.split_at(memchr::memchr(b'=', rest)?);
        let value;
        (value, rest) = match after[1..].trim_ascii_start() {
            [quote @ (b'"' | b'\''), rest @ ..] => {
                let end = memchr::memchr(*quote, rest)?;
                (&rest[..end], &rest[end + 1..])
            }
            rest => {
                rest.split_at(rest.iter().take_while(|byte| !byte.is_ascii_whitespace()).count())
            }
        };
        Some((key.trim_ascii().rsplit(u8::is_ascii_whitespace).next()?, value))
    });
    pairs.take(MAX_ATTRIBUTES)
}

/// The attributes of a tag, as the cells of a row.
fn members(tag: &[u8]) -> Vec<Member<'_>> {
    attributes(tag)
        .map(|(name, value)| Member::cell(name, readable(value).into_owned().into_bytes()))
        .collect()
}
