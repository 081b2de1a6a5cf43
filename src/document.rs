//! A document: its id, its bytes and its fields.

use std::borrow::Cow;
use std::ops::Range;

use crate::text::markup::{Dialect, Expansions, Markup, references};
use crate::text::{self, Rules, json};

/// The most bytes that one document may have.
pub(crate) const MAX_DOCUMENT_BYTES: usize = 1 << 30;

/// The most bytes that an id or the name of a field may have.
pub(crate) const MAX_NAME_BYTES: usize = 1 << 14;

/// The stored field that has the texts of the entities which an XML document declares.
pub(crate) const ENTITIES_FIELD: &str = "source_entities";

/// A document, as it is added to a database and as it comes back.
///
/// ```
/// let document = densetext::Document::new("d1")
///     .with_text("title", "Otters")
///     .with_text("body", "They hunt at dusk.")
///     .with_value("year", 1987);
/// assert_eq!(document.raw(), b"Otters\nThey hunt at dusk.");
/// assert_eq!(
///     document.to_json(),
///     r#"{"id":"d1","title":"Otters","body":"They hunt at dusk.","year":1987}"#
/// );
/// ```
///
/// # Limits
///
/// [`Writer::add`](crate::Writer::add) refuses an id that is empty or has a line break, an id or a
/// field's name of more than 16 KiB, and more than 1 GiB of text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Document {
    pub(crate) id: String,
    pub(crate) raw: Vec<u8>,
    pub(crate) syntax: Syntax,
    pub(crate) fields: Vec<Field>,
}

/// How the bytes of a document are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Syntax {
    /// Plain values. Each but the first starts with the newline that joins it on.
    Plain,
    /// A record or a page, with its markup.
    Marked(Dialect),
    /// Values that are joined as plain ones are, and are HTML.
    HtmlValues,
}

impl Syntax {
    /// What starts a stored record.
    pub(crate) fn number(self) -> u8 {
        match self {
            Syntax::Plain => 0,
            Syntax::Marked(dialect) => dialect as u8,
            Syntax::HtmlValues => 8,
        }
    }

    #[inline]
    pub(crate) fn numbered(number: u8) -> Option<Syntax> {
        match number {
            0 => Some(Syntax::Plain),
            8 => Some(Syntax::HtmlValues),
            _ => Dialect::ALL.get(usize::from(number) - 1).copied().map(Syntax::Marked),
        }
    }

    /// Whether its bytes are a record or a page as that came.
    #[inline]
    pub(crate) fn is_marked(self) -> bool {
        matches!(self, Syntax::Marked(_))
    }

