//! Reads the values of some fields of a document, and decodes nothing else of it.

use std::borrow::Cow;
use std::hash::Hash;

use foldhash::HashMap;
use serde_json::Value;
use smallvec::SmallVec;

use crate::document::Syntax;
use crate::error::Result;
use crate::segment::{
    Doc, FieldColumn, FieldId, LiveSegment, Records, Segment, Stored, Texts, ValueCode,
};
use crate::text;
use crate::text::markup::{Dialect, Markup, references};
use crate::value::nested::{descend, gather, of_element, with_long_integers_quoted};
use crate::value::{comparable, is_id, path_into};

/// One occurrence of a field in a document, as it is stored.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Source<'a> {
    /// The keys or elements to go down through, each after a dot.
    path: &'a str,
    form: Form,
    bytes: Cow<'a, [u8]>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Form {
    Id,
    Json,
    /// Coded plain text, after so many bytes that join it on.
    Plain(usize),
    Markup(Dialect),
}

/// Reads the stored fields of one segment.
struct Values<'a> {
    segment: &'a Segment,
    records: Records<'a>,
    texts: Texts<'a>,
}

const ID: Source<'static> = Source { path: "", form: Form::Id, bytes: Cow::Borrowed(&[]) };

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
                let part = Source { path: &names[name][path..], ..source.clone() };
                found[name].push(values.decode(doc, &part)?);
            }
        }
        let value = |(name, found): (&String, Vec<Value>)| match found.as_slice() {
            _ if is_id(name) => values.decode(doc, &ID),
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
                let form = match syntax {
                    Syntax::Marked(dialect) => Form::Markup(dialect),
                    _ => Form::Plain((!is_first).into()),
                };
                (form, bytes.ok_or_else(|| self.records.malformed())?.into())
            }
        };
        Ok(Source { path: "", form, bytes })
    }

    fn decode(&self, doc: Doc, &Source { path, form, ref bytes }: &Source<'_>) -> Result<Value> {
        let mut raw = Vec::new();
        if matches!(form, Form::Plain(_) | Form::Markup(_)) {
            self.segment.decoder()?.decode(bytes, &mut raw)?;
        }
        Ok(match form {
            // An extent with no bytes stands for the copies that are stored before it.
            Form::Markup(dialect) if raw.is_empty() && dialect != Dialect::First => Value::Null,
            Form::Markup(dialect) => {
                let may_be_declared = dialect == Dialect::Xml && references(&raw).next().is_some();
                let whole =
                    may_be_declared.then(|| self.segment.document(doc, &self.segment.decoder()?));
                let expansions = whole.transpose()?.and_then(|whole| whole.expansions());
                of_element(
                    Markup { dialect, expansions: expansions.as_ref() },
                    &raw,
                    0..raw.len(),
                    path,
                )
            }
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

/// Reads one field, document by document, from the records of a segment.
struct FieldReader<'a> {
    name: &'a str,
    values: Values<'a>,
    /// The fields that the name means, each with the path into it.
    fields: SmallVec<[(FieldId, &'a str); 2]>,
}

impl<'a> FieldReader<'a> {
    fn new(segment: &'a Segment, name: &'a str) -> Result<FieldReader<'a>> {
        let names = (0..).zip(segment.field_names()?);
        let fields = names.filter_map(|(id, field)| Some((id, path_into(&field.name, name)?)));
        Ok(FieldReader { name, values: Values::new(segment)?, fields: fields.collect() })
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
    fn flatten(&self, doc: Doc, source: &Source<'_>, out: &mut Vec<String>) -> Result<()> {
        // A number keeps the digits that a float would lose.
        if let (Form::Json, "", [b'-' | b'0'..=b'9', ..]) =
            (source.form, source.path, &*source.bytes)
        {
            out.push(text::lossy(&source.bytes).into_owned());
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

/// The most answers that a [`Memo`] keeps, and the longest stored value that it keeps one for.
const MAX_REMEMBERED: usize = 1 << 14;
const MAX_REMEMBERED_BYTES: usize = 96;

/// A field reader that remembers what was made of short values. Years, authors and places repeat,
/// so most documents are settled by their codes or their stored bytes, with nothing decoded or parsed.
pub(crate) struct Memo<'a, T>(Remembered<'a, T>, Vec<String>);

enum Remembered<'a, T> {
    Column(FieldColumn<'a>, HashMap<SmallVec<[ValueCode; 4]>, T>),
    Records(FieldReader<'a>, HashMap<SmallVec<[Source<'a>; 2]>, T>),
}

fn remember<K: Eq + Hash, T: Clone>(known: &mut HashMap<K, T>, key: K, made: T) -> T {
    // Neighbours are the likeliest to agree, so the newest values are those to keep.
    if known.len() == MAX_REMEMBERED {
        known.clear();
    }
    known.insert(key, made.clone());
    made
}

impl<'a, T: Clone> Memo<'a, T> {
    pub(crate) fn new(segment: &'a Segment, name: &'a str) -> Result<Memo<'a, T>> {
        let remembered = match segment.columns().named(name)? {
            Some(column) => Remembered::Column(column, HashMap::default()),
            None => Remembered::Records(FieldReader::new(segment, name)?, HashMap::default()),
        };
        Ok(Memo(remembered, Vec::new()))
    }

    /// The column that it reads, if the name has one.
    pub(crate) fn column(&self) -> Option<FieldColumn<'a>> {
        if let Remembered::Column(column, _) = self.0 { Some(column) } else { None }
    }

    /// What `make` says of a document's values. It must say the same of equal ones.
    pub(crate) fn get(&mut self, doc: Doc, make: impl FnOnce(&[String]) -> Result<T>) -> Result<T> {
        let Memo(remembered, values) = self;
        values.clear();
        match remembered {
            Remembered::Column(column, known) => {
                let codes = SmallVec::from_iter(column.codes_of(doc)?);
                if let Some(known) = known.get(&codes) {
                    return Ok(known.clone());
                }
                let mut buffer = Vec::new();
                for &code in &codes {
                    values.push(column.value(code, &mut buffer)?.to_owned());
                }
                Ok(remember(known, codes, make(values)?))
            }
            Remembered::Records(reader, known) => {
                let sources = reader.sources(doc)?;
                let can_repeat = sources.iter().all(|source| source.form != Form::Id)
                    && sources.iter().map(|source| source.bytes.len()).sum::<usize>()
                        <= MAX_REMEMBERED_BYTES;
                if can_repeat && let Some(known) = known.get(&sources) {
                    return Ok(known.clone());
                }
                sources.iter().try_for_each(|source| reader.flatten(doc, source, values))?;
                let made = make(values)?;
                Ok(if can_repeat { remember(known, sources, made) } else { made })
            }
        }
    }
}
