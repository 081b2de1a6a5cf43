//! SGML and XML records. Their bytes are kept.

mod fields;
mod framing;

use std::ops::Range;

use fields::Fields;
use framing::Edge;
pub(in crate::input) use framing::Records;

use super::row::{self, ID_KEYS, Member};
use super::{Frame, note_encoding};
use crate::document::{Content, Document, ENTITIES_FIELD, Syntax};
use crate::input::chunk::{InputEntry, Parser};
use crate::input::encoding::{self, Charset};
use crate::input::{Format, ReadOptions, is_among};
use crate::text::lossy;
use crate::text::markup::{
    self, Declarations, Dialect, Expansions, Markup, Piece, TagEnds, attributes,
};

/// Some collections have a notice before their first record, of at most this many bytes.
const MAX_NOTICE_BYTES: usize = 2048;

/// The most bytes that are read for the declarations before a file's first element.
pub(in crate::input) const MAX_PROLOG_BYTES: usize = 16 << 20;

/// XML whose records need no flag.
struct Known {
    name: &'static str,
    roots: &'static [&'static str],
    records: &'static [&'static str],
    id: &'static str,
    searched: &'static [&'static str],
    has_preamble: bool,
}

const KNOWN: [Known; 2] = [
    Known {
        name: "PubMed",
        roots: &["PubmedArticleSet", "PubmedBookArticleSet"],
        records: &["PubmedArticle", "PubmedBookArticle"],
        id: "pmid",
        searched: &[
            "articletitle",
            "vernaculartitle",
            "booktitle",
            "abstract",
            "otherabstract",
            "authorlist",
            "meshheadinglist",
            "keywordlist",
        ],
        has_preamble: false,
    },
    Known {
        name: "MediaWiki",
        roots: &["mediawiki"],
        records: &["page"],
        id: "id",
        searched: &["title", "text"],
        has_preamble: true,
    },
];

/// The first tag of this name, in a look that takes no comment for one.
fn first_tag(name: &str, bytes: &[u8], edge: Option<Edge>) -> Option<Range<usize>> {
    let records = Records::named(name, Dialect::First);
    records.tags(bytes).find(|tag| edge.is_none_or(|edge| edge == tag.1)).map(|tag| tag.0)
}

/// Whether `head` starts a file of records with this name.
pub(super) fn has_records(name: &str, head: &[u8]) -> bool {
    let Some(tag) = first_tag(name, head, None) else { return false };
    let (before, after) = (&head[..tag.start], head[tag.end..].trim_ascii_start());
    let has_id = || {
        first_tag("docno", head, None).is_some()
            || attributes(&head[tag.clone()]).any(|pair| is_among(pair.0, &["id", "newid"]))
    };
    let is_first = |dialect: Dialect| {
        let mut pieces = dialect.pieces(head, 0..tag.start);
        pieces
            .all(|(piece, range)| piece == Piece::Invisible || head[range].trim_ascii().is_empty())
    };
    let is_wrapped = before.trim_ascii_start().starts_with(b"<");
    let follows_notice =
        tag.start < MAX_NOTICE_BYTES && before.ends_with(b"\n") && after.starts_with(b"<");
    is_first(Dialect::First) || (is_wrapped || follows_notice) && has_id()
}

/// The format of a file whose records need no flag.
pub(in crate::input) fn recognize(head: &[u8]) -> Option<Format> {
    let reuters = || has_records("reuters", head).then_some(Format::Xml);
    has_records("doc", head).then_some(Format::Trec).or_else(reuters)
}