    /// That of its text, unless it is plain.
    pub(crate) fn dialect(self) -> Option<Dialect> {
        match self {
            Syntax::Plain => None,
            Syntax::Marked(dialect) => Some(dialect),
            Syntax::HtmlValues => Some(Dialect::Html),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Field<Name = Cow<'static, str>> {
    pub(crate) name: Name,
    pub(crate) content: Content,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Content {
    /// The part of the document from `start` to the next extent's start, or to the end.
    Extent { start: usize, searched: bool },
    /// A value that is kept beside the text, as JSON. Extents that follow it under the same name
    /// are its strings, which are searched: the items themselves if it is `[]`, or else copies.
    Json(Box<[u8]>),
    /// The key that held the id, as a string or as a number.
    Id { quoted: bool },
}

impl Content {
    /// Whether it is searched, and whether it is only stored. An id is neither.
    #[cfg(feature = "input")]
    pub(crate) fn uses(&self) -> (bool, bool) {
        let searched = matches!(self, Content::Extent { searched: true, .. });
        (searched, !searched && !matches!(self, Content::Id { .. }))
    }
}

/// The extents among `fields`, for a document that ends at `end`: each with its name, its range
/// and whether it is searched.
pub(crate) fn extents<Name>(
    fields: &[Field<Name>],
    end: usize,
) -> impl Iterator<Item = (&Name, Range<usize>, bool)> {
    let starts = fields.iter().filter_map(|field| match field.content {
        Content::Extent { start, searched } => Some((&field.name, start, searched)),
        _ => None,
    });
    let ends = starts.clone().skip(1).map(|next| next.1).chain([end]);
    starts.zip(ends).map(|((name, start, searched), end)| (name, start..end, searched))
}

impl Document {
    /// A document with no fields yet.
    pub fn new(id: impl Into<String>) -> Document {
        Document { id: id.into(), raw: Vec::new(), syntax: Syntax::Plain, fields: Vec::new() }
    }

    /// Adds a field that is searched. Its bytes are plain text, and need not be UTF-8.
    /// On a document that came from an SGML record, they are appended as markup would be.
    #[must_use]
    pub fn with_text(mut self, name: impl Into<String>, text: impl AsRef<[u8]>) -> Document {
        self.push_text(name.into().into(), text.as_ref().into());
        self
    }

    /// Adds a field that is stored but not searched. Filters and groups can use it. The value is a
    /// string, a number, a `bool`, a `Vec` of those, or any [`serde_json::Value`].
    #[must_use]
    pub fn with_value(
        mut self,
        name: impl Into<String>,
        value: impl Into<serde_json::Value>,
    ) -> Document {
        self.push_json(name.into().into(), value.into().to_string().into_bytes());
        self
    }

    pub(crate) fn push_json(&mut self, name: Cow<'static, str>, json: Vec<u8>) {
        self.fields.push(Field { name, content: Content::Json(json.into()) });
    }

    /// Stores a string with its bytes as they are, UTF-8 or not.
    #[cfg(feature = "input")]
    pub(crate) fn push_string(&mut self, name: Cow<'static, str>, string: &[u8]) {
        let mut json = Vec::with_capacity(string.len() + 2);
        json.push(b'"');
        for piece in string.chunk_by(|a, b| a.is_ascii() == b.is_ascii()) {
            if piece[0].is_ascii() { json::escape(piece, &mut json) } else { json.extend(piece) }
        }
        json.push(b'"');
        self.push_json(name, json);
    }

    pub(crate) fn push_text(&mut self, name: Cow<'static, str>, text: Cow<'_, [u8]>) {
        let start = self.raw.len();
        if extents(&self.fields, start).next().is_some() {
            self.raw.push(b'\n');
        }
        match text {
            // A huge value is moved, so that it is not held twice.
            Cow::Owned(text) if self.raw.is_empty() && text.len() > self.raw.capacity() => {
                self.raw = text
            }
            _ => self.raw.extend_from_slice(&text),
        }
        self.fields.push(Field { name, content: Content::Extent { start, searched: true } });
    }

    /// Has values of a marked-up document searched that lie within its tags. They are stored as an
    /// array, which an empty extent follows.
    #[cfg(feature = "input")]
    pub(crate) fn push_copies(&mut self, name: String, values: Vec<String>) {
        self.push_json(
            name.clone().into(),
            serde_json::Value::from(values).to_string().into_bytes(),
        );
        self.fields.push(Field {
            name: name.into(),
            content: Content::Extent { start: self.raw.len(), searched: true },
        });
    }

    /// The values of the extent that has this name and range, if it stands for copies.
    pub(crate) fn copies(&self, name: &str, range: &Range<usize>) -> Option<Vec<String>> {
        let fields = self.fields.iter().filter(|_| range.is_empty() && self.syntax.is_marked());
        fields.filter(|field| field.name == name).find_map(|field| match &field.content {
            Content::Json(json) => serde_json::from_slice(json).ok(),
            _ => None,
        })
    }

    /// Makes this an empty plain document, keeping its memory.
    #[cfg(feature = "input")]
    pub(crate) fn clear(&mut self) {
        self.id.clear();
        self.raw.clear();
        self.fields.clear();
        self.syntax = Syntax::Plain;
    }

    /// The bytes of its id, text and stored values.
    pub(crate) fn size(&self) -> usize {
        let stored = self.fields.iter().map(|field| match &field.content {
            Content::Json(value) => field.name.len() + value.len(),
            _ => field.name.len(),
        });
        self.id.len() + self.raw.len() + stored.sum::<usize>()
    }

    /// The id, which no other document of the database has.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// The document's bytes: an SGML record as it came, or else the searched values joined by
    /// newlines. The offsets of snippets and occurrences point into these.
    pub fn raw(&self) -> &[u8] {
        &self.raw
    }

    /// The searched text, without markup and with entities decoded.
    pub fn text(&self) -> Cow<'_, str> {
        let Some(dialect) = self.syntax.dialect() else { return text::lossy(&self.raw) };
        let expansions = self.expansions();
        let markup = Markup { dialect, expansions: expansions.as_ref() };
        let searched = extents(&self.fields, self.raw.len()).filter(|extent| extent.2);
        let texts = searched.map(|(name, range, _)| match self.copies(name, &range) {
            Some(copies) => copies.join("\n"),
            None => markup.visible_text(&self.raw, range),
        });
        texts.filter(|text| !text.is_empty()).collect::<Vec<_>>().join("\n").into()
    }

    /// The name and value of each field, in their order. A name may come more than once, as it
    /// does for each item of a list in SGML and of an array that is searched. Any other value that
    /// is not a string is given as JSON.
    ///
    /// ```
    /// let document = densetext::Document::new("d1").with_text("title", "Otters").with_value("year", 1987);
    /// assert!(document.fields().eq([("title", "Otters".into()), ("year", "1987".into())]));
    /// ```
    pub fn fields(&self) -> impl Iterator<Item = (&str, String)> {
        let string = |value: Value<'_>| match value {
            Value::Text(bytes) => text::lossy(&bytes).into_owned(),
            Value::Json(bytes) => {
                let json = text::lossy(bytes);
                serde_json::from_str(&json).unwrap_or_else(|_| json.into_owned())
            }
        };
        self.members().into_iter().flat_map(move |Member { name, values, .. }| {
            values.into_iter().map(move |value| (name, string(value)))
        })
    }

    /// The document as a JSON object on one line, with every field and with the key `id`.
    /// An SGML record has its lists and repeated fields as arrays, and itself under `raw`. A field that
    /// is in the way of those two keys is given as `field:id` or `field:raw`.
    pub fn to_json(&self) -> String {
        let mut out = Vec::new();
        self.write_json(true, &mut out);
        text::lossy(&out).into_owned()
    }

    /// Appends the JSON object. Unless `needs_id_key`, an id under another key is enough.
    pub(crate) fn write_json(&self, needs_id_key: bool, out: &mut Vec<u8>) {
        let mut members: Vec<Member<'_>> = Vec::new();
        let mut places = std::collections::HashMap::new();
        for member in self.members() {
            let fresh = members.len();
            let place = match self.syntax {
                Syntax::Marked(_) => *places.entry(member.name).or_insert(fresh),
                _ => fresh,
            };
            match members.get_mut(place) {
                Some(first) => {
                    first.values.extend(member.values);
                    first.is_array = true;
                }
                None => members.push(member),
            }
        }
        let is_id = |value: &Value<'_>| value.bytes() == self.id.as_bytes();
        let has_id_key = members.iter().any(|member| {
            member.name == "id" && !member.is_array && member.values.iter().all(is_id)
        });
        let has_other_key = self
            .fields
            .iter()
            .any(|field| matches!(field.content, Content::Id { .. }) || field.name == "id");
        let is_sgml = self.syntax.is_marked();
        // A field whose name is needed for something else is kept under another.
        let mut set_aside = |from: &str, to: &'static str| {
            members
                .iter_mut()
                .filter(|member| member.name == from)
                .for_each(|member| member.name = to);
        };
        let adds_id = !has_id_key && (needs_id_key || is_sgml || !has_other_key);
        if adds_id {
            set_aside("id", "field:id");
        }
        if is_sgml {
            set_aside("raw", "field:raw");
            members.push(Member::single("raw", Value::Text(self.raw.as_slice().into())));
        }
        if adds_id {
            members.insert(0, Member::single("id", Value::Text(self.id.as_bytes().into())));
        }
        for (index, Member { name, values, is_array }) in members.iter().enumerate() {
            out.push(if index == 0 { b'{' } else { b',' });
            json::quote(name.as_bytes(), out);
            out.extend_from_slice(if *is_array { b":[" } else { b":" });
            for value in values {
                match value {
                    Value::Text(bytes) => json::quote(bytes, out),
                    Value::Json(bytes) => out.extend_from_slice(text::lossy(bytes).as_bytes()),
                }
                out.push(b',');
            }
            out.pop();
            out.extend(is_array.then_some(b']'));
        }
        out.push(b'}');
    }

