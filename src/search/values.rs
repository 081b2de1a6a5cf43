//! Reads the values of one field of a document, and decodes nothing else of it.

use std::ops::Range;

use foldhash::HashMap;
use serde_json::Value;
use smallvec::SmallVec;

use super::plan::same_field;
use crate::document::Syntax;
use crate::error::{Error, Result};
use crate::query::{comparable, is_id};
use crate::segment::{Doc, FieldId, LiveSegment, Records, Segment, Stored, Texts};
use crate::text;
use crate::text::markup::{self, Piece};

/// The most answers that a [`Memo`] keeps, and the longest stored value that it keeps one for.
const MAX_REMEMBERED: usize = 1 << 14;
const MAX_REMEMBERED_BYTES: usize = 96;

/// What is left of `name` if it is `field` or a path into it: nothing, or `.key.key`.
fn path_into<'n>(field: &str, name: &'n str) -> Option<&'n str> {
    let (head, path) = name.split_at_checked(field.len())?;
    (same_field(head, field) && (path.is_empty() || path.starts_with('.'))).then_some(path)
}

/// The names of the fields in the order in which they first come, and whether each is searched.
pub(crate) fn field_names(segments: &[LiveSegment]) -> Result<Vec<(&str, bool)>> {
    let (mut names, mut places) = (Vec::new(), HashMap::default());
    for live in segments {
        for field in live.segment.field_names()? {
            let place = *places.entry(field.name.to_ascii_lowercase()).or_insert_with(|| {
                names.push((field.name.as_str(), false));
                names.len() - 1
            });
            names[place].1 |= field.searched;
        }
    }
    Ok(names)
}

/// Refuses a name that is no field of the database and no path into one.
pub(crate) fn check_field(segments: &[LiveSegment], name: &str) -> Result<()> {
    const MAX_LISTED: usize = 40;
    let mut is_known = is_id(name) || segments.is_empty();
    for live in segments {
        let mut fields = live.segment.field_names()?.iter();
        is_known = is_known || fields.any(|field| path_into(&field.name, name).is_some());
    }
    if is_known {
        return Ok(());
    }
    let others = field_names(segments)?.into_iter().map(|field| field.0);
    let known: Vec<&str> = ["id"].into_iter().chain(others.filter(|name| !is_id(name))).collect();
    let more = if known.len() > MAX_LISTED { "..." } else { "" };
    let known = known[..known.len().min(MAX_LISTED)].join(", ");
    Err(Error::Invalid(format!("no field is named {name:?}; there are: {known}{more}")))
}

/// One occurrence of a field in a document, as it is stored.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Source<'a> {
    /// The keys or elements to go down through, each after a dot.
    path: &'a str,
    form: Form,
    bytes: &'a [u8],
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Form {
    Id,
    Json,
    /// Coded plain text, after so many bytes that join it on.
    Plain(usize),
    Markup,
}

