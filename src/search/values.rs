//! Reads the values of some fields of a document, and decodes nothing else of it.

use std::borrow::Cow;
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

/// Reads the stored fields of one segment.
struct Values<'a> {
    segment: &'a Segment,
    records: Records<'a>,
    texts: Texts<'a>,
}

const ID: Source<'static> = Source { path: "", form: Form::Id, bytes: &[] };

/// For each field of a segment that some names mean: its number, the index of a name, and where
/// the path into it starts in that name. They are sorted.
#[derive(Clone, Debug)]
pub(crate) struct Projection(Vec<(FieldId, usize, usize)>);

impl Projection {
    /// One for each of `segments`.
    pub(crate) fn all(segments: &[LiveSegment], names: &[String]) -> Result<Vec<Projection>> {
        let mut sorted =
            Vec::from_iter(names.iter().map(|name| name.to_ascii_lowercase()).zip(0..));
        sorted.sort_unstable();
        let from = |key: &str| &sorted[sorted.partition_point(|name| *name.0 < *key)..];
        let project = |live: &LiveSegment| {
            let mut wanted = Vec::new();
            for (id, field) in (0..).zip(live.segment.field_names()?) {
                let (key, len) = (field.name.to_ascii_lowercase() + ".", field.name.len());
                let whole = from(&key[..len]).iter().take_while(|name| name.0 == key[..len]);
                let inner = from(&key).iter().take_while(|name| name.0.starts_with(&key));
                wanted.extend(whole.chain(inner).map(|name| (id, name.1, len)));
            }
            Ok(Projection(wanted))
        };
        segments.iter().map(project).collect()
    }

    /// The indexes of the names that mean some field.
    pub(crate) fn known(&self) -> impl Iterator<Item = usize> {
        self.0.iter().map(|wanted| wanted.1)
    }

    fn of(&self, id: FieldId) -> impl Iterator<Item = &(FieldId, usize, usize)> {
        let from = &self.0[self.0.partition_point(|wanted| wanted.0 < id)..];
        from.iter().take_while(move |wanted| wanted.0 == id)
    }

    /// A document's value for each of `names`: null if it has none, and an array if it has several.
    pub(crate) fn read(&self, segment: &Segment, names: &[String], doc: Doc) -> Result<Vec<Value>> {
        let (values, mut found) = (Values::new(segment)?, vec![Vec::new(); names.len()]);
        for (id, stored) in values.records.select(doc, |id| self.of(id).next().is_some())? {
            let source = values.source(doc, stored)?;
            for &(_, name, path) in self.of(id) {
                found[name]
                    .push(values.decode(doc, Source { path: &names[name][path..], ..source })?);
            }
        }
        let value = |(name, found): (&String, Vec<Value>)| match found.as_slice() {
            _ if is_id(name) => values.decode(doc, ID),
            // A searched array is stored as an empty one and then its items.
            [Value::Array(none), items @ ..] if none.is_empty() => Ok(items.into()),
            _ => Ok(gather(found)),
        };
        names.iter().zip(found).map(value).collect()
    }
}

impl<'a> Values<'a> {
    fn new(segment: &'a Segment) -> Result<Values<'a>> {
        Ok(Values { segment, records: segment.records()?, texts: segment.texts()? })
    }

    /// The whole of one occurrence of a field.
    #[inline]
    fn source(&self, doc: Doc, stored: Stored<'a>) -> Result<Source<'a>> {
        let (form, bytes) = match stored {
            Stored::Id => return Ok(ID),
            Stored::Json(bytes) => (Form::Json, bytes),
            Stored::Extent { syntax, is_first, start, end } => {
                let coded = self.texts.get(doc)?;
                let bytes = coded.get(start..end.unwrap_or(coded.len()));
                let is_plain = syntax == Syntax::Plain;
                let form = if is_plain { Form::Plain((!is_first).into()) } else { Form::Markup };
                (form, bytes.ok_or_else(|| self.records.malformed())?)
            }
        };
        Ok(Source { path: "", form, bytes })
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
                let value = serde_json::from_str(&with_long_integers_quoted(&json));
                descend(value.unwrap_or_else(|_| json.trim_matches('"').into()), path)
            }
            _ if !path.is_empty() => Value::Null,
            Form::Id => self.segment.ids()?.get(doc)?.into(),
            Form::Plain(skipped) => text::lossy(raw.get(skipped..).unwrap_or_default()).into(),
        })
    }
}