    /// The fields, with the strings of a searched array or object given back to it.
    fn members(&self) -> Vec<Member<'_>> {
        let mut extents = extents(&self.fields, self.raw.len()).enumerate();
        let expansions = self.expansions();
        let dialect = self.syntax.dialect().filter(|_| self.syntax.is_marked());
        let markup = dialect.map(|dialect| Markup { dialect, expansions: expansions.as_ref() });
        let (mut members, mut holder) = (Vec::<Member<'_>>::new(), None);
        for Field { name, content } in &self.fields {
            let value = match content {
                Content::Json(bytes) => Value::Json(bytes),
                Content::Id { quoted: true } => Value::Text(self.id.as_bytes().into()),
                Content::Id { quoted: false } => Value::Json(self.id.as_bytes()),
                Content::Extent { .. } => {
                    let Some((index, (_, range, searched))) = extents.next() else { break };
                    let text = |text: String| Value::Text(text.into_bytes().into());
                    let items = |markup: Markup<'_>| markup.items(&self.raw, range.clone());
                    if let Some(items) = markup.filter(|_| !searched).and_then(items) {
                        let values = items.into_iter().map(text).collect();
                        members.push(Member { name, values, is_array: true });
                        continue;
                    }
                    match markup {
                        Some(markup) => text(markup.visible_text(&self.raw, range)),
                        None => Value::Text(
                            self.raw[range]
                                .get(usize::from(index > 0)..)
                                .unwrap_or_default()
                                .into(),
                        ),
                    }
                }
            };
            match (content, members.last_mut()) {
                (Content::Extent { .. }, Some(last)) if holder == Some(name) => {
                    if matches!(last.values[..], [Value::Json(b"[]")]) {
                        (last.values, last.is_array) = (Vec::new(), true);
                    }
                    last.values.extend(last.is_array.then_some(value));
                }
                _ => {
                    holder = matches!(value, Value::Json([b'[' | b'{', ..])).then_some(name);
                    members.push(Member::single(name, value));
                }
            }
        }
        members
    }