/// A field in one segment.
pub(crate) struct Column<'a> {
    name: &'a str,
    segment: &'a Segment,
    records: Records<'a>,
    texts: Texts<'a>,
    /// The fields that the name means, each with the path into it.
    fields: SmallVec<[(FieldId, &'a str); 2]>,
}

impl<'a> Column<'a> {
    pub(crate) fn new(segment: &'a Segment, name: &'a str) -> Result<Column<'a>> {
        let names = (0..).zip(segment.field_names()?);
        let fields = names.filter_map(|(id, field)| Some((id, path_into(&field.name, name)?)));
        let (records, texts) = (segment.records()?, segment.texts()?);
        Ok(Column { name, segment, records, texts, fields: fields.collect() })
    }

    fn sources(&self, doc: Doc) -> Result<SmallVec<[Source<'a>; 2]>> {
        let mut sources = SmallVec::new();
        if is_id(self.name) {
            sources.push(Source { path: "", form: Form::Id, bytes: &[] });
            return Ok(sources);
        }
        let is_wanted = |id: FieldId| self.fields.iter().any(|field| field.0 == id);
        for (id, stored) in self.records.select(doc, is_wanted)? {
            let (form, bytes) = match stored {
                Stored::Id => (Form::Id, &[][..]),
                Stored::Json(bytes) => (Form::Json, bytes),
                Stored::Extent { syntax, is_first, start, end } => {
                    let coded = self.texts.get(doc)?;
                    let bytes = coded.get(start..end.unwrap_or(coded.len()));
                    let is_plain = syntax == Syntax::Plain;
                    let form =
                        if is_plain { Form::Plain((!is_first).into()) } else { Form::Markup };
                    (form, bytes.ok_or_else(|| self.records.malformed())?)
                }
            };
            let path = self.fields.iter().find(|field| field.0 == id).map_or("", |field| field.1);
            sources.push(Source { path, form, bytes });
        }
        Ok(sources)
    }

    fn decode(&self, doc: Doc, Source { path, form, bytes }: Source<'_>) -> Result<Value> {
        let mut raw = Vec::new();
        if matches!(form, Form::Plain(_) | Form::Markup) {
            self.segment.decoder()?.decode(bytes, &mut raw)?;
        }
        Ok(match form {
            Form::Markup => of_element(&raw, 0..raw.len(), path),
            Form::Json => {
                // What serde_json refuses, such as a lone surrogate, is still some text.
                let json = text::lossy(bytes);
                let value = serde_json::from_str(&json);
                descend(value.unwrap_or_else(|_| json.trim_matches('"').into()), path)
            }
            _ if !path.is_empty() => Value::Null,
            Form::Id => self.segment.ids()?.get(doc)?.into(),
            Form::Plain(skipped) => text::lossy(raw.get(skipped..).unwrap_or_default()).into(),
        })
    }

    /// The field of a document: null if it has none, and an array if it has several.
    pub(crate) fn value(&self, doc: Doc) -> Result<Value> {
        let values = self.sources(doc)?.into_iter().map(|source| self.decode(doc, source));
        let values: Vec<Value> = values.collect::<Result<_>>()?;
        Ok(match values.as_slice() {
            // A searched array is stored as an empty one and then its items.
            [Value::Array(none), items @ ..] if none.is_empty() => items.into(),
            _ => gather(values),
        })
    }

    /// Appends the single values in `source` as filters and groups compare them.
    fn flatten(&self, doc: Doc, source: Source<'_>, out: &mut Vec<String>) -> Result<()> {
        // A number keeps the digits that a float would lose.
        if let (Form::Json, "", [b'-' | b'0'..=b'9', ..]) = (source.form, source.path, source.bytes)
        {
            out.push(text::lossy(source.bytes).into_owned());
            return Ok(());
        }
        let mut pending = vec![self.decode(doc, source)?];
        while let Some(value) = pending.pop() {
            match value {
                Value::Null => {}
                Value::Array(values) => pending.extend(values.into_iter().rev()),
                Value::String(text) => {
                    let text = comparable(self.name, &text);
                    out.extend((!text.is_empty()).then(|| text.into_owned()));
                }
                other => out.push(other.to_string()),
            }
        }
        Ok(())
    }
}

/// A column that remembers what was made of short stored values. Years, authors and places repeat,
/// so most documents are settled by their stored bytes, with nothing decoded or parsed.
pub(super) struct Memo<'a, T> {
    column: Column<'a>,
    known: HashMap<SmallVec<[Source<'a>; 2]>, T>,
    values: Vec<String>,
}

impl<'a, T: Clone> Memo<'a, T> {
    pub(super) fn new(segment: &'a Segment, name: &'a str) -> Result<Memo<'a, T>> {
        let column = Column::new(segment, name)?;
        Ok(Memo { column, known: HashMap::default(), values: Vec::new() })
    }

    /// What `make` says of a document's values. It must say the same of equal ones.
    pub(super) fn get(&mut self, doc: Doc, make: impl FnOnce(&[String]) -> Result<T>) -> Result<T> {
        let sources = self.column.sources(doc)?;
        let can_repeat = sources.iter().all(|source| source.form != Form::Id)
            && sources.iter().map(|source| source.bytes.len()).sum::<usize>()
                <= MAX_REMEMBERED_BYTES;
        if can_repeat && let Some(known) = self.known.get(&sources) {
            return Ok(known.clone());
        }
        self.values.clear();
        sources
            .iter()
            .try_for_each(|&source| self.column.flatten(doc, source, &mut self.values))?;
        let made = make(&self.values)?;
        if can_repeat {
            // Neighbours are the likeliest to agree, so the newest values are those to keep.
            if self.known.len() == MAX_REMEMBERED {
                self.known.clear();
            }
            self.known.insert(sources, made.clone());
        }
        Ok(made)
    }
}