/// A field in one segment.
struct Column<'a> {
    name: &'a str,
    values: Values<'a>,
    /// The fields that the name means, each with the path into it.
    fields: SmallVec<[(FieldId, &'a str); 2]>,
}

impl<'a> Column<'a> {
    fn new(segment: &'a Segment, name: &'a str) -> Result<Column<'a>> {
        let names = (0..).zip(segment.field_names()?);
        let fields = names.filter_map(|(id, field)| Some((id, path_into(&field.name, name)?)));
        Ok(Column { name, values: Values::new(segment)?, fields: fields.collect() })
    }

    fn sources(&self, doc: Doc) -> Result<SmallVec<[Source<'a>; 2]>> {
        let mut sources = SmallVec::new();
        if is_id(self.name) {
            sources.push(ID);
            return Ok(sources);
        }
        let is_wanted = |id: FieldId| self.fields.iter().any(|field| field.0 == id);
        for (id, stored) in self.values.records.select(doc, is_wanted)? {
            let path = self.fields.iter().find(|field| field.0 == id).map_or("", |field| field.1);
            sources.push(Source { path, ..self.values.source(doc, stored)? });
        }
        Ok(sources)
    }

    /// Appends the single values in `source` as filters and groups compare them.
    fn flatten(&self, doc: Doc, source: Source<'_>, out: &mut Vec<String>) -> Result<()> {
        // A number keeps the digits that a float would lose.
        if let (Form::Json, "", [b'-' | b'0'..=b'9', ..]) = (source.form, source.path, source.bytes)
        {
            out.push(text::lossy(source.bytes).into_owned());
            return Ok(());
        }
        let mut pending = vec![self.values.decode(doc, source)?];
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

/// `json` with each integer that 64 bits cannot hold made a string, since a [`Value`] would round it.
fn with_long_integers_quoted(json: &str) -> Cow<'_, str> {
    let (bytes, mut quoted, mut copied, mut at) = (json.as_bytes(), String::new(), 0, 0);
    while let Some(&first) = bytes.get(at) {
        let start = at;
        at += 1;
        if first == b'"' {
            while let Some(&byte) = bytes.get(at).filter(|&&byte| byte != b'"') {
                at += 1 + usize::from(byte == b'\\');
            }
            at += 1;
        } else if first == b'-' || first.is_ascii_digit() {
            at += bytes[at..].iter().take_while(|byte| b"0123456789+-.eE".contains(byte)).count();
            let number = &json[start..at];
            let fits = number.parse::<i64>().is_ok() || number.parse::<u64>().is_ok();
            if !fits && !number.contains(['.', 'e', 'E']) {
                quoted.extend([&json[copied..start], "\"", number, "\""]);
                copied = at;
            }
        }
    }
    if copied == 0 { json.into() } else { (quoted + &json[copied..]).into() }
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
    fn only_integers_that_would_be_rounded_are_quoted() {
        let long = "18446744073709551616";
        let kept = format!(r#"18446744073709551615, {long}.5, 1e{long}, "\" {long}\\""#);
        let quoted = with_long_integers_quoted(&format!("[{long}, {kept}, -{long}]")).into_owned();
        assert_eq!(quoted, format!(r#"["{long}", {kept}, "-{long}"]"#));
    }

    #[test]
    fn a_path_goes_through_objects_and_arrays() {
        let value = json!({"Set": "web", "a.b": 1, "by": [{"name": "x"}, {"name": "y"}]});
        let at = |path| descend(value.clone(), path);
        assert_eq!([at(".set"), at(".a.b"), at(".set.x")], [json!("web"), json!(1), json!(null)]);
        assert_eq!(at(".by.name"), json!(["x", "y"]));
    }
}