    /// The texts of the entities that it declares, if there are any.
    pub(crate) fn expansions(&self) -> Option<Expansions> {
        let fields = self.fields.iter().filter(|_| self.syntax == Syntax::Marked(Dialect::Xml));
        fields.rev().find_map(|field| match &field.content {
            Content::Json(json) if field.name == ENTITIES_FIELD => {
                serde_json::from_slice(json).ok()
            }
            _ => None,
        })
    }

    /// Its syntax in a database that has these word rules.
    pub(crate) fn syntax_under(&self, rules: Rules) -> Syntax {
        let is_page =
            || self.fields.iter().any(|field| matches!(field.content, Content::Id { .. }));
        match (self.syntax, rules) {
            (Syntax::Marked(Dialect::Sgml | Dialect::Html | Dialect::Xml), Rules::First) => {
                Syntax::Marked(Dialect::First)
            }
            (Syntax::Marked(Dialect::First), Rules::Second) if is_page() => {
                Syntax::Marked(Dialect::of_page(&self.raw))
            }
            (Syntax::Marked(Dialect::First), Rules::Second) => {
                Syntax::Marked(Dialect::of_record(&self.raw, false))
            }
            (syntax, _) => syntax,
        }
    }

    /// Whether its entities stand for more than a mebibyte and 16 times its own size.
    fn expands_too_far(&self) -> bool {
        self.expansions().is_some_and(|all| {
            let added: usize =
                references(&self.raw).filter_map(|name| all.get(name)).map(String::len).sum();
            added > (16 * self.raw.len() + (1 << 20)).min(MAX_DOCUMENT_BYTES)
        })
    }

    /// Why the document cannot be stored, if it cannot.
    pub(crate) fn fault(&self) -> Option<String> {
        if self.id.is_empty() {
            Some("the id is empty".to_owned())
        } else if self.id.len() > MAX_NAME_BYTES {
            Some(format!("the id is longer than {MAX_NAME_BYTES} bytes"))
        } else if self.id.contains(['\n', '\r']) {
            Some(format!("the id {:?} holds a line break", self.id))
        } else if self.fields.iter().any(|field| field.name.len() > MAX_NAME_BYTES) {
            Some(format!("the name of a field is longer than {MAX_NAME_BYTES} bytes"))
        } else if self.raw.len() > MAX_DOCUMENT_BYTES {
            Some("the document is larger than 1 GiB".to_owned())
        } else if self.expands_too_far() {
            Some(
                "the entities in this record stand for more than 1 MiB and 16 times its size"
                    .to_owned(),
            )
        } else {
            None
        }
    }
}

struct Member<'a> {
    name: &'a str,
    /// One at least.
    values: Vec<Value<'a>>,
    is_array: bool,
}

impl<'a> Member<'a> {
    fn single(name: &'a str, value: Value<'a>) -> Member<'a> {
        Member { name, values: vec![value], is_array: false }
    }
}

enum Value<'a> {
    Text(Cow<'a, [u8]>),
    Json(&'a [u8]),
}

impl Value<'_> {
    fn bytes(&self) -> &[u8] {
        match self {
            Value::Text(bytes) => bytes,
            Value::Json(bytes) => bytes,
        }
    }
}