/// Null for none of `values`, the one, or an array of them.
fn gather(mut values: Vec<Value>) -> Value {
    values.retain(|value| !value.is_null());
    if values.len() > 1 { values.into() } else { values.pop().unwrap_or_default() }
}

/// The part of `value` at `path`. A path goes into each member of an array.
fn descend(value: Value, path: &str) -> Value {
    match value {
        _ if path.is_empty() => value,
        Value::Array(values) => values.into_iter().map(|value| descend(value, path)).collect(),
        Value::Object(members) => {
            let inside =
                |(key, value): (String, _)| Some(descend(value, path_into(&key, &path[1..])?));
            gather(members.into_iter().filter_map(inside).collect())
        }
        _ => Value::Null,
    }
}

/// The value of the element that starts `range`, or of its descendants at `path`. One that holds
/// nothing but items of one name, as `<PLACES><D>uk</D><D>usa</D></PLACES>` does, is their list.
fn of_element(raw: &[u8], range: Range<usize>, path: &str) -> Value {
    let Some(path) = path.strip_prefix('.') else {
        let items = markup::items(raw, range.clone());
        return items.map_or_else(|| markup::visible_text(raw, range).into(), Value::from);
    };
    let content = match markup::pieces(raw, range.clone()).next() {
        Some((Piece::Tag(tag), own)) if !tag.closing => own.end..range.end,
        _ => range,
    };
    let (name, path) = path.split_at(path.find('.').unwrap_or(path.len()));
    let found = elements(raw, content, name).into_iter();
    gather(found.map(|range| of_element(raw, range, path)).collect())
}

/// The outermost elements of this name in `range`.
fn elements(raw: &[u8], range: Range<usize>, name: &str) -> Vec<Range<usize>> {
    let (mut found, mut start, mut depth) = (Vec::new(), 0, 0usize);
    for (piece, range) in markup::pieces(raw, range) {
        let Piece::Tag(tag) = piece else { continue };
        match (tag.closing, depth) {
            _ if !tag.is(name) || tag.attributes.ends_with(b"/") => {}
            (false, 0) => (start, depth) = (range.start, 1),
            (false, _) => depth += 1,
            (true, _) => {
                found.extend((depth == 1).then_some(start..range.end));
                depth = depth.saturating_sub(1);
            }
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn an_element_is_a_list_only_if_it_holds_nothing_but_like_items() {
        for (element, path, value) in [
            ("<A>\n<D>x y</D> <d>&amp;</d></A>\n</DOC>", "", json!(["x y", "&"])),
            ("<A><D>x</D></A>", "", json!(["x"])),
            ("<A><BR/><D>x</D></A>", "", json!(["x"])),
            ("<A></A>", "", json!("")),
            ("<A><D>x</D> and <D>y</D></A>", "", json!("x and y")),
            ("<A><D>x</D><E>y</E></A>", "", json!("x y")),
            ("<A><D>x</D><D>y</A>", "", json!("x y")),
            ("<A><P>x</P><P>y</P></A>", "", json!("x y")),
            ("<A>z<B><C>x</C></B><C>y</C></A>", ".c", json!(["x", "y"])),
            ("<A>z<B><C>x</C></B><C>y</C></A>", ".b.c", json!("x")),
            ("<A>z</A>", ".a", json!(null)),
        ] {
            assert_eq!(of_element(element.as_bytes(), 0..element.len(), path), value, "{element}");
        }
    }

    #[test]
    fn a_path_goes_through_objects_and_arrays() {
        let value = json!({"Set": "web", "a.b": 1, "by": [{"name": "x"}, {"name": "y"}]});
        let at = |path| descend(value.clone(), path);
        assert_eq!([at(".set"), at(".a.b"), at(".set.x")], [json!("web"), json!(1), json!(null)]);
        assert_eq!(at(".by.name"), json!(["x", "y"]));
    }
}