/// Whether `head` ends among the declarations of an XML file.
pub(in crate::input) fn needs_more(head: &[u8]) -> bool {
    let declares = memchr::memmem::find(head, b"<!ENTITY").is_some()
        && head.trim_ascii_start().starts_with(b"<");
    declares && memchr::memmem::find(head, b"]>").is_none()
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Style {
    Trec,
    Reuters,
    /// Any usual child may hold the id.
    Other,
}

/// How the records of one file are read.
pub(in crate::input) struct Schema {
    pub(in crate::input) records: Records,
    name: &'static str,
    style: Style,
    /// That of all the records, if the file says what it is.
    dialect: Option<Dialect>,
    chosen: Vec<String>,
    id_field: Option<String>,
    /// Whether each record must have an id. Otherwise one that has none is numbered.
    has_ids: bool,
    /// What the file's XML declaration says.
    charset: Option<Charset>,
    declarations: Declarations,
    /// For records that are one tag, with their text in its attributes.
    rows: row::Schema,
}

fn strings(names: &[&str]) -> Vec<String> {
    names.iter().map(|&name| name.to_owned()).collect()
}

impl Schema {
    /// `None` if the file has no known records.
    pub(super) fn choose(format: Format, head: &[u8], entry: &InputEntry) -> Option<Schema> {
        let (options, start) = (&*entry.options, head.trim_ascii_start());
        let is_root = |known: &&Known| {
            markup::first_tag(start).is_some_and(|root| root.0.is_any(known.roots))
        };
        let is_guessed =
            options.format.is_none() && options.record_tag.is_none() && options.is_latest();
        let known = KNOWN.iter().filter(|_| is_guessed).find(is_root);
        let (names, style, name) = match (options.record_tag.as_deref(), known) {
            (_, Some(known)) => (known.records, Style::Other, known.name),
            (Some(tag), _) if tag.eq_ignore_ascii_case("reuters") => {
                (&[tag][..], Style::Reuters, "Reuters")
            }
            (Some(tag), _) => (&[tag][..], Style::Other, "XML"),
            _ if format == Format::Trec || has_records("doc", head) => {
                (&["DOC"][..], Style::Trec, "TREC")
            }
            _ if has_records("reuters", head) => (&["REUTERS"][..], Style::Reuters, "Reuters"),
            _ => return None,
        };
        let names = strings(names);

        // Records that hold web pages are seldom well-formed, whatever their file is called.
        let has_pages =
            || ["dochdr", "html"].iter().any(|name| first_tag(name, head, None).is_some());
        let dialect = match start {
            _ if !options.is_latest() => Some(Dialect::First),
            _ if markup::is_html(start) => Some(Dialect::Html),
            _ if start.starts_with(b"<?xml") || known.is_some() => Some(Dialect::Xml),
            _ => (entry.has_extension(&["xml"]) && !has_pages()).then_some(Dialect::Xml),
        };
        let is_wrapped = || {
            start.starts_with(b"<")
                && first_tag(&names[0], start, None).is_some_and(|it| it.start > 0)
        };
        let framing = match dialect {
            Some(Dialect::Html) => Dialect::Sgml,
            Some(dialect) => dialect,
            None if style != Style::Reuters
                && (style == Style::Other || is_wrapped())
                && !has_pages() =>
            {
                Dialect::Xml
            }
            None => Dialect::Sgml,
        };
        let records = Records {
            names,
            dialect: framing,
            is_declared: dialect == Some(Dialect::Xml),
            has_preamble: known.is_some_and(|it| it.has_preamble),
        };

        let charset =
            head.starts_with(b"<?xml").then(|| head.split_inclusive(|&byte| byte == b'>').next());
        let charset =
            charset.flatten().and_then(|declaration| encoding::declared(b"", declaration));
        let transcoded = encoding::transcode(head, || charset);
        let declarations = match framing {
            Dialect::Xml => Declarations::of(transcoded.as_ref().map_or(head, |it| &it.0)),
            _ => Declarations::default(),
        };
        let empty = records.tags(head).filter(|tag| tag.1 == Edge::Empty).take(row::SAMPLE_ROWS);
        let rows = Vec::from_iter(empty.map(|tag| members(framing.into(), &head[tag.0])));
        let chosen = match known {
            _ if !options.fields.is_empty() => options.fields.clone(),
            Some(known) => strings(known.searched),
            None => strings(if style == Style::Reuters { &["text"] } else { &[] }),
        };
        let id_field = options.id_field.clone().or(known.map(|known| known.id.to_owned()));
        let rows = row::Schema::choose(&rows, options);
        let mut schema = Schema {
            records,
            name,
            style,
            dialect,
            chosen,
            id_field,
            has_ids: true,
            charset,
            declarations,
            rows,
        };
        if style == Style::Other && schema.id_field.is_none() {
            let start = schema.records.tags(head).next().map_or(head.len(), |tag| tag.0.start);
            let first = match schema.records.next(&head[start..], true) {
                Frame::Record(range) | Frame::Bad(range, _) => &head[start..][range],
                _ => &[],
            };
            let markup = schema.dialect_of(first).into();
            schema.has_ids =
                matches!(schema.read(markup, first, &mut Document::new("")), Ok(Some(_)));
        }
        Some(schema)
    }

    pub(super) fn name(&self) -> &'static str {
        self.name
    }

    pub(in crate::input) fn tag(&self) -> &str {
        &self.records.names[0]
    }

    fn dialect_of(&self, record: &[u8]) -> Dialect {
        match self.dialect {
            None | Some(Dialect::Xml) => Dialect::of_record(record, self.dialect.is_some()),
            Some(dialect) => dialect,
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
        let expansions = self.declarations.expand(record)?;
        let markup = match expansions.is_empty() {
            true => self.dialect_of(record).into(),
            false => Markup { dialect: Dialect::Xml, expansions: Some(&expansions) },
        };
        if self.style == Style::Other && record.ends_with(b"/>") {
            self.rows.fill(members(markup, record), entry, row, document)?;
        } else {
            document.id = match self.read(markup, record, document)? {
                Some(id) => id,
                None if self.has_ids => return Err(self.missing_id(document)),
                None => entry.row_id(row),
            };
            note_expansions(&expansions, document);
        }
        transcoded.into_iter().for_each(|transcoded| note_encoding(transcoded.1, document));
        Ok(())
    }

    fn missing_id(&self, document: &Document) -> String {
        let wanted = self.id_field.as_deref().unwrap_or(match self.style {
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
            self.tag(),
            wanted.to_uppercase(),
            advice.unwrap_or_default()
        )
    }

    /// Gives `document` the bytes and fields of `record`, and returns its id.
    fn read(
        &self,
        markup: Markup<'_>,
        record: &[u8],
        document: &mut Document,
    ) -> Result<Option<String>, String> {
        document.syntax = Syntax::Marked(markup.dialect);
        document.raw.extend_from_slice(record);
        let id_field = self.id_field.as_deref();
        let opening = 0..TagEnds::new(markup.dialect, record)
            .find(0)
            .ok_or("this record's tag cannot be read")?;
        let attribute = |name: &str| {
            let found = attributes(&record[opening.clone()]).find(|pair| is_among(pair.0, &[name]));
            found.map(|pair| markup.value(pair.1).trim().to_owned())
        };
        let from_attribute =
            id_field.map_or_else(|| attribute("id").or_else(|| attribute("newid")), attribute);
        let has_child = |name: &&str| first_tag(name, record, None).is_some();
        let id_name = match id_field {
            None if self.style == Style::Other && from_attribute.is_none() => {
                ["docno", "id", "_id", "pid", "doc_id", "docid"].into_iter().find(has_child)
            }
            named => named,
        };
        let id_name = id_name.unwrap_or("docno");
        // The elements of a web page's record are not the page's.
        let outer = if self.dialect != Some(Dialect::Html) && markup.dialect == Dialect::Html {
            Dialect::Sgml.into()
        } else {
            markup
        };
        let mut fields = Fields::new(record, outer, &self.chosen, id_name);
        fields.fields = std::mem::take(&mut document.fields);
        fields.find(opening.clone())?;
        document.fields = fields.fields;
        let nested = || {
            let start = first_tag(id_name, record, Some(Edge::Opens))?.end;
            Some(
                markup.visible_text(record, start..start + memchr::memchr(b'<', &record[start..])?),
            )
        };
        let id = fields.id.or(from_attribute).or_else(nested).filter(|id| !id.is_empty());
        let id = id.or_else(|| fields::find_id(markup, record, &opening, id_field?));
        if self.style != Style::Reuters || self.chosen != ["text"] {
            fields::add_attributes(outer, &opening, &self.chosen, document);
        }
        store_attributes(markup, &record[opening], id.as_deref(), document);
        Ok(id)
    }
}

/// Stores the attributes of a record's tag, but for one that is searched or is the id.
pub(super) fn store_attributes(
    markup: Markup<'_>,
    tag: &[u8],
    id: Option<&str>,
    document: &mut Document,
) {
    let children = document.fields.len();
    for (name, value) in attributes(tag) {
        let (name, value) = (lossy(name).to_ascii_lowercase(), markup.value(value));
        let mut taken = document.fields[..children].iter().filter(|field| field.name == name);
        let first = taken.next().map(|field| matches!(field.content, Content::Json(_)));
        if (name != "id" || Some(value.trim()) != id) && first != Some(true) {
            let name = if first.is_some() { format!("@{name}") } else { name };
            document.push_string(name.into(), value.as_bytes());
        }
    }
}

fn note_expansions(expansions: &Expansions, document: &mut Document) {
    if !expansions.is_empty() {
        let json = serde_json::to_vec(expansions).expect("names and texts are plain data");
        document.push_json(ENTITIES_FIELD.into(), json);
    }
}

/// For a file of XML that is one document, and has been read as a page: gives it its entities, the
/// chosen id, and the chosen elements as its fields.
pub(super) fn complete_file(options: &ReadOptions, document: &mut Document) -> Result<(), String> {
    let raw = std::mem::take(&mut document.raw);
    let root =
        Dialect::Xml.pieces(&raw, 0..raw.len()).find(|piece| matches!(piece.0, Piece::Tag(_)));
    let opening = root.map_or(0..0, |root| root.1);
    let expansions = Declarations::of(&raw).expand(&raw[opening.start..])?;
    let dialect =
        document.syntax.dialect().filter(|_| expansions.is_empty()).unwrap_or(Dialect::Xml);
    let markup = Markup { dialect, expansions: Some(&expansions) };
    if let Some(id) =
        options.id_field.as_ref().and_then(|name| fields::find_id(markup, &raw, &opening, name))
    {
        document.id = id;
    }
    let mut chosen = Document::new("");
    if options.fields.iter().any(|name| !is_among(name.as_bytes(), &["title", "text"])) {
        let mut fields = Fields::new(&raw, markup, &options.fields, "");
        fields.find(opening.clone())?;
        chosen.fields = fields.fields;
        chosen.raw = raw;
        fields::add_attributes(markup, &opening, &options.fields, &mut chosen);
    } else {
        chosen.raw = raw;
    }
    if chosen.fields.iter().any(|field| field.content.uses().0) {
        document.fields.retain(|field| !matches!(field.content, Content::Extent { .. }));
        document.fields.append(&mut chosen.fields);
    }
    (document.raw, document.syntax) = (chosen.raw, Syntax::Marked(dialect));
    note_expansions(&expansions, document);
    Ok(())
}

/// The charset that the page in a TRECWEB record declares.
fn page_charset(record: &[u8]) -> Option<Charset> {
    let end = first_tag("dochdr", record, Some(Edge::Closes)).map_or(0, |tag| tag.end);
    encoding::declared(&record[..end], &record[end..])
}

/// The attributes of a tag, as the cells of a row.
fn members<'a>(markup: Markup<'_>, tag: &'a [u8]) -> Vec<Member<'a>> {
    attributes(tag)
        .map(|(name, value)| Member::cell(name, markup.value(value).into_bytes()))
        .collect()
}
